"""What it costs not to know the distribution: `reorder`, on simulated sales, against the optimal policy.

    python scripts/benchmarks/known_demand.py

Both meet the same sales, in the same ledger, after two years of history. The items are those of `policy_cases.py`.
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from policy_cases import own_cases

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="take every so many of the cases")
    parser.add_argument("--days", type=int, default=2000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    ratios = []
    for case in own_cases()[1 :: arguments.every]:
        ratios.append(ratio(case.item, case.distribution, arguments.days))
        print(f"{case.name}: {ratios[-1]:.3f}", flush=True)
    print(f"Mean {np.mean(ratios):.3f}, worst {max(ratios):.3f}")
