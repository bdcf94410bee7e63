"""The starts on each branch: the local minima of the score on a grid of plans.

Each axis has a dimension of its own in every array. The model thus computes the stock once for each stock time and
the shortage once for each shortage time, and only their combination at every point.
"""

from collections.abc import Iterator
from enum import IntEnum
from math import prod
from typing import Any

import numpy as np

from ..model.natural_scales import NaturalScales
from . import thresholds as at
from .grid import distinct, local_minima, lowest_few, reach_one
from .group import Group, excess, is_empty
from .kernel import Inputs, Kernel
from .sampling import sampled_starts
from .trials import PLAN, State, Trials, branch_numbers, changed, join, lowest

_CLOSE = at.NEARLY_FEASIBLE / 3  # how near the grid comes to a level that it aims at
_OWNED = ("owned_stock", "safety_peak")
_MET_BY_THE_GRID = ("owned_stock", "cycle_time")


class Axis(IntEnum):
    STOCK = 0  # how long the stock lasts
    SHORTAGE = 1  # how long the shortage lasts
    SPLIT = 2  # how much of the owned room a free split uses
    SPEND = 3  # what is spent on preservation
    BRANCH = 4


def find_starts(group: Group, kernel: Kernel, branches: Trials) -> Trials:
    """A few starts for each branch. Endless cycles, and branches that plainly have no plan, come marked as such.

    A branch that holds the solved plan of a close neighbour starts from that alone.
    """
    if group.decisions:
        is_warm = (branches["state"] == State.SOLVED) & ~is_empty(group.ranges(branches))
        sampled = sampled_starts(group, branches[~is_warm], lambda sample, some: find_starts(sample, kernel, some))
        return join(sampled, group.assess(kernel, changed(branches[is_warm], state=State.START)))
    ranges = group.ranges(branches)
    void = is_empty(ranges) | (group.scales.usable_life[branches["row"]] <= 0)
    is_warm = branches["state"] == State.SOLVED
    has_fixed_cycle = np.equal(*ranges["cycle_time"]) if "cycle_time" in ranges else np.zeros_like(void)
    fixed = branches[~void & ~is_warm & has_fixed_cycle]
    free = branches[~void & ~is_warm & ~has_fixed_cycle]
    with np.errstate(all="ignore"):
        starts = join(
            changed(branches[void], state=State.INFEASIBLE),
            group.assess(kernel, changed(branches[~void & is_warm], state=State.START)),
            *_grid_starts(group, kernel, fixed, on_limit=True),
            *_grid_starts(group, kernel, free, on_limit=False),
        )
        if group.terms.shortages:
            starts = join(starts, _starts_on_longest_cycle(group, kernel, free[group.is_bounded[free["row"]]], starts))
    return starts


def _starts_on_longest_cycle(group: Group, kernel: Kernel, branches: Trials, others: Trials) -> Trials:
    """A limit on the cycle cuts across the stock and shortage axes, between the points, so it gets its own grid."""
    edge = join(branches[:0], *_grid_starts(group, kernel, branches, on_limit=True))
    edge = edge[edge["state"] == State.START]
    others = others[(others["state"] == State.START) & (others["violation"] < at.NEARLY_FEASIBLE)]
    own, theirs = branch_numbers(edge, others)
    # A start that trails the branch's best by a whole order's cost will not overtake it: see START_DEPTH.
    within_reach = lowest(others["score"] + others["ordering"], theirs, len(edge) + len(others))[own]
    is_feasible = edge["violation"] < at.NEARLY_FEASIBLE
    return edge[(edge["score"] < within_reach) & (is_feasible | np.isinf(within_reach))]


def _grid_starts(group: Group, kernel: Kernel, branches: Trials, *, on_limit: bool) -> Iterator[Trials]:
    terms, decisions = group.terms, kernel.model.item.decision
    stock = at.STOCK_SHARES if on_limit else at.STOCK_TIMES
    if terms.has_formulas:
        knots, density = np.arange(len(stock)), at.SEASONAL_DENSITY if terms.demand_curve else at.CURVED_DENSITY
        stock = np.interp(np.linspace(0, knots[-1], knots[-1] * density + 1), knots, stock)
    points: dict[Axis, Any] = {
        Axis.STOCK: stock if terms.shortages or not on_limit else [1.0],
        Axis.SHORTAGE: at.SHORTAGE_TIMES if terms.shortages and not on_limit else [0.0],
        Axis.SPLIT: at.OWNED_SHARES if terms.can_rent and not terms.fill_owned else [1.0],
        Axis.SPEND: at.PRESERVATION_EFFORTS if "spend" in decisions else [0.0],
    }
    axes = {axis: np.reshape(points[axis], [-1 if each == axis else 1 for each in Axis]) for axis in points}
    step = max(1, at.POINTS_PER_PASS // prod(map(len, points.values())))
    for first in range(0, len(branches), step):
        yield _PlanGrid(group, kernel, branches[first : first + step], axes, on_limit).starts()


def _at_points(inputs: Inputs, shape: tuple[int, ...], points: tuple[np.ndarray, ...]) -> Inputs:
    return {
        label: np.take(each, points[Axis.BRANCH]) if np.ndim(each) == 1 else np.broadcast_to(each, shape)[points]
        for label, each in inputs.items()
    }


class _PlanGrid:
    """With `on_limit`, every plan has the longest cycle allowed, and the stock axis holds shares of it."""

    def __init__(
        self, group: Group, kernel: Kernel, branches: Trials, axes: dict[Axis, np.ndarray], on_limit: bool
    ) -> None:
        self._group, self._kernel, self._branches, self._on_limit = group, kernel, branches, on_limit
        self._axes = axes
        self._inputs = group.inputs(branches)
        self._ranges = group.ranges(branches)
        rows = branches["row"]
        self._longest = np.minimum(self._ranges.get("cycle_time", (0, np.inf))[1], group.longest[rows])

        stock = np.minimum(axes[Axis.STOCK] * (self._longest if on_limit else self._stock_scale()), self._longest)
        shortage = axes[Axis.SHORTAGE] * group.scales.shortage_time[rows]
        shortage = np.minimum(shortage, np.minimum(self._longest, self._ranges["shortage_duration"][1]))
        self._inputs["shortage_duration"] = shortage
        self._valid = distinct(stock, Axis.STOCK) & ((branches["rents"] > 0) | (axes[Axis.SPLIT] == 1))
        if "spend" in kernel.model.item.decision:
            spend = np.clip(axes[Axis.SPEND] / self._inputs["preservation_effect"], *self._ranges["preservation_spend"])
            self._inputs["preservation_spend"] = spend
            self._valid = self._valid & distinct(spend, Axis.SPEND)
        duration = self._duration_for(stock) if group.terms.produces and on_limit else stock
        owned, rented = self._split(duration) if "owned_stock" in self._ranges else (duration, 0 * duration)
        self._inputs |= self._phases(axes[Axis.SPLIT] * owned, rented + (1 - axes[Axis.SPLIT]) * owned, self._longest)
        if group.terms.produces:
            self._fit_durations(stock)
        self._valid = self._valid & distinct(shortage, Axis.SHORTAGE)
        if group.terms.write_off and "order_quantity" in self._ranges:  # Just enough to reach the least order.
            self._inputs["units_written_off"] = 0.0
            needed = kernel.measure(["order_quantity"], self._inputs)["order_quantity"]
            self._inputs["units_written_off"] = np.maximum(self._ranges["order_quantity"][0] - needed, 0)

    def _stock_scale(self) -> np.ndarray:
        """The natural stock time, moved into the range that the branch leaves for the order."""
        natural = self._group.scales.stock_time[self._branches["row"]]
        if "order_quantity" not in self._ranges:
            return natural
        least, most = self._ranges["order_quantity"]
        scales = NaturalScales(self._group.numbers_of(self._branches), self._group.terms)
        return np.clip(natural, np.minimum(scales.lasts(least), scales.longest_stock), scales.lasts(most))

    def _phases(self, owned: np.ndarray, rented: np.ndarray, longest: np.ndarray) -> Inputs:
        phases = {"owned_duration": owned, "rented_duration": rented}
        if self._on_limit and self._group.terms.shortages:
            phases["shortage_duration"] = np.maximum(longest - owned - rented, 0)
        return phases

    def _duration_for(self, stock: np.ndarray) -> np.ndarray:
        """Under production, the duration with which the owned stock alone takes so long."""
        inputs = self._inputs | {"owned_duration": stock, "rented_duration": 0.0, "preservation_spend": 0.0}
        return self._stretched(inputs | {"shortage_duration": 0.0}, "owned_duration", "stock_time", stock)

    def _fit_durations(self, stock: np.ndarray) -> None:
        """Under production a duration only comes close to its phase's time. Make the times those of the grid."""
        inputs = self._inputs
        shortage = inputs["shortage_duration"]
        if self._on_limit:
            stocked = inputs | {"shortage_duration": 0.0}
            inputs["rented_duration"] = self._stretched(stocked, "rented_duration", "stock_time", stock)
            stock_time = self._kernel.measure(["stock_time"], inputs)["stock_time"]
            shortage = np.where(stock_time < (1 - _CLOSE) * self._longest, self._longest - stock_time, 0)
        if self._group.terms.shortages:
            short = inputs | dict.fromkeys(PLAN, 0.0) | {"shortage_duration": shortage}
            inputs["shortage_duration"] = self._stretched(short, "shortage_duration", "shortage_time", shortage)

    def _stretched(self, inputs: Inputs, duration: str, time: str, wanted: np.ndarray) -> np.ndarray:
        """The values of a duration at which a time is as wanted. Those that are zero stay so."""
        shape = np.broadcast_shapes(wanted.shape, *map(np.shape, inputs.values()))
        without = self._kernel.measure([time], inputs | {duration: 0.0})[time]
        durations = np.broadcast_to(inputs[duration], shape).copy()
        points = np.nonzero((durations > 0) & (wanted > without))
        at_points = _at_points(inputs | {"without": without, "wanted": wanted}, shape, points)

        def progress(which: np.ndarray, value: np.ndarray) -> np.ndarray:
            some = {label: array[which] for label, array in at_points.items()} | {duration: value}
            return (self._kernel.measure([time], some)[time] - some["without"]) / (some["wanted"] - some["without"])

        if len(start := durations[points]):
            durations[points] = reach_one(progress, start, np.full(len(start), np.inf), _CLOSE)
        return durations

    def _split(self, stock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How long the owned and the rented warehouse serve, with as much as fits in the owned one.

        Along the stock axis, the stock fits up to some point and overflows from there on. A branch that does not rent
        keeps the points that fit, and moves the first that overflows back to a full warehouse. A branch that must fill
        the warehouse before it rents keeps the points that overflow, and moves the last that fits up to a full one.
        A free split keeps every point. The points that a branch does not keep are marked as invalid.
        """
        terms = self._group.terms
        capacity = self._ranges["owned_stock"][1]
        rents = self._branches["rents"] > 0
        # The owned stock does not depend on the spending, nor on the shortage unless that delays a changing demand.
        inputs = self._inputs | {"preservation_spend": 0.0}
        if not (terms.cycle_start == "shortage" and (terms.uses("demand_trend") or terms.demand_curve)):
            inputs["shortage_duration"] = 0.0
        stock, _ = np.broadcast_arrays(stock, inputs["shortage_duration"])

        overflows = self._overflows(inputs, stock, capacity)
        previous_overflows = np.insert(overflows[:-1], 0, False, axis=Axis.STOCK)
        next_overflows = np.insert(overflows[1:], len(overflows) - 1, False, axis=Axis.STOCK)
        must_fill = rents & terms.fill_owned
        last_to_fit = must_fill & ~overflows & next_overflows
        is_kept = np.where(must_fill, overflows | last_to_fit, rents | ~previous_overflows)
        self._valid = self._valid & is_kept

        # A point that moves up to a full warehouse stops short of the next point, which is thus its upper bound.
        stock = np.where(last_to_fit, np.roll(stock, -1, axis=Axis.STOCK), stock)
        spills = rents & overflows
        full = np.nonzero((overflows | last_to_fit) & is_kept & (capacity > 0))
        owned = np.where(capacity == 0, 0, stock)
        owned[full] = self._time_to_fill(inputs, full, stock, spills)
        return owned, np.where(spills, stock - owned, 0)

    def _overflows(self, inputs: Inputs, stock: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """Whether the stock that lasts so long, or any smaller one, is too much for the owned warehouse alone."""
        needed = self._kernel.measure(_OWNED, inputs | self._phases(stock, 0 * stock, self._longest))["owned_stock"]
        is_too_much = ~(needed <= capacity * (1 + at.ON_BOUND)) & (capacity < np.inf)
        return np.logical_or.accumulate(np.broadcast_to(is_too_much, stock.shape), Axis.STOCK)

    def _time_to_fill(
        self, inputs: Inputs, points: tuple[np.ndarray, ...], stock: np.ndarray, spills: np.ndarray
    ) -> np.ndarray:
        """At some points: how long the owned warehouse serves if it is just full, and what `spills` is rented."""
        branch = points[Axis.BRANCH]
        at_points = _at_points(inputs, stock.shape, points)
        stock, spills = stock[points], spills[points]
        room, longest = self._ranges["owned_stock"][1][branch], self._longest[branch]

        def fullness(which: np.ndarray, time: np.ndarray) -> np.ndarray:
            some = {label: array[which] for label, array in at_points.items()}
            some |= self._phases(time, spills[which] * (stock[which] - time), longest[which])
            owned_stock, safety = self._kernel.measure(_OWNED, some).values()
            return (owned_stock - safety) / np.maximum(room[which] - safety, at.FEASIBLE * room[which])

        guess = np.minimum(stock, self._group.scales.owned_lasts[self._branches["row"][branch]])
        return reach_one(fullness, guess, stock, _CLOSE)

    def _merit(self) -> np.ndarray:
        """The score at a feasible point, far more at an infeasible one, and infinity at an invalid one."""
        group, plan, rows = self._group, self._inputs, self._branches["row"]
        measures = self._kernel.measure(["score", "peak_stock", "curve_faults", *self._kernel.limited], plan)
        explodes = group.explodes(rows, measures["peak_stock"], plan["rented_duration"] + plan["owned_duration"])
        valid = self._valid & (group.is_bounded[rows] | ~explodes) & (measures["curve_faults"] <= 0)
        violation = group.breach(self._kernel, self._branches, plan)
        for name in self._kernel.limited:
            lower, upper = self._ranges[name]
            is_met = name in _MET_BY_THE_GRID or (name == "order_quantity" and group.terms.write_off)
            slack = at.NARROW_SLACK * ((upper < at.NARROW_RANGE * lower) & (not is_met))
            violation = np.maximum(violation, excess(measures[name], lower, upper) - slack)
        merit = np.where(violation < at.NEARLY_FEASIBLE, measures["score"], at.INFEASIBLE_MERIT * (1 + violation))
        return np.where(valid & np.isfinite(measures["score"] + violation), merit, np.inf)

    def starts(self) -> Trials:
        """Each branch's lowest local minima, or without a feasible point its least infeasible ones."""
        merit = self._merit()
        points = local_minima(merit)
        least = lowest(merit[points], points[Axis.BRANCH], len(self._branches))
        wanted = (merit[points] < at.INFEASIBLE_MERIT) | (least[points[Axis.BRANCH]] >= at.INFEASIBLE_MERIT)
        points = tuple(index[wanted] for index in points)
        trials = self._trials_at(points, merit.shape)
        branch = points[Axis.BRANCH]
        endless = self._group.is_endless(trials) & (merit[points] < at.INFEASIBLE_MERIT)
        trials["state"][endless] = State.UNBOUNDED
        return join(
            trials[lowest_few(merit[points], 2 * branch + endless, at.STARTS_PER_BRANCH)],
            self._ordinary_starts(merit, np.setdiff1d(branch[endless], branch[~endless])),
            changed(self._branches[np.isinf(least)], state=State.INFEASIBLE),
        )

    def _ordinary_starts(self, merit: np.ndarray, branches: np.ndarray) -> Trials:
        """On a slope that leads away to an endless cycle, a shallow minimum can hide between the points."""
        if not len(branches):  # Always so on a limit, where no cycle is endless.
            return self._branches[:0]
        stock, shortage = (self._axes[axis].ravel() for axis in (Axis.STOCK, Axis.SHORTAGE))
        near = merit[: np.sum(stock < at.ORDINARY_STOCK), : np.sum(shortage < at.ORDINARY_SHORTAGE)][..., branches]
        flat = near.reshape(-1, len(branches))
        exists = flat.min(axis=0) < at.INFEASIBLE_MERIT
        return self._trials_at(
            (*np.unravel_index(flat.argmin(axis=0)[exists], near.shape[:-1]), branches[exists]), merit.shape
        )

    def _trials_at(self, points: tuple[np.ndarray, ...], shape: tuple[int, ...]) -> Trials:
        plans = {name: np.broadcast_to(self._inputs[name], shape)[points] for name in PLAN}
        return self._group.assess(
            self._kernel, changed(self._branches[points[Axis.BRANCH]], state=State.START, **plans)
        )
