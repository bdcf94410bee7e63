"""A simple plan and a simple bound, which take almost no time. They stand until a search has done better."""

from collections import defaultdict
from itertools import pairwise
from math import ceil, floor, inf

from ...periodic import ROUNDING
from ..model.ageing import Ageing
from ..model.costs import discounts
from ..model.opening_stock import Opening
from ..problem import Decisions, Problem

Lot = tuple[str, int]  # a warehouse and the period of the delivery, or the number of a lot on hand


class Playthrough:
    """An item's `decisions`, made period by period: `receive` the arrivals, perhaps `order`, and then `sell`.

    Deliveries fill the owned warehouse first, unless the item `rents_first`, and the oldest stock is sold first.
    The plan may break a limit, so it must be replayed.
    """

    def __init__(self, problem: Problem, opening: Opening, *, rents_first: bool = False) -> None:
        self._problem = problem
        self._item = problem.item
        self._opening = opening
        self._ageing = ageing = Ageing(problem)
        self._warehouses = sorted(opening.stock, reverse=rents_first)
        self._lots: dict[Lot, float] = dict(opening.placed)
        self._waiting: list[tuple[int, float]] = []
        self._ahead = self._stock_to_build_ahead()
        self._life = min(len(ageing.shares_left(warehouse)) for warehouse in self._warehouses)
        self._longest_pause = ageing.whole_periods(self._item.max_cycle_time)
        self._last_delivery = 1
        self.next_chance = dict(pairwise([*ageing.open_periods, ageing.count + 1]))
        self.decisions = Decisions({}, dict(self._lots), {}, {}, {}, {})

    def receive(self, t: int) -> None:
        if self._problem.periods[t].arrivals:
            self._store(t, self._problem.periods[t].arrivals)
            self._last_delivery = t

    def is_due(self, t: int) -> bool:
        """Whether an order can come now, and cannot be put off until the next chance."""
        if t not in self.next_chance:
            return False
        is_overdue = self.next_chance[t] - self._last_delivery > self._longest_pause
        return bool(is_overdue or self._waiting or self._shortfall(t, self.next_chance[t]))

    def wanted(self, t: int, cycle: int) -> float:
        """What would serve those who wait, and last for `cycle` periods as far as it can be sold in time."""
        until = min(t + min(cycle, self._life), self._ageing.count + 1)
        to_stock = self._shortfall(t, max(until, self.next_chance[t]))
        return to_stock + self._backlog(t)

    def room(self, t: int) -> float:
        """The room for a delivery that writes nothing off."""
        capacity = sum(map(self._problem.periods[t].capacity, self._warehouses))
        return capacity - sum(self._lots.values()) + self._backlog(t)

    def _stock_to_build_ahead(self) -> dict[int, float]:
        """What each period must start with, because the greatest orders could not keep up with the later demand."""
        item, ageing = self._item, self._ageing
        ahead: dict[int, float] = defaultdict(float)
        if item.max_order_quantity < inf:
            is_open = set(ageing.open_periods)
            for t, now in reversed(self._problem.periods.items()):
                brought = now.arrivals + (self.admissible(inf) if t in is_open else 0)
                survival = self._survival((self._warehouses[0], t), t)
                ahead[t] = max(0.0, (ahead[t + 1] / survival if survival else 0) + now.demand - brought)
        return ahead

    def _survival(self, lot: Lot, t: int) -> float:
        warehouse, delivered = lot
        length = self._problem.length
        state = self._problem.lots.get(delivered) or self._ageing.new_lot(0.0)
        time_held = (t - max(delivered, 1)) * length
        has_expired = time_held + (2 - ROUNDING) * length > state.time_left
        return 0.0 if has_expired else self._ageing.survival(warehouse, state.age + time_held)

    def _shortfall(self, first: int, end: int) -> float:
        """The delivery in period `first` with which the stock lasts until period `end` starts."""
        lots, periods = dict(self._lots), self._problem.periods
        needed = for_sales = 0.0
        share = 1.0  # of the new lot that is left, in the warehouse where it decays faster
        for t in range(first, end):
            if t not in self._opening.reached or not share:
                break
            if t > first and periods[t].arrivals:
                lots[self._warehouses[0], t] = periods[t].arrivals
            for_sales += (periods[t].demand - sum(_take(lots, periods[t].demand).values())) / share
            needed = max(needed, for_sales + max(0.0, self._item.safety_stock - sum(lots.values())) / share)
            if t < end - 1 or self._ahead[end]:
                lots = {lot: units * self._survival(lot, t) for lot, units in lots.items() if units}
                share *= min(self._survival((warehouse, first), t) for warehouse in self._warehouses)
        if self._ahead[end] and share:
            needed = max(needed, for_sales + (self._ahead[end] - sum(lots.values())) / share)
        return needed if needed > self._problem.noise else 0.0

    def admissible(self, wanted: float) -> float:
        """The least order that holds so much, or else the greatest."""
        item = self._item
        order = min(max(wanted, item.min_order_quantity), item.max_order_quantity)
        if not (pack := item.pack_size):
            return order
        packs = max(1, ceil((order - self._problem.noise) / pack))
        return pack * (packs if packs * pack <= item.max_order_quantity else floor(order / pack + ROUNDING))

    def _backlog(self, t: int) -> float:
        return sum(units * self._ageing.waiting_share(t - period) for period, units in self._waiting)

    def order(self, t: int, units: float) -> None:
        self.decisions.orders[t] = units
        self.decisions.put_off.update({(period, t): waiting for period, waiting in self._waiting})
        self._store(t, units - self._backlog(t))
        self._waiting.clear()
        self._last_delivery = t

    def write_off(self, t: int, units: float) -> None:
        """Write off some of what has just come into the owned warehouse."""
        self._lots["owned", t] -= units
        self.decisions.stored["owned", t] -= units
        self.decisions.written_off[t] += units

    def _store(self, t: int, units: float) -> None:
        """What finds no room is written off."""
        plan = self.decisions
        for warehouse in self._warehouses:
            held = sum(level for lot, level in self._lots.items() if lot[0] == warehouse)
            stored = min(units, self._problem.periods[t].capacity(warehouse) - held)
            if stored > 0:
                plan.stored[warehouse, t] = self._lots[warehouse, t] = self._lots.get((warehouse, t), 0.0) + stored
                units -= stored
        plan.written_off[t] = plan.written_off.get(t, 0.0) + units

    def sell(self, t: int) -> None:
        demand = self._problem.periods[t].demand
        self.decisions.sales[t] = sales = _take(self._lots, demand)
        unmet = demand - sum(sales.values())
        if unmet > self._problem.noise:
            if self._problem.may_lose or t in self._opening.lost:
                self.decisions.lost[t] = unmet
            else:
                self._waiting.append((t, unmet))
        kept = ((lot, units * self._survival(lot, t)) for lot, units in self._lots.items() if units)
        self._lots = {lot: units for lot, units in kept if units > self._problem.noise}


def greedy_plan(problem: Problem, opening: Opening, cycle: int, *, rents_first: bool = False) -> Decisions:
    """Order only when the stock would not last until the next delivery, and then for `cycle` periods."""
    play = Playthrough(problem, opening, rents_first=rents_first)
    for t in problem.periods:
        play.receive(t)
        if play.is_due(t):
            play.order(t, play.admissible(play.wanted(t, cycle)))
        play.sell(t)
    return play.decisions


def _take(lots: dict[Lot, float], demand: float) -> dict[Lot, float]:
    """Take a period's sales from the lots, oldest first, and return them."""
    sales = {}
    for lot, units in lots.items():
        if demand <= 0:
            break
        sales[lot] = sold = min(units, demand)
        lots[lot] -= sold
        demand -= sold
    return sales


def most_takings(problem: Problem) -> float:
    """The most that revenue and earned interest can take off the net cost."""
    return _best_takings(problem) * sum(now.demand for now in problem.periods.values())


def _best_takings(problem: Problem) -> float:
    item, discount = problem.item, discounts(problem)
    share = (item.objective == "profit") + item.interest_earned * item.credit_period
    return share and share * max(discount[t] * now.price for t, now in problem.periods.items())


def simple_bound(problem: Problem, opening: Opening) -> float:
    """Each unit of demand that the given stock does not cover is bought at the lowest price, or is lost."""
    item, discount, periods = problem.item, discounts(problem), problem.periods
    lowest_break = min((cost for _, cost in item.unit_cost_breaks), default=inf)
    each = min(discount[t] * min(now.unit_cost, lowest_break) for t, now in periods.items())
    if item.shortages:
        each = min(each, _best_takings(problem) + item.lost_sale_cost * min(discount.values()))
    covered = sum(opening.stock.values()) + sum(opening.lost.values())
    to_buy = sum(now.demand - now.arrivals for now in periods.values()) - covered
    return each * max(to_buy, 0.0) - most_takings(problem)
