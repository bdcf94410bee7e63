"""pandas frames and Parquet files."""

import io
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .decoding import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, check_size
from .grids import Grid, Line


def parquet_frame(content: bytes, source: str) -> pd.DataFrame:
    from pyarrow import ArrowException, parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_size(meta.num_rows, MAX_ROWS, "rows", source)
        check_size(meta.num_columns, MAX_COLUMNS, "columns", source)
        unpacked = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        check_size(unpacked, MAX_UNPACKED_BYTES, "bytes unpacked", source)
        return file.read().to_pandas(integer_object_nulls=True)
    except (ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({error}): export it again.", source) from None


def frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    """The labels are line 0. A named index counts as columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells: list[list[Any]] = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    for index in np.flatnonzero(frame.dtypes == "object"):
        for row in cells:
            if isinstance(row[index], np.ndarray):  # a list in a Parquet file
                row[index] = _as_list(row[index])
    return Grid(source, [Line(number, row) for number, row in enumerate([list(frame.columns), *cells])])


def indexed_like(source: Any, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(source.index) if isinstance(source, pd.DataFrame) else frame


def _as_list(cell: Any) -> Any:
    return [_as_list(each) for each in cell.tolist()] if isinstance(cell, np.ndarray) else cell
