"""Starts for the solver: the local minima of the objective on a grid, for each discrete choice.

The grid's axes are stock time, shortage time, the owned share of a free split, preservation spend, and the choice.
"""

from collections.abc import Iterator
from functools import reduce
from math import prod

import numpy as np

from .group import Group, excesses
from .kernel import Kernel
from .trials import PLAN, State, Trials, changed, join, lowest

# Multiples of each phase's natural length. The last point is the longest cycle.
_STOCK = np.array([0, 1e-3, 4e-3, 0.016, 0.05, *2 ** np.arange(-3.5, 3.1, 0.5), 16, 40, 150, 1e3, 1e4, 1e5, np.inf])
_SHORTAGE = np.array([0, 0.004, 0.016, 0.05, 0.125, 0.25, 0.5, 1, 2, 4, 10, 32, 150, 1e3, 1e4, 1e5, np.inf])
_SHARE_OF_CYCLE = np.array([0, 1e-4, 1e-3, 0.004, 0.016, 0.04, *np.arange(1, 10) / 10, 0.96, 0.99, 1])
_OWNED_SHARE = np.array([0, 0.25, 0.5, 0.75, 1])
_PRESERVATION = np.array([0, 0.3, 1, 2, 3, 5, 8])  # η·ξ

STARTS_PER_CHOICE = 4
NEARLY_FEASIBLE = 3e-3  # the owned warehouse is filled to about this accuracy
_POINTS_PER_PASS = 400_000
_INFEASIBLE = 1e200


def scan(group: Group, kernel: Kernel, choices: Trials) -> Trials:
    """Starts for each choice, with the runaways and the plainly infeasible choices marked as such."""
    ranges = group.ranges(choices)
    void = np.any([lower > upper for lower, upper in ranges.values()], axis=0)
    fixed, free = choices[~void & (choices["cycles"] > 0)], choices[~void & (choices["cycles"] == 0)]
    with np.errstate(all="ignore"):
        found = [changed(choices[void], state=State.INFEASIBLE)]
        found += [grid.starts() for grid in _grids(group, kernel, fixed, at_longest=True)]
        found += [grid.starts() for grid in _grids(group, kernel, free, at_longest=False)]
        if group.is_bounded and len(free):
            found.append(_rivals_at_longest(group, kernel, free, join(*found)))
    return join(*found)


def _rivals_at_longest(group: Group, kernel: Kernel, free: Trials, inside: Trials) -> Trials:
    """Starts on the longest cycle allowed, which crosses the open grid between its points."""
    edge = join(*(grid.starts() for grid in _grids(group, kernel, free, at_longest=True)))
    edge = edge[edge["state"] == State.START]
    inside = inside[(inside["state"] == State.START) & (inside["violation"] < NEARLY_FEASIBLE)]

    def keys(trials: Trials) -> np.ndarray:
        return (trials["row"] * 2 + trials["rents"]) * group.structure.tiers + trials["tier"]

    bar = lowest(inside["score"] + inside["ordering"], keys(inside), 2 * group.size * group.structure.tiers)
    return edge[edge["score"] < bar[keys(edge)]]


def _grids(group: Group, kernel: Kernel, choices: Trials, *, at_longest: bool) -> Iterator["_Grid"]:
    terms = group.terms
    stock = _SHARE_OF_CYCLE if at_longest else _STOCK
    if terms.demand_curve:  # A seasonal curve has many more dips.
        stock = np.interp(np.arange(0, len(stock) - 0.9, 0.125), np.arange(len(stock)), stock)
    if at_longest and not terms.shortages:
        stock = np.ones(1)
    axes = np.ix_(
        stock,
        _SHORTAGE if terms.shortages and not at_longest else np.zeros(1),
        _OWNED_SHARE if terms.can_rent and not terms.fill_owned else np.ones(1),
        _PRESERVATION if terms.uses("preservation_effect") else np.zeros(1),
        np.zeros(1),
    )[:-1]
    step = max(1, _POINTS_PER_PASS // prod(axis.size for axis in axes))
    for first in range(0, len(choices), step):
        yield _Grid(group, kernel, choices[first : first + step], axes, at_longest)


class _Grid:
    """With `at_longest`, the cycle has its greatest length, which a given count fixes."""

    def __init__(
        self, group: Group, kernel: Kernel, choices: Trials, axes: tuple[np.ndarray, ...], at_longest: bool
    ) -> None:
        self._group, self._kernel, self._choices, self._at_longest = group, kernel, choices, at_longest
        self._values, self._ranges = group.values(choices), group.ranges(choices)
        stock, shortage, share, effort = axes
        rows, rents = choices["row"], choices["rents"] > 0
        self._longest = np.minimum(self._ranges["cycle_time"][1], group.longest[rows])
        stock = np.minimum(stock * (self._longest if at_longest else group.stock_scale(choices)), self._longest)
        self._shortage = np.minimum(shortage * group.shortage_scale[rows], self._longest)
        spend = effort / np.maximum(group.numbers["preservation_effect"][rows], 1e-300)
        self._values["preservation_spend"] = spend = np.clip(spend, *self._ranges["preservation_spend"])

        self._valid = _distinct(stock, 0) & _distinct(spend, 3) & (rents | (share == 1))
        owned, rented = self._split(stock, rents) if group.terms.uses("owned_capacity") else (stock, 0 * stock)
        self._plan = self._with(rented + (1 - share) * owned, share * owned)

    def _with(self, rented: np.ndarray, owned: np.ndarray) -> dict[str, np.ndarray]:
        shortage = self._shortage
        if self._at_longest and self._group.terms.shortages:
            shortage = np.maximum(self._longest - rented - owned, 0)
        return self._values | {"rented_duration": rented, "owned_duration": owned, "shortage_time": shortage}

    def _owned_stock(self, rented: np.ndarray, owned: np.ndarray) -> np.ndarray:
        return self._kernel.measure(["owned_stock"], self._with(rented, owned))["owned_stock"]

    def _split(self, stock: np.ndarray, rents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How long each warehouse serves. One point on either side is moved to the plan that just fills the owned."""
        capacity = self._ranges["owned_stock"][1]
        overflows = ~(self._owned_stock(0 * stock, stock) <= capacity * (1 + 1e-9))
        overflows = np.logical_or.accumulate(overflows, axis=0)
        must_fill = rents & self._group.terms.fill_owned
        last_to_fit = must_fill & ~overflows & _shifted(overflows, -1, False)
        fits_or_first = ~_shifted(overflows, 1, False)
        self._valid = self._valid & np.where(must_fill, overflows | last_to_fit, rents | fits_or_first)

        stock = np.where(last_to_fit, _shifted(stock, -1, 0), stock)
        fills, shares = overflows | last_to_fit, rents & overflows
        owned = np.where(fills, np.minimum(stock, self._group.owned_lasts[self._choices["row"]]), stock)
        owned = np.where(capacity == 0, 0, owned)
        fills = fills & (capacity > 0)
        slope, step, gap = np.ones(1), np.zeros(1), np.zeros(1)
        for _ in range(12):  # the secant method, on logarithms
            before, gap = gap, np.log(self._owned_stock(shares * (stock - owned), owned) / capacity)
            gap = np.where(fills, gap, 0)
            if not np.any((abs(gap) > NEARLY_FEASIBLE / 3) & (gap < np.inf) & self._valid):
                break
            slope = np.where(abs(step) > 1e-9, np.clip((gap - before) / step, 0.05, 500), slope)
            moved = np.minimum(owned * np.exp(-gap / slope), stock)
            owned, step = moved, np.log(moved / owned)
        return owned, shares * (stock - owned)

    def _merit(self) -> tuple[np.ndarray, np.ndarray]:
        """The score where it is feasible and the violation where not; and which choices have no hope."""
        group, plan, rows = self._group, self._plan, self._choices["row"]
        measures = self._kernel.measure(["score", "peak_stock", *self._kernel.limited], plan)
        stock_time = plan["rented_duration"] + plan["owned_duration"]
        valid = self._valid & (group.is_bounded or ~group.explodes(rows, measures["peak_stock"], stock_time))
        valid = valid & _distinct(self._shortage, 1) & np.isfinite(measures["score"])
        violation, hopeless = np.zeros(1), ~valid.any(axis=(0, 1, 2, 3))
        for name in self._kernel.limited:
            lower, upper = self._ranges[name]
            sides = excesses(measures[name], lower, upper)
            # The grid would step over a narrow range of orders.
            slack = np.where(upper < 1.5 * lower, 0.25, 0) if name == "order_quantity" else 0
            violation = np.maximum(violation, np.maximum(*sides) - slack)
            if self._at_longest:  # This grid has its corners, so a limit that it misses by far cannot be met.
                margin = NEARLY_FEASIBLE if name == "cycle_time" else 0.05
                hopeless = reduce(
                    np.logical_or, [((s > margin) | ~valid).all(axis=(0, 1, 2, 3)) for s in sides], hopeless
                )
        merit = np.where(violation < NEARLY_FEASIBLE, measures["score"], _INFEASIBLE * (1 + violation))
        return np.where(valid, merit, np.inf), hopeless

    def starts(self) -> Trials:
        merit, hopeless = self._merit()
        points = np.unravel_index(
            np.flatnonzero((merit <= _neighbourhood_minimum(merit)) & (merit < np.inf)), merit.shape
        )
        trials, merits, choice = self._at(points, merit.shape), merit[points], points[-1]
        count = len(self._choices)
        infeasible = merits >= _INFEASIBLE
        endless = self._group.is_endless(trials) & ~infeasible
        trials["state"][endless] = State.RUNAWAY
        wanted = ~hopeless[choice] & ~(infeasible & (lowest(merits, choice, count)[choice] < _INFEASIBLE))
        best = _best_of_each(merits, np.where(wanted, 2 * choice + endless, -1))
        found = [trials[best], changed(self._choices[hopeless], state=State.INFEASIBLE)]

        # A shallow dip can hide between the points, on the slope that leads away to an endless cycle.
        only_endless = np.setdiff1d(choice[endless], choice[~endless & ~infeasible])
        if len(only_endless):
            near = merit[: np.searchsorted(_STOCK, 2) * len(merit) // len(_STOCK), :2][..., only_endless]
            flat = near.reshape(-1, len(only_endless))
            exists = flat.min(axis=0) < _INFEASIBLE
            place = np.unravel_index(flat.argmin(axis=0)[exists], near.shape[:-1])
            found.append(self._at((*place, only_endless[exists]), merit.shape))
        return join(*found)

    def _at(self, points: tuple[np.ndarray, ...], shape: tuple[int, ...]) -> Trials:
        plans = {name: np.broadcast_to(self._plan[name], shape)[points] for name in PLAN}
        return self._group.assess(self._kernel, changed(self._choices[points[-1]], state=State.START, **plans))


def _best_of_each(merits: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The positions of the few lowest distinct merits in each group. Group −1 is left out."""
    order = np.lexsort((merits, groups))
    order = order[groups[order] >= 0]
    order = order[(np.diff(groups[order], prepend=-1) != 0) | (np.diff(merits[order], prepend=np.nan) != 0)]
    rank = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return order[rank < STARTS_PER_CHOICE]


def _shifted(array: np.ndarray, by: int, fill: float) -> np.ndarray:
    shifted = np.roll(array, by, axis=0)
    shifted[0 if by > 0 else -1] = fill
    return shifted


def _distinct(array: np.ndarray, axis: int) -> np.ndarray:
    """False where clipping has made a point repeat the one before."""
    return np.diff(array, axis=axis, prepend=-1) != 0


def _neighbourhood_minimum(merit: np.ndarray) -> np.ndarray:
    least = merit
    for axis in range(merit.ndim - 1):
        if merit.shape[axis] > 1:
            source, least = np.moveaxis(least, axis, 0), least.copy()
            target = np.moveaxis(least, axis, 0)
            np.minimum(target[1:], source[:-1], out=target[1:])
            np.minimum(target[:-1], source[1:], out=target[:-1])
    return least
