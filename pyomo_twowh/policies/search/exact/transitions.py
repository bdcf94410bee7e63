"""What demand and a delivery do to each stock, and what that costs."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, stats

from ...model.demand import Distribution
from ...model.period_terms import INTEREST_CHARGED, INTEREST_EARNED, OWNED_HOLDING, RENTED_HOLDING, PeriodTerms
from .states import States

_NEGLIGIBLE = 1e-14  # a probability
Amounts = dict[str, np.ndarray]  # costs and counts by name, each with an entry for every state


class SalesTransitions(NamedTuple):
    """What a period's sales do to the stock.

    `chances` leads from each stock after a delivery to the `leftovers` with which the next period starts.
    """

    chances: Any  # SciPy's `csr_array`
    leftovers: States
    amounts: Amounts


def sales_of(terms: PeriodTerms, stocks: States, distribution: Distribution, most_backlog: int) -> SalesTransitions:
    demand = np.bincount(distribution.values.astype(int), distribution.probabilities)
    after_sales = _after_sales(terms, stocks, demand, most_backlog)
    aged = stocks.rows
    if terms.expires:
        aged = np.column_stack([np.minimum(aged[:, 0], 0), np.maximum(aged[:, :-1], 0)])
    leftovers = stocks.distinct(aged)
    ageing = sparse.csr_array((np.ones(len(stocks)), leftovers.find(stocks.keys_of(aged)), np.arange(len(stocks) + 1)))

    held = np.maximum(stocks.totals, 0)
    exceeds = np.append(1 - demand.cumsum(), np.zeros(held.max() + 1)).clip(0)  # P(demand > k)
    short = exceeds[::-1].cumsum()[::-1]  # E(demand − k)⁺
    amounts = {name: after_sales @ amount for name, amount in _of_what_is_left(terms, stocks).items()}
    interest = np.maximum(stocks.rows, 0) @ terms.by_age[INTEREST_EARNED]
    amounts |= {
        "interest_earned": after_sales @ interest - interest,
        "demand": np.full(len(stocks), distribution.mean),
        "short": short[held],
        "stock_outs": exceeds[held],
        "renting": 1.0 * (held > terms.owned_capacity),
        "revenue": terms.price * (distribution.mean - short[held]),
        "lost": short[np.minimum(stocks.totals + most_backlog, len(short) - 1)],
        "preservation": np.full(len(stocks), terms.preservation),
    }
    amounts["lost_sales"] = terms.lost_sale_cost * amounts["lost"]
    return SalesTransitions(after_sales @ ageing, leftovers, amounts)


def _of_what_is_left(terms: PeriodTerms, stocks: States) -> Amounts:
    lots = np.maximum(stocks.rows, 0)
    left = lots.sum(axis=1)
    overflow = np.maximum(left - terms.owned_capacity, 0)
    rented = np.diff(np.minimum(lots.cumsum(axis=1), overflow[:, None]), axis=1, prepend=0)
    expired = lots[:, -1] * float(terms.expires)
    return {
        "owned_holding": (lots - rented) @ terms.by_age[OWNED_HOLDING],
        "rented_holding": rented @ terms.by_age[RENTED_HOLDING],
        "interest_charged": lots @ terms.by_age[INTEREST_CHARGED],
        "backlog": terms.backlog_cost * np.maximum(-stocks.totals, 0),
        "stock": 1.0 * left,
        "wasted": expired,
        "decay": terms.decay_cost * expired,
    }


def _after_sales(terms: PeriodTerms, stocks: States, demand: np.ndarray, most_backlog: int) -> Any:
    """The chance of going from each stock to each other. Of d customers, a binomial number takes the freshest unit.

    The lowest stock, which is the first, takes all the demand that reaches it or would go beyond it.
    """
    count, share = len(stocks), terms.freshest_share if terms.ages > 1 else 0.0
    less_oldest, less_freshest = _one_less(stocks, oldest=True), _one_less(stocks, oldest=False) if share else None
    room = stocks.totals + most_backlog
    customers = np.arange(min(len(demand), room[-1]))
    split = stats.binom.pmf(customers[:, None], customers, share) if share else np.ones((1, len(customers)))
    at_least = np.append(demand[::-1].cumsum()[::-1], 0)
    origins, ends, chances = [np.arange(count)], [np.zeros(count, dtype=int)], [at_least[room.clip(max=len(demand))]]
    after_picky = np.arange(count)
    for picky, weights in enumerate(split * demand[customers]):
        after = after_picky
        for total in range(picky, np.flatnonzero(weights > _NEGLIGIBLE).max(initial=-1) + 1):
            first = room.searchsorted(total, side="right")
            after = after[len(after) - (count - first) :]
            if weights[total] > _NEGLIGIBLE:
                origins.append(np.arange(first, count))
                ends.append(after)
                chances.append(np.full(len(after), weights[total]))
            after = less_oldest[after]
        if less_freshest is not None:
            after_picky = less_freshest[after_picky]
    places = (np.concatenate(origins, dtype=np.int32), np.concatenate(ends, dtype=np.int32))
    return sparse.csr_array((np.concatenate(chances), places), shape=(count, count))


def _one_less(stocks: States, *, oldest: bool) -> np.ndarray:
    """Each stock after one more customer. The lowest stays as it is."""
    is_held = stocks.rows > 0
    age = is_held.shape[1] - 1 - is_held[:, ::-1].argmax(axis=1) if oldest else is_held.argmax(axis=1)
    rows = stocks.rows.copy()
    rows[np.arange(1, len(rows)), np.where(stocks.totals > 0, age, 0)[1:]] -= 1
    return stocks.find(stocks.keys_of(rows))


def delivered(
    terms: PeriodTerms, leftovers: States, leftover: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, Amounts]:
    """The keys of the stocks after so many units have come to each `leftover`, and what that costs."""
    before = leftovers.totals[leftover]
    after = np.minimum(before + units, terms.capacity).astype(np.int64)
    written_off = 1.0 * (before + units - after)
    served = np.minimum(units, np.maximum(-before, 0))
    to_rented = np.maximum(after - terms.owned_capacity, 0) - np.maximum(before - terms.owned_capacity, 0)
    one_unit = leftovers.keys_of(np.eye(1, terms.ages))
    return leftovers.keys[leftover] + (after - before).astype(np.uint64) * one_unit, {
        "wasted": written_off,
        "decay": terms.decay_cost * written_off,
        "transfer": terms.transfer_cost * to_rented,
        "rent": terms.rent * (to_rented > 0),
        "revenue": terms.price * served,
        "interest_earned": -terms.by_age[INTEREST_EARNED, 0] * served,
    }


def of_orders(terms: PeriodTerms, sizes: np.ndarray) -> Amounts:
    _, unit_cost, intercept = terms.prices[terms.prices[:, 0].searchsorted(sizes, side="right") - 1].T
    is_placed = 1.0 * (sizes > 0)
    purchase = intercept + unit_cost * sizes
    return {"ordering": terms.order_cost * is_placed, "purchase": purchase, "orders": is_placed, "ordered": 1.0 * sizes}
