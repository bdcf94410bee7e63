"""Pyomo expressions as CasADi expressions, or as numbers, visiting each shared term once."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, ClassVar

import casadi
from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import expr, value

_Operation = Callable[..., Any]

_BINARY = {
    expr.SumExpression: ("add", "ADD"),
    expr.ProductExpression: ("mul", "MUL"),
    expr.DivisionExpression: ("truediv", "DIV"),
    expr.PowExpression: ("pow", "POW"),
}
FUNCTIONS = (
    *("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)


class Walker(expr.StreamBasedExpressionVisitor):
    """Rebuilds expressions with `operations`, which are keyed by node class or by function name."""

    operations: ClassVar[dict[Any, _Operation]]

    def __init__(self) -> None:
        super().__init__()
        self._done: dict[int, Any] = {}  # by the id of each node
        self._alive: list[Any] = []  # so that no id is used twice
        self._by_class: dict[type, _Operation | None] = {}
        self.named: list[tuple[Any, Any]] = []

    def __call__(self, expression: Any) -> Any:
        self._alive.append(expression)
        return self.walk_expression(expression)

    def substitute(self, component: Any, replacement: Any) -> None:
        """Stand something in for a component, whatever lies below it."""
        self._done[id(component)] = replacement

    def number(self, number: float) -> Any:
        raise NotImplementedError

    def leaf(self, node: Any) -> Any:
        raise NotImplementedError

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, root, 0)

    def beforeChild(self, parent: Any, node: Any, position: int) -> tuple[bool, Any]:
        if type(node) in native_numeric_types:
            return False, self.number(node)
        if (known := self._done.get(id(node))) is not None:
            return False, known
        if self._operation(node):
            return True, None
        self._done[id(node)] = result = self.leaf(node)
        return False, result

    def exitNode(self, node: Any, arguments: list[Any]) -> Any:
        operation: Any = self._operation(node)
        if operation is _itself:
            self.named.append((node, node.expr))
        if isinstance(node, expr.SumExpression):
            result = reduce(operation, arguments or [self.number(0)])
        else:
            result = operation(*arguments)
        self._done[id(node)] = result
        return result

    def _operation(self, node: Any) -> _Operation | None:
        kind = type(node)
        if kind in self._by_class:
            return self._by_class[kind]
        if isinstance(node, expr.UnaryFunctionExpression):
            return self.operations.get(node.getname())
        inherited = (self.operations[base] for base in kind.__mro__ if base in self.operations)
        self._by_class[kind] = _itself if node.is_named_expression_type() else next(inherited, None)
        return self._by_class[kind]


def _itself(term: Any) -> Any:
    return term


class Evaluator(Walker):
    """Like `pyomo.environ.value`, which walks a shared term again each time that it meets it."""

    operations: ClassVar = {
        **{kind: getattr(operator, name) for kind, (name, _) in _BINARY.items()},
        **{name: getattr(math, name) for name in (*FUNCTIONS, "log10")},
        expr.NegationExpression: operator.neg,
        "abs": abs,
    }

    def number(self, number: float) -> float:
        return float(number)

    def leaf(self, node: Any) -> float:
        return float(value(node))


def _unary(code: str) -> _Operation:
    return partial(casadi.SX.unary, getattr(casadi, f"OP_{code}"))


class Translator(Walker):
    """Free variables and mutable data become symbols, which `variables` and `parameters` pair with them.

    With `frozen`, mutable data become their present numbers instead.
    """

    # CasADi's overloaded operators take seven times as long as `binary` and `unary`.
    operations: ClassVar = {
        **{kind: partial(casadi.SX.binary, getattr(casadi, f"OP_{code}")) for kind, (_, code) in _BINARY.items()},
        **{name: _unary(name.upper()) for name in FUNCTIONS},
        expr.NegationExpression: _unary("NEG"),
        "abs": _unary("FABS"),
        "log10": casadi.log10,
    }

    def __init__(self, *, frozen: bool = False) -> None:
        super().__init__()
        self._frozen = frozen
        self.variables: list[tuple[Any, casadi.SX]] = []
        self.parameters: list[tuple[Any, casadi.SX]] = []
        self._constants: dict[float, casadi.SX] = {}

    def symbol_for(self, component: Any) -> casadi.SX:
        """Stand a new symbol in for a component, whatever lies below it."""
        self.substitute(component, symbol := casadi.SX.sym("x"))
        return symbol

    def number(self, number: float) -> casadi.SX:
        if number not in self._constants:
            self._constants[number] = casadi.SX(float(number))
        return self._constants[number]

    def leaf(self, node: Any) -> casadi.SX:
        if node.is_constant() or (self._frozen and node.is_fixed()):
            return self.number(value(node))
        if node.is_expression_type() and not node.is_fixed():
            raise IncompatibleModelError(
                f"{node.getname()} ({type(node).__name__}) is not supported. The model must be smooth: "
                f"use arithmetic, abs, log10, {', '.join(FUNCTIONS)}."
            )
        symbol = casadi.SX.sym("x")
        (self.parameters if node.is_fixed() else self.variables).append((node, symbol))
        return symbol


def column(entries: list[Any]) -> casadi.SX:
    return casadi.vertcat(casadi.SX(0, 1), *entries)
