"""The two formulations of one model. They differ only in which terms are variables, and in their units.

In the reduced space, the only continuous variables are the decisions, each divided by its rough size. All else is an
expression in them. In the full space, the times, the order and the larger integrals are variables in the user's units.

A variable that stands for a term has an equation, and a `Definition` from which it gets its starting value. Writers
without named expressions expand every shared term, and only a variable stops them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.core as pyo

from ...algebra import Term, is_number, is_zero, times
from ...parameters import LIMITS, serving_order
from ...solvers.walking import Evaluator
from .choices import COUNTS
from .decisions import DECISIONS
from .naming import Namer, repeated_terms
from .natural_scales import InitialPoint
from .terms import Terms

PLAN_VARIABLES = ("rented_time", "stock_time", "shortage_time", "cycle_time", "order_quantity")
_UNLABELLED = "term_"
_MOST_REPEATED = 6_000  # nodes that the copies of a term without a label may add to a written model
# None can be negative, but a bound at 0 would repeat that of a decision, which solvers take badly.
_BELOW_ZERO = -0.01
_MOST_COUNT = 1000  # times the first guess
_WITHOUT_VALUE = 0.5  # the start while a link has no usable value


class Definition(NamedTuple):
    position: float  # Its term uses only the variables of earlier positions.
    variable: Any
    term: Term


class Decided(NamedTuple):
    """A decision is `unit` times its `variable`."""

    variable: Any
    unit: Term


class CompiledSpace:
    """The reduced space as the search compiles it, which works out each shared term once and so needs no variables."""

    def __init__(self, block: Any, terms: Terms, initial: InitialPoint) -> None:
        self.block, self.terms, self.initial = block, terms, initial
        self.name = Namer(block)
        self.sizes = {name: initial.sizes.get(d.quantity, 1.0) for name, d in DECISIONS.items() if d.applies(terms)}
        self.definitions: list[Definition] = []
        self.sized: list[tuple[Any, str]] = []  # the variables and constraints in the user's units, with their sizes
        self.sizes_of_conditions: dict[str, Term] = {}
        self.decided = self._declare_decisions()

    def _declare_decisions(self) -> dict[str, Decided]:
        block = self.block
        block.scale = pyo.Param(list(self.sizes), initialize=self.sizes, mutable=True)
        block.decision = pyo.Var(list(self.sizes), bounds={name: (0, self.ceiling(name)) for name in self.sizes})
        return {name: Decided(block.decision[name], block.scale[name]) for name in self.sizes}

    @property
    def time_scale(self) -> Term:
        return next(iter(self.block.scale.values()))

    def ceiling(self, decision: str) -> Term:
        """The internal bound on a decision's variable."""
        return self.initial.reach

    def decisions(self) -> dict[str, Term]:
        """The decisions in the user's units.

        An idle block keeps to its first guess: adrift, it would look far too dear to open.
        """
        active = self.terms.active
        chosen = {name: times(unit, variable) for name, (variable, unit) in self.decided.items()}
        if active is None:
            return chosen
        return {
            name: active * x + (1 - active) * self.initial.plan[DECISIONS[name].quantity] for name, x in chosen.items()
        }

    def second_duration(self, decision: Term, survival: Term) -> Term:
        """How long the warehouse that serves second does so. See `DECISIONS`."""
        return times(decision, survival)

    def imply(self, term: Term, quantity: str) -> Term:
        """What stands for a time or a level of a production run."""
        return term

    def publish(self, name: str, term: Term) -> Term:
        """Make the term a component of the block, where it is 0 while the block is idle.

        What is returned is the term of the active block. A plain zero stays plain, so that it is still left out.
        """
        if is_zero(term) or self.terms.active is None:
            component = self._add_result(name, term)
            return 0.0 if is_zero(term) else component
        term = self.name(term, f"{name}_if_active")
        self._add_result(name, self.terms.active * term)
        return term

    def _add_result(self, name: str, term: Term) -> Any:
        self.block.add_component(name, pyo.Expression(expr=term))
        return self.block.component(name)

    def in_users_units(self, requirement: str) -> bool:
        """Whether a constraint is left unscaled, so that its dual is a shadow price."""
        return requirement in LIMITS

    def finish(self) -> None:
        """Called once everything else has been stated."""


class Reduced(CompiledSpace):
    """Under production each time and level follows from the ones before. Written out, the last would have billions of
    nodes, and `value` visits every one. So each of those is a variable even here."""

    def _declare_decisions(self) -> dict[str, Decided]:
        block = self.block
        self._declare_ceilings(dict.fromkeys(self.sizes, self.initial.reach))
        if self.terms.produces:
            block.implied = pyo.VarList(bounds=(_BELOW_ZERO, None))
            block.implied_value = pyo.Expression(pyo.Any)
            block.implied_by = pyo.ConstraintList()
        return super()._declare_decisions()

    def _declare_ceilings(self, ceilings: dict[str, float]) -> None:
        """Where a host ignores the block, a solver would also send an unbounded count to infinity."""
        for count in COUNTS:
            if self.terms.uses(count.needs):
                ceilings[count.name] = _MOST_COUNT * max(self.initial.plan[count.name], 10)
        self.block.ceiling = pyo.Param(list(ceilings), initialize=ceilings, mutable=True, within=pyo.Reals)

    def ceiling(self, decision: str) -> Term:
        return self.block.ceiling[decision]

    def imply(self, term: Term, quantity: str) -> Term:
        if is_number(term):
            return term
        block, size = self.block, self.initial.sizes[quantity]
        variable = block.implied.add()
        block.implied_value[variable.index()] = term / size
        block.implied_by.add(variable == block.implied_value[variable.index()])
        self.definitions.append(Definition(0, variable, block.implied_value[variable.index()]))
        return size * variable


class Full(Reduced):
    def _declare_decisions(self) -> dict[str, Decided]:
        block = self.block
        self._declare_ceilings({name: self.initial.reach * size for name, size in self.sizes.items()})
        self.name.is_inline = self.terms.is_linear  # The formulas are then short enough to read whole.
        decided = {}
        for name in self.sizes:
            variable = pyo.Var(bounds=(0, self.ceiling(name)))
            block.add_component(self._variable_for(name), variable)
            self.sized.append((variable, DECISIONS[name].quantity))
            decided[name] = Decided(variable, 1)
        self._of_the_run: list[str] = []
        return decided

    def _variable_for(self, decision: str) -> str:
        """The papers' own variable where the decision is one, as it is without a production run."""
        terms, quantity = self.terms, DECISIONS[decision].quantity
        if terms.active is not None:
            return f"{quantity}_when_open"
        serves_first = serving_order(terms.dispatch)[0] == "rented" and "rented" in self.sizes
        papers = {"shortage": "shortage_time"}
        papers |= (
            {"rented": "rented_time"} if serves_first else {} if "rented" in self.sizes else {"owned": "stock_time"}
        )
        return quantity if terms.produces else papers.get(decision, quantity)

    @property
    def time_scale(self) -> Term:
        return next(iter(self.sizes.values()))

    def second_duration(self, decision: Term, survival: Term) -> Term:
        return decision

    def imply(self, term: Term, quantity: str) -> Term:
        label = f"run_{len(self._of_the_run) + 1}"
        named = self.name(term, label, quantity)
        self._of_the_run += [label] * (named is not term)
        return named

    def _add_result(self, name: str, term: Term) -> Any:
        block = self.block
        if block.component(name) is not None:  # It is a decision.
            return block.component(name)
        if name not in PLAN_VARIABLES:
            return super()._add_result(name, term)
        can_vanish = is_zero(term) or self.terms.active is not None or name in ("rented_time", "shortage_time")
        block.add_component(name, variable := pyo.Var(bounds=(None if can_vanish else 0, None)))
        block.add_component(f"define_{name}", equation := pyo.Constraint(expr=variable == term))
        self._define(len(self.name), variable, term, equation, name if name == "order_quantity" else "cycle_time")
        return variable

    def _define(self, position: float, variable: Any, term: Term, equation: Any, size: str) -> None:
        self.definitions.append(Definition(position, variable, term))
        self.sized += [(variable, size), (equation, size)]

    def in_users_units(self, requirement: str) -> bool:
        return True

    def finish(self) -> None:
        """Make a variable of each integral that the costs or the constraints use, and of each long, repeated term."""
        block, shared = self.block, self.block.shared_terms
        roots = [block.net_cost, *(each.body for each in block.component_data_objects(pyo.Constraint))]
        allowed = {id(shared[key]): _MOST_REPEATED if isinstance(key, int) else -1 for key in self.name.sizes}
        chosen = repeated_terms(roots, allowed) | {id(shared[label]) for label in self._of_the_run}
        lifted = {
            key if isinstance(key, str) else f"{_UNLABELLED}{key}": (position, term, self.name.sizes[key])
            for position, (key, term) in enumerate(shared.items())
            if id(term) in chosen and term.expr.is_expression_type()
        }
        if lifted:
            block.implied = pyo.Var(list(lifted))
            block.implied_by = pyo.Constraint(list(lifted))
        for label, (position, named, size) in lifted.items():
            variable, term = block.implied[label], self.name(named.expr, f"{label}_formula")
            named.expr, block.implied_by[label] = variable, variable == term
            self._define(position + 0.5, variable, term, block.implied_by[label], size)
        self.definitions.sort(key=lambda definition: definition.position)


@contextmanager
def written_out(block: Any) -> Iterator[None]:
    """Within this, the terms that are variables only to keep a written model short are expressions again.

    Each has kinks that cancel in the whole, and in an equation of its own a solver can stall on one.
    """
    keys = [key for key in getattr(block, "implied", ()) if str(key).startswith(_UNLABELLED)]
    named = {
        key: block.shared_terms[int(key.removeprefix(_UNLABELLED))] for key in keys if block.implied_by[key].active
    }
    for key, term in named.items():
        term.expr = block.shared_terms[f"{key}_formula"]
        block.implied_by[key].deactivate()
    try:
        yield
    finally:
        for key, term in named.items():
            term.expr = block.implied[key]
            block.implied_by[key].activate()


def update_unlabelled(block: Any) -> None:
    """Give those variables their values."""
    value = Evaluator()
    for _, variable, term in block.definitions:
        if str(variable.index()).startswith(_UNLABELLED):
            variable.set_value(value(term))


def update_defined(block: Any, value: Evaluator | None = None) -> None:
    """Give the free variables that stand for terms the values that the present decisions imply."""
    value = value or Evaluator()
    for _, variable, term in block.definitions:
        if not variable.fixed:
            try:
                number = float(value(term))
            except (ArithmeticError, ValueError, TypeError):
                number = _WITHOUT_VALUE
            variable.set_value(number, skip_validation=True)
