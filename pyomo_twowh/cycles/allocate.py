"""`allocate`: one owned warehouse divided among many items."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..display.numbers import figure
from ..errors import InputError, PlanWarning, SolveError
from ..files.formats.dataframes import indexed_like
from ..files.frames.items.rows import Row
from ..files.frames.items.sources import read_with_notes
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..files.writing.carried_columns import with_carried
from ..instance import Instance
from .allocation.dividing import divide
from .allocation.pricing import PricedItems, label_of
from .batch.chunk_results import with_warnings
from .batch.row_items import item_of
from .model.scope import require_none_of
from .reports.columns import as_frame, blank, put
from .reports.outcome import report
from .search.engines import Engine
from .search.group import groups_of
from .search.refinement import SearchResult
from .search.trials import State, Trials, changed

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
    gap
        The most that another allocation could gain. Unless it is 0, the items have the status `feasible`.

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
    gap: float = 0.0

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
        A Pyomo solver or its name, which then finds each item's final plan within its share of the space.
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
        If the search ends with a gap.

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
    engine = Engine(solver, newton_first=solver is None)
    pricing = PricedItems(items)
    plans, panels, gap = divide(pricing, float(space))
    price = pricing.shadow_price(plans, panels)
    if solver is not None:
        plans, _ = pricing.solved_again(plans, panels, np.zeros(len(items)), engine)
        for item in np.flatnonzero(plans["state"] != State.SOLVED):
            raise SolveError("failed", f"{label_of(items, item)}: {engine.name} found no plan ({engine.last_fault}).")

    frame = _item_results(items, plans, panels, engine)
    frame["message"] = with_warnings(frame["message"], row_warnings)
    frame["space_used"] = frame["owned_stock"] * [item.unit_space for item in items]
    frame["share"] = frame["space_used"] / (space or 1)
    is_profit = np.array([item.objective == "profit" for item in items])
    net_cost = float(np.where(is_profit, -1, 1) @ frame["objective_value"])
    message = ""
    if gap:
        message = (
            "The search ended before it could rule out every other division of the space. "
            f"No other allocation can gain more than {figure(gap)}."
        )
        warnings.warn(message, PlanWarning, stacklevel=2)
        frame["status"] = "feasible"
    objective = -net_cost if is_profit.all() else net_cost
    return Allocation(indexed_like(source, with_carried(frame, rows)), price, objective, message, gap)


def _sharing_items(rows: Sequence[Row], overrides: dict[str, Any], row_warnings: list[list[str]]) -> list[Instance]:
    items, problems = [], []
    for row, noted in zip(rows, row_warnings, strict=True):
        try:
            items.append(item_of(row, overrides | {"owned_capacity": None, "fill_owned": False}, noted))
            require_none_of(items[-1], ("decide", "extra_costs", "constraints"), "allocate", row.place)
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


def _item_results(items: list[Instance], plans: Trials, panels: np.ndarray, engine: Engine) -> pd.DataFrame:
    columns = blank(len(plans))
    for positions, group in groups_of(items):
        rows = np.arange(group.size)
        searched = SearchResult(changed(plans[positions], row=rows), rows, panels[positions], np.ones(group.size, bool))
        put(columns, positions, report(group, searched, engine))
    for item in np.flatnonzero(columns["status"] != "optimal").tolist():  # The simulation has not confirmed its plan.
        raise SolveError(columns["status"][item], f"{label_of(items, item)}: {columns['message'][item]}")
    columns["rent_saving"][:] = np.nan
    return as_frame(columns)
