"""Handing the Pyomo model to a solver that the user names."""

from math import inf, isfinite
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.results import legacy_termination_condition_map

from ...errors import SolveError
from ...runtime.clock import Clock
from ...solvers.programs import solver_name
from . import highs
from .highs import Solution
from .model import Model

# Pyomo's older interfaces leave the relative gap and the time limit to each solver's own options.
_OPTIONS = {
    "cbc": ("ratioGap", "sec"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
    "bonmin": ("bonmin.allowable_fraction_gap", "bonmin.time_limit"),
}
_FRACTIONAL = 1e-4  # beyond any solver's tolerance for a whole number


def solve_with(solver: Any, model: Model, clock: Clock, gap: float) -> Solution:
    """The bound is the solver's own. One that states none, and ends as optimal, is taken at its word."""
    name, program = solver_name(solver), model.program
    try:
        with LoggingIntercept(module="pyomo"):
            condition, bound, has_plan = _run(solver, model.pyomo, gap, clock.left)
    except Exception as error:  # Each solver interface raises errors of its own.
        raise SolveError("failed", f"{name} failed: {type(error).__name__}: {error!s:.300}") from None
    if condition in ("infeasible", "infeasibleOrUnbounded"):
        return Solution(bound=inf)
    x = model.compiled.values()
    integers = x[program.is_integer]
    is_whole = has_plan and abs(integers - np.round(integers)).max() < _FRACTIONAL
    found = highs.completed(program, x) if is_whole else Solution()
    is_optimal = condition in ("optimal", "globallyOptimal", "locallyOptimal")
    if is_optimal and has_plan and not is_whole:
        raise SolveError("failed", f"{name} left fractions in the whole numbers: name a mixed-integer solver.")
    if bound is None or not isfinite(bound):
        is_proved = is_optimal and found.x is not None
        bound = found.value - gap * abs(found.value) if is_proved else highs.solve(program.relaxed(), Clock()).bound
    return found._replace(bound=float(bound))


def _run(solver: Any, model: Any, gap: float, seconds: float) -> tuple[str, float | None, bool]:
    """Why the solver stopped, its bound, and whether a plan was loaded."""
    keywords: dict[str, Any] = {"load_solutions": False}
    limits = (gap, max(1, round(seconds)) if seconds < inf else None)
    kind = " ".join([solver_name(solver), *(each.__name__ for each in type(solver).__mro__)]).lower()
    names = next((pair for key, pair in _OPTIONS.items() if key in kind), ())
    options = {name: limit for name, limit in zip(names, limits, strict=False) if limit is not None}
    if not isinstance(solver, SolverBase) or isinstance(solver, LegacySolverWrapper):
        results = solver.solve(model, options=options | dict(getattr(solver, "options", {})), **keywords)
        if has_plan := len(results.solution) > 0:
            model.solutions.load_from(results)
        return str(results.solver.termination_condition), results.problem.lower_bound, has_plan
    keywords |= {"rel_gap": gap} if "rel_gap" in solver.config else {"solver_options": options}
    results = solver.solve(model, time_limit=limits[1], raise_exception_on_nonoptimal_result=False, **keywords)
    if has_plan := results.incumbent_objective is not None:
        results.solution_loader.load_solution()
    return str(legacy_termination_condition_map.get(results.termination_condition)), results.objective_bound, has_plan
