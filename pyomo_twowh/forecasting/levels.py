"""The level: a combination of means that forget at different rates, weighted by their past errors."""

from collections.abc import Sequence

import numpy as np

from . import settings
from .smoothing import TINY, ratio, sums_before

_FALLBACK = 0.02  # periods. A mean that has less evidence, as after a long gap, falls back on the next slower one.


def discounted_means(sales: np.ndarray, exposure: np.ndarray, rates: Sequence[float], last: int) -> np.ndarray:
    """The exponentially weighted means, by series, rate and period, for the `last` so many and the next.

    Each is from the sales before its period.

    A period counts as much as its `exposure`, so one that is unknown or closed does not lower a mean.
    """
    means: list[np.ndarray] = []
    for rate in rates:
        sold, periods = (sums_before(each, rate)[:, -last - 1 :] for each in (sales, exposure))
        means.append((sold + _FALLBACK * means[-1]) / (periods + _FALLBACK) if means else ratio(sold, periods))
    return np.stack(means, axis=1)


def combination_weights(errors: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The weights of the combined forecast, by series and mean (Bates and Granger, 1969).

    None is negative, so the level lies among the means.

    `errors` are scaled so that a series' squares add up to about its number of `periods`.
    """
    own = errors @ errors.transpose(0, 2, 1)
    size = own.shape[1]
    # Each series has the same say in the pool, so that one with a shift in level does not unsettle the others.
    shares = ratio(periods, np.trace(own, axis1=1, axis2=2) / size) / (periods.sum() + TINY)
    products = own + settings.POOLED_WEIGHTS * (own * shares[:, None, None]).sum(axis=0) + np.eye(size)
    is_free = np.ones(own.shape[:2], bool)
    for _ in range(size):  # The most negative weight is set to 0 in turn.
        among_free = np.where(is_free[:, :, None] & is_free[:, None], products, np.eye(size))
        weights = np.linalg.solve(among_free, is_free[..., None].astype(float))[..., 0]
        if (weights >= 0).all():
            break
        is_free &= weights > np.minimum(weights.min(axis=1, keepdims=True), -TINY)
    return weights / weights.sum(axis=1, keepdims=True)
