"""Values for the host's variables, at which each block is planned on its own."""

from collections.abc import Sequence
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...errors import InputError
from ...instance import Instance
from ...parameters import serving_order
from ...solvers.assignments import Assignment
from ...solvers.walking import Evaluator
from ..model.block import present_instance
from ..model.choices import COUNTS
from ..model.decisions import DECISIONS
from ..model.spaces import update_defined
from ..search.own_plans import own_plans
from .host import Host
from .starts import Start, starts_of

Values = list[float | None]  # of the host's `variables`

_SAMPLED = 64  # points in all, at which the blocks are planned on their own, which costs far less than an NLP
_BEST_SAMPLED = 2
# The bounds of a full block's variables that an instance can state as limits.
_AS_LIMITS = {
    "min_order_quantity": ("order_quantity", "lb", max),
    "max_order_quantity": ("order_quantity", "ub", min),
    "max_cycle_time": ("cycle_time", "ub", min),
}


class Origin(NamedTuple):
    """Values for the host's variables, and each block's starts there, from the most promising on."""

    assignment: Assignment
    values: Values
    starts: list[list[Start]]


def spread_values(host: Host, count: int) -> list[Values]:
    """The model's own values, and then so many points of a Latin hypercube, among which are two opposite corners."""
    own: Values = [_value_of(variable) for variable in host.variables]
    if not host.spread or count < 1:
        return [own]
    inner = max(count - 2, 1)
    strata = np.tile(np.arange(inner) + 0.5, (len(host.spread), 1)) / inner
    shares = [*np.random.default_rng(0).permuted(strata, axis=1).T, *np.multiply.outer([0, 1], np.ones(len(strata)))]
    position = {id(variable): at for at, variable in enumerate(host.variables)}
    points = [own]
    for point in shares[:count]:
        points.append(list(own))
        for variable, share in zip(host.spread, point.tolist(), strict=True):
            points[-1][position[id(variable)]] = variable.lb + share * (variable.ub - variable.lb)
    return points


def spread_origins(host: Host, assignments: Sequence[Assignment], count: int) -> list[Origin]:
    """For each assignment: so many points that are spread out, and the best few of a denser sample."""
    spread, sample = spread_values(host, count), spread_values(host, _SAMPLED // len(assignments))[1:]
    found = origins(host, assignments, spread)
    if len(sample) <= count:
        return found
    for _, alike in groupby(origins(host, assignments, sample), lambda origin: origin.assignment):
        found += sorted(alike, key=lambda origin: _score_at(host, origin))[:_BEST_SAMPLED]
    return found


def proposed_origins(host: Host, assignments: Sequence[Assignment]) -> list[Origin]:
    """The origins from the model's present values, with each block's present branch first."""
    (values,) = spread_values(host, 0)
    found = origins(host, assignments, [values])
    host.load(values)

    def is_elsewhere(start: Start) -> bool:
        return any(round(variable.value) != value for variable, value in start.choices)

    return [origin._replace(starts=[sorted(each, key=is_elsewhere) for each in origin.starts]) for origin in found]


def _score_at(host: Host, origin: Origin) -> float:
    """The score with each block at its own best plan, whether or not that meets the host's constraints."""
    try:
        place(host, origin.values, [starts[0] for starts in origin.starts])
        value = Evaluator()
        for block in host.blocks:
            update_defined(block, value)
        return host.score(value)
    except (ArithmeticError, ValueError, TypeError, IndexError):
        return inf


def place(host: Host, values: Values, starts: Sequence[Start]) -> None:
    """Give the variables these values, and then some blocks their starts."""
    host.load(values)
    for start in starts:
        for variable, value in start.choices:
            variable.set_value(value, skip_validation=True)
        if start.plan is not None:
            _set_plan(start.block, start.plan[0])


def _set_plan(block: Any, plan: Any) -> None:
    second = serving_order(block.instance.dispatch)[1]
    for name in sorted(block.decided, key=lambda name: name == second):  # Its survival depends on the others.
        variable, unit = block.decided[name]
        if name == second and block.formulation == "reduced":
            unit = unit * Evaluator()(block.survival)
        if not variable.fixed:
            variable.set_value(float(plan[DECISIONS[name].quantity] / pyo.value(unit)), skip_validation=True)
    for count in COUNTS:
        for variable in count.variables(block):
            if not variable.fixed:
                variable.set_value(max(int(plan[count.name]), 1), skip_validation=True)


def _value_of(variable: Any) -> float:
    if variable.fixed:
        return variable.value
    least, most = -inf if variable.lb is None else variable.lb, inf if variable.ub is None else variable.ub
    middle = (least + most) / 2 if most - least < inf else 1.0
    return float(np.clip(middle if variable.value is None else variable.value, least, most))


class _Placed(NamedTuple):
    """An assignment and the values of the host's variables, with the items that follow from them.

    `items` has each active block's item by its number, or None where the links make it invalid.
    """

    assignment: Assignment
    values: Values
    items: dict[int, Instance | None]


def origins(host: Host, assignments: Sequence[Assignment], points: Sequence[Values]) -> list[Origin]:
    """An origin for each assignment, at each point where the links give every block a valid item, or else at the
    first."""
    placed = []
    for assignment in assignments:
        here = [_placed(host, assignment, values) for values in points]
        placed += [each for each in here if all(each.items.values())] or here[:1]

    # One search plans all the distinct items together.
    wanted = dict.fromkeys(pair for each in placed for pair in each.items.items())
    items = [item or _stand_in(host.blocks[number]) for number, item in wanted]
    distinct = list(dict.fromkeys(items))
    plans = dict(zip(distinct, own_plans(distinct), strict=True))
    starts = {}
    for (number, item), planned in zip(wanted, items, strict=True):
        block = host.blocks[number]
        is_known = item is not None and host.is_settled([*block.linked.values(), block.is_active])
        starts[number, item] = list(starts_of(host, block, plans[planned], is_known))

    idle = [
        [Start(block, [(each, 0) for each in choices], is_final=True)]
        for block, choices in zip(host.blocks, host.choices, strict=True)
    ]
    return [
        Origin(assignment, values, [starts[at, own[at]] if at in own else idle[at] for at in range(len(idle))])
        for assignment, values, own in placed
    ]


def _placed(host: Host, assignment: Assignment, values: Values) -> _Placed:
    host.load(values)
    for variable, value in zip(host.integers, assignment, strict=True):
        variable.set_value(value, skip_validation=True)
    items = {number: _item_of(block) for number, block in enumerate(host.blocks) if not host.is_idle(block)}
    return _Placed(assignment, [variable.value for variable in host.variables], items)


def _stand_in(block: Any) -> Instance:
    return block.instance.replace(order_cost=block.instance.order_cost or 1.0)


def _item_of(block: Any) -> Instance | None:
    """The item as the model now has it, if that is a valid one."""
    try:
        item = present_instance(block, Evaluator())
        limits = {}
        for name, (quantity, end, tighter) in _AS_LIMITS.items():
            variable = block.component(quantity)
            bound = isinstance(variable, pyo.Var) and (variable.value if variable.fixed else getattr(variable, end))
            if bound and bound > 0:
                limits[name] = tighter(bound, getattr(item, name))
        if isinstance(cycles := block.component("cycles"), pyo.Var) and (cycles.fixed or item.cycles):
            limits["cycles"] = round(cycles.value) if cycles.fixed else None
        return item.replace(**limits) if limits else item
    except (InputError, ArithmeticError, ValueError, TypeError):
        return None
