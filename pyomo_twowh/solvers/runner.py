"""The one way to run a Pyomo solver, of the classic interface or the new: solve, inspect, and only then load."""

import io
import re
import textwrap
from collections.abc import Mapping
from math import inf, isfinite
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.results import legacy_termination_condition_map

from .base import Plugin
from .threads import one_at_a_time

_LONGEST_REASON = 400  # characters
_EXCEPTION = re.compile(r"Exception message: *(.*(?:\n(?!EXIT).+)*)")
_TERMINATIONS = {"locallyOptimal": "optimal", "globallyOptimal": "optimal"}

# The classic interface leaves the relative gap and the time limit to each solver's own options.
_LIMIT_OPTIONS: dict[str, tuple[str | None, str]] = {
    "cbc": ("ratioGap", "sec"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
    "ipopt": (None, "max_cpu_time"),
    "bonmin": ("bonmin.allowable_fraction_gap", "bonmin.time_limit"),
}

# Where these two stop at a gap, Pyomo passes on the root's bound or none. Only their logs have the last one.
_CBC_GAP = re.compile(r"Exiting as integer gap of (\S+) less than")
_CBC_STOPPED_AT_GAP = "Optimal solution found (within gap tolerance)"
_GLPK_BOUND = re.compile(r"^\+ *\d+: (?:mip =|>>>>>) .* [<>]= +(-?\d\S*)", re.MULTILINE)
_GLPK_STOPPED_AT_GAP = "RELATIVE MIP GAP TOLERANCE REACHED"


class SolverRun(NamedTuple):
    """How a solve ended.

    `termination` is `optimal` (within any gap), another of Pyomo's conditions, or what a crashed solver said.
    """

    termination: str
    is_loaded: bool = False
    bound: float | None = None  # the best objective that the solver has left possible
    has_crashed: bool = False
    complaint: str = ""  # the solver's own words on why it stopped

    @property
    def reason(self) -> str:
        return brief(self.complaint or self.termination)


class _Request(NamedTuple):
    gap: float | None
    time_limit: int | None
    load_incumbent: bool
    options: dict[str, Any]  # The solver object's own override these.
    tee: bool


def solver_name(solver: Any) -> str:
    name = str(getattr(solver, "name", type(solver).__name__))
    return getattr(solver, "label", Path(str(solver.options.solver)).stem) if name == "asl" else name


def brief(text: object) -> str:
    return textwrap.shorten(str(text), _LONGEST_REASON, placeholder=" ...").rstrip(".")


def run_solver(
    solver: Any,
    model: Any,
    *,
    gap: float | None = None,
    seconds: float = inf,
    load_incumbent: bool = False,
    options: Mapping[str, Any] | None = None,
    tee: bool = False,
) -> SolverRun:
    """Solve to a relative `gap`, within `seconds`. An optimum is loaded, and with `load_incumbent` any solution."""
    time_limit = max(1, round(seconds)) if seconds < inf else None  # GLPK takes only whole seconds.
    request = _Request(gap, time_limit, load_incumbent, _own_options(solver) | dict(options or {}), tee)
    is_classic = not isinstance(solver, SolverBase) or isinstance(solver, LegacySolverWrapper)
    run = _run_classic if is_classic else _run_new
    log = io.StringIO()
    try:
        with one_at_a_time(), LoggingIntercept(log, module="pyomo"):
            ended = run(solver, model, request)
    except TimeoutError:
        return SolverRun("maxTimeLimit")
    except Exception as error:  # Each solver interface raises errors of its own.
        # Pyomo only logs the last words of a program that failed.
        last_words = log.getvalue().partition("Solver log:")[2].strip().splitlines()[-3:]
        return SolverRun(brief(" ".join(last_words) or f"{type(error).__name__}: {error}"), has_crashed=True)
    return ended if ended.bound is not None and isfinite(ended.bound) else ended._replace(bound=None)


def _run_new(solver: Any, model: Any, request: _Request) -> SolverRun:
    gap, time_limit, load_incumbent, options, tee = request
    keywords: dict[str, Any] = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    keywords |= {"tee": True} if tee else {}
    if time_limit is not None:
        keywords["time_limit"] = time_limit
    if gap is not None and "rel_gap" in solver.config:
        keywords["rel_gap"] = gap
    else:
        options |= _limit_options(solver, gap, None)
    results = solver.solve(model, solver_options=options | solver.config.solver_options.value(), **keywords)
    termination = _termination(legacy_termination_condition_map.get(results.termination_condition, "unknown"))
    is_loaded = termination == "optimal" or (load_incumbent and results.incumbent_objective is not None)
    if is_loaded:
        results.solution_loader.load_solution()
    complaint = (
        "" if termination == "optimal" else _complaint(results.extra_info.get("return_status"), results.solver_log)
    )
    return SolverRun(termination, is_loaded, results.objective_bound, complaint=complaint)


def _run_classic(solver: Any, model: Any, request: _Request) -> SolverRun:
    gap, time_limit, load_incumbent, options, tee = request
    options = options | _limit_options(solver, gap, time_limit)
    own = dict(getattr(solver, "options", {}))
    keywords: dict[str, Any] = {"options": options | own} if options else {}
    keywords |= {"tee": True} if tee else {}
    if time_limit is not None and hasattr(solver, "label"):  # Our own interface can stop its program.
        keywords["timelimit"] = time_limit
    try:
        results = solver.solve(model, load_solutions=False, **keywords)
    finally:
        if isinstance(solver, LegacySolverWrapper):  # It would keep the options of this call for all later ones.
            for name in options.keys() - own.keys():
                solver.config.solver_options.pop(name, None)
    log = str(getattr(solver, "_log", ""))  # Pyomo has no public way to a program's log.
    termination = _termination(results.solver.termination_condition)
    if termination == "feasible" and _GLPK_STOPPED_AT_GAP in log:
        termination = "optimal"
    is_loaded = len(results.solution) > 0 and (termination == "optimal" or load_incumbent)
    if is_loaded:
        model.solutions.load_from(results)

    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    complaint = "" if termination == "optimal" else _complaint(results.solver.message, log)
    if objective is None:
        return SolverRun(termination, is_loaded, complaint=complaint)
    bound = results.problem.lower_bound if objective.is_minimizing() else results.problem.upper_bound
    if glpk_bounds := _GLPK_BOUND.findall(log):
        bound = bound if termination == "optimal" and _GLPK_STOPPED_AT_GAP not in log else float(glpk_bounds[-1])
    elif is_loaded and _CBC_STOPPED_AT_GAP in log and _CBC_GAP.search(log):
        bound = pyo.value(objective) - int(objective.sense) * float(_CBC_GAP.findall(log)[-1])
    return SolverRun(termination, is_loaded, bound, complaint=complaint)


def _complaint(status: object, log: str | None) -> str:
    """IPOPT names a bad option or a missing library only in its log."""
    said = status.replace("\\x3a", ":") if isinstance(status, str) else ""
    return ": ".join(filter(None, [said, *_EXCEPTION.findall(log or "")[-1:]]))


def _termination(condition: object) -> str:
    return _TERMINATIONS.get(str(condition), str(condition))


def _own_options(solver: Any) -> dict[str, Any]:
    """An options file in the working folder is meant for other models."""
    if isinstance(solver, Plugin) and "option_file_name" not in solver.config.solver_options:
        return {"option_file_name": ""}
    return {}


def _limit_options(solver: Any, gap: float | None, time_limit: int | None) -> dict[str, Any]:
    kind = " ".join([solver_name(solver), *(each.__name__ for each in type(solver).__mro__)]).lower()
    names = next((names for key, names in _LIMIT_OPTIONS.items() if key in kind), ())
    return {name: limit for name, limit in zip(names, (gap, time_limit), strict=False) if name and limit is not None}
