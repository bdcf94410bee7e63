"""A forecast in any form, as each item's figures by period."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label, decimal_mark, point_warning, read_stated
from ..formats.frames import frame_grid
from ..formats.opening import read_json_file
from ..labels.periods import names_a_period, period_key
from ..labels.series import FIGURES
from ..options import Reading, listing
from ..units import NO_UNIT, Quantity, Unit
from .calendars import Calendar
from .tables import DATES_ARE_ENDS, Entries, Entry, entries_in_file, entries_in_grid

_MOST_FAULTS = 5  # of one item


class SeriesRules(NamedTuple):
    """What a model asks of its series. `periods` keeps only so many, and `most_periods` is its limit.

    `check_periods` refuses a count of periods. `figure_fault` says what is wrong with a figure's value in a period.
    """

    periods: int | None
    most_periods: int
    check_periods: Callable[[int], None]
    figure_fault: Callable[[str, Any, str], str]


class ItemSeries(NamedTuple):
    """One item's figures by period, or the `faults` that keep them from being used.

    A figure that states its unit is a `Quantity`.
    """

    columns: dict[str, list[Any]]
    faults: list[str]
    warnings: list[str]


class Forecast(NamedTuple):
    """`series` has each item's by its name, or one under no name. `totals` is as in `Entries`."""

    source: str
    calendar: Calendar
    series: dict[str, ItemSeries]
    warnings: list[str]
    totals: frozenset[str]


def read_forecast(source: Any, reading: Reading, rules: SeriesRules) -> Forecast:
    return assemble(_entries_in(source, reading, rules), reading, rules)


def _entries_in(source: Any, reading: Reading, rules: SeriesRules) -> Entries:
    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() != ".json":
            return entries_in_file(Path(source), reading)
        if not isinstance(content := read_json_file(Path(source), reading), list | dict):
            raise InputError("Expected a list of figures, or a mapping from names to such lists.", str(source))
        return _entries_in(content, reading, rules)._replace(source=str(source))
    if isinstance(source, pd.Series) and source.index.nlevels > 1:
        source = source.rename_axis(["name", "period"] if None in source.index.names else source.index.names)
        source = source.to_frame("demand")
    if isinstance(source, list) and source and all(isinstance(record, Mapping) for record in source):
        source = pd.DataFrame(source)
    if isinstance(source, pd.DataFrame):
        return entries_in_grid(frame_grid(_with_named_index(source), "the forecast"), reading)
    if isinstance(source, Mapping) and source and all(map(_is_series, source.values())):
        if "demand" in source or {"period", "date"}.intersection(source):
            return Entries("the forecast", list(_own_entries("", source, rules)))
        return Entries(
            "the forecast",
            [entry for name, own in source.items() for entry in _own_entries(as_label(name), own, rules)],
        )
    if isinstance(source, Iterable):
        if not isinstance(source, Sized):  # An endless generator must meet the limit, and not fill the memory.
            source = list(islice(source, rules.most_periods + 1))
        return Entries("the forecast", list(_own_entries("", source, rules)))
    raise InputError(
        f"forecast must be a list, a Series, a mapping from names to lists, a frame or a file, not {source!r:.60}."
    )


def _is_series(values: Any) -> bool:
    return isinstance(values, Sized) and not isinstance(values, str)


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind in "iu" or frame.empty:
        return frame
    return frame.rename_axis("date" if names_a_period(index[0]) and not names_a_period(frame.columns[-1]) else "name")


def _own_entries(name: str, figures: Any, rules: SeriesRules) -> Iterable[Entry]:
    """One item's demand, or a frame or mapping of its figures. Any of them may be labelled by period."""
    is_named = isinstance(figures, pd.DataFrame) or (isinstance(figures, Mapping) and "demand" in figures)
    columns = dict(figures.items()) if is_named else {"demand": figures}
    labels = columns.pop("date", columns.pop("period", None))
    if unknown := [key for key in columns if key not in FIGURES]:
        raise InputError(f"{unknown[0]} cannot be given by period.{suggestion(str(unknown[0]), FIGURES)}", name)
    if "demand" not in columns or not all(map(_is_series, columns.values())):
        raise InputError("The forecast must have a demand for each period.", name)
    demand = columns["demand"]
    rules.check_periods(rules.periods or len(demand))
    if labels is None:
        labels = list(demand.keys()) if _is_labelled(demand) else range(1, len(demand) + 1)
        for key, own in columns.items():
            if key != "demand" and _is_labelled(own):
                columns[key] = _by_label(key, own, labels, name)
    cells = {key: list(each.values() if isinstance(each, Mapping) else each) for key, each in columns.items()}
    if uneven := [key for key, each in cells.items() if len(each) != len(labels)]:
        raise InputError(
            f"{uneven[0]} has {len(cells[uneven[0]])} figures for {len(labels)} periods: give one each.", name
        )
    return (Entry(name, label, {key: each[at] for key, each in cells.items()}) for at, label in enumerate(labels))


def _is_labelled(figures: Any) -> bool:
    return hasattr(figures, "keys") and not isinstance(getattr(figures, "index", None), pd.RangeIndex)


def _by_label(key: str, figures: Any, labels: Sequence[Any], name: str) -> list[Any]:
    """In the order of the demand's labels. A period that is left out has a blank."""
    if list(figures.keys()) == list(labels):
        return [figure for _, figure in figures.items()]
    found = {period_key(label): figure for label, figure in figures.items()}
    if len(found) < len(figures) or found.keys() - set(map(period_key, labels)):
        raise InputError(f"{key} has a period twice, or one that the demand lacks: give it the demand's labels.", name)
    return [found.get(period_key(label)) for label in labels]


def assemble(table: Entries, reading: Reading, rules: SeriesRules) -> Forecast:
    by_name: dict[str, list[Entry]] = defaultdict(list)
    for entry in table.entries:
        by_name[entry.name].append(entry)
    try:
        labels = [[entry.label for entry in entries] for entries in by_name.values()]
        rules.check_periods(rules.periods or max((len(set(each)) for each in labels), default=0))
        calendar = Calendar(labels, table.unit)
    except InputError as error:
        raise InputError(error.problems, table.source) from None
    cells = (cell for entry in table.entries for cell in entry.cells.values())
    decimal = reading.decimal or (table.decimal if table.decimal == "." else decimal_mark(cells, table.decimal))
    series = {name: _series(entries, calendar, decimal, rules) for name, entries in by_name.items()}
    warnings = [*table.warnings, DATES_ARE_ENDS] if calendar.at_month_end else table.warnings
    return Forecast(table.source, calendar, series, list(dict.fromkeys(warnings)), table.totals)


def _series(entries: list[Entry], calendar: Calendar, decimal: str | None, rules: SeriesRules) -> ItemSeries:
    found: dict[int, Entry] = {}
    faults = []
    for entry in entries:
        if fault := entry.fault or calendar.fault(entry.label):
            faults.append(_placed(entry, fault))
        elif (index := calendar.index_of[entry.label]) in found:
            also = f", as in row {found[index].row}" if found[index].row != entry.row else ""
            remedy = "remove the duplicate, or add up two parts of one demand"
            faults.append(_placed(entry, f"{calendar.when(index)} is given twice{also}: {remedy}."))
        elif index < (rules.periods or np.inf):
            found[index] = entry
    count = rules.periods or max(found, default=-1) + 1
    if not faults and len(found) < count:
        missing = islice((calendar.when(index) for index in range(count) if index not in found), _MOST_FAULTS)
        shown = listing(missing) + (" and more" if count - len(found) > _MOST_FAULTS else "")
        faults.append(f"The forecast has a gap: demand is missing for {shown}. Give it, or 0 if there is none.")
    columns: dict[str, list[Any]] = {"demand": []} | {name: [] for entry in entries for name in entry.cells}
    warnings = [entry.warning for entry in found.values() if entry.warning]
    for index, entry in sorted(found.items()):
        for name, column in columns.items():
            cell = entry.cells.get(name)
            try:
                column.append(figure := _figure(name, cell, decimal, entry.units.get(name)))
            except ValueError as error:
                faults.append(_placed(entry, f"In {calendar.when(index)}, {error}"))
                continue
            value = figure.value if isinstance(figure, Quantity) else figure
            if rules.figure_fault(name, value, ""):  # It is slow to word the period, so that waits for a fault.
                faults.append(_placed(entry, rules.figure_fault(name, value, calendar.when(index))))
            if decimal is None and (warning := point_warning(name, cell)):
                warnings.append(_placed(entry, warning))
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"... and {len(faults) - _MOST_FAULTS:,} more faults."]
    return ItemSeries(columns, faults, list(dict.fromkeys(warnings))[:_MOST_FAULTS])


def _placed(entry: Entry, fault: str) -> str:
    return f"row {entry.row}: {fault}" if entry.row else fault


def _figure(name: str, cell: Any, decimal: str | None, unit: Unit | None) -> Any:
    if isinstance(cell, np.generic):
        cell = cell.item()
    if cell is pd.NA or (isinstance(cell, float) and cell != cell):
        return None
    if name == "demand" and isinstance(cell, str) and cell.strip() in ("-", "–", "—"):
        return 0.0  # The accounting format shows 0 so.
    value = read_stated(name, cell, decimal, unit or NO_UNIT)
    if isinstance(value, bool) and name != "can_deliver":
        raise ValueError(f"{name} must be a number, not {value}.")
    return float(value) if isinstance(value, int | Decimal) and name != "can_deliver" else value
