"""From a start to the local optimum below it.

Each solve is scaled by its own start and kept within a box around it. A plan that ends on the box starts a new
solve, so no answer rests on the box, and a cycle that keeps growing is recognised as a runaway.
"""

import numpy as np

from ..parameters import serving_order
from ..solvers.nlp import Data
from .engines import Engine
from .group import Group, size_of
from .kernel import Kernel
from .scan import NEARLY_FEASIBLE
from .trials import State, Trials, changed

_BOX = 4.0
_MOST_MOVES = 30
_FEASIBLE = 1e-7
_NUDGES = (0.8, 1.25)  # the other starts for a solve that fails


def descend(group: Group, kernel: Kernel, engine: Engine, trials: Trials) -> Trials:
    """Solve each trial that is a start, keeping the order. A failed one keeps its start as its plan."""
    trials = trials.copy()
    todo = np.flatnonzero(trials["state"] == State.START)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_MOVES):
            if not len(todo):
                break
            trials[todo] = _one_move(group, kernel, engine, trials[todo])
            todo = todo[trials["state"][todo] == State.START]
    trials["state"][todo] = State.FAILED
    # A solver may lose its footing on the steep last stretch of a runaway.
    nearly_endless = group.is_endless(trials, share=1e-5) & (trials["score"] < -trials["ordering"])
    trials["state"][(trials["state"] == State.FAILED) & nearly_endless & _is_feasible(trials)] = State.RUNAWAY
    return trials


def _one_move(group: Group, kernel: Kernel, engine: Engine, starts: Trials) -> Trials:
    ends = changed(starts, state=State.FAILED)
    if engine.newton_first:
        problem = _Problem(group, kernel, starts)
        x, solved = kernel.newton.solve(problem.data)
        found = problem.outcome(x, np.where(solved, State.SOLVED, State.FAILED), trust_failures=False)
        # Without a line search it could have climbed into another dip.
        climbed = (found["score"] > starts["score"] + 0.01 * starts["ordering"]) & _is_feasible(starts)
        ends = np.where(climbed, ends, changed(found, by_newton=True))
    for nudge in (1.0, *_NUDGES):
        failed = np.flatnonzero(ends["state"] == State.FAILED)
        if not len(failed):
            break
        problem = _Problem(group, kernel, starts[failed], nudge)
        found = problem.outcome(*engine.solve(kernel, problem.data, retry=nudge != 1), trust_failures=True)
        ends[failed] = changed(found, by_newton=False)
    return ends


def _is_feasible(trials: Trials) -> np.ndarray:
    return trials["violation"] < NEARLY_FEASIBLE


class _Problem:
    """The scaled numbers that the solver sees, for each start."""

    def __init__(self, group: Group, kernel: Kernel, starts: Trials, nudge: float = 1.0) -> None:
        self._group, self._kernel, self._starts = group, kernel, starts
        values, ranges, nlp = group.values(starts), group.ranges(starts), kernel.nlp
        self._second = serving_order(group.terms.dispatch)[1]
        start = {"rented": values["rented_duration"], "owned": values["owned_duration"]}
        start[self._second] = np.nan_to_num(start[self._second] / self._survival(values))
        start |= {"shortage": values["shortage_time"], "spend": values["preservation_spend"]}

        cycle = starts["cycle_time"]
        stock = np.maximum(start["rented"] + start["owned"], 0.05 * np.minimum(cycle, values["stock_scale"]))
        # Where demand starts at zero, renting nothing is a stationary point even if it is no minimum.
        start["rented"] = np.maximum(start["rented"], 0.02 * stock * starts["rents"])
        spend = np.maximum(5 / values.get("preservation_effect", np.inf), start["spend"])
        self._scales = {"rented": stock, "owned": stock, "shortage": cycle, "spend": spend}
        values |= {"stock_scale": stock, "cycle_scale": cycle, "spend_scale": spend}
        values["money_scale"] = np.maximum(starts["ordering"], 1e-9 * abs(starts["cost"]))

        # A limit that pins a duration at zero acts as its bound: as a constraint it would be degenerate.
        no_room, no_shortage = ranges["owned_stock"][1] == 0, ranges["fill_rate"][0] == 1
        closed = {"rented": starts["rents"] == 0, "owned": no_room, "shortage": no_shortage}
        bounds = {name: (0 * cycle, np.where(shut, 0, np.inf)) for name, shut in closed.items()}
        bounds["spend"] = ranges["preservation_spend"]
        for name, moot in (("owned_stock", no_room), ("fill_rate", no_shortage)):
            ranges[name] = np.where(moot, -np.inf, ranges[name][0]), np.where(moot, np.inf, ranges[name][1])

        self._names = [variable.index() for variable in nlp.variables]
        limited = [constraint.index() for constraint in nlp.constraints]
        tables = {"parameter": values, "size": {name: size_of(*ranges[name]) for name in limited}}

        def table(columns: list[np.ndarray]) -> np.ndarray:
            return np.array(columns).reshape(-1, len(starts)).T

        x0, lower, upper = (
            table([pick(name) / self._scales[name] for name in self._names])
            for pick in (start.__getitem__, lambda name: bounds[name][0], lambda name: bounds[name][1])
        )
        self._is_box = upper > _BOX
        upper = np.minimum(upper, _BOX)
        self.data = Data(
            np.clip(x0 if nudge == 1 else nudge * x0 + 0.02, lower, upper),
            table([tables[p.parent_component().local_name][p.index()] for p in nlp.parameters]),
            lower,
            upper,
            *(table([ranges[name][side] / tables["size"][name] for name in limited]) for side in (0, 1)),
        )

    def _survival(self, values: dict[str, np.ndarray]) -> np.ndarray:
        return self._kernel.measure(["survival"], values)["survival"]

    def outcome(self, x: np.ndarray, states: np.ndarray, *, trust_failures: bool) -> Trials:
        """The trials at the solver's last points. One that has further to go is a start again."""
        group, starts = self._group, self._starts
        fields = {"rented": "rented_duration", "owned": "owned_duration", "shortage": "shortage_time"}
        fields["spend"] = "preservation_spend"
        ends = changed(starts, **{fields[n]: x[:, i] * self._scales[n] for i, n in enumerate(self._names)})
        ends[fields[self._second]] *= self._survival(group.values(ends))
        ends = group.assess(self._kernel, ends)

        solved = (states == State.SOLVED) & np.isfinite(ends["score"]) & (ends["violation"] < _FEASIBLE)
        infeasible = (states == State.INFEASIBLE) & ~(starts["violation"] < _FEASIBLE)
        gained = trust_failures & _is_feasible(ends) & (ends["score"] < starts["score"] - starts["ordering"])
        on_box = np.any(self._is_box & (x > 0.98 * _BOX), axis=1) & np.isfinite(ends["score"])
        shrank = solved & (ends["cycle_time"] < starts["cycle_time"] / 20)
        endless = group.is_endless(ends)
        ends["state"] = np.select(
            [
                endless & (solved | gained),
                ~endless & ((on_box & (solved | infeasible)) | (gained & ~solved) | shrank),
                solved,
                infeasible,
            ],
            [State.RUNAWAY, State.START, State.SOLVED, State.INFEASIBLE],
            State.FAILED,
        )
        return np.where(ends["state"] == State.FAILED, changed(starts, state=State.FAILED), ends)
