"""Telling totals and subtotals from items, some of which have "Total" in their name."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import groupby
from math import isclose, isfinite
from operator import attrgetter

from ..cells import NUMBERS, as_label, as_word, read_stated
from ..items.rows import Row
from ..units import Quantity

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


def find_totals(rows: Sequence[Row]) -> tuple[set[int], set[int]]:
    """The positions of the rows that are totals, and of those that may be.

    A total is labelled as one, or not at all, and its demand is the sum of the rows just above or below it.
    """
    if len(rows) < 2 or not (labels := dict(_labels(rows))):
        return set(), set()
    kinds = {at: _Kind.TOTAL for at, label in labels.items() if _NEVER_AN_ITEM.search(label)}
    demands = [_number(row, "demand") for row in rows]
    for order in (range(len(rows)), range(len(rows) - 1, -1, -1)):
        items: list[Row] = []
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


def _kind(row: Row, label: str, group: Sequence[Row]) -> _Kind:
    """`group` has the rows whose demands add up to this one's, if any do."""
    if label and not _group_name(label):
        is_empty = "demand" in row.header.parameters and not _number(row, "demand")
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


def _labels(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    """The rows that speak of a total, with that text, and those that alone have no text at all."""
    start = 0
    for header, run in groupby(rows, attrgetter("header")):
        table, name = list(run), header.parameters.get("name")
        texts = {*header.carried.values()} - {*header.parameters.values()} | ({name} if name is not None else set())
        for position in sorted(texts):
            cells = [row[position] if position < len(row) else None for _, _, row, _ in table]
            every = "\n".join([cell for cell in cells if isinstance(cell, str)]).lower()
            if any(stem in every for stem in ("tota", "sum", "gesamt", "ergebnis", "average")):
                for at, cell in enumerate(map(as_label, cells)):
                    # A brand may be called Total, so another column marks only a row without a name.
                    if _HOLDS_TOTAL.search(cell) and (position == name or not table[at].name):
                        yield start + at, cell
            if position == name and cells[0] and not all(cells):
                for at, row in enumerate(table):
                    if not any(as_label(row.cell(other)) for other in texts):
                        yield start + at, ""
        start += len(table)


def _number(row: Row, name: str) -> float:
    """As a spreadsheet's sum does, this takes anything else for 0."""
    try:
        value = read_stated(name, row.cell(row.header.parameters.get(name)), row.header.decimal)
        number = float(value.value if isinstance(value, Quantity) else value)
    except (TypeError, ValueError, OverflowError):
        return 0.0
    return max(number, 0.0) if isfinite(number) else 0.0


def _all_add_up(total: Row, group: Sequence[Row]) -> bool:
    wholes = {name: _number(total, name) for name in NUMBERS.intersection(total.header.parameters)}
    return all(
        isclose(whole, sum(_number(row, name) for row in group), rel_tol=_ROUNDING)
        for name, whole in wholes.items()
        if whole
    )
