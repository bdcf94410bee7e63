"""What it costs a shop to record only its sales, with the sell-outs marked, against seeing all of its demand.

    python scripts/benchmarks/sell_outs.py [HISTORY.csv]

The demand is Poisson's, or else the given history, with the dates in its first column and a column for each item.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pyomo_twowh as tw

TERMS = {"time_unit": "day", "order_cost": 0, "owned_holding_cost": 0.005, "unit_cost": 0.35, "price": 1}
LIVES = {1: 0, 4: 1}  # shelf life: lead time
DAYS = 120


def ratio(demand: pd.DataFrame, shelf_life: int, lead_time: int) -> float:
    terms = TERMS | {"shelf_life": shelf_life, "lead_time": lead_time}
    censored, seen = (
        tw.backtest(None, demand, demand.index[-DAYS], overrides=terms, censored=each, what_if=False).avoidable_cost
        for each in (True, False)
    )
    return censored / seen


def poisson(mean: float) -> pd.DataFrame:
    values = np.random.default_rng(0).poisson(mean, (DAYS + 60, 12))
    return pd.DataFrame(values, pd.date_range("2026-01-05", periods=len(values))).add_prefix("item ")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    shops = {path: pd.read_csv(path, index_col=0, parse_dates=True) for path in sys.argv[1:]}
    for name, demand in (shops or {f"{mean} a day": poisson(mean) for mean in (0.5, 2, 20)}).items():
        print(name, *(f"shelf life {life}: {ratio(demand, life, lead):.3f}" for life, lead in LIVES.items()), sep=", ")
