"""`forecast`: the estimate of the coming demand, on its own."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Unpack

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import InputError, PlanWarning
from ..files.join.planner import read_planner_files
from ..files.options import Reading, ReadingKeywords, shows_reading_keywords
from ..files.read_history import MOST_ERRORS, long_frame
from .catalogue_sales import CatalogueSales, warnings_on

_MOST_PERIODS = 1_000  # as in a schedule
_MOST_TOLD = 10  # items with a warning


@shows_reading_keywords
def forecast(
    history: Any,
    periods: int = 14,
    start: Any = None,
    *,
    drivers: str | Sequence[str] | None = None,
    plans: Any = None,
    holidays: Any = None,
    key: str | Sequence[str] | None = None,
    date_order: str | None = None,
    period: float | str | None = None,
    count_rows: bool = False,
    **keywords: Unpack[ReadingKeywords],
) -> pd.DataFrame:
    """Estimate each item's coming demand from its sales history, as `reorder` does.

    Parameters
    ----------
    history
        Past sales: a file, a frame or a list of those, in any layout or as single transactions.
    periods
        How many periods to forecast.
    start
        The first of them. The default is the period after the history's last. No later sales are used.
    drivers, plans, holidays, key, date_order, period, count_rows
        As for `reorder`.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    DataFrame
        The `name`, any other keys, the `date` or else the `period`, the mean `demand` and its standard deviation
        `demand_sd`. `schedule` and `reorder` take it as their forecast.

    Raises
    ------
    InputError
        If an option or any of the tables cannot be used.

    Warns
    -----
    PlanWarning
        If a driver has gaps or no plan, or if an item has probably sold out.

    Examples
    --------
    >>> sales = pd.Series([18, 22, 19, 25, 21, 17, 20, 23] * 10, pd.date_range("2026-10-16", periods=80))
    >>> forecast({"bread": sales}, periods=2).round({"demand": 0, "demand_sd": 0})
        name       date  demand  demand_sd
    0  bread 2027-01-04    21.0        3.0
    1  bread 2027-01-05    21.0        3.0
    """
    if isinstance(periods, bool) or not isinstance(periods, Integral) or not 1 <= periods <= _MOST_PERIODS:
        raise InputError(f"periods must be a whole number from 1 to {_MOST_PERIODS:,}, not {periods!r:.60}.")
    if history is None:
        raise InputError("A forecast needs a sales history: give one.")
    tables = {"history": history, "plans": plans, "holidays": holidays, "drivers": drivers}
    options = {"start": start, "key": key, "date_order": date_order, "period": period, "count_rows": count_rows}
    files = read_planner_files(None, Reading(**keywords), needs_terms=False, **tables, **options)
    if errors := [item.error.one_line() for item in files.items if item.error]:
        raise InputError(errors[:MOST_ERRORS])
    assert files.calendar
    sales = CatalogueSales(files, files.items, 1, periods)
    with threadpool_limits(1):
        found = sales.on(0)
    if not found.periods_seen.any():
        raise InputError(
            f"The history has no sales before {files.calendar.when(0)}: give a later start, or more sales."
        )
    own = [
        f"{item.label}: {text}" for item in files.items for text in (*item.warnings, *warnings_on(item, files.calendar))
    ]
    own[_MOST_TOLD:] = [f"... and {len(own) - _MOST_TOLD:,} more."] * (len(own) > _MOST_TOLD)
    if texts := [*files.warnings, *sales.warnings(periods), *own]:
        warnings.warn(" ".join(texts), PlanWarning, stacklevel=2)
    figures = {"demand": found.means, "demand_sd": np.sqrt(found.variances)}
    return long_frame([item.key for item in files.items], files.calendar, range(periods), figures)
