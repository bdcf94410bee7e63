"""The ranges that a branch leaves for a cycle's quantities, as arrays of their least and greatest values."""

from collections.abc import Iterator

import numpy as np

from ..model.choices import Ranges


def is_empty(ranges: Ranges) -> np.ndarray:
    return np.logical_or.reduce([(lower > upper) | (lower == np.inf) for lower, upper in ranges.values()])


def closed_phases(ranges: Ranges) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each decision that a limit can hold at zero, with the limited quantity, and where it does."""
    if "owned_stock" in ranges:
        yield "owned_duration", "owned_stock", ranges["owned_stock"][1] == 0
    if "fill_rate" in ranges:
        yield "shortage_duration", "fill_rate", ranges["fill_rate"][0] == 1


def size_of(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A range's own magnitude, by which to scale it."""
    return np.where(lower > 0, lower, np.where((upper > 0) & (upper < np.inf), upper, 1.0))


def excess(level: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The share by which a level lies outside a range; not above 0 within it."""
    with np.errstate(invalid="ignore"):
        return np.maximum((lower - level) / size_of(lower, upper), (level - upper) / size_of(0 * lower, upper))
