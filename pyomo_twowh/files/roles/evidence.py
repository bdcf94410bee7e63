"""What can be known of a table's columns: their labels' claims, their values, and the items that are known already."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from math import nan
from numbers import Real
from typing import Any

import numpy as np

from ..cells import as_label, read_stated
from ..formats.coded import varying_share
from ..formats.grids import is_number
from ..labels.dates import is_date, names_a_period
from ..labels.kinds import HISTORY, Kind
from ..labels.lexicon import Claim, words_of
from ..layout.labelled_lines import Labelled
from ..layout.table import Table
from ..options import Reading
from ..units import without_unit
from .known_items import KnownItems

MOST = 0.6  # of a column's cells. The others may be totals, notes and slips.
FORTNIGHT = 14  # rows, over which sales follow no pattern by chance
_SAMPLE = 200  # rows, which show what sort of values a column has
_A_CODE = re.compile(r"(.* )?(id|code)|.* number|id \D+")
_SHOWN = 3  # values, in a message


class Values:
    """A sample of one column. `texts` are its filled cells, and `numbers` has NaN for each cell that is none."""

    def __init__(self, cells: list[Any]) -> None:
        self.cells = cells

    @cached_property
    def texts(self) -> list[str]:
        return [text for cell in self.cells if (text := as_label(cell))]

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.array([_number(cell) for cell in self.cells])

    @cached_property
    def known_numbers(self) -> np.ndarray:
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def distinct(self) -> int:
        return len(set(self.texts))

    @property
    def is_filled(self) -> bool:
        return len(self.texts) > MOST * len(self.cells)

    @property
    def are_numbers(self) -> bool:
        return 2 * len(self.known_numbers) > len(self.texts)

    @property
    def are_whole(self) -> bool:
        return self.are_numbers and not (self.known_numbers % 1).any()

    @property
    def have_cents(self) -> bool:
        return self.are_numbers and not self.are_whole and np.allclose(self.known_numbers.round(2), self.known_numbers)

    @cached_property
    def are_dates(self) -> bool:
        return sum(map(is_date, self.cells)) > MOST * len(self.cells)

    @cached_property
    def are_periods(self) -> bool:
        """Whether the values are periods such as W3 or 2027-01.

        A number may be anything, also with a sign such as # beside it.
        """
        worded = (cell for cell in self.cells if isinstance(cell, str) and re.fullmatch(r"\w.*\w", cell.strip()))
        return sum(not cell.strip().isdecimal() and names_a_period(cell) for cell in worded) > MOST * len(self.cells)

    def __str__(self) -> str:
        shown = [text[:30].removesuffix(" 00:00:00") for text in list(dict.fromkeys(self.texts))[:_SHOWN]]
        return ("; " if "," in "".join(shown) else ", ").join(shown)


def _number(cell: Any) -> float:
    if isinstance(cell, bool) or not (is_number(cell) or is_number(as_label(cell))):
        return nan
    if isinstance(cell, Real):
        return float(cell)
    for decimal in ".,":
        for like in ("unit_cost", "demand"):
            with suppress(ValueError, TypeError, OverflowError):
                value = read_stated(like, cell, decimal)
                return float(without_unit(value))
    return nan


class Evidence:
    """Each fact is worked out once, when it is first asked for. `found` has the positions of the roles so far."""

    def __init__(self, table: Table, kind: Kind, reading: Reading, items: KnownItems) -> None:
        self.table = table
        self.kind = kind
        self.reading = reading
        self.items = items
        self.counts_rows = reading.count_rows and kind is HISTORY
        self.header = Labelled(table.labels, kind, reading)
        self.labels = {at: label for at in range(len(table.labels)) if not reading.ignores(label := table.label(at))}
        self.claims = {at: reading.claims(table.label(at), kind) for at in range(len(table.labels))}
        self.found: dict[str, int] = {}
        self._values: dict[int, Values] = {}

    def values(self, position: int) -> Values:
        if position not in self._values:
            self._values[position] = Values(self.table.sample(position, _SAMPLE))
        return self._values[position]

    def claim(self, position: int) -> Claim:
        return next(iter(self.claims[position]), Claim("", 0))

    def is_labelled_as_code(self, position: int) -> bool:
        """Whether the label is one such as Flavour Code, id_client or Vendor No. Its numbers count nothing."""
        return bool(_A_CODE.fullmatch(words_of(self.labels[position])))

    def codes(self, position: int) -> np.ndarray:
        """A code for the value in each row of a column. Time stamps count by their day."""
        return (self.table.days if position == self.found.get("time") else self.table.texts)(position).codes

    def varies(self, position: int, within: int) -> float:
        """The share of another column's values that go with more than one of this column's."""
        return varying_share(self.codes(position), self.codes(within))

    @property
    def is_wide(self) -> bool:
        return self.header.is_wide and "time" not in self.found

    def free(self) -> Iterator[int]:
        """The columns that have no role so far."""
        taken = {*self.found.values(), *(self.header.periods if self.is_wide else ())}
        return (at for at in self.labels if at not in taken)

    def shown(self, position: int) -> str:
        """A column's label with a few of its values, as in "'Qty' (3, 1, 12)"."""
        return f"{self.table.label(position)!r} ({self.values(position)})"
