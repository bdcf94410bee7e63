"""The instance that a row states, as the cycle model can take it."""

from collections.abc import Mapping
from typing import Any

from ...files.frames.items.rows import Row
from ...instance import Instance
from ..model.scope import faults_of, require_in_scope


def item_of(row: Row, overrides: Mapping[str, Any], warnings: list[str]) -> Instance:
    return require_in_scope(stated_item(row, overrides, warnings), row.place)


def stated_item(row: Row, overrides: Mapping[str, Any], warnings: list[str]) -> Instance:
    """A file may hold production rates for its own ends, so one that cannot be used costs a warning and not the row."""
    item = row.instance(overrides, warnings)
    if not (faults := faults_of(item)):
        return item
    columns = (*row.header.columns, *(column for column, _ in row.header.settings))
    rates = [column for column in columns if column.name == "production_rate" and column.is_extra]
    if not rates or "production_rate" in overrides or faults_of(item.replace(production_rate=None)):
        return item
    warnings.append(f"{rates[0].label!r} was not used, so each order arrives at once: {' '.join(faults)}")
    return item.replace(production_rate=None)
