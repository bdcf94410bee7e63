"""Discounted sums and means of many series at once. Arrays go by series and period."""

import numpy as np
from scipy.signal import lfilter

TINY = 1e-12


def sums_before(terms: np.ndarray, rate: float) -> np.ndarray:
    """The discounted sums of the periods before each, and before one more at the end.

    Each loses the share `rate` of its weight a period.
    """
    padded = np.full((len(terms), terms.shape[1] + 1), TINY)  # It keeps the sums from the slow subnormal numbers.
    padded[:, 1:] += terms
    return lfilter([1.0], [1.0, rate - 1], padded)


def sums_around(terms: np.ndarray, rate: float) -> np.ndarray:
    """The discounted sums of the periods on both sides of each, without its own."""
    return sums_before(terms, rate)[:, :-1] + sums_before(terms[:, ::-1], rate)[:, -2::-1]


def discounts(periods: int, rate: float) -> np.ndarray:
    """The weight that each of the past periods has today."""
    return (1 - rate) ** np.arange(periods)[::-1]


def ratio(part: np.ndarray, whole: np.ndarray, otherwise: float | np.ndarray = 0.0) -> np.ndarray:
    return np.where(whole > 1e3 * TINY, part / np.maximum(whole, TINY), otherwise)
