"""The one statement of an item's model: its decisions, its discrete choices and its constraints.

`InventoryBlock` states it with an instance's numbers, and the search with mutable parameters.
"""

from typing import Any

import pyomo.core as pyo

from ...algebra import Term, is_zero
from ...parameters import LIMITS
from .choices import CHOICES, RENT, Requirement, choices_in
from .costs import add_costs
from .cycle import DECISIONS, Cycle
from .implied import Imply, as_term
from .scales import Guess
from .terms import Terms


def formulate(
    block: Any, terms: Terms, guess: Guess, panels: int, imply: Imply = as_term
) -> tuple[Cycle, list[Requirement]]:
    """Fill a block. Each decision and each constraint is divided by its rough size."""
    plan, sizes, reach = guess
    scales = {name: sizes.get(d.quantity, 1.0) for name, d in DECISIONS.items() if d.applies(terms)}
    block.reach = reach
    block.scale = pyo.Param(list(scales), initialize=scales, mutable=True)
    block.decision = pyo.Var(list(scales), bounds=(0, reach))
    for choice in CHOICES:
        choice.declare(block, terms)

    decisions = {name: block.scale[name] * block.decision[name] for name in scales}
    if terms.active is not None:
        # An idle block keeps to its first guess. Adrift, its plan would make opening it look far too dear.
        idle = 1 - terms.active
        decisions = {name: terms.active * x + idle * plan[DECISIONS[name].quantity] for name, x in decisions.items()}
    cycle = Cycle(block, terms, decisions, panels, imply)
    add_costs(cycle)
    block.means = cycle.rule.means if terms.produces else []  # which the proof restates

    requirements = [
        Requirement(name, quantity, "<=" if is_upper else ">=", getattr(terms, name))
        for name, (quantity, is_upper) in LIMITS.items()
        if terms.uses(name) and not _always_met(cycle, quantity, is_upper)
    ]
    requirements += [each for choice in choices_in(block) for each in choice.requirements(block, terms)]
    if terms.produces and terms.can_rent and terms.uses("safety_stock") and terms.uses("owned_decay_rate"):
        # While the rented warehouse serves, the owned stock could otherwise decay below it.
        requirements.append(Requirement("keep_safety_stock", "owned_left", ">=", terms.safety_stock))
    if terms.active is not None:
        block.idle_slack = pyo.VarList(bounds=(-1, 1))
    block.limit = pyo.Constraint(pyo.Any)
    for name, quantity, sense, bound in requirements:
        level = block.component(quantity) if is_zero(cycle.quantities[quantity]) else cycle.quantities[quantity]
        relation = _relation(block, (level - bound) / sizes.get(quantity, 1.0), sense, terms.active)
        if name in LIMITS:
            block.limit[name] = relation
        else:
            block.add_component(name, pyo.Constraint(expr=relation))
    if terms.active is not None and RENT.variables(block):
        block.active_to_rent = pyo.Constraint(expr=block.rents <= terms.active)
    block.constraint_names = [each.local_name for each in block.component_objects(pyo.Constraint)]
    return cycle, requirements


def _relation(block: Any, excess: Term, sense: str, active: Term) -> Any:
    """An idle block is free of its constraints."""
    if active is not None:
        slack = block.idle_slack.add()
        slack.value = 0
        excess = active * excess + (1 - active) * slack
    return excess == 0 if sense == "==" else excess <= 0 if sense == "<=" else excess >= 0


def _always_met(cycle: Cycle, quantity: str, is_upper: bool) -> bool:
    """A constraint without a variable would upset some solvers."""
    if quantity == "fill_rate":
        return not cycle.terms.can_run_short
    if quantity == "preservation_spend":
        return "spend" not in cycle.block.decision
    return is_upper and is_zero(cycle.quantities[quantity])
