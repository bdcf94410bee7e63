"""Cells by column, so that a long table costs one look at each distinct cell, and none at each row."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..cells import as_label
from ..labels.dates import CLOCK

_MINUTES = r":\d\d(?::\d\d(?:\.\d+)?)?(Z|[-+]\d\d:?\d\d)?$"
_SERIAL_CLOCK = r"^([45]\d{4})\.\d+$"  # A sheet stores the time of day as a fraction of its date's number.


class Coded(NamedTuple):
    """A column as its distinct `cells`, in the order in which they first come, and each row's position among them."""

    codes: np.ndarray
    cells: list[Any]

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        """An empty cell is `None` or an empty text."""
        if column.dtype == object:
            return cls.of_cells(column.where(column.notna(), None).tolist())
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        cells = [None if is_empty else cell for cell, is_empty in zip(distinct.tolist(), distinct.isna(), strict=True)]
        return cls(codes.astype(np.int32), cells)

    @classmethod
    def of_cells(cls, cells: Sequence[Any]) -> Self:
        keys = cells if {*map(type, cells)} <= {str, type(None)} else list(map(_identity, cells))
        distinct = dict(zip(keys, cells, strict=True))
        positions = {key: position for position, key in enumerate(distinct)}
        return cls(np.fromiter(map(positions.__getitem__, keys), np.int32, len(keys)), list(distinct.values()))

    @classmethod
    def constant(cls, cell: Any, count: int) -> Self:
        return cls(np.zeros(count, np.int32), [cell] if count else [])

    def mapped(self, function: Callable[[Any], Any]) -> "Coded":
        """Cells with the same result become one."""
        results = Coded.of_cells([function(cell) for cell in self.cells])
        return Coded(results.codes[self.codes], results.cells)

    def where(self, test: Callable[[Any], Any]) -> np.ndarray:
        """Whether each row passes."""
        return np.array([bool(test(cell)) for cell in self.cells], dtype=bool)[self.codes]

    def only(self, is_kept: np.ndarray) -> "Coded":
        """The column of some rows."""
        codes, used = pd.factorize(self.codes[is_kept])
        return Coded(codes.astype(np.int32), [self.cells[code] for code in used])

    def tolist(self) -> list[Any]:
        return [self.cells[code] for code in self.codes.tolist()]


def _identity(cell: Any) -> tuple[Any, ...]:
    """1 and True are equal, and so are 0.2 and 20%, but they are not the same cell."""
    return type(cell), cell if isinstance(cell, Hashable) else repr(cell), getattr(cell, "stated", None)


def labels_in(column: pd.Series) -> Coded:
    return Coded.of(column).mapped(as_label)


def together(columns: Sequence[Coded], count: int) -> Coded:
    """The `count` rows of some columns as tuples."""
    joined = Coded.constant((), count)
    for column in columns:
        if len(joined.cells) == 1:
            joined = Coded(column.codes, [(*joined.cells[0], cell) for cell in column.cells])
            continue
        codes, pairs = pd.factorize(joined.codes.astype(np.int64) * len(column.cells) + column.codes)
        positions = (divmod(pair, len(column.cells)) for pair in pairs.tolist())
        joined = Coded(
            codes.astype(np.int32), [(*joined.cells[left], column.cells[right]) for left, right in positions]
        )
    return joined


def varying_share(column: np.ndarray, groups: np.ndarray) -> float:
    """The share of some groups of rows within which a column has more than one value. Both are given by their codes."""
    sizes = np.bincount(groups)
    one_value = np.zeros(len(sizes), column.dtype)
    one_value[groups] = column
    varying = np.count_nonzero(np.bincount(groups[column != one_value[groups]]))
    return float(varying / (np.count_nonzero(sizes) or 1))


def combined(columns: Sequence[np.ndarray], count: int) -> np.ndarray:
    """Codes for the combinations of some columns' codes, in so many rows."""
    codes = np.zeros(count, np.int64)
    for column in columns:
        codes = pd.factorize(codes * (int(column.max(initial=0)) + 1) + column)[0]
    return codes


def without_clock(column: pd.Series, *, keeps_hours: bool = False) -> Coded:
    """Time stamps as their days or hours. Nearly each may differ, so they are cut before they are looked at."""
    if column.dtype.kind == "M":
        return Coded.of(column.dt.tz_localize(None).dt.floor("h" if keeps_hours else "D"))
    if column.dtype == object:
        codes, cells = Coded.of(column)
        texts = pd.Series([_as_text(cell) for cell in cells], dtype="string[pyarrow]")
    else:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        texts = pd.Series(distinct).astype("string[pyarrow]")
    texts = (
        texts.str.strip().str.replace(_SERIAL_CLOCK, r"\1", regex=True).str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    )
    cut = Coded.of(texts.str.replace(*(_MINUTES, ":00") if keeps_hours else (CLOCK, ""), regex=True))
    return Coded(cut.codes[codes], cut.cells)


def _as_text(cell: Any) -> str:
    return as_label(cell.start_time if isinstance(cell, pd.Period) else cell)
