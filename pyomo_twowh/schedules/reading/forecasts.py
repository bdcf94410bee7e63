"""A forecast in any form, as each item's figures by period."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sized
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...files.cells import as_label, decimal_mark, read_stated
from ...files.decoding import decode
from ...files.frames import frame_grid
from ...files.reading import Reading, listing
from ...files.units import PACK, Quantity
from ...instance import suggestion
from ..problem import MAX_PERIODS, Period, check_periods, figure_fault
from .calendars import Calendar, names_a_period
from .tables import Entry, Table, table_in_file, table_in_grid

_MOST_FAULTS = 5  # of one item
_READ_AS = {"arrivals": "demand", "can_deliver": "write_off"}  # parameters whose cells are written alike


class Series(NamedTuple):
    """One item's figures, by the names of a `Period`, or the `faults` that keep them from being used."""

    columns: dict[str, list[Any]]
    faults: list[str]


class Forecast(NamedTuple):
    """`series` has each item's by its name, or one under no name."""

    source: str
    calendar: Calendar
    series: dict[str, Series]


def read_forecast(source: Any, reading: Reading, periods: int | None) -> Forecast:
    """`periods` keeps only so many."""
    return assemble(_table(source, reading, periods), reading, periods)


def _table(source: Any, reading: Reading, periods: int | None) -> Table:
    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() != ".json":
            return table_in_file(Path(source), reading)
        try:
            content = json.loads(decode(Path(source).read_bytes(), str(source), reading))
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"The file cannot be read as JSON: {error}.", str(source)) from None
        return _table(content if isinstance(content, list | dict) else None, reading, periods)._replace(
            source=str(source)
        )
    if isinstance(source, pd.Series) and source.index.nlevels > 1:
        source = source.rename_axis(["name", "period"] if None in source.index.names else source.index.names)
        source = source.to_frame("demand")
    if isinstance(source, list) and source and all(isinstance(record, Mapping) for record in source):
        source = pd.DataFrame(source)
    if isinstance(source, pd.DataFrame):
        return table_in_grid(frame_grid(_with_named_index(source), "the forecast"), reading)
    if isinstance(source, Mapping) and source and all(map(_is_series, source.values())):
        if "demand" in source or {"period", "date"}.intersection(source):
            return Table("the forecast", list(_entries("", source, periods)))
        return Table(
            "the forecast", [entry for name, own in source.items() for entry in _entries(as_label(name), own, periods)]
        )
    if isinstance(source, Iterable):
        return Table(
            "the forecast", list(_entries("", source if isinstance(source, Sized) else _taken(source), periods))
        )
    raise InputError(
        f"forecast must be a list, a Series, a mapping from names to lists, a frame or a file, not {source!r:.60}."
    )


def _taken(figures: Iterable[Any]) -> list[Any]:
    """An endless generator must meet the limit on periods, and not fill the memory."""
    return list(islice(figures, MAX_PERIODS + 1))


def _is_series(values: Any) -> bool:
    return isinstance(values, Sized) and not isinstance(values, str)


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind in "iu" or frame.empty:
        return frame
    return frame.rename_axis("date" if names_a_period(index[0]) and not names_a_period(frame.columns[-1]) else "name")


def _entries(name: str, figures: Any, periods: int | None) -> Iterable[Entry]:
    """One item's demand, or a frame or mapping of its figures. Any of them may be labelled by period."""
    is_named = isinstance(figures, pd.DataFrame) or (isinstance(figures, Mapping) and "demand" in figures)
    columns = dict(figures.items()) if is_named else {"demand": figures}
    labels = columns.pop("date", columns.pop("period", None))
    if unknown := [key for key in columns if key not in Period._fields]:
        raise InputError(f"{unknown[0]} cannot be given by period.{suggestion(str(unknown[0]), Period._fields)}", name)
    if "demand" not in columns or not all(map(_is_series, columns.values())):
        raise InputError("The forecast must have a demand for each period.", name)
    demand = columns["demand"]
    check_periods(periods or len(demand))
    if labels is None:
        is_labelled = hasattr(demand, "keys") and not isinstance(getattr(demand, "index", None), pd.RangeIndex)
        labels = demand.keys() if is_labelled else range(1, len(demand) + 1)
    cells = {key: list(each.values() if isinstance(each, Mapping) else each) for key, each in columns.items()}
    if uneven := [key for key, each in cells.items() if len(each) != len(labels)]:
        raise InputError(
            f"{uneven[0]} has {len(cells[uneven[0]])} figures for {len(labels)} periods: give one each.", name
        )
    return (Entry(name, label, {key: each[at] for key, each in cells.items()}) for at, label in enumerate(labels))


def assemble(table: Table, reading: Reading, periods: int | None) -> Forecast:
    by_name: dict[str, list[Entry]] = defaultdict(list)
    for entry in table.entries:
        by_name[entry.name].append(entry)
    try:
        labels = [[entry.label for entry in entries] for entries in by_name.values()]
        check_periods(periods or max((len(set(each)) for each in labels), default=0))
        calendar = Calendar(labels, table.unit)
    except InputError as error:
        raise InputError(error.problems, table.source) from None
    cells = (cell for entry in table.entries for cell in entry.cells.values())
    decimal = reading.decimal or (table.decimal if table.decimal == "." else decimal_mark(cells, table.decimal))
    series = {name: _series(entries, calendar, decimal, periods) for name, entries in by_name.items()}
    return Forecast(table.source, calendar, series)


def _series(entries: list[Entry], calendar: Calendar, decimal: str | None, periods: int | None) -> Series:
    found: dict[int, Entry] = {}
    faults = []
    for entry in entries:
        if fault := entry.fault or calendar.fault(entry.label):
            faults.append(_placed(entry, fault))
        elif (index := calendar.index_of[entry.label]) in found:
            also = f", as in row {found[index].row}" if found[index].row != entry.row else ""
            faults.append(
                _placed(entry, f"{calendar.when(index)} is given twice{also}: remove the duplicate, or add them up.")
            )
        elif index < (periods or np.inf):
            found[index] = entry
    count = periods or max(found, default=-1) + 1
    if not faults and len(found) < count:
        missing = islice((calendar.when(index) for index in range(count) if index not in found), _MOST_FAULTS + 1)
        shown = listing(missing, _MOST_FAULTS).replace("and 1 more", "and more")
        faults.append(f"The forecast has a gap: demand is missing for {shown}. Give it, or 0 if there is none.")
    columns: dict[str, list[Any]] = {name: [] for name in entries[0].cells}
    for index, entry in sorted(found.items()):
        for name, column in columns.items():
            try:
                column.append(_figure(name, entry.cells.get(name), decimal))
                fault = figure_fault(name, column[-1], "{}")
            except ValueError as error:
                fault = f"In {{}}, {str(error).replace(_READ_AS.get(name, name), name, 1)}"
            if fault:
                faults.append(_placed(entry, fault.replace("{}", calendar.when(index), 1)))
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"... and {len(faults) - _MOST_FAULTS:,} more faults."]
    return Series(columns, faults)


def _placed(entry: Entry, fault: str) -> str:
    return f"row {entry.row}: {fault}" if entry.row else fault


def _figure(name: str, cell: Any, decimal: str | None) -> Any:
    if isinstance(cell, np.generic):
        cell = cell.item()
    if cell is pd.NA or (isinstance(cell, float) and cell != cell):
        return None
    if name == "demand" and isinstance(cell, str) and cell.strip() in ("-", "–", "—"):
        return 0.0  # The accounting format shows 0 so.
    value = read_stated(_READ_AS.get(name, name), cell, decimal)
    if isinstance(value, Quantity):
        if value.unit.hours or value.unit.measure == PACK:
            raise ValueError(f"{name} is {cell!r}: give a plain number, in the item's own units.")
        value = value.value
    if isinstance(value, bool) and name != "can_deliver":
        raise ValueError(f"{name} must be a number, not {value}.")
    return float(value) if isinstance(value, int | Decimal) and name != "can_deliver" else value
