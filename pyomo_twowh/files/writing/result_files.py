"""Result tables as CSV, TSV, xlsx, Parquet, JSON Lines or LaTeX."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from math import isinf
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..cells import FORMULA_STARTS
from .latex import write_latex
from .outputs import replacing
from .splitting import MAIN_SHEET, within_limits

_SLAB = 10_000  # rows formatted at a time


def write_table(frame: pd.DataFrame, path: Path, more_sheets: Mapping[str, pd.DataFrame] | None = None) -> None:
    """Write a frame in the format that its suffix names.

    Only a workbook has room for `more_sheets`, which follow the frame's own.
    """
    with replacing(path) as file:
        if more_sheets and is_workbook(path):
            _write_workbook(frame, file, more_sheets)
        else:
            _WRITERS[path.suffix.lower()](frame, file)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def write_csv(frame: pd.DataFrame, file: IO[bytes], delimiter: str = ",") -> None:
    """Arrow formats the numbers, ten times as fast as pandas does."""
    special = re.compile(f'[{delimiter}"\r\n]')

    def field(cell: Any, is_name: bool = False) -> str:
        text = "" if _is_missing(cell) else _text(cell)
        if text.startswith(FORMULA_STARTS) and (is_name or not re.fullmatch(r"[-+][\d.,]+(e[-+]?\d+)?%?", text)):
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if special.search(text) else text

    def texts(column: pd.Series) -> pa.Array:
        is_name = column.name == "name"
        if column.dtype.kind in "fi":
            return pa.array(column, from_pandas=True).cast(pa.string()).fill_null("")
        if isinstance(column.dtype, pd.BooleanDtype):
            return pc.if_else(pa.array(column), "True", "False").fill_null("")
        if isinstance(column.dtype, pd.StringDtype):
            plain_text = pa.array(column).cast(pa.string()).fill_null("")
            if not pc.any(pc.match_substring_regex(plain_text, f"^[-=+@\t]|{special.pattern}")).as_py():
                return plain_text
        return pa.array([field(cell, is_name) for cell in column.tolist()], pa.string())

    file.write(delimiter.join(map(field, frame.columns)).encode() + b"\n")
    with ThreadPoolExecutor(pa.cpu_count()) as threads:
        for start in range(0, len(frame), _SLAB):
            columns = threads.map(texts, [column for _, column in frame.iloc[start : start + _SLAB].items()])
            lines = pc.binary_join_element_wise(*columns, delimiter).to_pylist()
            file.write("\n".join(lines).encode() + b"\n")


def _is_missing(cell: Any) -> bool:
    return cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and cell != cell)


def _text(cell: Any) -> str:
    """A workbook holds a date as its midnight."""
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)


def plain(cell: Any) -> Any:
    """A cell as JSON can hold it."""
    if _is_missing(cell):
        return None
    if isinstance(cell, float) and isinf(cell):
        return str(cell)
    return cell if isinstance(cell, str | int | float) else float(cell) if isinstance(cell, Decimal) else _text(cell)


def _rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    for start in range(0, len(frame), _SLAB):
        yield from frame.iloc[start : start + _SLAB].astype(object).to_numpy().tolist()


def _write_json_lines(frame: pd.DataFrame, file: IO[bytes]) -> None:
    for row in _rows(frame):
        record = dict(zip(frame.columns, map(plain, row), strict=True))
        file.write(json.dumps(record, ensure_ascii=False).encode() + b"\n")


def _write_latex(frame: pd.DataFrame, file: IO[bytes]) -> None:
    are_numbers = [dtype.kind in "fi" for dtype in frame.dtypes]
    write_latex(file, list(frame.columns), are_numbers, ([*map(plain, row)] for row in _rows(frame)))


def _write_parquet(frame: pd.DataFrame, file: IO[bytes]) -> None:
    mixed = [name for name, column in frame.items() if column.dtype == object and not _has_one_type(column)]
    as_text = {name: frame[name].map(lambda cell: None if _is_missing(cell) else _text(cell)) for name in mixed}
    frame.assign(**as_text).to_parquet(file, index=False)


def _has_one_type(column: pd.Series) -> bool:
    try:
        return not pa.types.is_nested(pa.array(column, from_pandas=True).type)
    except (pa.ArrowException, OverflowError):
        return False


def _write_workbook(
    frame: pd.DataFrame, file: IO[bytes], more_sheets: Mapping[str, pd.DataFrame] | None = None
) -> None:
    from .workbook import write_sheets  # Its library is slow to load.

    def kept(cell: Any) -> Any:
        is_time = isinstance(cell, date | time | timedelta) and not (_is_missing(cell) or getattr(cell, "tzinfo", None))
        return cell if is_time else plain(cell)

    sheets = within_limits({MAIN_SHEET: frame, **(more_sheets or {})})
    write_sheets(file, sheets, lambda table: ([*map(kept, row)] for row in _rows(table)))


_WRITERS: dict[str, Callable[[pd.DataFrame, IO[bytes]], None]] = {
    ".csv": write_csv,
    ".tsv": lambda frame, file: write_csv(frame, file, "\t"),
    ".xlsx": _write_workbook,
    ".parquet": _write_parquet,
    ".jsonl": _write_json_lines,
    ".tex": _write_latex,
}
TABLE_SUFFIXES = tuple(_WRITERS)
