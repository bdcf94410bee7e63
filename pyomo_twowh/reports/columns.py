"""The result columns, in order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..model.costs import COMPONENTS
from ..parameters import LIMITS, serving_order
from ..simulation import LIMIT_TOLERANCE

Columns = dict[str, np.ndarray]

QUANTITIES = {
    "cycle_time": "time between deliveries",
    "stock_time": "age of the stock when the last of it is gone",
    "rented_time": "age at which the rented warehouse is empty",
    "shortage_time": "time without stock in each cycle",
    "order_quantity": "`peak_stock` plus `peak_backlog`",
    "peak_stock": "stock in both warehouses after a delivery",
    "peak_backlog": "units waiting when a delivery comes",
    "fill_rate": "share of demand served from stock",
    "preservation_spend": "spending on preservation, per unit time",
    "owned_time": "age at which the owned warehouse is empty",
    "owned_stock": "peak stock in the owned warehouse",
    "rented_stock": "peak stock in the rented warehouse",
    "units_sold": "units sold in each cycle, from stock and from the backlog",
    "units_decayed": "units decayed in each cycle",
    "units_lost": "sales lost in each cycle",
    "unit_cost_paid": "unit cost, after any discount",
    "revenue": "takings, on the objective's basis",
    "cost": "sum of the cost components, on the objective's basis",
}
MEANINGS = {
    "name": "the instance's label",
    "status": "`optimal`, `no_finite_optimum`, `infeasible`, `invalid` or `failed`; `evaluated` from `evaluate`",
    "message": "why there is no plan, or the warnings on one",
    "objective_value": "cost or profit: per unit time, or its present value over a horizon",
    "rents": "whether the plan uses the rented warehouse",
    "cycles": "number of cycles; empty in an endless horizon",
    **QUANTITIES,
    **dict.fromkeys(COMPONENTS, "a cost component, on the objective's basis"),
    "rent_saving": "gain over the best plan that does not rent; empty if there is none",
    "ramp_phase": "where demand stops growing: `rented`, `owned`, `shortage` or `beyond_cycle`",
    "binding_limits": "the limits that the plan reaches, separated by spaces",
    "solver": "what produced the plan",
}
TEXT = ("name", "status", "message", "ramp_phase", "binding_limits", "solver")
MEASURED = ("objective_value", *QUANTITIES, *COMPONENTS)  # expressions of the model, by the same names


def blank(count: int) -> Columns:
    return {name: np.full(count, "", dtype=object) if name in TEXT else np.full(count, np.nan) for name in MEANINGS}


def put(columns: Columns, positions: Any, part: Columns) -> None:
    for name, column in columns.items():
        column[positions] = part[name]


def as_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(columns)
    return frame.astype({"rents": "boolean", "cycles": "Int64"} | dict.fromkeys(TEXT, str))


def as_row(columns: Columns, index: int = 0) -> dict[str, Any]:
    """One row as plain Python values."""
    row = {name: column[index] if name in TEXT else float(column[index]) for name, column in columns.items()}
    return row | {"rents": bool(row["rents"]), "cycles": int(row["cycles"]) if row["cycles"] > 0 else None}


def describe(columns: Columns, p: Mapping[str, np.ndarray], like: Any) -> None:
    """Fill in the columns that follow from the plans: the ramp's phase and the limits that bind."""
    planned = ~np.isnan(columns["cycle_time"])
    for name, (quantity, _) in LIMITS.items():
        limit = p[name]
        with np.errstate(invalid="ignore"):
            binds = (limit > 0) & (limit < np.inf) & (abs(columns[quantity] - limit) <= LIMIT_TOLERANCE * limit)
        columns[quantity][binds] = limit[binds]
        columns["binding_limits"][binds] += f" {name}"
    most = p["max_preservation_spend"]
    at_most = (most > 0) & (columns["preservation_spend"] >= most * (1 - LIMIT_TOLERANCE))
    columns["binding_limits"][at_most] += " max_preservation_spend"
    columns["binding_limits"][:] = [names[1:] for names in columns["binding_limits"]]
    for place in ("owned", "rented"):
        columns[f"{place}_time"][columns[f"{place}_stock"] == 0] = 0.0
    columns["peak_stock"] = columns["owned_stock"] + columns["rented_stock"]
    # The model finds decay as a difference, which leaves rounding where there is none.
    undecayed = columns["units_decayed"] < 1e-13 * columns["peak_stock"]
    columns["units_decayed"][undecayed] = columns["decay"][undecayed] = 0.0

    first, second = serving_order(like.dispatch)
    age = p["ramp_time"] - (columns["shortage_time"] if like.cycle_start == "shortage" else 0)
    phase = np.select(
        [
            p["ramp_time"] > columns["cycle_time"],
            age < 0,
            age < columns[f"{first}_time"],
            age < columns["stock_time"],
        ],
        ["beyond_cycle", "shortage", first, second],
        "shortage",
    )
    ramps = planned & (p["demand_trend"] > 0) & (p["ramp_time"] < np.inf)
    columns["ramp_phase"][ramps] = phase[ramps]
