"""How blocks stand in a host model: which constraints are in force, and which blocks it leaves to themselves."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression, is_fixed

from ...algebra import reached_terms
from ...hosts import is_kind
from .block import MONEY, InventoryBlockData, edits_of
from .choices import CHOICES, COUNTS, DISCOUNT, RENT


def constraints_in_force(block: Any) -> list[Any]:
    """The active ones; in a transformed disjunct, all of them."""
    ancestor = block
    while ancestor is not None and ancestor.active:
        ancestor = ancestor.parent_block()
    return list(block.component_data_objects(pyo.Constraint, active=True if ancestor is None else None))


def is_as_built(constraint: Any) -> bool:
    """Whether a block's own constraint is in force and unedited."""
    block = None if constraint is None else constraint.parent_block()
    return (
        block is not None
        and constraint.active
        and any(constraint is each and constraint.expr is built for each, built in block.constraints_as_built)
    )


def has_own_limits(block: Any) -> bool:
    """Whether every plan of the block is also a plan of its item."""
    return edits_of(block).keys() <= {*MONEY, *block.instance.extra_costs} and all(
        is_as_built(each) for each, _ in block.constraints_as_built
    )


def free_standing(model: Any, blocks: list[Any]) -> list[Any]:
    """The blocks whose plans reach the host only as a positive multiple of the net cost in its objective.

    Each must then be at its own optimum.
    """
    own = {id(constraint) for block in blocks for constraint, _ in block.constraints_as_built}
    others = [each.expr for each in model.component_data_objects(pyo.Constraint, active=True) if id(each) not in own]
    others += [term.expr for block in blocks for term in (*block.linked.values(), block.is_active)]
    weights = Counter[int]()
    for objective in model.component_data_objects(pyo.Objective, active=True):
        for weight, term in _addends(objective.expr, int(objective.sense)):
            if _is_member(term) and term.local_name in ("net_cost", "objective_value"):
                is_profit = term.local_name != "net_cost" and term.parent_block().instance.objective == "profit"
                weights[id(term.parent_block())] += -weight if is_profit else weight
            else:
                others.append(term)
    tied = {id(member.parent_block()) for member in _members_of_blocks(others)}
    return [
        block
        for block in blocks
        if weights[id(block)] > 0
        and id(block) not in tied
        and has_own_limits(block)
        and not edits_of(block)
        and block.component("side") is None
        and not any(each.is_integer() or _is_restricted(each) for each in _continuous_variables(block))
    ]


def _addends(expression: Any, weight: Any) -> Iterator[tuple[Any, Any]]:
    """The terms of a weighted sum, each with its constant weight."""
    stack = [(weight, expression)]
    while stack:
        weight, node = stack.pop()
        if not hasattr(node, "is_expression_type"):
            continue
        if _is_member(node) or not node.is_expression_type():
            yield weight, node
        elif isinstance(node, SumExpression) or node.is_named_expression_type():
            stack += [(weight, each) for each in node.args]
        elif isinstance(node, NegationExpression):
            stack.append((-weight, node.arg(0)))
        elif isinstance(node, DivisionExpression) and _constant(node.arg(1)):
            stack.append((weight / _constant(node.arg(1)), node.arg(0)))
        elif isinstance(node, ProductExpression) and any(factors := [_constant(each) for each in node.args]):
            stack.append((weight * factors[0], node.arg(1)) if factors[0] else (weight * factors[1], node.arg(0)))
        else:
            yield weight, node


def _constant(term: Any) -> Any:
    """A term's value, or None if it varies or depends on a block."""
    return pyo.value(term, exception=False) if not _members_of_blocks([term]) and is_fixed(term) else None


def has_free_choices(block: Any) -> bool:
    """Whether the user has left the discrete choices as the item has them."""
    stated = block.instance.cycles
    binaries = [each for choice in (RENT, DISCOUNT) for each in choice.variables(block)]
    return all(not each.fixed and each.bounds == (0, 1) for each in binaries) and all(
        each.fixed and each.value == stated if stated and count.name == "cycles" else not _is_restricted(each, least=1)
        for count in COUNTS
        for each in count.variables(block)
    )


def own_variables(block: Any) -> list[Any]:
    """The block's variables, without those that a user has added to it."""
    choices = [variable for choice in CHOICES for variable in choice.variables(block)]
    return [*_continuous_variables(block), *choices, *getattr(block, "idle_slack", {}).values()]


def _continuous_variables(block: Any) -> list[Any]:
    return [*(each.variable for each in block.decided.values()), *(each.variable for each in block.definitions)]


def _is_restricted(variable: Any, least: float = 0) -> bool:
    return variable.fixed or (variable.lb or 0) > least or users_upper_bound(variable) < inf


def users_upper_bound(variable: Any) -> float:
    """The upper bound that a user has set. A block's own `ceiling` is none, as it gives way."""
    block = variable.parent_block()
    is_ceiling = is_kind(block, InventoryBlockData) and any(variable.upper is each for each in block.ceiling.values())
    return inf if variable.ub is None or is_ceiling else float(variable.ub)


def _is_member(node: Any) -> bool:
    return node.is_component_type() and is_kind(node.parent_block(), InventoryBlockData)


def _members_of_blocks(expressions: list[Any]) -> list[Any]:
    """The components of blocks that a host's expressions use directly."""
    return list(filter(_is_member, reached_terms(expressions, stops_at=_is_member).values()))
