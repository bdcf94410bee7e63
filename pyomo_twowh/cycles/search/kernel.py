"""The item's block with a mutable `Param` for every number, compiled once for each structure."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from ...parameters import DEFAULTS
from ...solvers.nlp import Nlp
from ...solvers.translate import Translator
from ...solvers.vectorised.feasibility import Feasibility
from ...solvers.vectorised.function import Vectorised
from ...solvers.vectorised.newton import Newton
from ..model.choices import Ranges, choices_in
from ..model.formulation import formulate
from ..model.scales import Guess
from ..model.spaces import Compiled
from ..model.terms import Terms
from .structure import WORDS, Structure
from .thresholds import WASTE_PENALTY
from .trials import PLAN

Inputs = dict[Any, Any]  # an array for each of a kernel's labels

_NO_REACH = 1e30  # the descent has a box of its own


class Kernel:
    """`model` minimises the score, with the discrete choices as fixed variables.

    The block's constraints on one quantity are merged into a range, `model.range[quantity]`. Two opposed
    inequalities, such as owned stock at most and at least W, thus reach the solver as the equality that they are.
    """

    def __init__(self, structure: Structure, panels: int) -> None:
        m = self.model = pyo.ConcreteModel()
        m.parameter = _mutable([*structure.parameters, "space_price", "money_scale", "orders_due"])
        tiers = range(structure.tiers)
        m.break_quantity = _mutable(tiers, {tier: tier for tier in tiers})
        m.break_cost = _mutable(tiers)
        values = DEFAULTS | dict(zip(WORDS, structure.words, strict=True))
        values |= {name: m.parameter[name] for name in structure.parameters}
        self.terms = Terms(values | {"unit_cost_breaks": [(m.break_quantity[t], m.break_cost[t]) for t in tiers]})

        m.item = pyo.Block()
        self.cycle, self._requirements = formulate(Compiled(m.item, self.terms, Guess({}, {}, _NO_REACH)), panels)
        self.choices = choices_in(m.item)
        m.item.score = pyo.Expression(expr=m.item.net_cost + m.parameter["space_price"] * m.item.owned_stock)
        waste = WASTE_PENALTY * m.item.decision["surplus"] if self.terms.write_off else 0.0
        m.objective = pyo.Objective(expr=m.item.score / m.parameter["money_scale"] + waste)
        limited = {each.quantity for each in self._requirements} | ({"cycle_time"} if self.cycle.kinks else set())
        self.limited = sorted(limited - {*PLAN})
        self._merge_constraints()

        labelled: dict[Any, Any] = {name: m.item.component(name) for name in PLAN}
        labelled |= {name: parameter for name, parameter in m.parameter.items() if name not in PLAN}
        for indexed in (m.break_quantity, m.break_cost, m.item.scale, m.size):
            labelled |= {(indexed.local_name, index): member for index, member in indexed.items()}
        for choice in self.choices:
            for position, variable in enumerate(choice.variables(m.item)):
                labelled[choice.name, position] = variable
                variable.fix(1)
        self.label = ComponentMap([(part, label) for label, part in labelled.items()])
        self.label.update([(parameter, name) for name, parameter in m.parameter.items()])
        self._translator = Translator()
        self._symbols = {label: self._translator.symbol_for(part) for label, part in labelled.items()}
        self._functions: dict[Any, Vectorised] = {}

    def _merge_constraints(self) -> None:
        m = self.model
        for constraint in m.item.component_objects(pyo.Constraint):
            constraint.deactivate()
        m.lower = _mutable(self.limited, -inf)
        m.upper = _mutable(self.limited, inf)
        m.size = _mutable(self.limited)
        m.range = pyo.Constraint(self.limited)
        for name in self.limited:
            m.range[name] = (m.lower[name], m.item.component(name) / m.size[name], m.upper[name])

    @cached_property
    def nlp(self) -> Nlp:
        return Nlp(self.model)

    @cached_property
    def newton(self) -> Newton:
        return Newton(self.nlp)

    @cached_property
    def feasibility(self) -> Feasibility:
        return Feasibility(self.nlp)

    @cached_property
    def reorder_point(self) -> Any:
        return self.cycle.reorder_point(self.model.parameter["orders_due"])

    def measure(self, names: Sequence[str], inputs: Inputs) -> dict[str, np.ndarray]:
        """The block's named expressions, for plans and parameters given as arrays."""
        terms = [self.model.item.component(name) for name in names]
        return dict(zip(names, self.evaluate(tuple(names), terms, inputs), strict=True))

    def ranges(self, inputs: Inputs, count: int) -> Ranges:
        """What the block's constraints leave of each limited quantity and each decision."""
        lower = {name: np.zeros(count) for name in (*self.limited, *PLAN)}
        upper = {name: np.full(count, inf) for name in lower}
        bounds = self.evaluate("bounds", [each.bound for each in self._requirements], inputs)
        for (_, quantity, sense, _), bound in zip(self._requirements, bounds, strict=True):
            if sense != "<=":
                lower[quantity] = np.fmax(lower[quantity], bound)
            if sense != ">=":
                upper[quantity] = np.fmin(upper[quantity], bound)
        return {name: (lower[name], upper[name]) for name in lower}

    def evaluate(self, key: Any, terms: Sequence[Any], inputs: Mapping[Any, Any]) -> list[np.ndarray]:
        if key not in self._functions:
            self._functions[key] = Vectorised(list(self._symbols.values()), list(map(self._translator, terms)))
        return self._functions[key]([inputs.get(label, 1.0) for label in self._symbols]) if terms else []


def _mutable(index: Sequence[Any], initial: Any = 1.0) -> pyo.Param:
    return pyo.Param(list(index), mutable=True, initialize=initial, within=pyo.Reals)


@lru_cache(maxsize=32)
def kernel_for(structure: Structure, panels: int) -> Kernel:
    return Kernel(structure, panels)
