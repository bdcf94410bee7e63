"""A depot with its shops, as a `ScheduleBlock` and as a plain MILP, solved by HiGHS on one core to a gap of 1%.

python scripts/benchmarks/network_speed.py [--shops 10] [--periods 14] [--seconds 60] [--seeds 3] [--packs]
"""

import argparse
import time
import warnings
from math import inf

import numpy as np
import pyomo.environ as pyo
from plain_network import Site, plain_model

import pyomo_twowh as tw


def depot_and_shops(
    seed: int, shops: int, periods: int, has_packs: bool = True
) -> tuple[dict[str, Site], dict[str, list[float]], dict[str, str]]:
    """All decay. Half of the shops have a small cold room, half a lead time, and half any packs. Sales may be lost."""
    rng = np.random.default_rng(seed)
    life = {"shelf_life": int(rng.integers(5, 9)), "owned_decay_rate": 0.02, "decay_cost": 0.3}
    sites, demand = {}, {}
    for name in (f"shop{number}" for number in range(shops)):
        mean = rng.uniform(20, 200)
        demand[name] = (mean * rng.uniform(0.4, 1.6, periods)).round().tolist()
        sites[name] = life | {"demand": mean, "order_cost": mean * rng.uniform(0.1, 0.6), "unit_cost": 0.03}
        sites[name] |= {"owned_holding_cost": rng.uniform(0.04, 0.12), "lost_sale_cost": 4, "impatience": inf}
        sites[name] |= {"pack_size": round(mean / 3)} if rng.random() < 0.5 and has_packs else {}
        sites[name] |= {"owned_capacity": round(2 * mean), "rented_holding_cost": 0.2} if rng.random() < 0.5 else {}
        sites[name] |= {"lead_time": 1, "opening_stock": demand[name][0]} if rng.random() < 0.5 else {}
    whole = sum(site["demand"] for site in sites.values())
    sites["depot"] = life | {"demand": whole, "order_cost": whole * rng.uniform(0.2, 0.6), "unit_cost": 1}
    sites["depot"] |= {"owned_holding_cost": 0.02, "owned_capacity": 2 * whole, "rented_holding_cost": 0.04}
    return sites, demand, dict.fromkeys(demand, "depot")


def as_block(sites: dict[str, Site], demand: dict[str, list[float]], supplied_by: dict[str, str]) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    items = {name: tw.Instance(**site) for name, site in sites.items()}
    m.site = tw.ScheduleBlock(list(sites), instance=items, demand=demand, supplied_by=supplied_by)
    m.total = pyo.Objective(expr=sum(m.site[:].net_cost))
    return m


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for flag, default in {"shops": 10, "periods": 14, "seconds": 60, "seeds": 3}.items():
        parser.add_argument(f"--{flag}", type=int, default=default)
    parser.add_argument("--packs", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    for seed in range(options.seeds):
        for build in (as_block, plain_model):
            started = time.process_time()
            m = build(*depot_and_shops(seed, options.shops, options.periods, options.packs))
            settings = {"mip_rel_gap": 0.01, "threads": 1, "time_limit": options.seconds}
            problem = pyo.SolverFactory("highs").solve(m, options=settings, load_solutions=False).problem
            gap = 1 - problem.lower_bound / (problem.upper_bound or inf)
            seconds = time.process_time() - started
            print(f"| {seed} | {build.__name__} | {m.nvariables():,} | {seconds:.0f} s | {gap:.2%} |", flush=True)
