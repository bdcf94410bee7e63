"""A sales history: what was sold in each period, and where that says nothing of the demand."""

from math import nan

import numpy as np

from ...calendars.calendar import Calendar
from ..options import Reading
from ..series.entries import Entries
from .placed_series import WEEK, Matrices


class History(Matrices):
    """Rows of one period add up, less the returns. A period without a row has no sales, and a blank is unknown."""

    def __init__(self, entries: Entries, calendar: Calendar, origin: int, reading: Reading) -> None:
        """The plan starts with the period `origin`. A back-test must not learn of closed days from the later ones."""
        known = entries.periods()
        periods = range(known[0], known[-1] + 1) if known else range(0)
        super().__init__(entries, calendar, periods, periods)
        if (self._counts["demand"] > 1).any():
            reading.remarks.append(f"{entries.source}: the rows of one item and period were added up.")
        self._find_closed_days(reading, is_history=True, until=origin)
        self._fill(~self._is_given)
        gaps = np.diff(known)
        if len(gaps) and gaps.max() > max(len(known), 2 * WEEK):
            before, after = (calendar.when(known[gaps.argmax() + step]) for step in (0, 1))
            entries.warnings.append(f"The history has nothing between {before} and {after}: check those dates.")

    @staticmethod
    def finished(figures: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """One series' figures as a model sees them. `sales` is as recorded, and an unknown `demand` is NaN."""
        sales = np.maximum(figures["demand"], 0)
        is_out = np.zeros(len(sales), bool)
        for mark in ("out_of_stock", "hours_out_of_stock"):
            is_out |= figures.get(mark, 0) > 0
        is_out |= figures.get("in_stock", 1) == 0
        is_listed = np.logical_or.accumulate(sales > 0)
        hours = {name: figures[name] for name in ["hours_out_of_stock"] if name in figures}
        return {"demand": np.where(is_listed & ~is_out, sales, nan), "sales": sales, "out_of_stock": is_out, **hours}
