"""Telling totals and subtotals from items, some of which have "Total" in their name."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import isclose, isfinite

from .cells import NUMBERS, as_label, as_word, read_stated
from .rows import Row
from .units import Quantity

_WORDS = r"(?:grand|sub)[ -]?totals?|totals?|totaal|totale|sum|(?:zwischen|gesamt)?summe|gesamt|(?:gesamt)?ergebnis"
_HOLDS_TOTAL = re.compile(rf"\b(?:{_WORDS})\b", re.IGNORECASE)
_NEVER_AN_ITEM = re.compile(r"\b(?:(?:grand|sub)[ -]?totals?|zwischensumme|gesamt(?:summe|ergebnis))\b", re.IGNORECASE)
_ROUNDING = 1e-4  # A sum of rounded figures may differ this much from its own.


def find_totals(rows: Sequence[Row]) -> tuple[set[int], set[int]]:
    """The positions, in one table, of the rows that are totals and of those that may be.

    A total is labelled as one, or not at all, and its demand is the sum of the rows just above or below it.
    """
    labels = dict(_candidates(rows)) if len(rows) > 1 and "demand" in rows[0].header.parameters else {}
    if not labels:
        return set(), set()
    sure = {at for at, label in labels.items() if _NEVER_AN_ITEM.search(label)}
    likely: set[int] = set()
    copies: set[int] = set()
    demands = [_number(row, "demand") for row in rows]
    for order in (range(len(rows)), range(len(rows) - 1, -1, -1)):
        items: list[Row] = []
        sums = [0.0]
        for at in order:
            if at in labels and at not in sure:
                start = bisect_left(sums, sums[-1] - demands[at] * (1 + _ROUNDING))
                adds_up = demands[at] > 0 and isclose(sums[-1] - sums[start], demands[at], rel_tol=_ROUNDING)
                group = items[start:] if adds_up else []
                rest = as_word(_HOLDS_TOTAL.sub("", labels[at]).strip(" :-*()"))
                if labels[at] and not rest:
                    sure |= {at} if (group and (order.step > 0 or len(group) > 1)) or not demands[at] else set()
                elif len(group) > 1 or (group and rest and order.step > 0):
                    names_group = rest and rest in (as_word(as_label(cell)) for cell in group[0].cells)
                    is_sum = _all_add_up(rows[at], group)
                    (sure if names_group or (is_sum and len(group) > 1) else copies if is_sum else likely).add(at)
            if at not in sure and at not in copies:
                items.append(rows[at])
                sums.append(sums[-1] + demands[at])
    # The subtotal of one item repeats it. It is taken for one where other groups have theirs.
    if any(_HOLDS_TOTAL.sub("", labels[at]).strip() for at in sure):
        sure |= copies
    return sure, {at for at in (likely | copies) - sure if labels[at]}


def _candidates(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    header = rows[0].header
    name = header.parameters.get("name")
    texts = sorted({*header.carried.values(), *([] if name is None else [name])})
    for position in texts:
        cells = [cell if isinstance(cell := row.cell(position), str) else "" for row in rows]
        if re.search("total|totaal|sum|gesamt|ergebnis", "\n".join(cells).lower()):
            for at, cell in enumerate(cells):
                # Another column's "Total" marks a row only if it has no name of its own.
                if _HOLDS_TOTAL.search(cell) and (position in (name, texts[0]) or not rows[at].name):
                    yield at, as_label(cell)
    if name is not None and rows[0].name:
        for at, row in enumerate(rows):
            if not row.cell(name) and not any(as_label(row.cell(position)) for position in texts):
                yield at, ""


def _number(row: Row, name: str) -> float:
    """As a spreadsheet's sum does, this takes anything else for 0."""
    try:
        value = read_stated(name, row.cell(row.header.parameters[name]), row.header.decimal)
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
