"""Playing the coming periods from today's stock: first some order, and then a simple rule, the base rule."""

from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from ...policies.model.period_terms import PeriodTerms
from ...policies.model.rules import POSITION, PROJECTED, SIZE, Rule
from ...policies.simulator.deciding import Beliefs, admissible, measure, order_by_levels
from ...policies.simulator.periods import TOTALS, Paths, deliver, new_paths, place, sell
from ...runtime.compiling import compiled, compiled_part
from .outlooks import Outlook
from .scenarios import demand_paths

BY_THE_RULE = -1.0  # in place of today's order
_SOFTNESS = 0.64


class BaseRule(NamedTuple):
    """The reorder point lies `safety` standard deviations above the demand until the next possible delivery. An order
    brings the stock up to that, and to the demand of `extra_periods` more.

    Both are lower by the planned `backlog`. The stock on arrival keeps under the `ceiling`, so that nothing is rented,
    and an order has at `least` so many units, which earn a discount. The safety stock is at least the `floor`.
    """

    safety: float
    extra_periods: float
    backlog: float = 0.0
    ceiling: float = inf
    least: float = 0.0
    floor: float = -inf


class Rollouts:
    """The rollouts of one item over so many `periods`.

    The outlook and `can_deliver` must reach some way beyond them.
    """

    def __init__(
        self, terms: PeriodTerms, outlook: Outlook, can_deliver: np.ndarray, start: Paths, periods: int, paths: int
    ) -> None:
        self.terms, self.start = terms, start
        self.demand, self.freshest = demand_paths(outlook, periods, paths, terms.freshest_share)
        self.paths = new_paths(terms, paths, len(start.on_order))
        self.beliefs = Beliefs(outlook.means, outlook.variances, can_deliver, np.zeros((PROJECTED + terms.ages, paths)))

        count = len(can_deliver)
        today = np.arange(periods)
        arrival = today + terms.lead
        chances = np.append(np.flatnonzero(can_deliver), count)
        self.next_arrival = chances[chances.searchsorted(arrival, side="right")]
        self._means, variances = (np.append(0, each.cumsum()) for each in (outlook.means, outlook.variances))
        # With backorders the rule goes by the inventory position. Otherwise it projects the stock to the arrival.
        has_backorders = bool(len(terms.staying))
        self._lasts_until = self.next_arrival
        if terms.expires and not has_backorders:
            self._lasts_until = np.minimum(self.next_arrival, arrival + terms.ages)
        self._sold_on_the_way = (self._means[arrival] - self._means[today]) * has_backorders
        self._covered = self._means[self._lasts_until] - self._means[arrival] + self._sold_on_the_way
        on_the_way = (variances[arrival] - variances[today]) * (1 if has_backorders else 0.5)
        self.spread = np.maximum(
            np.sqrt(variances[self._lasts_until] - variances[arrival] + on_the_way), terms.pack / 4
        )
        weights = np.zeros((2, PROJECTED + terms.ages))
        weights[:, POSITION if has_backorders else slice(PROJECTED, None)] = 1
        softness = 0.0 if has_backorders else _SOFTNESS
        self._rule = Rule(
            np.zeros((2, periods)), weights, terms.least_order, terms.pack, terms.greatest_order, softness
        )

    def rule(self, base: BaseRule) -> Rule:
        return self._rule._replace(levels=self._levels(base, [base.safety])[0], least=max(self._rule.least, base.least))

    def _levels(self, base: BaseRule, safeties: Sequence[float]) -> np.ndarray:
        """The rule's levels, by safety factor, measure and period."""
        point = self._covered + np.maximum(np.outer(safeties, self.spread) - base.backlog, base.floor)
        until = np.interp(self._lasts_until + base.extra_periods, np.arange(len(self._means)), self._means)
        highest = base.ceiling + self._sold_on_the_way - max(self.terms.pack - 1, 0)  # Orders are rounded up to packs.
        return np.minimum(np.stack([point + until - self._means[self._lasts_until], point], axis=1), highest)

    def wanted(self, base: BaseRule) -> tuple[float, float]:
        """What the stock lacks of the base rule's level today, and how far it is above the reorder point."""
        paths, levels = self.restarted(), self._levels(base, [base.safety])[0, :, 0]
        deliver(self.terms, paths)
        features = measure(self.terms, self.beliefs, paths, 0, self._rule.softness)
        stock = self._rule.weights[SIZE, :features] @ self.beliefs.features[:features, 0]
        return float(levels[0] - stock), float(stock - levels[1])

    def demand_to_cover(self) -> float:
        """The mean demand from the arrival of today's order until the next one that is possible."""
        return float(self._covered[0] - self._sold_on_the_way[0])

    def stock_at_arrival(self) -> float:
        """The mean stock that today's order will find, with what else arrives then. A backlog counts as negative."""
        paths = self.restarted()
        for period in range(self.terms.lead):
            deliver(self.terms, paths)
            sell(self.terms, paths, self.demand[period], self.freshest[period])
        deliver(self.terms, paths)
        return float((paths.on_hand.sum() - paths.backlog.sum()) / len(paths.on_hand))

    def restarted(self) -> Paths:
        _restart(self.start, self.paths)
        return self.paths

    def admissible(self, wanted: float) -> float:
        return admissible(wanted, self.terms.least_order, self.terms.pack, self.terms.greatest_order)

    def totals(self, base: BaseRule, safeties: Sequence[float], orders: list[float], stops: np.ndarray) -> np.ndarray:
        """The totals after each period, weighted by `stops`. They go by trial, kind of total and path.

        There is a trial for each order, or else for each safety factor of the rule.
        """
        totals = np.zeros((max(len(safeties), len(orders)), len(TOTALS), len(self.paths.on_hand)))
        levels = self._levels(base, safeties)
        rule = self._rule._replace(least=max(self._rule.least, base.least))
        given = (self.start, self.paths, self.demand, self.freshest, stops)
        _roll_out(self.terms, rule, self.beliefs, levels, np.array(orders, dtype=float), *given, totals)
        return totals


def tapered(periods: int, cycle: float) -> np.ndarray:
    """Stops that are spread evenly over the last cycle, so that it does not matter where in a cycle a path ends."""
    stops = np.clip(cycle - np.arange(periods)[::-1], 0, 1) if cycle > 1 else np.arange(periods) == periods - 1
    return stops / stops.sum()


def reach(terms: PeriodTerms, periods: int, cycle: float) -> int:
    """How far the outlook must go for a rollout of so many periods."""
    return periods + terms.lead + 2 * ceil(cycle) + 8


@compiled
def _restart(start: Paths, paths: Paths) -> None:
    _copy(start.lots, paths.lots, max(start.ages[0], paths.ages[0]))
    _copy(start.on_order, paths.on_order, len(start.on_order))
    _copy(start.backlog, paths.backlog, len(start.backlog))
    for path in range(len(paths.on_hand)):
        paths.on_hand[path] = start.on_hand[0]
    for total in range(len(paths.totals)):
        for path in range(len(paths.on_hand)):
            paths.totals[total, path] = 0.0
    paths.ages[0] = start.ages[0]


@compiled_part
def _copy(one: np.ndarray, many: np.ndarray, rows: int) -> None:
    for row in range(rows):
        for path in range(many.shape[1]):
            many[row, path] = one[row, 0]


@compiled
def _roll_out(
    terms: PeriodTerms,
    rule: Rule,
    beliefs: Beliefs,
    levels: np.ndarray,
    first_orders: np.ndarray,
    start: Paths,
    paths: Paths,
    demand: np.ndarray,
    freshest: np.ndarray,
    stops: np.ndarray,
    totals: np.ndarray,
) -> None:
    orders = paths.scratch[2]
    for trial in range(len(totals)):
        for row in range(2):
            for period in range(len(demand)):
                rule.levels[row, period] = levels[trial % len(levels), row, period]
        first_order = first_orders[trial % len(first_orders)]
        _restart(start, paths)
        for period in range(len(stops)):
            deliver(terms, paths)
            if period == 0 and first_order != BY_THE_RULE:
                for path in range(len(orders)):
                    orders[path] = first_order
            else:
                order_by_levels(terms, rule, beliefs, paths, period, orders)
            place(terms, paths, orders)
            sell(terms, paths, demand[period], freshest[period])
            if stops[period]:
                for total in range(len(paths.totals)):
                    weighted, so_far, weight = totals[trial, total], paths.totals[total], stops[period]
                    for path in range(len(orders)):
                        weighted[path] += weight * so_far[path]
