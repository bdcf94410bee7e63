"""How often Bonmin alone misses the known best choice, by family of the test cases.

python scripts/benchmarks/count_minlp_misses.py
"""

import warnings
from pathlib import Path

import pandas as pd

import pyomo_twowh as tw

if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    counts = []
    for file in ("papers", "hard", "random", "terms"):
        for row in pd.read_csv(Path(__file__).parents[2] / "tests" / "data" / f"{file}.csv").to_dict("records"):
            if pd.isna(expected := row["expected_objective_value"]):
                continue
            given = {name: value for name, value in row.items() if not (name.startswith("expected_") or pd.isna(value))}
            plan = tw.solve(tw.Instance(**given), method="minlp").summary
            family = row["name"].split("-")[0] if file == "random" else file
            missed, wrong = plan["solver"] != "twowh_bonmin", abs(plan["objective_value"] / expected - 1) > 1e-6
            counts.append({"family": family, "cases": 1, "Bonmin missed": missed, "solve was wrong": wrong})
            if missed:
                print(f"{row['name']}: {plan['message']}")
    print(pd.DataFrame(counts).groupby("family", sort=False).sum())
