"""Points that are spread over the ranges of some decisions, as shares of each range."""

from functools import cache

import numpy as np

_ALONG_ONE = 16  # even steps along a single range, between which as many points are spaced by ratio
_FOR_EACH = 24  # of each kind, for each of several decisions
_FROM_ZERO = 1e5  # the ratio that a range is taken to span if it reaches zero
_RATIOS = 1e-3, 1e12  # Below the first the spacing is even anyway, and beyond the second a share loses its digits.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
MAX_DECISIONS = len(_PRIMES)


def sampled_shares(least: np.ndarray, most: np.ndarray, density: int = 1) -> np.ndarray:
    """The shares of the ranges that are sampled, by instance, point and decision, from the ends of the ranges by
    instance and decision.

    Half of the points are spaced evenly, and half by ratio, since a user who is unsure states a generous upper end.
    """
    ratio, (even, others) = _ratio(least, most), _unit_points(least.shape[1], density)
    by_ratio = np.expm1(others * np.log1p(ratio)) / ratio
    return np.concatenate([np.broadcast_to(even, (len(least), *even.shape)), by_ratio], axis=1)


def even_coordinates(shares: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Coordinates in which the sampled points lie about evenly."""
    ratio = _ratio(least, most)
    return shares + np.log1p(shares * ratio) / np.log1p(ratio)


def _ratio(least: np.ndarray, most: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where(least > 0, np.clip((most - least) / least, *_RATIOS), _FROM_ZERO)[:, None]


@cache
def _unit_points(decisions: int, density: int) -> tuple[np.ndarray, np.ndarray]:
    if decisions == 1:
        points = np.linspace(0, 1, 2 * density * _ALONG_ONE + 1)[:, None]
        return points[::2], points[1::2]
    # Halton's sequence, which is stretched so that some points lie on the ends of each range.
    count = density * _FOR_EACH * decisions
    points = np.zeros((2 * count, decisions))
    for column, base in enumerate(_PRIMES[:decisions]):
        digits = np.arange(len(points))[:, None] // base ** np.arange(12) % base
        points[:, column] = digits @ (1 / base ** np.arange(1, 13))
    points = np.clip(1.1 * points - 0.05, 0, 1)
    return np.vstack([points[:count], np.ones(decisions)]), points[count:]
