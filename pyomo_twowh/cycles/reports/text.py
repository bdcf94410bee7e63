"""A plan in a planner's words, for a terminal of 80 columns or a notebook."""

from html import escape
from math import isfinite
from textwrap import fill
from typing import Any

from ...display.numbers import figure
from ...instance import Instance
from ..checks.simulation import item_in
from ..model.costs import COMPONENTS
from .columns import added_cost

_WIDTH = 80
_PHASES = {
    "rented": "while the rented warehouse serves",
    "owned": "while the owned warehouse serves",
    "shortage": "during the shortage",
    "beyond_cycle": "only after the cycle has ended",
}


def plan_as_text(item: Instance, plan: Any) -> str:
    lines = [fill(_title(plan), _WIDTH), ""]
    lines += [
        fill(text, _WIDTH, initial_indent=f"{topic:<11}", subsequent_indent=" " * 11)
        for topic, text in _facts(item, plan)
    ]
    lines += ["", _money_title(item)]
    lines += [f"  {label:<18}{amount:>18}{share:>9}".rstrip() for label, amount, share in _money(item, plan)]
    return "\n".join(lines)


def plan_as_html(item: Instance, plan: Any) -> str:
    def table(caption: str, rows: Any, align: str) -> str:
        cells = (
            f'<th style="text-align:left">{escape(head)}</th>'
            + "".join(f'<td style="text-align:{align}">{escape(cell)}</td>' for cell in rest)
            for head, *rest in rows
        )
        return f"<table><caption>{escape(caption)}</caption><tr>{'</tr><tr>'.join(cells)}</tr></table>"

    return table(_title(plan), _facts(item, plan), "left") + table(_money_title(item), _money(item, plan), "right")


def _title(plan: Any) -> str:
    kind = "Best plan" if plan["status"] == "optimal" else "Your plan"
    return f"{kind} for {plan['name']}" if plan["name"] else kind


def _count(units: float) -> str:
    """A number of units as a person would say it."""
    return f"{units:,.0f}" if units >= 100 else f"{units:.3g}"


def _order(item: Instance, plan: Any) -> str:
    packs, level = plan["packs"], plan["reorder_point"]
    amount = f"{figure(plan['order_quantity'])} units"
    if packs:
        amount = f"{packs:,.0f} pack{'s' if packs > 1 else ''} of {item.pack_size:,g}"
    every = f"every {_duration(item, plan['cycle_time'], 'time units').removeprefix('1 ')}"
    parts = [f"{amount} {every}"]
    if plan["production_time"]:
        amount = amount if packs else f"{_count(plan['order_quantity'])} units"
        parts = [f"{amount} for {_duration(item, plan['production_time'], 'time units')}", every]
    if item.lead_time or plan["safety_stock"]:
        if item.lead_time > plan["cycle_time"] - plan["production_time"]:
            parts.append(f"when stock on hand and on order falls to {_count(level)}")
        else:
            parts.append(f"when stock falls to {_count(level)}" if level >= 0 else f"when {_count(-level)} units wait")
    if plan["cycles"]:
        parts.append(f"in {plan['cycles']:,} cycle{'s' if plan['cycles'] > 1 else ''}")
    if item.unit_cost_breaks:
        parts.append(f"at {plan['unit_cost_paid']:g} each")
    return ", ".join(parts)


def _facts(item: Instance, plan: Any) -> list[tuple[str, str]]:
    f = {name: figure(value) for name, value in plan.items() if isinstance(value, float)}
    facts = [("Produce" if plan["production_time"] else "Order", _order(item_in(item, plan), plan))]
    if item.decide:
        chosen = {name: f"{plan[name]:,.0f}" if plan[name] % 1 == 0 else f[name] for name in item.decide}
        facts.append(("Choose", ", ".join(f"{name} = {level}" for name, level in chosen.items())))
    if plan["packs"]:
        facts.append(("Quantity", f"{_count(plan['order_quantity'])} units"))
    if plan["units_written_off"]:
        facts.append(("Write off", f"{_count(plan['units_written_off'])} units of each order, on delivery"))
    if plan["safety_stock"]:
        facts.append(("Safety", f"{_count(plan['safety_stock'])} units, kept in the owned warehouse"))

    if plan["rents"]:
        saving = f"; renting saves {f['rent_saving']} {basis(item)}" if isfinite(plan["rent_saving"]) else ""
        facts.append(("Rent", f"yes{saving}"))
    else:
        facts.append(("Rent", "no"))
    opening = "the stock begins to build" if plan["production_time"] else "delivery"
    for place in ("rented", "owned"):
        if plan[f"{place}_stock"]:
            left = "down to the safety stock" if place == "owned" and plan["safety_stock"] else "empty"
            empty = f"{left} {_duration(item, plan[f'{place}_time'])}"
            facts.append((place.title(), f"{f[f'{place}_stock']} units, {empty} after {opening}"))
    if plan["shortage_time"]:
        time = _duration(item, plan["shortage_time"])
        short = f"for {time}: {f['peak_backlog']} units wait and {f['units_lost']} are lost"
        facts.append(("Shortage", f"{short}; fill rate {plan['fill_rate']:.1%}"))
    if plan["units_decayed"]:
        facts.append(("Decay", f"{f['units_decayed']} units in each cycle"))
    if plan["preservation_spend"]:
        facts.append(("Preserve", f"spend {f['preservation_spend']} {_per_time(item)}"))
    if plan["ramp_phase"]:
        facts.append(("Ramp", f"demand stops growing {_PHASES[plan['ramp_phase']]}"))
    if plan["credit_phase"]:
        facts.append(("Credit", f"payment falls due {_PHASES[plan['credit_phase']]}"))
    if plan["binding_limits"]:
        facts.append(("At limit", plan["binding_limits"].replace(" ", ", ")))
    if plan["message"]:
        facts.append(("Note", plan["message"]))
    return facts


def basis(item: Instance) -> str:
    return "over the horizon" if isfinite(item.horizon) else _per_time(item)


def _per_time(item: Instance) -> str:
    return f"per {item.time_unit or 'unit time'}"


def _duration(item: Instance, time: float, unnamed: str = "") -> str:
    """In a named unit, a time is as a person would say it: 2.2 weeks."""
    if not item.time_unit:
        return f"{figure(time)} {unnamed}".rstrip()
    number = f"{time:,.1f}".removesuffix(".0") if time >= 1 else f"{time:.2g}"
    return f"{number} {item.time_unit}{'' if number == '1' else 's'}"


def _money_title(item: Instance) -> str:
    discounted = isfinite(item.horizon) and item.discount_rate != item.inflation_rate
    return f"Money {basis(item)}" + (", at present value" if discounted else "")


def _money(item: Instance, plan: Any) -> list[tuple[str, str, str]]:
    decimals = len(figure(plan["cost"]).partition(".")[2])
    amounts = {name: plan[name] for name in (*COMPONENTS, *item.extra_costs)} | {"added": added_cost(item, plan)}
    paid = sum(map(abs, amounts.values()))
    rows = [(name.replace("_", " "), amount, f"{amount / paid:.1%}") for name, amount in amounts.items() if amount]
    rows.append(("Total cost", plan["cost"], ""))
    if item.objective == "profit":
        rows += [("Revenue", plan["revenue"], ""), ("Profit", plan["objective_value"], "")]
    return [(label, f"{amount:,.{decimals}f}", share) for label, amount, share in rows]
