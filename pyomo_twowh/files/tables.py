"""Tables with a header somewhere near the top: delimited text, sheets and frames."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from math import isclose
from typing import Any

import pandas as pd

from ..errors import InputError
from ..parameters import NUMERIC
from .cells import as_label, decimal_mark, read_cell
from .decoding import MAX_COLUMNS, MAX_ROWS, Reading, check_size
from .rows import Header, Row, parameter_named

_TITLE_ROWS = 50  # how far down the header may be

Line = tuple[int, Sequence[Any], str]  # its number, its cells, and what is wrong with it


def read_delimited(text: str, source: str, reading: Reading) -> list[Row]:
    check_size(max(text.count("\n"), text.count("\r")), 2 * MAX_ROWS, "lines", source)
    lines = io.StringIO(text, newline="").readlines()
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None

    def parameters_found(delimiter: str) -> int:
        top = _split([line[:20_000] for line in lines[:_TITLE_ROWS]], delimiter)
        return max((_parameter_count(cells) for _, cells, _ in top), default=0)

    delimiter = declared[1] if declared else max(",;\t|", key=parameters_found)
    if delimiter == "," and '"' not in text:  # No cell can hold a comma, which spares looking at them all.
        reading = replace(reading, decimal=reading.decimal or ".")
    # Semicolons go with decimal commas as often as not, so there 1.234 needs other numbers to vouch for it.
    rows = read_grid(_split(lines, delimiter), source, reading, usual_decimal="unknown" if delimiter == ";" else None)
    return _with_short_rows_checked(rows)


def _split(lines: list[str], delimiter: str) -> Iterator[Line]:
    """A stray quote costs its own line, and reading goes on with the next."""
    done = 0
    while done < len(lines):
        start = done
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield done + 1, cells, ""
                done = start + reader.line_num
        except csv.Error:
            line = lines[done]
            done += 1
            if line.count('"') % 2 or len(line) > csv.field_size_limit():
                yield done, (), "The line has a quote that is never closed, or is far too long: correct it."
            else:  # Only padding after a closing quote.
                yield done, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)), ""


def _parameter_count(cells: Sequence[Any]) -> int:
    return len({parameter_named(cell) for cell in cells[:MAX_COLUMNS]} - {None})


def has_header(lines: Sequence[Line]) -> bool:
    return any(_parameter_count(cells) > 1 for _, cells, _ in lines[:_TITLE_ROWS])


def read_grid(lines: Iterable[Line], source: str, reading: Reading, usual_decimal: str | None = None) -> list[Row]:
    lines = iter(lines)
    top = list(islice(lines, _TITLE_ROWS))
    counts = [_parameter_count(cells) for _, cells, _ in top]
    if not any(counts):
        raise InputError(
            "There is no header: one of the first rows must name parameters, such as demand and order_cost.",
            source,
        )
    at = counts.index(max(counts))
    labels = [as_label(label) for label in top[at][1]]
    while not labels[-1]:
        labels.pop()
    check_size(len(labels), MAX_COLUMNS, "columns", source)
    header, width, rows = Header.of(labels, source, "row"), len(labels), []
    first_parameter = min(header.parameters.values())
    for number, cells, fault in chain(top[at + 1 :], lines):
        if len(cells) > width and any(map(as_label, cells[width:])):
            fault = (
                f"The row has {len(cells)} cells and the header {width}. "
                "Put quotes around any value that holds the delimiter, or give each column a header."
            )
        repeats_header = len(cells) > first_parameter and cells[first_parameter] == labels[first_parameter]
        if fault or not (_is_blank(cells) or (repeats_header and _parameter_count(cells) == counts[at])):
            rows.append(Row(header, number, cells, (fault,) if fault else ()))
    check_size(len(rows), MAX_ROWS, "rows", source)
    for index in (index for index, label in enumerate(labels) if not label):
        if any(as_label(row.cell(index)) for row in rows):
            header.carried[f"column_{index + 1}"] = index
    settle_decimal(rows, reading, usual_decimal)
    if len(rows) > 1 and _is_total(rows[-1], rows[:-1]):
        reading.notes.append(f"{rows.pop().place} is a total, and was left out.")
    return rows


def _is_total(last: Row, others: Sequence[Row]) -> bool:
    """Whether a row is labelled as a total, with no demand of its own: an item may be called Total."""
    label = next(filter(None, map(as_label, last.cells)), "")
    if not re.fullmatch(r"(?i)(grand )?totals?:?|sum:?|summe:?|gesamt:?", label):
        return False
    header = last.header
    try:
        *parts, whole = (
            read_cell("demand", row.cell(header.parameters.get("demand")), header.decimal) or 0
            for row in (*others, last)
        )
        return bool(not whole or isclose(whole, sum(parts), rel_tol=1e-4)) and "demand" in header.parameters
    except (TypeError, ValueError):
        return False


def _is_blank(cells: Sequence[Any]) -> bool:
    """Whether a row is empty, or holds only a comment."""
    if cells and type(cells[0]) is str and cells[0][:1].isalnum():
        return False
    filled = filter(None, map(as_label, cells))
    first = next(filled, "")
    return not first or (first.startswith("#") and not any(filled))


def _with_short_rows_checked(rows: list[Row]) -> list[Row]:
    """Some programs leave off a row's empty last cells. A row that alone stops short has lost some instead."""
    if not rows:
        return rows
    width = 1 + max(rows[0].header.parameters.values())
    short = [index for index, row in enumerate(rows) if len(row.cells) < width and not row.faults]
    keeps_empty_cells = bool(short) and any(len(row.cells) >= width and not row.cells[-1].strip() for row in rows)
    for index in short:
        row = rows[index]
        if keeps_empty_cells or short == [len(rows) - 1]:
            fault = f"The row has {len(row.cells)} cells and the header {width} or more: add the missing ones."
            rows[index] = row._replace(faults=(fault,))
        else:
            rows[index] = row._replace(cells=[*row.cells, *[""] * (width - len(row.cells))])
    return rows


def settle_decimal(rows: Sequence[Row], reading: Reading, usual: str | None = None) -> None:
    """Give the rows of one file the decimal mark that its numbers show."""
    numeric = {
        header: [index for name, index in header.parameters.items() if name in (*NUMERIC, "unit_cost_breaks")]
        for header in {row.header for row in rows}
    }
    sound = (row for row in rows if not row.faults)
    cells = (cells[index] for header, _, cells, _ in sound for index in numeric[header] if index < len(cells))
    decimal = reading.decimal or decimal_mark(cells, usual)
    for header in numeric:
        header.decimal = decimal


def read_frame(frame: pd.DataFrame, source: str, reading: Reading) -> list[Row]:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = Header.of(list(frame.columns), source, "row")
    if not header.parameters:
        raise InputError("No column names a parameter, such as demand or order_cost.", source)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [Row(header, number, row) for number, row in enumerate(cells, start=1)]
    settle_decimal(rows, reading)
    return rows
