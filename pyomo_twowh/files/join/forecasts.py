"""A forecast: one figure for each period, with neither gaps nor duplicates."""

import numpy as np

from ...calendars.calendar import Calendar
from ..labels.series import FIGURES
from ..options import Reading, listing
from ..series.entries import MOST_TOLD, OVERDUE, Entries
from ..units import Unit
from .placed_series import WEEK, Matrices, layer_of


class Forecast(Matrices):
    """The plan takes its periods from `origin` on. `ends` has the period after each series' last.

    If the forecast `may_have_gaps`, they are NaN.
    """

    def __init__(
        self,
        entries: Entries,
        calendar: Calendar,
        origin: int,
        count: int | None,
        reading: Reading,
        *,
        has_past: bool,
        may_have_gaps: bool,
    ) -> None:
        """`count` is the number of periods that are needed, if that is fixed."""
        known = entries.periods() or [origin]
        reach = WEEK * (len(known) + 1)  # Beyond this lie only stray labels.
        stop = max(min(known[-1] + 1, origin + reach), origin + (count or 1))
        periods = range(min(max(known[0], origin - reach), origin), stop)
        super().__init__(entries, calendar, periods, range(origin, origin + count if count else stop))
        self.origin = origin
        demand, indexes = entries.cells["demand"], entries.periods_of("demand")
        self.ends = np.full(entries.count, origin + (count or 1), np.int32)
        if not count:
            np.maximum.at(self.ends, demand.keys, indexes + 1)
        if not has_past:
            self._refuse_early(indexes)
        for figure in self.layers.keys() & set(FIGURES):
            self._refuse_duplicates(figure)
        self._find_closed_days(reading, is_history=False)
        self._clip_negatives(indexes)
        if not may_have_gaps:
            self._refuse_gaps(indexes)
        self._bring_in_late()

    def _refuse_early(self, indexes: np.ndarray) -> None:
        def text(at: int) -> str:
            return self.entries.placed(
                "demand",
                at,
                f"{self.calendar.when(indexes[at])} lies before {self.calendar.when(self.origin)}, where the other "
                "items' forecasts begin: remove it, or give --start.",
            )

        self.entries.faults.add_each(
            self.entries.cells["demand"].keys, (indexes > OVERDUE) & (indexes < self.origin), text
        )

    def _refuse_duplicates(self, figure: str) -> None:
        entries, series = self.entries, self.entries.cells[figure].keys
        if not (self._counts[figure] > 1).any():
            return
        indexes = entries.periods_of(figure)
        slots = series.astype(np.int64) * 2**32 + indexes
        _, firsts, inverse = np.unique(slots, return_index=True, return_inverse=True)
        firsts = firsts[inverse]

        def text(at: int) -> str:
            first = entries.row_of(figure, firsts[at])
            also = f", as in {first}" if first != entries.row_of(figure, at) else ""
            remedy = "remove the duplicate, add up two parts of one demand, or name what tells them apart with --key"
            if entries.files[figure][at] != entries.files[figure][firsts[at]]:
                remedy = "give each item in one file, and orders that are already placed with --on-order"
            return entries.placed(figure, at, f"{self.calendar.when(indexes[at])} is given twice{also}: {remedy}.")

        is_checked = (indexes >= self._checked.start) & (indexes < self._checked.stop)
        entries.faults.add_each(series, is_checked & (firsts != np.arange(len(firsts))), text)

    def _clip_negatives(self, indexes: np.ndarray) -> None:
        entries, cells = self.entries, self.entries.cells["demand"]
        is_checked = (indexes >= self._checked.start) & (indexes < self._checked.stop)

        def text(at: int) -> str:
            when = self.calendar.when(indexes[at])
            return entries.placed(
                "demand", at, f"demand is negative in {when} ({cells.values[at]:g}), and counts as 0."
            )

        entries.cautions.add_each(cells.keys, is_checked & (cells.values < 0), text)
        for layer in self.layers["demand"].values():
            np.maximum(layer, 0, out=layer)

    def _refuse_gaps(self, indexes: np.ndarray) -> None:
        entries, cells = self.entries, self.entries.cells["demand"]
        columns = np.arange(self.periods.start, self.periods.stop)
        is_needed = (columns >= self.origin) & (columns < self.ends[:, None])
        is_blank = is_needed & self._is_given & ~self._is_known
        if is_blank.any():
            is_inside = (indexes >= self.periods.start) & (indexes < self.periods.stop)
            is_meant = is_inside & is_blank[cells.keys, np.where(is_inside, indexes - self.periods.start, 0)]
            is_meant &= np.array([not tag.fault for tag in entries.tags])[cells.tags]
            text = "demand is missing in {}: give it, or 0 if there is none."
            entries.faults.add_each(
                cells.keys,
                is_meant,
                lambda at: entries.placed("demand", at, text.format(self.calendar.when(indexes[at]))),
            )
        is_missing = is_needed & ~self._is_given
        is_short = is_missing.any(axis=1)
        # An export by store often has no row for a 0. Then no series is whole, but together they have each period.
        is_covered = np.all(self._is_given.any(axis=0) | ~is_needed.any(axis=0))
        is_sparse = bool(entries.matching.columns) and is_short.all() and is_covered
        if is_sparse:
            self._fill(is_missing)
        for series in np.flatnonzero(is_short).tolist():
            missing = columns[is_missing[series]]
            shown = listing(map(self.calendar.when, missing[:MOST_TOLD])) + (
                " and more" if missing[MOST_TOLD:].size else ""
            )
            if is_sparse:
                entries.cautions.add(series, f"The forecast has no row for {shown}, so the demand is taken as 0.")
            elif series not in entries.faults:
                entries.faults.add(
                    series, f"The forecast has a gap: demand is missing for {shown}. Give it, or 0 if there is none."
                )

    def _bring_in_late(self) -> None:
        """Move what is past due into the first period. Receipts beside the actual sales have come already."""
        entries = self.entries
        late = np.zeros(entries.count)
        if (cells := entries.cells.get("arrivals")) is not None:
            indexes = entries.periods_of("arrivals")
            is_late = (indexes == OVERDUE) | (
                (indexes > OVERDUE) & (indexes < self.origin) & ("actual" not in entries.cells)
            )
            for at in np.flatnonzero(is_late & (cells.values > 0)).tolist():
                unit = entries.tags[cells.tags[at]].unit
                self._add_to_first("arrivals", int(cells.keys[at]), layer_of(unit), cells.values[at])
                late[cells.keys[at]] += cells.values[at]
        for series in np.flatnonzero(late).tolist():
            entries.cautions.add(
                series, f"{late[series]:g} on order are past due, and are taken to arrive in the first period."
            )
        demand = entries.cells["demand"]
        is_overdue = (entries.periods_of("demand") == OVERDUE) & (demand.values > 0)
        text = "A demand of {:g} is past due, and was not used: if it still stands, add it to the first period."
        entries.cautions.add_each(demand.keys, is_overdue, lambda at: text.format(demand.values[at]))

    def _add_to_first(self, figure: str, series: int, unit: Unit, value: float) -> None:
        layers = self.layers[figure]
        if unit not in layers:
            layers[unit] = 0 * next(iter(layers.values()))
        slot = series, self.origin - self.periods.start
        for own, layer in layers.items():
            layer[slot] = np.nan_to_num(layer[slot]) + (value if own == unit else 0)
