"""Try to catch `policy` out, on small items whose costs are drawn apart from each other over many orders of magnitude.

    python scripts/benchmarks/policy_trial.py [COUNT] [FIRST SEED]

The reference is Howard's policy iteration. For perishable goods, its states follow each customer and allow for every
useful order. For goods that keep, with backorders, rents and discounts, they cover a wide range of stock.
"""

import sys
import warnings
from collections import Counter, defaultdict
from functools import cache, partial

import numpy as np

import pyomo_twowh as tw

State = tuple[tuple[int, ...], tuple[int, ...]]  # the stock by age before today's delivery, and the open orders
MOST_DEMAND = 2
REACH = 400  # units of stock, and of backlog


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


def draw_keeping(seed: int) -> tuple[tw.Instance, list[float]]:
    rng = np.random.default_rng([seed, 1])
    holding = 10 ** rng.uniform(-3, 3)

    def times_holding(least: float, most: float) -> float:
        return holding * 10 ** rng.uniform(least, most)

    cost = times_holding(-1, 3)
    item = {"demand": 1, "owned_holding_cost": holding, "unit_cost": cost, "lead_time": rng.integers(0, 2)}
    item["order_cost"] = times_holding(-2, 3.5) * (rng.random() < 0.8)
    item |= (
        {"backlog_cost": times_holding(-1.5, 3)}
        if rng.random() < 0.5
        else {"lost_sale_cost": cost + times_holding(0, 4)}
    )
    renting = {"owned_capacity": rng.integers(1, 15), "rented_holding_cost": times_holding(-0.5, 1.5)}
    renting |= {"rented_fixed_cost": times_holding(-1, 4), "transfer_cost": times_holding(-2, 1)}
    discount = {"unit_cost_breaks": {rng.integers(5, 150): cost * (1 - 10 ** rng.uniform(-3, -0.3))}}
    discount["breaks_apply"] = rng.choice(["all_units", "incremental"])
    for feature, chance in (
        (renting, 0.5),
        (discount, 0.4),
        ({"pack_size": 3}, 0.15),
        ({"min_order_quantity": 20}, 0.15),
    ):
        item |= feature if rng.random() < chance else {}
    return tw.Instance(**item), rng.dirichlet(np.ones(rng.integers(2, 9))).tolist()


def keeping_optimum(item: tw.Instance, chances: list[float]) -> tuple[float, np.ndarray]:
    """The least cost, and by how much each order from each net stock exceeds it. The stock is that after a delivery."""
    stock = np.arange(-REACH if item.backlog_cost else 0, REACH + 1)
    order = np.arange(len(stock))
    bought = item.order_cost * (order > 0) + item.unit_cost * order
    for least, cost in item.unit_cost_breaks:
        discounted = order * (order >= least) if item.breaks_apply == "all_units" else np.maximum(order - least, 0)
        bought = bought - (item.unit_cost - cost) * discounted
    bought[1:][(order[1:] < item.min_order_quantity) | (order[1:] % (item.pack_size or 1) > 0)] = np.inf

    def selling(level: np.ndarray, demand: int) -> tuple[np.ndarray, np.ndarray]:
        left = np.maximum(level - demand, 0)
        rented = np.maximum(left - item.owned_capacity, 0)
        cost = item.owned_holding_cost * (left - rented) + (item.rented_holding_cost or 0) * rented
        cost = cost + (item.backlog_cost or item.lost_sale_cost) * np.maximum(demand - level, 0)
        return level - demand if item.backlog_cost else left, cost

    def receiving(level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rented = np.clip(level + order - item.owned_capacity, 0, order)
        return level + order, item.transfer_cost * rented + item.rented_fixed_cost * (rented > 0)

    costs, ends = np.tile(bought, (len(stock), 1)), []
    for demand, chance in enumerate(chances):
        steps = (partial(selling, demand=demand), receiving)
        level = stock[:, None]
        for step in steps if item.lead_time else reversed(steps):
            level, cost = step(level)
            costs += chance * cost
        costs[(level < stock[0]) | (level > stock[-1])] = np.inf
        ends.append((level - stock[0]).clip(0, len(stock) - 1))

    rows, chosen = np.arange(len(stock)), costs.argmin(axis=1)
    while True:
        equations = np.eye(len(stock))
        for chance, end in zip(chances, ends, strict=True):
            equations[rows, end[rows, chosen]] -= chance * (1 - 1e-10)
        equations[:, -stock[0]] += 1
        values = np.linalg.solve(equations, costs[rows, chosen])
        ahead = costs + sum(chance * values[end] for chance, end in zip(chances, ends, strict=True))
        gains = ahead[rows, chosen] - ahead.min(axis=1) > 1e-9 * abs(values).max()
        if not gains.any():
            return float(values[-stock[0]]), ahead - ahead.min(axis=1, keepdims=True)
        chosen = np.where(gains, ahead.argmin(axis=1), chosen)


def keeping_verdict(seed: int) -> str:
    item, chances = draw_keeping(seed)
    found = tw.policy(item, chances)
    least, regrets = keeping_optimum(item, chances)
    avoidable = least - min(item.unit_cost, *dict(item.unit_cost_breaks).values(), np.inf) * np.dot(
        chances, range(len(chances))
    )
    excess = (found.summary["objective_value"] - least) / avoidable
    if found.summary["status"] != "optimal":
        return "feasible" if excess < 0.05 else "FEASIBLE BUT DEAR"
    if excess < -1e-4:
        return "optimal beyond the reference" if found.summary["order_quantity"] > REACH / 2 else "TOO GOOD"
    for stock in range(-REACH // 2 if item.backlog_cost else 0, REACH // 2, 7) if excess <= 1e-4 else ():
        if regrets[stock + REACH * bool(item.backlog_cost), int(found.order(stock))] > 0.05 * avoidable:
            return "WRONG ORDER"
    return "optimal" if excess <= 1e-4 else "WRONG"


if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    count, first = map(int, [*sys.argv[1:], *["400", "0"][len(sys.argv) - 1 :]])
    for title, judge in (("Perishable", verdict), ("Keeping", keeping_verdict)):
        verdicts = {seed: judge(seed) for seed in range(first, first + count)}
        print(
            title,
            dict(Counter(verdicts.values())),
            {seed: word for seed, word in verdicts.items() if word != "optimal"},
        )
