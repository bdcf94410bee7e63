"""A whole forecast or history: the cells of all its tables, each with its series and its period."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, placed_at
from ...parameters import HOURS
from ..cells import as_label, as_word
from ..formats.coded import combined
from ..labels.dates import Time, read_times
from ..labels.kinds import HISTORY, Kind
from ..labels.lexicon import bound_of, split
from ..options import Reading, listing
from ..roles.known_items import KnownItems
from ..roles.roles import Roles
from ..units import period_name
from .figures import FigureReader
from .keyed_rows import DistinctKeys
from .series_cells import PAST_DUE, Cells, SeriesCells
from .timeline import DATES_ARE_ENDS, Timeline, stray_dates

NO_PERIOD, OVERDUE, STRAY = np.iinfo(np.int32).min + np.arange(3)  # in place of a period's index
_SAMPLE = 200  # So many series settle the calendar.
_FARTHEST = 10**9  # periods; a label beyond it is as far off as any
_ENDING = re.compile(r"(?:^|_)(?:end|ending|w/e)(?:_|$)")
_REPEATED_ROWS = 10  # So many distinct rows do not come again in the same order by chance.


class SeriesFrame:
    """The cells of all the tables of a forecast or a history.

    In each figure's `cells`, the keys are the numbers of the `series`, and the labels are positions in `labels`.

    `indexes` has the period of each label on the `timeline`. The series that are `totals` or `nameless` are no items.
    The `warnings` hold for every item. `hours` is the length of the period that the user asks for, if they do.
    """

    def __init__(self, tables: Sequence[Roles], items: KnownItems, reading: Reading, hours: float) -> None:
        self.kind: Kind = tables[0].kind
        self.what = self.kind.what
        sources = [roles.table.grid.source for roles in tables]
        self.source = listing(dict.fromkeys(sources), 3)
        reader = FigureReader()
        parts = []
        for roles, source in zip(tables, sources, strict=True):
            with placed_at(source):
                parts.append(SeriesCells(roles, reader, reading, keeps_hours=0 < hours < HOURS["day"]))
        self.tags = reader.tags
        self.warnings = [warning for part in parts for warning in part.warnings]
        self.series = DistinctKeys([key for part in parts for key in part.keys], items)
        self.count = len(self.series.keys)
        self._join(parts, sources)
        if "demand" not in self.cells or not self.count:
            raise InputError(f"This is not a {self.what}, or it has no rows with a demand.", self.source)
        self.level = next(
            (bound_of(roles.columns["lower"].label)[1] for roles in tables if "lower" in roles.columns), None
        )
        with placed_at(self.source):
            self._place_in_time(read_times(self.labels, reading.day_first, hours), tables[0], hours)
        self._slices: dict[str, tuple[np.ndarray | None, np.ndarray]] = {}

    def _join(self, parts: Sequence[SeriesCells], sources: Sequence[str]) -> None:
        positions: dict[Any, int] = {}
        pieces: dict[str, list[tuple[Cells, str]]] = defaultdict(list)
        numbers = iter(self.series.number_of)
        self.totals: set[int] = set()
        self.nameless: set[int] = set()
        for part, source in zip(parts, sources, strict=True):
            series = np.array([next(numbers) for _ in part.keys], dtype=np.int32)
            labels = np.array([positions.setdefault(label, len(positions)) for label in part.labels], dtype=np.int32)
            self.totals.update(series[list(part.totals)].tolist())
            self.nameless.update(series[list(part.nameless)].tolist())
            for figure, cells in part.cells:
                pieces[figure].append((cells._replace(keys=series[cells.keys], labels=labels[cells.labels]), source))
        self.labels = list(positions)
        self.cells = {figure: _concatenated([cells for cells, _ in own]) for figure, own in pieces.items()}
        self._sources = {
            figure: (np.cumsum([len(cells.keys) for cells, _ in own]), [source for _, source in own])
            for figure, own in pieces.items()
        }

    def _place_in_time(self, times: dict[Any, Time], first: Roles, hours: float) -> None:
        time = first.columns["time"].label if "time" in first.columns else ""
        unit = next((word for word in split(time)[0][:2] if word in HOURS and not _ENDING.search(as_word(time))), "")
        if not unit and not hours and "demand" in first.columns:
            unit = period_name(first.columns["demand"].unit.hours)
            unit = unit if unit in HOURS else ""
        strays = []
        if self.kind is HISTORY:
            rows = np.bincount(self.cells["demand"].labels, minlength=len(self.labels))
            if strays := stray_dates(times, dict(zip(self.labels, rows.tolist(), strict=True))):
                dates = listing(as_label(label).removesuffix(" 00:00:00") for label in strays)
                self.warnings.append(f"{self.source}: the sales of {dates} lie far from all others, and were left out.")
            times = {label: time for label, time in times.items() if label not in strays}
        series = [self.labels] if self.kind is HISTORY else self._samples()
        self.timeline = Timeline(times, series, unit, is_history=self.kind is HISTORY)
        if self.timeline.calendar.at_month_end or _ENDING.search(as_word(time)):
            self.warnings.append(DATES_ARE_ENDS.replace("forecast", self.what))
        index_of = self.timeline.index_of | {PAST_DUE: OVERDUE} | dict.fromkeys(strays, STRAY)
        indexes = [min(max(index_of.get(label, NO_PERIOD), NO_PERIOD), _FARTHEST) for label in self.labels]
        self.indexes = np.array(indexes, dtype=np.int32)

    def _samples(self) -> list[list[Any]]:
        demand = self.cells["demand"]
        is_sampled = demand.keys < _SAMPLE
        samples = pd.Series(demand.labels[is_sampled]).groupby(demand.keys[is_sampled]).unique()
        return [[self.labels[position] for position in positions.tolist()] for positions in samples]

    def periods(self) -> list[int]:
        """The distinct periods that have a cell."""
        return sorted({index for index in self.indexes.tolist() if index > STRAY})

    def positions(self, figure: str, series: int) -> np.ndarray:
        """The positions of one series among a figure's cells."""
        if figure not in self._slices:
            keys = self.cells[figure].keys
            order = None if (keys[1:] >= keys[:-1]).all() else np.argsort(keys, kind="stable").astype(np.int32)
            self._slices[figure] = order, np.append(0, np.bincount(keys, minlength=self.count).cumsum())
        order, starts = self._slices[figure]
        return (
            np.arange(starts[series], starts[series + 1])
            if order is None
            else order[starts[series] : starts[series + 1]]
        )

    def source_of(self, figure: str, position: int) -> str:
        ends, sources = self._sources[figure]
        return sources[np.searchsorted(ends, position, side="right")]

    def row_of(self, figure: str, position: int) -> str:
        """A cell's place, such as "row 3", with its file if there are several. A list has no rows."""
        number, source = self.cells[figure].rows[position], self.source_of(figure, position)
        return f"row {number}" + f" of {source}" * (source != self.source) if number else ""

    def repeats(self) -> Iterator[str]:
        """A warning if a run of rows comes twice, as it does where two exports overlap."""
        cells = self.cells["demand"]
        rows = combined(
            [cells.keys, cells.labels, pd.factorize(cells.values, use_na_sentinel=False)[0]], len(cells.keys)
        )
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(rows), prepend=-1))
        distances = np.arange(len(rows)) - firsts[rows]
        counts = np.bincount(distances, minlength=_REPEATED_ROWS + 1)[_REPEATED_ROWS:]
        again = np.flatnonzero(distances == _REPEATED_ROWS + counts.argmax())
        earlier = again - _REPEATED_ROWS - counts.argmax()
        is_run = len(again) >= _REPEATED_ROWS and 2 * (rows[again[:-1] + 1] == rows[earlier[:-1] + 1]).mean() > 1
        if is_run and len({*cells.labels[again].tolist()}) > 1:
            first, second = (self.row_of("demand", each[0]) for each in (earlier, again))
            yield (
                f"{self.source}: {len(again):,} or more rows from {second} on repeat those from {first} on, and were "
                "counted twice. If two exports overlap, remove one of them."
            )


def _concatenated(parts: Sequence[Cells]) -> Cells:
    return parts[0] if len(parts) == 1 else Cells(*map(np.concatenate, zip(*parts, strict=True)))
