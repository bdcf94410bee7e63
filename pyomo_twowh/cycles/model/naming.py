"""Shared terms, and how a block prints.

A block repeats its terms thousands of times over. Each is therefore a named `Expression`, which writers and solvers
handle once. Pyomo would still print it in full wherever it is used, which runs to megabytes.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from math import inf
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Suffix
from pyomo.core.base.expression import ExpressionData, IndexedExpression
from pyomo.core.expr import visitor as visitors

from ...algebra import Term, is_number


class _Unlisted:
    def _pprint(self) -> Any:
        """Print only the number of entries. `shared_terms[key].pprint()` shows one."""
        attributes, _, header, row = super()._pprint()  # type: ignore[misc]
        return attributes, [], header, row


class ScalingSuffix(_Unlisted, Suffix):
    pass


class SharedTerms(_Unlisted, IndexedExpression):
    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        _print_by_name()  # This is reached by unpickling too.
        return super().__new__(cls, *arguments, **keywords)


class Namer:
    """Keeps terms in a block's `shared_terms`: under a label if people will meet them, and otherwise by number."""

    def __init__(self, block: Any) -> None:
        self._terms = block.shared_terms = SharedTerms(AnyIndex)
        self.sizes: dict[Any, str] = {}
        self.is_inline = False  # whether a term is handed back as it is, so that it prints in full

    def __len__(self) -> int:
        return len(self._terms)

    def __call__(self, term: Term, label: str = "", size: str = "") -> Term:
        """A term may become a variable if its `size` is given, as the name of a quantity. It must feed no `abs`."""
        if is_number(term) or not term.is_expression_type() or (term.is_named_expression_type() and not label):
            return term
        key = label if label and label not in self._terms else len(self._terms)
        self._terms[key] = term
        if size:
            self.sizes[key] = size
        return term if self.is_inline else self._terms[key]


def repeated_terms(expressions: Sequence[Term], candidates: Mapping[int, float]) -> set[int]:
    """The ids of the `candidates` whose copies would add more nodes to the written expressions than each is allowed.

    One that is chosen counts as written once.
    """
    nodes: dict[int, int] = {}
    order: list[Any] = []

    def count(node: Any) -> int:
        if not (hasattr(node, "is_expression_type") and node.is_expression_type()):
            return 1
        if id(node) not in nodes:
            nodes[id(node)] = 1 + sum(map(count, node.args))
            order.append(node)
        return 1 if candidates.get(id(node), inf) < 0 else nodes[id(node)]

    for expression in expressions:
        count(expression)
    copies, chosen = Counter(map(id, expressions)), set()
    for node in reversed(order):
        if (copies[id(node)] - 1) * nodes[id(node)] > candidates.get(id(node), inf):
            chosen.add(id(node))
            copies[id(node)] = 1
        for argument in node.args:
            copies[id(argument)] += copies[id(node)]
    return chosen


@cache
def _print_by_name() -> None:
    """From the first block on, `str` and `pprint` take an expression of one of our blocks for a leaf.

    Writers and other models are unaffected. Pyomo's own hook for this takes a class, but a subclass of its expressions
    is unknown to FBBT, to the LaTeX printer and to SCIP's interface. Without this private class, printing is only long.
    """
    printer: Any = getattr(visitors, "_ToStringVisitor", None)
    expanded = getattr(printer, "visiting_potential_leaf", None)
    if expanded is None:
        return

    def by_name(visitor: Any, node: Any) -> Any:
        if type(visitor) is printer and getattr(visitor, "smap", None) is None and isinstance(node, ExpressionData):
            block = node.parent_block()
            if block is not None and isinstance(block.component("shared_terms"), SharedTerms):
                is_alias = isinstance(node.parent_component(), SharedTerms) and not node.expr.is_expression_type()
                return True, node.expr.name if is_alias else node.name
        return expanded(visitor, node)

    printer.visiting_potential_leaf = by_name
