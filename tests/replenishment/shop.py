"""Small shops with generated sales, and a ledger that shares no code with the package."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2026-01-05")  # a Monday
BREAD = {"order_cost": 0, "owned_holding_cost": 0, "unit_cost": 1, "price": 4, "objective": "profit", "shelf_life": 1}
MILK = BREAD | {"owned_holding_cost": 0.02, "price": 2.5, "shelf_life": 4, "lead_time": 1}


def item(name, base=MILK, **changes):
    return {"name": name, "time_unit": "day"} | base | changes


def day(number):
    return START + pd.Timedelta(days=number)


def sales(days=84, seed=0, **means):
    """Poisson sales, with a column for each item. A mean may be a list that repeats."""
    random = np.random.default_rng(seed)
    columns = {name: random.poisson(np.resize(mean, days)).astype(float) for name, mean in means.items()}
    return pd.DataFrame(columns, pd.date_range(START, periods=days, name="date"))


def replay(terms, demands, arrivals):
    """Oldest first, with lost sales. Returns the avoidable cost, and the lots at the end as [units, days left]."""
    lots, cost = [], 0.0
    for demand, arrival in zip(demands, arrivals, strict=True):
        lots.append([arrival, terms["shelf_life"]])
        for lot in lots:
            sold = min(lot[0], demand)
            demand -= sold
            lot[:] = lot[0] - sold, lot[1] - 1
        cost += demand * (terms["price"] - terms["unit_cost"])
        cost += terms["owned_holding_cost"] * sum(units for units, _ in lots)
        cost += terms["unit_cost"] * sum(units for units, left in lots if not left)
        lots = [lot for lot in lots if lot[0] and lot[1]]
    return cost, lots
