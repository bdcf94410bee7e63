"""The expected cost of each order that an item might place today, by rollout (Bertsekas and Tsitsiklis, 1996).

Each order is played on the same paths of demand, and is followed by the base rule until its effects have died away.
"""

from math import ceil, floor, inf, log10
from typing import NamedTuple

import numpy as np

from ...periodic import ROUNDING
from ...policies.model.goal import goal_of
from ...policies.model.period_terms import PeriodTerms
from ...policies.simulator.periods import Paths
from .base_rule import Steady, Tuned, tuned_base_rule
from .outlooks import Outlook, extended
from .rollouts import Rollouts, reach, tapered
from .shelves import Day, Shelf

_PATH_PERIODS = 4_000  # in one rollout. They are shared out as a power of two of paths, within the next line.
_FEWEST_PATHS, _MOST_PATHS = 128, 512
_LONG_CYCLE = 14  # periods. Over so many the demand averages out, and a quarter of those paths will do.
_SIGNIFICANT = 2  # standard errors
_CLEARLY = 1.1  # times the penalty at which two orders would tie
_LACK = 0.5  # of the cost of a shortage, for a unit that a minimum stock lacks. Real demand comes first.
_FAR = 2  # standard deviations above the reorder point, where an order for a long cycle can wait
_LONGEST_LIFE = 45  # periods. Stock that keeps for longer is not followed until it expires.
_FIRST_TRIES = np.array([-1.6, -0.7, 0, 0.7, 1.6])  # steps from the base rule's order
_REFINEMENTS = 2
_DIGITS = 3  # significant ones, in an order that has no packs
_SMALLER = np.array([0.25, 0.5, 0.75])  # shares of the best order
_LARGER = 8  # orders between the best one and a supplier's minimum
_MOST_ROUNDS = 8
_WEEK = 7
# A large order makes the next one small, and the one after that large. Ending at several periods averages this out.
_DAMPING = np.array([1, 2, 2, 1]) / 6


class Options(NamedTuple):
    """The `sizes` rise from 0. Each has the expected avoidable cost of the periods that were looked ahead.

    So many units are `needed` to keep the item's minimum stock, and each that is lacking has at least the `penalty`.
    """

    sizes: np.ndarray
    costs: np.ndarray
    stock_at_arrival: float
    needed: float = 0.0
    penalty: float = 0.0

    @property
    def penalised_costs(self) -> np.ndarray:
        """The costs, with a penalty at which the item on its own keeps its minimum stock. A shared limit may outweigh
        it."""
        lacking = np.maximum(min(self.needed, self.sizes[-1]) * (1 - ROUNDING) - self.sizes, 0)
        if not (is_short := lacking > 0).any():
            return self.costs
        gains = (self.costs[~is_short].min() - self.costs[is_short]) / lacking[is_short]
        return self.costs + (max(_CLEARLY * gains.max(), self.penalty) or 1) * lacking

    @property
    def best(self) -> int:
        """The position of the smallest of those that cost the least, but for rounding."""
        penalised_costs = self.penalised_costs
        return int(np.argmax(penalised_costs <= penalised_costs.min() + ROUNDING * abs(penalised_costs).max()))


class Buyer:
    """Weighs one item's orders, day after day. What it decides on a day does not depend on the days before."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self._goal = goal_of(shelf.item)
        self._tuned: dict[Steady, Tuned] = {}

    def options(self, day: Day, stock: Paths) -> Options:
        """`stock` is one path before today's delivery."""
        rollouts, tuned = self.rollouts(day, stock)
        terms = rollouts.terms
        search = _OrderSearch(rollouts, tuned, _stops(terms, tuned.cycle, day.review))
        search.weigh([0.0])
        is_wanted = rollouts.beliefs.means[day.lead :].any() or stock.backlog.any()
        minimum_stock = self._shelf.item.safety_stock
        if day.can_deliver[day.lead] and (is_wanted or minimum_stock) and not self._shelf.is_discontinued:
            search.descend()
            search.keep(minimum_stock)
            lowest_price = terms.prices[-1, 1]
            search.widen(self._shelf.minimum / lowest_price if lowest_price else 0.0)
        return search.options()._replace(penalty=_LACK * self._shelf.cost_of_shortage)

    def rollouts(self, day: Day, stock: Paths) -> tuple[Rollouts, Tuned]:
        usual_terms = self._shelf.whole_terms if day.outlook.is_whole else self._shelf.terms
        tuned = self._base_rule(usual_terms, day.outlook)
        terms = usual_terms._replace(lead=day.lead)
        periods = len(_stops(terms, tuned.cycle, day.review))
        count = reach(terms, periods, tuned.cycle)
        means, variances = extended(day.outlook.means, count), extended(day.outlook.variances, count)
        outlook = day.outlook._replace(means=means, variances=variances)
        last_arrival = np.flatnonzero(stock.on_order[:periods]).max(initial=day.lead)
        start = stock._replace(on_order=stock.on_order[: last_arrival + 1])
        paths = int(np.clip(2 ** round(np.log2(_PATH_PERIODS / periods)), _FEWEST_PATHS, _MOST_PATHS))
        paths //= 4 if tuned.cycle > _LONG_CYCLE else 1
        return Rollouts(terms, outlook, extended(day.can_deliver, count), start, periods, paths), tuned

    def _base_rule(self, terms: PeriodTerms, outlook: Outlook) -> Tuned:
        """The base rule for the coming week. Where orders are made to last, a busier time after it counts instead."""
        spans = (_WEEK, 3 * _WEEK) if terms.order_cost or len(terms.prices) > 1 else (_WEEK,)
        soon = max((slice(terms.lead, terms.lead + span) for span in spans), key=lambda at: outlook.means[at].mean())
        mean = max(float(outlook.means[soon].mean()), 1e-3 * (terms.least_order or 1e-3))
        steady = Steady.near(mean, max(float(outlook.variances[soon].mean()), 0), outlook.is_whole, terms)
        if steady not in self._tuned:
            self._tuned[steady] = tuned_base_rule(terms, self._goal, steady, self._shelf.delivery_pattern)
        tuned = self._tuned[steady]
        if minimum_stock := self._shelf.item.safety_stock:
            return tuned._replace(rule=tuned.rule._replace(floor=minimum_stock, ceiling=terms.capacity))
        return tuned


def _keeps(terms: PeriodTerms) -> bool:
    return not terms.expires or terms.ages > _LONGEST_LIFE


def _error_margins(extra_costs: np.ndarray) -> np.ndarray:
    """The sampling error that each order's gain must exceed.

    For goods that keep the base rule is nearly the best, and a few paths with a dear shortage can mislead. So a gain
    over its order counts only beyond chance. `extra_costs` go by order and path.
    """
    errors = extra_costs.std(axis=1) / np.sqrt(extra_costs.shape[1])
    return np.where(extra_costs.mean(axis=1) < 0, _SIGNIFICANT * errors, 0)


def _stops(terms: PeriodTerms, cycle: float, review: int) -> np.ndarray:
    """The weight of each period as the last of a rollout. From the arrival, that lasts until the order has expired, or
    else until the base rule has ordered twice more."""
    if terms.expires and terms.ages == 1:
        return tapered(terms.lead + review + bool(len(terms.staying)), 1)
    periods = review + ceil(2.5 * cycle) + 2 if _keeps(terms) else max(terms.ages + 1, review + ceil(2 * cycle))
    return np.convolve(tapered(terms.lead + periods, cycle), _DAMPING)


class _OrderSearch:
    """The orders that have been weighed so far."""

    def __init__(self, rollouts: Rollouts, tuned: Tuned, stops: np.ndarray) -> None:
        self._rollouts, self._tuned, self._stops = rollouts, tuned, stops
        self._costs: dict[float, np.ndarray] = {}  # on each path
        self._failures: dict[float, float] = {}
        self._by_the_rule = self._needed = 0.0
        self._stock_at_arrival = rollouts.stock_at_arrival()

    def weigh(self, wanted: list[float]) -> bool:
        """Weigh the nearest admissible orders. Returns whether any of them was new."""
        nearest = [self._admissible(units) for units in wanted if units > 0] + [0.0]
        sizes = sorted(set(nearest) - set(self._costs))
        if sizes:
            totals = self._rollouts.totals(self._tuned.rule, [self._tuned.rule.safety], sizes, self._stops)
            self._costs.update(zip(sizes, self._tuned.rates @ totals, strict=True))
            if self._tuned.counted is not None:
                self._failures.update(zip(sizes, totals[:, self._tuned.counted].mean(axis=1), strict=True))
        return bool(sizes)

    def _admissible(self, units: float) -> float:
        """An order, rounded to the nearest pack.

        Goods without packs are rounded up to a figure that a buyer would write down.
        """
        if pack := self._rollouts.terms.pack:
            return self._rollouts.admissible(max(units - pack / 2, pack / 2))
        decimals = _DIGITS - 1 - floor(log10(units))
        return self._rollouts.admissible(round(ceil(units * 10.0**decimals - ROUNDING) / 10.0**decimals, decimals))

    def descend(self) -> None:
        """Around the base rule's order, then further out or closer in, wherever the best one lies."""
        rollouts, terms = self._rollouts, self._rollouts.terms
        rule = self._tuned.rule
        lacking, above = rollouts.wanted(rule)
        self._by_the_rule = rollouts.admissible(max(lacking, rule.least)) if above <= 0 < lacking else 0.0
        if _keeps(terms) and self._tuned.cycle > _LONG_CYCLE and above > _FAR * rollouts.spread[0]:
            return
        usual_order = self._tuned.cycle * rollouts.beliefs.means.mean()
        step = max(0.6 * rollouts.spread[0], terms.pack, 0.2 * usual_order)
        centre = max(lacking, terms.least_order, step / 2)
        breaks = [units + terms.pack / 2 for units in terms.prices[1:, 0]]
        fitting = [lacking] if rule.ceiling < inf else []
        self.weigh([*(centre + step * _FIRST_TRIES), self._by_the_rule, *breaks, *fitting])
        refinements = 0
        for _ in range(_MOST_ROUNDS):
            sizes, costs, *_ = self.options()
            best = 1 + int(costs[1:].argmin())
            if best == len(sizes) - 1 and costs[best] < costs[best - 1]:
                step *= 2
                tries = [sizes[best] + step]
            else:
                refinements += 1
                tries = [(sizes[best] + other) / 2 for other in sizes[best - 1 : best + 2]]
            is_hopeless = costs[best] - costs[0] > 2 * np.ptp(costs[max(best - 1, 1) : best + 2])
            if refinements > _REFINEMENTS or (refinements and is_hopeless) or not self.weigh(tries):
                break

    def keep(self, minimum_stock: float) -> None:
        """Require that so much is expected to be left when the delivery after this one comes, as far as there is
        room."""
        rollouts = self._rollouts
        lacking = min(minimum_stock + rollouts.demand_to_cover(), rollouts.terms.capacity) - self._stock_at_arrival
        if minimum_stock and lacking > 0:
            self._needed = rollouts.admissible(lacking)
            self.weigh([self._needed])

    def widen(self, most_units: float) -> None:
        """Add sizes for a choice among items: smaller orders for want of space or money, and larger ones up to
        `most_units`.
        """
        options = self.options()
        best = options.sizes[options.best]
        wanted = list(best * _SMALLER)
        if most_units:
            terms = self._rollouts.terms
            small = best or max(terms.least_order, self._rollouts.spread[0] / 4, most_units / 1e3)
            wanted += [*np.geomspace(small, max(most_units, 2 * small), _LARGER + 1), most_units + terms.pack / 2]
        self.weigh(wanted)

    def options(self) -> Options:
        sizes = np.array(sorted(self._costs))
        by_path = np.array([self._costs[size] for size in sizes])
        costs = by_path.mean(axis=1)
        if self._failures:
            costs = self._with_penalty(sizes, costs, np.array([self._failures[size] for size in sizes]))
        elif _keeps(self._rollouts.terms):
            costs += _error_margins(by_path - by_path[abs(sizes - self._by_the_rule).argmin()])
        return Options(sizes, costs, self._stock_at_arrival, self._needed)

    def _with_penalty(self, sizes: np.ndarray, costs: np.ndarray, failures: np.ndarray) -> np.ndarray:
        """Under a service target, a shortage is given the price at which the best order is nearest to the base rule's,
        for that rule was made to meet the target."""
        scale = np.ptp(costs) / np.ptp(failures) if np.ptp(costs) and np.ptp(failures) else 1.0
        penalised = costs + scale * np.geomspace(1e-3, 1e4, 120)[:, None] * failures
        distance = abs(sizes[penalised.argmin(axis=1)] - self._by_the_rule)
        nearest = np.flatnonzero(distance == distance.min())
        return penalised[nearest[len(nearest) // 2]]
