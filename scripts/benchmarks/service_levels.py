"""The service that plans give under random demand, beside the service level that they were made for.

    python scripts/benchmarks/service_levels.py

Each plan's order is placed whenever stock on hand and on order, less the backlog, is down to its reorder point.
Demand in each small step is a gamma variate, the oldest stock is sold first, and stock expires at its shelf life.
"""

import heapq
from collections import deque
from math import exp
from typing import NamedTuple

import numpy as np

import pyomo_twowh as tw

STEPS_PER_CYCLE = 200

BASE = tw.Instance(demand=100, demand_sd=15, lead_time=2, order_cost=90, owned_holding_cost=0.2, unit_cost=2)
CASES = {
    "Cycle 3, lead time 2": {},
    "Service level 80%": {"service_level": 0.8},
    "Service level 99%": {"service_level": 0.99},
    "Lead time 8": {"lead_time": 8},
    "Lead time 2 ± 0.3": {"lead_time_sd": 0.3},
    "Packs of 144": {"pack_size": 144},
    "Decay 5% per unit time": {"owned_decay_rate": 0.05},
    "Erratic demand, σ = 60": {"demand_sd": 60},
    "Shelf life 5": {"shelf_life": 5},
    "Shelf life 3": {"shelf_life": 3},
    "Shelf life 1": {"shelf_life": 1},
    "Shelf life 0.5": {"shelf_life": 0.5},
}


class Service(NamedTuple):
    level: float  # share of cycles with no stock-out
    expired: float  # share of what was stocked


def simulate(plan: tw.Plan, cycles: int, seed: int = 0) -> Service:
    item, summary, rng = plan.instance, plan.summary, np.random.default_rng(seed)
    order, step = summary["order_quantity"] - summary["units_written_off"], summary["cycle_time"] / STEPS_PER_CYCLE
    scale, surviving = item.demand_sd**2 / item.demand, exp(-item.owned_decay_rate * step)
    demands = rng.gamma(item.demand * step / scale, scale, cycles * STEPS_PER_CYCLE).tolist()
    lots, due = deque([[0.0, summary["reorder_point"] + order]]), []  # when each lot came, and what is left of it
    backlog = expired = 0.0
    was_short = []  # just before each delivery
    for tick, demand in enumerate(demands):
        now = tick * step
        while sum(lot[1] for lot in lots) + order * len(due) - backlog <= summary["reorder_point"]:
            heapq.heappush(due, now + max(rng.normal(item.lead_time, item.lead_time_sd), 0))
        while due and due[0] <= now + step / 2:
            heapq.heappop(due)
            was_short.append(backlog > 0)
            lots.append([now, order])
        while lots and now - lots[0][0] >= item.shelf_life:
            expired += lots.popleft()[1]
        backlog += demand
        while lots and backlog:
            sold = min(lots[0][1], backlog)
            lots[0][1], backlog = lots[0][1] - sold, backlog - sold
            if not lots[0][1]:
                lots.popleft()
        for lot in lots:
            lot[1] *= surviving
    return Service(1 - float(np.mean(was_short)), expired / (order * len(was_short)))


if __name__ == "__main__":
    print("| Item | Asked | Found | Expired |\n| --- | --- | --- | --- |")
    for label, changes in CASES.items():
        item = BASE.replace(**changes)
        found = simulate(tw.solve(item), cycles=10_000)
        print(f"| {label} | {item.service_level:.0%} | {found.level:.1%} | {found.expired:.1%} |", flush=True)
