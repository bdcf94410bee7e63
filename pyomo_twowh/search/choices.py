"""The search over renting or not, price tiers and counts of cycles."""

from dataclasses import dataclass

import numpy as np

from ..parameters import MAX_CYCLES
from .descent import descend
from .engines import Engine
from .group import Group
from .scan import scan
from .trials import State, Trials, changed, join, lowest, resolution, untried

_PANELS = (1, 2, 4, 8, 16)
_ACCURACY = 2e-8
_REACHED = 1 - 1e-9


@dataclass
class Findings:
    """Every trial for a group. For each row: the position of its best plan or −1, and the rule that it needs."""

    trials: Trials
    best: np.ndarray
    panels: np.ndarray
    accurate: np.ndarray


def search(group: Group, engine: Engine, *, survey: bool = False, also: Trials | None = None) -> Findings:
    """Search with ever finer quadrature, until the next finer rule would not change the answer.

    `survey` also solves a spread of other counts, for the table of candidates. `also` adds choices to try.
    """
    rows, kept = np.arange(group.size), []
    panels, accurate = np.zeros(group.size, dtype=int), np.zeros(group.size, dtype=bool)
    for level in _PANELS:
        coarse = _Search(group, engine, level).run(rows, survey, also)
        fine = np.where(_is_solved(coarse), group.assess(group.kernel(2 * level), coarse), coarse)
        panels[rows], accurate[rows] = 2 * level, _is_accurate(group, coarse, fine, level)[rows]
        rows = rows[~accurate[rows]] if level < _PANELS[-1] else rows[:0]
        kept.append(fine[~np.isin(fine["row"], rows)])
        if not len(rows):
            break
    trials = join(*kept)
    return Findings(trials, best_plans(group, trials), panels, accurate)


def _is_solved(trials: Trials) -> np.ndarray:
    return np.isin(trials["state"], (State.SOLVED, State.IMPROVABLE))


def rents_nothing(trials: Trials) -> np.ndarray:
    return (trials["rents"] > 0) & (trials["rented_stock"] <= 1e-9 * trials["owned_stock"])


def earns_next_tier(group: Group, trials: Trials) -> np.ndarray:
    return trials["order_quantity"] >= _REACHED * group.breaks[trials["row"], trials["tier"] + 1]


def is_plan(group: Group, trials: Trials) -> np.ndarray:
    """Whether a trial is a local optimum that belongs to its own choice and not to a neighbouring one."""
    return (trials["state"] == State.SOLVED) & ~rents_nothing(trials) & ~earns_next_tier(group, trials)


def best_plans(group: Group, trials: Trials) -> np.ndarray:
    """The position of each row's best plan, or −1. Renting must gain more than rounding."""
    positions = np.flatnonzero(is_plan(group, trials))
    plans = trials[positions]
    order = np.lexsort((plans["score"] + plans["rents"] * resolution(plans), plans["row"]))
    rows, first = np.unique(plans["row"][order], return_index=True)
    best = np.full(group.size, -1)
    best[rows] = positions[order[first]]
    return best


def best_scores(group: Group, trials: Trials) -> np.ndarray:
    return lowest(np.where(is_plan(group, trials), trials["score"], np.inf), trials["row"], group.size)


def _is_accurate(group: Group, coarse: Trials, fine: Trials, level: int) -> np.ndarray:
    """For each row, whether every plan is either accurate or too far behind for its error to matter."""
    best = best_scores(group, fine)
    with np.errstate(invalid="ignore"):
        error = np.nan_to_num(abs(fine["score"] - coarse["score"]), nan=np.inf)
        # The second bar matters in very long cycles, where a small error can be all that makes a dip.
        bar = np.minimum(_ACCURACY * np.maximum(abs(fine["score"]), 1e-4 * fine["cost"]), 1e-5 * fine["ordering"])
        precise = (error <= bar + 1e-14 * fine["cost"]) & (fine["violation"] < 1e-7 + coarse["violation"])
        # Two rules can also agree because both step over all of a steep exponential.
        precise &= (group.steepness(fine) < 40 * level) | (level == _PANELS[-1])
        lead = np.fmin(fine["score"], coarse["score"]) - best[fine["row"]]
        behind = (lead > 3 * error + fine["violation"] * fine["cost"]) | (lead > 2 * abs(best[fine["row"]]))
    accurate = np.ones(group.size, dtype=bool)
    accurate[fine["row"][is_plan(group, coarse) & ~precise & ~behind]] = False
    if level == _PANELS[0]:  # That there is no optimum deserves a second look.
        accurate[fine["row"][(fine["state"] == State.RUNAWAY) & np.isinf(best[fine["row"]])]] = False
    return accurate


class _Search:
    def __init__(self, group: Group, engine: Engine, panels: int) -> None:
        self._group, self._engine, self._kernel = group, engine, group.kernel(panels)

    def run(self, rows: np.ndarray, survey: bool, also: Trials | None) -> Trials:
        group = self._group
        trials = self._explore(group.choices(rows))
        if group.terms.uses("horizon"):
            trials = self._whole_counts(trials)
        if also is not None:
            trials = join(trials, self._explore(untried(also, trials)))
        if survey and group.terms.uses("horizon"):
            # A surveyed count that won would bring new neighbours, until the best has had all of its own.
            while len(choices := untried(self._other_counts(trials), trials)):
                trials = join(trials, self._explore(choices))
        return self._cross_seams(trials)

    def _descend(self, starts: Trials) -> Trials:
        return descend(self._group, self._kernel, self._engine, starts)

    def _explore(self, choices: Trials) -> Trials:
        return self._descend(scan(self._group, self._kernel, choices)) if len(choices) else choices

    def _whole_counts(self, trials: Trials) -> Trials:
        """Replace each dip of the cost over real counts by the whole counts on either side of it.

        The best whole count N is within 1 of such a dip: on [N − 1, N + 1] the cost is no lower at the ends
        than at N, so it has a local minimum inside.
        """
        relaxed = trials["cycles"] == 0
        dips = trials[relaxed & (trials["state"] != State.INFEASIBLE)]
        count = np.clip(self._group.numbers["horizon"][dips["row"]] / dips["cycle_time"], 1, 2 * MAX_CYCLES)
        sides = join(*(changed(dips, cycles=side(count)) for side in (np.floor, np.ceil)))
        settled = trials[~relaxed | (trials["state"] != State.SOLVED)]
        return join(settled, self._explore(untried(sides, settled)))

    def _other_counts(self, trials: Trials) -> Trials:
        group, best = self._group, best_plans(self._group, trials)
        plans = trials[best[(best >= 0) & np.isnan(group.numbers["cycles"])]]
        found = [plans[:0]]
        for row, count in plans[plans["cycles"] <= MAX_CYCLES][["row", "cycles"]].tolist():
            spread = np.geomspace(1, 2 * count, 12).round() if count > 30 else range(1, count + 8)
            counts = np.union1d(spread, range(max(count - 3, 1), count + 4))
            choices = group.choices(np.array([row]))
            found.append(changed(np.repeat(choices, len(counts)), cycles=np.tile(counts, len(choices))))
        return join(*found)

    def _cross_seams(self, trials: Trials) -> Trials:
        """Where a leading plan lies on the border between two choices, go on from it under the other."""
        group, p = self._group, self._group.numbers
        for _ in range(2 + 2 * group.structure.tiers):
            rows = trials["row"]
            behind = trials["score"] - best_scores(group, trials)[rows]
            is_open = (trials["state"] == State.SOLVED) & ~trials["crossed"]
            ahead = is_open & (behind < -resolution(trials))
            stop_renting, next_tier = ahead & rents_nothing(trials), ahead & earns_next_tier(group, trials)
            is_full = trials["owned_stock"] >= _REACHED * p["owned_capacity"][rows]
            may_rent = (trials["rents"] == 0) & group.terms.can_rent & (is_full | (not group.terms.fill_owned))
            start_renting = is_open & (behind <= 0) & may_rent & ~next_tier
            leaving = np.flatnonzero(stop_renting | next_tier | start_renting)
            if not len(leaving):
                break
            trials["crossed"][leaving] = True
            rents = trials["rents"] + start_renting - stop_renting
            starts = changed(trials, state=State.START, rents=rents, tier=trials["tier"] + next_tier)[leaving]
            ends = self._descend(group.assess(self._kernel, starts))
            gain = trials["score"][leaving] - ends["score"]
            gained = np.isin(ends["state"], (State.SOLVED, State.RUNAWAY)) & (gain > 100 * resolution(ends))
            ends["crossed"] = ~gained & start_renting[leaving]
            # A fixed rent makes the first rented unit a step up, so the plan without it remains a local optimum.
            improvable = gained & start_renting[leaving] & (p["rented_fixed_cost"][ends["row"]] == 0)
            trials["state"][leaving[improvable]] = State.IMPROVABLE
            trials = join(trials, ends)
        return trials
