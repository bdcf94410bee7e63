"""`solve` for a Pyomo model with one block."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, SolveError
from ..hosts import SOLVER_TOLERANCE
from ..solvers.runner import solver_name
from .checks.conflicts import explain_conflicts
from .checks.diagnoses import warnings_for
from .checks.simulation import item_in
from .model.block import present_instance
from .model_search.enumeration import SearchOutcome
from .model_search.host import Host
from .model_search.plugin import search_model
from .model_search.starts import Start
from .reports.candidates import candidates_frame
from .reports.plan import Plan
from .results import plan_of
from .search.engines import IPOPT
from .search.group import Group
from .search.own_plans import own_plans
from .search.trials import State, changed, join

_STATUS = {"infeasible": "infeasible", "unbounded": "no_finite_optimum"}
_SLIVER = 1e-4  # of the stock, which an interior-point solver may leave in an empty warehouse


def solve_model(model: Any, solver: Any, time_limit: float | None) -> Plan:
    host = Host(model)
    if len(host.blocks) > 1:
        raise InputError(
            f"The model has {len(host.blocks):,} blocks, and a Plan is for one. Call "
            'SolverFactory("twowh").solve(model), and then results(model) or a block\'s plan().'
        )
    (block,) = host.blocks
    outcome = search_model(host, {"nlp_solver": solver, "time_limit": time_limit}, candidates=True)
    if not outcome.best:
        raise SolveError(_STATUS.get(outcome.condition, "failed"), _reason(host, outcome))
    plan = plan_of(block, is_searched=True, sliver=_sliver(outcome.starts[0]))
    summary, best = plan.summary.copy(), outcome.best

    # Each trial's score is the block's own net cost, but the model's objective says which are better.
    points = sorted(outcome.points, key=lambda point: (point.state, point is not best, point.score))
    trials = join(*(changed(point.plans[0], state=point.state) for point in points))
    is_on_branch = (trials["rents"] == 0) | (trials["rented_stock"] > _SLIVER * trials["owned_stock"])
    is_best = np.array([point is best for point in points])
    is_plan = is_best | (is_on_branch & (trials["state"] == State.SOLVED))
    trials["rents"][is_best] = summary["rents"]
    position = {id(variable): at for at, variable in enumerate(host.variables)}
    chosen = {name: block.linked[name].expr for name in plan.instance.decide}
    decisions = {
        name: np.array([point.values[position[id(each)]] for point in points]) for name, each in chosen.items()
    }
    candidates = candidates_frame(plan.instance, trials, is_plan, is_best, np.arange(len(trials)), decisions)

    staying_in = [p.score for p in points if p.state <= State.IMPROVABLE and not p.plans[0]["rents"][0]]
    saving = (min(staying_in, default=np.nan) - best.score) / (host.slope(block) or np.nan)
    summary["rent_saving"] = saving if summary["rents"] else 0.0
    summary["solver"] = IPOPT if solver is None else solver if isinstance(solver, str) else solver_name(solver)
    summary["status"] = "optimal" if outcome.condition == "optimal" else "feasible"
    columns = {name: np.array([cell]) for name, cell in summary.items()}
    caveats = warnings_for(Group([item_in(plan.instance, summary)]), columns, np.array([outcome.is_beaten]))
    summary["message"] = " ".join(filter(None, [outcome.message, summary["message"], caveats[0]]))
    return replace(plan, summary=summary, candidates=candidates)


def _sliver(start: Start) -> float:
    """The share of the stock that counts as no rented stock. It is less if the item's own best plan rents less."""
    if start.plan is None or not (start.is_own_best and start.plan["rented_stock"][0]):
        return SOLVER_TOLERANCE
    (plan,) = start.plan
    return min(SOLVER_TOLERANCE, plan["rented_stock"] / (plan["rented_stock"] + plan["owned_stock"]) / 2)


def _reason(host: Host, outcome: SearchOutcome) -> str:
    """Where the item's own limits conflict, they are named."""
    (block,) = host.blocks
    if outcome.condition == "infeasible" and len(block.linked) == len(block.own_links) and not host.contradictions():
        item = present_instance(block, float, fixes_decisions=False)
        if not len((own := own_plans([item])[0]).best) and (own.trials["state"] == State.INFEASIBLE).all():
            return explain_conflicts([item])[0][1]
    return outcome.message
