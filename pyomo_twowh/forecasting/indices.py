"""The effect of a weekday or a special day, as the ratio of what sold on such days to what would have without it."""

import numpy as np
from scipy import sparse

from . import settings
from .smoothing import TINY, ratio

_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_SEVERAL = 1.3  # series or occurrences, counted by their weight, that must show a conjectured effect
_UNCONFIRMED = 1e3  # a variance so large that nothing is learned


class DayKinds:
    """A way to sort the periods, such as by weekday. `kinds` has each one's from 0, or −1 for none, the coming too.

    A kind that `is_conjectured` is one of many that may have no effect at all, such as a date that is no known holiday.
    """

    def __init__(self, kinds: np.ndarray, past: int, *, is_special: bool, is_conjectured: bool = False) -> None:
        self.kinds = kinds
        self.is_special = is_special
        self._is_conjectured = is_conjectured
        periods = np.flatnonzero(kinds[:past] >= 0)
        shape = kinds.max(initial=0) + 1, past
        self._members = sparse.csr_array((np.ones(len(periods)), (kinds[periods], periods)), shape)

    def sums(self, terms: np.ndarray) -> np.ndarray:
        return (self._members @ terms.T).T

    def indices(self, sold: np.ndarray, expected: np.ndarray, shocks: float) -> np.ndarray:
        """The seasonal indices by series and period. Each is drawn towards that of all the series, and that towards 1.

        The terms are weighted so that `expected` adds up to the precision of a ratio. `shocks` is the variance by which
        all series stray together in one period.
        """
        all_expected = expected.sum(axis=0, keepdims=True)
        occurrences = ratio(self.sums(all_expected) ** 2, self.sums(all_expected**2))
        own_variance = common_variance = np.zeros(1)
        if self._is_conjectured:
            own_variance = self._inconsistency(sold, expected) + _UNCONFIRMED * (occurrences < _SEVERAL)
            common_variance = self._inconsistency(sold.sum(axis=0, keepdims=True), all_expected)
        sold, expected = self.sums(sold), self.sums(expected)
        if self._is_conjectured:
            series = ratio(expected.sum(axis=0) ** 2, (expected**2).sum(axis=0))
            common_variance += _UNCONFIRMED * (series * occurrences < _SEVERAL)
        totals = sold.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True)
        # Where the series disagree, their mean says less than its size suggests.
        residuals = sold - expected * ratio(*totals)
        disagreement = ratio((residuals**2).sum(axis=0), totals[1] ** 2) - 1 / (totals[1] + TINY)
        common = _shrunken(*totals, np.ones(1), shocks / (occurrences + TINY) + disagreement.clip(0) + common_variance)
        own = _shrunken(sold, expected, common, own_variance)
        if self.is_special:
            own = own + (1 - own) * settings.ONE_OFF / (occurrences**2 + settings.ONE_OFF)
        else:
            own = ratio(own, own.mean(axis=1, keepdims=True), 1.0)
        return np.column_stack([own, np.ones(len(own))])[:, self.kinds]

    def _inconsistency(self, sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The variance of each kind's ratio, as far as its occurrences differ by more than chance."""
        total = self.sums(expected)
        ratios = ratio(self.sums(sold), total)[:, self.kinds[: sold.shape[1]]]
        return (ratio(self.sums((sold - ratios * expected) ** 2), total**2) - 1 / (total + TINY)).clip(0)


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
