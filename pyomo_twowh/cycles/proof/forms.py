"""Expressions in a normal form, in which like terms and common factors cancel.

A global solver bounds each operation on its own, so it cannot see that c·D·T/T is a constant, or that (t + |t|)/2 is
never negative. Cancelling such things first makes its bounds tighter by orders of magnitude.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from math import inf, prod
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from . import intervals
from .intervals import Interval

Monomial: TypeAlias = frozenset[tuple["Atom", int]]  # each factor with its whole power

_ONE: Monomial = frozenset()
_ROUNDING = 1e-14  # Two coefficients that cancel to this share were meant to be equal.
_serials = count()
_atoms: "WeakValueDictionary[tuple[Any, ...], Atom]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Atom:
    """What is not multiplied out: a `variable`, a `sum`, a `positive` part, a `power` or a function by its name."""

    kind: str
    argument: "Form | None"
    range: Interval
    exponent: float = 1.0
    serial: int = field(default_factory=lambda: next(_serials))

    def __hash__(self) -> int:
        return self.serial

    @cached_property
    def variables(self) -> frozenset["Atom"]:
        return frozenset([self]) if self.argument is None or self.kind == "variable" else self.argument.variables

    def at(self, known: dict["Atom", Any]) -> Any:
        if self not in known and self.argument is not None:
            inner = self.argument.at(known)
            if self.kind == "positive":
                known[self] = inner * (inner > 0)
            elif self.kind in ("variable", "sum", "power"):
                known[self] = inner**self.exponent
            else:
                known[self] = getattr(np, self.kind)(inner)
        return known[self]


class Form:
    """A sum of monomials, each with its coefficient."""

    def __init__(self, terms: dict[Monomial, float]) -> None:
        self.terms = terms

    @staticmethod
    def of(value: "Form | Atom | float") -> "Form":
        if isinstance(value, Atom):
            return Form({frozenset([(value, 1)]): 1.0})
        return value if isinstance(value, Form) else Form({_ONE: float(value)} if value else {})

    @property
    def constant(self) -> float | None:
        """The form's value, if it is a number."""
        return self.terms.get(_ONE, 0.0) if self.terms.keys() <= {_ONE} else None

    @cached_property
    def variables(self) -> frozenset[Atom]:
        return frozenset().union(*(atom.variables for monomial in self.terms for atom, _ in monomial))

    @cached_property
    def range(self) -> Interval:
        return intervals.total(
            intervals.product([(coefficient, coefficient), *(intervals.power(a.range, k) for a, k in monomial)])
            for monomial, coefficient in self.terms.items()
        )

    def at(self, known: dict[Atom, Any]) -> Any:
        """The form's value, from those of the variables as NumPy arrays or CasADi terms.

        Those of the other atoms are added to `known`.
        """
        return sum(
            prod((atom.at(known) ** power for atom, power in monomial), start=coefficient)
            for monomial, coefficient in self.terms.items()
        )

    def __add__(self, other: "Form | float") -> "Form":
        return total([self, Form.of(other)])

    def __sub__(self, other: "Form | float") -> "Form":
        return self + -1 * other

    def __rsub__(self, other: float) -> "Form":
        return -1 * self + other

    def __neg__(self) -> "Form":
        return -1 * self

    def __mul__(self, other: "Form | float") -> "Form":
        other = Form.of(other)
        for number, form in ((self.constant, other), (other.constant, self)):
            if number is not None:
                return Form({monomial: number * each for monomial, each in form.terms.items()} if number else {})
        (first, left), (second, right) = self.factored, other.factored
        return _term(first * second, [*left, *right])

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Form | float") -> "Form":
        return self * Form.of(other) ** -1

    def __rtruediv__(self, other: float) -> "Form":
        return other * self**-1

    def __pow__(self, exponent: "Form | float") -> "Form":
        power = Form.of(exponent).constant
        if power is None:
            return (self.apply("log") * exponent).apply("exp")
        if self.constant is not None:
            return Form.of((self.constant if power.is_integer() else max(self.constant, 0.0)) ** power)
        if not power.is_integer():
            return Form.of(_atom("power", self, power))
        coefficient, monomial = self.factored
        return _term(coefficient**power, [(atom, k * int(power)) for atom, k in monomial])

    def __abs__(self) -> "Form":
        return 2 * self.positive_part() - self

    def positive_part(self) -> "Form":
        """max(self, 0)"""
        form = self._shortened()
        if form.range[0] >= 0 or form.range[1] <= 0:
            return self if form.range[0] >= 0 else Form({})
        common, rest = form.split(only_positive=True)
        return _term(1, common) * Form.of(_atom("positive", rest))

    def ratio_to(self, other: "Form") -> float | None:
        """The number that `other` must be multiplied by to give this form, if there is one."""
        if not self.terms or self.terms.keys() != other.terms.keys():
            return None
        first, *ratios = (coefficient / other.terms[monomial] for monomial, coefficient in self.terms.items())
        return first if all(abs(ratio / first - 1) <= _ROUNDING for ratio in ratios) else None

    def apply(self, function: str) -> "Form":
        if self.constant is not None:
            with np.errstate(all="ignore"):
                return Form.of(getattr(np, function)(self.constant))
        return Form.of(_atom(function, self._shortened()))

    def split(self, *, only_positive: bool = False) -> tuple[Monomial, "Form"]:
        """The factors that all terms share, and what is left."""
        first, *others = (dict(monomial) for monomial in self.terms)
        common = {}
        for atom, power in first.items():
            powers = [power, *(other.get(atom, 0) for other in others)]
            if min(powers) * max(powers) > 0 and (atom.range[0] >= 0 or not only_positive):
                common[atom] = min(powers, key=abs)
        inverse = [(atom, -power) for atom, power in common.items()]
        rest = total(_term(each, [*monomial, *inverse]) for monomial, each in self.terms.items()) if common else self
        return frozenset(common.items()), rest

    @cached_property
    def factored(self) -> tuple[float, Monomial]:
        """The form as one coefficient and one monomial."""
        form = self._shortened()
        if len(form.terms) <= 1:
            return next(((each, monomial) for monomial, each in form.terms.items()), (0.0, _ONE))
        common, rest = form.split()
        if common:
            coefficient, monomial = rest.factored
            return coefficient, _monomial([*common, *monomial])
        size = max(map(abs, form.terms.values()))
        return size, frozenset([(_atom("sum", form * (1 / size)), 1)])

    def _shortened(self) -> "Form":
        """The form with max(t, 0) written as t + max(−t, 0) wherever t then cancels."""
        for monomial, coefficient in self.terms.items():
            inner = _lone(monomial, "positive")
            if inner is not None and len(inner.terms.keys() & self.terms.keys()) > 0:
                turned = inner + Form.of(_atom("positive", -inner)) - Form({monomial: 1.0})
                shorter = self + coefficient * turned
                if len(shorter.terms) < len(self.terms):
                    return shorter._shortened()
        return self


def variable(lower: float, upper: float, definition: Form | None = None) -> Atom:
    """A new variable, which may stand for an expression in others."""
    return Atom("variable", definition, (lower, upper))


def total(forms: Iterable[Form]) -> Form:
    terms: dict[Monomial, float] = {}
    for form in forms:
        for monomial, coefficient in form.terms.items():
            terms[monomial] = terms.get(monomial, 0.0) + coefficient
            if abs(terms[monomial]) <= _ROUNDING * abs(coefficient) < inf:
                del terms[monomial]
    return Form(terms)


def _monomial(factors: Iterable[tuple[Atom, int]]) -> Monomial:
    powers: dict[Atom, int] = {}
    for atom, power in factors:
        powers[atom] = powers.get(atom, 0) + power
    return frozenset((atom, power) for atom, power in powers.items() if power)


def _term(coefficient: float, factors: Iterable[tuple[Atom, int]]) -> Form:
    """A sum that is left without other factors is opened again."""
    monomial = _monomial(factors)
    return coefficient * (_lone(monomial, "sum") or Form({monomial: 1.0}))


def _lone(monomial: Monomial, kind: str) -> Form | None:
    """The argument of the monomial's one atom, if that is all of it and of this kind."""
    return next((a.argument for a, power in monomial if len(monomial) == power == 1 and a.kind == kind), None)


def _atom(kind: str, argument: Form, exponent: float = 1.0) -> Atom:
    """Equal atoms are one object, so that they cancel."""
    key = kind, exponent, frozenset(argument.terms.items())
    atom = _atoms.get(key)
    if atom is None:
        _atoms[key] = atom = Atom(kind, argument, intervals.image(kind, argument.range, exponent), exponent)
    return atom
