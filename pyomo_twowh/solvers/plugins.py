"""`twowh_ipopt` and `twowh_bonmin`: Pyomo solvers that run in process."""

import io
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, ClassVar

import casadi
import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.tee import TeeStream, capture_output
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError
from pyomo.core import value

from .nlp import IPOPT_DEFAULTS, Answer, Data, Nlp

_OPTIMAL = TerminationCondition.convergenceCriteriaSatisfied
_FEASIBILITY = 1e-6
_BONMIN_DEFAULTS: dict[str, Any] = {
    "sb": "yes",
    "cutoff_decr": 0.0,  # Bonmin would leave out any branch that gains less than 1e-5, whatever the units.
    # An integer above 100 that steps past its bound looks fractional, and this heuristic then loops for ever.
    "honor_original_bounds": "yes",
    "heuristic_dive_MIP_fractional": "no",
}
_CONDITIONS = {
    "Solve_Succeeded": _OPTIMAL,
    "Feasible_Point_Found": _OPTIMAL,  # IPOPT's word for a square system that it has solved
    "Solved_To_Acceptable_Level": TerminationCondition.unknown,
    "Infeasible_Problem_Detected": TerminationCondition.locallyInfeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "Maximum_Iterations_Exceeded": TerminationCondition.iterationLimit,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "User_Requested_Stop": TerminationCondition.interrupted,
    "SUCCESS": _OPTIMAL,
    "INFEASIBLE": TerminationCondition.locallyInfeasible,
    "CONTINUOUS_UNBOUNDED": TerminationCondition.unbounded,
    "LIMIT_EXCEEDED": TerminationCondition.iterationLimit,
    "USER_INTERRUPT": TerminationCondition.interrupted,
    "contradiction": TerminationCondition.provenInfeasible,
    "out of time": TerminationCondition.maxTimeLimit,
}


class _Loader(SolutionLoader):
    """In Pyomo's signs, a dual is the objective's derivative with respect to the bound."""

    def __init__(self, model: Any, nlp: Nlp, answer: Answer) -> None:
        self._pyomo_model, self._nlp, self._answer = model, nlp, answer

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        return _pick(self._nlp.variables, self._answer.x, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        return _pick(self._nlp.variables, -self._nlp.sign * self._answer.bound_multipliers, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        nlp = self._nlp
        duals = -nlp.sign * self._answer.constraint_multipliers
        padded = np.concatenate([duals, np.zeros(len(nlp.constant_constraints))])
        return dict(_pick(nlp.constraints + nlp.constant_constraints, padded, cons_to_load).items())


def _pick(components: Sequence[Any], values: np.ndarray, wanted: Sequence[Any] | None) -> ComponentMap:
    known = ComponentMap(zip(components, values.tolist(), strict=True))
    return known if wanted is None else ComponentMap((part, known[part]) for part in wanted if part in known)


class _InProcess(SolverBase):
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

        condition = _CONDITIONS.get(answer.status, TerminationCondition.error)
        results.termination_condition = condition
        results.solution_status = _solution_status(condition, data, answer)
        results.solution_loader = NoSolutionSolutionLoader(model, f"{self.name} ended with: {answer.status}")
        if results.solution_status != SolutionStatus.noSolution:
            results.solution_loader = _Loader(model, nlp, answer)
        if nlp.objective is not None and results.solution_status.value >= SolutionStatus.feasible.value:
            results.incumbent_objective = nlp.sign * answer.objective
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.extra_info.return_status = answer.status
        results.extra_info.iteration_count = answer.iterations
        results.timing_info.wall_time = time.perf_counter() - started
        if condition != _OPTIMAL and config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError
        if condition == _OPTIMAL and config.load_solutions:
            results.solution_loader.load_solution()
        return results

    def _answer(self, nlp: Nlp, data: Data, config: Any) -> Answer:
        data = _with_whole_bounds(nlp, data)
        crossed = np.any(data.lbx > data.ubx) or np.any(data.lbg > data.ubg)
        if crossed or any(constraint.slack() < -_FEASIBILITY for constraint in nlp.constant_constraints):
            return _without_solver("contradiction", data)
        if not nlp.variables:
            constant = 0.0 if nlp.objective is None else nlp.sign * value(nlp.objective)
            return _without_solver("Solve_Succeeded", data)._replace(objective=constant)
        options = {name: _typed(setting) for name, setting in config.solver_options.value().items()}
        try:
            return self._run(nlp, data, options, config.time_limit)
        except RuntimeError as error:
            reason = str(error).splitlines()[-1]
            if "option" in str(error).lower() or "type mismatch" in reason:
                raise ValueError(f"{self.name} refused the options {options}: {reason}") from None
            return _without_solver(reason, data)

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


def _without_solver(status: str, data: Data) -> Answer:
    return Answer(status, data.x0, np.nan, np.full_like(data.lbg, np.nan), 0 * data.x0, np.zeros_like(data.lbg), 0)


def _solution_status(condition: TerminationCondition, data: Data, answer: Answer) -> SolutionStatus:
    if condition == _OPTIMAL:
        return SolutionStatus.optimal
    cut_off = condition.name in ("unknown", "minStepLength", "iterationLimit", "maxTimeLimit", "interrupted")
    if not (cut_off and abs(answer.objective) < 1e40):  # Bonmin gives a huge number when it has no point.
        return SolutionStatus.noSolution
    feasible = np.all((answer.bodies >= data.lbg - _FEASIBILITY) & (answer.bodies <= data.ubg + _FEASIBILITY))
    return SolutionStatus.feasible if feasible else SolutionStatus.infeasible


def _ipopt(nlp: Nlp, data: Data, options: dict[str, Any], seconds: float | None) -> Answer:
    limit = {} if seconds is None else {"max_wall_time": max(seconds, 1e-9)}
    return nlp.solve("ipopt", data, IPOPT_DEFAULTS | limit | options)


class Ipopt(_InProcess):
    """IPOPT, for continuous models. Its options go in `solver_options`."""

    library = "ipopt"

    def _run(self, nlp: Nlp, data: Data, options: dict[str, Any], seconds: float | None) -> Answer:
        for variable, lower, upper in zip(nlp.variables, data.lbx, data.ubx, strict=True):
            if not variable.is_continuous() and lower < upper:
                raise IncompatibleModelError(
                    f"{variable.name} is a free integer variable, which IPOPT would silently relax. "
                    "Fix it, or solve with twowh_bonmin."
                )
        return _ipopt(nlp, data, options, seconds)


class Bonmin(_InProcess):
    """Bonmin's branch and bound, which is exact on convex models and a heuristic on others.

    IPOPT then solves once more with the integers fixed, which gives the duals.
    """

    library = "bonmin"

    def _run(self, nlp: Nlp, data: Data, options: dict[str, Any], seconds: float | None) -> Answer:
        discrete = np.array([not variable.is_continuous() for variable in nlp.variables])
        options = {name.removeprefix("bonmin."): setting for name, setting in options.items()}
        limit = {} if seconds is None else {"time_limit": max(seconds, 1e-9)}
        settings = _BONMIN_DEFAULTS | limit | options
        try:
            answer = nlp.solve("bonmin", data, settings, discrete.tolist())
        except RuntimeError as error:
            if "Uncaught error" not in str(error):
                raise
            answer = _without_solver("MINLP_ERROR", data)
        if answer.status == "MINLP_ERROR":  # Bonmin does not say why. If the relaxation is at fault, IPOPT does.
            shared: dict[str, Any] = {
                name: options[name] for name in ("max_iter", "tol", "linear_solver") if name in options
            }
            if _CONDITIONS.get((relaxed := _ipopt(nlp, data, shared, seconds)).status) != _OPTIMAL:
                return _without_solver(relaxed.status, data)
        if answer.status == "LIMIT_EXCEEDED" and "time_limit" in settings and "node_limit" not in settings:
            answer = answer._replace(status="out of time")
        if answer.status != "SUCCESS":
            return answer
        x = np.clip(np.where(discrete, answer.x.round(), answer.x), data.lbx, data.ubx)
        fixed = data._replace(x0=x, lbx=np.where(discrete, x, data.lbx), ubx=np.where(discrete, x, data.ubx))
        stay_near = {"mu_init": 1e-6, "bound_push": 1e-6, "bound_frac": 1e-6, "max_iter": 300}
        final = _ipopt(nlp, fixed, stay_near, None)
        if final.status == "Diverging_Iterates" or (
            _CONDITIONS.get(final.status) == _OPTIMAL
            and final.objective <= answer.objective + 1e-5 * (1 + abs(answer.objective))
        ):
            return final
        return answer._replace(x=x)


class _Legacy(LegacySolverWrapper):
    """For `pyomo.environ.SolverFactory`. Unlike Pyomo's generated wrapper, it forgets the options of one call,
    and like the classic solvers it returns a failed run's results without raising."""

    def solve(self, model: Any, **kwargs: Any) -> Any:
        defaults = {
            "tee": self.config.tee,
            "load_solutions": self.config.load_solutions,
            "timelimit": kwargs.pop("time_limit", self.config.time_limit),
        }
        kept, self.__dict__["config"] = (
            self.config,
            self.config(value=self.config.value(), preserve_implicit=True),
        )
        per_call = {**(kwargs.pop("options", None) or {}), **(kwargs.pop("solver_options", None) or {})}
        kwargs.pop("suffixes", None)  # Import suffixes on the model are filled in any case.
        try:
            return super().solve(model, **defaults | kwargs, options=kept.solver_options.value() | per_call)
        finally:
            self.__dict__["config"] = kept

    def _solution_handler(self, load: bool, model: Any, results: Results, legacy: Any, solution: Any) -> Any:
        legacy.solver.name, legacy.solver.message = self.name, results.extra_info.return_status
        optimal = results.termination_condition == _OPTIMAL
        if optimal and not load and results.incumbent_objective is None:
            results.incumbent_objective = 0.0  # Pyomo would otherwise drop the solution of a square system.
        return super()._solution_handler(load and optimal, model, results, legacy, solution)


class LegacyIpopt(_Legacy, Ipopt):
    pass


class LegacyBonmin(_Legacy, Bonmin):
    pass


SolverFactory.register("twowh_ipopt", doc="IPOPT in process, through CasADi")(Ipopt, LegacyIpopt)
SolverFactory.register("twowh_bonmin", doc="Bonmin in process, through CasADi")(Bonmin, LegacyBonmin)
