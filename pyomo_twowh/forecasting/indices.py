"""The effect of a weekday or a special day, as the ratio of what sold on such days to what would have without it."""

import numpy as np
from scipy import sparse

from . import settings
from .smoothing import TINY, ratio

_MEDIAN_SQUARE = 0.455  # of a standard normal variable


class DayKinds:
    """A way to sort the periods, such as by weekday. `kinds` has each one's from 0, or −1 for none, the coming too."""

    def __init__(self, kinds: np.ndarray, past: int, *, is_special: bool) -> None:
        self.kinds = kinds
        self.is_special = is_special
        periods = np.flatnonzero(kinds[:past] >= 0)
        shape = kinds.max(initial=0) + 1, past
        self._members = sparse.csr_array((np.ones(len(periods)), (kinds[periods], periods)), shape)

    def sums(self, terms: np.ndarray) -> np.ndarray:
        return (self._members @ terms.T).T

    def indices(self, sold: np.ndarray, expected: np.ndarray, shocks: float) -> np.ndarray:
        """By series and period. Each is drawn towards that of all the series, and that towards 1.

        The terms are weighted so that `expected` adds up to the precision of a ratio. `shocks` is the variance by which
        all series stray together in one period.
        """
        all_expected = expected.sum(axis=0, keepdims=True)
        occurrences = ratio(self.sums(all_expected) ** 2, self.sums(all_expected**2))
        sold, expected = self.sums(sold), self.sums(expected)
        totals = sold.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True)
        # Where the series disagree, their mean says less than its size suggests.
        residuals = sold - expected * ratio(*totals)
        disagreement = ratio((residuals**2).sum(axis=0), totals[1] ** 2) - 1 / (totals[1] + TINY)
        common = _shrunken(*totals, np.ones(1), shocks / (occurrences + TINY) + disagreement.clip(0))
        own = _shrunken(sold, expected, common, 0.0)
        if self.is_special:
            own = own + (1 - own) * settings.ONE_OFF / (occurrences**2 + settings.ONE_OFF)
        else:
            own = ratio(own, own.mean(axis=1, keepdims=True), 1.0)
        return np.column_stack([own, np.ones(len(own))])[:, self.kinds]


def _shrunken(sold: np.ndarray, expected: np.ndarray, prior: np.ndarray, shocks: np.ndarray | float) -> np.ndarray:
    """Empirical Bayes. The true effects vary as much as most of the measured ones exceed chance, but for a few."""
    measured = ratio(sold, expected, prior)
    by_chance = np.maximum(np.maximum(measured, prior), 0.1) * (1 / (expected + TINY) + shocks)
    squares = (measured - prior) ** 2
    is_telling = by_chance <= np.median(by_chance[expected > TINY]) if (expected > TINY).any() else squares > 0
    usual = np.median(squares[is_telling] / _MEDIAN_SQUARE - by_chance[is_telling]) if is_telling.any() else 0.0
    variance = np.maximum(max(usual, 0), squares - settings.SIGNIFICANT**2 * by_chance)
    return prior + (measured - prior) * variance / (variance + by_chance)


def common_shocks(sold: np.ndarray, expected: np.ndarray) -> float:
    """The variance by which all the series stray together in one period, as with the weather."""
    sold, expected = sold.sum(axis=0), expected.sum(axis=0)
    sold, expected = sold[expected > TINY], expected[expected > TINY]
    return max(float(np.median((sold / expected - 1) ** 2 / _MEDIAN_SQUARE - 1 / expected)), 0) if len(sold) else 0.0
