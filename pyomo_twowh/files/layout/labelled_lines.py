"""How much a line looks like the header of a kind of table. In a series, periods are labels too."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..cells import NUMBERS, as_label
from ..formats.decoding import MAX_COLUMNS
from ..formats.grids import is_number
from ..labels.dates import is_date, names_a_period
from ..labels.formulas import formula_key
from ..labels.kinds import DATED, FIGURES, OF_ITEMS, RECORDS, SERIES, Kind
from ..options import Reading

Cells = Sequence[Any]


class Labelled:
    """A line, taken as labels. `roles` has the first position of each telling role that they point to."""

    def __init__(self, cells: Cells, kind: Kind, reading: Reading) -> None:
        self.cells = cells
        self.kind = kind
        self._reading = reading
        self.at = {
            at: roles
            for at, cell in enumerate(cells[:MAX_COLUMNS])
            if cell and isinstance(cell, str) and (roles := reading.telling_roles(cell, kind))
        }
        self.roles = {role: at for at, roles in reversed(self.at.items()) for role in roles}

    def label(self, position: int) -> str:
        return as_label(self.cells[position])

    @cached_property
    def periods(self) -> list[int]:
        """The positions of the labels that name one."""
        free = (at for at in range(len(self.cells)) if at not in self.at and self.kind in SERIES)
        return [at for at in free if names_a_period(self.cells[at]) and not self._reading.ignores(self.label(at))]

    @cached_property
    def is_wide(self) -> bool:
        """A column of periods rules that out, unless no other column could then be the demand."""
        has_no_demand = "name" in self.roles and "demand" not in self.roles
        return len(self.periods) > 1 and ("time" not in self.roles or has_no_demand)

    @cached_property
    def merit(self) -> int:
        """How much speaks for it as a header. The labels of a series must make a layout."""
        if self.kind not in SERIES:
            return len(self.roles)
        has_others = any(self.label(at) for at in range(len(self.cells)) if at not in self.at)
        is_layout = self.roles.keys() & {"demand", "actual"} or ("time" in self.roles and has_others)
        has_periods = len(self.periods) > 1 and bool(self.roles or self._are_periods_alone())
        return 2 * len(self.roles) + bool(self.periods) if is_layout or has_periods else 0

    def _are_periods_alone(self) -> bool:
        """Without a known label beside them, numbers are figures unless they count, and periods are of one sort."""
        labels = list(map(self.label, self.periods))
        numbers = [int(label) for label in labels if label.isdecimal()]
        if len(numbers) == len(labels):
            return numbers[1] == numbers[0] + 1
        is_one_sort = is_date(self.cells[self.periods[0]]) == is_date(self.cells[self.periods[1]])
        return is_one_sort and not (labels[0].isdecimal() or labels[1].isdecimal())

    @property
    def numbers(self) -> int:
        """How much speaks against it."""
        if self.is_wide:
            first, second = map(self.label, self.periods[:2])
            is_counting = first.isdecimal() and second == str(int(first) + 1)
            if not first.isdecimal() or (is_counting and ("name" in self.roles or not self.label(0))):
                return 0
        return sum(map(is_number, self.cells))

    @property
    def is_enough(self) -> bool:
        """Whether it heads a table even where a fuller header follows."""
        if self.kind in OF_ITEMS:
            return self.roles.keys() > {"demand"}
        if self.kind in DATED:
            return "date" in self.roles
        if self.kind in RECORDS:
            return "name" in self.roles and bool(self.numeric)
        return "name" in self.roles and bool(self.merit) and self.has_periods

    @property
    def has_periods(self) -> bool:
        return "time" in self.roles or len(self.periods) > 1

    @cached_property
    def numeric(self) -> list[int]:
        """The positions of the columns that hold numbers, the surest first."""
        if self.kind in OF_ITEMS:
            return [at for at, roles in self.at.items() if roles & NUMBERS and not formula_key(self.label(at))]
        if self.kind not in SERIES:
            return [at for at, roles in self.at.items() if roles & {"quantity", "ordered"}]
        if self.is_wide:
            return self.periods
        figures = [self.roles[role] for role in FIGURES if role in self.roles and role != "can_deliver"]
        if self.roles.keys() & {"demand", "name"}:
            return figures
        return [at for at in range(len(self.cells)) if at not in self.at and self.label(at)]  # a column for each item
