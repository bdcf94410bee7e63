"""Where the continuous problems start: at each block's own local optima, for some values of what it is linked to."""

from collections.abc import Iterator, Sequence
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
from ..model.choices import CHOICES, COUNTS, RELAXED
from ..model.decisions import DECISIONS
from ..model.hosts import has_own_constraints
from ..model.spaces import update_defined
from ..search.descent import descend
from ..search.engines import Engine
from ..search.multistart import find_starts
from ..search.own_plans import OwnPlans, own_plans
from ..search.trials import State, Trials, changed, is_solved, join, shares_branch
from .host import Host

Values = list[float | None]  # of the host's `variables`

_SAMPLED = 64  # points in all, at which the blocks are planned on their own, which costs far less than an NLP
_BEST_SAMPLED = 2
_DISTINCT = 0.2  # of the cycle, by which some phase of a second start on a branch must differ
_MOST_ON_A_BRANCH = 3
# The bounds of a full block's variables that an instance can state as limits.
_AS_LIMITS = {
    "min_order_quantity": ("order_quantity", "lb", max),
    "max_order_quantity": ("order_quantity", "ub", min),
    "max_cycle_time": ("cycle_time", "ub", min),
}


class Start(NamedTuple):
    """One block's binaries with their values, and the plan from which it starts. An idle block has none.

    `runs_away` says that the block on its own has no optimum on this branch. `is_final` says that this plan is the best
    whatever the rest of the model does, and `is_bound` that the block must meet the limits of its `own` item.
    """

    block: Any
    choices: list[tuple[Any, int]]
    plan: Trials | None = None
    own: OwnPlans | None = None
    runs_away: bool = False
    is_final: bool = False
    is_bound: bool = False
    is_second: bool = False  # whether the branch has a better start

    @property
    def branch(self) -> tuple[int, ...]:
        return tuple(value for _, value in self.choices)

    @property
    def is_own_best(self) -> bool:
        return self.own is None or self.plan is None or bool(shares_branch(self.plan, self.own.best).all())

    @property
    def nearest_kink(self) -> float:
        """The length of the cycle at which the cost's slope jumps, or inf."""
        if self.own is None or self.plan is None:
            return inf
        kinks, length = self.own.group.kinks(self.plan).ravel().tolist(), self.plan["cycle_time"][0]
        return float(min(kinks, key=lambda kink: abs(kink - length), default=inf))

    def count_limits(self) -> Iterator[tuple[Any, float, float]]:
        """The fewest and the most of each count that the item's own limits allow on this branch."""
        if self.own is None or self.plan is None or not self.is_bound:
            return
        group = self.own.group
        branch = changed(self.plan, **{count.name: RELAXED for count in COUNTS})
        for count in COUNTS:
            for variable in count.variables(self.block):
                with np.errstate(all="ignore"):
                    ends = [
                        count.real_count(group.numbers_of(branch), end)[0]
                        for end in group.ranges(branch)[count.quantity]
                    ]
                yield variable, *np.sort(np.round(ends)).tolist()

    def rules_out(self, counts: Any) -> bool:
        """Whether the item's own limits leave no plan on this branch with these counts."""
        if self.own is None or self.plan is None or not self.is_bound:
            return False
        group = self.own.group
        branch = changed(self.plan, state=State.START, expanded=False)
        for count in COUNTS:
            for variable in count.variables(self.block):
                branch[count.name] = round(variable.value) if variable.fixed else counts.get(variable, RELAXED)
        kernel = group.kernel(self.own.panels)
        ends = descend(group, kernel, Engine(newton_first=True), find_starts(group, kernel, branch))
        return bool((ends["state"] == State.INFEASIBLE).all())

    def is_endless(self, plan: Trials) -> bool:
        if self.own is None:
            return False
        # What a solver leaves of a stock that lasts no time would count as an explosion.
        stocks = {f"{place}_stock": 0 for place in ("owned", "rented") if not plan[f"{place}_duration"][0]}
        return bool(self.own.group.is_endless(changed(plan, row=self.own.trials["row"][0], **stocks))[0])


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


def _score_at(host: Host, origin: Origin) -> float:
    """With each block at its own best plan, whether or not that meets the host's constraints."""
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


def origins(host: Host, assignments: Sequence[Assignment], points: Sequence[Values]) -> list[Origin]:
    """For each assignment, at each point where the links give every block a valid item, or else at the first."""
    placed = []
    for assignment in assignments:
        here = []
        for values in points:
            host.load(values)
            for variable, value in zip(host.integers, assignment, strict=True):
                variable.set_value(value, skip_validation=True)
            items = [None if host.is_idle(block) else _item_of(block) for block in host.blocks]
            here.append((assignment, [variable.value for variable in host.variables], items))
        valid = [each for each in here if not any(item is False for item in each[2])]
        placed += valid or here[:1]

    def usable(block: Any, item: Any) -> Instance:
        return item or block.instance.replace(order_cost=block.instance.order_cost or 1.0)

    distinct = {
        usable(b, item): None
        for *_, items in placed
        for b, item in zip(host.blocks, items, strict=True)
        if item is not None
    }
    found = dict(zip(distinct, own_plans(list(distinct)), strict=True))
    known: dict[Any, list[Start]] = {}

    def starts(number: int, item: Any) -> list[Start]:
        block = host.blocks[number]
        if item is None:
            return [Start(block, [(variable, 0) for variable in host.choices[number]], is_final=True)]
        if (number, item) not in known:
            is_known = bool(item) and host.is_settled([*block.linked.values(), block.is_active])
            known[number, item] = list(_starts_of(host, block, found[usable(block, item)], is_known))
        return known[number, item]

    return [
        Origin(assignment, values, list(map(starts, range(len(items)), items))) for assignment, values, items in placed
    ]


def _item_of(block: Any) -> Any:
    """The item as the model now has it, or False if the links make it invalid."""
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
        return False


def _starts_of(host: Host, block: Any, own: OwnPlans, is_known: bool) -> Iterator[Start]:
    """`is_known` says that the item is the block's for good, and not only at this point."""
    is_alone = is_known and len(host.blocks) > 1 and host.is_free_standing(block) and len(own.best)
    if is_alone and (choices := _choices_of(block, own.best)) is not None:
        yield Start(block, choices, own.best, own, is_final=True)
        return
    is_bound = is_known and has_own_constraints(block)
    trials = own.trials[np.lexsort((own.trials["score"], own.trials["state"]))]
    seen: dict[tuple[int, ...], list[Trials]] = {}
    for trial in join(own.best, trials, _every_branch(block, trials[:1]))[:, None]:
        if (choices := _choices_of(block, trial)) is None:
            continue
        earlier = seen.setdefault(tuple(value for _, value in choices), [])
        state = trial["state"][0]
        if is_solved(trial)[0] and len(earlier) < _MOST_ON_A_BRANCH and all(_differ(trial, each) for each in earlier):
            yield Start(block, choices, trial, own, is_bound=is_bound, is_second=bool(earlier))
        elif earlier:
            continue
        elif not (state == State.INFEASIBLE and is_bound and not any(trial[count.name][0] for count in COUNTS)):
            yield Start(
                block, choices, _ordinary(own, trial), own, runs_away=state == State.UNBOUNDED, is_bound=is_bound
            )
        earlier.append(trial)


def _every_branch(block: Any, like: Trials) -> Trials:
    """A link can open a choice that the item lacks at this point."""
    branches = changed(like, state=State.START)
    for choice in CHOICES:
        if choice not in COUNTS:
            values = np.arange(len(choice.variables(block)) + 1)
            branches = changed(np.repeat(branches, len(values)), **{choice.name: np.tile(values, len(branches))})
    return branches


def _choices_of(block: Any, trial: Trials) -> list[tuple[Any, int]] | None:
    """None if the user has fixed or bounded a binary against them."""
    choices = []
    for choice in CHOICES:
        for position, variable in enumerate(choice.variables(block) if choice not in COUNTS else ()):
            value = int(choice.fixes(trial[choice.name], position)[0])
            if not variable.lb <= value <= variable.ub or (variable.fixed and round(variable.value) != value):
                return None
            choices.append((variable, value))
    return choices


def _differ(trial: Trials, other: Trials) -> bool:
    """Plans that differ in a count are reached from each other by the steps between counts."""
    phases = ("owned_duration", "rented_duration", "shortage_duration")
    is_next = any(abs(trial[count.name][0] - other[count.name][0]) == 1 for count in COUNTS)
    return (
        not is_next
        and max(abs(trial[name][0] - other[name][0]) for name in phases) > _DISTINCT * other["cycle_time"][0]
    )


def _ordinary(own: OwnPlans, trial: Trials) -> Trials:
    """A plan of the natural length, for a branch on which the item has no optimum of its own."""
    scales, row = own.group.scales, trial["row"][0]
    length = scales.stock_time[row]
    owned = min(length, np.broadcast_to(scales.owned_lasts, own.group.size)[row])
    rented = max(length - owned, owned / 2) * trial["rents"][0]
    counts = {count.name: own.best[count.name][0] if len(own.best) else 1 for count in COUNTS}
    plan = {"shortage_duration": length / 10, "preservation_spend": 0, "units_written_off": 0}
    return changed(trial, owned_duration=owned, rented_duration=rented, state=State.START, **plan, **counts)
