"""The cells of all the tables of a forecast or a history, each with its series and its period."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...calendars.calendar import DATES_ARE_ENDS, Timeline
from ...errors import InputError
from ..frames.figures import FigureReader
from ..frames.items.rows import Row
from ..keys import ItemColumns, Matching
from ..labels.periods import read_times
from ..options import Reading, listing
from .tables import PAST_DUE, Cells, SeriesTable

MOST_TOLD = 5  # faults or warnings, of one series
NO_PERIOD, OVERDUE = np.iinfo(np.int32).min, np.iinfo(np.int32).min + 1  # in place of a period's index
_SAMPLE = 200  # So many series settle the calendar.
_FARTHEST = 10**9  # periods; a label beyond it is as far off as any


class Remarks:
    """Sentences on each series. Only the first few are worded, and the others are counted."""

    def __init__(self) -> None:
        self._texts: dict[int, dict[str, None]] = defaultdict(dict)
        self._untold: dict[int, int] = defaultdict(int)

    def __contains__(self, series: int) -> bool:
        return series in self._texts

    def add(self, series: int, text: str) -> None:
        self._texts[series][text] = None

    def add_each(self, series: np.ndarray, is_meant: np.ndarray, text: Callable[[int], str]) -> None:
        """A sentence for each entry that `is_meant`, which `text` words from its position."""
        positions = np.flatnonzero(is_meant)
        if not len(positions):
            return
        owners = series[positions]
        is_told = pd.Series(owners).groupby(owners).cumcount().to_numpy() < MOST_TOLD
        for position in positions[is_told].tolist():
            self.add(int(series[position]), text(position))
        for owner, count in zip(*np.unique(owners[~is_told], return_counts=True), strict=True):
            self._untold[int(owner)] += int(count)

    def of(self, series: int) -> list[str]:
        texts = list(self._texts.get(series, ()))
        untold = self._untold.get(series, 0) + len(texts[MOST_TOLD:])
        return [*texts[:MOST_TOLD], f"... and {untold:,} more."] if untold else texts


class Entries:
    """In `cells`, the `keys` are the series, as `matching` numbers them, and the `labels` are positions in `labels`.

    `indexes` has the period of each of those on the `timeline`. `files` has the position of each cell's file among the
    `sources`, for each figure. The `warnings` hold for every item.
    """

    def __init__(
        self, tables: Sequence[SeriesTable], rows: Sequence[Row], reading: Reading, hours: float, *, is_history: bool
    ) -> None:
        """`hours` is the length of the period that the user asks for, if they do."""
        self.what = "history" if is_history else "forecast"
        self.sources = list(dict.fromkeys(table.source for table in tables))
        self.source = listing(self.sources, 3)
        reader = FigureReader()
        items = ItemColumns(rows, reading)
        for table in tables:
            try:
                table.read(items, reader, keeps_hours=0 < hours < 24)
            except InputError as error:
                raise InputError(error.problems, error.place or table.source) from None
        self.tags = reader.tags
        self.matching = Matching([key for table in tables for key in table.keys], rows)
        self.count = len(self.matching.keys)
        self.labels: list[Any] = []
        self.totals: set[int] = set()
        self.faults = Remarks()
        self.cautions = Remarks()
        self._join(tables)
        if "demand" not in self.cells or not self.count:
            raise InputError(f"This is not a {self.what}, or it has no rows with a demand.", self.source)
        self.level = next((table.level for table in tables if table.level), None)
        self.warnings = list(dict.fromkeys(warning for table in tables for warning in table.warnings))
        try:
            times = read_times(self.labels, reading.day_first, hours)
        except InputError as error:
            raise InputError(error.problems, self.source) from None
        unit = tables[0].unit or ("" if hours else tables[0].rate)
        self.timeline = Timeline(times, [self.labels] if is_history else self._samples(), unit, is_history=is_history)
        if self.timeline.calendar.at_month_end:
            self.warnings.append(DATES_ARE_ENDS.replace("forecast", self.what))
        indexes = [
            self.timeline.index_of.get(label, OVERDUE if label == PAST_DUE else NO_PERIOD) for label in self.labels
        ]
        self.indexes = np.array([min(max(index, NO_PERIOD), _FARTHEST) for index in indexes], dtype=np.int32)

    def _join(self, tables: Sequence[SeriesTable]) -> None:
        positions: dict[Any, int] = {}
        parts: dict[str, list[tuple[Cells, int]]] = defaultdict(list)
        groups = iter(self.matching.group_of)
        for table in tables:
            series = np.array([next(groups) for _ in table.keys], dtype=np.int32)
            labels = np.array([positions.setdefault(label, len(positions)) for label in table.labels], dtype=np.int32)
            self.totals.update(int(series[key]) for key in table.totals)
            for key, fault, warning in table.flaws:
                for remarks, text in ((self.faults, fault), (self.cautions, warning)):
                    if text:
                        remarks.add(int(series[key]), text)
            for cells in table.cells:
                own = cells._replace(keys=series[cells.keys], labels=labels[cells.labels])
                parts[cells.figure].append((own, self.sources.index(table.source)))
            table.release()
        pa.default_memory_pool().release_unused()
        self.labels = list(positions)
        self.cells = {figure: _joined([cells for cells, _ in own]) for figure, own in parts.items()}
        self.files = {
            figure: np.concatenate([np.full(len(cells.keys), file, np.int16) for cells, file in own])
            for figure, own in parts.items()
        }

    def _samples(self) -> list[list[Any]]:
        demand = self.cells["demand"]
        is_sampled = demand.keys < _SAMPLE
        samples = pd.Series(demand.labels[is_sampled]).groupby(demand.keys[is_sampled]).unique()
        return [[self.labels[position] for position in positions.tolist()] for positions in samples]

    def periods_of(self, figure: str) -> np.ndarray:
        return self.indexes[self.cells[figure].labels]

    def periods(self) -> list[int]:
        """The distinct periods that have a cell."""
        return sorted({index for index in self.indexes.tolist() if index > OVERDUE})

    def row_of(self, figure: str, position: int) -> str:
        """Such as "row 3", with its file if there are several. A list has no rows."""
        number = self.cells[figure].rows[position]
        file = f" of {self.sources[self.files[figure][position]]}" if len(self.sources) > 1 else ""
        return f"row {number}{file}" if number else ""

    def placed(self, figure: str, position: int, text: str) -> str:
        return f"{row}: {text}" if (row := self.row_of(figure, position)) else text


def _joined(parts: Sequence[Cells]) -> Cells:
    if len(parts) == 1:
        return parts[0]
    figures, *arrays = zip(*parts, strict=True)
    return Cells(figures[0], *map(np.concatenate, arrays))
