"""A short cut for a descent towards an endless cycle, which would otherwise take a dozen solves."""

import numpy as np

from . import thresholds as at
from .group import Group
from .kernel import Kernel
from .trials import State, Trials, changed, resolution

_DURATIONS = ("rented_duration", "owned_duration", "shortage_duration")


def follow_rays(group: Group, kernel: Kernel, before: Trials, after: Trials) -> Trials:
    """`after` has each trial one move further. Where that move made phases grow, stretch those to an endless cycle.

    A trial whose score falls all along that ray, through feasible plans, becomes unbounded. The others stay as they
    are.
    """
    grows = np.array([after[name] > at.GROWN * before[name] for name in _DURATIONS])
    growing_time = (grows * np.array([after[name] for name in _DURATIONS])).sum(axis=0)
    is_leaving = (after["state"] == State.START) & (growing_time > 0) & ~group.is_bounded[after["row"]]
    leaving = np.flatnonzero(is_leaving)
    if not len(leaving):
        return after

    greatest = group.longest[after["row"][leaving]] / growing_time[leaving]
    factors = np.maximum(greatest, 1)[:, None] ** np.linspace(0, 1, at.RAY_POINTS)
    points = np.repeat(after[leaving, None], at.RAY_POINTS, axis=1)
    for name, is_growing in zip(_DURATIONS, grows[:, leaving], strict=True):
        points[name] *= np.where(is_growing[:, None], factors, 1)
    points = group.assess(kernel, points.ravel()).reshape(points.shape)

    is_endless = group.is_endless(points.ravel()).reshape(points.shape)
    rise = np.diff(points["score"], axis=1, prepend=np.inf)
    is_downhill = (rise <= resolution(points)) & (points["violation"] < at.FEASIBLE)
    is_reached = is_endless & np.logical_and.accumulate(is_downhill, axis=1)
    ends = changed(points[np.arange(len(leaving)), is_reached.argmax(axis=1)], state=State.UNBOUNDED)
    after = after.copy()
    after[leaving] = np.where(is_reached.any(axis=1), ends, after[leaving])
    return after
