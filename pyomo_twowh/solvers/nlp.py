"""A Pyomo model compiled for the IPOPT and Bonmin libraries in CasADi's wheel."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import casadi
import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.kernel.base import ICategorizedObject

from .threads import one_at_a_time
from .translate import Translator, column

IPOPT_DEFAULTS: dict[str, Any] = {
    "sb": "yes",
    "bound_relax_factor": 0.0,  # IPOPT would otherwise step 1e-8 past the bounds
}
CASADI_SETTINGS = {
    **{"print_time": False, "show_eval_warnings": False, "error_on_fail": False},
    **{"calc_lam_p": False, "no_nlp_grad": True},  # derivatives that nothing here needs
}

# Redundant equations make IPOPT's linear system singular, and its multipliers so large that any point passes its test.
FOR_REDUNDANT_EQUATIONS = {"perturb_always_cd": "yes", "s_max": 1e20}
_SOLVED = ("Solve_Succeeded", "Feasible_Point_Found")
_STATIONARY = 1e-8  # IPOPT's own tolerance
_NEARLY_STATIONARY = 1e-4  # of the objective's steepest slope: far more than a converged run leaves
_HUGE_MULTIPLIER = 1e6  # from here up, IPOPT's scaled test of stationarity may be looser than that
_ROUNDING = 1e-13  # of the objective's steepest slope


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

    @property
    def degrees_of_freedom(self) -> int:
        """The free variables less the equations, as IPOPT counts them, even if some of those are redundant."""
        return int(np.sum(self.lbx < self.ubx) - np.sum(self.lbg == self.ubg))

    def with_spares(self, count: int) -> "Data":
        """The numbers for `Nlp.with_spares`."""
        return self._replace(
            x0=np.pad(self.x0, (0, count)),
            lbx=np.pad(self.lbx, (0, count), constant_values=-np.inf),
            ubx=np.pad(self.ubx, (0, count), constant_values=np.inf),
        )


class Answer(NamedTuple):
    status: str  # the solver's own word
    x: np.ndarray
    objective: float
    bodies: np.ndarray
    bound_multipliers: np.ndarray
    constraint_multipliers: np.ndarray
    iterations: int | None
    bound: float | None = None  # on the objective, from branch and bound


class Nlp:
    """Minimise f(x, p) with g(x, p) and x within bounds. Mutable `Param`s and fixed variables make up p.

    With `frozen` there is no p: their present numbers are compiled in, and terms such as 0·x and x¹ simplify.
    """

    def __init__(self, model: Any, *, frozen: bool = False) -> None:
        self._source = _active_parts(model)
        objectives, constraints = ([part for part, _ in parts] for parts in self._source)
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise IncompatibleModelError(f"Only one objective may be active, but these are: {names}.")
        objective: Any = objectives[0] if objectives else None
        self.objective = objective
        self._sense = objective.sense if objectives else pyo.minimize
        self.sign = 1.0 if self._sense == pyo.minimize else -1.0

        translator = Translator(frozen=frozen)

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
        self._with_spares: dict[int, Nlp] = {}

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

    @cached_property
    def function(self) -> casadi.Function:
        """The function from x and p to f and g."""
        return casadi.Function("nlp", [self.x, self.p], [self.f, self.g], ["x", "p"], ["f", "g"])

    @cached_property
    def scaled(self) -> "Nlp":
        """The same problem with f, x and g multiplied by factors, which in that order follow p."""
        of_f, of_x, of_g = (casadi.SX.sym("factor", part.numel()) for part in (self.f, self.x, self.g))
        f, g = self.function(self.x / of_x, self.p)
        return self._restated(self.x, column([self.p, of_f, of_x, of_g]), of_f * f, of_g * g)

    def with_spares(self, count: int) -> "Nlp":
        """The same problem with more variables at the end of x, which are in no constraint and are best at zero.

        IPOPT ignores the objective of a problem without degrees of freedom, and refuses one with fewer than none.
        Both are wrong where some equations are redundant, and spare variables prevent both.
        """
        if not count:
            return self
        if count not in self._with_spares:
            spares = casadi.SX.sym("spare", count)
            x = casadi.vertcat(self.x, spares)
            self._with_spares[count] = self._restated(x, self.p, self.f + casadi.sumsqr(spares), self.g)
        return self._with_spares[count]

    def _restated(self, x: casadi.SX, p: casadi.SX, f: casadi.SX, g: casadi.SX) -> "Nlp":
        twin = copy.copy(self)
        vars(twin).update(x=x, p=p, f=f, g=g, _solvers={}, _with_spares={})
        for compiled in ("function", "scaled", "_gradients"):
            vars(twin).pop(compiled, None)
        return twin

    @cached_property
    def _gradients(self) -> casadi.Function:
        """The function from x, p and the constraints' multipliers to the gradients of the objective and of the
        Lagrangian.
        """
        multipliers = casadi.SX.sym("multiplier", self.g.numel())
        lagrangian = self.f + casadi.dot(multipliers, self.g)
        gradients = [casadi.gradient(term, self.x) for term in (self.f, lagrangian)]
        return casadi.Function("gradients", [self.x, self.p, multipliers], gradients)

    def _ignored_the_objective(self, data: Data, answer: Answer) -> bool:
        """Whether IPOPT calls a point solved at which the constraints do not balance the objective's slope."""
        if answer.status not in _SOLVED:
            return False
        multipliers = answer.constraint_multipliers
        if data.degrees_of_freedom == 0:  # Equations that pin the point down balance any slope by themselves.
            slope, residual = self._imbalance(data, answer.x, np.where(data.lbg == data.ubg, multipliers, 0), 0)
            return slope > 0 and residual > _STATIONARY * min(slope, 1) + _ROUNDING * slope
        if abs(multipliers).max(initial=0) < _HUGE_MULTIPLIER:
            return False
        slope, residual = self._imbalance(data, answer.x, multipliers, answer.bound_multipliers)
        return slope > 0 and residual > _NEARLY_STATIONARY * slope

    def _imbalance(self, data: Data, x: np.ndarray, multipliers: np.ndarray, on_bounds: Any) -> tuple[float, float]:
        """The steepest slope of the objective along a free variable, and that of the Lagrangian."""
        objective, lagrangian = (gradient.full().ravel() for gradient in self._gradients(x, data.p, multipliers))
        is_free = data.lbx < data.ubx
        return abs(objective[is_free]).max(initial=0), abs(lagrangian + on_bounds)[is_free].max(initial=0)

    def solve(self, data: Data, options: Mapping[str, Any], **multipliers: np.ndarray) -> Answer:
        """Run IPOPT in this process. Derivatives are built once for each set of options.

        `multipliers` are CasADi's `lam_x0` and `lam_g0`, for a warm start. No options file is read.
        """
        freedom = data.degrees_of_freedom
        if freedom >= 0:
            answer = self._run_ipopt(data, options, multipliers)
            if not self._ignored_the_objective(data, answer):
                return answer
        spares = max(1 - freedom, 1)
        options = {**FOR_REDUNDANT_EQUATIONS, **options}
        if "lam_x0" in multipliers:
            multipliers["lam_x0"] = np.pad(multipliers["lam_x0"], (0, spares))
        answer = self.with_spares(spares)._run_ipopt(data.with_spares(spares), options, multipliers)
        return answer._replace(x=answer.x[:-spares], bound_multipliers=answer.bound_multipliers[:-spares])

    def _run_ipopt(self, data: Data, options: Mapping[str, Any], multipliers: Mapping[str, np.ndarray]) -> Answer:
        key = repr(sorted(options.items()))
        with one_at_a_time():
            if key not in self._solvers:
                settings = CASADI_SETTINGS | {"ipopt": {**options, "option_file_name": ""}}
                problem = {"x": self.x, "p": self.p, "f": self.f, "g": self.g}
                self._solvers[key] = casadi.nlpsol("ipopt", "ipopt", problem, settings)
            solver = self._solvers[key]
            try:
                matrices = solver(**data._asdict(), **multipliers)
            except SystemError as error:
                # CasADi returned with a Ctrl-C pending, which its own wrappers may have turned into another error.
                raise KeyboardInterrupt from error
            found = {name: matrix.full().ravel() for name, matrix in matrices.items()}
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
    if isinstance(model, ICategorizedObject):
        raise IncompatibleModelError("Models of pyomo.kernel are not supported: state the model with pyomo.environ.")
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
