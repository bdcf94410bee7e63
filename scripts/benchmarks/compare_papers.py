"""The figures that the papers print, beside ours. docs/papers.md says why only the first paper's agree.

python scripts/benchmarks/compare_papers.py
"""

import warnings
from pathlib import Path

import pandas as pd

import pyomo_twowh as tw

PRINTED = {
    "yadav_swami": {"objective_value": 223.5732},
    "yadav_swami_shortage_first": {"objective_value": 216.6314},
    "kumar_kumar": {"objective_value": 5594, "cycles": 7, "order_quantity": 409},
    "kumar_kumar_7_cycles": {"objective_value": 5594, "stock_share": 0.2995, "order_quantity": 409},
    "kumar_kumar_instant_decay": {"objective_value": 6690, "cycles": 7, "order_quantity": 456},
    "kumar_kumar_2": {"objective_value": 31560, "cycles": 6, "order_quantity": 1421},
    "kumar_kumar_2_instant_decay": {"objective_value": 35750, "cycles": 6, "order_quantity": 1412},
    "harit_sharma_singh": {"objective_value": 2849.97, "stock_share": 0.331844},
    "harit_sharma_singh_2": {"objective_value": 9602.85, "stock_share": 1.18231},
}


def table_1() -> pd.DataFrame:
    printed = pd.read_csv(Path(__file__).parents[2] / "tests" / "data" / "dye_table1.csv")
    printed = printed.set_index(["owned_capacity", "impatience"])
    example = tw.read_instance("dye_ouyang_hsieh")
    items = [example.replace(owned_capacity=capacity, impatience=impatience) for capacity, impatience in printed.index]
    rows = [tw.solve(item).summary.to_dict() | tw.rent_test(item)._asdict() for item in items]
    ours = pd.DataFrame(rows, index=printed.index)[printed.columns]
    return pd.concat({"printed": printed, "ours": ours}, axis=1).swaplevel(axis=1)[printed.columns]


def other_papers() -> pd.DataFrame:
    rows = []
    for name, figures in PRINTED.items():
        ours = tw.solve(tw.read_instance(name)).summary.to_dict()
        ours["stock_share"] = ours["stock_time"] / ours["cycle_time"]
        rows += [(name, figure, printed, ours[figure]) for figure, printed in figures.items()]
    return pd.DataFrame(rows, columns=["instance", "figure", "printed", "ours"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    print("Dye, Ouyang and Hsieh, Table 1", table_1().round(4).to_string(), sep="\n", end="\n\n")
    print("The other papers", other_papers().round(4).to_string(index=False), sep="\n")
