"""Each item and its forecast as a `Problem`."""

import logging
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import isclose
from numbers import Integral
from statistics import fmean
from typing import Any

from ..errors import InputError
from ..files.cells import as_label
from ..files.items.rows import Row
from ..files.items.sources import log_notes, read_rows
from ..files.options import Reading, listing
from ..files.series.calendars import Calendar
from ..files.series.columns import figure_named
from ..files.series.forecasts import Forecast, ItemSeries, SeriesRules, read_forecast
from ..files.series.matching import ListedItem, forecast_within_items, match_series
from ..files.units import HOURS, Basis, Quantity, convert, parse_unit, period_name
from .problem import MAX_PERIODS, Problem, check_periods, check_size, figure_fault

_log = logging.getLogger(__name__)

_LEAST = sys.float_info.min  # An instance needs a demand above 0.
# An item may leave these to its forecast. Until its units are known, values that conflict with nothing serve.
_STAND_INS = {"demand": _LEAST, "order_cost": 1.0, "unit_cost": 1e12}
_OTHER_LENGTH = 4  # A demand so many times off is as a week's to a month's.
_SAME_LENGTH = 0.02  # A month may be taken for 30 days.


@dataclass
class Item(ListedItem):
    """It has its `problem`, or else an `error`."""

    problem: Problem | None = None
    min_order_value: float | None = None
    order_dates: list[date] = field(default_factory=list)  # when to order for each period of delivery


@dataclass
class Catalogue:
    items: list[Item]
    calendar: Calendar | None
    warnings: list[str]


def read_catalogue(source: Any, forecast: Any, period: Any, periods: int | None, reading: Reading) -> Catalogue:
    if periods is not None:
        if isinstance(periods, bool) or not isinstance(periods, Integral):
            raise InputError(f"periods must be a whole number at least 1, not {periods!r}.")
        check_periods(periods)
    source = list(source) if isinstance(source, Iterator) else source
    rules = series_rules(periods)
    found = (
        forecast_within_items(source, reading, rules) if forecast is None else read_forecast(forecast, reading, rules)
    )
    if found is None and periods is None:
        raise InputError(
            "There is no forecast: give one, or a column for each period among the items, or a number of periods "
            "to plan at each item's own demand."
        )
    if found:
        reading.supplied |= {name for series in found.series.values() for name in series.columns if name in _STAND_INS}
    rows = read_rows(source, reading)
    items = [Item(row, row.name or (f"item {at}" if len(rows) > 1 else "")) for at, row in enumerate(rows, start=1)]
    try:
        if not rows:
            raise InputError("There are no items to schedule.")
        if found and forecast is not None:
            matched = match_series(items, found, reading)
        else:
            matched = [found.series.get(row.place) if found else None for row in rows]
    finally:
        log_notes(reading)
    lengths = [len(series.columns["demand"]) for series in matched if series and not series.faults]
    count = periods or max(lengths, default=1)
    check_size(len(items), count)
    for item, series in zip(items, matched, strict=True):
        try:
            if not item.error:
                item.problem = _problem(item, series, found, reading.overrides, period, count)
                item.warnings += _undated_orders(item.row, item.problem, reading)
        except InputError as error:
            item.error = InputError(error.problems, error.place or item.row.place)
    if found and period is None:
        _tell_what_is_assumed(found.calendar.hours, {item.problem.item.time_unit for item in items if item.problem})
    return Catalogue(items, found and found.calendar, found.warnings if found else [])


def series_rules(periods: int | None = None) -> SeriesRules:
    return SeriesRules(periods, MAX_PERIODS, check_periods, figure_fault)


def _tell_what_is_assumed(hours: float, time_units: set[str | None]) -> None:
    if hours and None in time_units:
        unit = period_name(hours)
        _log.warning("Without a time_unit, an item's times and rates are taken to go by the %s.", unit)
    elif not hours and (units := listing(sorted(filter(None, time_units)))):
        _log.warning("The periods show no length, so each is taken as one %s. --period sets another.", units)


def _problem(
    item: Item,
    series: ItemSeries | None,
    forecast: Forecast | None,
    overrides: Mapping[str, Any],
    period: Any,
    count: int,
) -> Problem:
    if series and forecast:
        if series.faults:
            raise InputError(series.faults, forecast.source)
        if (own := len(series.columns["demand"])) < count:
            item.warnings.append(f"The forecast for this item ends after {own} of the {count} periods.")
        return _with_series(item, series, forecast, overrides, period)
    if forecast and "demand" in _missing(item.row, overrides):
        raise InputError("The forecast has nothing for this item, and it has no demand of its own.")
    instance = item.row.instance(overrides, item.warnings)
    length = period_length(period, instance.time_unit, forecast, item.warnings)
    if forecast:
        item.warnings.append("The forecast has nothing for this item, so its own demand was used.")
    return Problem.of(instance, length, {"demand": [instance.demand * length] * count})


def _with_series(
    item: Item, series: ItemSeries, forecast: Forecast, overrides: Mapping[str, Any], period: Any
) -> Problem:
    """Where the item lacks a figure that its forecast has in every period, their mean stands in."""
    lacking = [name for name in _missing(item.row, overrides) if None not in series.columns.get(name, [None])]
    draft = item.row.instance({**overrides, **{name: _STAND_INS[name] for name in lacking}})
    length = period_length(period, draft.time_unit, forecast, item.warnings)
    hours = length * HOURS[draft.time_unit] if draft.time_unit else forecast.calendar.hours
    warnings = list(series.warnings)
    columns = {
        name: [_converted(name, cell, draft.pack_size, hours, warnings) for cell in cells]
        for name, cells in series.columns.items()
    }
    if outranked := [name for name in overrides if name != "demand" and set(columns.get(name, ())) - {None}]:
        warnings.append(f"The forecast gives {listing(outranked)} by period, which outranks the value that was set.")
    is_assumed = period is None and draft.time_unit and not forecast.calendar.hours and "demand" not in lacking
    if is_assumed and not draft.demand / _OTHER_LENGTH < fmean(columns["demand"]) < draft.demand * _OTHER_LENGTH:
        warnings.append(
            f"Each period was taken as one {draft.time_unit}, but the forecast is far from the item's own demand in "
            "that time: give period, such as week."
        )
    item.warnings += dict.fromkeys(warnings)
    means = {name: fmean(columns[name]) / (length if name == "demand" else 1) or _LEAST for name in lacking}
    return Problem.of(item.row.instance({**overrides, **means}, item.warnings), length, columns)


def _undated_orders(row: Row, problem: Problem, reading: Reading) -> list[str]:
    """An item file's "On Order" does not say when it comes. To pass over it in silence would buy it again."""
    if any(now.arrivals for now in problem.periods.values()):
        return []
    return [
        f"{label!r} was not used, as it has no date: give it as arrivals in the forecast, in the period when it comes."
        for label in row.header.unused()
        if figure_named(label, reading) == "arrivals" and as_label(row.cell(row.header.carried[label])).strip("0.-")
    ]


def _missing(row: Row, overrides: Mapping[str, Any]) -> list[str]:
    """The figures that the row needs and lacks, of those that it may leave to its forecast."""
    try:
        row.instance(overrides)
    except InputError as error:
        missing = {fault.parameter for fault in error.problems if fault.kind == "missing"}
        return [name for name in _STAND_INS if name in missing]
    return []


def _converted(name: str, figure: Any, pack_size: float | None, hours: float, warnings: list[str]) -> Any:
    """In the item's own units, and for one period of so many `hours`."""
    if not isinstance(figure, Quantity):
        return figure
    value, unit = figure
    if unit.hours:
        if not hours:
            raise InputError(f"{name} is a rate in the forecast, but a period has no known length: give a time_unit.")
        value *= hours / unit.hours
    try:
        return convert(name, Quantity(value, unit._replace(hours=0)), Basis(pack_size=pack_size))
    except ValueError:
        warnings.append(f"The forecast counts by the {unit.measure}, which was taken as the item's own unit.")
        return value


def period_length(period: Any, time_unit: str | None, forecast: Forecast | None, warnings: list[str]) -> float:
    """A period in the item's unit of time: as given, or as the forecast's labels show, or else 1."""
    hours = forecast.calendar.hours if forecast else 0
    unit = HOURS.get(time_unit or "", 0)
    if isinstance(period, str):
        if not (word := parse_unit(period)) or not word.hours:
            raise InputError(f"period must be a number, or a word such as week, not {period!r}.")
        if not unit:
            raise InputError(f"period is a {period}, and the item's time_unit is not stated: give it.")
        period = word.hours / unit
    if period is None:
        return hours / unit if hours and unit else 1.0
    check_periods(1, period)
    if hours and unit and not isclose(period * unit, hours, rel_tol=_SAME_LENGTH):
        warnings.append(
            f"period is {period:g} {time_unit}s, but the forecast goes by the {period_name(hours)}, "
            f"which is {hours / unit:.4g}: leave period out to use that."
        )
    return float(period)
