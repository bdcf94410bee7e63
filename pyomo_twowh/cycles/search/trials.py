"""Trials are the rows of a structured array: a branch, a plan on it, and what is known of that plan."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from ..model.choices import CHOICES
from ..model.decisions import DECISIONS
from .thresholds import FLOAT_NOISE, RESOLUTION

Trials: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Explore: TypeAlias = Callable[[Trials], Trials]  # from branches or starts to the trials that are solved from them

BRANCH = ["row", *(choice.name for choice in CHOICES)]  # `row` is the instance's place in its group
PLAN = [decision.quantity for decision in DECISIONS.values()]
TIMES = ["stock_time", "rented_time", "shortage_time"]
MEASURES = ["score", "ordering", "cost", "cycle_time", "owned_stock", "rented_stock", "order_quantity", *TIMES]


class State(IntEnum):
    START = 0
    SOLVED = 1  # a local minimum on its branch
    IMPROVABLE = 2  # solved, but a small step onto a neighbouring branch does better
    UNBOUNDED = 3  # longer cycles keep scoring better
    INFEASIBLE = 4
    FAILED = 5
    PENDING = 6  # within a move of the descent: no method has solved it yet


_FIELDS = np.dtype(
    [(name, np.int64) for name in [*BRANCH, "state", "piece"]]  # `piece`: see `Group.ranges`
    + [(name, float) for name in [*PLAN, *MEASURES, "violation"]]
    + [("by_newton", bool), ("expanded", bool)],  # `expanded`: the branches next to it have been tried
    align=True,
)


def make(**columns: Any) -> Trials:
    arrays = np.broadcast_arrays(*columns.values())
    return changed(np.zeros(arrays[0].size, _FIELDS), **dict(zip(columns, map(np.ravel, arrays), strict=True)))


def widened(trials: Trials, whole: Sequence[str], real: Sequence[str]) -> Trials:
    """The trials with further fields, for the branch and for the plan."""
    if not (whole or real):
        return trials
    own = [(name, trials.dtype[name]) for name in trials.dtype.names or ()]
    wide = np.zeros(
        len(trials), np.dtype(own + [(name, np.int64) for name in whole] + [(name, float) for name in real], align=True)
    )
    return changed(wide, **{name: trials[name] for name, _ in own})


def changed(trials: Trials, **columns: Any) -> Trials:
    trials = trials.copy()
    for name, values in columns.items():
        trials[name] = values
    return trials


def join(*parts: Trials) -> Trials:
    return np.concatenate(parts, dtype=parts[0].dtype)


def branch_numbers(*parts: Trials) -> list[np.ndarray]:
    """Number the distinct branches, in the same way in each part."""
    added = set.intersection(*({*part.dtype.names} for part in parts)) - {*_FIELDS.names}  # type: ignore[misc]
    fields = BRANCH + sorted(name for name in added if parts[0].dtype[name] == np.int64)
    keys = np.array([np.concatenate([part[name] for part in parts]) for name in fields])
    order = np.lexsort(keys[::-1])
    numbers = np.empty_like(order)
    numbers[order] = np.diff(keys[:, order], prepend=-1).any(axis=0).cumsum() - 1
    return np.split(numbers, np.cumsum([len(part) for part in parts[:-1]], dtype=int))


def shares_branch(trials: Trials, others: Trials) -> np.ndarray:
    own, theirs = branch_numbers(trials, others)
    return np.isin(own, theirs)


def untried(branches: Trials, tried: Trials) -> Trials:
    """Each branch once, less those already tried."""
    branches = branches[np.unique(branch_numbers(branches)[0], return_index=True)[1]]
    return changed(branches[~shares_branch(branches, tried)], expanded=False)


def is_solved(trials: Trials) -> np.ndarray:
    return (trials["state"] == State.SOLVED) | (trials["state"] == State.IMPROVABLE)


def resolution(trials: Trials) -> np.ndarray:
    """The least difference in score that is more than noise."""
    return RESOLUTION * trials["ordering"] + FLOAT_NOISE * (abs(trials["cost"]) + abs(trials["score"]))


def lowest(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """The least value in each group, or infinity."""
    least = np.full(count, np.inf)
    np.fmin.at(least, groups, values)
    return least
