"""The Pyomo solver `twowh`."""

import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from math import inf
from numbers import Real
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from ...errors import InputError, PlanWarning
from ...runtime.clock import Clock
from ...solvers.legacy import WITHOUT_EFFECT, add_solution, as_mapping, record_solution
from ...solvers.programs import get_solver
from ...solvers.threads import one_at_a_time
from ..model.spaces import update_unlabelled
from .enumeration import SearchOutcome, enumerate_choices
from .host import Host
from .subproblem import make_room

_DEFAULTS = {"nlp_solver": "twowh_ipopt", "minlp_solver": "twowh_bonmin", "time_limit": None}
_BEATEN = "A cycle that grows without end is better than this plan: give its block a max_cycle_time."
_STATUS = {"optimal": SolverStatus.ok, "locallyOptimal": SolverStatus.ok, "error": SolverStatus.error}


def search_model(host: Host, settings: Mapping[str, Any], **keywords: bool) -> SearchOutcome:
    """Leave the model at the best point. Without one, and after Ctrl-C, it keeps the values that it had."""
    settings = _DEFAULTS | {name: setting for name, setting in settings.items() if setting is not None}
    seconds = settings["time_limit"]
    if not (seconds is None or (isinstance(seconds, Real) and float(seconds) > 0)):
        raise InputError(f"time_limit must be a number of seconds above 0, not {seconds!r}.")
    clock, nlp_solver = Clock(time.monotonic() + float(seconds or inf)), get_solver(settings["nlp_solver"])
    values = [variable.value for variable in host.variables]
    imported = [list(suffix.items()) for suffix in host.import_suffixes]
    try:
        with one_at_a_time():
            outcome = enumerate_choices(
                host, nlp_solver, lambda: get_solver(settings["minlp_solver"]), clock, **keywords
            )
        if outcome.best:
            values, imported = outcome.best.values, outcome.best.imported
    finally:
        _load(host, values, imported)
    for block in host.blocks if outcome.best else ():
        update_unlabelled(block)
        make_room(block)
    return outcome


def _load(host: Host, values: list[Any], imported: list[Any]) -> None:
    host.load(values)
    for count in host.counts:
        count.set_value(count.value and round(count.value), skip_validation=True)
    for suffix, entries in zip(host.import_suffixes, imported, strict=True):
        suffix.clear()
        suffix.update(entries)


@SolverFactory.register("twowh", doc="Enumeration and multistart, for models with an InventoryBlock")
class TwoWarehouseSolver:
    """The solver `twowh`. Its settings are `nlp_solver`, `minlp_solver` and `time_limit`, as keywords or as options."""

    name = "twowh"

    def __init__(
        self, *, options: Mapping[str, Any] | None = None, solver_io: str | None = None, **settings: Any
    ) -> None:
        self.options = Bunch(**as_mapping(options), **settings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, metadata.version("pyomo-twowh").split(".")[:3]))

    def config_block(self, init: bool = False) -> Any:
        """The configuration that `pyomo solve` asks for."""
        from pyomo.scripting.solve_config import default_config_block

        return default_config_block(self, init)[0]

    def set_options(self, options: Any) -> None:
        self.options.update(as_mapping(options))

    def solve(
        self,
        model: Any,
        *,
        options: Any = None,
        timelimit: float | None = None,
        tee: bool = False,
        load_solutions: bool = True,
        **keywords: Any,
    ) -> SolverResults:
        started = time.perf_counter()
        settings = {**self.options, **as_mapping(options), **keywords} | (
            {} if timelimit is None else {"time_limit": timelimit}
        )
        settings = {name: setting for name, setting in settings.items() if setting is not None}
        if unknown := sorted(
            settings.keys() - _DEFAULTS.keys() - WITHOUT_EFFECT - {"suffixes", "logfile", "report_timing"}
        ):
            raise InputError(
                f"twowh has no option {unknown[0]}. It takes {', '.join(_DEFAULTS)}: give others to those solvers."
            )
        if isinstance(settings.get("time_limit"), str):  # as `pyomo solve` gives it
            with suppress(ValueError):
                settings["time_limit"] = float(settings["time_limit"])
        host = Host(model)
        before = [variable.value for variable in host.variables], [list(each.items()) for each in host.import_suffixes]
        outcome = search_model(host, settings, tee=tee)
        if outcome.is_beaten:
            outcome = outcome._replace(condition="locallyOptimal", message=f"{outcome.message} {_BEATEN}".strip())
        if outcome.has_failures or outcome.is_beaten:
            warnings.warn(outcome.message, PlanWarning, stacklevel=2)

        results = SolverResults()
        results.solver.name, results.solver.message = self.name, outcome.message
        results.solver.status = _STATUS.get(outcome.condition, SolverStatus.warning)
        results.solver.termination_condition = TerminationCondition(outcome.condition)
        results.solver.time = time.perf_counter() - started
        results.problem.sense = sense = host.objective.sense
        if outcome.best:
            setattr(results.problem, "upper_bound" if sense > 0 else "lower_bound", sense * outcome.best.score)
            suffixes = {each.local_name: each for each in host.import_suffixes}
            values = [(variable, variable.value) for variable in host.variables]
            add_solution(results, values, suffixes, is_optimal=results.solver.status == SolverStatus.ok)
            if load_solutions:
                record_solution(model, results)
            else:
                _load(host, *before)
        return results
