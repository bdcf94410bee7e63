"""What-if studies on one instance: a grid of values, or one parameter at a time."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from math import isfinite, prod
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, SolveError
from ..files.formats.decoding import MAX_ROWS
from ..files.frames.items.header import Header
from ..files.frames.items.rows import Row
from ..formulas.tables import with_changes
from ..instance import Instance, require_instance, require_parameters
from ..parameters import NUMERIC
from ..runtime.workers import Workers
from .model.scope import faults_of, require_in_scope
from .solve_batch import solve_rows

STEPS = (-50, -20, 20, 50)


def sweep(instance: Instance, /, *, jobs: int = 1, solver: Any = None, **grid: Any) -> pd.DataFrame:
    """Solve an item for every combination of some parameter values.

    Parameters
    ----------
    instance
        The item.
    jobs
        The number of processes to use.
    solver
        A Pyomo solver or its name, as in `solve_batch`.
    **grid
        Each parameter or constant to vary, with a list of its values. A decision is fixed at each of them.

    Returns
    -------
    pandas.DataFrame
        One row for each combination, with its values and then the result columns. A result column with the name of a
        varied parameter gets the suffix `_result`.

    Raises
    ------
    InputError
        If a name is not a parameter, or the grid is empty or has more than 1,000,000 points.

    Examples
    --------
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> sweep(item, demand=[100, 400])["order_quantity"].round().tolist()
    [100.0, 200.0]
    """
    require_parameters(require_instance(instance), grid)
    axes: dict[str, list[Any]] = {}
    for name, values in grid.items():
        axes[name] = _listed(values)
        if prod(map(len, axes.values())) > MAX_ROWS:
            raise InputError(f"The grid has more than {MAX_ROWS:,} points, which is the limit: use fewer values.")
    if not axes or not all(axes.values()):
        raise InputError("Give at least one parameter to vary, and at least one value for each.")
    faults = faults_of(require_instance(instance))
    if at_every_point := [fault for fault in faults if axes.keys().isdisjoint((fault.parameter, *fault.related))]:
        raise InputError(at_every_point)
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    solved = _solve_variants(instance, points, jobs, solver)
    return pd.concat([pd.DataFrame(points), solved.rename(columns={name: f"{name}_result" for name in axes})], axis=1)


def sensitivity(
    instance: Instance,
    steps: Sequence[float] = STEPS,
    *,
    parameters: Sequence[str] | None = None,
    jobs: int = 1,
    solver: Any = None,
) -> pd.DataFrame:
    """Change one parameter at a time, and rank the parameters by their effect on the objective.

    Parameters
    ----------
    instance
        The item.
    steps
        The changes to try, in percent.
    parameters
        The names of the parameters and constants to change. The default is every number that the instance states,
        unless it is 0 or unlimited.
    jobs
        The number of processes to use.
    solver
        A Pyomo solver or its name, as in `solve_batch`.

    Returns
    -------
    pandas.DataFrame
        One row for each parameter and step, with the most influential parameter first. It has the `parameter`, its
        `rank`, `change_percent` and `value`, the changes in the objective and the plan, and the result columns.
        `rent_flips` and `count_flips` say whether the decision to rent or the number of cycles changes. A step that
        leaves the parameter's range has the status `invalid`. A step in `cycles` is rounded to a whole number of them,
        and `change_percent` is the step that was then taken.

    Raises
    ------
    InputError
        If a parameter is unknown or has no positive, finite value, or a step is not a number.
    SolveError
        If the unchanged item has no plan.

    Examples
    --------
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> sensitivity(item, [300], parameters=["demand"])["objective_change_percent"].round().tolist()
    [100.0]
    """
    item = require_in_scope(instance)
    numbers = {name: getattr(item, name) for name in NUMERIC if name not in (*item.decide, *item.link)}
    numbers |= {f"{prefix}{name}": number for prefix in ("", "constants.") for name, number in item.constants.items()}
    scalable = [name for name, number in numbers.items() if number and isfinite(number)]
    stated = {*item.model_fields_set, *item.constants} - {"unit_space"}
    if parameters is None:
        parameters = [name for name in scalable if name in stated]
    steps = _listed(steps)
    parameters = _listed(parameters)
    if max(len(parameters), 1) * max(len(steps), 1) > MAX_ROWS:
        raise InputError(f"The study has more than {MAX_ROWS:,} rows, which is the limit: use fewer steps.")
    require_parameters(item, parameters)
    reasons = dict.fromkeys([*item.decide, *item.link], "is decided or linked")
    problems = [
        f"{name} {reasons.get(name, 'has no positive, finite value to change')}: use sweep instead."
        for name in parameters
        if name not in scalable
    ]
    if not steps or not all(isinstance(step, Real) and isfinite(step) for step in steps):
        problems.append(f"steps must be percentages such as -20 and 20, not {steps!r}.")
    if problems:
        raise InputError(problems)

    table = pd.DataFrame(product(parameters, map(float, steps)), columns=["parameter", "change_percent"])
    values = np.array([numbers[name] for name in table["parameter"]]) * (1 + table["change_percent"] / 100)
    is_count = table["parameter"] == "cycles"
    table["value"] = values.where(~is_count, values.round())
    if is_count.any():
        table.loc[is_count, "change_percent"] = 100 * (table["value"] - item.cycles) / item.cycles
    changes = [{name: value} for name, value in zip(table["parameter"], table["value"], strict=True)]
    solved = _solve_variants(item, [{}, *changes], jobs, solver)
    base = solved.iloc[0]
    solved = solved.iloc[1:].reset_index(drop=True)
    if base["status"] != "optimal":
        raise SolveError(base["status"], base["message"])
    solved.loc[solved["status"] == "invalid", "message"] = "This step is out of range: " + solved["message"]

    change = solved["objective_value"] - base["objective_value"]
    influence = (change / abs(base["objective_value"])).abs().round(10).groupby(table["parameter"]).max()
    ranks = influence.rank(method="min", ascending=False, na_option="bottom")
    table.insert(1, "rank", table["parameter"].map(ranks).astype(int))
    table["objective_change"] = change
    table["objective_change_percent"] = 100 * change / abs(base["objective_value"])
    for name in ("order_quantity", "cycle_time", *item.decide):
        table[f"{name}_change_percent"] = 100 * (solved[name] / (base[name] or np.nan) - 1)
    for flips, name in (("rent_flips", "rents"), ("count_flips", "cycles")):
        table[flips] = (solved[name] != base[name]).fillna(False).astype(bool)
    return pd.concat([table, solved], axis=1).sort_values("rank", kind="stable", ignore_index=True)


def _listed(values: Any) -> list[Any]:
    """No more than it takes to see that there are too many, for the values may be endless."""
    if isinstance(values, Iterable) and not isinstance(values, str | Mapping):
        return list(islice(values, MAX_ROWS + 1))
    return [values]


def _solve_variants(item: Instance, changes: Sequence[dict[str, Any]], jobs: int, solver: Any) -> pd.DataFrame:
    variants = [with_changes(item.given(), change) for change in changes]
    names = list(dict.fromkeys(name for variant in variants for name in variant))
    header = Header.exact(names)
    rows = [Row(header, 0, [variant.get(name) for name in names]) for variant in variants]
    with Workers(jobs) as workers:
        return solve_rows(rows, workers, solver=solver)
