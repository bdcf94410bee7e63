"""A table: its labels, and the rows below them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..cells import as_label
from ..formats.coded import Coded, labels_in, without_clock
from ..formats.grids import Grid, Line


@dataclass(eq=False)
class Table:
    """One table of a grid.

    `grid` says where it is from. `above` has the titles and settings, and `units` any row of units.

    A table has its rows as `lines`, or if it is too long for that, `by_column` as in `body`.
    """

    grid: Grid
    labels: Sequence[Any]
    lines: Sequence[Line] = ()
    units: Sequence[str] = ()
    above: Sequence[Line] = ()
    by_column: pd.DataFrame | None = None
    _texts: dict[int, Coded] = field(default_factory=dict, init=False)
    _days: dict[tuple[int, bool], Coded] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines if self.by_column is None else self.by_column)

    def label(self, position: int) -> str:
        return as_label(self.labels[position])

    @cached_property
    def body(self) -> pd.DataFrame:
        """A column for each position, with the lines' numbers as the index."""
        if self.by_column is not None:
            return self.by_column
        width = len(self.labels)
        cells = np.full((len(self), width), None, object)
        for row, line in zip(cells, self.lines, strict=True):
            own = np.fromiter(line.cells[:width], object)
            row[: len(own)] = own
        return pd.DataFrame(cells, np.array([line.number for line in self.lines], np.int32), dtype=object)

    def texts(self, position: int) -> Coded:
        if position not in self._texts:
            self._texts[position] = labels_in(self.body[position])
        return self._texts[position]

    def days(self, position: int, *, keeps_hours: bool = False) -> Coded:
        """A column of time stamps, as their days or hours."""
        if (position, keeps_hours) not in self._days:
            self._days[position, keeps_hours] = without_clock(self.body[position], keeps_hours=keeps_hours)
        return self._days[position, keeps_hours]

    def sample(self, position: int, count: int) -> list[Any]:
        """A number of cells, from rows that are spread evenly and are the same for each column."""
        rows = np.linspace(0, len(self) - 1, min(count, len(self))).astype(int)
        if self.by_column is None:
            return [self.lines[row].cell(position) for row in rows]
        return Coded.of(self.by_column[position].iloc[rows]).tolist()

    def only(self, is_kept: np.ndarray) -> "Table":
        """The table with some of its rows. Its `lines` stay, for what they know of faults and hidden rows."""
        if is_kept.all():
            return self
        return Table(self.grid, self.labels, self.lines, self.units, self.above, self.body[is_kept])
