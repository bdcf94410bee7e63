"""The short order sheet of a batch."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...files.frames.items.rows import Row
from ..reports.columns import MEANINGS

# The order sheet's columns, and whether each is shown even where no row has a figure in it.
_ORDER_SHEET = {
    "order_quantity": True,
    "packs": False,
    "production_time": False,
    "cycle_time": True,
    "time_unit": False,
    "reorder_point": False,
    "safety_stock": False,
    "units_written_off": False,
    "owned_stock": True,
    "rented_stock": True,
    "cost": True,
    "objective_value": False,
    "status": True,
    "message": True,
}


def order_sheet(frame: pd.DataFrame, rows: Sequence[Row], overrides: Mapping[str, Any]) -> pd.DataFrame:
    """The short form of a result frame: the item, its own columns, how much, how often, where, the cost and a
    message."""
    own = list(frame.columns[len(MEANINGS) :])
    if "time_unit" not in frame:
        frame = frame.assign(time_unit=[row.time_unit(overrides) for row in rows])
    labels = {f"{name}_result" if f"{name}_result" in frame else name: always for name, always in _ORDER_SHEET.items()}
    shown = [name for name, always in labels.items() if name in frame and (always or _applies(name, frame))]
    return frame[["name", *(name for name in own if name not in shown), *shown]]


def _applies(name: str, frame: pd.DataFrame) -> bool:
    column = frame[name].dropna()
    if name == "objective_value":  # a profit
        return not np.allclose(column, frame["cost"][column.index])
    if name == "reorder_point":  # Without a lead time or a safety stock, it only repeats the backlog.
        return not np.allclose(column, -frame["peak_backlog"][column.index])
    return bool(column.astype(bool).any())
