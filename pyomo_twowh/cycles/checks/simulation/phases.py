"""The two phases of a cycle, as differential equations: selling the stock, and running short."""

import itertools
from functools import partial
from math import exp, inf
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError, SolveError
from ....instance import Instance
from ....parameters import serving_order

TOLERANCE = 1e-11  # of each state, unless a caller asks for less
_MOST_CALLS = 500_000  # of the derivatives: a sound plan needs a few thousand
_INSTANT = 1e-13  # of an age: a few hundred steps of a float
_LARGEST_EXPONENT = 600  # of a float, with room to spare


class Segment(NamedTuple):
    """A smooth stretch of the cycle."""

    solution: Any
    origin: float  # the time in the cycle at which the solution's own clock reads 0
    states: dict[str, list[int]]  # the states that add up to the owned stock, the rented stock or the backlog


def worth(item: Instance, time: float) -> float:
    """d(t)"""
    exponent = (item.inflation_rate - item.discount_rate) * time
    if exponent > _LARGEST_EXPONENT:
        raise SolveError("failed", "Inflation over so long a cycle is too large to compute.")
    return exp(exponent) if item.discounting == "continuous" else 1.0


def demand(item: Instance, time: float) -> float:
    rate = item.demand + item.demand_trend * min(time, item.ramp_time)
    if item.demand_curve:
        rate += float(item.demand_curve(float(time)))
        if not rate >= 0:
            raise InputError(f"demand_curve makes the demand {rate:g} at time {time:g}: keep it above 0.")
    return rate


def decay_rates(item: Instance, spend: float, age: float, since: float) -> dict[str, float]:
    """θ(x) in each warehouse. `since` is the last kink, which settles what is switched on."""
    shape = item.decay_shape

    def at_age(rate: float, fresh_time: float) -> float:
        return rate * shape * abs(age - fresh_time) ** (shape - 1) if since >= fresh_time else 0.0

    return {
        "owned": at_age(item.owned_decay_rate, item.owned_fresh_time),
        "rented": at_age(item.rented_decay_rate * exp(-item.preservation_effect * spend), item.rented_fresh_time),
    }


class Phase:
    """`totals` holds the last value of each state."""

    totals: dict[str, float]

    def __init__(self, item: Instance, tolerance: float) -> None:
        self.item = item
        self._tolerance = tolerance
        self._calls = itertools.count()
        self.segments: list[Segment] = []

    def _integrate(
        self, flows: Any, start: float, end: float, state: np.ndarray, sizes: np.ndarray, empties: int | None = None
    ) -> Any:
        """`sizes` says about how much each state changes, so that no choice of units matters to the tolerances."""
        from scipy.integrate import solve_ivp  # Slow to load, and most batches never need it.

        def counted(time: float, state: np.ndarray) -> list[float]:
            if next(self._calls) > _MOST_CALLS:
                raise SolveError("failed", "The simulation does not finish: check the parameters for extreme values.")
            return flows(time, state)

        event: Any = None if empties is None else lambda time, state: state[empties]
        if event:
            event.terminal = True
        with np.errstate(all="ignore"):  # A trial step that overflows is simply rejected.
            run = solve_ivp(
                counted,
                (start, end),
                state,
                method="DOP853",
                events=event,
                dense_output=True,
                first_step=(end - start) / 8 or None,
                rtol=self._tolerance,
                atol=1e-2 * self._tolerance * sizes + 1e-100,
            )
        if not run.success:
            raise SolveError("failed", f"The simulation stopped at time {run.t[-1]:g}: {run.message}")
        return run


class StockPhase(Phase):
    """From the delivery, or the end of a run, until both warehouses are empty. The clock is the stock's age."""

    STATES = (
        *("owned", "rented", "safety", "sold", "decayed", "sold_value", "decayed_value"),
        *("owned_held", "rented_held", "owned_aged", "rented_aged", "unpaid", "banked", "transferred_value"),
    )

    def __init__(
        self,
        item: Instance,
        stock: tuple[float, float, float],
        spend: float,
        delivery: float,
        tolerance: float,
        age: float = 0.0,
    ) -> None:
        """`stock` is what the owned and the rented warehouse have to sell at that `age`, and the safety stock."""
        super().__init__(item, tolerance)
        self._delivery = delivery
        self._spend = spend
        self.empty_at = {"owned": 0.0, "rented": 0.0}
        self.length = age
        state = np.zeros(len(self.STATES))
        state[:3] = stock
        for serving in serving_order(item.dispatch):
            if stock[self.STATES.index(serving)] > 0:
                state = self._serve(serving, state)
                self.empty_at[serving] = self.length
        self.totals = dict(zip(self.STATES, state.tolist(), strict=True))

    def _serve(self, serving: str, state: np.ndarray) -> np.ndarray:
        item = self.item
        index = self.STATES.index(serving)
        kinks = item.owned_fresh_time, item.rented_fresh_time, item.credit_period, item.ramp_time - self._delivery
        while state[index] > 0:
            age = self.length
            flows = partial(self._flows, serving=serving, since=age)
            stretch = self._stretch(age, state[index], -flows(age, state)[index])
            end = min([age + stretch, *(kink for kink in kinks if kink > age)])
            if stretch <= _INSTANT * age:  # What is left is gone in less time than a step can take.
                break
            if end - age <= _INSTANT * age:  # So near is the next kink.
                self.length = end
                continue
            rates = np.abs([flows(age, state), flows(end, state)]).max(axis=0)
            sizes = rates * min(end - age, state[index] / (rates[index] or 1e-300))
            sizes[:3] = 0  # Stock that decays fast must be followed all the way down.
            run = self._integrate(flows, age, end, state, sizes, empties=index)
            self.segments.append(Segment(run.sol, self._delivery, {"owned_stock": [0, 2], "rented_stock": [1]}))
            self.length = run.t[-1]
            state = run.y[:, -1].copy()
            if run.status == 1:
                break
        state[index] = 0.0
        return state

    def _flows(self, age: float, state: np.ndarray, serving: str, since: float) -> list[float]:
        """The derivative of each state. `since` is the last kink, which settles what is switched on."""
        item, owned, rented, safety = self.item, state[0], state[1], state[2]
        rates = decay_rates(item, self._spend, age, since)
        rented_loss = rented * rates["rented"]
        from_rented = serving == "rented"
        sales = demand(item, self._delivery + age) + item.stock_sensitivity * (rented if from_rented else owned)
        value = worth(item, self._delivery + age)
        in_owned = owned + safety
        loss = in_owned * rates["owned"] + rented_loss
        return [
            -owned * rates["owned"] - (0.0 if from_rented else sales),
            -rented_loss - (sales if from_rented else 0.0),
            -safety * rates["owned"],
            *self.accruals(item, age, since, value, (in_owned, rented), sales, loss),
            sales * value if from_rented else 0.0,
        ]

    @staticmethod
    def accruals(
        item: Instance, age: float, since: float, value: float, stock: tuple[float, float], sales: float, loss: float
    ) -> list[float]:
        """The derivatives of the states from `sold` to `banked`."""
        owned, rented = stock
        on_credit = since < item.credit_period
        return [
            sales,
            loss,
            sales * value,
            loss * value,
            owned * value,
            rented * value,
            age * owned * value,
            age * rented * value,
            0.0 if on_credit else (owned + rented) * value,
            sales * (item.credit_period - age) if on_credit else 0.0,
        ]

    def _stretch(self, age: float, level: float, outflow: float) -> float:
        """How far to integrate next: somewhat longer than the stock would last at its present pace."""
        item = self.item
        now = self._delivery + age
        if now > 1e100:
            raise SolveError("infeasible", "Demand dies away before the stock is sold, so the cycle never ends.")
        rate = demand(item, now)
        times = [level / rate] if rate else []
        times += [5 * level / outflow] if outflow else []
        if item.demand_trend and now < item.ramp_time:
            times.append((2 * level / item.demand_trend) ** 0.5)
        if item.demand_curve:  # The curve may rise steeply, so approach it in growing steps.
            return min([*times, max(age, 1e-6 * min(times, default=1.0))]) * 1.5
        return 1.5 * min(times)


class ShortagePhase(Phase):
    """From the stock-out until the backlog is served. The clock runs up to 0, which is that moment."""

    def __init__(self, item: Instance, length: float, served: float, tolerance: float) -> None:
        super().__init__(item, tolerance)
        self._served = served
        self.length = length
        state = np.zeros(4)
        stops = {-length, 0.0, item.ramp_time - served}
        if item.impatience < inf:  # A long step could miss the few customers who wait at the very end.
            stops |= {-length / 8**k for k in range(1, 20) if item.impatience * length > 8**k}
        for begin, end in itertools.pairwise(sorted(stop for stop in stops if -length <= stop <= 0)):
            units = (end - begin) * max(sum(self._flows(time, state)[:2]) for time in (begin, (begin + end) / 2, end))
            value = max(worth(item, served + time) for time in (begin, end))
            sizes = units * np.array([1, 1, value, value * (end - begin)])
            run = self._integrate(self._flows, begin, end, state, sizes)
            self.segments.append(Segment(run.sol, served, {"backlog": [0]}))
            state = run.y[:, -1]
        self.totals = dict(zip(("backlog", "lost", "lost_value", "waiting"), state.tolist(), strict=True))

    def _flows(self, time: float, state: np.ndarray) -> list[float]:
        rate = demand(self.item, max(self._served + time, 0.0))
        willing = self._willing(max(-time, 0.0))
        value = worth(self.item, self._served + time)
        return [willing * rate, (1 - willing) * rate, (1 - willing) * rate * value, state[0] * value]

    def _willing(self, wait: float) -> float:
        item = self.item
        if callable(item.backlog_curve):
            share = float(item.backlog_curve(float(wait)))
            if not 0 <= share <= 1:
                raise InputError(f"backlog_curve gives {share:g} at a wait of {wait:g}: keep it from 0 to 1.")
        elif item.impatience == inf:
            share = 0.0
        elif item.backlog_curve == "exponential":
            share = exp(-item.impatience * wait)
        else:
            share = 1 / (1 + item.impatience * wait)
        return item.backlog_fraction * share
