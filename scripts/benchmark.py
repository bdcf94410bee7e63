"""Speed and memory, as ratios between whole processes that are measured in one run. Linux only.

    python scripts/benchmark.py [--repeats N]

Each time is the least of N runs. It takes about three minutes for each repeat.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from baseline_scipy import draw

TWOWH = [sys.executable, "-m", "pyomo_twowh"]
BASELINE = [sys.executable, str(Path(__file__).with_name("baseline_scipy.py")), "solve"]
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Run(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str], cores: int, repeats: int) -> Run:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            env=os.environ | ONE_THREAD,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"This failed: {' '.join(command)}")
        runs.append(Run(time.perf_counter() - started, usage.ru_maxrss / 1024))
    return min(runs)


def draw_finite_horizon(count: int) -> pd.DataFrame:
    """Items in the manner of Kumar and Kumar: fresh periods, discounting, and 3 to 20 natural cycles."""
    rng = np.random.default_rng(1)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    items = draw(count).drop(columns="price")
    cycle = np.sqrt(2 * items["order_cost"] / (items["owned_holding_cost"] * items["demand"])) / 2
    return items.assign(
        model="kumar_kumar",
        order_cost=items["order_cost"] / 4,
        owned_capacity=items["owned_capacity"] / 3,
        lost_sale_cost=items["unit_cost"] * spread(2, 3.5),
        decay_cost=items["unit_cost"] * spread(0.1, 0.5),
        stock_sensitivity=spread(0.02, 0.5),
        discount_rate=spread(0.02, 0.25),
        owned_fresh_time=cycle * spread(0.05, 1),
        rented_fresh_time=cycle * spread(0.05, 1.5),
        horizon=cycle * spread(3, 20),
    )


def benchmark(repeats: int) -> None:
    catalogues = {f"{count}.csv": draw(count) for count in (100, 1000, 10_000, 100_000)}
    for name, items in (catalogues | {"finite.csv": draw_finite_horizon(2000)}).items():
        items.to_csv(name, index=False, float_format="%.6g")

    def batch(name: str, jobs: int = 1) -> Run:
        return measure([*TWOWH, "batch", name, "-o", f"ours-{name}", "--jobs", str(jobs)], jobs, repeats)

    def baseline(name: str) -> Run:
        return measure([*BASELINE, name, f"theirs-{name}"], 1, repeats)

    def allocate(name: str) -> Run:
        space = 0.6 * catalogues[name]["owned_capacity"].sum()
        return measure([*TWOWH, "allocate", name, "--space", str(space), "-o", "shares.csv"], 1, repeats)

    def compare(measure: str, ours: Run, other: Run, target: str, factor: float = 1) -> None:
        ratio = factor * ours.seconds / other.seconds
        print(
            f"| {measure} | {ours.seconds:.1f} s, {other.seconds:.1f} s | {ratio:.2f} | {target} |",
            flush=True,
        )

    print(f"Python {platform.python_version()} on {platform.machine()}, {len(os.sched_getaffinity(0))} cores\n")
    print("| Measure | Times | Result | Target |\n| --- | --- | --- | --- |")
    small = batch("10000.csv")
    compare("10,000 items on one core: the SciPy script over ours", baseline("10000.csv"), small, "at least 5")
    ours, theirs = (pd.read_csv(f"{who}-10000.csv")["objective_value"] for who in ("ours", "theirs"))
    print(f"| Greatest relative gap between their objectives | | {abs(ours / theirs - 1).max():.1e} | 1e-6 |")
    large = batch("100000.csv")
    compare("100,000 items: one job over two", large, batch("100000.csv", 2), "at least 1.6")
    compare("100,000 items over 10,000", large, small, "at most 11")
    print(f"| Memory for 100,000 items | | {large.megabytes:.0f} MB | under 600 MB |")
    compare("2,000 finite-horizon items over the 10,000, per row", batch("finite.csv"), small, "at most 15", 5)
    shared = allocate("1000.csv")
    compare("Allocating 1,000 items over 100", shared, allocate("100.csv"), "at most 12")
    compare("Allocating 1,000 items over the SciPy script on them", shared, baseline("1000.csv"), "at most 10")
    print(f"| Memory for allocating 1,000 items | | {shared.megabytes:.0f} MB | under 2 GB |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=1)
    count = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        benchmark(count)
