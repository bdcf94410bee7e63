"""Walking Pyomo expressions so that each shared term is visited once."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr, value

Operation = Callable[..., Any]

BINARY = {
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

    operations: ClassVar[dict[Any, Operation]]

    def __init__(self) -> None:
        super().__init__()
        self._done: dict[int, Any] = {}  # by the id of each node
        self._alive: list[Any] = []  # so that no id is used twice
        self._by_class: dict[type, Operation | None] = {}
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

    def _operation(self, node: Any) -> Operation | None:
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
        **{kind: getattr(operator, name) for kind, (name, _) in BINARY.items()},
        **{name: getattr(math, name) for name in (*FUNCTIONS, "log10")},
        expr.NegationExpression: operator.neg,
        "abs": abs,
    }

    def number(self, number: float) -> float:
        return float(number)

    def leaf(self, node: Any) -> float:
        if (number := value(node, exception=False)) is None:  # Pyomo would also log an error.
            raise ValueError(f"{node} has no value.")
        return float(number)
