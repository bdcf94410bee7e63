"""`twowh_ipopt`."""

from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError

from .base import Plugin
from .nlp import IPOPT_DEFAULTS, Answer, Data, Nlp


def run_ipopt(nlp: Nlp, data: Data, options: dict[str, Any], seconds: float | None) -> Answer:
    limit = {} if seconds is None else {"max_wall_time": max(seconds, 1e-9)}
    return nlp.solve("ipopt", data, IPOPT_DEFAULTS | limit | options)


class Ipopt(Plugin):
    """IPOPT, for continuous models. Its options go in `solver_options`."""

    library = "ipopt"

    def _run(self, nlp: Nlp, data: Data, options: dict[str, Any], seconds: float | None) -> Answer:
        for variable, lower, upper in zip(nlp.variables, data.lbx, data.ubx, strict=True):
            if not variable.is_continuous() and lower < upper:
                raise IncompatibleModelError(
                    f"{variable.name} is a free integer variable, which IPOPT would silently relax. "
                    "Fix it, or solve with twowh_bonmin."
                )
        return run_ipopt(nlp, data, options, seconds)
