"""pandas frames."""

from typing import Any

import numpy as np
import pandas as pd

from .grids import Grid, Line


def frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    """The labels are line 0. A named index counts as columns."""
    frame = with_index_as_columns(frame)
    cells: list[list[Any]] = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    for index in np.flatnonzero(frame.dtypes == "object"):
        for row in cells:
            if isinstance(row[index], np.ndarray):  # a list in a Parquet file
                row[index] = _as_list(row[index])
    return Grid(source, [Line(number, row) for number, row in enumerate([list(frame.columns), *cells])])


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    is_named = any(name is not None and name not in frame.columns for name in frame.index.names)
    return frame.reset_index(allow_duplicates=True) if is_named else frame


def indexed_like(source: Any, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(source.index) if isinstance(source, pd.DataFrame) else frame


def _as_list(cell: Any) -> Any:
    return [_as_list(each) for each in cell.tolist()] if isinstance(cell, np.ndarray) else cell
