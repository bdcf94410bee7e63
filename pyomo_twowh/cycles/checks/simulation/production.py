"""The phases of a production run, as differential equations: clearing the backlog, and building the stock."""

from collections.abc import Mapping
from functools import cache, partial
from itertools import pairwise
from math import exp, inf

import numpy as np

from ....instance import Instance
from .phases import TOLERANCE, Segment, ShortagePhase, SimulatedPhase, StockPhase, worth

_SETTLED = 40  # decay times, after which a stock that is being built changes by less than a float can show


def building_time_of(item: Instance, plan: Mapping[str, float]) -> float:
    """The part of a plan's run that follows the backlog."""
    clearing_time = plan["peak_backlog"] / (item.production_rate - item.demand)
    return max(plan["production_time"] - clearing_time, 0.0) if plan["stock_time"] else 0.0


def stock_after(item: Instance, building_time: float, room: float, spend: float) -> tuple[float, float]:
    """The owned and the rented stock."""
    totals = BuildingPhase(item, building_time, room, spend, 0.0, TOLERANCE).totals
    return totals["owned"], totals["rented"]


def shortage_before_run(item: Instance, length: float, served: float, tolerance: float) -> ShortagePhase:
    """The shortage whose backlog a run has just cleared when `length` has passed, which is at `served`."""
    from scipy.optimize import brentq  # Slow to load, and most batches never need it.

    @cache
    def lasting(time: float) -> ShortagePhase:
        return ShortagePhase(item, time, served - length + time, tolerance)

    def overrun(time: float) -> float:
        return time + lasting(time).totals["backlog"] / (item.production_rate - item.demand) - length

    if_all_wait = length * (1 - item.demand / item.production_rate)
    if not length or overrun(if_all_wait) >= 0:
        return lasting(if_all_wait)
    return lasting(brentq(overrun, if_all_wait, length, xtol=1e-14 * if_all_wait, rtol=1e-14))


class ClearingPhase(SimulatedPhase):
    """The phase from the start of the run until the backlog is gone. The clock runs up to 0, which is that moment."""

    _STATES = ("backlog", "waiting", "handed_over", "handed_over_value", "handed_over_paid")

    def __init__(self, item: Instance, backlog: float, served: float, tolerance: float) -> None:
        super().__init__(item, tolerance)
        self._served = served
        self.length = backlog / (item.production_rate - item.demand)
        state = np.array([backlog, 0, 0, 0, 0], dtype=float)
        if backlog:
            sizes = self.length * np.abs(self._flows(-self.length, state))
            run = self._integrate(self._flows, -self.length, 0.0, state, sizes)
            self.segments.append(Segment(run.sol, served, {"backlog": [0]}))
            state = run.y[:, -1]
        self.totals = dict(zip(self._STATES[1:], state[1:].tolist(), strict=True))

    def _flows(self, time: float, state: np.ndarray) -> list[float]:
        item = self.item
        output = item.production_rate
        value = worth(item, self._served + time)
        present = exp((item.inflation_rate - item.discount_rate) * (self._served + time))
        return [item.demand - output, state[0] * value, output, output * value, output * present]


class BuildingPhase(SimulatedPhase):
    """The phase from the end of the backlog until the run stops. The clock is the stock's age.

    The owned warehouse, which begins with the safety stock, takes the output until it holds `room`.
    """

    _STATES = (*StockPhase.STATES, "made_value")

    def __init__(
        self, item: Instance, length: float, room: float, spend: float, delivery: float, tolerance: float
    ) -> None:
        super().__init__(item, tolerance)
        self._spend = spend
        self._delivery = delivery
        self.length = length
        state = np.zeros(len(self._STATES))
        state[0] = item.safety_stock
        full_at = self._time_when_full(state, room)
        state = self._fill("owned", 0.0, full_at, state)
        if full_at < length:
            state[0] = room
            state = self._fill("rented", full_at, length, state)
        self.totals = dict(zip(self._STATES, state.tolist(), strict=True))

    def _time_when_full(self, state: np.ndarray, room: float) -> float:
        """The time at which the room is full, or else the end of the run.

        SciPy's events are exact to an absolute time, which a fast run may be shorter than.
        """
        from scipy.optimize import brentq

        if room == inf:
            return self.length
        if state[0] >= room:
            return 0.0
        self._fill("owned", 0.0, self.length, state)
        trial, self.segments = self.segments, []
        for solution in (segment.solution for segment in trial):
            ages = solution.ts
            if len(above := np.flatnonzero(solution(ages)[0] > room)):
                low, high = ages[max(above[0] - 1, 0)], ages[above[0]]
                return brentq(lambda age, path=solution: path(age)[0] - room, low, high, xtol=1e-16 * high)
        return self.length

    def _fill(self, filling: str, start: float, end: float, state: np.ndarray) -> np.ndarray:
        item = self.item
        kinks = {item.owned_fresh_time, item.rented_fresh_time, item.credit_period}
        for begin, stop in pairwise(sorted({start, end, *(kink for kink in kinks if start < kink < end)})):
            loss = self.rates.decay(self._spend, begin, begin)[filling]
            loss += item.stock_sensitivity if self._on_show(filling) == filling else 0.0
            settled_at = min(begin + _SETTLED / loss, stop) if loss else stop
            for first, last, is_settled in ((begin, settled_at, False), (settled_at, stop, True)):
                if last > first:
                    flows = partial(self._flows, filling=filling, since=begin, is_settled=is_settled)
                    state = self._advance(flows, first, last, state, loss)
        return state

    def _advance(
        self, flows: partial[list[float]], first: float, last: float, state: np.ndarray, loss: float
    ) -> np.ndarray:
        time = last - first
        rough = state + np.array(flows(first, state)) * time / (1 + loss * time)
        sizes = time * np.abs([flows(first, state), flows(last, rough)]).max(axis=0)
        sizes[:2] = rough[:2]
        run = self._integrate(flows, first, last, state, np.abs(sizes))
        self.segments.append(Segment(run.sol, self._delivery, {"owned_stock": [0], "rented_stock": [1]}))
        return run.y[:, -1].copy()

    def _on_show(self, filling: str) -> str:
        """The warehouse whose stock draws extra demand."""
        return "rented" if filling == "rented" and self.item.dispatch == "rented_first" else "owned"

    def _flows(self, age: float, state: np.ndarray, filling: str, since: float, is_settled: bool) -> list[float]:
        item, owned, rented = self.item, state[0], state[1]
        rates = self.rates.decay(self._spend, age, since)
        loss = rates["owned"] * owned + rates["rented"] * rented
        on_show = rented if self._on_show(filling) == "rented" else owned - item.safety_stock
        sales = item.demand + item.stock_sensitivity * on_show
        growth = 0.0 if is_settled else item.production_rate - sales - loss
        value = worth(item, self._delivery + age)
        return [
            growth if filling == "owned" else 0.0,
            growth if filling == "rented" else 0.0,
            0.0,
            *StockPhase.accruals(self.rates, age, since, value, (owned, rented), sales, loss),
            0.0,
            item.production_rate * value,
        ]
