"""What a host's model decides for an item."""

from math import inf
from typing import NamedTuple

import pyomo.core as pyo
from pyomo.core.expr import is_fixed

from ...algebra import Term


class Link(NamedTuple):
    """A linear term of the host, and the range that it had when the block was built."""

    term: Term
    least: float
    most: float

    @classmethod
    def of(cls, term: Term) -> "Link":
        """A parameter, or a fixed variable without bounds, may later be lowered but not raised."""
        from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr  # Slow to load.

        least, most = compute_bounds_on_expr(term, ignore_fixed=True)
        if is_fixed(term) and (most is None or least == most):
            return cls(term, 0.0, pyo.value(term))
        return cls(term, max(least or 0.0, 0.0), inf if most is None else most)


class Host(NamedTuple):
    """The `Problem` beside it has the greatest linked demand, and no limit where a capacity or a limit is linked."""

    active: Term | None
    demand: dict[int, Link]  # by period
    capacities: dict[tuple[str, int], Link]  # by warehouse and period
    limits: dict[str, Link]  # by parameter
