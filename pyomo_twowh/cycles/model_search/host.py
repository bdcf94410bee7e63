"""A user's model as the search sees it: its blocks, and which of its variables play which part."""

from collections.abc import Sequence
from math import ceil, inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData

from ...algebra import reached_terms
from ...errors import InputError
from ...hosts import SOLVER_TOLERANCE, blocks_of, is_kind
from ...solvers.assignments import Assignments
from ...solvers.walking import Evaluator
from ..model.block import InventoryBlockData, lost_edits
from ..model.choices import CHOICES, COUNTS
from ..model.standing import free_standing, has_free_choices, own_variables, users_upper_bound


class Host:
    """The user's model, with its variables sorted by the part that they play.

    Of the free variables, `integers` are the host's own, and `choices` each block's binaries. `counts` has the least
    and the greatest of each block's counts, and `spread` the bounded continuous variables that blocks are linked to.
    """

    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData):
            raise InputError(f"twowh solves a model of pyomo.environ, and not a {type(model).__module__} object.")
        self.model, self.blocks = model, list(blocks_of(model, InventoryBlockData))
        if not self.blocks:
            raise InputError(f"The model {model.name} has no active InventoryBlock: use twowh_ipopt or twowh_bonmin.")
        if problems := [text for block in self.blocks for text in lost_edits(block)]:
            raise InputError(problems)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(
                f"The model needs one active objective, such as a block's net_cost, and has {len(objectives)}."
            )
        self.objective = objectives[0]
        self.import_suffixes = [
            each for each in model.component_objects(pyo.Suffix, active=True) if each.import_enabled()
        ]
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self._sort_variables([self.objective.expr, *(each.body for each in constraints)])
        self._is_integer = ComponentSet(self.integers)
        among_integers = [each for each in constraints if self.integers and self._is_of_integers(each)]
        self.assignments = Assignments(self.integers, among_integers)
        self._slopes = ComponentMap()
        self.free_standing = ComponentSet(filter(has_free_choices, free_standing(model, self.blocks)))

    def _sort_variables(self, expressions: list[Any]) -> None:
        linked = [term for block in self.blocks for term in block.linked.values()]
        own = [each for block in self.blocks for each in own_variables(block)]
        self.variables = list(ComponentSet([*_variables_in([*expressions, *linked]), *own]))
        self.choices = [
            [v for choice in CHOICES if choice not in COUNTS for v in choice.variables(block) if not v.fixed]
            for block in self.blocks
        ]
        self.counts = ComponentMap(
            (variable, _range_of(variable))
            for block in self.blocks
            for count in COUNTS
            for variable in count.variables(block)
            if not variable.fixed
        )
        of_blocks = ComponentSet([*self.counts, *(variable for choices in self.choices for variable in choices)])
        self.integers = [v for v in self.variables if v.is_integer() and not v.fixed and v not in of_blocks]
        inside = ComponentSet(own)
        self.has_continuous = any(not (v.is_integer() or v.fixed or v in inside) for v in self.variables)
        free = [v for v in _variables_in(linked) if v.is_continuous() and not v.fixed and v not in inside]
        self.spread = [v for v in free if v.has_lb() and v.has_ub() and v.lb < v.ub]

    def _is_of_integers(self, constraint: Any) -> bool:
        return not is_kind(constraint.parent_block(), InventoryBlockData) and self.is_settled([constraint.body])

    def is_settled(self, terms: Sequence[Any]) -> bool:
        """Whether the values of the host's integers determine some terms."""
        return all(variable in self._is_integer or variable.fixed for variable in _variables_in(terms))

    def is_idle(self, block: Any) -> bool:
        return self.is_settled([block.is_active]) and abs(pyo.value(block.is_active)) <= SOLVER_TOLERANCE

    def contradictions(self) -> list[str]:
        found = []
        for variable in self.variables:
            least, most = self.counts.get(
                variable, (-inf if variable.lb is None else variable.lb, users_upper_bound(variable))
            )
            if least > most:
                found.append(
                    f"{variable.name} has no value from its lower bound {least:g} to its upper bound {most:g}."
                )
            elif variable.fixed and variable.is_integer() and _is_fractional(variable.value or 0):
                found.append(f"{variable.name} must be a whole number, but is fixed at {variable.value:g}.")
            elif variable.fixed and not least - SOLVER_TOLERANCE <= (variable.value or 0) <= most + SOLVER_TOLERANCE:
                found.append(
                    f"{variable.name} is fixed at {variable.value:g}, outside its bounds {least:g} and {most:g}."
                )
        return found

    def load(self, values: Sequence[float | None]) -> None:
        for variable, value in zip(self.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)

    def score(self, value: Evaluator) -> float:
        """The objective, as something to minimise."""
        return float(self.objective.sense * value(self.objective.expr))

    def slope(self, block: Any) -> float:
        """What a unit of a block's net cost adds to the score. A solver's tolerance must allow for it."""
        if not self._slopes:
            value = Evaluator()
            costs = [value(each.net_cost) for each in self.blocks]
            for at, each in enumerate(self.blocks):
                step, changed = abs(costs[at]) or 1.0, Evaluator()
                for other, cost in zip(self.blocks, costs, strict=True):
                    changed.substitute(other.net_cost, cost + step * (other is each))
                self._slopes[each] = (self.score(changed) - self.score(value)) / step
        return float(self._slopes[block])


def _variables_in(terms: Sequence[Any]) -> list[Any]:
    return [node for node in reached_terms(terms).values() if node.is_variable_type()]


def _range_of(count: Any) -> tuple[int, float]:
    most = float(np.floor(users_upper_bound(count) + SOLVER_TOLERANCE))
    return max(ceil((count.lb or 1) - SOLVER_TOLERANCE), 1), most


def _is_fractional(number: float) -> bool:
    return abs(number - round(number)) > SOLVER_TOLERANCE
