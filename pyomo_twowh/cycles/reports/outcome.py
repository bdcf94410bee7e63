"""From what the search found to a status and result columns for each instance."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, SolveError
from ...instance import Instance
from ...parameters import MAX_CYCLES
from ..checks.conflicts import explain_conflicts
from ..checks.diagnoses import warnings_for
from ..checks.verdicts import confirm, explained, failures_that_matter, raise_if_unsound
from ..model.terms import ParameterArrays
from ..search.engines import IPOPT, NEWTON, Engine
from ..search.group import Group, groups_of
from ..search.refinement import SearchResult, search
from ..search.standings import lowest_score, on_own_branch
from ..search.thresholds import CLEAR_GAIN, MOST_COUNT, PANELS
from ..search.trials import BRANCH, State, Trials, is_solved, make, resolution
from .columns import MEASURED, Columns, blank, describe, put


def solve_many(instances: Sequence[Instance], solver: object = None) -> Columns:
    """One result row for each instance. Without a solver, Newton's method goes first and IPOPT takes the rest."""
    engine = Engine(solver, newton_first=solver is None)
    columns = blank(len(instances))
    for positions, group in groups_of(instances):
        put(columns, positions, _report(group, search(group, engine), engine, simulate=False))
    unsure = np.flatnonzero(~np.isin(columns["status"], ("optimal", "infeasible"))).tolist()
    _name_conflicts(columns, instances)
    if solver is None and unsure:
        put(columns, unsure, solve_many([instances[row] for row in unsure], IPOPT))
    return columns


def report(group: Group, searched: SearchResult, engine: Engine, *, simulate: bool = False) -> Columns:
    """The result columns. The simulation confirms the plans with formulas or a refined rule; with `simulate`, all."""
    columns = _report(group, searched, engine, simulate=simulate)
    _name_conflicts(columns, group.instances)
    return columns


def _report(group: Group, searched: SearchResult, engine: Engine, *, simulate: bool) -> Columns:
    trials = searched.trials
    plans = searched.trials[searched.best[searched.best >= 0]]
    columns = blank(group.size)
    rows = plans["row"]
    columns["name"][:] = [instance.name for instance in group.instances]
    columns["status"][:], columns["solver"][:] = "optimal", engine.name
    columns["solver"][rows[plans["by_newton"]]] = NEWTON
    for panels in np.unique(searched.panels[rows]):
        some = plans[searched.panels[rows] == panels]
        _describe_plans(columns, group, some, panels)

    stays_in = is_solved(trials) & on_own_branch(group, trials) & (trials["rents"] == 0)
    saving = lowest_score(group, trials, stays_in)[rows] - plans["score"]
    columns["rent_saving"][rows] = np.where(saving < np.inf, saving, np.nan)
    columns["rent_saving"][rows[plans["rents"] == 0]] = 0.0
    endless = lowest_score(group, trials, trials["state"] == State.UNBOUNDED)
    beaten = np.zeros(group.size, dtype=bool)
    beaten[rows] = endless[rows] < plans["score"] - CLEAR_GAIN * resolution(plans)
    columns["message"] = warnings_for(group, columns, beaten, _numbers_at(group, plans))

    failures = failures_that_matter(group, trials, plans)
    simulated = (searched.panels > 2 * PANELS[0]) | simulate | group.terms.has_formulas | bool(group.decisions)
    troubled = (searched.best < 0) | ~searched.accurate | (columns["cycles"] > MAX_CYCLES)
    troubled[failures["row"]] = True
    troubled[trials["row"][np.maximum(trials["packs"], trials["cycles"]) >= MOST_COUNT]] = True
    for row in np.flatnonzero(troubled | simulated).tolist():
        try:
            raise_if_unsound(group, searched, row, failures[failures["row"] == row], engine)
            if simulated[row]:
                confirm(group.instances[row], {name: column[row] for name, column in columns.items()})
        except SolveError as error:
            _refuse(columns, row, *explained(error, group, trials[trials["row"] == row]))
        except InputError as error:
            _refuse(columns, row, "invalid", error.one_line())
    return columns


def _numbers_at(group: Group, plans: Trials) -> ParameterArrays:
    """Each instance's, at the decisions of its plan if it has one."""
    if not group.decisions:
        return group.numbers
    every = group.widened(make(row=np.arange(group.size)))
    every[plans["row"]] = plans
    return group.numbers_of(every)


def _describe_plans(columns: Columns, group: Group, plans: Trials, panels: int) -> None:
    kernel = group.kernel(panels)
    measures = kernel.measure((*MEASURED, *group.terms.extra_costs), group.inputs(plans)) | {
        name: plans[name] for name in BRANCH
    }
    measures["reorder_point"] = group.reorder_points(kernel, plans)
    put(columns, plans["row"], describe(measures, group.numbers_of(plans), group.terms, group.decisions))


def _name_conflicts(columns: Columns, instances: Sequence[Instance]) -> None:
    rows = np.flatnonzero(columns["status"] == "infeasible").tolist()
    for row, reason in zip(rows, explain_conflicts([instances[row] for row in rows]), strict=True):
        columns["status"][row], columns["message"][row] = reason


def _refuse(columns: Columns, row: int, status: str, message: str) -> None:
    """Replace a row's plan by the reason why there is none."""
    kept = {name: columns[name][row] for name in ("name", "solver")}
    put(columns, [row], dict.fromkeys(columns, np.nan) | blank(1) | kept | {"status": status, "message": message})
