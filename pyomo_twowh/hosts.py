"""What the blocks of every model have in common within a host: their arguments, and which of them are in force."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.block import BlockData

from .algebra import is_number, reached_terms
from .errors import InputError, PlanWarning
from .files.units import time_power
from .instance import Instance
from .parameters import HOURS, NUMERIC

SOLVER_TOLERANCE = 1e-5  # the loosest that solvers have by default, on constraints and integers


class ScheduledBlock(BlockData):
    """The base of `ScheduleBlock`, by which the other models can tell one without importing it."""


def is_kind(block: Any, kind: type) -> bool:
    """`Block(rule=member.clone())` moves a member's components and attributes to a plain block."""
    return block is not None and issubclass(vars(block).get("_kind", type(block)), kind)


def blocks_of(parent: Any, kind: type) -> Iterator[Any]:
    """The active blocks of a kind, and those in the `Disjunct`s that were chosen or are still undecided."""
    if is_kind(parent, kind):
        yield parent
    for ctype in parent.collect_ctypes(descend_into=False):
        if issubclass(ctype, pyo.Block):
            for child in parent.component_data_objects(ctype, descend_into=False):
                if _is_in_force(child):
                    yield from blocks_of(child, kind)


def _is_in_force(block: BlockData) -> bool:
    """A transformation deactivates a disjunct without ruling it out."""
    is_disjunct = isinstance(block.component("indicator_var"), pyo.BooleanVar)
    return block.indicator_var.value is not False if is_disjunct else bool(block.active)


def member_of(value: Any, index: Any, what: str, place: str = "") -> Any:
    """One member's own part of a keyword argument, which every member of an indexed block receives whole."""
    if not (isinstance(value, Mapping) or (hasattr(value, "is_indexed") and value.is_indexed())):
        return value
    try:
        return value[index]
    except KeyError:
        raise InputError(f"{what} has no entry for the index {index!r}.", place) from None


def from_rule(value: Any, block: Any) -> Any:
    """What an argument is for one member, if it is a rule of the parent block and the index, as Pyomo's are."""
    if not callable(value) or hasattr(value, "is_component_type"):
        return value
    index = block.index()
    return value(block.parent_block(), *(index if isinstance(index, tuple) else () if index is None else (index,)))


def in_units_of(item: Instance, name: str, term: Any) -> Any:
    """A term whose Pyomo units, if it has any, have been converted to the item's unit of time.

    An item has no unit of goods or money, so those stay. A `name` that is no parameter stands for an amount of goods.
    """
    if not (hasattr(term, "is_expression_type") and _has_units(term)):
        return term
    from pyomo.core.base.units_container import UnitsError, units  # It needs Pint, which the term has loaded.

    power = time_power(name) * (item.decay_shape if name.endswith("decay_rate") else 1) if name in NUMERIC else 0
    try:
        stated = units.get_units(term)
    except UnitsError:
        stated = None
    if stated is not None and (found := (unit := stated._get_pint_unit()).dimensionality.get("[time]", 0)):
        if found != power:
            raise InputError(f"{name} is linked to a term in {stated}, which is not its unit: correct the term.")
        if item.time_unit:
            return term * _hours_in(unit) / HOURS[item.time_unit] ** power
    elif stated is not None and not power:
        return term
    remedy = "give it a unit of time" if item.time_unit else "give the instance a time_unit"
    warnings.warn(f"The units of {name} were not converted: {remedy}, or leave them out.", PlanWarning, stacklevel=2)
    return term


def _has_units(term: Any) -> bool:
    leaves = (node for node in reached_terms([term]).values() if not node.is_expression_type())
    return any(
        hasattr(leaf, "_get_pint_unit") or (hasattr(leaf, "get_units") and leaf.get_units() is not None)
        for leaf in leaves
    )


def _hours_in(unit: Any) -> float:
    """The product of its units of time, with a year and a month as long as they are in files."""
    hours = 1.0
    for part, power in unit._units.items():
        one = unit._REGISTRY.Quantity(1, part)
        if time := one.dimensionality.get("[time]", 0):  # such as the watt, which has a second in it
            hours *= (HOURS.get(part) or one.to("hour").magnitude if one.check("[time]") else 3600.0**-time) ** power
    return hours


def is_term(term: Any) -> bool:
    return is_number(term) or (hasattr(term, "is_numeric_type") and term.is_numeric_type())
