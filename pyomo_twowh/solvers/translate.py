"""Pyomo expressions as CasADi expressions, or as numbers, visiting each shared term once."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import casadi
from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import expr, value

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    expr.SumExpression: lambda *terms: reduce(operator.add, terms) if terms else 0.0,
    expr.ProductExpression: operator.mul,
    expr.DivisionExpression: operator.truediv,
    expr.PowExpression: operator.pow,
    expr.NegationExpression: operator.neg,
}
_FUNCTIONS = {"abs": "fabs"} | {
    name: name
    for name in (
        *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
}


class _Walker(expr.StreamBasedExpressionVisitor):
    """Rebuilds expressions with the functions of `library`, from whatever `leaf` gives."""

    library: Any

    def __init__(self) -> None:
        super().__init__()
        # Keyed by identity. Each node is kept beside its result, so that its id cannot be reused.
        self._done: dict[int, tuple[Any, Any]] = {}
        self._operations: dict[type, Callable[..., Any] | None] = {}
        self.named: list[tuple[Any, Any]] = []

    def __call__(self, expression: Any) -> Any:
        return self.walk_expression(expression)

    def leaf(self, node: Any) -> Any:
        raise NotImplementedError

    def remember(self, node: Any, result: Any) -> Any:
        self._done[id(node)] = node, result
        return result

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, root, 0)

    def beforeChild(self, parent: Any, node: Any, position: int) -> tuple[bool, Any]:
        if type(node) in native_numeric_types:
            return False, float(node)
        if known := self._done.get(id(node)):
            return False, known[1]
        if node.is_expression_type() and self._operation(node):
            return True, None
        return False, self.remember(node, self.leaf(node))

    def exitNode(self, node: Any, arguments: list[Any]) -> Any:
        if node.is_named_expression_type():
            self.named.append((node, node.expr))
        operation: Any = self._operation(node)
        return self.remember(node, operation(*arguments))

    def _operation(self, node: Any) -> Callable[..., Any] | None:
        kind = type(node)
        if isinstance(node, expr.UnaryFunctionExpression):
            return getattr(self.library, _FUNCTIONS.get(node.getname(), ""), None)
        if kind not in self._operations:
            inherited = (_ARITHMETIC[base] for base in kind.__mro__ if base in _ARITHMETIC)
            self._operations[kind] = (lambda x: x) if node.is_named_expression_type() else next(inherited, None)
        return self._operations[kind]


class Evaluator(_Walker):
    """Like `pyomo.environ.value`, which walks a shared term again each time that it meets it."""

    library = math

    def leaf(self, node: Any) -> float:
        return float(value(node))


class Translator(_Walker):
    """Free variables and mutable data become symbols, which `variables` and `parameters` pair with them."""

    library = casadi

    def __init__(self) -> None:
        super().__init__()
        self.variables: list[tuple[Any, casadi.SX]] = []
        self.parameters: list[tuple[Any, casadi.SX]] = []

    def symbol_for(self, node: Any) -> casadi.SX:
        """Stand a new symbol in for a node, whatever lies below it."""
        return self.remember(node, casadi.SX.sym("x"))

    def leaf(self, node: Any) -> Any:
        if node.is_constant():
            return float(value(node))
        if node.is_expression_type() and not node.is_fixed():
            raise IncompatibleModelError(
                f"{node.getname()} ({type(node).__name__}) is not supported. The model must be smooth: "
                f"use arithmetic and {', '.join(_FUNCTIONS)}."
            )
        symbol = casadi.SX.sym("x")
        (self.parameters if node.is_fixed() else self.variables).append((node, symbol))
        return symbol


def column(entries: list[Any]) -> casadi.SX:
    return casadi.vertcat(casadi.SX(0, 1), *entries)
