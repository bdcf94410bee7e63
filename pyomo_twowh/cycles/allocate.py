"""`allocate`: one owned warehouse divided among many items."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd
from pyomo.common.gc_manager import PauseGC

from ..display.numbers import figure
from ..errors import InputError, PlanWarning, SolveError
from ..files.formats.frames import indexed_like
from ..files.items.rows import Row
from ..files.items.sources import read_with_notes
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..files.writing.carried_columns import with_carried
from ..instance import Instance
from ..solvers.plugins import Ipopt
from ..solvers.programs import get_solver
from ..solvers.runner import solver_name
from .allocation.joint_model import JointModel, JointPlan
from .allocation.lagrangian import Priced, Relaxation
from .batch.chunk_results import with_warnings
from .batch.row_items import item_of
from .reports.columns import as_frame, blank, put
from .reports.outcome import report
from .search.refinement import Searched
from .search.trials import State, Trials, changed

_STAY_NEAR = {"tol": 1e-10, "mu_init": 1e-7, "bound_push": 1e-7, "bound_frac": 1e-7, "max_iter": 500}
_PROVEN = 1e-7
_ITEM_SOLVES = 4000  # the effort spent on combinations: their count times that of the items
SHOWN = ["name", "order_quantity", "cycle_time", "rented_stock", "space_used", "share"]


@dataclass(frozen=True, repr=False, eq=False)
class Allocation:
    """The result of `allocate`. Print it to read it.

    Attributes
    ----------
    items
        A frame with each item's result columns, its `space_used` and its `share` of the space.
    space_price
        The gain in the objective from one more unit of space.
    objective_value
        The total profit if every item maximises profit, and otherwise the total cost less any revenue.
    message
        Any warning, or an empty string.

    Examples
    --------
    >>> from pyomo_twowh import Instance
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> result = allocate([item, item], space=100)
    >>> round(result.objective_value, 2), round(result.space_price, 2)
    (250.0, 1.5)
    """

    items: pd.DataFrame
    space_price: float
    objective_value: float
    message: str

    def __repr__(self) -> str:
        table = self.items[SHOWN].to_string(index=False, max_rows=30, max_colwidth=14, float_format="{:.5g}".format)
        return f"{table}\n{totals(self)}"

    def _repr_html_(self) -> str:
        return f"{self.items[SHOWN].to_html(index=False, max_rows=30)}<p>{totals(self)}</p>"


def totals(result: Allocation) -> str:
    return f"Objective {figure(result.objective_value)}; one more unit of space is worth {figure(result.space_price)}."


@shows_reading_keywords
def allocate(
    source: Any,
    space: float,
    *,
    solver: Any = None,
    **keywords: Unpack[ReadingKeywords],
) -> Allocation:
    """Divide one owned warehouse among items with steady demand, and find what more space is worth.

    The sum of `unit_space` times each item's peak owned stock must fit the space, which replaces each item's
    `owned_capacity`. An item rents room for its overflow if it has a `rented_holding_cost`.

    Parameters
    ----------
    source
        The items, in any form that `solve_batch` takes. They must all have the same horizon.
    space
        The size of the shared warehouse.
    solver
        The Pyomo solver of the joint model, or its name. The default is `twowh_ipopt`.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    Allocation
        Each item's plan, and the shadow price of space.

    Raises
    ------
    InputError
        If the space or any item cannot be used.
    SolveError
        If an item has no plan, or the items cannot fit the space.

    Warns
    -----
    PlanWarning
        If the discrete choices have too many combinations to try them all.

    Examples
    --------
    >>> items = pd.DataFrame({"demand": [100, 400], "order_cost": 50, "owned_holding_cost": 1})
    >>> allocate(items, space=150).items["order_quantity"].round().tolist()
    [50.0, 100.0]
    """
    if not (isinstance(space, Real) and isfinite(space) and space >= 0):
        raise InputError(f"space must be a finite number at least 0, not {space!r}.")
    reading = Reading(**keywords)
    rows = read_with_notes(source, reading)
    row_warnings: list[list[str]] = [[] for _ in rows]
    items = _sharing_items(rows, reading.overrides, row_warnings)
    solver = Ipopt(solver_options=_STAY_NEAR) if solver is None else get_solver(solver)
    relaxation = Relaxation(items, float(space))
    priced = relaxation.solve()
    with PauseGC():  # Nearly all of the million nodes that this makes are kept.
        joint = JointModel(relaxation, priced, solver)
    best, open_gain = _best_solution(relaxation, priced, joint)
    if best.outcome != "optimal":
        raise SolveError("failed", f"{solver_name(solver)} did not solve the joint model: {best.outcome}.")

    frame = _item_results(relaxation, best.plans, priced.panels, solver_name(solver))
    frame["message"] = with_warnings(frame["message"], row_warnings)
    frame["space_used"] = frame["owned_stock"] * [item.unit_space for item in items]
    frame["share"] = frame["space_used"] / (space or 1)
    is_profit = np.array([item.objective == "profit" for item in items])
    net_cost = float(np.where(is_profit, -1, 1) @ frame["objective_value"])
    message = ""
    if open_gain:
        message = (
            "The items' discrete choices have too many combinations to try them all. "
            f"No other allocation can gain more than {figure(open_gain)}."
        )
        warnings.warn(message, PlanWarning, stacklevel=2)
    price = joint.space_price(best.plans)
    return Allocation(
        indexed_like(source, with_carried(frame, rows)), price, -net_cost if is_profit.all() else net_cost, message
    )


def _best_solution(relaxation: Relaxation, priced: Priced, joint: JointModel) -> tuple[JointPlan, float]:
    """The best joint plan, and what the combinations that were not tried could still gain."""
    best = joint.solve(priced.plans)
    slack = _PROVEN * abs(priced.plans["cost"]).sum()
    if best.net_cost - priced.dual_bound > slack:  # Some item's plan jumps at that price.
        for tried, (bound, plans) in enumerate(relaxation.alternatives(priced.price)):
            if best.net_cost - bound <= slack:
                break
            if tried > max(_ITEM_SOLVES / len(plans), 8):
                return best, best.net_cost - bound
            best = min(best, joint.solve(plans), key=lambda solution: solution.net_cost)
    return best, 0.0


def _sharing_items(rows: Sequence[Row], overrides: dict[str, Any], row_warnings: list[list[str]]) -> list[Instance]:
    items, problems = [], []
    for row, noted in zip(rows, row_warnings, strict=True):
        try:
            items.append(item_of(row, overrides | {"owned_capacity": None, "fill_owned": False}, noted))
        except InputError as error:
            problems.append(error.one_line())
    if len(problems) > 20:
        problems[20:] = [f"... and {len(problems) - 20} more rows."]
    if problems or not items:
        raise InputError(problems or "There are no items to allocate.")
    time_units = sorted({item.time_unit for item in items if item.time_unit})
    for row, item, noted in zip(rows, items, row_warnings, strict=True):
        if len(time_units) > 1:
            noted.append(f"Costs per {' and per '.join(time_units)} were added as they are: give one time_unit.")
        if item.horizon != items[0].horizon:
            raise InputError(
                f"horizon is {item.horizon:g}, but {items[0].horizon:g} in {rows[0].place}. Objectives over "
                "different horizons cannot be added: give all items one horizon, or none.",
                row.place,
            )
    return items


def _item_results(relaxation: Relaxation, plans: Trials, panels: np.ndarray, solver: str) -> pd.DataFrame:
    columns = blank(len(plans))
    for positions, group in relaxation.groups:
        rows = np.arange(group.size)
        trials = changed(plans[positions], state=State.SOLVED)
        searched = Searched(trials, rows, panels[positions], accurate=np.ones(group.size, dtype=bool))
        put(columns, positions, report(group, searched, relaxation.engine))
    columns["solver"][:], columns["rent_saving"][:] = solver, np.nan
    return as_frame(columns)
