"""The forecast for a demand that never changes: each weekday's long-run mean. It is trusted as far as it predicts."""

import numpy as np
from scipy.special import expit

from .smoothing import TINY

_KEPT = 0.9997  # of the sums and of the evidence, from one period to the next
_SHRINKAGE = 2  # Differences between weekdays count only beyond so many times the variance that chance would give them.
_DOUBT = 1.5  # the log-likelihood by which it must lead before it has half of the weight
_MOST_EVIDENCE = 5  # in its favour, so that a shift after a long steady history is soon followed
_SHARPNESS = 2
_JUDGED_FROM, _TRUSTED_FROM = 50, 200  # periods. A lead over fewer is mostly luck.


class LongRun:
    """Sums go by weekday and series. There is one weekday if the periods are not days."""

    def __init__(self, days: int, count: int) -> None:
        self._periods, self._sold, self._squares = np.zeros((3, days, count))
        self._evidence = np.zeros(count)
        self.means = np.zeros((days, count))

    @property
    def weight(self) -> np.ndarray:
        """Among many series some lead by luck, so none is believed more than the average one."""
        is_long = self._periods.sum(axis=0) >= _TRUSTED_FROM
        average = self._evidence[is_long].sum() / max(is_long.sum(), 1)
        return is_long * expit(_SHARPNESS * (np.minimum(self._evidence, average) - _DOUBT))

    @property
    def dispersion(self) -> np.ndarray:
        """The variance over the mean."""
        return self._squared_errors(self.means) / (self._sold.sum(axis=0) + TINY)

    def update(
        self, day: int, sales: np.ndarray, rival: np.ndarray, variance: np.ndarray, is_known: np.ndarray
    ) -> None:
        """`rival` is the other forecast of these sales, which had that `variance`."""
        lead = ((sales - rival) ** 2 - (sales - self.means[day]) ** 2) / (2 * variance)
        counts = is_known & (self._periods.sum(axis=0) >= _JUDGED_FROM)
        self._evidence = np.minimum(_KEPT * self._evidence + counts * lead, _MOST_EVIDENCE)
        for sums, term in ((self._periods, 1), (self._sold, sales), (self._squares, sales**2)):
            sums *= _KEPT
            sums[day] += is_known * term
        self.means = self._shrunken_means()

    def _shrunken_means(self) -> np.ndarray:
        """By the James-Stein estimator."""
        periods = self._periods.sum(axis=0) + TINY
        overall = self._sold.sum(axis=0) / periods
        own = self._sold / (self._periods + TINY)
        between = (self._periods * (own - overall) ** 2).sum(axis=0)
        by_chance = (len(own) - 1) * self._squared_errors(own) / periods
        trust = np.maximum(1 - (_SHRINKAGE * by_chance / (between + TINY)) ** 2, 0)
        return overall + trust * (own - overall)

    def _squared_errors(self, means: np.ndarray) -> np.ndarray:
        return np.maximum((self._squares - 2 * means * self._sold + self._periods * means**2).sum(axis=0), 0)
