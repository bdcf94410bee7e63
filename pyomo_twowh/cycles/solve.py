"""`solve`: the best plan for one instance."""

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.core.base.block import BlockData

from ..errors import InputError, PlanWarning, SolveError
from ..hosts import SOLVER_TOLERANCE
from ..instance import Instance
from ..solvers.plugins import Bonmin
from ..solvers.programs import get_solver
from ..solvers.runner import run_solver, solver_name
from ..solvers.walking import Evaluator
from .checks.diagnoses import branch_in_words
from .model.block import choice_of, new_model
from .model.scope import require_in_scope
from .model.terms import key_of
from .reports.candidates import candidates_frame
from .reports.columns import Columns
from .reports.outcome import report
from .reports.plan import Plan, summary_of
from .search.engines import Engine
from .search.group import Group
from .search.refinement import SearchResult, search
from .search.standings import is_plan, is_relaxed
from .search.trials import State, make, shares_branch
from .solve_model import solve_model


def solve(
    instance: Instance | pyo.Block,
    *,
    method: Literal["enumerate", "minlp"] = "enumerate",
    solver: Any = None,
    time_limit: float | None = None,
) -> Plan:
    """Find the best repeating order for one item with steady demand.

    In the simplest case, this is the economic order quantity (EOQ). An independent simulation confirms the plan.

    Parameters
    ----------
    instance
        The item, or a Pyomo model with one `InventoryBlock`, such as one from `build_model` that you have changed. A
        model goes to the solver `twowh`, and is left at the solution.
    method
        How the discrete choices, such as whether to rent, are made. With "enumerate", each combination that could be
        the best is solved as a continuous problem. With "minlp", they become integer variables of one model.
    solver
        A Pyomo solver or its name. The default is `twowh_ipopt`, or `twowh_bonmin` for "minlp".
    time_limit
        The seconds that the search of a model may take. Its best plan so far then has the status `feasible`.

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
    if isinstance(instance, BlockData):
        if method != "enumerate":
            raise InputError("A model is solved by enumeration. For MINLP, give it to a solver such as twowh_bonmin.")
        plan = solve_model(instance, solver, time_limit)
    elif time_limit is None:
        plan = _solve_item(instance, method, solver)
    else:
        raise InputError("time_limit is for a Pyomo model: leave it out, or pass build_model(instance).")
    if plan.summary["message"]:
        warnings.warn(plan.summary["message"], PlanWarning, stacklevel=2)
    return plan


def _solve_item(instance: Instance, method: str, solver: Any) -> Plan:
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
    return Plan(instance, summary, _candidates(group, searched))


def _solve_minlp(group: Group, solver: Any) -> tuple[SearchResult, Columns]:
    """The solver's choice is finished and checked like any other, for it has no guarantee on this model."""
    item = group.instances[0]
    engine = Engine()
    solver = Bonmin(time_limit=60) if solver is None else get_solver(solver)
    model, name = new_model(item), solver_name(solver)
    model.objective.expr /= pyo.value(model.item.ordering)  # Solvers' tolerances are absolute.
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
        if group.decisions:  # Its values for those are not carried over, so its own objective is what counts.
            missed = Evaluator()(model.item.net_cost) > best["score"] + SOLVER_TOLERANCE * abs(best["cost"])
        complaint = f"{name} stopped at {branch_in_words(item, choice[0])}, which is not the best" if missed else ""
    if complaint:
        columns["message"][0] = f"{complaint}; this plan comes from enumeration. {columns['message'][0]}".rstrip()
    else:
        columns["solver"][0] = name
    return searched, columns


def _candidates(group: Group, searched: SearchResult) -> pd.DataFrame:
    trials = searched.trials
    plans = is_plan(group, trials)
    order = np.lexsort((trials["score"], trials["state"], ~plans))
    is_best = np.arange(len(trials)) == searched.best[0]
    p = group.numbers_of(trials)
    decisions = {name: p[key_of(name)] for name in group.decisions}
    is_shown = ~is_relaxed(group, trials) & np.all(
        [level <= p["most", name] for name, level in decisions.items()], axis=0
    )
    return candidates_frame(group.instances[0], trials, plans, is_best, order[is_shown[order]], decisions)
