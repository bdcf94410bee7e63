"""Rough sizes of a plan, for scaling and for starting values. They change with the user's units as the plan does.

Everything here works on arrays, with one element for each instance.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np

from ..errors import InputError
from ..instance import Instance
from ..parameters import DEFAULTS, NUMERIC, Curve

_numbers_of = itemgetter(*NUMERIC)
UNMODELLED = ("shelf_life", "holding_rate", "pack_size", "write_off", "breaks_apply", "safety_stock")
_NO_SCALE = 1e30


def numbers(instances: Sequence[Instance]) -> dict[str, np.ndarray]:
    """Each numeric parameter as an array. What is left open is NaN."""
    for instance in instances:
        if pending := [name for name in UNMODELLED if getattr(instance, name) != DEFAULTS[name]]:
            raise InputError(f"The cycle model does not take {', '.join(pending)}: remove it.")
    table = np.array([_numbers_of(vars(instance)) for instance in instances], dtype=float)
    columns = dict(zip(NUMERIC, np.ascontiguousarray(table.T), strict=True))
    nobody_waits = np.isinf(columns["impatience"])
    columns["impatience"][nobody_waits] = columns["backlog_fraction"][nobody_waits] = 0
    columns["rented_holding_cost"] = np.nan_to_num(columns["rented_holding_cost"])
    return columns


class Scales:
    """`stock_time` and `shortage_time` are the lengths at which each phase costs about as much as an order."""

    def __init__(self, p: dict[str, np.ndarray], like: Instance) -> None:
        self._p, self._curve, self._jit = p, like.demand_curve, like.setup == "jit"
        with np.errstate(all="ignore"):
            stock, shortage = self._break_even(self._stock_cost), self._break_even(self._shortage_cost)
            # A phase that costs nothing has no scale of its own.
            stock = np.where(stock < _NO_SCALE / 2, stock, np.where(shortage < _NO_SCALE / 2, shortage, 1.0))
            longest = np.minimum(p["horizon"], p["max_cycle_time"])
            self.shortage_time = np.minimum(np.minimum(shortage, 4 * stock), longest)
            room = np.minimum(p["owned_capacity"] + p["rented_capacity"], p["max_order_quantity"])
            self.stock_time = np.minimum(stock, longest)
            if np.any(np.isfinite(room) & (room > 0)):
                self.stock_time = np.where(room > 0, np.minimum(self.stock_time, self.lasts(room)), stock)

    def lasts(self, quantity: np.ndarray) -> np.ndarray:
        """About how long a quantity of stock lasts."""
        with np.errstate(all="ignore"):
            return _crossing(lambda time: self.stock_for(time) > quantity)

    def stock_for(self, time: np.ndarray) -> np.ndarray:
        """About how much stock lasts for a time."""
        return self._demand(time) * time * np.exp(self._loss(time) / 2)

    def _demand(self, time: np.ndarray) -> np.ndarray:
        p = self._p
        base = p["demand"] + p["demand_trend"] * np.minimum(time / 2, p["ramp_time"])
        return base + _curve_at(self._curve, time / 2) if self._curve else base

    def _blend(self, time: np.ndarray, parameter: Callable[[str], np.ndarray]) -> np.ndarray:
        """A warehouse's parameter, weighted by the share of the holding that would be rented."""
        p = self._p
        overflow = np.clip(1 - p["owned_capacity"] / (self._demand(time) * time), 0, 1)
        share = np.where(p["rented_capacity"] > 0, overflow**2, 0)
        return (1 - share) * parameter("owned") + share * parameter("rented")

    def _hazard(self, time: np.ndarray) -> np.ndarray:
        p = self._p

        def hazard(place: str) -> np.ndarray:
            return p[f"{place}_decay_rate"] * np.maximum(time - p[f"{place}_fresh_time"], 0) ** p["decay_shape"]

        return self._blend(time, hazard)

    def _loss(self, time: np.ndarray) -> np.ndarray:
        return self._hazard(time) + self._p["stock_sensitivity"] * time

    def _stock_cost(self, time: np.ndarray) -> np.ndarray:
        p = self._p
        holding = self._blend(time, lambda at: p[f"{at}_holding_cost"] + p[f"{at}_holding_growth"] * time / 3)
        interest = abs(p["discount_rate"] - p["inflation_rate"]) + p["interest_charged"] + p["stock_sensitivity"]
        rate = holding + p["unit_cost"] * interest + p["price"] * p["interest_earned"]
        per_unit = rate * time + (p["unit_cost"] + p["decay_cost"]) * self._hazard(time)
        return np.where(per_unit == 0, 0, self.stock_for(time) * per_unit / 2)

    def _shortage_cost(self, time: np.ndarray) -> np.ndarray:
        p = self._p
        loss = p["lost_sale_cost"] + np.maximum(p["price"] - p["unit_cost"], 0)
        return self._demand(time) * time**2 * (p["backlog_cost"] + p["impatience"] * loss) / 2

    def _break_even(self, cost: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        p = self._p

        def exceeds_an_order(time: np.ndarray) -> np.ndarray:
            jit = (p["demand"] - 1) / (p["stock_sensitivity"] * self.stock_for(time)) if self._jit else 1
            return ~(cost(time) <= p["order_cost"] * jit)

        return _crossing(exceeds_an_order)


def _crossing(is_beyond: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The time at which a test turns true, to about 1%, by bisection of its logarithm."""
    logarithm, step = np.zeros(1), np.log(_NO_SCALE)
    for _ in range(13):
        step /= 2
        logarithm = logarithm + np.where(is_beyond(np.exp(logarithm)), -step, step)
    return np.exp(logarithm)


def _curve_at(curve: Curve, times: np.ndarray) -> np.ndarray:
    def at(time: float) -> float:
        try:
            return max(float(curve(time)), 0.0)
        except (ArithmeticError, ValueError):
            return np.inf

    return np.array([at(time) for time in times.tolist()])
