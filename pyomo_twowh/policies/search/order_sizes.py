"""The orders that would be best if demand were certain. A rent and each discount can add a local optimum."""

from math import inf
from typing import NamedTuple

import numpy as np

from ..model.period_terms import INTEREST_CHARGED, OWNED_HOLDING, OWNED_SURVIVAL, RENTED_HOLDING, PeriodTerms
from ..model.setting import LONGEST_CYCLE

_SIZES, _SHARES = 300, 50  # points of the grid: sizes of the order, and shares of it that go into stock


class OrderSize(NamedTuple):
    """A size of order under a certain demand.

    `cost` is that of a period, with goods valued at their lowest price. Random demand seldom costs less.
    """

    cost: float
    order: float
    backlog: float


def promising_orders(terms: PeriodTerms, mean: float) -> list[OrderSize]:
    """The best for each price, with and without renting, from the cheapest up."""
    most = max(min(terms.greatest_order, LONGEST_CYCLE * mean), terms.least_order)
    sizes = np.append(np.geomspace(mean, LONGEST_CYCLE * mean, _SIZES), [*terms.prices[:, 0], terms.owned_capacity])
    order = np.unique(sizes.clip(min(max(terms.least_order, mean), most), most))[:, None]
    shares = np.linspace(0, 1, _SHARES) if len(terms.staying) else np.ones(1)
    stock = np.minimum(order * shares, min(terms.capacity, terms.ages * mean if terms.expires else inf))
    rest = order - stock  # It waits, or else it is wasted.
    tier = terms.prices[:, 0].searchsorted(order, side="right") - 1
    overflow = np.maximum(stock - terms.owned_capacity, 0)
    lowest_price = terms.prices[-1, 1]
    waste = lowest_price + terms.decay_cost

    def held(units: np.ndarray) -> np.ndarray:
        return units * np.maximum(units / mean - 1, 0) / 2

    rates = terms.by_age[:, 0]
    spoiling = (1 - rates[OWNED_SURVIVAL]) * waste if terms.ages > 1 or not terms.expires else 0
    cycle_cost = (
        terms.order_cost
        + terms.prices[tier, 2]
        + (terms.prices[tier, 1] - lowest_price) * order
        + terms.rent * (overflow > 0)
        + terms.transfer_cost * overflow
        + (rates[OWNED_HOLDING] + rates[INTEREST_CHARGED] + spoiling) * held(stock)
        + (rates[RENTED_HOLDING] - rates[OWNED_HOLDING]) * held(overflow)
        + (terms.backlog_cost * held(rest) if len(terms.staying) else waste * rest)
    )
    used = np.broadcast_to(order, stock.shape) if len(terms.staying) else stock
    costs, kind = cycle_cost * mean / np.maximum(used, np.finfo(float).eps), 2 * tier + (overflow > 0)
    best = [np.where(kind == each, costs, inf).argmin() for each in np.unique(kind)]
    return sorted(OrderSize(costs.flat[at], used.flat[at], (used - stock).flat[at]) for at in best)
