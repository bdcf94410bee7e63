"""What one unit costs or earns in a period, before discounting. Each argument may be a number or an array."""

from typing import Any

import numpy as np

from ...instance import Instance
from ..problem import ROUNDING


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
