"""Delimited text that is too long to be read line by line. Its two ends show the layout, and Arrow reads the rest."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..options import Reading
from .decoding import MAX_LARGE_COLUMNS, MAX_LARGE_ROWS, check_size, decode
from .grids import TITLE_ROWS, Grid, LabelCount, delimited_grid

END_LINES = TITLE_ROWS + 10  # so many at each end are read as lines
_BLOCK_BYTES = 2**24  # Arrow's work on each block grows with the columns, so a wide table needs large ones.


class LargeText:
    """A long text file. `ends` is a grid of the first and the last lines, under their own numbers."""

    def __init__(self, content: bytes, source: str, reading: Reading, count_labels: LabelCount) -> None:
        if not content.isascii() or b"\x00" in content:
            content = decode(content, source, reading).encode(errors="replace")
        self._content = content
        count = content.count(b"\n") + 1
        check_size(count, MAX_LARGE_ROWS, "lines", source)
        head = [0]
        tail = [len(content) + 1]
        for _ in range(END_LINES):
            head.append(content.find(b"\n", head[-1]) + 1)
            tail.append(content.rfind(b"\n", 0, tail[-1] - 1) + 1)
        self._starts = dict(enumerate(head, start=1)) | {count + 1 - back: at for back, at in enumerate(tail)}
        grid = delimited_grid((content[: head[-1]] + content[tail[-1] :]).decode(), source, count_labels)
        skipped = count - 2 * END_LINES
        lines = [
            line if line.number <= END_LINES else line._replace(number=line.number + skipped) for line in grid.lines
        ]
        is_open = grid.decimal == "." and b'"' in content  # A quoted cell further down may hold a comma.
        self.ends: Grid = grid._replace(lines=lines, decimal=None if is_open else grid.decimal)

    def columns(
        self, first: int, last: int, width: int, numeric: Collection[int], has_point: bool
    ) -> pd.DataFrame | None:
        """The lines with these numbers, or `None` unless each is one row of that `width`.

        If the file `has_point` for its decimal mark, a `numeric` column of plain numbers comes as such.
        """
        from pyarrow import csv  # It is slow to load.

        check_size(width, MAX_LARGE_COLUMNS, "columns", self.ends.source)
        if first not in self._starts or last + 1 not in self._starts:
            return None
        part = memoryview(self._content)[self._starts[first] : self._starts[last + 1]]
        coded = pa.dictionary(pa.int32(), pa.string())
        types = {str(at): pa.string() if at in numeric else coded for at in range(width)}
        try:
            table = csv.read_csv(
                pa.BufferReader(pa.py_buffer(part)),
                csv.ReadOptions(column_names=list(types), block_size=_BLOCK_BYTES, use_threads=False),
                csv.ParseOptions(delimiter=self.ends.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True),
            )
        except pa.ArrowException:
            return None
        if table.num_rows != last + 1 - first:
            return None
        columns = {
            at: (_as_numbers(column) if has_point and at in numeric else column).to_pandas()
            for at, column in enumerate(table.columns)
        }
        return pd.DataFrame(columns, copy=False).set_axis(np.arange(first, last + 1, dtype=np.int32))


def _as_numbers(column: pa.ChunkedArray) -> pa.ChunkedArray:
    with suppress(pa.ArrowException):
        return pc.cast(column, pa.float64())
    return column
