"""A result table as a sheet that is ready to read: column widths, number formats and a filter."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from math import floor, log10
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from ..cells import FORMULA_STARTS
from ..labels.kinds import ALERTS_SHEET
from .carried_columns import HAS_DECIMAL_COMMA

_WIDEST = 60  # characters
_FILTER_BUTTON = 3  # characters that it covers in the header
_SAMPLE = 2000  # cells that are measured for a column's width
_SHARES = ("fill_rate", "share")
_MONEY = ("unit_cost", "order_value")
_LONGEST_NUMBER = 10**15  # A spreadsheet keeps 15 digits, and would round a longer code.
# Text that is a number. A code such as 007 or a barcode is not.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{1,17})?")
_MAY_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_DATE = re.compile(r"(19|20)\d\d-\d\d-\d\d")


class _Look(NamedTuple):
    width: int
    number_format: str = ""
    parse: Callable[[str], Any] | None = None


def write_sheets(
    file: IO[bytes], sheets: Mapping[str, pd.DataFrame], rows_of: Callable[[pd.DataFrame], Iterable[list[Any]]]
) -> None:
    book = Workbook(write_only=True)
    try:
        for name, table in sheets.items():
            _fill_sheet(book.create_sheet(name), table, rows_of(table))
        if ALERTS_SHEET in sheets:  # A person sees it first, and a program still finds the results first.
            book.active = list(sheets).index(ALERTS_SHEET)
        with ZipFile(file, "w", ZIP_DEFLATED) as archive:  # `book.save` would leave it open after an error.
            ExcelWriter(book, archive).write_data()
    except BaseException:
        for sheet in book.worksheets:
            _abandon(sheet)
        raise


def _abandon(sheet: Any) -> None:
    """End the generators that write a sheet. Left to the garbage collector, each would print a traceback."""
    for part in (sheet._rows, sheet._writer):
        with suppress(Exception):
            part.close()


def _fill_sheet(sheet: Any, frame: pd.DataFrame, rows: Iterable[list[Any]]) -> None:
    """`rows` holds the frame's cells as text, numbers and dates."""
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(frame.shape[1])}{len(frame) + 1}"
    has_decimal_comma = frame.attrs.get(HAS_DECIMAL_COMMA, False)
    looks = [_look(str(name), column, has_decimal_comma) for name, column in frame.items()]
    for number, (name, look) in enumerate(zip(frame.columns, looks, strict=True), start=1):
        width = max(len(str(name)) + _FILTER_BUTTON, look.width) + 2
        sheet.column_dimensions[get_column_letter(number)].width = min(width, _WIDEST)

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"  # openpyxl would take a leading = for a formula
        if text.startswith(FORMULA_STARTS):
            cell.quotePrefix = True
        return cell

    # A row is written as soon as it is appended, so one formatted cell can serve its whole column.
    formatted = [WriteOnlyCell(sheet) for _ in looks]
    for cell, look in zip(formatted, looks, strict=True):
        cell.number_format = look.number_format or "General"

    def as_cell(value: Any, look: _Look, cell: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, int) and abs(value) >= _LONGEST_NUMBER:
            return text_cell(str(value))
        if isinstance(value, str) and not look.parse:
            return text_cell(value)
        value = look.parse(value) if look.parse else value
        if not look.number_format:
            return value.date() if isinstance(value, datetime) and value.time() == time.min else value
        cell.value = value
        return cell

    header = [text_cell(str(name)) for name in frame.columns]
    for cell in header:
        cell.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(header)
    for row in rows:
        sheet.append(list(map(as_cell, row, looks, formatted)))


def _look(name: str, column: pd.Series, has_decimal_comma: bool) -> _Look:
    filled = column.dropna()
    if column.dtype.kind == "f":
        return _number_look(name, filled.to_numpy(float))
    width = max((len(str(cell)) for cell in filled[:_SAMPLE]), default=0)
    if column.dtype.kind == "O" and name != "name":
        texts = [cell for cell in filled.tolist() if not (isinstance(cell, str) and not cell)]
        if texts and all(type(text) is str for text in texts):
            if _are_numbers(texts, has_decimal_comma):
                return _Look(width, parse=float)
            if (
                all(map(_DATE.fullmatch, texts))
                and pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce").notna().all()
            ):
                return _Look(width, parse=date.fromisoformat)
    return _Look(width, "0" if column.dtype.kind == "i" else "")


def _are_numbers(texts: list[str], has_decimal_comma: bool) -> bool:
    """42.184 is one, unless its file has decimal commas. A column of round figures such as 1.300 stays in doubt."""
    if not all(map(_NUMBER.fullmatch, texts)):
        return False
    may_be_thousands = [bool(_MAY_BE_THOUSANDS.fullmatch(text)) for text in texts if "." in text]
    if has_decimal_comma or not any(may_be_thousands):
        return not any(may_be_thousands)
    return not (all(may_be_thousands) and all(text.endswith("00") for text in texts if "." in text))


def _number_look(name: str, numbers: np.ndarray) -> _Look:
    """Whole numbers as such, and others with the decimals that show a small one of them to three digits."""
    sizes = abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if name in _SHARES:
        return _Look(6, "0.0%")
    if not len(sizes):
        return _Look(1)
    if (sizes == sizes.round()).all() and name not in _MONEY:
        return _Look(len(f"{-sizes.max():,.0f}"), "#,##0" if sizes.max() < 1e7 else "0")  # Longer ones are codes.
    decimals = min(max(2, 2 - floor(log10(np.quantile(sizes, 0.1, method="lower")))), 8)
    if name in _MONEY and (sizes == sizes.round(2)).all():
        decimals = 2
    return _Look(len(f"{-sizes.max():,.{decimals}f}"), "#,##0." + "0" * decimals)
