"""The best (s, S) rule, by a search on one set of random demands."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np

from ..model.rules import NO_ORDERS, SimpleRule, up_to_rule
from ..model.setting import Rates, Setting
from ..simulator.simulator import Simulator
from .order_sizes import promising_orders

COMPARED = 5_000, 0.1  # periods on each path over which the last candidates are compared, and the most seconds
_BY_CHANCE = 0.02  # of the failures that a target allows, which chance in that comparison may add
_DOUBT = 0.1  # of a simulated cost: another size of order is tried even if it promises to be so much dearer
_PERIODS = 120  # on each path
_SECONDS = 0.002  # for the shortest trial
_Score = tuple[float, float]  # by how much a rule misses the targets, which counts first, and its criterion
_FINEST = 0.04  # of the demand's spread: the last step of a search


def best_simple_rules(
    setting: Setting, random: np.random.Generator, periods: int = _PERIODS
) -> tuple[Setting, list[SimpleRule]]:
    """Rules around the size of order that proves best, and the setting with that as its usual order."""
    found, least = [], inf
    for size in promising_orders(setting.terms, setting.demand.mean):
        if size.cost - setting.greatest_discount < least + _DOUBT * abs(least + setting.greatest_discount):
            own = replace(setting, usual_order=size.order, usual_backlog=size.backlog)
            rules, (missed, cost) = _simple_rules(own, random, periods)
            found.append((own, rules))
            least = least if missed else min(least, cost)
    if len(found) == 1:
        return found[0]
    simulator = Simulator.within(max((own for own, _ in found), key=lambda own: own.cycle), 5 * _SECONDS)
    draws = simulator.sample(random, simulator.affordable(*COMPARED))
    rates = simulator.trials([up_to_rule(setting, *rules[0]) for _, rules in found], draws)
    return found[best_of(setting, rates, setting.criterion(rates))]


def best_of(setting: Setting, rates: Rates, costs: np.ndarray) -> int:
    """The cheapest of some trials that meets the targets, as far as chance lets one tell, or else the nearest."""
    allowed = min((1 - target for target in setting.goal.targets.values()), default=0)
    return int(np.lexsort((costs, np.maximum(setting.missed(rates)[: len(costs)], _BY_CHANCE * allowed)))[0])


def _simple_rules(setting: Setting, random: np.random.Generator, periods: int) -> tuple[list[SimpleRule], _Score]:
    """The best one, and then the best at each other distance S − s that was tried, from the cheapest up, and its score.

    For each distance, the reorder point is searched in turn.
    """
    terms, simulator = setting.terms, Simulator.within(setting, _SECONDS)
    draws = simulator.sample(random, simulator.affordable(periods, 5 * _SECONDS))
    unit = _FINEST * setting.spread
    unit = max(1, round(unit)) if setting.demand.is_whole else unit
    lowest = -inf if len(terms.staying) else 0
    usual_order = setting.cycle * setting.demand.mean
    start = round(
        ((terms.lead + setting.review.max() / 2) * setting.demand.mean + setting.spread - setting.usual_backlog) / unit
    )
    found: dict[SimpleRule, _Score] = {}

    def score(rule: SimpleRule) -> _Score:
        rates = simulator.trials([up_to_rule(setting, *rule)], draws)
        return setting.missed(rates).item(), setting.criterion(rates).item()

    @cache
    def at_distance(distance: int) -> _Score:
        nonlocal start

        def rule(point: int) -> SimpleRule:
            return SimpleRule(float(point * unit), float((point + distance) * unit))

        start, least = _descend(lambda point: score(rule(point)), start, round(setting.spread / unit / 2), lowest)
        found[rule(start)] = least
        return least

    shortest = max(1, int(terms.least_order / unit))  # A distance below the least order changes nothing.
    sizes = [
        usual_order / 2,
        usual_order,
        2 * usual_order,
        *(least for least in terms.prices[1:, 0] if least < 2 * usual_order),
    ]
    distance = min(sorted({shortest, *(max(shortest, round(size / unit)) for size in sizes)}), key=at_distance)
    _descend(at_distance, distance, round(usual_order / unit / 4), shortest)
    if not len(terms.staying):
        found[NO_ORDERS] = score(NO_ORDERS)
    return sorted(found, key=found.__getitem__), min(found.values())


def _descend(score: Callable[[int], _Score], start: int, step: int, lowest: float) -> tuple[int, _Score]:
    """A pattern search on the whole numbers: the step doubles after each gain, and halves otherwise."""
    score, step = cache(score), max(step, 1)
    for _ in range(200):  # A score may fall for ever.
        neighbours = (start - step, start + step)
        better = next((point for point in neighbours if point >= lowest and score(point) < score(start)), None)
        if better is not None:
            start, step = better, step + (step + 1) // 2
        elif step == 1:
            break
        else:
            step //= 2
    return start, score(start)
