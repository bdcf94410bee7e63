"""What solves the continuous problem on a branch."""

from collections import deque
from copy import copy
from typing import Any

import numpy as np

from ...solvers.nlp import IPOPT_DEFAULTS, Data
from ...solvers.programs import get_solver
from ...solvers.runner import run_solver, solver_name
from .kernel import Kernel
from .thresholds import ON_BOUND, POLISH_RADIUS
from .trials import State

NEWTON, IPOPT = "newton", "twowh_ipopt"

_QUIET = IPOPT_DEFAULTS | {"print_level": 0, "tol": 1e-9, "constr_viol_tol": 1e-9, "max_iter": 200}
# A small barrier keeps IPOPT near the local minimum in which it starts. A second try takes its defaults.
_STAY_NEAR = {"mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4}
_STATES = {
    "Solve_Succeeded": State.SOLVED,
    "Feasible_Point_Found": State.SOLVED,
    "Infeasible_Problem_Detected": State.INFEASIBLE,
    "optimal": State.SOLVED,
    "infeasible": State.INFEASIBLE,
}


class Engine:
    """The built-in IPOPT, `newton` alone, or any Pyomo solver.

    With `newton_first`, the solver gets only the problems that Newton's method leaves.
    """

    def __init__(self, solver: Any = None, *, newton_first: bool = False) -> None:
        is_own = solver is None or (isinstance(solver, str) and solver in (NEWTON, IPOPT))
        self._solver = None if is_own else get_solver(solver)
        self.name: str = (solver or IPOPT) if is_own or isinstance(solver, str) else solver_name(self._solver)
        self.newton_first = newton_first or self.name == NEWTON
        self._faults = deque(["no convergence"], maxlen=1)  # A copy shares them.

    @property
    def last_fault(self) -> str:
        return self._faults[-1]

    def with_newton_first(self) -> "Engine":
        """The same solver, for the problems that Newton's method leaves."""
        engine = copy(self)
        engine.newton_first = True
        return engine

    def solve(self, kernel: Kernel, data: Data, *, retry: bool) -> tuple[np.ndarray, np.ndarray]:
        """Each problem's last point and its state."""
        x = data.x0.copy()
        states = np.full(len(data.x0), State.FAILED)
        for index in range(len(x)):
            one = data.select(index)
            outcome, x[index] = self._external(kernel, one) if self._solver else self._ipopt(kernel, one, retry)
            states[index] = _STATES.get(outcome, State.FAILED)
            if states[index] == State.FAILED:
                self._faults.append(outcome)
        # Ours is also a second opinion where IPOPT gives up, as it does on redundant equalities.
        return _polished(kernel, data._replace(x0=x), states, rescue=self._solver is None)

    def _ipopt(self, kernel: Kernel, data: Data, retry: bool) -> tuple[str, np.ndarray]:
        answer = kernel.nlp.solve(data, _QUIET if retry else _QUIET | _STAY_NEAR)
        return answer.status, answer.x

    def _external(self, kernel: Kernel, data: Data) -> tuple[str, np.ndarray]:
        nlp, model = kernel.nlp, kernel.model
        for parameter, number in zip(nlp.parameters, data.p.tolist(), strict=True):
            parameter.set_value(number)
        for variable, start, lower, upper in zip(nlp.variables, data.x0, data.lbx, data.ubx, strict=True):
            variable.bounds = float(lower), float(upper)
            variable.set_value(float(start), skip_validation=True)
        for constraint, lower, upper in zip(nlp.constraints, data.lbg, data.ubg, strict=True):
            model.lower[constraint.index()], model.upper[constraint.index()] = float(lower), float(upper)
        run = run_solver(self._solver, model)
        outcome = run.termination if run.termination in _STATES else run.reason
        return outcome, np.clip([variable.value for variable in nlp.variables], data.lbx, data.ubx)


def _polished(kernel: Kernel, data: Data, states: np.ndarray, *, rescue: bool) -> tuple[np.ndarray, np.ndarray]:
    """An interior-point solver stops just short of its bounds. A few Newton steps land on them."""
    newton = kernel.newton
    x, solved = newton.solve(data)
    is_near = abs(x - data.x0).max(axis=1) < POLISH_RADIUS
    is_better = newton.objective(data._replace(x0=x)) <= newton.objective(data)
    taken = solved & (is_near | is_better) & ((states == State.SOLVED) | rescue)
    rounded = np.where(data.x0 < data.lbx + ON_BOUND, data.lbx, data.x0)
    return np.where(taken[:, None], x, rounded), np.where(taken, State.SOLVED, states)
