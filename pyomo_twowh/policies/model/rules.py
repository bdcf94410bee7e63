"""An ordering rule as plain numbers. One form holds the (s, S) rule, the tuned rule, and a table of best orders."""

from math import inf
from typing import NamedTuple

import numpy as np

from .setting import Setting

# The rows of a rule's levels and weights: one measure of the stock sets the size of an order, and one triggers it.
SIZE, TRIGGER = 0, 1
# The columns of its weights. The stock that is projected for the arrival follows, by age.
POSITION, LATEST_ORDER, PROJECTED = 0, 1, 2


class Rule(NamedTuple):
    """Order if the trigger's measure is at most its level, and then enough to bring the other measure up to its own.

    An order is rounded up to `least` and to a whole `step`, and is at most `most`. The projection takes so much of the
    demand's spread into account as `softness` says. A state among the sorted `keys` has its order in `orders` instead.
    """

    levels: np.ndarray  # by measure and phase
    weights: np.ndarray  # by measure and feature
    least: float
    step: float
    most: float
    softness: float = 0.0
    keys: np.ndarray = np.empty(0, dtype=np.uint64)
    orders: np.ndarray = np.empty(0)
    factors: np.ndarray = np.empty(0, dtype=np.uint64)  # of the keys


class SimpleRule(NamedTuple):
    """When the inventory position is at or below `reorder_point`, order up to `level`. Both are −inf for no orders."""

    reorder_point: float
    level: float


NO_ORDERS = SimpleRule(-inf, -inf)


def up_to_rule(setting: Setting, reorder_point: float, level: float) -> Rule:
    """The (s, S) rule: when the inventory position is at most s, order up to S."""
    terms = setting.terms
    weights = np.zeros((2, PROJECTED + terms.ages))
    weights[:, POSITION] = 1
    levels = np.repeat([[float(level)], [float(reorder_point)]], setting.phases, axis=1)
    return Rule(levels, weights, terms.least_order, terms.pack, terms.greatest_order)


def key_factors(count: int) -> np.ndarray:
    """A state's key is the sum of its phase, net stock by age and open orders, each times one of these, modulo 2⁶⁴.
    Two of a million states have the same key with a chance below one in ten million."""
    return np.random.default_rng(0).integers(2**63, size=count, dtype=np.uint64) * np.uint64(2) + np.uint64(1)
