"""The tables of a file or a frame, with their rows held by column. The layout of a long one is found from its ends."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label, decimal_mark
from ..formats.coded import Coded
from ..formats.decoding import MAX_BYTES, MAX_COLUMNS, MAX_LARGE_BYTES, check_size
from ..formats.frames import frame_grid, with_index_as_columns
from ..formats.grids import Grid, Line, is_number
from ..formats.large_text import END_LINES, LargeText
from ..formats.opening import DELIMITED, grids_in, opened
from ..formats.parquet import parquet_frame
from ..options import Reading, listing
from .finding import Table, find_tables
from .headers import first_header, likeliest_labels
from .vocabulary import Vocabulary

_LONG = 4 * END_LINES  # A shorter table is read line by line.


class ColumnTable(NamedTuple):
    """`body` has a column for each position, and the lines' numbers as its index.

    `flawed` has the lines that are faulty, hidden or merged. `grid` says where the table is from, and has no lines.
    """

    grid: Grid
    labels: Sequence[Any]
    body: pd.DataFrame
    units: Sequence[str] = ()
    above: Sequence[Line] = ()
    flawed: Sequence[Line] = ()

    def top(self) -> list[Line]:
        """The first few rows."""
        return frame_grid(self.body.iloc[:END_LINES], "").lines[1:]


def body_of(rows: Iterable[Sequence[Any]], width: int, numbers: Sequence[int]) -> pd.DataFrame:
    padding = [None] * width
    padded = [cells if len(cells) == width else [*cells, *padding][:width] for cells in rows]
    columns = zip(*padded, strict=True) if padded else [()] * width
    arrays = {at: np.fromiter(cells, object, len(padded)) for at, cells in enumerate(columns)}
    return pd.DataFrame(arrays, np.array(numbers, dtype=np.int32), dtype=object)


def tables_in_file(path: Path, vocabulary: Vocabulary) -> list[ColumnTable]:
    content, source, suffix = opened(path, MAX_LARGE_BYTES)
    if suffix == ".parquet":
        return tables_in_frame(parquet_frame(content, source, is_large=True), source, vocabulary)
    own = Reading(encoding=vocabulary.reading.encoding)  # The sheets that were asked for are the items'.
    try:
        is_long_text = suffix in DELIMITED and content.count(b"\n") > _LONG
        if is_long_text and (table := _long_text(LargeText(content, source, own, vocabulary.merit), vocabulary)):
            return [table]
        check_size(len(content), MAX_BYTES, "bytes", source)
        grids = grids_in(content, source, suffix, own, vocabulary.merit)
    finally:
        vocabulary.reading.notes += own.notes
    return _in_grid(_sheet(grids, source, vocabulary), vocabulary)


def tables_in_frame(frame: pd.DataFrame, source: str, vocabulary: Vocabulary) -> list[ColumnTable]:
    frame = with_index_as_columns(frame)
    if len(frame) > _LONG:
        top = frame_grid(frame.iloc[:END_LINES], source)
        tables = _found(top, vocabulary)
        if len(tables) == 1 and tables[0].lines:
            body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
            if table := _with_body(top, tables[0], body.iloc[tables[0].lines[0].number - 1 :], vocabulary):
                return [table]
    return _in_grid(frame_grid(frame, source), vocabulary)


def _sheet(grids: list[Grid], source: str, vocabulary: Vocabulary) -> Grid:
    """Of several, that which is called so, or else the only one that looks so."""

    def looks_so(grid: Grid) -> bool:
        at = first_header(grid.lines, vocabulary)
        return at is not None and vocabulary.heads_a_sheet(grid.lines[at].cells)

    if not grids:
        raise InputError(f"The file holds no table. {vocabulary.layouts}", source)
    if len(grids) > 1:
        titled = [grid for grid in grids if any(word in grid.title.lower() for word in vocabulary.titles)]
        if len(titled) > 1:
            titled = list(filter(looks_so, titled)) or titled
        grids = titled or list(filter(looks_so, grids)) or grids[:1]
    if len(grids) > 1:
        titles = listing(grid.title for grid in grids)
        raise InputError(
            f"The sheets {titles} may each be the {vocabulary.what}: give that name to only one of them.", source
        )
    return grids[0]


def _found(grid: Grid, vocabulary: Vocabulary) -> list[Table]:
    # An empty line matters only above a title. Elsewhere it would part a header from its second line.
    pairs = pairwise([*grid.lines, Line(0, ())])
    lines = [line for line, below in pairs if line.fault or any(map(as_label, line.cells)) or len(below.labels()) == 1]
    try:
        return list(find_tables(grid._replace(lines=lines), vocabulary))
    except InputError as error:
        raise InputError(error.problems, error.place or grid.source) from None


def _in_grid(grid: Grid, vocabulary: Vocabulary) -> list[ColumnTable]:
    if not (tables := _found(grid, vocabulary)):
        seen = f"The columns seen are: {listing(filter(None, likeliest_labels(grid.lines)))}."
        raise InputError(f"This is not a {vocabulary.what}. {vocabulary.layouts} {seen}", grid.source)
    return [_by_column(table, grid) for table in tables]


def _by_column(table: Table, grid: Grid) -> ColumnTable:
    labels, lines = table.header.cells, table.lines
    if grid.title:  # Beyond these, a sheet is not read.
        check_size(len(labels), MAX_COLUMNS, "columns", grid.source)
    if broken := next((line for line in lines if not line.cells), None):  # No one can tell whose row it is.
        raise InputError(broken.fault, f"{grid.source}, row {broken.number}")
    body = body_of((line.cells for line in lines), len(labels), [line.number for line in lines])
    flawed = [line for line in lines if line.fault or line.is_hidden or line.merged]
    return ColumnTable(grid._replace(lines=[]), labels, body, table.units, table.above, flawed)


def _long_text(text: LargeText, vocabulary: Vocabulary) -> ColumnTable | None:
    """The one regular table that the text holds, or `None` if it holds anything else."""
    tables = _found(text.ends, vocabulary)
    if len(tables) != 1 or not tables[0].lines or any(line.fault for line in tables[0].lines):
        return None
    (table,) = tables
    width = len(table.header.cells)
    numeric = set(vocabulary.numeric(table.header.cells))
    cells = (line.cell(at) for line in table.lines for at in numeric)
    decimal = vocabulary.reading.decimal or ("." if text.ends.decimal == "." else decimal_mark(cells, None))
    rows = [line for line in table.lines if len(line.labels()) > 1] or table.lines  # A footnote is no row.
    body = text.columns(table.lines[0].number, rows[-1].number, width, numeric, has_point=decimal == ".")
    grid = text.ends._replace(decimal=".") if decimal == "." else text.ends
    return None if body is None else _with_body(grid, table, body, vocabulary)


def _with_body(grid: Grid, table: Table, body: pd.DataFrame, vocabulary: Vocabulary) -> ColumnTable | None:
    """The table with all of its rows, or `None` if another header stands among them."""
    labels = table.header.cells
    is_header = vocabulary.header_test(table.header.labels())
    probe = min(vocabulary.numeric(labels), default=0)
    odd = _first_rows_with(body[probe], _may_be_label) + _first_rows_with(body[0], lambda cell: cell == labels[0])
    if any(is_header(line.cells) for line in frame_grid(body.iloc[odd], "").lines[1:]):
        return None
    return ColumnTable(grid._replace(lines=[]), labels, body, table.units, table.above)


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
