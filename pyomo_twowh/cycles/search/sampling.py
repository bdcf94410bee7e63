"""The starts of an item with decisions of its own: the best plans of the grid, at points all over their ranges."""

from collections.abc import Callable

import numpy as np

from ...formulas.dependencies import is_in_range
from ...formulas.samples import even_coordinates, sampled_shares
from . import thresholds as at
from .decided import share_of
from .grid import lowest_few, unbeaten_nearby
from .group import Group
from .ranges import is_empty
from .trials import State, Trials, changed, join, lowest


def sampled_starts(group: Group, branches: Trials, find_starts: Callable[[Group, Trials], Trials]) -> Trials:
    """`find_starts` works on a group whose decisions stand still."""
    is_void = is_empty(group.ranges(branches))
    found = [changed(branches[is_void], state=State.INFEASIBLE)]
    branches = branches[~is_void]
    step = at.SAMPLED_PER_PASS // len(group.shares) ** 2
    found += [_starts(group, branches[first : first + step], find_starts) for first in range(0, len(branches), step)]
    return join(*found)


def _starts(group: Group, branches: Trials, find_starts: Callable[[Group, Trials], Trials]) -> Trials:
    samples, coordinates = _samples(group, branches)
    tried = np.flatnonzero(_is_valid(group, samples.ravel()) & _is_new(coordinates).ravel())
    unplanned = changed(branches, state=State.INFEASIBLE)
    if not len(tried):
        return unplanned
    sample = group.standing_at(samples.ravel()[tried])
    starts = find_starts(sample, changed(samples.ravel()[tried], row=np.arange(len(tried)), state=State.START))
    starts = starts[starts["state"] != State.INFEASIBLE]

    # The grid lets a start miss a narrow range, but none of the item's own constraints.
    breach = sample.breach(sample.kernel(1), starts, sample.inputs(starts))
    is_feasible = (breach < at.NEARLY_FEASIBLE) & (starts["violation"] < at.NARROW_SLACK + at.NEARLY_FEASIBLE)
    merit = np.where(is_feasible, starts["score"], at.INFEASIBLE_MERIT * (1 + starts["violation"]))
    point, is_endless = tried[starts["row"]], starts["state"] == State.UNBOUNDED
    branch = point // samples.shape[1]
    by_point = lowest(merit[~is_endless], point[~is_endless], samples.size).reshape(samples.shape)
    is_wanted = is_endless | unbeaten_nearby(by_point, coordinates).ravel()[point]
    is_wanted &= is_feasible | (by_point.min(axis=1)[branch] >= at.INFEASIBLE_MERIT)
    wanted = np.flatnonzero(is_wanted)
    kept = wanted[lowest_few(merit[wanted], (2 * branch + is_endless)[wanted], at.STARTS_OVER_DECISIONS)]
    starts = changed(starts[kept], row=branches["row"][branch[kept]])
    return join(starts, unplanned[np.setdiff1d(np.arange(len(branches)), branch[kept])])


def _samples(group: Group, branches: Trials) -> tuple[Trials, np.ndarray]:
    """For each branch, its own point and then those that are spread out."""
    p, ranges = group.numbers_of(branches), group.ranges(branches)
    least, most = (np.column_stack([p[end, name] for name in group.decisions]) for end in ("least", "most"))
    own = np.column_stack([branches[field] for field in group.shares])
    shares = np.concatenate(
        [own[:, None], sampled_shares(least, most, at.ALONE_DENSITY if group.size == 1 else 1)], axis=1
    )
    samples = np.repeat(branches[:, None], shares.shape[1], axis=1)
    for column, field in enumerate(map(share_of, group.decisions)):
        samples[field] = shares[..., column] = np.clip(shares[..., column], *(end[:, None] for end in ranges[field]))
    return samples, even_coordinates(shares, least, most)


def _is_new(coordinates: np.ndarray) -> np.ndarray:
    """False where a decision that the branch fixes has made a point repeat another."""
    keys = coordinates @ np.sqrt(np.arange(2, 2 + coordinates.shape[-1]) + np.pi)
    order = keys.argsort(axis=1, kind="stable")
    is_new = np.empty(keys.shape, dtype=bool)
    np.put_along_axis(is_new, order, np.diff(np.take_along_axis(keys, order, axis=1), axis=1, prepend=-1) > 0, axis=1)
    return is_new


def _is_valid(group: Group, samples: Trials) -> np.ndarray:
    p = group.numbers_of(samples)
    has_demand = (p["demand"] > 0) | (p["demand_trend"] > 0) | group.terms.states("demand_curve")
    in_range = [is_in_range(name, p[name]) for name, _ in group.structure.form.rules]
    return np.all([has_demand, p["order_cost"] > 0, p["production_rate"] > p["demand"], *in_range], axis=0)
