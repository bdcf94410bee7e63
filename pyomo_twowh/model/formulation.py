"""The one statement of an item's model: its decisions, its discrete choices and its constraints.

`InventoryBlock` states it with an instance's numbers, and the search with mutable parameters.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from ..parameters import LIMITS
from .algebra import Term, is_zero
from .choices import CHOICES, Requirement, choices_in
from .costs import add_costs
from .cycle import DECISIONS, Cycle
from .terms import Terms


def formulate(
    block: Any, terms: Terms, sizes: Mapping[str, float], reach: float, panels: int
) -> tuple[Cycle, list[Requirement]]:
    """Fill a block. `sizes` has the rough size of some quantities, and `reach` bounds each scaled decision."""
    scales = {name: sizes.get(d.quantity, 1.0) for name, d in DECISIONS.items() if d.applies(terms)}
    block.reach = reach
    block.scale = pyo.Param(list(scales), initialize=scales, mutable=True)
    block.decision = pyo.Var(list(scales), bounds=(0, reach))
    for choice in CHOICES:
        choice.declare(block, terms)

    cycle = Cycle(block, terms, {name: block.scale[name] * block.decision[name] for name in scales}, panels)
    add_costs(cycle)

    requirements = [
        Requirement(name, quantity, "<=" if is_upper else ">=", getattr(terms, name))
        for name, (quantity, is_upper) in LIMITS.items()
        if terms.uses(name) and not _always_met(cycle, quantity, is_upper)
    ]
    requirements += [each for choice in choices_in(block) for each in choice.requirements(block, terms)]
    block.limit = pyo.Constraint(pyo.Any)
    for name, quantity, sense, bound in requirements:
        excess: Term = (block.component(quantity) - bound) / sizes.get(quantity, 1.0)
        relation = excess == 0 if sense == "==" else excess <= 0 if sense == "<=" else excess >= 0
        if name in LIMITS:
            block.limit[name] = relation
        else:
            block.add_component(name, pyo.Constraint(expr=relation))
    return cycle, requirements


def _always_met(cycle: Cycle, quantity: str, is_upper: bool) -> bool:
    """A constraint without a variable would upset some solvers."""
    if quantity == "fill_rate":
        return not cycle.terms.can_run_short
    if quantity == "preservation_spend":
        return "spend" not in cycle.block.decision
    return is_upper and is_zero(cycle.quantities[quantity])
