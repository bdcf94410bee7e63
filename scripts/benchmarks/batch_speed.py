"""Speed and memory, as ratios between whole processes that are measured in one run. Linux only.

    python scripts/benchmarks/batch_speed.py [--repeats N]

Each time is the least of N runs. It takes about five minutes for each repeat.
"""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from baseline_scipy import draw
from catalogues import draw_endless, draw_finite_horizon, draw_mixed

TWOWH = [sys.executable, "-m", "pyomo_twowh"]
BASELINE = [sys.executable, str(Path(__file__).with_name("baseline_scipy.py")), "solve"]
BREAKS = " ".join(f"{20 * step}={4 - 0.02 * step:.2f}" for step in range(1, 31))
WITH_BREAKS = [*TWOWH, "solve", "kumar_kumar", "--set", "pack_size=6", "--set", "write_off=yes"]
WITH_BREAKS += ["--set", f"unit_cost_breaks={BREAKS}"]
REORDER = [*TWOWH, "reorder", "shop_items", "--history", "shop_sales", "--stock", "shop_stock", "--by", "Supplier"]
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Run(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str], cores: int, repeats: int, *, is_first_run: bool = False) -> Run:
    """On a first run, Numba finds nothing that it has compiled before."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            env=os.environ | ONE_THREAD | ({"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=".")} if is_first_run else {}),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 1):  # 1: some rows, such as infeasible ones, have no plan
            sys.exit(f"This failed: {' '.join(command)}")
        runs.append(Run(time.perf_counter() - started, usage.ru_maxrss / 1024))
    return min(runs)


def benchmark(repeats: int) -> None:
    catalogues = {f"uniform-{count}": draw(count) for count in (100, 1000, 10_000)}
    catalogues |= {f"mixed-{count}": draw_mixed(count) for count in (1000, 10_000, 100_000)}
    catalogues |= {"terms": draw_mixed(10_000, buyers_terms=0.5), "finite": draw_finite_horizon(2000)}
    catalogues |= {"counted": draw_mixed(1000, is_counted=True), "endless": draw_endless(100)}
    for name, items in catalogues.items():
        items.to_csv(f"{name}.csv", index=False, float_format="%.6g")

    def batch(name: str, jobs: int = 1) -> Run:
        return measure([*TWOWH, "batch", f"{name}.csv", "-o", f"ours-{name}.csv", "--jobs", str(jobs)], jobs, repeats)

    def baseline(name: str) -> Run:
        return measure([*BASELINE, f"{name}.csv", f"theirs-{name}.csv"], 1, repeats)

    def allocate(name: str) -> Run:
        space = 0.6 * catalogues[name]["owned_capacity"].sum()
        return measure([*TWOWH, "allocate", f"{name}.csv", "--space", str(space), "-o", "shares.csv"], 1, repeats)

    def compare(measure: str, first: Run, second: Run, factor: float = 1) -> None:
        ratio = factor * first.seconds / second.seconds
        print(f"| {measure} | {first.seconds:.1f} s, {second.seconds:.1f} s | {ratio:.2f} |", flush=True)

    print(f"Python {platform.python_version()} on {platform.machine()}, {len(os.sched_getaffinity(0))} cores\n")
    print("| Measure | Times | Result |\n| --- | --- | --- |")
    script, mixed, few = baseline("uniform-10000"), batch("mixed-10000"), baseline("uniform-1000")
    compare("10,000 rows: the SciPy script over ours on a mixed catalogue", script, mixed)
    compare("1,000 rows: the same", few, plain := batch("mixed-1000"))
    compare("1,000 mixed rows: with a horizon and packs over without", batch("counted"), plain)
    print(f"| Of those, failed | | {(pd.read_csv('ours-counted.csv')['status'] == 'failed').sum()} |")
    compare("100 rows with no finite optimum over 1,000 mixed ones", batch("endless"), plain)
    kumar = measure([*TWOWH, "solve", "kumar_kumar"], 1, repeats)
    compare("Kumar's example with packs and 30 price breaks over without", measure(WITH_BREAKS, 1, repeats), kumar)
    compare("The first reorder over that solve", measure(REORDER, 1, repeats, is_first_run=True), kumar)
    measure(REORDER, 1, 1)
    compare("A later reorder over that solve", measure(REORDER, 1, repeats), kumar)
    compare("10,000 rows: the script over ours on its own uniform rows", script, uniform := batch("uniform-10000"))
    ours, theirs = (pd.read_csv(f"{who}-uniform-10000.csv")["objective_value"] for who in ("ours", "theirs"))
    print(f"| Greatest relative gap between their objectives | | {abs(ours / theirs - 1).max():.1e} |")
    compare("10,000 mixed rows: with a buyer's terms over without", batch("terms"), mixed)
    large = batch("mixed-100000")
    compare("100,000 mixed rows over 10,000", large, mixed)
    compare("100,000 mixed rows: one job over two", large, batch("mixed-100000", 2))
    print(f"| Memory for 100,000 mixed rows | | {large.megabytes:.0f} MB |")
    compare("2,000 finite-horizon rows over the 10,000 uniform ones, per row", batch("finite"), uniform, 5)
    shared = allocate("uniform-1000")
    compare("Allocating 1,000 items over 100", shared, allocate("uniform-100"))
    compare("Allocating 1,000 items over the SciPy script on them", shared, few)
    print(f"| Memory for allocating 1,000 items | | {shared.megabytes:.0f} MB |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=1)
    count = parser.parse_args().repeats
    compileall.compile_dir(Path(__file__).parents[2] / "pyomo_twowh", quiet=1)  # as pip does when it installs
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        benchmark(count)
