"""`InventoryBlock`, which puts an item into any Pyomo model."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.core.expr import is_constant

from ..errors import InputError
from ..instance import Instance, suggestion
from ..parameters import FIELDS, LIMITS, NUMERIC, serving_order
from .algebra import Term, is_number, is_zero, total
from .costs import add_costs
from .cycle import Cycle, Decisions
from .scales import Scales, numbers
from .terms import Terms

_REACH = 100.0  # the internal bound on each scaled variable, unless a price break lies further
# The first rented unit is sold at once and costs nothing, so an interior-point solver leaves a little there.
_SLIVER = 1e-3

InventoryBlock: Any = None  # `declare_custom_block` puts the class here


@declare_custom_block("InventoryBlock", rule="build")
class InventoryBlockData(BlockData):
    """One item's variables, constraints and costs. It adds no objective: minimise `net_cost`.

    `InventoryBlock(*index_sets, instance, link=None, panels=1)` takes

    instance
        An `Instance`, or a mapping from each index to one.
    link
        Numeric parameters, each with the host's `Var`, `Param` or expression that replaces it. An indexed
        component or a mapping gives each member its own.
    panels
        Gauss rules on each piece of the cycle. Raise it if `results` finds the block inaccurate.
    """

    def build(self, *index: Any, instance: Any = None, link: Mapping[str, Any] | None = None, panels: int = 1) -> None:
        panels = self._member(panels, "panels")
        if not (isinstance(panels, int) and panels >= 1):
            raise InputError(f"panels must be a whole number at least 1, not {panels!r}.", self.name)
        self.instance = self._member(instance, "instance")
        if not isinstance(self.instance, Instance):
            found = type(self.instance).__name__
            raise InputError(f"instance must be an Instance, or a mapping of them, not {found}.", self.name)
        links = {name: self._member(term, f"the link for {name}") for name, term in (link or {}).items()}
        if problems := _link_problems(self.instance, links):
            raise InputError(problems, self.name)
        self.linked = pyo.Expression(list(links), initialize=links)
        constants = {name: pyo.value(term) for name, term in links.items() if is_constant(term)}
        terms = Terms.of(self.instance, {name: self.linked[name] for name in links} | constants)
        start = _Start(self.instance, terms)
        add_costs(Cycle(self, terms, self._decisions(terms, start), panels))
        self.space_used = pyo.Expression(expr=terms.unit_space * self.owned_stock)
        self._add_constraints(terms, start)

    def _member(self, value: Any, what: str) -> Any:
        """This member's own part of a keyword argument, which every member receives whole."""
        if not (isinstance(value, Mapping) or (hasattr(value, "is_indexed") and value.is_indexed())):
            return value
        try:
            return value[self.index()]
        except KeyError:
            raise InputError(f"{what} has no entry for the index {self.index()!r}.", self.name) from None

    def _decisions(self, terms: Terms, start: "_Start") -> Decisions:
        scales = start.scales(terms)
        self.scale = pyo.Param(list(scales), initialize=scales)
        self.reach = start.reach
        self.decision = pyo.Var(list(scales), bounds=(0, start.reach))
        chosen = {"rented": 0.0, "owned": 0.0, "shortage": 0.0}
        chosen["spend"] = terms.preservation_spend if terms.uses("preservation_spend") else 0.0
        # Just off the round numbers, so that `results` can tell a block that no solver has touched.
        self.first_guess = {name: 0.9999 * min(start.values[name] / scales[name], start.reach) for name in scales}
        for name, scale in scales.items():
            self.decision[name].set_value(self.first_guess[name])
            chosen[name] = scale * self.decision[name]

        must_fill = terms.fill_owned and not is_zero(terms.owned_capacity)
        if terms.can_rent and (must_fill or terms.uses("rented_fixed_cost")):
            self.rents = pyo.Var(within=pyo.Binary, initialize=int(start.values["rented"] > 0))
        elif terms.can_rent:
            self.rents = pyo.Expression(expr=pyo.Expr_if(self.decision["rented"] >= _SLIVER, 1, 0))
        else:
            self.rents = pyo.Expression(expr=0)
        rents = self.rents if self.rents.ctype is pyo.Var else 0.0

        unit_cost = terms.unit_cost
        if breaks := dict(terms.unit_cost_breaks):
            self.discount = pyo.Var(list(breaks), within=pyo.Binary, initialize=0)
            unit_cost += total((cost - terms.unit_cost) * self.discount[at] for at, cost in breaks.items())
        return Decisions(**chosen, rents=rents, unit_cost=unit_cost, time_scale=start.stock_time)

    def _add_constraints(self, terms: Terms, start: "_Start") -> None:
        """Each constraint is divided by its rough size."""
        sizes = {"cycle_time": start.cycle_time, "fill_rate": 1.0}
        varies = {
            "owned_stock": "owned" in self.decision,
            "rented_stock": terms.can_rent,
            "fill_rate": terms.can_run_short,
        }
        self.limit = pyo.Constraint(pyo.Any)
        for name, (quantity, is_upper) in LIMITS.items():
            level, bound = self.component(quantity), getattr(terms, name)
            if terms.uses(name) and varies.get(quantity, True):
                excess = (level - bound) / sizes.get(quantity, start.quantity)
                self.limit[name] = excess <= 0 if is_upper else excess >= 0
        if "spend" in self.decision and terms.uses("max_preservation_spend"):
            excess = (self.preservation_spend - terms.max_preservation_spend) / self.scale["spend"]
            self.limit["max_preservation_spend"] = excess <= 0

        if self.rents.ctype is pyo.Var:
            self.rent_to_store = pyo.Constraint(expr=self.decision["rented"] <= start.reach * self.rents)
            if terms.fill_owned and "owned" in self.decision:
                shortfall = terms.owned_capacity * self.rents - self.owned_stock
                self.fill_to_rent = pyo.Constraint(expr=shortfall / start.quantity <= 0)

        if terms.unit_cost_breaks:
            # No tier needs an upper end: costs fall, so the best tier that an order earns is always taken.
            earned = total(quantity * taken for quantity, taken in self.discount.items())
            self.one_discount = pyo.Constraint(expr=total(self.discount.values()) <= 1)
            self.earn_discount = pyo.Constraint(expr=(earned - self.order_quantity) / start.quantity <= 0)

        if terms.uses("horizon"):
            if terms.cycles is None or is_number(terms.cycles):
                self.cycles = pyo.Var(within=pyo.Integers, bounds=(1, None), initialize=start.cycles)
                self.cycles.fixed = terms.cycles is not None
            else:
                self.cycles = pyo.Expression(expr=terms.cycles)
            gap = self.cycle_time - terms.horizon / self.cycles
            self.fill_horizon = pyo.Constraint(expr=gap / start.cycle_time == 0)


InventoryBlock.__doc__ = InventoryBlockData.__doc__


def blocks_of(model: Any) -> list[Any]:
    return [block for block in model.block_data_objects(active=True) if isinstance(block, InventoryBlockData)]


def set_plan(block: Any, plan: Any) -> None:
    """Give a block's variables the values of a trial of the search."""
    values = {
        "spend": plan["preservation_spend"],
        "shortage": plan["shortage_time"],
        "rented": plan["rented_duration"],
        "owned": plan["owned_duration"],
    }
    first, second = serving_order(block.instance.dispatch)
    for name in ("spend", "shortage", first, second):
        if name in block.decision:
            unit = block.scale[name] * (pyo.value(block.survival) if name == second else 1)
            block.decision[name].set_value(float(values[name] / unit), skip_validation=True)
    for name in ("rents", "cycles"):
        if isinstance(variable := block.component(name), pyo.Var):
            variable.set_value(int(plan[name]))
    for tier, taken in enumerate(getattr(block, "discount", {}).values(), start=1):
        taken.set_value(int(tier == plan["tier"]))


def choice_of(block: Any) -> dict[str, int]:
    """A block's discrete choice, as the search names it."""
    taken = [round(variable.value) for variable in getattr(block, "discount", {}).values()]
    return {
        "rents": round(pyo.value(block.rents)),
        "tier": taken.index(1) + 1 if 1 in taken else 0,
        "cycles": round(pyo.value(getattr(block, "cycles", 0))),
    }


class _Start:
    """A rough plan for the instance's own numbers."""

    def __init__(self, instance: Instance, terms: Terms) -> None:
        p = numbers([instance])
        rough = Scales(p, instance)
        least = instance.min_order_quantity
        stock = max(rough.stock_time.item(), rough.lasts(np.array([least])).item() if least else 0.0)
        self._shortage_scale = rough.shortage_time.item()
        shortage = 0.1 * min(stock, self._shortage_scale) if terms.can_run_short else 0.0
        if instance.horizon < inf:
            self.cycles = instance.cycles or max(1, round(instance.horizon / (stock + shortage)))
            period = instance.horizon / self.cycles
            stock = min(stock, 0.9 * period) if terms.can_run_short else period
            shortage = period - stock
        self.stock_time, self.cycle_time = stock, stock + shortage
        furthest = max(dict(instance.unit_cost_breaks), default=0)
        self.reach = max(_REACH, 4 * rough.lasts(np.array([furthest])).item() / stock if furthest else 0)
        self.quantity = rough.stock_for(np.array([stock])).item()
        owned = stock * min(1.0, instance.owned_capacity / self.quantity)
        self._spend_scale = 1 / (instance.preservation_effect or self.cycle_time / instance.order_cost)
        spend = min(self._spend_scale, instance.max_preservation_spend)
        self.values = {"owned": owned, "rented": stock - owned, "shortage": shortage, "spend": spend}

    def scales(self, terms: Terms) -> dict[str, float]:
        """The unit of each variable that the model needs."""
        scales = {}
        if not is_zero(terms.owned_capacity):
            scales["owned"] = self.stock_time
        if terms.can_rent:
            scales["rented"] = self.stock_time
        if terms.can_run_short:
            scales["shortage"] = max(self.cycle_time, self._shortage_scale)
        if terms.uses("preservation_effect") and not terms.uses("preservation_spend"):
            scales["spend"] = self._spend_scale
        return scales


def _link_problems(instance: Instance, links: Mapping[str, Term]) -> list[str]:
    problems = []
    for name, term in links.items():
        if name not in FIELDS:
            problems.append(f"{name} cannot be linked: it is not a parameter.{suggestion(name, NUMERIC)}")
        elif name not in NUMERIC:
            problems.append(f"{name} cannot be linked: it is not a number. Set it in the instance.")
        elif name in ("horizon", "cycles") and instance.horizon == inf:
            problems.append(f"{name} cannot be linked in an endless horizon: give the instance a horizon.")
        elif not (is_number(term) or (hasattr(term, "is_numeric_type") and term.is_numeric_type())):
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
    """A model of one item: the block `item`, and an `objective` that minimises cost or maximises profit."""
    model = pyo.ConcreteModel(name=getattr(instance, "name", "") or "two_warehouses")
    model.item = InventoryBlock(instance=instance, panels=panels)
    sense = pyo.maximize if instance.objective == "profit" else pyo.minimize
    model.objective = pyo.Objective(expr=model.item.objective_value, sense=sense)
    return model
