"""Paths of the coming demand, from a Sobol sequence. They are the same for every item and day, so no seed is needed."""

from functools import cache
from math import erf

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...runtime.compiling import compiled, compiled_part
from .outlooks import Outlook

_FEW = 30  # units. Below this mean the probability of each whole number is worked out.
_SKEWED = 3  # the shape of a gamma distribution, below which the Wilson-Hilferty quantiles are too rough
_MOST_VALUES = 4_000


@cache
def _scores(paths: int, dimensions: int) -> np.ndarray:
    points = qmc.Sobol(dimensions, seed=0).random(paths)
    return np.ascontiguousarray(special.ndtri((points.argsort(axis=0).argsort(axis=0) + 0.5) / paths).T)


def demand_paths(outlook: Outlook, periods: int, paths: int, freshest_share: float) -> tuple[np.ndarray, np.ndarray]:
    """The demand, and the part of it that takes the freshest stock, by period and path."""
    scores = _scores(paths, 64 * (2 * periods // 64 + 1))
    own = scores[1 : periods + 1]
    demand = np.sqrt(1 - outlook.correlation) * own + np.sqrt(outlook.correlation) * scores[0]
    _to_demand(demand, outlook.means, outlook.variances, outlook.is_whole, np.empty(_MOST_VALUES))
    freshest = freshest_share * demand
    if outlook.is_whole and 0 < freshest_share < 1:
        chance = np.sqrt(freshest * (1 - freshest_share)) * scores[periods + 1 : 2 * periods + 1]
        freshest = np.clip(np.round(freshest + chance), 0, demand)
    return demand, freshest


@compiled
def _to_demand(scores: np.ndarray, means: np.ndarray, variances: np.ndarray, is_whole: bool, room: np.ndarray) -> None:
    """Replace normal scores by the same quantiles of a negative binomial distribution, or of its gamma limit."""
    for period in range(len(scores)):
        row, mean, variance = scores[period], means[period], variances[period]
        is_counted = is_whole and mean < _FEW and variance > 0.7 * mean
        if mean <= 0 or variance <= 0:
            for path in range(len(row)):
                row[path] = max(mean, 0.0)
        elif is_counted or mean * mean < _SKEWED * variance:
            step = 1.0 if is_counted else mean / _FEW
            _count(row, mean / step, variance / step**2, step, room)
        else:
            spread = np.sqrt(variance) / mean / 3
            for path in range(len(row)):
                row[path] = mean * max(1 - spread * spread + spread * row[path], 0.0) ** 3
        if is_whole:
            for path in range(len(row)):
                row[path] = np.floor(row[path] + 0.5)


@compiled_part
def _count(row: np.ndarray, mean: float, variance: float, step: float, cumulative: np.ndarray) -> None:
    ratio = max(variance / mean, 1 + 1e-6)
    shape, failure = mean / (ratio - 1), 1 - 1 / ratio
    chance = cumulative[0] = np.exp(-shape * np.log(ratio))
    last = 0
    while cumulative[last] < 1 - 1e-5 and last < len(cumulative) - 1:
        chance *= failure * (shape + last) / (last + 1)
        cumulative[last + 1] = cumulative[last] + chance
        last += 1
    for path in range(len(row)):
        share = (1 + erf(row[path] / np.sqrt(2.0))) / 2
        low, high = 0, last
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if cumulative[middle] < share else (low, middle)
        row[path] = step * low
