"""Try to catch `allocate` out, on a few items with packs, counts of cycles, price breaks and fixed rents.

    python scripts/benchmarks/allocation_trial.py [COUNT] [--first SEED] [--decades 4]

Each cost and quantity is drawn separately. The reference tries every order size of every item, with the textbook's
costs. Where items rent, it also tries every division of the space on a grid, so that it may be a little too high.
"""

import argparse
import warnings
from collections import Counter
from math import inf, sqrt

import numpy as np

import pyomo_twowh as tw

MOST_COUNT = 3000
STEPS = 1500  # of the space, for an item that can use any amount of it


def draw(seed: int, decades: float = 4) -> tuple[list[tw.Instance], float]:
    rng = np.random.default_rng(seed)

    def scale() -> float:
        return 10 ** rng.uniform(-decades / 2, decades / 2)

    is_counted = rng.random() < 0.35
    items, wanted = [], 0.0
    for _ in range(rng.integers(2, 5)):
        item = {"demand": 100 * scale(), "order_cost": 10 * scale(), "owned_holding_cost": scale()}
        if is_counted:  # From 1 to 30 cycles would be best with enough space.
            item["order_cost"] = item["demand"] * item["owned_holding_cost"] / 2 / 30 ** rng.uniform(0, 2)
        order = sqrt(2 * item["demand"] * item["order_cost"] / item["owned_holding_cost"])
        item |= {"horizon": 1} if is_counted else {"pack_size": order / 40 ** rng.uniform(0, 1)}
        item["unit_space"] = 10 ** rng.uniform(-0.7, 0.7) * 100 / order
        if rng.random() < 0.4:
            cost = scale()
            item |= {
                "unit_cost": cost,
                "unit_cost_breaks": {order * rng.uniform(0.3, 2): cost * (1 - 0.3 ** rng.uniform(1, 6))},
            }
        if rng.random() < 0.4:
            item["rented_holding_cost"] = item["owned_holding_cost"] * 10 ** rng.uniform(-0.3, 1.5)
            item["rented_fixed_cost"] = item["order_cost"] * 10 ** rng.uniform(-2, 1) * (rng.random() < 0.7)
        items.append(tw.Instance(**item))
        wanted += order * item["unit_space"]
    return items, wanted * rng.uniform(0.1, 1.1)


def plans_of(item: tw.Instance, space: float) -> tuple[np.ndarray, np.ndarray]:
    """The space and the cost of every plan. The rented warehouse is emptied first."""
    counts = np.arange(1, MOST_COUNT + 1)
    order = item.pack_size * counts if item.pack_size else item.demand / counts
    price = np.full(len(order), item.unit_cost)
    for least, cost in item.unit_cost_breaks:
        price[order >= least] = cost
    unrented = item.demand * (item.order_cost / order + price) + item.owned_holding_cost * order / 2
    if item.rented_holding_cost is None:
        return order * item.unit_space, unrented
    owned = np.linspace(0, space, STEPS + 1)[:, None] / item.unit_space
    premium = (item.rented_holding_cost - item.owned_holding_cost) * (order - owned) ** 2 / 2
    rented = np.where(order > owned, unrented + (item.rented_fixed_cost * item.demand + premium) / order, inf)
    return np.append(order, owned) * item.unit_space, np.append(unrented, rented.min(axis=1))


def efficient(spaces: np.ndarray, costs: np.ndarray, space: float) -> tuple[np.ndarray, np.ndarray]:
    """Those that fit, and that no smaller one beats."""
    order = np.lexsort((costs, spaces))
    spaces, costs = spaces[order], costs[order]
    kept = (spaces <= space * (1 + 1e-12)) & (costs < np.append(inf, np.minimum.accumulate(costs)[:-1]))
    return spaces[kept], costs[kept]


def least_cost(items: list[tw.Instance], space: float) -> float:
    *others, (last_spaces, last_costs) = sorted(
        (efficient(*plans_of(item, space), space) for item in items), key=lambda plans: len(plans[0])
    )
    spaces, costs = np.zeros(1), np.zeros(1)
    for own_spaces, own_costs in others:
        if any(item.rented_holding_cost for item in items):  # Thin the plans so far, as the grid does.
            spaces, costs = (column[:: len(column) // STEPS + 1] for column in (spaces, costs))
        spaces, costs = efficient(
            np.add.outer(spaces, own_spaces).ravel(), np.add.outer(costs, own_costs).ravel(), space
        )
    fitting = last_spaces.searchsorted(space * (1 + 1e-12) - spaces, side="right")
    return float(np.min(costs + np.append(inf, last_costs)[fitting], initial=inf))


def verdict(seed: int, decades: float = 4) -> str:
    items, space = draw(seed, decades)
    least = least_cost(items, space)
    try:
        found = tw.allocate(items, space)
    except tw.SolveError as error:
        return error.status if error.status != "infeasible" or least == inf else "WRONGLY INFEASIBLE"
    slack = 2e-6 * found.items["ordering"].sum() + 1e-9 * found.objective_value
    if found.items["space_used"].sum() > space * (1 + 1e-7):
        return "OVERFULL"
    if found.objective_value - found.gap > least + slack:
        return "WRONG"
    is_exact = all(item.rented_holding_cost is None for item in items)
    if is_exact and found.objective_value < least - slack:
        return "TOO GOOD"
    return "feasible" if found.gap else "optimal"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("count", nargs="?", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--decades", type=float, default=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    verdicts = {seed: verdict(seed, options.decades) for seed in range(options.first, options.first + options.count)}
    print(dict(Counter(verdicts.values())))
    print({seed: word for seed, word in verdicts.items() if word not in ("optimal", "infeasible")})
