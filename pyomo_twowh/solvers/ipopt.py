"""`twowh_ipopt`."""

from typing import Any

import numpy as np
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.util import IncompatibleModelError

from .base import Plugin
from .nlp import IPOPT_DEFAULTS, Answer
from .nlp_problem import NlpProblem, Scaling


class Ipopt(Plugin):
    """IPOPT, for continuous models. Its options go in `solver_options`."""

    CONFIG = SolverConfig()
    library = "ipopt"

    def _run(self, problem: NlpProblem, options: dict[str, Any]) -> Answer:
        for index in np.flatnonzero(problem.free_integers):
            raise IncompatibleModelError(
                f"{problem.nlp.variables[index].name} is a free integer variable, which IPOPT would silently relax. "
                "Fix it, or solve with twowh_bonmin."
            )
        return run_ipopt(problem, options)


def run_ipopt(problem: NlpProblem, options: dict[str, Any]) -> Answer:
    """Solve with any integers relaxed."""
    limit = {} if problem.time_limit is None else {"max_wall_time": problem.time_limit}
    settings = IPOPT_DEFAULTS | limit | options
    answer = problem.nlp.solve(problem.data, settings, **problem.multipliers)
    if answer.status == "Diverging_Iterates":  # IPOPT also follows a falling objective where no point is feasible.
        scaling = Scaling(np.zeros(1), np.ones_like(problem.data.x0), np.ones_like(problem.data.lbg))
        no_objective = scaling.apply(problem)
        status = no_objective.nlp.solve(no_objective.data, settings).status
        if status == "Infeasible_Problem_Detected":
            return problem.answer_at(status)
    return answer
