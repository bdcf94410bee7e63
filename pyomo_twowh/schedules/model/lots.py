"""The stock, lot by lot and period by period.

A lot is followed on its own while it is young. Once its age changes no rate, what will still be sold joins a pool
of old stock. That is exact, and makes the model grow with the number of periods and not with its square.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.core as pyo

from ...algebra import Term, total
from ...periodic import OpeningLot
from ..problem import LEAST_SURVIVAL
from .ageing import Ageing

# A delivery is (period, source). Its source is a price tier, counted from 1, or one of these. A lot on hand has the
# source OPENING plus its number, which is 0 or less.
ARRIVALS, POOL, OPENING = 0, -1, -2

Delivery = tuple[int, int]
Lot = tuple[int, int, str]  # a delivery and a warehouse


def lot_number(period: int, source: int) -> int:
    """What the `Decisions` call a delivery."""
    return source - OPENING if source <= OPENING else period


class LotInPeriod(NamedTuple):
    """A lot in one period: `on_hand` after the delivery, and `left` after the `sales`, of which `survival` is kept."""

    delivery: Delivery
    warehouse: str
    period: int
    age: float
    on_hand: Term
    sales: Term
    left: Term
    survival: float
    shipped: Term = 0.0  # to other sites, along with the sales


class Pooled(NamedTuple):
    """The `units` that a lot passes on to the pool."""

    lot: Lot
    joins: int  # the first period in the pool
    expires: int  # at the end of this period, which may lie beyond the plan
    units: Term


def add_lots(
    block: Any,
    ageing: Ageing,
    on_hand: Mapping[int, OpeningLot],
    stored: Mapping[Lot, Term],
    demand: Mapping[int, float],
) -> tuple[list[LotInPeriod], list[Pooled]]:
    """left = on_hand − sales, and the next period's on_hand = survival·left. `demand` is the most that can come."""
    block.sales = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    block.left = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    block.never_sold = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    block.lot_balance = pyo.Constraint(pyo.Any)
    block.sold_in_time = pyo.Constraint(pyo.Any)
    block.never_sold_limit = pyo.Constraint(pyo.Any)
    stocks, pooled = [], []
    for warehouse in dict.fromkeys(lot[2] for lot in stored):
        lots = _Lots(block, ageing, warehouse, demand)
        old = []
        for lot, units in stored.items():
            if lot[2] == warehouse:
                state = on_hand.get(lot_number(*lot[:2]), ageing.new_lot(0.0))
                old += lots.follow(lot, state, units)
        if old:
            pooled += lots.pool(old)
        stocks += lots.stocks
    return stocks, pooled


class _Lots:
    """The lots of one warehouse."""

    def __init__(self, block: Any, ageing: Ageing, warehouse: str, demand: Mapping[int, float]) -> None:
        self.block, self.ageing, self.warehouse, self.demand = block, ageing, warehouse, demand
        self.followed = ageing.periods_followed(warehouse)
        self.old_age = self.followed * ageing.length
        self.old_survival = ageing.survival(warehouse, self.old_age)
        self.stocks: list[LotInPeriod] = []

    def _add(self, delivery: Delivery, t: int, age: float, on_hand: Term, survival: float, can_sell: bool) -> Term:
        block, key = self.block, (t, *delivery, self.warehouse)
        sales, left = block.sales[key] if can_sell and self.demand[t] else 0.0, block.left[key]
        block.lot_balance[key] = left + sales == on_hand
        self.stocks.append(LotInPeriod(delivery, self.warehouse, t, age, on_hand, sales, left, survival))
        return left

    def follow(self, lot: Lot, state: OpeningLot, units: Term) -> list[Pooled]:
        """Follow a lot from its first `state` while it is young. Returns anything that it then passes on to the pool.

        The pool needs its lots to expire in the order in which they join, so one that outlasts a delivery stays out.
        """
        ageing = self.ageing
        first = lot[0]
        expires = first + ageing.life(state) - 1
        joins = first + (ageing.count if ageing.outlasts_a_delivery(state) else self.followed)
        share = 1.0
        for t in range(first, min(expires, joins - 1, ageing.count) + 1):
            age = state.age + (t - first) * ageing.length
            survival = 0.0 if t == expires else ageing.survival(self.warehouse, age)
            units = survival * self._add(lot[:2], t, age, units, survival, share >= LEAST_SURVIVAL)
            share *= survival
            if share < LEAST_SURVIVAL**2:
                return []
        return [Pooled(lot, joins, expires, units)] if joins <= min(expires, ageing.count) else []

    def pool(self, old: list[Pooled]) -> list[Pooled]:
        """The pool holds no unit that will expire: those stay with their lot, and the rest is sold oldest first."""
        count, survival = self.ageing.count, self.old_survival
        old = [
            each._replace(units=each.units - self._never_sold(each)) if each.expires <= count else each for each in old
        ]
        kept: Term = 0.0
        for t in range(min(each.joins for each in old), count + 1):
            on_hand = kept + total(each.units for each in old if each.joins == t)
            left = self._add((0, POOL), t, self.old_age, on_hand, survival, can_sell=True)
            kept = survival * left
            if any(each.expires == t for each in old):
                in_date = (survival ** (t - each.joins) * each.units for each in old if each.joins <= t < each.expires)
                self.block.sold_in_time[self.warehouse, t] = left <= total(in_date)
        return old

    def _never_sold(self, old: Pooled) -> Term:
        units = self.block.never_sold[old.lot]
        self.block.never_sold_limit[old.lot] = units <= old.units
        for t in range(old.joins, old.expires + 1):
            level = self.old_survival ** (t - old.joins) * units
            survival = 0.0 if t == old.expires else self.old_survival
            self.stocks.append(LotInPeriod(old.lot[:2], self.warehouse, t, self.old_age, level, 0.0, level, survival))
        return units
