"""The layouts of a forecast table: long, wide, or with a column for each item."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...files.cells import as_label, as_word
from ...files.grids import TITLE_ROWS, Grid, Line
from ...files.headers import meanings
from ...files.reading import Reading, listing
from ...files.sources import read_grids
from ...files.units import HOURS, PACK
from ...instance import suggestion
from ..problem import Period
from .calendars import names_a_period

_OTHER_WORDS = {
    "demand": "forecast fcst forecast_demand demand_forecast forecast_qty forecast_quantity forecast_units "
    "quantity qty units sales volume value yhat y",
    "arrivals": "arrival on_order open_orders scheduled_receipts receipts",
    "can_deliver": "",
    "name": "unique_id id",
}
_ROLES = {word: role for role, words in _OTHER_WORDS.items() for word in (role, *words.split())}
_DATE_WORDS = ("date", "ds", "week_start", "week_starting", "week_commencing", "start_date", "period_start", "start")
_TIME_WORDS = (*_DATE_WORDS, "period", *HOURS, "time", "t")  # Of several such columns, the first here is read.
_LAYOUTS = (
    "Give the columns name, period (or date) and demand, or the column name and one for each period, headed by a "
    "date or a label such as Week 1."
)


class Entry(NamedTuple):
    """One item's cells for one period."""

    name: str
    label: Any
    cells: Mapping[str, Any]
    row: int = 0
    fault: str = ""


class Table(NamedTuple):
    """`unit` is the length of a period, where the header names it."""

    source: str
    entries: list[Entry]
    decimal: str | None = None
    unit: str = ""


class _Header(NamedTuple):
    """The positions of a header's columns."""

    roles: dict[str, int]  # the name, the time and the figures of a `Period`
    periods: list[int]
    others: list[int]

    @property
    def is_wide(self) -> bool:
        return len(self.periods) > 1 and "time" not in self.roles

    @property
    def merit(self) -> int:
        """How many labels speak for it, or 0 if they make no layout."""
        is_layout = "demand" in self.roles or len(self.periods) > 1 or ("time" in self.roles and self.others)
        return len(self.roles) * 2 + bool(self.periods) if is_layout else 0


def _header(cells: Sequence[Any], reading: Reading) -> _Header:
    claims: list[tuple[int, str, int]] = []
    periods: list[int] = []
    others: list[int] = []
    for position, cell in enumerate(cells):
        if not (label := as_label(cell)) or reading.ignores(label):
            continue
        word, meant = as_word(label), meanings(label, reading)
        if meant and meant[0].name in ("name", *Period._fields):
            claims.append((meant[0].rank, meant[0].name, position))
        elif word in _TIME_WORDS:
            claims.append((_TIME_WORDS.index(word), "time", position))
        elif word in _ROLES:
            claims.append((1_000 + list(_ROLES).index(word), _ROLES[word], position))
        else:
            (periods if names_a_period(cell) else others).append(position)
    roles: dict[str, int] = {}
    for _, role, position in sorted(claims):
        if roles.setdefault(role, position) != position and role != "time":
            others.append(position)
    return _Header(roles, periods, others)


def table_in_file(path: Path, reading: Reading) -> Table:
    """Of several sheets, that which is called a forecast, or else the only one that looks like one."""
    own = Reading(reading.decimal, reading.encoding)  # The sheets that were asked for are the items'.
    grids = read_grids(path, own, lambda cells: _header(cells, reading).merit)
    reading.notes += own.notes
    if len(grids) > 1:
        titled = [grid for grid in grids if "forecast" in grid.title.lower()]
        grids = titled or [grid for grid in grids if _is_forecast(_find_header(grid, reading)[1])] or grids[:1]
        if len(grids) > 1:
            titles = listing(grid.title for grid in grids)
            raise InputError(f"The sheets {titles} may each be the forecast: call only one of them so.", str(path))
    if not grids:
        raise InputError(f"The file holds no table. {_LAYOUTS}", str(path))
    return table_in_grid(grids[0], reading)


def _is_forecast(header: _Header) -> bool:
    return bool(header.merit and header.roles and ("time" in header.roles or len(header.periods) > 1))


def _find_header(grid: Grid, reading: Reading) -> tuple[int, _Header]:
    headers = [_header(line.cells, reading) for line in grid.lines[:TITLE_ROWS]] or [_Header({}, [], [])]
    at = max(range(len(headers)), key=lambda at: headers[at].merit)
    return at, headers[at]


def table_in_grid(grid: Grid, reading: Reading) -> Table:
    at, header = _find_header(grid, reading)
    labels = grid.lines[at].cells if grid.lines else ()
    filled = (line for line in grid.lines[at + 1 :] if line.fault or any(map(as_label, line.cells)))
    lines = [_checked(line, labels, grid) for line in filled]
    if not (header.merit and lines):
        seen = f"The columns seen are: {listing(filter(None, map(as_label, labels)))}."
        raise InputError(f"This is no forecast, or it has no rows. {_LAYOUTS} {seen}", grid.source)
    reading.meet(map(as_label, labels))
    figures = _roles_by_cells(header, labels, lines) | header.roles
    name, time = figures.pop("name", None), figures.pop("time", None)
    if header.is_wide:
        used = {position: labels[position] for position in header.periods}
        entries = [entry for line in lines for entry in wide_entries(as_label(_cell(line, name)), line, used)]
    elif "demand" in figures:
        used = {position: labels[position] for position in figures.values()}
        entries = list(_long_entries(lines, name, time, figures))
    elif name is None:  # a column for each item
        used = {position: labels[position] for position in header.others + header.periods}
        entries = [
            entry._replace(name=as_label(label))
            for position, label in used.items()
            for entry in _long_entries(lines, None, time, {"demand": position})
        ]
    else:
        raise InputError("No column holds the demand: call it so, or name it with --column demand=LABEL.", grid.source)
    for label in map(as_label, used.values()):
        if any(meant.unit and meant.unit.measure == PACK for meant in meanings(label, reading)):
            raise InputError(f"The column {label!r} counts packs: give it in units.", grid.source)
    unused = [as_label(label) for position, label in enumerate(labels) if position not in (name, time, *used)]
    _note_unused(unused, set() if header.is_wide else {*Period._fields} - {*figures}, grid.source, reading)
    unit = "" if time is None else as_word(as_label(labels[time]))
    return Table(grid.source, entries, grid.decimal, unit if unit in HOURS else "")


def _roles_by_cells(header: _Header, labels: Sequence[Any], lines: Sequence[Line]) -> dict[str, int]:
    """The names or the dates may stand under a label of the user's own, or under none."""
    for position in (p for p, label in enumerate(labels) if p in header.others or not as_label(label)):
        cells = [_cell(line, position) for line in lines[:TITLE_ROWS]]
        if header.is_wide and position < header.periods[0] and any(map(as_label, cells)):
            return {"name": position}
        if not header.is_wide and all(isinstance(cell, date | str) and _is_time(cell) for cell in cells):
            return {"time": position}
    return {}


def _is_time(cell: Any) -> bool:
    """A bare number may be anything."""
    return names_a_period(cell) and not as_label(cell).isdecimal()


def _note_unused(labels: list[str], lacking: set[str], source: str, reading: Reading) -> None:
    if unused := [each for each in labels if each and not reading.ignores(each) and as_word(each) not in _TIME_WORDS]:
        hints = "".join(dict.fromkeys(suggestion(as_word(label), lacking) for label in unused))
        reading.notes.append(f"{source}: these columns were not used: {listing(unused)}.{hints}")


def _checked(line: Line, labels: Sequence[Any], grid: Grid) -> Line:
    if grid.delimiter and any(map(as_label, line.cells[len(labels) :])):
        fault = f"The row has {len(line.cells)} cells and the header {len(labels)}: put quotes around any value that "
        return line._replace(fault=fault + "holds the delimiter.")
    if line.fault and not line.cells:  # No one can tell whose row it is.
        raise InputError(line.fault, f"{grid.source}, row {line.number}")
    return line


def _cell(line: Line, position: int | None) -> Any:
    return line.cells[position] if position is not None and position < len(line.cells) else None


def _long_entries(
    lines: Iterable[Line], name: int | None, time: int | None, figures: dict[str, int]
) -> Iterator[Entry]:
    """Without a column of periods, each item's rows are its periods in order."""
    counts: dict[str, int] = {}
    for line in lines:
        item = as_label(_cell(line, name))
        counts[item] = counts.get(item, 0) + 1
        cells = {figure: _cell(line, position) for figure, position in figures.items()}
        yield Entry(item, counts[item] if time is None else _cell(line, time), cells, line.number, line.fault)


def wide_entries(name: str, line: Line, periods: Mapping[int, Any]) -> list[Entry]:
    """`periods` has the label of each position."""
    return [Entry(name, label, {"demand": _cell(line, at)}, line.number, line.fault) for at, label in periods.items()]
