"""One item with all that the tables say of it, in its own units."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ...calendars.calendar import Calendar
from ...calendars.deliveries import Deliveries
from ...calendars.resampling import Series
from ...errors import InputError
from ...instance import Instance
from ...parameters import HOURS
from ...periodic import ROUNDING, OpeningLot
from ..cells import as_label, read_stated
from ..frames.items.rows import Row
from ..frames.keyed_rows import Key, shown
from ..frames.records import Record
from ..labels.statuses import says_discontinued
from ..options import Reading, listing
from ..units import NO_UNIT, WORKING_DAY, Quantity, period_name, without_unit
from .dated_rows import DriverPlan
from .forecasts import PlacedForecast
from .histories import PlacedHistory, as_a_model_sees_them
from .listed_items import ListedItem
from .placed_series import PlacedSeries
from .supplies import Supplies
from .timing import Timing

_LEAST = sys.float_info.min  # An instance needs a demand above 0.
# An item may leave these to its series. Until its units are known, values that conflict with nothing serve.
STAND_INS = {"demand": _LEAST, "order_cost": 1.0, "unit_cost": 1e12}
_OTHER_LENGTH = 4  # A demand so many times off is as a week's to a month's.
_MOST_WARNINGS = 12


@dataclass
class PlannerItem:
    """One item of a planner's tables. Periods are those of the shared calendar, where 0 is the plan's first.

    Attributes
    ----------
    row, name, key
        Its first row in the item file, with any store that a series gave it; its name; and its identifying values.
    error
        What keeps it from being planned. The fields below are then not to be used.
    instance
        Its parameters. The `stand_ins` among them are the means of its forecast, or of its history before period 0.
    length
        A period, in the item's unit of time.
    forecast
        From period 0: `demand`, any other figures by period with NaN for the item's own, and any `demand_sd`, or
        `lower` and `upper` at the `level`. Only beside a history may its demand have NaN.
    past
        The forecast's periods before 0, where `demand` is the fitted value, and `actual` what was sold.
    history
        `demand`, with NaN where it is unknown, `sales` as recorded, the marks `out_of_stock`, any
        `hours_out_of_stock`, and the drivers. It goes on past period 0 if the start lies within it.
    lots, arrivals, past_orders
        What is on hand; what is on order, for each period from 0 to the last that has any; and the `arrivals` of the
        orders that were placed in the past.
    deliveries
        Which periods can take a delivery, and when each must be ordered.
    plans
        The values that its drivers will have.
    overdue
        The units on order that should have come already. They are among the arrivals of period 0.
    """

    row: Row
    name: str
    key: Key
    error: InputError | None = None
    warnings: list[str] = field(default_factory=list)
    instance: Instance | None = None
    stand_ins: tuple[str, ...] = ()
    length: float = 1.0
    forecast: Series | None = None
    level: float | None = None
    past: Series | None = None
    history: Series | None = None
    lots: tuple[OpeningLot, ...] = ()
    arrivals: np.ndarray = field(default_factory=lambda: np.zeros(0))
    past_orders: Series | None = None
    deliveries: Deliveries = field(default_factory=lambda: Deliveries(None, 0))
    min_order_value: float | None = None
    plans: Sequence[DriverPlan] = ()
    overdue: float = 0.0

    @property
    def label(self) -> str:
        """The item's name, after any store, as in "north/bread"."""
        return shown(self.key)

    def is_discontinued(self, calendar: Calendar | None) -> bool:
        today = calendar.date(0) if calendar and calendar.is_dated else None
        cells = ((label, as_label(self.row.cell(at))) for label, at in self.row.header.carried.items())
        return any(says_discontinued(label, text, today) for label, text in cells)


class Records(NamedTuple):
    """An item's rows of each kind. Those among the items count where it has none in a table of their own."""

    stock: Sequence[Record]
    on_order: Sequence[Record]
    past_orders: Sequence[Record]
    lots_among_items: Sequence[Record]
    orders_among_items: Sequence[Record]


class Joiner:
    """It joins each item with its series, lots and orders.

    `count` is the number of periods that the plan has, if that is fixed.
    """

    def __init__(
        self,
        forecast: PlacedForecast | None,
        history: PlacedHistory | None,
        timing: Timing,
        count: int | None,
        reading: Reading,
    ) -> None:
        self._forecast = forecast
        self._timing = timing
        self._overrides = reading.overrides
        self._tables: dict[str, PlacedSeries] = {table.frame.what: table for table in (forecast, history) if table}
        self._resamplers = {
            what: timing.resampler(timing.placed(table.frame), table.periods) for what, table in self._tables.items()
        }
        self._count = count

    def joined(self, listed: ListedItem, records: Records) -> PlannerItem:
        item = PlannerItem(listed.row, listed.name, listed.key, listed.error, [*listed.warnings])
        try:
            if not item.error:
                self._add_series(item, listed)
                self._add_supplies(item, records)
        except InputError as error:
            item.error = InputError(error.problems, error.place or listed.row.place)
        item.min_order_value = _min_order_value(item.row, item.warnings)
        distinct = list(dict.fromkeys(item.warnings))
        item.warnings = distinct[:_MOST_WARNINGS]
        if distinct[_MOST_WARNINGS:]:
            item.warnings.append(f"... and {len(distinct) - _MOST_WARNINGS:,} more warnings.")
        return item

    def _add_series(self, item: PlannerItem, listed: ListedItem) -> None:
        row, timing, overrides = listed.row, self._timing, self._overrides
        is_of_first_period = row.header.forecast and row.header.forecast.is_long
        missing = _missing(row, {**overrides, "demand": None} if is_of_first_period else overrides, timing.unit)
        if self._tables and not listed.series:
            nothing = f"The {' or '.join(self._tables)} has nothing for this item"
            if "demand" in missing:
                raise InputError(f"{nothing}, and it has no demand of its own.")
            item.warnings.append(f"{nothing}, so its own demand was used.")
        lacking = [name for name in missing if any(name in self._tables[what].frame.cells for what in listed.series)]
        draft = row.instance({**overrides, **{name: STAND_INS[name] for name in lacking}}, hours=timing.unit)
        item.length = timing.length(draft.time_unit, item.warnings)
        if "history" in listed.series:
            sold = self._own("history", listed, draft, item)
            item.history = Series(sold.first, as_a_model_sees_them(sold.figures))
        if self._forecast and "forecast" in listed.series:
            self._add_forecast(item, listed, draft, is_own_demand="demand" not in lacking)

        means = {name: mean for name in lacking if (mean := _mean(name, item)) is not None}
        item.stand_ins = tuple(means)
        working_days = self._working_days(row)
        counted = {} if working_days is None else {"lead_time": working_days * item.length}
        item.instance = row.instance({**overrides, **means, **counted}, item.warnings, timing.unit)
        closed = {day for what, series in listed.series.items() for day in self._tables[what].closed[series]}
        item.deliveries = Deliveries.of(
            item.instance, item.length, timing.calendar, tuple(sorted(closed)), working_days, item.warnings
        )

    def _own(self, what: str, listed: ListedItem, draft: Instance, item: PlannerItem) -> Series:
        table, resampler, series = self._tables[what], self._resamplers[what], listed.series[what]
        hours = item.length * self._timing.unit_of(draft.time_unit) if resampler.is_alike else 0
        figures = table.figures(series, draft.pack_size, hours or table.calendar.hours, item.warnings)
        if isinstance(table, PlacedForecast) and not resampler.is_alike:
            figures["demand"][table.ends[series] - table.periods.start :] = 0
        return resampler(figures, keeps_last_part=what == "forecast")

    def _add_forecast(self, item: PlannerItem, listed: ListedItem, draft: Instance, *, is_own_demand: bool) -> None:
        assert self._forecast and self._timing.calendar
        series = self._own("forecast", listed, draft, item)
        last, is_whole = self._resamplers["forecast"].end(int(self._forecast.ends[listed.series["forecast"]]))
        count = self._count or last
        item.forecast = series.over(range(count))
        item.past = series.over(range(series.first, 0)) if series.first < 0 else None
        item.level = self._forecast.frame.level
        figures = item.forecast.figures
        figures.pop("actual", None)
        item.arrivals = np.trim_zeros(np.nan_to_num(figures.pop("arrivals", np.zeros(0))), "b")
        if not is_whole and last <= count:
            calendar = self._timing.calendar
            item.warnings.append(f"The forecast covers only a part of the last {period_name(calendar.hours)}.")
        given = [name for name in self._overrides if name in figures and not np.isnan(figures[name]).all()]
        if outranked := [name for name in given if not name.startswith("demand")]:
            item.warnings.append(
                f"The forecast gives {listing(outranked)} by period, which outranks the value that was set."
            )
        is_near = draft.demand / _OTHER_LENGTH < figures["demand"].mean() < draft.demand * _OTHER_LENGTH
        if self._timing.is_assumed and draft.time_unit and is_own_demand and not is_near:
            item.warnings.append(
                f"Each period was taken as one {draft.time_unit}, but the forecast is far from the item's own demand "
                "in that time: give period, such as week."
            )

    def _working_days(self, row: Row) -> int | None:
        """The working days of the lead time, if it is stated so and the periods are dated days.

        Otherwise five of them make a week.
        """
        calendar = self._timing.calendar
        if not (calendar and calendar.is_dated and calendar.hours == HOURS["day"]):
            return None
        stated = row.stated(self._overrides).get("lead_time")
        if stated and stated.unit.hours == WORKING_DAY and 0 <= stated.value < np.inf:
            return ceil(stated.value - ROUNDING)
        return None

    def _add_supplies(self, item: PlannerItem, records: Records) -> None:
        assert item.instance
        hours = self._timing.unit_of(item.instance.time_unit)
        supplies = Supplies(item.instance, hours, self._timing.calendar, item.warnings)
        own_lots = list(records.lots_among_items)
        if "opening_stock" in self._overrides:  # It replaces the column, but the row's expiry date still holds.
            stock = {"quantity": Quantity(item.instance.opening_stock, NO_UNIT)}
            own_lots = [record._replace(values=record.values | stock) for record in own_lots[:1]]
        if records.stock or own_lots:
            item.lots = supplies.lots(records.stock or own_lots, is_own_table=bool(records.stock))
        else:
            item.lots = supplies.own_lot()
        orders = records.on_order or records.orders_among_items
        if arrivals := supplies.arrivals(orders, item.deliveries, is_own_table=bool(records.on_order)):
            if item.arrivals.any():
                item.warnings.append("The forecast has arrivals too, and they were added to the open orders.")
            item.arrivals = np.pad(item.arrivals, (0, max(max(arrivals) + 1 - len(item.arrivals), 0)))
            item.arrivals[list(arrivals)] += list(arrivals.values())
        item.overdue = supplies.overdue
        if past := supplies.arrivals(records.past_orders, item.deliveries, is_own_table=True, are_past=True):
            periods = range(min(past), max(past) + 1)
            item.past_orders = Series(periods.start, {"arrivals": np.array([past.get(at, 0.0) for at in periods])})


def _min_order_value(row: Row, warnings: list[str]) -> float | None:
    if not (column := row.header.claimed.get("min_order_value")):
        return None
    cell = row.cell(column.position)
    with suppress(TypeError, ValueError):
        value = read_stated("order_cost", cell, row.header.decimal)  # It is money too.
        value = without_unit(value)
        if value is None or (not isinstance(value, bool) and 0 <= float(value) < np.inf):
            return None if value is None else float(value)
    warnings.append(f"min_order_value was not used: it must be a number at least 0, not {as_label(cell)!r:.60}.")
    return None


def _missing(row: Row, overrides: Mapping[str, Any], hours: float) -> list[str]:
    """The figures that the row needs and lacks, of those that it may leave to its series."""
    try:
        row.instance(overrides, hours=hours)
    except InputError as error:
        missing = {fault.parameter for fault in error.problems if fault.kind == "missing"}
        return [name for name in STAND_INS if name in missing]
    return []


def _mean(name: str, item: PlannerItem) -> float | None:
    """A cost stands in only if each period that can take a delivery, or has any demand, has one."""
    figures = item.forecast.figures if item.forecast else {}
    if name != "demand":
        is_known = ~np.isnan(figures[name]) if name in figures else np.zeros(1, bool)
        if not is_known.any() or (figures["demand"][~is_known] != 0).any():
            return None
        return float(figures[name][is_known].mean()) or _LEAST
    sold = item.history.over(range(min(item.history.first, 0), 0)).figures if item.history else {}
    for demand in (each["demand"] for each in (figures, sold) if each):
        if not np.isnan(demand).all():
            return float(np.nanmean(demand)) / item.length or _LEAST
    return _LEAST
