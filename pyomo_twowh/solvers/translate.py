"""Pyomo expressions as CasADi expressions."""

from functools import partial
from typing import Any, ClassVar

import casadi
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import expr, value

from .walking import BINARY, FUNCTIONS, Operation, Walker


def _unary(code: str) -> Operation:
    return partial(casadi.SX.unary, getattr(casadi, f"OP_{code}"))


class Translator(Walker):
    """Free variables and mutable data become symbols, which `variables` and `parameters` pair with them.

    With `frozen`, mutable data become their present numbers instead.
    """

    # CasADi's overloaded operators take seven times as long as `binary` and `unary`.
    operations: ClassVar = {
        **{kind: partial(casadi.SX.binary, getattr(casadi, f"OP_{code}")) for kind, (_, code) in BINARY.items()},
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
