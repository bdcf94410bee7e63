"""A policy in a planner's words, for a terminal of 80 columns."""

from math import isnan
from textwrap import fill
from typing import Any

from ...display.numbers import figure
from ..model.goal import percent
from ..model.rules import NO_ORDERS, SimpleRule
from ..model.setting import COSTS, Setting

_WIDTH = 80


def policy_as_text(setting: Setting, summary: Any, simple: SimpleRule, loss: float) -> str:
    unit = setting.item.time_unit or "time unit"
    kind = "Optimal policy" if summary["status"] == "optimal" else "Policy"
    lines = [f"{kind} for {summary['name']}" if summary["name"] else kind, ""]
    for topic, text in _facts(setting, summary, simple, loss, unit):
        lines.append(fill(text, _WIDTH, initial_indent=f"{topic:<11}", subsequent_indent=" " * 11))
    lines += ["", f"Money per {unit}"]
    rows = [(name.replace("_", " "), summary[name]) for name in COSTS if abs(summary[name]) > 1e-9 * summary["cost"]]
    rows.append(("Total cost", summary["cost"]))
    if setting.terms.is_profit:
        rows += [("Revenue", summary["revenue"]), ("Profit", summary["objective_value"])]
    rows.append(("Avoidable cost", summary["avoidable_cost"]))
    return "\n".join(lines + [f"  {label:<18}{figure(amount):>18}" for label, amount in rows])


def _facts(setting: Setting, summary: Any, simple: SimpleRule, loss: float, unit: str) -> list[tuple[str, str]]:
    orders = "None."
    if summary["orders"] > 1e-9:
        orders = f"{figure(summary['order_quantity'])} units on average, every {figure(1 / summary['orders'])} {unit}s"
    service = f"fill rate {summary['fill_rate']:.1%}; no stock-out in {summary['service_level']:.1%} of periods"
    facts = [
        ("Method", _method(summary)),
        ("Shortage", setting.goal.text),
        ("Orders", orders),
        ("Service", service),
        ("Waste", f"{summary['waste']:.1%} of what is ordered"),
        ("Stock", f"{figure(summary['stock'])} units on average after a period's sales"),
    ]
    if setting.terms.owned_capacity < setting.terms.capacity:
        facts.append(("Rent", f"in {summary['renting']:.1%} of periods"))
    return [*facts, ("Simple", _simple(setting, summary, simple, loss, unit))]


def _method(summary: Any) -> str:
    if summary["status"] == "optimal":
        return "exact, by value iteration"
    if summary["method"] == "exact" and isnan(summary["gap"]):
        return "value iteration, but with no proof that a far larger stock or backlog would not be cheaper"
    if summary["method"] == "exact":
        return f"value iteration; another policy could save at most {percent(summary['gap'])} of the avoidable cost"
    error = figure(summary["objective_value_se"], 2)
    return f"a heuristic, which is not proved optimal; its simulated cost has a standard error of {error}"


def _simple(setting: Setting, summary: Any, simple: SimpleRule, loss: float, unit: str) -> str:
    rule = "Never order."
    if simple != NO_ORDERS:
        point, level = (f"{units:,.0f}" if units % 1 == 0 else figure(units) for units in simple)
        packs = ", in whole packs" if setting.item.pack_size else ""
        rule = f"When the stock on hand and on order is {point} or below, order up to {level}{packs}."
    if loss <= 1e-9 * abs(summary["cost"]):
        return f"{rule} That rule loses nothing."
    share = (
        f", or {loss / summary['avoidable_cost']:.1%} of the avoidable cost" if summary["avoidable_cost"] > 0 else ""
    )
    return f"{rule} That rule would lose {figure(loss, 2)} per {unit}{share}."
