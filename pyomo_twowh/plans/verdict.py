"""From what the search found to a status and result columns for each instance."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ..errors import InputError, SolveError
from ..instance import Instance
from ..parameters import DEFAULTS, LIMITS, MAX_CYCLES
from ..search.choices import Findings, earns_next_tier, search
from ..search.engines import IPOPT, NEWTON, Engine
from ..search.group import Group, by_structure
from ..search.trials import State, Trials, choice_keys, lowest, resolution
from ..simulation import Simulation
from .columns import MEASURED, Columns, blank, describe, put
from .messages import choice_in_words, runaway_cause, warnings_for

_AGREEMENT = 1e-7
_ROUGH = "Check for rates that are extreme for the cycle, or for a curve with a kink or many swings in one cycle."


def solve_many(instances: Sequence[Instance], solver: object = None) -> Columns:
    """One result row for each instance. Without a solver, Newton's method goes first and IPOPT takes the rest."""
    engine = Engine(solver, newton_first=solver is None)
    columns = blank(len(instances))
    for positions, group in by_structure(instances):
        found = report(group, search(group, engine), engine)
        unsure = np.flatnonzero(found["status"] != "optimal").tolist()
        if solver is None and unsure:
            put(found, unsure, solve_many([group.instances[row] for row in unsure], IPOPT))
        put(columns, positions, found)
    return columns


def report(group: Group, findings: Findings, engine: Engine, *, simulate: bool = False) -> Columns:
    """The result columns. The simulation confirms the plans with a curve or a refined rule; with `simulate`, all."""
    trials, columns = findings.trials, blank(group.size)
    columns["name"][:] = [instance.name for instance in group.instances]
    columns["status"][:], columns["solver"][:] = "optimal", engine.name
    rows = np.flatnonzero(findings.best >= 0)
    plans = trials[findings.best[rows]]
    for panels in np.unique(findings.panels[rows]):
        some = plans[findings.panels[rows] == panels]
        for name, values in group.kernel(panels).measure(MEASURED, group.values(some)).items():
            columns[name][some["row"]] = values + 0.0  # The sum turns −0 into 0.
    columns["rents"][rows] = plans["rents"]
    columns["cycles"][rows] = np.where(plans["cycles"] > 0, plans["cycles"], np.nan)
    columns["solver"][rows[plans["by_newton"]]] = NEWTON
    describe(columns, group.numbers, group.terms)

    best = np.full(group.size, inf)
    best[rows] = plans["score"]
    solved = np.isin(trials["state"], (State.SOLVED, State.IMPROVABLE)) & ~earns_next_tier(group, trials)
    without_rent = _lowest_score(group, trials, solved & (trials["rents"] == 0))
    columns["rent_saving"][rows] = np.where(without_rent[rows] < inf, without_rent[rows] - best[rows], np.nan)
    columns["rent_saving"][rows[plans["rents"] == 0]] = 0.0
    endless = _lowest_score(group, trials, trials["state"] == State.RUNAWAY)
    margin = lowest(100 * resolution(plans), rows, group.size)
    columns["message"] = warnings_for(group, columns["objective_value"], endless < best - np.nan_to_num(margin))

    doubts = _doubtful_failures(group, trials, plans, best)
    has_curve = bool(group.terms.demand_curve or callable(group.terms.backlog_curve))
    simulated = (findings.panels > 2) | simulate | has_curve
    troubled = (findings.best < 0) | ~findings.accurate | (columns["cycles"] > MAX_CYCLES)
    troubled[doubts["row"]] = True
    for row in np.flatnonzero(troubled | simulated).tolist():
        try:
            _raise_if_unsound(group, findings, row, doubts[doubts["row"] == row], engine)
            if simulated[row]:
                _confirm(group.instances[row], {name: columns[name][row] for name in MEASURED})
        except SolveError as error:
            _refuse(columns, row, error.status, error.message)
        except InputError as error:
            _refuse(columns, row, "invalid", error.one_line())
    return columns


def _refuse(columns: Columns, row: int, status: str, message: str) -> None:
    """Replace a row's plan by the reason why there is none."""
    kept = {
        "name": columns["name"][row],
        "solver": columns["solver"][row],
        "status": status,
        "message": message,
    }
    for name, empty in blank(1).items():
        columns[name][row] = kept.get(name, empty[0])


def _lowest_score(group: Group, trials: Trials, wanted: np.ndarray) -> np.ndarray:
    return lowest(trials["score"][wanted], trials["row"][wanted], group.size)


def _doubtful_failures(group: Group, trials: Trials, plans: Trials, best: np.ndarray) -> Trials:
    """The failed solves that might have beaten their row's best plan."""
    failed = trials[trials["state"] == State.FAILED]
    answered = np.isin(choice_keys(failed), choice_keys(trials[trials["state"] != State.FAILED]))
    # A start lies near the bottom of its dip. Its choice gets more benefit of the doubt if it has no other answer.
    reach = np.where(
        answered, *(lowest(plans[n], plans["row"], group.size)[failed["row"]] for n in ("ordering", "cost"))
    )
    return failed[~(failed["score"] > best[failed["row"]] + abs(reach) * np.where(answered, 0.25, 1))]


def _raise_if_unsound(group: Group, findings: Findings, row: int, doubts: Trials, engine: Engine) -> None:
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


def simulate_plan(item: Instance, plan: dict[str, float]) -> Simulation:
    decisions = ("owned_stock", "rented_stock", "shortage_time", "preservation_spend")
    return Simulation(item, *(float(plan[name]) for name in decisions))


def disagreement(plan: dict[str, float], simulated: dict[str, float]) -> float:
    """The relative gap between the model and the simulation, in the objective or the cycle's length."""
    size = max(abs(simulated["objective_value"]), 1e-3 * abs(simulated["cost"]))
    in_time = abs(plan["cycle_time"] / simulated["cycle_time"] - 1)
    return max(abs(plan["objective_value"] - simulated["objective_value"]) / size, in_time / 100)


def _confirm(item: Instance, plan: dict[str, float]) -> None:
    simulated = simulate_plan(item, plan).results
    if not disagreement(plan, simulated) <= _AGREEMENT:
        raise SolveError(
            "failed",
            "The model and the simulation disagree on the plan: "
            + ", ".join(f"{n} is {plan[n]:.10g} or {simulated[n]:.10g}" for n in ("objective_value", "cycle_time"))
            + f". {_ROUGH}",
        )
