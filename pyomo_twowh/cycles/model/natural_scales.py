"""Rough sizes of a plan, for scaling and for starting values. They change with the user's units as the plan does.

Everything here works on arrays, with one element for each instance.
"""

from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from ...algebra import Term
from ...instance import Instance
from .choices import CHOICES, ROUNDING, whole_counts
from .curves import Decay, Demand, Holding
from .terms import ParameterArrays, Terms

_NO_SCALE = 1e30  # the longest time that is looked at
_SCANNED, _FINEST_STEP = 64, 0.01  # times, about a decade apart, and the last step of their logarithm
_REACH = 100.0  # a block's bound on each scaled decision, unless a price break lies further


def usable_life(p: ParameterArrays) -> np.ndarray:
    """What the safety stock leaves of the shelf life, or 0 if that is no more than rounding."""
    left = p["shelf_life"] - p["safety_stock"] / np.maximum(p["demand"], 1 / _NO_SCALE)
    return np.where(left >= ROUNDING * p["shelf_life"], left, 0)


class NaturalScales:
    """Rough times and quantities for each instance.

    `stock_time` and `shortage_time` are the lengths at which each phase costs about as much as an order.
    """

    def __init__(self, p: ParameterArrays, terms: Terms) -> None:
        self._p = p
        arrays = terms.on(p)
        self._demand_rate = Demand(arrays)
        self._decay = {place: Decay(arrays, place) for place in ("owned", "rented")}
        self._holding = {place: Holding(arrays, place, arrays.unit_cost) for place in self._decay}
        self._has_curves = terms.has_curves
        self._jit = terms.setup == "jit"
        self._produces = terms.produces
        self._stocked = 1 - p["demand"] / p["production_rate"]  # the share of a run's output that builds stock
        self.longest_cycle = np.minimum(p["horizon"], p["max_cycle_time"])
        self.usable_life = usable = usable_life(p)
        self.longest_stock = np.minimum(self.longest_cycle, np.where(usable > 0, usable, p["shelf_life"]))

    @cached_property
    def _unlimited(self) -> tuple[np.ndarray, np.ndarray]:
        stock, shortage = self._break_even(self._stock_cost), self._break_even(self._shortage_cost)
        # A phase that costs nothing has no scale of its own.
        stock = np.where(stock < _NO_SCALE / 2, stock, np.where(shortage < _NO_SCALE / 2, shortage, 1.0))
        return stock, np.minimum(shortage, 4 * stock)

    @cached_property
    def shortage_time(self) -> np.ndarray:
        return np.minimum(self._unlimited[1], self.longest_cycle)

    @cached_property
    def stock_time(self) -> np.ndarray:
        stock, room = np.minimum(self._unlimited[0], self.longest_stock), self.greatest_order
        return np.where((room > 0) & (room < inf), np.minimum(stock, self.lasts(room)), stock)

    @cached_property
    def greatest_order(self) -> np.ndarray:
        """About the most that the limits and the warehouses let an order bring for stock."""
        p = self._p
        space = p["owned_capacity"] + p["rented_capacity"] - p["safety_stock"]
        return np.minimum(space / self._stocked, p["max_order_quantity"])

    @cached_property
    def owned_lasts(self) -> np.ndarray:
        return self.lasts(self._p["owned_capacity"] / self._stocked)

    @cached_property
    def least_order(self) -> np.ndarray:
        return np.fmax(self._p["min_order_quantity"], self._p["pack_size"])

    @cached_property
    def furthest_order(self) -> np.ndarray:
        """The largest that a limit or a discount could call for."""
        return np.maximum(self.least_order, self._p["break_quantity"].max(axis=1, initial=0))

    def lasts(self, quantity: np.ndarray) -> np.ndarray:
        """About how long an order lasts."""
        is_finite = (quantity > 0) & (quantity < inf)
        if not is_finite.any():
            return quantity
        return np.where(is_finite, self._crossing(lambda time: ~(self.order_for(time) <= quantity)), quantity)

    @np.errstate(all="ignore")
    def order_for(self, time: np.ndarray) -> np.ndarray:
        """About how large an order lasts for a time."""
        if not self._produces:
            return self._demand(time) * time * np.exp(self._loss(time) / 2)
        # No more can decay than the output leaves over.
        return self._demand(time) * time / (1 + self._stocked * np.expm1(-self._loss(time) / 2) + 1 / _NO_SCALE)

    def stock_for(self, time: np.ndarray) -> np.ndarray:
        """About how much stock that order brings. Under production, decay makes it settle at a level."""
        order = self.order_for(time)
        return self._stocked * order / np.maximum(self._loss(time) / 2, 1) if self._produces else order

    def _demand(self, time: np.ndarray) -> np.ndarray:
        """The mean over a time. Where a curve has turned negative, that time is beyond any scale."""
        rate = self._demand_rate
        if not rate.is_stated:
            return rate(time / 2) + np.zeros_like(time)
        rates = np.array([rate(share * time) + np.zeros_like(time) for share in (0.01, 0.5, 0.5, 1)])
        return np.where(rates.min(axis=0) >= 0, rates.mean(axis=0), np.inf)

    def _blend(self, time: np.ndarray, parameter: Callable[[str], np.ndarray]) -> np.ndarray:
        """A warehouse's parameter, weighted by the share of the holding that would be rented."""
        p = self._p
        overflow = np.clip(1 - p["owned_capacity"] / (self._stocked * self._demand(time) * time), 0, 1)
        share = np.where(p["rented_capacity"] > 0, overflow**2, 0)
        return (1 - share) * parameter("owned") + share * parameter("rented")

    def _hazard(self, time: np.ndarray) -> np.ndarray:
        def hazard(place: str) -> np.ndarray:
            decay = self._decay[place]
            return np.where(decay(time) >= 0, decay.hazard(time), _NO_SCALE) if decay.is_stated else decay.hazard(time)

        return self._blend(time, hazard)

    def _loss(self, time: np.ndarray) -> np.ndarray:
        return self._hazard(time) + self._p["stock_sensitivity"] * time

    def _stock_cost(self, time: np.ndarray) -> np.ndarray:
        p = self._p
        holding = self._blend(time, lambda place: self._holding[place](time / 3))  # the mean age of the stock
        interest = abs(p["discount_rate"] - p["inflation_rate"]) + p["interest_charged"] + p["stock_sensitivity"]
        rate = holding + p["unit_cost"] * interest + p["price"] * p["interest_earned"]
        per_unit = rate * time + (p["unit_cost"] + p["decay_cost"]) * self._hazard(time)
        return np.where(per_unit == 0, 0, self.stock_for(time) * per_unit / 2)

    def _shortage_cost(self, time: np.ndarray) -> np.ndarray:
        p = self._p
        loss = p["lost_sale_cost"] + np.maximum(p["price"] - p["unit_cost"], 0)
        per_wait = p["backlog_cost"] + self._stocked * p["impatience"] * loss
        return self._stocked * self._demand(time) * time**2 * per_wait / 2

    def _break_even(self, cost: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        p = self._p

        def exceeds_an_order(time: np.ndarray) -> np.ndarray:
            jit = (p["demand"] - 1) / (p["stock_sensitivity"] * self.stock_for(time)) if self._jit else 1
            amount = cost(time)
            return ~((amount <= p["order_cost"] * jit) & (amount >= 0))

        return self._crossing(exceeds_an_order)

    def _crossing(self, is_beyond: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The time at which a test first turns true, to about 1%, by bisection of its logarithm."""
        logarithm, step = np.zeros(1), np.log(_NO_SCALE)
        with np.errstate(all="ignore"):
            if self._has_curves:  # The test may then turn false again, so the first crossing is bracketed first.
                scanned = np.linspace(-step, step, _SCANNED + 1)
                beyond = is_beyond(np.exp(scanned[1:, None]))
                step /= _SCANNED
                logarithm = scanned[1:][np.where(beyond.any(axis=0), beyond.argmax(axis=0), -1)] - step
            while step > _FINEST_STEP:
                step /= 2
                logarithm = logarithm + np.where(is_beyond(np.exp(logarithm)), -step, step)
        return np.exp(logarithm)


class InitialPoint(NamedTuple):
    plan: dict[str, float]
    sizes: dict[str, float]
    reach: float


def derived_sizes(order: float, cycle: float) -> dict[str, float]:
    return {"demand": order / cycle, "unit_time": order * cycle, "unit_time_squared": order * cycle**2}


def _present_value(link: Term, above: float, otherwise: float) -> float:
    """The present value of a link, for a parameter that the instance leaves to it."""
    present = pyo.value(link, exception=False)
    return present if present is not None and present > above else otherwise


def initial_point(instance: Instance, terms: Terms) -> InitialPoint:
    """A rough plan for the instance's own numbers, from which a block starts."""
    p = ParameterArrays.of([instance])
    order_cost = instance.order_cost or _present_value(terms.order_cost, above=0, otherwise=1.0)
    p["order_cost"][:] = order_cost
    if not (terms.produces and instance.demand < instance.production_rate < inf):
        p["production_rate"][:] = _present_value(terms.production_rate, instance.demand, otherwise=2 * instance.demand)
    rough = NaturalScales(p, terms)
    stock = max(rough.stock_time.item(), min(rough.lasts(rough.least_order).item(), rough.longest_stock.item()))
    shortage = 0.1 * min(stock, rough.shortage_time.item()) if terms.can_run_short else 0.0
    if instance.horizon < inf:
        cycles = instance.cycles or max(1, round(instance.horizon / (stock + shortage)))
        period = instance.horizon / cycles
        stock = min(stock, 0.9 * period) if terms.can_run_short else period
        shortage = period - stock
    cycle = stock + shortage
    quantity = rough.order_for(np.array([stock])).item()
    peak = rough.stock_for(np.array([stock])).item()
    owned = stock * min(1.0, max(instance.owned_capacity - instance.safety_stock, 0) / peak)
    spend = 1 / (instance.preservation_effect or cycle / order_cost)

    plan = {"owned_duration": owned, "rented_duration": stock - owned, "shortage_duration": shortage}
    plan["preservation_spend"] = min(spend, instance.max_preservation_spend)
    plan |= dict.fromkeys((choice.name for choice in CHOICES), 0) | {"rents": stock > owned}
    plan |= whole_counts(p, {"cycle_time": cycle, "order_quantity": quantity})
    plan["units_written_off"] = max(plan["packs"] * (instance.pack_size or 0) - quantity, 0)
    sizes = {"owned_duration": stock, "rented_duration": stock, "cycle_time": cycle, "preservation_spend": spend}
    sizes["shortage_duration"] = max(cycle, rough.shortage_time.item())
    sizes |= dict.fromkeys(["owned_stock", "rented_stock", "owned_left"], peak) | {"order_quantity": quantity}
    sizes |= {"units_written_off": max(quantity, rough.furthest_order.item()), "oldest_age": stock}
    sizes |= derived_sizes(quantity, cycle)
    sizes["production_time"] = quantity / p["production_rate"].item()
    return InitialPoint(plan, sizes, max(_REACH, 4 * rough.lasts(rough.furthest_order).item() / stock))
