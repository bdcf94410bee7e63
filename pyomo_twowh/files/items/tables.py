"""The items in a grid: the rows under each of its headers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from ...errors import InputError
from ..cells import NUMBERS, as_label, decimal_mark
from ..formats.decoding import MAX_COLUMNS, MAX_ROWS, check_size
from ..formats.grids import TITLE_ROWS, Grid, Line
from ..labels.parameters import BUYERS_TERMS, misspelt, parameter_named
from ..layout.headers import first_header, is_number, labels_of, named_in, settings_in, whole_header
from ..layout.totals import find_totals
from ..options import Reading, listing
from .columns import Column, Header, parameters_in, still_needed, what_is_missing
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
    if (at := first_header(grid.lines, reading)) is None:
        return None
    labels, _, span = whole_header(grid.lines, at, reading)
    if len(named := parameters_in(labels, reading)) < 2:
        return None
    named |= {meant.name for label in labels[:MAX_COLUMNS] if (meant := misspelt(label))}
    named |= {column.name for column, _ in settings_in(grid.lines[: span.start], reading)}
    return still_needed(named | reading.supplied)


def _read_grid(grid: Grid, reading: Reading) -> list[Row]:
    if (at := first_header(grid.lines, reading)) is None:
        seen = max((labels_of(line) for line in grid.lines[:TITLE_ROWS]), key=_text_count, default=[])
        raise _no_header(seen, reading.supplied, grid.source)
    rows: list[Row] = []
    for table in _tables(grid, at, reading):
        rows += _with_short_rows_checked(table, grid)
    check_size(len(rows), MAX_ROWS, "rows", grid.source)
    settle_decimal(rows, reading, grid.decimal)
    return _without_totals(rows, reading)


def read_labelled(grid: Grid, reading: Reading, *, keeps_totals: bool = False) -> list[Row]:
    """A grid whose first line is its header, as that of a frame is."""
    labels = labels_of(grid.lines[0])
    header = Header.of(labels, grid.source, "row", reading)
    _check_needs(header, labels, reading)
    rows = [Row(header, line.number, line.cells) for line in grid.lines[1:]]
    settle_decimal(rows, reading)
    if keeps_totals:
        return _warned(rows, set.union(*find_totals(rows)), _MAY_BE_TOTAL)
    return _without_totals(rows, reading)


def _text_count(labels: Sequence[str]) -> int:
    return sum(bool(label) and not is_number(label) for label in labels)


def _no_header(labels: Sequence[str], given: set[str], source: str) -> InputError:
    return InputError(f"There is no header that names all that a plan needs. {what_is_missing(labels, given)}", source)


def _check_needs(header: Header, labels: Sequence[str], reading: Reading) -> None:
    if still_needed(given := header.given(reading)) or not header.parameters:
        if not any(parameter_named(label) not in (None, *BUYERS_TERMS) for label in labels):
            error = _no_header(labels, given, header.source)
            raise InputError([*error.problems, *header.warnings], header.source)
        reading.notes.append(f"{header.source or 'The table'} lacks a parameter. {what_is_missing(labels, given)}")


def _tables(grid: Grid, first: int, reading: Reading) -> Iterator[list[Row]]:
    """The rows under each header. A later header may have other columns, or the same in another order."""
    lines, done = grid.lines, 0
    settings: list[tuple[Column, Any]] = []
    at: int | None = first
    while at is not None:
        labels, units, span = whole_header(lines, at, reading)
        check_size(len(labels), MAX_COLUMNS, "columns", grid.source)
        header = Header.of(labels, grid.source, "row", reading, units)
        if stated := list(settings_in(lines[done : span.start], reading)):
            said = listing(f"{column.name} = {as_label(cell)}" for column, cell in stated)
            reading.notes.append(f"{grid.source}: from above the header, for the rows that give none: {said}.")
        header.settings = settings = stated + settings
        if at == first:
            _check_needs(header, labels, reading)
        reading.is_rearranged |= at != first or len(span) > 1
        done, at = _end_of_table(lines, span.stop, header, reading)
        padding = [""] * (len(lines[span.start].cells) - len(labels))
        yield _rows(lines[span.stop : done], header, labels + padding, grid, reading)


def _end_of_table(lines: list[Line], start: int, header: Header, reading: Reading) -> tuple[int, int | None]:
    """Where the rows end, and where the next header is. Between the two lie its titles and settings."""
    probe = next((column.position for column in header.columns if column.name in NUMBERS), 0)
    for at in range(start, len(lines)):
        cells = lines[at].cells
        cell = cells[probe] if probe < len(cells) else ""
        if cell[:1].isdigit() if type(cell) is str else is_number(cell):  # nearly every line
            continue
        if (count := len(named_in(lines[at], reading))) < 2 or count <= sum(map(is_number, cells)):
            continue
        end = at
        while end > start and _is_title(lines[end - 1], reading):
            end -= 1
        # Without a gap above it, a name alone is an item that lacks its numbers.
        while end < at and any(labels_of(lines[end])) and not named_in(lines[end], reading):
            end += 1
        return end, at
    return len(lines), None


def _is_title(line: Line, reading: Reading) -> bool:
    filled = [label for label in labels_of(line) if label]
    return not line.fault and (len(filled) < 2 or bool(parameters_in(filled[:1], reading) - {"name"}))


def _rows(lines: list[Line], header: Header, labels: list[str], grid: Grid, reading: Reading) -> list[Row]:
    rows: list[Row] = []
    width, hidden = max(index for index, label in enumerate(labels, start=1) if label), set()
    for number, cells, fault, is_hidden, merged in lines:
        if len(cells) > width and grid.delimiter and any(map(as_label, cells[width:])):
            fault = fault or _overflow(cells, width, len(labels), header)
        if merged:
            reading.is_rearranged = True
            own = [cell for index, cell in enumerate(cells) if index not in merged and as_label(cell)]
            if len(own) == 1 and not is_number(own[0]):  # a heading across the table
                continue
        if fault or (cells and type(cells[0]) is str and cells[0][:1].isalnum()) or not _is_blank(cells):
            if is_hidden:
                hidden.add(len(rows))
            rows.append(Row(header, number, cells, (fault,) if fault else ()))
    widest = min(max([len(cells) for _, _, cells, faults in rows if not faults], default=0), MAX_COLUMNS)
    long_rows = [row for row in rows if len(row.cells) > width]  # One stray cell must not cost a look at every row.
    for index in range(widest):
        label = f"column_{index + 1}"
        if index < width and labels[index]:
            continue
        if any(as_label(row.cell(index)) for row in (rows if index < width else long_rows)):
            reading.meet([label])
            if not reading.ignores(label):
                header.carry(label, index)
                if named := parameters_in([row.cell(index) for row in rows[:TITLE_ROWS]], reading) & NUMBERS:
                    reading.notes.append(
                        f"{grid.source}: a note beside the table names {listing(sorted(named))}, and was not used. "
                        "Move it above the header, or give it with --set."
                    )
    return _warned(rows, hidden, _HIDDEN)


def _overflow(cells: Sequence[Any], width: int, padded_width: int, header: Header) -> str:
    """A note may stand beside a row. But a delimiter within a value also gives more cells, and shifts the rest."""
    if len(cells) == padded_width and not as_label(cells[width]):
        return ""
    ends_in_number = any(column.position == width - 1 and column.name in NUMBERS for column in header.columns)
    if (ends_in_number or not as_label(cells[width])) and not any(map(is_number, cells[width:])):
        return ""
    return (
        f"The row has {len(cells)} cells and the header {width}. "
        "Put quotes around any value that holds the delimiter, or give each column a header."
    )


def _is_blank(cells: Sequence[Any]) -> bool:
    """Whether a row is empty, or holds only a comment."""
    filled = filter(None, map(as_label, cells))
    first = next(filled, "")
    return not first or (first.startswith("#") and not any(filled))


def _warned(rows: list[Row], positions: set[int], warning: str) -> list[Row]:
    headers = {row.header for row in map(rows.__getitem__, positions)}
    warned = {header: replace(header, warnings=(*header.warnings, warning)) for header in headers}
    for at in positions:
        rows[at] = rows[at]._replace(header=warned[rows[at].header])
    return rows


def _without_totals(rows: list[Row], reading: Reading) -> list[Row]:
    sure, unsure = find_totals(rows)
    if not (sure or unsure):
        return rows
    if sure:
        reading.is_rearranged = True
        first, *others = (rows[at] for at in sorted(sure))
        more = f" So {'were rows' if others[1:] else 'was row'} {listing((str(row.number) for row in others), 10)}."
        reading.notes.append(f"{first.place} is a total, and was left out.{more if others else ''}")
    return [row for at, row in enumerate(_warned(rows, unsure, _MAY_BE_TOTAL)) if at not in sure]


def _with_short_rows_checked(rows: list[Row], grid: Grid) -> list[Row]:
    """Some programs leave off a row's empty last cells. A row that alone stops short has lost some instead."""
    if not rows:
        return rows
    columns, carried = rows[0].header.columns, rows[0].header.carried.values()
    width = 1 + max((column.position for column in columns), default=0)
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
