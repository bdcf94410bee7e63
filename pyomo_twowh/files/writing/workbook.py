"""A result table as a sheet that is ready to read: column widths, number formats and a filter."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time
from math import floor, log10
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ..cells import FORMULA_STARTS

_WIDEST = 60  # characters
_FILTER_BUTTON = 3  # characters that it covers in the header
_SAMPLE = 2000  # cells that are measured for a column's width
_SHARES = ("fill_rate", "share")
# Text that is a number beyond doubt. A code such as 007, 1.10 or a barcode is not, nor is 1.300.
_NUMBER = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)(0|[1-9]\d{0,10})(\.\d{1,15})?")
_DATE = re.compile(r"(19|20)\d\d-\d\d-\d\d")


class _Look(NamedTuple):
    width: int
    number_format: str = ""
    parse: Callable[[str], Any] | None = None


def write_sheet(frame: pd.DataFrame, rows: Iterable[list[Any]], file: IO[bytes]) -> None:
    """`rows` holds the frame's cells as text, numbers and dates."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(frame.shape[1])}{len(frame) + 1}"
    looks = [_look(str(name), column) for name, column in frame.items()]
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
    book.save(file)


def _look(name: str, column: pd.Series) -> _Look:
    filled = column.dropna()
    if column.dtype.kind == "f":
        return _number_look(name, filled.to_numpy(float))
    width = max((len(str(cell)) for cell in filled[:_SAMPLE]), default=0)
    if column.dtype.kind == "O" and name != "name":
        texts = [cell for cell in filled.tolist() if not (isinstance(cell, str) and not cell)]
        if texts and all(type(text) is str for text in texts):
            if all(map(_NUMBER.fullmatch, texts)):
                return _Look(width, parse=float)
            if (
                all(map(_DATE.fullmatch, texts))
                and pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce").notna().all()
            ):
                return _Look(width, parse=date.fromisoformat)
    return _Look(width, "0" if column.dtype.kind == "i" else "")


def _number_look(name: str, numbers: np.ndarray) -> _Look:
    """Whole numbers as such, and others with the decimals that show a small one of them to three digits."""
    sizes = abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if name in _SHARES:
        return _Look(6, "0.0%")
    if not len(sizes):
        return _Look(1)
    if (sizes == sizes.round()).all():
        return _Look(len(f"{-sizes.max():,.0f}"), "#,##0" if sizes.max() < 1e7 else "0")  # Longer ones are codes.
    decimals = min(max(2, 2 - floor(log10(np.quantile(sizes, 0.1, method="lower")))), 8)
    return _Look(len(f"{-sizes.max():,.{decimals}f}"), "#,##0." + "0" * decimals)
