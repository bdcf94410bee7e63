"""Seeded catalogues for the benchmark and the tests."""

from typing import Any

import numpy as np
import pandas as pd
from baseline_scipy import draw


def draw_mixed(count: int, seed: int = 0, buyers_terms: float = 0, *, is_counted: bool = False) -> pd.DataFrame:
    """An ordinary catalogue, in which each item fills only the cells that apply to it.

    Packs, shelf lives and safety stock each go to the share `buyers_terms` of the same items. If the catalogue
    `is_counted`, every item comes in packs and has a horizon.
    """
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    def some(share: float, values: Any) -> np.ndarray:
        return np.where(rng.random(count) < share, values, np.nan)

    demand, cost = spread(20, 5000), spread(0.5, 40)
    holding, order_cost = cost * spread(0.003, 0.01), spread(20, 200)
    order = np.sqrt(2 * order_cost * demand / (holding + 0.02 * cost))
    short, credit = some(0.5, 1), some(0.4, 30 / 7)
    table = pd.DataFrame(
        {
            "name": [f"sku{number}" for number in range(count)],
            "demand": demand,
            "unit_cost": cost,
            "order_cost": order_cost,
            "owned_holding_cost": holding,
            "rented_holding_cost": 2 * holding,
            "owned_capacity": some(0.8, order * spread(0.3, 1.5)),
            "owned_decay_rate": some(0.8, spread(0.002, 0.1)),
            "owned_fresh_time": some(0.4, spread(0.3, 3)),
            "backlog_cost": short * 0.1 * cost,
            "lost_sale_cost": short * 2 * cost,
            "impatience": short * some(0.6, spread(0.2, 3)),
            "credit_period": credit,
            "interest_charged": some(0.7, 0.0025),
            "min_order_quantity": some(0.3, order * spread(0.3, 1.5)),
            "max_cycle_time": some(0.4, order / demand * spread(1.6, 4)),
            "rented_fixed_cost": some(0.3, 0.2 * order_cost),
            "min_fill_rate": short * some(0.5, 0.95),
        }
    )
    table["unit_cost_breaks"] = [
        f"{1.5 * q:.0f}={0.97 * c:.4g}" if rng.random() < 0.25 else "" for q, c in zip(order, cost, strict=True)
    ]
    if is_counted:
        table["horizon"] = order / demand * spread(4, 30)
        table["pack_size"] = np.ceil(order * spread(0.01, 0.3))
        table["write_off"] = True
    if buyers_terms:
        uncertain = some(buyers_terms, 1)
        table["pack_size"] = some(buyers_terms, np.ceil(order * spread(0.01, 0.4)))
        table["shelf_life"] = some(buyers_terms, order / demand * spread(0.8, 5))
        table["lead_time"] = uncertain * order / demand * spread(0.1, 1.5)
        table["demand_sd"] = uncertain * np.sqrt(order * demand) * spread(0.03, 0.15)
    return table


def draw_finite_horizon(count: int) -> pd.DataFrame:
    """Items in the manner of Kumar and Kumar: fresh periods, discounting, and 3 to 20 natural cycles."""
    rng = np.random.default_rng(1)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    items = draw(count).drop(columns="price")
    cycle = np.sqrt(2 * items["order_cost"] / (items["owned_holding_cost"] * items["demand"])) / 2
    return items.assign(
        model="kumar_kumar",
        order_cost=items["order_cost"] / 4,
        owned_capacity=items["owned_capacity"] / 3,
        lost_sale_cost=items["unit_cost"] * spread(2, 3.5),
        decay_cost=items["unit_cost"] * spread(0.1, 0.5),
        stock_sensitivity=spread(0.02, 0.5),
        discount_rate=spread(0.02, 0.25),
        owned_fresh_time=cycle * spread(0.05, 1),
        rented_fresh_time=cycle * spread(0.05, 1.5),
        horizon=cycle * spread(3, 20),
    )


def draw_endless(count: int) -> pd.DataFrame:
    """Mixed items of which few have a finite optimum: their stock is free, or waiting is, or losing a sale nearly
    is."""
    items = draw_mixed(count).drop(columns=["max_cycle_time", "min_fill_rate"])
    free_stock, free_waits, cheap_losses = (items.index % 3 == kind for kind in range(3))
    items.loc[free_stock, ["owned_holding_cost", "owned_decay_rate", "interest_charged"]] = 0
    items.loc[free_stock, "owned_capacity"] = np.nan
    items.loc[free_waits, ["backlog_cost", "lost_sale_cost", "impatience"]] = 0
    items.loc[cheap_losses, ["backlog_cost", "lost_sale_cost", "impatience"]] = 0, 0.01, 50
    return items
