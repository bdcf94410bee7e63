"""Whether a plan may be reported, and if not, why."""

from math import inf

import numpy as np

from ...errors import SolveError
from ...instance import Instance
from ...parameters import MAX_CYCLES
from ..model.scope import require_in_scope
from ..search.engines import Engine
from ..search.group import Group
from ..search.refinement import SearchResult
from ..search.thresholds import DEPTH_OVER_DECISIONS, MOST_COUNT, START_DEPTH
from ..search.trials import State, Trials, lowest, shares_branch
from .diagnoses import branch_in_words, curve_out_of_range, unbounded_cause
from .simulation import broken_constraints, item_in, simulate_plan

_AGREEMENT = 1e-7  # the accuracy that the status `optimal` promises
_ROUGH = "Check for rates that are extreme for the cycle, or for a curve with a kink or many swings in one cycle."


def failures_that_matter(group: Group, trials: Trials, plans: Trials) -> Trials:
    """The failed solves that might have beaten their instance's incumbent, which is among `plans`."""
    failed = trials[trials["state"] == State.FAILED]
    others = trials[trials["state"] != State.FAILED]
    best, ordering, cost = (
        lowest(plans[name], plans["row"], group.size)[failed["row"]] for name in ("score", "ordering", "cost")
    )
    # A start lies near its local minimum. A branch that has no other answer gets a far wider margin.
    depth = START_DEPTH * ordering + (DEPTH_OVER_DECISIONS * abs(best) if group.decisions else 0)
    margin = np.where(shares_branch(failed, others), depth, np.maximum(abs(cost), depth))
    return failed[~(failed["score"] > best + margin)]


def raise_if_unsound(group: Group, searched: SearchResult, row: int, failures: Trials, engine: Engine) -> None:
    item = group.instances[row]
    trials = searched.trials[searched.trials["row"] == row]
    unbounded = trials[trials["state"] == State.UNBOUNDED]
    if trials["packs"].max() >= MOST_COUNT:
        raise SolveError(
            "invalid",
            f"pack_size ({item.pack_size:g}) is so small that an order has too many packs to count: remove it.",
        )
    if len(failures):
        suspect = (
            "the solver's options" if "option" in engine.last_fault.lower() else "the parameters for extreme values"
        )
        raise SolveError(
            "failed",
            f"{engine.name} failed from every start for {branch_in_words(item, failures[0])} ({engine.last_fault}), "
            f"so no plan can be called the best. Check {suspect}, or try another solver.",
        )
    if searched.best[row] < 0 and len(unbounded):
        leader = unbounded[[unbounded["score"].argmin()]]
        if group.decisions and group.sells_nothing(leader)[0]:
            raise SolveError("no_finite_optimum", "It is best to sell nothing. Narrow decide, or check the objective.")
        raise SolveError("no_finite_optimum", unbounded_cause(group.instance_at(leader), leader[0]))
    if searched.best[row] < 0:
        raise SolveError("infeasible", "")  # `explain_conflicts` finds the reasons for many instances at once.
    if searched.trials["cycles"][searched.best[row]] > MAX_CYCLES or trials["cycles"].max() >= MOST_COUNT:
        raise SolveError(
            "invalid",
            f"The best plan has more than {MAX_CYCLES:,} cycles, which is the limit. "
            "Check horizon and order_cost, or leave out the horizon.",
        )
    if not searched.accurate[row]:
        raise SolveError(
            "failed",
            f"The objective could not be computed to 1e-7 with the finest quadrature. {_ROUGH}",
        )


def disagreement(plan: dict[str, float], simulated: dict[str, float]) -> float:
    """The relative gap between the model and the simulation, in the objective or the cycle's length."""
    size = max(abs(simulated["objective_value"]), 1e-3 * abs(simulated["cost"]))
    in_time = abs(plan["cycle_time"] / simulated["cycle_time"] - 1)
    return max(abs(plan["objective_value"] - simulated["objective_value"]) / size, in_time / 100)


def confirm(item: Instance, plan: dict[str, float]) -> None:
    item = require_in_scope(item_in(item, plan))
    simulated = simulate_plan(item, plan).results
    if broken := broken_constraints(item, simulated, 10 * _AGREEMENT):
        raise SolveError("failed", f"By the simulation, the plan breaks constraints.{broken[0]}. {_ROUGH}")
    if not disagreement(plan, simulated) <= _AGREEMENT:
        raise SolveError(
            "failed",
            "The model and the simulation disagree on the plan: "
            + ", ".join(f"{n} is {plan[n]:.10g} or {simulated[n]:.10g}" for n in ("objective_value", "cycle_time"))
            + f". {_ROUGH}",
        )


def explained(error: SolveError, group: Group, trials: Trials) -> tuple[str, str]:
    """A failure may be due to a curve that turns negative. Among astronomical profits, it is unbounded growth that
    only the horizon ends."""
    leader = trials[[np.nan_to_num(trials["score"], nan=inf).argmin()]]
    item = group.instance_at(leader)
    if error.status == "failed" and (cause := curve_out_of_range(item, Group([item]).longest[0])):
        return "invalid", cause
    if error.status == "failed" and leader["score"][0] < 0 and group.is_excessive(leader)[0]:
        return "no_finite_optimum", unbounded_cause(item, leader[0])
    return error.status, error.message
