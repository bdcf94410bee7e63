"""`allocate`: one owned warehouse divided among many items."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from ..errors import InputError, PlanWarning, SolveError
from ..files.decoding import Reading
from ..files.rows import Row
from ..instance import Instance, require_parameters
from ..model.block import REACH, InventoryBlock, choice_of, set_plan
from ..plans.columns import as_frame, blank, put
from ..plans.text import figure
from ..plans.verdict import report
from ..search.choices import Findings
from ..search.trials import PLAN, State, Trials, changed
from ..solvers import programs
from ..solvers.plugins import Bonmin, Ipopt
from .pricing import Market, Quote
from .running import read_with_notes, with_carried

_STAY_NEAR = {"tol": 1e-10, "mu_init": 1e-7, "bound_push": 1e-7, "bound_frac": 1e-7, "max_iter": 500}
_PROVEN = 1e-7
_FEW_INTEGERS = 24  # up to which Bonmin is worth its time
SHOWN = ["name", "order_quantity", "cycle_time", "rented_stock", "space_used", "share"]


@dataclass(frozen=True, repr=False, eq=False)
class Allocation:
    """`items` has each item's result columns, its `space_used` and its `share` of the space.

    `objective_value` is the total profit if every item maximises profit, and otherwise the total net cost.
    `space_price` is what one more unit of space would gain. `message` holds any warning.
    """

    items: pd.DataFrame
    space_price: float
    objective_value: float
    message: str

    def __repr__(self) -> str:
        table = self.items[SHOWN].to_string(index=False, max_rows=30, max_colwidth=14, float_format="{:.5g}".format)
        return f"{table}\n{totals(self)}"

    def _repr_html_(self) -> str:
        return f"{self.items[SHOWN].to_html(index=False, max_rows=30)}<p>{totals(self)}</p>"


def totals(result: Allocation) -> str:
    return f"Objective {figure(result.objective_value)}; one more unit of space is worth {figure(result.space_price)}."


def allocate(
    source: Any,
    space: float,
    *,
    solver: Any = None,
    overrides: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Allocation:
    """Plan items that share one owned warehouse: the sum of `unit_space` × `owned_stock` stays within `space`.

    `source` and the keywords are as for `solve_batch`. The shared space replaces each item's `owned_capacity`.
    An item rents for its overflow if it has a `rented_holding_cost`.

    >>> items = pd.DataFrame({"demand": [100, 400], "order_cost": 50, "owned_holding_cost": 1})
    >>> allocate(items, space=150).items["order_quantity"].round().tolist()
    [50.0, 100.0]
    """
    if not (isinstance(space, Real) and isfinite(space) and space >= 0):
        raise InputError(f"space must be a finite number at least 0, not {space!r}.")
    rows = read_with_notes(source, Reading(decimal, encoding))
    items = _sharing_items(rows, dict(overrides or {}))
    solver = Ipopt(solver_options=_STAY_NEAR) if solver is None else programs.get_solver(solver)
    market = Market(items, float(space))
    cheap, dear = market.clear()
    with PauseGC():  # Nearly all of the million nodes that this makes are kept.
        joint = _JointModel(market, dear)

    bound, size = max(cheap.bound, dear.bound), abs(dear.plans["cost"]).sum()
    found = [joint.solve(solver, dear.plans)]
    if found[0].net_cost - bound > _PROVEN * size:  # Some item's plan jumps at the clearing price.
        found.append(joint.solve(solver, cheap.plans))
        if 0 < len(joint.integers) <= _FEW_INTEGERS:
            found.append(joint.solve(solver, joint.best_integers(dear.plans)))
    best = min(found, key=lambda solution: solution.net_cost)
    if best.outcome != "optimal":
        raise SolveError("failed", f"{programs.solver_name(solver)} did not solve the joint model: {best.outcome}.")

    frame = _item_results(market, best.plans, dear.panels, programs.solver_name(solver))
    frame["space_used"] = frame["owned_stock"] * [item.unit_space for item in items]
    frame["share"] = frame["space_used"] / (space or 1)
    is_profit = np.array([item.objective == "profit" for item in items])
    net_cost = float(np.where(is_profit, -1, 1) @ frame["objective_value"])
    message = ""
    if net_cost - bound > 10 * _PROVEN * size:
        message = (
            "Some item's plan jumps at the clearing price of space, so this allocation is not proven best. "
            f"No other can gain more than {figure(net_cost - bound)}."
        )
        warnings.warn(message, PlanWarning, stacklevel=2)
    proven_price = not space or not dear.price or best.space_price is None
    price = dear.price if proven_price else best.space_price
    return Allocation(with_carried(frame, rows), price or 0.0, -net_cost if is_profit.all() else net_cost, message)


def _sharing_items(rows: Sequence[Row], overrides: dict[str, Any]) -> list[Instance]:
    require_parameters(overrides)
    items, problems = [], []
    for row in rows:
        try:
            items.append(row.instance(overrides | {"owned_capacity": None, "fill_owned": False}))
        except InputError as error:
            problems.append(error.one_line())
    if len(problems) > 20:
        problems[20:] = [f"... and {len(problems) - 20} more rows."]
    if problems or not items:
        raise InputError(problems or "There are no items to allocate.")
    for row, item in zip(rows, items, strict=True):
        if item.horizon != items[0].horizon:
            raise InputError(
                f"horizon is {item.horizon:g}, but {items[0].horizon:g} in {rows[0].place}. Objectives over "
                "unlike horizons cannot be added: give all items one horizon, or none.",
                row.place,
            )
    return items


class _Solution(NamedTuple):
    outcome: str
    plans: Trials
    net_cost: float = np.inf
    space_price: float | None = None


class _JointModel:
    """One block for each item, and the constraint that ties them."""

    def __init__(self, market: Market, quote: Quote) -> None:
        self._market, self._panels, items, space = market, quote.panels, market.items, market.space
        model = self.model = pyo.ConcreteModel("shared_warehouse")
        panels = dict(enumerate((quote.panels // 2).tolist()))  # The search's finer rule was only its check.
        model.item = InventoryBlock(range(len(items)), instance=dict(enumerate(items)), panels=panels)
        self._blocks = list(model.item.values())
        self._money = float(np.median(quote.plans["ordering"]))
        self._room = space / len(items) or 1.0
        model.objective = pyo.Objective(expr=pyo.quicksum(b.net_cost for b in self._blocks) / self._money)
        if space:
            model.space = pyo.Constraint(expr=(pyo.quicksum(b.space_used for b in self._blocks) - space) / self._room <= 0)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self._no_room = not space
        self.integers = [v for v in model.component_data_objects(pyo.Var) if v.is_integer() and not v.fixed]

    def _load(self, plans: Trials) -> None:
        for block, plan in zip(self._blocks, plans, strict=True):
            set_plan(block, plan)
            for variable in block.decision.values():
                variable.setub(max(REACH, 10 * variable.value))
            if self._no_room:
                block.decision["owned"].fix(0)

    def solve(self, solver: Any, plans: Trials) -> _Solution:
        """The best joint plan near these, under their discrete choices."""
        self._load(plans)
        for variable in self.integers:
            variable.fix()
        if (outcome := programs.run(solver, self.model)) != "optimal":
            return _Solution(outcome, plans)
        decisions = [variable for block in self._blocks for variable in block.decision.values()]
        if any(variable.value > 0.99 * variable.ub for variable in decisions):
            return _Solution("a plan rests on an internal bound", plans)
        for variable in decisions:
            if variable.value < 1e-7:  # An interior-point solver stops just short of a bound.
                variable.set_value(0)
        dual = None if self._no_room else self.model.dual.get(self.model.space)
        price = None if dual is None else max(-dual * self._money / self._room, 0.0)
        plans = self._market.assess(self._plans(plans), self._panels)
        return _Solution(outcome, plans, plans["score"].sum(), price)

    def best_integers(self, plans: Trials) -> Trials:
        self._load(plans)
        for variable in self.integers:
            variable.unfix()
        programs.run(Bonmin(time_limit=60), self.model)
        return self._plans(plans)

    def _plans(self, like: Trials) -> Trials:
        plans = changed(like, **{name: [pyo.value(b.component(name)) for b in self._blocks] for name in PLAN})
        choices = pd.DataFrame(map(choice_of, self._blocks))
        return changed(plans, **choices.assign(rents=plans["rented_duration"] > 0))


def _item_results(market: Market, plans: Trials, panels: np.ndarray, solver: str) -> pd.DataFrame:
    columns = blank(len(plans))
    for positions, group in market.groups:
        rows, trials = np.arange(group.size), changed(plans[positions], state=State.SOLVED)
        put(columns, positions, report(group, Findings(trials, rows, panels[positions], rows >= 0), market.engine))
    columns["solver"][:], columns["rent_saving"][:] = solver, np.nan
    return as_frame(columns)
