"""Items by supplier, or by any other column, and each group's minimum order value."""

import logging
import re
from collections.abc import Sequence
from typing import Protocol

from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label, as_word
from ..frames.items.rows import Row
from ..options import listed, listing

_log = logging.getLogger(__name__)

_MOST_ERRORS = 20
_SUPPLIER = "((main|primary|preferred)_)?(supplier|vendor|lieferant|fournisseur|proveedor)_?(name|code|id|no|number)?"


class Listed(Protocol):
    row: Row
    name: str
    error: InputError | None
    min_order_value: float | None


def groups_of(
    items: Sequence[Listed], by: str | Sequence[str] | None, *, all_need_one: bool, finds_suppliers: bool = False
) -> tuple[list[str], dict[str, float]]:
    """Each item's group, and each group's minimum order value. Without `by`, all items are one group.

    A minimum is a supplier's own. If it `finds_suppliers`, their column divides the items too, or else it warns.
    """
    stated = [item.min_order_value for item in items]
    is_needed = [all_need_one or bool(value) for value in stated]
    columns = {label: _groups(items, label, is_needed) for label in listed(by) if any(is_needed)}
    if any(stated) and not any(map(_is_of_suppliers, columns)):
        suppliers = [label for item in items for label in _columns(item) if _is_of_suppliers(label)]
        if suppliers and len(set(own := _groups(items, suppliers[0], [False] * len(items)))) > 1:
            if finds_suppliers:
                _log.warning("A minimum order value holds for each %s on its own.", suppliers[0])
                columns[suppliers[0]] = own
            else:
                _log.warning(
                    'Several suppliers share a minimum order value. If each has its own, add --by "%s".', suppliers[0]
                )
    groups = [", ".join(own[at] for own in columns.values()) for at in range(len(items))]
    return groups, _minimums(items, groups, stated, is_grouped=bool(columns))


def _is_of_suppliers(label: str) -> bool:
    return bool(re.fullmatch(_SUPPLIER, as_word(label)))


def _groups(items: Sequence[Listed], by: str, is_needed: Sequence[bool]) -> list[str]:
    """Each item's group, spelt as on the first row that has it."""
    labels = {label for item in items for label in _columns(item)}
    if as_word(by) not in map(as_word, labels):
        if unreadable := next((item.error for item in items if item.row.faults), None):
            raise unreadable
        raise InputError(
            f"There is no column {by!r} to group by.{suggestion(by, labels)} There are: {listing(sorted(labels))}."
        )
    groups = []
    spellings: dict[str, str] = {}
    for item, needs_group in zip(items, is_needed, strict=True):
        cells = [item.row.cell(at) for label, at in _columns(item).items() if as_word(label) == as_word(by)]
        group = as_label(cells[0]) if cells else ""
        if needs_group and not (group or item.error):
            raise InputError(f"{by} is empty, and the items are grouped by it: fill it in.", item.row.place)
        groups.append(spellings.setdefault(group.casefold(), group))
    return groups


def _minimums(
    items: Sequence[Listed], groups: Sequence[str], stated: Sequence[float | None], *, is_grouped: bool
) -> dict[str, float]:
    """Each group's minimum order value. One row may state it for all."""
    first_rows: dict[str, dict[float, Listed]] = {group: {} for group in groups}
    for item, group, value in zip(items, groups, stated, strict=True):
        if value is not None:
            first_rows[group].setdefault(value, item)
    faults = []
    for group, rows in first_rows.items():
        if len(rows) > 1:
            values = [f"{value:g} for {item.name} ({item.row.place})" for value, item in rows.items()]
            whose = f"the items of {group}" if is_grouped else "the items"
            remedy = "give them the same, or state it once" if is_grouped else "name the supplier's column with --by"
            faults.append(f"min_order_value differs among {whose}: it is {listing(values)}. To settle it, {remedy}.")
    if faults:
        raise InputError(faults[:_MOST_ERRORS])
    return {group: next(iter(rows), 0.0) for group, rows in first_rows.items()}


def _columns(item: Listed) -> dict[str, int]:
    return item.row.header.carried | item.row.header.parameters
