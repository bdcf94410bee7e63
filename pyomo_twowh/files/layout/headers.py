"""Where a table's header is: below titles and settings, perhaps on two lines, perhaps above a row of units."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest
from typing import Any

from ...errors import InputError
from ..cells import as_label
from ..formats.grids import TITLE_ROWS, Line, is_number
from ..labels.dates import is_date
from ..labels.kinds import SERIES, Kind
from ..options import Reading
from ..units import parse_unit
from .labelled_lines import Cells, Labelled

_MONTH = re.compile(r"(19|20)\d\d[-/](0\d|1[012])")


def first_header(lines: Sequence[Line], kind: Kind, reading: Reading) -> int | None:
    """The line near the top that has the most merit, unless a smaller table comes before it."""
    top = [Labelled(line.cells, kind, reading) for line in lines[:TITLE_ROWS]]
    merits = [line.merit for line in top]
    if not any(merits):
        pairs = enumerate(pairwise(lines[:TITLE_ROWS] if kind in SERIES else ()))
        return next((at for at, (line, below) in pairs if _is_above_a_dated_row(line.cells, below.cells)), None)
    words = {at: sum(map(bool, lines[at].labels())) for at, merit in enumerate(merits) if merit}
    if any(count > 1 and not top[at].numbers for at, count in words.items()):
        merits = [merit if words.get(at, 0) > 1 else 0 for at, merit in enumerate(merits)]  # One word is a title.
    tied = [at for at, merit in enumerate(merits) if merit == max(merits)]
    best = next((at for at in tied if not top[at].numbers), tied[0])
    for at in range(best):
        if top[at].is_enough and any(map(is_number, lines[at + 1].cells)) and not top[at].numbers and at < best - 1:
            reading.is_rearranged = True
            return at
        if top[best].numbers and kind in SERIES and _is_above_a_dated_row(lines[at].cells, lines[at + 1].cells):
            return at  # What had the most merit is a row with a word such as Unit.
    return best


def _is_above_a_dated_row(labels: Cells, below: Cells) -> bool:
    """Whether a line stands above a row with a date, which shows a header of which no label is known."""
    has_date = any(is_date(cell) or _MONTH.fullmatch(as_label(cell)) for cell in below)
    is_dated_row = has_date and sum(bool(as_label(cell)) for cell in below) > 1
    is_as_wide = sum(bool(as_label(cell)) for cell in labels) + 1 >= sum(bool(as_label(cell)) for cell in below)
    return is_dated_row and is_as_wide and not any(map(is_date, labels)) and any(map(as_label, labels[1:]))


def likeliest_labels(lines: Sequence[Line]) -> list[str]:
    """What to show of a grid in which no header was found."""
    top = (line.labels() for line in lines[:TITLE_ROWS])
    return max(top, key=lambda labels: sum(not is_number(label) for label in labels if label), default=[])


def whole_header(lines: Sequence[Line], at: int, kind: Kind, reading: Reading) -> tuple[Line, list[str], range]:
    """The header at a line as one line, its row of units, and the lines that they take."""
    header, span = _on_one_line(lines, at, kind, reading)
    below = [as_label(cell) for cell in lines[span.stop].cells] if span.stop < len(lines) else []
    texts = [below[at] for at in Labelled(header.labels(), kind, reading).numeric if at < len(below)]
    texts = [text for text in texts if text.strip("-")]
    others = [text for text in texts if not _is_unit(text, kind)]
    if texts and 2 * len(others) <= len(texts) and not any(map(is_number, others)):
        return header, below, range(span.start, span.stop + 1)
    return header, [], span


def _is_unit(text: str, kind: Kind) -> bool:
    return parse_unit(text) is not None and not (kind in SERIES and is_number(text))  # There, 1/day is a demand.


def _on_one_line(lines: Sequence[Line], at: int, kind: Kind, reading: Reading) -> tuple[Line, range]:
    pairs = {other: range(min(at, other), max(at, other) + 1) for other in (at - 1, at + 1) if 0 <= other < len(lines)}
    labelled = {index: Labelled(lines[index].cells, kind, reading) for index in (at, *pairs)}
    for other, pair in reversed(pairs.items()):
        if whole := _with_periods(labelled[at], labelled[other], is_below=other > at):
            return Line(lines[at].number, whole), pair
    header, span, merit = lines[at], range(at, at + 1), labelled[at].merit
    for other, pair in pairs.items():
        if all(_is_half_a_header(labelled[index]) for index in pair):
            upper, lower = (lines[index] for index in pair)
            labels = _joined(upper.labels(), lower.labels(), kind, reading, is_upper_main=other > at)
            if (joined_merit := Labelled(labels, kind, reading).merit) > merit:
                padding = [""] * (len(upper.cells) - len(labels))
                header, span, merit = Line(header.number, labels + padding), pair, joined_merit
    return header, span


def _with_periods(own: Labelled, other: Labelled, *, is_below: bool) -> list[Any] | None:
    """The labels, if the periods stand in a neighbouring line, as under a heading such as Forecast or 2027."""
    if "time" in own.roles or (name := own.roles.get("name")) is None or not (other.is_wide and other.merit):
        return None
    if name < len(other.cells) and other.label(name) not in ("", own.label(name)):
        return None
    if own.is_wide and not (is_below and not other.label(other.periods[0]).isdecimal()):
        return None
    if not own.is_wide and other.periods[-1] - other.periods[0] >= len(other.periods):
        raise InputError("The header takes two lines, with several columns for a period: keep one for each.")
    pairs = enumerate(zip_longest(own.cells, other.cells))
    return [theirs if at in other.periods or not as_label(ours) else ours for at, (ours, theirs) in pairs]


def _is_half_a_header(line: Labelled) -> bool:
    """A title such as Forecast is none, nor is a word that stands for the demand under each item's name."""
    if line.kind in SERIES:
        demands = [line.label(at) for at, roles in line.at.items() if "demand" in roles]
        is_title = 0 in line.at and not any(map(as_label, line.cells[1:]))
        if is_title or line.is_wide or len(demands) > 1 or any(map(parse_unit, demands)):
            return False
    return not any(map(is_number, line.cells))


def _joined(upper: list[str], lower: list[str], kind: Kind, reading: Reading, *, is_upper_main: bool) -> list[str]:
    """Two lines as one. A heading such as "Rented" also covers the columns to its right that have none."""

    def is_known(label: str) -> bool:
        return bool(reading.telling_roles(label, kind)) and any(claim.unit for claim in reading.claims(label, kind))

    labels = []
    heading = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        has_role = reading.telling_roles(above, kind)
        if above:
            heading = "" if has_role else above
        plain = f"{above} {below}".strip() if is_upper_main else below or above
        is_unit = above and below and parse_unit(below)
        choices = (f"{above} ({below})" if is_unit else "", f"{above or heading} {below}" if below else "", below)
        labels.append(next(filter(is_known, choices), above if is_upper_main and has_role else plain))
    return labels


def header_test(last: Labelled, reading: Reading) -> Callable[[Cells], bool]:
    """A quick test of whether a line below a header is a new one."""
    kind = last.kind
    probe = None if last.is_wide else next(iter(last.numeric), 0)
    needed = last.roles.keys() & {"name", "time", "demand"}
    positions = (*(last.roles[role] for role in needed), *last.periods)
    words = {last.label(at).lower() for at in positions if not last.label(at).isdecimal()}

    def is_header(cells: Cells) -> bool:
        cell = cells[probe] if probe is not None and probe < len(cells) else ""
        is_figure = cell[:1].isdigit() if type(cell) is str else is_number(cell)
        if is_figure and cell != last.cells[probe]:  # type: ignore[index]
            return False  # nearly every line
        line = Labelled(cells, kind, reading)
        if kind not in SERIES:
            return line.merit > max(line.numbers, 1)
        # A row such as "milk, Forecast, 10, 20" has a header's merit, so a header must also be like the last.
        repeats_a_label = any(type(cell) is str and cell.strip().lower() in words for cell in cells)
        if not (repeats_a_label or line.roles.keys() & needed):
            return False
        is_alike = line.roles.keys() >= needed and bool(line.merit)
        return (is_alike and repeats_a_label) or ((is_alike or line.is_enough) and not line.numbers)

    return is_header
