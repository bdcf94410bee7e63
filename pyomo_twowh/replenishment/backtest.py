"""`backtest`: what the orders of `reorder` would have cost on a shop's own past."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from inspect import signature
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..errors import InputError, PlanWarning
from ..files.join.joined_item import PlannerItem
from ..files.join.planner import PlannerFiles, read_planner_files
from ..files.join.timing import SAME_LENGTH
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..runtime.progress import Progress, Reporter
from ..runtime.workers import Workers
from .backtesting.comparing import OWN_RULES, Past, compared
from .backtesting.orderers import Situation
from .reports.backtest import Backtest
from .reports.backtest_frames import collect
from .shelf_catalogue import catalogue_of

_MOST_ITEM_DAYS = 2_000_000  # They take about an hour on one core, and a gigabyte.


@shows_reading_keywords
def backtest(
    items: Any = None,
    history: Any = None,
    start: Any = None,
    stock: Any = None,
    on_order: Any = None,
    *,
    actual_orders: Any = None,
    rules: Mapping[str, Callable[[Situation], float]] | None = None,
    what_if: bool = True,
    censored: bool = False,
    forecaster: Callable[[pd.DataFrame, int], Any] | None = None,
    drivers: str | Sequence[str] | None = None,
    plans: Any = None,
    holidays: Any = None,
    key: str | Sequence[str] | None = None,
    date_order: str | None = None,
    period: float | str | None = None,
    count_rows: bool = False,
    by: str | Sequence[str] | None = None,
    min_order_value: float | None = None,
    space: float | None = None,
    progress: Callable[[Progress], Any] | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    **keywords: Unpack[ReadingKeywords],
) -> Backtest:
    """Play the orders of `reorder` over a sales history, in which each order sees only the sales before its date.

    They are compared with a textbook safety stock and with perfect foresight, and with any orders or rules of yours.

    Parameters
    ----------
    items, history
        As for `reorder`.
    start
        The first date on which an order is placed. The sales before it only teach the forecast.
    stock, on_order
        The lots on hand and the open orders on that date.
    actual_orders
        The orders that were really placed: name, date of arrival and quantity.
    rules
        Functions of yours by name. Each returns one item's order on one day, from a record of its `name`, `date`,
        `instance`, earlier `sales`, `stock` by age, arrivals `on_order`, our `forecast` and the order's `lead`.
    what_if
        Whether to play the past again with a quarter more owned space, and with a shelf life of one period more.
    censored
        Whether each rule learns only from what it would have sold, with its sell-outs marked. That takes one process.
    forecaster
        A function of the history so far, as `read_history` returns it, and of a number of periods. It returns a
        forecast in any layout, which takes the place of our estimate.
    drivers, plans, holidays
        As for `reorder`. The drivers' coming values are taken from the history.
    key, date_order, period, count_rows, by, min_order_value, space, progress, jobs, executor
        As for `reorder`.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    Backtest
        The orders, the ledger and the avoidable cost, and their `comparison` with the other rules.

    Raises
    ------
    InputError
        If an option or a whole table cannot be used, or if `start` does not lie within the history.

    Examples
    --------
    >>> bread = {"name": "bread", "order_cost": 0, "owned_holding_cost": 0, "unit_cost": 1, "price": 4, "shelf_life": 1}
    >>> test = backtest([bread], {"bread": [18, 22, 19, 25, 21, 17, 20, 23] * 10}, start=41, what_if=False)
    >>> test.comparison[["rule", "avoidable_cost"]]
                    rule  avoidable_cost
    0            reorder           135.0
    1       safety stock           205.0
    2  perfect foresight             0.0
    """
    if history is None:
        raise InputError("A back-test needs a sales history: give one.")
    if start is None:
        raise InputError(
            "start is missing: give the first date on which to order. The sales before it teach the forecast."
        )
    rules = _checked(rules)
    if censored not in (True, False):
        raise InputError(f"censored must be True or False, not {censored!r:.60}.")
    if not (forecaster is None or _takes_two(forecaster)):
        raise InputError(f"forecaster must be a function of a history and a number of periods, not {forecaster!r:.60}.")
    tables = {"history": history, "stock": stock, "on_order": on_order, "past_orders": actual_orders}
    tables |= {"drivers": drivers, "plans": plans, "holidays": holidays}
    options = {"start": start, "key": key, "date_order": date_order, "min_order_value": min_order_value}
    with Workers(*((1, None) if censored else (jobs, executor))) as workers:
        files = read_planner_files(
            items, Reading(**keywords), period=period, count_rows=count_rows, **tables, **options
        )
        days = _days(files)
        for item in files.items:
            _add_open_orders(item)
        reporter = Reporter(progress, len(files.items))
        catalogue = catalogue_of(files, days, space, by, reporter, forecaster, is_censored=bool(censored))
        past = partial(_past, files, days, has_orders=actual_orders is not None, has_rules=bool(rules))
        outcomes = catalogue.run(
            partial(compared, rules=rules, what_if=what_if, censored=catalogue.censored), past, workers, reporter
        )
    result = collect(catalogue, outcomes, days)
    if result.message:
        warnings.warn(result.message, PlanWarning, stacklevel=2)
    return result


def _takes_two(function: Any) -> bool:
    try:
        signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # A compiled function may not say.
        pass
    return True


def _checked(rules: Any) -> dict[str, Callable[[Situation], float]]:
    rules = {} if rules is None else rules
    if not (isinstance(rules, Mapping) and all(map(callable, rules.values()))):
        raise InputError(f"rules must map names to functions, not {rules!r:.60}.")
    if taken := [name for name in rules if name in OWN_RULES]:
        raise InputError(f"The comparison has a rule called {taken[0]!r} already: give yours another name.")
    return dict(rules)


def _days(files: PlannerFiles) -> int:
    """Items without a history cannot be tested."""
    if files.calendar and files.history_hours > (1 + SAME_LENGTH) * files.calendar.hours > 0:
        raise InputError("period is shorter than the history's, so an order would see later sales: leave period out.")
    for item in files.items:
        if not (item.history or item.error):
            item.error = InputError("The history has nothing for this item, so it cannot be tested.", item.row.place)
    spans = [item.history.periods for item in files.items if item.history and not item.error]
    days = max((span.stop for span in spans), default=1)
    if spans and files.calendar and (days < 1 or min(span.start for span in spans) > 0):
        first, last = (files.calendar.when(period) for period in (min(span.start for span in spans), days - 1))
        raise InputError(f"start must lie within the history, which runs from {first} to {last}.")
    if len(spans) * days > _MOST_ITEM_DAYS:
        raise InputError(
            f"{len(spans):,} items times {days:,} periods make {len(spans) * days:,}, and the limit is "
            f"{_MOST_ITEM_DAYS:,}: give a later start, or split the items."
        )
    return days


def _add_open_orders(item: PlannerItem) -> None:
    """An actual order that came sooner than any new one could was on its way at the start, under every rule."""
    if item.past_orders and (first := item.deliveries.arrival(0)):
        early = np.nan_to_num(item.past_orders.over(range(first)).figures["arrivals"])
        item.arrivals = np.pad(item.arrivals, (0, max(first - len(item.arrivals), 0)))
        item.arrivals[:first] = np.maximum(item.arrivals[:first], early)


def _past(files: PlannerFiles, days: int, item: PlannerItem, *, has_orders: bool, has_rules: bool) -> Past:
    """A blank counts as no demand."""
    assert item.history and files.calendar
    demand = np.nan_to_num(item.history.over(range(days)).figures["sales"])
    arrivals = sales = None
    if has_orders:
        due = range(days + item.deliveries.lead_periods)
        arrivals = np.nan_to_num(item.past_orders.over(due).figures["arrivals"]) if item.past_orders else np.zeros(0)
    if has_rules:
        periods = range(min(item.history.first, 0), days)
        labels = files.calendar.dates(periods) if files.calendar.is_dated else list(map(files.calendar.label, periods))
        sales = pd.Series(item.history.over(periods).figures["demand"], labels, name=item.label)
    return Past(demand, arrivals, sales)
