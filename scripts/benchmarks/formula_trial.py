"""Try to catch `solve` out on random items with formulas, whose answers are known by another way.

    python scripts/benchmarks/formula_trial.py [COUNT] [FIRST SEED]

A twin restates built-in parameters as curves, costs or constraints, and must have their optimum. An item with decisions
is compared with a dense scan of them, in which each point is an item without decisions, and which is then refined.
"""

import sys
import warnings
from collections import Counter
from itertools import product
from math import inf

import numpy as np
import pandas as pd
from random_instances import draw_features, draw_instance

import pyomo_twowh as tw
from pyomo_twowh.formulas.tables import Range

TOLERANCE = 1e-6  # of the cost
LOCAL = ("A far longer cycle", "The best profit is below zero", "lost_sale_cost is below")  # warnings


def spread(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def twin_of(item: tw.Instance) -> tw.Instance:
    changes, constants, constraints = {}, {}, {}

    def take(name: str, symbol: str) -> None:
        changes[name], constants[symbol] = None, getattr(item, name)

    if item.demand_trend:
        take("demand_trend", "g")
        changes["demand_curve"] = "g*t"
        if item.ramp_time < inf:
            take("ramp_time", "mu")
            changes["demand_curve"] = "g*min(t, mu)"
    for place in ("owned", "rented"):
        if item.owned_decay_rate:
            take(f"{place}_decay_rate", f"theta_{place}")
            take(f"{place}_fresh_time", f"f_{place}")
            take("decay_shape", "k")
            if item.decay_shape == 1:  # A jump is no formula, so the fresh time stays built in.
                changes |= {name: getattr(item, name) for name in (f"{place}_decay_rate", f"{place}_fresh_time")}
            else:
                changes[f"{place}_decay_curve"] = f"theta_{place}*k*max(age - f_{place}, 0)**(k - 1)"
        if getattr(item, f"{place}_holding_growth"):
            take(f"{place}_holding_growth", f"lambda_{place}")
            changes[f"{place}_holding_curve"] = f"lambda_{place}*age"
    if item.impatience:
        is_exponential = item.backlog_curve == "exponential"
        changes["backlog_curve"] = "exp(-impatience*wait)" if is_exponential else "1/(1 + impatience*wait)"
    if item.min_fill_rate:
        take("min_fill_rate", "beta")
        constraints["service"] = "fill_rate >= beta"
    if item.max_order_quantity < inf:
        take("max_order_quantity", "truck")
        constraints["load"] = "order_quantity <= truck"
    return item.replace(**changes, constants=constants, constraints=constraints)


def with_decisions(rng: np.random.Generator, item: tw.Instance, plan: tw.Plan) -> tuple[str, tw.Instance]:
    cycle, order = plan.summary[["cycle_time", "order_quantity"]]
    cost, money = item.unit_cost or item.owned_holding_cost * cycle, plan.summary["ordering"] / plan.summary["cost"]
    per_order = money * plan.summary["cost"] * cycle / min(item.horizon, 1e300) ** (item.horizon < inf)
    demand = order / cycle
    choke = cost * spread(rng, 2, 30)
    priced = {"objective": "profit", "demand_trend": None, "stock_sensitivity": None, "setup": None}
    families = {
        "price": priced
        | {
            "decide": {"price": (cost * rng.integers(2), choke * spread(rng, 0.8, 100))},
            "constants": {"a": 2 * demand, "b": 2 * demand / choke},
            "link": {"demand": "a - b*price"},
        },
        "adverts": priced
        | {
            "decide": {"price": (cost, 20 * cost), "n": {"whole": (1, int(spread(rng, 2, 40)))}},
            "constants": {"a": 4 * demand, "c": cost, "e": spread(rng, 1.3, 4), "k": per_order * spread(rng, 0.01, 10)},
            "link": {"demand": f"a*(price/c)**-e*n**{spread(rng, 0.005, 0.1)}"},
            "extra_costs": {"adverts": "k*n"},
        },
        "cooling": {
            "decay_shape": None,
            "decide": {"spend": (0, per_order / cycle * spread(rng, 1, 1e4))},
            "constants": {"theta": spread(rng, 0.05, 2) / cycle, "s": per_order / cycle * spread(rng, 0.01, 10)},
            "link": {"owned_decay_rate": rng.choice(["theta*exp(-spend/s)", "theta/(1 + (spend/s)**6)"])},
            "extra_costs": {"cooling": "spend*cycle_time"},
        },
        "building": {
            "decide": {
                "owned_capacity": (item.safety_stock + order / 100, item.safety_stock + order * spread(rng, 1, 1e3))
            },
            "constants": {"k": per_order / cycle * spread(rng, 0.01, 10), "q": order},
            "extra_costs": {"building": f"k*(owned_capacity/q)**{spread(rng, 0.4, 2)}*cycle_time"},
        },
        "setup": {
            "setup": None,
            "decide": {"order_cost": (per_order / spread(rng, 10, 1e4), per_order)},
            "constants": {"k": per_order / cycle * spread(rng, 0.01, 3), "dear": per_order},
            "extra_costs": {"investment": "k*log(dear/order_cost)*cycle_time"},
        },
        "offsets": {
            "decide": {"green": (0, per_order / cycle * spread(rng, 1, 1e3))},
            "constants": {
                "tax": per_order / order * spread(rng, 0.1, 100),
                "cap": demand * spread(rng, 0.3, 1),
                "s": per_order / cycle * spread(rng, 0.1, 10),
            },
            "extra_costs": {
                "investment": "green*cycle_time",
                "offsets": "tax*max(0, order_quantity*(0.2 + 0.8*exp(-green/s)) - cap*cycle_time)",
            },
        },
        "lots": {
            "decide": {"n": {"whole": (1, int(spread(rng, 3, 3000)))}},
            "constants": {"S": per_order * spread(rng, 0.1, 1e4), "h": item.owned_holding_cost * spread(rng, 0.01, 2)},
            "extra_costs": {"vendor": "S/n + h*(n - 1)*order_quantity*cycle_time/2"},
        },
    }
    family = str(rng.choice(list(families)))
    return family, item.replace(**families[family])


def net_costs(item: tw.Instance, table: pd.DataFrame) -> np.ndarray:
    """Of the plans that no endless cycle beats."""
    sign = -1 if item.objective == "profit" else 1
    return (sign * table["objective_value"]).where(table["status"] == "optimal", inf).to_numpy()


def scanned(item: tw.Instance) -> float:
    ranges = {name: Range.of(entry) for name, entry in item.decide.items()}
    count, best = 120 // len(ranges) ** 2, inf
    shares = np.union1d(np.linspace(0, 1, count), np.geomspace(1e-6, 1, count))
    axes = {name: least + shares * (most - least) for name, (least, most, _) in ranges.items()}
    for _ in range(4):
        axes = {name: np.unique(axis.round() if ranges[name].is_whole else axis) for name, axis in axes.items()}
        costs = net_costs(item, tw.sweep(item, **{name: axis.tolist() for name, axis in axes.items()}))
        best, place = min(best, costs.min()), list(product(*map(range, map(len, axes.values()))))[costs.argmin()]
        axes = {
            name: np.linspace(axis[max(at - 1, 0)], axis[min(at + 1, len(axis) - 1)], 15)
            for (name, axis), at in zip(axes.items(), place, strict=True)
        }
    return best


def verdict(item: tw.Instance, reference: float) -> str:
    try:
        plan = tw.solve(item).summary
    except tw.SolveError as error:
        return f"{error.status} without a reference" if reference == inf else f"{error.status}: {error.message:.150}"
    gap = ((-1 if item.objective == "profit" else 1) * plan["objective_value"] - reference) / abs(plan["cost"])
    if gap > TOLERANCE:
        return f"{'only locally best' if plan['message'].startswith(LOCAL) else 'WRONG'}: worse by {gap:.1e}"
    return "optimal" if gap > -TOLERANCE or item.decide else f"WRONG: better by {-gap:.1e}"


def trial(seed: int) -> dict[str, str]:
    rng = np.random.default_rng(seed)
    item = draw_instance(rng, draw_features(rng) - {"first_cycle", "no_room"})
    try:
        plan = tw.solve(item)
    except tw.SolveError:
        return {}
    family, deciding = with_decisions(rng, item, plan)
    known = net_costs(item, plan.summary.to_frame().T)[0]
    return {"twin": verdict(twin_of(item), known), family: verdict(deciding, scanned(deciding))}


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), 0)[:2] if sys.argv[1:] else (200, 0)
    warnings.simplefilter("ignore", tw.PlanWarning)
    tally = Counter()
    for seed in range(first, first + count):
        for family, outcome in trial(seed).items():
            tally["twins" if family == "twin" else "decisions", outcome.partition(":")[0]] += 1
            if outcome != "optimal":
                print(seed, family, outcome, flush=True)
    for key, number in sorted(tally.items()):
        print(*key, number, sep=" | ")
