"""The base rule that suits an item, found in the steady state of a flat demand."""

from math import ceil, exp, log
from typing import NamedTuple

import numpy as np

from ...policies.model.goal import Goal
from ...policies.model.setting import cycle_of
from ...policies.model.terms import Terms
from ...policies.simulator.periods import TOTALS, avoidable_rates, new_paths
from .outlooks import Outlook
from .rollouts import BY_THE_RULE, BaseRule, Rollouts, reach, tapered

LONGEST_CYCLE = 60  # periods that are looked ahead for one order
_STEP = 0.2  # of the logarithm of a mean or a variance, within which one base rule serves
_PERIODS, _PATHS = 40, 64
_SAFETIES = np.array([-1.5, -0.5, 0.3, 1.0, 1.7, 2.5, 3.5])


class Steady(NamedTuple):
    """A flat demand, in steps, so that the days of a back-test can share a base rule."""

    mean: float
    variance: float
    is_whole: bool

    @classmethod
    def near(cls, mean: float, variance: float, is_whole: bool) -> "Steady":
        stepped = _stepped(mean)
        return cls(stepped, stepped * _stepped(max(variance / mean, 1e-6 * mean)), is_whole)


class Tuned(NamedTuple):
    """`rates` are the avoidable costs of the totals. A service target that binds has its counter in `counted`."""

    rule: BaseRule
    cycle: float
    rates: np.ndarray
    counted: int | None


def _stepped(value: float) -> float:
    return exp(_STEP * round(log(value) / _STEP))


def tuned_base_rule(terms: Terms, goal: Goal, steady: Steady, delivery_pattern: np.ndarray) -> Tuned:
    """The safety factor and the length of an order are searched in turn."""
    review = len(delivery_pattern) / delivery_pattern.sum()
    cycle = min(max(cycle_of(terms, steady.mean), review), LONGEST_CYCLE)
    warm_up = terms.lead + ceil(2 * cycle) + (min(terms.ages, 10) if terms.expires else 3)
    counted = len(delivery_pattern) * ceil(max(_PERIODS, 4 * cycle) / len(delivery_pattern))
    periods = warm_up + counted
    count = reach(terms, periods, cycle)
    outlook = Outlook(np.full(count, steady.mean), np.full(count, steady.variance), 0.0, steady.is_whole)
    paths = _PATHS * (4 if goal.targets else 1) // (2 if cycle > 15 else 1)
    rollouts = Rollouts(terms, outlook, np.resize(delivery_pattern, count), new_paths(terms, 1), periods, paths)
    stops = (tapered(periods, cycle) - np.append(tapered(warm_up, cycle), np.zeros(counted))) / counted
    rates = avoidable_rates(terms, terms.unit_cost, is_loss_free=True)
    allowed = {TOTALS.index(name): most for name, most in goal.allowances(steady.mean).items()}

    def at_best_safety(extra_periods: float, safeties: np.ndarray) -> tuple[tuple[bool, float], BaseRule, int | None]:
        """The least safety that meets the targets is interpolated, and so is its cost."""
        totals = rollouts.totals([BaseRule(each, extra_periods) for each in safeties], [BY_THE_RULE], stops)
        costs, binding = totals @ rates, None
        safety, is_missed = safeties[costs.argmin()], False
        for counter, most in allowed.items():
            failures = np.log(np.minimum.accumulate(totals[:, counter]).clip(1e-3 * most))
            needed = np.interp(-log(most), -failures, safeties)
            is_missed |= failures[-1] > log(most)
            if needed >= safety:
                safety, binding = needed, counter
        return (is_missed, float(np.interp(safety, safeties, costs))), BaseRule(float(safety), extra_periods), binding

    extra = max(cycle - review, 0) if terms.order_cost or len(terms.prices) > 1 else 0.0
    found = [at_best_safety(extra, _SAFETIES)]
    for other in _other_lengths(terms, steady.mean, extra, review):
        near = found[0][1].safety + np.array([-0.6, 0, 0.6] if not allowed else [-1.2, -0.5, 0, 0.5, 1.2])
        found.append(at_best_safety(other, near))
    best = min(found, key=lambda each: each[0])[1]
    _, best, binding = at_best_safety(best.extra_periods, best.safety + np.array([-0.35, 0, 0.35]))

    usual_order = max((review + best.extra_periods) * steady.mean, terms.least_order)
    usual_cost = terms.prices[terms.prices[:, 0].searchsorted(usual_order * 1.05, side="right") - 1, 1]
    cycle = min(max(usual_order / steady.mean, review), terms.ages if terms.expires else np.inf, LONGEST_CYCLE)
    return Tuned(best, cycle, avoidable_rates(terms, usual_cost, is_loss_free=bool(goal.targets)), binding)


def _other_lengths(terms: Terms, mean: float, extra: float, review: float) -> set[float]:
    """Orders that last longer can save the order cost, earn a discount, or let old stock sell where LIFO buries it."""
    if not (terms.order_cost or len(terms.prices) > 1 or (terms.freshest_share and terms.ages > 1)):
        return set()
    lengths = {0.0, 0.6 * extra, 1.4 * extra, 1.0, *(terms.prices[1:, 0] / mean).tolist()}
    most = min(terms.ages - review + 0.5 if terms.expires else np.inf, LONGEST_CYCLE)
    return {length for length in lengths if length <= most and abs(length - extra) > 0.2}
