"""`reorder`: today's orders for a catalogue, from its sales history and its stock."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, Unpack

from ..errors import InputError, PlanWarning
from ..files.join.planner import PlannerFiles, read_planner_files
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..runtime.progress import Progress, Reporter
from ..runtime.workers import Workers
from .alerts import alerts_of
from .ordering.explaining import OrderLine, lines_of_today
from .reports.order_frames import collect
from .reports.order_sheet import Reorder
from .shelf_catalogue import OrderingTask, catalogue_of


@shows_reading_keywords
def reorder(
    items: Any = None,
    history: Any = None,
    forecast: Any = None,
    stock: Any = None,
    on_order: Any = None,
    start: Any = None,
    *,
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
) -> Reorder:
    """Find today's order for each item: the one with the least expected cost, given its lots and its open orders.

    Each table is a file, a frame or a list of those, in the user's own words.

    Parameters
    ----------
    items
        An `Instance`, or any input of `solve_batch`. Without it, the series name the items and `overrides` gives
        their parameters.
    history
        Past sales, in any layout of a forecast or as single transactions. The coming demand is estimated from them.
    forecast
        A forecast of your own, with its standard deviation or interval if it has one. It takes precedence.
    stock
        The lots on hand: name, quantity, and expiry (the last date of sale) or age.
    on_order
        The open orders: name, date of arrival and quantity.
    start
        Today's date. The default is the period after the history's last, or else the forecast's first.
    drivers
        The labels of the history's columns that move the demand and are known in advance. A price or a promotion is
        one without being named.
    plans
        Their coming values: a name if any, a date or a first and a last date, and the drivers. Without a plan, the
        regular price and no promotion are assumed.
    holidays
        A country or region such as `DE-BY`, or a table of dates with a name and whether the shop is closed.
    key
        The labels of the columns that identify an item, such as `["Store", "SKU"]`.
    date_order
        `day-first` or `month-first`, for a date such as 04/01/2027 that the others do not settle.
    period
        The time between two reviews, as a word such as `week`. The default is what the dates show.
    count_rows
        Whether each row of the history is one unit sold, as in a till's log without quantities.
    by
        The label of the column that groups the items, such as the supplier, or a list of several.
    min_order_value
        The least that a group's order is worth, for the items whose row states none.
    space
        The size of a warehouse that the items' owned stock shares.
    progress
        A function such as `print`, which is told how many items are `done`.
    jobs, executor
        The number of processes, or an executor such as Dask's.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    Reorder
        Its `orders` explain themselves. An item that cannot be used gets a status and a message, and costs no other.

    Raises
    ------
    InputError
        If an option or a whole table cannot be used, or if the only item cannot.

    Examples
    --------
    >>> bread = {"name": "bread", "order_cost": 0, "owned_holding_cost": 0, "unit_cost": 1, "price": 4, "shelf_life": 1}
    >>> today = reorder([bread], history={"bread": [18, 22, 19, 25, 21, 17, 20, 23] * 10})
    >>> today.orders[["name", "order_quantity", "expected_demand"]].round()
        name  order_quantity  expected_demand
    0  bread            22.0             21.0
    """
    if items is None and history is None and forecast is None:
        raise InputError("There is nothing to order for: give the items, and their sales history or a forecast.")
    tables = {"history": history, "forecast": forecast, "stock": stock, "on_order": on_order}
    tables |= {"drivers": drivers, "plans": plans, "holidays": holidays}
    options = {"start": start, "key": key, "date_order": date_order, "min_order_value": min_order_value}
    with Workers(jobs, executor) as workers:
        files = read_planner_files(
            items, Reading(**keywords), period=period, count_rows=count_rows, needs_series=False, **tables, **options
        )
        if start is None:
            _warn_of_a_closed_day(files)
        reporter = Reporter(progress, len(files.items))
        catalogue = catalogue_of(files, 1, space, by, reporter)
        for at, shelf in catalogue.shelves.items():  # A status holds for today, and not for a back-test's past.
            shelf.is_discontinued = files.items[at].is_discontinued(files.calendar)
        lines = catalogue.run(_lines, lambda item: None, workers, reporter)
    alerts = alerts_of(catalogue, lines, has_start=start is not None, has_stock=stock is not None)
    result = collect(catalogue, lines, alerts)
    if result.message:
        warnings.warn(result.message, PlanWarning, stacklevel=2)
    return result


def _warn_of_a_closed_day(files: PlannerFiles) -> None:
    """A history that ends on a Saturday is more likely to be run on Monday than on Sunday."""
    closed = {day for item in files.items for day in item.deliveries.closed}
    if closed and files.calendar and (today := files.calendar.date(0)).day_of_week in closed:
        files.warnings.append(
            f"Today was taken to be {today:%A, %Y-%m-%d}, the day after the last sales, when the shop is closed. "
            "If you are ordering on a later day, give that date with --start."
        )


def _lines(task: OrderingTask) -> list[list[OrderLine]]:
    return lines_of_today(task.shelves, task.space)
