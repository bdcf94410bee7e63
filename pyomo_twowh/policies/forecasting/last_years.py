"""What happened at the same time in earlier years, as shares above or below what was then expected."""

import numpy as np
import pandas as pd
from dateutil.easter import easter

from .smoothing import TINY

SIGNALS = 5
_YEARS = 3
_CAUTION = 0.5  # years in which nothing special happened, which are added to those that were seen
_AROUND_EASTER = (-50, 61)  # days, from Carnival to Corpus Christi
_DAY, _YEAR = pd.Timedelta(days=1), pd.Timedelta(days=365.25)


class LastYears:
    """`dates` has the first day of each period, past and coming. Without them no year is known."""

    def __init__(self, dates: pd.DatetimeIndex | None, periods: int, count: int) -> None:
        self._same_period = self._same_date = self._same_feast = np.full((periods, _YEARS), -1)
        self._year = periods
        self._window = 1
        if dates is not None and len(dates) > 1:
            self._align(dates)
        kept = periods + 1 if self._year < periods else 1
        self._market_sums, self._market_periods, self._market_levels, self._surprises = np.zeros((4, periods + 1))
        self._sums, self._periods, self._levels = np.zeros((3, kept, count), dtype=np.float32)

    def _align(self, dates: pd.DatetimeIndex) -> None:
        step, years = dates[1] - dates[0], np.arange(1, _YEARS + 1)
        if step < _DAY:
            return
        self._year = 364 if step == _DAY else max(round(_YEAR / step), 1) if step < 28 * _DAY else _months(step)
        self._same_period = np.arange(len(dates))[:, None] - self._year * years
        self._window = 7 if step == _DAY else 1 if step < 28 * _DAY else 0
        if step == _DAY:
            self._same_date = np.column_stack([(dates - pd.DateOffset(years=back) - dates[0]).days for back in years])
            feasts = {
                year: (pd.Timestamp(easter(year)) - dates[0]).days
                for year in range(dates.year[0] - _YEARS, dates.year[-1] + 1)
            }
            feast = np.array([[feasts[year - back] for back in range(_YEARS + 1)] for year in dates.year])
            after = np.arange(len(dates)) - feast[:, 0]
            is_near = (after >= _AROUND_EASTER[0]) & (after <= _AROUND_EASTER[1])
            self._same_feast = np.where(is_near[:, None], feast[:, 1:] + after[:, None], -1)

    def record(
        self, t: int, market: float, surprise: float, market_level: float, sales: np.ndarray, level: np.ndarray
    ) -> None:
        """The sales are free of the weekday's effect, and NaN if they are unknown. The levels are those before them."""
        is_open = market > 0
        self._market_sums[t + 1] = self._market_sums[t] + market
        self._market_periods[t + 1] = self._market_periods[t] + is_open
        self._market_levels[t] = market_level
        self._surprises[t] = surprise
        if len(self._sums) > 1:
            self._sums[t + 1] = self._sums[t] + np.nan_to_num(sales)
            self._periods[t + 1] = self._periods[t] + ~np.isnan(sales)
            self._levels[t] = level

    def signals(self, today: int, ahead: np.ndarray, level: np.ndarray) -> np.ndarray:
        """By period ahead and series: the season of the market and of the series, and the market's surprise on the same
        weekday, the same date and the same day from Easter."""
        signals = np.zeros((len(ahead), len(level), SIGNALS))
        if today <= self._year + 2 * self._window:
            return signals
        then = self._same_period[today + ahead]
        origins = self._same_period[today]
        usable = np.flatnonzero(origins >= max(2 * self._window, 1))
        for year in usable:
            first, end = (np.clip(then[:, year] + shift, 0, today) for shift in (-self._window, self._window + 1))
            expected = (self._market_periods[end] - self._market_periods[first]) * self._market_levels[origins[year]]
            excess = self._market_sums[end] - self._market_sums[first] - expected
            signals[..., 0] += (excess / (expected + TINY)).clip(-1, 3)[:, None]

            first, end = (
                np.clip(then[:, year] + shift, 0, today) for shift in (-2 * self._window, 2 * self._window + 1)
            )
            sold, periods = self._sums[end] - self._sums[first], self._periods[end] - self._periods[first]
            expected = periods * self._levels[origins[year]]
            signals[..., 1] += 2 * (sold - expected) / (sold + expected + periods * level + TINY)
        signals /= len(usable) + _CAUTION
        for column, same in enumerate((self._same_period, self._same_date, self._same_feast), start=2):
            days = same[today + ahead]
            is_seen = (days >= 0) & (days < today)
            surprises = np.where(is_seen, self._surprises[days.clip(0, today)], 0)
            signals[..., column] = (surprises.sum(axis=1) / (is_seen.sum(axis=1) + _CAUTION))[:, None]
        return signals


def _months(step: pd.Timedelta) -> int:
    """How many periods of some whole months make a year."""
    return max(12 // round(step / (_YEAR / 12)), 1)
