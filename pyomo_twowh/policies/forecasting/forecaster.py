"""A forecast of many series that learns period by period, and so can never have seen the future.

The base forecast is the mean of several smoothed levels, times the weekday's index. A linear regression corrects it,
from signals such as the short-term level, the market's trend and last year's season. The market is all the series
together. The regression's weights are learned from all of them, and each series may depart from those by ridge
regression. Where a series' plain long-run mean has predicted better than all this, it takes over.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
import pandas as pd

from .last_years import SIGNALS, LastYears
from .long_run import LongRun
from .smoothing import TINY, VARIANCE_POWER, Errors, Levels, Weekdays


class _Pace(NamedTuple):
    """How fast each part forgets, for days and for longer periods."""

    level_rates: tuple[float, ...]
    errors_kept: float
    regression_kept: float
    refit_every: int


_DAILY = _Pace((0.4, 0.15, 0.05, 0.015, 0.003), 0.992, 0.9993, 14)
_SLOWER = _Pace((0.5, 0.22, 0.09, 0.03, 0.008), 0.98, 0.995, 2)
_COMMON_RIDGE, _OWN_RIDGE = 5.0, 60.0  # periods' worth of doubt in the common weights, and in a series' departure
_OUTLIER = 3.5  # standard deviations, beyond which a sale counts as only so large
_TRACKING_RATE = 0.25  # at which the errors, in standard deviations, are smoothed into a tracking signal
_SHIFT = 1.4  # Chance would hardly ever take that signal further, and neither can one outlier.
_SETTLING = 2.5  # periods after its first sale before a series' errors count
_SURELY_CLOSED = 20  # grains that were expected of all the series together, on a day when none sold
_CORRELATION_PRIOR, _MOST_CORRELATION = 60, 0.7


class Forecast(NamedTuple):
    """`means` and `variances` go by period ahead and series. The errors of all periods share the `correlation`."""

    means: np.ndarray
    variances: np.ndarray
    correlation: np.ndarray
    is_whole: np.ndarray
    periods_seen: np.ndarray


class _Guess(NamedTuple):
    """A forecast for one period, kept until that period's sales can correct the regression."""

    signals: np.ndarray
    base: np.ndarray
    mean: np.ndarray


class _Regression:
    def __init__(self, kept: float, count: int, signals: int) -> None:
        self._kept = kept
        self._products, self._moments = np.zeros((count, signals, signals)), np.zeros((count, signals))
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        self.weights = np.zeros((count, signals))

    def add(self, signals: np.ndarray, share: np.ndarray, precision: np.ndarray) -> None:
        root = np.sqrt(precision)
        self._waiting.append((signals * root[:, None], share * root))

    def refit(self) -> None:
        if not self._waiting:
            return
        signals, shares = (np.stack(parts, axis=1) for parts in zip(*self._waiting, strict=True))
        kept = self._kept ** len(self._waiting)
        self._waiting.clear()
        self._products = kept * self._products + signals.transpose(0, 2, 1) @ signals
        self._moments = kept * self._moments + np.einsum("itk,it->ik", signals, shares)
        count, size = self._moments.shape
        ridge = _COMMON_RIDGE * np.sqrt(max(self._products.any(axis=(1, 2)).sum(), 1)) * np.eye(size)
        common = np.linalg.solve(self._products.sum(axis=0) + ridge, self._moments.sum(axis=0))
        drawn = (self._moments + _OWN_RIDGE * common).reshape(count, size, 1)
        self.weights = np.linalg.solve(self._products + _OWN_RIDGE * np.eye(size), drawn)[..., 0]


class Forecaster:
    """Give it each period's sales in turn. `dates` cover the past periods and all that will be forecast."""

    def __init__(self, count: int, periods: int, dates: pd.DatetimeIndex | None, *, is_daily: bool) -> None:
        self._pace = pace = _DAILY if is_daily else _SLOWER
        rates = np.array(pace.level_rates)
        self._today = 0
        self._days = 7 if is_daily else 1
        self._levels, self._market = Levels(rates, count), Levels(rates, 1)
        self._weekdays = Weekdays(self._days, count)
        self._long_run = LongRun(self._days, count)
        self._last_years = LastYears(dates, periods, count)
        # One of each for the next period, and one for all later ones.
        self._errors = [Errors(pace.errors_kept, count) for _ in range(2)]
        self._regressions = [_Regression(pace.regression_kept, count, 2 * len(rates) + SIGNALS + 1) for _ in range(2)]
        self._guesses: deque[list[_Guess]] = deque(maxlen=2)
        self._last_error, self._error_products, self._error_pairs = np.zeros((3, count))
        self._selling_periods, self._units_sold = np.zeros((2, count))
        self._tracking_signal = np.zeros(count)
        self._is_whole = np.ones(count, dtype=bool)
        self._take_stock()

    def _take_stock(self) -> None:
        """What follows from the periods so far."""
        usual_sale = self._units_sold / np.maximum(self._selling_periods, 1)
        self._grain = np.where(self._is_whole, 1, usual_sale / 10)  # A sale is not told apart more finely than this.
        self._level = self._levels.values.mean(axis=0) + TINY
        self._scales = np.array([errors.scale(self._grain) for errors in self._errors])
        self._noise = self._variance(0, self._level) / np.maximum(self._level, self._grain / 100) ** 2
        self._profiles = self._weekdays.profiles(self._level, self._noise)

    def _variance(self, later: int, mean: np.ndarray) -> np.ndarray:
        return self._scales[later] * np.maximum(mean, 0.3 * self._grain) ** VARIANCE_POWER

    def _guess(self, ahead: np.ndarray) -> _Guess:
        """Each part goes by period ahead and series."""
        market = self._market.values[:, 0] + TINY
        shape = (len(ahead), len(self._level))
        trends = [(self._levels.values / self._level - 1).T, market / market.mean() - 1, [0.3]]
        signals = np.concatenate(
            [
                *(np.broadcast_to(trend, (*shape, np.shape(trend)[-1])) for trend in trends),
                self._last_years.signals(self._today, ahead, self._level),
            ],
            axis=2,
        )
        base = self._level * self._profiles[(self._today + ahead) % self._days]
        weights = np.array([regression.weights for regression in self._regressions])[ahead.clip(max=1)]
        return _Guess(signals, base, base * np.clip(1 + (signals * weights).sum(axis=2), 0.05, 10))

    def forecast(self, periods: int) -> Forecast:
        """Of the next periods. A series that is still new has its uncertain level added to its variance."""
        seen = self._levels.periods_seen
        pooled = self._error_products.sum() / (self._error_pairs.sum() + _CORRELATION_PRIOR)
        correlation = (self._error_products + _CORRELATION_PRIOR * pooled) / (self._error_pairs + _CORRELATION_PRIOR)
        correlation = np.minimum(np.maximum(correlation, 1 / (1 + seen + seen**2 / 20)), _MOST_CORRELATION)
        ahead = np.arange(periods)
        means = np.where(seen > 0, self._guess(ahead).mean, 0)
        variances = self._scales[ahead.clip(max=1)] * means**VARIANCE_POWER * (1 + 1 / (1 + seen**2))

        steady = self._long_run.means[(self._today + ahead) % self._days] * (means > 0)
        weight = self._long_run.weight
        means += weight * (steady - means)
        variances += weight * (self._long_run.dispersion * steady - variances)
        shifted = self._shifted(means, ahead)
        variances *= ((shifted + TINY) / (means + TINY)) ** VARIANCE_POWER
        means = shifted
        means, variances = means.astype(np.float32), variances.astype(np.float32)  # A back-test keeps every day's.
        return Forecast(means, variances, (1 - weight) * correlation, self._is_whole.copy(), seen)

    def _shifted(self, means: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """While the errors keep to one side, the level has shifted, and the quickest of the levels takes over."""
        alarm = np.clip(abs(self._tracking_signal) - _SHIFT, 0, 1)
        quickest = self._levels.values[0] * self._profiles[(self._today + ahead) % self._days]
        return means + alarm * (quickest - means)

    def learn(self, sales: np.ndarray) -> None:
        """The next period's sales, with NaN for those that are unknown. Returns count as no sales."""
        is_known = ~np.isnan(sales)
        sales = np.where(is_known, np.maximum(sales, 0), 0)
        self._selling_periods += sales > 0
        self._units_sold += sales
        self._is_whole &= abs(sales - sales.round()) <= 1e-9 * sales
        is_known &= self._selling_periods > 0
        self._guesses.append([_Guess(*parts) for parts in zip(*self._guess(np.arange(2)), strict=True)])
        expected = self._guesses[-1][0].mean
        was_closed = (
            is_known.sum() > 2 and not sales.any() and (expected / self._grain)[is_known].sum() > _SURELY_CLOSED
        )
        day = self._today % self._days
        is_settled = is_known & (self._levels.periods_seen > _SETTLING)
        is_shifting = self._tracking_signal * np.sign(sales - expected) > _SHIFT
        usual = np.where(is_settled & ~is_shifting, self._within_reason(0, sales, expected), sales)
        self._weekdays.update(day, usual, self._levels.values[2], self._noise, is_settled)
        if was_closed:  # A holiday says nothing of the level.
            is_known = is_settled = np.zeros_like(is_known)

        self._long_run.update(day, usual, expected, self._variance(0, expected), is_known)
        self._learn_from_errors(sales, is_settled)
        self._learn_of_the_market(sales, usual, is_known, is_settled, was_closed=was_closed)
        self._levels.update(usual, self._profiles[day], is_known)
        self._today += 1
        if self._today % self._pace.refit_every == 0:
            for regression in self._regressions:
                regression.refit()
        self._take_stock()

    def _within_reason(self, later: int, sales: np.ndarray, mean: np.ndarray) -> np.ndarray:
        reach = _OUTLIER * np.sqrt(self._variance(later, mean)) + 2 * self._grain
        return np.clip(sales, mean - reach, mean + reach)

    def _learn_from_errors(self, sales: np.ndarray, is_settled: np.ndarray) -> None:
        standardised = np.zeros((2, len(sales)))
        for later in range(len(self._guesses)):
            signals, base, mean = self._guesses[-1 - later][later]
            counts = is_settled & (base > 1e-6 * self._grain)
            usual = self._within_reason(later, sales, mean)
            variance = self._variance(later, mean)
            standardised[later] = counts * (usual - mean) / np.sqrt(variance)
            self._errors[later].update(standardised[later] ** 2 * self._scales[later], counts)
            self._regressions[later].add(
                signals, usual / (base + TINY) - 1, counts * base**2 / self._variance(later, base)
            )
        kept = self._pace.errors_kept
        self._error_products = kept * self._error_products + self._last_error * standardised[1]
        self._error_pairs = kept * self._error_pairs + is_settled
        self._last_error = standardised[0]
        self._tracking_signal += is_settled * _TRACKING_RATE * (standardised[0] - self._tracking_signal)

    def _learn_of_the_market(
        self, sales: np.ndarray, usual: np.ndarray, is_known: np.ndarray, is_settled: np.ndarray, *, was_closed: bool
    ) -> None:
        """The market is what all series sold, as a share of their long-run means. Large ones weigh a little more."""
        profile = self._profiles[self._today % self._days]
        long_run, market_levels = self._levels.values[-1], self._market.values[:, 0]
        weights = is_settled / np.sqrt(self._grain * (long_run + self._grain / 2))
        expected = weights @ (long_run * profile)
        market = surprise = 0.0
        if expected > TINY:
            market = weights @ np.minimum(sales, usual) / expected  # An outlier is no trend, but it may be a feast day.
            surprise = np.clip(weights @ sales / expected / market_levels[1] - 1, -1, 2) if market_levels[1] else 0.0
        evened = np.where(is_known & (profile > 0.05), usual / np.maximum(profile, 0.05), np.nan)
        self._last_years.record(
            self._today, market, -1 if was_closed else surprise, market_levels.mean(), evened, self._level
        )
        self._market.update(np.array([market]), np.ones(1), np.array([expected > TINY]))
