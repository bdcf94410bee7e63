"""The input's own columns beside the results."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..cells import as_label
from ..frames.items.rows import Row

# Marks a frame whose carried text may have points between its thousands.
HAS_DECIMAL_COMMA = "has_decimal_comma"
SOURCE = "source_file"
# Item files have columns of these names too. There the input keeps its label, and the result gives way.
_ALSO_IN_ITEM_FILES: tuple[str, ...] = (
    "packs",
    "units_written_off",
    "safety_stock",
    "reorder_point",
    "production_time",
)
_ALSO_IN_ITEM_FILES += ("owned_held", "rented_held", "credit_phase")


def with_carried(frame: pd.DataFrame, rows: Sequence[Row]) -> pd.DataFrame:
    """The frame with the input's other columns. One whose name is taken gets the prefix `input_`.

    Rows from several files or sheets also say which is theirs.
    """
    carried: dict[str, Any] = {}
    for label, cells in carried_columns(rows).items():
        if label in _ALSO_IN_ITEM_FILES and label in frame:
            if (merged := _merged(frame[label], cells)) is not None:
                frame = frame.assign(**{label: merged})
                continue
            frame = frame.rename(columns={label: f"{label}_result"})
        carried[free_label(label, {*frame, *carried})] = _as_column(cells)
    if len(set(sources := [row.header.source for row in rows])) > 1:
        carried[SOURCE + "_result" * (SOURCE in carried)] = sources
    return _beside(frame, pd.DataFrame(carried), rows)


def with_own_columns(
    frames: Sequence[pd.DataFrame], rows: Sequence[Row], positions: Sequence[pd.Series]
) -> list[pd.DataFrame]:
    """Frames that have any number of lines for each of the `rows`, such as orders, with the input's other columns.

    Each frame's `positions` say to which row each line belongs. A column has the same label in all the frames, and
    gets the prefix `input_` if its name is taken in any.
    """
    results = {label for frame in frames for label in frame}
    carried: dict[str, Any] = {}
    for label, cells in carried_columns(rows).items():
        carried[free_label(label, {*results, *carried})] = _as_column(cells)
    own = pd.DataFrame(carried, index=range(len(rows)))
    return [
        _beside(frame, own.iloc[at].set_axis(frame.index), rows) for frame, at in zip(frames, positions, strict=True)
    ]


def free_label(label: str, taken: set[str]) -> str:
    while label in taken:
        label = f"input_{label}"
    return label


def _as_column(cells: list[Any]) -> Any:
    """The cells as a column of a frame.

    With a gap among them, whole numbers would become floats, and a barcode 4.0e12.
    """
    has_gaps = {*map(type, cells)} == {int, type(None)} and all(abs(cell or 0) < 2**63 for cell in cells)
    return pd.array(cells, dtype="Int64") if has_gaps else cells


def _beside(frame: pd.DataFrame, carried: pd.DataFrame, rows: Sequence[Row]) -> pd.DataFrame:
    if carried.columns.empty:
        return frame
    joined = pd.concat([frame, carried], axis=1)
    if any(row.header.decimal == "," for row in rows):
        joined.attrs[HAS_DECIMAL_COMMA] = True
    return joined


def _merged(results: pd.Series, cells: list[Any]) -> pd.Series | None:
    """One column for both, if each filled cell is the result itself, as a safety stock that was given is."""
    try:
        given = pd.Series([np.nan if cell in (None, "") else float(cell) for cell in cells], results.index)
    except (TypeError, ValueError):
        return None
    found = results.astype(float)
    agree = given.isna() | found.isna() | np.isclose(given, found, rtol=1e-9, atol=0)
    return given.fillna(found) if agree.all() else None


def carried_columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """The cells of each column that goes to the output."""
    headers = dict.fromkeys(row.header for row in rows)
    labels = dict.fromkeys(label for header in headers for label in header.carried)
    columns = {label: [row.cell(row.header.carried.get(label)) for row in rows] for label in labels}
    return {
        label: [as_label(cell) if isinstance(cell, str | bytes) else cell for cell in cells]
        for label, cells in columns.items()
    }
