"""`results`: the plans in a host model's blocks, after any solver."""

import warnings
from math import inf
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from ..errors import InputError, PlanWarning, SolveError
from ..instance import Instance
from ..model.block import blocks_of, choice_of
from ..model.choices import CHOICES
from ..reports.columns import MEASURED, Columns, as_frame, blank, one_row, put
from ..search.thresholds import DISCOUNTED_AWAY
from ..simulation import simulate_plan
from ..solvers.translate import Evaluator
from .checks import disagreement

_SOLVER_TOLERANCE = 1e-5
_ACCURACY = 1e-6


def results(model: Any) -> pd.DataFrame:
    """The result columns for each active `InventoryBlock` in a model, with its name under `block`.

    Check your solver's termination condition first: this sees only the values that it left. A block is `failed`
    if it is unsolved, breaks its constraints, has a fractional choice or rests on an internal bound.
    That, or an inaccurate block, also gives a `PlanWarning`.
    """
    blocks, value = blocks_of(model), Evaluator()
    if not blocks:
        raise InputError(f"The model {model.name} has no active InventoryBlock.")
    rows = [_read(block, value) for block in blocks]
    frame = as_frame({name: np.concatenate([row[name] for row in rows]) for name in rows[0]})
    frame["block"] = [block.name for block in blocks]
    if len(flagged := frame[frame["message"] != ""]):
        listed = [f"{block}: {message}" for block, message in zip(flagged["block"], flagged["message"], strict=True)]
        more = [f"(and {len(listed) - 5} more: see the message column)"] if len(listed) > 5 else []
        warnings.warn("\n".join(listed[:5] + more), PlanWarning, stacklevel=2)
    return frame


def _read(block: Any, value: Evaluator) -> Columns:
    label = block.instance.name or block.name
    try:
        plan = {name: value(block.component(name)) for name in MEASURED}
        faults = _faults(block, value)
        item = _with_links(block, value)
    except (ArithmeticError, ValueError) as error:
        columns = blank(1)
        put(columns, [0], {"name": label, "status": "failed", "message": f"The block's values cannot be used: {error}"})
        return columns
    discounting = abs(item.discount_rate - item.inflation_rate) * plan["cycle_time"]
    if discounting > DISCOUNTED_AWAY and item.horizon == item.max_cycle_time == inf:
        faults.append("The cycle is so long that discounting hides its end: there may be no finite optimum.")
    choice = choice_of(block)
    is_empty = plan["rented_stock"] < _SOLVER_TOLERANCE * plan["peak_stock"]
    rents = bool(choice["rents"]) and (not is_empty or plan["rent"] > 0)
    if is_empty and not rents:
        plan["rented_stock"] = 0.0
    plan["reorder_point"], inaccuracy = (np.nan, "") if faults else _simulated(item, plan)
    message = " ".join(faults) or inaccuracy
    status = "failed" if faults else "optimal"
    return one_row(item, plan | choice | {"rents": rents}, name=label, status=status, message=message)


def _with_links(block: Any, value: Evaluator) -> Instance:
    """The block's instance, with the present values of what is linked."""
    links = {name: value(term) for name, term in block.linked.items()}
    links = {name: 0.0 if -1e-6 < number < 0 else number for name, number in links.items()}
    if "cycles" in links:
        links["cycles"] = round(links["cycles"])
    return block.instance.replace(**links)


def _faults(block: Any, value: Evaluator) -> list[str]:
    if all(block.decision[name].value == guess for name, guess in block.first_guess.items()):
        return ["The block still has its starting values: no solution has been loaded."]
    faults = [
        f"{variable.name} is fractional ({variable.value:.6g}): use a solver that handles integers, or fix it."
        for choice in CHOICES
        for variable in choice.variables(block)
        if abs(variable.value - round(variable.value)) > _SOLVER_TOLERANCE
    ]
    faults += [
        f"{variable.name} rests on an internal bound, so this is no optimum: there may be no finite one, "
        "or the instance's numbers are far from the linked values."
        for variable in block.decision.values()
        if variable.value > 0.99 * block.reach and variable.ub == block.reach
    ]
    for constraint in block.component_data_objects(pyo.Constraint, active=True):
        body, lower, upper = value(constraint.body), constraint.lb, constraint.ub
        if max(0 if lower is None else lower - body, 0 if upper is None else body - upper) > _SOLVER_TOLERANCE:
            faults.append(f"{constraint.name} is not met.")
    return faults


def _simulated(item: Instance, plan: dict[str, float]) -> tuple[float, str]:
    """The reorder point, which is no smooth term of the block, and a message if the block is inaccurate."""
    # A solver may step just outside a bound, so the simulation gets the nearest plan inside.
    inside = {name: max(number, 0.0) for name, number in plan.items()}
    try:
        simulated = simulate_plan(item, inside).results
    except (SolveError, InputError) as error:
        return np.nan, f"The simulation cannot confirm this plan ({error})."
    gap = disagreement(plan, simulated)
    message = f"The block is inaccurate: the simulation differs by {gap:.1e}. Build it with more panels."
    return simulated["reorder_point"], "" if gap <= _ACCURACY else message
