"""The layouts of a forecast table: long, wide, or with a column for each item."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label, as_word
from ..formats.decoding import MAX_COLUMNS, check_size
from ..formats.grids import Grid, Line
from ..formats.opening import read_grids
from ..labels.series import FIGURES, TIME_WORDS
from ..layout.headers import first_header, likeliest_labels
from ..layout.tables import Table, find_tables
from ..layout.totals import Summands, find_totals, is_called_total, note_totals, speaks_of_total
from ..options import Reading, listing
from ..units import HOURS, NO_UNIT, Unit, parse_unit, period_name
from .columns import SeriesColumns, SeriesVocabulary, annotated_periods, figure_named, unit_of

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


class Entries(NamedTuple):
    """`unit` is the length of a period, where the header names it. The `warnings` hold for every item.

    `totals` has the names that are those of totals, unless an item has them.
    """

    source: str
    entries: list[Entry]
    decimal: str | None = None
    unit: str = ""
    warnings: Sequence[str] = ()
    totals: frozenset[str] = frozenset()


def entries_in_file(path: Path, reading: Reading) -> Entries:
    """Of several sheets, that which is called a forecast, or else the only one that looks like one."""
    own = Reading(encoding=reading.encoding)  # The sheets that were asked for are the items'.
    grids = read_grids(path, own, SeriesVocabulary(reading).merit)
    reading.notes += own.notes
    if len(grids) > 1:
        titled = [grid for grid in grids if "forecast" in grid.title.lower()]
        grids = titled or [grid for grid in grids if _is_forecast(grid, reading)] or grids[:1]
        if len(grids) > 1:
            titles = listing(grid.title for grid in grids)
            raise InputError(f"The sheets {titles} may each be the forecast: call only one of them so.", str(path))
    if not grids:
        raise InputError(f"The file holds no table. {_LAYOUTS}", str(path))
    return entries_in_grid(grids[0], reading)


def _is_forecast(grid: Grid, reading: Reading) -> bool:
    at = first_header(grid.lines, SeriesVocabulary(reading))
    columns = SeriesColumns.of(() if at is None else grid.lines[at].cells, reading)
    return bool(columns.roles) and columns.has_periods


def entries_in_grid(grid: Grid, reading: Reading) -> Entries:
    # An empty line matters only above a title. Elsewhere it would part a header from its second line.
    pairs = pairwise([*grid.lines, Line(0, ())])
    lines = [line for line, below in pairs if line.fault or any(map(as_label, line.cells)) or len(below.labels()) == 1]
    try:
        tables = list(find_tables(grid._replace(lines=lines), SeriesVocabulary(reading)))
        parts = [_Part(table, grid, reading) for table in tables if table.lines]
        entries = [entry for part in parts for entry in part.entries()]
    except InputError as error:
        raise InputError(error.problems, error.place or grid.source) from None
    if not parts:
        seen = f"The columns seen are: {listing(filter(None, likeliest_labels(lines)))}."
        raise InputError(f"This is no forecast, or it has no rows. {_LAYOUTS} {seen}", grid.source)
    titles = (as_label(cell) for table in tables for line in table.above for cell in line.cells)
    warnings = [
        f"The forecast's title says {title!r:.60}, but its figures were read as units in each period."
        for title in filter(_NOT_UNITS.search, titles)
    ]
    warnings += [warning for part in parts for warning in part.warnings]
    if any(_ENDING.search(part.time_word) for part in parts):
        warnings.append(DATES_ARE_ENDS)
    totals = frozenset(name for part in parts for name in part.totals)
    return Entries(grid.source, entries, grid.decimal, parts[0].period, warnings, totals)


class _Part:
    """One of the tables of a forecast."""

    def __init__(self, table: Table, grid: Grid, reading: Reading) -> None:
        if grid.title:  # Beyond these, a sheet is not read.
            check_size(len(table.header.cells), MAX_COLUMNS, "columns", grid.source)
        if broken := next((line for line in table.lines if not line.cells), None):  # No one can tell whose row it is.
            raise InputError(broken.fault, f"{grid.source}, row {broken.number}")
        reading.meet(map(as_label, table.header.cells))
        self.grid = grid
        self.reading = reading
        self.lines = table.lines
        self.warnings: list[str] = []
        self.totals: set[str] = set()
        self.header = header = SeriesColumns.of(table.header.cells, reading).with_roles_from(self.lines, reading)
        self.figures = {} if header.is_wide else {name: at for name, at in header.roles.items() if name in FIGURES}
        self.units = {name: unit_of(header.label(at), name, reading) for name, at in self.figures.items()}
        self.units_below = {at: parse_unit(text) for at, text in enumerate(table.units) if text}
        for at in (*header.demands, *self.figures.values()):
            if self.units_below.get(at, NO_UNIT) is None and at != self.figures.get("can_deliver"):
                raise InputError(
                    f"The unit {table.units[at]!r:.40} of {header.label(at)!r} is unknown: give plain units."
                )
        self.time_word = header.word(header.roles["time"]) if "time" in header.roles else ""
        rate = period_name(self.units.get("demand", NO_UNIT).hours)
        self.period = next((word for word in (self.time_word, rate) if word in HOURS), "")

    def entries(self) -> list[Entry]:
        header = self.header
        self._leave_out_totals()
        if header.is_wide:
            entries = self._wide()
        elif "demand" in self.figures:
            entries = list(self._long(self._names(), self.figures))
        elif "name" not in header.roles:  # a column for each item
            names = {at: header.label(at) for at in header.demands}
            self.totals.update(filter(is_called_total, names.values()))
            entries = [entry for at in names for entry in self._long([names[at]] * len(self.lines), {"demand": at})]
        else:
            raise InputError("No column holds the demand: call it so, or name it with --column demand=LABEL.")
        self._tell([*header.demands, *self.figures.values()] if "demand" in self.figures else header.demands)
        return entries

    def _leave_out_totals(self) -> None:
        """A total that stands among the items by its name is only marked, as an item may have that name."""
        every = self.lines
        name, time = map(self.header.roles.get, ("name", "time"))
        if time is not None:
            is_total = cache(speaks_of_total)
            labels = (as_label(line.cell(time)) or " ".join(map(as_label, line.cells)) for line in every)
            self.lines = [line for line, label in zip(every, labels, strict=True) if not is_total(label)]
        if time is None or not all(as_label(line.cell(time)) for line in self.lines):
            self._leave_out_sums()
        self.totals.update(filter(is_called_total, {as_label(line.cell(name)) for line in self.lines}))
        if len(self.lines) < len(every):
            numbers = sorted({line.number for line in every} - {line.number for line in self.lines})
            note_totals(f"{self.grid.source}, row {numbers[0]}", numbers, self.reading)

    def _leave_out_sums(self) -> None:
        """The rows that show by their figures that they are totals."""
        header, lines = self.header, self.lines
        name = header.roles.get("name", header.roles.get("time"))
        keys = {at for role, at in header.roles.items() if role in ("name", "time", "figure")}
        texts = {at for at in header.others if at not in header.demands and not speaks_of_total(header.label(at))}
        summands = Summands(name, keys | texts, {"demand": header.demands}, self.reading.decimal or self.grid.decimal)
        sure, _ = find_totals([(summands, [line.cells for line in lines])])
        self.totals |= {as_label(lines[at].cell(name)) for at in sure} - {""}
        bare = {at for at in sure if not any(as_label(lines[at].cell(key)) for key in keys)}
        self.lines = [line for at, line in enumerate(lines) if at not in bare]

    def _names(self) -> Iterator[str]:
        """A pivot table names an item only in the first of its periods, or of its figures."""
        roles = self.header.roles
        name = ""
        within = roles.get("figure", roles.get("time"))
        for line in self.lines:
            own = as_label(line.cell(roles.get("name")))
            if own or not as_label(line.cell(within)):
                name = own
            yield name

    def _wide(self) -> list[Entry]:
        """Where a column says which figure each row holds, an item's rows are put together."""
        header = self.header
        entries: list[Entry] = []
        unknown = []
        latest: dict[tuple[str, int], int] = {}
        for name, line in zip(self._names(), self.lines, strict=True):
            text = as_label(line.cell(header.roles["figure"])) if "figure" in header.roles else "demand"
            if not (figure := figure_named(text, self.reading)):
                unknown += [] if self.reading.ignores(text) else [text]
                continue
            self.reading.meet([text])
            self.units = {figure: unit_of(text, figure, self.reading)}  # Its entries keep this.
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
        roles = self.header.roles
        counts = Counter[str]()
        for name, line in zip(names, self.lines, strict=True):
            counts[name] += 1
            label = line.cell(roles["time"]) if "time" in roles else counts[name]
            if "year" in roles:
                label = _in_year(label, as_label(line.cell(roles["year"])))
            yield self._entry(name, label, line, figures)

    def _entry(self, name: str, label: Any, line: Line, figures: Mapping[str, int]) -> Entry:
        units = self.units
        if self.units_below:
            units = {
                key: (self.units_below.get(at) or NO_UNIT).over(units.get(key, NO_UNIT)) for key, at in figures.items()
            }
        if "uom" in self.header.roles and (text := as_label(line.cell(self.header.roles["uom"]))):
            beside = parse_unit(text) or Unit(measure=text)
            units = units | {
                figure: beside.over(units.get(figure, NO_UNIT)) for figure in _COUNTED if figure in figures
            }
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
        taken = {*used, *(at for role, at in header.roles.items() if role not in FIGURES)}
        others = (at for at in range(len(header.labels)) if at not in taken and header.word(at) not in TIME_WORDS)
        if unused := [label for label in map(header.label, others) if label and not reading.ignores(label)]:
            self.warnings += annotated_periods(unused) if header.is_wide else []
            lacking = set() if header.is_wide else {*FIGURES} - {*self.figures}
            hints = "".join(dict.fromkeys(suggestion(as_word(label), lacking) for label in unused))
            reading.notes.append(f"{source}: these columns were not used: {listing(unused)}.{hints}")


def _in_year(label: Any, year: str) -> Any:
    """Week 3 becomes 202703, and no date: whether a year has 52 weeks or 53 is for the planner's calendar to say."""
    if not year or year in (text := as_label(label)):
        return label
    return f"{year}{text:0>2}" if text.isdecimal() else f"{text} {year}"
