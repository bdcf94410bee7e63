"""Solve random instances with a production rate, and try to beat each answer by a search on the simulation.

    python scripts/benchmarks/production_trial.py [--seed 0] [--count 200]

Each cost and quantity is drawn on its own, over many orders of magnitude. The search also checks each verdict that
there is no finite optimum. It exits with 1 if an instance fails, or if an answer is beaten or misvalued by 1e-7.
"""

import argparse
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from stress import is_local

import pyomo_twowh as tw
from pyomo_twowh.cycles.checks.simulation import Simulation, building_time_of, simulate_plan
from pyomo_twowh.cycles.model.scope import faults_of

TOLERANCE = 1e-7
SPAN = np.logspace(-4, 4, 25)  # of the textbook's times

Part = Callable[[float], tuple[float, float]]  # from a time to the net cost and the length of a part of the cycle


def draw_instance(rng: np.random.Generator) -> tw.Instance:
    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(chance: float, **ranges: tuple[float, float]) -> dict[str, float]:
        return {name: spread(*ends) for name, ends in ranges.items() if rng.random() < chance}

    p: dict[str, Any] = sometimes(1, demand=(0.1, 1e5), order_cost=(0.01, 1e4), owned_holding_cost=(1e-3, 100))
    p["production_rate"] = p["demand"] * (1 + spread(1e-4, 1e6))
    p |= sometimes(0.7, unit_cost=(0.01, 1e3), owned_decay_rate=(1e-5, 10), rented_decay_rate=(1e-5, 10))
    p |= sometimes(0.3, decay_cost=(0.01, 1e3), transfer_cost=(1e-4, 10), rented_fixed_cost=(0.01, 1e4))
    p |= sometimes(0.2, owned_fresh_time=(1e-3, 100), rented_fresh_time=(1e-3, 100), holding_rate=(1e-3, 1))
    if rng.random() < 0.8:
        p |= sometimes(1, owned_capacity=(0.01, 1e4), rented_holding_cost=(1e-3, 100))
    if rng.random() < 0.5:
        p |= sometimes(1, backlog_cost=(1e-3, 1e3)) | sometimes(0.7, impatience=(1e-3, 100), lost_sale_cost=(0.01, 1e4))
        p |= sometimes(0.2, backlog_fraction=(0.01, 1))
    if rng.random() < 0.3:
        p |= {"objective": "profit", "price": spread(0.1, 1e4)}
    p["dispatch"] = str(rng.choice(["rented_first", "owned_first"]))
    p["backlog_curve"] = str(rng.choice(["reciprocal", "exponential"]))
    item = tw.Instance(**p)
    return draw_instance(rng) if faults_of(item) else item


def parts_of(item: tw.Instance) -> tuple[Part, Part]:
    """Without discounting, a cycle's cost is that of the set-up, of its stock and of its shortage, each on its own."""

    @cache
    def simulated(building_time: float, shortage_time: float) -> tuple[float, float]:
        if not (building_time or shortage_time):
            return 0.0, 0.0
        run = Simulation(item, item.owned_capacity, 0.0, shortage_time, building_time=building_time).results
        net_cost = run["cost"] - run["ordering"] - (run["revenue"] if item.objective == "profit" else 0)
        return net_cost * run["cycle_time"], run["cycle_time"]

    return (lambda time: simulated(time, 0.0)), (lambda time: simulated(0.0, time))


def least_cost(item: tw.Instance, builds: np.ndarray, shortages: np.ndarray) -> tuple[float, float]:
    """The least net cost that a search finds between these times, and the least with one of them at its longest."""
    parts = parts_of(item)
    axes = [np.append(0, builds), np.append(0, shortages) if item.shortages else np.zeros(1)]

    def cost(times: list[float]) -> float:
        money, length = np.sum([part(time) for part, time in zip(parts, times, strict=True)], axis=0)
        return float((item.order_cost + money) / length) if length else np.inf

    grid = np.array([[cost([build, shortage]) for shortage in axes[1]] for build in axes[0]])
    nearest = np.unravel_index(grid.argmin(), grid.shape)
    best = [axis[at] for axis, at in zip(axes, nearest, strict=True)]

    def refined(times: list[float], which: int) -> list[float]:
        def moved(time: float) -> list[float]:
            return [time, times[1]] if which == 0 else [times[0], time]

        axis, at = axes[which], nearest[which]
        low, high = axis[max(at - 1, 0)], axis[min(at + 1, len(axis) - 1)]
        options = {"xatol": 1e-5 * high, "maxiter": 14}
        found = minimize_scalar(lambda time: cost(moved(time)), bounds=(low, high), options=options)
        return min(times, moved(found.x), key=cost)

    for which in (0, 1, 0) if item.shortages else (0,):
        best = refined(best, which)
    return cost(best), min(grid[-1].min(), grid[:, -1].min() if item.shortages else np.inf)


def check(item: tw.Instance, plan: dict[str, Any]) -> tuple[float, float]:
    """How far the answer is misvalued, and how far it is beaten."""
    utilisation = item.demand / item.production_rate
    holding = item.owned_holding_cost + item.unit_cost * (item.holding_rate + item.owned_decay_rate)
    cycle = (2 * item.order_cost / (item.demand * holding * (1 - utilisation))) ** 0.5
    builds, shortages = utilisation * cycle * SPAN, cycle * SPAN
    if plan["status"] == "no_finite_optimum":
        # A fast run must go on for long before its stock settles.
        builds = np.append(builds, builds[-1] * np.logspace(1, 8, 8))
        least, longest = least_cost(item, builds, np.append(shortages, shortages[-1] * np.logspace(1, 3, 3)))
        return 0.0, (longest - least) / abs(longest or 1)
    if is_local(plan["message"]):
        near = np.array([0.97, 0.99, 1, 1.01, 1.03])
        if item.rented_fixed_cost and not plan["rents"]:  # To start paying a rent is no small change.
            near = near[near <= 1]
        build = building_time_of(item, plan) or 1e-6 * utilisation * plan["cycle_time"]
        builds, shortages = build * near, (plan["shortage_time"] or 1e-6 * plan["cycle_time"]) * near
    claimed = -plan["objective_value"] if item.objective == "profit" else plan["objective_value"]
    size = max(abs(claimed), 1e-2 * plan["cost"])
    error = abs(simulate_plan(item, plan).results["objective_value"] - plan["objective_value"])
    return error / size, (claimed - least_cost(item, builds, shortages)[0]) / size


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for option, default in {"seed": 0, "count": 200}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    items = [draw_instance(rng) for _ in range(options.count)]
    frame = tw.solve_batch(items)
    print(frame["status"].value_counts().to_string(), flush=True)
    answers = frame[frame["status"].isin(["optimal", "no_finite_optimum"])]
    checks = [check(items[row], plan) for row, plan in answers.to_dict("index").items()]
    frame.loc[answers.index, ["misvalued", "beaten"]] = checks
    print(f"only locally best: {frame['message'][frame['status'] == 'optimal'].map(is_local).sum()}")
    print(f"greatest gap to the simulation: {frame['misvalued'].max():.1e}")
    print(f"greatest gain found by the search: {frame['beaten'].max():.1e}")
    wrong = ~frame.index.isin(answers.index) | (frame[["misvalued", "beaten"]].max(axis=1) > TOLERANCE)
    if wrong.any():
        print(frame.loc[wrong, ["status", "misvalued", "beaten", "message"]].to_string())
        sys.exit(1)
