"""`schedule_results`: the schedules in a host model's blocks, after any solver."""

import warnings
from collections import Counter
from typing import Any

import pyomo.core as pyo

from ..errors import InputError, PlanWarning
from ..hosts import SOLVER_TOLERANCE, ScheduledBlock, blocks_of
from .checks.replay import COSTS, QUANTITIES, BrokenLimitError
from .embedding.caveats import caveats, variables_of_host
from .embedding.solution import confirmed_ledger, fault_in_values, solved_problem
from .reports.frames import Replayed, collect_blocks
from .reports.schedule import Schedule

_MOST_MESSAGES = 5


def schedule_results(model: Any) -> Schedule:
    """Read the orders of the `ScheduleBlock` components in a solved Pyomo model, and check them by simulation.

    Check your solver's termination condition first, because this function sees only the values that the solver left.
    The status is therefore at best `feasible`, and `bound` and `gap` are NaN. A block that the host has switched off is
    `idle`. A block is `failed` if it is unsolved, has a fractional integer variable or disagrees with the simulation,
    and the schedule is then `incomplete`.

    Parameters
    ----------
    model
        A Pyomo model, or any block of one. Of the blocks in disjuncts, the chosen ones are reported.

    Returns
    -------
    Schedule
        Its `objective_value` is the plain sum over the blocks, without the host's own costs and weights. An item is
        named after its instance if that name is unique, and otherwise after its block.

    Raises
    ------
    InputError
        If the model has no active `ScheduleBlock`.

    Warns
    -----
    PlanWarning
        If a block has failed, or one of its artificial bounds may have cut off a better plan.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from pyomo_twowh import Instance, ScheduleBlock
    >>> m = pyo.ConcreteModel()
    >>> m.shop = ScheduleBlock(instance=Instance(demand=20, order_cost=50, owned_holding_cost=0.1), demand=[10, 20, 30])
    >>> m.total = pyo.Objective(expr=m.shop.net_cost)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    >>> schedule_results(m)
     period  order_quantity
          1              60
    Cost 58.00; feasible, and the gap is known only to your solver.
    """
    if getattr(model, "ctype", None) is None or not issubclass(model.ctype, pyo.Block):
        raise InputError(f"schedule_results takes a Pyomo model or a block of one, not {type(model).__name__}.")
    parents = model.values() if model.is_indexed() else [model]
    blocks = [block for parent in parents for block in blocks_of(parent, ScheduledBlock)]
    if not blocks:
        raise InputError(f"The model {model.name} has no active ScheduleBlock. For an InventoryBlock, call results.")
    for block in blocks:
        block._formulation.block = block  # A member may have been cloned into a block of its own.
    is_any_pinned = any(block._formulation.opening_stock_is_pinned for block in blocks)
    used_by_host = variables_of_host(model.model()) if is_any_pinned else set()
    names = Counter(block.instance.name for block in blocks)
    replayed = []
    for block in blocks:
        has_own_name = block.instance.name and names[block.instance.name] == 1
        replayed.append(_replayed(block, block.instance.name if has_own_name else block.name, used_by_host))

    names_of = {id(block._formulation): each.name for block, each in zip(blocks, replayed, strict=True)}
    sites = [model for block in blocks if (model := block._formulation).is_in_network]
    suppliers = {id(receiver): names_of[id(site)] for site in sites for receiver in site.place.receivers}
    replayed = [
        each._replace(supplier=suppliers.get(id(block._formulation), ""))
        for block, each in zip(blocks, replayed, strict=True)
    ]

    messages = [f"{each.block}: {each.message}" for each in replayed if each.message]
    if len(messages) > _MOST_MESSAGES:
        messages[_MOST_MESSAGES:] = [f"(and {len(messages) - _MOST_MESSAGES:,} more: see the message column of items)"]
    result = collect_blocks(replayed, " ".join(messages))
    if result.message:
        warnings.warn(result.message, PlanWarning, stacklevel=2)
    return result


def _replayed(block: Any, name: str, used_by_host: set[int]) -> Replayed:
    model = block._formulation
    failed = Replayed(name, block.name, "failed", "", model.problem, block._timeline.calendar, ledger=None)
    fault = fault_in_values(model)
    if fault:
        return failed._replace(message=fault)
    if round(pyo.value(block.is_active)) == 0:
        held = sum(abs(level.value) for level in (*block.owned_stock.values(), *block.rented_stock.values()))
        if held > SOLVER_TOLERANCE * model.load * len(block.periods):
            return failed._replace(message="The block is switched off but holds stock: solve the model again.")
        nothing = {column: [0.0] * len(block.periods) for column in (*QUANTITIES, *COSTS, "revenue")}
        return failed._replace(status="idle", ledger=nothing)
    try:
        problem = solved_problem(model)
        ledger = confirmed_ledger(model, problem)
    except (BrokenLimitError, TypeError, ValueError) as error:  # The last two come of a variable without a value.
        return failed._replace(message=f"The simulation rejects the block's values: {error}.")
    message = " ".join([*model.warnings, *caveats(model, used_by_host)])
    return failed._replace(status="feasible", message=message, problem=problem, ledger=ledger)
