"""Which branches to solve: all values of the small choices, branch and bound on the counts, and then the borders."""

from collections.abc import Callable

import numpy as np

from ...parameters import MAX_CYCLES
from ..model.choices import RELAXED
from .descent import descend
from .engines import Engine
from .grid import lowest_few
from .group import Group
from .multistart import find_starts
from .thresholds import CLEAR_GAIN, MOST_COUNT, MOST_WIDTH, WARM_COUNT, WIDENING
from .trials import State, Trials, changed, join, lowest, resolution, untried

Explore = Callable[[Trials], Trials]  # from branches or starts to the trials that are solved from them


def _relaxed_counts(group: Group, trials: Trials) -> np.ndarray:
    """A row for each count of the group: whether each trial has yet to make it whole."""
    p = group.numbers_of(trials)
    relaxed = [count.exists(p) & (trials[count.name] == RELAXED) for count in group.counts]
    return np.array(relaxed, dtype=bool).reshape(len(relaxed), len(trials))


def is_relaxed(group: Group, trials: Trials) -> np.ndarray:
    return np.logical_or.reduce(_relaxed_counts(group, trials))


def on_own_branch(group: Group, trials: Trials) -> np.ndarray:
    """False for a relaxation, and for a plan that belongs to a neighbouring branch, such as one that rents nothing."""
    p = group.numbers_of(trials)
    agrees = [choice.true_value(p, trials) == trials[choice.name] for choice in group.choices]
    return np.all(agrees, axis=0) & ~is_relaxed(group, trials)


def is_plan(group: Group, trials: Trials) -> np.ndarray:
    """Whether a trial may be an answer: a plan that no small change improves."""
    return (trials["state"] == State.SOLVED) & on_own_branch(group, trials)


def incumbents(group: Group, trials: Trials) -> np.ndarray:
    """The position of each instance's best plan, or −1. Renting and writing off must gain more than noise."""
    positions = np.flatnonzero(is_plan(group, trials))
    plans = trials[positions]
    written_off = plans["units_written_off"] / np.maximum(plans["order_quantity"], np.finfo(float).tiny)
    order = np.lexsort((plans["score"] + (plans["rents"] + written_off) * resolution(plans), plans["row"]))
    rows, first = np.unique(plans["row"][order], return_index=True)
    best = np.full(group.size, -1)
    best[rows] = positions[order[first]]
    return best


def lowest_score(group: Group, trials: Trials, among: np.ndarray) -> np.ndarray:
    """The lowest score `among` some trials for each instance, or infinity."""
    return lowest(trials["score"][among], trials["row"][among], group.size)


def solve_branches(group: Group, engine: Engine, panels: int, branches: Trials, *, candidates: bool = False) -> Trials:
    """Every trial that the search makes from these branches, with one quadrature rule.

    With `candidates`, it then solves the branches that were pruned and the counts around the best, for their table.
    """
    kernel = group.kernel(panels)

    def explorer(engine: Engine) -> Explore:
        return lambda new: descend(group, kernel, engine, find_starts(group, kernel, new)) if len(new) else new

    explore = explorer(engine)
    trials = make_counts_whole(group, explore, explore(branches), prune=True)
    if candidates:
        trials = _with_candidates(group, explorer(engine.after_newton()), trials)
    trials = trials[(trials["state"] != State.SOLVED) | ~is_relaxed(group, trials)]
    return _cross_borders(group, lambda starts: descend(group, kernel, engine, group.assess(kernel, starts)), trials)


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
    smallest = np.where(_relaxed_counts(group, relaxations), real, np.inf).argmin(axis=0)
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
    plans = plans[group.is_bounded[plans["row"]] | ~(endless < plans["score"])]
    for count in group.counts:
        for plan in plans[count.is_free(group.numbers_of(plans)) & (plans["cycles"] <= MAX_CYCLES)]:
            branches = group.branches(plan["row"][None])
            values = count.candidates(plan[count.name])
            found.append(changed(np.repeat(branches, len(values)), **{count.name: np.tile(values, len(branches))}))
    return join(*found)


def _cross_borders(group: Group, solve_from: Explore, trials: Trials) -> Trials:
    """Where a leading plan lies on the border between two branches, go on from it on the other.

    Two kinds of plan cross. A misplaced plan, such as one that rents nothing on the renting branch, goes on under the
    choices that it truly makes. An incumbent goes on under the choices to which a small change leads. If that gains,
    the incumbent was no local minimum and becomes `IMPROVABLE`, unless an entry cost such as a fixed rent shields it.
    """
    # Each border can be crossed once in each direction.
    for _ in range(2 * (group.structure.tiers + len(group.choices))):
        lead = lowest_score(group, trials, is_plan(group, trials))[trials["row"]] - trials["score"]
        is_open = (trials["state"] == State.SOLVED) & ~trials["expanded"]
        is_own = on_own_branch(group, trials)
        is_misplaced = is_open & ~is_own & (lead > resolution(trials))
        is_incumbent = is_open & is_own & (lead >= 0)
        starts, is_on_border, has_entry_cost = _across_the_border(group, trials, is_own)
        leaving = np.flatnonzero(is_misplaced | (is_incumbent & is_on_border))
        if not len(leaving):
            break
        trials["expanded"][leaving] = True

        ends = solve_from(starts[leaving])
        gain = trials["score"][leaving] - ends["score"]
        gained = np.isin(ends["state"], (State.SOLVED, State.UNBOUNDED)) & (gain > CLEAR_GAIN * resolution(ends))
        ends["expanded"] = is_incumbent[leaving] & ~gained  # It would only come straight back.
        is_beaten = gained & is_incumbent[leaving] & ~has_entry_cost[leaving]
        trials["state"][leaving[is_beaten]] = State.IMPROVABLE
        ends["state"][_held_only_by_counts(group, solve_from, ends, gained)] = State.IMPROVABLE
        trials = join(trials, ends)
    return trials


def _across_the_border(group: Group, trials: Trials, is_own: np.ndarray) -> tuple[Trials, np.ndarray, np.ndarray]:
    """Each plan as a start on the next branch, whether that is another branch, and whether entering it has a cost."""
    p = group.numbers_of(trials)
    starts = changed(trials, state=State.START)
    is_on_border, has_entry_cost = np.zeros((2, len(trials)), dtype=bool)
    for choice in group.choices:
        starts[choice.name] = np.where(is_own, choice.neighbour(p, trials), choice.true_value(p, trials))
        differs = starts[choice.name] != trials[choice.name]
        is_on_border |= differs
        has_entry_cost |= differs & choice.has_entry_cost(p)
    return starts, is_on_border, has_entry_cost


def _held_only_by_counts(group: Group, solve_from: Explore, trials: Trials, among: np.ndarray) -> np.ndarray:
    """The positions of the plans that are unbounded once their counts are relaxed. The next count would beat them."""
    relaxed = changed(trials, state=State.START)
    p = group.numbers_of(trials)
    for count in group.counts:
        relaxed[count.name] = np.where(count.is_free(p), RELAXED, trials[count.name])
    may_diverge = (
        among & (trials["state"] == State.SOLVED) & is_relaxed(group, relaxed) & ~group.is_bounded[trials["row"]]
    )
    positions = np.flatnonzero(may_diverge)
    return positions[solve_from(relaxed[positions])["state"] == State.UNBOUNDED] if len(positions) else positions
