"""The one statement of an item's model: its decisions, its discrete choices and its constraints.

`InventoryBlock` states it with an instance's numbers or with `Param`s, and the search with mutable parameters.
"""

import pyomo.core as pyo

from ...algebra import is_number, is_zero, times
from ...parameters import LIMITS
from .choices import CHOICES, RENT, Requirement, choices_in
from .costs import add_costs
from .cycle import Cycle
from .naming import SharedTerms
from .spaces import CompiledSpace
from .statements import Condition, Statements, has_variable, magnitude

# The first rented unit is sold at once and costs nothing, so an interior-point solver leaves a little there.
_SLIVER = 1e-3


def formulate(space: CompiledSpace, panels: int, statements: Statements) -> tuple[Cycle, list[Requirement]]:
    """Fill the space's block."""
    block, terms = space.block, space.terms
    for choice in CHOICES:
        choice.declare(block, terms)
    cycle = Cycle(space, panels)
    values = cycle.formula_values()
    add_costs(cycle, statements.extra_costs(terms.extra_costs, values))
    statements.constrain(terms.constraints, values)
    block.means = cycle.rule.means if terms.produces else []  # which the proof restates

    requirements = _requirements(cycle, space)
    if terms.active is not None:
        block.idle_slack = pyo.VarList(bounds=(-1, 1))
    block.limit = pyo.Constraint([each.name for each in requirements if each.name in LIMITS] + [*terms.constraints])
    for requirement in requirements:
        _impose(requirement, cycle, space)
    _impose_conditions(statements.conditions, space)
    if not RENT.variables(block):  # Renting is then a matter of degree, and this is for reporting only.
        block.rents = pyo.Expression(expr=0)
        if terms.can_rent:
            variable, unit = space.decided["rented"]
            block.rents = pyo.Expr_if(variable >= _SLIVER * space.sizes["rented"] / unit, 1, 0)
    elif terms.active is not None:
        block.active_to_rent = pyo.Constraint(expr=block.rents <= terms.active)
    space.finish()
    return cycle, requirements


def _requirements(cycle: Cycle, space: CompiledSpace) -> list[Requirement]:
    block, terms = space.block, space.terms
    requirements = [
        Requirement(name, quantity, "<=" if is_upper else ">=", getattr(terms, name))
        for name, (quantity, is_upper) in LIMITS.items()
        if terms.uses(name) and not _always_met(cycle, space, quantity, is_upper)
    ]
    if RENT.variables(block):
        longest = times(space.decided["rented"].unit, space.ceiling("rented"))
        requirements.append(Requirement("rent_to_store", "rented_duration", "<=", longest * block.rents))
    requirements += [each for choice in choices_in(block) for each in choice.requirements(block, terms)]
    if terms.produces and terms.can_rent and terms.uses("safety_stock") and terms.uses("owned_decay_rate"):
        # While the rented warehouse serves, the owned stock could otherwise decay below it.
        requirements.append(Requirement("keep_safety_stock", "owned_left", ">=", terms.safety_stock))
    return requirements


def _impose(requirement: Requirement, cycle: Cycle, space: CompiledSpace) -> None:
    block, active = space.block, space.terms.active
    name, quantity, sense, bound = requirement
    level = block.component(quantity) if is_zero(cycle.quantities[quantity]) else cycle.quantities[quantity]
    size = space.initial.sizes.get(quantity, 1.0)
    is_unscaled = space.in_users_units(name)
    if active is not None:  # An idle block is free of its constraints.
        slack = block.idle_slack.add()
        slack.value = 0
        level, bound = active * (level - bound) + (1 - active) * size * slack, 0
    elif isinstance(getattr(bound, "parent_component", lambda: None)(), SharedTerms):
        bound = bound.expr  # A bare `Param` shows as the constraint's own bound.
    elif not is_unscaled or (name in LIMITS and sense == ">=" and not is_number(bound)):
        level, bound = level - bound, 0  # Pyomo would swap the sides, and with them the sign of the dual.
    level = level if is_unscaled else level / size
    relation = level == bound if sense == "==" else level <= bound if sense == "<=" else level >= bound
    if name in LIMITS:
        block.limit[name] = relation
    else:
        block.add_component(name, pyo.Constraint(expr=relation))
    if is_unscaled:
        space.sized.append((block.limit[name] if name in LIMITS else block.component(name), quantity))


def _impose_conditions(conditions: list[Condition], space: CompiledSpace) -> None:
    block, terms = space.block, space.terms
    if others := [each.name for each in conditions if each.name not in terms.constraints]:
        block.condition = pyo.Constraint(others)
    for name, gap, sense in conditions:
        # Without a variable, it still makes a model infeasible.
        level = gap if has_variable(gap) else gap + 0 * next(iter(space.decided.values())).variable
        if terms.active is not None:
            level = terms.active * level + (1 - terms.active) * block.idle_slack.add()
            block.idle_slack[len(block.idle_slack)].value = 0
        constraints = block.limit if name in terms.constraints else block.condition
        constraints[name] = (None, level, 0) if sense == "<=" else (0, level, None)
        space.sized.append((constraints[name], f"condition {name}"))
        space.sizes_of_conditions[f"condition {name}"] = magnitude(gap)


def _always_met(cycle: Cycle, space: CompiledSpace, quantity: str, is_upper: bool) -> bool:
    """A constraint without a variable would upset some solvers."""
    if quantity == "fill_rate":
        return not cycle.terms.can_run_short
    if quantity == "preservation_spend":
        return "spend" not in space.decided
    return is_upper and is_zero(cycle.quantities[quantity])
