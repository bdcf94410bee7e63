"""The model of demand, and its fit to a history.

    demand(i, t) ~ negative binomial, with the mean μ = level(i) · lift(i, t) and the variance scale(i) · μ^1.4
    lift(i, t)   = the indices of its weekday and of any special day · exp(coefficients(i) · regressors(i, t))
    level(i)     = a weighted sum of five discounted means of demand / lift

The regressors are the drivers and the seasons of earlier years. Each index, coefficient, weight and scale of a series
is drawn towards that of all the series. A sale is the demand, or a lower bound on it where the series sold out. The fit
goes in rounds, as expectation-maximisation does: fill in the sell-outs and trim the outliers, then update each effect
in turn. An estimate depends on the history alone, and keeps nothing from one call to the next.
"""

from math import prod

import numpy as np
from scipy.ndimage import median_filter

from . import settings
from .indices import common_shocks
from .levels import combination_weights, discounted_means
from .regression import Regression, regressors_of
from .sales import Estimate, Sales
from .seasons import DAYS_IN_A_YEAR, earlier_years, kinds_of_day
from .sellouts import beyond
from .smoothing import discounts, ratio, sums_around
from .spread import dispersion, scale_of

_NEGLIGIBLE = 0.05  # a lift under which a period says nothing of the level, or a mean in units that is none
_SETTLING = 3  # periods after its first sale, before a series' errors count
_ERRORS_KEPT = 4  # times the memory of the errors. Earlier ones have under 2% of the weight.


def estimate(sales: Sales) -> Estimate:
    """The demand of the periods that follow the sales."""
    pace = settings.DAILY if 0 < sales.days <= 1 else settings.SLOWER
    count, past = sales.units.shape
    if not past:
        nothing, means = np.zeros(count), np.zeros((count, len(sales.holidays)))
        return Estimate(means, means, nothing, nothing == 0, nothing, nothing)
    fit = _Fit(sales.between(max(past - pace.longest, 0), past, len(sales.holidays)), pace)
    for _ in range(settings.ROUNDS):
        fit.improve()
    return fit.forecast()


class _Fit:
    """Sales are counted in each series' own `unit`. Their `demand` has the sell-outs filled in, and as `usual` it is
    trimmed too."""

    def __init__(self, sales: Sales, pace: settings.Pace) -> None:
        self.pace = pace
        self.past, self.periods = sales.units.shape[1], len(sales.holidays)
        sold = np.nan_to_num(sales.units).clip(0)
        self.is_whole = np.isclose(sold, sold.round(), rtol=1e-9, atol=0).all(axis=1, keepdims=True)
        usual_sale = ratio(sold.sum(axis=1, keepdims=True), (sold > 0).sum(axis=1, keepdims=True), 1.0)
        self.unit = np.where(self.is_whole, 1, usual_sale / settings.UNITS_IN_A_SALE)
        self.sold = sold / self.unit
        # An empty shelf teaches nothing, and neither does the time before a series' first sale.
        is_on_sale = np.logical_or.accumulate(sold > 0, axis=1) & ~(sales.sold_out & (sold == 0))
        self.is_known = is_on_sale & ~np.isnan(sales.units) & ~sales.is_closed[: self.past]
        self.is_open = self.is_known
        self.is_sold_out = sales.sold_out & self.is_known
        self.will_open = ~sales.is_closed[self.past :]
        self.demand = self.sold * self.is_known
        self.selling_share = ratio(
            (self.demand > 0).sum(axis=1, keepdims=True), self.is_known.sum(axis=1, keepdims=True)
        ).clip(1 / self.past)
        self.usual = self.demand
        self.unseen_variance = np.zeros_like(sold)
        self.kinds = list(kinds_of_day(sales))
        self.indices = [np.ones((1, self.periods)) for _ in self.kinds]
        self.drivers = list(regressors_of(sales.drivers, self.past))
        self.year = DAYS_IN_A_YEAR / sales.days if 1 <= sales.days <= DAYS_IN_A_YEAR / 2 else np.inf
        self.has_effects = False
        self.regression: Regression | None = None
        self.driven = self.lifts = np.ones((len(sold), self.periods))

    def improve(self) -> None:
        exposure = self.lifts[:, : self.past] * self.is_known
        level = self._level_around(exposure)
        mean = level * exposure
        is_shut = ~self.sold.any(axis=0) & (mean.sum(axis=0) > settings.SURELY_SOME) & (self.is_known.sum(axis=0) > 2)
        self.is_open = self.is_known & ~is_shut  # A day on which the whole shop was shut says nothing of the level.
        self.scale = scale_of((self.usual - mean) ** 2 + self.unseen_variance, mean, self.is_open)
        if (at := self.is_sold_out).any():
            variance, is_whole = self.scale * mean * dispersion(mean), np.broadcast_to(self.is_whole, at.shape)
            self.demand[at], self.unseen_variance[at] = beyond(self.sold[at], mean[at], variance[at], is_whole[at])

        lowest, highest = self._plausible_levels(level, exposure)
        self.precision = 1 / (self.scale * dispersion(highest))
        weights = self.precision * discounts(self.past, self.pace.effect_rate) * self.is_known
        highest /= self.selling_share  # What sells seldom may sell much at a time.
        tamed = np.minimum(self.demand, settings.WILD * (highest + 1))
        if not self.has_effects:
            self.usual = self._trimmed(tamed, lowest, highest)
        self._fit_calendar(tamed, level, weights)
        self._fit_regression(tamed, weights)
        self.usual = self._trimmed(tamed, lowest, highest)
        self.has_effects = True

    def _level_around(self, exposure: np.ndarray) -> np.ndarray:
        """The level from the open periods on both sides of each. Across a long gap it is the overall mean."""
        sold, exposure = self.usual * self.is_open, exposure * self.is_open
        overall = ratio(sold.sum(axis=1, keepdims=True), exposure.sum(axis=1, keepdims=True))
        sold, exposure = (sums_around(each, self.pace.reference_rate) for each in (sold, exposure))
        return (sold + _NEGLIGIBLE * overall) / (exposure + _NEGLIGIBLE)

    def _plausible_levels(self, level: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The smooth level suits slow sellers, and a running median follows a shift at once."""
        is_telling = self.is_open & (exposure > _NEGLIGIBLE)
        evened = np.where(is_telling, self.demand / np.maximum(exposure, _NEGLIGIBLE), level)
        median = median_filter(evened.ravel(), settings.LASTING).reshape(evened.shape)  # One axis is much the quickest.
        half = settings.LASTING // 2
        median[:, :half] = np.median(evened[:, : settings.LASTING], axis=1, keepdims=True)
        median[:, -half:] = np.median(evened[:, -settings.LASTING :], axis=1, keepdims=True)
        overall = ratio(self.usual.sum(axis=1, keepdims=True), (exposure * self.is_open).sum(axis=1, keepdims=True))
        smooth = np.minimum(level, overall + 1)  # Beyond this, it may be lifted by a brief event.
        return np.minimum(median, level), np.maximum(median, smooth)

    def _trimmed(self, demand: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        low, high = (level * self.lifts[:, : self.past] for level in (lowest, highest))
        below, above = (settings.OUTLIER * np.sqrt(self.scale * mean * dispersion(mean)) + 2 for mean in (low, high))
        return np.clip(demand, low - below, high + above) * self.is_open

    def _fit_calendar(self, tamed: np.ndarray, level: np.ndarray, weights: np.ndarray) -> None:
        """What is an outlier to the weekdays is just what a special day should learn from."""
        shocks = common_shocks(weights * self.usual, weights * level * self.lifts[:, : self.past] * self.is_open)
        for at, kinds in enumerate(self.kinds):
            others = prod(self.indices[:at] + self.indices[at + 1 :], start=self.driven)
            sold = tamed if kinds.is_special else self.usual
            self.indices[at] = kinds.indices(weights * sold, weights * level * others[:, : self.past], shocks)
            self.lifts = others * self.indices[at]

    def _fit_regression(self, tamed: np.ndarray, weights: np.ndarray) -> None:
        calendar = self.lifts / self.driven
        is_first = self.regression is None
        if is_first:
            seasons = []
            if self.periods > self.year + 1:
                exposure = self.lifts[:, : self.past] * self.is_open
                weight = self.precision.mean(axis=1, keepdims=True)
                seasons = [*earlier_years(self.usual, exposure, weight, self.year, self.periods, self.pace.season_rate)]
            self.regression = Regression(self.drivers, seasons) if self.drivers or seasons else None
        sold = tamed * self.is_open if self.drivers else self.usual
        for _ in range(1 + is_first):
            if self.regression:
                self.regression.step(sold, self.lifts[:, : self.past] * self.is_open, weights, self.pace.reference_rate)
                self.driven = self.regression.lifts
                self.lifts = calendar * self.driven

    def forecast(self) -> Estimate:
        """The next period has weights and a scale of its own, and all later ones share those of the one after."""
        pace = self.pace
        exposure, seen = self.lifts[:, : self.past] * self.is_open, self.is_open.cumsum(axis=1)
        recent = min(self.past, round(_ERRORS_KEPT / pace.error_rate))
        levels = discounted_means(self.usual, exposure, pace.level_rates, recent)
        usual, unseen, precision = (each[:, -recent:] for each in (self.usual, self.unseen_variance, self.precision))
        found = []
        for lag in (0, 1):
            counts = (self.is_open & (seen > _SETTLING + lag))[:, -recent:] * discounts(recent, pace.error_rate)
            forecasts = levels[..., (np.arange(recent) - lag).clip(0)] * exposure[:, None, -recent:]
            roots = np.sqrt(counts * precision / np.maximum(forecasts.mean(axis=1), settings.POISSON_BELOW))
            weights = combination_weights((usual[:, None] - forecasts) * roots[:, None], counts.sum(axis=1))
            fitted = np.einsum("ik,ikt->it", weights, forecasts)
            scale = scale_of((usual - fitted) ** 2 + unseen, fitted, counts)
            floored = np.maximum(fitted, settings.POISSON_BELOW)
            standardised = (usual - fitted) * np.sqrt(counts / (scale * floored * dispersion(floored)))
            found.append(((weights * levels[..., -1]).sum(axis=1), scale[:, 0], standardised))
        level, scale, errors = (np.stack(each, axis=1) for each in zip(*found, strict=True))

        later = np.arange(self.periods - self.past).clip(max=1)
        means = level[:, later] * self.lifts[:, self.past :] * self.will_open
        means *= means > np.where(self.is_whole, _NEGLIGIBLE**4, _NEGLIGIBLE)  # No one orders dust.
        periods_seen = seen[:, -1]
        variances = scale[:, later] * means * dispersion(means) * (1 + 1 / (1 + periods_seen[:, None] ** 2))
        evidence = exposure @ discounts(self.past, pace.level_rates[1]) + 1
        noise = scale[:, 0] * dispersion(level[:, 0])
        level_errors = np.sqrt(noise * (level[:, 0] + noise / evidence) / evidence) * self.unit[:, 0]
        correlations = _correlations(errors, counts.sum(axis=1), periods_seen)
        return Estimate(
            means * self.unit, variances * self.unit**2, correlations, self.is_whole[:, 0], periods_seen, level_errors
        )


def _correlations(errors: np.ndarray, pairs: np.ndarray, periods_seen: np.ndarray) -> np.ndarray:
    """Between the errors of two forecasts from one day. It is at least what the error of a young level gives."""
    products = (errors[:, 0, :-1] * errors[:, 1, 1:]).sum(axis=1)
    pooled = products.sum() / (pairs.sum() + settings.POOLED_WEIGHTS)
    measured = (products + settings.POOLED_WEIGHTS * pooled) / (pairs + settings.POOLED_WEIGHTS)
    return np.minimum(np.maximum(measured, 1 / (1 + periods_seen)), settings.MOST_CORRELATION)
