"""What a host's model decides for an item, or may change between two solves."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from ...algebra import Term
from ...hosts import ScheduledBlock, is_kind
from ..problem import Period, Problem

# Times what is expected: the range for a parameter that may be raised, or for an order that another block passes on.
HEADROOM = 10


class Link(NamedTuple):
    """A linear term of the host, and the range that it had when the block was built.

    `usual` is its size for the model's scale. It is below `most` where the term is `assumed` to keep within a
    range: that of a parameter, or of another block's order, whose own bound is far wider than any use for it.
    """

    term: Term
    least: float
    most: float
    usual: float
    is_assumed: bool = False

    @classmethod
    def of(cls, term: Term) -> "Link":
        """A fixed variable without bounds may later be lowered but not raised."""
        variables = list(identify_variables(term))
        least, most = _range_of(term)
        if all(variable.fixed for variable in variables) and (most == inf or least == most):
            return cls(term, 0.0, pyo.value(term), pyo.value(term))
        in_blocks = [variable for variable in variables if is_kind(variable.parent_block(), ScheduledBlock)]
        with _bounded(in_blocks, lambda model, variable: model.usual_size(variable)):
            usual = _range_of(term)[1]
        with _bounded(in_blocks, lambda model, variable: model.passed_on_bound(variable)):
            passed_on = _range_of(term)[1]
        return cls(term, least, passed_on, usual, passed_on < most)

    @property
    def is_parameter(self) -> bool:
        return is_parameter(self.term)


def is_parameter(term: Term) -> bool:
    return next(iter(identify_variables(term)), None) is None


def _range_of(term: Term) -> tuple[float, float]:
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr  # Slow to load.

    least, most = compute_bounds_on_expr(term, ignore_fixed=True)
    return max(least or 0.0, 0.0), inf if most is None else most


@contextmanager
def _bounded(variables: list[Any], bound: Callable[[Any, Any], float]) -> Iterator[None]:
    before = [variable.upper for variable in variables]
    try:
        for variable in variables:
            most = bound(variable.parent_block()._formulation, variable)
            variable.setub(max(min(most, inf if variable.ub is None else variable.ub), variable.lb or 0))
        yield
    finally:
        for variable, upper in zip(variables, before, strict=True):
            variable.setub(upper)


class HostLinks(NamedTuple):
    """The `Problem` beside it has the usual linked demand, and no limit where a capacity or a limit is linked."""

    active: Term | None
    demand: dict[int, Link]  # by period
    capacities: dict[tuple[str, int], Link]  # by warehouse and period
    limits: dict[str, Link]  # by parameter
    costs: dict[tuple[str, int], Term]  # mutable parameters, by name and period; the period is 0 for all of them


def with_costs(problem: Problem, costs: Mapping[tuple[str, int], Any]) -> Problem:
    """The costs may be terms, so the item is not validated."""
    if not costs:
        return problem
    periods = dict(problem.periods)
    for (name, period), cost in sorted(costs.items(), key=lambda pair: pair[0][1]):
        for t in ([period] if period else periods) if name in Period._fields else ():
            periods[t] = periods[t]._replace(**{name: cost})
    item = problem.item
    own = vars(item) | {name: cost for (name, period), cost in costs.items() if not period}
    return replace(problem, item=item.model_construct(item.model_fields_set, **own), periods=periods)
