"""`read_planner_files`: items, a forecast or a history, stock and open orders, joined item by item."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import floor, isfinite
from numbers import Integral, Real
from typing import Any

from ...calendars.calendar import Calendar
from ...calendars.holidays import Holidays
from ...errors import InputError
from ...parameters import HOURS
from ..cells import as_label
from ..formats.grids import Line
from ..frames.items.header import Header
from ..frames.items.remarks import summarise
from ..frames.items.rows import Row
from ..frames.items.sources import log_notes, rows_in
from ..frames.series_frame import SeriesFrame
from ..labels.kinds import CATALOGUE, FORECAST, HISTORY, ORDERS, STOCK, Kind
from ..labels.lexicon import kind_of_key, parameter_in
from ..layout.labelled_lines import Labelled
from ..layout.planner_sources import SizeCheck, tables_in
from ..layout.table import Table
from ..options import Reading, listed
from ..roles.assign import assign_roles
from ..roles.cautions import says_something
from ..roles.known_items import KnownItems
from .dated_rows import holidays_in, plans_by_item
from .forecasts import PlacedForecast
from .histories import PlacedHistory
from .item_records import records_among_items, records_by_item
from .joined_item import STAND_INS, Joiner, PlannerItem, Records
from .listed_items import ListedItem, items_of, list_items, with_series
from .matching import known_items
from .timing import Timing, hours_asked

_ANY_TERMS = {"order_cost": 1.0, "owned_holding_cost": 1.0}  # for a caller that wants only the series
_FIRST_ROWS = 20  # of a wide forecast, which show the figures that it has for each item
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
    holidays: Holidays = field(default_factory=Holidays)


def read_planner_files(
    items: Any,
    reading: Reading,
    *,
    forecast: Any = None,
    history: Any = None,
    stock: Any = None,
    on_order: Any = None,
    past_orders: Any = None,
    plans: Any = None,
    holidays: Any = None,
    start: Any = None,
    key: str | Iterable[str] | None = None,
    date_order: str | None = None,
    count_rows: bool = False,
    drivers: str | Iterable[str] | None = None,
    min_order_value: float | None = None,
    period: float | str | None = None,
    periods: int | None = None,
    needs_series: bool = True,
    needs_terms: bool = True,
    is_quiet: bool = False,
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
    plans, holidays
        A table of the drivers' coming values; and one of holidays, or a country's or region's code.
    start
        The date or label of the first period. The default is the period after the history's last, or after the
        forecast's last with an actual value, or else the forecast's first.
    key
        The labels of the columns that identify an item.
    date_order
        `day-first` or `month-first`, for dates that may be either.
    count_rows, drivers
        Whether each row of the history is one unit, and the labels of its columns that move the demand.
    min_order_value
        For the items whose row states none.
    period, periods
        The length of a period, in the items' unit of time or as a word, and how many of a forecast are needed.
    needs_series
        Whether items with nothing but their own demand are refused, unless `periods` is given.
    needs_terms
        Whether the items must have their costs.
    is_quiet
        Whether to log nothing.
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
    reading.count_rows, reading.drivers = bool(count_rows), listed(drivers)
    if not needs_terms:
        reading.overrides = _ANY_TERMS | reading.overrides
    check_size(1, periods or 1)
    warnings: list[str] = []
    try:
        sources = {FORECAST: forecast, HISTORY: history}
        tables = {
            kind: tables_in(each, kind, reading, check_size) for kind, each in sources.items() if each is not None
        }
        rows = _item_rows(items, tables, reading)
        has_series = bool(tables) or any(row.header.forecast for row in rows)
        if needs_series and not (has_series or periods):
            raise InputError(
                "There is no forecast: give one, or a column for each period among the items, or a number of periods "
                "to plan at each item's own demand."
            )
        if periods and not has_series:
            check_size(len({row.name or row.number for row in rows}), periods)
        time_units = {row.time_unit(reading.overrides) for row in rows if not row.faults}
        time_units = time_units or {reading.overrides.get("time_unit") or ""}
        listed_items, frames = _with_series(rows, tables, hours_asked(period, time_units), reading)
        given = [
            records_by_item(source, kind, listed_items, reading, warnings)
            for source, kind in ((stock, STOCK), (on_order, ORDERS), (past_orders, ORDERS))
        ]
        timing = Timing(frames.get(FORECAST), frames.get(HISTORY), start, period, time_units, reading)
        planned = plans_by_item(plans, listed_items, timing.calendar, reading, warnings)
        days_off = holidays_in(holidays, listed_items, reading)
        reading.check_options()
        summarise(rows, reading, carries=True)
        placed = _placed(frames, timing, len(listed_items), periods, start, check_size, reading)
    finally:
        if not is_quiet:
            log_notes(reading)
    if needs_terms:
        timing.tell_what_is_assumed()
    joiner = Joiner(*placed, timing, periods, reading)
    records = map(Records, *given, *records_among_items(listed_items, reading))
    joined = list(map(joiner.joined, listed_items, records))
    count = periods or max(len(item.forecast.periods) if item.forecast else 0 for item in joined)
    check_size(len(joined), count or 1)
    _warn_of_blanks(joined, reading)
    closed = _closed_periods(days_off, timing.calendar)
    if timing.calendar and timing.calendar.hours > HOURS["day"] and any(day.is_closed for day in days_off.listed):
        warnings.append("Closed days count only as holidays, as a period is longer than a day: use daily periods.")
    if any(own and item.forecast for item, own in zip(joined, planned, strict=True)):
        warnings.append("The plans do not change a forecast of your own: put their effect into it, or leave it out.")
    for item, own_plans in zip(joined, planned, strict=True):
        item.plans, item.deliveries = own_plans, replace(item.deliveries, holidays=closed)
        item.warnings += _of_unread_columns(item, has_stock=stock is not None, has_orders=on_order is not None)
        if item.min_order_value is None:
            item.min_order_value = min_order_value
        if item.forecast and (own := len(item.forecast.periods)) < count:
            item.warnings.append(f"The forecast for this item ends after {own} of the {count} periods.")
    warnings += [text for frame in frames.values() for text in frame.warnings]
    history_hours = frames[HISTORY].timeline.calendar.hours if HISTORY in frames else 0.0
    return PlannerFiles(joined, timing.calendar, count, list(dict.fromkeys(warnings)), history_hours, days_off)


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
    if names and not any(map(parameter_in, names)):  # None has a known word for the name, so the last is taken.
        reading.columns.setdefault("name", names[-1])


def _item_rows(source: Any, tables: dict[Kind, list[Table]], reading: Reading) -> list[Row]:
    """The rows of the items. They need no column for what a series gives."""
    if source is None:
        if not tables:
            raise InputError("There are no items: give them, or a forecast or a history that names them.")
        return []
    reading.kind_of_items, reading.may_hold_forecast = CATALOGUE, not tables
    reading.supplied |= {"demand"} if tables else set()
    for table in tables.get(FORECAST, ()):
        for cells in (table.labels, *(line.cells for line in table.lines[:_FIRST_ROWS])):
            reading.supplied |= Labelled(cells, FORECAST, reading).roles.keys() & STAND_INS.keys()
    if not (rows := rows_in(source, reading)):
        raise InputError("There are no items to plan.")
    return rows


def _with_series(
    rows: Sequence[Row], tables: dict[Kind, list[Table]], hours: float, reading: Reading
) -> tuple[list[ListedItem], dict[Kind, SeriesFrame]]:
    """The items, each with the numbers of its series, and the frame of each kind of series."""
    if not tables:
        items = list_items(rows, None, reading)
        return items, _own_forecast(items, hours, reading)
    items = []
    frames = {}
    for kind in list(tables):
        known = known_items([item.row for item in items] or rows)
        roles = [assign_roles(table, kind, reading, known) for table in tables.pop(kind)]
        frames[kind] = frame = SeriesFrame(roles, known, reading, hours)
        if not rows:
            items = items_of(frame, items)
        elif not items:
            items = list_items(rows, frame.series.columns, reading)
        if not (items := with_series(items, frame, reading)):
            raise InputError("There are only totals, and no items.", frame.source)
    return items, frames


def _own_forecast(items: Sequence[ListedItem], hours: float, reading: Reading) -> dict[Kind, SeriesFrame]:
    """The forecast that stands among the items. Each item's number stands in for its name."""
    lines: dict[Header, list[Line]] = {}
    for number, item in enumerate(items):
        own = [row for row in item.rows if row.has_forecast]
        for row in own if item.row.header.takes_rows else own[:1]:
            lines.setdefault(row.header, []).append(Line(row.number, [f"item {number}", *row.forecast]))
    if not lines:
        return {}
    tables = (
        Table(each.grid, ["sku", *(each.labels[at] for at in each.forecast_positions)], own)
        for each, own in lines.items()
    )
    frame = SeriesFrame([assign_roles(table, FORECAST, reading) for table in tables], KnownItems(), reading, hours)
    for number, item in enumerate(items):
        for series in frame.series.matching([f"item {number}"], []):
            item.series[FORECAST.what] = series
    return {FORECAST: frame}


def _placed(
    frames: dict[Kind, SeriesFrame],
    timing: Timing,
    items: int,
    periods: int | None,
    start: Any,
    check_size: SizeCheck,
    reading: Reading,
) -> tuple[PlacedForecast | None, PlacedHistory | None]:
    forecast = history = None
    if frame := frames.get(FORECAST):
        assert timing.calendar
        placed = timing.placed(frame)
        ahead = [index for index in frame.periods() if index >= placed.origin]
        if not ahead:
            text = (
                f"The forecast ends with {placed.calendar.when(frame.periods()[-1])}, before the plan's first period."
            )
            if HISTORY not in frames:
                raise InputError(f"{text} Give an earlier --start, or a newer forecast.", frame.source)
            frame.warnings.append(text)
        share = 1 if placed.is_alike else placed.calendar.hours / timing.calendar.hours
        check_size(items, periods or max(floor((len(ahead) - (share != 1)) * share), 1))
        forecast = PlacedForecast(
            frame,
            placed.calendar,
            placed.origin,
            periods and timing.own_count(placed, periods),
            reading,
            has_past=start is not None or HISTORY in frames or "actual" in frame.cells,
            may_have_gaps=HISTORY in frames,
        )
    if frame := frames.get(HISTORY):
        placed = timing.placed(frame)
        history = PlacedHistory(frame, placed.calendar, placed.origin, reading)
    return forecast, history


def _closed_periods(holidays: Holidays, calendar: Calendar | None) -> tuple[int, ...]:
    if not (calendar and calendar.is_dated and calendar.hours == HOURS["day"]):
        return ()
    return tuple(sorted({calendar.index(holiday.day) for holiday in holidays.listed if holiday.is_closed}))


def _of_unread_columns(item: PlannerItem, *, has_stock: bool, has_orders: bool) -> list[str]:
    """A warning for each column of stock or orders that was not read.

    To pass over such a column in silence would buy the same goods again.
    """
    header = item.row.header
    is_covered = {
        "quantity": has_stock or "opening_stock" in header.parameters,
        "arrivals": has_orders or item.arrivals.any(),
    }
    filled = (column for column in header.unread if says_something(as_label(item.row.cell(column.position))))
    return [column.reason for column in filled if not is_covered.get(column.name)]


def _is_blank(item: PlannerItem, name: str) -> bool:
    """An unreadable cell has a warning of its own."""
    is_given = item.instance is not None and name in item.instance.model_fields_set
    return not is_given and not as_label(item.row.cell(item.row.header.parameters[name])).strip("-")


def _warn_of_blanks(items: Sequence[PlannerItem], reading: Reading) -> None:
    """Goods are not free, so a blank among most items' prices is one that was forgotten."""
    for name in {"unit_cost", "price"} - reading.overrides.keys():
        own = [item for item in items if item.instance and name in item.row.header.parameters]
        blank = [item for item in own if _is_blank(item, name)]
        for item in blank if 2 * len(blank) <= len(own) else ():
            label = item.row.header.labels[item.row.header.parameters[name]] if item.row.header.labels else name
            item.warnings.append(
                f"{label!r} is blank, although other items have it, so {name} counts as 0: fill it in."
            )
