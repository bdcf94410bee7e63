"""Columns of cells as arrays of numbers."""

import re
from contextlib import suppress
from decimal import Decimal
from math import isnan, nan
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..cells import DASHES, UNKNOWN, as_label, is_blank, point_warning, read_stated
from ..formats.coded import Coded
from ..labels.kinds import FIGURES
from ..units import NO_UNIT, Quantity, Unit, without_unit

_SWITCHES = ("can_deliver", "out_of_stock", "in_stock")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]*\d)-")  # as accountants and some stock systems write a return
_NOTHING = {"cancelled", "canceled", "off", "no promo", "no promotion", "regular"}  # among campaigns


class Tag(NamedTuple):
    """What a cell has beyond its number."""

    unit: Unit = NO_UNIT
    fault: str = ""
    warning: str = ""


class FigureReader:
    """A reader of a table's figures. It reads each distinct cell once. The plain tag has the position 0."""

    def __init__(self) -> None:
        self._positions = {Tag(): 0}
        self._known: dict[tuple[str, Unit, str | None], dict[str, tuple[float, int]]] = {}

    @property
    def tags(self) -> list[Tag]:
        return list(self._positions)

    def position(self, tag: Tag) -> int:
        return self._positions.setdefault(tag, len(self._positions))

    def read(self, name: str, column: pd.Series, unit: Unit, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The values, with NaN for a blank or faulty cell, and the position of each cell's tag."""
        if column.dtype.kind in "iuf":
            values = column.to_numpy(float, na_value=nan)
            return values, np.full(len(values), self.position(Tag(unit)), np.int32)
        codes, cells = Coded.of(column)
        known = self._known.setdefault((name, unit, decimal), {})
        results = []
        for cell in cells:
            if type(cell) is not str:
                results.append(self._read(name, cell, unit, decimal))
                continue
            if cell not in known:
                known[cell] = self._read(name, cell, unit, decimal)
            results.append(known[cell])
        table = np.array(results, dtype=float).reshape(-1, 2)
        return table[:, 0][codes], table[:, 1].astype(np.int32)[codes]

    def read_driver(self, name: str, column: pd.Series, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Read a driver's column as `read` does.

        In a column of words, such as the names of campaigns, a word is 1 and a blank is 0.
        """
        if column.dtype.kind in "iufb":
            values = column.to_numpy(float, na_value=nan)
        else:
            codes, cells = Coded.of(column)
            values = np.array([_driver(cell, decimal) for cell in cells])
            is_filled = np.array([not is_blank(cell) and as_label(cell).lower() not in _NOTHING for cell in cells])
            are_words = 2 * np.isnan(values[is_filled]).sum() >= is_filled.sum() or {*values[is_filled]} <= {0, 1}
            if are_words and name != "price":
                values = np.where(np.isnan(values), is_filled, values)
            values = values[codes]
        return np.nan_to_num(values) if name == "promotion" else values, np.zeros(len(column), np.int32)

    def _read(self, name: str, cell: Any, unit: Unit, decimal: str | None) -> tuple[float, int]:
        try:
            figure = _figure(name, cell, unit, decimal)
        except (ValueError, OverflowError) as error:
            return nan, self.position(Tag(fault=f"In {{when}}, {error}"))
        warning = point_warning(name, cell) if decimal is None and not isnan(figure.value) else ""
        return figure.value, self.position(Tag(figure.unit, warning=warning))


def _figure(name: str, cell: Any, unit: Unit, decimal: str | None) -> Quantity:
    if isinstance(cell, np.generic):
        cell = cell.item()
    if type(cell) is float:
        return Quantity(cell, unit)
    text = as_label(cell).lower()
    if text in UNKNOWN:
        return Quantity(nan, NO_UNIT)
    if name == "demand" and text in DASHES:
        return Quantity(0.0, NO_UNIT)  # The accounting format shows 0 so.
    if name == "demand" and (negative := _NEGATIVE.fullmatch(text)):
        cell = f"-{negative[1] or negative[2]}"
    if name in _SWITCHES:
        return Quantity(_switch(name, cell, decimal), NO_UNIT)
    if name == "hours_out_of_stock":
        return Quantity(_figure("lead_time", cell, NO_UNIT, decimal).value, NO_UNIT)
    value = read_stated(name if name in (*FIGURES, "lead_time") else "demand", cell, decimal, unit)
    if value is None or isinstance(value, Quantity):
        return value or Quantity(nan, NO_UNIT)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError(f"{name} must be a number, not {value!r:.60}.")
    return Quantity(float(value), NO_UNIT)


def _driver(cell: Any, decimal: str | None) -> float:
    """Yes and no count as 1 and 0."""
    for like in ("can_deliver", "unit_cost", "holding_rate"):
        with suppress(ValueError, TypeError):
            value = read_stated(like, cell, decimal)
            if like != "can_deliver" or isinstance(value, bool):
                return float(without_unit(value))
    return nan


def _switch(name: str, cell: Any, decimal: str | None) -> float:
    value = read_stated("can_deliver", cell, decimal)
    if value is None or isinstance(value, Real):
        return nan if value is None else float(value)
    if name == "can_deliver":
        raise ValueError(f"can_deliver must be true or false, not {value!r:.60}.")
    return 1.0 if as_label(value).lower() in ("x", "oos") else _figure("demand", cell, NO_UNIT, decimal).value
