"""One call of a plug-in: the compiled model, its numbers, and what its export suffixes say."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import Suffix, value
from pyomo.core.base.suffix import SuffixFinder

from .nlp import Answer, Data, Nlp
from .walking import Evaluator

_FEASIBILITY = 1e-6
_ROUNDING = 1e-9  # An integer's bound of 2.9999999999 means 3.
_TIME_LIMITS = 1e-9, 1e10  # The libraries refuse zero and infinity.


@dataclass(frozen=True)
class NlpProblem:
    nlp: Nlp
    data: Data
    time_limit: float | None
    multipliers: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Any, nlp: Nlp, time_limit: float | None) -> "NlpProblem":
        for variable in nlp.variables:
            if not (variable.is_continuous() or variable.is_integer()):
                raise IncompatibleModelError(
                    f"{variable.name} has the domain {variable.domain}, which is not supported: use reals or integers."
                )
        data, whole = nlp.data(), _integers(nlp)
        lower = np.where(whole, np.ceil(data.lbx - _ROUNDING), data.lbx)
        upper = np.where(whole, np.floor(data.ubx + _ROUNDING), data.ubx)
        on_bounds = sum(_exported(model, f"ipopt_z{side}_in", nlp.variables, 0) for side in "LU")
        duals = _exported(model, "dual", nlp.constraints, 0)
        multipliers = {"lam_x0": -nlp.sign * np.array(on_bounds), "lam_g0": -nlp.sign * duals}
        data = data._replace(x0=np.clip(data.x0, lower, upper), lbx=lower, ubx=upper)
        return cls(nlp, data, time_limit, multipliers).after(0)

    @property
    def free_integers(self) -> np.ndarray:
        return _integers(self.nlp) & (self.data.lbx < self.data.ubx)

    @property
    def breaks_a_constant_constraint(self) -> bool:
        return any(_excess(constraint) > _FEASIBILITY for constraint in self.nlp.constant_constraints)

    def after(self, seconds: float) -> "NlpProblem":
        """The problem with what is then left of the time limit."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=float(np.clip(self.time_limit - seconds, *_TIME_LIMITS)))

    def with_data(self, **changes: np.ndarray) -> "NlpProblem":
        return replace(self, data=self.data._replace(**changes))

    def answer_at(self, status: str, x: np.ndarray | None = None) -> Answer:
        """An answer without multipliers, at a point or with none."""
        data = self.data
        f, g = (np.nan, np.full_like(data.lbg, np.nan)) if x is None else self.nlp.function(x, data.p)
        x = data.x0 if x is None else x
        return Answer(status, x, float(f), np.array(g).ravel(), np.zeros_like(x), np.zeros_like(data.lbg), 0)

    def is_feasible(self, answer: Answer) -> bool:
        data, bodies = self.data, answer.bodies
        return bool(np.all((bodies >= data.lbg - _FEASIBILITY) & (bodies <= data.ubg + _FEASIBILITY)))


class Scaling(NamedTuple):
    """The `scaling_factor` suffix. CasADi cannot hand it to IPOPT, so the problem itself is scaled."""

    objective: np.ndarray
    variables: np.ndarray
    constraints: np.ndarray

    @classmethod
    def of(cls, model: Any, nlp: Nlp) -> "Scaling | None":
        """A model's scaling, or None if nothing is scaled. An integer variable never is."""
        parts = [nlp.objective] if nlp.objective is not None else [], nlp.variables, nlp.constraints
        factors = [abs(_exported(model, "scaling_factor", part, 1)) for part in parts]
        for components, numbers in zip(parts, factors, strict=True):
            for index in np.flatnonzero(~(np.isfinite(numbers) & (numbers > 0))):
                raise ValueError(f"The scaling_factor of {components[index].name} must be finite and not zero.")
        if all(np.all(numbers == 1) for numbers in factors):
            return None
        objective, variables, constraints = factors
        return cls(objective if objective.size else np.ones(1), np.where(_integers(nlp), 1, variables), constraints)

    def apply(self, problem: NlpProblem) -> NlpProblem:
        (of_f, of_x, of_g), data, start = self, problem.data, problem.multipliers
        p = np.concatenate([data.p, *self])
        scaled = Data(of_x * data.x0, p, of_x * data.lbx, of_x * data.ubx, of_g * data.lbg, of_g * data.ubg)
        multipliers = {"lam_x0": start["lam_x0"] * of_f / of_x, "lam_g0": start["lam_g0"] * of_f / of_g}
        return NlpProblem(problem.nlp.scaled, scaled, problem.time_limit, multipliers)

    def undo(self, answer: Answer) -> Answer:
        of_f, of_x, of_g = self.objective.item(), self.variables, self.constraints
        return answer._replace(
            x=answer.x / of_x,
            objective=answer.objective / of_f,
            bodies=answer.bodies / of_g,
            bound_multipliers=answer.bound_multipliers * of_x / of_f,
            constraint_multipliers=answer.constraint_multipliers * of_g / of_f,
            bound=None if answer.bound is None else answer.bound / of_f,
        )


def _excess(constraint: Any) -> float:
    """Pyomo's `slack` fails on a bound that is an infinite `Param`."""
    body, lower, upper = Evaluator()(constraint.body), constraint.lb, constraint.ub
    return float(max(0 if lower is None else lower - body, 0 if upper is None else body - upper))


def _integers(nlp: Nlp) -> np.ndarray:
    return np.array([variable.is_integer() for variable in nlp.variables], dtype=bool)


def _exported(model: Any, name: str, components: Sequence[Any], default: float) -> np.ndarray:
    """Each component's number in the export suffixes of that name."""
    suffixes = model.component_objects(Suffix, active=True)
    if not any(
        suffix.local_name == name and (suffix.export_enabled() or name == "scaling_factor") for suffix in suffixes
    ):
        return np.full(len(components), float(default))
    finder = SuffixFinder(name, default, context=model)
    return np.array([value(finder.find(component)) for component in components], dtype=float)
