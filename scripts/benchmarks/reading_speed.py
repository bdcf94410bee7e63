"""The CPU time and the peak memory that reading a sales history takes, by its size, layout and format.

    python scripts/benchmarks/reading_speed.py [ITEMS ...]

Each case runs in a process of its own. The peak is that of the whole process, with its imports and any frame.
"""

import logging
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from pyomo_twowh.files.join.planner import read_planner_files
from pyomo_twowh.files.options import Reading

DAYS = pd.date_range("2025-01-01", periods=730)
STORES = 10
COSTS = {"order_cost": 5, "owned_holding_cost": 0.02}


def sales(count: int) -> pd.DataFrame:
    """Slow and fast sellers. A fifth go by weight, and one day in a hundred is blank."""
    rng = np.random.default_rng(0)
    units = rng.poisson(rng.lognormal(2, 1.5, (count, 1)), (count, len(DAYS))).astype(float)
    units[::5] = (units[::5] * rng.uniform(0.2, 0.4, units[::5].shape)).round(3)
    units[rng.random(units.shape) < 0.01] = np.nan
    keys = [(f"S{at % STORES}", f"P{at // STORES:05}") for at in range(count)]
    return pd.DataFrame(units, pd.MultiIndex.from_tuples(keys, names=["Store", "SKU"]), DAYS.strftime("%Y-%m-%d"))


def write(count: int, folder: Path) -> None:
    wide = sales(count)
    long = wide.rename_axis(columns="Date").stack(future_stack=True).rename("Qty Sold")
    wide.index.to_frame().assign(**{"Shelf Life (days)": 5, "On Hand": 20}).to_csv(folder / "items.csv", index=False)
    for layout, table in (("long", long.reset_index()), ("wide", wide.reset_index())):
        table.to_parquet(folder / f"{layout}.parquet")
        csv.write_csv(pa.Table.from_pandas(table), folder / f"{layout}.csv", csv.WriteOptions(quoting_style="none"))


def measure(folder: Path, layout: str, form: str) -> tuple[float, float]:
    history = pd.read_parquet(folder / f"{layout}.parquet") if form == "frame" else folder / f"{layout}.{form}"
    began = time.process_time()
    files = read_planner_files(folder / "items.csv", Reading(overrides=COSTS), history=history)
    seconds = time.process_time() - began
    assert all(item.history and len(item.history.periods) == len(DAYS) for item in files.items)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, kilobytes / 1000


def quiet() -> None:
    logging.disable()


def main(counts: list[int]) -> None:
    print("| Items | Layout | CSV | Parquet | Frame |\n| --- | --- | --- | --- | --- |")
    with ProcessPoolExecutor(1, get_context("spawn"), quiet, max_tasks_per_child=1) as pool:
        for count in counts:
            with tempfile.TemporaryDirectory() as name:
                pool.submit(write, count, Path(name)).result()
                for layout in ("long", "wide"):
                    runs = [
                        pool.submit(measure, Path(name), layout, form).result() for form in ("csv", "parquet", "frame")
                    ]
                    figures = " | ".join(f"{seconds:.1f} s, {megabytes:,.0f} MB" for seconds, megabytes in runs)
                    print(f"| {count:,} | {layout} | {figures} |", flush=True)


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [1_000, 10_000])
