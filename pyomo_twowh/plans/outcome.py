"""From what the search found to a status and result columns for each instance."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ..errors import InputError, SolveError
from ..instance import Instance
from ..parameters import MAX_CYCLES
from ..reports.columns import MEASURED, Columns, blank, describe, put
from ..search.choices import Findings, earns_next_tier, search
from ..search.engines import IPOPT, NEWTON, Engine
from ..search.group import Group, by_structure
from ..search.trials import State, Trials, lowest, resolution
from .checks import confirm, doubtful_failures, explained, raise_if_unsound
from .messages import warnings_for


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

    doubts = doubtful_failures(group, trials, plans, best)
    has_curve = bool(group.terms.demand_curve or callable(group.terms.backlog_curve))
    simulated = (findings.panels > 2) | simulate | has_curve
    troubled = (findings.best < 0) | ~findings.accurate | (columns["cycles"] > MAX_CYCLES)
    troubled[doubts["row"]] = True
    for row in np.flatnonzero(troubled | simulated).tolist():
        try:
            raise_if_unsound(group, findings, row, doubts[doubts["row"] == row], engine)
            if simulated[row]:
                confirm(group.instances[row], {name: columns[name][row] for name in MEASURED})
        except SolveError as error:
            _refuse(columns, row, *explained(error, group, trials[trials["row"] == row]))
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
