"""One table split into a sheet for each supplier, or for each value of any other column."""

import re
from collections.abc import Iterable

import pandas as pd

from ..cells import as_label, as_word

MAIN_SHEET = "results"
_LONGEST_NAME = 31  # Excel's limit, in UTF-16 code units
_FORBIDDEN = re.compile(r"[\\/?*:\[\]\x00-\x1f]")
_RESERVED = (MAIN_SHEET, "history")  # Excel keeps the second for itself.


def column_named(label: str, columns: Iterable[str]) -> str | None:
    """In any spelling. A column of the input comes before a result of the same name."""
    words = {as_word(column): column for column in columns}
    return words.get(as_word(f"input_{label}")) or words.get(as_word(label))


def sheet_for_each(frame: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """By sheet names that are allowed and distinct, in alphabetical order. Each keeps the order of its rows."""
    labels = frame[column].astype(object).map(lambda cell: "" if pd.isna(cell) else as_label(cell))
    sheets = {}
    taken = set(_RESERVED)
    for _, own in labels.groupby(labels.map(str.casefold)):
        name = _sheet_name(own.iloc[0] or f"no {column}", taken)
        taken.add(name.casefold())
        sheets[name] = frame.loc[own.index]
    return sheets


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
