"""`read_planner_files`: items, a forecast or a history, stock and open orders, joined item by item."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import floor, isfinite
from numbers import Integral, Real
from typing import Any

from ...calendars.calendar import Calendar
from ...errors import InputError
from ..cells import as_label
from ..frames.items.header import Header
from ..frames.items.own_forecast import OwnSeries, own_series
from ..frames.items.rows import Row
from ..frames.items.sources import log_notes, rows_in
from ..frames.items.summary import summarise
from ..frames.records import Record
from ..labels.keys import kind_of_key
from ..labels.parameters import meaning
from ..layout.sources import SizeCheck, series_table, series_tables
from ..options import Reading
from ..planner.item_columns import by_header, min_order_value_in, unread_columns, unread_warnings, with_claims
from ..planner.record_tables import OrderVocabulary, StockVocabulary, records_by_item
from ..series.columns import SeriesVocabulary
from ..series.entries import Entries
from ..series.tables import SeriesTable
from .forecasts import Forecast
from .histories import History
from .joined_item import STAND_INS, Joiner, PlannerItem, Records
from .listed_items import ListedItem, items_of, list_items, with_series
from .supplies import records_among_items
from .timing import Timing, hours_asked

DATE_ORDERS = ("day-first", "month-first")


@dataclass
class PlannerFiles:
    """The `items`, in the order of their rows. Period 0 of the `calendar` is the plan's first.

    There is no calendar without a series or a start. `periods` is the number that was asked for, or else that of the
    longest forecast, or 0. The `warnings` hold for every item.
    """

    items: list[PlannerItem]
    calendar: Calendar | None
    periods: int
    warnings: list[str]
    history_hours: float = 0.0  # the length of the history's own periods, if it shows one


def read_planner_files(
    items: Any,
    reading: Reading,
    *,
    forecast: Any = None,
    history: Any = None,
    stock: Any = None,
    on_order: Any = None,
    past_orders: Any = None,
    start: Any = None,
    key: str | Iterable[str] | None = None,
    date_order: str | None = None,
    min_order_value: float | None = None,
    period: float | str | None = None,
    periods: int | None = None,
    needs_series: bool = True,
    check_size: SizeCheck = lambda items, periods: None,
) -> PlannerFiles:
    """Read a planner's tables, and join them item by item. What the user should know of the reading is logged.

    Parameters
    ----------
    items
        Any input of `solve_batch`, or `None` for an item for each series.
    reading
        The options on columns, units and formats.
    forecast, history
        Series in any layout: a file, a frame, a list of those, or lists and mappings. Without either, a forecast is
        looked for in the item file.
    stock, on_order, past_orders
        Lots on hand, open orders, and orders that were placed in the past: a file, a frame or a list of those.
    start
        The date or label of the first period. The default is the period after the history's last, or after the
        forecast's last with an actual value, or else the forecast's first.
    key
        The labels of the columns that identify an item.
    date_order
        `day-first` or `month-first`, for dates that may be either.
    min_order_value
        For the items whose row states none.
    period, periods
        The length of a period, in the items' unit of time or as a word, and how many of a forecast are needed.
    needs_series
        Whether items with nothing but their own demand are refused, unless `periods` is given.
    check_size
        It is called with the numbers of items and periods before the work on each item, and may refuse them.

    Returns
    -------
    PlannerFiles
        An item that cannot be used has an `error`, and costs no other.

    Raises
    ------
    InputError
        An option or a whole table cannot be used.

    Examples
    --------
    >>> costs = Reading(overrides={"order_cost": 5, "owned_holding_cost": 0.1})
    >>> files = read_planner_files(None, costs, history={"milk": {"2027-01-04": 3, "2027-01-05": 4, "2027-01-07": 5}})
    >>> files.calendar.label(0), files.items[0].history.first, files.items[0].history.figures["demand"]
    ('2027-01-08', -4, array([3., 4., 0., 5.]))
    """
    _take_options(reading, key, date_order, min_order_value, periods)
    check_size(1, periods or 1)
    try:
        tables = {
            what: series_tables(source, SeriesVocabulary(reading, is_history=what == "history"), check_size)
            for what, source in (("forecast", forecast), ("history", history))
            if source is not None
        }
        rows, within = _item_rows(items, tables, reading)
        if needs_series and not (tables or within or periods):
            raise InputError(
                "There is no forecast: give one, or a column for each period among the items, or a number of periods "
                "to plan at each item's own demand."
            )
        if periods and not (tables or within):
            check_size(len({row.name or row.number for row in rows}), periods)
        time_units = {row.time_unit(reading.overrides) for row in rows if not row.faults}
        time_units = time_units or {reading.overrides.get("time_unit") or ""}
        listed, entries = _matched(rows, within, tables, hours_asked(period, time_units), reading)
        warnings: list[str] = []
        given: list[list[list[Record]]] = [
            [[] for _ in listed] if source is None else records_by_item(source, kind(reading), listed, warnings)
            for source, kind in ((stock, StockVocabulary), (on_order, OrderVocabulary), (past_orders, OrderVocabulary))
        ]
        reading.check_options()
        summarise(rows, reading, carries=True)
        timing = Timing(entries.get("forecast"), entries.get("history"), start, period, time_units, reading)
        joiner = Joiner(
            *_matrices(entries, timing, len(listed), periods, start, check_size, reading), timing, periods, reading
        )
    finally:
        log_notes(reading)
    count = periods or max(map(joiner.end_of, listed))
    check_size(len(listed), count or 1)
    timing.tell_what_is_assumed()
    joined = list(
        _joined(listed, given, within, joiner, reading, has_stock=stock is not None, has_orders=on_order is not None)
    )
    for item in joined:
        own = min_order_value_in(item.row, item.warnings)
        item.min_order_value = min_order_value if own is None else own
        if item.forecast and len(item.forecast.periods) < count:
            item.warnings.append(
                f"The forecast for this item ends after {len(item.forecast.periods)} of the {count} periods."
            )
    warnings += [text for each in entries.values() for text in each.warnings]
    warnings += [text for each in within.values() for text in each.warnings]
    history_hours = entries["history"].timeline.calendar.hours if "history" in entries else 0.0
    return PlannerFiles(joined, timing.calendar, count, list(dict.fromkeys(warnings)), history_hours)


def check_amount(name: str, amount: Any) -> None:
    """An option that is money or space, and may be left out."""
    is_amount = isinstance(amount, Real) and isfinite(amount) and float(amount) >= 0 and not isinstance(amount, bool)
    if not (amount is None or is_amount):
        raise InputError(f"{name} must be a finite number at least 0, not {amount!r}.")


def _take_options(reading: Reading, key: Any, date_order: Any, min_order_value: Any, periods: Any) -> None:
    if periods is not None and (isinstance(periods, bool) or not isinstance(periods, Integral) or int(periods) < 1):
        raise InputError(f"periods must be a whole number at least 1, not {periods!r}.")
    check_amount("min_order_value", min_order_value)
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"date_order must be day-first or month-first, not {date_order!r:.60}.")
    reading.day_first = None if date_order is None else date_order == "day-first"
    labels = key if isinstance(key, Iterable) and not isinstance(key, str) else [key]
    reading.key = [part.strip() for label in labels for part in as_label(label).split(",") if part.strip()]
    names = [label for label in reading.key if not kind_of_key(label)]
    if names and not any(map(meaning, names)):  # None has a known word for the name, so the last is taken.
        reading.columns.setdefault("name", names[-1])


def _item_rows(
    source: Any, tables: dict[str, list[SeriesTable]], reading: Reading
) -> tuple[list[Row], dict[Header, OwnSeries]]:
    """With the forecast that each of their headers holds, if no other series is given."""
    if source is None:
        if not tables:
            raise InputError("There are no items: give them, or a forecast or a history that names them.")
        return [], {}
    source = list(source) if isinstance(source, Iterator) else source
    before = set(reading.supplied), [*reading.notes], [*reading.remarks]
    figures = {figure for own in tables.values() for table in own for figure in table.figures}
    reading.supplied |= {"demand"} | (figures & STAND_INS.keys())
    if not (rows := with_claims(rows_in(source, reading), reading)):
        raise InputError("There are no items to plan.")
    if tables:
        return rows, {}
    vocabulary = SeriesVocabulary(reading)
    within = {
        header: found for header, own in by_header(rows).items() if (found := own_series(header, own, vocabulary))
    }
    if not within:  # Each item needs its own demand after all, and what is said of a file depends on that.
        reading.supplied, reading.notes, reading.remarks = before
        rows = with_claims(rows_in(source, reading), reading)
    return rows, within


def _matched(
    rows: Sequence[Row],
    within: dict[Header, OwnSeries],
    tables: dict[str, list[SeriesTable]],
    hours: float,
    reading: Reading,
) -> tuple[list[ListedItem], dict[str, Entries]]:
    """The items, each with the numbers of its series, and the entries of each kind of series."""
    if not tables:
        items = list_items(rows, within, None, reading)
        return items, {"forecast": _entries_within(items, within, hours, reading)} if within else {}
    items = []
    found = {}
    for what, own in tables.items():
        known = [item.row for item in items] or rows
        found[what] = entries = Entries(own, known, reading, hours, is_history=what == "history")
        if not rows:
            items = items_of(entries, items)
        elif not items:
            items = list_items(rows, {}, entries.matching.columns, reading)
        if not (items := with_series(items, entries, reading)):
            raise InputError("There are only totals, and no items.", entries.source)
    return items, found


def _entries_within(
    items: Sequence[ListedItem], within: dict[Header, OwnSeries], hours: float, reading: Reading
) -> Entries:
    members: dict[Header, list[tuple[int, Row]]] = {}
    for number, item in enumerate(items):
        own = [row for row in item.rows if row.header in within and within[row.header].is_in(row)]
        for row in own if own and within[own[0].header].takes_rows else own[:1]:
            members.setdefault(row.header, []).append((number, row))
    vocabulary = SeriesVocabulary(reading)
    tables = [series_table(within[header].table(header, rows), vocabulary) for header, rows in members.items()]
    entries = Entries(tables, [], reading, hours, is_history=False)
    for number, item in enumerate(items):
        for series in entries.matching.groups_of(item.row, str(number)):
            item.series["forecast"] = series
    return entries


def _matrices(
    entries: dict[str, Entries],
    timing: Timing,
    items: int,
    periods: int | None,
    start: Any,
    check_size: SizeCheck,
    reading: Reading,
) -> tuple[Forecast | None, History | None]:
    forecast = history = None
    if own := entries.get("forecast"):
        assert timing.calendar
        placed = timing.placed(own)
        ahead = [index for index in own.periods() if index >= placed.origin]
        if not ahead:
            text = f"The forecast ends with {placed.calendar.when(own.periods()[-1])}, before the plan's first period."
            if "history" not in entries:
                raise InputError(f"{text} Give an earlier --start, or a newer forecast.", own.source)
            own.warnings.append(text)
        share = 1 if placed.is_alike else placed.calendar.hours / timing.calendar.hours
        check_size(items, periods or max(floor((len(ahead) - (share != 1)) * share), 1))
        forecast = Forecast(
            own,
            placed.calendar,
            placed.origin,
            periods and timing.own_count(placed, periods),
            reading,
            has_past=start is not None or "history" in entries or "actual" in own.cells,
            may_have_gaps="history" in entries,
        )
    if own := entries.get("history"):
        placed = timing.placed(own)
        history = History(own, placed.calendar, placed.origin, reading)
    return forecast, history


def _joined(
    listed: Sequence[ListedItem],
    given: Sequence[Sequence[list[Record]]],
    within: dict[Header, OwnSeries],
    joiner: Joiner,
    reading: Reading,
    *,
    has_stock: bool,
    has_orders: bool,
) -> Iterator[PlannerItem]:
    """`given` has each item's stock, open orders and past orders from tables of their own."""
    unread = {header: unread_columns(header) for header in {item.row.header for item in listed}}
    by_rows = {header for header, series in within.items() if series.takes_rows}
    for each, *records in zip(listed, *given, *records_among_items(listed, by_rows, reading), strict=True):
        header = each.row.header
        item = joiner.joined(each, Records(*records), ignores_demand=header in within and within[header].is_long)
        on_hand, on_order = unread[header]
        item.warnings += unread_warnings(
            each.row, [] if has_stock else on_hand, [] if has_orders or item.arrivals.any() else on_order
        )
        yield item
