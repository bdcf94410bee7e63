"""How good a plan a supplier's 20 items over 28 days get in a few seconds, under a minimum order value.

python scripts/benchmarks/minimum_speed.py [--suppliers 2] [--seconds 2 10]
"""

import argparse
import logging
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd

import pyomo_twowh as tw

ITEMS = 20
DAYS = 28


def supplier(seed: int, *, has_packs: bool) -> tuple[pd.DataFrame, dict[str, list[float]], float]:
    """Its items, their forecast, and a minimum that two to five days of their demand make up."""
    rng = np.random.default_rng(seed)
    demand = 10 ** rng.uniform(0.3, 1.5, ITEMS)
    unit_cost = (10 ** rng.uniform(-0.3, 0.7, ITEMS)).round(2)
    items = pd.DataFrame({"name": [f"sku{at}" for at in range(ITEMS)], "demand": demand, "unit_cost": unit_cost})
    items = items.assign(
        order_cost=seed % 2,
        owned_holding_cost=0.005 * unit_cost,
        shelf_life=rng.choice([5, 7, 14, 60], ITEMS),
        lead_time=1,
        opening_stock=(demand * rng.uniform(2, 4, ITEMS)).round(),
        pack_size=rng.choice([6, 12, 24], ITEMS) if has_packs else None,
    )
    forecast = {item.name: rng.gamma(6, item.demand / 6, DAYS).round(1).tolist() for item in items.itertuples()}
    return items, forecast, round(rng.uniform(2, 5) * demand @ unit_cost)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--suppliers", type=int, default=2)
    parser.add_argument("--seconds", type=float, nargs="+", default=[2, 10])
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    logging.disable()
    for seed, has_packs, seconds in product(range(options.suppliers), (False, True), options.seconds):
        items, forecast, minimum = supplier(seed, has_packs=has_packs)
        start = time.process_time()
        result = tw.schedule(items, forecast, min_order_value=minimum, time_limit=seconds)
        used = time.process_time() - start
        print(f"supplier {seed}, packs {has_packs}: {result.objective_value:,.0f}, gap {result.gap:.2%}, {used:.1f} s")
