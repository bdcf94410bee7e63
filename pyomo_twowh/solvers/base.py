"""What the two plug-ins share: the way from a model to Pyomo's `Results`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, ClassVar

import casadi
import numpy as np
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.staleflag import StaleFlagManager

from .library_options import for_library
from .loader import Loader
from .nlp import Answer, Nlp
from .nlp_problem import NlpProblem, Scaling
from .terminations import CONTRADICTION, CUT_OFF, OPTIMAL, SOLVED, condition_of
from .threads import captured, one_at_a_time


class Plugin(SolverBase):
    """Keeps the last model compiled, so that a change of mutable numbers compiles nothing.

    Only an optimal solution is loaded. The last point of a run that was cut off is in `solution_loader`.
    """

    library: ClassVar[str]
    _nlp: Nlp | None = None

    def available(self) -> Availability:
        return Availability.FullLicense if casadi.has_nlpsol(self.library) else Availability.NotFound

    def version(self) -> tuple[int, ...]:
        """The version of CasADi, whose wheel holds the solver."""
        return tuple(int(part) for part in casadi.__version__.split(".")[:3] if part.isdigit())

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the settings, but neither the compiled model nor open streams."""
        return _rebuilt, (type(self), self.name, self.config.value() | {"tee": bool(self.config.tee), "timer": None})

    def solve(self, model: Any, **kwargs: Any) -> Results:
        with one_at_a_time():
            config = self.config(value=kwargs, preserve_implicit=True)
            results, problem = self._results(model, config)
            optimal = results.termination_condition == OPTIMAL
            if not optimal and config.raise_exception_on_nonoptimal_result:
                raise NoOptimalSolutionError
            if optimal and config.load_solutions:
                results.solution_loader.load_solution()
            elif config.load_solutions and problem.nlp.variables and problem.breaks_a_constant_constraint:
                raise NoFeasibleSolutionError  # Pyomo asks this of every solver.
            return results

    def _results(self, model: Any, config: Any) -> tuple[Results, NlpProblem]:
        results, timer = Results(), config.timer or HierarchicalTimer()
        results.timing_info.start_timestamp, started = datetime.now(UTC), time.perf_counter()
        StaleFlagManager.mark_all_as_stale()
        options = for_library(self._options(config), f"{self.library}.opt")
        with _timed(timer, "compile"):
            if self._nlp is None or not self._nlp.describes(model):
                self._nlp = Nlp(model)
        with _timed(timer, "solve"), captured(config.tee) as log:
            problem = NlpProblem.of(model, self._nlp, config.time_limit)
            answer = self._answer(model, problem, options)
            if self._nlp.parameters and condition_of(answer.status) == TerminationCondition.error:
                # A parameter's value can leave a term such as x¹ or 0·√x, whose general derivative is 0·∞ at x = 0.
                problem = NlpProblem.of(model, Nlp(model, frozen=True), config.time_limit)
                answer = self._answer(model, problem, options)

        results.termination_condition = condition_of(answer.status)
        results.solution_status = status = _solution_status(problem, answer)
        results.solution_loader = NoSolutionSolutionLoader(model, f"{self.name} ended with: {answer.status}")
        if status != SolutionStatus.noSolution:
            results.solution_loader = Loader(model, problem, answer)
        if problem.nlp.objective is not None:
            if status in (SolutionStatus.feasible, SolutionStatus.optimal):
                results.incumbent_objective = problem.nlp.sign * answer.objective
            if answer.bound is not None:
                results.objective_bound = problem.nlp.sign * answer.bound
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.extra_info.return_status, results.extra_info.iteration_count = answer.status, answer.iterations
        results.timing_info.timer, results.timing_info.wall_time = timer, time.perf_counter() - started
        return results, problem

    def _answer(self, model: Any, problem: NlpProblem, options: dict[str, Any]) -> Answer:
        data = problem.data
        if np.any(data.lbx > data.ubx) or np.any(data.lbg > data.ubg) or problem.breaks_a_constant_constraint:
            return problem.answer_at(CONTRADICTION)
        if not problem.nlp.variables:
            answer = problem.answer_at(SOLVED, data.x0)
            return answer._replace(bound=answer.objective)
        method = options.get("nlp_scaling_method")
        scaling = None if method == "none" else Scaling.of(model, problem.nlp)
        if method == "user-scaling":
            options = options | {"nlp_scaling_method": "none"}
        try:
            if scaling is None:
                return self._run(problem, options)
            answer = scaling.undo(self._run(scaling.apply(problem), options))
        except RuntimeError as error:
            reason = str(error).splitlines()[-1]
            if "option" in str(error).lower() or "type mismatch" in reason:
                raise ValueError(f"{self.name} refused the options {options}: {reason}") from None
            return problem.answer_at(reason)
        return answer._replace(x=np.clip(answer.x, data.lbx, data.ubx))  # Scaling and back may round past a bound.

    def _options(self, config: Any) -> dict[str, Any]:
        return dict(config.solver_options.value())

    def _run(self, problem: NlpProblem, options: dict[str, Any]) -> Answer:
        raise NotImplementedError


@contextmanager
def _timed(timer: HierarchicalTimer, step: str) -> Iterator[None]:
    timer.start(step)
    try:
        yield
    finally:
        timer.stop(step)


def _rebuilt(kind: type[Plugin], name: str, settings: dict[str, Any]) -> Plugin:
    return kind(name=name, **settings)


def _solution_status(problem: NlpProblem, answer: Answer) -> SolutionStatus:
    condition = condition_of(answer.status)
    if condition == OPTIMAL:
        return SolutionStatus.optimal
    if condition not in CUT_OFF or not np.isfinite(answer.objective):
        return SolutionStatus.noSolution
    return SolutionStatus.feasible if problem.is_feasible(answer) else SolutionStatus.infeasible
