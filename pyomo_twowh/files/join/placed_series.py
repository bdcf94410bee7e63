"""A forecast or a history on its calendar, from which each item takes its own figures."""

from collections.abc import Callable
from math import inf, nan

import numpy as np

from ...calendars.calendar import Calendar
from ...errors import InputError
from ...parameters import HOURS, WEEKDAYS
from ..frames.keyed_rows import NAME
from ..frames.series_cells import COUNTED
from ..frames.series_frame import NO_PERIOD, SeriesFrame
from ..labels.kinds import FIGURES, FORECAST, HISTORY, MARKS
from ..options import Reading, listing
from ..roles.known_items import folded
from ..units import EACH, PACK

MAX_CELLS = 50_000_000  # of series times periods: 400 MB for each figure
MOST_TOLD = 5  # faults or warnings of one sort, for one series
WEEK = len(WEEKDAYS)
_WEEKEND = (5, 6)
_WEEKS_TO_SHOW_CLOSED = 2  # In a history, a weekday must be missing so often to count as closed,
_BUSY = 0.75  # and the other days must have a figure this often. A slow seller's missing days say nothing.


class OwnCells:
    """One series' cells of one figure. `is_checked` marks those that can be at fault."""

    def __init__(self, placed: "PlacedSeries", figure: str, series: int) -> None:
        self._placed = placed
        self.figure = figure
        self.positions = placed.frame.positions(figure, series)
        cells = placed.frame.cells[figure]
        self.labels, self.values, self.tags = (
            each[self.positions] for each in (cells.labels, cells.values, cells.tags)
        )
        self.periods = placed.frame.indexes[self.labels]
        self.is_checked = self.are_in(placed.checked)

    def are_in(self, periods: range) -> np.ndarray:
        return (self.periods >= periods.start) & (self.periods < periods.stop)

    def row(self, at: int) -> str:
        return self._placed.frame.row_of(self.figure, self.positions[at])

    def sentences(self, is_meant: np.ndarray, text: str | Callable[[int], str]) -> list[str]:
        """One for each of the first few cells that are meant. {when} and {value} in it stand for the cell's."""
        meant = np.flatnonzero(is_meant).tolist()
        sentences = []
        for at in meant[:MOST_TOLD]:
            sentence = (text if isinstance(text, str) else text(at)).replace("{value}", f"{self.values[at]:g}")
            if "{when}" in sentence:
                sentence = sentence.replace("{when}", self._placed.calendar.when(self.periods[at]))
            sentences.append(f"{self.row(at)}: {sentence}".removeprefix(": "))
        return sentences + [f"... and {len(meant) - MOST_TOLD:,} more."] * (len(meant) > MOST_TOLD)


class PlacedSeries:
    """Each series' figures over the `periods` of the table's own calendar. Only the `checked` periods can be at fault.

    `is_given` says by series and period whether there is a cell of demand. `closed` has each series' closed weekdays.
    """

    def __init__(self, frame: SeriesFrame, calendar: Calendar, periods: range, checked: range) -> None:
        if frame.count * len(periods) > MAX_CELLS:
            raise InputError(
                f"{frame.count:,} items from {calendar.when(periods.start)} to {calendar.when(periods.stop - 1)} "
                f"exceed the limit of {MAX_CELLS:,} figures: correct any stray date, or split the items.",
                frame.source,
            )
        self.frame = frame
        self.calendar = calendar
        self.periods = periods
        self.checked = checked
        self.closed: list[tuple[int, ...]] = [()] * frame.count
        demand = frame.cells["demand"]
        columns = np.where(np.isin(frame.indexes, periods), frame.indexes - periods.start, -1)[demand.labels]
        marks = np.zeros((2, frame.count, len(periods) + 1), bool)  # The last column takes the cells outside.
        marks[0, demand.keys, columns] = True
        marks[1, demand.keys, np.where(np.isnan(demand.values), -1, columns)] = True
        self.is_given, self._is_known = marks[..., :-1]
        self._is_closed = np.zeros_like(self.is_given)

    def find_closed_days(self, reading: Reading, until: float = inf) -> None:
        """The weekdays for which a store has no figure at all, before the period `until`. They get a demand of 0."""
        if not (self.calendar.is_dated and self.calendar.hours == HOURS["day"]):
            return
        stores: dict[tuple[str, ...], list[int]] = {}
        for series, key in enumerate(self.frame.series.keys):
            store = tuple(folded(value) for column, value in key.items() if column != NAME)
            stores.setdefault(store, []).append(series)
        weekdays = self.calendar.weekdays(self.periods)
        for members in stores.values():
            has_figure = self._is_known[members].max(axis=0) & (np.array(self.periods) < until)
            closed = _closed_weekdays(
                has_figure, self.is_given[members].max(axis=0), weekdays, self.frame.kind is HISTORY
            )
            for series in members if closed else ():
                self.closed[series] = closed
                self._is_closed[series] = np.isin(weekdays, closed) & ~self._is_known[series]
        self.is_given |= self._is_closed
        if every := sorted({day for closed in self.closed for day in closed}):
            days = listing(f"{WEEKDAYS[day].title()}s" for day in every)
            reading.notes.append(
                f"{self.frame.source}: there are no figures for {days}, so the shop is taken as closed then, with no "
                "demand and no delivery. If it is open, give a demand for them."
            )

    def cells_of(self, series: int) -> dict[str, OwnCells]:
        return {figure: OwnCells(self, figure, series) for figure in self.frame.cells}

    def faults_in(self, cells: OwnCells, warnings: list[str]) -> list[str]:
        """An unreadable interval, actual value or driver is only left out."""
        figure, values, tags = cells.figure, cells.values, self.frame.tags
        if figure not in (FIGURES if self.frame.kind is FORECAST else ("demand", *MARKS)):
            return []
        timeline, labels = self.frame.timeline, self.frame.labels
        faults = cells.sentences(cells.periods == NO_PERIOD, lambda at: timeline.fault(labels[cells.labels[at]]))
        if cells.tags.any():
            has_fault, has_warning = np.array(
                [(bool(tags[tag].fault), bool(tags[tag].warning)) for tag in cells.tags.tolist()]
            ).T
            faults += cells.sentences(cells.is_checked & has_fault, lambda at: tags[cells.tags[at]].fault)
            warnings += cells.sentences(cells.is_checked & has_warning, lambda at: tags[cells.tags[at]].warning)
        if not figure.endswith("capacity"):
            faults += cells.sentences(cells.is_checked & np.isinf(values), f"{figure} must be finite in {{when}}.")
        if figure == "can_deliver":
            is_wrong = ~np.isin(values, (0, 1)) & ~np.isnan(values)
            faults += cells.sentences(
                cells.is_checked & is_wrong, "can_deliver must be true or false, not {value}, in {when}."
            )
        elif figure != "demand":
            text = f"{figure} is negative in {{when}} ({{value}}): give a number at least 0."
            faults += cells.sentences(cells.is_checked & (values < 0), text)
        return faults

    def convert(self, own: dict[str, OwnCells], pack_size: float | None, hours: float, warnings: list[str]) -> None:
        """Convert the cells to the item's units, for periods of so many `hours`."""
        what, measures = self.frame.what, set()
        for figure, cells in own.items():
            for tag in np.unique(cells.tags[np.abs(cells.values) > 0]).tolist() if cells.tags.any() else ():
                unit = self.frame.tags[tag].unit
                if unit.hours and not hours:
                    raise InputError(
                        f"{figure} is a rate in the {what}, but a period has no known length: give a time_unit."
                    )
                factor = hours / unit.hours if unit.hours else 1.0
                if unit.measure == PACK and pack_size:
                    size = unit.pack_size or pack_size
                    factor *= size if figure in COUNTED or figure.endswith("capacity") else 1 / size
                elif unit.measure:
                    measures.add(unit.measure)
                cells.values[cells.tags == tag] *= factor
        if len(measures - {PACK}) > 1:
            warnings.append(f"The {what} counts by {listing(sorted(measures))}, and none was converted.")
        elif PACK in measures or (measures - {EACH} and self.frame.kind is FORECAST):
            measure = PACK if PACK in measures else min(measures)
            warnings.append(f"The {what} is measured in {measure}, which was assumed to be the item's unit.")

    def totals(self, cells: OwnCells, series: int, *, are_means: bool = False) -> np.ndarray:
        """The sum of the cells for each period, with NaN where no cell has a number."""
        is_number = cells.are_in(self.periods) & ~np.isnan(cells.values)
        columns = cells.periods[is_number] - self.periods.start
        counts = np.bincount(columns, minlength=len(self.periods))
        sums = np.bincount(columns, cells.values[is_number], len(self.periods))
        totals = np.where(counts > 0, sums / np.maximum(counts, 1) if are_means else sums, nan)
        return np.where(self._is_closed[series], 0, totals) if cells.figure == "demand" else totals

    def figures(self, series: int, pack_size: float | None, hours: float, warnings: list[str]) -> dict[str, np.ndarray]:
        """One series' figures in its item's units. An `InputError` lists what is at fault in them."""
        raise NotImplementedError


def _closed_weekdays(
    has_figure: np.ndarray, has_cell: np.ndarray, weekdays: np.ndarray, is_history: bool
) -> tuple[int, ...]:
    """The weekdays without a figure between the first day that has one and the last."""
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
