"""The Pyomo model of some items and of what they share, and the decisions that a solution stands for."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from ...algebra import total
from ..model.block import add_schedule
from ..model.costs import discounts
from ..model.formulation import Formulation
from ..model.lots import OPENING, POOL
from ..problem import Decisions, Problem, Sharing
from .program import Compiled

_TYPICAL = 16  # what a period's demand measures in the solver, whose tolerances are near 1e-7
SHARED = -1  # the item of a row or column that belongs to none


class Model:
    """`program` is the whole model. `column_item`, `column_period` and `row_item` say where its parts belong."""

    def __init__(self, problems: Sequence[Problem], sharing: Sharing) -> None:
        self.problems, self.sharing = problems, sharing
        model = self.pyomo = pyo.ConcreteModel()
        with PauseGC():  # Nearly all of what this makes is kept.
            model.item = pyo.Block(range(len(problems)))
            self.items = [
                add_schedule(model.item[index], problem, space_is_shared=sharing.space is not None)
                for index, problem in enumerate(problems)
            ]
            self._share_space()
            model.objective = pyo.Objective(expr=total(b.net_cost for b in model.item.values()) + self._joint_orders())
            units = [problem.typical_quantity() / _TYPICAL for problem in problems]
            self.compiled = Compiled(model, lambda variable: units[_item_of(variable)])
        self.program = self.compiled.program
        variables, constraints = self.compiled.variables, self.compiled.constraints
        self.column_item, self.row_item = (np.array(list(map(_item_of, each))) for each in (variables, constraints))
        # Every variable's index begins with its period.
        self.column_period = np.array([at[0] if isinstance(at := v.index(), tuple) else at for v in variables])
        self.is_cut = np.array([row.parent_component().local_name == "rounding" for row in constraints])
        self.is_pack_count = self.columns_of("packs_so_far")
        far = {id(wait.units) for item in self.items for wait in item.long_waits()}
        self.is_long_wait = np.array([id(variable) in far for variable in variables])

    def columns_of(self, name: str) -> np.ndarray:
        """A mask of the variables of that name."""
        return np.array([variable.parent_component().local_name == name for variable in self.compiled.variables])

    def _share_space(self) -> None:
        """Σ unit_space·owned_stock ≤ space"""
        model, space = self.pyomo, self.sharing.space
        if space is not None:
            blocks = list(model.item.values())
            fits = {t: total(block.space_used[t] for block in blocks) <= space for t in self.problems[0].periods}
            model.space = pyo.Constraint(list(fits), rule=fits)

    def _joint_orders(self) -> Any:
        """A group is delivered whenever one of its items is. Returns what that costs."""
        model, (_, cost, groups) = self.pyomo, self.sharing
        if not cost:
            return 0.0
        discount = max(map(discounts, self.problems), key=lambda each: sum(each.values()))  # at the lowest rate
        model.delivers = pyo.Var(list(discount), list(dict.fromkeys(groups)), within=pyo.Binary)
        pairs = ((t, index, group) for t in discount for index, group in enumerate(groups))
        joins = {(t, index): model.item[index].delivers[t] <= model.delivers[t, group] for t, index, group in pairs}
        model.joint_order = pyo.Constraint(list(joins), rule=joins)
        return total(cost * discount[t] * delivers for (t, _), delivers in model.delivers.items())


def _item_of(component: Any) -> int:
    return SHARED if (index := component.parent_block().index()) is None else int(index)


def decisions_of(model: Formulation) -> Decisions:
    """From the values in a block. The tiers of one period become one order, and the pool its lots."""
    block = model.block
    stored: dict[tuple[str, int], float] = defaultdict(float)
    stored |= {(warehouse, 0): units for warehouse, units in model.opening.stock.items()}
    for (t, _, warehouse), units in block.stored.items():
        stored[warehouse, t] += units.value
    written_off: dict[int, float] = defaultdict(float)
    for (t, _), units in block.written_off.items():
        written_off[t] += units.value
    put_off: dict[tuple[int, int], float] = defaultdict(float)
    for (t, s, _), units in block.put_off.items():
        if units.value:
            put_off[t, s] += units.value
    sales: dict[int, dict[tuple[str, int], float]] = {t: defaultdict(float) for t in block.periods}
    for (t, s, source, warehouse), units in block.sales.items():
        if units.value and source != POOL:
            sales[t][warehouse, 0 if source == OPENING else s] += units.value
    for warehouse in model.warehouses:
        _add_pool_sales(model, warehouse, sales)
    # A delivery of nothing is kept only where something rests on it.
    is_needed = model.item.max_cycle_time < np.inf
    awaited = {s for _, s in put_off}
    orders = {
        t: units
        for t, units in ((t, pyo.value(block.order_quantity[t])) for t in block.periods if block.delivers[t].value)
        if units > 0 or is_needed or t in awaited
    }
    return Decisions(orders, stored, written_off, sales, put_off, {t: units.value for t, units in block.lost.items()})


def _add_pool_sales(model: Formulation, warehouse: str, sales: dict[int, dict[tuple[str, int], float]]) -> None:
    """The pool is sold oldest first."""
    waiting = sorted((each for each in model.pooled if each.lot[2] == warehouse), key=lambda each: each.lot)
    levels: dict[tuple[str, int], float] = defaultdict(float)
    pool = (stock for stock in model.stocks if stock.delivery[1] == POOL and stock.warehouse == warehouse)
    for stock in pool:
        while waiting and waiting[0].joins == stock.period:
            (s, source, _), *_, units = waiting.pop(0)
            levels[warehouse, 0 if source == OPENING else s] += pyo.value(units)
        wanted = pyo.value(stock.sales)
        for lot, level in list(levels.items()):
            if (sold := min(level, wanted)) > 0:
                sales[stock.period][lot] += sold
                wanted -= sold
            levels[lot] = (level - sold) * stock.survival
            if levels[lot] <= 0:
                del levels[lot]
