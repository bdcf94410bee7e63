"""What the tests of a planner's files share."""

from pathlib import Path

import pandas as pd

import pyomo_twowh as tw

COSTS = {"time_unit": "day", "order_cost": 5, "owned_holding_cost": 0.02, "unit_cost": 0.5}
MONDAY = pd.Timestamp("2027-01-04")


def days(count, step=1):
    """As the labels of columns, from Monday."""
    return ",".join(str((MONDAY + pd.Timedelta(days=step * at)).date()) for at in range(count))


def saved(tables):
    """A text with lines becomes a file that is named after its keyword."""
    paths = dict(tables)
    for name, text in tables.items():
        if isinstance(text, str) and "\n" in text:
            paths[name] = f"{name}.csv"
            Path(paths[name]).write_text(text, encoding="utf-8")
    return paths


def schedule(items=None, forecast=None, overrides=COSTS, **keywords):
    return tw.schedule(**saved({"items": items, "forecast": forecast, **keywords}), overrides=overrides)


def read_history(history, **keywords):
    return tw.read_history(saved({"history": history})["history"], **keywords)


def reorder(items=None, history=None, overrides=COSTS | {"price": 2}, **keywords):
    return tw.reorder(**saved({"items": items, "history": history, **keywords}), overrides=overrides)


def ordered(result):
    return round(result.orders["order_quantity"].sum(), 6)


def said(result):
    return " ".join([result.message, *result.items["message"]])


def demands(result):
    """By name, after the store or the market if there is one."""
    ledger = result.ledger
    places = [label for label in ledger if label.lower().startswith(("store", "shop", "market", "location"))][:1]
    return {"/".join(key): rows.tolist() for key, rows in ledger.groupby([*places, "name"], sort=False)["demand"]}


MILK = f"SKU,{days(6)}\nmilk,20,20,20,20,20,20\n"
