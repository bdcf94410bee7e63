"""Planning one item, or some that share something: build, search, and confirm by the replay."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, isclose, nan
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ..errors import InputError, SolveError
from ..runtime.clock import Clock
from ..solvers.programs import get_solver
from ..solvers.runner import solver_name
from ..solvers.threads import one_at_a_time
from .checks.replay import COSTS, TOLERANCE, BrokenLimitError, Ledger, replay, replay_sharing
from .problem import ROUNDING, Problem, Sharing
from .search.alone import close_gap, renting_least, search_alone
from .search.highs import GAP_NOISE, Solution, relative_gap
from .search.joint import JointSearch
from .search.model import Model, decisions_of
from .search.other_solvers import solve_with

HIGHS = "highs"
AFTER_CTRL_C = -inf  # as the end of the time
_CONFIRMING = 0.5  # the time that is kept for confirming a plan, as a share of that for building the model
# A plan that was cut off may pay for an empty delivery, rent for nothing or a dearer tier. The replay does not.
_MAY_BE_LOWER = ("ordering", "purchase", "rent")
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


class Task(NamedTuple):
    """`place` counts the tasks from 0, so that each can take its share of the time."""

    problems: Sequence[Problem]
    sharing: Sharing
    place: int = 0


class Settings(NamedTuple):
    """`end` is by the wall clock, which a cluster has in common. `jobs` of the `tasks` run at a time."""

    gap: float
    solver: Any = None
    end: float = inf
    tasks: int = 1
    jobs: int = 1

    @property
    def solver_name(self) -> str:
        return self.solver or HIGHS if isinstance(self.solver, str | None) else solver_name(self.solver)


class Outcome(NamedTuple):
    """Of a task. Money is net cost. `ledgers` and `warnings` have an entry for each item, unless there is no plan."""

    status: str
    message: str = ""
    net_cost: float = nan
    bound: float = nan
    net_cost_apart: float = nan
    ledgers: Sequence[Ledger] = ()
    warnings: Sequence[list[str]] = ()
    joint_order_costs: Sequence[float] = ()
    solver: str = ""
    is_interrupted: bool = False


def plan_tasks(tasks: Sequence[Task], settings: Settings, report: Any = None) -> list[Outcome]:
    """Whatever one task provokes does not cost the others."""
    outcomes = []
    for task in tasks:
        try:
            with one_at_a_time():
                outcomes.append(_plan(task, settings, report or (lambda value, bound: None)))
        except InputError as error:
            outcomes.append(Outcome("invalid", error.one_line()))
        except SolveError as error:
            outcomes.append(Outcome(error.status, error.message))
        except BrokenLimitError as error:
            outcomes.append(Outcome("failed", f"The replay does not confirm the solver's plan: {error}."))
        except Exception as error:
            outcomes.append(Outcome("failed", f"{type(error).__name__}: {error}"))
    return outcomes


def _plan(task: Task, settings: Settings, report: Callable[[float, float], None]) -> Outcome:
    seconds = (settings.end - time.time()) * min(1, settings.jobs / (settings.tasks - task.place))
    start = time.monotonic()
    with Clock(start + seconds, report) as clock:
        model = Model(task.problems, task.sharing)
        clock.end -= _CONFIRMING * (time.monotonic() - start)
        best, apart = _search(model, clock, settings)
        if best.x is None:
            raise _no_plan(task, best, settings.solver_name)
        net_cost_apart = nan if apart.x is None else _confirmed(model, apart.x).net_cost
        outcome = _confirmed(model, renting_least(model, best.x, clock))
    open_gap, turnover = outcome.net_cost - best.bound, _turnover(outcome.ledgers)
    if open_gap < -TOLERANCE * turnover:
        raise BrokenLimitError("it costs less than the bound")
    bound = outcome.net_cost if open_gap <= ROUNDING * turnover else best.bound
    outcome = outcome._replace(
        bound=bound, net_cost_apart=net_cost_apart, solver=settings.solver_name, is_interrupted=clock.is_interrupted
    )
    if (proved := relative_gap(outcome.net_cost, bound)) <= settings.gap + GAP_NOISE:
        return outcome
    was_pressed = clock.is_interrupted or settings.end == AFTER_CTRL_C
    cause = "Ctrl-C" if was_pressed else "The solver" if clock.left else "The time limit"
    return outcome._replace(status="feasible", message=f"{cause} ended the search at a gap of {100 * proved:.3g}%.")


def _search(model: Model, clock: Clock, settings: Settings) -> tuple[Solution, Solution]:
    """The best plan and, for items together, that of planning them apart."""
    by_highs, best, apart = settings.solver in (None, HIGHS), Solution(), Solution()
    if model.sharing.is_any:
        joint = JointSearch(model, clock, settings.gap, settings.jobs if settings.tasks == 1 else 1)
        for problem, alone in zip(model.problems, joint.alone, strict=True):
            if alone.bound == inf:
                raise SolveError("infeasible", f"{problem.item.name}: {_why_infeasible(problem)}")
        apart, best = joint.apart, joint.improve() if by_highs else joint.best
    elif by_highs:
        best = search_alone(model, clock, settings.gap)
    if by_highs:
        return close_gap(model.program, best, clock, settings.gap), apart
    return best.merged(solve_with(get_solver(settings.solver), model, clock, settings.gap)), apart


def _confirmed(model: Model, x: np.ndarray) -> Outcome:
    """The replay's own ledgers, once they agree with the model's costs."""
    model.compiled.load(x)
    ledgers = [replay(item.problem, decisions_of(item)) for item in model.items]
    joint_order_costs = replay_sharing(model.problems, ledgers, model.sharing)
    net_cost = sum(joint_order_costs)
    for item, ledger in zip(model.items, ledgers, strict=True):
        slack = TOLERANCE * _turnover([ledger])
        for name in (*COSTS, "revenue"):
            found, stated = sum(ledger[name]), pyo.value(item.block.component(name))
            if not (isclose(found, stated, abs_tol=slack) or (name in _MAY_BE_LOWER and found < stated)):
                raise BrokenLimitError(f"{name} is {found:.10g}, and the model has {stated:.10g}")
        net_cost += sum(sum(ledger[name]) for name in COSTS)
        net_cost -= sum(ledger["revenue"]) if item.item.objective == "profit" else 0
    warnings = [item.warnings for item in model.items]
    return Outcome(
        "optimal", net_cost=net_cost, ledgers=ledgers, warnings=warnings, joint_order_costs=joint_order_costs
    )


def _turnover(ledgers: Sequence[Ledger]) -> float:
    return sum(abs(sum(ledger[name])) for ledger in ledgers for name in (*COSTS, "revenue"))


def _no_plan(task: Task, best: Solution, solver: str) -> SolveError:
    if best.bound < inf:
        return SolveError("failed", f"{solver} found no plan.")
    if task.sharing.space is None:
        return SolveError("infeasible", _why_infeasible(task.problems[0]))
    return SolveError(
        "infeasible",
        "Each item has a plan, but together they do not fit the space: give more, or let more items rent by "
        "giving them a rented_holding_cost and a rented_capacity.",
    )


def _why_infeasible(problem: Problem) -> str:
    """Which single changes would give the item a plan."""
    item = problem.item
    changed = {remedy: item.replace(**change) for remedy, change in _LIFTED.items()}
    trials = {remedy: replace(problem, item=other) for remedy, other in changed.items() if vars(other) != vars(item)}
    roomy = {t: now._replace(owned_capacity=inf) for t, now in problem.periods.items()}
    trials["give more room"] = replace(problem, periods=roomy)
    remedies = [remedy for remedy, trial in trials.items() if _has_plan(trial)]
    advice = f"There is one if you {', or '.join(remedies)}" if remedies else "Allow lost sales, or lift several limits"
    return f"No schedule meets the demand within the limits. {advice}."


def _has_plan(problem: Problem) -> bool:
    return search_alone(Model([problem], Sharing()), Clock(0), gap=0).x is not None
