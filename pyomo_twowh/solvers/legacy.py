"""The plug-ins behind Pyomo's classic interface, where they take the place of the `ipopt` and `bonmin` programs."""

from collections.abc import Iterable, Mapping
from math import inf
from pathlib import Path
from typing import Any

from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import (
    Results,
    legacy_solution_status_map,
    legacy_solver_status_map,
    legacy_termination_condition_map,
)
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core import Model, NumericLabeler
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolverResults

from .library_options import from_string
from .loader import Loader
from .nlp_problem import NlpProblem
from .statuses import OPTIMAL
from .threads import one_at_a_time

# These concern the files that a program reads and writes, or a start, which is always taken from the model.
_WITHOUT_EFFECT = {
    *("keepfiles", "solnfile", "solver_io", "symbolic_solver_labels", "file_determinism", "skip_trivial_constraints"),
    *("export_defined_variables", "export_nonlinear_variables", "output_fixed_variable_bounds", "warmstart"),
    "writer_config",
}


class Legacy(LegacySolverWrapper):
    """For `pyomo.environ.SolverFactory`. Unlike Pyomo's generated wrapper, it forgets the options of one call,
    takes the programs' keywords, and returns a failed run's results without raising."""

    def __init__(self, *, solver_io: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)

    def set_options(self, options: Any) -> None:
        """Keep options for all later calls. They may be text, such as `tol=1e-6 max_iter=50`."""
        if not isinstance(options, str | dict):  # `pyomo solve` gives its own configuration.
            options = options.value()
        for name, setting in _as_mapping(options).items():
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
        per_call = _as_mapping(options) | _as_mapping(kwargs.get("solver_options")) | from_string(options_string)
        given = {"time_limit": timelimit} | kwargs | {"solver_options": per_call}
        settings = {name: given[name] for name in given.keys() - _WITHOUT_EFFECT if given[name] is not None}
        with one_at_a_time():
            config = self.config(value=settings, preserve_implicit=True)
            results, problem = self._results(model, config)
            if logfile is not None:
                Path(logfile).write_text(results.solver_log, encoding="utf-8")
            if report_timing:
                print(results.timing_info.timer)
            classic = _classic_results(results, problem)
            if results.termination_condition == OPTIMAL:
                _add_solution(classic, results, suffixes or ())
                if config.load_solutions:
                    _load(model, classic, results.solution_loader)
            elif raise_exception_on_nonoptimal_result:
                raise NoOptimalSolutionError
        return classic


def _as_mapping(options: Mapping[str, Any] | str | None) -> dict[str, Any]:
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
    """The values, in the form that `model.solutions.load_from` reads."""
    loader: Loader = results.solution_loader
    solution, symbols = Solution(), SymbolMap(NumericLabeler("x"))
    solution.status = legacy_solution_status_map(results)
    if results.objective_bound is not None:
        solution.gap = abs(results.incumbent_objective - results.objective_bound)
    for variable, number in loader.get_vars().items():
        solution.variable[symbols.getSymbol(variable)] = {"Value": number}
    for name in {*suffixes, *(suffix.local_name for suffix in loader.import_suffixes())}:
        entries = solution.constraint if name == "dual" else solution.variable
        for component, number in loader.get_suffix(name).items():
            entries.setdefault(symbols.getSymbol(component), {})[name[0].upper() + name[1:]] = number
    classic.solution.insert(solution)
    classic._smap = symbols  # Pyomo has no public way to say which component each symbol means.


def _load(model: Any, classic: SolverResults, loader: Loader) -> None:
    if isinstance(model, Model):  # There `store_to` finds it. A mere block has no such record.
        model.solutions.load_from(classic, select=None)
    classic.solution.clear()
    loader.load_solution()
