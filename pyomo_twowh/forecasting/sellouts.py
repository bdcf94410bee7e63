"""What the demand probably was, where the sales show only that it was at least so much."""

import numpy as np
from scipy.special import betainc

from .smoothing import TINY

_FINE = 10  # steps to the ratio of variance to mean, at which goods that are not counted are nearly continuous
_UNLIKELY = 1e-6  # Beyond this chance the tail is taken to end at the sales.


def beyond(
    sold: np.ndarray, mean: np.ndarray, variance: np.ndarray, is_whole: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of a negative binomial demand, given that it was at least what was `sold`."""
    mean = np.maximum(mean, TINY)
    dispersion = np.maximum(variance, TINY) / mean
    step = np.where(is_whole, np.minimum(dispersion, 1), dispersion / _FINE)
    least, mean, dispersion = sold / step, mean / step, np.maximum(dispersion / step, 1 + 1e-3)
    shape, failure = mean / (dispersion - 1), 1 - 1 / dispersion
    # Weighted by its value, the distribution is another of its kind, moved by one.
    tails = [np.where(least > k, betainc(np.maximum(least - k, TINY), shape + k, failure), 1) for k in range(3)]
    chance = np.maximum(tails[0], TINY)
    first = mean * tails[1] / chance
    second = mean**2 * (1 + 1 / shape) * tails[2] / chance + first
    is_likely = tails[0] > _UNLIKELY
    first = np.where(is_likely, first, least)
    return step * first, step**2 * np.where(is_likely, np.maximum(second - first**2, 0), 0)
