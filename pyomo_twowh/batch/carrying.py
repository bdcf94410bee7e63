"""The input's own columns beside the results, and the short order sheet."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..files.rows import Row
from ..files.sources import carried_columns
from ..reports.columns import MEANINGS

# Item files have columns of these names too. There the input keeps its label, and the result gives way.
_ALSO_IN_ITEM_FILES = ("packs", "units_written_off", "safety_stock", "reorder_point")
# The order sheet's columns, and whether each is shown even where no row has a figure in it.
_ORDER_SHEET = {
    "order_quantity": True,
    "packs": False,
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


def with_carried(frame: pd.DataFrame, rows: Sequence[Row]) -> pd.DataFrame:
    """The frame with the input's other columns. One whose name is taken gets the prefix `input_`."""
    carried: dict[str, Any] = {}
    for label, cells in carried_columns(rows).items():
        if label in _ALSO_IN_ITEM_FILES and label in frame:
            if (merged := _merged(frame[label], cells)) is not None:
                frame = frame.assign(**{label: merged})
                continue
            frame = frame.rename(columns={label: f"{label}_result"})
        while label in frame or label in carried:
            label = f"input_{label}"
        # With a gap among them, whole numbers would become floats, and a barcode 4.0e12.
        has_gaps = {*map(type, cells)} == {int, type(None)} and all(abs(cell or 0) < 2**63 for cell in cells)
        carried[label] = pd.array(cells, dtype="Int64") if has_gaps else cells
    return pd.concat([frame, pd.DataFrame(carried)], axis=1) if carried else frame


def _merged(results: pd.Series, cells: list[Any]) -> pd.Series | None:
    """One column for both, if each filled cell is the result itself, as a safety stock that was given is."""
    try:
        given = pd.Series([np.nan if cell in (None, "") else float(cell) for cell in cells], results.index)
    except (TypeError, ValueError):
        return None
    found = results.astype(float)
    agree = given.isna() | found.isna() | np.isclose(given, found, rtol=1e-9, atol=0)
    return given.fillna(found) if agree.all() else None


def order_sheet(frame: pd.DataFrame, rows: Sequence[Row], overrides: Mapping[str, Any]) -> pd.DataFrame:
    """Of a frame from `with_carried`: the item, its own columns, how much, how often, where, the cost and a message."""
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
