"""One table split into sheets: by supplier or any other column, and where a sheet is full."""

import logging
import re
from collections.abc import Iterable, Mapping

import pandas as pd

from ...errors import InputError
from ..cells import as_label, as_word
from ..labels.kinds import ALERTS_SHEET, MAIN_SHEET

_LONGEST_NAME = 31  # Excel's limit, in UTF-16 code units
_MOST_ROWS = 2**20 - 1  # below the header
_MOST_COLUMNS = 2**14
_LONGEST_TEXT = 2**15 - 1
_FORBIDDEN = re.compile(r"[\\/?*:\[\]\x00-\x1f]")
_RESERVED = (MAIN_SHEET, ALERTS_SHEET, "history")  # Excel keeps the last for itself.


def column_named(label: str, columns: Iterable[str]) -> str | None:
    """The column with a label, in any spelling. A column of the input comes before a result of the same name."""
    words = {as_word(column): column for column in columns}
    return words.get(as_word(f"input_{label}")) or words.get(as_word(label))


def sheet_for_each(frame: pd.DataFrame, *columns: str) -> dict[str, pd.DataFrame]:
    """The rows of each group, by sheet names that are allowed and distinct, in alphabetical order.

    Each keeps the order of its rows.
    """
    cells = frame[list(columns)].astype(object).map(lambda cell: "" if pd.isna(cell) else as_label(cell))
    labels = pd.Series([", ".join(filter(None, row)) for row in cells.to_numpy()], frame.index, object)
    sheets = {}
    taken = set(_RESERVED)
    for _, own in labels.groupby(labels.map(str.casefold)):
        name = _sheet_name(own.iloc[0] or f"no {columns[0]}", taken)
        taken.add(name.casefold())
        sheets[name] = frame.loc[own.index]
    return sheets


def within_limits(sheets: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A table that is too long for a sheet goes on in further ones. What else Excel would lose is refused."""
    taken = {*_RESERVED, *map(str.casefold, sheets)}
    fitting = {}
    for name, table in sheets.items():
        _require_room(table)
        fitting[name] = table.iloc[:_MOST_ROWS]
        for first in range(_MOST_ROWS, len(table), _MOST_ROWS):
            sequel = _sheet_name(name, taken)
            taken.add(sequel.casefold())
            fitting[sequel] = table.iloc[first : first + _MOST_ROWS]
            logging.getLogger(__name__).warning(f"The sheet {name!r} is full, so its rows go on in {sequel!r}.")
    return fitting


def _require_room(table: pd.DataFrame) -> None:
    remedy = "write a CSV or Parquet file instead."
    if table.shape[1] > _MOST_COLUMNS:
        raise InputError(f"A sheet holds {_MOST_COLUMNS:,} columns, and the result has {table.shape[1]:,}: {remedy}")
    for name, column in table.items():
        if column.dtype.kind == "O" and any(isinstance(cell, str) and len(cell) > _LONGEST_TEXT for cell in column):
            raise InputError(f"A cell holds {_LONGEST_TEXT:,} characters, and a text in {name!r} has more: {remedy}")


def _sheet_name(label: str, taken: set[str]) -> str:
    allowed = _FORBIDDEN.sub("-", label)
    name = _shortened(allowed, _LONGEST_NAME)
    number = 1
    while name.casefold() in taken:
        number += 1
        suffix = f" ({number})"
        name = _shortened(allowed, _LONGEST_NAME - len(suffix)) + suffix
    return name


def _shortened(name: str, length: int) -> str:
    """A name may not start or end with an apostrophe."""
    cut = name.encode("utf-16-le", "replace")[: 2 * length].decode("utf-16-le", "ignore")
    return cut.strip("' ") or "-"
