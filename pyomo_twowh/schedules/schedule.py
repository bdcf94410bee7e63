"""`schedule`: the orders of the next periods, for one item or a catalogue."""

import time
import warnings
from collections.abc import Callable, Sequence, Sized
from concurrent.futures import Executor
from dataclasses import replace
from math import inf, isfinite
from numbers import Real
from typing import Any, Unpack

from ..errors import InputError, PlanWarning, SolveError
from ..files.formats.dataframes import indexed_like
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..runtime.progress import Progress, Reporter
from ..runtime.workers import Workers
from ..solvers.programs import get_solver
from .passes import plan_all
from .problem import Sharing
from .problem_catalogue import ProblemCatalogue, read_catalogue
from .reports.frames import Planned, collect
from .reports.schedule import Schedule
from .search.milp.solver_plan import HIGHS
from .sharing import joint_tasks
from .tasks import Outcome, Settings

AUTO = "auto"
AUTO_SECONDS, _AUTO_SECONDS_AN_ITEM = 180, 1  # the time limit `auto` is the greater of the two


@shows_reading_keywords
def schedule(
    items: Any = None,
    forecast: Any = None,
    period: float | str | None = None,
    space: float | None = None,
    joint_order_cost: float = 0,
    by: str | Sequence[str] | None = None,
    gap: float = 1e-6,
    time_limit: float | str | None = None,
    *,
    periods: int | None = None,
    stock: Any = None,
    on_order: Any = None,
    start: Any = None,
    key: str | Sequence[str] | None = None,
    date_order: str | None = None,
    min_order_value: float | None = None,
    progress: Callable[[Progress], Any] | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    solver: Any = None,
    **keywords: Unpack[ReadingKeywords],
) -> Schedule:
    """Plan each delivery of the coming periods, from today's stock and a forecast (dynamic lot sizing).

    The search ends when it has proved the `gap`, when the `time_limit` is reached, or on Ctrl-C. In each case it
    returns the best plan so far. Each table may be a file, a frame or a list of those, with your own column names.

    Parameters
    ----------
    items
        An `Instance`, or any input that `solve_batch` takes. If it is left out, the forecast names the items and
        `overrides` gives their parameters.
    forecast
        A table, a list or a Series for one item, or a mapping from names to those. If it is left out, the forecast is
        read from the item table, or else each item's own `demand` is used for the given number of `periods`.
    period
        The length of a period, in the items' unit of time or as a word such as "week". The default is the length that
        the forecast's labels show, or else 1. The forecast is spread over shorter periods, and added up for longer
        ones.
    space
        The size of a warehouse that the owned stock of all items shares.
    joint_order_cost
        A cost that is paid once in each period in which a group of items has a delivery.
    by
        The label of the column that groups the items, such as the supplier. By default, they form one group.
    gap
        The relative optimality gap to prove.
    time_limit
        The seconds that the whole call may take. "auto" allows 180, or one for each item if that is more.
    periods
        The number of periods to plan. The default is the whole forecast.
    stock
        A table of the lots on hand, with the name, the quantity, and the expiry date or the age.
    on_order
        A table of the open orders, with the name, the date of arrival and the quantity.
    start
        The date or label of the first period.
    key
        The labels of the columns that identify an item, such as `["Store", "SKU"]`.
    date_order
        "day-first" or "month-first", for ambiguous dates such as 04/01/2027.
    min_order_value
        The minimum value of a group's delivery, for the items whose row states none.
    progress
        A function such as `print`. It is called with a record that has `done`, `total`, `gap` and `seconds`.
    jobs, executor
        The number of processes, or an executor, as in `solve_batch`.
    solver
        A Pyomo MILP solver to use in place of HiGHS, or its name.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    Schedule
        The orders and their costs. If the items are independent, an item without a plan does not raise an error, but
        has a status and a message in the table `items`.

    Raises
    ------
    InputError
        If a table or an argument cannot be used.
    SolveError
        If there is no plan for the only item, or for items that share space or deliveries.

    Examples
    --------
    >>> from pyomo_twowh import Instance
    >>> item = Instance(demand=25, order_cost=30, owned_holding_cost=1, opening_stock=30)
    >>> schedule(item, [10, 20, 30, 40])
     period  order_quantity
          3              30
          4              40
    Cost 80.00; optimal, with a proved gap of 0.0000%.
    """
    began = time.time()
    seconds = inf if time_limit in (None, inf, AUTO) else _number("time_limit", time_limit)
    gap = _number("gap", gap)
    sharing = Sharing(None if space is None else _number("space", space), _number("joint_order_cost", joint_order_cost))
    if solver not in (None, HIGHS):
        get_solver(solver)  # A missing solver is one error, and not one for each item.
    reading = Reading(**keywords)
    tables = {"stock": stock, "on_order": on_order, "start": start, "key": key, "date_order": date_order}
    with Workers(jobs, executor) as workers:
        catalogue = read_catalogue(items, forecast, period, periods, reading, min_order_value=min_order_value, **tables)
        tasks = joint_tasks(catalogue, sharing, by)
        if time_limit == AUTO:
            seconds = max(AUTO_SECONDS, _AUTO_SECONDS_AN_ITEM * len(catalogue.items))
        reporter = Reporter(progress, sum(map(len, tasks)), may_not_end=seconds == inf)
        outcomes = plan_all(list(tasks.values()), Settings(gap, solver, began + seconds, jobs), workers, reporter)
    planned = list(map(Planned, tasks, outcomes))
    errors = {at: item.error.one_line() for at, item in enumerate(catalogue.items) if item.error}
    planned += [Planned([at], Outcome("invalid", error)) for at, error in errors.items()]
    together = [each for each, task in zip(planned, tasks.values(), strict=False) if task.sharing.is_any]
    _raise_any_failure(catalogue, planned if len(catalogue.items) == 1 else together)
    # A shared space makes one task, which knows of any minimums too.
    result = collect(catalogue, planned, sharing if space is None else next(iter(tasks.values())).sharing)
    if result.message:
        warnings.warn(result.message, PlanWarning, stacklevel=2)
    is_row_by_row = isinstance(items, Sized) and len(items) == len(result.items)  # Lots join rows, and stores add some.
    return replace(result, items=indexed_like(items, result.items)) if is_row_by_row else result


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and isfinite(value) and float(value) >= 0):
        raise InputError(f"{name} must be a finite number at least 0, not {value!r}.")
    return float(value)


def _raise_any_failure(catalogue: ProblemCatalogue, planned: Sequence[Planned]) -> None:
    for positions, outcome in planned:
        if error := catalogue.items[positions[0]].error:
            raise error
        if outcome.status == "invalid":
            raise InputError(outcome.message)
        if outcome.status in ("infeasible", "failed"):
            raise SolveError(outcome.status, outcome.message)
