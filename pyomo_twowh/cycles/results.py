"""`results`: the plans in a host model's blocks, after any solver."""

import warnings
from math import inf
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.core.expr import is_constant

from ..errors import InputError, PlanWarning, SolveError
from ..hosts import SOLVER_TOLERANCE, ScheduledBlock, blocks_of
from ..instance import Instance
from ..solvers.walking import Evaluator
from .checks.shortfalls import shortfalls
from .checks.simulation import simulate_plan
from .checks.verdicts import disagreement
from .model.block import InventoryBlockData, bounded_within, choice_of, edits_of, lost_edits, present_instance
from .model.choices import CHOICES
from .model.standing import constraints_in_force, free_standing, users_upper_bound
from .reports.candidates import candidates_frame
from .reports.columns import MEANINGS, MEASURED, Columns, as_frame, blank, one_row, put
from .reports.plan import Plan, summary_of
from .search.thresholds import DISCOUNTED_AWAY
from .search.trials import TIMES, State, make

_UNSOLVED = "The block still has its starting values: no solution has been loaded."
_ACCURACY = 1e-6  # of the objective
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
        integer variable, lies on an artificial bound, cannot be simulated, or could be improved on its own.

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
    columns = _checked(model, blocks)
    frame = as_frame(columns).assign(block=[block.name for block in blocks])
    if len(flagged := frame[frame["message"] != ""]):
        listed = [f"{block}: {message}" for block, message in zip(flagged["block"], flagged["message"], strict=True)]
        more = [f"(and {len(listed) - 5} more: see the message column)"] if len(listed) > 5 else []
        warnings.warn("\n".join(listed[:5] + more), PlanWarning, stacklevel=2)
    return frame


def plan_of(block: Any, *, is_searched: bool = False, sliver: float = SOLVER_TOLERANCE) -> Plan:
    """With `is_searched`, the solver `twowh` has just left the plan, so it is not searched again.

    A rented stock below the share `sliver` of the whole is taken for none.
    """
    summary = summary_of(_checked(None if is_searched else block.model(), [block], sliver))
    if summary["status"] != "optimal":
        raise SolveError(summary["status"], f"{block.name}: {summary['message'] or 'The host has switched it off.'}")
    if summary["message"] and not is_searched:
        warnings.warn(summary["message"], PlanWarning, stacklevel=3)
    item = present_instance(block, Evaluator(), fixes_decisions=False)
    net_cost = summary["objective_value"] * (-1 if item.objective == "profit" else 1)
    sizes = summary[["cycle_time", "order_quantity", *TIMES]].to_dict()
    trial = make(state=State.SOLVED, score=net_cost, **sizes, **choice_of(block) | {"rents": summary["rents"]})
    only, decisions = np.array([True]), {name: np.array([summary[name]]) for name in item.decide}
    return Plan(item, summary, candidates_frame(item, trial, only, only, np.array([0]), decisions))


def _checked(host: Any, blocks: list[Any], sliver: float = SOLVER_TOLERANCE) -> Columns:
    """Given their `host`, the blocks that it leaves to themselves must also have their own best plans."""
    if hasattr(blocks[0].model(), "component_scaling_factor_map"):
        raise InputError(
            "This model was scaled by core.scale_model, so its blocks are in other units. Call that transformation's "
            "propagate_solution, and read the original model."
        )
    value = Evaluator()
    columns = blank(len(blocks))
    for row, block in enumerate(blocks):
        try:
            put(columns, [row], _read(block, value, sliver))
        except (ArithmeticError, ValueError) as error:
            put(columns, [row], {"status": "failed", "message": f"The block's values cannot be used: {error}"})
    sound = {id(block): row for row, block in enumerate(blocks) if columns["status"][row] == "optimal"}
    alone = [] if host is None else free_standing(host, list(blocks_of(host, InventoryBlockData)))
    for block, message in shortfalls([block for block in alone if id(block) in sound], value):
        put(columns, [sound[id(block)]], {"status": "failed", "message": message})
    columns["name"][:] = [block.instance.name or block.name for block in blocks]
    return columns


def _read(block: Any, value: Evaluator, sliver: float) -> dict[str, Any] | Columns:
    is_untouched = all(block.decided[name].variable.value == guess for name, guess in block.first_guess.items())
    if is_untouched and not block.is_active.is_fixed():
        return {"status": "failed", "message": _UNSOLVED}
    if abs(value(block.is_active)) <= SOLVER_TOLERANCE:
        return dict.fromkeys(
            [*(name for name in MEASURED if name in MEANINGS), *block.instance.extra_costs, "rents", "reorder_point"],
            0.0,
        ) | {"status": "idle"}
    is_steady = not (block.instance.demand_trend or block.instance.demand_curve or "demand_trend" in block.linked)
    if is_steady and "demand" in block.linked and value(block.linked["demand"]) <= _NO_DEMAND * block.instance.demand:
        can_close = not is_constant(block.is_active.expr)
        remedy = (
            "Let the host switch it off, or give it demand."
            if can_close
            else "To let it close, pass a binary Var as active."
        )
        message = f"The block has no demand but still pays for orders. {remedy}"
        return {"status": "failed", "message": message}

    item, choice = present_instance(block, value), choice_of(block)
    plan = {name: value(block.component(name)) for name in (*MEASURED, *item.extra_costs)}
    faults = [_UNSOLVED] if is_untouched else _faults(block, value)
    discounting = abs(item.discount_rate - item.inflation_rate) * plan["cycle_time"]
    if discounting > DISCOUNTED_AWAY and item.horizon == item.max_cycle_time == inf and not _is_forced(item, plan):
        faults.append("The cycle is so long that discounting hides its end: there may be no finite optimum.")
    is_empty = plan["rented_stock"] < sliver * plan["peak_stock"]
    rents = bool(choice["rents"]) and (not is_empty or plan["rent"] > 0)
    if is_empty and not rents:
        plan["rented_stock"] = 0.0
    try:
        plan["reorder_point"], inaccuracy = (np.nan, "") if faults else _simulated(item, plan | _unedited(block))
    except (SolveError, InputError) as error:
        plan["reorder_point"], faults = np.nan, [f"The simulation cannot confirm this plan ({error})."]
    message = " ".join(faults) or inaccuracy
    status = "failed" if faults else "optimal"
    decisions = [name for name in block.instance.decide if name in block.own_links]
    return one_row(item, plan | choice | {"rents": rents}, decisions, status=status, message=message)


def _is_forced(item: Instance, plan: dict[str, float]) -> bool:
    """Whether the order is no larger than the item's terms call for, or as large as they allow."""
    called_for = max(item.min_order_quantity, item.pack_size or 0, *dict(item.unit_cost_breaks))
    return not called_for / _ON_BOUND < plan["order_quantity"] < _ON_BOUND * item.max_order_quantity


def _faults(block: Any, value: Evaluator) -> list[str]:
    whole = [block.is_active, *(variable for choice in CHOICES for variable in choice.variables(block))]
    whole += [
        each
        for each in block.component_data_objects(pyo.Var, descend_into=False)
        if each.is_integer() and not any(each is known for known in whole)
    ]
    faults = [
        f"{term.name} is fractional ({value(term):.6g}): use the solver twowh, which enumerates it, or fix it."
        for term in whole
        if abs(value(term) - round(value(term))) > SOLVER_TOLERANCE
    ]
    faults += [
        f"{variable.name} rests on an internal bound, so this is not an optimum. There may be no finite one, "
        "or the instance's numbers are far from the linked values."
        for variable in bounded_within(block).values()
        if users_upper_bound(variable) == inf and variable.value > _ON_BOUND * (variable.ub or inf)
    ]
    faults += lost_edits(block)
    # A constraint's size is that of the first guess, which a plan may have outgrown.
    growth = max(1, *(block.decided[name].variable.value / guess for name, guess in block.first_guess.items() if guess))
    for constraint in constraints_in_force(block):
        body, lower, upper = value(constraint.body), constraint.lb, constraint.ub
        excess = max(0 if lower is None else lower - body, 0 if upper is None else body - upper)
        if excess * block.scaling_factor.get(constraint, 1) > SOLVER_TOLERANCE * growth:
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


def _unedited(block: Any) -> dict[str, float]:
    """The objective and the cost without the user's edits, which the simulation does not know."""
    value = Evaluator()
    for name, built in (edits := edits_of(block)).items():
        value.substitute(block.component(name), value(built))
    return {name: value(block.component(name)) for name in ("objective_value", "cost")} if edits else {}
