"""Where a table's header is: below titles and settings, perhaps on two lines, perhaps above a row of units."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from numbers import Real
from typing import Any

from ..cells import NUMBERS, as_label
from ..formats.decoding import MAX_COLUMNS
from ..formats.grids import TITLE_ROWS, Line
from ..items.columns import Column, meanings, parameters_in
from ..options import Reading
from ..units import NO_UNIT, parse_unit

_NUMBER = re.compile(r"\W{0,3}\d")


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.match(cell)) if isinstance(cell, str) else isinstance(cell, Real)


def labels_of(line: Line) -> list[str]:
    """A label that is merged across columns heads the first of them."""
    labels = ["" if index in line.merged else as_label(cell) for index, cell in enumerate(line.cells)]
    while labels and not labels[-1]:
        labels.pop()
    return labels


def named_in(line: Line, reading: Reading) -> set[str]:
    return parameters_in(line.cells[:MAX_COLUMNS], reading)


def first_header(lines: Sequence[Line], reading: Reading) -> int | None:
    """The line near the top that names the most parameters, unless a smaller table of items comes before it."""
    named = [named_in(line, reading) for line in lines[:TITLE_ROWS]]
    if not any(named):
        return None
    merits = [(len(names), not any(map(is_number, line.cells))) for names, line in zip(named, lines, strict=False)]
    best = merits.index(max(merits))
    for at in range(best - 1):
        is_table = "demand" in named[at] and len(named[at]) > 1 and any(map(is_number, lines[at + 1].cells))
        if is_table and not any(map(is_number, lines[at].cells)):
            reading.is_rearranged = True
            return at
    return best


def whole_header(lines: Sequence[Line], at: int, reading: Reading) -> tuple[list[str], list[str], range]:
    """The labels of the header at a line, its row of units, and the lines that they take."""
    labels, span = labels_of(lines[at]), range(at, at + 1)
    for upper in (at - 1, at):
        pair = lines[upper : upper + 2] if upper >= 0 else ()
        if len(pair) == 2 and not any(is_number(cell) for line in pair for cell in line.cells):
            joined = _joined(labels_of(pair[0]), labels_of(pair[1]), upper == at, reading)
            if len(parameters_in(joined, reading)) > len(parameters_in(labels, reading)):
                labels, span = joined, range(upper, upper + 2)
    below = [as_label(cell) for cell in lines[span.stop].cells] if span.stop < len(lines) else []
    if _are_units(labels, below, reading):
        return labels, below, range(span.start, span.stop + 1)
    return labels, [], span


def _joined(upper: list[str], lower: list[str], is_upper_main: bool, reading: Reading) -> list[str]:
    """Two lines as one. A heading such as "Rented" also covers the columns to its right that have none."""
    labels, heading = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if above:
            heading = "" if meanings(above, reading) else above
        plain = f"{above} {below}".strip() if is_upper_main else below or above
        is_unit = above and below and parse_unit(below)
        choices = (f"{above} ({below})" if is_unit else "", f"{above or heading} {below}" if below else "", below)
        known = (label for label in choices if any(meant.unit for meant in meanings(label, reading)))
        labels.append(next(known, above if is_upper_main and meanings(above, reading) else plain))
    return labels


def _are_units(labels: list[str], cells: list[str], reading: Reading) -> bool:
    """Whether the cells under the numeric columns are mostly units, and never numbers."""
    pairs = zip(labels, cells, strict=False)
    texts = [cell for label, cell in pairs if cell.strip("-") and parameters_in([label], reading) & NUMBERS]
    units = [text for text in texts if parse_unit(text)]
    return 2 * len(units) >= len(texts) > 0 and not any(is_number(text) for text in texts if text not in units)


def settings_in(lines: Sequence[Line], reading: Reading) -> Iterator[tuple[Column, Any]]:
    """The parameters that the lines above a header state: after a colon, in the next cell, or in the cell below."""
    for line, following in zip(lines, [*lines[1:], Line(0, ())], strict=False):
        filled = [(index, label) for index, label in enumerate(labels_of(line)[:MAX_COLUMNS]) if label]
        for order, (index, text) in enumerate(filled):
            label, value = (*re.split(r"\s*[:=]\s*", text.lstrip("# "), maxsplit=1), "")[:2]
            after = [line.cells[index] for index, _ in filled[order + 1 : order + 3]]
            if not value and after and not parameters_in(after[:1], reading):
                value = after[0]
            elif not value and index < len(following.cells) and not named_in(following, reading):
                value, after = following.cells[index], []
            beside = parse_unit(as_label(after[1])) if len(after) > 1 else None
            for meant in meanings(label, reading):
                chosen = reading.unit_of(meant.name, label)
                if meant.name != "name" and as_label(value):
                    unit = (chosen or NO_UNIT).over(beside or NO_UNIT)
                    if not (chosen or meant.unit):  # With its unknown unit, the value is reported as unreadable.
                        value = f"{as_label(value)} {label}"
                    yield Column(meant.name, 0, label, unit.over(meant.unit or NO_UNIT), is_extra=True), value
