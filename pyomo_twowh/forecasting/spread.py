"""How the variance of a period's demand follows from its mean."""

import numpy as np

from . import settings
from .smoothing import TINY, ratio


def dispersion(mean: np.ndarray) -> np.ndarray:
    """The variance over the mean, but for a series' own scale."""
    return np.maximum(mean, settings.POISSON_BELOW, dtype=np.float32) ** (settings.VARIANCE_POWER - 1)  # It is quicker.


def scale_of(squared_errors: np.ndarray, mean: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The scale of the variance for each series, drawn towards the median one.

    As a ratio of sums it is bounded where a mean is nearly 0.
    """
    periods = weights.sum(axis=1, keepdims=True)
    errors, expected = (
        (weights * each).sum(axis=1, keepdims=True) for each in (squared_errors, mean * dispersion(mean))
    )
    own = ratio(errors, expected)
    measured = own[(periods > 0) & (expected > 1)]
    usual = settings.FIRST_DISPERSION
    if len(measured):
        usual += (np.median(measured) - usual) * periods.sum() / (periods.sum() + 1)
    evidence = np.minimum(periods, expected)  # Periods in which hardly anything could sell say little.
    return (evidence * own + settings.POOLED_SPREAD * usual) / (evidence + settings.POOLED_SPREAD) + TINY
