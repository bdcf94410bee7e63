"""Our estimate of the demand against statsforecast's AutoETS, by the cost of the orders that each leads to.

    pip install statsforecast
    python scripts/benchmarks/forecast_comparison.py HISTORY.csv

The history has the dates in its first column and a column for each item. Each item is a newsvendor's, for which a lost
sale costs three times as much as a wasted unit, so the best order is the 75% quantile of the next period's demand.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

import pyomo_twowh as tw

TERMS = {"order_cost": 0, "owned_holding_cost": 0, "unit_cost": 1, "price": 4}


def cost_of(orders: np.ndarray, sales: np.ndarray) -> float:
    return float(np.maximum(orders - sales, 3 * (sales - orders)).sum())


def compare(history: pd.DataFrame, periods: int) -> None:
    step = history.index[1] - history.index[0]
    overrides = TERMS | {"shelf_life": step.days, "time_unit": "day"}
    ours = tw.backtest(None, history, history.index[-periods], overrides=overrides, what_if=False).avoidable_cost
    began = time.process_time()
    tw.reorder(None, history, overrides=overrides)
    our_seconds = time.process_time() - began

    rows = history.rename_axis(index="ds", columns="unique_id").stack().rename("y").reset_index()
    library = StatsForecast([AutoETS(season_length=7 if step.days == 1 else 52)], freq=f"{step.days}D")
    played = library.cross_validation(df=rows, h=1, n_windows=periods, refit=False, level=[50])
    orders = played["AutoETS-hi-50"].clip(lower=0)
    theirs = cost_of(orders.round() if (history % 1 == 0).all(axis=None) else orders, played["y"])
    began = time.process_time()
    library.forecast(df=rows, h=1, level=[50])
    seconds = time.process_time() - began
    print(f"{history.shape[1]} items: our orders cost {ours / theirs:.3f} times those from AutoETS.")
    print(f"One day's orders took {our_seconds:.2f} s, and its forecast alone {seconds / our_seconds:.1f} times that.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("history")
    parser.add_argument("--items", type=int, default=40, help="so many of the items, drawn at random")
    parser.add_argument("--periods", type=int, default=90, help="the last so many are played, or the last third")
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.history, index_col=0, parse_dates=True).dropna(axis=1)
    table = table.sample(min(arguments.items, table.shape[1]), axis=1, random_state=0)
    warnings.simplefilter("ignore")
    compare(table, min(arguments.periods, len(table) // 3))
