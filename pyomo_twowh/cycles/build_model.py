"""`build_model`: one item as a Pyomo model."""

from typing import Literal

import pyomo.core as pyo

from ..instance import Instance
from .model.block import new_model
from .model.scope import faults_of
from .search.own_plans import own_plans

# Ordering costs in the objective. Below the first, solvers' absolute tolerances show in the plan. Below the second they
# spoil it, and the `ipopt` program ignores a scaling suffix unless it is told otherwise.
_SMALL_MONEY, _TINY_MONEY = 0.1, 1e-5


def build_model(
    instance: Instance, *, panels: int | None = None, formulation: Literal["reduced", "full"] = "reduced"
) -> pyo.ConcreteModel:
    """Build a Pyomo model of one item, to read, to change, and to give to `solve` or to any solver.

    Parameters
    ----------
    instance
        The item.
    panels
        The number of Gauss-Legendre rules for each piece of an integral. By default, it is as many as the item's
        best plan needs.
    formulation
        With "full", the times and the order are variables in the item's units, and its numbers are mutable parameters.
        That is the one to read and to change. "reduced" is more compact.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has the `InventoryBlock` `item`, and an `objective` that minimises cost or maximises profit. If the amounts
        of money are tiny, it also has a `scaling_factor` suffix for the objective. If they are below a solver's
        tolerance, the active objective is `scaled_objective`, a multiple of the other.

    Raises
    ------
    InputError
        If the item has a parameter that the cycle model cannot use.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = build_model(Instance(demand=100, order_cost=50, owned_holding_cost=1))
    >>> model.truck = pyo.Constraint(expr=model.item.order_quantity <= 80)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(model))
    >>> round(pyo.value(model.objective), 2)
    102.5
    """
    if panels is None:
        is_sound = isinstance(instance, Instance) and not faults_of(instance)  # If not, the block says why.
        panels = own_plans([instance])[0].panels if is_sound else 1
    model = new_model(instance, panels=panels, formulation=formulation)
    money = pyo.value(model.item.ordering)
    if money < _SMALL_MONEY:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.objective] = 1 / money
    if money < _TINY_MONEY:
        model.scaled_objective = pyo.Objective(expr=model.objective / money, sense=model.objective.sense)
        model.objective.deactivate()
    return model
