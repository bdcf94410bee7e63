"""From a start to the local minimum below it.

Each solve is scaled by its own start and kept within a box around it. A plan that ends on the box starts a new
solve, so no answer rests on the box, and a cycle that keeps growing is recognised as unbounded.
"""

from collections.abc import Callable

import numpy as np

from ...parameters import serving_order
from ...solvers.nlp import Data
from ..model.decisions import DECISIONS
from . import thresholds as at
from .engines import Engine
from .group import Group, closed_phases, is_empty, size_of
from .kernel import Kernel
from .rays import follow_rays
from .trials import State, Trials, branch_numbers, changed, lowest


def descend(group: Group, kernel: Kernel, engine: Engine, trials: Trials) -> Trials:
    """Solve each trial that is a start, keeping the order. A failed one keeps its start as its plan."""
    trials = trials.copy()
    with np.errstate(all="ignore"):
        for _ in range(at.MOST_MOVES):
            todo = np.flatnonzero(trials["state"] == State.START)
            if not len(todo):
                break
            starts = trials[todo]
            trials[todo] = follow_rays(group, kernel, starts, _one_move(group, kernel, engine, starts))
    trials["state"][trials["state"] == State.START] = State.FAILED
    # A solver may lose its footing on the steep last stretch of an unbounded descent.
    nearly_endless = group.is_endless(trials, at.NEAR_EXPLOSION) & (trials["score"] < -trials["ordering"])
    trials["state"][(trials["state"] == State.FAILED) & nearly_endless & _is_feasible(trials)] = State.UNBOUNDED
    return trials


def _one_move(group: Group, kernel: Kernel, engine: Engine, starts: Trials) -> Trials:
    """Each method in turn, from the cheapest up, takes the trials that are still pending.

    One that comes back as a start has further to go, from a new box.
    """
    trials = changed(starts, state=State.PENDING)

    def attempt(
        method: Callable[["_ScaledStarts"], Trials], wanted: np.ndarray | bool = True, nudge: float = 1
    ) -> None:
        todo = np.flatnonzero((trials["state"] == State.PENDING) & wanted)
        if len(todo):
            trials[todo] = method(_ScaledStarts(group, kernel, trials[todo], nudge))

    if kernel.conditions:  # One that no variable can change never reaches a solver.
        movable = {constraint.index() for constraint in kernel.nlp.constraints}
        trials["state"][group.breach(kernel, starts, group.inputs(starts), but=movable) > at.FEASIBLE] = (
            State.INFEASIBLE
        )
    attempt(_ScaledStarts.make_feasible, ~(trials["violation"] <= at.FEASIBLE))
    if engine.newton_first:
        attempt(_ScaledStarts.solve_by_newton)
    else:
        attempt(lambda problem: problem.solve_by(engine))
    kinked = np.isfinite(group.kinks(trials)).any(axis=0) & (trials["state"] == State.PENDING) & (trials["piece"] == 0)
    if kinked.any():
        trials[kinked] = _piece_by_piece(group, kernel, engine, trials[kinked])
    for nudge in (1, *at.NUDGES) if engine.newton_first else at.NUDGES:
        attempt(lambda problem: problem.solve_by(engine), ~_is_hopeless(trials), nudge)
    trials["state"][trials["state"] == State.PENDING] = State.FAILED
    return trials


def _is_hopeless(trials: Trials) -> np.ndarray:
    """Whether a start lies so far above a solved plan on its own branch that it is not worth another solver."""
    (branch,) = branch_numbers(trials)
    best = lowest(np.where(trials["state"] == State.SOLVED, trials["score"], np.inf), branch, len(trials))[branch]
    return (
        _is_feasible(trials) & (trials["score"] - best > at.HOPELESS_LEAD * abs(best) + trials["ordering"]) & (best > 0)
    )


def _piece_by_piece(group: Group, kernel: Kernel, engine: Engine, starts: Trials) -> Trials:
    """A minimum on a kink defeats every smooth solver. So solve between the kinks, and take the best."""
    pieces = np.repeat(starts[:, None], len(kernel.cycle.kinks) + 1, axis=1)
    pieces["piece"] = np.arange(pieces.shape[1]) + 1
    ends = group.assess(kernel, pieces.ravel())
    ends["state"] = np.where(is_empty(group.ranges(ends)), State.INFEASIBLE, State.START)
    ends = descend(group, kernel, engine, ends).reshape(pieces.shape)
    scores = np.where(ends["state"] < State.INFEASIBLE, ends["score"], np.inf)
    best = changed(ends[np.arange(len(ends)), scores.argmin(axis=1)], piece=0)
    is_sure = (best["state"] < State.INFEASIBLE) & ~np.any(ends["state"] == State.FAILED, axis=1)
    return np.where(is_sure, best, starts)


def _is_feasible(trials: Trials) -> np.ndarray:
    return trials["violation"] < at.NEARLY_FEASIBLE


class _ScaledStarts:
    """The scaled numbers that a solver sees for each start, and what its answers mean."""

    def __init__(self, group: Group, kernel: Kernel, starts: Trials, nudge: float) -> None:
        self._group = group
        self._kernel = kernel
        self._starts = starts
        self._is_retry = nudge != 1
        inputs = group.inputs(starts)
        ranges = group.ranges(starts)
        nlp = kernel.nlp
        self._second = serving_order(group.terms.dispatch)[1]
        start = {name: starts[decision.quantity] for name, decision in DECISIONS.items()}
        start[self._second] = np.nan_to_num(start[self._second] / self._survival(starts))

        cycle, natural = starts["cycle_time"], group.scales.stock_time[starts["row"]]
        stock = np.maximum(start["rented"] + start["owned"], at.LEAST_STOCK_SCALE * np.minimum(cycle, natural))
        start["rented"] = np.maximum(start["rented"], at.OFF_ZERO * stock * starts["rents"])
        spend = np.maximum(at.SPEND_SCALE / inputs.get("preservation_effect", np.inf), start["spend"])
        self._scales = {"rented": stock, "owned": stock, "shortage": cycle}
        if group.terms.produces:  # One phase of a run can last a million times as long as the others.
            self._scales = {name: np.maximum(start[name], np.minimum(x, natural)) for name, x in self._scales.items()}
        self._scales["spend"] = spend
        self._scales["surplus"] = np.where(starts["order_quantity"] > 0, starts["order_quantity"], 1)
        for name in group.shares:  # At the very end of its range, a decision's slope may be infinite.
            self._scales[name] = np.where(starts[name] > 0, starts[name], at.LEAST_SHARE)
            start[name] = np.maximum(starts[name], at.LEAST_SHARE * self._scales[name])
        inputs |= {("scale", name): scale for name, scale in self._scales.items()}
        inputs |= {("size", name): size_of(*ranges[name]) for name in kernel.limited}
        inputs |= {("size", name): size for name, (_, size) in kernel.gaps(inputs).items()}
        inputs["money_scale"] = np.maximum(starts["ordering"], at.LEAST_MONEY_SCALE * abs(starts["cost"]))

        def table(columns: list[np.ndarray]) -> np.ndarray:
            return np.array(columns, dtype=float).reshape(-1, len(starts)).T

        self._decisions = [variable.index() for variable in nlp.variables]
        scales = table([self._scales[name] for name in self._decisions])
        x0 = table([start[name] for name in self._decisions]) / scales
        lbx, ubx = (table([ranges[kernel.fields[n]][end] for n in self._decisions]) / scales for end in (0, 1))
        self._is_boxed = (ubx > at.BOX) & (lbx < ubx)
        ubx = np.where(self._is_boxed, np.maximum(lbx, at.BOX), ubx)
        limited = [constraint.index() for constraint in nlp.constraints]
        # No quantity can be negative, so a lower end of 0 says nothing.
        ends = {name: (np.where(lower > 0, lower, -np.inf), upper) for name, (lower, upper) in ranges.items()}
        ends |= group.gap_ranges(starts) if kernel.conditions else {}
        lbg, ubg = (table([ends[name][end] / inputs["size", name] for name in limited]) for end in (0, 1))
        self._data = Data(
            np.clip(nudge * x0 + at.OFF_ZERO * self._is_retry, lbx, ubx),
            table([inputs[kernel.label[parameter]] for parameter in nlp.parameters]),
            lbx,
            ubx,
            lbg,
            ubg,
        )
        # A limit that closes a phase is that decision's bound already. As a constraint it would be degenerate.
        closed = {quantity: is_closed for _, quantity, is_closed in closed_phases(ranges)}
        is_moot = table([closed.get(name, np.zeros(len(starts))) for name in limited]) > 0
        self._without_moot = self._data._replace(
            lbg=np.where(is_moot, -np.inf, self._data.lbg), ubg=np.where(is_moot, np.inf, ubg)
        )

    def make_feasible(self) -> Trials:
        """Move each start to a feasible point nearby, still to be solved, or show that there is none."""
        x, feasible, stuck = self._kernel.feasibility.solve(self._data)
        ends = self._trials_at(x)
        # Limits that only a cycle of no length meets leave no plan either.
        stuck |= feasible & (ends["cycle_time"] < at.FEASIBLE * self._group.scales.stock_time[ends["row"]])
        moves_on = stuck & self._on_box(x) & ~self._group.is_endless(ends)
        ends["state"] = np.select([moves_on, stuck], [State.START, State.INFEASIBLE], State.PENDING)
        return np.where(stuck | (feasible & np.isfinite(ends["score"])), ends, self._starts)

    def solve_by_newton(self) -> Trials:
        starts = self._starts
        x, solved = self._kernel.newton.solve(self._without_moot)
        ends = self._outcome(x, np.where(solved, State.SOLVED, State.FAILED), trust_failures=False)
        allowed = at.CLIMB * starts["ordering"] + starts["violation"] * abs(starts["cost"])
        climbed = (ends["score"] > starts["score"] + allowed) & _is_feasible(starts)
        return np.where(climbed, starts, changed(ends, by_newton=True))

    def solve_by(self, engine: Engine) -> Trials:
        x, states = engine.solve(self._kernel, self._without_moot, retry=self._is_retry)
        return changed(self._outcome(x, states, trust_failures=True), by_newton=False)

    def _outcome(self, x: np.ndarray, states: np.ndarray, *, trust_failures: bool) -> Trials:
        """The trials at the solver's last points. One that has further to go is a start again."""
        starts = self._starts
        ends = self._trials_at(x)
        is_finite = np.isfinite(ends["score"])
        solved = (states == State.SOLVED) & is_finite & (ends["violation"] < at.FEASIBLE)
        infeasible = (states == State.INFEASIBLE) & ~(starts["violation"] < at.FEASIBLE)
        gained = trust_failures & _is_feasible(ends) & (ends["score"] < starts["score"] - starts["ordering"])
        sizes = ("cycle_time", *self._group.shares)
        shrank = solved & np.any([(ends[name] > 0) & (ends[name] < at.SHRUNK * starts[name]) for name in sizes], axis=0)
        moves_on = (self._on_box(x) & is_finite & (solved | infeasible)) | (gained & ~solved) | shrank
        endless = self._group.is_endless(ends)
        ends["state"] = np.select(
            [endless & (solved | gained), moves_on & ~endless, solved, infeasible],
            [State.UNBOUNDED, State.START, State.SOLVED, State.INFEASIBLE],
            State.PENDING,
        )
        return np.where(ends["state"] == State.PENDING, starts, ends)

    def _on_box(self, x: np.ndarray) -> np.ndarray:
        return np.any(self._is_boxed & (x > at.ON_BOX), axis=1)

    def _trials_at(self, x: np.ndarray) -> Trials:
        plan = {self._kernel.fields[name]: x[:, i] * self._scales[name] for i, name in enumerate(self._decisions)}
        ends = changed(self._starts, **plan)
        ends[DECISIONS[self._second].quantity] *= self._survival(ends)
        return self._group.assess(self._kernel, ends)

    def _survival(self, trials: Trials) -> np.ndarray:
        return self._kernel.measure(["survival"], self._group.inputs(trials))["survival"]
