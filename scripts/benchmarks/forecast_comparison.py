"""Our estimate of the demand against statsforecast's AutoETS and LightGBM, and how often its intervals hold.

    pip install statsforecast lightgbm
    python scripts/benchmarks/forecast_comparison.py HISTORY.csv

The history has the dates in its first column and a column for each item. Each item is a newsvendor's, for which a lost
sale costs three times as much as a wasted unit, so the best order is the 75% quantile of the next period's demand.
Every third item is scored.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import pyomo_twowh as tw

QUANTILE = 0.75
MEANS = (1, 2, 4, 8, 16, 32)  # periods over which LightGBM is shown the mean sales
CALENDAR = ("day_of_week", "day_of_year")


def cost_of(orders: np.ndarray, sales: np.ndarray) -> float:
    return float(np.maximum((1 - QUANTILE) * (orders - sales), QUANTILE * (sales - orders)).sum())


def ours(history: pd.DataFrame, periods: int, is_whole: bool) -> stats.rv_continuous:
    """The distribution by period and item."""
    days = [tw.forecast(history.iloc[:end], periods=1).set_index("name") for end in range(-periods, 0)]
    mean, sd = (np.array([day[name][history.columns] for day in days]).clip(1e-6) for name in ("demand", "demand_sd"))
    if not is_whole:
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    chance = np.minimum(mean / sd**2, 0.999)
    return stats.nbinom(mean * chance / (1 - chance), chance)


def auto_ets(history: pd.DataFrame, periods: int, season: int) -> np.ndarray:
    """Its parameters are fitted once."""
    from statsforecast.models import AutoETS

    orders = []
    for sales in history.to_numpy(float).T:
        model = AutoETS(season_length=season).fit(sales[:-periods])
        orders.append([model.forward(sales[:end], h=1, level=[50])["hi-50"][0] for end in range(-periods, 0)])
    return np.array(orders).T


def light_gbm(history: pd.DataFrame, periods: int, season: int) -> np.ndarray:
    """One quantile regression for all items, on sales relative to their recent mean, fitted once."""
    import lightgbm

    before = history.shift()
    scale = before.rolling(MEANS[-1], min_periods=1).mean() + history.iloc[:-periods].mean() / 100 + 1e-6
    features = [before.rolling(count, min_periods=1).mean() / scale for count in MEANS]
    features += [history.shift(count * season) / scale for count in (1, 2, 3, 4)] + [scale]
    features += [0 * scale + np.array(getattr(history.index, part))[:, None] for part in CALENDAR]
    table = np.stack(features, axis=-1)
    past, weights = slice(MEANS[2], -periods), scale.to_numpy()
    labels = (history / scale).to_numpy()[past].ravel()
    data = lightgbm.Dataset(table[past].reshape(len(labels), -1), labels, weight=weights[past].ravel())
    settings = {"objective": "quantile", "alpha": QUANTILE, "learning_rate": 0.05, "num_threads": 1, "verbose": -1}
    predicted = lightgbm.train(settings, data, 200).predict(table[-periods:].reshape(-1, len(features)))
    return predicted.reshape(periods, -1) * weights[-periods:]


def coverage(distribution: stats.rv_continuous, sales: np.ndarray, level: float, is_whole: bool) -> np.ndarray:
    """A whole number on the edge of the central interval counts by the share of its probability that lies inside."""
    top = distribution.cdf(sales)
    bottom = distribution.cdf(sales - 1) if is_whole else top
    low, high = (1 - level) / 2, (1 + level) / 2
    inside = (np.minimum(top, high) - np.maximum(bottom, low)).clip(0)
    return np.where(top > bottom, inside / np.maximum(top - bottom, 1e-300), (low <= top) & (top <= high))


def compare(history: pd.DataFrame, periods: int) -> None:
    season = 7 if (history.index[1] - history.index[0]).days == 1 else 52
    is_whole = bool((history % 1 == 0).all(axis=None))
    scored, sales = np.s_[:, 2::3], history.to_numpy(float)[-periods:]
    distribution = ours(history, periods, is_whole)
    cost = cost_of(distribution.ppf(QUANTILE)[scored], sales[scored])
    others = {
        "AutoETS": auto_ets(history.iloc[scored], periods, season),
        "LightGBM": light_gbm(history, periods, season)[scored],
    }
    for name, orders in others.items():
        theirs = cost_of((orders.round() if is_whole else orders).clip(0), sales[scored])
        print(f"Our orders cost {cost / theirs:.3f} times those from {name}.")
    for level in (0.8, 0.95):
        print(f"The {level:.0%} interval holds {coverage(distribution, sales, level, is_whole)[scored].mean():.1%}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("history")
    parser.add_argument("--items", type=int, default=60, help="the first so many")
    parser.add_argument("--periods", type=int, default=90, help="the last so many are played, or the last third")
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.history, index_col=0, parse_dates=True).dropna(axis=1).iloc[:, : arguments.items]
    warnings.simplefilter("ignore")
    compare(table, min(arguments.periods, len(table) // 3))
