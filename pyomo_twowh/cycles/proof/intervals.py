"""The range of an expression, from those of its parts."""

from collections.abc import Iterable
from math import inf

import numpy as np

Interval = tuple[float, float]

_RISING = ("exp", "log", "log10", "sinh", "tanh", "arctan")


def total(ranges: Iterable[Interval]) -> Interval:
    lower = upper = 0.0
    for low, high in ranges:
        lower, upper = lower + low, upper + high
    return -inf if np.isnan(lower) else lower, inf if np.isnan(upper) else upper


def product(ranges: Iterable[Interval]) -> Interval:
    result = 1.0, 1.0
    for factor in ranges:
        corners = [a * b if a and b else 0.0 for a in result for b in factor]
        result = min(corners), max(corners)
    return result


def power(base: Interval, exponent: float) -> Interval:
    if exponent == 1:
        return base
    low, high = base
    if not float(exponent).is_integer():
        low, high = max(low, 0.0), max(high, 0.0)
    if exponent < 0 and low < 0 <= high:
        return -inf, inf
    with np.errstate(all="ignore"):
        ends = np.power([low + 0.0, high, *([0.0] if low < 0 < high else [])], exponent)
    return float(ends.min()), float(ends.max())


def image(kind: str, argument: Interval, exponent: float) -> Interval:
    """The range of an atom."""
    low, high = argument
    if kind in ("sum", "power"):
        return power(argument, exponent)
    if kind == "positive":
        return max(low, 0.0), max(high, 0.0)
    if kind in _RISING:
        with np.errstate(all="ignore"):
            low, high = getattr(np, kind)([low, high]).tolist()
        return -inf if np.isnan(low) else low, high
    return (-1.0, 1.0) if kind in ("sin", "cos") else (-inf, inf)
