"""The long-run figures of a rule, from exact rates or from those of simulated paths."""

from typing import Any

import numpy as np
import pandas as pd

from ..model.setting import COSTS, Rates, Setting
from ..simulator.simulator import standard_error

_WITH_ERRORS = ("objective_value", "avoidable_cost", "fill_rate", "service_level", "waste", "stock", "renting")


def summary_of(setting: Setting, rates: Rates, status: str, method: str, messages: list[str], **more: Any) -> pd.Series:
    figures = _figures(setting, {name: np.atleast_1d(rate) for name, rate in rates.items()})
    record: dict[str, Any] = {
        "name": setting.item.name,
        "status": status,
        "method": method,
        "message": " ".join(messages),
    }
    record |= {name: float(by_path.mean()) for name, by_path in figures.items()} | more
    is_exact = len(figures["stock"]) == 1
    record |= {f"{name}_se": 0.0 if is_exact else standard_error(figures[name]) for name in _WITH_ERRORS}
    return pd.Series(record, name=setting.item.name, dtype=object)


def _figures(setting: Setting, rates: Rates) -> dict[str, np.ndarray]:
    """Money and units go by the item's unit of time.

    A path's chance surplus of demand is taken out of its purchases and revenue, since the mean demand is known.
    """
    terms, length = setting.terms, setting.length
    by_chance = rates["demand"] - setting.demand.mean
    served = 1 - rates["lost"].mean() / setting.demand.mean
    money = {name: rates[name] / length for name in (*COSTS, "revenue")}
    money["purchase"] = money["purchase"] - served * terms.unit_cost * by_chance / length
    money["revenue"] = money["revenue"] - served * terms.price * by_chance / length
    net_cost = setting.net_cost(money)
    return {
        "objective_value": -net_cost if terms.is_profit else net_cost,
        "avoidable_cost": net_cost + terms.margin * setting.demand.mean / length,
        "fill_rate": 1 - _ratio(rates["short"], rates["demand"]),
        "service_level": 1 - rates["stock_outs"],
        "waste": _ratio(rates["wasted"], rates["ordered"]),
        "stock": rates["stock"],
        "renting": rates["renting"],
        "orders": rates["orders"] / length,
        "order_quantity": _ratio(rates["ordered"], rates["orders"]),
        "units_lost": rates["lost"] / length,
        "units_wasted": rates["wasted"] / length,
        "cost": np.sum([money[name] for name in COSTS], axis=0),
    } | money


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The ratio of the means, with each path's deviation from it."""
    if not whole.mean():
        return np.zeros(len(part))
    ratio = part.mean() / whole.mean()
    return ratio + (part - ratio * whole) / whole.mean()
