"""Handing the Pyomo model to a solver that the user names."""

from math import inf
from typing import Any

import numpy as np

from ...errors import SolveError
from ...runtime.clock import Clock
from ...solvers.runner import run_solver, solver_name
from . import highs
from .highs import Solution
from .model import Model

_FRACTIONAL = 1e-4  # beyond any solver's tolerance for a whole number


def solve_with(solver: Any, model: Model, clock: Clock, gap: float) -> Solution:
    """The bound is the solver's own. One that states none, and ends as optimal, is taken at its word."""
    name, program = solver_name(solver), model.program
    condition, has_plan, bound, has_crashed = run_solver(
        solver, model.pyomo, gap=gap, seconds=clock.left, load_incumbent=True
    )
    if has_crashed:
        raise SolveError("failed", f"{name} failed: {condition}")
    if condition in ("infeasible", "infeasibleOrUnbounded"):
        return Solution(bound=inf)
    x = model.compiled.values()
    integers = x[program.is_integer]
    is_whole = has_plan and abs(integers - np.round(integers)).max() < _FRACTIONAL
    found = highs.completed(program, x) if is_whole else Solution()
    is_optimal = condition == "optimal"
    if is_optimal and has_plan and not is_whole:
        raise SolveError("failed", f"{name} left fractions in the whole numbers: name a mixed-integer solver.")
    if bound is None:
        is_proved = is_optimal and found.x is not None
        bound = found.value - gap * abs(found.value) if is_proved else highs.solve(program.relaxed(), Clock()).bound
    return found._replace(bound=float(bound))
