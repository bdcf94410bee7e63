"""The time for a batch with formulas, divided by that for the same rows without them.

python scripts/benchmarks/formula_speed.py [ROWS]
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyomo_twowh as tw
from pyomo_twowh.cycles.plot_surface import surface


def catalogue(rows: int) -> pd.DataFrame:
    """Half of the rows rent, and some have decay, shortages, discounting or a minimum order."""
    rng = np.random.default_rng(0)

    def spread(low: float, high: float, chance: float = 1) -> np.ndarray:
        return np.where(rng.random(rows) < chance, np.exp(rng.uniform(np.log(low), np.log(high), rows)), np.nan)

    demand, cost, cycle = spread(100, 1e5), spread(0.5, 200), spread(0.03, 0.5)
    holding, short = cost * spread(0.1, 0.4), spread(1, 1, 0.5)
    return pd.DataFrame(
        {
            "objective": "profit",
            "demand": demand,
            "price": cost * spread(1.5, 3),
            "unit_cost": cost,
            "order_cost": holding * demand * cycle**2 / 2,
            "owned_holding_cost": holding,
            "rented_holding_cost": holding * spread(1.1, 2),
            "owned_capacity": demand * cycle * spread(0.3, 2, 0.8),
            "owned_decay_rate": spread(0.01, 0.5, 0.6),
            "backlog_cost": holding * spread(2, 10) * short,
            "impatience": spread(0.1, 2) * short,
            "discount_rate": spread(0.03, 0.15, 0.3),
            "min_order_quantity": demand * cycle * spread(0.3, 2, 0.15),
        }
    )


def seconds(run: Callable[[], object]) -> float:
    run()  # The model is compiled once.
    started = time.process_time()
    run()
    return time.process_time() - started


def command_seconds(rows: pd.DataFrame) -> float:
    """The whole process, from start-up to the written file."""
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(Path(folder, "in.csv"), index=False)
        command = [sys.executable, "-m", "pyomo_twowh", "batch", "in.csv", "-o", "out.csv", "--jobs", "1"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started


if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    fixed = catalogue(int(sys.argv[1]) if sys.argv[1:] else 1000)
    cost, price, demand = fixed["unit_cost"], fixed["price"], fixed["demand"]
    priced = {
        "constants.a": 3 * demand,
        "constants.b": 2 * demand / price,
        "decide.price": [f"{low} to {high}" for low, high in zip(cost, 1.5 * price, strict=True)],
        "link.demand": "a - b*price",
    }
    adverts = {"decide.n": "whole 1 to 12", "link.demand": "(a - b*price)*n**0.02", "extra_costs.ads": "order_cost*n/2"}
    variants = {
        "A chosen price": fixed.assign(**priced),
        "A price and a number of adverts": fixed.assign(**priced | adverts),
        "A carbon tax": fixed.assign(**{"extra_costs.carbon": "0.02*unit_cost*(order_quantity + owned_held)"}),
        "A lifetime": fixed.assign(owned_decay_curve="0.2/(2 - age)", shelf_life=1),
    }
    ratio = command_seconds(variants["A chosen price"]) / command_seconds(fixed)
    print(f"As a whole command, a chosen price takes {ratio:.1f} times as long", flush=True)
    base = seconds(partial(tw.solve_batch, fixed))
    print(f"| A fixed price | {base:.2f} s | 1 |")
    for name, rows in variants.items():
        taken, statuses = seconds(partial(tw.solve_batch, rows)), tw.solve_batch(rows)["status"].value_counts()
        print(f"| {name} | {taken:.2f} s | {taken / base:.1f} | {statuses.to_dict()} |", flush=True)
    item = tw.read_instance("dye_ouyang_hsieh")
    plan, solving = tw.solve(item), seconds(partial(tw.solve, item))

    print(f"A surface takes {seconds(partial(surface, plan, 'rented_time', 'shortage_time', 30)) / solving:.1f} solves")
