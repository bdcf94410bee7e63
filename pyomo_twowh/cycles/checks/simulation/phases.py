"""The two phases of a cycle, as differential equations: selling the stock, and running short."""

import itertools
from collections.abc import Iterable
from functools import partial
from math import exp, inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError, SolveError
from ....formulas.item import function_of, shown
from ....instance import Instance
from ....parameters import CURVES, serving_order

TOLERANCE = 1e-11  # of each state, unless a caller asks for less
_MOST_CALLS = 500_000  # of the derivatives: a sound plan needs a few thousand
_INSTANT = 1e-13  # of an age: a few hundred steps of a float
_PROBES = 25  # times in each stretch at which a stated curve must be in its range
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


class Rates:
    """An item's rates at each moment, and whether its stated curves stay within their ranges."""

    def __init__(self, item: Instance) -> None:
        self.item = item
        self.stated = {name: curve for name in CURVES if getattr(item, name) and (curve := function_of(item, name))}

    def curve(self, name: str, time: float) -> float:
        """NaN where it has no value, so that a trial step which goes there is rejected."""
        if name not in self.stated:
            return 0.0
        try:
            return float(self.stated[name](float(time)))
        except (ArithmeticError, ValueError, TypeError):
            return nan

    def demand(self, time: float) -> float:
        item = self.item
        return item.demand + item.demand_trend * min(time, item.ramp_time) + self.curve("demand_curve", time)

    def decay(self, spend: float, age: float, since: float) -> dict[str, float]:
        """θ(x) in each warehouse. `since` is the last kink, which settles what is switched on."""
        item, shape = self.item, self.item.decay_shape

        def at_age(rate: float, fresh_time: float, curve: str) -> float:
            built_in = rate * shape * abs(age - fresh_time) ** (shape - 1) if since >= fresh_time else 0.0
            return built_in + self.curve(curve, age)

        preserved = exp(-item.preservation_effect * spend)
        return {
            "owned": at_age(item.owned_decay_rate, item.owned_fresh_time, "owned_decay_curve"),
            "rented": preserved * at_age(item.rented_decay_rate, item.rented_fresh_time, "rented_decay_curve"),
        }

    def willing(self, wait: float) -> float:
        item = self.item
        if "backlog_curve" in self.stated:
            share = self.curve("backlog_curve", wait)
        elif item.impatience == inf:
            share = 0.0
        elif item.backlog_curve == "exponential":
            share = exp(-item.impatience * wait)
        else:
            share = 1 / (1 + item.impatience * wait)
        return item.backlog_fraction * share

    def fault(self, name: str, time: float) -> str:
        """What is wrong with a stated curve at a time, if anything."""
        item, (place, kind, *_) = self.item, name.split("_")
        if name == "backlog_curve":
            share = self.curve(name, time)
            return (
                ""
                if 0 <= share <= 1
                else f"{shown(item, name)} gives {share:g} at a wait of {time:g}: keep it from 0 to 1."
            )
        if name == "demand_curve":
            what, rate = "demand", self.demand(time)
        elif kind == "decay":
            what, rate = "decay rate", self.decay(0.0, time, time)[place]
        else:
            level = (getattr(item, f"{place}_holding_cost") or 0.0) + item.holding_rate * item.unit_cost
            what, rate = (
                "holding cost",
                level + getattr(item, f"{place}_holding_growth") * time + self.curve(name, time),
            )
        when = f"{'time' if name == 'demand_curve' else 'age'} {time:g}"
        if isnan(rate):
            return f"{shown(item, name)} has no value at {when}: correct it, or keep the cycle shorter than that."
        return "" if rate >= 0 else f"{shown(item, name)} makes the {what} {rate:g} at {when}: keep it above 0."

    def check(self, names: Iterable[str], start: float, end: float) -> None:
        for name in (name for name in names if name in self.stated):
            for time in np.linspace(start, end, _PROBES).tolist():
                if fault := self.fault(name, time):
                    raise InputError(fault)


class SimulatedPhase:
    """One phase of a cycle, integrated by an ODE solver. `totals` holds the last value of each state."""

    totals: dict[str, float]

    def __init__(self, item: Instance, tolerance: float) -> None:
        self.item, self.rates = item, Rates(item)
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


class StockPhase(SimulatedPhase):
    """The phase from the delivery, or the end of a run, until both warehouses are empty.

    The clock is the stock's age.
    """

    STATES = (
        *("owned", "rented", "safety", "sold", "decayed", "sold_value", "decayed_value"),
        *("owned_value_held", "rented_value_held", "owned_aged", "rented_aged", "unpaid", "banked"),
        *("owned_held", "rented_held", "owned_charged", "rented_charged", "transferred_value"),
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
            self._check_curves(state, age, age)
            flows = partial(self._flows, serving=serving, since=age)
            stretch = self._stretch(age, state[index], -flows(age, state)[index])
            end = min([age + stretch, *(kink for kink in kinks if kink > age)])
            if stretch <= _INSTANT * age:  # What is left is gone in less time than a step can take.
                break
            if end - age <= _INSTANT * age:  # So near is the next kink.
                self.length = end
                continue
            rates = np.fmax(np.abs(flows(age, state)), np.abs(flows(end, state)))
            sizes = rates * min(end - age, state[index] / (rates[index] or 1e-300))
            sizes[:3] = 0  # Stock that decays fast must be followed all the way down.
            run = self._integrate(flows, age, end, state, sizes, empties=index)
            self.segments.append(Segment(run.sol, self._delivery, {"owned_stock": [0, 2], "rented_stock": [1]}))
            self.length = run.t[-1]
            self._check_curves(state, age, self.length)
            state = run.y[:, -1].copy()
            if run.status == 1:
                break
        state[index] = 0.0
        return state

    def _check_curves(self, state: np.ndarray, first: float, last: float) -> None:
        """Refuse a curve that leaves its range while its warehouse holds stock."""
        if self.rates.stated:
            places = [place for place, held in (("owned", state[0] + state[2]), ("rented", state[1])) if held > 0]
            self.rates.check([name for name in CURVES if name.startswith(tuple(places))], first, last)
            self.rates.check(["demand_curve"], self._delivery + first, self._delivery + last)

    def _flows(self, age: float, state: np.ndarray, serving: str, since: float) -> list[float]:
        """The derivative of each state. `since` is the last kink, which settles what is switched on."""
        item, owned, rented, safety = self.item, state[0], state[1], state[2]
        rates = self.rates.decay(self._spend, age, since)
        rates["owned"] = rates["owned"] if owned or safety else 0.0  # An empty warehouse's curve may have no value.
        rented_loss = rented and rented * rates["rented"]
        from_rented = serving == "rented"
        sales = max(self.rates.demand(self._delivery + age), 0.0) + item.stock_sensitivity * (
            rented if from_rented else owned
        )
        value = worth(item, self._delivery + age)
        in_owned = owned + safety
        loss = in_owned * rates["owned"] + rented_loss
        return [
            -owned * rates["owned"] - (0.0 if from_rented else sales),
            -rented_loss - (sales if from_rented else 0.0),
            -safety * rates["owned"],
            *self.accruals(self.rates, age, since, value, (in_owned, rented), sales, loss),
            sales * value if from_rented else 0.0,
        ]

    @staticmethod
    def accruals(
        rates: Rates, age: float, since: float, value: float, stock: tuple[float, float], sales: float, loss: float
    ) -> list[float]:
        """The derivatives of the states from `sold` to `rented_charged`."""
        item, (owned, rented) = rates.item, stock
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
            owned,
            rented,
            owned and owned * value * rates.curve("owned_holding_curve", age),
            rented and rented * value * rates.curve("rented_holding_curve", age),
        ]

    def _stretch(self, age: float, level: float, outflow: float) -> float:
        """How far to integrate next: somewhat longer than the stock would last at its present pace."""
        item = self.item
        now = self._delivery + age
        if now > 1e100:
            raise SolveError("infeasible", "Demand dies away before the stock is sold, so the cycle never ends.")
        rate = self.rates.demand(now)
        times = [level / rate] if rate else []
        times += [5 * float(level) / float(outflow)] if outflow else []
        if item.demand_trend and now < item.ramp_time:
            times.append((2 * level / item.demand_trend) ** 0.5)
        if item.demand_curve:  # The curve may rise steeply, so approach it in growing steps.
            return min([*times, max(age, 1e-6 * min(times, default=1.0))]) * 1.5
        return 1.5 * min(times)


class ShortagePhase(SimulatedPhase):
    """The phase from the stock-out until the backlog is served. The clock runs up to 0, which is that moment."""

    def __init__(self, item: Instance, length: float, served: float, tolerance: float) -> None:
        super().__init__(item, tolerance)
        self._served = served
        self.length = length
        if length:
            self.rates.check(["demand_curve"], max(served - length, 0.0), served)
            self.rates.check(["backlog_curve"], 0.0, length)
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
        rate = self.rates.demand(max(self._served + time, 0.0))
        willing = self.rates.willing(max(-time, 0.0))
        value = worth(self.item, self._served + time)
        return [willing * rate, (1 - willing) * rate, (1 - willing) * rate * value, state[0] * value]
