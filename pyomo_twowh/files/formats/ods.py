"""OpenDocument spreadsheets. They store runs of equal cells, and a run of empty ones is never spread out here."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

import pandas as pd

from ..cells import Formatted, Uncalculated
from ..units import Quantity, Unit
from .decoding import MAX_COLUMNS

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "style", "table", "text")
)
_WHITESPACE = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_SPANS = {f"{_TABLE}number-rows-spanned", f"{_TABLE}number-columns-spanned"}
_LONGEST_GAP = 100  # spaces in a row that are kept


class RepeatedRow(NamedTuple):
    """Equal rows. `spans` has the column, height and width of each merged range that begins in one."""

    repeats: int
    cells: list[Any]
    is_hidden: bool
    spans: list[tuple[int, int, int]]


def ods_sheets(content: IO[bytes]) -> Iterator[tuple[str, bool, list[RepeatedRow], list[int]]]:
    """Each sheet's title, whether it is visible, its rows down to the last that is filled, and its hidden columns."""
    hiding_styles = set()
    runs: list[RepeatedRow] = []
    columns: list[bool] = []  # whether each is hidden
    for _, element in iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            runs.append(_run(element))
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            columns += [_is_hidden(element)] * min(_count(element, "columns-repeated"), MAX_COLUMNS - len(columns))
        elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hiding_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            while runs and not runs[-1].cells:
                runs.pop()
            is_visible = element.get(f"{_TABLE}style-name") not in hiding_styles
            hidden = [position for position, is_hidden in enumerate(columns) if is_hidden]
            yield element.get(f"{_TABLE}name", ""), is_visible, runs, hidden
            runs = []
            columns = []


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _run(row: Element) -> RepeatedRow:
    cells: list[Any] = []
    spans = []
    column = 0
    for cell in row:
        end = min(column + _count(cell, "columns-repeated"), MAX_COLUMNS + 1)
        if (value := _value(cell, column)) is not None:
            cells += [None] * (column - len(cells)) + [value] * (end - column)
            if not _SPANS.isdisjoint(cell.keys()):
                height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if height * width > 1:
                    spans.append((column, height, width))
        column = end
    return RepeatedRow(_count(row, "rows-repeated"), cells, _is_hidden(row), spans)


def _value(cell: Element, column: int) -> Any:
    """A cell whose stored value is faulty gives the text that it shows."""
    try:
        if stored := cell.get(f"{_OFFICE}value"):
            number = float(stored)
            if cell.get(f"{_OFFICE}value-type") == "percentage":
                return Formatted.of(number, Quantity(100 * number, Unit(is_percent=True)))
            return int(number) if number.is_integer() and abs(number) < 2**53 else number
        if stored := cell.get(f"{_OFFICE}date-value"):
            return datetime.fromisoformat(stored) if "T" in stored else date.fromisoformat(stored)
        if stored := cell.get(f"{_OFFICE}time-value"):
            length = pd.Timedelta(stored).to_pytimedelta()
            return length if length.days else (datetime.min + length).time()
        if stored := cell.get(f"{_OFFICE}boolean-value"):
            return stored.lower() == "true"
    except (ValueError, OverflowError):
        pass
    if not len(cell) and (formula := cell.get(f"{_TABLE}formula")) and cell.get(f"{_OFFICE}string-value") is None:
        return Uncalculated.of(formula.removeprefix("of:"), f"column {column + 1}")
    return cell.get(f"{_OFFICE}string-value") or "\n".join(map(_text, cell.findall(f"{_TEXT}p"))) or stored or None


def _text(element: Element) -> str:
    if element.tag in _WHITESPACE:
        return _WHITESPACE[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), _LONGEST_GAP)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
