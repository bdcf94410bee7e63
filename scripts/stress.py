"""Solve seeded random instances in a batch, and try to beat each plan by a search on the simulation.

    python scripts/stress.py [--seed 0] [--families 250] [--each 12] [--jobs 2]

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
from pyomo_twowh.parameters import LIMITS
from pyomo_twowh.simulation import Simulation

TOLERANCE = 1e-6


def net_cost(item: tw.Instance, peak: float, shortage: float, share: float, spend: float, cycles: int) -> float:
    """The simulated net cost of a plan, or infinity. A count decides the shortage, or without one the stock."""
    cannot_rent = item.rented_holding_cost is None or (item.fill_owned and item.owned_capacity == inf)
    share = 1 if item.fill_owned or cannot_rent else share
    for _ in range(12):
        plan = Simulation(item, *split(item, peak, share), shortage, spend, tolerance=1e-9).results
        gap = item.horizon / cycles - plan["cycle_time"] if cycles else 0
        if abs(gap) < 1e-8 * plan["cycle_time"]:
            break
        if item.shortages and shortage + gap >= 0:
            shortage += gap
        else:  # A secant step on the stock, in logarithms.
            more = Simulation(item, *split(item, 1.001 * peak, share), 0, spend, tolerance=1e-9).results
            slope = np.log(more["stock_time"] / plan["stock_time"]) / np.log(1.001)
            step = np.log(item.horizon / cycles / plan["stock_time"]) / max(slope, 0.05)
            peak, shortage = peak * np.exp(np.clip(step, -3, 3)), 0
    else:
        return inf
    for name, (quantity, is_upper) in LIMITS.items():
        excess = plan[quantity] - getattr(item, name)
        if (excess if is_upper else -excess) > 1e-8 * plan[quantity]:
            return inf
    return -plan["objective_value"] if item.objective == "profit" else plan["objective_value"]


def split(item: tw.Instance, peak: float, share: float) -> tuple[float, float]:
    owned = share * min(peak, item.owned_capacity)
    return owned, peak - owned


def best_by_simulation(item: tw.Instance, plan: Mapping[str, Any], seed: int, *, far: bool) -> float:
    """The relative gain over the plan that random steps from it find; with `far`, also Nelder-Mead from afar."""
    rng = np.random.default_rng(seed)
    count = int(plan["cycles"]) if item.horizon < inf else 0
    chooses_spend = item.preservation_effect and item.preservation_spend is None
    share = plan["owned_stock"] / (min(plan["peak_stock"], item.owned_capacity) or 1)

    def cost_at(step: np.ndarray) -> float:
        peak = (plan["peak_stock"] or 0.01 * plan["order_quantity"] * max(step[0], 0)) * np.exp(step[0])
        if not far and item.rented_fixed_cost and not plan["rents"]:  # To start paying a rent is no small change.
            peak, step = min(peak, item.owned_capacity), step * [1, 1, 0, 1, 1]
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
    """How far the plan is misvalued, and how far it is beaten. One with a warning claims only to be locally best."""
    run = Simulation(item, plan["owned_stock"], plan["rented_stock"], plan["shortage_time"], plan["preservation_spend"])
    error = abs(run.results["objective_value"] / plan["objective_value"] - 1)
    return error, best_by_simulation(item, plan, seed, far=not plan["message"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for option, default in {"seed": 0, "families": 250, "each": 12, "jobs": 2}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    options = parser.parse_args()
    items = draw_catalogue(options.seed, options.families, options.each)
    frame = tw.solve_batch(items, jobs=options.jobs)
    print(frame["status"].value_counts().to_string(), flush=True)
    plans = frame[frame["status"] == "optimal"]
    pool = get_reusable_executor(options.jobs)
    checks = pool.map(check, [items[row] for row in plans.index], plans.to_dict("records"), plans.index)
    frame.loc[plans.index, ["misvalued", "beaten"]] = list(checks)
    print(f"with a warning: {(plans['message'] != '').sum()}")
    print(f"by Newton's method: {(plans['solver'] == 'newton').sum()}")
    print(f"greatest gap to the simulation: {frame['misvalued'].max():.1e}")
    print(f"greatest gain found by the search: {frame['beaten'].max():.1e}")
    wrong = frame["status"].isin(["failed", "invalid"]) | (frame[["misvalued", "beaten"]].max(axis=1) > TOLERANCE)
    if wrong.any():
        print(frame.loc[wrong, ["name", "status", "misvalued", "beaten", "message"]].to_string())
        sys.exit(1)
