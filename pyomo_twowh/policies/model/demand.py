"""The distribution of one period's demand, or a list of them that repeats."""

from collections.abc import Mapping, Sequence
from math import floor, isclose, isfinite, sqrt
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from ...errors import InputError
from ...instance import Instance

_TAIL = 1e-12  # the probability that is cut off either end
_MOST_VALUES = 20_000  # A wider distribution, or a continuous one, is stated at the quantiles of the next line.
_SCORES = np.linspace(-6.5, 6.5, 4001)
_SUM_TOLERANCE = 1e-4  # by which rounded probabilities may miss 1


class Distribution(NamedTuple):
    values: np.ndarray  # rising
    probabilities: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.values @ self.probabilities)

    @property
    def variance(self) -> float:
        return float((self.values - self.mean) ** 2 @ self.probabilities)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Counting each value and then shuffling is several times as fast as drawing them one by one."""
        drawn = np.repeat(self.values, random.multinomial(count, self.probabilities))
        random.shuffle(drawn)
        return drawn


class RandomDemand:
    """A random demand. `phases` has the distribution of each period of the pattern that repeats."""

    def __init__(self, phases: Sequence[Distribution]) -> None:
        self.phases = list(phases)
        self.means = np.array([phase.mean for phase in phases])
        self.variances = np.array([phase.variance for phase in phases])
        self.mean = float(self.means.mean())
        self.is_whole = all((phase.values % 1 == 0).all() for phase in phases)

    def draw(self, random: np.random.Generator, periods: int, paths: int) -> np.ndarray:
        """Draw demands by period and path, from the first phase."""
        drawn, count = np.empty((periods, paths)), len(self.phases)
        for step in range(min(count, periods)):
            rows = drawn[step::count]
            rows[:] = self.phases[step].draw(random, rows.size).reshape(rows.shape)
        return drawn


def demand_of(item: Instance, distribution: Any, length: float) -> RandomDemand:
    if distribution is None:
        has_spread = "demand_sd" in item.model_fields_set
        mean = item.demand * length
        return RandomDemand([with_moments(mean, item.demand_sd**2 * length if has_spread else mean)])
    parts = (
        [distribution]
        if _is_one(distribution)
        else list(distribution.values() if isinstance(distribution, Mapping) else distribution)
    )
    places = [f"distribution {at} of {len(parts)}" for at in range(1, len(parts) + 1)]
    demand = RandomDemand(list(map(_distribution, parts, places if len(parts) > 1 else ["distribution"])))
    if not demand.mean:
        raise InputError("distribution has no demand at all: give a value above 0 some probability.")
    return demand


def _is_one(distribution: Any) -> bool:
    if isinstance(distribution, Mapping | pd.Series):  # such as one distribution for each weekday
        return all(isinstance(each, Real) for _, each in distribution.items())
    is_list = hasattr(distribution, "__len__") and not isinstance(distribution, str) and len(distribution)
    return not is_list or isinstance(next(iter(distribution)), Real)


def _distribution(given: Any, name: str) -> Distribution:
    if hasattr(given, "ppf"):
        return _from_scipy(given, name)
    if isinstance(given, Mapping):
        given = pd.Series(given)
    probabilities = _numbers(given)
    if not len(probabilities):
        raise InputError(
            f"{name} must be a list of the probabilities of 0, 1, 2, ..., a mapping from values to probabilities, a "
            f"frozen SciPy distribution, or a list of those, not {given!r:.60}."
        )
    if not (probabilities >= 0).all() or not abs(probabilities.sum() - 1) <= _SUM_TOLERANCE:
        raise InputError(
            f"{name} must list probabilities, which are at least 0 and add up to 1, but they "
            f"add up to {probabilities.sum():g} and the least is {probabilities.min():g}."
        )
    values = _numbers(given.index.tolist()) if isinstance(given, pd.Series) else np.arange(len(probabilities))
    if not (len(values) and (np.isfinite(values) & (values >= 0)).all()):
        raise InputError(f"{name} must have the demands as its index or keys, which are numbers at least 0.")
    return _normalised(values, probabilities)


def _numbers(given: Any) -> np.ndarray:
    """Empty if it is no list of numbers."""
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if numbers.ndim == 1 else np.empty(0)


def _normalised(values: np.ndarray, weights: np.ndarray) -> Distribution:
    """A value below 0 counts as 0."""
    distinct, position = np.unique(np.maximum(values[weights > 0], 0.0), return_inverse=True)
    return Distribution(distinct, np.bincount(position, weights[weights > 0]) / weights.sum())


def _from_scipy(frozen: Any, name: str = "distribution") -> Distribution:
    try:
        least, most = frozen.ppf([_TAIL, 1 - _TAIL])
        mean = float(frozen.mean())
    except TypeError:
        raise InputError(f"{name} needs its parameters, as in scipy.stats.poisson(5).") from None
    if not isfinite(mean + most):
        raise InputError(f"{name} has no finite mean: check its parameters.")
    if hasattr(table := getattr(frozen, "dist", frozen), "xk"):  # a table of values, which freezing may have shifted
        shift = frozen.support()[0] - table.xk[0]
        return _normalised(np.asarray(table.xk, dtype=float) + shift, np.asarray(table.pk))
    if hasattr(frozen, "pmf") and most - least < _MOST_VALUES:
        values = np.arange(least, most + 1)
        return _normalised(values, frozen.pmf(values))
    return _normalised(frozen.ppf(special.ndtr(_SCORES)), np.exp(-(_SCORES**2) / 2))


def with_moments(mean: float, variance: float) -> Distribution:
    """A distribution in whole units, by the fit of Adan, van Eenige and Resing (1995), unless the variance is too small
    for that.
    """
    if not variance:
        return Distribution(np.array([float(round(mean)) if isclose(mean, round(mean)) else mean]), np.ones(1))
    if isclose(variance, mean, rel_tol=1e-6):
        return _from_scipy(stats.poisson(mean))
    if variance > mean:
        return _from_scipy(stats.nbinom(mean**2 / (variance - mean), mean / variance))
    if variance <= mean % 1 * (1 - mean % 1) or mean > _MOST_VALUES:
        return _from_scipy(stats.gamma(mean**2 / variance, scale=variance / mean))
    # A mixture of two binomial distributions, with k and k + 1 trials.
    excess = (variance - mean) / mean**2
    trials = floor(-1 / excess)
    fewer = (1 + excess * (1 + trials) + sqrt(max(-excess * trials * (1 + trials) - trials, 0))) / (1 + excess)
    chance = min(mean / (trials + 1 - fewer), 1)
    values = np.arange(floor(mean + 10 * sqrt(mean)) + 20)
    weights = fewer * stats.binom.pmf(values, trials, chance) + (1 - fewer) * stats.binom.pmf(
        values, trials + 1, chance
    )
    return _normalised(values, np.where(weights > _TAIL, weights, 0))
