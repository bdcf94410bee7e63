"""The layouts of a forecast table: long, wide, or with a column for each item."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...instance import suggestion
from ...schedules.problem import Period
from ..cells import as_label, as_word
from ..formats.decoding import MAX_COLUMNS, check_size
from ..formats.grids import TITLE_ROWS, Grid, Line
from ..formats.opening import read_grids
from ..layout.headers import is_number
from ..options import Reading, listing
from ..units import HOURS, NO_UNIT, Unit, parse_unit, period_name
from .columns import TIME_WORDS, Header, annotated_periods, figure_named, unit_of

_LAYOUTS = (
    "Give the columns name, period (or date) and demand, or the column name and one for each period, headed by a "
    "date or a label such as Week 1."
)
_COUNTED = ("demand", "arrivals")  # the figures that a row's unit of measure speaks of
_NOT_UNITS = re.compile(r"\b(?:cases|cartons|packs|boxes|pallets|thousands?|000s?)\b|\bper day\b", re.IGNORECASE)
_ENDING = re.compile(r"(?:^|_)(?:end|ending|w/e)(?:_|$)")
DATES_ARE_ENDS = (
    "The forecast's dates seem to be the last days of their periods, but are taken as the first. Give the first days, "
    "or place each order a period earlier."
)


class Entry(NamedTuple):
    """One item's cells for one period, with the `units` that the table states for them."""

    name: str
    label: Any
    cells: Mapping[str, Any]
    row: int = 0
    fault: str = ""
    warning: str = ""
    units: Mapping[str, Unit] = {}

    def with_figures_of(self, other: "Entry") -> "Entry":
        cells, units = {**self.cells, **other.cells}, {**self.units, **other.units}
        fault, warning = self.fault or other.fault, self.warning or other.warning
        return self._replace(cells=cells, units=units, fault=fault, warning=warning)


class Table(NamedTuple):
    """`unit` is the length of a period, where the header names it. The `warnings` hold for every item."""

    source: str
    entries: list[Entry]
    decimal: str | None = None
    unit: str = ""
    warnings: Sequence[str] = ()


def table_in_file(path: Path, reading: Reading) -> Table:
    """Of several sheets, that which is called a forecast, or else the only one that looks like one."""
    own = Reading(encoding=reading.encoding)  # The sheets that were asked for are the items'.
    grids = read_grids(path, own, lambda cells: Header.of(cells, reading).merit)
    reading.notes += own.notes
    if len(grids) > 1:
        titled = [grid for grid in grids if "forecast" in grid.title.lower()]
        grids = titled or [grid for grid in grids if _is_forecast(_first_header(grid, reading)[1])] or grids[:1]
        if len(grids) > 1:
            titles = listing(grid.title for grid in grids)
            raise InputError(f"The sheets {titles} may each be the forecast: call only one of them so.", str(path))
    if not grids:
        raise InputError(f"The file holds no table. {_LAYOUTS}", str(path))
    return table_in_grid(grids[0], reading)


def _is_forecast(header: Header) -> bool:
    return bool(header.merit and header.roles and ("time" in header.roles or len(header.periods) > 1))


def _first_header(grid: Grid, reading: Reading) -> tuple[int, Header]:
    headers = [Header.of(line.cells, reading) for line in grid.lines[:TITLE_ROWS]] or [Header.of((), reading)]
    at = max(range(len(headers)), key=lambda at: headers[at].merit)
    return at, headers[at]


def table_in_grid(grid: Grid, reading: Reading) -> Table:
    at, first = _first_header(grid, reading)
    lines = [line for line in grid.lines[at:] if line.fault or any(map(as_label, line.cells))]
    if not first.merit or len(lines) < 2:
        seen = f"The columns seen are: {listing(filter(None, map(as_label, first.labels)))}."
        raise InputError(f"This is no forecast, or it has no rows. {_LAYOUTS} {seen}", grid.source)
    titles = (as_label(cell) for line in grid.lines[:at] for cell in line.cells)
    warnings = [
        f"The forecast's title says {title!r:.60}, but its figures were read as units in each period."
        for title in filter(_NOT_UNITS.search, titles)
    ]
    try:
        first, lines = _with_whole_header(first, lines, grid.lines[:at][-1:], reading)
        starts = [0, *_later_headers(lines, first, reading), len(lines)]
        parts = [_Part(lines[start:end], grid, reading) for start, end in pairwise(starts) if end > start + 1]
        entries = [entry for part in parts for entry in part.entries()]
    except InputError as error:
        raise InputError(error.problems, error.place or grid.source) from None
    warnings += [warning for part in parts for warning in part.warnings]
    warnings += [DATES_ARE_ENDS] * any(_ENDING.search(part.time_word) for part in parts)
    return Table(grid.source, entries, grid.decimal, parts[0].period if parts else "", warnings)


def _with_whole_header(
    first: Header, lines: list[Line], above: Sequence[Line], reading: Reading
) -> tuple[Header, list[Line]]:
    """A header on two lines becomes one."""
    for neighbour in (lines[1], *above):
        is_below = neighbour is lines[1]
        if labels := first.joined(Header.of(neighbour.cells, reading), is_below=is_below):
            return Header.of(labels, reading), [lines[0]._replace(cells=labels), *lines[1 + is_below :]]
    return first, lines


def _later_headers(lines: Sequence[Line], first: Header, reading: Reading) -> Iterator[int]:
    """Tables that were pasted together may have their columns in different orders."""
    needed = {role: at for role, at in first.roles.items() if role in ("name", "time", "demand")}
    labels = (first.label(at) for at in (*needed.values(), *first.periods))
    words = {label.lower() for label in labels if not label.isdecimal()}
    for at, line in enumerate(lines[1:], start=1):
        if any(type(cell) is str and cell.strip().lower() in words for cell in line.cells):  # It spares most lines.
            header = Header.of(line.cells, reading)
            if header.merit and header.roles.keys() >= needed.keys():
                yield at


class _Part:
    """A header and the lines below it."""

    def __init__(self, lines: Sequence[Line], grid: Grid, reading: Reading) -> None:
        top, *self.lines = lines
        if grid.title:  # Beyond these, a sheet is not read.
            check_size(len(top.cells), MAX_COLUMNS, "columns", grid.source)
        reading.meet(map(as_label, top.cells))
        self.grid, self.reading = grid, reading
        self.warnings: list[str] = []
        self.units_below = self._row_of_units()
        self.header = header = Header.of(top.cells, reading).with_roles_from(self.lines, reading)
        self.figures = {} if header.is_wide else {n: at for n, at in header.roles.items() if n in Period._fields}
        self.units = {name: unit_of(header.label(at), name, reading) for name, at in self.figures.items()}
        self.time_word = header.word(header.roles["time"]) if "time" in header.roles else ""
        rate = period_name(self.units.get("demand", NO_UNIT).hours)
        self.period = next((word for word in (self.time_word, rate) if word in HOURS), "")

    def _row_of_units(self) -> dict[int, Unit]:
        texts = {at: text for at, cell in enumerate(self.lines[0].cells) if (text := as_label(cell))}
        units = {at: unit for at, text in texts.items() if not is_number(text) and (unit := parse_unit(text))}
        if len(units) < len(texts) or set(units.values()) <= {NO_UNIT} or len(self.lines) < 2:
            return {}
        del self.lines[0]
        return units

    def entries(self) -> list[Entry]:
        header, roles = self.header, self.header.roles
        self.lines = [self._checked(line) for line in self.lines if not _is_total(line.cell(roles.get("time")))]
        if header.is_wide:
            used, entries = header.periods, self._wide()
        elif "demand" in self.figures:
            used, entries = list(self.figures.values()), list(self._long(self._names(), self.figures))
        elif "name" not in roles:  # a column for each item
            used = [at for at in header.others + header.periods if at not in roles.values()]
            entries = [e for at in used for e in self._long([header.label(at)] * len(self.lines), {"demand": at})]
        else:
            raise InputError("No column holds the demand: call it so, or name it with --column demand=LABEL.")
        self._tell(used)
        return entries

    def _checked(self, line: Line) -> Line:
        width = len(self.header.labels)
        if self.grid.delimiter and any(map(as_label, line.cells[width:])):
            fault = f"The row has {len(line.cells)} cells and the header {width}: put quotes around any value that "
            return line._replace(fault=fault + "holds the delimiter.")
        if line.fault and not line.cells:  # No one can tell whose row it is.
            raise InputError(line.fault, f"{self.grid.source}, row {line.number}")
        return line

    def _names(self) -> Iterator[str]:
        """A pivot table names an item only in the first of its periods, or of its figures."""
        roles, name = self.header.roles, ""
        within = roles.get("figure", roles.get("time"))
        for line in self.lines:
            own = as_label(line.cell(roles.get("name")))
            yield (name := own or (name if as_label(line.cell(within)) else ""))

    def _wide(self) -> list[Entry]:
        """Where a column says which figure each row holds, an item's rows are put together."""
        header, entries, unknown = self.header, list[Entry](), list[str]()
        latest: dict[tuple[str, int], int] = {}
        for name, line in zip(self._names(), self.lines, strict=True):
            text = as_label(line.cell(header.roles["figure"])) if "figure" in header.roles else "demand"
            if not (figure := figure_named(text, self.reading)):
                unknown += [] if self.reading.ignores(text) else [text]
                continue
            self.reading.meet([text])
            self.units[figure] = unit_of(text, figure, self.reading)
            for at in header.periods:
                entry = self._entry(name, header.labels[at], line, {figure: at})
                if (index := latest.get((name, at))) is None or figure in entries[index].cells:
                    latest[name, at] = len(entries)
                    entries.append(entry)
                else:
                    entries[index] = entries[index].with_figures_of(entry)
        if unused := listing(dict.fromkeys(unknown)):
            self.reading.notes.append(f"{self.grid.source}: these rows were not used: {unused}.")
        return entries

    def _long(self, names: Iterator[str] | list[str], figures: Mapping[str, int]) -> Iterator[Entry]:
        """Without a column of periods, each item's rows are its periods in order."""
        roles, counts = self.header.roles, Counter[str]()
        for name, line in zip(names, self.lines, strict=True):
            counts[name] += 1
            label = line.cell(roles["time"]) if "time" in roles else counts[name]
            yield self._entry(name, _in_year(label, as_label(line.cell(roles.get("year")))), line, figures)

    def _entry(self, name: str, label: Any, line: Line, figures: Mapping[str, int]) -> Entry:
        text = as_label(line.cell(self.header.roles.get("uom")))
        beside = (parse_unit(text) or Unit(measure=text)) if text else NO_UNIT
        units = {figure: self.units_below.get(at) or self.units.get(figure, NO_UNIT) for figure, at in figures.items()}
        if text:
            units |= {figure: beside.over(units[figure]) for figure in _COUNTED if figure in units}
        warning = ""
        if line.is_hidden:
            warning = f"Row {line.number} of the forecast is hidden in its sheet, and was read."
        elif line.merged and not set(line.merged).isdisjoint(figures.values()):
            warning = f"Row {line.number} of the forecast has merged cells, and each of them got the whole figure."
        cells = {figure: line.cell(at) for figure, at in figures.items()}
        return Entry(name, label, cells, line.number, line.fault, warning, units)

    def _tell(self, used: Sequence[int]) -> None:
        """How the columns were read, where their labels leave room for a mistake."""
        header, reading, source = self.header, self.reading, self.grid.source
        if read := [f"{header.label(at)} as {name}" for name, at in self.figures.items() if header.word(at) != name]:
            reading.remarks.append(f"{source}: read {listing(read)}.")
        taken = {*used, *(at for role, at in header.roles.items() if role not in Period._fields)}
        others = (at for at in range(len(header.labels)) if at not in taken and header.word(at) not in TIME_WORDS)
        if unused := [label for label in map(header.label, others) if label and not reading.ignores(label)]:
            self.warnings += annotated_periods(unused) if header.is_wide else []
            lacking = set() if header.is_wide else {*Period._fields} - {*self.figures}
            hints = "".join(dict.fromkeys(suggestion(as_word(label), lacking) for label in unused))
            reading.notes.append(f"{source}: these columns were not used: {listing(unused)}.{hints}")


def _is_total(period: Any) -> bool:
    return isinstance(period, str) and as_word(period) in ("total", "totals", "grand_total", "sum")


def _in_year(label: Any, year: str) -> Any:
    """Week 3 becomes 202703, and no date: whether a year has 52 weeks or 53 is for the planner's calendar to say."""
    if not year or year in (text := as_label(label)):
        return label
    return f"{year}{text:0>2}" if text.isdecimal() else f"{text} {year}"
