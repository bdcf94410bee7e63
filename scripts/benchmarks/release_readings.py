"""How each release and the present code read the same made-up files, whose meaning is known.

    python scripts/benchmarks/release_readings.py [FILES_OF_EACH_KIND]

It needs the project's git history. Each file that a release read rightly and the present code does not is listed.
"""

import json
import logging
import os
import random
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1": "2253fb8", "0.2": "303a21e", "0.3": "19f3d5e"}
NAMES = (["milk", "eggs", "tea"], ["1001", "1002", "1003"], ["P-1", "P-2", "P-3"])
NAME_LABELS = ["name", "SKU", "Item", "Product Name", "unique_id", "Product line", "Artikel", "Flavour"]
TIME_LABELS = ["date", "ds", "Week", "Period", "Week Start", "Order Date", "Sold At", "Datum"]
DEMAND_LABELS = {
    "forecast": ["demand", "Forecast", "Qty", "Units", "Volume", "Sales", "Value", "yhat", "Net Qty", "AutoETS", "SES"],
    "history": ["demand", "Qty Sold", "Qty", "Units", "Sales", "y", "Net Qty", "Quantity Ordered", "Menge", "Pieces"],
}
COSTS = {"order_cost": 0, "owned_holding_cost": 0.01, "unit_cost": 1, "price": 2}
PERIODS = 14


def side_columns(rng: random.Random, table: pd.DataFrame) -> dict[str, Any]:
    """What stands beside the figures in people's files, and changes nothing."""
    rows = len(table)
    columns = {
        "Category": table["name"].map(lambda name: f"group {name[-1] < 'm'}"),
        "Description": table["name"] + " 1 l",
        "Note": [rng.choice(["", "", "check"]) for _ in range(rows)],
        "Customer": [rng.choice(["trade", "retail"]) for _ in range(rows)],
        "Receipt No": range(5001, 5001 + rows),
        "Last Year Qty": table["demand"] + 3,
        "Weekday": table["time"].dt.day_name(),
        "Exported": "2027-03-01",
        "Status": "Completed",
        "Revenue": table["demand"] * 2.5,
        "Unit Price": 2.5,
        "Temperature": [round(rng.uniform(0, 20), 1) for _ in range(rows)],
    }
    return dict(rng.sample(sorted(columns.items(), key=lambda pair: pair[0]), rng.randrange(4)))


def series_table(rng: random.Random, kind: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    names, dates = rng.choice(NAMES), pd.date_range("2027-01-04", periods=PERIODS, freq=rng.choice(["D", "7D"]))
    truth = {name: [rng.randrange(1, 60) for _ in dates] for name in names}
    long = pd.DataFrame(truth, dates).rename_axis(index="time", columns="name").stack().rename("demand").reset_index()
    long = long.sort_values(rng.choice(["time", "name"]), kind="stable", ignore_index=True)
    written = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"])
    labels = {"name": rng.choice(NAME_LABELS), "time": rng.choice(TIME_LABELS)}
    layout = rng.choice(["long", "long", "long", "wide", "by item"])
    if layout == "long":
        table = long.assign(time=long["time"].dt.strftime(written), **side_columns(rng, long))
        table = table.rename(columns=labels | {"demand": rng.choice(DEMAND_LABELS[kind])})
        return table[rng.sample(list(table), table.shape[1])] if rng.random() < 0.3 else table, truth
    table = pd.DataFrame(truth, dates.strftime(written))
    if layout == "wide":
        return table.T.rename_axis(labels["name"]).reset_index(), truth
    return table.rename_axis(labels["time"]).reset_index(), truth


def item_table(rng: random.Random) -> tuple[pd.DataFrame, dict[str, Any]]:
    names = rng.choice(NAMES)
    demand, cost, holding = (np.array([rng.randrange(2, 900) for _ in names]) for _ in range(3))
    columns = {
        rng.choice(["name", "SKU", "Item Code", "Product"]): names,
        rng.choice(["demand", "Demand", "Demand Rate", "Annual Demand"]): demand,
        rng.choice(["order_cost", "Ordering Cost", "Setup Cost", "Cost per Order"]): cost,
        rng.choice(["owned_holding_cost", "Holding Cost", "ownedHoldingCost"]): holding / 100,
    }
    others = {
        "Supplier": "Acme",
        "Sales": 7,
        "Unit Price": 3,
        "Status": "Active",
        "Stock": 5,
        "Notes": "",
        "Year": 2027,
    }
    table = pd.DataFrame(columns | dict(rng.sample(sorted(others.items()), rng.randrange(4))))
    return table, {name: [(2 * demand[at] * cost[at] / (holding[at] / 100)) ** 0.5] for at, name in enumerate(names)}


def write_files(folder: Path, count: int) -> None:
    rng, cases = random.Random(0), []
    for number in range(3 * count):
        kind = ("items", "forecast", "history")[number % 3]
        table, truth = item_table(rng) if kind == "items" else series_table(rng, kind)
        path = folder / f"{number}{rng.choice(['.csv', '.csv', '.xlsx', '.parquet'])}"
        if path.suffix == ".csv":
            table.to_csv(path, index=False, **rng.choice([{}, {"sep": ";", "decimal": ","}]))
        else:
            (table.to_excel if path.suffix == ".xlsx" else table.to_parquet)(path, index=False)
        cases.append({"path": str(path), "kind": kind, "truth": truth, "labels": list(table)[:7], "listed": number % 2})
    (folder / "cases.json").write_text(json.dumps(cases))


def outcome(case: dict[str, Any]) -> str:
    import pyomo_twowh as tw

    items = [{"name": name} for name in case["truth"]]
    try:
        if case["kind"] == "items":
            frame, figure = tw.solve_batch(case["path"]), "order_quantity"
            frame = frame.assign(name=list(case["truth"]))[frame["status"] == "optimal"]  # 0.1 only carried an SKU.
        elif case["kind"] == "forecast" and hasattr(tw, "schedule"):
            frame, figure = tw.schedule(items, case["path"], overrides=COSTS | {"order_cost": 1}).ledger, "demand"
        elif case["kind"] == "history" and hasattr(tw, "backtest"):
            test = tw.backtest(
                items if case["listed"] else None, case["path"], "2027-01-04", what_if=False, overrides=COSTS
            )
            frame, figure = test.ledger, "demand"
        else:
            return "refused"
    except (tw.InputError, tw.SolveError):
        return "refused"
    read = {name: rows.tolist() for name, rows in frame.groupby("name")[figure]}
    if not read:
        return "refused"
    if case["kind"] != "items" and all(name.endswith(" 1 l") for name in read):  # The description names them as well.
        read = {name.removesuffix(" 1 l"): figures for name, figures in read.items()}
    truth = case["truth"]
    if read.keys() != truth.keys() or any(len(read[name]) != len(truth[name]) for name in truth):
        return "wrong"
    return "right" if all(np.allclose(read[name], truth[name]) for name in truth) else "wrong"


def outcomes_with(source: Path, folder: Path) -> list[str]:
    command = [sys.executable, __file__, "--read", str(folder / "cases.json")]
    ran = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(source)}, capture_output=True, check=True, text=True
    )
    return ran.stdout.split()


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, count)
        found = {}
        for version, commit in RELEASES.items():
            (folder / version).mkdir()
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=folder / version, check=True)
            found[version] = outcomes_with(folder / version, folder)
        found["now"] = outcomes_with(ROOT, folder)
        cases = json.loads((folder / "cases.json").read_text())
    print("| Right, refused, wrong |", " | ".join(found), "|")
    for kind in ("items", "forecast", "history"):
        counts = (Counter(own[at] for at, case in enumerate(cases) if case["kind"] == kind) for own in found.values())
        print(f"| {kind} |", " | ".join(f"{n['right']}, {n['refused']}, {n['wrong']}" for n in counts), "|")
    for at, case in enumerate(cases):
        if found["now"][at] == "wrong" or (
            found["now"][at] != "right" and any(own[at] == "right" for own in found.values())
        ):
            print(
                case["kind"], case["labels"], list(case["truth"]), case["listed"], [own[at] for own in found.values()]
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--read"]:
        logging.disable()
        warnings.simplefilter("ignore")
        print(*map(outcome, json.loads(Path(sys.argv[2]).read_text())))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 300)
