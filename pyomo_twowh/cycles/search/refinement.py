"""`search`: the branches, solved with ever finer quadrature until the next finer rule would change nothing."""

from dataclasses import dataclass

import numpy as np

from . import thresholds as at
from .branching import solve_branches
from .engines import Engine
from .group import Group
from .standings import incumbents, is_plan, lowest_score
from .trials import State, Trials, is_solved, join, untried


@dataclass
class SearchResult:
    """Every trial for a group. For each instance: its incumbent's position or −1, and the rule that it needs."""

    trials: Trials
    best: np.ndarray
    panels: np.ndarray
    accurate: np.ndarray


def search(group: Group, engine: Engine, *, candidates: bool = False, also: Trials | None = None) -> SearchResult:
    """`candidates` solves other counts too, for the table of candidates. `also` adds branches to try."""
    rows = np.arange(group.size)
    kept = []
    panels, accurate = np.zeros(group.size, dtype=int), np.zeros(group.size, dtype=bool)
    for level in at.PANELS:
        branches = group.branches(rows)
        if also is not None:
            branches = join(branches, untried(group.widened(also), branches))
        coarse = solve_branches(group, engine, level, branches, candidates=candidates)
        fine = coarse.copy()
        fine[is_solved(coarse)] = group.assess(group.kernel(2 * level), coarse[is_solved(coarse)])
        panels[rows] = 2 * level
        accurate[rows] = _is_accurate(group, coarse, fine, level)[rows]
        rows = rows[~accurate[rows]] if level < at.PANELS[-1] else rows[:0]
        kept.append(fine[~np.isin(fine["row"], rows)])
        if not len(rows):
            break
    trials = join(*kept)
    return SearchResult(trials, incumbents(group, trials), panels, accurate)


def _is_accurate(group: Group, coarse: Trials, fine: Trials, level: int) -> np.ndarray:
    """For each instance, whether every plan is either accurate or too far behind for its error to matter."""
    best = lowest_score(group, fine, is_plan(group, fine))[fine["row"]]
    cost = abs(fine["cost"])
    with np.errstate(all="ignore"):
        error = np.nan_to_num(abs(fine["score"] - coarse["score"]), nan=np.inf)
        allowed = at.ACCURACY * np.maximum(abs(fine["score"]), at.LEAST_OBJECTIVE * cost)
        allowed = np.minimum(allowed, at.SHAPE_ACCURACY * fine["ordering"]) + at.FLOAT_NOISE / 10 * cost
        precise = (error <= allowed) & (fine["violation"] < at.FEASIBLE + coarse["violation"])
        precise &= (_steepness(group, fine) < at.STEEPEST * level) | (level == at.PANELS[-1])
        lead = np.fmin(fine["score"], coarse["score"]) - best
        behind = (lead > at.SAFE_LEAD * error + fine["violation"] * cost) | (lead > at.HOPELESS_LEAD * abs(best))
    accurate = np.ones(group.size, dtype=bool)
    accurate[fine["row"][is_plan(group, coarse) & ~precise & ~behind]] = False
    # That there is no optimum deserves a second look, and more where discounting is too steep for this rule.
    discounting = abs(group.numbers["discount_rate"] - group.numbers["inflation_rate"]) * group.longest
    is_doubtful = (level == at.PANELS[0]) | (~group.has_cycle_limit & (discounting > at.STEEPEST * level))
    rows = fine["row"][(fine["state"] == State.UNBOUNDED) & np.isinf(best)]
    accurate[rows[is_doubtful[rows]]] = False
    return accurate


def _steepness(group: Group, trials: Trials) -> np.ndarray:
    """The greatest exponent that the quadrature meets in each plan."""
    kernel = group.kernel(1)
    owned, rented, discounting = kernel.evaluate("exponents", kernel.cycle.exponents, group.inputs(trials))
    return np.maximum(owned * (trials["owned_stock"] > 0), rented * (trials["rented_stock"] > 0)) + abs(discounting)
