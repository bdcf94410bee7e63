"""`schedule`: the orders of the next periods, for one item or a catalogue."""

import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf, isfinite
from numbers import Real
from typing import Any, Unpack

from ..errors import InputError, PlanWarning, SolveError
from ..files.formats.frames import indexed_like
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..runtime.workers import Workers
from ..solvers.programs import get_solver
from .catalogue import Catalogue, read_catalogue
from .planning import AFTER_CTRL_C, HIGHS, Outcome, Settings, Task, plan_tasks
from .problem import Sharing
from .reports.frames import Planned, collect
from .reports.progress import Progress, Reporter
from .reports.results import Schedule
from .sharing import joint_tasks

_CHUNKS = 200  # about so many go to the workers, unless that would make one longer than the next line allows
_LONGEST_CHUNK = 20
_MOST_AFTER_CTRL_C = 100  # tasks, whose first plans take a few seconds


@shows_reading_keywords
def schedule(
    items: Any,
    forecast: Any = None,
    period: float | str | None = None,
    space: float | None = None,
    joint_order_cost: float = 0,
    by: str | None = None,
    gap: float = 1e-6,
    time_limit: float | None = None,
    *,
    periods: int | None = None,
    progress: Callable[[Progress], Any] | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    solver: Any = None,
    **keywords: Unpack[ReadingKeywords],
) -> Schedule:
    """Plan each delivery of the next periods, from today's stock and a forecast.

    `items` is an `Instance`, or any input of `solve_batch`. `forecast` is a list or a Series for one item, a mapping
    from names to lists, a frame or a file. Without one, the items' own columns for each period are read, or else
    their own demand holds for so many `periods`. `period` is the length of one, in the items' unit of time. It is 1
    unless the forecast's dates and the items' `time_unit` show otherwise.

    The items' owned stock shares `space`. `joint_order_cost` is paid in each period with a delivery, and with `by`,
    the label of a column such as the supplier, for each group apart.

    The search ends once it has proved the relative `gap`, after `time_limit` seconds for the whole call, or on Ctrl-C.
    It always returns the best plan so far. `progress`, such as `print`, is called with a record of the items `done`
    and in `total`, the `gap` and the `seconds`. `solver` names a Pyomo MILP solver to use in place of HiGHS, and the
    other keywords are as for `solve_batch`.

    One item without a plan raises `InputError` or `SolveError`, and so do items that share something. Among items
    that share nothing it gets a status and a message.

    >>> from pyomo_twowh import Instance
    >>> item = Instance(demand=25, order_cost=30, owned_holding_cost=1, opening_stock=30)
    >>> schedule(item, [10, 20, 30, 40])
     period  order_quantity
          3              30
          4              40
    Cost 80.00; optimal, with a proved gap of 0.0000%.
    """
    end = time.time() + (inf if time_limit is None or time_limit == inf else _number("time_limit", time_limit))
    gap = _number("gap", gap)
    sharing = Sharing(None if space is None else _number("space", space), _number("joint_order_cost", joint_order_cost))
    if solver not in (None, HIGHS):
        get_solver(solver)  # A missing solver is one error, and not one for each item.
    reading = Reading(**keywords)
    with Workers(jobs, executor) as workers:
        catalogue = read_catalogue(items, forecast, period, periods, reading)
        tasks = joint_tasks(catalogue, sharing, by) if sharing.is_any else _own_tasks(catalogue)
        settings = Settings(gap, solver, end, len(tasks), jobs)
        planned = _run(tasks, settings, workers, Reporter(progress, sum(map(len, tasks)), may_not_end=end == inf))
    errors = {at: item.error.one_line() for at, item in enumerate(catalogue.items) if item.error}
    planned += [Planned([at], Outcome("invalid", error)) for at, error in errors.items()]
    if len(catalogue.items) == 1 or sharing.is_any:
        _raise_any_failure(catalogue, planned)
    result = collect(catalogue, planned, sharing)
    if result.message:
        warnings.warn(result.message, PlanWarning, stacklevel=2)
    return replace(result, items=indexed_like(items, result.items))


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and isfinite(value) and float(value) >= 0):
        raise InputError(f"{name} must be a finite number at least 0, not {value!r}.")
    return float(value)


def _own_tasks(catalogue: Catalogue) -> dict[tuple[int, ...], Task]:
    return {(at,): Task([item.problem], Sharing()) for at, item in enumerate(catalogue.items) if item.problem}


def _run(
    by_items: dict[tuple[int, ...], Task], settings: Settings, workers: Workers, reporter: Reporter
) -> list[Planned]:
    """Ctrl-C keeps what is done. Unless many are left, the rest then get their first plan."""
    positions, tasks = list(by_items), [task._replace(place=at) for at, task in enumerate(by_items.values())]
    outcomes: dict[int, Outcome] = {}

    def plan_the_rest(workers: Workers, settings: Settings) -> None:
        left = [at for at in range(len(tasks)) if at not in outcomes]
        size = 1 if workers.are_here else min(len(left) // _CHUNKS + 1, _LONGEST_CHUNK)
        chunks = [left[start : start + size] for start in range(0, len(left), size)]
        plan = partial(plan_tasks, settings=settings, report=reporter.searching if workers.are_here else None)
        with suppress(KeyboardInterrupt):
            for chunk, found in workers.run(plan, tasks, chunks, _refused):
                outcomes.update(zip(chunk, found, strict=True))
                reporter.advance(sum(len(positions[at]) for at in chunk))
                if any(outcome.is_interrupted for outcome in found):
                    return

    reporter.advance(0)
    # Only a search that runs here can show its gap, and keep its best plan on Ctrl-C.
    plan_the_rest(workers if len(tasks) > 1 else Workers(), settings)
    if len(tasks) > 1 and len(tasks) - len(outcomes) <= _MOST_AFTER_CTRL_C:
        plan_the_rest(Workers(), settings._replace(end=AFTER_CTRL_C))
    if tasks and not outcomes:
        raise KeyboardInterrupt
    stopped = Outcome("interrupted", "Ctrl-C came before this item was planned.")
    return [Planned(own, outcomes.get(at, stopped)) for at, own in enumerate(positions)]


def _refused(task: Task, status: str, reason: str) -> list[Outcome]:
    return [Outcome(status, reason)]


def _raise_any_failure(catalogue: Catalogue, planned: Sequence[Planned]) -> None:
    for positions, outcome in planned:
        if error := catalogue.items[positions[0]].error:
            raise error
        if outcome.status == "invalid":
            raise InputError(outcome.message)
        if outcome.status in ("infeasible", "failed"):
            raise SolveError(outcome.status, outcome.message)
