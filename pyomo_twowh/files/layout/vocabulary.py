"""What a kind of table tells the finder of its layout."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from ..formats.decoding import MAX_COLUMNS
from ..formats.grids import Line, is_number
from ..options import Reading
from ..units import parse_unit

Cells = Sequence[Any]


class Vocabulary(ABC):
    """The labels of one kind of table. The defaults serve any table whose labels are all words.

    `settings` are the roles that may also be stated once, above a header. A table that is read by column also says
    `what` it is called, which `layouts` it may have, and which words in the `titles` of sheets point to it.
    """

    settings: frozenset[str] = frozenset()
    what = "table"
    layouts = ""
    titles: tuple[str, ...] = ()

    def __init__(self, reading: Reading) -> None:
        self.reading = reading

    @abstractmethod
    def roles(self, label: str) -> set[str]:
        """What a column under this label gives, such as the name or the demand."""

    @abstractmethod
    def numeric(self, labels: Cells) -> list[int]:
        """The positions of the columns that hold numbers."""

    @abstractmethod
    def is_enough(self, labels: Cells) -> bool:
        """Whether these labels head a table even where a fuller header follows."""

    def heads_a_sheet(self, labels: Cells) -> bool:
        """Whether these labels single out a sheet among others."""
        return self.is_enough(labels)

    def knows(self, label: str) -> bool:
        """Whether a label is understood in full, with any unit in it."""
        return bool(self.roles(label))

    def named(self, cells: Cells) -> set[str]:
        return {role for cell in cells[:MAX_COLUMNS] if cell and isinstance(cell, str) for role in self.roles(cell)}

    def merit(self, cells: Cells) -> int:
        """How much speaks for a line as a header."""
        return len(self.named(cells))

    def is_shown_by(self, labels: Cells, below: Cells) -> bool:
        """Whether the line below shows that a line without any known label is a header."""
        return False

    def count_numbers(self, cells: Cells) -> int:
        """How much speaks against it."""
        return sum(map(is_number, cells))

    def is_half_a_header(self, cells: Cells) -> bool:
        """Whether a line's words may be joined with those above or below."""
        return not any(map(is_number, cells))

    def completed(self, labels: Cells, neighbour: Cells, *, is_below: bool) -> Cells | None:
        """The header, if some of its labels stand whole in a neighbouring line."""
        return None

    def is_unit(self, text: str) -> bool:
        return parse_unit(text) is not None

    def width(self, header: Line) -> int:
        """How many columns belong to the table."""
        return len(header.labels())

    def header_test(self, labels: Cells) -> Callable[[Cells], bool]:
        """A quick test of whether a line below these labels is a new header."""
        probe = min(self.numeric(labels), default=0)

        def is_header(cells: Cells) -> bool:
            cell = cells[probe] if probe < len(cells) else ""
            if cell[:1].isdigit() if type(cell) is str else is_number(cell):  # nearly every line
                return False
            return self.merit(cells) > max(self.count_numbers(cells), 1)

        return is_header
