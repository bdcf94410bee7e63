"""A relaxation of an item, whose stock is one number. No schedule of the real item costs less than its best one.

It may move stock between the warehouses and discard any of it, and each of its rates is the lowest that any lot has in
that period. So it can copy any real schedule at no greater cost, and discard what the real lots lose sooner. Where age
changes no rate, it is nearly the real item. Each rate is read from the objective, with any prices.

Money is counted net of `value`, the least that a unit has cost so far: a unit is charged when it is sold, wasted or
left over, and not when it is bought. The sum is the same, but an error in a stock level then costs almost nothing.
"""

from collections.abc import Mapping
from itertools import accumulate
from math import inf
from typing import Any, NamedTuple

from ....algebra import is_zero
from ....periodic import ROUNDING
from ...model.costs import discounts
from ...model.formulation import Formulation, grouped
from ...model.lots import Delivery


class Offer(NamedTuple):
    """An order of from `fewest` to `most` packs, at a `fixed` cost and one for `each` pack."""

    fewest: int
    most: int
    fixed: float
    each: float


class Room(NamedTuple):
    """A warehouse in one period, with the least cost of a unit that is left and of one that is sold."""

    capacity: float
    holding: float
    carrying: float  # with its decay and the value that it loses
    selling: float
    rent: float
    best_survival: float
    worst_survival: float


class Stage(NamedTuple):
    """One period. So much stock is `saleable` before it expires, and more than `useful` is surely of no use."""

    demand: float
    arrivals: float
    safety_stock: float
    offers: list[Offer]
    rooms: list[Room]
    discarding: float
    saleable: float
    useful: float


class TotalStock:
    """An item's costs as a function of its total stock.

    `rates` has the cost of each variable, by its id, and `settled` is the money that no decision changes.

    Demand is met from stock wherever stock can reach it.
    """

    def __init__(self, model: Formulation, pack: float, rates: Mapping[int, float]) -> None:
        self._model, self._pack, self._life, periods = model, pack, model.ageing.life(), model.problem.periods
        self._rates = rates
        self._offered = grouped(model.tiers, lambda key: key[0])
        prices = [min((self._rate(model.quantity[key]) for key in self._offered[t]), default=inf) for t in periods]
        first_price = next((price for price in prices if price < inf), 0.0)
        self._value = value = [*accumulate(prices, min, initial=first_price), 0.0]  # from period 0 to beyond the end
        self._waste = model.item.decay_cost * min(discounts(model.problem).values())
        survivals = {stock.survival for stock in model.stocks if stock.survival} or {1.0}
        self._worst, self._best = min(survivals), max(survivals)
        self._rooms = {t: [self._room(t, warehouse) for warehouse in model.warehouses] for t in periods}
        self._is_ageless = all(r.best_survival - r.worst_survival < ROUNDING for t in periods for r in self._rooms[t])

        self._demand = dict(model.most)
        for t, units in model.opening.short.items():
            self._demand[t] -= units
            if t not in model.opening.lost:  # It waits for the next delivery.
                self._demand[min(s for s in model.ageing.open_periods if s > t)] += units

        self.stages = list(map(self._stage, periods))
        self.settled = -value[1] * sum(model.opening.stock.values())
        for t, stage in enumerate(self.stages, start=1):
            selling = min(room.selling for room in stage.rooms)
            self.settled += stage.demand * (value[t] + selling) - value[t] * stage.arrivals

    def _rate(self, variable: Any) -> float:
        return float(self._rates.get(id(variable), 0.0))

    def _room(self, t: int, warehouse: str) -> Room:
        model, rate, waste, value = self._model, self._rate, self._waste, self._value
        lots = [each for each in model.stocks_in[t] if each.warehouse == warehouse and each.left.is_variable_type()]
        survivals = [lot.survival for lot in lots if lot.survival] or [0.0]
        space = rate(model.block.component(f"{warehouse}_stock")[t])  # its price, which is paid on what is sold too
        holding = space + min((rate(lot.left) - waste * (1 - lot.survival) for lot in lots), default=0.0)
        return Room(
            capacity=model.problem.periods[t].capacity(warehouse) if lots else 0.0,
            holding=holding,
            carrying=holding + waste * (1 - max(survivals)) + value[t] - max(survivals) * value[t + 1],
            selling=space + min((rate(lot.sales) for lot in lots if not is_zero(lot.sales)), default=0.0),
            rent=rate(model.block.rents[t]) if warehouse == "rented" and t in model.block.rents else 0.0,
            best_survival=max(survivals),
            worst_survival=min(survivals),
        )

    def _offer(self, key: Delivery) -> Offer:
        block, tier, pack = self._model.block, self._model.tiers[key], self._pack
        fixed = self._rate(block.delivers[key[0]]) + self._rate(block.in_tier[key])
        each = pack * (self._rate(block.bought[key]) - self._value[key[0]])
        return Offer(round(tier.least / pack), round(tier.most / pack), fixed, each)

    def _stage(self, t: int) -> Stage:
        model, life, worst = self._model, self._life, self._worst
        saleable = useful = inf
        # What will expire unsold might as well be discarded on delivery, unless its lot is kept as safety stock.
        keeps_longer = any(map(model.ageing.outlasts_a_delivery, model.problem.lots.values()))
        if self._expires_in_plan(t) and worst**life > 0 and not keeps_longer:
            saleable, useful = (sum(self._demand[t + x] / k**x for x in range(life)) for k in (self._best, worst))
            useful += (life + 1) * model.item.safety_stock / worst**life
        return Stage(
            demand=self._demand[t],
            arrivals=model.problem.periods[t].arrivals,
            safety_stock=model.item.safety_stock * (t in model.opening.reached),
            offers=list(map(self._offer, self._offered[t])),
            rooms=self._rooms[t],
            discarding=self._value[t] + self._waste + self._cost_until_expiry(t),
            saleable=saleable,
            useful=useful,
        )

    def _expires_in_plan(self, t: int) -> bool:
        return t + self._life - 1 in self._demand

    def _cost_until_expiry(self, t: int) -> float:
        """The relaxation discards a surplus on delivery. A real item without write-offs must hold it until it expires,
        so the relaxation may be charged for that holding too. It is charged nothing wherever that is in doubt."""
        item = self._model.item
        may_discard = item.write_off or any(self._model.opening.excess.values())
        may_be_of_use = bool(item.safety_stock)
        may_go_sooner = not self._is_ageless or (t == 1 and self._model.problem.lots)  # It decays faster, or is older.
        if may_discard or may_be_of_use or may_go_sooner:
            return 0.0
        if not self._expires_in_plan(t):
            return inf  # It stays to the end, so the relaxation must keep it too.
        holding = [min(room.holding for room in self._rooms[t + age]) for age in range(self._life)]
        return sum(self._worst**age * rate for age, rate in enumerate(holding))
