"""Seeded random instances over every feature and wide ranges."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import pyomo_twowh as tw
from pyomo_twowh.cycles.model.scope import faults_of

FEATURES = {  # with the chance of each
    **{"capacity": 0.85, "decay": 0.8, "shortages": 0.7, "impatient": 0.7, "purchase": 0.75, "horizon": 0.35},
    **dict.fromkeys(["profit", "discount", "fresh", "sensitive", "trend", "ramp", "exponential"], 0.35),
    **dict.fromkeys(["credit", "rent", "fraction", "shortage_first", "owned_first", "growth", "inflation"], 0.2),
    **dict.fromkeys(["weibull", "preservation", "transfer", "free_split", "breaks", "per_cycle"], 0.15),
    **dict.fromkeys(["at_delivery", "first_cycle", "jit", "cycles", "rented_capacity", "min_order"], 0.1),
    **dict.fromkeys(["max_order", "max_cycle", "fill_rate", "no_base_demand", "no_room", "tiny_rates"], 0.08),
    **dict.fromkeys(["packs", "write_off", "shelf_life", "lead_time", "holding_rate"], 0.25),
    **{"safety": 0.2, "incremental": 0.4},
}

# The feature "production" is added on request. It takes the place of these, which it would refuse.
NOT_WITH_PRODUCTION = {"trend", "weibull", "write_off"}


def draw_features(rng: np.random.Generator) -> set[str]:
    return {feature for feature, chance in FEATURES.items() if rng.random() < chance}


def draw_instance(rng: np.random.Generator, features: set[str]) -> tw.Instance:
    """Each parameter spans a factor of 10 to 1,000 around a natural cycle, in units that span far more."""

    if "production" in features:
        features = features - NOT_WITH_PRODUCTION - ({"packs"} if "horizon" in features else set())
        features -= {"sensitive", "owned_first"} if {"safety", "decay"} <= features else set()

    def spread(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}")

    def has(*wanted: str) -> bool:
        return features.issuperset(wanted)

    def rate(low: float, high: float) -> float:
        return spread(1e-13, 1e-8) / cycle if has("tiny_rates") else spread(low, high) / cycle

    cycle, order, cost = spread(0.003, 300), spread(3, 1e6), spread(0.01, 1e4)
    demand, holding = order / cycle, cost * spread(0.003, 0.5) / cycle
    order_cost = holding * order * cycle / 2
    p: dict[str, Any] = {"demand": demand, "order_cost": order_cost, "owned_holding_cost": holding}
    p["rented_holding_cost"] = holding * spread(0.5, 6)
    shape = spread(1, 4) if has("weibull") else 1
    options: dict[tuple[str, ...], dict[str, Any]] = {
        ("capacity",): {"owned_capacity": 0 if has("no_room") else order * spread(0.03, 3)},
        ("capacity", "rented_capacity"): {"rented_capacity": order * spread(0.02, 2)},
        ("purchase",): {"unit_cost": cost},
        ("decay",): {
            "owned_decay_rate": rate(0.002, 3) / cycle ** (shape - 1),
            "rented_decay_rate": rate(0.002, 3) / cycle ** (shape - 1),
            "decay_shape": shape,
            "decay_cost": cost * spread(0.02, 2),
        },
        ("decay", "fresh"): {f"{place}_fresh_time": cycle * spread(0.03, 2) for place in ("owned", "rented")},
        ("decay", "preservation"): {"preservation_effect": spread(0.1, 30) * cycle / order_cost},
        ("shortages",): {"backlog_cost": holding * spread(0.2, 40), "lost_sale_cost": cost * spread(0.5, 6)},
        ("shortages", "impatient"): {"impatience": rate(0.01, 50)},
        ("exponential",): {"backlog_curve": "exponential"},
        ("fraction",): {"backlog_fraction": spread(0.3, 1)},
        ("shortage_first",): {"cycle_start": "shortage"},
        ("at_delivery",): {"lost_sale_timing": "at_delivery"},
        ("profit",): {"objective": "profit", "price": cost * spread(1.1, 4)},
        ("sensitive",): {"stock_sensitivity": rate(0.003, 1)},
        ("trend",): {"demand_trend": demand * spread(0.03, 10) / cycle},
        ("trend", "ramp"): {"ramp_time": cycle * spread(0.05, 3)},
        ("discount",): {"discount_rate": rate(0.002, 0.5)},
        ("inflation",): {"inflation_rate": rate(0.001, 0.1)},
        ("per_cycle",): {"discounting": "per_cycle"},
        ("credit",): {
            "credit_period": cycle * spread(0.05, 3),
            "interest_earned": spread(0.003, 0.2) / cycle,
            "interest_charged": spread(0.003, 0.3) / cycle,
            "price": cost * spread(1.1, 4),
        },
        ("growth",): {f"{place}_holding_growth": holding * spread(0.05, 5) / cycle for place in ("owned", "rented")},
        ("rent",): {"rented_fixed_cost": order_cost * spread(0.01, 2)},
        ("transfer",): {"transfer_cost": holding * cycle * spread(0.02, 2)},
        ("owned_first",): {"dispatch": "owned_first"},
        ("free_split",): {"fill_owned": False},
        ("purchase", "breaks"): {
            "unit_cost_breaks": {
                order * spread(0.3, 1.5): cost * spread(0.95, 0.999),
                order * spread(1.6, 8): cost * spread(0.8, 0.95),
            }
        },
        ("min_order",): {"min_order_quantity": order * spread(0.2, 4)},
        ("max_order",): {"max_order_quantity": order * spread(0.2, 4)},
        ("max_cycle",): {"max_cycle_time": cycle * spread(0.2, 4)},
        ("fill_rate",): {"min_fill_rate": spread(0.6, 1)},
        ("packs",): {"pack_size": order * spread(0.003, 2)},
        ("write_off",): {"write_off": True},
        ("packs", "horizon"): {"write_off": True},
        ("shelf_life",): {"shelf_life": cycle * spread(0.2, 4)},
        ("purchase", "holding_rate"): {"holding_rate": spread(0.003, 0.3) / cycle},
        ("incremental",): {"breaks_apply": "incremental"},
        ("lead_time",): {"lead_time": cycle * spread(0.05, 5)},
        ("safety",): {"lead_time": cycle * spread(0.05, 3), "demand_sd": demand * cycle**0.5 * spread(0.01, 0.3)},
        ("safety", "lead_time"): {"lead_time_sd": cycle * spread(0.005, 0.1), "service_level": spread(0.8, 0.999)},
        ("horizon",): {"horizon": cycle * (periods := spread(0.5, 60))},
        ("horizon", "cycles"): {"cycles": max(1, round(periods * spread(0.3, 3)))},
    }
    for needs, values in options.items():
        if has(*needs):
            p |= values
    if has("first_cycle") and not has("horizon"):
        p["averaging"] = "first_cycle"
    if has("trend", "no_base_demand") and not has("safety"):
        p["demand"] = 0
    if has("jit", "sensitive") and p["demand"] > 2:
        p |= {"setup": "jit", "order_cost": order_cost * p["stock_sensitivity"] * order / (demand - 1)}
    while has("production"):
        spare = spread(0.001, 1e6) if rng.random() < 0.4 else spread(0.05, 20)
        item = tw.Instance(**p, production_rate=demand * (1 + spare))
        if not faults_of(item):
            return item
        p |= {name: value / 2 for name, value in p.items() if name.endswith("fresh_time")}
    return tw.Instance(**p)


def draw_catalogue(seed: int, families: int, each: int, always: Iterable[str] = ()) -> list[tw.Instance]:
    """`each` instances for each of so many random sets of features."""
    rng = np.random.default_rng(seed)
    sets = [draw_features(rng) | set(always) for _ in range(families)]
    drawn = (draw_instance(rng, features) for features in sets for _ in range(each))
    return [item.replace(name=f"random-{seed}-{number}") for number, item in enumerate(drawn)]
