"""The optimal policy: value iteration within bounds that are widened until the policy keeps clear of them.

A service target is met by a penalty on what it counts, which is its Lagrange multiplier.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import ceil, inf, sqrt
from typing import NamedTuple

import numpy as np

from ...model.rules import key_factors
from ...model.setting import Rates, Setting
from ...model.terms import OWNED_SURVIVAL, RENTED_SURVIVAL
from .states import Bounds, TooLargeError
from .value_iteration import GAP, Effort, Solved, ValueIteration

_EFFORT = 3.5e9  # multiplications, which take some seconds
_CLEAR = 1e-6  # the share of time that a policy may spend at a bound
_OFTEN = 0.01
_MOST_UNITS = 5_000  # in a position
_NEVER = 1e-9  # a chance that stock outlasts its shelf life
_DOUBLINGS = 25  # of a penalty, after which a target is out of reach


class Optimum(NamedTuple):
    """A table of orders, by the keys of the states. No policy that meets the targets has a lower criterion than
    `bound`, which is −inf if the states could not be widened until the policy kept clear of their bounds.
    It spends the share `hemmed_in` of its time at them."""

    rates: Rates
    bound: float
    keys: np.ndarray
    orders: np.ndarray
    factors: np.ndarray
    hemmed_in: float


def optimum(setting: Setting, reorder_point: float, level: float, report: Callable[[float], None]) -> Optimum | None:
    """None if value iteration does not apply or would not be quick. A good (s, S) rule gives the first bounds."""
    terms = setting.terms
    decays = (terms.by_age[[OWNED_SURVIVAL, RENTED_SURVIVAL], : -1 if terms.expires else None] < 1).any()
    if not setting.demand.is_whole or decays or (terms.staying < 1).any() or (terms.ages > 1 and not terms.expires):
        return None
    effort = Effort(_EFFORT, report)
    bounds = _first_bounds(setting, reorder_point, level)
    best = None
    with suppress(TooLargeError):
        while bounds.position + bounds.backlog <= _MOST_UNITS:
            stated = _without_needless_life(setting, bounds)
            solved, bound = _meeting_targets(stated, ValueIteration(stated, bounds, effort))
            factors = key_factors(1 + stated.terms.ages + terms.lead)
            if stated is not setting:  # All ages count as one.
                factors = np.insert(factors, 1, np.full(terms.ages - 1, factors[1]))
            best = Optimum(solved.rates, -inf, solved.keys, solved.orders, factors, max(solved.at_bounds))
            if best.hemmed_in <= _CLEAR:
                return best._replace(bound=bound)
            bounds = _widened(setting, bounds, solved)
    return best


def _first_bounds(setting: Setting, reorder_point: float, level: float) -> Bounds:
    """There is room for the largest discount, since a policy that stops short of it would show no wish for more."""
    terms, demand = setting.terms, setting.demand
    step = max(terms.least_order, min(terms.prices[-1, 0], terms.greatest_order) + terms.pack - 1)
    review = int(setting.review.max())
    usual_sales = review * demand.means.max() + 2 * sqrt(review * demand.variances.max())
    reorder_point = max(reorder_point, 0)
    level = max(level, reorder_point + step, setting.cycle * demand.mean + (terms.lead + 1) * demand.mean / 2)
    position = ceil(level + 2 * terms.pack + setting.spread / 2)
    if len(terms.staying):
        covered = terms.lead + review + setting.cycle
        backlog = ceil(covered * demand.means.max() + 6 * setting.spread)
        return Bounds(position, position + backlog, backlog)
    return Bounds(position, min(ceil(level - reorder_point + usual_sales + terms.pack), position), 0)


def _widened(setting: Setting, bounds: Bounds, solved: Solved) -> Bounds:
    """The more often a bound was met, the more it grows. The bound on the order follows those that were placed."""
    pack = int(setting.terms.pack)

    def grown(bound: float, share: float) -> int:
        growth = 0.3 if share > _OFTEN else 0.15
        return int(bound) + (max(ceil(growth * bound), 2 * pack) if share > _CLEAR else 0)

    at_position, at_order, at_backlog = solved.at_bounds
    position, backlog = grown(bounds.position, at_position), grown(bounds.backlog, at_backlog)
    if backlog:
        return Bounds(position, position + backlog, backlog)
    if at_order > _CLEAR:
        return Bounds(position, grown(bounds.order, at_order), 0)
    needed = max(solved.greatest_order, setting.terms.prices[-1, 0]) + 2 * pack
    return Bounds(position, min(bounds.order, ceil(needed)), 0)


def _without_needless_life(setting: Setting, bounds: Bounds) -> Setting:
    """Under FIFO, a shelf life in which even the greatest position is sure to be sold need not be followed."""
    terms, demand = setting.terms, setting.demand
    ages_alike = (terms.by_age[:OWNED_SURVIVAL] == terms.by_age[:OWNED_SURVIVAL, :1]).all()
    if not terms.expires or terms.freshest_share or not ages_alike or terms.ages * demand.mean <= bounds.position:
        return setting
    unsold = np.ones(1)  # the chance of each total of sales so far, below the greatest position
    for distribution in demand.phases * (terms.ages // setting.phases):
        chances = np.bincount(distribution.values.astype(int), distribution.probabilities)
        unsold = np.convolve(unsold, chances)[: bounds.position]
    if unsold.sum() > _NEVER:
        return setting
    return replace(setting, terms=terms._replace(expires=False, by_age=terms.by_age[:, :1].copy()))


def _meeting_targets(setting: Setting, iteration: ValueIteration) -> tuple[Solved, float]:
    """The policy, and the Lagrangian bound, which is −inf if the targets are not met."""
    penalties: dict[str, float] = {}
    solved = iteration.solve(penalties)
    bound = solved.bound
    allowed = setting.goal.allowances(setting.demand.mean)
    for count in allowed:
        if solved.rates[count] > allowed[count]:
            solved, penalties[count], new_bound = _least_penalty(setting, iteration, solved, penalties, count, allowed)
            bound = max(bound, new_bound)
    return solved, bound if all(solved.rates[count] <= most * (1 + GAP) for count, most in allowed.items()) else -inf


def _least_penalty(
    setting: Setting,
    iteration: ValueIteration,
    failing: Solved,
    others: dict[str, float],
    count: str,
    allowed: dict[str, float],
) -> tuple[Solved, float, float]:
    """Raise the penalty until the target is met. Then try the penalty at which the nearest policies on either side of
    the target tie, until none lies between them. Returns the one that meets it, the penalty and the bound."""

    def cost(solved: Solved) -> float:
        return float(setting.criterion(solved.rates) + sum(rate * solved.rates[name] for name, rate in others.items()))

    def at_penalty(penalty: float) -> tuple[Solved, float]:
        penalties = others | {count: penalty}
        solved = iteration.solve(penalties)
        return solved, solved.bound - sum(rate * allowed[name] for name, rate in penalties.items())

    terms, mean = setting.terms, setting.demand.mean
    for_a_unit = (
        terms.unit_cost + terms.by_age[:2, 0].max() * (2 + setting.cycle) + terms.order_cost / (setting.cycle * mean)
    )
    penalty = (for_a_unit or 1.0) * (1 if count == "short" else setting.spread)
    for _ in range(_DOUBLINGS):
        penalty *= 2
        meeting, bound = at_penalty(penalty)
        if meeting.rates[count] <= allowed[count]:
            break
        failing = meeting
    else:
        return failing, penalty, -inf
    while True:
        penalty = max((cost(meeting) - cost(failing)) / (failing.rates[count] - meeting.rates[count]), 0)
        between, new_bound = at_penalty(penalty)
        bound = max(bound, new_bound)
        margin = GAP * allowed[count]
        if not meeting.rates[count] + margin < between.rates[count] < failing.rates[count] - margin:
            return meeting, penalty, bound
        meeting, failing = (between, failing) if between.rates[count] <= allowed[count] else (meeting, between)
