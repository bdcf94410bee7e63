"""The Pyomo model of some items and of what they share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from ....algebra import total
from ....periodic import ROUNDING
from ...model.ageing import Ageing
from ...model.assembly import add_schedule
from ...model.costs import discounts
from ...model.formulation import Formulation
from ...problem import Problem, Sharing
from ..first_plan_with_minimum import with_minimums
from ..greedy import most_takings
from .program import CompiledProgram

_TYPICAL = 16  # what a typical quantity measures in the solver, whose tolerances are near 1e-7
# From an item's smallest quantity to its largest. At some hundred times this, HiGHS has stated a wrong bound.
WIDEST_SPREAD = 1e6
_THINNEST_MARGIN = 1e-3  # of the turnover. A profit that is nearer to zero would scale the costs out of range.
_SECONDS_TO_BUILD = 1e-4  # for each lot in each period, and for each wait
SHARED = -1  # the item of a row or column that belongs to none


class TaskModel:
    """The model of one task.

    `program` is the whole model. `column_item`, `column_period` and `row_item` say where its parts belong.
    """

    def __init__(self, problems: Sequence[Problem], sharing: Sharing) -> None:
        self.problems = problems = with_minimums(problems, sharing)
        self.sharing = sharing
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
            self.compiled = CompiledProgram(model, lambda variable: units[_item_of(variable)])
        variables, constraints = self.compiled.variables, self.compiled.constraints
        self.column_item, self.row_item = (np.array(list(map(_item_of, each))) for each in (variables, constraints))
        # Every variable's index begins with its period.
        self.column_period = np.array([at[0] if isinstance(at := v.index(), tuple) else at for v in variables])
        self.is_cut = np.array([row.parent_component().local_name == "rounding" for row in constraints])
        self.is_pack_count = self.columns_of("packs_so_far")
        far = {id(wait.units) for item in self.items for wait in item.long_waits()}
        self.is_long_wait = np.array([id(variable) in far for variable in variables])

        program = self.compiled.program
        negligible = np.array([problem.negligible for problem in problems])[self.column_item] / self.compiled.units
        self._least_step = np.where(program.is_integer, 1.0, negligible)
        self.program = replace(
            program,
            plan_cost=float(abs(program.cost).sum()) or 1.0,
            ceiling=max(_most_units(item) / unit for item, unit in zip(self.items, units, strict=True)),
            is_well_scaled=max(map(spread, problems)) <= WIDEST_SPREAD,
        )

    def aim_at(self, net_cost: float, turnover: float) -> None:
        """Scale the money by a plan that is known, and remove each column of which a trace would cost more."""
        program = self.program
        budget = (net_cost + sum(map(most_takings, self.problems))) + ROUNDING * turnover
        can_never_pay = (program.cost * self._least_step > budget) & (program.lower == 0)
        self.program = replace(program, upper=np.where(can_never_pay, 0, program.upper))
        self.scale_by(net_cost, turnover)

    def scale_by(self, net_cost: float, turnover: float) -> None:
        size = max(abs(net_cost), _THINNEST_MARGIN * turnover)
        self.program = replace(self.program, plan_cost=size or self.program.plan_cost)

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
        model = self.pyomo
        cost = self.sharing.joint_order_cost
        groups = self.sharing.groups
        if not (cost or self.sharing.minimums):
            return 0.0
        discount = max(map(discounts, self.problems), key=lambda each: sum(each.values()))  # at the lowest rate
        model.delivers = pyo.Var(list(discount), list(dict.fromkeys(groups)), within=pyo.Binary)
        pairs = ((t, index, group) for t in discount for index, group in enumerate(groups))
        joins = {(t, index): model.item[index].delivers[t] <= model.delivers[t, group] for t, index, group in pairs}
        model.joint_order = pyo.Constraint(list(joins), rule=joins)
        self._minimum_values()
        return total(cost * discount[t] * delivers for (t, _), delivers in model.delivers.items())

    def _minimum_values(self) -> None:
        """Σ (intercept + unit cost·Q) ≥ min_order_value, in each period in which a group is delivered"""
        model = self.pyomo
        values = defaultdict(list)
        for group, item in zip(self.sharing.groups, self.items, strict=True):
            for key, tier in item.tiers.items():
                value = tier.intercept * item.block.in_tier[key] + tier.unit_cost * item.quantity[key]
                values[key[0], group].append(value)
        model.minimum_value = pyo.Constraint(pyo.Any)
        for group, minimum in self.sharing.minimums.items():
            for t in self.problems[0].periods:
                model.minimum_value[t, group] = total(values[t, group]) >= minimum * model.delivers[t, group]


def spread(problem: Problem) -> float:
    return problem.quantities[-1] / problem.quantities[0]


def seconds_to_build(problem: Problem, sharing: Sharing) -> float:
    """Roughly, so that a model is not begun which there would be no time to solve."""
    item, ageing = problem.item, Ageing(problem)
    warehouses = ageing.warehouses(space_is_shared=sharing.space is not None)
    followed = sum(min(ageing.periods_followed(warehouse), ageing.life()) for warehouse in warehouses)
    waits = ageing.count / 2 if item.shortages else 0
    deliveries = len(ageing.open_periods) * (1 + len(item.unit_cost_breaks))
    return _SECONDS_TO_BUILD * (deliveries * (followed + waits / 2) + 5 * ageing.count)


def _most_units(model: Formulation) -> float:
    """All that can ever be given, bought or asked for."""
    greatest_order: dict[int, float] = defaultdict(float)
    for (period, _), tier in model.tiers.items():
        greatest_order[period] = max(greatest_order[period], tier.most)
    return sum(model.problem.quantities) + sum(greatest_order.values())


def _item_of(component: Any) -> int:
    return SHARED if (index := component.parent_block().index()) is None else int(index)
