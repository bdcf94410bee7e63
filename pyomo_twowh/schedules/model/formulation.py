"""One item's decisions and limits, as a mixed-integer linear model.

Sales are indexed by delivery and period, and each is tied to its delivery by that period's demand. This is the
facility-location form of Krarup and Bilde, whose relaxation has no gap in plain lot sizing. Each price tier counts
as a delivery of its own, so that the relaxation cannot pay one tier's price for another's quantity.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from math import inf
from typing import Any, NamedTuple, TypeVar

import pyomo.core as pyo

from ...algebra import Term, is_zero, total
from ..problem import Problem
from .ageing import Ageing
from .lots import ARRIVALS, OPENING, Delivery, Lot, LotInPeriod, Pooled, add_lots
from .opening_stock import Opening
from .tiers import Tier, tiers

_T = TypeVar("_T")


class Wait(NamedTuple):
    """The demand of a `period` that is put off to a later delivery. Only the `share` β(w) of these `units` waits."""

    period: int
    delivery: Delivery
    share: float
    units: Term


class Formulation:
    """Adds the variables and constraints to a block. `HostedFormulation` adds what a host's model may decide.

    Each period's `demand` lies between `least` and `most`, which differ only where a host decides it or may
    change it. It is `expected` to be what sets the opening, and is never above its `ceiling`. Whatever is there
    without being decided, such as the opening stock, is multiplied by `active`.
    """

    active: Term = 1

    def __init__(self, block: Any, problem: Problem, *, space_is_shared: bool) -> None:
        self.block = block
        self.problem = problem
        self.item = problem.item
        self.priced = problem  # with the costs that the objective uses
        self._set_ranges()
        self.demand = self._demand()
        self.ageing = Ageing(problem)
        self.warehouses = self.ageing.warehouses(space_is_shared=space_is_shared)
        self.opening = Opening(problem, self.ageing, self.warehouses, self.expected)
        self.warnings = self.opening.warnings()
        waits = range(len(problem.periods)) if self.item.shortages else ()
        self._shares = [self.ageing.waiting_share(steps) for steps in waits]
        self.tiers = self._tiers()

        self.quantity = self._orders()
        self.waits = self._waits()
        self.opening_stock = self._opening_stock()
        self.stocks, self.pooled = self._lots(self._split())
        self.stocks_in = grouped(self.stocks, lambda stock: stock.period)
        self.waits_in = grouped(self.waits, lambda wait: wait.period)
        self._meet_demand()
        self._tie_to_deliveries()
        self._capacities()
        self._safety_stock()
        self._fill_rate()
        self._time_between_deliveries()

    def _set_ranges(self) -> None:
        self.most = self.least = self.expected = {t: now.demand for t, now in self.problem.periods.items()}
        self.ceiling: Mapping[int, Term] = self.most

    def _lots(self, stored: Mapping[Lot, Term]) -> tuple[list[LotInPeriod], list[Pooled]]:
        return add_lots(self.block, self.ageing, self.problem.lots, stored, self.most)

    def _add_order_quantity(self, ordered: dict[int, Term]) -> None:
        self.block.order_quantity = pyo.Expression(self.block.periods, initialize=ordered)

    def _most_lost(self) -> Mapping[int, float]:
        return self.most if self.problem.may_lose else self._unavoidable().lost

    def _demand(self) -> dict[int, Term]:
        return dict(self.most)

    def _opening_stock(self) -> dict[tuple[str, int], Term]:
        """The opening stock by warehouse and lot."""
        return dict(self.opening.placed)

    def _greatest_order(self, period: int, need: float) -> float:
        """On its own, an item has no use for more than it needs."""
        return need

    def _only_if(self, units: Term, most: float, binary: Term) -> Any:
        """The constraint that there are no units unless the binary is 1."""
        return units <= most * binary

    def _unavoidable(self) -> Opening:
        """What may have to be lost or written off, even where the item allows neither."""
        return self.opening

    def _worst_shares(self) -> list[float]:
        """The shares that are left of a new lot, at the start of each period in which it can be sold, in the warehouse
        where least is left.
        """
        shares = [self.ageing.shares_left(warehouse) for warehouse in self.warehouses]
        return [min(each[step] for each in shares if step < len(each)) for step in range(max(map(len, shares)))]

    def _tiers(self) -> dict[Delivery, Tier]:
        worst, found = self._worst_shares(), {}
        for s in self.ageing.open_periods:
            left = worst[: self.ageing.count - s + 1]
            to_sell = sum(self.most[s + step] / share for step, share in enumerate(left))
            to_keep = self.item.safety_stock / left[-1]
            greatest = self._greatest_order(s, to_sell + to_keep + self._most_waiting(s))
            offered = tiers(self.item, self.problem.periods[s].unit_cost, greatest, self.problem.minimum.value)
            for number, tier in enumerate(offered, start=1):
                found[s, number] = tier
        return found

    def _most_waiting(self, period: int) -> float:
        return sum(share * self.most[period - step] for step, share in enumerate(self._shares[:period]) if step)

    def _orders(self) -> dict[Delivery, Term]:
        """A period has at most one order, in one tier. Returns what each delivery brings."""
        block, periods = self.block, self.problem.periods
        block.delivers = pyo.Var(block.periods, within=pyo.Binary)
        block.in_tier = pyo.Var(_index(self.tiers, 2), within=pyo.Binary)
        bounds = {key: (0, tier.most) for key, tier in self.tiers.items()}
        block.bought = pyo.Var(_index(self.tiers, 2), bounds=bounds)
        block.least_order = pyo.Constraint(pyo.Any)
        block.greatest_order = pyo.Constraint(pyo.Any)
        for key, tier in self.tiers.items():
            block.greatest_order[key] = self._only_if(block.bought[key], tier.most, block.in_tier[key])
            if tier.least:
                block.least_order[key] = block.bought[key] >= tier.least * block.in_tier[key]
        offered = grouped(self.tiers, lambda key: key[0])
        one_tier = {t: block.delivers[t] == total(block.in_tier[key] for key in offered[t]) for t in periods}
        block.one_tier = pyo.Constraint(block.periods, rule=one_tier)
        ordered = {t: total(block.bought[key] for key in offered[t]) for t in periods}
        self._add_order_quantity(ordered)
        arrivals = {(t, ARRIVALS): now.arrivals * self.active for t, now in periods.items() if now.arrivals}
        return dict(block.bought.items()) | arrivals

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
        block = self.block
        waits = grouped(self.waits, lambda wait: wait.delivery)
        excess = self._unavoidable().excess
        lots = [(*key, warehouse) for key in self.quantity for warehouse in self.warehouses]
        block.stored = pyo.Var(_index(lots, 3), within=pyo.NonNegativeReals)
        block.written_off = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.split = pyo.Constraint(pyo.Any)
        for key, quantity in self.quantity.items():
            uses = [block.stored[*key, warehouse] for warehouse in self.warehouses]
            uses += [wait.share * wait.units for wait in waits[key]]
            if self.item.write_off:
                uses.append(block.written_off[key])
            elif key[1] == ARRIVALS and excess[key[0]]:
                block.written_off[key].setub(excess[key[0]])
                uses.append(block.written_off[key])
            block.split[key] = total(uses) == quantity
        opening = {(1, OPENING + lot, warehouse): units for (warehouse, lot), units in self.opening_stock.items()}
        return opening | dict(block.stored.items())

    def _meet_demand(self) -> None:
        """demand = sales + what is put off + what is lost whole"""
        block = self.block
        most_lost = self._most_lost()
        block.lost = pyo.Var(block.periods, bounds={t: (0, most_lost.get(t, 0)) for t in self.most})
        stocks, waits = self.stocks_in, self.waits_in
        sold = {t: total(stock.sales for stock in stocks[t]) for t in self.most}
        block.sold_from_stock = pyo.Expression(block.periods, initialize=sold)
        met = {t: total([sold[t], block.lost[t], *(wait.units for wait in waits[t])]) for t in self.most}
        block.meet_demand = pyo.Constraint(block.periods, rule={t: met[t] == self.demand[t] for t in met})

    def _tie_to_deliveries(self) -> None:
        """A delivery serves at most each period's demand, and nothing unless it comes. So does a rented lot."""
        block, near = self.block, self.ageing.near_periods()
        selling = [stock for stock in self.stocks if not is_zero(stock.sales)]
        block.sell_if_delivered = pyo.Constraint(pyo.Any)
        block.wait_if_delivered = pyo.Constraint(pyo.Any)
        for (key, t), stocks in grouped(selling, lambda stock: (stock.delivery, stock.period)).items():
            if key in self.tiers and t - key[0] < near:
                sales = total(stock.sales for stock in stocks)
                block.sell_if_delivered[*key, t] = sales <= self.ceiling[t] * block.in_tier[key]
        by_wait = grouped(self.waits, lambda wait: (wait.delivery, min(wait.delivery[0] - wait.period, near)))
        for (key, steps), waits in by_wait.items():
            if key in self.tiers:
                most = total(self.ceiling[wait.period] for wait in waits)
                block.wait_if_delivered[*key, steps] = total(wait.units for wait in waits) <= most * block.in_tier[key]

        pays_rent = self.item.rented_fixed_cost and "rented" in self.warehouses
        deliveries = grouped(self.quantity if pays_rent else (), lambda key: key[0])
        block.rents = pyo.Var(_index(deliveries, 1), within=pyo.Binary)
        block.store_if_renting = pyo.Constraint(pyo.Any)
        block.sell_if_renting = pyo.Constraint(pyo.Any)
        for s, keys in deliveries.items():
            now = self.problem.periods[s]
            most = now.arrivals + max((self.tiers[key].most for key in keys if key in self.tiers), default=0)
            stored = total(block.stored[*key, "rented"] for key in keys)
            block.store_if_renting[s] = self._only_if(stored, min(most, now.rented_capacity), block.rents[s])
        rented = (stock for stock in selling if stock.warehouse == "rented" and stock.delivery in self.quantity)
        for (s, t), stocks in grouped(rented, lambda stock: (stock.delivery[0], stock.period)).items():
            if pays_rent and t - s < near:
                block.sell_if_renting[s, t] = total(stock.sales for stock in stocks) <= self.ceiling[t] * block.rents[s]

    def _capacities(self) -> None:
        """After the delivery, each warehouse's stock fits."""
        block, periods = self.block, self.problem.periods
        stocks = grouped(self.stocks, lambda stock: (stock.warehouse, stock.period))
        block.stock_level = pyo.Constraint(pyo.Any)
        block.store_if_delivered = pyo.Constraint(pyo.Any)
        block.owned_stock = pyo.Var(block.periods, bounds={t: (0, now.owned_capacity) for t, now in periods.items()})
        block.rented_stock = pyo.Var(block.periods, bounds={t: (0, now.rented_capacity) for t, now in periods.items()})
        for warehouse, levels in (("owned", block.owned_stock), ("rented", block.rented_stock)):
            for t, level in levels.items():
                block.stock_level[warehouse, t] = level == total(stock.on_hand for stock in stocks[warehouse, t])
        for (s, source, warehouse), stored in block.stored.items():
            room = periods[s].capacity(warehouse)
            if source != ARRIVALS and room < self.tiers[s, source].most:
                block.store_if_delivered[s, source, warehouse] = stored <= room * block.in_tier[s, source]

    def _safety_stock(self) -> None:
        """What is left is at least the safety stock, of which each delivery holds a part only if it comes."""
        block, level = self.block, self.item.safety_stock
        if not level:
            return
        block.safety_part = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.keep_safety_stock = pyo.Constraint(pyo.Any)
        block.part_is_left = pyo.Constraint(pyo.Any)
        block.part_if_delivered = pyo.Constraint(pyo.Any)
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
            block.keep_safety_stock[t] = total(parts or [block.owned_stock[t]]) >= level * self.active

    def _fill_rate(self) -> None:
        """Require the fill rate over all periods together, and as far as stock can reach."""
        block, rate = self.block, self.item.min_fill_rate
        if not rate:
            return
        demand = total(self.demand.values())
        wanted = rate * demand
        if self.opening.misses_fill_rate:
            wanted = demand - sum(self.opening.short.values()) * self.active
        if not is_zero(wanted):
            block.fill_rate = pyo.Constraint(expr=total(block.sold_from_stock.values()) >= wanted)

    def _time_between_deliveries(self) -> None:
        block = self.block
        if self.item.max_cycle_time < inf:
            block.deliver_in_time = pyo.Constraint(pyo.Any)
        for last, chances in self.opening.pauses.items():
            if chances:
                block.deliver_in_time[last] = total(block.delivers[t] for t in chances) >= self.active


def _index(keys: Iterable[Any], width: int) -> Any:
    """The GDP transformations need the width of an index, which an empty list does not show."""
    return pyo.Set(initialize=list(keys), dimen=width)


def grouped(parts: Iterable[_T], key: Callable[[_T], Hashable]) -> defaultdict[Any, list[_T]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return groups
