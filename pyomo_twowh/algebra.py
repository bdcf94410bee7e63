"""Arithmetic on numbers and Pyomo expressions alike, which leaves out the terms that are plainly zero."""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import mul
from typing import Any, TypeAlias

from pyomo.core.expr import SumExpression

Term: TypeAlias = Any  # a number or a Pyomo expression

# A fresh time of 0 puts a kink exactly on the bound of a duration. This gives it the slope of the side that counts.
_JUST_OFF = 1e-300
_NEGLIGIBLE = 1e-60  # a divisor whose powers in a Hessian are still floats


def share(part: Term, whole: Term) -> Term:
    """part/whole, but 0 where both are."""
    return 0.0 if is_zero(part) else part / (whole + _NEGLIGIBLE)


def is_number(term: Term) -> bool:
    return isinstance(term, int | float)


def is_zero(term: Term) -> bool:
    return is_number(term) and term == 0


def times(*factors: Term) -> Term:
    return 0.0 if any(map(is_zero, factors)) else reduce(mul, factors)


def total(terms: Iterable[Term]) -> Term:
    kept = [term for term in terms if not is_zero(term)]
    is_symbolic = any(hasattr(term, "is_expression_type") for term in kept)
    return SumExpression(kept) if len(kept) > 1 and is_symbolic else sum(kept, 0.0)


def dot(weights: Iterable[Term], values: Iterable[Term]) -> Term:
    return total([weight * value for weight, value in zip(weights, values, strict=True)])


def positive_part(term: Term) -> Term:
    """max(term, 0), through `abs`, which most solver interfaces accept."""
    term = term + _JUST_OFF
    return (term + abs(term)) / 2


def clip(term: Term, upper: Term) -> Term:
    """`term` held within [0, upper]. In this form the derivative is also right at upper = 0."""
    term = term - _JUST_OFF
    return (abs(term) - abs(term - upper) + upper) / 2


def reached_terms(expressions: Iterable[Term], stops_at: Callable[[Any], bool] = lambda node: False) -> dict[int, Any]:
    """Every node and leaf of some expressions, by its id. Unlike Pyomo's walkers, this visits a shared one once."""
    seen, stack = {}, list(expressions)
    while stack:
        node = stack.pop()
        if id(node) not in seen and hasattr(node, "is_expression_type"):
            seen[id(node)] = node
            stack += node.args if node.is_expression_type() and not stops_at(node) else ()
    return seen
