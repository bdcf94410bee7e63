"""One period, step by step, on many paths at once. Paths are the last axis, so that each loop runs on several."""

from typing import Any, NamedTuple

import numpy as np

from ...runtime.compiling import compiled, compiled_part
from ..model.period_terms import (
    INTEREST_CHARGED,
    INTEREST_EARNED,
    OWNED_HOLDING,
    OWNED_SURVIVAL,
    RENTED_HOLDING,
    RENTED_SURVIVAL,
    PeriodTerms,
)
from ..model.setting import COSTS, COUNTS

# The rows of `Paths.totals`. The costs that are a price times one of these are worked out afterwards.
TOTALS = (
    *("purchase", "owned_holding", "rented_holding", "interest_charged", "interest_earned", "demand", "short", "lost"),
    *("wasted", "stock", "renting", "stock_outs", "orders", "ordered", "waiting", "served_late", "to_rented"),
    *("rented_deliveries", "deliveries", "short_cycles"),
)
(
    _PURCHASE, _OWNED_HOLDING, _RENTED_HOLDING, _INTEREST_CHARGED, _INTEREST_EARNED, _DEMAND, _SHORT, _LOST,
    _WASTED, _STOCK, _RENTING, _STOCK_OUTS, _ORDERS, _ORDERED, _WAITING, _SERVED_LATE, _TO_RENTED,
    _RENTED_DELIVERIES, _DELIVERIES, _SHORT_CYCLES,
) = range(len(TOTALS))  # fmt: skip

DUST = 1e-9  # of a quantity: what rounding leaves of it


class Paths(NamedTuple):
    """The state of many simulated paths.

    `lots` is the stock by age, and `on_order` the arrivals from today on. `backlog` goes by the wait so far.

    `ages[0]` is how many ages may hold any stock, and `was_short` marks a stock-out since the last delivery.
    """

    lots: np.ndarray
    on_hand: np.ndarray
    on_order: np.ndarray
    backlog: np.ndarray
    was_short: np.ndarray
    ages: np.ndarray
    totals: np.ndarray
    scratch: np.ndarray


def new_paths(terms: PeriodTerms, count: int, on_order: int = 0) -> Paths:
    """Paths with no stock. `on_order` makes room for arrivals beyond the lead time."""
    return Paths(
        lots=np.zeros((terms.ages, count)),
        on_hand=np.zeros(count),
        on_order=np.zeros((max(terms.lead + 1, on_order), count)),
        backlog=np.zeros((len(terms.staying), count)),
        was_short=np.zeros(count),
        ages=np.ones(1, dtype=np.int64),
        totals=np.zeros((len(TOTALS), count)),
        scratch=np.zeros((6, count)),
    )


def put_stock(paths: Paths, lots: np.ndarray) -> None:
    """Set the stock by age, for all paths or for each."""
    paths.lots[:] = lots.reshape(len(lots), -1)
    paths.on_hand[:] = paths.lots.sum(axis=0)
    paths.ages[0] = np.flatnonzero(paths.lots.any(axis=1)).max(initial=0) + 1


def priced(terms: PeriodTerms, totals: Any, periods: float) -> dict[str, np.ndarray]:
    """Every cost and count of so many periods."""
    sums = dict(zip(TOTALS, totals, strict=True))
    sums |= {
        "ordering": terms.order_cost * sums["orders"],
        "decay": terms.decay_cost * sums["wasted"],
        "backlog": terms.backlog_cost * sums["waiting"],
        "lost_sales": terms.lost_sale_cost * sums["lost"],
        "preservation": np.full_like(sums["stock"], terms.preservation * periods),
        "rent": terms.rent * sums["rented_deliveries"],
        "transfer": terms.transfer_cost * sums["to_rented"],
        "revenue": terms.price * (sums["demand"] - sums["short"] + sums["served_late"]),
    }
    return {name: sums[name] for name in (*COSTS, *COUNTS, "deliveries", "short_cycles")}


def avoidable_rates(terms: PeriodTerms, unit_cost: float, *, is_loss_free: bool = False) -> np.ndarray:
    """What one of each total adds to the avoidable cost, where a unit that is bought is worth `unit_cost`.

    If `is_loss_free`, a lost sale that would save money by that account saves nothing.
    """
    each = priced(terms, np.eye(len(TOTALS)), periods=0)
    losing = terms.price * terms.is_profit - unit_cost
    if is_loss_free:
        losing = max(losing, -terms.lost_sale_cost)
    bought_in_vain = unit_cost * (each["wasted"] - each["ordered"])
    return sum(each[name] for name in COSTS) + bought_in_vain + losing * each["lost"]


@compiled
def deliver(terms: PeriodTerms, paths: Paths) -> None:
    """Today's arrival serves the backorders, oldest first. What fits in neither warehouse is written off."""
    arriving, on_hand, totals = paths.on_order[0], paths.on_hand, paths.totals
    count = len(arriving)
    for path in range(count):
        comes = 1.0 if arriving[path] > 0 else 0.0
        totals[_DELIVERIES, path] += comes
        totals[_SHORT_CYCLES, path] += comes * paths.was_short[path]
        paths.was_short[path] *= 1 - comes
    for wait in range(len(paths.backlog) - 1, -1, -1):
        backlog, interest = paths.backlog[wait], terms.by_age[INTEREST_EARNED, 0]
        for path in range(count):
            served = min(backlog[path], arriving[path])
            backlog[path] -= served
            arriving[path] -= served
            totals[_SERVED_LATE, path] += served
            totals[_INTEREST_EARNED, path] -= interest * served
    if terms.capacity < np.inf:
        for path in range(count):
            stored = min(arriving[path], max(terms.capacity - on_hand[path], 0.0))
            totals[_WASTED, path] += arriving[path] - stored
            arriving[path] = stored
    if terms.owned_capacity < terms.capacity:
        for path in range(count):
            stock = on_hand[path] + arriving[path]
            to_rented = min(arriving[path], max(stock - terms.owned_capacity, 0.0))
            totals[_TO_RENTED, path] += to_rented
            totals[_RENTED_DELIVERIES, path] += 1.0 if to_rented > DUST * stock else 0.0
    newest = paths.lots[0]
    for path in range(count):
        newest[path] += arriving[path]
        on_hand[path] += arriving[path]
        arriving[path] = 0.0


@compiled
def bill(terms: PeriodTerms, orders: np.ndarray, amounts: np.ndarray) -> None:
    """Fill in what each order costs to buy."""
    for tier in range(len(terms.prices)):
        least, unit_cost, intercept = terms.prices[tier, 0] * (1 - DUST), terms.prices[tier, 1], terms.prices[tier, 2]
        for path in range(len(orders)):
            amounts[path] = intercept + unit_cost * orders[path] if orders[path] >= least else amounts[path]


@compiled
def buy(terms: PeriodTerms, paths: Paths, orders: np.ndarray) -> None:
    """An order is paid for when it is placed."""
    totals, amounts, due = paths.totals, paths.scratch[0], paths.on_order[terms.lead]
    bill(terms, orders, amounts)
    for path in range(len(orders)):
        totals[_PURCHASE, path] += amounts[path]
        totals[_ORDERS, path] += 1.0 if orders[path] > 0 else 0.0
        totals[_ORDERED, path] += orders[path]
        due[path] += orders[path]


@compiled
def place(terms: PeriodTerms, paths: Paths, orders: np.ndarray) -> None:
    """Place the orders after today's delivery. Without a lead time the order arrives at once."""
    buy(terms, paths, orders)
    if terms.lead == 0:
        deliver(terms, paths)


@compiled_part
def _take(terms: PeriodTerms, paths: Paths, wanted: np.ndarray, first: Any, end: Any) -> None:
    """Sell from the ages in turn. `wanted` is left with the demand that found no stock."""
    for age in range(first, end, 1 if end > first else -1):
        lot, interest = paths.lots[age], terms.by_age[INTEREST_EARNED, age]
        if interest:
            for path in range(len(wanted)):
                paths.totals[_INTEREST_EARNED, path] -= interest * min(lot[path], wanted[path])
        for path in range(len(wanted)):
            sold = min(lot[path], wanted[path])
            lot[path] -= sold
            wanted[path] -= sold


@compiled
def sell(terms: PeriodTerms, paths: Paths, demand: np.ndarray, freshest: np.ndarray) -> None:
    """Meet a period's demand, of which so much takes the `freshest` stock and the rest the oldest.

    What is left then ages.
    """
    totals, on_hand, ages, count = paths.totals, paths.on_hand, paths.ages[0], len(demand)
    short, picky = paths.scratch[0], paths.scratch[1]
    if terms.owned_capacity < terms.capacity:
        for path in range(count):
            totals[_RENTING, path] += 1.0 if on_hand[path] * (1 - DUST) > terms.owned_capacity else 0.0
    for path in range(count):
        short[path] = demand[path] - freshest[path]
    if terms.freshest_share < 1:
        _take(terms, paths, short, ages - 1, np.int64(-1))
    if terms.freshest_share > 0:
        for path in range(count):
            picky[path] = freshest[path]
        _take(terms, paths, picky, np.int64(0), ages)
        for path in range(count):
            short[path] += picky[path]
    for path in range(count):
        is_short = 1.0 if short[path] > DUST * demand[path] else 0.0
        totals[_STOCK_OUTS, path] += is_short
        paths.was_short[path] = max(paths.was_short[path], is_short)
    for path in range(count):
        on_hand[path] -= demand[path] - short[path]
        totals[_DEMAND, path] += demand[path]
        totals[_SHORT, path] += short[path]
    _wait(terms, paths, short)
    _hold(terms, paths)
    _age(terms, paths)


@compiled_part
def _wait(terms: PeriodTerms, paths: Paths, short: np.ndarray) -> None:
    totals, backlog, waits = paths.totals, paths.backlog, len(paths.backlog)
    if waits == 0:
        for path in range(len(short)):
            totals[_LOST, path] += short[path]
    for wait in range(waits):
        staying, joins_itself = terms.staying[wait], 1.0 if wait == waits - 1 else 0.0
        for path in range(len(short)):
            waiting = short[path] + joins_itself * backlog[wait, path]
            short[path] = backlog[wait, path]  # These go on to the next wait.
            backlog[wait, path] = staying * waiting
            totals[_WAITING, path] += staying * waiting
            totals[_LOST, path] += (1 - staying) * waiting


@compiled_part
def _hold(terms: PeriodTerms, paths: Paths) -> None:
    """What is left pays for holding, and decays. The newest units are those that overflow into the rented warehouse."""
    totals, on_hand, overflow, kept = paths.totals, paths.on_hand, paths.scratch[0], paths.scratch[1]
    count, can_rent = len(on_hand), terms.owned_capacity < terms.capacity
    for path in range(count):
        overflow[path] = max(on_hand[path] - terms.owned_capacity, 0.0)
        kept[path] = 0.0
    for age in range(paths.ages[0]):
        lot, rates = paths.lots[age], terms.by_age
        holding, survival = rates[OWNED_HOLDING, age], rates[OWNED_SURVIVAL, age]
        if rates[INTEREST_CHARGED, age]:
            for path in range(count):
                totals[_INTEREST_CHARGED, path] += rates[INTEREST_CHARGED, age] * lot[path]
        if can_rent:
            rented_holding, rented_survival = rates[RENTED_HOLDING, age], rates[RENTED_SURVIVAL, age]
            for path in range(count):
                rented = min(lot[path], overflow[path])
                overflow[path] -= rented
                totals[_RENTED_HOLDING, path] += rented_holding * rented
                totals[_OWNED_HOLDING, path] += holding * (lot[path] - rented)
                lot[path] = survival * (lot[path] - rented) + rented_survival * rented
                kept[path] += lot[path]
        else:
            for path in range(count):
                totals[_OWNED_HOLDING, path] += holding * lot[path]
                lot[path] *= survival
                kept[path] += lot[path]
    for path in range(count):
        totals[_STOCK, path] += on_hand[path]
        totals[_WASTED, path] += on_hand[path] - kept[path]
        on_hand[path] = kept[path]


@compiled_part
def shift_ages(lots: np.ndarray, ages: int) -> int:
    """Each lot grows a period older, and those of the last age stay in it. Returns how many ages may hold stock."""
    last = len(lots) - 1
    for age in range(min(ages, last), 0, -1):
        older, younger = lots[age], lots[age - 1]
        for path in range(len(older)):
            older[path] += younger[path]
            younger[path] = 0.0
    return min(ages + 1, len(lots))


@compiled_part
def _is_empty(lot: np.ndarray) -> bool:
    units = 0.0
    for path in range(len(lot)):
        units += lot[path]
    return units == 0


@compiled_part
def _age(terms: PeriodTerms, paths: Paths) -> None:
    ages = shift_ages(paths.lots, paths.ages[0])
    while ages > 1 and _is_empty(paths.lots[ages - 1]):
        ages -= 1
    paths.ages[0] = ages
    for ahead in range(1, len(paths.on_order)):
        sooner, later = paths.on_order[ahead - 1], paths.on_order[ahead]
        for path in range(len(later)):
            sooner[path] = later[path]
            later[path] = 0.0
