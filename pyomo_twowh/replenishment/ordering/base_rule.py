"""The base rule that suits an item, found in the steady state of a flat demand."""

from collections.abc import Iterator
from math import ceil, exp, inf, log
from typing import NamedTuple

import numpy as np

from ...policies.model.goal import Goal
from ...policies.model.period_terms import PeriodTerms
from ...policies.model.setting import LONGEST_CYCLE
from ...policies.search.order_sizes import promising_orders
from ...policies.simulator.periods import TOTALS, avoidable_rates, new_paths
from .outlooks import Outlook
from .rollouts import BY_THE_RULE, BaseRule, Rollouts, reach, tapered

_STEP = 0.2  # of the logarithm of a mean or a variance, within which one base rule serves
_STEP_WITH_A_RENT = 0.04  # A little more demand can make it pay to rent.
_PERIODS, _CYCLES = 40, 3  # the fewest of each over which a rule is tried
_PATH_PERIODS, _FEWEST_PATHS, _MOST_PATHS = 4_000, 8, 64
_DOUBT = 0.1  # of the best cost so far: another size of order is tried even if it promises to be so much dearer
_ORDERED, _PURCHASE = map(TOTALS.index, ("ordered", "purchase"))
_SAFETIES = np.array([-1.5, -0.5, 0.3, 1.0, 1.7, 2.5, 3.5])


class Steady(NamedTuple):
    """A flat demand, in steps, so that the days of a back-test can share a base rule."""

    mean: float
    variance: float
    is_whole: bool

    @classmethod
    def near(cls, mean: float, variance: float, is_whole: bool, terms: PeriodTerms) -> "Steady":
        step = _STEP_WITH_A_RENT if terms.rent else _STEP
        stepped = _stepped(mean, step)
        return cls(stepped, stepped * _stepped(max(variance / mean, 1e-6 * mean), _STEP), is_whole)


class Tuned(NamedTuple):
    """An item's tuned base rule.

    `rates` are the avoidable costs of the totals. A service target that binds has its counter in `counted`.
    """

    rule: BaseRule
    cycle: float
    rates: np.ndarray
    counted: int | None


def _stepped(value: float, step: float) -> float:
    return exp(step * round(log(value) / step))


class _Trial(NamedTuple):
    """The trial of a rule at its best safety. Trials are ranked by their first two fields."""

    misses_target: bool
    cost: float
    rule: BaseRule
    counted: int | None
    totals: np.ndarray


def tuned_base_rule(terms: PeriodTerms, goal: Goal, steady: Steady, delivery_pattern: np.ndarray) -> Tuned:
    """From each size of order that would be good under a certain demand, as for a policy, the safety factor and the
    length of an order are searched in turn."""
    state = _SteadyState(terms, goal, steady, delivery_pattern)
    discount = (terms.unit_cost - terms.prices[-1, 1]) * steady.mean
    found: list[_Trial] = []
    for promised, rule in _promising_rules(terms, steady.mean, state.review):
        least = min((each.cost + discount for each in found if not each.misses_target), default=inf)
        if promised < least + _DOUBT * abs(least):
            found.append(state.at_best_safety(rule, _SAFETIES))
    start = min(found, key=lambda each: each[:2]).rule
    near = start.safety + np.array([-1.2, -0.5, 0, 0.5, 1.2] if goal.targets else [-0.6, 0, 0.6])
    for length in _other_lengths(terms, start.extra_periods, state.review):
        backlog = start.backlog * (length + state.review) / (start.extra_periods + state.review)
        found.append(state.at_best_safety(start._replace(extra_periods=length, backlog=backlog), near))
    rule = min(found, key=lambda each: each[:2]).rule
    best = state.at_best_safety(rule, rule.safety + np.array([-0.35, 0, 0.35]))

    ordered = best.totals[_ORDERED]
    usual_cost = best.totals[_PURCHASE] / ordered if ordered > 0 and len(terms.prices) > 1 else terms.unit_cost
    rates = avoidable_rates(terms, usual_cost, is_loss_free=bool(goal.targets))
    return Tuned(best.rule, state.cycle_of(best.rule), rates, best.counted)


class _SteadyState:
    def __init__(self, terms: PeriodTerms, goal: Goal, steady: Steady, delivery_pattern: np.ndarray) -> None:
        self._terms, self._steady, self._pattern = terms, steady, delivery_pattern
        self.review = len(delivery_pattern) / delivery_pattern.sum()
        self._rates = avoidable_rates(terms, terms.unit_cost, is_loss_free=True)
        self._allowed = {TOTALS.index(name): most for name, most in goal.allowances(steady.mean).items()}
        self._rollouts: dict[int, Rollouts] = {}

    def cycle_of(self, rule: BaseRule) -> float:
        """The periods between two of its orders."""
        terms, (mean, variance, _) = self._terms, self._steady
        room = rule.ceiling + rule.backlog - max(rule.safety, 0) * variance**0.5
        order = max(min((self.review + rule.extra_periods) * mean, room), terms.least_order, rule.least)
        longest = terms.ages + rule.backlog / mean if terms.expires else inf
        return max(min(order / mean, longest, LONGEST_CYCLE), self.review)

    def at_best_safety(self, rule: BaseRule, safeties: np.ndarray) -> _Trial:
        """The least safety that meets the targets is interpolated, and so is its cost."""
        rollouts, stops = self._laid_out(self.cycle_of(rule))
        totals = rollouts.totals(rule, safeties.tolist(), [BY_THE_RULE], stops).mean(axis=2)
        costs, binding = totals @ self._rates, None
        # With packs, several factors give the same orders. The middle one still does when the demand is a little off.
        safety, is_missed = np.median(safeties[costs == costs.min()]), False
        for counter, most in self._allowed.items():
            failures = np.log(np.minimum.accumulate(totals[:, counter]).clip(1e-3 * most))
            needed = np.interp(-log(most), -failures, safeties)
            is_missed |= failures[-1] > log(most)
            if needed >= safety:
                safety, binding = needed, counter
        cost, nearest = float(np.interp(safety, safeties, costs)), abs(safeties - safety).argmin()
        return _Trial(is_missed, cost, rule._replace(safety=float(safety)), binding, totals[nearest])

    def _laid_out(self, cycle: float) -> tuple[Rollouts, np.ndarray]:
        """The rollouts, and the stops that give the totals of one period after a warm-up."""
        terms, pattern = self._terms, self._pattern
        warm_up = terms.lead + ceil(min(2 * cycle, cycle + _PERIODS)) + (min(terms.ages, 10) if terms.expires else 3)
        counted = len(pattern) * ceil(max(_PERIODS, _CYCLES * cycle) / len(pattern))
        stops = (tapered(warm_up + counted, cycle) - np.append(tapered(warm_up, cycle), np.zeros(counted))) / counted
        periods = max([2 ** ceil(np.log2(len(stops))), *self._rollouts])  # Rules are compared on the same demand.
        if periods not in self._rollouts:
            count, (mean, variance, is_whole) = reach(terms, periods, cycle), self._steady
            outlook = Outlook(np.full(count, mean), np.full(count, variance), 0.0, is_whole)
            paths = int(np.clip(2 ** round(np.log2(_PATH_PERIODS / periods)), _FEWEST_PATHS, _MOST_PATHS))
            paths *= 4 if self._allowed else 1
            start = new_paths(terms, 1)
            self._rollouts[periods] = Rollouts(terms, outlook, np.resize(pattern, count), start, periods, paths)
        return self._rollouts[periods], stops


def _is_worth_batching(terms: PeriodTerms) -> bool:
    return bool(terms.order_cost or terms.rent or len(terms.prices) > 1)


def _promising_rules(terms: PeriodTerms, mean: float, review: float) -> Iterator[tuple[float, BaseRule]]:
    """From the cheapest up, each with its cost under a certain demand."""
    if not _is_worth_batching(terms):
        yield 0.0, BaseRule(0, 0)
        return
    for cost, order, backlog in promising_orders(terms, mean):
        stays_in_owned = terms.rent and order - backlog <= terms.owned_capacity
        tier = terms.prices[terms.prices[:, 0].searchsorted(order, side="right") - 1]
        ceiling = terms.owned_capacity if stays_in_owned else inf
        yield cost, BaseRule(0, max(order / mean - review, 0), backlog, ceiling, float(tier[0]))


def _other_lengths(terms: PeriodTerms, extra: float, review: float) -> list[float]:
    """Orders that last longer can save the order cost, or let old stock sell where LIFO buries it."""
    if not (_is_worth_batching(terms) or (terms.freshest_share and terms.ages > 1)):
        return []
    lengths = {0.7 * extra, 1.3 * extra, *((0.0, 1.0) if extra < 3 * review else ())}
    most = min(terms.ages - review + 0.5 if terms.expires else inf, LONGEST_CYCLE)
    return sorted(length for length in lengths if length <= most and abs(length - extra) > 0.2)
