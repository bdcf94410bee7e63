"""A series on the plan's calendar, whose periods may be shorter or longer than its own."""

from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from .calendar import Calendar

_ADDING_UP = ("demand", "arrivals", "actual", "hours_out_of_stock")


class Series(NamedTuple):
    """Figures by name, each an array over the same periods of the shared calendar. The first of those is `first`."""

    first: int
    figures: dict[str, np.ndarray]

    @property
    def periods(self) -> range:
        return range(self.first, self.first + len(next(iter(self.figures.values()))))

    def over(self, periods: range) -> "Series":
        """The same figures for other periods, with NaN or false where there are none."""
        own = self.periods
        shared = range(max(own.start, periods.start), min(own.stop, periods.stop))
        figures = {}
        for name, values in self.figures.items():
            figures[name] = np.full(len(periods), False if values.dtype == bool else nan)
            if shared:
                part = values[shared.start - own.start : shared.stop - own.start]
                figures[name][shared.start - periods.start : shared.stop - periods.start] = part
        return Series(periods.start, figures)


class Resampler:
    """It converts figures from some `periods` of a table's `own` calendar, where the plan begins in `origin`, to the
    `target` calendar.

    Both calendars are cut into pieces at the borders of either. A piece has its share of its old period's demand, and
    a new period has the sum of its pieces.
    """

    def __init__(self, own: Calendar, periods: range, origin: int, target: Calendar, *, is_alike: bool) -> None:
        self.is_alike = is_alike
        self._periods = periods
        self._origin = origin
        self._first = periods.start - origin
        if is_alike or not periods:
            self.is_alike = True
            return
        self._old = _borders(own, periods, origin, target)
        reach = range(int(self._old[0] // target.hours) - 2, int(self._old[-1] // target.hours) + 2)
        new = _borders(target, reach, 0, target)
        inside = np.flatnonzero((new[1:] > self._old[0]) & (new[:-1] < self._old[-1]))
        self._first = reach.start + int(inside[0])
        self._new = new[inside[0] : inside[-1] + 2]
        cuts = np.union1d(self._old, self._new.clip(self._old[0], self._old[-1]))
        self._lengths = np.diff(cuts)
        self._sources = np.searchsorted(self._old, cuts[:-1], side="right") - 1
        self._wholes = np.diff(self._old)[self._sources]
        self._opens_source = np.isin(cuts[:-1], self._old) | (cuts[:-1] == 0)
        self._is_past = cuts[:-1] < 0
        self._starts = np.searchsorted(cuts, self._new[:-1])

    def end(self, index: int) -> tuple[int, bool]:
        """The new period after the last of a series that ends before an old one, and whether it fills its last."""
        if self.is_alike:
            return index - self._origin, True
        border = self._old[min(index, self._periods.stop) - self._periods.start]
        after = int(np.searchsorted(self._new, border))
        return self._first + after, bool(self._new[after] == border)

    def __call__(self, figures: dict[str, np.ndarray], *, keeps_last_part: bool) -> Series:
        """A new period that the old ones do not fill has no known demand, but for the last if it `keeps_last_part`."""
        if self.is_alike:
            return Series(self._first, figures)
        new = {name: self._resampled(name, values) for name, values in figures.items()}
        for name, sign in (("lower", -1), ("upper", 1)):
            if name in figures:
                new[name] = new["demand"] + sign * self._resampled("demand_sd", figures[name] - figures["demand"])
        if self._new[0] < self._old[0]:
            new["demand"][0] = nan
        if self._new[-1] > self._old[-1] and not keeps_last_part:
            new["demand"][-1] = nan
        return Series(self._first, new)

    def _resampled(self, name: str, values: np.ndarray) -> np.ndarray:
        pieces = values[self._sources]
        if name == "arrivals":  # An order comes whole, at the start of its period or of the plan.
            is_passed = self._is_past & (self._sources == self._origin - self._periods.start)
            return np.add.reduceat(np.where(self._opens_source & ~is_passed, np.nan_to_num(pieces), 0), self._starts)
        if name in _ADDING_UP:
            return np.add.reduceat(pieces * self._lengths / self._wholes, self._starts)
        if name == "demand_sd":  # Variances add up.
            return np.sqrt(np.add.reduceat(pieces**2 * self._lengths / self._wholes, self._starts))
        if name == "can_deliver":
            return np.maximum.reduceat(np.nan_to_num(pieces, nan=1), self._starts)
        if name == "out_of_stock":
            return np.fmax.reduceat(pieces, self._starts)
        if name.endswith("capacity") or name == "in_stock":
            return np.fmin.reduceat(pieces, self._starts)
        weights = np.where(np.isnan(pieces), 0, self._lengths)
        totals = np.add.reduceat(weights, self._starts)
        return np.add.reduceat(np.nan_to_num(pieces) * weights, self._starts) / np.where(totals > 0, totals, nan)


def _borders(calendar: Calendar, periods: range, origin: int, target: Calendar) -> np.ndarray:
    """The borders of some periods, in hours from the start of the plan."""
    indexes = range(periods.start, periods.stop + 1)
    if not calendar.is_dated:
        return ((np.array(indexes) - origin) * calendar.hours).round(6)
    return ((calendar.dates(indexes) - target.date(0)) / pd.Timedelta(hours=1)).to_numpy()
