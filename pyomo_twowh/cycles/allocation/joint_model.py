"""The Pyomo model of items that share a warehouse: one block for each, and the constraint that ties them."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...solvers.runner import run_solver
from ..model.block import InventoryBlock, set_plan
from ..search.thresholds import OFF_KINK
from ..search.trials import PLAN, Trials, changed
from .lagrangian import Priced, Relaxation

_A_LITTLE_MORE = 1e-5  # of the space: far above the solver's tolerance, and too little to move the dual


class JointPlan(NamedTuple):
    outcome: str
    plans: Trials
    net_cost: float = np.inf


class JointModel:
    """The discrete choices are fixed variables, so trying other ones compiles nothing."""

    def __init__(self, relaxation: Relaxation, priced: Priced, solver: Any) -> None:
        self._relaxation, self._priced, self._solver = relaxation, priced, solver
        model = self._model = pyo.ConcreteModel("shared_warehouse")
        panels = dict(enumerate((priced.panels // 2).tolist()))  # The search's finer rule was only its check.
        model.item = InventoryBlock(list(panels), instance=dict(enumerate(relaxation.items)), panels=panels)
        blocks = self._blocks = list(model.item.values())
        self._money = float(np.median(priced.plans["ordering"]))
        self._room = relaxation.space / len(blocks)
        model.objective = pyo.Objective(expr=pyo.quicksum(block.net_cost for block in blocks) / self._money)
        if relaxation.space:
            used = pyo.quicksum(block.space_used for block in blocks)
            model.more = pyo.Param(mutable=True, initialize=0.0)
            model.space = pyo.Constraint(expr=used / self._room <= len(blocks) * (1 + model.more))
        # Each cycle stays on one smooth stretch between the kinks of its cost, where it has any.
        kinked = np.flatnonzero(np.isfinite(relaxation.kinks(priced.plans)).any(axis=1)).tolist()
        model.shortest, model.longest = (pyo.Param(kinked, mutable=True, initialize=0.0) for _ in range(2))
        model.smooth = pyo.Constraint(kinked)
        for at in kinked:
            model.smooth[at] = model.shortest[at], blocks[at].cycle_time, model.longest[at]
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        for variable in model.component_data_objects(pyo.Var):
            variable.fixed = variable.is_integer()

    def solve(self, plans: Trials) -> JointPlan:
        """The best joint plan near these, under their discrete choices."""
        relaxation, priced = self._relaxation, self._priced
        for block, plan in zip(self._blocks, plans, strict=True):
            set_plan(block, plan)
            stays_in = not plan["rents"] and (block.instance.rented_fixed_cost or not priced.price)
            closed = {"rented": stays_in, "owned": not relaxation.space}
            for name, variable in block.decision.items():
                variable.setub(0 if closed.get(name) else max(block.reach, 10 * variable.value))
        kinks = relaxation.kinks(plans)
        lengths = plans["cycle_time"]
        for at in self._model.smooth:
            below = kinks[at][kinks[at] < lengths[at]]
            above = kinks[at][kinks[at] >= lengths[at]]
            self._model.shortest[at] = min(below.max(initial=0) * (1 + OFF_KINK), lengths[at])
            self._model.longest[at] = max(above.min(initial=np.inf) * (1 - OFF_KINK), lengths[at])
        outcome = run_solver(self._solver, self._model).termination
        if outcome != "optimal":
            return JointPlan(outcome, plans)
        for variable in (variable for block in self._blocks for variable in block.decision.values()):
            if variable.value > 0.99 * variable.ub > 0:
                return JointPlan("a plan rests on an internal bound", plans)
            if variable.value < 1e-7:  # An interior-point solver stops just short of a bound.
                variable.set_value(0)

        found = changed(plans, **{name: [pyo.value(block.component(name)) for block in self._blocks] for name in PLAN})
        found = relaxation.assess(changed(found, rents=found["rented_duration"] > 0), priced.panels)
        return JointPlan(outcome, found, found["score"].sum())

    def space_price(self, plans: Trials) -> float:
        """The dual of the space, with a little more of it: where the plans only just fit, the dual is not unique."""
        model, dual = self._model, None
        if self._relaxation.space and self._priced.price:
            model.more = _A_LITTLE_MORE
            dual = model.dual.get(model.space) if self.solve(plans).outcome == "optimal" else None
        return self._priced.price if dual is None else max(-dual * self._money / self._room, 0.0)
