"""The items in a grid: the rows under each of its headers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from operator import attrgetter
from typing import Any

from ....errors import InputError
from ...cells import NUMBERS, as_label, decimal_mark
from ...formats.decoding import MAX_COLUMNS, MAX_ROWS, check_size
from ...formats.grids import TITLE_ROWS, Grid, Line
from ...labels.kinds import ITEMS
from ...labels.lexicon import BUYERS_TERMS, parameter_named
from ...labels.resemblance import misspelt
from ...layout.finding import find_tables
from ...layout.headers import first_header, likeliest_labels, whole_header
from ...layout.labelled_lines import Labelled
from ...layout.own_forecast import may_hold_forecast
from ...layout.table import Table
from ...layout.totals import Summands, find_totals, note_totals
from ...options import Reading, listing
from ...roles.roles import Column
from ...units import NO_UNIT, parse_unit
from .examples_by_column import labels_column, read_examples
from .header import Header, still_needed, what_is_missing
from .rows import Row

_HIDDEN = "The row is hidden in its sheet: delete it there if it needs no order."
_MAY_BE_TOTAL = "The row may be a total, as its demand is the sum of the rows beside it: if so, delete it."


def read_sheets(grids: Sequence[Grid], source: str, reading: Reading) -> list[Row]:
    """The sheets that hold items. One that only lists suppliers or sales lacks too much of what an item needs."""
    if len(grids) == 1 or reading.sheets:
        return list(chain.from_iterable(_read_grid(grid, reading) for grid in grids))
    lacks = {grid.title: needed for grid in grids if (needed := _lacking(grid, reading)) is not None}
    if not lacks:
        lacks = {grid.title: [] for grid in sorted(grids, key=lambda grid: -len(grid.lines))[:1]}
    fewest, found = min(map(len, lacks.values()), default=0), {}
    for grid in (grid for grid in grids if grid.title in lacks):
        needed = lacks[grid.title]
        if len(needed) == fewest:
            found[grid.title] = _read_grid(grid, reading)
        elif len(needed) == 1 and "demand" not in needed:
            try:
                found[grid.title] = _read_grid(grid, reading)
            except InputError as error:
                reading.notes.append(error.one_line())
    reading.is_rearranged |= len(found) < len(lacks)
    every = listing(grid.title for grid in grids)
    reading.notes.append(f"{source}: read the sheets {listing(found)}, of {every}. --sheet chooses others.")
    return [row for rows in found.values() for row in rows]


def _lacking(grid: Grid, reading: Reading) -> list[str] | None:
    """What a sheet lacks of an item's parameters, or `None` if it has no header."""
    if (at := first_header(grid.lines, ITEMS, reading)) is None:
        return None
    header, _, span = whole_header(grid.lines, at, ITEMS, reading)
    labels = header.labels()
    if len(named := {*Labelled(labels, ITEMS, reading).roles}) < 2:
        return None
    named |= {meant[0] for label in labels[:MAX_COLUMNS] if (meant := misspelt(label))}
    named |= {"demand"} if may_hold_forecast(labels, reading) else set()
    named |= {column.name for column, _ in _settings_in(grid.lines[: span.start], reading)}
    return still_needed(named | reading.supplied)


def _read_grid(grid: Grid, reading: Reading) -> list[Row]:
    if (at := labels_column(grid, reading)) is not None and (examples := read_examples(grid, at, reading)):
        reading.has_new_layout = True
        settle_decimal(examples, reading, grid.decimal)
        return examples
    if not (tables := list(find_tables(grid, ITEMS, reading))):
        raise _no_header(likeliest_labels(grid.lines), reading.supplied, grid.source)
    rows: list[Row] = []
    settings: list[tuple[Column, Any]] = []
    for table in tables:
        labels = table.labels
        check_size(len(labels), MAX_COLUMNS, "columns", grid.source)
        header = Header.of(table, "row", reading)
        if stated := list(_settings_in(table.above, reading)):
            said = listing(f"{column.name} = {as_label(cell)}" for column, cell in stated)
            reading.notes.append(f"{grid.source}: from above the header, for the rows that give none: {said}.")
        header.settings = settings = stated + settings
        if table is tables[0]:
            _check_needs(header, labels, reading)
        rows += _with_short_rows_checked(_rows(table, header, reading), grid)
    check_size(len(rows), MAX_ROWS, "rows", grid.source)
    settle_decimal(rows, reading, grid.decimal)
    return _without_totals(rows, reading)


def read_labelled(grid: Grid, reading: Reading, *, keeps_totals: bool = False) -> list[Row]:
    """A grid whose first line is its header, as that of a frame is."""
    labels = grid.lines[0].labels()
    header = Header.of(Table(grid, labels, grid.lines[1:]), "row", reading)
    _check_needs(header, labels, reading)
    rows = [Row(header, line.number, line.cells) for line in grid.lines[1:]]
    settle_decimal(rows, reading)
    if keeps_totals:
        return _warned(rows, set.union(*_totals(rows)), _MAY_BE_TOTAL)
    return _without_totals(rows, reading)


def _no_header(labels: Sequence[str], given: set[str], source: str) -> InputError:
    return InputError(f"No header row has all the columns that a plan needs. {what_is_missing(labels, given)}", source)


def _check_needs(header: Header, labels: Sequence[str], reading: Reading) -> None:
    if still_needed(given := header.given(reading)) or not header.parameters:
        if not any(parameter_named(label) not in (None, *BUYERS_TERMS) for label in labels):
            error = _no_header(labels, given, header.source)
            raise InputError([*error.problems, *header.warnings], header.source)
        reading.notes.append(f"{header.source or 'The table'} lacks a parameter. {what_is_missing(labels, given)}")


def _settings_in(lines: Sequence[Line], reading: Reading) -> Iterator[tuple[Column, Any]]:
    """The parameters that the lines above a header state: after a colon, in the next cell, or in the cell below."""

    def named(cells: Sequence[Any]) -> bool:
        return bool(Labelled(cells, ITEMS, reading).roles)

    for line, following in zip(lines, [*lines[1:], Line(0, ())], strict=False):
        filled = [(index, label) for index, label in enumerate(line.labels()[:MAX_COLUMNS]) if label]
        for order, (index, text) in enumerate(filled):
            label, value = (*re.split(r"\s*[:=]\s*", text.lstrip("# "), maxsplit=1), "")[:2]
            after = [line.cells[index] for index, _ in filled[order + 1 : order + 3]]
            if not value and after and not named(after[:1]):
                value = after[0]
            elif not value and index < len(following.cells) and not named(following.cells):
                value, after = following.cells[index], []
            beside = parse_unit(as_label(after[1])) if len(after) > 1 else None
            for meant in reading.claims(label, ITEMS):
                chosen = reading.unit_of(meant.role, label)
                if meant.weight and meant.role != "name" and as_label(value):
                    unit = (chosen or NO_UNIT).over(beside or NO_UNIT)
                    if not (chosen or meant.unit):  # With its unknown unit, the value is reported as unreadable.
                        value = f"{as_label(value)} {label}"
                    yield Column(meant.role, 0, label, unit.over(meant.unit or NO_UNIT), is_extra=True), value


def _rows(table: Table, header: Header, reading: Reading) -> list[Row]:
    """The columns that are filled but have no label are carried too."""
    rows = [Row(header, number, cells, (fault,) if fault else ()) for number, cells, fault, _, _ in table.lines]
    labels = table.labels
    long_rows = [row for row in rows if len(row.cells) > len(labels)]  # A stray cell must not cost a look at all.
    widest = min(max([len(cells) for _, _, cells, faults in rows if not faults], default=0), MAX_COLUMNS)
    for index in (index for index in range(widest) if index >= len(labels) or not labels[index]):
        if not any(as_label(row.cell(index)) for row in (rows if index < len(labels) else long_rows)):
            continue
        label = f"column_{index + 1}"
        reading.meet([label])
        if not reading.ignores(label):
            header.carry(label, index)
            if named := NUMBERS.intersection(
                Labelled([row.cell(index) for row in rows[:TITLE_ROWS]], ITEMS, reading).roles
            ):
                reading.notes.append(
                    f"{header.source}: a note beside the table names {listing(sorted(named))}, and was not used. "
                    "Move it above the header, or give it with --set."
                )
    return _warned(rows, {at for at, line in enumerate(table.lines) if line.is_hidden}, _HIDDEN)


def _totals(rows: list[Row]) -> tuple[set[int], set[int]]:
    tables = []
    for header, run in groupby(rows, attrgetter("header")):
        texts = {*header.carried.values()} - {*header.parameters.values()}
        figures = {name: [at] for name, at in header.parameters.items() if name in NUMBERS}
        summands = Summands(header.parameters.get("name"), texts, figures, header.decimal)
        tables.append((summands, [row.cells for row in run]))
    return find_totals(tables)


def _warned(rows: list[Row], positions: set[int], warning: str) -> list[Row]:
    headers = {row.header for row in map(rows.__getitem__, positions)}
    warned = {header: replace(header, warnings=(*header.warnings, warning)) for header in headers}
    for at in positions:
        rows[at] = rows[at]._replace(header=warned[rows[at].header])
    return rows


def _without_totals(rows: list[Row], reading: Reading) -> list[Row]:
    sure, unsure = _totals(rows)
    if not (sure or unsure):
        return rows
    if sure:
        reading.is_rearranged = True
        note_totals(rows[min(sure)].place, [rows[at].number for at in sorted(sure)], reading)
    return [row for at, row in enumerate(_warned(rows, unsure, _MAY_BE_TOTAL)) if at not in sure]


def _with_short_rows_checked(rows: list[Row], grid: Grid) -> list[Row]:
    """Some programs leave off a row's empty last cells. A row that alone stops short has lost some instead."""
    if not rows:
        return rows
    columns, carried = rows[0].header.columns, rows[0].header.carried.values()
    entries = [at for key, at in rows[0].header.formulas.items() if "." in key]
    width = 1 + max([*entries, *(column.position for column in columns)], default=0)
    needed = 1 + max((column.position for column in columns if column.position not in carried), default=0)
    short = [at for at, row in enumerate(rows) if len(row.cells) < width and not row.faults]
    cut = {at for at in short if len(rows[at].cells) < needed} if grid.delimiter else set()
    keeps_empty_cells = bool(cut) and any(len(row.cells) >= needed and not row.cells[-1].strip() for row in rows)
    for at in short:
        row = rows[at]
        if at in cut and (keeps_empty_cells or cut == {len(rows) - 1}):
            fault = f"The row has {len(row.cells)} cells and the header {needed} or more: add the missing ones."
            rows[at] = row._replace(faults=(fault,))
        else:
            rows[at] = row._replace(cells=[*row.cells, *["" if grid.delimiter else None] * (width - len(row.cells))])
    return rows


def settle_decimal(rows: Sequence[Row], reading: Reading, usual: str | None = None) -> None:
    """Give the rows of one file the decimal mark that its numbers show. Extra columns count only if no others do."""
    headers = {row.header for row in rows}

    def shown(are_extra: bool) -> str | None:
        numeric = {
            header: [
                column.position
                for column in header.columns
                if column.is_extra == are_extra and (column.name in NUMBERS or column.name == "unit_cost_breaks")
            ]
            + [at for key, at in header.formulas.items() if key.startswith("constants.") and not are_extra]
            for header in headers
        }
        sound = (row for row in rows if not row.faults)
        return decimal_mark((cells[index] for header, _, cells, _ in sound for index in numeric[header]), None)

    # Where no cell can hold a comma, there is no need to look.
    decimal = reading.decimal or (usual if usual == "." else shown(False))
    if decimal is None and (decimal := shown(True)) in (None, "mixed"):
        decimal = usual
    for header in headers:
        header.decimal = decimal
