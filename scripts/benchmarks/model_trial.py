"""Try to catch the solver `twowh` out, on changed models whose answers are known by another way.

    python scripts/benchmarks/model_trial.py [COUNT] [FIRST SEED]

A random item's full model gets a new value for two parameters, each up to 100 times more or less, and a bound on a
variable. `solve` finds the plan of the instance with those values and that limit. Items that share space are written
as a host with one constraint, and compared with full enumeration.
"""

import sys
import warnings
from collections import Counter
from math import inf
from typing import Any

import allocation_trial
import numpy as np
import pyomo.environ as pyo
from random_instances import draw_features, draw_instance

import pyomo_twowh as tw

BOUNDS = {
    "min_order_quantity": ("order_quantity", "setlb", max),
    "max_order_quantity": ("order_quantity", "setub", min),
    "max_cycle_time": ("cycle_time", "setub", min),
}


def outcome(problem: Any) -> Any:
    try:
        return tw.solve(problem).summary
    except tw.SolveError as error:
        return {"status": error.status, "message": error.message}


def changed_model(seed: int) -> tuple[pyo.ConcreteModel, tw.Instance]:
    rng = np.random.default_rng(seed)
    item = draw_instance(rng, draw_features(rng))
    model, before = tw.build_model(item, formulation="full"), outcome(item)
    for name in rng.choice([name for name in model.item.param if name != "cycles"], 2):
        value = getattr(item, name) * 10 ** rng.uniform(-2, 2)
        try:
            model.item.param[name] = value
            item = item.replace(**{name: value})
        except tw.InputError:  # such as a share above 1
            continue
    if before["status"] == "optimal" and rng.random() < 0.7:
        limit = rng.choice(list(BOUNDS))
        variable, setter, tighter = BOUNDS[limit]
        bound = before[variable] * 10 ** rng.uniform(-0.7, 0.7)
        getattr(model.item.component(variable), setter)(bound)
        item = item.replace(**{limit: tighter(bound, getattr(item, limit))})
    return model, item


def changed_verdict(seed: int) -> str:
    model, item = changed_model(seed)
    found, right = outcome(model), outcome(item)
    if "inaccurate" in found["message"]:
        return "needs more panels"
    if found["status"] in ("failed", "feasible") or right["status"] in ("failed", "invalid"):
        return f"{found['status']} where solve is {right['status']}"
    if found["status"] != right["status"]:
        return f"{found['status'].upper()} FOR {right['status'].upper()}"
    if right["status"] != "optimal":
        return right["status"]
    excess = (found["objective_value"] - right["objective_value"]) * (-1 if item.objective == "profit" else 1)
    slack = 1e-6 * max(abs(right["objective_value"]), 1e-2 * abs(right["cost"]))
    return "optimal" if abs(excess) <= slack else "WRONG" if excess > 0 else "better than solve"


def shared_verdict(seed: int) -> str:
    items, space = allocation_trial.draw(seed)
    least = allocation_trial.least_cost(items, space)
    sharing = {at: item.replace(fill_owned=False) for at, item in enumerate(items)}
    m = pyo.ConcreteModel()
    m.item = tw.InventoryBlock(list(sharing), instance=sharing, formulation=("reduced", "full")[seed % 2])
    m.space = pyo.Constraint(expr=sum(block.space_used for block in m.item.values()) <= space)
    m.total = pyo.Objective(expr=sum(block.net_cost for block in m.item.values()))
    condition = str(pyo.SolverFactory("twowh").solve(m, timelimit=30).solver.termination_condition)
    if condition == "infeasible":
        return condition if least == inf else "WRONGLY INFEASIBLE"
    return "WRONG" if condition == "optimal" and pyo.value(m.total) > least * (1 + 1e-6) else condition


if __name__ == "__main__":
    warnings.simplefilter("ignore", tw.PlanWarning)
    count, first = map(int, [*sys.argv[1:], *["400", "0"][len(sys.argv) - 1 :]])
    for title, judge, many in (("Changed", changed_verdict, count), ("Shared", shared_verdict, count // 5)):
        verdicts = {seed: judge(seed) for seed in range(first, first + many)}
        odd = {
            seed: word for seed, word in verdicts.items() if word not in ("optimal", "infeasible", "no_finite_optimum")
        }
        print(title, dict(Counter(verdicts.values())), odd, flush=True)
