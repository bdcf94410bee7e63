"""The result columns, in order."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...descriptions import IN_FORMULAS, MORE_QUANTITIES, QUANTITIES
from ...formulas.parsing import ARRAYS, Formula, parse
from ...instance import Instance
from ...parameters import LIMITS, serving_order
from ..checks.simulation import LIMIT_TOLERANCE
from ..model.choices import COUNTS, ROUNDING
from ..model.costs import COMPONENTS
from ..model.terms import ParameterArrays, key_of

Columns = dict[str, np.ndarray]

MEANINGS = {
    "name": "The item's label.",
    "status": "One of `optimal`, `no_finite_optimum`, `infeasible`, `invalid` and `failed`. "
    "It is `evaluated` from `evaluate`, may be `idle` from `results`, and is `feasible` if a search stopped short.",
    "message": "The reason why there is no plan, or the warnings on the plan.",
    "objective_value": "The cost or the profit, whichever is the item's objective.",
    "rents": "Whether the plan uses the rented warehouse.",
    "cycles": "The number of cycles. It is empty if the horizon is infinite.",
    **QUANTITIES,
    **dict.fromkeys(COMPONENTS, "A cost component, which [the cycle model](model.md#money) defines."),
    "rent_saving": "The gain over the best plan that does not rent. It is empty if there is no such plan.",
    "ramp_phase": "The phase in which demand stops growing: `rented`, `owned`, `shortage` or `beyond_cycle`.",
    "binding_limits": "The limits that the plan reaches, separated by spaces.",
    "solver": "The solver that produced the plan.",
    "packs": "The number of packs in each order. It is empty without a `pack_size`.",
    "units_written_off": MORE_QUANTITIES["units_written_off"],
    "safety_stock": MORE_QUANTITIES["safety_stock"],
    "reorder_point": "The stock on hand and on order, less the backlog, at which to place an order.",
    "production_time": MORE_QUANTITIES["production_time"],
    "owned_held": MORE_QUANTITIES["owned_held"],
    "rented_held": MORE_QUANTITIES["rented_held"],
    "credit_phase": "The phase in which the credit period ends: `rented`, `owned`, `shortage` or `beyond_cycle`.",
}
_TEXT = ("name", "status", "message", "ramp_phase", "credit_phase", "binding_limits", "solver")
# The model and the simulation both give these, by the same names.
MEASURED = ("objective_value", *QUANTITIES, *COMPONENTS, *MORE_QUANTITIES)
MEASURED += tuple(limit.quantity for limit in LIMITS.values() if limit.quantity not in MEASURED)


def blank(count: int) -> Columns:
    return {name: np.full(count, "", dtype=object) if name in _TEXT else np.full(count, np.nan) for name in MEANINGS}


def put(columns: Columns, positions: Any, part: Mapping[str, Any]) -> None:
    """The columns for an item's own decisions and extra costs are added as they are met."""
    for name, cells in part.items():
        if name not in columns:
            columns[name] = np.full(len(columns["name"]), np.nan)
        columns[name][positions] = cells


def as_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(columns)
    return frame.astype({"rents": "boolean"} | {count.name: "Int64" for count in COUNTS} | dict.fromkeys(_TEXT, str))


def as_row(columns: Columns, index: int = 0) -> dict[str, Any]:
    """One row as plain Python values."""
    row = {name: column[index] if name in _TEXT else float(column[index]) for name, column in columns.items()}
    counts = {count.name: int(row[count.name]) if row[count.name] > 0 else None for count in COUNTS}
    return row | counts | {"rents": bool(row["rents"])}


def describe(measures: Mapping[str, Any], p: ParameterArrays, like: Any, decisions: Iterable[str] = ()) -> Columns:
    """The columns that follow from plans: their measures without the rounding, and what they mean."""
    count = len(p["demand"])
    plans = {name: np.zeros(count) + values for name, values in measures.items()}  # The sum also turns −0 into 0.
    for name in (each.name for each in COUNTS):
        plans[name] = np.where(plans[name] > 0, plans[name], np.nan)
    binding = np.full(count, "", dtype=object)
    for name, (quantity, _) in LIMITS.items():
        limit = p[name]
        with np.errstate(invalid="ignore"):
            binds = (limit > 0) & (limit < np.inf) & (abs(plans[quantity] - limit) <= LIMIT_TOLERANCE * limit)
        plans[quantity][binds] = limit[binds]
        binding[binds] += f" {name}"
    for name, text in like.constraints.items():
        binding[_binds(parse(text, compares=True), plans, p)] += f" {name}"
    plans["binding_limits"] = np.array([names[1:] for names in binding], dtype=object)
    in_packs = plans["packs"] * p["pack_size"]
    is_whole = abs(plans["order_quantity"] - in_packs) <= LIMIT_TOLERANCE * in_packs
    plans["order_quantity"][is_whole] = in_packs[is_whole]
    for place in ("owned", "rented"):
        plans[f"{place}_time"][plans[f"{place}_stock"] == 0] = 0.0
    plans["peak_stock"] = plans["owned_stock"] + plans["rented_stock"]
    # The model finds decay as a difference, which leaves rounding where there is none.
    undecayed = plans["units_decayed"] < 1e-13 * plans["peak_stock"]
    undecayed |= (p["owned_decay_rate"] + p["rented_decay_rate"] == 0) & (
        not (like.owned_decay_curve or like.rented_decay_curve)
    )
    plans["units_decayed"][undecayed] = 0.0
    plans["decay"][undecayed & (plans["units_written_off"] == 0)] = 0.0
    plans["reorder_point"][abs(plans["reorder_point"]) < ROUNDING * plans["order_quantity"]] = 0.0
    delivery = plans["shortage_time"] if like.cycle_start == "shortage" else 0
    has_ramp = (p["demand_trend"] > 0) & (p["ramp_time"] < np.inf)
    plans["ramp_phase"] = _phase_at(p["ramp_time"], p["ramp_time"] - delivery, has_ramp, plans, like)
    plans["credit_phase"] = _phase_at(p["credit_period"], p["credit_period"], p["credit_period"] > 0, plans, like)
    own = {name: p[key_of(name)] for name in decisions} | {name: plans[name] for name in like.extra_costs}
    return {name: column for name, column in plans.items() if name in MEANINGS} | own


def _binds(constraint: Formula, plans: Columns, p: ParameterArrays) -> np.ndarray:
    values = {name: plans[name] if name in IN_FORMULAS else p[key_of(name)] for name in constraint.names}
    with np.errstate(all="ignore"):
        return np.zeros(len(p["demand"])) + constraint.excess(values, ARRAYS) >= -LIMIT_TOLERANCE


def _phase_at(time: np.ndarray, age: np.ndarray, exists: np.ndarray, plans: Columns, like: Any) -> np.ndarray:
    """The phase of a moment that comes a `time` after something which each cycle repeats, when the stock has that
    `age`.
    """
    first, second = serving_order(like.dispatch)
    phases = {
        "": ~exists,
        "beyond_cycle": time > plans["cycle_time"],
        "shortage": (age < 0) | (age >= plans["stock_time"]),
        first: age < plans[f"{first}_time"],
    }
    return np.select(list(phases.values()), list(phases), second).astype(object)


def one_row(item: Instance, measures: Mapping[str, Any], decisions: Iterable[str] = (), **texts: str) -> Columns:
    """The `item` has the values of the `decisions` as its own numbers."""
    columns = blank(1)
    put(columns, [0], describe(measures, ParameterArrays.of([item]), item, decisions) | texts)
    return columns


def added_cost(item: Instance, plan: Any) -> float:
    """What a user has added to a block's `cost`, beyond its components."""
    amounts = [plan[name] for name in (*COMPONENTS, *item.extra_costs)]
    added = plan["cost"] - sum(amounts)
    return float(added) if abs(added) > ROUNDING * sum(map(abs, amounts)) else 0.0
