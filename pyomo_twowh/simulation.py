"""The cycle run forwards in time by SciPy's ODE solver.

It shares no formula with `model`, which goes backwards from the empty warehouse by quadrature.
So each is a check on the other.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from math import exp, expm1, inf
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError, SolveError
from .instance import Instance

LIMIT_TOLERANCE = 1e-7  # a quantity this close to a price break or a limit has reached it

_STOCK_STATE = (
    *("owned", "rented", "sold", "decayed", "sold_value", "decayed_value", "transferred_value"),
    *("owned_holding", "rented_holding", "unpaid", "banked"),
)


_MOST_CALLS = 500_000


class _Segment(NamedTuple):
    """A smooth stretch of the cycle."""

    solution: Any
    origin: float  # the time in the cycle at which the solution's own clock reads 0
    states: dict[int, int]  # which state gives the owned stock (0), the rented stock (1) or the backlog (2)


class Simulation:
    """One cycle of a plan. `results` holds the numeric result columns."""

    def __init__(
        self,
        item: Instance,
        owned_stock: float,
        rented_stock: float,
        shortage_time: float,
        preservation_spend: float = 0.0,
        *,
        tolerance: float = 1e-11,
    ) -> None:
        self.item, self._spend, self._tolerance = item, preservation_spend, tolerance
        self._net_rate = item.discount_rate - item.inflation_rate
        self._segments: list[_Segment] = []
        self._calls = itertools.count()
        opens_short = item.cycle_start == "shortage"
        self._delivery = shortage_time if opens_short else 0.0
        self._empty_at = {"owned": 0.0, "rented": 0.0}
        self._stock = self._run_stock(owned_stock, rented_stock)
        stock_time = max(self._empty_at.values())
        self._length = stock_time + shortage_time
        self._served = shortage_time if opens_short else self._length
        self._short = self._run_shortage(0.0 if opens_short else stock_time, shortage_time)
        if self._length <= 0:
            raise SolveError("infeasible", "The plan has neither stock nor a shortage, so no cycle at all.")

        backlog, lost, sold = self._short["backlog"], self._short["lost"], self._stock["sold"]
        order = owned_stock + rented_stock + backlog
        earned = [cost for least, cost in item.unit_cost_breaks if order >= least * (1 - LIMIT_TOLERANCE)]
        self.results: dict[str, float] = {
            "cycle_time": self._length,
            "stock_time": stock_time,
            "owned_time": self._empty_at["owned"],
            "rented_time": self._empty_at["rented"],
            "shortage_time": shortage_time,
            "order_quantity": order,
            "peak_stock": owned_stock + rented_stock,
            "owned_stock": owned_stock,
            "rented_stock": rented_stock,
            "peak_backlog": backlog,
            "fill_rate": sold / (sold + backlog + lost),
            "preservation_spend": preservation_spend,
            "units_sold": sold + backlog,
            "units_decayed": self._stock["decayed"],
            "units_lost": lost,
            "unit_cost_paid": min([item.unit_cost, *earned]),
        }
        self.results |= self._money()

    def levels(self, points: int) -> Iterator[np.ndarray]:
        """Columns of time, owned stock, rented stock and backlog for each smooth stretch, both ends included."""
        for solution, origin, states in sorted(self._segments, key=lambda s: s.origin + s.solution.t_min):
            count = max(2, round(points * (solution.t_max - solution.t_min) / self._length))
            clock, levels = np.linspace(solution.t_min, solution.t_max, count), np.zeros((3, count))
            levels[list(states)] = solution(clock)[list(states.values())]
            yield np.maximum(np.column_stack([origin + clock, levels.T]), 0)

    def cycle_costs(self) -> dict[str, float]:
        """One cycle's cost components, valued at its start."""
        item, stock, short, plan = self.item, self._stock, self._short, self.results
        delivered, served, backlog = self._worth(self._delivery), self._worth(self._served), short["backlog"]
        bought = plan["peak_stock"] * delivered + backlog * exp(-self._net_rate * self._served)
        lost = short["lost"] * served if item.lost_sale_timing == "at_delivery" else short["lost_value"]
        banked = stock["banked"] * self._worth(self._delivery + item.credit_period)
        banked += backlog * item.credit_period * self._worth(self._served + item.credit_period)
        spending_time = self._annuity(self._length) if item.discounting == "continuous" else self._length
        return {
            "ordering": self._order_cost() * delivered,
            "purchase": plan["unit_cost_paid"] * bought,
            "owned_holding": stock["owned_holding"],
            "rented_holding": stock["rented_holding"],
            "decay": item.decay_cost * stock["decayed_value"],
            "backlog": item.backlog_cost * short["waiting"],
            "lost_sales": item.lost_sale_cost * lost,
            "interest_charged": item.interest_charged * plan["unit_cost_paid"] * stock["unpaid"],
            "interest_earned": 0.0 - item.interest_earned * item.price * banked,
            "preservation": self._spend * spending_time,
            "rent": item.rented_fixed_cost * delivered if plan["rented_stock"] > 0 else 0.0,
            "transfer": item.transfer_cost * stock["transferred_value"],
        }

    def _money(self) -> dict[str, float]:
        item = self.item
        if item.horizon < inf:
            weight = self._annuity(item.horizon) / self._annuity(self._length)
        else:
            weight = 1 / (self._length if item.averaging == "first_cycle" else self._annuity(self._length))
        money = {name: weight * amount for name, amount in self.cycle_costs().items()}
        if item.final_order:
            money["ordering"] += self._order_cost() * exp(-self._net_rate * item.horizon)
        cost = sum(money.values())
        sold = self._stock["sold_value"] + self._short["backlog"] * self._worth(self._served)
        revenue = weight * item.price * sold
        objective = revenue - cost if item.objective == "profit" else cost
        return money | {"cost": cost, "revenue": revenue, "objective_value": objective}

    def _order_cost(self) -> float:
        item, peak = self.item, self.results["peak_stock"]
        if item.setup == "fixed":
            return item.order_cost
        if peak == 0:
            raise SolveError("infeasible", "Under setup = jit an order without stock has no finite cost.")
        return item.order_cost * (item.demand - 1) / item.stock_sensitivity / peak

    def _worth(self, time: float) -> float:
        if -self._net_rate * time > 600:
            raise SolveError("failed", "Inflation over so long a cycle is more than a number can hold.")
        return exp(-self._net_rate * time) if self.item.discounting == "continuous" else 1.0

    def _annuity(self, time: float) -> float:
        return -expm1(-self._net_rate * time) / self._net_rate if self._net_rate else time

    def _demand(self, time: float) -> float:
        item = self.item
        rate = item.demand + item.demand_trend * min(time, item.ramp_time)
        if item.demand_curve:
            rate += float(item.demand_curve(float(time)))
            if not rate >= 0:
                raise InputError(f"demand_curve makes the demand {rate:g} at time {time:g}: keep it above 0.")
        return rate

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

    def _stock_flows(self, age: float, state: np.ndarray, serving: str, since: float) -> list[float]:
        """The derivative of `_STOCK_STATE`. `since` is the last kink, which settles what is switched on."""
        item, owned, rented = self.item, state[0], state[1]
        shape = item.decay_shape
        owned_loss = rented_loss = 0.0
        if since >= item.owned_fresh_time:
            owned_loss = owned * item.owned_decay_rate * shape * abs(age - item.owned_fresh_time) ** (shape - 1)
        if since >= item.rented_fresh_time:
            preserved = item.rented_decay_rate * exp(-item.preservation_effect * self._spend)
            rented_loss = rented * preserved * shape * abs(age - item.rented_fresh_time) ** (shape - 1)
        from_rented = serving == "rented"
        sales = self._demand(self._delivery + age) + item.stock_sensitivity * (rented if from_rented else owned)
        worth, on_credit = self._worth(self._delivery + age), since < item.credit_period
        return [
            -owned_loss - (0.0 if from_rented else sales),
            -rented_loss - (sales if from_rented else 0.0),
            sales,
            owned_loss + rented_loss,
            sales * worth,
            (owned_loss + rented_loss) * worth,
            sales * worth if from_rented else 0.0,
            (item.owned_holding_cost + item.owned_holding_growth * age) * owned * worth,
            ((item.rented_holding_cost or 0.0) + item.rented_holding_growth * age) * rented * worth,
            0.0 if on_credit else (owned + rented) * worth,
            sales * (item.credit_period - age) if on_credit else 0.0,
        ]

    def _run_stock(self, owned: float, rented: float) -> dict[str, float]:
        item, age = self.item, 0.0
        state = np.zeros(len(_STOCK_STATE))
        state[:2] = owned, rented
        kinks = (
            item.owned_fresh_time,
            item.rented_fresh_time,
            item.credit_period,
            item.ramp_time - self._delivery,
        )
        for serving in ("rented", "owned") if item.dispatch == "rented_first" else ("owned", "rented"):
            index = _STOCK_STATE.index(serving)
            if (owned, rented)[index] == 0:
                continue
            while state[index] > 0:
                flows = partial(self._stock_flows, serving=serving, since=age)
                stretch = self._stretch(age, state[index], -flows(age, state)[index])
                end = min([age + stretch, *(kink for kink in kinks if kink > age)])
                if end <= age:  # What is left is gone in less time than a float can show.
                    break
                rates = np.abs([flows(age, state), flows(end, state)]).max(axis=0)
                sizes = rates * min(end - age, state[index] / (rates[index] or 1e-300))
                sizes[:2] = 0  # Stock that decays fast must be followed all the way down.
                run = self._integrate(flows, age, end, state, sizes, empties=index)
                self._segments.append(_Segment(run.sol, self._delivery, {0: 0, 1: 1}))
                age, state = run.t[-1], run.y[:, -1].copy()
                if run.status == 1:
                    break
            state[index], self._empty_at[serving] = 0.0, age
        return dict(zip(_STOCK_STATE, state.tolist(), strict=True))

    def _stretch(self, age: float, level: float, outflow: float) -> float:
        """How far to integrate next: somewhat longer than the stock would last at its present pace."""
        item, now = self.item, self._delivery + age
        if now > 1e100:
            raise SolveError("infeasible", "Demand dies away before the stock is sold, so the cycle never ends.")
        times = [level / rate] if (rate := self._demand(now)) else []
        times += [5 * level / outflow] if outflow else []
        if item.demand_trend and now < item.ramp_time:
            times.append((2 * level / item.demand_trend) ** 0.5)
        if item.demand_curve:  # The curve may rise steeply, so approach it in growing steps.
            return min([*times, max(age, 1e-6 * min(times, default=1.0))]) * 1.5
        return 1.5 * min(times)

    def _shortage_flows(self, time: float, state: np.ndarray, start: float) -> list[float]:
        """The derivative of backlog, lost units, their value and the waiting. Time runs up to 0."""
        demand, willing = self._demand(max(self._served + time, start)), self._willing(max(-time, 0.0))
        worth = self._worth(self._served + time)
        return [willing * demand, (1 - willing) * demand, (1 - willing) * demand * worth, state[0] * worth]

    def _run_shortage(self, start: float, length: float) -> dict[str, float]:
        state = np.zeros(4)
        stops = {-length, 0.0, self.item.ramp_time - self._served}
        if self.item.impatience < inf:  # A long step could miss the few customers who wait at the very end.
            stops |= {-length / 8**k for k in range(1, 20) if self.item.impatience * length > 8**k}
        for begin, end in itertools.pairwise(sorted(stop for stop in stops if -length <= stop <= 0)):
            flows = partial(self._shortage_flows, start=start)
            units = (end - begin) * max(sum(flows(time, state)[:2]) for time in (begin, (begin + end) / 2, end))
            worth = max(self._worth(self._served + time) for time in (begin, end))
            run = self._integrate(flows, begin, end, state, units * np.array([1, 1, worth, worth * (end - begin)]))
            self._segments.append(_Segment(run.sol, self._served, {2: 0}))
            state = run.y[:, -1]
        return dict(zip(("backlog", "lost", "lost_value", "waiting"), state.tolist(), strict=True))

    def _integrate(
        self,
        flows: Any,
        start: float,
        end: float,
        state: np.ndarray,
        sizes: np.ndarray,
        empties: int | None = None,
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


def simulate_plan(item: Instance, plan: dict[str, float]) -> Simulation:
    decisions = ("owned_stock", "rented_stock", "shortage_time", "preservation_spend")
    return Simulation(item, *(float(plan[name]) for name in decisions))
