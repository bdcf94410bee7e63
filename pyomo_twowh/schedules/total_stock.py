"""A simpler item, whose stock is one number. No schedule of the real item costs less than its best one.

It may move stock between the warehouses and discard any of it, and all of its stock has the kindest age. Where age
changes no rate, it is nearly the real item. Each rate is read from the model's own objective.

Money is counted net of `value`, the least that a unit has cost so far: a unit is charged when it is sold, wasted or
left over, and not when it is bought. The sum is the same, but an error in a stock level then costs almost nothing.
"""

from itertools import accumulate
from math import inf
from typing import Any, NamedTuple

from ..model.algebra import is_zero
from .costs import discounts
from .formulation import Formulation, grouped


class Offer(NamedTuple):
    """From `fewest` to `most` packs, at a `fixed` cost and one for `each` pack."""

    fewest: int
    most: int
    fixed: float
    each: float


class Room(NamedTuple):
    """A warehouse in one period, with the least cost of a unit that is left and of one that is sold."""

    capacity: float
    carrying: float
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


def stages_of(model: Formulation, pack: float) -> tuple[list[Stage], float]:
    """Also returns the money that no decision changes. Demand is met from stock wherever stock can reach it."""
    from pyomo.repn import generate_standard_repn  # Slow to load.

    block, periods, count = model.block, model.problem.periods, len(model.most)
    objective = generate_standard_repn(block.net_cost, quadratic=False)
    rates = dict(zip(map(id, objective.linear_vars), objective.linear_coefs, strict=True))

    def rate(variable: Any) -> float:
        return float(rates.get(id(variable), 0.0))

    offered = grouped(model.tiers, lambda key: key[0])
    prices = [min((rate(block.bought[key]) for key in offered[t]), default=inf) for t in periods]
    first_price = next((price for price in prices if price < inf), 0.0)
    value = dict(enumerate([*accumulate(prices, min, initial=first_price), 0.0]))
    waste = model.item.decay_cost * min(discounts(model.problem).values())
    survivals = {stock.survival for stock in model.stocks if stock.survival} or {1.0}
    worst, best = min(survivals), max(survivals)
    life = model.ageing.life()

    def room(t: int, warehouse: str) -> Room:
        lots = [s for s in model.stocks_in[t] if s.warehouse == warehouse and s.left.is_variable_type()]
        survivals = [lot.survival for lot in lots if lot.survival] or [0.0]
        holding = min((rate(lot.left) - waste * (1 - lot.survival) for lot in lots), default=0.0)
        carrying = holding + waste * (1 - max(survivals)) + value[t] - max(survivals) * value[t + 1]
        selling = min((rate(lot.sales) for lot in lots if not is_zero(lot.sales)), default=0.0)
        rent = rate(block.rents[t]) if warehouse == "rented" and t in block.rents else 0.0
        capacity = periods[t].capacity(warehouse) if lots else 0.0
        return Room(capacity, carrying, selling, rent, max(survivals), min(survivals))

    demand = dict(model.most)
    for t, units in model.opening.short.items():
        demand[t] -= units
        if t not in model.opening.lost:  # It waits for the next delivery.
            demand[min(s for s in model.ageing.open_periods if s > t)] += units

    stages, settled = [], objective.constant - value[1] * sum(model.opening.stock.values())
    for t, now in periods.items():
        offers = [
            Offer(
                round(model.tiers[key].least / pack),
                round(model.tiers[key].most / pack),
                rate(block.delivers[t]) + rate(block.in_tier[key]),
                pack * (rate(block.bought[key]) - value[t]),
            )
            for key in offered[t]
        ]
        rooms = [room(t, warehouse) for warehouse in model.warehouses]
        saleable = useful = inf
        # What will expire unsold might as well be discarded on delivery, unless a lot is kept as safety stock.
        if t + life - 1 <= count and worst**life > 0:
            saleable, useful = (sum(demand[t + age] / k**age for age in range(life)) for k in (best, worst))
            useful += (life + 1) * model.item.safety_stock / worst**life
        safety = model.item.safety_stock * (t in model.opening.reached)
        stages.append(Stage(demand[t], now.arrivals, safety, offers, rooms, value[t] + waste, saleable, useful))
        settled += demand[t] * (value[t] + min(each.selling for each in rooms)) - value[t] * now.arrivals
    return stages, float(settled)
