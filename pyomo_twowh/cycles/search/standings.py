"""Which trials are plans, and which of them leads for each instance."""

import numpy as np

from ..model.choices import RELAXED
from .group import Group
from .trials import State, Trials, lowest, resolution


def relaxed_counts(group: Group, trials: Trials) -> np.ndarray:
    """A row for each count of the group: whether each trial has yet to make it whole."""
    p = group.numbers_of(trials)
    relaxed = [count.exists(p) & (trials[count.name] == RELAXED) for count in group.counts]
    return np.array(relaxed, dtype=bool).reshape(len(relaxed), len(trials))


def is_relaxed(group: Group, trials: Trials) -> np.ndarray:
    return np.logical_or.reduce(relaxed_counts(group, trials))


def on_own_branch(group: Group, trials: Trials) -> np.ndarray:
    """False for a relaxation, and for a plan that belongs to a neighbouring branch, such as one that rents nothing."""
    p = group.numbers_of(trials)
    agrees = [choice.true_value(p, trials) == trials[choice.name] for choice in group.choices]
    return np.all(agrees, axis=0) & ~is_relaxed(group, trials)


def is_plan(group: Group, trials: Trials) -> np.ndarray:
    """Whether a trial may be an answer: a plan that no small change improves."""
    return (trials["state"] == State.SOLVED) & on_own_branch(group, trials)


def incumbents(group: Group, trials: Trials) -> np.ndarray:
    """The position of each instance's best plan, or −1. Renting and writing off must gain more than noise."""
    positions = np.flatnonzero(is_plan(group, trials))
    plans = trials[positions]
    written_off = plans["units_written_off"] / np.maximum(plans["order_quantity"], np.finfo(float).tiny)
    order = np.lexsort((plans["score"] + (plans["rents"] + written_off) * resolution(plans), plans["row"]))
    rows, first = np.unique(plans["row"][order], return_index=True)
    best = np.full(group.size, -1)
    best[rows] = positions[order[first]]
    return best


def lowest_score(group: Group, trials: Trials, among: np.ndarray) -> np.ndarray:
    """The lowest score `among` some trials for each instance, or infinity."""
    return lowest(trials["score"][among], trials["row"][among], group.size)
