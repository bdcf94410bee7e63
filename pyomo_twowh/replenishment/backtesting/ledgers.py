"""The ledger of some items under one rule, day by day, on the sales that really came."""

from collections.abc import Callable, Sequence
from typing import NamedTuple
from zlib import crc32

import numpy as np
from scipy import stats

from ...policies.model.period_terms import PeriodTerms
from ...policies.model.setting import COSTS
from ...policies.simulator.periods import TOTALS, Paths, avoidable_rates, bill, buy, deliver, priced, sell
from ..ordering.expiry import expiring_unsold
from ..ordering.joint_choice import owned_room, with_room
from ..ordering.shelves import Shelf

# A rule is given the day, and each item's stock before that day's delivery. It returns each order as the item's
# position, the lead time in periods, and the quantity.
DailyRule = Callable[[int, Sequence[Paths]], list[tuple[int, int, float]]]

# A learner is given the day, and what each item sold on it and whether it sold out.
Learner = Callable[[int, np.ndarray, np.ndarray], None]

_LEVELS = ("delivered", "owned_stock", "rented_stock", "closing_stock", "units_written_off", "units_expired")
_WASTED, _LOST = TOTALS.index("wasted"), TOTALS.index("lost")


class Ledger(NamedTuple):
    """The record of one rule's back-test.

    `by_day` has each cost and count. The rows of `orders` are the day, the day of arrival, the quantity and its value.
    """

    by_day: dict[str, np.ndarray]
    orders: np.ndarray


def played(
    shelves: Sequence[Shelf],
    demands: Sequence[np.ndarray],
    rule: DailyRule,
    space: float | None,
    learn: Learner | None = None,
) -> list[Ledger]:
    books = [_Book(shelf, demand) for shelf, demand in zip(shelves, demands, strict=True)]
    for day in range(shelves[0].days):
        for at, lead, quantity in rule(day, [book.stock for book in books]):
            if quantity > 0:
                books[at].order(day, lead, quantity)
        rooms = [shelf.item.owned_capacity for shelf in shelves]
        if space is not None:
            held = [float(book.stock.on_hand[0]) for book in books]
            rooms = owned_room(shelves, [book.stock_after_delivery() for book in books], space, held)
        for book, room in zip(books, rooms, strict=True):
            book.close(day, with_room(book.shelf, room))
        if learn:
            learn(day, *np.array([book.seen(day) for book in books]).T)
    return [book.ledger() for book in books]


class _Book:
    def __init__(self, shelf: Shelf, demand: np.ndarray) -> None:
        self.shelf = shelf
        self.terms = shelf.terms
        self.stock = shelf.opening()
        self._demand = demand
        self._freshest = _freshest(shelf, demand)
        self._orders: list[tuple[int, int, float]] = []
        self._totals = np.zeros((len(demand) + 1, len(TOTALS)))
        self._levels = np.zeros((len(demand), len(_LEVELS)))

    def order(self, day: int, lead: int, quantity: float) -> None:
        """Place an order. It is paid for now, and comes with the other arrivals of its day."""
        buy(self.terms._replace(lead=lead), self.stock, np.array([float(quantity)]))
        self._orders.append((day, day + lead, quantity))

    def stock_after_delivery(self) -> float:
        stock = self.stock
        return max(float(stock.on_hand[0] + stock.on_order[0, 0] - stock.backlog.sum()), 0.0)

    def close(self, day: int, terms: PeriodTerms) -> None:
        stock, demand, freshest = self.stock, self._demand[day : day + 1], self._freshest[day : day + 1]
        delivered = stock.on_order[0, 0]
        deliver(terms, stock)
        written_off = stock.totals[_WASTED, 0] - self._totals[day, _WASTED]
        held = stock.on_hand[0]
        rented = max(held - terms.owned_capacity, 0.0)
        oldest_left = max(min(stock.lots[-1, 0] - (demand[0] - freshest[0]), held - demand[0]), 0.0)
        sell(terms, stock, demand, freshest)
        self._totals[day + 1] = stock.totals[:, 0]
        self._levels[day] = delivered, held - rented, rented, stock.on_hand[0], written_off, oldest_left * terms.expires

    def seen(self, day: int) -> tuple[float, bool]:
        """The day's sales, and whether it sold out. Customers who wait for their goods are seen all the same."""
        lost = self._totals[day + 1, _LOST] - self._totals[day, _LOST]
        held = self._levels[day, _LEVELS.index("owned_stock")] + self._levels[day, _LEVELS.index("rented_stock")]
        is_sold_out = lost > 0 if len(self.terms.staying) else held <= self._demand[day]
        return float(_clean(self._demand[day] - lost)), bool(is_sold_out)

    def ledger(self) -> Ledger:
        """The finished ledger. Its names are those of a schedule's ledger, in which an order stands at its arrival."""
        terms, totals, days = self.terms, np.diff(self._totals, axis=0), len(self._demand)
        placed, due, quantities = np.array(self._orders, dtype=float).reshape(-1, 3).T.copy()
        values = np.zeros(len(quantities))
        bill(terms, quantities, values)

        by_day = priced(terms, totals.T, periods=1) | dict(zip(_LEVELS, self._levels.T, strict=True))
        rates = avoidable_rates(terms, terms.unit_cost, is_loss_free=self.shelf.has_target)
        by_day["avoidable_cost"] = totals @ rates + by_day["preservation"]
        by_day["avoidable_cost"][-1] += self._discount_on_leftovers(quantities, values)
        by_day["avoidable_cost"][-1] += rates[_WASTED] * self._unsellable_leftovers()
        by_day["cost"] = np.sum([by_day[name] for name in COSTS], axis=0)
        by_day["order_quantity"] = np.bincount(due.astype(int), quantities, days)[:days].astype(float)
        by_day["arrivals"] = _clean(by_day["delivered"] - by_day["order_quantity"])
        by_day["units_sold"] = _clean(by_day["demand"] - by_day["short"])
        by_day["units_backlogged"] = by_day["short"] * terms.staying[:1].sum()
        by_day["wasted"] = _clean(by_day["wasted"])
        by_day["units_lost"] = by_day["lost"]
        by_day["units_decayed"] = _clean(by_day["wasted"] - by_day["units_expired"] - by_day["units_written_off"])
        by_day["periods_renting"], by_day["units_held"] = by_day["renting"], by_day["stock"]
        outlooks = self.shelf.outlooks[:days]
        by_day["forecast"] = np.array([outlook.means[0] for outlook in outlooks])
        by_day["forecast_sd"] = np.sqrt([outlook.variances[0] for outlook in outlooks])
        return Ledger(by_day, np.array([placed, due, quantities, values]))

    def _unsellable_leftovers(self) -> float:
        """The stock on hand at the end that the last forecast leaves to expire."""
        return float(expiring_unsold(self.terms, self.stock, self.shelf.outlooks[-1].means[1:]).sum())

    def _discount_on_leftovers(self, quantities: np.ndarray, values: np.ndarray) -> float:
        """A discount is not earned by units that are still on hand or on order at the end."""
        left = self.stock.on_hand[0] + self.stock.on_order.sum()
        discount = (self.terms.unit_cost * quantities - values).sum()
        return float(discount * min(left / quantities.sum(), 1)) if discount else 0.0


def _clean(units: np.ndarray) -> np.ndarray:
    """A difference of running totals, without their rounding errors."""
    return np.maximum(units.round(8), 0)


def _freshest(shelf: Shelf, demand: np.ndarray) -> np.ndarray:
    """The history does not say who took the freshest unit, so that is drawn, with the item's name as the seed."""
    share = shelf.item.freshest_share
    if share in (0, 1):
        return share * demand
    chance = np.random.default_rng(crc32(shelf.name.encode())).random(len(demand))
    return np.where(demand % 1 == 0, stats.binom.ppf(chance, demand.round(), share).clip(0), share * demand)
