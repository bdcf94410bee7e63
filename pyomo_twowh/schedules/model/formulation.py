"""One item's decisions and limits, as a mixed-integer linear model.

Sales are indexed by delivery and period, and each is tied to its delivery by that period's demand. This is the
facility-location form of Krarup and Bilde, whose relaxation has no gap in plain lot sizing. Each price tier counts
as a delivery of its own, so that the relaxation cannot pay one tier's price for another's quantity.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from math import exp, inf
from typing import Any, NamedTuple, TypeVar

import pyomo.core as pyo

from ...algebra import Term, is_zero, total
from ...errors import InputError
from ...instance import Instance
from ..problem import ROUNDING, Problem
from .ageing import Ageing
from .lots import ARRIVALS, OPENING, Delivery, Lot, add_lots
from .opening import Opening, listed
from .tiers import Tier, tiers

_T = TypeVar("_T")


class Wait(NamedTuple):
    """The demand of a `period` that is put off to a later delivery. Only the `share` β(w) of these `units` waits."""

    period: int
    delivery: Delivery
    share: float
    units: Term


class Formulation:
    """Adds the variables and constraints to a block.

    In a host's model, `linked` has the demand of the periods in which it is a bounded variable. There `problem` has
    its upper bound.
    """

    def __init__(
        self, block: Any, problem: Problem, linked: Mapping[int, Any] | None, *, space_is_shared: bool
    ) -> None:
        self.block, self.problem, self.item = block, problem, problem.item
        self._has_host, linked = linked is not None, linked or {}
        self.most = {t: now.demand for t, now in problem.periods.items()}
        self.demand: dict[int, Term] = self.most | dict(linked)
        self.least = least = self.most | {t: variable.lb for t, variable in linked.items()}
        self.ageing = Ageing(problem)
        self.warehouses = self.ageing.warehouses(space_is_shared=space_is_shared)
        self.opening = Opening(problem, self.ageing, self.warehouses, least)
        self.warnings = self.opening.warnings()
        self._shares = [_waiting_share(self.item, t * problem.length) for t in range(len(least) * self.item.shortages)]
        self.tiers = self._tiers()

        self.quantity = self._orders()
        self.waits = self._waits()
        self.stocks, self.pooled = add_lots(block, self.ageing, self._split(), self.most)
        self.stocks_in = grouped(self.stocks, lambda stock: stock.period)
        self.waits_in = grouped(self.waits, lambda wait: wait.period)
        self._meet_demand()
        self._tie_to_deliveries()
        self._capacities()
        self._safety_stock()
        self._fill_rate()
        self._time_between_deliveries()

    def _tiers(self) -> dict[Delivery, Tier]:
        shares = [self.ageing.shares_left(warehouse) for warehouse in self.warehouses]
        worst = [min(each[step] for each in shares if step < len(each)) for step in range(max(map(len, shares)))]
        found = {}
        for s in self.ageing.open_periods:
            left = worst[: self.ageing.count - s + 1]
            need = (
                sum(self.most[s + step] / share for step, share in enumerate(left)) + self.item.safety_stock / left[-1]
            )
            need += sum(share * self.most[s - step] for step, share in enumerate(self._shares[:s]) if step)
            if self._has_host and self.item.max_order_quantity < inf:  # A host may have its own use for an order.
                need = max(need, self.item.max_order_quantity)
            for number, tier in enumerate(tiers(self.item, self.problem.periods[s].unit_cost, need), start=1):
                found[s, number] = tier
        return found

    def _orders(self) -> dict[Delivery, Term]:
        """A period has at most one order, in one tier. Returns what each delivery brings."""
        block, periods = self.block, self.problem.periods
        block.delivers = pyo.Var(block.periods, within=pyo.Binary)
        block.in_tier = pyo.Var(list(self.tiers), within=pyo.Binary)
        block.bought = pyo.Var(list(self.tiers), bounds={key: (0, tier.most) for key, tier in self.tiers.items()})
        block.least_order, block.greatest_order = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        for key, tier in self.tiers.items():
            block.greatest_order[key] = block.bought[key] <= tier.most * block.in_tier[key]
            if tier.least:
                block.least_order[key] = block.bought[key] >= tier.least * block.in_tier[key]
        offered = grouped(self.tiers, lambda key: key[0])
        one_tier = {t: block.delivers[t] == total(block.in_tier[key] for key in offered[t]) for t in periods}
        block.one_tier = pyo.Constraint(block.periods, rule=one_tier)
        ordered = {t: total(block.bought[key] for key in offered[t]) for t in periods}
        block.order_quantity = pyo.Expression(block.periods, initialize=ordered)
        return dict(block.bought.items()) | {(t, ARRIVALS): now.arrivals for t, now in periods.items() if now.arrivals}

    def _waits(self) -> list[Wait]:
        units = self.block.put_off = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        if not self.item.shortages:
            return []
        pairs = ((t, key) for key in self.quantity for t in range(1, key[0]) if self.most[t])
        return [Wait(t, key, self._shares[key[0] - t], units[t, *key]) for t, key in pairs]

    def long_waits(self) -> list[Wait]:
        near = self.ageing.near_periods()
        return [wait for wait in self.waits if wait.delivery[0] - wait.period >= near]

    def _split(self) -> dict[Lot, Term]:
        """A delivery serves the waiting customers, may be written off in part, and is stored. Returns the lots."""
        block, waits = self.block, grouped(self.waits, lambda wait: wait.delivery)
        lots = [(*key, warehouse) for key in self.quantity for warehouse in self.warehouses]
        block.stored = pyo.Var(lots, within=pyo.NonNegativeReals)
        block.written_off = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.split = pyo.Constraint(pyo.Any)
        for key, quantity in self.quantity.items():
            uses = [block.stored[*key, warehouse] for warehouse in self.warehouses]
            uses += [wait.share * wait.units for wait in waits[key]]
            if self.item.write_off:
                uses.append(block.written_off[key])
            elif key[1] == ARRIVALS and (excess := self.opening.excess[key[0]]):
                block.written_off[key].setub(excess)
                uses.append(block.written_off[key])
            block.split[key] = total(uses) == quantity
        opening = {(1, OPENING, warehouse): units for warehouse, units in self.opening.stock.items() if units}
        return opening | dict(block.stored.items())

    def _meet_demand(self) -> None:
        """demand = sales + what is put off + what is lost whole"""
        block, item = self.block, self.item
        may_lose = item.shortages and (item.lost_sale_cost > 0 or item.objective == "profit")
        most_lost = {t: (0, most if may_lose else self.opening.lost.get(t, 0)) for t, most in self.most.items()}
        block.lost = pyo.Var(block.periods, bounds=most_lost)
        stocks, waits = self.stocks_in, self.waits_in
        sold = {t: total(stock.sales for stock in stocks[t]) for t in self.most}
        block.sold_from_stock = pyo.Expression(block.periods, initialize=sold)
        met = {t: total([sold[t], block.lost[t], *(wait.units for wait in waits[t])]) for t in self.most}
        block.meet_demand = pyo.Constraint(block.periods, rule={t: met[t] == self.demand[t] for t in met})

    def _tie_to_deliveries(self) -> None:
        """A delivery serves at most each period's demand, and nothing unless it comes. So does a rented lot."""
        block, near = self.block, self.ageing.near_periods()
        selling = [stock for stock in self.stocks if not is_zero(stock.sales)]
        block.sell_if_delivered, block.wait_if_delivered = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        for (key, t), stocks in grouped(selling, lambda stock: (stock.delivery, stock.period)).items():
            if key in self.tiers and t - key[0] < near:
                sales = total(stock.sales for stock in stocks)
                block.sell_if_delivered[*key, t] = sales <= self.most[t] * block.in_tier[key]
        by_wait = grouped(self.waits, lambda wait: (wait.delivery, min(wait.delivery[0] - wait.period, near)))
        for (key, steps), waits in by_wait.items():
            if key in self.tiers:
                most = sum(self.most[wait.period] for wait in waits)
                block.wait_if_delivered[*key, steps] = total(wait.units for wait in waits) <= most * block.in_tier[key]

        pays_rent = self.item.rented_fixed_cost and "rented" in self.warehouses
        deliveries = grouped(self.quantity if pays_rent else (), lambda key: key[0])
        block.rents = pyo.Var(list(deliveries), within=pyo.Binary)
        block.store_if_renting, block.sell_if_renting = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        for s, keys in deliveries.items():
            now = self.problem.periods[s]
            most = now.arrivals + max((self.tiers[key].most for key in keys if key in self.tiers), default=0)
            stored = total(block.stored[*key, "rented"] for key in keys)
            block.store_if_renting[s] = stored <= min(most, now.rented_capacity) * block.rents[s]
        rented = (stock for stock in selling if stock.warehouse == "rented" and stock.delivery in self.quantity)
        for (s, t), stocks in grouped(rented, lambda stock: (stock.delivery[0], stock.period)).items():
            if pays_rent and t - s < near:
                block.sell_if_renting[s, t] = total(stock.sales for stock in stocks) <= self.most[t] * block.rents[s]

    def _capacities(self) -> None:
        """After the delivery, each warehouse's stock fits."""
        block, periods = self.block, self.problem.periods
        stocks = grouped(self.stocks, lambda stock: (stock.warehouse, stock.period))
        block.stock_level, block.store_if_delivered = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        block.owned_stock = pyo.Var(block.periods, bounds={t: (0, now.owned_capacity) for t, now in periods.items()})
        block.rented_stock = pyo.Var(block.periods, bounds={t: (0, now.rented_capacity) for t, now in periods.items()})
        for warehouse, levels in (("owned", block.owned_stock), ("rented", block.rented_stock)):
            for t, level in levels.items():
                block.stock_level[warehouse, t] = level == total(stock.on_hand for stock in stocks[warehouse, t])
        for (s, source, warehouse), stored in block.stored.items():
            if source != ARRIVALS and (room := periods[s].capacity(warehouse)) < self.tiers[s, source].most:
                block.store_if_delivered[s, source, warehouse] = stored <= room * block.in_tier[s, source]

    def _safety_stock(self) -> None:
        """What is left is at least the safety stock, of which each delivery holds a part only if it comes."""
        block, level = self.block, self.item.safety_stock
        if not level:
            return
        block.safety_part = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.keep_safety_stock = pyo.Constraint(pyo.Any)
        block.part_is_left, block.part_if_delivered = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        near = self.ageing.near_periods()
        for t in sorted(self.opening.reached):
            parts = []
            for key, stocks in grouped(self.stocks_in[t], lambda stock: stock.delivery).items():
                parts.append(total(stock.left for stock in stocks))
                if key in self.tiers and t - key[0] < near:
                    part = block.safety_part[t, *key]
                    block.part_is_left[*key, t] = part <= parts.pop()
                    block.part_if_delivered[*key, t] = part <= level * block.in_tier[key]
                    parts.append(part)
            # Where the order limits allow no order at all, there is no lot, and the stock is 0.
            block.keep_safety_stock[t] = total(parts or [block.owned_stock[t]]) >= level

    def _fill_rate(self) -> None:
        """Over all periods together, and as far as stock can reach."""
        block, rate = self.block, self.item.min_fill_rate
        if not rate:
            return
        demand, short = total(self.demand.values()), sum(self.opening.short.values())
        wanted = rate * demand
        if short > (1 - rate + ROUNDING) * sum(self.most.values()):
            wanted = demand - short
            self.warnings.append(
                f"min_fill_rate cannot be met, because no delivery can reach {listed(list(self.opening.short))} in "
                "time. All other demand is served from stock."
            )
        if not is_zero(wanted):
            block.fill_rate = pyo.Constraint(expr=total(block.sold_from_stock.values()) >= wanted)

    def _time_between_deliveries(self) -> None:
        """Today counts as a delivery, and so do the arrivals and the end of the plan."""
        block, periods, ageing = self.block, self.problem.periods, self.ageing
        if self.item.max_cycle_time == inf:
            return
        block.deliver_in_time = pyo.Constraint(pyo.Any)
        steps, closed, is_open = ageing.whole_periods(self.item.max_cycle_time), [], set(ageing.open_periods)
        for last in range(steps + 1, ageing.count + 1):
            window = range(last - steps + 1, last + 1)
            if any(periods[t].arrivals for t in window):
                continue
            if is_open.isdisjoint(window):
                closed.append(last)
            else:
                block.deliver_in_time[last] = total(block.delivers[t] for t in window) >= 1
        if closed:
            self.warnings.append(f"max_cycle_time is exceeded in {listed(closed)}, when no delivery can come.")


def _waiting_share(item: Instance, wait: float) -> float:
    """β(w) = γ/(1 + δw), γ·exp(−δw), or γ times the user's curve."""
    if not callable(item.backlog_curve):
        impatience = item.impatience * wait if wait else 0.0
        return item.backlog_fraction * (
            exp(-impatience) if item.backlog_curve == "exponential" else 1 / (1 + impatience)
        )
    if not 0 <= (share := float(item.backlog_curve(wait))) <= 1:
        raise InputError(f"backlog_curve must give a share from 0 to 1, but gives {share:g} at a wait of {wait:g}.")
    return item.backlog_fraction * share


def grouped(parts: Iterable[_T], key: Callable[[_T], Hashable]) -> defaultdict[Any, list[_T]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return groups
