"""Arithmetic as text. It is parsed into a tree and never executed."""

import math
import operator
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, NoReturn

import numpy as np

MAX_LENGTH, MAX_DEPTH = 1000, 100  # far beyond any paper's formula, and well within Python's stack

Values = Mapping[str, Any]
Functions = Mapping[str, Callable[..., Any]]  # `**` and the named functions, for one kind of number

UNARY = ("exp", "log", "sqrt", "sin", "cos")
FLOATS: Functions = {name: getattr(math, name) for name in UNARY} | {"**": math.pow, "min": min, "max": max}
ARRAYS: Functions = {name: getattr(np, name) for name in UNARY} | {
    "**": np.float_power,
    "min": np.minimum,
    "max": np.maximum,
}
FUNCTION_NAMES = (*UNARY, "min", "max")
_ARITHMETIC: Functions = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<name>[^\W\d]\w*)|\*\*|[<>=!]=|\S)")
_AS_TYPED = {"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_SHOWN = 30  # characters on each side of a fault


class FormulaError(ValueError):
    def __init__(self, reason: str, text: str, position: int) -> None:
        before, after = text[max(position - _SHOWN, 0) : position], text[position : position + _SHOWN]
        super().__init__(f"at character {position + 1} of {f'{before}▸{after}'!r}: {reason}")


class Node(NamedTuple):
    """A number, a name or an operation."""

    symbol: float | str
    position: int
    operands: tuple["Node", ...] = ()
    depth: int = 1

    def __call__(self, values: Values, functions: Functions) -> Any:
        symbol, operands = self.symbol, self.operands
        if not isinstance(symbol, str):
            return symbol
        if not operands:
            return values[symbol]
        return (_ARITHMETIC.get(symbol) or functions[symbol])(*[each(values, functions) for each in operands])

    def addends(self) -> Iterator["Node"]:
        if self.symbol in ("+", "-", "negative"):
            for operand in self.operands:
                yield from operand.addends()
        else:
            yield self

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    @property
    def names(self) -> dict[str, int]:
        """Each with the position at which it is first used."""
        leaves = [node for node in self.walk() if isinstance(node.symbol, str) and not node.operands]
        return {str(node.symbol): node.position for node in reversed(leaves)}


@dataclass(frozen=True)
class Formula:
    """A parsed formula.

    For a comparison, the `tree` is the left side less the right, and the `sense` is `<=` or `>=`.
    """

    text: str
    tree: Node = field(compare=False, repr=False)
    sense: str = ""

    def __call__(self, values: Values, functions: Functions = FLOATS) -> Any:
        return self.tree(values, functions)

    @cached_property
    def names(self) -> dict[str, int]:
        return self.tree.names

    def excess(self, values: Values, functions: Functions = FLOATS) -> Any:
        """The amount by how much a comparison is broken, as a share of its terms. It is negative if there is room."""
        size = sum(abs(term(values, functions)) for term in self.tree.addends())
        return (1 if self.sense == "<=" else -1) * self(values, functions) / (size + sys.float_info.min)

    @cached_property
    def has_kinks(self) -> bool:
        return any(node.symbol in ("min", "max") for node in self.tree.walk())

    def is_rough_in(self, variable: str) -> bool:
        """Whether it has a root, a logarithm or a fractional power of the variable, whose slope may be infinite."""

        def is_rough(node: Node) -> bool:
            if node.symbol != "**":
                return node.symbol in ("sqrt", "log")
            power = node.operands[1].symbol
            return isinstance(power, str) or not power.is_integer()

        return any(is_rough(node) and variable in node.operands[0].names for node in self.tree.walk() if node.operands)


@lru_cache(maxsize=1024)
def parse(text: str, *, compares: bool = False) -> Formula:
    """Raises a `FormulaError` that shows the place."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"it is longer than {MAX_LENGTH:,} characters, which is the limit", text, MAX_LENGTH)
    parser = _Parser(text)
    tree, sense = parser.sum(), ""
    if compares:
        sense, position = parser.expect("<=", ">=")
        tree = Node("-", position, (tree, parser.sum()))
    parser.expect("")
    return Formula(text, tree, sense)


class _Token(NamedTuple):
    kind: str | None
    text: str
    position: int


class _Parser:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self._text, self._nesting = text, 0
        self._ahead = [_Token(None, "", len(text))]  # in reverse
        for match in reversed(list(_TOKEN.finditer(text.rstrip()))):
            token = match[0].lstrip()
            self._ahead.append(_Token(match.lastgroup, _AS_TYPED.get(token, token), match.end() - len(token)))

    def sum(self) -> Node:
        return self._chain(self._product, "+", "-")

    def _product(self) -> Node:
        return self._chain(self._signed, "*", "/")

    def _chain(self, operand: Callable[[], Node], *symbols: str) -> Node:
        node = operand()
        while token := self._take(*symbols):
            node = self._operation(token.text, token.position, node, operand())
        return node

    def _signed(self) -> Node:
        """A power binds more tightly than a sign on its left, and groups from the right."""
        self._nesting += 1
        self._check_depth(self._nesting, self._ahead[-1].position)
        if sign := self._take("+", "-"):
            node = self._signed()
            node = node if sign.text == "+" else self._operation("negative", sign.position, node)
        else:
            node = self._atom()
            if power := self._take("**"):
                node = self._operation("**", power.position, node, self._signed())
        self._nesting -= 1
        return node

    def _atom(self) -> Node:
        kind, text, position = self._ahead.pop()
        if kind == "number":
            return self._number(lambda: float(text), position)
        if text == "(":
            node = self.sum()
            self.expect(")")
            return node
        if kind != "name":
            self._fail("a number, a name or ( must come here", position)
        if text in FUNCTION_NAMES:
            return self._call(text, position)
        if self._take("("):
            self._fail(f"{text} is not a function: use {', '.join(FUNCTION_NAMES)}, or * to multiply", position)
        return Node(text, position)

    def _call(self, function: str, position: int) -> Node:
        self.expect("(")
        node = self.sum()
        if function in UNARY:
            self.expect(")")
            return self._operation(function, position, node)
        separator, _ = self.expect(",")
        while separator == ",":
            node = self._operation(function, position, node, self.sum())
            separator, _ = self.expect(",", ")")
        return node

    def _operation(self, symbol: str, position: int, *operands: Node) -> Node:
        node = Node(symbol, position, operands, 1 + max(each.depth for each in operands))
        self._check_depth(node.depth, position)
        if symbol == "/" and operands[1].symbol == 0:
            self._fail("this divides by zero", position)
        if all(isinstance(each.symbol, float) for each in operands):
            return self._number(lambda: node({}, FLOATS), position)
        return node

    def _number(self, compute: Callable[[], float], position: int) -> Node:
        try:
            number = compute()
        except (ArithmeticError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            self._fail("this has no finite value", position)
        return Node(number, position)

    def _take(self, *texts: str) -> _Token | None:
        return self._ahead.pop() if self._ahead[-1].text in texts else None

    def expect(self, *texts: str) -> tuple[str, int]:
        if token := self._take(*texts):
            return token.text, token.position
        kind, text, position = self._ahead[-1]
        if (kind or text == "(") and texts != ("(",):
            reason = "an operator is missing: write * to multiply"
        elif texts == ("",) and text in ("<=", ">="):
            reason = f"{text} cannot stand here: only a constraint compares, and each does so once"
        elif texts == ("",):
            reason = f"{text} cannot stand here: the operators are + - * / and **"
        else:
            reason = f"{' or '.join(texts)} must come here"
        raise FormulaError(reason, self._text, position)

    def _check_depth(self, depth: int, position: int) -> None:
        if depth > MAX_DEPTH:
            self._fail(f"it is nested more than {MAX_DEPTH} deep, which is the limit", position)

    def _fail(self, reason: str, position: int) -> NoReturn:
        raise FormulaError(reason, self._text, position)
