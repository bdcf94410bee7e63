"""A block's arguments, checked and sorted into what is given and what the host decides."""

from collections.abc import Mapping
from math import inf
from numbers import Real
from typing import Any

import pandas as pd
import pyomo.core as pyo
from pyomo.core.expr import is_constant, polynomial_degree

from ...algebra import Term
from ...errors import InputError
from ...hosts import from_rule, in_units_of, is_term, member_of
from ...instance import Instance, suggestion
from ...parameters import FIELDS, NUMERIC
from ..model.links import HostLinks, Link, is_parameter
from ..problem import Period, Problem
from .series import Entries, LabelledPeriods, is_series, labelled_entries, own_series

_CAPACITIES = ("owned_capacity", "rented_capacity")
_LIFTED = {"min_order_quantity": 0.0, "max_order_quantity": inf, "safety_stock": 0.0}  # as they are while linked
_LINKABLE = (*_CAPACITIES, *_LIFTED)
# These may be mutable parameters.
_COSTS = (
    *("order_cost", "unit_cost", "price", "owned_holding_cost", "rented_holding_cost", "holding_rate", "decay_cost"),
    *(
        "owned_holding_growth",
        "rented_holding_growth",
        "rented_fixed_cost",
        "transfer_cost",
        "backlog_cost",
        "lost_sale_cost",
    ),
)
# The model has terms for each of these only if it is above 0, so a 1 stands in for a parameter that is now 0.
_SHAPES_THE_MODEL = ("owned_holding_growth", "rented_holding_growth", "rented_fixed_cost")
_BY_PERIOD = Period._fields[1:]


class Arguments:
    """The arguments of one member of a block.

    The methods take them in turn, and `problem` and `host` give the outcome.
    """

    def __init__(self, block: Any, instance: Any, demand: Entries) -> None:
        self._index = block.index()
        self._members = block.parent_component().index_set() if block.parent_component().is_indexed() else ()
        self.instance = _own_instance(from_rule(instance, block), self._index)
        self.timeline = LabelledPeriods(demand)
        self._costs: dict[tuple[str, int], Term] = {}
        self._demand: dict[int, Link] = {}
        self._capacities: dict[tuple[str, int], Link] = {}
        self._limits: dict[str, Link] = {}
        self._changes: dict[str, Any] = {}
        self._columns = {"demand": [self._usual_demand(t, cell) for t, cell in enumerate(self.timeline.demand, 1)]}

    def _usual_demand(self, t: int, cell: Any) -> Any:
        if not _can_change(cell):
            return _number(cell)
        term = in_units_of(self.instance, f"The demand of period {t}", cell)
        self._demand[t] = _link(f"The demand of period {t}", term, needs_bound=True)
        return self._demand[t].usual

    def give_by_period(self, name: str, values: Any) -> None:
        if name not in _BY_PERIOD:
            raise InputError(f"{name} cannot be given in by_period.{suggestion(name, _BY_PERIOD)}")
        cells = self._cells(name, values)
        for t, cell in enumerate(cells, start=1):
            if _can_change(cell) and not self._takes_cost(name, cell, t):
                raise InputError(f"{name} must be plain numbers in by_period: the host's terms go in demand and link.")
        self._columns[name] = list(map(_number, cells))

    def _takes_cost(self, name: str, term: Term, period: int = 0) -> bool:
        if not (name in _COSTS and is_parameter(term)):
            return False
        if name == "unit_cost" and self.instance.unit_cost_breaks:
            raise InputError("unit_cost cannot be a mutable parameter beside unit_cost_breaks: give a number.")
        self._costs[name, period] = term
        return True

    def _cells(self, name: str, values: Any) -> list[Any]:
        return self.timeline.aligned(name, own_series(name, values, self._index))

    def link(self, name: str, value: Any) -> None:
        if name not in FIELDS:
            raise InputError(f"{name} cannot be linked: it is not a parameter.{suggestion(name, _LINKABLE)}")
        if name == "demand":
            raise InputError("demand cannot be linked: give the host's terms as demand=, one for each period.")
        if name not in NUMERIC:
            raise InputError(f"{name} cannot be linked: it is not a number. Set it in the instance.")
        if name in self._columns:
            raise InputError(f"{name} is both linked and in by_period: give it once.")
        if name in _CAPACITIES:
            self._link_capacity(name, value)
            return
        term = _term(name, member_of(value, self._index, f"the link for {name}"))
        term = in_units_of(self.instance, name, term)
        if not _can_change(term):
            self._changes[name] = _number(term)
        elif self._takes_cost(name, term):
            self._changes[name] = _number(term) or float(name in _SHAPES_THE_MODEL)
        elif name not in _LIFTED:
            raise InputError(
                f"{name} cannot be linked in a schedule, which must stay linear: set it in the instance, or choose "
                f"among blocks with active=. These can be linked: {', '.join(_LINKABLE)}. "
                "A cost can be linked to a mutable Param."
            )
        elif name == "safety_stock" and self.instance.shortages:
            raise InputError("shortages is true, but with a linked safety stock none is planned: remove it.")
        else:
            self._limits[name] = _link(name, term, needs_bound=name != "max_order_quantity")
            self._changes |= {name: _LIFTED[name], "shortages": self.instance.shortages}

    def _link_capacity(self, name: str, value: Any) -> None:
        count = len(self.timeline.demand)
        if self._is_by_member(value):
            value = value[self._index]
        if is_series(value):
            cells = self._cells(name, value)
            if len(cells) != count:
                raise InputError(
                    f"The link for {name} has {len(cells)} entries: give one term, one for each of the {count} "
                    "periods, or either for each member of the block."
                )
        else:
            cells = [_term(name, value)] * count
        for t, cell in enumerate(cells, start=1):
            if _can_change(cell):
                self._capacities[name.removesuffix("_capacity"), t] = _link(name, cell, needs_bound=False)
        self._columns[name] = [inf if _can_change(cell) else _number(cell) for cell in cells]

    def _is_by_member(self, value: Any) -> bool:
        """Where members and periods are numbered alike, the members are meant."""
        if not (is_series(value) and hasattr(value, "items")):
            return False
        keys = [key for key, _ in labelled_entries(value)]
        could_be_periods = len(keys) == len(self.timeline.demand) and any(key not in self._members for key in keys)
        return self._index in keys and not could_be_periods

    def problem(self, period: Any) -> Problem:
        item = self.instance.replace(**self._changes) if self._changes else self.instance
        if item.rented_holding_cost is None:
            linked = {warehouse for warehouse, _ in self._capacities}
            if "rented" in linked:
                raise InputError("rented_capacity is linked: give the instance a rented_holding_cost.")
            if "owned" in linked and item.rented_capacity > 0:
                raise InputError(
                    "owned_capacity is linked, so stock may overflow: give the instance a rented_holding_cost, "
                    "or set its rented_capacity to 0."
                )
        return Problem.of(item, self.timeline.length(period, item.time_unit), self._columns)

    def host(self, active: Any) -> HostLinks:
        active = member_of(active, self._index, "active")
        if active is not None:
            is_number = isinstance(active, Real)
            is_binary = active in (0, 1) if is_number else is_term(active) and polynomial_degree(active) in (0, 1)
            if not is_binary:
                raise InputError(
                    f"active must be a binary Var, such as a disjunct's binary_indicator_var, not {active!s:.60}."
                )
            active = int(active) if is_number else active + 0
        return HostLinks(active, self._demand, self._capacities, self._limits, self._costs)


def _own_instance(instance: Any, index: Any) -> Instance:
    own = instance.get(index) if isinstance(instance, Mapping) else instance
    if not isinstance(own, Instance):
        raise InputError(
            f"instance must be an Instance, or a mapping from each index to one, or a rule, not {type(own).__name__}."
        )
    return own


def _term(name: str, term: Any) -> Term:
    if not (isinstance(term, Real) or is_term(term)):
        raise InputError(f"{name} must be linked to a Var, a Param or an expression, not {term!r:.60}.")
    return term


def _link(what: str, term: Term, *, needs_bound: bool) -> Link:
    if polynomial_degree(term) not in (0, 1):
        raise InputError(f"{what} is not linear: give a variable, or a linear term.")
    if is_parameter(term) and pyo.value(term, exception=False) is None:
        raise InputError(f"{what} is a parameter without a value: give it one.")
    if pyo.value(term, exception=False) == inf:
        raise InputError(f"{what} is a term that is inf and may change: give it a large number.")
    link = Link.of(term)
    if needs_bound and link.most == inf:
        raise InputError(f"{what}, {term!s:.60}, has no upper bound: give it the tightest one that you can.")
    return link


def _can_change(cell: Any) -> bool:
    return hasattr(cell, "is_numeric_type") and not is_constant(cell)


def _number(cell: Any) -> Any:
    """`None` for a blank."""
    if hasattr(cell, "is_numeric_type"):
        return pyo.value(cell)
    return None if pd.isna(cell) is True else cell
