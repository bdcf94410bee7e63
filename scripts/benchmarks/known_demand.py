"""What it costs not to know the distribution: `reorder`, on simulated sales, against the optimal policy.

    python scripts/benchmarks/known_demand.py

Both meet the same sales, in the same ledger, after two years of history. The items are those of `policy_cases.py`.
"""

import argparse
import json
import warnings
from typing import Any

import numpy as np
import pandas as pd
from policy_cases import DATA, own_cases

import pyomo_twowh as tw

HISTORY = 728  # days


def ratio(item: tw.Instance, pattern: list[list[float]], days: int) -> float:
    random = np.random.default_rng(0)
    dates = pd.date_range("2018-01-01", periods=HISTORY + days)
    chances = [np.divide(each, sum(each)) for each in pattern]
    sales = [random.choice(len(each), p=each) for each in (chances[t % len(chances)] for t in range(len(dates)))]
    best = tw.policy(item, pattern)

    def optimal(now: Any) -> float:
        phase = (now.date - dates[0]).days % len(pattern)
        return best.order(now.stock, now.on_order[: max(now.lead - 1, 0)], phase)

    history = pd.DataFrame({"milk": sales}, dates)
    test = tw.backtest(item.replace(name="milk"), history, dates[HISTORY], rules={"optimal": optimal}, what_if=False)
    costs = test.comparison.set_index("rule")["avoidable_cost"]
    return costs["reorder"] / costs["optimal"]


def keeping_ratios(days: int) -> list[float]:
    """For goods that keep, the best (s, S) rule meets the same sales. What it costs less counts against the least
    cost."""
    cases = {f"item {at:02}": case for at, case in enumerate(json.loads((DATA / "keeping.json").read_text()))}
    random = np.random.default_rng(1)
    dates = pd.date_range("2018-01-01", periods=HISTORY + days)
    history = pd.DataFrame(
        {name: random.poisson(case["item"]["demand"], len(dates)) for name, case in cases.items()}, dates
    )

    def best(now: Any) -> float:
        point, level = cases[now.name]["rule"]
        position = now.stock.sum() + now.on_order.sum()
        return level - position if position <= point else 0

    items = [tw.Instance(name=name, time_unit="day", **case["item"]) for name, case in cases.items()]
    test = tw.backtest(items, history, dates[HISTORY], rules={"best": best}, what_if=False)
    costs = test.item_comparison.pivot(index="name", columns="rule", values="avoidable_cost")
    extra = (costs["reorder"] - costs["best"]) / days
    return [1 + extra[name] / (case["cost"] - case["unavoidable"]) for name, case in cases.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="take every so many of the cases")
    parser.add_argument("--days", type=int, default=2000)
    parser.add_argument("--keeping", action="store_true", help="take the goods that keep")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    ratios = keeping_ratios(arguments.days) if arguments.keeping else []
    for case in () if arguments.keeping else own_cases()[1 :: arguments.every]:
        ratios.append(ratio(case.item, case.distribution, arguments.days))
        print(f"{case.name}: {ratios[-1]:.3f}", flush=True)
    print(f"Mean {np.mean(ratios):.3f}, worst {max(ratios):.3f}")
