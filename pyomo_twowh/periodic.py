"""What one period does to a unit of stock or to a waiting customer. Schedules and policies both go by this.

Ages and prices may be numbers or arrays wherever a rate of money is returned. No money is discounted here.
"""

from collections.abc import Iterator
from math import ceil, exp, inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .errors import Fault, InputError
from .formulas.item import formulas_in
from .instance import Instance

ROUNDING = 1e-9  # Times and quantities that differ by this share are equal: three periods of 0.1 last 0.3.
# What can become of a unit or of a demand. These are columns of a schedule's ledger, and of a back-test's.
FATES = ("units_sold", "units_backlogged", "units_lost", "units_decayed", "units_expired", "units_written_off")


class OpeningLot(NamedTuple):
    """A lot on hand. It can be sold for `time_left` more, which is inf if it keeps. Times are in the item's unit."""

    units: float
    age: float
    time_left: float


def check_length(length: Any) -> None:
    if isinstance(length, bool) or not (isinstance(length, Real) and 0 < float(length) < inf):
        raise InputError(f"period must be a number above 0, in the items' unit of time, not {length!r}.")


def refusals(item: Instance, length: float, model: str) -> Iterator[Fault]:
    """What only the cycle model can have. The `model` is named in the message, as in "a schedule"."""
    by_period = "remove it, and give the demand of each period instead"
    no_cycle = "remove it, since there is no repeating cycle"
    for name, is_given, remedy in (
        ("stock_sensitivity", item.stock_sensitivity, "remove it"),
        ("setup = jit", item.setup == "jit", "set setup to fixed"),
        ("demand_trend", item.demand_trend, by_period),
        ("demand_curve", item.demand_curve, by_period),
        *((name, True, "remove it, since only plans of cycles take formulas") for name in _cycles_only(item)),
        ("horizon", item.horizon < inf, no_cycle),
        ("cycles", item.cycles, no_cycle),
    ):
        if is_given:
            yield Fault(f"{name} has no place in {model}: {remedy}.", "conflict", name.split()[0])
    if item.preservation_effect and item.preservation_spend is None and item.max_preservation_spend:
        text = f"preservation_spend cannot be optimised in {model}: give it, or remove preservation_effect."
        yield Fault(text, "missing", "preservation_spend")
    for name in ("shelf_life", "max_cycle_time"):
        if getattr(item, name) < length * (1 - ROUNDING):
            text = f"{name} ({getattr(item, name):g}) is shorter than one period ({length:g}): use shorter periods."
            yield Fault(text, "out_of_range", name)
    for name in ("min_order_quantity", "pack_size"):
        if (output := item.production_rate * length) < (getattr(item, name) or 0) * (1 - ROUNDING):
            text = f"production_rate makes {output:g} in a period, which is less than the {name}: use longer periods."
            yield Fault(text, "conflict", "production_rate", name)


def _cycles_only(item: Instance) -> list[str]:
    """A Python function for the share that waits is the one curve that periods can use."""
    usable = ("demand_curve", "backlog_curve") if callable(item.backlog_curve) else ("demand_curve",)
    return [name for name in formulas_in(item) if name not in usable]


def greatest_order(item: Instance, length: float) -> float:
    """No delivery is more than a period's production."""
    return min(item.max_order_quantity, max(item.production_rate * length, item.min_order_quantity))


def lead_periods(item: Instance, length: float) -> int:
    """L = ⌈lead_time/Δ⌉"""
    return ceil(item.lead_time / length - ROUNDING)


def decay_rate(item: Instance, warehouse: str) -> float:
    """θ, which spending on preservation lowers in the rented warehouse"""
    if warehouse == "owned":
        return item.owned_decay_rate
    return item.rented_decay_rate * exp(-item.preservation_effect * (item.preservation_spend or 0))


def hazard(item: Instance, warehouse: str, age: float) -> float:
    """Λ(x) = θ·(x − f)^k"""
    fresh_time = getattr(item, f"{warehouse}_fresh_time")
    return float(decay_rate(item, warehouse) * max(age - fresh_time, 0) ** item.decay_shape)


def survival(item: Instance, warehouse: str, age: float, length: float) -> float:
    """exp(Λ(x) − Λ(x + Δ)), the share that outlasts one period"""
    if not (item.owned_decay_rate or item.rented_decay_rate):
        return 1.0
    return exp(hazard(item, warehouse, age) - hazard(item, warehouse, age + length))


def waiting_share(item: Instance, wait: float) -> float:
    """β(w) = γ/(1 + δw), γ·exp(−δw), or γ times the user's curve"""
    if callable(item.backlog_curve):
        share = float(item.backlog_curve(wait))
        if not 0 <= share <= 1:
            raise InputError(f"backlog_curve must give a share from 0 to 1, but gives {share:g} at a wait of {wait:g}.")
    else:
        impatience = item.impatience * wait if wait else 0.0
        share = exp(-impatience) if item.backlog_curve == "exponential" else 1 / (1 + impatience)
    return item.backlog_fraction * share


def holding_rate(item: Instance, warehouse: str, age: Any, unit_cost: Any, length: float) -> Any:
    """(h + λ(x + Δ/2) + holding_rate·c)·Δ for a unit that is left"""
    cost = getattr(item, f"{warehouse}_holding_cost")
    growth = getattr(item, f"{warehouse}_holding_growth")
    return (cost + growth * (age + length / 2) + item.holding_rate * unit_cost) * length


def interest_charged_rate(item: Instance, age: Any, unit_cost: Any, length: float) -> Any:
    """interest_charged·c·Δ for a unit that is left, once x ≥ M"""
    is_paid_for = age >= item.credit_period * (1 - ROUNDING)
    return is_paid_for * item.interest_charged * unit_cost * length


def interest_earned_rate(item: Instance, age: Any, price: Any) -> Any:
    """interest_earned·price·max(M − x, 0) for a unit that is sold"""
    return item.interest_earned * price * np.maximum(item.credit_period - age, 0)
