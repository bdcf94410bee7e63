"""A trial is one plan for one instance under one discrete choice. Trials are rows of a structured array."""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

Trials: TypeAlias = np.ndarray[Any, np.dtype[Any]]

CHOICE = ["row", "rents", "tier", "cycles"]  # `cycles` is 0 while the cycle's length is free
PLAN = ["rented_duration", "owned_duration", "shortage_time", "preservation_spend"]
MEASURES = ["score", "ordering", "cost", "cycle_time", "owned_stock", "rented_stock", "order_quantity"]


class State(IntEnum):
    START = 0
    SOLVED = 1  # a local optimum under its choice
    IMPROVABLE = 2  # solved, but a small step into a neighbouring choice does better
    RUNAWAY = 3  # longer cycles keep scoring better
    INFEASIBLE = 4
    FAILED = 5


_FIELDS = np.dtype(
    [(name, np.int64) for name in [*CHOICE, "state"]]
    + [(name, float) for name in [*PLAN, *MEASURES, "violation"]]
    + [("by_newton", bool), ("crossed", bool)],
    align=True,
)


def make(**columns: Any) -> Trials:
    arrays = np.broadcast_arrays(*columns.values())
    trials = np.zeros(arrays[0].size, dtype=_FIELDS)
    for name, array in zip(columns, arrays, strict=True):
        trials[name] = array.ravel()
    return trials


def changed(trials: Trials, **columns: Any) -> Trials:
    trials = trials.copy()
    for name, values in columns.items():
        trials[name] = values
    return trials


def join(*parts: Trials) -> Trials:
    return np.concatenate(parts, dtype=_FIELDS)


def choice_keys(trials: Trials) -> np.ndarray:
    """One integer for each choice."""
    return ((trials["row"] * 2 + trials["rents"]) * 2**10 + trials["tier"]) * 2**31 + trials["cycles"]


def untried(choices: Trials, tried: Trials) -> Trials:
    """Each choice once, less those already tried."""
    keys, first = np.unique(choice_keys(choices), return_index=True)
    return choices[first[~np.isin(keys, choice_keys(tried))]]


def resolution(trials: Trials) -> np.ndarray:
    """The least difference in score that is more than rounding."""
    return 1e-10 * trials["ordering"] + 1e-13 * (abs(trials["cost"]) + abs(trials["score"]))


def lowest(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """The least value in each group, or infinity."""
    least = np.full(count, np.inf)
    np.fmin.at(least, groups, values)
    return least
