"""Spreadsheets and Parquet files."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from .decoding import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, Reading, check_size
from .rows import Row
from .tables import Line, has_header, read_frame, read_grid


def read_parquet(content: bytes, source: str, reading: Reading) -> list[Row]:
    from pyarrow import ArrowException, parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_size(meta.num_rows, MAX_ROWS, "rows", source)
        check_size(meta.num_columns, MAX_COLUMNS, "columns", source)
        unpacked = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        check_size(unpacked, MAX_UNPACKED_BYTES, "bytes unpacked", source)
        frame = file.read().to_pandas()
    except (ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({error}): export it again.", source) from None
    return read_frame(frame, source, reading)


def read_workbook(content: bytes, source: str, reading: Reading) -> list[Row]:
    """Every visible sheet that has a header."""
    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        check_size(unpacked, MAX_UNPACKED_BYTES, "bytes unpacked", source)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            sheets = _sheets(content, source)
    except InputError:
        raise
    except Exception as error:  # A damaged archive surfaces as almost any error.
        raise InputError(f"The workbook cannot be read ({error}): save it again as xlsx.", source) from None
    tables = [title for title, lines in sheets.items() if has_header(lines)] or list(sheets)[:1]
    if len(sheets) > 1:
        reading.notes.append(f"{source}: read the sheets {', '.join(tables)}, of {', '.join(sheets)}.")
    return [
        row
        for title in tables
        for row in read_grid(sheets[title], f"{source}, sheet {title}" if len(sheets) > 1 else source, reading)
    ]


def _sheets(content: bytes, source: str) -> dict[str, list[Line]]:
    from openpyxl import load_workbook

    typed, saved = (load_workbook(io.BytesIO(content), read_only=True, data_only=values) for values in (False, True))
    return {
        sheet.title: _unmerged(list(_lines(sheet, saved[sheet.title], source)), sheet)
        for sheet in typed.worksheets
        if sheet.sheet_state == "visible"
    }


def _unmerged(lines: list[Line], sheet: Any) -> list[Line]:
    """Cells that are merged down a column share the value of the first, as they seem to on the screen."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as file:  # A read-only sheet has no public way to its merges.
        merges = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', file.read())
    for letters, first, last in merges:
        index = column_index_from_string(letters.decode()) - 1
        rows: list[Any] = [cells for _, cells, _ in lines[int(first) - 1 : int(last)] if index < len(cells)]
        for cells in rows:
            cells[index] = rows[0][index]
    return lines


def _lines(typed: Any, saved: Any, source: str) -> Iterator[Line]:
    """Formulas are never run: each gives the value that was saved with it."""
    for sheet in (typed, saved):
        sheet.reset_dimensions()  # Some programs write a wrong size.
    saved_rows, saved_row = enumerate(saved.iter_rows(), start=1), (0, ())
    width = 0
    for number, row in enumerate(typed.iter_rows(), start=1):
        check_size(number, 2 * MAX_ROWS, "rows", source)
        cells, fault = [], ""
        for index, cell in enumerate(row[: MAX_COLUMNS + 1]):
            value = cell.value
            if cell.data_type == "f":
                while saved_row[0] < number:
                    saved_row = next(saved_rows)
                result: Any = saved_row[1][index]
                value = result.value
                if value is None and result.data_type == "n":
                    fault = f"The formula in {cell.coordinate} has no saved value: open the workbook and save it."
            elif type(value) is int and re.fullmatch("00+", cell.number_format):
                value = f"{value:0{len(cell.number_format)}}"
            cells.append(value)
        width = max(width, len(cells))
        yield number, cells + [None] * (width - len(cells)) if cells else cells, fault
