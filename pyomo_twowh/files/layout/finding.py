"""The tables in a grid: each header, with the lines below it that hold data."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..cells import as_label
from ..formats.grids import Grid, Line, is_number
from .headers import first_header, whole_header
from .vocabulary import Vocabulary


class Table(NamedTuple):
    """`above` has the titles and settings, and `units` the row of units, if there is one."""

    above: list[Line]
    header: Line
    units: list[str]
    lines: list[Line]


def find_tables(grid: Grid, vocabulary: Vocabulary) -> Iterator[Table]:
    """A later header may have other columns, or the same in another order."""
    at = first_header(grid.lines, vocabulary)
    end = 0
    while at is not None:
        header, units, span = whole_header(grid.lines, at, vocabulary)
        above = grid.lines[end : span.start]
        end, at = _end_of_table(grid.lines, span.stop, header, vocabulary)
        vocabulary.reading.is_rearranged |= at is not None or len(span) > 1
        yield Table(above, header, units, list(_data(grid.lines[span.stop : end], header, grid, vocabulary)))


def _end_of_table(lines: list[Line], start: int, header: Line, vocabulary: Vocabulary) -> tuple[int, int | None]:
    """Where the rows end, and where the next header is. Between the two lie its titles and settings."""
    is_header = vocabulary.header_test(header.labels())
    following = next((at for at in range(start, len(lines)) if is_header(lines[at].cells)), None)
    if following is None:
        return len(lines), None
    end = following
    while end > start and _is_title(lines[end - 1], vocabulary):
        end -= 1
    # Without a gap above it, a name alone is an item that lacks its numbers.
    while end < following and lines[end].labels() and not vocabulary.named(lines[end].cells):
        end += 1
    return end, following


def _is_title(line: Line, vocabulary: Vocabulary) -> bool:
    filled = [label for label in line.labels() if label]
    return not line.fault and (len(filled) < 2 or bool(vocabulary.roles(filled[0]) & vocabulary.settings))


def _data(lines: list[Line], header: Line, grid: Grid, vocabulary: Vocabulary) -> Iterator[Line]:
    """Without empty lines, comments and headings. A line whose cells may have shifted gets a fault."""
    width = vocabulary.width(header)
    ends_in_number = width - 1 in vocabulary.numeric(header.labels())
    for line in lines:
        _, cells, fault, _, merged = line
        if merged:
            vocabulary.reading.is_rearranged = True
            own = [cell for index, cell in enumerate(cells) if index not in merged and as_label(cell)]
            if len(own) == 1 and not is_number(own[0]):  # a heading across the table
                continue
        if len(cells) > width and grid.delimiter and _overflows(cells, width, header, ends_in_number):
            yield line._replace(
                fault=f"The row has {len(cells)} cells and the header {width}. "
                "Put quotes around any value that holds the delimiter, or give each column a header."
            )
        elif fault or (cells and type(cells[0]) is str and cells[0][:1].isalnum()) or not _is_blank(cells):
            yield line


def _overflows(cells: Sequence[str], width: int, header: Line, ends_in_number: bool) -> bool:
    """A note may stand beside a row. But a delimiter within a value also gives more cells, and shifts the rest."""
    beyond = [as_label(cell) for cell in cells[width:]]
    if not any(beyond) or (len(cells) == len(header.cells) and not beyond[0]):
        return False
    return any(map(is_number, beyond)) or bool(beyond[0] and not ends_in_number)


def _is_blank(cells: Sequence[Any]) -> bool:
    """Whether a row is empty, or holds only a comment."""
    filled = filter(None, map(as_label, cells))
    first = next(filled, "")
    return not first or (first.startswith("#") and not any(filled))
