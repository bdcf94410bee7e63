"""Try to catch `policy` out, on small items whose costs are drawn apart from each other over six orders of magnitude.

    python scripts/benchmarks/policy_trial.py [COUNT]

The reference is Howard's policy iteration, on states that follow each customer and allow for every useful order.
"""

import sys
import warnings
from collections import Counter, defaultdict
from functools import cache

import numpy as np

import pyomo_twowh as tw

State = tuple[tuple[int, ...], tuple[int, ...]]  # the stock by age before today's delivery, and the open orders
MOST_DEMAND = 2


def draw(seed: int) -> tuple[tw.Instance, list[float]]:
    rng = np.random.default_rng(seed)

    def money() -> float:
        return 10 ** rng.uniform(-3, 3)

    item = {"demand": 1, "order_cost": 0, "owned_holding_cost": money(), "lost_sale_cost": money()}
    item |= {
        "shelf_life": rng.integers(1, 4),
        "lead_time": rng.integers(0, 2),
        "freshest_share": rng.choice([0, 0.3, 1]),
    }
    features = (
        {"order_cost": money()},
        {"unit_cost": (cost := money()), "lost_sale_cost": cost + money()},
        {"decay_cost": money()},
        {"objective": "profit", "price": money()},
        {"pack_size": 2},
        {"min_order_quantity": 3},
        {"owned_capacity": 2, "rented_holding_cost": money(), "transfer_cost": money(), "rented_fixed_cost": money()},
    )
    for feature in features:
        item |= feature if rng.random() < 0.4 else {}
    return tw.Instance(**item), rng.dirichlet(np.ones(MOST_DEMAND + 1)).tolist()


def least_net_cost(item: tw.Instance, chances: list[float]) -> float:
    life, lead, pack = int(item.shelf_life), int(item.lead_time), int(item.pack_size or 1)
    useful = max(life * MOST_DEMAND, int(item.min_order_quantity)) + pack
    orders = [0, *(units for units in range(pack, useful + 1, pack) if units >= item.min_order_quantity)]

    @cache
    def after(customers: int, lots: tuple[int, ...]) -> dict[tuple[int, ...], float]:
        held = [age for age, units in enumerate(lots) if units]
        if not (customers and held):
            return {lots: 1.0}
        found: dict[tuple[int, ...], float] = defaultdict(float)
        for age, chance in ((held[0], item.freshest_share), (held[-1], 1 - item.freshest_share)):
            for left, share in after(customers - 1, (*lots[:age], lots[age] - 1, *lots[age + 1 :])).items():
                found[left] += chance * share
        return found

    def step(state: State, order: int) -> tuple[float, dict[State, float]]:
        arriving, *coming = (*state[1], order)
        lots = (arriving, *state[0])
        to_rented = min(arriving, max(sum(lots) - item.owned_capacity, 0))
        cost = item.order_cost * (order > 0) + item.unit_cost * order
        cost += item.transfer_cost * to_rented + item.rented_fixed_cost * (to_rented > 0)
        later: dict[State, float] = defaultdict(float)
        for demand, chance in enumerate(chances):
            sold = min(demand, sum(lots))
            cost += chance * (item.lost_sale_cost * (demand - sold) - item.price * sold)
            for left, share in after(demand, lots).items():
                rented = max(sum(left) - item.owned_capacity, 0)
                holding = item.owned_holding_cost * (sum(left) - rented) + (item.rented_holding_cost or 0) * rented
                cost += chance * share * (holding + item.decay_cost * left[-1])
                later[left[:-1], tuple(coming)] += chance * share
        return cost, later

    states: list[State] = [((0,) * (life - 1), (0,) * lead)]
    steps = []
    for state in states:
        steps.append([step(state, order) for order in orders])
        states += {each: None for _, later in steps[-1] for each in later if each not in states}
    costs = np.array([[cost for cost, _ in row] for row in steps])
    moves = np.array([[[later.get(each, 0) for each in states] for _, later in row] for row in steps])
    return _policy_iteration(costs, moves)


def _policy_iteration(costs: np.ndarray, moves: np.ndarray) -> float:
    """Each period has a tiny chance of starting afresh, so that every policy has one average cost."""
    rows = np.arange(len(costs))
    moves = moves * (1 - 1e-10)
    moves[..., 0] += 1e-10
    chosen = np.zeros(len(costs), dtype=int)
    while True:
        equations = np.eye(len(costs)) - moves[rows, chosen]
        equations[:, 0] = 1  # The first state's relative value is 0, and its unknown is the average cost instead.
        values = np.linalg.solve(equations, costs[rows, chosen])
        ahead = costs + moves[..., 1:] @ values[1:]
        gains = ahead[rows, chosen] - ahead.min(axis=1) > 1e-12 * abs(values).max()
        if not gains.any():
            return float(values[0])
        chosen = np.where(gains, ahead.argmin(axis=1), chosen)


def verdict(seed: int) -> str:
    item, chances = draw(seed)
    summary = tw.policy(item, chances).summary
    least = least_net_cost(item, chances)
    found = -summary["objective_value"] if item.objective == "profit" else summary["objective_value"]
    slack = 1e-4 * abs(summary["avoidable_cost"]) + 1e-7 * (summary["cost"] + summary["revenue"])
    return "WRONG" if summary["status"] == "optimal" and abs(found - least) > slack else summary["status"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    verdicts = {seed: verdict(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 1000)}
    print(dict(Counter(verdicts.values())), {seed: word for seed, word in verdicts.items() if word != "optimal"})
