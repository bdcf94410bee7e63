"""`read_history`: a sales history as it was understood, for the user to look at."""

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..calendars.calendar import Calendar
from ..errors import InputError
from .frames.keyed_rows import NAME, Key
from .join.planner import read_planner_files
from .options import Reading, ReadingKeywords, shows_reading_keywords

MOST_ERRORS = 10  # items


@shows_reading_keywords
def read_history(
    source: Any,
    *,
    key: str | Sequence[str] | None = None,
    date_order: str | None = None,
    period: float | str | None = None,
    count_rows: bool = False,
    drivers: str | Sequence[str] | None = None,
    **keywords: Unpack[ReadingKeywords],
) -> pd.DataFrame:
    """Read a sales history as `reorder` would, and return what was read as a long frame.

    Parameters
    ----------
    source
        A file, a frame or a list of those, in any layout or as single transactions.
    key, date_order, period, count_rows, drivers
        As for `reorder`.
    overrides, columns, units, ignore, sheets, decimal, encoding
        These control how files are read, as in `solve_batch`.

    Returns
    -------
    DataFrame
        A row for each item and period, but for the days on which its shop is closed. It has the `name`, any other keys,
        the `date` or else the `period`, the `sales`, whether the item was `sold_out`, and any drivers.

    Raises
    ------
    InputError
        If any of the history cannot be read. If the meaning of a column is in doubt, it asks one question.

    Warns
    -----
    UserWarning
        If rows were left out, or a column that may matter was not used.

    Examples
    --------
    >>> till = pd.DataFrame({"Time": ["2027-01-04 08:15", "2027-01-04 09:40", "2027-01-06 10:05"], "Item": "scone"})
    >>> read_history(till, count_rows=True)
        name       date  sales  sold_out
    0  scone 2027-01-04    2.0     False
    1  scone 2027-01-05    0.0     False
    2  scone 2027-01-06    1.0     False
    """
    if source is None:
        raise InputError("There is no history: give a file or a frame.")
    options: dict[str, Any] = {"key": key, "date_order": date_order, "count_rows": count_rows, "drivers": drivers}
    files = read_planner_files(None, Reading(**keywords), history=source, period=period, needs_terms=False, **options)
    if errors := [item.error.one_line() for item in files.items if item.error]:
        raise InputError(list(dict.fromkeys(errors))[:MOST_ERRORS])
    assert files.calendar
    histories = [item.history for item in files.items if item.history]
    figures = {name: [own.figures[name] for own in histories] for name in histories[0].figures if name != "demand"}
    figures = {"sales": figures.pop("sales"), "sold_out": figures.pop("out_of_stock")} | figures
    frame = long_frame([item.key for item in files.items], files.calendar, histories[0].periods, figures)
    if any(item.deliveries.closed for item in files.items):
        weekdays = files.calendar.weekdays(histories[0].periods)
        is_closed = np.concatenate([np.isin(weekdays, item.deliveries.closed) for item in files.items])
        frame = frame[~is_closed].reset_index(drop=True)
    if texts := dict.fromkeys([*files.warnings, *(text for item in files.items for text in item.warnings)]):
        warnings.warn("\n".join(texts), stacklevel=2)
    return frame


def long_frame(keys: Sequence[Key], calendar: Calendar, periods: range, figures: dict[str, Any]) -> pd.DataFrame:
    """Each of the `figures` goes by item and period."""
    items = pd.DataFrame(keys).fillna("")
    frame = items[[NAME, *items.columns.drop(NAME)]].iloc[np.arange(len(items)).repeat(len(periods))]
    when: dict[str, Any]
    if calendar.is_dated:
        when = {"date": np.tile(calendar.dates(periods), len(items))}
    else:
        labels = [int(label) if label.isdecimal() else label for label in map(calendar.label, periods)]
        when = {"period": labels * len(items)}
    return frame.reset_index(drop=True).assign(**when, **{name: np.ravel(each) for name, each in figures.items()})
