"""`InventoryBlock`, which puts an item into any Pyomo model."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.core.expr import is_constant, is_fixed

from ...algebra import Term, is_zero
from ...errors import InputError
from ...hosts import is_term, member_of
from ...instance import Instance, suggestion
from ...parameters import FIELDS, NUMERIC
from .choices import CHOICES, COUNTS
from .cycle import DECISIONS
from .formulation import formulate
from .implied import as_term, as_variables, update_implied
from .scales import first_guess
from .scope import out_of_scope
from .terms import Terms

_MOST_COUNT = 1000  # times the first guess
_SMALL_MONEY = 0.1  # an ordering cost in the objective below which solvers' absolute tolerances show in the plan
_LEAST_SPARE = 1e-4  # of the demand, by which a chosen rate exceeds it: far more than a solver's tolerance
_NOT_LINKED = {
    "service_level": "link safety_stock instead",
    **dict.fromkeys(["opening_stock", "opening_age"], "only schedules use it"),
    "freshest_share": "only policies use it",
}

InventoryBlock: Any = None  # `declare_custom_block` puts the class here


@declare_custom_block("InventoryBlock", rule="build")
class InventoryBlockData(BlockData):
    """A Pyomo block with the variables, constraints and costs of one item with steady demand.

    Call it as `InventoryBlock(*index_sets, instance, link=None, active=None, panels=1)`. It adds no objective, so put
    its `net_cost` into yours. Results such as `order_quantity` and `owned_stock` are expressions that your constraints
    can use. After the solve, `results` reads and checks the plan.

    Parameters
    ----------
    instance
        An `Instance`, or a mapping from each index to one.
    link
        A mapping from numeric parameters to the variables, mutable parameters or expressions of your model that
        replace them. An indexed component or a mapping gives each member of an indexed block its own.
    active
        A binary variable of your model, or one for each member. When it is 0, the block costs nothing and holds
        nothing.
    panels
        The number of Gauss-Legendre rules for each piece of an integral. Raise it if `results` warns that the block
        is inaccurate.

    Raises
    ------
    InputError
        If an argument cannot be used, or a parameter cannot be linked.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1, rented_capacity=0)
    >>> m = pyo.ConcreteModel()
    >>> m.size = pyo.Var(bounds=(0, 1000))
    >>> m.item = InventoryBlock(instance=item, link={"owned_capacity": m.size})
    >>> m.total = pyo.Objective(expr=m.item.net_cost + 1.5 * m.size)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))
    >>> round(m.size.value), round(pyo.value(m.total))
    (50, 200)
    """

    def build(
        self,
        *index: Any,
        instance: Any = None,
        link: Mapping[str, Any] | None = None,
        active: Any = None,
        panels: int = 1,
    ) -> None:
        self.panels = panels = self._member(panels, "panels")
        if not (isinstance(panels, int) and panels >= 1):
            raise InputError(f"panels must be a whole number at least 1, not {panels!r}.", self.name)
        self.instance = self._member(instance, "instance")
        if not isinstance(self.instance, Instance):
            found = type(self.instance).__name__
            raise InputError(f"instance must be an Instance, or a mapping of them, not {found}.", self.name)
        links = {name: self._member(term, f"the link for {name}") for name, term in (link or {}).items()}
        active = self._member(active, "active")
        problems = _link_problems(self.instance, links)
        if not (active is None or is_term(active)):
            problems.append(f"active must be a binary Var, such as a disjunct's binary_indicator_var, not {active!r}.")
        if problems:
            raise InputError(problems, self.name)
        self.linked = pyo.Expression(list(links), initialize=links)
        self.is_active = pyo.Expression(expr=1 if active is None else active + 0)
        constants = {name: float(pyo.value(term)) for name, term in links.items() if is_constant(term)}
        terms = Terms.of(
            self.instance,
            {name: self.linked[name] for name in links} | constants,
            None if active is None else self.is_active,
        )
        if faults := list(out_of_scope(terms)):
            raise InputError(faults, self.name)
        if terms.shortages and not is_zero(terms.safety_stock):
            raise InputError("shortages is true, but with a linked safety stock none is planned: remove it.", self.name)

        guess = first_guess(self.instance, terms)
        formulate(self, terms, guess, panels, as_variables(self, guess.sizes) if terms.produces else as_term)
        _keep_output_above_demand(self, terms)
        _set_choices(self, guess.plan)
        counts = [variable for count in COUNTS for variable in count.variables(self)]
        for variable in counts:  # Where a host ignores the block, a solver would send an unbounded count to infinity.
            variable.setub(_MOST_COUNT * max(variable.value, 10))
        self.internal_bounds = [(variable, variable.ub) for variable in (*self.decision.values(), *counts)]
        # Just off the round numbers, so that `results` can tell a block that no solver has touched.
        self.first_guess = {
            name: 0.9999 * min(guess.plan[DECISIONS[name].quantity] / scale.value, self.reach)
            for name, scale in self.scale.items()
        }
        self.decision.set_values(self.first_guess)
        update_implied(self)

    def _member(self, value: Any, what: str) -> Any:
        """This member's own part of a keyword argument, which every member receives whole."""
        return member_of(value, self.index(), what, self.name)


InventoryBlock.__doc__ = InventoryBlockData.__doc__


def _keep_output_above_demand(block: Any, terms: Terms) -> None:
    """Where the host chooses either of them. At a lower rate the model would give negative stock."""
    if terms.produces and not is_fixed(spare := terms.production_rate - terms.demand):
        block.outpace_demand = pyo.Constraint(expr=spare / (block.instance.demand or 1) >= _LEAST_SPARE)
        block.constraint_names.append("outpace_demand")


def _set_choices(block: Any, plan: Any) -> None:
    for choice in CHOICES:
        for position, variable in enumerate(choice.variables(block)):
            # A count that only a link brings in has no value yet.
            variable.set_value(int(np.nan_to_num(choice.fixes(np.array(plan[choice.name]), position), nan=1)))


def choice_of(block: Any) -> dict[str, int]:
    return {choice.name: choice.read(block) for choice in CHOICES}


def _link_problems(instance: Instance, links: Mapping[str, Term]) -> list[str]:
    problems = []
    for name, term in links.items():
        if name not in FIELDS:
            problems.append(f"{name} cannot be linked: it is not a parameter.{suggestion(name, NUMERIC)}")
        elif name not in NUMERIC:
            problems.append(f"{name} cannot be linked: it is not a number. Set it in the instance.")
        elif name in _NOT_LINKED:
            problems.append(f"{name} cannot be linked: {_NOT_LINKED[name]}.")
        elif name == "pack_size" and instance.horizon < inf and not instance.write_off:
            problems.append("pack_size needs write_off within a horizon: set write_off in the instance.")
        elif name in ("horizon", "cycles") and instance.horizon == inf:
            problems.append(f"{name} cannot be linked in an infinite horizon: give the instance a horizon.")
        elif not is_term(term):
            problems.append(f"{name} must be linked to a Var, a Param or an expression, not {term!r}.")
        elif not is_constant(term) and pyo.value(term, exception=False) == inf:
            problems.append(f"{name} is linked to a term that is inf and may change: give it a large number.")
    lacks_cost = instance.rented_holding_cost is None and "rented_holding_cost" not in links
    if "owned_capacity" in links and instance.rented_capacity > 0 and lacks_cost:
        problems.append(
            "owned_capacity is linked, so stock may overflow: give the instance a rented_holding_cost, "
            "or set its rented_capacity to 0."
        )
    return problems


def build_model(instance: Instance, *, panels: int = 1) -> pyo.ConcreteModel:
    """Build a Pyomo model of one item, to extend or to give to a solver of your choice.

    Parameters
    ----------
    instance
        The item.
    panels
        The number of Gauss-Legendre rules for each piece of an integral. Raise it if `results` warns that the block
        is inaccurate.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has the `InventoryBlock` `item`, and an `objective` that minimises cost or maximises profit. If the amounts
        of money are tiny, it also has a `scaling_factor` suffix for the objective.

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
    model = pyo.ConcreteModel(name=getattr(instance, "name", "") or "two_warehouses")
    model.item = InventoryBlock(instance=instance, panels=panels)
    sense = pyo.maximize if instance.objective == "profit" else pyo.minimize
    model.objective = pyo.Objective(expr=model.item.objective_value, sense=sense)
    money = pyo.value(model.item.ordering)
    if money < _SMALL_MONEY:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.objective] = 1 / money
    return model
