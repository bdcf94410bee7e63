"""What an analyst would write by hand for the Dye-Ouyang-Hsieh model: closed form and SciPy.

baseline_scipy.py draw COUNT ITEMS.csv      write a seeded catalogue
baseline_scipy.py solve ITEMS.csv OUT.csv   solve it, row by row
"""

import sys
from math import exp, log
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize


def draw(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(log(low), log(high), count))

    demand, cost, cycle = spread(50, 5e4), spread(1, 100), spread(0.1, 1.2)
    holding = cost * spread(0.05, 0.4)
    return pd.DataFrame(
        {
            "name": [f"item-{i}" for i in range(count)],
            "model": "dye_ouyang_hsieh",
            "demand": demand,
            "order_cost": holding * demand * cycle**2 / 2,
            "unit_cost": cost,
            "price": cost * spread(2, 3),
            "owned_capacity": demand * cycle * spread(0.1, 1.3),
            "owned_holding_cost": holding,
            "rented_holding_cost": holding * spread(1.05, 3),
            "owned_decay_rate": spread(0.01, 0.5),
            "rented_decay_rate": spread(0.01, 0.5),
            "backlog_cost": holding * spread(1, 10),
            "lost_sale_cost": cost * spread(0.05, 1),
            "impatience": spread(0.02, 4),
        }
    )


def best_profit(item: Any) -> float:
    demand, cost, delta = item.demand, item.unit_cost, item.impatience
    alpha, beta, margin = item.owned_decay_rate, item.rented_decay_rate, item.price - cost
    owned_weight = item.owned_holding_cost / alpha + cost
    rented_weight = (item.rented_holding_cost + beta * cost) * demand / beta**2
    shortage_weight = demand * (item.backlog_cost + delta * (margin + item.lost_sale_cost)) / delta**2

    def loss(rented: float, owned: float, short: float) -> float:
        owned_stock = demand / alpha * (exp(alpha * owned) - 1) * exp(alpha * rented)
        return (
            item.order_cost
            + owned_weight * (owned_stock - demand * owned)
            + rented_weight * (exp(beta * rented) - beta * rented - 1)
            + shortage_weight * (delta * short - log(1 + delta * short))
        ) / (rented + owned + short)

    def owned_time(rented: float) -> float:
        return log(1 + alpha * item.owned_capacity * exp(-alpha * rented) / demand) / alpha

    full = owned_time(0)
    renting = minimize(lambda x: loss(x[0], owned_time(x[0]), x[1]), [0.1, 0.1], bounds=[(0, 20), (0, 20)])
    not_renting = minimize(lambda x: loss(0, x[0], x[1]), [full / 2, 0.1], bounds=[(1e-6, full), (0, 20)])
    return demand * margin - min(renting.fun, not_renting.fun)


if __name__ == "__main__":
    command, source, target = sys.argv[1:]
    if command == "draw":
        draw(int(source)).to_csv(target, index=False, float_format="%.6g")
    else:
        items = pd.read_csv(source)
        items[["name"]].assign(objective_value=[best_profit(i) for i in items.itertuples()]).to_csv(target, index=False)
