"""A line search between two moves of a descent. The way to an endless cycle would otherwise take a dozen solves."""

import numpy as np

from . import thresholds as at
from .group import Group
from .kernel import Kernel
from .trials import State, Trials

_DURATIONS = ("rented_duration", "owned_duration", "shortage_duration")


def follow_rays(group: Group, kernel: Kernel, before: Trials, after: Trials) -> Trials:
    """`after` has each trial one move further. Stretch the phases that the move made grow, while the score falls.

    This only chooses the next start. Whether a cycle is endless is left to the solver, which also moves the other
    phases.
    """
    grows = np.array([after[name] > at.GROWN * before[name] for name in _DURATIONS])
    leaving = np.flatnonzero((after["state"] == State.START) & grows.any(axis=0) & ~group.has_cycle_limit[after["row"]])
    if not len(leaving):
        return after

    points = np.repeat(after[leaving, None], len(at.STRETCHES), axis=1)
    for name, is_growing in zip(_DURATIONS, grows[:, leaving], strict=True):
        points[name] *= np.where(is_growing[:, None], at.STRETCHES, 1)
    points = group.assess(kernel, points.ravel()).reshape(points.shape)

    is_in_range = (points["violation"] < at.FEASIBLE) & ~group.is_endless(points.ravel()).reshape(points.shape)
    is_downhill = (np.diff(points["score"], axis=1) < 0) & is_in_range[:, 1:]
    steps = np.logical_and.accumulate(is_downhill, axis=1).sum(axis=1)
    after = after.copy()
    after[leaving] = points[np.arange(len(leaving)), steps]
    return after
