"""The money that a simulated cycle costs and earns."""

from collections.abc import Mapping
from math import exp, expm1, inf
from numbers import Real

import numpy as np

from ....descriptions import IN_FORMULAS
from ....errors import InputError, SolveError
from ....formulas.item import symbols_of
from ....formulas.parsing import ARRAYS, parse
from ....instance import Instance
from .phases import worth

Figures = Mapping[str, float]  # the plan's quantities, the phases' totals, and the times `delivery` and `served`


def delivered_at_once(item: Instance, order: float, backlog: float, delivery: float, served: float) -> dict[str, float]:
    """The totals that a production run gathers over time: the units for the stock, and those that end the shortage."""
    return {
        "made_value": (order - backlog) * worth(item, delivery),
        "handed_over": backlog,
        "handed_over_value": backlog * worth(item, served),
        "handed_over_paid": backlog * exp(-_net_rate(item) * served),
    }


def cycle_costs(item: Instance, plan: Figures) -> dict[str, float]:
    """One cycle's cost components, valued at its start."""
    delivered = worth(item, plan["delivery"])
    paid = plan["unit_cost_paid"]
    bought = plan["made_value"] + plan["handed_over_paid"]
    lost = plan["lost"] * worth(item, plan["served"]) if item.lost_sale_timing == "at_delivery" else plan["lost_value"]
    banked = plan["banked"] * worth(item, plan["delivery"] + item.credit_period)
    banked += plan["handed_over_value"] * item.credit_period * worth(item, item.credit_period)
    spending_time = _annuity(item, plan["cycle_time"]) if item.discounting == "continuous" else plan["cycle_time"]

    def holding(place: str) -> float:
        cost = getattr(item, f"{place}_holding_cost") or 0.0
        cost += item.holding_rate * paid
        ageing = getattr(item, f"{place}_holding_growth") * plan[f"{place}_aged"] + plan[f"{place}_charged"]
        return cost * plan[f"{place}_value_held"] + ageing

    return {
        "ordering": _order_cost(item, plan) * delivered,
        "purchase": paid * bought,
        "owned_holding": holding("owned"),
        "rented_holding": holding("rented"),
        "decay": item.decay_cost * (plan["decayed_value"] + plan["units_written_off"] * delivered),
        "backlog": item.backlog_cost * plan["waiting"],
        "lost_sales": item.lost_sale_cost * lost,
        "interest_charged": item.interest_charged * paid * plan["unpaid"],
        "interest_earned": 0.0 - item.interest_earned * item.price * banked,
        "preservation": plan["preservation_spend"] * spending_time,
        "rent": item.rented_fixed_cost * delivered if plan["rented_stock"] > 0 else 0.0,
        "transfer": item.transfer_cost * plan["transferred_value"],
    } | {name: _extra_cost(item, name, plan) for name in item.extra_costs}


def formula_values(item: Instance, plan: Figures) -> dict[str, float]:
    counts = {"cycles": item.horizon / plan["cycle_time"], "packs": plan["order_quantity"] / (item.pack_size or inf)}
    return symbols_of(item) | {name: plan[name] for name in IN_FORMULAS if name in plan} | counts


def _extra_cost(item: Instance, name: str, plan: Figures) -> float:
    try:
        return float(parse(item.extra_costs[name])(formula_values(item, plan)))
    except (ArithmeticError, ValueError):
        raise InputError(f"extra_costs.{name} = {item.extra_costs[name]!r} has no value for this plan.") from None


def broken_constraints(item: Instance, plan: Figures, tolerance: float) -> list[str]:
    """The names of the item's constraints that a plan breaks. The `tolerance` is a share of each constraint's terms."""
    with np.errstate(all="ignore"):
        values = {
            name: np.float64(value) for name, value in formula_values(item, plan).items() if isinstance(value, Real)
        }
        excess = {name: parse(text, compares=True).excess(values, ARRAYS) for name, text in item.constraints.items()}
    return [name for name, share in excess.items() if not share <= tolerance]


def money(item: Instance, plan: Figures) -> dict[str, float]:
    """The components, their sum, the revenue and the objective, all on the objective's basis."""
    length = plan["cycle_time"]
    span = _annuity(item, item.horizon) if item.horizon < inf else 1
    weight = span / (length if item.averaging == "first_cycle" else _annuity(item, length))
    amounts = {name: weight * amount for name, amount in cycle_costs(item, plan).items()}
    if item.final_order:
        amounts["ordering"] += _order_cost(item, plan) * exp(-_net_rate(item) * item.horizon)
    cost = sum(amounts.values())
    revenue = weight * item.price * (plan["sold_value"] + plan["handed_over_value"])
    objective = revenue - cost if item.objective == "profit" else cost
    return amounts | {"cost": cost, "revenue": revenue, "objective_value": objective}


def _order_cost(item: Instance, plan: Figures) -> float:
    if item.setup == "fixed":
        return item.order_cost
    if plan["peak_stock"] == 0:
        raise SolveError("infeasible", "Under setup = jit an order without stock has no finite cost.")
    return item.order_cost * (item.demand - 1) / item.stock_sensitivity / plan["peak_stock"]


def _net_rate(item: Instance) -> float:
    return item.discount_rate - item.inflation_rate


def _annuity(item: Instance, time: float) -> float:
    rate = _net_rate(item)
    return -expm1(-rate * time) / rate if rate else time
