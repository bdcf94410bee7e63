"""Improving on a task's first plan with a solver: build the model, search, and confirm by the replay."""

import time
from collections.abc import Callable, Sequence
from math import inf, isclose, nan

import numpy as np
import pyomo.core as pyo

from ....display.numbers import figure
from ....errors import SolveError
from ....periodic import ROUNDING
from ....runtime.clock import Clock
from ....solvers.programs import get_solver
from ....solvers.runner import solver_name
from ...checks.replay import COSTS, BrokenLimitError, replay, replay_sharing
from ...problem import Problem
from ...tasks import SAME_COST, Outcome, Settings, Task, net_cost_of, turnover
from .alone import close_gap, renting_least, search_alone
from .highs import Solution
from .infeasibility import why_infeasible, why_infeasible_together
from .joint import JointSearch
from .minimum import search_with_minimums
from .other_solvers import solve_with
from .solver_values import decisions_of, without_needless_orders
from .task_model import WIDEST_SPREAD, TaskModel, seconds_to_build, spread

HIGHS = "highs"
_CONFIRMING = 0.5  # the time that is kept for confirming a plan, as a share of that for building the model
_WORTH_BUILDING = 3  # A search needs so many times as long as building its model takes.
_OVERTIME = 0.5  # seconds beyond the limit of the whole run, to complete a plan that has been found
# A plan that was cut off may pay for an empty delivery, rent for nothing or a dearer tier. The replay does not.
_MAY_BE_LOWER = ("ordering", "purchase", "rent")


def searched_plan(task: Task, settings: Settings, report: Callable[[float], None]) -> Outcome:
    """A task that has no plan yet is given one however long that takes."""
    known, start = task.known, time.monotonic()
    left = settings.end - time.time()
    least = _WORTH_BUILDING * sum(seconds_to_build(problem, task.sharing) for problem in task.problems)
    if known.ledgers and least > left + _OVERTIME:
        return known._replace(is_cut_off=True, seconds=inf)
    seconds = min(left, max(least, left * min(1, settings.jobs * task.periods / task.periods_left)))
    with Clock(start + seconds, report, start + left + _OVERTIME if known.ledgers else inf) as clock:
        model = TaskModel(task.problems, task.sharing)
        clock.end -= _CONFIRMING * (time.monotonic() - start)
        if known.ledgers:
            model.aim_at(known.net_cost, turnover(known.ledgers))
        best, apart = _search(model, known, clock, settings)
        is_cut_off = not clock.left
        outcome = _better(known, _found(model, known, best, apart, clock), _name(settings))
    outcome = outcome._replace(is_interrupted=clock.is_interrupted, is_cut_off=is_cut_off, seconds=seconds)
    outcome = outcome.judged(settings.gap)
    if outcome.status == "optimal":
        return outcome._replace(message="")
    return outcome if is_cut_off else outcome._replace(message=outcome.message or _why_unproved(model, settings))


def _name(settings: Settings) -> str:
    solver = settings.solver or HIGHS
    return solver if isinstance(solver, str) else solver_name(solver)


def _search(model: TaskModel, known: Outcome, clock: Clock, settings: Settings) -> tuple[Solution, Solution]:
    """The best plan and, for items together, that of planning them apart."""
    by_highs = settings.solver in (None, HIGHS)
    best = apart = Solution()
    if model.sharing.minimums:
        best = search_with_minimums(model, known, clock if by_highs else clock.share(0), settings.gap)
    elif model.sharing.is_any:
        joint = JointSearch(model, clock, settings.gap, settings.threads)
        for problem, alone in zip(model.problems, joint.alone, strict=True):
            if alone.bound == inf and not known.ledgers:
                raise SolveError("infeasible", f"{problem.item.name}: {why_infeasible(problem, clock)}")
        apart = joint.apart
        best = joint.improve() if by_highs else joint.best
    elif by_highs or not known.ledgers:
        best = search_alone(model, clock if by_highs else clock.share(0), settings.gap)
    if by_highs:
        return close_gap(model, best.merged(Solution(bound=known.bound)), clock, settings.gap), apart
    return solve_with(get_solver(settings.solver), model, best, clock, settings.gap), apart


def _found(model: TaskModel, known: Outcome, best: Solution, apart: Solution, clock: Clock) -> Outcome:
    """The search's own outcome. Where it has gone wrong, a plan that is known stands, and otherwise it is an error."""
    if best.x is None and known.ledgers:
        return Outcome("open", bound=best.bound, net_cost_apart=known.net_cost_apart)
    if best.x is None and best.bound == inf:
        raise SolveError("infeasible", why_infeasible_together(model.problems, model.sharing, clock))
    if best.x is None:
        raise SolveError("failed", f"The solver found no plan. {_far_apart(model.problems)}".strip())
    try:
        net_cost_apart = known.net_cost_apart if model.sharing.minimums else nan
        if apart.x is not None:
            net_cost_apart = _confirmed(model, apart.x).net_cost
        outcome = _confirmed(model, renting_least(model, best.x, clock))
    except BrokenLimitError as error:
        reason = f"The simulation rejects the solver's plan: {error}. {_far_apart(model.problems)}".strip()
        if not known.ledgers:
            raise SolveError("failed", reason) from None
        return Outcome("open", reason, bound=-inf, net_cost_apart=known.net_cost_apart)
    return outcome._replace(bound=best.bound, net_cost_apart=net_cost_apart)


def _better(known: Outcome, found: Outcome, solver: str) -> Outcome:
    """The cheaper plan and the higher bound. A bound that a confirmed plan beats, in the user's own units, is wrong."""
    is_no_worse = not found.net_cost > known.net_cost + ROUNDING * turnover(known.ledgers)
    best = found._replace(solver=solver) if found.ledgers and is_no_worse else known
    best = best._replace(message=found.message, net_cost_apart=found.net_cost_apart)
    if found.bound > best.net_cost + SAME_COST * turnover(best.ledgers):
        return best._replace(bound=known.bound, message=f"A plan beats the bound that {solver} stated.")
    return best._replace(bound=max(known.bound, found.bound))


def _confirmed(model: TaskModel, x: np.ndarray) -> Outcome:
    """The replay's own ledgers, once they agree with the model's costs."""
    model.compiled.load(x)
    ledgers = [replay(item.problem, without_needless_orders(item.problem, decisions_of(item))) for item in model.items]
    joint_order_costs = replay_sharing(model.problems, ledgers, model.sharing)
    for item, ledger in zip(model.items, ledgers, strict=True):
        slack = SAME_COST * turnover([ledger])
        for name in (*COSTS, "revenue"):
            found, stated = sum(ledger[name]), pyo.value(item.block.component(name))
            if not (isclose(found, stated, abs_tol=slack) or (name in _MAY_BE_LOWER and found < stated)):
                raise BrokenLimitError(f"{name} is {found:.10g}, and the model has {stated:.10g}")
    net_cost = sum(joint_order_costs) + sum(map(net_cost_of, model.problems, ledgers))
    warnings = [item.warnings for item in model.items]
    return Outcome(
        "feasible", net_cost=net_cost, ledgers=ledgers, warnings=warnings, joint_order_costs=joint_order_costs
    )


def _why_unproved(model: TaskModel, settings: Settings) -> str:
    return _far_apart(model.problems) or f"{_name(settings)} ended its search without proving the gap."


def _far_apart(problems: Sequence[Problem]) -> str:
    widest = max(problems, key=spread)
    if spread(widest) <= WIDEST_SPREAD:
        return ""
    least, most = (figure(widest.quantities[at]) for at in (0, -1))
    whose = f"The quantities of {widest.item.name}" if len(problems) > 1 else "The quantities"
    return (
        f"{whose} range from {least} to {most}, which is too far apart to trust a solver's bound: "
        "round the smallest to 0, or leave out a pack_size or a limit that hardly matters."
    )
