"""The item's block with a mutable `Param` for every number, compiled once for each structure."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from math import inf
from typing import Any

import casadi
import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from ...algebra import reached_terms, share
from ...parameters import DEFAULTS
from ...solvers.nlp import Nlp
from ...solvers.translate import Translator
from ...solvers.vectorised.feasibility import Feasibility
from ...solvers.vectorised.function import Vectorised
from ...solvers.vectorised.newton import Newton
from ..model.choices import Choice, Ranges, Requirement, choices_in
from ..model.decisions import DECISIONS
from ..model.formulation import formulate
from ..model.natural_scales import InitialPoint
from ..model.scope import LEAST_SPARE
from ..model.spaces import CompiledSpace
from ..model.stated_curves import Kink
from ..model.statements import Condition, Statements, has_variable, magnitude
from ..model.terms import Terms, key_of
from .decided import Side, Whole, level_of, share_of
from .structure import WORDS, FormulaStructure, Structure
from .thresholds import WASTE_PENALTY
from .trials import PLAN

Inputs = dict[Any, Any]  # an array for each of a kernel's labels

_NO_REACH = 1e30  # the descent has a box of its own


class Kernel:
    """The Pyomo model of one structure, with its compiled functions.

    `model` minimises the score, with the discrete choices as fixed variables.

    The block's constraints on one quantity are merged into a range, `model.range[quantity]`. Two opposed
    inequalities, such as owned stock at most and at least W, thus reach the solver as the equality that they are.
    A constraint whose bound depends on one of the item's own decisions is `moving`. It joins the `conditions`, each of
    which has a range of its own for its gap.
    """

    def __init__(self, structure: Structure, panels: int) -> None:
        m = self.model = pyo.ConcreteModel()
        m.item = pyo.Block()
        m.parameter = _mutable([*structure.parameters, "space_price", "money_scale", "orders_due"])
        self.shares = [share_of(name) for name in structure.form.decisions]
        self.stated: dict[Any, Any] = {}  # the parameters for the numbers that go with formulas, by their keys
        statements = Statements(m.item)
        self.terms = self._terms(structure, statements)
        self.cycle, requirements = formulate(
            CompiledSpace(m.item, self.terms, InitialPoint({}, {}, _NO_REACH)), panels, statements
        )
        self.choices = choices_in(m.item)
        self.own_choices = self._own_choices(structure.form, requirements)
        self.choices += self.own_choices
        for variable in (each for choice in self.choices for each in choice.variables(m.item)):
            variable.fix(1)

        m.item.score = pyo.Expression(expr=m.item.net_cost + m.parameter["space_price"] * m.item.owned_stock)
        m.item.curve_faults = pyo.Expression(expr=self.cycle.curve_faults())
        waste = WASTE_PENALTY * m.item.decision["surplus"] if self.terms.write_off else 0.0
        m.objective = pyo.Objective(expr=m.item.score / m.parameter["money_scale"] + waste)
        self.fields = {name: DECISIONS[name].quantity for name in m.item.decision} | {
            name: name for name in self.shares
        }
        self._sort_constraints(requirements, statements.conditions)
        self._merge_constraints()
        self._label_inputs()
        self._functions: dict[Any, Vectorised] = {}

    def _terms(self, structure: Structure, statements: Statements) -> Terms:
        m, form, tiers = self.model, structure.form, range(structure.tiers)
        m.break_quantity = _mutable(tiers, {tier: tier for tier in tiers})
        m.break_cost = _mutable(tiers)
        m.share, m.share_scale = pyo.Var(self.shares, bounds=(0, 1)), _mutable(self.shares)
        m.chosen = pyo.Expression(self.shares, rule=lambda m, name: m.share_scale[name] * m.share[name])
        m.stated = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
        parameters = {name: m.parameter[name] for name in structure.parameters}
        symbols = {
            name: parameters[name] if name in parameters else self._stated(key_of(name)) for name in form.symbols
        }
        moving = {
            name: level_of(self._stated(("least", name)), self._stated(("most", name)), m.chosen[share_of(name)])
            for name in form.decisions
        }
        moving |= statements.links(symbols | moving, form.rules)
        values = DEFAULTS | dict(zip(WORDS, structure.words, strict=True)) | parameters
        values |= {name: term for name, term in moving.items() if name in parameters}
        values["unit_cost_breaks"] = [(m.break_quantity[tier], m.break_cost[tier]) for tier in tiers]
        values["kinks"] = [Kink(*kink, self._stated(("kink", number))) for number, kink in enumerate(form.kinks)]
        values["steps"] = {name: self._stated(("steps", name)) for name, is_whole in form.decisions.items() if is_whole}
        terms = Terms(values | {"symbols": symbols | moving})
        if terms.produces and has_variable(spare := terms.production_rate - (1 + LEAST_SPARE) * terms.demand):
            statements.conditions.append(Condition("outpace_demand", spare, ">="))
        return terms

    def _stated(self, key: Any) -> Any:
        self.model.stated[len(self.stated)] = 1.0
        self.stated[key] = self.model.stated[len(self.stated)]
        return self.stated[key]

    def _own_choices(self, form: FormulaStructure, requirements: list[Requirement]) -> list[Choice]:
        block = self.model.item
        counts = [Whole(name) for name, is_whole in form.decisions.items() if is_whole]
        for count in counts:
            count.declare(block, self.terms)
            requirements += count.requirements(block, self.terms)
        for name in form.decisions:  # A range of one point leaves no choice.
            requirements.append(
                Requirement(
                    name, share_of(name), "<=", _is_above(self.stated["most", name], self.stated["least", name])
                )
            )
        return [*counts, *map(Side, range(len(getattr(block, "side", ()))))]

    def _sort_constraints(self, requirements: list[Requirement], conditions: list[Condition]) -> None:
        self.requirements = requirements
        self.moving = [each for each in requirements if self._is_moving(each.bound)]
        self.conditions = {f"condition {each.name}": each for each in conditions}
        for name, quantity, sense, bound in self.moving:
            self.conditions[f"moving {name}"] = Condition(name, self.model.item.component(quantity) - bound, sense)
        limited = {each.quantity for each in requirements} | ({"cycle_time"} if self.cycle.kinks else set())
        self.limited = sorted(limited - {*PLAN, *self.shares})

    def _is_moving(self, term: Any) -> bool:
        return bool(self.shares) and not reached_terms([term]).keys().isdisjoint(map(id, self.model.share.values()))

    def _merge_constraints(self) -> None:
        m = self.model
        for constraint in m.item.component_objects(pyo.Constraint):
            constraint.deactivate()
        levels = {name: m.item.component(name) for name in self.limited}
        levels |= {name: each.gap for name, each in self.conditions.items()}
        m.lower, m.upper, m.size = _mutable([*levels], -inf), _mutable([*levels], inf), _mutable([*levels])
        m.range = pyo.Constraint([*levels])
        for name, level in levels.items():
            m.range[name] = (m.lower[name], level / m.size[name], m.upper[name])

    def _label_inputs(self) -> None:
        m = self.model
        moves = self._is_moving(self.terms.preservation_spend)
        labelled = {name: m.item.component(name) for name in PLAN if not (moves and name == "preservation_spend")}
        labelled |= {name: parameter for name, parameter in m.parameter.items() if name not in PLAN}
        labelled |= self.stated | dict(m.chosen.items())
        self._required = {*self.stated, *self.shares, *m.parameter} - {"money_scale", "orders_due"}
        for indexed in (m.break_quantity, m.break_cost, m.item.scale, m.size):
            labelled |= {(indexed.local_name, index): member for index, member in indexed.items()}
        labelled |= {("scale", name): parameter for name, parameter in m.share_scale.items()}
        for choice in self.choices:
            labelled |= {(choice.name, at): variable for at, variable in enumerate(choice.variables(m.item))}
        self.label = ComponentMap([(part, label) for label, part in labelled.items()])
        self.label.update([(parameter, name) for name, parameter in m.parameter.items()])
        self.translate = Translator()
        self.symbols = {label: self.translate.symbol_for(part) for label, part in labelled.items()}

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

    @cached_property
    def _gaps_and_sizes(self) -> list[Any]:
        return [term for _, gap, _ in self.conditions.values() for term in (gap, magnitude(gap))]

    def measure(self, names: Sequence[str], inputs: Inputs) -> dict[str, np.ndarray]:
        """The block's named expressions, for plans and parameters given as arrays."""
        terms = [self.model.item.component(name) for name in names]
        return dict(zip(names, self.evaluate(tuple(names), terms, inputs), strict=True))

    def gaps(self, inputs: Inputs) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Each condition's gap, and the size against which it is judged."""
        values = self.evaluate("gaps", self._gaps_and_sizes, inputs)
        sizes = [np.where(size > 0, size, 1.0) for size in values[1::2]]
        return dict(zip(self.conditions, zip(values[::2], sizes, strict=True), strict=True))

    def ranges(self, inputs: Inputs, count: int, *, with_moving: bool = False) -> Ranges:
        """What the block's constraints leave of each limited quantity and each decision."""
        lower = {name: np.zeros(count) for name in (*self.limited, *PLAN, *self.shares)}
        upper = {name: np.full(count, inf) for name in lower}
        bounds = self.evaluate("bounds", [each.bound for each in self.requirements], inputs)
        for (name, quantity, sense, _), bound in zip(self.requirements, bounds, strict=True):
            if not with_moving and f"moving {name}" in self.conditions and quantity not in self.shares:
                continue
            if sense != "<=":
                lower[quantity] = np.fmax(lower[quantity], bound)
            if sense != ">=":
                upper[quantity] = np.fmin(upper[quantity], bound)
        return {name: (lower[name], upper[name]) for name in lower}

    def evaluate(self, key: Any, terms: Sequence[Any], inputs: Mapping[Any, Any]) -> list[np.ndarray]:
        """The values of some terms at the inputs.

        Only the scales, and the parts of a plan on which the terms do not depend, may be left out of the inputs.
        """
        if not terms:
            return []
        if key not in self._functions:
            translated = [term if isinstance(term, casadi.SX) else self.translate(term) for term in terms]
            self._functions[key] = Vectorised(list(self.symbols.values()), translated)
        return self._functions[key](
            [inputs[each] if each in self._required else inputs.get(each, 1.0) for each in self.symbols]
        )


def _is_above(term: Any, other: Any) -> Any:
    """1, or 0 if the two are equal."""
    return share(term - other, term - other)


def _mutable(index: Sequence[Any], initial: Any = 1.0) -> pyo.Param:
    return pyo.Param(list(index), mutable=True, initialize=initial, within=pyo.Reals)


@lru_cache(maxsize=32)
def kernel_for(structure: Structure, panels: int) -> Kernel:
    return Kernel(structure, panels)
