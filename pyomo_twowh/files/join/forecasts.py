"""A forecast: one figure for each period, with neither gaps nor duplicates."""

import numpy as np

from ...calendars.calendar import Calendar
from ...errors import InputError
from ..frames.series_frame import OVERDUE, STRAY, SeriesFrame
from ..labels.kinds import FIGURES
from ..options import Reading, listing
from .placed_series import MOST_TOLD, WEEK, OwnCells, PlacedSeries


class PlacedForecast(PlacedSeries):
    """The plan takes its periods from `origin` on. `ends` has the period after each series' last.

    `count` is the number of periods that are needed, if that is fixed. If the forecast `may_have_gaps`, they are NaN.
    """

    def __init__(
        self,
        frame: SeriesFrame,
        calendar: Calendar,
        origin: int,
        count: int | None,
        reading: Reading,
        *,
        has_past: bool,
        may_have_gaps: bool,
    ) -> None:
        known = frame.periods() or [origin]
        reach = WEEK * (len(known) + 1)  # Beyond this lie only stray labels.
        stop = max(min(known[-1] + 1, origin + reach), origin + (count or 1))
        periods = range(min(max(known[0], origin - reach), origin), stop)
        super().__init__(frame, calendar, periods, range(origin, origin + count if count else stop))
        self.origin = origin
        self._has_past = has_past
        self._may_have_gaps = may_have_gaps
        self.ends = np.full(frame.count, origin + (count or 1), np.int32)
        if not count:
            np.maximum.at(self.ends, frame.cells["demand"].keys, frame.indexes[frame.cells["demand"].labels] + 1)
        self.find_closed_days(reading)
        columns = np.array(periods)
        is_needed = (columns >= origin) & (columns < self.ends[:, None])
        self._is_missing = is_needed & ~self.is_given
        # An export by store often has no row for a 0. Then no series is whole, but together they have each period.
        is_covered = np.all(self.is_given.any(axis=0) | ~is_needed.any(axis=0))
        self._is_sparse = bool(frame.series.columns) and self._is_missing.any(axis=1).all() and is_covered

    def figures(self, series: int, pack_size: float | None, hours: float, warnings: list[str]) -> dict[str, np.ndarray]:
        own = self.cells_of(series)
        demand = own["demand"]
        faults = [
            fault for cells in own.values() for fault in (*self.faults_in(cells, warnings), *self._duplicates(cells))
        ]
        if not self._has_past:
            text = f"{{when}} lies before {self.calendar.when(self.origin)}, where the other items' forecasts begin"
            is_early = (demand.periods > STRAY) & (demand.periods < self.origin)
            faults += demand.sentences(is_early, f"{text}: remove it, or give --start.")
        if faults := faults or ([] if self._may_have_gaps else self._gaps(demand, series, warnings)):
            raise InputError(list(dict.fromkeys(faults)), self.frame.source)

        is_negative = demand.is_checked & (demand.values < 0)
        warnings += demand.sentences(is_negative, "demand is negative in {when} ({value}), and counts as 0.")
        if overdue := np.nansum(demand.values[demand.periods == OVERDUE]):
            text = "is past due, and was not used: if it still stands, add it to the first period."
            warnings.append(f"A demand of {overdue:g} {text}")
        if "arrivals" in own:
            self._bring_in_late(own["arrivals"], warnings)
        self.convert(own, pack_size, hours, warnings)
        figures = {figure: self.totals(cells, series) for figure, cells in own.items()}
        figures["demand"] = np.maximum(figures["demand"], 0)
        if self._is_sparse and not self._may_have_gaps:
            figures["demand"][self._is_missing[series]] = 0
        return figures

    def _duplicates(self, cells: OwnCells) -> list[str]:
        _, firsts, inverse = np.unique(cells.periods, return_index=True, return_inverse=True)
        if len(firsts) == len(inverse) or cells.figure not in FIGURES:
            return []

        def text(at: int) -> str:
            first = firsts[inverse[at]]
            also = f", as in {cells.row(first)}" if cells.row(first) != cells.row(at) else ""
            remedy = "remove the duplicate, add up two parts of one demand, or name what tells them apart with --key"
            if len({self.frame.source_of(cells.figure, cells.positions[each]) for each in (first, at)}) > 1:
                remedy = "give each item in one file, and orders that are already placed with --on-order"
            return f"{{when}} is given twice{also}: {remedy}."

        return cells.sentences(cells.is_checked & (firsts[inverse] != np.arange(len(inverse))), text)

    def _gaps(self, demand: OwnCells, series: int, warnings: list[str]) -> list[str]:
        is_unknown = np.isnan(self.totals(demand, series))
        is_blank = demand.is_checked & is_unknown.take(demand.periods.astype(int) - self.periods.start, mode="clip")
        if is_blank.any():
            return demand.sentences(is_blank, "demand is missing in {when}: give it, or 0 if there is none.")
        if not len(missing := self.periods.start + np.flatnonzero(self._is_missing[series])):
            return []
        shown = listing(map(self.calendar.when, missing[:MOST_TOLD])) + " and more" * (len(missing) > MOST_TOLD)
        if not self._is_sparse:
            return [f"The forecast has a gap: demand is missing for {shown}. Give it, or 0 if there is none."]
        warnings.append(f"The forecast has no row for {shown}, so the demand is taken as 0.")
        return []

    def _bring_in_late(self, arrivals: OwnCells, warnings: list[str]) -> None:
        """Move what is past due into the first period. Receipts beside the actual sales have come already."""
        is_early = (arrivals.periods > STRAY) & (arrivals.periods < self.origin) & ("actual" not in self.frame.cells)
        is_late = ((arrivals.periods == OVERDUE) | is_early) & (arrivals.values > 0)
        arrivals.periods[is_late] = self.origin
        if late := arrivals.values[is_late].sum():
            warnings.append(f"{late:g} on order are past due, and are taken to arrive in the first period.")
