"""A sales history: what was sold in each period, and where that says nothing of the demand."""

from math import nan

import numpy as np

from ...calendars.calendar import Calendar
from ...errors import InputError
from ..frames.series_frame import SeriesFrame
from ..labels.kinds import MARKS
from ..options import Reading
from .placed_series import WEEK, PlacedSeries

MAX_PERIODS = 20_000  # from a history's first to its last: over 50 years of days, or two years of hours


class PlacedHistory(PlacedSeries):
    """Rows of one period add up, less the returns. A period without a row has no sales, and a blank is unknown."""

    def __init__(self, frame: SeriesFrame, calendar: Calendar, origin: int, reading: Reading) -> None:
        """The plan starts with the period `origin`. A back-test must not learn of closed days from the later ones."""
        known = frame.periods()
        periods = range(known[0], known[-1] + 1)
        gaps = np.diff(known, append=known[-1])
        before, after = (calendar.when(known[min(int(gaps.argmax()) + step, len(known) - 1)]) for step in (0, 1))
        gap = f"The history has nothing between {before} and {after}: check those dates."
        if len(periods) > max(MAX_PERIODS, 2 * len(known)):
            raise InputError(
                f"{gap} It spans {len(periods):,} periods, and the limit is {MAX_PERIODS:,}.", frame.source
            )
        if gaps.max() > max(len(known), 2 * WEEK):
            frame.warnings.append(gap)
        super().__init__(frame, calendar, periods, periods)
        if self.is_given.sum() < len(frame.cells["demand"].keys):
            reading.remarks.append(f"{frame.source}: the rows of one item and period were added up.")
            frame.warnings += frame.repeats()
        self.find_closed_days(reading, until=origin)

    def figures(self, series: int, pack_size: float | None, hours: float, warnings: list[str]) -> dict[str, np.ndarray]:
        own = self.cells_of(series)
        if faults := [fault for cells in own.values() for fault in self.faults_in(cells, warnings)]:
            raise InputError(list(dict.fromkeys(faults)), self.frame.source)
        self.convert(own, pack_size, hours, warnings)
        figures = {
            name: self.totals(cells, series, are_means=name not in ("demand", *MARKS)) for name, cells in own.items()
        }
        figures["demand"][~self.is_given[series]] = 0
        return figures


def as_a_model_sees_them(figures: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`sales` is as recorded, and `demand` is NaN where those do not show it. Any drivers stay as they are."""
    sales = np.maximum(figures["demand"], 0)
    is_out = np.zeros(len(sales), bool)
    for mark in ("out_of_stock", "hours_out_of_stock"):
        is_out |= figures.get(mark, 0) > 0
    is_out |= figures.get("in_stock", 1) == 0
    is_listed = np.logical_or.accumulate(sales > 0)
    others = {name: values for name, values in figures.items() if name != "in_stock"}
    return others | {"demand": np.where(is_listed & ~is_out, sales, nan), "sales": sales, "out_of_stock": is_out}
