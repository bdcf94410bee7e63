"""Each figure as a matrix of series by periods."""

from math import inf, nan
from typing import Any

import numpy as np

from ...calendars.calendar import Calendar
from ...errors import InputError
from ...parameters import WEEKDAYS
from ..keys import NAME, folded
from ..labels.series import FIGURES, MARKS
from ..options import Reading, listing
from ..series.entries import NO_PERIOD, Entries
from ..series.tables import COUNTED
from ..units import EACH, HOURS, PACK, Unit

MAX_CELLS = 50_000_000  # of series times periods: 400 MB for each figure
WEEK = len(WEEKDAYS)
_WEEKEND = (5, 6)
_WEEKS_TO_SHOW_CLOSED = 2  # In a history, a weekday must be missing so often to count as closed,
_BUSY = 0.75  # and the other days must have a figure this often. A slow seller's missing days say nothing.


class Matrices:
    """`layers` has a matrix over the `periods` for each figure and each unit that its cells state. They add up.

    `closed` has each series' closed weekdays, and `measures` what else than units or packs it counts by.
    """

    def __init__(self, entries: Entries, calendar: Calendar, periods: range, checked: range) -> None:
        """Only the cells in the `checked` periods can be at fault."""
        if entries.count * len(periods) > MAX_CELLS:
            raise InputError(
                f"{entries.count:,} items from {calendar.when(periods.start)} to {calendar.when(periods.stop - 1)} "
                f"exceed the limit of {MAX_CELLS:,} figures: correct any stray date, or split the items.",
                entries.source,
            )
        self.entries = entries
        self.calendar = calendar
        self.periods = periods
        self.layers: dict[str, dict[Unit, np.ndarray]] = {}
        self.measures: dict[int, set[str]] = {}
        self.closed: list[tuple[int, ...]] = [()] * entries.count
        self._checked = checked
        self._counts = {figure: self._gather(figure) for figure in entries.cells}
        self._is_given = self._counts["demand"] > 0
        self._is_known = ~np.isnan(next(iter(self.layers["demand"].values())))

    def _gather(self, figure: str) -> np.ndarray:
        """Fill a figure's layers. Returns how many cells each series has in each period, up to 2."""
        entries, cells = self.entries, self.entries.cells[figure]
        shape = entries.count, len(self.periods)
        indexes = entries.periods_of(figure)
        self._check(figure, indexes)
        is_inside = (indexes >= self.periods.start) & (indexes < self.periods.stop)
        slots = cells.keys * np.int32(shape[1]) + np.where(is_inside, indexes - np.int32(self.periods.start), 0)

        def total(is_meant: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
            chosen = slice(None) if is_meant.all() else is_meant
            weights = None if weights is None else weights[chosen]
            return np.bincount(slots[chosen], weights, minlength=shape[0] * shape[1]).reshape(shape)

        counts = np.minimum(total(is_inside), 2).astype(np.int8)
        is_number = is_inside & ~np.isnan(cells.values)
        is_blank = total(is_number) == 0
        used = np.flatnonzero(np.bincount(cells.tags[is_number], minlength=1)).tolist()
        units = {tag: layer_of(entries.tags[tag].unit) for tag in used}
        self.layers[figure] = {}
        for unit in dict.fromkeys(units.values()) or [Unit()]:
            has_unit = np.array([units.get(tag) == unit for tag in range(len(entries.tags))])
            layer = total(is_number & has_unit[cells.tags], cells.values).astype(float, copy=False)
            layer[is_blank] = nan
            self.layers[figure][unit] = layer
        for tag in used:
            if (measure := entries.tags[tag].unit.measure) not in ("", PACK) and figure in FIGURES:
                for series in np.unique(cells.keys[cells.tags == tag]).tolist():
                    self.measures.setdefault(series, set()).add(measure)
        return counts

    def _check(self, figure: str, indexes: np.ndarray) -> None:
        """An unreadable interval or actual value is only left out."""
        if figure not in (*FIGURES, *MARKS):
            return
        entries, cells = self.entries, self.entries.cells[figure]
        values, tags = cells.values, entries.tags
        is_checked = (indexes >= self._checked.start) & (indexes < self._checked.stop)

        def fault(is_meant: np.ndarray, text: str) -> None:
            def worded(at: int) -> str:
                when = self.calendar.when(indexes[at])
                return entries.placed(figure, at, text.format(when=when, value=values[at], tag=tags[cells.tags[at]]))

            entries.faults.add_each(cells.keys, is_checked & is_meant, worded)

        def label_fault(at: int) -> str:
            return entries.placed(figure, at, entries.timeline.fault(entries.labels[cells.labels[at]]))

        entries.faults.add_each(cells.keys, indexes == NO_PERIOD, label_fault)
        fault(np.array([bool(tag.fault) for tag in tags])[cells.tags], "In {when}, {tag.fault}")
        if not figure.endswith("capacity"):
            fault(np.isinf(values), f"{figure} must be finite in {{when}}.")
        if figure == "can_deliver":
            fault(
                ~np.isin(values, (0, 1)) & ~np.isnan(values),
                "can_deliver must be true or false, not {value:g}, in {when}.",
            )
        elif figure != "demand":
            fault(values < 0, f"{figure} is negative in {{when}} ({{value:g}}): give a number at least 0.")
        is_warned = is_checked & np.array([bool(tag.warning) for tag in tags])[cells.tags]
        entries.cautions.add_each(
            cells.keys, is_warned, lambda at: entries.placed(figure, at, tags[cells.tags[at]].warning)
        )

    def _find_closed_days(self, reading: Reading, *, is_history: bool, until: float = inf) -> None:
        """The weekdays for which a store has no figure at all, before the period `until`. They get a demand of 0."""
        if not (self.calendar.is_dated and self.calendar.hours == HOURS["day"]):
            return
        stores: dict[tuple[str, ...], list[int]] = {}
        for series, key in enumerate(self.entries.matching.keys):
            stores.setdefault(tuple(folded(value) for column, value in key.items() if column != NAME), []).append(
                series
            )
        weekdays = self.calendar.weekdays(self.periods)
        for members in stores.values():
            has_figure = self._is_known[members].max(axis=0) & (np.array(self.periods) < until)
            has_cell = self._is_given[members].max(axis=0)
            closed = _closed_weekdays(has_figure, has_cell, weekdays, is_history)
            if closed:
                rows, columns = np.nonzero(~self._is_known[members] & np.isin(weekdays, closed))
                cells = np.array(members)[rows], columns
                self._fill(cells)
                self._is_given[cells] = self._is_known[cells] = True
                for series in members:
                    self.closed[series] = closed
        if every := sorted({day for closed in self.closed for day in closed}):
            days = listing(f"{WEEKDAYS[day].title()}s" for day in every)
            reading.notes.append(
                f"{self.entries.source}: there are no figures for {days}, so the shop is taken as closed then, with no "
                "demand and no delivery. If it is open, give a demand for them."
            )

    def _fill(self, where: Any) -> None:
        for layer in self.layers["demand"].values():
            layer[where] = 0

    def own(self, series: int, pack_size: float | None, hours: float, warnings: list[str]) -> dict[str, np.ndarray]:
        """One series' figures in its item's units, for periods of so many `hours`."""
        figures = {}
        measures = self.measures.get(series, set())
        for figure, layers in self.layers.items():
            total = np.zeros(len(self.periods))
            for unit, layer in layers.items():
                is_used = unit != Unit() and bool(np.nansum(np.abs(layer[series])))
                if is_used and unit.hours and not hours:
                    raise InputError(
                        f"{figure} is a rate in the {self.entries.what}, but a period has no known length: "
                        "give a time_unit."
                    )
                factor = hours / unit.hours if unit.hours else 1.0
                if is_used and unit.measure and not pack_size:
                    measures = measures | {PACK}
                elif unit.measure and pack_size:
                    factor *= pack_size if figure in (*COUNTED, "owned_capacity", "rented_capacity") else 1 / pack_size
                total += factor * layer[series]
            figures[figure] = total
        if len(measures - {PACK}) > 1:
            warnings.append(f"The {self.entries.what} counts by {listing(sorted(measures))}, and none was converted.")
        elif PACK in measures or (measures - {EACH} and self.entries.what == "forecast"):
            measure = PACK if PACK in measures else min(measures)
            warnings.append(
                f"The {self.entries.what} is measured in {measure}, which was assumed to be the item's unit."
            )
        return figures


def layer_of(unit: Unit) -> Unit:
    """All of a unit that can be converted: its period, and whether it counts packs."""
    return Unit(unit.hours, measure=PACK if unit.measure == PACK else "")


def _closed_weekdays(
    has_figure: np.ndarray, has_cell: np.ndarray, weekdays: np.ndarray, is_history: bool
) -> tuple[int, ...]:
    """Those without a figure between the first day that has one and the last."""
    days = np.flatnonzero(has_figure)
    if not len(days):
        return ()
    within = slice(days[0], days[-1] + 1)
    times = np.bincount(weekdays[within], minlength=WEEK)
    missing = [day for day in range(WEEK) if times[day] and day not in weekdays[days]]
    if is_history:
        is_busy = has_figure[within][~np.isin(weekdays[within], missing)].mean() >= _BUSY
        return tuple(day for day in missing if is_busy and times[day] >= _WEEKS_TO_SHOW_CLOSED)
    # A weekday that is missing only once may be a slip. It counts at the weekend, or if a whole week shows it.
    is_left_out = [not has_cell[weekdays == day].any() for day in range(WEEK)]
    is_whole_week = times.sum() > WEEK
    return tuple(day for day in missing if times[day] > 1 or (is_left_out[day] and (day in _WEEKEND or is_whole_week)))
