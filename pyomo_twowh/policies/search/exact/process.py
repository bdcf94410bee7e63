"""The decision process of each phase as flat arrays. A period passes through three kinds of state.

- A *start* is the leftover stock with the open orders. The first of those is delivered, which leads to a decision.
- A *decision* has a choice for each order. Without a lead time it is the start itself, and the order is delivered.
- An *outcome* of a choice is the stock with all open orders. Demand leads from it to a start of the next phase.

Each kind comes in a block for each list of open orders, of the stocks that fit under the bound on the position.
"""

from typing import NamedTuple

import numpy as np

from ...model.setting import Setting
from .states import Bounds, States, TooLargeError, open_orders, order_sizes, pairs, starts, stocks_in
from .transitions import Amounts, SalesTransitions, delivered, of_orders, sales_of

_MOST_CHOICES = 8_000_000  # over all phases. Each takes about 50 bytes.
_MOST_TRANSITIONS = 20_000_000


class Graph(NamedTuple):
    """One phase. `chance_starts`, `chance_ends` and `chances` are the matrix of its sales, in compressed rows."""

    start_decision: np.ndarray
    start_delivery: np.ndarray
    choice_decision: np.ndarray
    choice_outcome: np.ndarray
    choice_order: np.ndarray
    choice_delivery: np.ndarray
    outcome_blocks: np.ndarray
    next_start_blocks: np.ndarray
    chance_starts: np.ndarray
    chance_ends: np.ndarray
    chances: np.ndarray


class PeriodModel(NamedTuple):
    """The amounts go by the stock of an outcome, by delivery and by order. `keys` and `positions` go by decision.

    A decision is one of the lists of `open_orders` with one of the `stocks`. `at_floor` marks the starts with the
    greatest backlog.
    """

    graph: Graph
    of_stock: Amounts
    of_delivery: Amounts
    of_order: Amounts
    keys: np.ndarray
    positions: np.ndarray
    at_floor: np.ndarray
    open_orders: np.ndarray
    stocks: np.ndarray
    stocks_with_each: np.ndarray

    @property
    def width(self) -> int:
        return self.open_orders.shape[1] + self.stocks.shape[1]

    def rows(self) -> np.ndarray:
        """Each decision's open orders from the latest, and then its stock from the youngest."""
        block, stock = pairs(self.stocks_with_each)
        return np.hstack([self.open_orders[block, ::-1], self.stocks[stock]])


def phases_of(setting: Setting, bounds: Bounds, most_steps: float) -> list[PeriodModel]:
    """Raises `TooLargeError` before anything large is built, such as an iteration of more than `most_steps`."""
    terms, phases = setting.terms, range(setting.phases)
    stocks = [stocks_in(setting, bounds, phase) for phase in phases]
    coming = [open_orders(setting, bounds, phase, terms.lead) for phase in phases]
    _check_size(setting, bounds, stocks, coming, most_steps)
    sales = [sales_of(terms, stocks[phase], setting.demand.phases[phase], bounds.backlog) for phase in phases]
    build = _with_lead_time if terms.lead else _without_lead_time
    return [
        build(_Parts(setting, bounds, p, sales[p - 1].leftovers, coming[p - 1], stocks[p], coming[p], sales[p]))
        for p in phases
    ]


def _check_size(
    setting: Setting, bounds: Bounds, stocks: list[States], coming: list[States], most_steps: float
) -> None:
    choices = steps = transitions = 0.0
    terms = setting.terms
    for held, orders, demand in zip(stocks, coming, setting.demand.phases, strict=True):
        ways = np.minimum(held.totals + bounds.backlog, demand.values[-1]) + 1
        merged = ways
        if terms.expires and not terms.freshest_share:  # It makes no difference how much expiring stock is left.
            merged = np.maximum(ways - held.rows[:, -1], 1)
        mixes = ways / 2 if 0 < terms.freshest_share < 1 and terms.ages > 1 else 1
        counts = held.count_within(bounds.position - orders.totals)
        can_reorder = not terms.lead and not terms.expires
        choices += counts.sum() * (len(order_sizes(setting, bounds)) if can_reorder else 1)
        steps += starts(merged * np.maximum(mixes / 2, 1))[counts].sum()
        transitions += (ways * mixes).sum()
    if choices > _MOST_CHOICES or steps + 4 * choices > most_steps or transitions > _MOST_TRANSITIONS:
        raise TooLargeError


class _Parts(NamedTuple):
    """A phase starts with the `leftovers` and the orders that were `awaited`, and ends with `stocks` and `coming`."""

    setting: Setting
    bounds: Bounds
    phase: int
    leftovers: States
    awaited: States
    stocks: States
    coming: States
    sales: SalesTransitions

    def blocks(self, stocks: States, orders: States) -> np.ndarray:
        return stocks.count_within(self.bounds.position - orders.totals)

    def sizes(self) -> np.ndarray:
        return order_sizes(self.setting, self.bounds)

    def deliveries(self) -> tuple[np.ndarray, np.ndarray, Amounts]:
        """The deliveries of each size that fits, to each leftover: where a leftover's own start, the new stock, and the
        amounts.
        """
        sizes = self.sizes() if self.setting.can_deliver[self.phase] else self.sizes()[:1]
        counts = sizes.searchsorted(self.bounds.position - self.leftovers.totals, side="right")
        leftover, size = pairs(counts)
        keys, amounts = delivered(self.setting.terms, self.leftovers, leftover, sizes[size])
        return starts(counts), self.stocks.find(keys), amounts

    def is_at_floor(self) -> np.ndarray:
        """Whether each leftover has the greatest backlog that the bounds allow."""
        return (self.leftovers.totals == -self.bounds.backlog) & (self.bounds.backlog > 0)

    def graph(self, *columns: np.ndarray) -> Graph:
        chances = self.sales.chances
        outcomes = starts(self.blocks(self.stocks, self.coming))
        next_starts = starts(self.blocks(self.sales.leftovers, self.coming))
        whole = (*columns, outcomes, next_starts, chances.indptr, chances.indices)
        return Graph(*(column.astype(np.uint32) for column in whole), chances.data)  # type: ignore[call-arg]


def _without_lead_time(parts: _Parts) -> PeriodModel:
    first_delivery, new_stock, of_delivery = parts.deliveries()
    leftover, size = pairs(np.diff(first_delivery))
    graph = parts.graph(
        np.arange(len(parts.leftovers)), first_delivery[:-1], leftover, new_stock, size, np.arange(len(size))
    )
    of_order = of_orders(parts.setting.terms, parts.sizes())
    left = parts.leftovers
    decisions = np.zeros((1, 0), dtype=int), left.rows, np.array([len(left)])
    return PeriodModel(
        graph, parts.sales.amounts, of_delivery, of_order, left.keys, left.totals, parts.is_at_floor(), *decisions
    )


def _with_lead_time(parts: _Parts) -> PeriodModel:
    setting, sizes = parts.setting, parts.sizes()
    earlier = open_orders(setting, parts.bounds, parts.phase, setting.terms.lead - 1)  # than today's order
    decision_counts = parts.blocks(parts.stocks, earlier)
    first_decision = starts(decision_counts)

    first_delivery, new_stock, of_delivery = parts.deliveries()
    block, leftover = pairs(parts.blocks(parts.leftovers, parts.awaited))
    start_delivery = first_delivery[leftover] + sizes.searchsorted(parts.awaited.rows[:, 0])[block]
    still_awaited = earlier.find(earlier.keys_of(parts.awaited.rows[:, 1:]))
    start_decision = first_decision[still_awaited][block] + new_stock[start_delivery]

    block, stock = pairs(parts.blocks(parts.stocks, parts.coming))
    choice_decision = first_decision[earlier.find(earlier.keys_of(parts.coming.rows[:, :-1]))][block] + stock
    choice_order = sizes.searchsorted(parts.coming.rows[:, -1])[block]
    no_delivery = np.zeros(len(stock), dtype=np.uint32)
    graph = parts.graph(
        start_decision, start_delivery, choice_decision, np.arange(len(stock)), choice_order, no_delivery
    )

    block, stock = pairs(decision_counts)
    keys = earlier.keys[block] + parts.stocks.keys[stock]
    positions = earlier.totals[block] + parts.stocks.totals[stock]
    amounts = parts.sales.amounts, of_delivery, of_orders(setting.terms, sizes)
    decisions = earlier.rows, parts.stocks.rows, decision_counts
    return PeriodModel(graph, *amounts, keys, positions, parts.is_at_floor()[leftover], *decisions)
