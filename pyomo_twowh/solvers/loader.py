"""What a solution gives back to its model: values, duals and the multipliers of the bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core import Suffix

from .nlp import Answer
from .nlp_problem import NlpProblem


class Loader(SolutionLoader):
    """It loads a solver's answer into the model.

    In Pyomo's signs, a dual is the objective's derivative with respect to the bound.
    """

    def __init__(self, model: Any, problem: NlpProblem, answer: Answer) -> None:
        self._model, self._nlp, self._data, self._answer = model, problem.nlp, problem.data, answer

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

    def get_suffix(self, name: str) -> Mapping[Any, float]:
        """The values for an import suffix. There are none under a name that IPOPT does not know."""
        multipliers = self._answer.bound_multipliers
        match name:
            case "dual":
                return self.get_duals()
            case "rc":
                return self.get_reduced_costs()
            case "ipopt_zL_out":
                return self._on_bounds(self._data.lbx, np.minimum(multipliers, 0))
            case "ipopt_zU_out":
                return self._on_bounds(self._data.ubx, np.maximum(multipliers, 0))
        return {}

    def load_import_suffixes(self) -> None:
        filled = set()
        for suffix in self.import_suffixes():
            suffix.clear()
            if suffix.local_name not in filled:  # The outermost of a name takes all the values.
                suffix.update(self.get_suffix(suffix.local_name))
                filled.add(suffix.local_name)

    def import_suffixes(self) -> list[Any]:
        return [suffix for suffix in self._model.component_objects(Suffix, active=True) if suffix.import_enabled()]

    def _on_bounds(self, bounds: np.ndarray, multipliers: np.ndarray) -> ComponentMap:
        bounded = [self._nlp.variables[index] for index in np.flatnonzero(np.isfinite(bounds))]
        return _pick(self._nlp.variables, -self._nlp.sign * multipliers, bounded)


def _pick(components: Sequence[Any], values: np.ndarray, wanted: Sequence[Any] | None) -> ComponentMap:
    known = ComponentMap(zip(components, values.tolist(), strict=True))
    return known if wanted is None else ComponentMap((part, known[part]) for part in wanted if part in known)
