"""A Pyomo model compiled for the IPOPT and Bonmin libraries in CasADi's wheel."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError

from .translate import Translator, column

IPOPT_DEFAULTS: dict[str, Any] = {
    "sb": "yes",
    "bound_relax_factor": 0.0,  # IPOPT would otherwise step 1e-8 past the bounds
}
_SETTINGS = {
    **{"print_time": False, "show_eval_warnings": False, "error_on_fail": False},
    **{"calc_lam_p": False, "no_nlp_grad": True},  # derivatives that nothing here needs
}


class Data(NamedTuple):
    """The numbers of one problem, under CasADi's names. With a leading axis, of many."""

    x0: np.ndarray
    p: np.ndarray
    lbx: np.ndarray
    ubx: np.ndarray
    lbg: np.ndarray
    ubg: np.ndarray

    def select(self, which: Any) -> "Data":
        return Data(*(array[which] for array in self))


class Answer(NamedTuple):
    status: str  # the solver's own word
    x: np.ndarray
    objective: float
    bodies: np.ndarray
    bound_multipliers: np.ndarray
    constraint_multipliers: np.ndarray
    iterations: int | None


class Nlp:
    """Minimise f(x, p) with g(x, p) and x within bounds. Mutable `Param`s and fixed variables make up p."""

    def __init__(self, model: Any) -> None:
        self._source = _active_parts(model)
        objectives, constraints = ([part for part, _ in parts] for parts in self._source)
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise IncompatibleModelError(f"Only one objective may be active, but these are: {names}.")
        objective: Any = objectives[0] if objectives else None
        self.objective = objective
        self._sense = objective.sense if objectives else pyo.minimize
        self.sign = 1.0 if self._sense == pyo.minimize else -1.0

        translator = Translator()

        def translate(component: Any, expression: Any) -> casadi.SX:
            try:
                with PauseGC():  # It would only scan the model's many nodes again and again.
                    return translator(expression)
            except IncompatibleModelError as error:
                raise IncompatibleModelError(f"In {component.name}: {error}") from None

        self.f = self.sign * translate(objective, objective.expr) if objectives else casadi.SX(0)
        bodies = column([translate(constraint, constraint.body) for constraint in constraints])
        self.variables = [variable for variable, _ in translator.variables]
        self.parameters = [parameter for parameter, _ in translator.parameters]
        self.x = column([symbol for _, symbol in translator.variables])
        self.p = column([symbol for _, symbol in translator.parameters])
        self._named = translator.named

        # IPOPT counts a constraint without a free variable against its degrees of freedom.
        varies = casadi.which_depends(bodies, self.x, 1, True) if self.variables and constraints else []
        rows = np.flatnonzero(varies).tolist()
        self.constraints = [constraints[row] for row in rows]
        self.constant_constraints = [constraints[row] for row in sorted({*range(len(constraints))} - {*rows})]
        self.g = bodies[rows, 0] if rows else column([])
        self._solvers: dict[str, casadi.Function] = {}

    def describes(self, model: Any) -> bool:
        """Whether the model has changed in nothing but numbers since it was compiled."""
        now, then = ([*parts[0], *parts[1]] for parts in (_active_parts(model), self._source))
        return (
            len(now) == len(then)
            and all(a[0] is b[0] and a[1] is b[1] for a, b in zip(now, then, strict=True))
            and (self.objective is None or self.objective.sense == self._sense)
            and all(component.expr is expression for component, expression in self._named)
            and not any(variable.fixed for variable in self.variables)
            and all(parameter.is_fixed() for parameter in self.parameters)
        )

    def data(self) -> Data:
        """The model's present numbers. A variable without a value starts at 0, or at its nearest bound."""
        lbx, ubx = _bounds(self.variables)
        x0 = np.clip([variable.value or 0.0 for variable in self.variables], lbx, ubx)
        p = np.array([pyo.value(parameter) for parameter in self.parameters], dtype=float)
        return Data(x0, p, lbx, ubx, *_bounds(self.constraints))

    def solve(self, library: str, data: Data, options: Mapping[str, Any], discrete: Sequence[bool] = ()) -> Answer:
        """Run `ipopt` or `bonmin`. Derivatives are built once for each set of options."""
        key = repr((library, sorted(options.items()), discrete))
        if key not in self._solvers:
            settings = _SETTINGS | {library: dict(options)} | ({"discrete": list(discrete)} if discrete else {})
            problem = {"x": self.x, "p": self.p, "f": self.f, "g": self.g}
            self._solvers[key] = casadi.nlpsol(library, library, problem, settings)
        solver = self._solvers[key]
        found = {name: matrix.full().ravel() for name, matrix in solver(**data._asdict()).items()}
        stats = solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt  # CasADi reports Ctrl-C so, and would otherwise swallow it.
        return Answer(
            stats["return_status"],
            found["x"],
            found["f"].item(),
            found["g"],
            found["lam_x"],
            found["lam_g"],
            stats.get("iter_count"),
        )


def _active_parts(model: Any) -> list[list[tuple[Any, Any]]]:
    """The active objectives and constraints, each beside its expression."""
    known = {pyo.Objective, pyo.Constraint, pyo.Block, pyo.Suffix, pyo.Var, pyo.Param, pyo.Expression}
    for kind in model.collect_ctypes(active=True) - known:
        found = next(model.component_data_objects(kind, active=True), None)
        if found is not None and hasattr(found, "deactivate"):
            raise IncompatibleModelError(
                f"{found.name} is a {kind.__name__}, which is not supported: transform or deactivate it."
            )
    return [
        [(part, part.expr) for part in model.component_data_objects(kind, active=True)]
        for kind in (pyo.Objective, pyo.Constraint)
    ]


def _bounds(components: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.array([(part.lb, part.ub) for part in components], dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
