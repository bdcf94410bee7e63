"""Exponential smoothing of many series at once: their levels, their weekday profiles and their errors.

Each is a ratio of two discounted sums, so a period that is unknown is simply left out of both.
"""

import numpy as np

TINY = 1e-12
VARIANCE_POWER = 1.4  # Taylor's law: the variance grows with this power of the mean.


class Levels:
    """Each series' level at several speeds of forgetting, by speed and series."""

    def __init__(self, rates: np.ndarray, count: int) -> None:
        self._kept = 1 - rates[:, None]
        self._sold = np.zeros((len(rates), count))
        self._exposure = np.zeros((len(rates), count))

    @property
    def values(self) -> np.ndarray:
        return self._sold / (self._exposure + TINY)

    @property
    def periods_seen(self) -> np.ndarray:
        return self._exposure[-1]

    def update(self, sales: np.ndarray, profile: np.ndarray, is_known: np.ndarray) -> None:
        """A period counts as much as the `profile` expects of it, so a closed day does not lower a level."""
        self._sold = np.where(is_known, self._kept * self._sold + sales, self._sold)
        self._exposure = np.where(is_known, self._kept * self._exposure + profile, self._exposure)


class Weekdays:
    """Each series' share of the week, drawn towards that of all the series as far as its own is noisy."""

    _KEPT = 0.99  # from one week to the next
    _DIFFERENCE = 0.02  # the variance by which one series' index is expected to differ from the others'
    _CLOSED_AFTER = 3  # weeks without a sale on a weekday, in which the next line's units were to be expected
    _CLOSED_EVIDENCE = 12

    def __init__(self, days: int, count: int) -> None:
        self._sold, self._expected, self._weeks = np.zeros((3, days, count))
        self._weeks_idle, self._missed = np.zeros((2, days, count))

    def profiles(self, level: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """By weekday and series, with a mean of 1. `noise` is the squared coefficient of variation of one day."""
        if len(self._sold) == 1:
            return np.ones_like(self._sold)
        own = self._sold / (self._expected + TINY)
        votes = self._weeks / (noise + 0.1)
        flat = 1 / (5 * self._DIFFERENCE)
        common = ((own * votes).sum(axis=1) + flat) / (votes.sum(axis=1) + flat)
        doubt = noise / self._DIFFERENCE
        profile = (self._weeks * own + doubt * (common / common.mean())[:, None]) / (self._weeks + doubt)
        is_closed = (self._weeks_idle >= self._CLOSED_AFTER) & (self._missed >= self._CLOSED_EVIDENCE)
        profile = np.where(is_closed & ~is_closed.all(axis=0), 0, profile)
        return profile / (profile.mean(axis=0) + TINY)

    def update(self, day: int, sales: np.ndarray, level: np.ndarray, noise: np.ndarray, is_known: np.ndarray) -> None:
        kept, weight = np.where(is_known, self._KEPT, 1), is_known / np.sqrt(level + TINY)
        self._sold[day] = kept * self._sold[day] + weight * sales
        self._expected[day] = kept * self._expected[day] + weight * level
        self._weeks[day] = kept * self._weeks[day] + is_known
        # Only a day that stays idle while the others sell is closed.
        is_idle = ~(is_known & (sales > 0))
        others_sell = np.median(self._weeks_idle, axis=0) == 0
        self._weeks_idle[day] = is_idle * (self._weeks_idle[day] + is_known)
        self._missed[day] = is_idle * (self._missed[day] + is_known * others_sell * 2 / (noise + 0.25))


class Errors:
    """The variance of a forecast's errors is `scale`·mean^p. Each series' scale is drawn towards the median one."""

    _PRIOR = 10  # periods that the median is worth

    def __init__(self, kept: float, count: int) -> None:
        self._kept = kept
        self._squares, self._periods = np.zeros((2, count))

    def scale(self, grain: np.ndarray) -> np.ndarray:
        """The series are compared in their own grains. With no errors yet, the variance is half again the Poisson's."""
        unit = grain ** (2 - VARIANCE_POWER)
        has_errors = self._periods > 0
        scales = self._squares[has_errors] / (self._periods * unit)[has_errors]
        periods = self._periods.sum()
        usual = (periods * np.median(scales) + 1.5) / (periods + 1) if len(scales) else 1.5
        return (self._squares + self._PRIOR * usual * unit) / (self._periods + self._PRIOR) + TINY

    def update(self, relative_squares: np.ndarray, is_known: np.ndarray) -> None:
        kept = np.where(is_known, self._kept, 1)
        self._squares = kept * self._squares + is_known * relative_squares
        self._periods = kept * self._periods + is_known
