"""The best (s, S) rule, by a search on one set of random demands."""

from collections.abc import Callable
from functools import cache
from math import inf

import numpy as np

from ..checks.simulator import Simulator
from ..model.rules import NO_ORDERS, SimpleRule, up_to_rule
from ..model.setting import Setting

_PERIODS = 120  # on each path
_SECONDS = 0.002  # for the shortest trial
_Score = tuple[float, float]  # by how much a rule misses the targets, which counts first, and its criterion
_FINEST = 0.04  # of the demand's spread: the last step of a search


def simple_rules(setting: Setting, random: np.random.Generator, periods: int = _PERIODS) -> list[SimpleRule]:
    """The best one, and then the best at each other distance S − s that was tried, from the cheapest up.

    For each distance, the reorder point is searched in turn.
    """
    terms, simulator = setting.terms, Simulator.within(setting, _SECONDS)
    draws = simulator.sample(random, simulator.affordable(periods, 5 * _SECONDS))
    unit = _FINEST * setting.spread
    unit = max(1, round(unit)) if setting.demand.is_whole else unit
    lowest = -inf if len(terms.staying) else 0
    usual_order = setting.cycle * setting.demand.mean
    start = round(((terms.lead + setting.review.max() / 2) * setting.demand.mean + setting.spread) / unit)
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
    sizes = [usual_order / 2, usual_order, 2 * usual_order, *terms.prices[1:, 0]]
    distance = min(sorted({shortest, *(max(shortest, round(size / unit)) for size in sizes)}), key=at_distance)
    _descend(at_distance, distance, round(usual_order / unit / 4), shortest)
    if not len(terms.staying):
        found[NO_ORDERS] = score(NO_ORDERS)
    return sorted(found, key=found.__getitem__)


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
