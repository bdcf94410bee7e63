"""The tables of a file or a frame, with their rows held by column. The layout of a long one is found from its ends."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError, placed_at
from ..cells import as_label, as_word, decimal_mark
from ..formats.coded import Coded
from ..formats.dataframes import frame_grid, with_index_as_columns
from ..formats.decoding import MAX_BYTES, MAX_COLUMNS, MAX_LARGE_BYTES, check_size
from ..formats.grids import Grid, Line, is_number
from ..formats.large_text import END_LINES, LargeText
from ..formats.locating import DELIMITED, grids_in, opened
from ..formats.parquet import parquet_frame
from ..labels.kinds import ALERTS_SHEET, HISTORY, ITEMS, MAIN_SHEET, ORDERS, SERIES, Kind, is_own_order_sheet
from ..options import Reading, listing
from .finding import find_tables
from .headers import first_header, header_test, likeliest_labels
from .labelled_lines import Cells, Labelled
from .table import Table

_OF_ITEMS = ("order_cost", "owned_holding_cost", "holding_rate")
_LONG = 4 * END_LINES  # A shorter table is read line by line.


def tables_in_file(path: Path, kind: Kind, reading: Reading) -> list[Table]:
    content, source, suffix = opened(path, MAX_LARGE_BYTES)
    if suffix == ".parquet":
        return tables_in_frame(parquet_frame(content, source, is_large=True), source, kind, reading)

    def merit(cells: Cells) -> int:
        return Labelled(cells, kind, reading).merit

    own = Reading(encoding=reading.encoding)  # A sheet that was asked for may be the items', so all are read.
    own.notes = reading.notes
    is_long_text = suffix in DELIMITED and content.count(b"\n") > _LONG
    if is_long_text and (tables := _long_text(LargeText(content, source, own, merit), kind, reading)):
        return tables
    check_size(len(content), MAX_BYTES, "bytes", source)
    sheets = _sheets(grids_in(content, source, suffix, own, merit), source, kind, reading)
    return [table for grid in sheets for table in _in_grid(grid, kind, reading)]


def tables_in_frame(frame: pd.DataFrame, source: str, kind: Kind, reading: Reading) -> list[Table]:
    frame = with_index_as_columns(frame)
    if len(frame) > _LONG:
        tables = _found(frame_grid(frame.iloc[:END_LINES], source), kind, reading)
        if len(tables) == 1 and tables[0].lines:
            body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
            if tables := _with_body(tables[0], body.iloc[tables[0].lines[0].number - 1 :], kind, reading):
                return tables
    return _in_grid(frame_grid(frame, source), kind, reading)


def _sheets(grids: list[Grid], source: str, kind: Kind, reading: Reading) -> list[Grid]:
    """The sheet that is called like the kind of table, or else the only one that looks like it.

    A history goes on in sheets with the same header.
    """
    if not grids:
        raise InputError(f"The file holds no table. {kind.layouts}", source)
    if len(grids) == 1:
        return grids
    firsts = {grid.title: first_header(grid.lines, kind, reading) for grid in grids}
    headers = {grid.title: () if (at := firsts[grid.title]) is None else grid.lines[at].labels() for grid in grids}

    if kind is ORDERS and is_own_order_sheet(headers[grids[0].title]) and grids[0].title == MAIN_SHEET:
        if len(grids) > 1 + (grids[-1].title == ALERTS_SHEET):
            reading.notes.append(
                f"{source}: only the sheet {MAIN_SHEET} was read, so make any change to an order there."
            )
        return grids[:1]

    def looks_so(grid: Grid) -> bool:
        header = Labelled(headers[grid.title], kind, reading)
        return header.is_enough or (bool(header.roles) and header.has_periods)

    if kind in SERIES and (named := _named_sheets([grid for grid in grids if looks_so(grid)], headers, reading)):
        return named
    titled = [grid for grid in grids if any(word in grid.title.lower() for word in kind.titles)]
    if len(titled) > 1:
        titled = list(filter(looks_so, titled)) or titled
    chosen = titled or list(filter(looks_so, grids)) or grids[:1]
    alike = [grid for grid in grids if headers[grid.title] == headers[chosen[0].title] != ()]
    if kind is HISTORY and not titled and len(alike) >= len(chosen) and len(alike) > 1:
        reading.notes.append(f"{source}: the sheets {listing(grid.title for grid in alike)} were read as one history.")
        return alike
    if len(chosen) > 1:
        titles, first = listing(grid.title for grid in chosen), chosen[0].title
        choice = f'for the first, give --sheet "{first}" (in Python, sheets=[{first!r}])'
        remedy = choice if kind in SERIES else "give that name to only one of them"
        raise InputError(f"The sheets {titles} may each be the {kind.what}: {remedy}.", source)
    return chosen


def _named_sheets(grids: list[Grid], headers: Mapping[str, Cells], reading: Reading) -> list[Grid]:
    """The sheets that the user names, unless they hold the items' costs.

    They are then no longer sought among the items.
    """
    named = [grid for grid in grids if as_word(grid.title) in map(as_word, reading.sheets)]
    named = [grid for grid in named if Labelled(headers[grid.title], ITEMS, reading).roles.keys().isdisjoint(_OF_ITEMS)]
    taken = {as_word(grid.title) for grid in named}
    reading.sheets = [name for name in reading.sheets if as_word(name) not in taken]
    return named


def _found(grid: Grid, kind: Kind, reading: Reading) -> list[Table]:
    # An empty line matters only above a title. Elsewhere it would part a header from its second line.
    pairs = pairwise([*grid.lines, Line(0, ())])
    lines = [line for line, below in pairs if line.fault or any(map(as_label, line.cells)) or len(below.labels()) == 1]
    with placed_at(grid.source):
        return list(find_tables(grid._replace(lines=lines), kind, reading))


def _in_grid(grid: Grid, kind: Kind, reading: Reading) -> list[Table]:
    if not (tables := _found(grid, kind, reading)):
        seen = f"The columns seen are: {listing(filter(None, likeliest_labels(grid.lines)))}."
        raise InputError(f"This is not a {kind.what}. {kind.layouts} --column names one of them. {seen}", grid.source)
    for table in tables:
        if grid.title:  # Beyond these, a sheet is not read.
            check_size(len(table.labels), MAX_COLUMNS, "columns", grid.source)
        if broken := next((line for line in table.lines if not line.cells), None):  # No one can tell whose row it is.
            raise InputError(broken.fault, f"{grid.source}, row {broken.number}")
    return tables


def _long_text(text: LargeText, kind: Kind, reading: Reading) -> list[Table]:
    """The one regular table that the text holds, or none if it holds anything else."""
    tables = _found(text.ends, kind, reading)
    if len(tables) != 1 or not tables[0].lines or any(line.fault for line in tables[0].lines):
        return []
    (table,) = tables
    numeric = set(Labelled(table.labels, kind, reading).numeric)
    cells = (line.cell(at) for line in table.lines for at in numeric)
    decimal = reading.decimal or ("." if text.ends.decimal == "." else decimal_mark(cells, None))
    rows = [line for line in table.lines if len(line.labels()) > 1] or table.lines  # A footnote is no row.
    if rows[-1].number <= END_LINES:  # The last lines are all empty, so they do not show where the rows end.
        return []
    body = text.columns(table.lines[0].number, rows[-1].number, len(table.labels), numeric, has_point=decimal == ".")
    if decimal == ".":
        table.grid = table.grid._replace(decimal=".")
    return [] if body is None else _with_body(table, body, kind, reading)


def _with_body(table: Table, body: pd.DataFrame, kind: Kind, reading: Reading) -> list[Table]:
    """The table with all of its rows, or none if another header stands among them."""
    header = Labelled(table.labels, kind, reading)
    odd = _first_rows_with(body[next(iter(header.numeric), 0)], _may_be_label)
    odd += _first_rows_with(body[0], lambda cell: cell == table.labels[0])
    if any(map(header_test(header, reading), (line.cells for line in frame_grid(body.iloc[odd], "").lines[1:]))):
        return []
    return [replace(table, lines=(), by_column=body)]


def _first_rows_with(column: pd.Series, test: Callable[[str], bool]) -> list[int]:
    """The position of the first row with each text that passes."""
    if column.dtype.kind in "iufM":
        return []
    codes, cells = Coded.of(column)
    passing = [code for code, cell in enumerate(cells) if isinstance(cell, str) and test(cell)]
    return [int(np.argmax(codes == code)) for code in passing[:END_LINES]]


def _may_be_label(text: str) -> bool:
    """A word or a date, in place of a figure."""
    return bool(text.strip()) and (not is_number(text) or "-" in text[1:] or "/" in text)
