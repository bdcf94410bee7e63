"""The plug-ins behind Pyomo's classic interface, where they take the place of the `ipopt` and `bonmin` programs."""

from collections.abc import Iterable, Mapping
from math import inf
from pathlib import Path
from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import (
    Results,
    SolutionStatus,
    legacy_solver_status_map,
    legacy_termination_condition_map,
)
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core import Model, NumericLabeler
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolverResults
from pyomo.opt import SolutionStatus as ClassicStatus

from .library_options import from_string
from .loader import Loader
from .nlp_problem import NlpProblem
from .terminations import OPTIMAL
from .threads import one_at_a_time

# These concern the files that a program reads and writes, or a start, which is always taken from the model.
WITHOUT_EFFECT = {
    *("keepfiles", "solnfile", "solver_io", "symbolic_solver_labels", "file_determinism", "skip_trivial_constraints"),
    *("export_defined_variables", "export_nonlinear_variables", "output_fixed_variable_bounds", "warmstart"),
    "writer_config",
}


class Legacy(LegacySolverWrapper):
    """A solver for `pyomo.environ.SolverFactory`.

    Unlike Pyomo's generated wrapper, it forgets the options of one call, takes the programs' keywords, and returns a
    failed run's results without raising.
    """

    def __init__(self, *, solver_io: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)

    def set_options(self, options: Any) -> None:
        """Keep options for all later calls. They may be text, such as `tol=1e-6 max_iter=50`."""
        for name, setting in as_mapping(options).items():
            self.options[name] = setting

    def solve(
        self,
        model: Any,
        *,
        options: Mapping[str, Any] | str | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        logfile: str | Path | None = None,
        report_timing: bool = False,
        suffixes: Iterable[str] | None = None,
        raise_exception_on_nonoptimal_result: bool = False,
        **kwargs: Any,
    ) -> SolverResults:
        per_call = as_mapping(options) | as_mapping(kwargs.get("solver_options")) | from_string(options_string)
        given = {"time_limit": timelimit} | kwargs | {"solver_options": per_call}
        settings = {name: given[name] for name in given.keys() - WITHOUT_EFFECT if given[name] is not None}
        with one_at_a_time():
            config = self.config(value=settings, preserve_implicit=True)
            results, problem = self._results(model, config)
            if logfile is not None:
                Path(logfile).write_text(results.solver_log, encoding="utf-8")
            if report_timing:
                print(results.timing_info.timer)
            classic = _classic_results(results, problem)
            is_optimal = results.termination_condition == OPTIMAL
            if not is_optimal and raise_exception_on_nonoptimal_result:
                raise NoOptimalSolutionError
            if results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
                _add_solution(classic, results, suffixes or ())
                if is_optimal and config.load_solutions:
                    record_solution(model, classic)
                    results.solution_loader.load_solution()
        return classic


def as_mapping(options: Mapping[str, Any] | str | None) -> dict[str, Any]:
    if isinstance(options, ConfigDict):  # as from `pyomo solve`
        return dict(options.value())
    return from_string(options) if isinstance(options, str) else dict((options or {}).items())


def _classic_results(results: Results, problem: NlpProblem) -> SolverResults:
    classic, condition, nlp = SolverResults(), results.termination_condition, problem.nlp
    solver = classic.solver
    solver.name, solver.message = results.solver_name, results.extra_info.return_status
    solver.status = legacy_solver_status_map[condition]
    solver.termination_condition = legacy_termination_condition_map[condition]
    solver.termination_message = str(condition)
    solver.time = solver.wallclock_time = results.timing_info.wall_time
    classic.timing_info = results.timing_info.value()

    described = classic.problem
    described.number_of_variables, described.number_of_constraints = len(nlp.variables), len(nlp.constraints)
    described.number_of_objectives = int(nlp.objective is not None)
    if nlp.objective is not None:
        described.sense = nlp.objective.sense
        lower, upper = results.objective_bound, results.incumbent_objective
        if nlp.sign < 0:
            lower, upper = upper, lower
        described.lower_bound = -inf if lower is None else lower
        described.upper_bound = inf if upper is None else upper
    return classic


def _add_solution(classic: SolverResults, results: Results, suffixes: Iterable[str]) -> None:
    loader: Loader = results.solution_loader
    names = {*suffixes, *(suffix.local_name for suffix in loader.import_suffixes())}
    imported = {name: loader.get_suffix(name) for name in names}
    add_solution(classic, loader.get_vars().items(), imported, is_optimal=results.termination_condition == OPTIMAL)
    if results.objective_bound is not None:
        classic.solution(0).gap = abs(results.incumbent_objective - results.objective_bound)


def add_solution(
    classic: SolverResults, values: Iterable[tuple[Any, float]], suffixes: Mapping[str, Any], *, is_optimal: bool
) -> None:
    """Add the solution to the results, in the form that `model.solutions.load_from` reads."""
    solution, symbols = Solution(), SymbolMap(NumericLabeler("x"))
    solution.status = ClassicStatus.optimal if is_optimal else ClassicStatus.feasible
    for variable, number in values:
        solution.variable[symbols.getSymbol(variable)] = {"Value": number}
    for name, entries in suffixes.items():
        for component, number in entries.items():
            table = solution.variable if component.is_variable_type() else solution.constraint
            table.setdefault(symbols.getSymbol(component), {})[name[0].upper() + name[1:]] = number
    classic.solution.insert(solution)
    classic._smap = symbols  # Pyomo has no public way to say which component each symbol means.


def record_solution(model: Any, classic: SolverResults) -> None:
    """Move the solution to where `store_to` finds it. A mere block has no such record."""
    if isinstance(model, Model):
        model.solutions.load_from(classic, select=None)
    classic.solution.clear()
