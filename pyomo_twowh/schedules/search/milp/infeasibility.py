"""Why a task has no plan, and what would give it one."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

from ....display.numbers import figure
from ....runtime.clock import Clock
from ...problem import Minimum, Problem, Sharing
from . import highs
from .task_model import TaskModel

# The limits that may leave an item without a plan, and how each is lifted.
_LIFTED: dict[str, dict[str, Any]] = {
    "set write_off to true": {"write_off": True},
    "lower min_order_quantity": {"min_order_quantity": None},
    "raise max_order_quantity": {"max_order_quantity": None},
    "change pack_size": {"pack_size": None},
    "lower safety_stock": {"safety_stock": 0},
    "lower min_fill_rate": {"min_fill_rate": None},
    "raise max_cycle_time": {"max_cycle_time": None},
}
_NO_SPACE = (
    "Each item has a plan, but together they do not fit the space: give more, or let more items rent by "
    "giving them a rented_holding_cost and a rented_capacity."
)


def why_infeasible(problem: Problem, clock: Clock) -> str:
    """Which single changes would give the item a plan, of those that there is time to try."""
    remedies = _remedies([problem], Sharing(), clock)
    advice = (
        f"It becomes feasible if you {', or '.join(remedies)}"
        if remedies
        else "Allow lost sales, or lift several limits"
    )
    return f"No schedule meets the demand within the limits. {advice}."


def why_infeasible_together(problems: Sequence[Problem], sharing: Sharing, clock: Clock) -> str:
    """The fault of one item, or else of a minimum order value, or else of the space."""
    if len(problems) == 1 and sharing.space is None and not sharing.minimums:
        return why_infeasible(problems[0], clock)
    if not sharing.minimums:
        return _NO_SPACE
    problems = [replace(problem, minimum=Minimum()) for problem in problems]
    for problem in problems:
        if not _has_plan([problem], Sharing(), clock):
            return f"{problem.item.name}: {why_infeasible(problem, clock)}".removeprefix(": ")
    if sharing.space is not None and not _has_plan(problems, sharing._replace(min_order_values=()), clock):
        return _NO_SPACE
    for group, minimum in sharing.minimums.items():
        members = [problems[at] for at in sharing.members(group)]
        terms = Sharing(None, 0.0, [group] * len(members), [minimum] * len(members))
        if not _has_plan(members, terms, clock):
            return _why_below_minimum(members, terms, clock)
    return "Deliveries that reach min_order_value do not fit the space: give more, or lower min_order_value."


def _why_below_minimum(problems: Sequence[Problem], sharing: Sharing, clock: Clock) -> str:
    ((group, minimum),) = sharing.minimums.items()
    remedies = ["lower min_order_value", *_remedies(problems, sharing, clock)]
    if not any(now.unit_cost for problem in problems for now in problem.periods.values()):
        remedies.append("give the items a unit_cost")
    if not any(problem.may_lose or problem.item.safety_stock for problem in problems):
        remedies.append("give a lost_sale_cost")
    whose = f" of {group}" if group else ""
    return (
        f"No schedule meets the demand with deliveries{whose} that are each worth {figure(minimum)}. "
        f"It becomes feasible if you {', or '.join(remedies)}."
    )


def _remedies(problems: Sequence[Problem], sharing: Sharing, clock: Clock) -> list[str]:
    trials = {}
    is_produced = any(p.item.max_order_quantity == p.item.production_rate * p.length < inf for p in problems)
    for remedy, change in _LIFTED.items():
        changed = [replace(problem, item=problem.item.replace(**change)) for problem in problems]
        if any(vars(new.item) != vars(old.item) for new, old in zip(changed, problems, strict=True)):
            trials["raise production_rate" if is_produced and "max_order_quantity" in change else remedy] = changed
    trials["give more room"] = list(map(_with_ample_room, problems))
    return [remedy for remedy, trial in trials.items() if _has_plan(trial, sharing, clock)]


def _with_ample_room(problem: Problem) -> Problem:
    return replace(problem, periods={t: now._replace(owned_capacity=inf) for t, now in problem.periods.items()})


def _has_plan(problems: Sequence[Problem], sharing: Sharing, clock: Clock) -> bool:
    clock = clock.with_overtime()
    return bool(clock.left) and highs.any_plan(TaskModel(problems, sharing).program, clock).x is not None
