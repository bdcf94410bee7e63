"""What the blocks of every model have in common within a host: their arguments, and which of them are in force."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.block import BlockData

from .algebra import is_number
from .errors import InputError

SOLVER_TOLERANCE = 1e-5  # the loosest that solvers have by default, on constraints and integers


class ScheduledBlock(BlockData):
    """The base of `ScheduleBlock`, by which the other models can tell one without importing it."""


def blocks_of(parent: Any, kind: type) -> Iterator[Any]:
    """The active blocks of a kind, and those in the `Disjunct`s that were chosen or are still undecided."""
    if isinstance(parent, kind):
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


def is_term(term: Any) -> bool:
    return is_number(term) or (hasattr(term, "is_numeric_type") and term.is_numeric_type())
