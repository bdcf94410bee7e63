"""Items by supplier, or by any other column, and each group's minimum order value."""

from collections.abc import Sequence
from typing import Protocol

from ...errors import InputError
from ...instance import suggestion
from ..cells import as_label, as_word
from ..frames.items.rows import Row
from ..options import listing

_MOST_ERRORS = 20


class Listed(Protocol):
    row: Row
    name: str
    error: InputError | None
    min_order_value: float | None


def groups_of(items: Sequence[Listed], by: str | None, *, all_need_one: bool) -> tuple[list[str], dict[str, float]]:
    """Each item's group, and each group's minimum order value. Without `by`, all items are one group."""
    stated = [item.min_order_value for item in items]
    groups = [""] * len(items)
    if by is not None and (all_need_one or any(stated)):
        groups = _groups(items, by, [all_need_one or bool(value) for value in stated])
    return groups, _minimums(items, groups, stated, by)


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
    items: Sequence[Listed], groups: Sequence[str], stated: Sequence[float | None], by: str | None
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
            whose = "the items" if by is None else f"the items of {group}"
            remedy = "name the supplier's column with --by" if by is None else "give them the same, or state it once"
            faults.append(f"min_order_value differs among {whose}: it is {listing(values)}. To settle it, {remedy}.")
    if faults:
        raise InputError(faults[:_MOST_ERRORS])
    return {group: next(iter(rows), 0.0) for group, rows in first_rows.items()}


def _columns(item: Listed) -> dict[str, int]:
    return item.row.header.carried | item.row.header.parameters
