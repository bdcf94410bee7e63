"""A table's raw cells, before any column has a meaning, and delimited text as such a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from ..cells import as_label
from ..options import listing
from .decoding import MAX_COLUMNS, MAX_ROWS, check_size

TITLE_ROWS = 50  # how far down the header may be
_NUMBER = re.compile(r"\W{0,3}\d")

LabelCount = Callable[[Sequence[Any]], int]


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.match(cell)) if isinstance(cell, str) else isinstance(cell, Real)


class Line(NamedTuple):
    """One line of a grid.

    `fault` is what is wrong with the line. `merged` lists the cells that repeat the one to their left.
    """

    number: int
    cells: Sequence[Any]
    fault: str = ""
    is_hidden: bool = False
    merged: tuple[int, ...] = ()

    def cell(self, position: int | None) -> Any:
        return self.cells[position] if position is not None and position < len(self.cells) else None

    def labels(self) -> list[str]:
        """A label that is merged across columns heads the first of them."""
        labels = ["" if index in self.merged else as_label(cell) for index, cell in enumerate(self.cells)]
        while labels and not labels[-1]:
            labels.pop()
        return labels


class Grid(NamedTuple):
    """A text file or a sheet. `decimal` is the mark to assume where its numbers show none, as for `decimal_mark`."""

    source: str
    lines: list[Line]
    decimal: str | None = None
    title: str = ""
    delimiter: str = ""
    hidden_columns: frozenset[int] = frozenset()

    def hidden_warning(self, read: Mapping[int, str]) -> list[str]:
        """A warning, if any of the columns that are `read` is hidden. They are given as labels by position."""
        hidden = listing((repr(label) for at, label in read.items() if at in self.hidden_columns), 10)
        text = f"{self.source}: these columns are hidden, and were read: {hidden}. --ignore leaves one out."
        return [text] if hidden else []


def delimited_grid(text: str, source: str, count_labels: LabelCount) -> Grid:
    """The delimiter is the one that gives some line the most known labels, or else the most even table."""
    check_size(max(text.count("\n"), text.count("\r")), 2 * MAX_ROWS, "lines", source)
    lines = io.StringIO(text, newline="").readlines()
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None

    def merit(delimiter: str) -> tuple[int, int]:
        top = [line.cells for line in _split([line[:20_000] for line in lines[:TITLE_ROWS]], delimiter)]
        widths = Counter(len(cells) for cells in top if len(cells) > 1)
        labels = (count_labels(cells[:MAX_COLUMNS]) for cells in top if len(cells) > 1 or delimiter == ",")
        return max(labels, default=0), max(widths.values(), default=0)

    delimiter = declared[1] if declared else max(",;\t|", key=merit)
    # Semicolons go with decimal commas as often as not, so there 1.234 needs other numbers to vouch for it.
    decimal = "unknown" if delimiter == ";" else "." if delimiter == "," and '"' not in text else None
    return Grid(source, list(_split(lines, delimiter)), decimal, delimiter=delimiter)


def _split(lines: list[str], delimiter: str) -> Iterator[Line]:
    """A stray quote costs its own line, and reading goes on with the next."""
    done = 0
    while done < len(lines):
        start = done
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield Line(done + 1, cells)
                done = start + reader.line_num
        except csv.Error:
            line = lines[done]
            done += 1
            if line.count('"') % 2 or len(line) > csv.field_size_limit():
                yield Line(done, (), "The line has a quote that is never closed, or is far too long: correct it.")
            else:  # Only padding after a closing quote.
                yield Line(done, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
