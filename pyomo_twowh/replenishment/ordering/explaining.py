"""Today's orders, each with what it is expected to bring about, on the paths on which it was weighed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...policies.model.period_terms import OWNED_SURVIVAL, RENTED_SURVIVAL
from ...policies.simulator.deciding import order_by_levels
from ...policies.simulator.periods import TOTALS, Paths, deliver, place, sell
from .daily import Order, orders_of_the_day, with_order
from .joint_choice import owned_room
from .order_costs import Buyer, Options
from .shelves import Shelf

_STOCK_OUTS, _SHORT, _WASTED = map(TOTALS.index, ("stock_outs", "short", "wasted"))


class Explanation(NamedTuple):
    """The demand and the chance of a stock-out are those from the arrival until the next one that is possible. The
    waste is that of the stock on hand and on order, and of this order, as far as it was followed."""

    expected_demand: float
    stock_at_arrival: float
    stockout_chance: float
    expected_waste: float


class EarlyShortage(NamedTuple):
    """The chance of a shortage before the order arrives, and the mean units that are short."""

    chance: float
    units: float


class OrderLine(NamedTuple):
    """One order of today: the option that was `chosen`. Each option has its value, and its need of space on arrival."""

    arrival: int
    options: Options
    values: np.ndarray
    spaces: np.ndarray
    chosen: int
    explanation: Explanation
    units_rented: float
    shortage: EarlyShortage


def lines_of_today(shelves: Sequence[Shelf], space: float | None) -> list[list[OrderLine]]:
    """Today's order lines for each shelf."""
    buyers = [Buyer(shelf) for shelf in shelves]
    stocks = [shelf.opening() for shelf in shelves]
    orders = orders_of_the_day(shelves, buyers, stocks, 0, space)
    rooms = [shelf.item.owned_capacity for shelf in shelves]
    if space is not None:
        rooms = owned_room(shelves, [order.stock_on_arrival for order in orders[: len(shelves)]], space)
    lines: list[list[OrderLine]] = [[] for _ in shelves]
    for order in orders:
        at, candidate = order.position, order.candidate
        arrival = int(order.day.can_deliver.argmax())
        explanation, shortage = _explained(order, buyers[at], stocks[at], arrival)
        stocks[at] = with_order(stocks[at], order)
        spaces = shelves[at].item.unit_space * candidate.to_own
        rented = float(np.clip(order.stock_on_arrival - rooms[at], 0, shelves[at].rented_room))
        lines[at].append(
            OrderLine(arrival, candidate.options, candidate.values, spaces, order.chosen, explanation, rented, shortage)
        )
    return lines


def _explained(order: Order, buyer: Buyer, stock: Paths, arrival: int) -> tuple[Explanation, EarlyShortage]:
    """If there is nothing to order today, it is about the next delivery, which the base rule is taken to order."""
    is_later = arrival > order.day.lead
    stock = stock._replace(on_order=np.pad(stock.on_order, ((0, arrival), (0, 0))))
    rollouts, tuned = buyer.rollouts(order.day._replace(lead=arrival), stock)
    stock_at_arrival = rollouts.stock_at_arrival()
    terms, rule, paths = rollouts.terms, rollouts.rule(tuned.rule), rollouts.restarted()
    covered = range(terms.lead, min(rollouts.next_arrival[0], len(rollouts.demand)))
    decays = bool((terms.by_age[[OWNED_SURVIVAL, RENTED_SURVIVAL]] < 1).any())
    lasts = terms.lead + (terms.ages if terms.expires else max(round(tuned.cycle) * decays, len(covered)))
    orders = np.full(len(paths.on_hand), order.quantity)
    stock_outs, waste = np.zeros(len(orders)), 0.0
    for period in range(min(max(lasts, covered.stop), len(rollouts.demand))):
        if period == terms.lead:
            shortage = EarlyShortage(float((paths.totals[_STOCK_OUTS] > 0).mean()), float(paths.totals[_SHORT].mean()))
        deliver(terms, paths)
        if period or is_later:
            order_by_levels(terms, rule, rollouts.beliefs, paths, period, orders)
        place(terms, paths, orders)
        stock_outs -= (period in covered) * paths.totals[_STOCK_OUTS]
        sell(terms, paths, rollouts.demand[period], rollouts.freshest[period])
        stock_outs += (period in covered) * paths.totals[_STOCK_OUTS]
        if period < lasts:
            waste = float(paths.totals[_WASTED].mean())
    demand = float(rollouts.beliefs.means[covered].sum())
    return Explanation(demand, stock_at_arrival, float((stock_outs > 0).mean()), abs(round(waste, 9))), shortage
