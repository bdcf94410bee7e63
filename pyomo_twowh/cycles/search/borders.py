"""Plans on the border between two branches, such as one that just fills the owned warehouse."""

import numpy as np

from ..model.choices import RELAXED
from .group import Group
from .standings import is_plan, is_relaxed, lowest_score, on_own_branch
from .thresholds import CLEAR_GAIN
from .trials import Explore, State, Trials, changed, join, resolution


def cross_borders(group: Group, solve_from: Explore, trials: Trials) -> Trials:
    """Where a leading plan lies on the border between two branches, go on from it on the other.

    Two kinds of plan cross. A misplaced plan, such as one that rents nothing on the renting branch, goes on under the
    choices that it truly makes. An incumbent goes on under the choices to which a small change leads. If that gains,
    the incumbent was no local minimum and becomes `IMPROVABLE`, unless an entry cost such as a fixed rent shields it.
    """
    # Each border can be crossed once in each direction.
    for _ in range(2 * (group.structure.tiers + len(group.choices))):
        is_leaving = _is_leaving(group, trials)
        if not is_leaving.any():
            break
        trials = trials.copy()
        trials[is_leaving], ends = _crossed(group, solve_from, trials[is_leaving])
        trials = join(trials, ends)
    return trials


def _is_leaving(group: Group, trials: Trials) -> np.ndarray:
    """Which trials are misplaced plans that beat the incumbent, or incumbents on a border, and have not yet crossed."""
    lead = lowest_score(group, trials, is_plan(group, trials))[trials["row"]] - trials["score"]
    is_own = on_own_branch(group, trials)
    _, is_on_border, _ = _across_the_border(group, trials, is_own)
    is_open = (trials["state"] == State.SOLVED) & ~trials["expanded"]
    return is_open & np.where(is_own, (lead >= 0) & is_on_border, lead > resolution(trials))


def _crossed(group: Group, solve_from: Explore, leaving: Trials) -> tuple[Trials, Trials]:
    """The plans that leave, as they stand afterwards, and the trials at which they arrive."""
    is_incumbent = on_own_branch(group, leaving)
    starts, _, has_entry_cost = _across_the_border(group, leaving, is_incumbent)
    ends = solve_from(starts)
    is_solved = np.isin(ends["state"], (State.SOLVED, State.UNBOUNDED))
    has_gained = is_solved & (leaving["score"] - ends["score"] > CLEAR_GAIN * resolution(ends))
    ends["expanded"] = is_incumbent & ~has_gained  # It would only come straight back.
    ends["state"][_held_only_by_counts(group, solve_from, ends, has_gained)] = State.IMPROVABLE
    is_beaten = has_gained & is_incumbent & ~has_entry_cost
    return changed(leaving, expanded=True, state=np.where(is_beaten, State.IMPROVABLE, leaving["state"])), ends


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
        among & (trials["state"] == State.SOLVED) & is_relaxed(group, relaxed) & ~group.has_cycle_limit[trials["row"]]
    )
    positions = np.flatnonzero(may_diverge)
    return positions[solve_from(relaxed[positions])["state"] == State.UNBOUNDED] if len(positions) else positions
