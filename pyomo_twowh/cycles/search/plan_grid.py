"""A grid of plans on each of some branches.

Each axis has a dimension of its own in every array. The model thus computes the stock once for each stock time and
the shortage once for each shortage time, and only their combination at every point. Each step of `lay_out` takes
the grid and returns it with more of the plans filled in.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..model.choices import Ranges
from ..model.natural_scales import NaturalScales
from . import thresholds as at
from .grid import distinct, reach_one
from .group import Group
from .kernel import Inputs, Kernel
from .trials import PLAN, Trials

Points = tuple[np.ndarray, ...]  # an index along each axis

_CLOSE = at.NEARLY_FEASIBLE / 3  # how near the grid comes to a level that it aims at
_OWNED = ("owned_stock", "safety_peak")


class Axis(IntEnum):
    STOCK = 0  # how long the stock lasts
    SHORTAGE = 1  # how long the shortage lasts
    SPLIT = 2  # how much of the owned room a free split uses
    SPEND = 3  # what is spent on preservation
    BRANCH = 4


Axes = dict[Axis, np.ndarray]


class PlanGrid(NamedTuple):
    """The plans, as `inputs` for the kernel. A point is not `valid` if it repeats another or is off its branch.

    If the grid is `on_limit`, every plan has the `longest` cycle, and the stock axis holds shares of that.
    """

    group: Group
    kernel: Kernel
    branches: Trials
    axes: Axes
    on_limit: bool
    ranges: Ranges
    longest: np.ndarray
    inputs: Inputs
    valid: np.ndarray

    def updated(self, plans: Inputs, valid: np.ndarray | bool = True) -> "PlanGrid":
        return self._replace(inputs=self.inputs | plans, valid=self.valid & valid)

    def measure(self, name: str, inputs: Inputs) -> np.ndarray:
        return self.kernel.measure([name], inputs)[name]


def axes_of(group: Group, kernel: Kernel, *, on_limit: bool) -> Axes:
    """A decision that the model lacks has a single point."""
    terms = group.terms
    stock = at.STOCK_SHARES if on_limit else at.STOCK_TIMES
    if terms.has_formulas:
        knots, density = np.arange(len(stock)), at.SEASONAL_DENSITY if terms.demand_curve else at.CURVED_DENSITY
        stock = np.interp(np.linspace(0, knots[-1], knots[-1] * density + 1), knots, stock)
    points: dict[Axis, Any] = {
        Axis.STOCK: stock if terms.shortages or not on_limit else [1.0],
        Axis.SHORTAGE: at.SHORTAGE_TIMES if terms.shortages and not on_limit else [0.0],
        Axis.SPLIT: at.OWNED_SHARES if terms.can_rent and not terms.fill_owned else [1.0],
        Axis.SPEND: at.PRESERVATION_EFFORTS if "spend" in kernel.fields else [0.0],
    }
    return {axis: np.reshape(points[axis], [-1 if each == axis else 1 for each in Axis]) for axis in points}


def lay_out(group: Group, kernel: Kernel, branches: Trials, axes: Axes, *, on_limit: bool) -> PlanGrid:
    ranges = group.ranges(branches)
    longest = np.minimum(ranges.get("cycle_time", (0, np.inf))[1], group.longest[branches["row"]])
    valid = (branches["rents"] > 0) | (axes[Axis.SPLIT] == 1)
    grid = PlanGrid(group, kernel, branches, axes, on_limit, ranges, longest, group.inputs(branches), valid)
    for step in (_with_shortage, _with_spending, _with_stock, _with_surplus):
        grid = step(grid)
    return grid


def _with_shortage(grid: PlanGrid) -> PlanGrid:
    shortage = grid.axes[Axis.SHORTAGE] * grid.group.scales.shortage_time[grid.branches["row"]]
    shortage = np.minimum(shortage, np.minimum(grid.longest, grid.ranges["shortage_duration"][1]))
    return grid.updated({"shortage_duration": shortage}, distinct(shortage, Axis.SHORTAGE))


def _with_spending(grid: PlanGrid) -> PlanGrid:
    if "spend" not in grid.kernel.fields:
        return grid
    spend = np.clip(grid.axes[Axis.SPEND] / grid.inputs["preservation_effect"], *grid.ranges["preservation_spend"])
    return grid.updated({"preservation_spend": spend}, distinct(spend, Axis.SPEND))


def _with_stock(grid: PlanGrid) -> PlanGrid:
    produces, split = grid.group.terms.produces, grid.axes[Axis.SPLIT]
    stock = np.minimum(grid.axes[Axis.STOCK] * (grid.longest if grid.on_limit else _stock_scale(grid)), grid.longest)
    duration = _duration_of_run(grid, stock) if produces and grid.on_limit else stock
    owned, rented, is_kept = _divided(grid, duration)
    phases = _phases(grid, split * owned, rented + (1 - split) * owned, grid.longest)
    grid = grid.updated(phases, is_kept & distinct(stock, Axis.STOCK))
    return _with_times_of_run(grid, stock) if produces else grid


def _with_surplus(grid: PlanGrid) -> PlanGrid:
    """Each plan writes off just enough to reach the least order."""
    if not (grid.group.terms.write_off and "order_quantity" in grid.ranges):
        return grid
    needed = grid.measure("order_quantity", grid.inputs | {"units_written_off": 0.0})
    return grid.updated({"units_written_off": np.maximum(grid.ranges["order_quantity"][0] - needed, 0)})


def _stock_scale(grid: PlanGrid) -> np.ndarray:
    """The natural stock time, moved into the range that the branch leaves for the order."""
    natural = grid.group.scales.stock_time[grid.branches["row"]]
    if "order_quantity" not in grid.ranges:
        return natural
    least, most = grid.ranges["order_quantity"]
    scales = NaturalScales(grid.group.numbers_of(grid.branches), grid.group.terms)
    return np.clip(natural, np.minimum(scales.lasts(least), scales.longest_stock), scales.lasts(most))


def _phases(grid: PlanGrid, owned: np.ndarray, rented: np.ndarray, longest: np.ndarray) -> Inputs:
    phases = {"owned_duration": owned, "rented_duration": rented}
    if grid.on_limit and grid.group.terms.shortages:
        phases["shortage_duration"] = np.maximum(longest - owned - rented, 0)
    return phases


def _at_points(inputs: Inputs, shape: tuple[int, ...], points: Points) -> Inputs:
    return {
        label: np.take(each, points[Axis.BRANCH]) if np.ndim(each) == 1 else np.broadcast_to(each, shape)[points]
        for label, each in inputs.items()
    }


def _divided(grid: PlanGrid, stock: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | bool]:
    """How long the owned and the rented warehouse serve, with as much as fits in the owned one, and the points kept.

    Along the stock axis, the stock fits up to some point and overflows from there on. A branch that does not rent
    keeps the points that fit, and moves the first that overflows back to a full warehouse. A branch that must fill
    the warehouse before it rents keeps the points that overflow, and moves the last that fits up to a full one.
    A free split keeps every point.
    """
    if "owned_stock" not in grid.ranges:
        return stock, 0 * stock, True
    terms, capacity, rents = grid.group.terms, grid.ranges["owned_stock"][1], grid.branches["rents"] > 0
    # The owned stock does not depend on the spending, nor on the shortage unless that delays a changing demand.
    inputs = grid.inputs | {"preservation_spend": 0.0}
    if not (terms.cycle_start == "shortage" and (terms.uses("demand_trend") or terms.demand_curve)):
        inputs["shortage_duration"] = 0.0
    stock, _ = np.broadcast_arrays(stock, inputs["shortage_duration"])

    overflows = _overflows(grid, inputs, stock, capacity)
    previous_overflows = np.insert(overflows[:-1], 0, False, axis=Axis.STOCK)
    next_overflows = np.insert(overflows[1:], len(overflows) - 1, False, axis=Axis.STOCK)
    must_fill = rents & terms.fill_owned
    last_to_fit = must_fill & ~overflows & next_overflows
    is_kept = np.where(must_fill, overflows | last_to_fit, rents | ~previous_overflows)

    # A point that moves up to a full warehouse stops short of the next point, which is thus its upper bound.
    stock = np.where(last_to_fit, np.roll(stock, -1, axis=Axis.STOCK), stock)
    spills = rents & overflows
    full = np.nonzero((overflows | last_to_fit) & is_kept & (capacity > 0))
    owned = np.where(capacity == 0, 0, stock)
    owned[full] = _time_to_fill(grid, inputs, full, stock, spills)
    return owned, np.where(spills, stock - owned, 0), is_kept


def _overflows(grid: PlanGrid, inputs: Inputs, stock: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Whether the stock that lasts so long, or any smaller one, is too much for the owned warehouse alone."""
    needed = grid.kernel.measure(_OWNED, inputs | _phases(grid, stock, 0 * stock, grid.longest))["owned_stock"]
    is_too_much = ~(needed <= capacity * (1 + at.ON_BOUND)) & (capacity < np.inf)
    return np.logical_or.accumulate(np.broadcast_to(is_too_much, stock.shape), Axis.STOCK)


def _time_to_fill(grid: PlanGrid, inputs: Inputs, points: Points, stock: np.ndarray, spills: np.ndarray) -> np.ndarray:
    """How long the owned warehouse serves at some points if it is just full, and what `spills` is rented."""
    branch = points[Axis.BRANCH]
    at_points = _at_points(inputs, stock.shape, points)
    stock, spills = stock[points], spills[points]
    room, longest = grid.ranges["owned_stock"][1][branch], grid.longest[branch]

    def fullness(which: np.ndarray, time: np.ndarray) -> np.ndarray:
        some = {label: array[which] for label, array in at_points.items()}
        some |= _phases(grid, time, spills[which] * (stock[which] - time), longest[which])
        owned_stock, safety = grid.kernel.measure(_OWNED, some).values()
        return (owned_stock - safety) / np.maximum(room[which] - safety, at.FEASIBLE * room[which])

    start = np.minimum(stock, grid.group.scales.owned_lasts[grid.branches["row"][branch]])
    return reach_one(fullness, start, stock, _CLOSE)


def _duration_of_run(grid: PlanGrid, stock: np.ndarray) -> np.ndarray:
    """Under production, the duration with which the owned stock alone takes so long."""
    plans = {"owned_duration": stock, "rented_duration": 0.0, "shortage_duration": 0.0, "preservation_spend": 0.0}
    return _stretched(grid, grid.inputs | plans, "owned_duration", "stock_time", stock)


def _with_times_of_run(grid: PlanGrid, stock: np.ndarray) -> PlanGrid:
    """Under production a duration only comes close to its phase's time. Make the times those of the axes."""
    shortage = grid.inputs["shortage_duration"]
    if grid.on_limit:
        rented = _stretched(grid, grid.inputs | {"shortage_duration": 0.0}, "rented_duration", "stock_time", stock)
        grid = grid.updated({"rented_duration": rented})
        stock_time = grid.measure("stock_time", grid.inputs)
        shortage = np.where(stock_time < (1 - _CLOSE) * grid.longest, grid.longest - stock_time, 0)
    if not grid.group.terms.shortages:
        return grid
    short = grid.inputs | dict.fromkeys(PLAN, 0.0) | {"shortage_duration": shortage}
    return grid.updated({"shortage_duration": _stretched(grid, short, "shortage_duration", "shortage_time", shortage)})


def _stretched(grid: PlanGrid, inputs: Inputs, duration: str, time: str, wanted: np.ndarray) -> np.ndarray:
    """The values of a duration at which a time is as wanted. Those that are zero stay so."""
    shape = np.broadcast_shapes(wanted.shape, *map(np.shape, inputs.values()))
    without = grid.measure(time, inputs | {duration: 0.0})
    durations = np.broadcast_to(inputs[duration], shape).copy()
    points = np.nonzero((durations > 0) & (wanted > without))
    at_points = _at_points(inputs | {"without": without, "wanted": wanted}, shape, points)

    def progress(which: np.ndarray, value: np.ndarray) -> np.ndarray:
        some = {label: array[which] for label, array in at_points.items()} | {duration: value}
        return (grid.measure(time, some) - some["without"]) / (some["wanted"] - some["without"])

    if len(start := durations[points]):
        durations[points] = reach_one(progress, start, np.full(len(start), np.inf), _CLOSE)
    return durations
