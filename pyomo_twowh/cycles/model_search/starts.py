"""Where a block starts: at its item's own local optima, with at least one start on each branch that may have a plan."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..model.choices import CHOICES, COUNTS, RELAXED, RENT
from ..model.standing import has_own_limits
from ..search.descent import descend
from ..search.engines import Engine
from ..search.multistart import find_starts
from ..search.own_plans import OwnPlans
from ..search.trials import State, Trials, changed, is_solved, join, shares_branch
from .host import Host

_DISTINCT = 0.2  # of the cycle, by which some phase of a second start on a branch must differ
_MOST_ON_A_BRANCH = 3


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
    def is_beaten(self) -> bool:
        """Whether the item's own plan is only a local optimum, which an endless cycle would improve on."""
        if self.own is None or self.plan is None:
            return False
        trials = self.own.trials
        return bool(np.any((trials["state"] == State.UNBOUNDED) & (trials["score"] < self.plan["score"])))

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
        if not RENT.variables(self.block):  # It is a matter of degree, so the renting branch holds every plan.
            branch["rents"] = group.numbers_of(branch)["can_rent"]
        kernel = group.kernel(self.own.panels)
        ends = descend(group, kernel, Engine(newton_first=True), find_starts(group, kernel, branch))
        return bool((ends["state"] == State.INFEASIBLE).all())

    def is_endless(self, plan: Trials) -> bool:
        if self.own is None:
            return False
        # What a solver leaves of a stock that lasts no time would count as an explosion.
        stocks = {f"{place}_stock": 0 for place in ("owned", "rented") if not plan[f"{place}_duration"][0]}
        return bool(self.own.group.is_endless(changed(plan, row=self.own.trials["row"][0], **stocks))[0])


def starts_of(host: Host, block: Any, own: OwnPlans, is_known: bool) -> Iterator[Start]:
    """`is_known` says that the item is the block's for good, and not only at this point."""
    is_alone = is_known and len(host.blocks) > 1 and block in host.free_standing and len(own.best)
    if is_alone and (choices := _choices_of(block, own.best)) is not None:
        yield Start(block, choices, own.best, own, is_final=True)
        return
    is_bound = is_known and has_own_limits(block)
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
    """The block's binaries with their values in a trial, or None if the user has fixed or bounded one against them."""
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
