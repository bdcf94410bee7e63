"""From Pyomo's expressions to normal forms."""

import operator
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pyomo.core import expr, value

from ...solvers.walking import FUNCTIONS, Walker
from .forms import Form
from .quotients import quotient

_NEGLIGIBLE = 1e-50  # The model adds smaller numbers to a kink or a divisor, only for the sake of its derivatives.


def _divide(numerator: Form, denominator: Form) -> Form:
    """A quotient. In a box that holds no stock, `jit` and incremental breaks divide by exactly nothing."""
    return numerator / _NEGLIGIBLE if denominator.constant == 0 else quotient(numerator, denominator)


class Simplifier(Walker):
    """Each free variable must be substituted first. The given forms are taken to be at most zero.

    `restated` has, by the id of a term, an equal one that is easier to bound.
    """

    operations: ClassVar = {
        expr.SumExpression: operator.add,
        expr.ProductExpression: operator.mul,
        expr.DivisionExpression: _divide,
        expr.PowExpression: operator.pow,
        expr.NegationExpression: operator.neg,
        **{name: partial(Form.apply, function=getattr(np, name).__name__) for name in FUNCTIONS},
        "log10": lambda form: form.apply("log") / np.log(10),
        "sqrt": lambda form: form**0.5,
        "abs": abs,
    }

    def __init__(self, at_most_zero: Sequence[Form], restated: Mapping[int, Any] | None = None) -> None:
        super().__init__()
        self._at_most_zero = at_most_zero
        self._restated = restated or {}
        self.kinks: list[Form] = []  # each argument of `abs` that may have either sign, the innermost first

    def beforeChild(self, parent: Any, node: Any, position: int) -> tuple[bool, Any]:
        if id(node) in self._restated and id(node) not in self._done:
            self.substitute(node, self(self._restated[id(node)]))
        return super().beforeChild(parent, node, position)

    def exitNode(self, node: Any, arguments: list[Form]) -> Form:
        if isinstance(node, expr.AbsExpression):
            result = self._absolute(*arguments)
            self.substitute(node, result)
            return result
        return super().exitNode(node, arguments)

    def _absolute(self, form: Form) -> Form:
        plain = abs(form)
        if not len(plain.terms.keys() - form.terms.keys()):  # Its range has settled its sign.
            return plain
        for negative in self._at_most_zero:
            if ratio := form.ratio_to(negative):
                return -form if ratio > 0 else form
        self.kinks.append(form)
        return plain

    def number(self, number: float) -> Form:
        return Form.of(number if abs(number) > _NEGLIGIBLE else 0)

    def leaf(self, node: Any) -> Form:
        if not node.is_fixed():
            raise NotImplementedError(f"The proof cannot bound {node}.")
        return self.number(value(node))
