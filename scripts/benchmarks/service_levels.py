"""The service that the plans of `solve` give under random demand, beside the service level that they were made for.

    python scripts/benchmarks/service_levels.py

The stock is reviewed many times in each cycle. The demand between two reviews is a gamma variate, and unmet demand
waits.
"""

from math import ceil

import pandas as pd
from scipy import stats

import pyomo_twowh as tw

REVIEWS_PER_CYCLE = 100

BASE = tw.Instance(demand=100, demand_sd=15, lead_time=2, order_cost=90, owned_holding_cost=0.2, unit_cost=2)
CASES = {
    "Cycle 3, lead time 2": {},
    "Service level 80%": {"service_level": 0.8},
    "Service level 99%": {"service_level": 0.99},
    "Lead time 8": {"lead_time": 8},
    "Packs of 144": {"pack_size": 144},
    "Decay 5% per unit time": {"owned_decay_rate": 0.05},
    "Erratic demand, σ = 60": {"demand_sd": 60},
    "Shelf life 5": {"shelf_life": 5},
    "Shelf life 3": {"shelf_life": 3},
    "Shelf life 1": {"shelf_life": 1},
    "Shelf life 0.5": {"shelf_life": 0.5},
}


def simulated(item: tw.Instance) -> pd.Series:
    plan = tw.solve(item)
    period = item.lead_time / ceil(REVIEWS_PER_CYCLE * item.lead_time / plan.summary["cycle_time"])
    scale = item.demand_sd**2 / item.demand
    demand = stats.gamma(item.demand * period / scale, scale=scale)
    return tw.simulate(item.replace(backlog_cost=1, demand_sd=None), plan, demand, period)


if __name__ == "__main__":
    print("| Item | Asked | Found | Wasted |\n| --- | --- | --- | --- |")
    for label, changes in CASES.items():
        item = BASE.replace(**changes)
        found = simulated(item)
        print(f"| {label} | {item.service_level:.0%} | {found['cycle_service_level']:.1%} | {found['waste']:.1%} |")
