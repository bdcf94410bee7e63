"""The gaps and times of `policy` on the cases whose optimum is known, on one core.

python scripts/benchmarks/policy_cases.py [--method heuristic] [own] [keeping] [published] [fast] [--every N]
"""

import argparse
import json
import time
import warnings
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import pyomo_twowh as tw

DATA = Path(__file__).parents[2] / "tests" / "data"


class Case(NamedTuple):
    name: str
    item: tw.Instance
    distribution: Any
    expected: float
    is_optimum: bool
    tolerance: float  # of the objective

    def gap(self, summary: Any) -> float:
        """How much worse than expected, as a share of the expected avoidable cost."""
        worse = (summary["objective_value"] - self.expected) * (-1 if self.item.objective == "profit" else 1)
        return worse / (summary["avoidable_cost"] - worse)

    def is_met(self, summary: Any) -> bool:
        ratio = summary["objective_value"] / self.expected - 1
        return (abs(ratio) if self.is_optimum else ratio) <= self.tolerance


def own_cases() -> list[Case]:
    cases = json.loads((DATA / "policy.json").read_text())
    return [
        Case(each["name"], _item(each), each["distributions"], each["expected_objective_value"], True, 1e-6)
        for each in cases
    ]


def published_cases() -> list[Case]:
    file = json.loads((DATA / "published_policies.json").read_text())
    return [
        Case(
            each["name"],
            _item(each),
            file["distributions"][each["distribution"]],
            each["expected_objective_value"],
            each["kind"] == "optimum",
            each["tolerance"],
        )
        for each in file["cases"]
    ]


def keeping_cases() -> list[Case]:
    cases = enumerate(json.loads((DATA / "keeping.json").read_text()))
    return [Case(f"keeping-{at}", tw.Instance(**each["item"]), None, each["cost"], True, 1e-6) for at, each in cases]


def _item(case: dict[str, Any]) -> tw.Instance:
    return tw.Instance(demand=1, **case["item"])  # The distribution sets the demand.


def timed(item: tw.Instance, distribution: Any, method: Any) -> tuple[Any, float]:
    start = time.process_time()
    return tw.policy(item, distribution, method=method).summary, time.process_time() - start


def run(title: str, cases: list[Case], method: str) -> None:
    summaries, seconds = zip(*(timed(case.item, case.distribution, method) for case in cases), strict=True)
    gaps = {case.name: case.gap(summary) for case, summary in zip(cases, summaries, strict=True)}
    missed = [case.name for case, summary in zip(cases, summaries, strict=True) if not case.is_met(summary)]
    proved = sum(summary["status"] == "optimal" for summary in summaries)
    worst = sorted(gaps, key=gaps.__getitem__, reverse=True)[:3]
    print(f"{title}: {len(cases)} cases, {proved} proved; median {median(seconds):.2f} s, longest {max(seconds):.1f} s")
    print(f"  in all {sum(seconds):.0f} s")
    print(f"  mean gap {fmean(gaps.values()):.2%}; worst", ", ".join(f"{name} {gaps[name]:.2%}" for name in worst))
    if method == "auto":
        print(f"  outside their tolerance: {', '.join(missed) or 'none'}", flush=True)


def fast_sellers(method: str) -> None:
    item = tw.Instance(demand=100, demand_sd=30, shelf_life=10, lead_time=2, order_cost=0, owned_holding_cost=0.02)
    item = item.replace(unit_cost=2, price=4, objective="profit")
    renting = {"order_cost": 60, "freshest_share": 0.3, "owned_capacity": 400, "rented_holding_cost": 0.05}
    target = {"objective": "cost", "min_fill_rate": 0.98, "pack_size": 12}
    for name, changes in (("plain", {}), ("renting, with an order cost", renting), ("with a target", target)):
        print(f"A fast seller, {name}: {timed(item.replace(**changes), None, method)[1]:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["own", "keeping", "published", "fast"])
    parser.add_argument("--method", choices=["auto", "heuristic"], default="auto")
    parser.add_argument("--every", type=int, default=1, help="Take only every so many cases.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    tw.policy(own_cases()[0].item)  # It loads the compiled code.
    if "fast" in options.parts:
        fast_sellers(options.method)
    if "own" in options.parts:
        run("Own cases", own_cases()[:: options.every], options.method)
    if "keeping" in options.parts:
        run("Goods that keep", keeping_cases()[:: options.every], options.method)
    if "published" in options.parts:
        known = [case for case in published_cases() if options.method == "auto" or case.is_optimum]
        run("Published cases", known[:: options.every], options.method)
