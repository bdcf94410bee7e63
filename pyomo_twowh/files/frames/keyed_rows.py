"""Which item each row of a table is about."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..cells import as_label
from ..formats.coded import Coded, combined, together
from ..labels.kinds import FORECAST, SERIES
from ..layout.table import Table
from ..options import listing
from ..roles.known_items import KnownItems, folded
from ..roles.roles import Roles

NAME = "name"
Key = Mapping[str, str]  # values by their column: `NAME`, or the label of the items' column, or else the table's own


class KeyedRows(NamedTuple):
    """The distinct `keys`, and each row's position among them. A row that `is_nameless` belongs to no item."""

    keys: list[Key]
    codes: np.ndarray
    is_nameless: np.ndarray


def shown(key: Key) -> str:
    """An item's key as text, such as "north/bread"."""
    return "/".join(filter(None, [*(value for column, value in key.items() if column != NAME), key.get(NAME)]))


def keyed_rows(table: Table, roles: Roles, within: Coded | None) -> KeyedRows:
    """`within` is the column that runs within an item, such as the date.

    Where that is filled, a blank in the key is the value above, if the table is laid out as a pivot table is.
    """
    positions = ({NAME: roles.columns[NAME].position} if NAME in roles.columns else {}) | roles.keys
    parts = {column: table.texts(at) for column, at in positions.items()}
    is_nameless = np.zeros(len(table), bool)
    if within and any("" in part.cells for part in parts.values()):
        filled = {column: filled_down(part, within.where(as_label)) for column, part in parts.items()}
        if (
            NAME in parts
            and roles.kind is not FORECAST
            and not _is_pivoted(table, roles, parts[NAME], [*filled.values()], within)
        ):
            filled[NAME] = parts[NAME]
            is_nameless = ~parts[NAME].where(bool) & any(parts[NAME].cells)
        parts = filled
    keys = together(list(parts.values()), len(table))
    return KeyedRows([dict(zip(parts, values, strict=True)) for values in keys.cells], keys.codes, is_nameless)


def nameless_warning(table: Table, is_nameless: np.ndarray) -> list[str]:
    rows = listing(map(str, table.body.index[is_nameless]), 5)
    return [f"{table.grid.source}: these rows name no item, and were left out: {rows}."] if rows else []


def filled_down(column: Coded, may_be_filled: np.ndarray) -> Coded:
    is_own = column.where(bool) | ~may_be_filled
    source = np.maximum.accumulate(np.where(is_own, np.arange(len(is_own)), 0))
    return Coded(column.codes[source], column.cells).only(np.ones(len(source), bool))


def _is_pivoted(table: Table, roles: Roles, names: Coded, keys: Sequence[Coded], within: Coded) -> bool:
    """There, a name stands once above its rows, and no other name stands beside the blanks below it."""
    is_blank = ~names.where(bool)
    for other in (table.texts(rival.position) for rival in roles.rivals if rival.name == NAME):
        if (is_blank & other.where(bool) & (np.diff(other.codes, prepend=other.codes[0]) != 0)).any():
            return False
    items = combined([part.codes for part in keys], len(table))
    is_stated_once = ~is_blank & (np.diff(items, prepend=-1) != 0)
    if (~is_blank).sum() <= is_blank.sum() and (is_stated_once == ~is_blank).all():
        return True
    has_no_repeats = roles.kind not in SERIES or combined([items, within.codes], len(table)).max() + 1 == len(table)
    return has_no_repeats and not (np.diff(items) < 0).any()


class DistinctKeys:
    """The keys of some tables, among which the spellings of one item are one. `keys` has the first of each."""

    def __init__(self, keys: Sequence[Key], items: KnownItems) -> None:
        self.columns = list(dict.fromkeys(column for key in keys for column in key if column != NAME))
        self._spelt_apart = items.spelt_apart({key.get(NAME, "") for key in keys})
        numbers: dict[tuple[str, ...], int] = {}
        self.keys: list[Key] = []
        self.number_of: list[int] = []  # for each of the keys that were given
        self._by_name: dict[str, dict[tuple[str, ...], int]] = {}
        for key in keys:
            name, places = self._name(key.get(NAME, "")), tuple(folded(key.get(each, "")) for each in self.columns)
            self.number_of.append(number := numbers.setdefault((name, *places), len(numbers)))
            if number == len(self.keys):
                self.keys.append(key)
                self._by_name.setdefault(name, {})[places] = number

    def _name(self, name: str) -> str:
        return name if name in self._spelt_apart else folded(name)

    def matching(self, names: Sequence[str], places: Sequence[str]) -> list[int]:
        """The keys with the first of the names that any has, which agree with the places wherever both have one."""
        own = next((self._by_name[name] for name in map(self._name, names) if name in self._by_name), {})
        wanted = tuple(map(folded, places))
        if all(wanted):
            return [own[each] for each in (wanted, ("",) * len(wanted)) if each in own][:1]
        stated = [at for at, place in enumerate(wanted) if place]
        same = [number for theirs, number in own.items() if all(theirs[at] == wanted[at] for at in stated)]
        return same or [number for theirs, number in own.items() if not any(theirs[at] for at in stated)]
