"""`solve`: the best plan for one instance."""

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyomo.core as pyo

from ..errors import InputError, PlanWarning, SolveError
from ..instance import Instance, require_instance
from ..model.block import build_model, choice_of
from ..reports.columns import Columns
from ..reports.plan import Plan, summary_of
from ..search.choices import Findings, is_plan, search
from ..search.engines import Engine
from ..search.group import Group
from ..search.trials import State, choice_keys, make
from ..solvers import programs
from ..solvers.plugins import Bonmin
from .messages import choice_in_words
from .outcome import report

_STATUS = {
    State.SOLVED: "boundary",
    State.IMPROVABLE: "boundary",
    State.RUNAWAY: "no_finite_optimum",
    State.INFEASIBLE: "infeasible",
    State.FAILED: "failed",
}


def solve(instance: Instance, *, method: Literal["enumerate", "minlp"] = "enumerate", solver: Any = None) -> Plan:
    """The best plan for an instance, confirmed by an independent simulation.

    `method="enumerate"` solves each discrete choice that can win with `solver`, by default `twowh_ipopt`.
    `method="minlp"` gives the choices to `solver`, by default `twowh_bonmin`, as integer variables.
    `solver` is a Pyomo solver or its name. Where there is no plan, a `SolveError` says why.

    >>> plan = solve(Instance(demand=1300, order_cost=8, owned_holding_cost=0.225))
    >>> round(plan.summary["order_quantity"], 5)
    304.04678
    """
    group = Group([require_instance(instance)])
    if method == "enumerate":
        engine = Engine(solver)
        findings = search(group, engine, survey=True)
        columns = report(group, findings, engine, simulate=True)
    elif method == "minlp":
        findings, columns = _solve_minlp(group, solver)
    else:
        raise InputError(f"method must be enumerate or minlp, not {method!r}.")
    summary = summary_of(columns)
    if summary["status"] != "optimal":
        raise SolveError(summary["status"], summary["message"])
    if summary["message"]:
        warnings.warn(summary["message"], PlanWarning, stacklevel=2)
    return Plan(instance, summary, _candidates(group, findings))


def _solve_minlp(group: Group, solver: Any) -> tuple[Findings, Columns]:
    """The solver's choice is finished and checked like any other, for it has no guarantee on this model."""
    item, engine = group.instances[0], Engine()
    solver = Bonmin(time_limit=60) if solver is None else programs.get_solver(solver)
    model, name = build_model(item), programs.solver_name(solver)
    model.objective.expr /= pyo.value(model.item.ordering)  # Solvers' tolerances are absolute.
    outcome = programs.run(solver, model)
    choice = make(row=0, **choice_of(model.item)) if outcome == "optimal" else None
    findings = search(group, engine, also=choice)
    columns = report(group, findings, engine, simulate=True)
    if columns["status"][0] != "optimal":
        return findings, columns

    trials, best = findings.trials, findings.trials[findings.best[0]]
    if choice is None:
        doubt = f"{name} found no plan ({outcome})"
    else:
        own = trials[(choice_keys(trials) == choice_keys(choice)) & (trials["state"] == State.SOLVED)]
        missed = not np.any(own["score"] <= best["score"] + 1e-9 * abs(best["cost"]))
        doubt = f"{name} stopped at {choice_in_words(item, choice[0])}, which is not the best" if missed else ""
    if doubt:
        columns["message"][0] = f"{doubt}; this plan comes from enumeration. {columns['message'][0]}".rstrip()
    else:
        columns["solver"][0] = name
    return findings, columns


def _candidates(group: Group, findings: Findings) -> pd.DataFrame:
    """The best trial of each choice. A `boundary` one is as good under a neighbouring choice, or better."""
    trials, item = findings.trials, group.instances[0]
    plans, solved = is_plan(group, trials), trials["state"] <= State.IMPROVABLE
    sign = -1 if item.objective == "profit" else 1
    frame = pd.DataFrame(
        {
            "rents": trials["rents"] > 0,
            "cycles": pd.array([count or None for count in trials["cycles"]], dtype="Int64"),
            "discount_from": group.breaks[0, trials["tier"]],
            "status": np.where(plans, "optimal", [_STATUS[state] for state in trials["state"]]),
            "objective_value": np.where(solved, sign * trials["score"], np.nan),
            "cycle_time": np.where(solved, trials["cycle_time"], np.nan),
            "order_quantity": np.where(solved, trials["order_quantity"], np.nan),
            "chosen": np.arange(len(trials)) == findings.best[0],
        }
    )
    choice = ["cycles", "rents", "discount_from"]
    frame = frame.iloc[np.lexsort((trials["score"], trials["state"], ~plans))].drop_duplicates(choice)
    if group.terms.uses("horizon"):
        frame = frame.dropna(subset="cycles")
    frame = frame.sort_values(choice, ignore_index=True)
    return frame if item.unit_cost_breaks else frame.drop(columns="discount_from")
