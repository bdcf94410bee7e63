"""`ScheduleBlock`, which puts an item's schedule into any linear Pyomo model."""

import warnings
from collections.abc import Mapping, Sized
from itertools import pairwise
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.core.expr import is_constant, is_fixed, polynomial_degree

from ...algebra import Term
from ...errors import InputError, PlanWarning
from ...instance import Instance, suggestion
from ..problem import Period, Problem
from .costs import add_costs
from .formulation import Formulation
from .packs import add_packs

ScheduleBlock: Any = None  # `declare_custom_block` puts the class here


def add_schedule(
    block: Any, problem: Problem, linked: Mapping[int, Term] | None = None, *, space_is_shared: bool
) -> Formulation:
    block.periods = pyo.RangeSet(len(problem.periods))
    model = Formulation(block, problem, linked, space_is_shared=space_is_shared)
    if problem.item.pack_size:
        add_packs(model, problem.item.pack_size)
    add_costs(model)
    used = {t: problem.item.unit_space * stock for t, stock in block.owned_stock.items()}
    block.space_used = pyo.Expression(block.periods, initialize=used)
    return model


@declare_custom_block("ScheduleBlock", rule="build")
class ScheduleBlockData(BlockData):
    """One item's schedule as linear variables, constraints and costs. It adds no objective: minimise `net_cost`.

    `ScheduleBlock(*index_sets, instance, demand, period=1, by_period=None)` takes

    instance
        An `Instance`, or a mapping from each index to one.
    demand
        Each period's demand, in order: a list, a Series, a mapping or an indexed component. An entry is a number,
        or a linear term of the host's variables, which need bounds. An indexed block's own index comes first.
    period
        The length of a period, in the item's unit of time.
    by_period
        Numbers for each period, by name: `arrivals`, `can_deliver`, `order_cost`, `unit_cost`, `price`,
        `owned_capacity` or `rented_capacity`.

    `order_quantity`, `delivers`, `owned_stock`, `rented_stock`, `space_used`, `sold_from_stock` and `lost` are indexed
    by the block's `periods`, which count from 1.
    """

    def build(
        self,
        *index: Any,
        instance: Any = None,
        demand: Any = None,
        period: float = 1,
        by_period: Mapping[str, Any] | None = None,
    ) -> None:
        try:
            self.instance = instance.get(self.index()) if isinstance(instance, Mapping) else instance
            if not isinstance(self.instance, Instance):
                found = type(self.instance).__name__
                raise InputError(f"instance must be an Instance, or a mapping from each index to one, not {found}.")
            columns = {"demand": self._linked(self._series("demand", demand))}
            for name, values in (by_period or {}).items():
                columns[name] = _numbers(name, self._series(name, values))
            problem = Problem.of(self.instance, period, columns)
            model = add_schedule(self, problem, dict(self.demand.items()), space_is_shared=True)
        except InputError as error:
            raise InputError(error.problems, self.name) from None
        for note in model.warnings:
            warnings.warn(f"{self.name}: {note}", PlanWarning, stacklevel=2)

    def _linked(self, demand: list[Any]) -> list[Any]:
        """Returns the most that each demand can be. The formulation rests on that, so the block's own variable keeps
        to it even if the host's bounds are changed later."""
        terms = {t: term for t, term in enumerate(demand, start=1) if _can_change(term)}
        bounds = {t: _bounds(term, t) for t, term in terms.items()}
        self.demand = pyo.Var(list(terms), bounds=bounds)
        self.link_demand = pyo.Constraint(list(terms), rule={t: self.demand[t] == terms[t] for t in terms})
        return [bounds[t][1] if t in terms else _number(cell) for t, cell in enumerate(demand, start=1)]

    def _series(self, name: str, values: Any) -> list[Any]:
        """This member's own part of an argument, which every member receives whole."""
        if not _is_series(values):
            raise InputError(f"{name} must have an entry for each period, not {values!r:.60}.")
        if not hasattr(values, "items"):
            return list(values)
        entries, index = _entries(values), self.index()
        if any(map(_is_series, entries.values())) and index in entries:
            return self._series(name, entries[index])
        if any(isinstance(key, tuple) or _is_series(entry) for key, entry in entries.items()):
            own = index if isinstance(index, tuple) else (index,)
            entries = {key[-1]: entry for key, entry in entries.items() if isinstance(key, tuple) and key[:-1] == own}
            if not entries:
                raise InputError(
                    f"{name} must be indexed by the block's own index, if it has one, and then the period."
                )
        numbers = sorted(key for key in entries if isinstance(key, int))
        if len({later - earlier for earlier, later in pairwise(numbers)}) > 1:
            raise InputError(f"{name} skips a period: give every one, with 0 where there is none.")
        # Numbers and dates have an order of their own, and words have that in which they come.
        return [entries[key] for key in (entries if any(isinstance(key, str) for key in entries) else sorted(entries))]


ScheduleBlock.__doc__ = ScheduleBlockData.__doc__


def _is_series(values: Any) -> bool:
    if hasattr(values, "is_indexed"):
        return bool(values.is_indexed())
    return isinstance(values, Sized) and not isinstance(values, str)


def _entries(values: Any) -> dict[Any, Any]:
    """A `Param` lists only the entries that differ from its default."""
    return {key: values[key] for key in values.index_set()} if hasattr(values, "index_set") else dict(values.items())


def _can_change(cell: Any) -> bool:
    return hasattr(cell, "is_numeric_type") and not is_constant(cell)


def _number(cell: Any) -> Any:
    return pyo.value(cell) if hasattr(cell, "is_numeric_type") else cell


def _numbers(name: str, cells: list[Any]) -> list[Any]:
    if name not in Period._fields[1:]:
        raise InputError(f"{name} cannot be given in by_period.{suggestion(name, Period._fields[1:])}")
    if any(map(_can_change, cells)):
        raise InputError(f"{name} must be plain numbers: only the demand may be the host's terms.")
    return list(map(_number, cells))


def _bounds(term: Term, period: int) -> tuple[float, float]:
    """A parameter or a fixed variable without bounds may later be lowered, but not raised."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr  # Slow to load.

    if polynomial_degree(term) not in (0, 1):
        raise InputError(f"The demand of period {period} is not linear: give a variable, or a linear term.")
    least, most = compute_bounds_on_expr(term, ignore_fixed=True)
    if is_fixed(term) and (most is None or least == most):
        return 0.0, pyo.value(term)
    if most is None:
        raise InputError(
            f"The demand of period {period}, {term!s:.60}, has no upper bound: give it one, and as low as you can."
        )
    return max(least or 0.0, 0.0), most
