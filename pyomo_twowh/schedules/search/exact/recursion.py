"""The cheapest way through the cumulative demand, lot by lot.

Let F(x) be the least cost of serving or losing the first x units of demand with the lots so far. Each lot updates it:

    F(x) ← min over y ≤ x of F(y) + the cost of losing the demand from y to x
    F(x) ← min over y ≤ x and the order Q ≥ x − y of F(y) + purchase(Q) + serving(y, x) + surplus·(Q − (x − y))

An order may be left out, and a given lot may not. Each cost is a difference of two terms, in x and in y, so each
minimum is the least value of a range, and one pass over the lattice finds it for every x.
"""

from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from ....runtime.clock import Clock
from ...model.tiers import Tier
from .lattice import Lattice
from .transportation import Supply, TransportationProblem

_MOST_STATES = 40_000_000  # over all lots. So many take some seconds, and 300 MB.


class Stretch(NamedTuple):
    """A lot of this `quantity` serves the cumulative demand from `start` to `end`."""

    lot: Supply
    quantity: float
    start: float
    end: float


def cheapest_path(
    supplies: TransportationProblem, lattice: Lattice, clock: Clock
) -> tuple[float, list[Stretch]] | None:
    """The least net cost, and the lots that are used. None if there is no plan, or no time or memory to find one."""
    windows = list(_windows(supplies, lattice))
    if sum(window.states.stop - window.states.start for window in windows) > _MOST_STATES:
        return None
    cost = np.where(abs(lattice.points) <= lattice.noise, 0.0, inf)
    earlier_costs = []
    for window in windows:
        if not clock.left:
            return None
        earlier_costs.append(cost[window.states].copy())
        if window.lot and window.lot.given:  # No path may pass it by.
            cost[:] = inf
        cost[window.states] = _Stage(supplies, lattice, window, earlier_costs[-1]).after

    is_at_the_end = abs(lattice.points + windows[-1].given - lattice.ends[-1]) <= lattice.noise
    state = int(np.where(is_at_the_end, cost, inf).argmin())
    if not is_at_the_end[state] or cost[state] == inf:
        return None
    least, stretches = float(cost[state]), []
    for window, before in zip(reversed(windows), reversed(earlier_costs), strict=True):
        first, end = window.states.start, window.states.stop
        is_given = window.lot is not None and window.lot.given
        if first <= state < end and (is_given or before[state - first] != cost[state]):
            at, stretch = _Stage(supplies, lattice, window, before).step_back(state - first)
            state = first + at
            stretches += [stretch] if stretch else []
        cost[window.states] = before
    return least + supplies.settled, stretches[::-1]


class _Window(NamedTuple):
    """The `states` that a lot can change, and the units `given` before it. The last window has no lot."""

    lot: Supply | None
    given: float
    states: slice


def _windows(supplies: TransportationProblem, lattice: Lattice) -> Iterator[_Window]:
    """Each starts where the lot before could first serve, since the demand between them may be lost."""
    given = start = 0.0
    for lot in supplies.lots:
        beyond = max((tier.least for tier in lot.tiers), default=0)
        states = lattice.rows_between(start - given - lot.given, lattice.ends[lot.end] + beyond - given)
        yield _Window(lot, given, states)
        given += lot.given
        start = lattice.ends[lot.first]
    yield _Window(None, given, lattice.rows_between(start - given, lattice.ends[-1] - given))


class _Move(NamedTuple):
    """State i is reached from any of the states `first[i]` to `end[i]` − 1, at that one's `leaving` plus its own
    `entering`. With two dimensions the states are rows, and a move stays within its column."""

    leaving: np.ndarray
    first: np.ndarray
    end: np.ndarray
    entering: np.ndarray

    def costs(self) -> np.ndarray:
        return (_least_of_ranges(self.leaving, self.first, self.end) + self.entering).ravel()

    def origin(self, state: int) -> int:
        rows = self.leaving.reshape(len(self.first), -1)
        row, column = divmod(state, rows.shape[1])
        best = self.first[row] + rows[self.first[row] : self.end[row], column].argmin()
        return int(best * rows.shape[1] + column)


def _least_of_ranges(values: np.ndarray, first: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The least value in each range, by a running minimum if all ranges start together, and otherwise by the minima of
    1, 2, 4, ... neighbours.
    """
    if not first[-1]:
        least = np.minimum.accumulate(values)[end - 1]
        least[: end.searchsorted(1)] = inf
        return least
    least, counts, size = np.full_like(values, inf), end - first, 1
    longest = counts.max()
    while size <= longest:
        fits = np.flatnonzero((counts >= size) & (counts < 2 * size))
        least[fits] = np.minimum(values[first[fits]], values[end[fits] - size])
        values = np.minimum(values[:-size], values[size:])
        size *= 2
    return least


class _Way(NamedTuple):
    """One way to have the lot: the `order` in a tier, and then the `surplus` that is not sold."""

    order: _Move | None
    whole: np.ndarray
    surplus: _Move | None
    costs: np.ndarray


class _Stage:
    """One lot's update of the costs within its window, from `before` to `after`.

    A move of no length is kept apart from the others, as adding and taking away a large cost would blur a small one.
    """

    def __init__(self, supplies: TransportationProblem, lattice: Lattice, window: _Window, before: np.ndarray) -> None:
        self._lattice, self._lot, self._before = lattice, window.lot, before
        self._points = lattice.points[window.states]
        self._starts = lattice.positions(self._points, window.given)

        self._losing = None
        self._ready = before
        if supplies.losing is not None and len(before):
            lost = self._cumulative(self._starts, supplies.losing, first=0, zero_at=0)
            earlier = np.searchsorted(self._starts, self._starts)
            self._losing = _Move(_less(before, lost), 0 * earlier, earlier, lost)
            self._ready = np.minimum(before, self._losing.costs())

        self.after = self._ready
        self._ways: list[_Way] = []
        if self._lot is not None and len(before):
            self._deliver(self._lot)

    @cached_property
    def _ends(self) -> np.ndarray:
        """The position of each state once the lot has come."""
        assert self._lot is not None
        return self._lattice.positions(self._starts, self._lot.given) if self._lot.given else self._starts

    def _cumulative(self, positions: np.ndarray, rates: np.ndarray, first: int, zero_at: int) -> np.ndarray:
        """The cost of the demand up to each position, at the `rates` of the periods from `first`; inf beyond them.

        It is summed outwards from the period `zero_at`, so that distant, dear periods do not blur the near ones.
        """
        ends = self._lattice.ends[first : first + len(rates) + 1]
        costs = rates * (ends[1:] - ends[:-1])
        sums, zero = np.zeros(len(ends)), zero_at - first
        costs[zero:].cumsum(out=sums[zero + 1 :])
        if zero:
            sums[:zero] = -costs[:zero][::-1].cumsum()[::-1]
        return np.interp(positions, ends, sums, left=inf, right=inf)

    def _deliver(self, lot: Supply) -> None:
        to_start = self._cumulative(self._starts, lot.serving, lot.first, lot.own)
        to_end = self._cumulative(self._ends, lot.serving, lot.first, lot.own) if lot.given else to_start
        leaving = _less(self._ready, to_start)
        if lot.given:
            self._ways = [self._way(lot, None, leaving, lot.given, to_end)]
            self.after = self._ways[0].costs
        for tier in lot.tiers:
            order = self._order(tier, leaving)
            self._ways.append(self._way(lot, order, order.costs(), tier.least, to_end))
            self.after = np.minimum(self.after, self._ways[-1].costs)

    def _order(self, tier: Tier, leaving: np.ndarray) -> _Move:
        noise = self._lattice.noise
        rows = self._points.reshape(-1, self._lattice.width)
        levels = rows[:, 0]
        paid = tier.unit_cost * (rows - levels[0])
        end = np.arange(len(levels))
        first = 0 * end
        if tier.least:
            end = levels.searchsorted(levels - tier.least + noise, side="right")
        if tier.most < levels[-1] - levels[0]:
            first = levels.searchsorted(levels - tier.most - noise)
        return _Move(leaving.reshape(rows.shape) - paid, first, end, paid + tier.intercept)

    def _way(self, lot: Supply, order: _Move | None, whole: np.ndarray, least: float, to_end: np.ndarray) -> _Way:
        """The surplus is at most the `least` order, or else a smaller order would do."""
        if not least:
            return _Way(order, whole, None, whole + to_end)
        points = self._points
        unsold = lot.surplus * (points - points[0])
        end = np.searchsorted(points, points + least + self._lattice.noise)
        surplus = _Move(whole + unsold, np.arange(1, len(points) + 1), end, -unsold)
        return _Way(order, whole, surplus, np.minimum(whole, surplus.costs()) + to_end)

    def step_back(self, state: int) -> tuple[int, Stretch | None]:
        """The state from which this one was reached, and what the lot serves on the way."""
        lot, stretch = self._lot, None
        if lot is not None and (lot.given or self.after[state] < self._ready[state]):
            way = min(self._ways, key=lambda way: way.costs[state])
            has_surplus = way.surplus is not None and way.surplus.costs()[state] < way.whole[state]
            whole = way.surplus.origin(state) if way.surplus and has_surplus else state
            start = way.order.origin(whole) if way.order else whole
            quantity = lot.given or self._points[whole] - self._points[start]
            stretch = Stretch(lot, float(quantity), float(self._starts[start]), float(self._ends[state]))
            state = start
        if self._losing and self._ready[state] < self._before[state]:
            state = self._losing.origin(state)
        return state, stretch


def _less(costs: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """The difference of two arrays, but inf at a position that is out of reach."""
    return np.subtract(costs, cumulative, out=np.full(len(costs), inf), where=cumulative < inf)
