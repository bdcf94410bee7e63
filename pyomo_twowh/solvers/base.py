"""What the two plug-ins share."""

import io
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, ClassVar

import casadi
import numpy as np
from pyomo.common.tee import TeeStream, capture_output
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError
from pyomo.core import value

from .nlp import Answer, Data, Nlp
from .suffixes import Loader

OPTIMAL = TerminationCondition.convergenceCriteriaSatisfied
_FEASIBILITY = 1e-6
CONDITIONS = {
    "Solve_Succeeded": OPTIMAL,
    "Feasible_Point_Found": OPTIMAL,  # IPOPT's word for a square system that it has solved
    "Solved_To_Acceptable_Level": TerminationCondition.unknown,
    "Infeasible_Problem_Detected": TerminationCondition.locallyInfeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "Maximum_Iterations_Exceeded": TerminationCondition.iterationLimit,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "User_Requested_Stop": TerminationCondition.interrupted,
    "SUCCESS": OPTIMAL,
    "INFEASIBLE": TerminationCondition.locallyInfeasible,
    "CONTINUOUS_UNBOUNDED": TerminationCondition.unbounded,
    "LIMIT_EXCEEDED": TerminationCondition.iterationLimit,
    "USER_INTERRUPT": TerminationCondition.interrupted,
    "contradiction": TerminationCondition.provenInfeasible,
    "out of time": TerminationCondition.maxTimeLimit,
}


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

    def solve(self, model: Any, **kwargs: Any) -> Results:
        results = Results()
        results.timing_info.start_timestamp = datetime.now(UTC)
        started = time.perf_counter()
        config = self.config(value=kwargs, preserve_implicit=True)
        if self._nlp is None or not self._nlp.describes(model):
            self._nlp = Nlp(model)
        nlp, data = self._nlp, self._nlp.data()
        log = io.StringIO()
        # Bonmin prints from C whatever its log level, so the file descriptors are captured too.
        with capture_output(TeeStream(log, *config.tee), capture_fd=True):
            answer = self._answer(nlp, data, config)

        condition = CONDITIONS.get(answer.status, TerminationCondition.error)
        results.termination_condition = condition
        results.solution_status = _solution_status(condition, data, answer)
        results.solution_loader = NoSolutionSolutionLoader(model, f"{self.name} ended with: {answer.status}")
        if results.solution_status != SolutionStatus.noSolution:
            results.solution_loader = Loader(model, nlp, answer)
        if nlp.objective is not None and results.solution_status.value >= SolutionStatus.feasible.value:
            results.incumbent_objective = nlp.sign * answer.objective
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.extra_info.return_status = answer.status
        results.extra_info.iteration_count = answer.iterations
        results.timing_info.wall_time = time.perf_counter() - started
        if condition != OPTIMAL and config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError
        if condition == OPTIMAL and config.load_solutions:
            results.solution_loader.load_solution()
        return results

    def _answer(self, nlp: Nlp, data: Data, config: Any) -> Answer:
        data = _with_whole_bounds(nlp, data)
        crossed = np.any(data.lbx > data.ubx) or np.any(data.lbg > data.ubg)
        if crossed or any(constraint.slack() < -_FEASIBILITY for constraint in nlp.constant_constraints):
            return without_solver("contradiction", data)
        if not nlp.variables:
            constant = 0.0 if nlp.objective is None else nlp.sign * value(nlp.objective)
            return without_solver("Solve_Succeeded", data)._replace(objective=constant)
        options = {name: _typed(setting) for name, setting in config.solver_options.value().items()}
        try:
            return self._run(nlp, data, options, config.time_limit)
        except RuntimeError as error:
            reason = str(error).splitlines()[-1]
            if "option" in str(error).lower() or "type mismatch" in reason:
                raise ValueError(f"{self.name} refused the options {options}: {reason}") from None
            return without_solver(reason, data)

    def _run(self, nlp: Nlp, data: Data, options: dict[str, Any], seconds: float | None) -> Answer:
        raise NotImplementedError


def _typed(setting: Any) -> Any:
    """Solver programs take their options as text, so people write numbers that way too."""
    for kind in (int, float) if isinstance(setting, str) else ():
        with suppress(ValueError):
            return kind(setting)
    return setting


def _with_whole_bounds(nlp: Nlp, data: Data) -> Data:
    for variable in nlp.variables:
        if not (variable.is_continuous() or variable.is_integer()):
            raise IncompatibleModelError(
                f"{variable.name} has the domain {variable.domain}, which is not supported: use reals or integers."
            )
    whole = np.array([variable.is_integer() for variable in nlp.variables], dtype=bool)
    lower, upper = (
        np.where(whole, np.ceil(data.lbx - 1e-9), data.lbx),
        np.where(whole, np.floor(data.ubx + 1e-9), data.ubx),
    )
    return data._replace(x0=np.clip(data.x0, lower, upper), lbx=lower, ubx=upper)


def without_solver(status: str, data: Data) -> Answer:
    return Answer(status, data.x0, np.nan, np.full_like(data.lbg, np.nan), 0 * data.x0, np.zeros_like(data.lbg), 0)


def _solution_status(condition: TerminationCondition, data: Data, answer: Answer) -> SolutionStatus:
    if condition == OPTIMAL:
        return SolutionStatus.optimal
    cut_off = condition.name in ("unknown", "minStepLength", "iterationLimit", "maxTimeLimit", "interrupted")
    if not (cut_off and abs(answer.objective) < 1e40):  # Bonmin gives a huge number when it has no point.
        return SolutionStatus.noSolution
    feasible = np.all((answer.bodies >= data.lbg - _FEASIBILITY) & (answer.bodies <= data.ubg + _FEASIBILITY))
    return SolutionStatus.feasible if feasible else SolutionStatus.infeasible
