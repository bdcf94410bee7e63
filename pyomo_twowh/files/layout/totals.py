"""Telling totals and subtotals from items, some of which have "Total" in their name."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from math import inf, isclose
from typing import NamedTuple

from ..cells import as_label, as_word, read_stated
from ..options import Reading, listing
from ..units import without_unit
from .labelled_lines import Cells

_WORDS = r"(?:grand|sub)[ -]?totals?|totals?|totaal|totale|sum|(?:zwischen|gesamt)?summe|gesamt|(?:gesamt)?ergebnis"
_HOLDS_TOTAL = re.compile(rf"\b(?:{_WORDS})\b|^averages?:?$", re.IGNORECASE)
_NEVER_AN_ITEM = re.compile(
    r"\b(?:(?:grand|sub)[ -]?totals?|zwischensumme|gesamt(?:summe|ergebnis))\b|^averages?:?$", re.IGNORECASE
)
_ROUNDING = 1e-4  # A sum of rounded figures may differ this much from its own.


class _Kind(IntEnum):
    ITEM = 0
    MAYBE_TOTAL = 1  # Only its demand adds up.
    REPEAT = 2  # It repeats the row above, as the subtotal of one item does. That counts if other groups have theirs.
    TOTAL = 3


class Summands(NamedTuple):
    """The positions of a table's name, of its other texts, and of the cells that add up to each of its figures."""

    name: int | None
    texts: set[int]
    figures: Mapping[str, Sequence[int]]
    decimal: str | None


class _Row(NamedTuple):
    summands: Summands
    cells: Cells


def speaks_of_total(label: str) -> bool:
    return bool(_HOLDS_TOTAL.search(label.replace("_", " ")))


def is_called_total(label: str) -> bool:
    """Whether a label does so, and names no item or group."""
    return bool(_NEVER_AN_ITEM.search(label) or (label and not _group_name(label)))


def note_totals(place: str, numbers: Sequence[int], reading: Reading) -> None:
    """`place` is that of the first of the rows."""
    others = [str(number) for number in numbers[1:]]
    more = f" So {'were rows' if others[1:] else 'was row'} {listing(others, 10)}." if others else ""
    reading.notes.append(f"{place} is a total, and was left out.{more}")


def find_totals(tables: Sequence[tuple[Summands, Sequence[Cells]]]) -> tuple[set[int], set[int]]:
    """The positions of the rows that are totals, and of those that may be, counted through all the tables.

    A total is labelled as one, or not at all, and its demand is the sum of the rows just above or below it.
    """
    labels = dict(_labels(tables))
    if not labels or len(rows := [_Row(summands, cells) for summands, table in tables for cells in table]) < 2:
        return set(), set()
    kinds = {at: _Kind.TOTAL for at, label in labels.items() if _NEVER_AN_ITEM.search(label)}
    demands = [_number(row, "demand") for row in rows]
    for order in (range(len(rows)), range(len(rows) - 1, -1, -1)):
        items: list[_Row] = []
        sums = [0.0]
        for at in order:
            if at in labels and kinds.get(at, _Kind.ITEM) < _Kind.REPEAT:
                start = bisect_left(sums, sums[-1] - demands[at] * (1 + _ROUNDING))
                adds_up = demands[at] > 0 and isclose(sums[-1] - sums[start], demands[at], rel_tol=_ROUNDING)
                group = items[start:] if adds_up and (order.step > 0 or len(items) - start > 1) else []
                kinds[at] = max(kinds.get(at, _Kind.ITEM), _kind(rows[at], labels[at], group))
            if kinds.get(at, _Kind.ITEM) < _Kind.REPEAT:
                items.append(rows[at])
                sums.append(sums[-1] + demands[at])
    has_subtotals = any(kind is _Kind.TOTAL and _group_name(labels[at]) for at, kind in kinds.items())
    sure = {at for at, kind in kinds.items() if kind >= (_Kind.REPEAT if has_subtotals else _Kind.TOTAL)}
    return sure, {at for at, kind in kinds.items() if kind and labels[at]} - sure


def _kind(row: _Row, label: str, group: Sequence[_Row]) -> _Kind:
    """`group` has the rows whose demands add up to this one's, if any do."""
    if label and not _group_name(label):
        is_empty = "demand" in row.summands.figures and not _number(row, "demand")
        return _Kind.TOTAL if group or is_empty else _Kind.ITEM
    if len(group) < (1 if label else 2):
        return _Kind.ITEM
    if label and _group_name(label) in (as_word(as_label(cell)) for cell in group[0].cells):
        return _Kind.TOTAL
    if not _all_add_up(row, group):
        return _Kind.MAYBE_TOTAL
    return _Kind.TOTAL if len(group) > 1 else _Kind.REPEAT


def _group_name(label: str) -> str:
    return as_word(_HOLDS_TOTAL.sub("", label).strip(" :-*()"))


def _labels(tables: Sequence[tuple[Summands, Sequence[Cells]]]) -> Iterator[tuple[int, str]]:
    """The rows that speak of a total, with that text, and those that alone have no text at all."""
    start = 0
    for (name, others, _, _), rows in tables:
        texts = others if name is None else others | {name}
        for position in sorted(texts):
            cells = [row[position] if position < len(row) else None for row in rows]
            every = "\n".join([cell for cell in cells if isinstance(cell, str)]).lower()
            if any(stem in every for stem in ("tota", "sum", "gesamt", "ergebnis", "average")):
                for at, cell in enumerate(map(as_label, cells)):
                    # A brand may be called Total, so another column marks only a row without a name.
                    if _HOLDS_TOTAL.search(cell) and (position == name or not _text(rows[at], name)):
                        yield start + at, cell
            if position == name and cells and cells[0] and not all(cells):
                for at, row in enumerate(rows):
                    if not any(_text(row, other) for other in texts):
                        yield start + at, ""
        start += len(rows)


def _text(cells: Cells, position: int | None) -> str:
    return as_label(cells[position]) if position is not None and position < len(cells) else ""


def _number(row: _Row, name: str) -> float:
    """A row's figure, in which anything but a positive number counts as 0, as in a spreadsheet's sum."""
    total = 0.0
    for position in row.summands.figures.get(name, ()):
        with suppress(IndexError, TypeError, ValueError, OverflowError):
            value = read_stated(name, row.cells[position], row.summands.decimal)
            number = float(without_unit(value))
            total += number if 0 < number < inf else 0.0
    return total


def _all_add_up(total: _Row, group: Sequence[_Row]) -> bool:
    wholes = {name: _number(total, name) for name in total.summands.figures}
    return all(
        isclose(whole, sum(_number(row, name) for row in group), rel_tol=_ROUNDING)
        for name, whole in wholes.items()
        if whole
    )
