"""One Pyomo model for all instances of a structure, with every number and discrete choice a mutable `Param`."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from operator import itemgetter, ne
from typing import Any

from pyomo.core import ConcreteModel, Constraint, Objective, Param, Reals, Var

from ..instance import Instance
from ..parameters import DEFAULTS, FIELDS, LIMITS, NUMERIC, note
from .costs import add_costs
from .cycle import Cycle, Decisions
from .terms import Terms

# Prices and shares cost the model almost nothing, so a zero among them makes no new structure.
_ALWAYS = {n for n in NUMERIC if note(n, "unit").startswith(("money", "share")) and n not in LIMITS}
_OPTIONAL = [name for name in NUMERIC if name not in _ALWAYS | {"cycles", "unit_space"}]
_CHOICES = [name for name in FIELDS if name not in {*NUMERIC, "name", "model", "unit_cost_breaks"}]
_optional_of, _choices_of = itemgetter(*_OPTIONAL), itemgetter(*_CHOICES)


@dataclass(frozen=True)
class Structure:
    """All that the form of the model depends on."""

    choices: tuple[Any, ...]
    in_use: tuple[bool, ...]
    tiers: int
    may_rent: bool

    @classmethod
    def of(cls, instance: Instance) -> "Structure":
        values = vars(instance)
        in_use = tuple(map(ne, _optional_of(values), _optional_of(DEFAULTS)))
        may_rent = values["rented_holding_cost"] is not None and values["rented_capacity"] > 0
        return cls(_choices_of(values), in_use, 1 + len(values["unit_cost_breaks"]), may_rent)

    @property
    def parameters(self) -> list[str]:
        return sorted(_ALWAYS) + [name for name, used in zip(_OPTIONAL, self.in_use, strict=True) if used]


def build_template(structure: Structure, panels: int) -> tuple[ConcreteModel, Terms]:
    """The model, and its parameters as the model sees them.

    `decision` holds the scaled variables. `limit` holds one scaled range for each quantity that is limited,
    between `lower` and `upper`, which is an equality where the two meet.
    """
    model = ConcreteModel()
    extras = ["rents", "space_price", "stock_scale", "cycle_scale", "spend_scale", "money_scale"]
    p = model.parameter = _mutable([*structure.parameters, *extras])
    values = DEFAULTS | dict(zip(_CHOICES, structure.choices, strict=True))
    values |= {name: p[name] for name in structure.parameters}
    terms = Terms(values | ({} if structure.may_rent else {"rented_capacity": 0.0}))

    scales = {"owned": p["stock_scale"]}
    if terms.can_rent:
        scales["rented"] = p["stock_scale"]
    if terms.shortages:
        scales["shortage"] = p["cycle_scale"]
    if terms.uses("preservation_effect"):
        scales["spend"] = p["spend_scale"]
    model.decision = Var(list(scales), bounds=(0, None))
    chosen = {"rented": 0.0, "shortage": 0.0, "spend": p["preservation_spend"]}
    chosen |= {name: scale * model.decision[name] for name, scale in scales.items()}
    decisions = Decisions(**chosen, rents=p["rents"], unit_cost=p["unit_cost"], time_scale=p["stock_scale"])
    cycle = Cycle(model, terms, decisions, panels)
    add_costs(cycle)

    score = cycle.publish("score", model.net_cost + p["space_price"] * model.owned_stock)
    model.objective = Objective(expr=score / p["money_scale"])
    limited = _limited_quantities(terms, structure.tiers)
    model.lower, model.upper, model.size = _mutable(limited, -inf), _mutable(limited, inf), _mutable(limited)
    model.limit = Constraint(limited)
    for name in limited:
        model.limit[name] = (model.lower[name], model.component(name) / model.size[name], model.upper[name])
    return model, terms


def _mutable(names: Sequence[str], initial: float = 1.0) -> Param:
    return Param(names, mutable=True, initialize=initial, within=Reals)


def _limited_quantities(terms: Terms, tiers: int) -> list[str]:
    limited = {limit.quantity for name, limit in LIMITS.items() if terms.uses(name)}
    if terms.uses("horizon"):
        limited.add("cycle_time")
    if tiers > 1:
        limited.add("order_quantity")
    if not terms.can_rent:
        limited.discard("rented_stock")
    if not terms.shortages:
        limited.discard("fill_rate")
    return sorted(limited)
