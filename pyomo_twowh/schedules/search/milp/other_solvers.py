"""Handing the model to a solver that the user names. It gets the same scaled numbers as HiGHS does."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from ....errors import SolveError
from ....runtime.clock import Clock
from ....solvers.runner import run_solver, solver_name
from ...tasks import GAP_NOISE
from . import highs
from .highs import Solution
from .program import Program
from .task_model import TaskModel

_FRACTIONAL = 1e-4  # beyond any solver's tolerance for a whole number
_LEAK = 1e-6  # of the cost, which is a solver's tolerance
_FAR_CHEAPER = 4  # A plan that costs so many times less than the scale of money calls for a search at its own scale.


def solve_with(solver: Any, model: TaskModel, best: Solution, clock: Clock, gap: float) -> Solution:
    """The relaxation's bound is worked out here, so that there is one even if the solver's cannot be trusted."""
    scale = inf
    while model.program.plan_cost * _FAR_CHEAPER < scale and best.gap > gap + GAP_NOISE and best.bound < inf:
        if best.x is not None:
            model.aim_at(best.value, model.program.turnover(best.x))
        scale = model.program.plan_cost
        best = best.merged(_run(solver, model.program, clock, gap))
        if best.x is None or not clock.left:
            break
        model.scale_by(best.value, model.program.turnover(best.x))
    if best.gap > gap + GAP_NOISE:
        best = best.merged(Solution(bound=highs.relax(model.program, clock.with_overtime(), model.is_long_wait).bound))
    return best


def _run(solver: Any, program: Program, clock: Clock, gap: float) -> Solution:
    """A solver that states no bound, and ends as optimal, is taken at its word."""
    name = solver_name(solver)
    scaled, money = highs.in_solver_money(program)
    stated = _as_pyomo(scaled)
    run = run_solver(solver, stated, gap=gap, seconds=clock.left, load_incumbent=True)
    if run.has_crashed:
        raise SolveError("failed", f"{name} failed: {run.termination}")
    if run.termination in ("infeasible", "infeasibleOrUnbounded"):
        return Solution(bound=highs.trusted_bound(program, inf))
    x = np.array([variable.value or 0.0 for variable in stated.x.values()])
    is_whole = run.is_loaded and abs(x - np.round(x))[program.is_integer].max() < _FRACTIONAL
    is_optimal = run.termination == "optimal"
    if is_optimal and run.is_loaded and not is_whole:
        raise SolveError("failed", f"{name} gave fractions for integer variables: use a mixed-integer solver.")
    # However late a solver comes back, its plan is worth one linear programme.
    found = highs.completed(program, x, replace(clock, overtime_end=inf)) if is_whole else Solution()
    bound = -inf if run.bound is None else run.bound * money
    if run.bound is None and is_optimal and is_whole:
        value = program.value(x)  # A leak through its integers can make its own look cheaper.
        value = found.value if abs(found.value - value) <= _LEAK * abs(value) else value
        bound = value - gap * abs(value)
    return found._replace(bound=highs.trusted_bound(program, bound))


def _as_pyomo(program: Program) -> Any:
    model = pyo.ConcreteModel()
    bounds = list(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
    model.x = pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds)))
    variables = list(model.x.values())
    for column in np.flatnonzero(program.is_integer):
        variables[column].domain = pyo.Integers

    def linear(rates: np.ndarray, columns: np.ndarray) -> Any:
        return LinearExpression(linear_coefs=rates.tolist(), linear_vars=[variables[at] for at in columns])

    model.rows, rows = pyo.ConstraintList(), program.matrix.tocsr()
    for row, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        entries = slice(rows.indptr[row], rows.indptr[row + 1])
        if entries.start < entries.stop:
            body = linear(rows.data[entries], rows.indices[entries])
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    model.cost = pyo.Objective(expr=linear(program.cost, np.arange(len(variables))) + float(program.offset))
    return model
