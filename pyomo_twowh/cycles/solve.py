"""`solve`: the best plan for one instance."""

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyomo.core as pyo

from ..errors import InputError, PlanWarning, SolveError
from ..instance import Instance
from ..solvers.plugins import Bonmin
from ..solvers.programs import get_solver
from ..solvers.runner import run_solver, solver_name
from .checks.diagnoses import branch_in_words
from .model.block import build_model, choice_of
from .model.scope import require_in_scope
from .reports.columns import Columns
from .reports.outcome import report
from .reports.plan import Plan, summary_of
from .search.branching import is_plan, is_relaxed
from .search.engines import Engine
from .search.group import Group
from .search.refinement import Searched, search
from .search.trials import State, is_solved, make, shares_branch

_STATUS = {
    State.SOLVED: "boundary",
    State.IMPROVABLE: "boundary",
    State.UNBOUNDED: "no_finite_optimum",
    State.INFEASIBLE: "infeasible",
    State.FAILED: "failed",
}


def solve(instance: Instance, *, method: Literal["enumerate", "minlp"] = "enumerate", solver: Any = None) -> Plan:
    """Find the best repeating order for one item with steady demand.

    In the simplest case, this is the economic order quantity (EOQ). An independent simulation confirms the plan.

    Parameters
    ----------
    instance
        The item.
    method
        How the discrete choices, such as whether to rent, are made. With "enumerate", each combination that could be
        the best is solved as a continuous problem. With "minlp", they become integer variables of one model.
    solver
        A Pyomo solver or its name. The default is `twowh_ipopt`, or `twowh_bonmin` for "minlp".

    Returns
    -------
    Plan
        The best plan that was found. `prove` can show that it is the global optimum.

    Raises
    ------
    InputError
        If the item has a parameter that the cycle model cannot use, or the method or the solver is unknown.
    SolveError
        If there is no plan. Its `status` and `message` say why.

    Warns
    -----
    PlanWarning
        If the plan has a caveat.

    Examples
    --------
    >>> plan = solve(Instance(demand=1300, order_cost=8, owned_holding_cost=0.225))
    >>> round(plan.summary["order_quantity"], 5)
    304.04678
    """
    group = Group([require_in_scope(instance)])
    if method == "enumerate":
        engine = Engine(solver)
        searched = search(group, engine, candidates=True)
        columns = report(group, searched, engine, simulate=True)
    elif method == "minlp":
        searched, columns = _solve_minlp(group, solver)
    else:
        raise InputError(f"method must be enumerate or minlp, not {method!r}.")
    summary = summary_of(columns)
    if summary["status"] != "optimal":
        raise SolveError(summary["status"], summary["message"])
    if summary["message"]:
        warnings.warn(summary["message"], PlanWarning, stacklevel=2)
    return Plan(instance, summary, _candidates(group, searched))


def _solve_minlp(group: Group, solver: Any) -> tuple[Searched, Columns]:
    """The solver's choice is finished and checked like any other, for it has no guarantee on this model."""
    item = group.instances[0]
    engine = Engine()
    solver = Bonmin(time_limit=60) if solver is None else get_solver(solver)
    model, name = build_model(item), solver_name(solver)
    model.objective.expr /= pyo.value(model.item.ordering)  # Solvers' tolerances are absolute.
    model.del_component("scaling_factor")
    outcome = run_solver(solver, model).termination
    choice = make(row=0, **choice_of(model.item)) if outcome == "optimal" else None
    searched = search(group, engine, also=choice)
    columns = report(group, searched, engine, simulate=True)
    if columns["status"][0] != "optimal":
        return searched, columns

    trials, best = searched.trials, searched.trials[searched.best[0]]
    if choice is None:
        complaint = f"{name} found no plan ({outcome})"
    else:
        own = trials[shares_branch(trials, choice) & (trials["state"] == State.SOLVED)]
        missed = not np.any(own["score"] <= best["score"] + 1e-9 * abs(best["cost"]))
        complaint = f"{name} stopped at {branch_in_words(item, choice[0])}, which is not the best" if missed else ""
    if complaint:
        columns["message"][0] = f"{complaint}; this plan comes from enumeration. {columns['message'][0]}".rstrip()
    else:
        columns["solver"][0] = name
    return searched, columns


def _candidates(group: Group, searched: Searched) -> pd.DataFrame:
    """The best trial of each choice. A `boundary` one is as good under a neighbouring choice, or better."""
    trials, item = searched.trials, group.instances[0]
    plans = is_plan(group, trials)
    solved = is_solved(trials)
    sign = -1 if item.objective == "profit" else 1
    counts = list(dict.fromkeys(["cycles", *(count.name for count in group.counts)]))
    frame = pd.DataFrame(
        {
            "rents": trials["rents"] > 0,
            **{name: pd.array([count or None for count in trials[name]], dtype="Int64") for name in counts},
            "discount_from": np.array([0.0, *dict(item.unit_cost_breaks)])[trials["discount"]],
            "status": np.where(plans, "optimal", [_STATUS[state] for state in trials["state"]]),
            "objective_value": np.where(solved, sign * trials["score"], np.nan),
            "cycle_time": np.where(solved, trials["cycle_time"], np.nan),
            "order_quantity": np.where(solved, trials["order_quantity"], np.nan),
            "chosen": np.arange(len(trials)) == searched.best[0],
        }
    )
    order = np.lexsort((trials["score"], trials["state"], ~plans))
    branch = [*counts, "rents", "discount_from"]
    frame = frame.iloc[order[~is_relaxed(group, trials)[order]]]
    frame = frame.drop_duplicates(branch).sort_values(branch, ignore_index=True)
    return frame if item.unit_cost_breaks else frame.drop(columns="discount_from")
