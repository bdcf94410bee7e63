"""An item's links, extra costs and constraints, as terms of a block."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression

from ...algebra import Term, is_number, reached_terms, total
from ...errors import InputError
from ...formulas.checks import PlacedFormula
from ...formulas.dependencies import Rules
from ...formulas.parsing import Formula, Functions, Values
from ...parameters import bounds
from .stated_curves import TERMS


class Condition(NamedTuple):
    """A constraint that compares its `gap` with zero. Unlike a `Requirement`, it may have decisions on both sides."""

    name: str
    gap: Term
    sense: str


class Statements:
    """A minimum often lies on the kink of a `min` or `max`, where no smooth solver can find it.

    So each of those gets a binary `side` that picks its argument, and a condition that the pick is the true one.
    """

    def __init__(self, block: Any) -> None:
        self._block = block
        self.conditions: list[Condition] = []
        self._functions: Functions = {**TERMS, "max": partial(self._pick, "max"), "min": partial(self._pick, "min")}

    def links(self, values: Values, rules: Rules) -> dict[str, Term]:
        """The term for each rule's parameter, which is kept within that parameter's range."""
        known = dict(values)
        for name, rule in rules:
            known[name] = term = rule(known, self._functions)
            if isinstance(rule, Formula) and rule.tree.operands and has_variable(term):
                least, most = bounds(name)
                self.conditions.append(Condition(f"least_{name}", term - least, ">="))
                self.conditions += [Condition(f"most_{name}", term - most, "<=")] * (most < inf)
        return {name: known[name] for name, _ in rules}

    def extra_costs(self, formulas: Mapping[str, str], values: Values) -> dict[str, Term]:
        return {name: self._term(PlacedFormula("extra_costs", name, text), values) for name, text in formulas.items()}

    def constrain(self, formulas: Mapping[str, str], values: Values) -> None:
        for place in (PlacedFormula("constraints", name, text) for name, text in formulas.items()):
            self.conditions.append(Condition(place.name, self._term(place, values), place.formula.sense))

    def _term(self, place: PlacedFormula, values: Values) -> Term:
        try:
            return place.formula(values, self._functions)
        except (ArithmeticError, ValueError):
            zero = [name for name in place.formula.names if is_number(values[name]) and not values[name]]
            cause = f", as {' and '.join(zero)} is always 0 for this item" if zero else ""
            raise InputError(f"{place.label} = {place.text!r} has no value{cause}: correct it.") from None

    def _pick(self, extreme: str, first: Term, second: Term) -> Term:
        if not has_variable(rise := second - first):
            return TERMS[extreme](first, second)
        if self._block.component("side") is None:
            self._block.side = pyo.VarList(within=pyo.Binary, starting_index=0)
        side = self._block.side.add()
        side.value = 0
        self.conditions.append(
            Condition(f"side_{side.index()}", (2 * side - 1) * rise, ">=" if extreme == "max" else "<=")
        )
        return first + side * rise


def has_variable(term: Term) -> bool:
    return any(node.is_variable_type() for node in reached_terms([term]).values())


def magnitude(term: Term) -> Term:
    """What a term would be if nothing in its formula cancelled. A tolerance is a share of this."""
    if isinstance(term, SumExpression | NegationExpression):
        return total(map(magnitude, term.args))
    if isinstance(term, ProductExpression):
        return magnitude(term.arg(0)) * magnitude(term.arg(1))
    return magnitude(term.arg(0)) / abs(term.arg(1)) if isinstance(term, DivisionExpression) else abs(term)
