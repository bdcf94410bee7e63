"""The outcome and time of `prove` on the shipped examples, and on 50 random instances that have a plan.

python scripts/benchmarks/prove_plans.py [SECONDS]
"""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd
from random_instances import draw_catalogue

import pyomo_twowh as tw

SEED, RANDOM_PLANS = 13, 50


def plans_of(items: Iterable[tw.Instance]) -> Iterator[tw.Plan]:
    for item in items:
        with suppress(tw.SolveError):
            yield tw.solve(item)


def outcome_of(proof: tw.Proof) -> str:
    if proof.better:
        return "beaten, as its warning foretold" if proof.plan.summary["message"] else "beaten"
    return "proved" if proof.proved else proof.obstacle


def prove_all(plans: Iterable[tw.Plan], seconds: float) -> None:
    rows = []
    for plan in plans:
        proof = tw.prove(plan, time_limit=seconds)
        rows.append({"outcome": outcome_of(proof), "gap": proof.gap, "seconds": proof.seconds})
        print(f"{plan.instance.name:34} {proof.seconds:5.1f} s  gap {proof.gap:7.1e}  {outcome_of(proof)}", flush=True)
        if proof.better:
            print(f"    {plan.instance!r}\n    {plan.summary['message']}\n    {proof.message}")
    print(pd.DataFrame(rows).groupby("outcome").agg(["count", "median", "max"]).to_string(), end="\n\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    limit = float(sys.argv[1]) if sys.argv[1:] else 60
    examples = sorted((Path(__file__).parents[2] / "instances").glob("*.toml"))
    prove_all(plans_of(map(tw.read_instance, examples)), limit)
    prove_all(islice(plans_of(draw_catalogue(SEED, 2 * RANDOM_PLANS, 1)), RANDOM_PLANS), limit)
