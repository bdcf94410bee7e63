"""An item as a transportation problem: lots supply the demand of periods, at a cost for each unit."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ....periodic import OpeningLot, holding_rate, interest_charged_rate, interest_earned_rate
from ...model.ageing import Ageing
from ...model.costs import discounts
from ...model.opening_stock import Opening
from ...model.tiers import Tier, tiers
from ...problem import LEAST_SURVIVAL, Period, Problem

_RATE_NOISE = 1e-13  # of a cost: what rounding leaves of a difference that is truly zero


class Supply(NamedTuple):
    """A lot that is `given`, or an order that may be placed in one of its `tiers`. Those on hand have periods up to 0.

    It can serve a run of the periods that have demand, from the index `first`. Each unit of their demand costs
    `serving`, and uses `units` of the lot. The demand before the index `own` has to wait for it.
    A unit that is never sold costs `surplus`, by being held or, if it `is_written_off`, discarded on delivery.
    """

    period: int
    given: float
    tiers: list[Tier]
    first: int
    own: int
    serving: np.ndarray
    units: np.ndarray
    surplus: float
    is_written_off: bool

    @property
    def end(self) -> int:
        return self.first + len(self.serving)


class _Life(NamedTuple):
    """A lot in each period of its life: its age, the share that outlasts the period, and the share left before."""

    ages: np.ndarray
    survival: np.ndarray
    left: np.ndarray
    saleable: int


class TransportationProblem:
    """Lots that supply the demand of periods.

    `demand` is that of the `periods` which have any, and `losing` the cost of a lost unit, if sales may be lost.

    `settled` is the money that no decision changes. `limits` are the order sizes at which a tier starts or ends.
    """

    def __init__(self, problem: Problem, opening: Opening) -> None:
        self.item = item = problem.item
        self._length = problem.length
        self._ageing = Ageing(problem)
        self._figures: Any = Period(*np.array(list(problem.periods.values())).T)  # an array for each figure
        self._discount = np.array(list(discounts(problem).values()))

        may_lose = problem.may_lose
        unreached = np.array([0.0 if may_lose else opening.lost.get(t, 0.0) for t in problem.periods])
        reached = self._figures.demand - unreached
        self.periods = np.flatnonzero(reached > 0) + 1
        self.demand = reached[self.periods - 1]
        self._lost_cost = item.lost_sale_cost * self._discount
        self.losing = self._lost_cost[self.periods - 1] if may_lose else None
        preservation = (item.preservation_spend or 0) * self._length * self._discount.sum()
        self.settled = float(unreached @ self._lost_cost + preservation)

        waits = range(len(problem.periods) if item.shortages else 0)
        self._waiting = np.array([self._ageing.waiting_share(periods) for periods in waits])
        # Where nobody waits, putting demand off is the same as losing it.
        self._has_waits = item.shortages and (self._waiting[1:].any() or not may_lose)
        self.lots = list(self._lots(problem.lots))
        sizes = (item.min_order_quantity, item.max_order_quantity, *dict(item.unit_cost_breaks))
        self.limits = {size for size in sizes if 0 < size < inf}

    def _lots(self, on_hand: dict[int, OpeningLot]) -> Iterator[Supply]:
        """The lots, in the order in which they come, and those on hand in the order in which they expire."""
        for number, lot in on_hand.items():
            if self._ageing.life(lot):
                yield self._supply(number, self._life(lot), given=lot.units)
        life = self._life(self._ageing.new_lot(0.0))
        is_open = set(self._ageing.open_periods)
        need = float(self.demand.sum())
        for period, arrivals in enumerate(self._figures.arrivals.tolist(), start=1):
            if arrivals:
                yield self._supply(period, life, given=arrivals)
            if period in is_open and (offered := tiers(self.item, self._figures.unit_cost[period - 1], need)):
                yield self._order(period, life, offered)

    def _life(self, lot: OpeningLot) -> _Life:
        ageing = self._ageing
        life = ageing.life(lot)
        ages = lot.age + self._length * np.arange(min(life, ageing.count))
        survival = np.array([ageing.survival("owned", age) for age in ages.tolist()])
        survival[life - 1 :] = 0
        left = np.cumprod(np.append(1.0, survival[:-1]))
        return _Life(ages, survival, left, saleable=int((left >= LEAST_SURVIVAL).sum()))

    def _order(self, period: int, life: _Life, offered: list[Tier]) -> Supply:
        """The order of one period. Its tiers are discounted, and their intercepts include the order cost."""
        discount = self._discount[period - 1]
        order_cost = self._figures.order_cost[period - 1]
        priced = [
            Tier(tier.least, tier.most, discount * tier.unit_cost, discount * (tier.intercept + order_cost))
            for tier in offered
        ]
        supply = self._supply(period, life, given=0.0)
        # The recursion buys one unit for each unit of demand. This is for what decays, or for those who do not wait.
        return supply._replace(tiers=priced, serving=supply.serving + priced[0].unit_cost * (supply.units - 1))

    def _supply(self, period: int, life: _Life, given: float) -> Supply:
        item, start = self.item, max(period - 1, 0)
        count = min(len(life.ages), len(self._discount) - start)
        lived = slice(start, start + count)
        ages, unit_cost = life.ages[:count], self._figures.unit_cost[lived]
        carrying = holding_rate(item, "owned", ages, unit_cost, self._length)
        if item.interest_charged:
            carrying = carrying + interest_charged_rate(item, ages, unit_cost, self._length)
        if item.decay_cost:
            carrying = carrying + item.decay_cost * (1 - life.survival[:count])
        carried = np.zeros(count + 1)
        (carrying * life.left[:count] * self._discount[lived]).cumsum(out=carried[1:])

        own, end = self.periods.searchsorted([start + 1, start + 1 + life.saleable]).tolist()
        steps = self.periods[own:end] - (start + 1)
        units = 1 / life.left[steps]
        serving = carried[steps] * units
        if item.objective == "profit" or item.interest_earned:
            serving -= self._takings(start + steps, ages[steps])
        first = own
        if self._has_waits and period > 0:
            first = 0
            shares, costs = self._waits(period, self.periods[:own])
            units, serving = np.append(shares, units), np.append(costs, serving)

        discarding = item.decay_cost * self._discount[start] if item.write_off and period > 0 else inf
        surplus = min(discarding, carried[-1])
        return Supply(period, given, [], first, own, serving, units, surplus, bool(discarding < carried[-1]))

    def _takings(self, at: np.ndarray | int, age: np.ndarray | float) -> np.ndarray | float:
        """What a sale takes off the net cost."""
        item = self.item
        price = self._figures.price[at]
        return self._discount[at] * (price * (item.objective == "profit") + interest_earned_rate(item, age, price))

    def _waits(self, delivery: int, earlier: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of each earlier period's demand that waits for a delivery, and the cost of putting a unit off."""
        shares = self._waiting[delivery - earlier]
        backlog = self.item.backlog_cost * (delivery - earlier) * self._length * self._discount[earlier - 1]
        lost = self._lost_cost[earlier - 1]
        return shares, shares * (backlog - self._takings(delivery - 1, 0.0)) + (1 - shares) * lost

    def suit_the_recursion(self) -> bool:
        """Whether some best plan has each lot serve one unbroken stretch of the demand, in the order of the lots."""
        has_fixed_sizes = self.item.pack_size or self.limits or any(lot.given for lot in self.lots)
        if has_fixed_sizes and any((lot.units != 1).any() for lot in self.lots):
            return False
        if not self.item.pack_size and len(self.limits) > 1:
            return False
        return all(map(self._has_no_gaps, self.lots)) and all(_do_not_cross(*pair) for pair in pairwise(self.lots))

    def _has_no_gaps(self, lot: Supply) -> bool:
        """It never pays to lose a sale between two that the lot makes, if its extra cost only falls and then rises."""
        if self.losing is None or len(lot.serving) < 3:
            return True
        losing = self.losing[lot.first : lot.end]
        change = np.diff(lot.serving) - np.diff(losing)
        noise = _RATE_NOISE * (abs(lot.serving) + losing)[1:]
        has_risen = np.logical_or.accumulate(change > noise)
        return not (has_risen & (change < -noise)).any()


def _do_not_cross(older: Supply, newer: Supply) -> bool:
    """The Monge condition: the later the demand, the more the newer lot is preferred. So FIFO is best."""
    if newer.first < older.first or newer.end < older.end:
        return False
    by_older = older.serving[newer.first - older.first :]
    by_newer = newer.serving[: len(by_older)]
    extra = by_newer - by_older
    noise = _RATE_NOISE * (abs(by_older) + abs(by_newer))
    return bool((extra[1:] - extra[:-1] <= noise[1:] + noise[:-1]).all())
