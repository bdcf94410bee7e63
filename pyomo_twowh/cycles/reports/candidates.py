"""`Plan.candidates`: the best trial for each combination of discrete choices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...formulas.tables import Range
from ...instance import Instance
from ..model.choices import COUNTS
from ..search.trials import TIMES, State, Trials, is_solved

# A `boundary` trial is as good under a neighbouring choice, or better.
_STATUS = {
    State.SOLVED: "boundary",
    State.IMPROVABLE: "boundary",
    State.UNBOUNDED: "no_finite_optimum",
    State.INFEASIBLE: "infeasible",
    State.FAILED: "failed",
}


def candidates_frame(
    item: Instance,
    trials: Trials,
    is_plan: np.ndarray,
    is_best: np.ndarray,
    order: np.ndarray,
    decisions: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """`order` has the positions of the trials to show, with the best of each combination before its others."""
    solved = is_solved(trials)
    sign = -1 if item.objective == "profit" else 1
    counts = [count.name for count in COUNTS if count.name == "cycles" or getattr(item, count.needs)]
    whole = [name for name in decisions if Range.of(item.decide[name]).is_whole]
    frame = pd.DataFrame(
        {
            "rents": trials["rents"] > 0,
            **{name: pd.array([count or None for count in trials[name]], dtype="Int64") for name in counts},
            "discount_from": np.array([0.0, *dict(item.unit_cost_breaks)])[trials["discount"]],
            "status": np.where(is_plan, "optimal", [_STATUS[state] for state in trials["state"]]),
            "objective_value": np.where(solved, sign * trials["score"], np.nan),
            "cycle_time": np.where(solved, trials["cycle_time"], np.nan),
            "order_quantity": np.where(solved, trials["order_quantity"], np.nan),
            "chosen": is_best,
            **{name: np.where(solved, trials[name], np.nan) for name in TIMES},
            **{name: np.where(solved | (name in whole), levels, np.nan) for name, levels in decisions.items()},
        }
    )
    branch = [*whole, *counts, "rents", "discount_from"]
    frame = frame.round(dict.fromkeys(whole, 0)).astype(dict.fromkeys(whole, "Int64"))
    frame = frame.iloc[order].drop_duplicates(branch).sort_values(branch, ignore_index=True)
    return frame if item.unit_cost_breaks else frame.drop(columns="discount_from")
