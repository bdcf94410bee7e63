"""`twowh_bonmin`."""

from typing import Any

import numpy as np

from .base import CONDITIONS, OPTIMAL, Plugin, without_solver
from .ipopt import run_ipopt
from .nlp import Answer, Data, Nlp

_BONMIN_DEFAULTS: dict[str, Any] = {
    "sb": "yes",
    "cutoff_decr": 0.0,  # Bonmin would leave out any branch that gains less than 1e-5, whatever the units.
    # An integer above 100 that steps past its bound looks fractional, and this heuristic then loops for ever.
    "honor_original_bounds": "yes",
    "heuristic_dive_MIP_fractional": "no",
}


class Bonmin(Plugin):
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
            answer = without_solver("MINLP_ERROR", data)
        if answer.status == "MINLP_ERROR":  # Bonmin does not say why. If the relaxation is at fault, IPOPT does.
            shared: dict[str, Any] = {
                name: options[name] for name in ("max_iter", "tol", "linear_solver") if name in options
            }
            if CONDITIONS.get((relaxed := run_ipopt(nlp, data, shared, seconds)).status) != OPTIMAL:
                return without_solver(relaxed.status, data)
        if answer.status == "LIMIT_EXCEEDED" and "time_limit" in settings and "node_limit" not in settings:
            answer = answer._replace(status="out of time")
        if answer.status != "SUCCESS":
            return answer
        x = np.clip(np.where(discrete, answer.x.round(), answer.x), data.lbx, data.ubx)
        fixed = data._replace(x0=x, lbx=np.where(discrete, x, data.lbx), ubx=np.where(discrete, x, data.ubx))
        stay_near = {"mu_init": 1e-6, "bound_push": 1e-6, "bound_frac": 1e-6, "max_iter": 300}
        final = run_ipopt(nlp, fixed, stay_near, None)
        if final.status == "Diverging_Iterates" or (
            CONDITIONS.get(final.status) == OPTIMAL
            and final.objective <= answer.objective + 1e-5 * (1 + abs(answer.objective))
        ):
            return final
        return answer._replace(x=x)
