"""How often a solver misses the best plan of a host model or fails on it, and how long it takes.

    python scripts/benchmarks/host_solvers.py locations [--count 600] [--money 1e6] [--units 1e-6]
    python scripts/benchmarks/host_solvers.py decisions
    python scripts/benchmarks/host_solvers.py papers

The best of a small random facility-location model comes from trying every assignment.
"""

import argparse
import runpy
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
import pyomo.environ as pyo
from decision_hosts import CASES, host_of

import pyomo_twowh as tw

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "facility_location.py"))
PAPERS = ("dye_ouyang_hsieh", "yadav_swami", "kumar_sharma_gupta", "kumar_kumar", "harit_sharma_singh")
Problem = tuple[Callable[[str], pyo.ConcreteModel], float]  # a model in either formulation, and its best objective


def location(seed: int, money: float = 1, units: float = 1, depots: str = "ABC", customers: str = "abcde") -> Problem:
    rng = np.random.default_rng(seed)
    places = dict(zip(depots + customers, rng.random((len(depots + customers), 2)), strict=True))
    opening = {depot: money * rng.uniform(20, 300) for depot in depots}
    demand = {customer: units * rng.uniform(100, 600) for customer in customers}
    price = money / units
    haulage = {
        (d, c): 1.5 * price * float(np.linalg.norm(places[d] - places[c])) for d, c in product(depots, customers)
    }
    item = EXAMPLE["milk"].replace(demand=500 * units, order_cost=100 * money, owned_holding_cost=0.5 * price)
    item = item.replace(decay_cost=2 * price, backlog_cost=3 * price if seed % 2 else None)

    groups = [group for group in product([False, True], repeat=len(customers)) if any(group)]
    loads = [float(np.dot(group, list(demand.values()))) for group in groups]
    inventory = dict(zip(groups, tw.sweep(item, demand=loads)["objective_value"], strict=True))
    least = min(
        sum(opening[depot] + inventory[tuple(each == depot for each in chosen)] for depot in set(chosen))
        + sum(haulage[pair] * demand[pair[1]] for pair in zip(chosen, customers, strict=True))
        for chosen in product(depots, repeat=len(customers))
    )
    return partial(EXAMPLE["network"], item, opening, demand, haulage), least


def compare(problems: list[Problem], solvers: list[str]) -> None:
    for solver, formulation in product(solvers, ("reduced", "full")):
        excess, seconds = [], 0.0
        for build, best in problems:
            model, started = build(formulation), time.perf_counter()
            is_solved = pyo.check_optimal_termination(pyo.SolverFactory(solver).solve(model, timelimit=30))
            seconds += time.perf_counter() - started
            is_sound = is_solved and set(tw.results(model)["status"]) <= {"optimal", "idle"}
            excess.append(model.total.sense * (pyo.value(model.total) - best) / abs(best) if is_sound else np.inf)
        missed = [each for each in excess if 1e-6 < abs(each) < np.inf]
        print(
            f"| `{solver}` | {formulation} | {len(problems)} | {len(missed)} | {max(missed, default=0):.1%} "
            f"| {excess.count(np.inf)} | {seconds / len(problems):.2f} s |",
            flush=True,
        )


def papers() -> None:
    def seconds(work: Callable[[], object]) -> float:
        times = []
        for _ in range(7):
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
        return median(times)

    for name in PAPERS:
        item = tw.read_instance(name)
        plain = seconds(partial(tw.solve, item))
        ratios = [
            seconds(lambda i=item, f=f: tw.solve(tw.build_model(i, formulation=f))) / plain for f in ("reduced", "full")
        ]
        print(f"| `{name}` | {plain:.3f} s | {ratios[0]:.1f} | {ratios[1]:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", choices=["locations", "decisions", "papers"])
    parser.add_argument("--solvers", nargs="+", default=["twowh_bonmin", "twowh"])
    parser.add_argument("--count", type=int, default=600)
    parser.add_argument("--money", type=float, default=1)
    parser.add_argument("--units", type=float, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    if options.models == "papers":
        papers()
    elif options.models == "decisions":
        compare(
            [(partial(host_of, name), case["expected"]["objective_value"]) for name, case in CASES.items()],
            options.solvers,
        )
    else:
        compare([location(seed, options.money, options.units) for seed in range(options.count)], options.solvers)
