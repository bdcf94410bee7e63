"""The plug-ins behind Pyomo's classic interface."""

from typing import Any

from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results

from .base import OPTIMAL


class Legacy(LegacySolverWrapper):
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
        optimal = results.termination_condition == OPTIMAL
        if optimal and not load and results.incumbent_objective is None:
            results.incumbent_objective = 0.0  # Pyomo would otherwise drop the solution of a square system.
        return super()._solution_handler(load and optimal, model, results, legacy, solution)
