"""A `Rule` applied to many paths, for one period or for a whole run."""

from typing import Any, NamedTuple

import numpy as np

from ...runtime.compiling import compiled, compiled_part
from ..model.period_terms import OWNED_SURVIVAL, PeriodTerms
from ..model.rules import LATEST_ORDER, POSITION, PROJECTED, SIZE, TRIGGER, Rule
from .periods import DUST, Paths, deliver, place, sell, shift_ages


class Beliefs(NamedTuple):
    """What a rule knows of each phase. `features` is room for its measures."""

    means: np.ndarray
    variances: np.ndarray
    can_deliver: np.ndarray
    features: np.ndarray


@compiled
def measure(terms: PeriodTerms, beliefs: Beliefs, paths: Paths, phase: int, softness: float) -> int:
    """Fill the features, with the projected stock only if `softness` is above 0. Returns their number."""
    position, latest = beliefs.features[POSITION], beliefs.features[LATEST_ORDER]
    count = len(position)
    for path in range(count):
        position[path] = paths.on_hand[path]
        latest[path] = paths.on_order[terms.lead - 1, path] if terms.lead > 1 else 0.0
    for ahead in range(1, len(paths.on_order)):
        for path in range(count):
            position[path] += paths.on_order[ahead, path]
    for wait in range(len(paths.backlog)):
        for path in range(count):
            position[path] -= paths.backlog[wait, path]
    return PROJECTED + (_project(terms, beliefs, paths, phase, softness) if softness > 0 else 0)


@compiled_part
def _project(terms: PeriodTerms, beliefs: Beliefs, paths: Paths, phase: int, softness: float) -> int:
    """The stock by age that is expected to be left when an order arrives. Returns how many ages may hold any."""
    lots, ages, phases = beliefs.features[PROJECTED:], paths.ages[0], len(beliefs.means)
    for age in range(min(ages + terms.lead, len(lots))):
        for path in range(lots.shape[1]):
            lots[age, path] = paths.lots[age, path]
    variance = 0.0
    for ahead in range(terms.lead):
        mean, share = beliefs.means[(phase + ahead) % phases], terms.freshest_share
        variance += beliefs.variances[(phase + ahead) % phases]
        blur = softness * variance / np.sqrt(ahead + 1)
        if share < 1:
            _sell_on_average(lots, paths, (1 - share) * mean, (1 - share) * blur, ages - 1, np.int64(-1))
        if share > 0:
            _sell_on_average(lots, paths, share * mean, share * blur, np.int64(0), ages)
        for age in range(ages):
            if terms.by_age[OWNED_SURVIVAL, age] < 1:
                for path in range(lots.shape[1]):
                    lots[age, path] *= terms.by_age[OWNED_SURVIVAL, age]
        ages = shift_ages(lots, ages)
        for path in range(lots.shape[1]):
            lots[0, path] += paths.on_order[ahead + 1, path]
    return ages


@compiled_part
def _sell_on_average(lots: np.ndarray, paths: Paths, mean: float, blur: float, first: Any, end: Any) -> None:
    """Of the stock y in the lots so far, (y − μ + √((y − μ)² + σ²))/2 is left, which is Scarf's bound on the mean."""
    held, left_before = paths.scratch[0], paths.scratch[1]
    for path in range(len(held)):
        held[path] = -mean
        left_before[path] = (np.sqrt(mean * mean + blur) - mean) / 2
    for age in range(first, end, 1 if end > first else -1):
        lot = lots[age]
        for path in range(len(held)):
            held[path] += lot[path]
            left = (held[path] + np.sqrt(held[path] * held[path] + blur)) / 2
            lot[path] = left - left_before[path]
            left_before[path] = left


@compiled
def admissible(wanted: float, least: float, step: float, most: float) -> float:
    """The least order that holds so much, or else the greatest."""
    order = max(wanted, least)
    if step > 0:
        order = step * np.ceil(order / step - DUST)
    return min(order, most) if wanted > 0 else 0.0


@compiled
def order_by_levels(
    terms: PeriodTerms, rule: Rule, beliefs: Beliefs, paths: Paths, phase: int, orders: np.ndarray
) -> None:
    count = len(orders)
    if not beliefs.can_deliver[(phase + terms.lead) % len(beliefs.can_deliver)]:
        for path in range(count):
            orders[path] = 0.0
        return
    features = measure(terms, beliefs, paths, phase, rule.softness)
    wanted, slack = paths.scratch[0], paths.scratch[1]
    dust = DUST * beliefs.means[phase]
    for path in range(count):
        wanted[path] = rule.levels[SIZE, phase]
        slack[path] = rule.levels[TRIGGER, phase] + dust
    for feature in range(features):
        values, for_size, for_trigger = (
            beliefs.features[feature],
            rule.weights[SIZE, feature],
            rule.weights[TRIGGER, feature],
        )
        for path in range(count):
            wanted[path] -= for_size * values[path]
            slack[path] -= for_trigger * values[path]
    for path in range(count):
        order = admissible(wanted[path], rule.least, rule.step, rule.most)
        orders[path] = order if slack[path] >= 0 and wanted[path] > dust else 0.0


@compiled
def decide(terms: PeriodTerms, rule: Rule, beliefs: Beliefs, paths: Paths, phase: int, orders: np.ndarray) -> None:
    """Fill in the orders. A rule's table, if it has one, outranks its levels."""
    order_by_levels(terms, rule, beliefs, paths, phase, orders)
    if len(rule.keys) and beliefs.can_deliver[(phase + terms.lead) % len(beliefs.can_deliver)]:
        _look_up(terms, rule, paths, phase, orders)


@compiled_part
def _look_up(terms: PeriodTerms, rule: Rule, paths: Paths, phase: int, orders: np.ndarray) -> None:
    factors, ages = rule.factors, len(paths.lots)
    for path in range(len(orders)):
        key = factors[0] * np.uint64(phase)
        for wait in range(len(paths.backlog)):
            key -= factors[1] * np.uint64(paths.backlog[wait, path] + 0.5)
        for age in range(paths.ages[0]):
            key += factors[1 + age] * np.uint64(paths.lots[age, path] + 0.5)
        for ahead in range(1, terms.lead):
            key += factors[ages + ahead] * np.uint64(paths.on_order[ahead, path] + 0.5)
        low, high = 0, len(rule.keys) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if rule.keys[middle] < key else (low, middle)
        if rule.keys[low] == key:
            orders[path] = rule.orders[low]


@compiled
def play(
    terms: PeriodTerms, rule: Rule, beliefs: Beliefs, paths: Paths, demand: np.ndarray, freshest: np.ndarray
) -> None:
    """Follow the rule through the periods of `demand`, from the first phase."""
    orders = paths.scratch[2]
    for step in range(len(demand)):
        if terms.lead > 0:
            deliver(terms, paths)
        decide(terms, rule, beliefs, paths, step % len(beliefs.means), orders)
        place(terms, paths, orders)
        sell(terms, paths, demand[step], freshest[step])
