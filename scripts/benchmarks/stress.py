"""Solve seeded random instances in a batch, and try to beat each plan by a search on the simulation.

    python scripts/benchmarks/stress.py [--seed 0] [--families 250] [--each 12] [--jobs 2] [--production]

It exits with 1 if an instance fails, or if a plan is beaten or misvalued by more than 1e-6.
"""

import argparse
import sys
from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from loky import get_reusable_executor
from random_instances import draw_catalogue
from scipy.optimize import minimize

import pyomo_twowh as tw
from pyomo_twowh.cycles.checks.simulation import Simulation, building_time_of, simulate_plan, stock_after
from pyomo_twowh.parameters import LIMITS

TOLERANCE = 1e-6


def net_cost(item: tw.Instance, peak: float, shortage: float, share: float, spend: float, cycles: int) -> float:
    """The simulated net cost of the best plan with about these figures, or infinity."""
    cannot_rent = item.rented_holding_cost is None or (item.fill_owned and item.owned_capacity == inf)
    share, kept = 1 if item.fill_owned or cannot_rent else share, item.safety_stock

    def run(stock: float, shortage: float, written_off: float = 0.0) -> dict[str, float]:
        if item.production_rate < inf:  # The stock is then what the run makes after the backlog.
            time = stock / item.production_rate
            room = item.owned_capacity
            if share < 1:
                room = kept + share * (min(stock_after(item, time, inf, spend)[0], room) - kept)
            return Simulation(item, room, 0.0, shortage, spend, building_time=time, tolerance=1e-9).results
        owned = min(kept + share * min(stock, item.owned_capacity - kept), item.owned_capacity)
        rented = kept + stock - owned if kept + stock - owned > 1e-12 * stock else 0.0
        return Simulation(item, owned, rented, shortage, spend, written_off, tolerance=1e-9).results

    # A count of cycles decides the shortage, or without one the stock. Whole packs decide the stock.
    stock, plan = peak - kept, run(peak - kept, shortage)
    quantity, target = "cycle_time", item.horizon / cycles if cycles else None
    if item.pack_size and not item.write_off:
        quantity, target = "order_quantity", item.pack_size * max(round(plan["order_quantity"] / item.pack_size), 1)
    for _ in range(12):
        if target is None or abs(gap := target - plan[quantity]) < 1e-8 * target:
            break
        if cycles and item.shortages and shortage + gap >= 0:
            shortage += gap
        else:  # A secant step on the stock, in logarithms.
            shortage = 0 if cycles else shortage
            here, there = (run(stock * factor, shortage)[quantity] for factor in (1, 1.001))
            slope = np.log(there / here) / np.log(1.001)
            stock *= np.exp(np.clip(np.log(target / here) / max(slope, 0.05), -3, 3))
        plan = run(stock, shortage)
    else:
        return inf
    plans = [plan]
    if item.write_off:  # The order may grow to the least allowed, or to a price break.
        needed = max(plan["order_quantity"], item.min_order_quantity)
        orders = np.array([needed, *(least for least, _ in item.unit_cost_breaks if least > needed)])
        orders = item.pack_size * np.ceil(orders / item.pack_size - 1e-12) if item.pack_size else orders
        plans = [run(stock, shortage, max(order - plan["order_quantity"], 0)) for order in orders]
    sign = -1 if item.objective == "profit" else 1
    return min((sign * plan["objective_value"] for plan in plans if meets_limits(item, plan)), default=inf)


def meets_limits(item: tw.Instance, plan: Mapping[str, float]) -> bool:
    return all(
        (plan[quantity] - getattr(item, name)) * (1 if is_upper else -1) <= 1e-8 * plan[quantity]
        for name, (quantity, is_upper) in LIMITS.items()
    )


def best_by_simulation(item: tw.Instance, plan: Mapping[str, Any], seed: int, *, far: bool) -> float:
    """The relative gain over the plan that random steps from it find; with `far`, also Nelder-Mead from afar."""
    rng = np.random.default_rng(seed)
    count = int(plan["cycles"]) if item.horizon < inf else 0
    chooses_spend = item.preservation_effect and item.preservation_spend is None
    kept = item.safety_stock
    supplied = unsplit = plan["peak_stock"]
    if item.production_rate < inf:
        supplied = kept + item.production_rate * building_time_of(item, plan)
        unsplit = stock_after(item, building_time_of(item, plan), inf, plan["preservation_spend"])[0]
    share = (plan["owned_stock"] - kept) / ((min(unsplit, item.owned_capacity) - kept) or 1)

    def cost_at(step: np.ndarray) -> float:
        peak = kept + (supplied - kept or 0.01 * plan["order_quantity"] * max(step[0], 0)) * np.exp(step[0])
        if not far and item.rented_fixed_cost and not plan["rents"]:  # To start paying a rent is no small change.
            most = max(supplied, item.owned_capacity)
            peak, step = min(peak, most), step * [1, 1, 0, 1, 1]
        shortage = max(plan["shortage_time"] + 0.3 * plan["cycle_time"] * step[1], 0) * item.shortages
        spend = plan["preservation_spend"] + (step[3] / item.preservation_effect if chooses_spend else 0)
        cycles = item.cycles or (count and max(1, round(count * np.exp(step[4]))))
        try:
            limited = float(np.clip(spend, 0, item.max_preservation_spend))
            return net_cost(item, peak, shortage, float(np.clip(share + step[2] / 2, 0, 1)), limited, cycles)
        except (tw.SolveError, ArithmeticError):
            return inf

    claimed = -plan["objective_value"] if item.objective == "profit" else plan["objective_value"]
    steps = [size * rng.normal(size=5) * (rng.random(5) < 0.6) for size in (1e-3, 0.01, 0.03) for _ in range(6)]
    if far and item.pack_size and not count:  # No small step reaches the next pack.
        packs = int(plan["packs"])
        steps += [np.array([np.log(max(packs + more, 1) / packs), 0, 0, 0, 0]) for more in (-1, 1)]
    with np.errstate(all="ignore"):
        found = [cost_at(step) for step in steps]
        if far:
            probes = [rng.uniform(-1, 1, 5) * [2.5, 3, 2, 4, 1.2] for _ in range(24)]
            probes += [np.array([0, 0, 0, 0, np.log(max(count + more, 1) / count)]) for more in (-1, 1) if count]
            start = min(probes, key=cost_at)
            simplex = np.vstack([start, start + 0.4 * np.eye(5)])
            found.append(
                minimize(cost_at, start, method="Nelder-Mead", options={"maxfev": 50, "initial_simplex": simplex}).fun
            )
    return float((claimed - min(found)) / max(abs(claimed), 1e-2 * plan["cost"]))


def check(item: tw.Instance, plan: dict[str, Any], seed: int) -> tuple[float, float]:
    """How far the plan is misvalued, and how far it is beaten. Some warnings say that it is only locally best."""
    run = simulate_plan(item, plan).results
    error = abs(run["objective_value"] / plan["objective_value"] - 1)
    size = max(abs(run["reorder_point"]), run["order_quantity"]) or 1
    error = max(error, abs(run["reorder_point"] - plan["reorder_point"]) / size)
    return error, best_by_simulation(item, plan, seed, far=not is_local(plan["message"]))


def is_local(message: str) -> bool:
    return any(words in message for words in ("local optimum", "losing a sale", "below zero", "far longer cycle"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for option, default in {"seed": 0, "families": 250, "each": 12, "jobs": 2}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    parser.add_argument("--production", action="store_true", help="give every instance a production rate")
    options = parser.parse_args()
    items = draw_catalogue(options.seed, options.families, options.each, ["production"] if options.production else [])
    frame = tw.solve_batch(items, jobs=options.jobs)
    print(frame["status"].value_counts().to_string(), flush=True)
    plans = frame[frame["status"] == "optimal"]
    pool = get_reusable_executor(options.jobs)
    checks = pool.map(check, [items[row] for row in plans.index], plans.to_dict("records"), plans.index)
    frame.loc[plans.index, ["misvalued", "beaten"]] = list(checks)
    print(f"only locally best: {plans['message'].map(is_local).sum()}")
    print(f"by Newton's method: {(plans['solver'] == 'newton').sum()}")
    print(f"greatest gap to the simulation: {frame['misvalued'].max():.1e}")
    print(f"greatest gain found by the search: {frame['beaten'].max():.1e}")
    wrong = frame["status"].isin(["failed", "invalid"]) | (frame[["misvalued", "beaten"]].max(axis=1) > TOLERANCE)
    if wrong.any():
        print(frame.loc[wrong, ["name", "status", "misvalued", "beaten", "message"]].to_string())
        sys.exit(1)
