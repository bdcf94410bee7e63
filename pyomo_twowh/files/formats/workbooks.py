"""Sheets as grids, with what the screen shows beyond the values: formats, merged cells and hidden rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

from ...errors import InputError
from ..cells import Formatted, Uncalculated, as_word
from ..options import Reading, listing
from ..units import NO_UNIT, Quantity, Unit, parse_unit
from .decoding import CELL_BYTES, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, check_size
from .grids import Grid, Line
from .ods import RepeatedRow, ods_sheets

_Merge = tuple[int, int, int, int]  # its first row and column and its last, counted from 0
_MERGED_CELL_BYTES = 6 * CELL_BYTES  # Its line also notes its position.


class _Sheet(NamedTuple):
    is_visible: bool
    read: Callable[[], tuple[list[Line], Iterable[int]]]  # its lines, and the positions of its hidden columns


def workbook_grids(content: bytes, source: str, reading: Reading) -> list[Grid]:
    """The sheets that the user names, or else the visible ones, of an xlsx, xls or ods file."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        entries = archive.infolist() if archive else []
        check_size(sum(entry.file_size for entry in entries), MAX_UNPACKED_BYTES, "bytes unpacked", source)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            if archive is None:
                sheets = _xls_sheets(content, source)
            elif "content.xml" in archive.namelist():
                sheets = _ods_sheets(archive, source)
            else:
                sheets = _xlsx_sheets(content, archive, source, reading)
            titles = _chosen(sheets, source, reading)
            several = len(titles) > 1 or sum(sheet.is_visible for sheet in sheets.values()) > 1
            grids = []
            for title in titles:
                lines, hidden = sheets[title].read()
                place = f"{source}, sheet {title}" if several else source
                grids.append(Grid(place, lines, title=title, hidden_columns=frozenset(hidden)))
            return grids
    except InputError:
        raise
    except Exception as error:  # A damaged archive surfaces as almost any error.
        raise InputError(f"The workbook cannot be read ({error}): save it again as xlsx.", source) from None


def _chosen(sheets: dict[str, _Sheet], source: str, reading: Reading) -> list[str]:
    if not reading.sheets:
        if hidden := [title for title, sheet in sheets.items() if not sheet.is_visible]:
            reading.remarks.append(f"{source}: the hidden sheets {listing(hidden)} were not read.")
        return [title for title, sheet in sheets.items() if sheet.is_visible]
    titles = {as_word(title): title for title in sheets} | {title: title for title in sheets}
    if absent := [name for name in reading.sheets if as_word(name) not in titles]:
        raise InputError(f"There is no sheet {listing(absent)}. The sheets are: {listing(sheets)}.", source)
    return list(dict.fromkeys(titles.get(name) or titles[as_word(name)] for name in reading.sheets))


def _as_shown(stored: Iterable[list[Any]], merges: Iterable[_Merge], hidden: set[int], source: str) -> list[Line]:
    """Merged cells share the value of the first, as they seem to on the screen.

    Gaps, repeats and merges take no room in the file, so the size is checked as they are spread out.
    """
    rows: list[list[Any]] = []
    size = 0
    for cells in stored:
        rows.append(cells)
        size += CELL_BYTES * len(cells) + sum([len(cell) for cell in cells if type(cell) is str])
        check_size(size, MAX_UNPACKED_BYTES, "bytes unpacked", source)
        check_size(len(rows), 2 * MAX_ROWS, "rows", source)
    across: dict[int, tuple[int, ...]] = {}
    for top, left, bottom, right in merges:
        right = min(right, MAX_COLUMNS)
        if top < len(rows) and left < len(rows[top]):
            area = (min(bottom + 1, len(rows)) - top) * (right + 1 - left)
            size += area * (_MERGED_CELL_BYTES + len(str(rows[top][left])))
            check_size(size, MAX_UNPACKED_BYTES, "bytes unpacked", source)
            for index, cells in enumerate(rows[top : bottom + 1], start=top):
                if cells:
                    cells += [None] * (right + 1 - len(cells))
                    cells[left : right + 1] = [rows[top][left]] * (right + 1 - left)
                    across[index] = (*across.get(index, ()), *range(left + 1, right + 1))
    return [Line(index + 1, cells, "", index in hidden, across.get(index, ())) for index, cells in enumerate(rows)]


def _xlsx_sheets(content: bytes, archive: zipfile.ZipFile, source: str, reading: Reading) -> dict[str, _Sheet]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    typed, saved = (load_workbook(io.BytesIO(content), read_only=True, data_only=values) for values in (False, True))
    book = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml"))
    # Programs that cannot calculate save 0 for each formula, and ask the spreadsheet to calculate on opening.
    trusts_zero = not re.search(rb'fullCalcOnLoad="(1|true)"', book)
    if b'calcMode="manual"' in book:
        reading.notes.append(f"{source} is set to calculate by hand, so its formulas' values may be out of date.")

    def read(sheet: Any) -> tuple[list[Line], Iterable[int]]:
        with sheet._get_source() as file:  # A read-only sheet has no public way to its merges and hidden rows.
            xml = file.read()
        ranges = (
            range_boundaries(text.decode()) for text in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
        )
        merges = [(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in ranges]
        tags = re.findall(rb'<(?:\w+:)?row [^>]*\bhidden="(?:1|true)"[^>]*>', xml) if b"hidden=" in xml else []
        hidden = {int(number) - 1 for tag in tags for number in re.findall(rb' r="(\d+)"', tag)}
        return _as_shown(_xlsx_rows(sheet, saved[sheet.title], trusts_zero), merges, hidden, source), _hidden_in(xml)

    return {sheet.title: _Sheet(sheet.sheet_state == "visible", partial(read, sheet)) for sheet in typed.worksheets}


def _hidden_in(xml: bytes) -> Iterator[int]:
    """The positions of a sheet's hidden columns."""
    for tag in re.findall(rb'<(?:\w+:)?col [^>]*\bhidden="(?:1|true)"[^>]*>', xml):
        ends = dict(re.findall(rb' (min|max)="(\d+)"', tag))
        yield from range(int(ends.get(b"min", 1)) - 1, min(int(ends.get(b"max", 0)), MAX_COLUMNS))


def _xlsx_rows(typed: Any, saved: Any, trusts_zero: bool) -> Iterator[list[Any]]:
    """Formulas are never run: each gives the value that was saved with it."""
    for sheet in (typed, saved):
        sheet.reset_dimensions()  # Some programs write a wrong size.
    saved_rows, saved_row = enumerate(saved.iter_rows(), start=1), (0, ())
    for number, row in enumerate(typed.iter_rows(), start=1):
        cells = []
        for index, cell in enumerate(row[: MAX_COLUMNS + 1]):
            value = cell.value
            if cell.data_type == "f":
                while saved_row[0] < number:
                    saved_row = next(saved_rows)
                result: Any = saved_row[1][index]
                is_missing = result.data_type == "n" and (result.value is None or not (result.value or trusts_zero))
                value = Uncalculated.of(getattr(value, "text", value), cell.coordinate) if is_missing else result.value
            if type(value) in (int, float) and cell._style_id:  # The first style is the plain one.
                value = _formatted(value, cell.number_format)
            cells.append(value)
        yield cells


def _formatted(value: float, number_format: str) -> Any:
    if type(value) is int and re.fullmatch("00+", number_format):
        return f"{value:0{len(number_format)}}"
    unit = _unit_shown(number_format)
    if not (unit.is_percent or unit.hours):
        return value
    is_scaled = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)  # With a quoted %, the cell holds 20 for 20%.
    return Formatted.of(value, Quantity(100 * value if is_scaled else value, unit))


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> Unit:
    parts = re.findall(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(%)', number_format.partition(";")[0])
    text = "".join(map("".join, parts))
    return parse_unit(text) or NO_UNIT._replace(is_percent="%" in text)


def _xls_sheets(content: bytes, source: str) -> dict[str, _Sheet]:
    import xlrd  # Few files need it.

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    styles = (style for style in book.xf_list if style.format_key in book.format_map)
    formats = {style.xf_index: book.format_map[style.format_key].format_str or "" for style in styles}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _formatted(_as_typed(cell.value), formats.get(cell.xf_index, ""))
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):  # A number such as 20270104 is no date, whatever its format.
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _as_typed(cell.value)

    def read(sheet: Any) -> tuple[list[Line], Iterable[int]]:
        merges = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        hidden = {index for index, row in sheet.rowinfo_map.items() if row.hidden}
        lines = _as_shown((list(map(value, row)) for row in sheet.get_rows()), merges, hidden, source)
        return lines, [index for index, column in sheet.colinfo_map.items() if column.hidden]

    return {sheet.name: _Sheet(not sheet.visibility, partial(read, sheet)) for sheet in book.sheets()}


def _ods_sheets(archive: zipfile.ZipFile, source: str) -> dict[str, _Sheet]:
    def read(runs: list[RepeatedRow], hidden_columns: list[int]) -> tuple[list[Line], Iterable[int]]:
        check_size(sum(run.repeats for run in runs), 2 * MAX_ROWS, "rows", source)
        rows = [run for run in runs for _ in range(run.repeats)]
        merges = (
            (top, left, top + height - 1, left + width - 1)
            for top, row in enumerate(rows)
            for left, height, width in row.spans
        )
        hidden = {index for index, row in enumerate(rows) if row.is_hidden}
        return _as_shown((list(row.cells) or [None] for row in rows), merges, hidden, source), hidden_columns

    with archive.open("content.xml") as content:
        return {
            title: _Sheet(is_visible, partial(read, runs, hidden))
            for title, is_visible, runs, hidden in ods_sheets(content)
        }


def _as_typed(cell: Any) -> Any:
    if type(cell) is float and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    return None if cell == "" else cell
