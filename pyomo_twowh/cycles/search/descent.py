"""From a start to the local minimum below it.

Each solve, or *move*, is scaled by its own start and kept within a box around it. A plan that ends on the box starts a
new move, so no answer rests on the box, and a cycle that keeps growing is recognised as unbounded.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from . import thresholds as at
from .engines import NEWTON, Engine
from .group import Group
from .kernel import Kernel
from .ranges import is_empty
from .rays import follow_rays
from .scaling import ScaledProblem, scaled_problem
from .trials import State, Trials, branch_numbers, changed, lowest

Method = Callable[[ScaledProblem], Trials]  # A trial that it cannot settle comes back as pending.


def descend(group: Group, kernel: Kernel, engine: Engine, trials: Trials) -> Trials:
    """Solve each trial that is a start, keeping the order. A failed one keeps its start as its plan."""
    trials = trials.copy()
    with np.errstate(all="ignore"):
        for _ in range(at.MOST_MOVES):
            is_start = trials["state"] == State.START
            if not is_start.any():
                break
            starts = trials[is_start]
            trials[is_start] = follow_rays(group, kernel, starts, _one_move(group, kernel, engine, starts))
    trials["state"][trials["state"] == State.START] = State.FAILED
    # A solver may lose its footing on the steep last stretch of an unbounded descent.
    nearly_endless = group.is_endless(trials, at.NEAR_EXPLOSION) & (trials["score"] < -trials["ordering"])
    trials["state"][(trials["state"] == State.FAILED) & nearly_endless & _is_nearly_feasible(trials)] = State.UNBOUNDED
    return trials


def _one_move(group: Group, kernel: Kernel, engine: Engine, starts: Trials) -> Trials:
    """Each method in turn, from the cheapest up, takes the trials that are still pending.

    A trial that comes back as a start has further to go, from a new box.
    """

    def attempt(method: Method, trials: Trials, among: np.ndarray | bool = True, nudge: float = 1) -> Trials:
        trials, todo = trials.copy(), (trials["state"] == State.PENDING) & among
        if todo.any():
            trials[todo] = method(scaled_problem(group, kernel, trials[todo], nudge))
        return trials

    is_infeasible = _breaks_a_fixed_condition(group, kernel, starts)
    trials = changed(starts, state=np.where(is_infeasible, State.INFEASIBLE, State.PENDING))
    trials = attempt(_make_feasible, trials, among=~(trials["violation"] <= at.FEASIBLE))
    trials = attempt(_solve_by_newton if engine.newton_first else partial(_solve_by, engine), trials)
    trials = _solve_between_kinks(group, kernel, engine, trials)
    for nudge in (1, *at.NUDGES) if engine.newton_first else at.NUDGES:
        trials = attempt(partial(_solve_by, engine, is_retry=nudge != 1), trials, ~_is_hopeless(trials), nudge)
    return changed(trials, state=np.where(trials["state"] == State.PENDING, State.FAILED, trials["state"]))


def _breaks_a_fixed_condition(group: Group, kernel: Kernel, starts: Trials) -> np.ndarray:
    """A condition that no variable can change never reaches a solver."""
    if not kernel.conditions:
        return np.zeros(len(starts), dtype=bool)
    movable = {constraint.index() for constraint in kernel.nlp.constraints}
    return group.breach(kernel, starts, group.inputs(starts), but=movable) > at.FEASIBLE


def _is_nearly_feasible(trials: Trials) -> np.ndarray:
    return trials["violation"] < at.NEARLY_FEASIBLE


def _is_hopeless(trials: Trials) -> np.ndarray:
    """Whether a start lies so far above a solved plan on its own branch that it is not worth another solver."""
    (branch,) = branch_numbers(trials)
    best = lowest(np.where(trials["state"] == State.SOLVED, trials["score"], np.inf), branch, len(trials))[branch]
    is_far_behind = trials["score"] - best > at.HOPELESS_LEAD * abs(best) + trials["ordering"]
    return _is_nearly_feasible(trials) & is_far_behind & (best > 0)


def _solve_between_kinks(group: Group, kernel: Kernel, engine: Engine, trials: Trials) -> Trials:
    """A minimum on a kink defeats every smooth solver. So solve on each smooth piece, and take the best."""
    has_kinks = np.isfinite(group.kinks(trials)).any(axis=0)
    todo = has_kinks & (trials["state"] == State.PENDING) & (trials["piece"] == 0)
    if not todo.any():
        return trials
    pieces = np.repeat(trials[todo][:, None], len(kernel.cycle.kinks) + 1, axis=1)
    pieces["piece"] = np.arange(pieces.shape[1]) + 1
    starts = group.assess(kernel, pieces.ravel())
    starts["state"] = np.where(is_empty(group.ranges(starts)), State.INFEASIBLE, State.START)
    ends = descend(group, kernel, engine, starts).reshape(pieces.shape)

    scores = np.where(ends["state"] < State.INFEASIBLE, ends["score"], np.inf)
    best = changed(ends[np.arange(len(ends)), scores.argmin(axis=1)], piece=0)
    is_sure = (best["state"] < State.INFEASIBLE) & ~np.any(ends["state"] == State.FAILED, axis=1)
    trials = trials.copy()
    trials[todo] = np.where(is_sure, best, trials[todo])
    return trials


def _make_feasible(problem: ScaledProblem) -> Trials:
    """Move each start to a feasible point nearby, still to be solved, or show that there is none."""
    group = problem.group
    x, feasible, stuck = problem.kernel.feasibility.solve(problem.data)
    ends = problem.trials_at(x)
    # Limits that only a cycle of no length meets leave no plan either.
    stuck |= feasible & (ends["cycle_time"] < at.FEASIBLE * group.scales.stock_time[ends["row"]])
    moves_on = stuck & problem.is_on_box(x) & ~group.is_endless(ends)
    ends["state"] = np.select([moves_on, stuck], [State.START, State.INFEASIBLE], State.PENDING)
    return np.where(stuck | (feasible & np.isfinite(ends["score"])), ends, problem.starts)


def _solve_by_newton(problem: ScaledProblem, *, trusts_failures: bool = False) -> Trials:
    starts = problem.starts
    x, solved = problem.kernel.newton.solve(problem.solver_data)
    ends = _outcome(problem, x, np.where(solved, State.SOLVED, State.FAILED), trusts_failures=trusts_failures)
    allowed_rise = at.CLIMB * starts["ordering"] + starts["violation"] * abs(starts["cost"])
    has_climbed = (ends["score"] > starts["score"] + allowed_rise) & _is_nearly_feasible(starts)
    return np.where(has_climbed, starts, changed(ends, by_newton=True))


def _solve_by(engine: Engine, problem: ScaledProblem, *, is_retry: bool = False) -> Trials:
    if engine.name == NEWTON:
        return _solve_by_newton(problem, trusts_failures=True)
    x, states = engine.solve(problem.kernel, problem.solver_data, retry=is_retry)
    return changed(_outcome(problem, x, states, trusts_failures=True), by_newton=False)


def _outcome(problem: ScaledProblem, x: np.ndarray, states: np.ndarray, *, trusts_failures: bool) -> Trials:
    """The trials at the solver's last points. If it `trusts_failures`, a failed solve that gained much goes on."""
    starts, ends = problem.starts, problem.trials_at(x)
    is_finite = np.isfinite(ends["score"])
    solved = (states == State.SOLVED) & is_finite & (ends["violation"] < at.FEASIBLE)
    infeasible = (states == State.INFEASIBLE) & ~(starts["violation"] < at.FEASIBLE)
    gained = trusts_failures & _is_nearly_feasible(ends) & (ends["score"] < starts["score"] - starts["ordering"])

    sizes = ("cycle_time", *problem.group.shares)
    shrank = np.any([(ends[name] > 0) & (ends[name] < at.SHRUNK * starts[name]) for name in sizes], axis=0)
    is_held_by_the_box = problem.is_on_box(x) & is_finite & (solved | infeasible)
    moves_on = is_held_by_the_box | (gained & ~solved) | (shrank & solved)
    endless = problem.group.is_endless(ends)
    ends["state"] = np.select(
        [endless & (solved | gained), moves_on & ~endless, solved, infeasible],
        [State.UNBOUNDED, State.START, State.SOLVED, State.INFEASIBLE],
        State.PENDING,
    )
    return np.where(ends["state"] == State.PENDING, starts, ends)
