"""What a solution gives back to its model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader

from .nlp import Answer, Nlp


class Loader(SolutionLoader):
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
