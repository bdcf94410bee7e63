"""Whether a plan may be reported, and if not, why."""

from math import inf

import numpy as np

from ..errors import SolveError
from ..instance import Instance
from ..parameters import DEFAULTS, LIMITS, MAX_CYCLES
from ..search.choices import Findings, search
from ..search.engines import Engine
from ..search.group import Group
from ..search.trials import State, Trials, choice_keys, lowest
from ..simulation import simulate_plan
from .messages import choice_in_words, runaway_cause

_AGREEMENT = 1e-7
_ROUGH = "Check for rates that are extreme for the cycle, or for a curve with a kink or many swings in one cycle."


def doubtful_failures(group: Group, trials: Trials, plans: Trials, best: np.ndarray) -> Trials:
    """The failed solves that might have beaten their row's best plan."""
    failed = trials[trials["state"] == State.FAILED]
    answered = np.isin(choice_keys(failed), choice_keys(trials[trials["state"] != State.FAILED]))
    # A start lies near the bottom of its dip. Its choice gets more benefit of the doubt if it has no other answer.
    reach = np.where(
        answered, *(lowest(plans[n], plans["row"], group.size)[failed["row"]] for n in ("ordering", "cost"))
    )
    return failed[~(failed["score"] > best[failed["row"]] + abs(reach) * np.where(answered, 0.25, 1))]


def raise_if_unsound(group: Group, findings: Findings, row: int, doubts: Trials, engine: Engine) -> None:
    item, trials = group.instances[row], findings.trials[findings.trials["row"] == row]
    runaways = trials[trials["state"] == State.RUNAWAY]
    if len(doubts):
        raise SolveError(
            "failed",
            f"{engine.name} failed from every start for {choice_in_words(item, doubts[0])} ({engine.last_fault}), "
            "so no plan can be called the best. Check the parameters for extreme values, or try another solver.",
        )
    if findings.best[row] < 0 and len(runaways):
        raise SolveError("no_finite_optimum", runaway_cause(item, runaways[runaways["score"].argmin()]))
    if findings.best[row] < 0:
        raise _conflict(item)
    if findings.trials["cycles"][findings.best[row]] > MAX_CYCLES:
        raise SolveError(
            "invalid",
            f"The best plan has more than {MAX_CYCLES:,} cycles, which is the limit. "
            "Check horizon and order_cost, or leave out the horizon.",
        )
    if not findings.accurate[row]:
        raise SolveError(
            "failed",
            f"The objective could not be computed to 1e-7 with the finest quadrature. {_ROUGH}",
        )


def _conflict(item: Instance) -> SolveError:
    """Name a set of limits that cannot be met together, though each of its subsets can."""
    lifted = {name: DEFAULTS[name] for name in (*reversed(LIMITS), "cycles")}
    suspects = [name for name, default in lifted.items() if getattr(item, name) != default]
    # Only feasibility matters here, so a holding cost that renting would need can be made up.
    item = item.replace(rented_holding_cost=item.rented_holding_cost or 1.0)
    needed = []
    for name in suspects:
        group = Group([eased := item.replace(**{name: lifted[name]})])
        states = search(group, Engine(newton_first=True)).trials["state"]
        if np.any(states == State.INFEASIBLE) and np.all(states >= State.INFEASIBLE):
            item = eased
        else:
            needed.append(name)
    if not needed:
        return SolveError("failed", "No plan has a finite cost. Check the parameters for extreme values.")
    if item.horizon < inf:
        needed.append("horizon")
    listed = ", ".join(f"{name} = {getattr(item, name):g}" for name in reversed(needed))
    return SolveError("infeasible", f"No plan meets these limits together: {listed}. Ease one of them.")


def disagreement(plan: dict[str, float], simulated: dict[str, float]) -> float:
    """The relative gap between the model and the simulation, in the objective or the cycle's length."""
    size = max(abs(simulated["objective_value"]), 1e-3 * abs(simulated["cost"]))
    in_time = abs(plan["cycle_time"] / simulated["cycle_time"] - 1)
    return max(abs(plan["objective_value"] - simulated["objective_value"]) / size, in_time / 100)


def confirm(item: Instance, plan: dict[str, float]) -> None:
    simulated = simulate_plan(item, plan).results
    if not disagreement(plan, simulated) <= _AGREEMENT:
        raise SolveError(
            "failed",
            "The model and the simulation disagree on the plan: "
            + ", ".join(f"{n} is {plan[n]:.10g} or {simulated[n]:.10g}" for n in ("objective_value", "cycle_time"))
            + f". {_ROUGH}",
        )


def explained(error: SolveError, group: Group, trials: Trials) -> tuple[str, str]:
    """A failure among astronomical profits is a runaway that only the horizon ends."""
    leader = trials[[np.nan_to_num(trials["score"], nan=inf).argmin()]]
    if error.status == "failed" and leader["score"][0] < 0 and group.is_excessive(leader)[0]:
        return "no_finite_optimum", runaway_cause(group.instances[leader["row"][0]], leader[0])
    return error.status, error.message
