"""The starts on each branch: the local minima of the score on a grid of plans."""

from math import prod

import numpy as np

from . import thresholds as at
from .grid import local_minima, lowest_few
from .group import Group
from .kernel import Kernel
from .plan_grid import Axis, PlanGrid, Points, axes_of, lay_out
from .ranges import excess, is_empty
from .sampling import sampled_starts
from .trials import PLAN, State, Trials, branch_numbers, changed, join, lowest

_MET_BY_THE_GRID = ("owned_stock", "cycle_time")


def find_starts(group: Group, kernel: Kernel, branches: Trials) -> Trials:
    """A few starts for each branch. Endless cycles, and branches that plainly have no plan, come marked as such.

    A branch that holds the solved plan of a close neighbour is *warm*, and starts from that plan alone.
    """
    ranges = group.ranges(branches)
    is_void = is_empty(ranges)
    if not group.decisions:
        is_void |= group.scales.usable_life[branches["row"]] <= 0
    is_warm = (branches["state"] == State.SOLVED) & ~is_void
    # A whole decision still has its relaxation's value, which may meet a constraint that the whole one breaks.
    shares = {name: np.clip(branches[name], *ranges[name]) for name in group.shares}
    with np.errstate(all="ignore"):
        warm = group.assess(kernel, changed(branches, state=State.START, **shares)[is_warm])
    if group.decisions:
        return join(sampled_starts(group, branches[~is_warm], lambda own, some: find_starts(own, kernel, some)), warm)

    has_fixed_cycle = np.equal(*ranges["cycle_time"]) if "cycle_time" in ranges else np.zeros_like(is_void)
    fixed = branches[~is_void & ~is_warm & has_fixed_cycle]
    free = branches[~is_void & ~is_warm & ~has_fixed_cycle]
    starts = join(
        changed(branches[is_void], state=State.INFEASIBLE),
        warm,
        _grid_starts(group, kernel, fixed, on_limit=True),
        _grid_starts(group, kernel, free, on_limit=False),
    )
    if not group.terms.shortages:
        return starts
    return join(starts, _starts_on_longest_cycle(group, kernel, free[group.has_cycle_limit[free["row"]]], starts))


def _starts_on_longest_cycle(group: Group, kernel: Kernel, branches: Trials, others: Trials) -> Trials:
    """A limit on the cycle cuts across the stock and shortage axes, between the points, so it gets its own grid."""
    edge = _grid_starts(group, kernel, branches, on_limit=True)
    edge = edge[edge["state"] == State.START]
    others = others[(others["state"] == State.START) & (others["violation"] < at.NEARLY_FEASIBLE)]
    own, theirs = branch_numbers(edge, others)
    # A start that trails the branch's best by a whole order's cost will not overtake it, as that is several times
    # START_DEPTH.
    within_reach = lowest(others["score"] + others["ordering"], theirs, len(edge) + len(others))[own]
    is_feasible = edge["violation"] < at.NEARLY_FEASIBLE
    return edge[(edge["score"] < within_reach) & (is_feasible | np.isinf(within_reach))]


@np.errstate(all="ignore")
def _grid_starts(group: Group, kernel: Kernel, branches: Trials, *, on_limit: bool) -> Trials:
    axes = axes_of(group, kernel, on_limit=on_limit)
    step = max(1, at.POINTS_PER_PASS // prod(axis.size for axis in axes.values()))
    passes = (branches[first : first + step] for first in range(0, len(branches), step))
    return join(
        branches[:0], *(_lowest_minima(lay_out(group, kernel, some, axes, on_limit=on_limit)) for some in passes)
    )


def _lowest_minima(grid: PlanGrid) -> Trials:
    """Each branch's lowest local minima, or without a feasible point its least infeasible ones.

    An item's own constraints can leave a narrow window between the points, so there the infeasible ones count too.
    """
    merit = _merit(grid)
    points = local_minima(merit)
    least = lowest(merit[points], points[Axis.BRANCH], len(grid.branches))
    is_wanted = (merit[points] < at.INFEASIBLE_MERIT) | (least[points[Axis.BRANCH]] >= at.INFEASIBLE_MERIT)
    is_wanted |= bool(grid.group.terms.constraints)
    points = tuple(index[is_wanted] for index in points)

    trials, branch = _trials_at(grid, points, merit.shape), points[Axis.BRANCH]
    is_endless = grid.group.is_endless(trials) & (merit[points] < at.INFEASIBLE_MERIT)
    trials["state"][is_endless] = State.UNBOUNDED
    return join(
        trials[lowest_few(merit[points], 2 * branch + is_endless, at.STARTS_PER_BRANCH)],
        _ordinary_starts(grid, merit, np.setdiff1d(branch[is_endless], branch[~is_endless])),
        changed(grid.branches[np.isinf(least)], state=State.INFEASIBLE),
    )


def _merit(grid: PlanGrid) -> np.ndarray:
    """The score at a feasible point, far more at an infeasible one, and infinity at an invalid one."""
    group, plans, rows = grid.group, grid.inputs, grid.branches["row"]
    measures = grid.kernel.measure(["score", "peak_stock", "curve_faults", *grid.kernel.limited], plans)
    explodes = group.explodes(rows, measures["peak_stock"], plans["rented_duration"] + plans["owned_duration"])
    valid = grid.valid & (group.has_cycle_limit[rows] | ~explodes) & (measures["curve_faults"] <= 0)
    violation = group.breach(grid.kernel, grid.branches, plans)
    for name in grid.kernel.limited:
        lower, upper = grid.ranges[name]
        is_met = name in _MET_BY_THE_GRID or (name == "order_quantity" and group.terms.write_off)
        slack = at.NARROW_SLACK * ((upper < at.NARROW_RANGE * lower) & (not is_met))
        violation = np.maximum(violation, excess(measures[name], lower, upper) - slack)
    merit = np.where(violation < at.NEARLY_FEASIBLE, measures["score"], at.INFEASIBLE_MERIT * (1 + violation))
    return np.where(valid & np.isfinite(measures["score"] + violation), merit, np.inf)


def _ordinary_starts(grid: PlanGrid, merit: np.ndarray, branches: np.ndarray) -> Trials:
    """On a slope that leads away to an endless cycle, a shallow minimum can hide between the points."""
    if not len(branches):  # It is always so on a limit, where no cycle is endless.
        return grid.branches[:0]
    stock_points = np.sum(grid.axes[Axis.STOCK] < at.ORDINARY_STOCK)
    shortage_points = np.sum(grid.axes[Axis.SHORTAGE] < at.ORDINARY_SHORTAGE)
    near = merit[:stock_points, :shortage_points][..., branches]
    flat = near.reshape(-1, len(branches))
    exists = flat.min(axis=0) < at.INFEASIBLE_MERIT
    points = (*np.unravel_index(flat.argmin(axis=0)[exists], near.shape[:-1]), branches[exists])
    return _trials_at(grid, points, merit.shape)


def _trials_at(grid: PlanGrid, points: Points, shape: tuple[int, ...]) -> Trials:
    plans = {name: np.broadcast_to(grid.inputs[name], shape)[points] for name in PLAN}
    return grid.group.assess(grid.kernel, changed(grid.branches[points[Axis.BRANCH]], state=State.START, **plans))
