"""The decisions that a solver's values stand for."""

from collections import defaultdict

import pyomo.core as pyo

from ...model.ageing import Ageing
from ...model.formulation import Formulation
from ...model.lots import POOL, lot_number
from ...problem import Decisions, Problem


def decisions_of(model: Formulation) -> Decisions:
    """The decisions from the values in a block. The tiers of one period become one order, and the pool its lots."""
    block = model.block
    stored: dict[tuple[str, int], float] = defaultdict(float)
    stored |= model.opening.placed
    for (t, _, warehouse), units in block.stored.items():
        stored[warehouse, t] += units.value
    written_off: dict[int, float] = defaultdict(float)
    for (t, _), units in block.written_off.items():
        written_off[t] += units.value
    put_off: dict[tuple[int, int], float] = defaultdict(float)
    lost = {t: units.value for t, units in block.lost.items()}
    for wait in model.waits:
        if model.problem.may_lose and not wait.share:  # Nobody waits, so this needs no delivery.
            lost[wait.period] += wait.units.value
        elif wait.units.value:
            put_off[wait.period, wait.delivery[0]] += wait.units.value
    sales: dict[int, dict[tuple[str, int], float]] = {t: defaultdict(float) for t in block.periods}
    for (t, s, source, warehouse), units in block.sales.items():
        if units.value and source != POOL:
            sales[t][warehouse, lot_number(s, source)] += units.value
    for warehouse in model.warehouses if model.pooled else ():
        _add_pool_sales(model, warehouse, sales)
    orders = {t: pyo.value(block.order_quantity[t]) for t in block.periods if block.delivers[t].value}
    return Decisions(orders, stored, written_off, sales, put_off, lost)


def without_needless_orders(problem: Problem, plan: Decisions) -> Decisions:
    """Where ordering is free, a solver may just as well order nothing, or free goods that it writes off at once.
    Such a delivery is kept only where something rests on it."""
    item = problem.item
    orders = dict(plan.orders)
    written_off = dict(plan.written_off)
    awaited = {s for _, s in plan.put_off}
    longest_pause = Ageing(problem).whole_periods(item.max_cycle_time)
    arrivals = [t for t, now in problem.periods.items() if now.arrivals]
    for t, units in plan.orders.items():
        is_free = not (problem.periods[t].unit_cost or item.decay_cost)
        discarded = min(written_off.get(t, 0.0), units) if is_free else 0.0
        if units - discarded > problem.noise or (t in awaited and t not in arrivals):
            continue
        others = [1, *arrivals, *(s for s in orders if s != t), len(problem.periods) + 1]
        if min(s for s in others if s >= t) - max(s for s in others if s <= t) <= longest_pause:
            del orders[t]
            written_off[t] = written_off.get(t, 0.0) - discarded
    return plan._replace(orders=orders, written_off=written_off)


def _add_pool_sales(model: Formulation, warehouse: str, sales: dict[int, dict[tuple[str, int], float]]) -> None:
    """The pool is sold oldest first."""
    waiting = sorted((each for each in model.pooled if each.lot[2] == warehouse), key=lambda each: each.lot)
    levels: dict[tuple[str, int], float] = defaultdict(float)
    pool = (stock for stock in model.stocks if stock.delivery[1] == POOL and stock.warehouse == warehouse)
    for stock in pool:
        while waiting and waiting[0].joins == stock.period:
            (s, source, _), *_, units = waiting.pop(0)
            levels[warehouse, lot_number(s, source)] += pyo.value(units)
        wanted = pyo.value(stock.sales)
        for lot, level in list(levels.items()):
            if (sold := min(level, wanted)) > 0:
                sales[stock.period][lot] += sold
                wanted -= sold
            levels[lot] = (level - sold) * stock.survival
            if levels[lot] <= 0:
                del levels[lot]
