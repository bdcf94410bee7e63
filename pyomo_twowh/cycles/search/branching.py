"""Which branches to solve: all values of the small choices, branch and bound on the counts, and then the borders."""

from functools import partial

import numpy as np

from ...parameters import MAX_CYCLES
from ..model.choices import RELAXED
from .borders import cross_borders
from .descent import descend
from .engines import Engine
from .grid import lowest_few
from .group import Group
from .kernel import Kernel
from .multistart import find_starts
from .standings import incumbents, is_plan, is_relaxed, lowest_score, relaxed_counts
from .thresholds import MOST_COUNT, MOST_WIDTH, WARM_COUNT, WIDENING
from .trials import Explore, State, Trials, changed, join, shares_branch, untried


def solve_branches(group: Group, engine: Engine, panels: int, branches: Trials, *, candidates: bool = False) -> Trials:
    """Every trial that the search makes from these branches, with one quadrature rule.

    With `candidates`, it then solves the branches that were pruned and the counts around the best, for their table.
    """
    kernel = group.kernel(panels)
    explore = partial(_explore, group, kernel, engine)
    trials = make_counts_whole(group, explore, explore(branches), prune=True)
    if candidates:
        trials = _with_candidates(group, partial(_explore, group, kernel, engine.with_newton_first()), trials)
    trials = trials[(trials["state"] != State.SOLVED) | ~is_relaxed(group, trials)]
    return cross_borders(group, lambda starts: descend(group, kernel, engine, group.assess(kernel, starts)), trials)


def _explore(group: Group, kernel: Kernel, engine: Engine, branches: Trials) -> Trials:
    """The local minima on each branch.

    A warm start shows only that no plan lies near it, so a branch on which it finds none is searched from the grid.
    """
    if not len(branches):
        return branches
    trials = descend(group, kernel, engine, find_starts(group, kernel, branches))
    warm = branches[branches["state"] == State.SOLVED]
    lost = changed(untried(warm, trials[trials["state"] < State.INFEASIBLE]), state=State.START)
    if not len(lost):
        return trials
    return join(trials[~shares_branch(trials, lost)], _explore(group, kernel, engine, lost))


def _with_candidates(group: Group, explore: Explore, trials: Trials) -> Trials:
    """A count that won would bring new neighbours, until the best has had all of its own."""
    while True:
        others = untried(_candidate_counts(group, trials), trials)
        trials = make_counts_whole(group, explore, join(trials, explore(others)), prune=False)
        if not len(others):
            return trials


def make_counts_whole(group: Group, explore: Explore, trials: Trials, *, prune: bool) -> Trials:
    """Branch and bound, best first. The bounds are the local minima with the counts relaxed.

    The best whole count N is within 1 of such a minimum: on [N − 1, N + 1] the score is no lower at the ends than at
    N, so it has a local minimum inside, which is no higher. Rounding each minimum down and up thus finds N, with
    work that does not grow with N, and a minimum above the incumbent need not be rounded.

    Each round takes more of an instance's bounds than the last, as a round costs nearly as much for a few as for many.
    """
    width = 1.0
    while True:
        is_open = is_relaxed(group, trials) & ~trials["expanded"]
        bounds = is_open & (trials["state"] == State.SOLVED)
        promising = _promising(group, trials, bounds, int(width) if prune else None)
        chosen = (promising if prune else bounds) | (is_open & (trials["state"] == State.FAILED))
        if not chosen.any():
            return trials
        trials["expanded"] |= chosen
        children = join(_rounded(group, trials[chosen]), _next_counts(group, trials[promising], int(width)))
        trials = join(trials, explore(untried(children, trials)))
        width = min(WIDENING * width, MOST_WIDTH)


def _promising(group: Group, trials: Trials, bounds: np.ndarray, most: int | None) -> np.ndarray:
    """Which of the `bounds` beat their instance's incumbent. Of those, it takes the lowest few or else all."""
    promising = np.zeros_like(bounds)
    plans = is_plan(group, trials)
    # The best plan that does not rent is wanted too, for what renting saves.
    for rivals in (np.ones_like(bounds), trials["rents"] == 0):
        incumbent = lowest_score(group, trials, rivals & plans)[trials["row"]]
        beating = np.flatnonzero(rivals & bounds & (trials["score"] < incumbent))
        if most is not None:
            beating = beating[lowest_few(trials["score"][beating], trials["row"][beating], most)]
        promising[beating] = True
    return promising


def _rounded(group: Group, relaxations: Trials) -> Trials:
    """The branches on either side of each relaxation, in its smallest count, whose steps are the largest."""
    p = group.numbers_of(relaxations)
    with np.errstate(all="ignore"):
        real = np.clip([count.real_count(p, relaxations[count.quantity]) for count in group.counts], 1, MOST_COUNT)
    smallest = np.where(relaxed_counts(group, relaxations), real, np.inf).argmin(axis=0)
    is_close = real[smallest, np.arange(len(smallest))] >= WARM_COUNT
    relaxations = changed(relaxations, state=np.where(is_close, relaxations["state"], State.START))
    return join(
        *(
            changed(relaxations[smallest == index], **{count.name: side(real[index, smallest == index])})
            for index, count in enumerate(group.counts)
            for side in (np.floor, np.ceil)
        )
    )


def _next_counts(group: Group, relaxations: Trials, width: int) -> Trials:
    """The branches up to `width` steps away in a count that is already whole.

    Of two counts, the second may fit better some steps away in the first, for as long as the bound allows.
    """
    p = group.numbers_of(relaxations)
    found = []
    for count in group.counts:
        whole = relaxations[count.is_free(p) & (relaxations[count.name] != RELAXED)]
        growing = whole[count.may_grow(group.numbers_of(whole), whole)]
        for step in range(1, width + 1):
            fewer = whole[whole[count.name] > step]
            found.append(changed(fewer, **{count.name: fewer[count.name] - step}))
            found.append(changed(growing, **{count.name: growing[count.name] + step}))
    return changed(join(*found), state=State.START)


def _candidate_counts(group: Group, trials: Trials) -> Trials:
    best = incumbents(group, trials)
    found = [trials[:0]]
    plans = trials[best[best >= 0]]
    # Where ever longer cycles score better, each count beats the last, and the list would never end.
    endless = lowest_score(group, trials, trials["state"] == State.UNBOUNDED)[plans["row"]]
    plans = plans[group.has_cycle_limit[plans["row"]] | ~(endless < plans["score"])]
    for count in group.counts:
        for plan in plans[count.is_free(group.numbers_of(plans)) & (plans["cycles"] <= MAX_CYCLES)]:
            branches = group.branches(plan["row"][None])
            values = count.candidates(plan[count.name])
            found.append(changed(np.repeat(branches, len(values)), **{count.name: np.tile(values, len(branches))}))
    return join(*found)
