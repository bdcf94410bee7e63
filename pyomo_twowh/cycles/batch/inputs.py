"""Each row's parameters and its file, beside its results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...errors import InputError
from ...files.frames.items.rows import Row
from ...files.writing.carried_columns import SOURCE, free_label
from ...formulas.item import set_by_tables
from ...formulas.tables import Range
from ...instance import Instance
from ...parameters import FIELDS, TABLES
from ..reports.columns import MEANINGS
from .row_items import stated_item


def beside_inputs(frame: pd.DataFrame, rows: Sequence[Row], overrides: Mapping[str, Any]) -> pd.DataFrame:
    """A parameter that any row states has a column, in which the others show their defaults."""
    items = [_item(row, overrides) for row in rows]
    stated = {name for item in items if item for name in item.model_fields_set}
    names = [name for name in FIELDS if name in stated and name not in ("name", *TABLES)]
    inputs = pd.DataFrame([_cells(item, names) if item else {} for item in items], index=frame.index)
    decided = {name for item in items if item for name in item.decide} - MEANINGS.keys()
    added: dict[str, Any] = {}
    for name, column in inputs.items():
        if name in decided and name in frame:
            frame = frame.assign(**{str(name): frame[name].fillna(column)})
        elif name in frame and name not in MEANINGS and _agree(frame[name], column):  # The input's own column.
            frame = frame.assign(**{str(name): column})
        else:
            added[free_label(str(name), {*frame, *added})] = column
    if len({row.header.source for row in rows}) == 1:
        added[SOURCE + "_result" * (SOURCE in frame)] = rows[0].header.source
    joined = pd.concat([frame, pd.DataFrame(added, index=frame.index)], axis=1)
    joined.attrs = frame.attrs
    return joined


def _item(row: Row, overrides: Mapping[str, Any]) -> Instance | None:
    try:
        return stated_item(row, overrides, [])
    except InputError:
        return None


def _cells(item: Instance, names: Sequence[str]) -> dict[str, Any]:
    moving = set_by_tables(vars(item)) if item.decide else ()
    cells = {name: None if name in moving else getattr(item, name) for name in names}
    cells |= {name: getattr(value, "__name__", "function") for name, value in cells.items() if callable(value)}
    if "unit_cost_breaks" in cells:
        cells["unit_cost_breaks"] = " ".join(f"{least:.15g}={cost:.15g}" for least, cost in item.unit_cost_breaks)
    cells |= {f"{table}.{name}": entry for table in TABLES for name, entry in getattr(item, table).items()}
    for name, entry in item.decide.items():
        least, most, is_whole = Range.of(entry)
        cells[f"decide.{name}"] = "whole " * is_whole + f"{least:.15g} to {most:.15g}"
    return cells


def _agree(cells: pd.Series, values: pd.Series) -> bool:
    """Whether nothing is lost if the values replace the cells."""
    is_empty = cells.isna() | (cells.astype(str) == "")
    return bool(
        (
            is_empty
            | (cells.astype(str) == values.astype(str))
            | (pd.to_numeric(cells, errors="coerce") == values).fillna(False)
        ).all()
    )
