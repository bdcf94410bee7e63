"""From Pyomo's expressions to normal forms."""

import operator
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pyomo.core import expr, value

from ..solvers.translate import FUNCTIONS, Walker
from .forms import Form
from .quotients import quotient

_NEGLIGIBLE = 1e-50  # The model adds smaller numbers to a kink or a divisor, only for the sake of its derivatives.


def _divide(numerator: Form, denominator: Form) -> Form:
    """In a box that holds no stock, `jit` and incremental breaks divide by exactly nothing."""
    return numerator / _NEGLIGIBLE if denominator.constant == 0 else quotient(numerator, denominator)


class Simplifier(Walker):
    """Each free variable must be substituted first."""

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

    def number(self, number: float) -> Form:
        return Form.of(number if abs(number) > _NEGLIGIBLE else 0)

    def leaf(self, node: Any) -> Form:
        if not node.is_fixed():
            raise NotImplementedError(f"The proof cannot bound {node}.")
        return self.number(value(node))
