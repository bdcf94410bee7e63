"""The time and memory of `twowh reorder` on a mixed catalogue with two years of daily sales.

    python scripts/benchmarks/reorder_speed.py 1000 10000 [--drivers]

Each size is a whole command on CSV files, in a process of its own, and the first size is the one to compare with.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

DATES = pd.date_range("2025-01-06", periods=730)
WEEKDAYS = np.array([0.85, 0.8, 0.9, 1.0, 1.25, 1.5, 0.7])
ITEMS_PER_SUPPLIER = 20
DRIVERS = ["--drivers"] * ("--drivers" in sys.argv)  # It adds promotions and prices to the history.


def write_shop(count: int, folder: Path) -> None:
    """From 0.1 to 200 units a day, and from a day's shelf life to none. A tenth of the suppliers have a minimum."""
    random = np.random.default_rng(0)

    def some(values: list, size: int = count) -> np.ndarray:
        return np.array(values, dtype=object)[random.integers(len(values), size=size)]

    names = [f"item {number}" for number in range(count)]
    means = np.exp(random.uniform(np.log(0.1), np.log(200), count))
    prices = random.lognormal(1, 0.7, count).round(2)
    suppliers = np.arange(count) // ITEMS_PER_SUPPLIER
    can_rent = random.random(count) < 0.2
    items = {
        "name": names,
        "Supplier": [f"supplier {number}" for number in suppliers],
        "time_unit": "day",
        "price": prices,
        "unit_cost": (prices * random.uniform(0.4, 0.8, count)).round(3),
        "order_cost": some([0, 0, 0, 2, 10]),
        "owned_holding_cost": (0.002 * prices).round(5),
        "shelf_life": some([1, 2, 3, 5, 7, 10, 14, 30, 90, None]),
        "lead_time": some([0, 1, 1, 2, 3, 7]),
        "pack_size": np.where(means > 5, some([1, 6, 12]), 1),
        "delivery_days": some(["", "", "Mon Wed Fri", "Tue"], suppliers[-1] + 1)[suppliers],
        "freshest_share": some([0, 0, 0.4]),
        "owned_capacity": np.where(can_rent, np.ceil(3 * means), np.nan),
        "rented_holding_cost": np.where(can_rent, 0.01 * prices, np.nan),
        "min_order_value": np.where(suppliers % 10 == 0, 3000, np.nan),
    }
    pd.DataFrame(items).to_csv(folder / "items.csv", index=False)
    stock = {"name": names, "quantity": (means * random.uniform(0, 3, count)).round(), "age": 0}
    pd.DataFrame(stock).to_csv(folder / "stock.csv", index=False)

    season = 1 + random.uniform(0, 0.4, count) * np.sin(2 * np.pi * np.arange(len(DATES)) / 365)[:, None]
    rates = means * season * WEEKDAYS[DATES.day_of_week, None] * random.gamma(10, 0.1, season.shape)
    sales = pd.DataFrame(random.poisson(rates), DATES.strftime("%Y-%m-%d"), names)
    rows = sales.rename_axis(index="date", columns="name").stack().rename("sales")
    if DRIVERS:
        is_on = (random.random((len(DATES) // 7 + 1, count)) < 0.1).repeat(7, axis=0)[: len(DATES)]
        columns = {
            "sales": random.poisson(rates * (1 + is_on)),
            "promotion": 1 * is_on,
            "price": (prices * (1 - 0.2 * is_on)).round(2),
        }
        table = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, rows.index)
        table[table["sales"] > 0].to_csv(folder / "sales.csv")
    else:
        rows[rows > 0].to_csv(folder / "sales.csv")


def measure(count: int) -> tuple[float, float]:
    """CPU seconds, and the peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, "--write", str(count), folder, *DRIVERS], check=True)
        command = "reorder items.csv --history sales.csv --stock stock.csv --by Supplier -o orders.csv"
        process = subprocess.Popen(
            [sys.executable, "-m", "pyomo_twowh", *command.split()], cwd=folder, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(sizes: list[int]) -> None:
    measure(ITEMS_PER_SUPPLIER)  # The first call compiles.
    first = 0.0
    for count in sizes:
        seconds, megabytes = measure(count)
        first = first or seconds
        print(
            f"{count:,} items: {seconds:.1f} s, {seconds / first:.1f} times the first, {megabytes:,.0f} MB", flush=True
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:  # in a process of its own, whose memory does not count
        write_shop(int(sys.argv[2]), Path(sys.argv[3]))
    else:
        main([int(size) for size in sys.argv[1:] if size.isdecimal()] or [1000, 10000])
