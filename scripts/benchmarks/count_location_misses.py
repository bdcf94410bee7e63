"""How often Bonmin misses the best of a small random facility-location model, against trying every assignment.

python scripts/benchmarks/count_location_misses.py [COUNT]
"""

import runpy
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_twowh as tw

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "facility_location.py"))
DEPOTS, CUSTOMERS = "ABC", "abcde"


def compare(seed: int) -> tuple[float, float]:
    """Bonmin's cost, or infinity, and the least cost."""
    rng = np.random.default_rng(seed)
    places = dict(zip(DEPOTS + CUSTOMERS, rng.random((len(DEPOTS + CUSTOMERS), 2)), strict=True))
    opening = {depot: rng.uniform(20, 300) for depot in DEPOTS}
    demand = {customer: rng.uniform(100, 600) for customer in CUSTOMERS}
    haulage = {(d, c): 1.5 * float(np.linalg.norm(places[d] - places[c])) for d, c in product(DEPOTS, CUSTOMERS)}
    item = EXAMPLE["milk"].replace(backlog_cost=3 if seed % 2 else None)

    groups = [group for group in product([False, True], repeat=len(CUSTOMERS)) if any(group)]
    loads = [float(np.dot(group, list(demand.values()))) for group in groups]
    inventory = dict(zip(groups, tw.sweep(item, demand=loads)["objective_value"], strict=True))
    least = min(
        sum(opening[depot] + inventory[tuple(each == depot for each in chosen)] for depot in set(chosen))
        + sum(haulage[pair] * demand[pair[1]] for pair in zip(chosen, CUSTOMERS, strict=True))
        for chosen in product(DEPOTS, repeat=len(CUSTOMERS))
    )
    model = EXAMPLE["network"](item, opening, demand, haulage)
    solved = pyo.check_optimal_termination(pyo.SolverFactory("twowh_bonmin").solve(model))
    is_sound = solved and set(tw.results(model)["status"]) <= {"optimal", "idle"}
    return pyo.value(model.total) if is_sound else np.inf, least


if __name__ == "__main__":
    found, least = np.array([compare(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 600)]).T
    excess = found / least - 1
    missed = excess[(excess > 1e-6) & (excess < np.inf)]
    print(f"{len(excess)} models: {np.isinf(excess).sum()} without a plan, {len(missed)} missed", end="")
    print(f", by {missed.mean():.1%} on average and {missed.max():.1%} at most" if len(missed) else "")
