"""The (s, S) rule that comes nearest to a policy, for those who order by hand."""

import numpy as np

from ..model.rules import NO_ORDERS, Rule, SimpleRule, up_to_rule
from ..model.setting import Setting
from ..simulator.periods import Paths
from ..simulator.simulator import Simulator
from .simple_rule import COMPARED, best_of, best_simple_rules

_PATHS = 128


def nearest_simple_rule(setting: Setting, rule: Rule, seed: int) -> tuple[SimpleRule, float]:
    """The best (s, S) rule, and how much more it costs in a period. The one that the rule resembles is tried too."""
    random = np.random.default_rng([seed, 2])
    simulator = Simulator(setting, _PATHS)
    simple = [_resembled(simulator, rule, random), best_simple_rules(setting, random, periods=500)[1][0]]
    rates = simulator.trials(
        [*(up_to_rule(setting, *each) for each in simple), rule],
        simulator.sample(random, simulator.affordable(*COMPARED)),
    )
    *costs, own = setting.criterion(rates)
    best = best_of(setting, rates, np.array(costs))
    if costs[0] == own:
        best = 0
    return simple[best], max(float(costs[best] - own), 0.0)


def _resembled(simulator: Simulator, rule: Rule, random: np.random.Generator) -> SimpleRule:
    """The reorder point is the position below which it orders as often as it does, and the level is its usual one."""
    positions, orders = [], []

    def record(paths: Paths, phase: int) -> np.ndarray:
        orders.append(simulator.orders(rule, paths, phase))
        positions.append(paths.on_hand + paths.on_order.sum(axis=0) - paths.backlog.sum(axis=0))
        return orders[-1]

    draws = simulator.sample(random, 100)
    simulator.play(record, simulator.warmed_up(rule, draws), draws)
    position, order = np.concatenate(positions), np.concatenate(orders)
    if not order.any():
        return NO_ORDERS
    level = np.quantile((position + order)[order > 0], 0.5, method="lower")
    point = min(np.sort(position)[np.count_nonzero(order) - 1], level - simulator.setting.terms.least_order)
    return SimpleRule(float(point), float(level))
