"""What the tests of a planner's files share."""

from pathlib import Path

import pandas as pd

import pyomo_twowh as tw
from pyomo_twowh.files.options import Reading
from pyomo_twowh.files.planner.tables import read_planner_files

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


def schedule(items, forecast=None, overrides=COSTS, **keywords):
    return tw.schedule(**saved({"items": items, "forecast": forecast, **keywords}), overrides=overrides)


def read(items=None, overrides=COSTS, columns=None, **keywords):
    tables = saved({"items": items, **keywords})
    return read_planner_files(reading=Reading(overrides=overrides, columns=columns), **tables)


def ordered(result):
    return round(result.orders["order_quantity"].sum(), 6)


def said(result):
    return " ".join([result.message, *result.items["message"]])


def demands(files):
    return {item.label: item.forecast.figures["demand"].tolist() for item in files.items if item.forecast}


MILK = f"SKU,{days(6)}\nmilk,20,20,20,20,20,20\n"
