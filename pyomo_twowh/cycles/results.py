"""`results`: the plans in a host model's blocks, after any solver."""

import warnings
from itertools import groupby
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, PlanWarning, SolveError
from ..hosts import SOLVER_TOLERANCE, ScheduledBlock, blocks_of
from ..instance import Instance
from ..solvers.translate import Evaluator
from .checks.simulation import simulate_plan
from .checks.verdicts import disagreement
from .model.block import InventoryBlockData, choice_of
from .model.choices import CHOICES, RENT
from .model.hosts import constraints_in_force, free_standing
from .model.scope import require_in_scope
from .reports.columns import MEASURED, Columns, as_frame, blank, one_row, put
from .search.descent import descend
from .search.engines import Engine
from .search.group import groups_of
from .search.thresholds import DISCOUNTED_AWAY
from .search.trials import BRANCH, PLAN, State, make

_UNSOLVED = "The block still has its starting values: no solution has been loaded."
_ACCURACY = 1e-6  # of the objective
_SHORTFALL = 1e-5  # of the ordering cost: a plan that gives away this much has an order that is 0.5% off
_ON_BOUND = 0.99  # as near as an interior-point solver gets
_NO_DEMAND = 1e-7  # of the instance's own: what a solver leaves of a zero


def results(model: Any) -> pd.DataFrame:
    """Read the plans of the `InventoryBlock` components in a solved Pyomo model, and check them by simulation.

    Check your solver's termination condition first, because this function sees only the values that the solver left.

    Parameters
    ----------
    model
        A Pyomo model. Of the blocks in disjuncts, those that were chosen are reported.

    Returns
    -------
    pandas.DataFrame
        The result columns for each active block, with its name in the column `block`. A block that the host has
        switched off is `idle`. A block is `failed` if it is unsolved, violates its constraints, has a fractional
        integer variable, lies on an artificial bound, cannot be simulated, or could be improved by a small change.

    Raises
    ------
    InputError
        If the model has no active `InventoryBlock`.

    Warns
    -----
    PlanWarning
        If a block has failed or is inaccurate, or if the model also has a `ScheduleBlock`, for which you need
        `schedule_results`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from pyomo_twowh import Instance, build_model
    >>> model = build_model(Instance(demand=100, order_cost=50, owned_holding_cost=1))
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(model))
    >>> results(model)[["block", "status", "order_quantity"]].round()
      block   status  order_quantity
    0  item  optimal           100.0
    """
    blocks = list(blocks_of(model, InventoryBlockData))
    scheduled = list(blocks_of(model, ScheduledBlock))
    pointer = "Call schedule_results(model) for the orders and the ledger of a ScheduleBlock."
    if not blocks:
        problem = f"The model {model.name} has no active InventoryBlock."
        raise InputError(f"{problem} {pointer}" if scheduled else problem)
    if scheduled:
        others = f" and {len(scheduled) - 1:,} more" if len(scheduled) > 1 else ""
        warnings.warn(f"These results leave out {scheduled[0].name}{others}. {pointer}", PlanWarning, stacklevel=2)
    value = Evaluator()
    columns = blank(len(blocks))
    for row, block in enumerate(blocks):
        try:
            put(columns, [row], _read(block, value))
        except (ArithmeticError, ValueError) as error:
            put(columns, [row], {"status": "failed", "message": f"The block's values cannot be used: {error}"})
    row_of = {id(block): row for row, block in enumerate(blocks)}
    sound = [block for block in free_standing(model, blocks) if columns["status"][row_of[id(block)]] == "optimal"]
    for block, gain in _shortfalls(sound, value):
        message = (
            f"The solver stopped short: a small change would improve this plan by {gain:.3g}. "
            "Solvers' tolerances are absolute, so scale the objective up, or tighten them."
        )
        put(columns, [row_of[id(block)]], {"status": "failed", "message": message})
    columns["name"][:] = [block.instance.name or block.name for block in blocks]
    frame = as_frame(columns).assign(block=[block.name for block in blocks])
    if len(flagged := frame[frame["message"] != ""]):
        listed = [f"{block}: {message}" for block, message in zip(flagged["block"], flagged["message"], strict=True)]
        more = [f"(and {len(listed) - 5} more: see the message column)"] if len(listed) > 5 else []
        warnings.warn("\n".join(listed[:5] + more), PlanWarning, stacklevel=2)
    return frame


def _read(block: Any, value: Evaluator) -> dict[str, Any] | Columns:
    is_untouched = all(block.decision[name].value == guess for name, guess in block.first_guess.items())
    if is_untouched and not block.is_active.is_fixed():
        return {"status": "failed", "message": _UNSOLVED}
    if abs(value(block.is_active)) <= SOLVER_TOLERANCE:
        return dict.fromkeys([*MEASURED, "rents", "reorder_point"], 0.0) | {"status": "idle"}
    is_steady = not (block.instance.demand_trend or block.instance.demand_curve or "demand_trend" in block.linked)
    if is_steady and "demand" in block.linked and value(block.linked["demand"]) <= _NO_DEMAND * block.instance.demand:
        message = "The block has no demand but still pays for orders. To let it close, pass a binary Var as active."
        return {"status": "failed", "message": message}

    item, choice = _with_links(block, value), choice_of(block)
    plan = {name: value(block.component(name)) for name in MEASURED}
    faults = [_UNSOLVED] if is_untouched else _faults(block, value)
    discounting = abs(item.discount_rate - item.inflation_rate) * plan["cycle_time"]
    if discounting > DISCOUNTED_AWAY and item.horizon == item.max_cycle_time == inf and not _is_forced(item, plan):
        faults.append("The cycle is so long that discounting hides its end: there may be no finite optimum.")
    is_empty = plan["rented_stock"] < SOLVER_TOLERANCE * plan["peak_stock"]
    rents = bool(choice["rents"]) and (not is_empty or plan["rent"] > 0)
    if is_empty and not rents:
        plan["rented_stock"] = 0.0
    try:
        plan["reorder_point"], inaccuracy = (np.nan, "") if faults else _simulated(item, plan)
    except (SolveError, InputError) as error:
        plan["reorder_point"], faults = np.nan, [f"The simulation cannot confirm this plan ({error})."]
    message = " ".join(faults) or inaccuracy
    status = "failed" if faults else "optimal"
    return one_row(item, plan | choice | {"rents": rents}, status=status, message=message)


def _is_forced(item: Instance, plan: dict[str, float]) -> bool:
    """Whether the order is no larger than the item's terms call for, or as large as they allow."""
    called_for = max(item.min_order_quantity, item.pack_size or 0, *dict(item.unit_cost_breaks))
    return not called_for / _ON_BOUND < plan["order_quantity"] < _ON_BOUND * item.max_order_quantity


def _with_links(block: Any, value: Evaluator) -> Instance:
    """The block's instance, with the present values of what is linked."""
    links = {name: value(term) for name, term in block.linked.items()}
    links = {name: 0.0 if -1e-6 < number < 0 else number for name, number in links.items()}
    if "cycles" in links:
        links["cycles"] = round(links["cycles"])
    return require_in_scope(block.instance.replace(**links))


def _faults(block: Any, value: Evaluator) -> list[str]:
    whole = [block.is_active, *(variable for choice in CHOICES for variable in choice.variables(block))]
    faults = [
        f"{term.name} is fractional ({value(term):.6g}): use a solver that handles integers, or fix it."
        for term in whole
        if abs(value(term) - round(value(term))) > SOLVER_TOLERANCE
    ]
    faults += [
        f"{variable.name} rests on an internal bound, so this is not an optimum. There may be no finite one, "
        "or the instance's numbers are far from the linked values."
        for variable, bound in block.internal_bounds
        if variable.value > _ON_BOUND * bound and variable.ub == bound
    ]
    for constraint in constraints_in_force(block):
        body, lower, upper = value(constraint.body), constraint.lb, constraint.ub
        if max(0 if lower is None else lower - body, 0 if upper is None else body - upper) > SOLVER_TOLERANCE:
            faults.append(f"{constraint.name} is not met.")
    return faults


def _simulated(item: Instance, plan: dict[str, float]) -> tuple[float, str]:
    """The reorder point, which is no smooth term of the block, and a message if the block is inaccurate."""
    # A solver may step just outside a bound, so the simulation gets the nearest plan inside.
    inside = {name: max(number, 0.0) for name, number in plan.items()}
    simulated = simulate_plan(item, inside).results
    gap = disagreement(plan, simulated)
    message = f"The block is inaccurate: the simulation differs by {gap:.1e}. Build it with more panels."
    return simulated["reorder_point"], "" if gap <= _ACCURACY else message


def _shortfalls(blocks: list[Any], value: Evaluator) -> list[tuple[Any, float]]:
    """The blocks whose plans a descent under the same discrete choices improves, each with the gain."""
    found = []
    for panels, alike in groupby(sorted(blocks, key=lambda block: block.panels), lambda block: block.panels):
        members = list(alike)
        for positions, group in groups_of([_with_links(block, value) for block in members]):
            some = [members[position] for position in positions]
            plans = pd.DataFrame([choice_of(b) | {n: max(value(b.component(n)), 0) for n in PLAN} for b in some])
            # Where renting is a matter of degree, a plan may also begin to rent.
            plans["rents"] = (plans["rents"] > 0) | group.numbers["can_rent"] & np.array(
                [not RENT.variables(block) for block in some]
            )
            kernel = group.kernel(panels)
            starts = group.assess(
                kernel, make(row=np.arange(group.size), **{n: plans[n] for n in (*BRANCH[1:], *PLAN)})
            )
            ends = descend(group, kernel, Engine(newton_first=True), starts)
            gains = np.where(ends["state"] == State.SOLVED, starts["score"] - ends["score"], 0)
            found += [(some[row], gains[row]) for row in np.flatnonzero(gains > _SHORTFALL * starts["ordering"])]
    return found
