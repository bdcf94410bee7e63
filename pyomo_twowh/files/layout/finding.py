"""The tables in a grid: each header, with the lines below it that hold data."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..cells import as_label
from ..formats.grids import Grid, Line, is_number
from ..labels.kinds import OF_ITEMS, SERIES, Kind
from ..options import Reading
from .headers import first_header, header_test, whole_header
from .labelled_lines import Labelled
from .table import Table


def find_tables(grid: Grid, kind: Kind, reading: Reading) -> Iterator[Table]:
    """A later header may have other columns, or the same in another order."""
    at = first_header(grid.lines, kind, reading)
    end = 0
    while at is not None:
        header, units, span = whole_header(grid.lines, at, kind, reading)
        labelled = Labelled(header.labels(), kind, reading)
        above = grid.lines[end : span.start]
        end, at = _end_of_table(grid.lines, span.stop, labelled, reading)
        reading.is_rearranged |= at is not None or len(span) > 1
        lines = list(_data(grid.lines[span.stop : end], header, labelled, grid, reading))
        yield Table(grid._replace(lines=[]), labelled.cells if kind in OF_ITEMS else header.cells, lines, units, above)


def _end_of_table(lines: list[Line], start: int, header: Labelled, reading: Reading) -> tuple[int, int | None]:
    """Where the rows end, and where the next header is. Between the two lie its titles and settings."""
    is_header = header_test(header, reading)
    following = next((at for at in range(start, len(lines)) if is_header(lines[at].cells)), None)
    if following is None:
        return len(lines), None
    end = following
    while end > start and _is_title(lines[end - 1], header.kind, reading):
        end -= 1
    # Without a gap above it, a name alone is an item that lacks its numbers.
    while end < following and lines[end].labels() and not Labelled(lines[end].cells, header.kind, reading).roles:
        end += 1
    return end, following


def _is_title(line: Line, kind: Kind, reading: Reading) -> bool:
    filled = [label for label in line.labels() if label]
    is_setting = kind in OF_ITEMS and filled and reading.telling_roles(filled[0], kind) - {"name"}
    return not line.fault and (len(filled) < 2 or bool(is_setting))


def _data(lines: list[Line], header: Line, labelled: Labelled, grid: Grid, reading: Reading) -> Iterator[Line]:
    """The lines of data, without empty lines, comments and headings.

    A line whose cells may have shifted gets a fault.
    """
    width = len(header.cells if labelled.kind in SERIES else labelled.cells)  # A series' names may have no label.
    ends_in_number = width - 1 in labelled.numeric
    for line in lines:
        _, cells, fault, _, merged = line
        if merged:
            reading.is_rearranged = True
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
