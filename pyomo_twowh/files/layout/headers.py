"""Where a table's header is: below titles and settings, perhaps on two lines, perhaps above a row of units."""

from collections.abc import Sequence
from itertools import pairwise, zip_longest

from ..cells import as_label
from ..formats.grids import TITLE_ROWS, Line, is_number
from ..units import parse_unit
from .vocabulary import Vocabulary


def first_header(lines: Sequence[Line], vocabulary: Vocabulary) -> int | None:
    """The line near the top that has the most merit, unless a smaller table comes before it."""
    merits = [vocabulary.merit(line.cells) for line in lines[:TITLE_ROWS]]
    if not any(merits):
        pairs = enumerate(pairwise(lines[:TITLE_ROWS]))
        return next((at for at, (line, below) in pairs if vocabulary.is_shown_by(line.cells, below.cells)), None)
    words = {at: sum(map(bool, lines[at].labels())) for at, merit in enumerate(merits) if merit}
    if any(count > 1 and not vocabulary.count_numbers(lines[at].cells) for at, count in words.items()):
        merits = [merit if words.get(at, 0) > 1 else 0 for at, merit in enumerate(merits)]  # One word is a title.
    tied = [at for at, merit in enumerate(merits) if merit == max(merits)]
    best = next((at for at in tied if not vocabulary.count_numbers(lines[at].cells)), tied[0])
    for at in range(best - 1):
        is_table = vocabulary.is_enough(lines[at].cells) and any(map(is_number, lines[at + 1].cells))
        if is_table and not vocabulary.count_numbers(lines[at].cells):
            vocabulary.reading.is_rearranged = True
            return at
    return best


def likeliest_labels(lines: Sequence[Line]) -> list[str]:
    """What to show of a grid in which no header was found."""
    top = (line.labels() for line in lines[:TITLE_ROWS])
    return max(top, key=lambda labels: sum(not is_number(label) for label in labels if label), default=[])


def whole_header(lines: Sequence[Line], at: int, vocabulary: Vocabulary) -> tuple[Line, list[str], range]:
    """The header at a line as one line, its row of units, and the lines that they take."""
    header, span = _on_one_line(lines, at, vocabulary)
    below = [as_label(cell) for cell in lines[span.stop].cells] if span.stop < len(lines) else []
    if _are_units(below, header, vocabulary):
        return header, below, range(span.start, span.stop + 1)
    return header, [], span


def _on_one_line(lines: Sequence[Line], at: int, vocabulary: Vocabulary) -> tuple[Line, range]:
    header, span = lines[at], range(at, at + 1)
    neighbours = {
        other: range(min(at, other), max(at, other) + 1) for other in (at - 1, at + 1) if 0 <= other < len(lines)
    }
    for other, pair in reversed(neighbours.items()):
        if whole := vocabulary.completed(header.cells, lines[other].cells, is_below=other > at):
            return Line(header.number, whole), pair
    for other, pair in neighbours.items():
        upper, lower = (lines[index] for index in pair)
        if vocabulary.is_half_a_header(upper.cells) and vocabulary.is_half_a_header(lower.cells):
            labels = _joined(upper.labels(), lower.labels(), other > at, vocabulary)
            if vocabulary.merit(labels) > vocabulary.merit(header.cells):
                padding = [""] * (len(upper.cells) - len(labels))
                header, span = Line(header.number, labels + padding), pair
    return header, span


def _joined(upper: list[str], lower: list[str], is_upper_main: bool, vocabulary: Vocabulary) -> list[str]:
    """Two lines as one. A heading such as "Rented" also covers the columns to its right that have none."""
    labels = []
    heading = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if above:
            heading = "" if vocabulary.roles(above) else above
        plain = f"{above} {below}".strip() if is_upper_main else below or above
        is_unit = above and below and parse_unit(below)
        choices = (f"{above} ({below})" if is_unit else "", f"{above or heading} {below}" if below else "", below)
        known = filter(vocabulary.knows, choices)
        labels.append(next(known, above if is_upper_main and vocabulary.roles(above) else plain))
    return labels


def _are_units(cells: list[str], header: Line, vocabulary: Vocabulary) -> bool:
    """Whether the cells under the numeric columns are mostly units, and never numbers."""
    texts = [cells[at] for at in vocabulary.numeric(header.labels()) if at < len(cells) and cells[at].strip("-")]
    others = [text for text in texts if not vocabulary.is_unit(text)]
    return bool(texts) and 2 * len(others) <= len(texts) and not any(map(is_number, others))
