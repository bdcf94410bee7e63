"""The ways of ordering that a back-test plays."""

from collections.abc import Callable, Sequence
from math import isinf, sqrt
from numbers import Real
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...instance import Instance
from ...policies.model.setting import cycle_of
from ...policies.simulator.deciding import admissible
from ...policies.simulator.periods import Paths
from ..ordering.daily import orders_of_the_day
from ..ordering.order_costs import Buyer
from ..ordering.outlooks import extended
from ..ordering.shelves import Day, Shelf
from .ledgers import DailyRule


class Situation(NamedTuple):
    """What a rule of the user's may know of one item on one day.

    `sales` are those before the day, with NaN where they are unknown. `stock` goes by age, youngest first, with today's
    delivery, and a backlog is a negative figure. `on_order` has the arrivals from tomorrow, and `forecast` our mean
    demand from today. The order arrives `lead` periods from now.
    """

    name: str
    date: Any
    instance: Instance
    sales: pd.Series
    stock: np.ndarray
    on_order: np.ndarray
    forecast: np.ndarray
    lead: int


def our_rule(shelves: Sequence[Shelf], space: float | None) -> DailyRule:
    buyers = [Buyer(shelf) for shelf in shelves]

    def rule(day: int, stocks: Sequence[Paths]) -> list[tuple[int, int, float]]:
        orders = orders_of_the_day(shelves, buyers, stocks, day, space)
        return [(order.position, order.day.lead, order.quantity) for order in orders]

    return rule


def _item_by_item(shelves: Sequence[Shelf], wanted: Callable[[int, int, Day, Paths], float]) -> DailyRule:
    """Orders are rounded up to what the item allows. A group's are raised in proportion if they reach half of its
    minimum order value, and are otherwise put off, as a buyer would."""

    def rounded(at: int, day: Day, units: float) -> float:
        terms = shelves[at].whole_terms if day.outlook.is_whole else shelves[at].terms
        return admissible(units, terms.least_order, terms.pack, terms.greatest_order)

    def rule(day: int, stocks: Sequence[Paths]) -> list[tuple[int, int, float]]:
        orders = []
        for at, (shelf, stock) in enumerate(zip(shelves, stocks, strict=True)):
            stock = stock._replace(on_order=stock.on_order.copy())
            for lead in shelf.leads(day):
                today = shelf.day(day, lead)
                orders.append((at, today, rounded(at, today, wanted(at, day, today, stock))))
                stock.on_order[lead] += orders[-1][2]
        worth = dict.fromkeys((shelf.group for shelf in shelves), 0.0)
        for at, _, units in orders:
            worth[shelves[at].group] += units * shelves[at].item.unit_cost
        raised = []
        for at, today, units in orders:
            factor = max(shelves[at].minimum / (worth[shelves[at].group] or 1), 1)
            raised.append((at, today.lead, rounded(at, today, factor * units) if factor <= 2 else 0.0))
        return raised

    return rule


def safety_stock_rule(shelves: Sequence[Shelf]) -> DailyRule:
    """The textbook's, on our forecast: cover the demand until the next delivery but one, plus z standard deviations.
    Where orders cost something, wait until that is needed and add the economic order quantity."""
    terms = [shelf.terms for shelf in shelves]
    scores = [NormalDist().inv_cdf(shelf.item.service_level) for shelf in shelves]

    def wanted(at: int, day: int, today: Day, stock: Paths) -> float:
        covered = today.lead + today.review
        means, variances = (extended(each, covered) for each in today.outlook[:2])
        position = stock.on_hand[0] + stock.on_order.sum() - stock.backlog.sum()
        lacking = means.sum() + scores[at] * sqrt(variances.sum()) - position
        if lacking > 0 and terms[at].order_cost and (mean := today.outlook.means.mean()):
            lacking += max(cycle_of(terms[at], mean) - today.review, 0) * mean
        return float(lacking - terms[at].pack / 2)  # to the nearest pack

    return _item_by_item(shelves, wanted)


def users_rule(shelves: Sequence[Shelf], sales: Sequence[pd.Series], function: Callable[[Situation], Any]) -> DailyRule:
    """`sales` run to the end of the back-test."""

    def wanted(at: int, day: int, today: Day, stock: Paths) -> float:
        shelf, now = shelves[at], len(sales[at]) - shelves[at].days + day
        lots = stock.lots[:, 0].copy()
        lots[0] += stock.on_order[0, 0] - stock.backlog.sum()
        known = (sales[at].iloc[:now].copy(), lots, stock.on_order[1:, 0].copy(), today.outlook.means)
        units = function(Situation(shelf.name, sales[at].index[now], shelf.item, *known, today.lead))
        if not isinstance(units, Real) or isinf(units):
            raise InputError(f"A rule must return a number of units, but returned {units!r:.60}.")
        return float(np.nan_to_num(float(units)))  # A new item has no mean of its sales yet.

    return _item_by_item(shelves, wanted)


def actual_orders(shelves: Sequence[Shelf], arrivals: Sequence[np.ndarray]) -> DailyRule:
    """What came on each day is taken to have been ordered a lead time before. What came sooner than any new order could
    is among the open orders already."""
    firsts = [shelf.deliveries.arrival(0) for shelf in shelves]

    def rule(day: int, stocks: Sequence[Paths]) -> list[tuple[int, int, float]]:
        orders = []
        for at, (shelf, own) in enumerate(zip(shelves, arrivals, strict=True)):
            lead = shelf.deliveries.lead_periods
            if firsts[at] <= day + lead < len(own):
                orders.append((at, lead, float(own[day + lead])))
        return orders

    return rule
