"""`read_history`: a sales history as it was understood, for the user to look at."""

import warnings
from typing import Any, Unpack

import pandas as pd

from .join.planner import read_planner_files
from .options import Reading, ReadingKeywords, shows_reading_keywords


@shows_reading_keywords
def read_history(
    source: Any, *, key: Any = None, date_order: Any = None, period: Any = None, **keywords: Unpack[ReadingKeywords]
) -> pd.DataFrame:
    """Read a sales history as a long frame."""
    reading = Reading(**{"overrides": {"order_cost": 1, "owned_holding_cost": 1}} | keywords)
    files = read_planner_files(None, reading, history=source, key=key, date_order=date_order, period=period)
    frames = []
    for item in files.items:
        if item.error:
            raise item.error
        periods = item.history.periods
        when = (
            {"date": files.calendar.dates(periods)}
            if files.calendar.is_dated
            else {"period": [files.calendar.label(at) for at in periods]}
        )
        figures = item.history.figures
        frames.append(
            pd.DataFrame(
                {"name": item.name, **item.key, **when, "sales": figures["sales"], "sold_out": figures["out_of_stock"]}
            )
        )
    if files.warnings:
        warnings.warn(" ".join(files.warnings), stacklevel=2)
    return pd.concat(frames, ignore_index=True)
