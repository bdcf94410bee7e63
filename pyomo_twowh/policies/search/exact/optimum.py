"""The optimal policy: value iteration within bounds that are widened until `proof` shows that none beyond is better.

A service target is met by a penalty on what it counts, which is its Lagrange multiplier.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import ceil, inf, sqrt
from typing import NamedTuple

import numpy as np

from ...model.order_table import OrderTable
from ...model.period_terms import OWNED_SURVIVAL, RENTED_SURVIVAL
from ...model.rules import Rule, SimpleRule, key_factors, up_to_rule
from ...model.setting import Rates, Setting
from .process import PeriodModel
from .proof import OptimalityTest
from .states import Bounds, TooLargeError
from .value_iteration import GAP, Effort, Solved, ValueIteration

_EFFORT = 3.5e9  # multiplications, which take some seconds
CLEAR = 1e-6  # the share of time that a policy may spend at a bound
_AFTER_A_FAILED_PROOF = 1.3  # times the bounds
_TAIL = 5  # standard deviations, which demand hardly ever exceeds
_OFTEN = 0.01
_MOST_UNITS = 5_000  # in a position
_NEVER = 1e-9  # a chance that stock outlasts its shelf life
_DOUBLINGS = 25  # of a penalty, after which a target is out of reach


class Optimum(NamedTuple):
    """The best policy within some `bounds`, at which it spends the share `hemmed_in` of its time.

    To the proof's tolerance, no policy that meets the targets has a lower criterion than `bound`, which is −inf without
    a proof.
    """

    rule: Rule
    tables: list[OrderTable]
    rates: Rates
    bound: float
    bounds: Bounds
    hemmed_in: float


def obstacle(setting: Setting) -> str:
    """Why value iteration does not apply, if it does not."""
    terms = setting.terms
    obstacles = {
        "the demand is not in whole units": not setting.demand.is_whole,
        "the stock decays": (
            terms.by_age[[OWNED_SURVIVAL, RENTED_SURVIVAL], : -1 if terms.expires else None] < 1
        ).any(),
        "only some of the customers wait": (terms.staying < 1).any(),
        "costs change with the age of stock that never expires": terms.ages > 1 and not terms.expires,
    }
    return next((text for text, applies in obstacles.items() if applies), "")


def optimum(setting: Setting, simple: SimpleRule, report: Callable[[float], None]) -> Optimum | None:
    """The optimal policy, or None if value iteration would not be quick. A good (s, S) rule gives the first bounds."""
    effort = Effort(_EFFORT, report)
    bounds = _first_bounds(setting, *simple)
    best, bound = None, -inf
    with suppress(TooLargeError):
        while bounds.position + bounds.backlog <= _MOST_UNITS:
            stated = _without_needless_life(setting, bounds)
            iteration = ValueIteration(stated, bounds, effort, may_go_by_position=stated is setting)
            solved, penalties = _meeting_targets(iteration)
            best = iteration, solved
            if max(solved.at_bounds) > CLEAR:
                bounds = _widened(setting, bounds, solved)
                continue
            if penalties is None:
                break
            proof = OptimalityTest(setting, iteration, penalties)
            needed = proof.bounds_needed(solved.is_visited, _MOST_UNITS)
            has_every_order = bounds.order >= min(needed.order, bounds.position + bounds.backlog)
            if has_every_order and proof.holds():
                bound = _lagrangian_bound(setting, iteration.least + iteration.noise, penalties)
                break
            bounds = _for_the_proof(bounds, needed, has_failed=has_every_order)
    return best and _as_optimum(setting, simple, *best, bound)


def _lagrangian_bound(setting: Setting, average: float, penalties: dict[str, float]) -> float:
    allowed = setting.goal.allowances(setting.demand.mean)
    return average - setting.greatest_discount - sum(rate * allowed[name] for name, rate in penalties.items())


def _for_the_proof(bounds: Bounds, needed: Bounds, *, has_failed: bool) -> Bounds:
    is_as_needed = bounds.position >= needed.position and bounds.backlog >= needed.backlog
    growth = _AFTER_A_FAILED_PROOF if has_failed and is_as_needed else 1
    position = max(ceil(growth * bounds.position), needed.position)
    backlog = max(ceil(growth * bounds.backlog), needed.backlog)
    return Bounds(position, min(position + backlog, needed.order), backlog)


def _as_optimum(
    setting: Setting, simple: SimpleRule, iteration: ValueIteration, solved: Solved, bound: float
) -> Optimum:
    terms, stated = setting.terms, iteration.setting.terms
    factors = key_factors(1 + stated.ages + terms.lead)
    factors = np.insert(factors, 1, np.full(terms.ages - stated.ages, factors[1]))  # All ages may count as one,
    if stated.lead < terms.lead:
        factors[2:] = factors[1]  # and the open orders too.
    keys = np.concatenate([phase.keys + factors[:1] * np.uint64(at) for at, phase in enumerate(iteration.phases)])
    by_key = np.argsort(keys)
    orders = np.concatenate(solved.orders)[by_key]
    rule = up_to_rule(setting, *simple)._replace(keys=keys[by_key], orders=orders, factors=factors)
    tables = []
    for phase, own, is_seen in zip(iteration.phases, solved.orders, solved.is_visited, strict=True):
        rows = phase.rows()
        is_sound = is_seen | ~_is_distorted(iteration, phase, rows, own, solved.greatest_order)
        tables.append(OrderTable(terms, rows[is_sound], own[is_sound]))
    return Optimum(rule, tables, solved.rates, bound, iteration.bounds, max(solved.at_bounds))


def _is_distorted(
    iteration: ValueIteration, phase: PeriodModel, rows: np.ndarray, orders: np.ndarray, usual: float
) -> np.ndarray:
    """Whether a bound may have changed each decision's order."""
    setting, terms, bounds = iteration.setting, iteration.setting.terms, iteration.bounds
    is_distorted = np.logical_or(*iteration.held_back(phase, orders))
    if terms.expires and terms.lead:  # Units that expire before the order comes crowd it and the next ones out.
        wanted = np.where(orders > 0, orders + terms.lead * (setting.demand.means.max() + terms.pack), usual)
        is_distorted |= rows[:, -terms.lead :].any(axis=1) & (phase.positions + wanted > bounds.position)
    if bounds.backlog and terms.lead:  # Backorders may be dropped before it comes.
        net_stock = rows[:, -terms.ages :].sum(axis=1)
        is_distorted |= net_stock < terms.lead * setting.demand.means.max() + _TAIL * setting.spread - bounds.backlog
    return is_distorted


def _first_bounds(setting: Setting, reorder_point: float, level: float) -> Bounds:
    """The first bounds on the states.

    There is room for the largest discount, since a policy that stops short of it would show no wish for more.
    """
    terms, demand = setting.terms, setting.demand
    step = max(terms.least_order, min(terms.prices[-1, 0], terms.greatest_order) + terms.pack - 1)
    review = int(setting.review.max())
    usual_sales = review * demand.means.max() + 2 * sqrt(review * demand.variances.max())
    planned_backlog, reorder_point = max(-reorder_point, 0), max(reorder_point, 0)
    lasting = setting.cycle * demand.mean - planned_backlog
    level = max(level, reorder_point + step, lasting + (terms.lead + 1) * demand.mean / 2)
    position = ceil(level + 2 * terms.pack + setting.spread / 2)
    if len(terms.staying):
        covered = (terms.lead + review + 1) * demand.means.max()
        backlog = ceil(max(planned_backlog, step) + covered + (_TAIL + 1) * setting.spread)
        return Bounds(position, position + backlog, backlog)
    return Bounds(position, min(ceil(level - reorder_point + usual_sales + terms.pack), position), 0)


def _widened(setting: Setting, bounds: Bounds, solved: Solved) -> Bounds:
    """The more often a bound was met, the more it grows. The bound on the order follows those that were placed."""
    pack = int(setting.terms.pack)

    def grown(bound: float, share: float) -> int:
        growth = 0.3 if share > _OFTEN else 0.15
        return int(bound) + (max(ceil(growth * bound), 2 * pack) if share > CLEAR else 0)

    at_position, at_order, at_backlog = solved.at_bounds
    position, backlog = grown(bounds.position, at_position), grown(bounds.backlog, at_backlog)
    if backlog:
        return Bounds(position, position + backlog, backlog)
    if at_order > CLEAR:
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


def _meeting_targets(iteration: ValueIteration) -> tuple[Solved, dict[str, float] | None]:
    """The policy, and the penalties of the iteration's last solution, which are None if the targets are not met."""
    setting = iteration.setting
    penalties: dict[str, float] = {}
    solved = iteration.solve(penalties)
    allowed = setting.goal.allowances(setting.demand.mean)
    for count in allowed:
        if solved.rates[count] > allowed[count]:
            solved, penalties[count] = _least_penalty(iteration, solved, penalties, count, allowed)
    is_met = all(solved.rates[count] <= most * (1 + GAP) for count, most in allowed.items())
    return solved, penalties if is_met else None


def _least_penalty(
    iteration: ValueIteration, failing: Solved, others: dict[str, float], count: str, allowed: dict[str, float]
) -> tuple[Solved, float]:
    """Raise the penalty until the target is met. Then try the penalty at which the nearest policies on either side of
    the target tie, until none lies between them. Returns the one that meets it, and the last penalty."""
    setting = iteration.setting

    def cost(solved: Solved) -> float:
        return float(setting.criterion(solved.rates) + sum(rate * solved.rates[name] for name, rate in others.items()))

    terms, mean = setting.terms, setting.demand.mean
    for_a_unit = (
        terms.unit_cost + terms.by_age[:2, 0].max() * (2 + setting.cycle) + terms.order_cost / (setting.cycle * mean)
    )
    penalty = (for_a_unit or 1.0) * (1 if count == "short" else setting.spread)
    for _ in range(_DOUBLINGS):
        penalty *= 2
        meeting = iteration.solve(others | {count: penalty})
        if meeting.rates[count] <= allowed[count]:
            break
        failing = meeting
    else:
        return failing, penalty
    while True:
        penalty = max((cost(meeting) - cost(failing)) / (failing.rates[count] - meeting.rates[count]), 0)
        between = iteration.solve(others | {count: penalty})
        margin = GAP * allowed[count]
        if not meeting.rates[count] + margin < between.rates[count] < failing.rates[count] - margin:
            return meeting, penalty
        meeting, failing = (between, failing) if between.rates[count] <= allowed[count] else (meeting, between)
