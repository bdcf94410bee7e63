"""How blocks stand in a host model: which constraints are in force, and which blocks it leaves to themselves."""

from collections.abc import Iterator
from math import inf
from typing import Any

import pyomo.core as pyo

from .block import InventoryBlockData, edits_of
from .choices import COUNTS, DISCOUNT, RENT

_NET_COST = ("net_cost", "objective_value")


def constraints_in_force(block: Any) -> list[Any]:
    """The active ones; in a transformed disjunct, all of them."""
    ancestor = block
    while ancestor is not None and ancestor.active:
        ancestor = ancestor.parent_block()
    return list(block.component_data_objects(pyo.Constraint, active=True if ancestor is None else None))


def _own_constraints(block: Any) -> list[Any]:
    return [member for name in block.constraint_names for member in block.component(name).values()]


def free_standing(model: Any, blocks: list[Any]) -> list[Any]:
    """Those whose plans reach the host only as a net cost in its objective. Each must then be its own optimum."""
    own = {id(constraint) for block in blocks for constraint in _own_constraints(block)}
    costed, tied = set[int](), set[int]()
    for part in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        for member in () if id(part) in own else _members_of_blocks(part.expr):
            is_cost = part.ctype is pyo.Objective and member.local_name in _NET_COST
            (costed if is_cost else tied).add(id(member.parent_block()))
    for block in blocks:  # One block's plan may be another's parameter.
        for term in (*block.linked.values(), block.is_active):
            tied |= {id(member.parent_block()) for member in _members_of_blocks(term.expr)}
    return [
        block
        for block in blocks
        if id(block) in costed
        and id(block) not in tied
        and has_own_constraints(block)
        and not edits_of(block)
        and not any(map(_is_restricted, _continuous_variables(block)))
    ]


def has_own_constraints(block: Any) -> bool:
    return all(constraint.active for constraint in _own_constraints(block))


def has_free_choices(block: Any) -> bool:
    """Whether the user has left the discrete choices as the item has them."""
    stated = block.instance.cycles
    binaries = [each for choice in (RENT, DISCOUNT) for each in choice.variables(block)]
    return all(not each.fixed and each.bounds == (0, 1) for each in binaries) and all(
        each.fixed and each.value == stated if stated and count.name == "cycles" else not _is_restricted(each, least=1)
        for count in COUNTS
        for each in count.variables(block)
    )


def _continuous_variables(block: Any) -> list[Any]:
    return [*(each.variable for each in block.decided.values()), *(each.variable for each in block.definitions)]


def _is_restricted(variable: Any, least: float = 0) -> bool:
    return variable.fixed or (variable.lb or 0) > least or users_upper_bound(variable) < inf


def users_upper_bound(variable: Any) -> float:
    """Not a block's own `ceiling`, which gives way."""
    block = variable.parent_block()
    is_ceiling = isinstance(block, InventoryBlockData) and any(
        variable.upper is each for each in block.ceiling.values()
    )
    return inf if variable.ub is None or is_ceiling else float(variable.ub)


def _members_of_blocks(expression: Any) -> Iterator[Any]:
    """The variables and expressions of blocks that a host's expression uses directly."""
    seen, stack = set(), [expression]
    while stack:
        node = stack.pop()
        if id(node) in seen or not hasattr(node, "is_expression_type"):
            continue
        seen.add(id(node))
        if node.is_component_type() and isinstance(node.parent_block(), InventoryBlockData):
            yield node
        elif node.is_expression_type():
            stack += node.args
