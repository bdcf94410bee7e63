"""Local minima and roots on grids. The last axis runs over separate problems. Nothing here knows of inventory."""

from collections.abc import Callable

import numpy as np

_SECANT_STEPS = 12  # the few points that need more lie where stock explodes, and are no use as starts
_SLOPES = 0.05, 500  # of one logarithm against the other; beyond these a secant is noise


def local_minima(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The indices of the finite values that no neighbour undercuts, diagonal ones included."""
    least = values
    for axis in range(values.ndim - 1):
        if values.shape[axis] > 1:
            source = np.moveaxis(least, axis, 0)
            least = least.copy()
            target = np.moveaxis(least, axis, 0)
            np.minimum(target[1:], source[:-1], out=target[1:])
            np.minimum(target[:-1], source[1:], out=target[:-1])
    return np.unravel_index(np.flatnonzero((values <= least) & (values < np.inf)), values.shape)


def unbeaten_nearby(values: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    """Of scattered points, by problem and point: whether each is finite, and no higher than any of its nearest.

    A point has two of those for each dimension.
    """
    squares = (coordinates**2).sum(axis=-1)
    distance = squares[:, :, None] + squares[:, None] - 2 * coordinates @ coordinates.swapaxes(1, 2)
    distance[np.broadcast_to(np.isinf(values)[:, None], distance.shape)] = np.inf
    nearest = 2 * coordinates.shape[-1]  # besides the point itself
    reach = np.partition(distance, nearest, axis=-1)[..., nearest, None]
    return np.isfinite(values) & ~((distance <= reach) & (values[:, None] < values[:, :, None])).any(axis=-1)


def lowest_few(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` lowest distinct values in each group."""
    order = np.lexsort((values, groups))
    order = order[(np.diff(groups[order], prepend=-1) != 0) | (np.diff(values[order], prepend=np.nan) != 0)]
    return order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < count]


def distinct(points: np.ndarray, axis: int) -> np.ndarray:
    """False where clipping has made a point repeat the one before."""
    return np.diff(points, axis=axis, prepend=-1) != 0


def reach_one(
    ratio: Callable[[np.ndarray, np.ndarray], np.ndarray], start: np.ndarray, most: np.ndarray, tolerance: float
) -> np.ndarray:
    """The x, up to `most`, at which each increasing `ratio(which, x)` is 1: the secant method, on logarithms."""
    x = start.copy()
    which = np.arange(len(start))
    step, before = np.zeros(len(x)), np.zeros(len(x))
    for _ in range(_SECANT_STEPS):
        gap = np.log(ratio(which, x[which]))
        slope = np.clip(np.divide(gap - before, step, out=np.ones(len(gap)), where=step != 0), *_SLOPES)
        moved = np.minimum(x[which] * np.exp(-gap / slope), most[which])
        going = (abs(gap) > tolerance) & np.isfinite(gap) & (moved != x[which])
        if not going.any():
            break
        which, before, moved = which[going], gap[going], moved[going]
        step = np.log(moved / x[which])
        x[which] = moved
    return x
