"""The items, each joined with its forecast."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import isclose
from numbers import Integral
from statistics import fmean
from typing import Any
from unicodedata import normalize

from ..errors import InputError
from ..files.cells import as_label
from ..files.items.rows import Row
from ..files.items.sources import read_rows, read_with_notes
from ..files.labels.periods import names_a_period
from ..files.options import Reading, listing
from ..files.series.calendars import Calendar
from ..files.series.columns import annotated_periods, figure_named
from ..files.series.forecasts import Forecast, Series, assemble, read_forecast
from ..files.series.tables import Entry, Table
from ..files.units import HOURS, Basis, Quantity, convert, parse_unit, period_name
from ..instance import suggestion
from .problem import Problem, check_periods

_LEAST = sys.float_info.min  # An instance needs a demand above 0.
# An item may leave these to its forecast. Until its units are known, values that conflict with nothing serve.
_STAND_INS = {"demand": _LEAST, "order_cost": 1.0, "unit_cost": 1e12}
_OTHER_LENGTH = 4  # A demand so many times off is as a week's to a month's.
_SAME_LENGTH = 0.02  # A month may be taken for 30 days.


@dataclass
class Item:
    """A row of input, with its `problem` or the `error` that keeps it from having one."""

    row: Row
    name: str
    problem: Problem | None = None
    error: InputError | None = None
    warnings: list[str] = field(default_factory=list)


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
    found = _within_items(source, reading, periods) if forecast is None else read_forecast(forecast, reading, periods)
    if found is None and periods is None:
        raise InputError(
            "There is no forecast: give one, or a column for each period among the items, or a number of periods "
            "to plan at each item's own demand."
        )
    if found:
        reading.supplied |= {name for series in found.series.values() for name in series.columns if name in _STAND_INS}
    rows = read_with_notes(source, reading)
    if not rows:
        raise InputError("There are no items to schedule.")
    items = [Item(row, row.name or f"item {at}" * (len(rows) > 1)) for at, row in enumerate(rows, start=1)]
    catalogue = Catalogue(items, found and found.calendar, list(found.warnings) if found else [])
    if found and forecast is None:
        matched: list[Series | None] = [found.series.get(row.place) for row in rows]
    else:
        matched = _matched(items, found, catalogue.warnings) if found else [None] * len(items)
    lengths = [len(series.columns["demand"]) for series in matched if series and not series.faults]
    count = periods or max(lengths, default=1)
    for item, series in zip(items, matched, strict=True):
        try:
            if not item.error:
                item.problem = _problem(item, series, found, reading.overrides, period, count)
                item.warnings += _undated_orders(item.row, item.problem, reading)
        except InputError as error:
            item.error = InputError(error.problems, error.place or item.row.place)
    if found and period is None:
        _tell_what_is_assumed(found.calendar.hours, {item.problem.item.time_unit for item in items if item.problem})
    return catalogue


def _tell_what_is_assumed(hours: float, time_units: set[str | None]) -> None:
    if hours and None in time_units:
        unit = period_name(hours)
        print(f"Without a time_unit, an item's times and rates are taken to go by the {unit}.", file=sys.stderr)
    elif not hours and (units := listing(sorted(filter(None, time_units)))):
        print(f"The periods show no length, so each is taken as one {units}. --period sets another.", file=sys.stderr)


def _within_items(source: Any, reading: Reading, periods: int | None) -> Forecast | None:
    """A column for each period among the items' own. Each row's forecast goes by its place."""
    trial = Reading(**reading.keywords())
    trial.supplied.add("demand")
    rows, entries, labels = read_rows(source, trial), [], {}
    for place, row in {row.place: row for row in rows}.items():
        if row.header not in labels:
            dated = (label for label in row.header.unused() if names_a_period(label))
            labels[row.header] = {row.header.carried[label]: label for label in dated}
        own = labels[row.header]
        if len(own) > 1 and any(as_label(row.cell(position)) for position in own):
            entries += [Entry(place, label, {"demand": row.cell(at)}) for at, label in own.items()]
    if not entries:
        return None
    reading.ignore += dict.fromkeys(label for own in labels.values() if len(own) > 1 for label in own.values())
    first, *_, last = next(own for own in labels.values() if len(own) > 1).values()
    reading.remarks.append(f"Read the columns {first} to {last} as the forecast.".replace(" 00:00:00", ""))
    decimal = next(row.header.decimal for row in rows if len(labels[row.header]) > 1)
    unused = (label for header, own in labels.items() for label in header.unused() if label not in own.values())
    return assemble(Table("", entries, decimal, warnings=annotated_periods(unused)), reading, periods)


def _matched(items: Sequence[Item], forecast: Forecast, warnings: list[str]) -> list[Series | None]:
    """Each item's series, by its name or else by another of its labels."""
    series = forecast.series
    if len(series) == 1 and len(items) == 1 and not (items[0].name and "" not in series):
        items[0].name = items[0].name or next(iter(series))
        return list(series.values())
    if list(series) == [""]:
        raise InputError(
            f"The forecast names no item, and there are {len(items):,}: give it a name column.", forecast.source
        )
    folded = {_folded(name): name for name in series if name}
    own_names = {item.row.name for item in items}
    chosen: list[str | None] = []
    for row in (item.row for item in items):
        labels = [row.name, *row.other_names]
        loose = (name for label in labels if (name := folded.get(_folded(label))) and name not in own_names)
        chosen.append(row.name if row.name and row.name in series else next(loose, None))
    taken = set(chosen)
    if stray := [name for name in series if name not in taken]:
        lacking = [item.name for item, name in zip(items, chosen, strict=True) if name is None]
        text = f"The forecast has names that match no item: {listing((repr(name) for name in stray), 10)}."
        text += _nearest(stray[0], lacking) if stray[0] else " Give every row a name."
        if len(stray) == len(series):
            raise InputError(f"{text} The items are: {listing((item.name for item in items), 10)}.", forecast.source)
        warnings.append(text)
    first_with: dict[str, Item] = {}
    for item, name in zip(items, chosen, strict=True):
        if name is None and (near := _nearest(item.name, stray)):
            item.error = InputError(f"The forecast has no item {item.name!r}.{near}", item.row.place)
        elif name is not None and (first := first_with.setdefault(name, item)) is not item:
            problem = f"{name!r} is also the name in {first.row.place}, which takes its forecast: rename one."
            item.error = InputError(problem, item.row.place)
    return [None if name is None else series[name] for name in chosen]


def _folded(name: str) -> str:
    """Two programs may differ in case, in how they store an accent, and in a code's leading zeros."""
    return name.lstrip("0") or "0" if name.isdecimal() else normalize("NFKC", name).casefold()


def _nearest(name: str, candidates: list[str]) -> str:
    return suggestion(name, candidates[:200])  # Beyond these it would be slow, and no slip.


def _problem(
    item: Item, series: Series | None, forecast: Forecast | None, overrides: Mapping[str, Any], period: Any, count: int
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
    length = _length(period, instance.time_unit, forecast, item.warnings)
    if forecast:
        item.warnings.append("The forecast has nothing for this item, so its own demand was used.")
    return Problem.of(instance, length, {"demand": [instance.demand * length] * count})


def _with_series(item: Item, series: Series, forecast: Forecast, overrides: Mapping[str, Any], period: Any) -> Problem:
    """Where the item lacks a figure that its forecast has in every period, their mean stands in."""
    lacking = [name for name in _missing(item.row, overrides) if None not in series.columns.get(name, [None])]
    draft = item.row.instance({**overrides, **{name: _STAND_INS[name] for name in lacking}})
    length = _length(period, draft.time_unit, forecast, item.warnings)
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


def _length(period: Any, time_unit: str | None, forecast: Forecast | None, warnings: list[str]) -> float:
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
