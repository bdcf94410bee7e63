"""Shared terms, and how a block prints.

A block repeats its terms thousands of times over. Each is therefore a named `Expression`, which writers and solvers
handle once. Pyomo would still print it in full wherever it is used, which runs to megabytes.
"""

from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core.base.expression import ExpressionData, IndexedExpression
from pyomo.core.expr.visitor import _ToStringVisitor

from ...algebra import Term, is_number


class _SharedTerms(IndexedExpression):
    def _pprint(self) -> Any:
        """Only their number. `shared_terms[key].pprint()` shows one."""
        attributes, _, header, row = super()._pprint()
        return attributes, [], header, row


class Namer:
    """Keeps terms in a block's `shared_terms`: under a label if people will meet them, and otherwise by number."""

    def __init__(self, block: Any) -> None:
        self._terms = block.shared_terms = _SharedTerms(AnyIndex)

    def __call__(self, term: Term, label: str = "") -> Term:
        if is_number(term) or not term.is_expression_type() or (term.is_named_expression_type() and not label):
            return term
        key = label if label and label not in self._terms else len(self._terms)
        self._terms[key] = term
        return self._terms[key]


def _by_name(visitor: Any, node: Any, expanded: Any = _ToStringVisitor.visiting_potential_leaf) -> Any:
    """For `str` and `pprint`, an expression of one of our blocks is a leaf. Writers and other models are unaffected."""
    if type(visitor) is _ToStringVisitor and visitor.smap is None and isinstance(node, ExpressionData):
        block = node.parent_block()
        if block is not None and isinstance(block.component("shared_terms"), _SharedTerms):
            return True, node.name
    return expanded(visitor, node)


# Pyomo's own hook for this takes a class, but a subclass of its expressions is unknown to FBBT and to SCIP's interface.
_ToStringVisitor.visiting_potential_leaf = _by_name
