"""Parquet files. Their encodings store a repeated value once, so the size is measured before they are read."""

import io
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from .decoding import (
    CELL_BYTES,
    MAX_COLUMNS,
    MAX_LARGE_COLUMNS,
    MAX_LARGE_ROWS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    check_size,
)


def parquet_frame(content: bytes, source: str, *, is_large: bool = False) -> pd.DataFrame:
    """A table that `is_large` will be read by columns. It has wider limits, and holds each text once."""
    try:
        file = _opened(content)
        check_size(file.metadata.num_rows, MAX_LARGE_ROWS if is_large else MAX_ROWS, "rows", source)
        check_size(file.metadata.num_columns, MAX_LARGE_COLUMNS if is_large else MAX_COLUMNS, "columns", source)
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        check_size(sum(group.total_byte_size for group in groups), MAX_UNPACKED_BYTES, "bytes unpacked", source)
        unpacked = 0
        for index, column in enumerate(file.schema):
            for size in _sizes(content, column, [group.column(index) for group in groups]):
                unpacked += size
                check_size(unpacked, MAX_UNPACKED_BYTES, "bytes unpacked", source)
        if is_large:
            texts = [column.path for column in file.schema if column.logical_type.type == "STRING"]
            file = _opened(content, read_dictionary=texts)
        return _as_frame(file.read(), is_large)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({error}): export it again.", source) from None


def _as_frame(table: pa.Table, is_large: bool) -> pd.DataFrame:
    """A value that Python cannot hold, such as a date in the year 57,000, costs only its own cell."""
    for index, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type) and not _is_valid(column):
            column = column.cast(column.type.value_type)
        if (
            pa.types.is_temporal(column.type)
            or pa.types.is_string(column.type)
            or pa.types.is_large_string(column.type)
        ):
            try:
                column.validate(full=True)
                if not pa.types.is_duration(column.type):
                    pc.min_max(column).as_py()
            except (ValueError, OverflowError):
                table = table.set_column(index, table.field(index).name, pa.array(map(_as_text, column), pa.string()))
    if not is_large:
        return table.to_pandas(integer_object_nulls=True)
    # With a gap among them, long codes would become floats and lose their last digits.
    return table.to_pandas(
        date_as_object=False, types_mapper={pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get
    )


def _is_valid(column: pa.ChunkedArray) -> bool:
    try:
        column.validate(full=True)
    except ValueError:
        return False
    return True


def _as_text(cell: pa.Scalar) -> str | None:
    try:
        return str(cell.as_py()) if cell.is_valid else None
    except (ValueError, OverflowError):
        return "#VALUE!"


def _opened(content: bytes, **options: Any) -> Any:
    from pyarrow import parquet  # It is slow to load.

    return parquet.ParquetFile(io.BytesIO(content), **options)


def _sizes(content: bytes, column: Any, chunks: list[Any]) -> Iterator[int]:
    """The bytes that a column takes once it is read, in portions that are each safe to measure."""
    yield sum(chunk.num_values for chunk in chunks) * max(column.length, CELL_BYTES)
    if column.physical_type != "BYTE_ARRAY" or not chunks:
        return
    if any(encoding.startswith("DELTA") for chunk in chunks for encoding in chunk.encodings):
        longest = max(chunk.total_uncompressed_size for chunk in chunks)  # No text is longer than its chunk.
        rows = max(MAX_UNPACKED_BYTES // 4 // longest, 1)
        batches = _opened(content).iter_batches(rows, columns=[column.path])
    else:
        file = _opened(content, read_dictionary=[column.path])
        batches = (file.read_row_group(group, columns=[column.path]) for group in range(len(chunks)))
    for batch in batches:
        yield sum(map(_text_bytes, batch.columns))


def _text_bytes(array: Any) -> int:
    if isinstance(array, pa.ChunkedArray):
        return sum(map(_text_bytes, array.chunks))
    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_text_bytes, array.flatten()))
    return _text_bytes(array.values) if pa.types.is_nested(array.type) else array.nbytes
