"""Why a task has no plan, and what would give it one."""

from dataclasses import replace
from math import inf
from typing import Any

from ....runtime.clock import Clock
from ...problem import Problem, Sharing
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
NO_SPACE = (
    "Each item has a plan, but together they do not fit the space: give more, or let more items rent by "
    "giving them a rented_holding_cost and a rented_capacity."
)


def why_infeasible(problem: Problem, clock: Clock) -> str:
    """Which single changes would give the item a plan, of those that there is time to try."""
    item = problem.item
    changed = {remedy: item.replace(**change) for remedy, change in _LIFTED.items()}
    trials = {remedy: replace(problem, item=other) for remedy, other in changed.items() if vars(other) != vars(item)}
    roomy = {t: now._replace(owned_capacity=inf) for t, now in problem.periods.items()}
    trials["give more room"] = replace(problem, periods=roomy)
    remedies = [remedy for remedy, trial in trials.items() if _has_plan(trial, clock.with_overtime())]
    advice = f"There is one if you {', or '.join(remedies)}" if remedies else "Allow lost sales, or lift several limits"
    return f"No schedule meets the demand within the limits. {advice}."


def _has_plan(problem: Problem, clock: Clock) -> bool:
    return bool(clock.left) and highs.first_plan(TaskModel([problem], Sharing()).program, clock).x is not None
