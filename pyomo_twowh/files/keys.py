"""Which item a row of another table is about: the columns that identify it, and how their values are matched."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from .cells import as_label, as_word
from .formats.coded import Coded, labels_in, together
from .frames.items.rows import Row
from .labels.keys import PLACES, VARIANTS, kind_of_key
from .layout.by_column import ColumnTable
from .options import Reading

NAME = "name"
Key = Mapping[str, str]  # values by their column: `NAME`, or the label of the items' column, or else the table's own


class Keyed(NamedTuple):
    """A table's identifying columns, as their positions, and the key of each row."""

    positions: dict[str, int]
    keys: Coded

    def distinct(self) -> list[Key]:
        return [dict(zip(self.positions, values, strict=True)) for values in self.keys.cells]


@lru_cache(maxsize=2**16)
def folded(value: str) -> str:
    """Two programs may differ in case, in spaces, in how they store an accent, and in a code's leading zeros."""
    if value.isdecimal():
        return value.lstrip("0") or "0"
    return " ".join(normalize("NFKC", value).casefold().split())


def shown(key: Key) -> str:
    """As in "north/bread"."""
    return "/".join(filter(None, [*(value for column, value in key.items() if column != NAME), key.get(NAME)]))


def value_in(row: Row, column: str) -> str:
    return row.name if column == NAME else as_label(row.cell(row.header.carried.get(column)))


class ItemColumns:
    """What the items offer to be matched on. `telling` are other columns that are known to identify them."""

    def __init__(self, rows: Sequence[Row], reading: Reading, telling: Iterable[str] = ()) -> None:
        self._rows = rows
        self._reading = reading
        self._telling = set(telling)
        self.labels = list(
            dict.fromkeys(label for header in {row.header: 0 for row in rows} for label in header.unused())
        )
        self._names = {folded(name) for row in rows for name in (row.name, *row.other_names)} - {""}

    def are_named_in(self, column: Coded) -> bool:
        return bool(self._names & _values(column))

    def has_place(self, label: str) -> bool:
        return kind_of_key(label) in PLACES and kind_of_key(label) in map(kind_of_key, self.labels)

    def tells_apart(self, label: str) -> bool:
        """Whether items of one name differ in a column."""
        pairs = {(row.name, value_in(row, label)) for row in self._rows if row.name}
        return len(pairs) > len({name for name, _ in pairs})

    def keyed(
        self, table: ColumnTable, names: Sequence[int], free: Sequence[int], within: Coded, *, is_series: bool
    ) -> Keyed:
        """`names` are the positions that may hold the name, the likeliest first, and `free` those without a role.

        Where the column that runs `within` an item is filled, such as the date, a blank in the key is the value above,
        as in a pivot table. In a table that `is_series`, a store identifies even if the items have none.
        """
        columns = {at: labels_in(table.body[at]) for at in names}
        positions = {}
        if names:
            chosen = [at for at in names if as_word(as_label(table.labels[at])) in map(as_word, self._reading.key)]
            positions[NAME] = max(chosen or names, key=lambda at: len(self._names & _values(columns[at])))
        positions |= self._others(table, free, columns.get(positions.get(NAME, -1)), is_series)
        parts = [columns.get(at) or labels_in(table.body[at]) for at in positions.values()]
        parts = [_filled_down(part, within) for part in parts]
        return Keyed(positions, together(parts, len(table.body)))

    def _others(self, table: ColumnTable, free: Sequence[int], names: Coded | None, is_series: bool) -> dict[str, int]:
        labels = {at: as_label(table.labels[at]) for at in free}
        found: dict[str, int] = {}
        if self._reading.key:
            return self._chosen(labels)
        places = {at: kind for at, label in labels.items() if (kind := kind_of_key(label)) in PLACES}
        for kind in PLACES:
            found |= self._shared_place(table, [at for at in places if places[at] == kind], kind, found)
        if is_series and places:
            surest = min(places, key=lambda at: PLACES.index(places[at]))
            if places[surest] not in map(places.get, found.values()):
                found[labels[surest]] = surest
        own = {as_word(label): label for label in self.labels}
        for at, label in labels.items():
            ours = own.get(as_word(label))
            if at in places:
                continue
            if ours and (ours in self._telling or (is_series and self.tells_apart(ours))):
                found[ours] = at
            elif is_series and kind_of_key(label) in VARIANTS and varies_within(names, labels_in(table.body[at])):
                found[ours or label] = at
        return found

    def _chosen(self, labels: Mapping[int, str]) -> dict[str, int]:
        """Those of the user's key that the table has."""
        found = {}
        for chosen in self._reading.key:
            at = _position_of(chosen, labels)
            ours = _position_of(chosen, dict(enumerate(self.labels)))
            if at is not None:
                found[labels[at] if ours is None else self.labels[ours]] = at
        return found

    def _shared_place(self, table: ColumnTable, own: list[int], kind: str, taken: Mapping[str, int]) -> dict[str, int]:
        """The pair of columns with the most values in common. A Location may be a Store, if their values show it."""
        pairs = {}
        for at in own:
            values = _values(labels_in(table.body[at]))
            for label in self.labels:
                theirs = kind_of_key(label)
                is_alike = theirs == kind
                if label not in taken and theirs in PLACES and (is_alike or "location" in (kind, theirs)):
                    ours = {folded(value_in(row, label)) for row in self._rows} - {""}
                    if ours & values or (is_alike and ours and values):
                        pairs[label, at] = len(ours & values), is_alike
        return dict([max(pairs, key=pairs.__getitem__)]) if pairs else {}


def _position_of(chosen: str, labels: Mapping[int, str]) -> int | None:
    same = (at for at, label in labels.items() if as_word(label) == as_word(chosen))
    alike = (at for at, label in labels.items() if kind_of_key(chosen) and kind_of_key(label) == kind_of_key(chosen))
    return next(same, next(alike, None))


def _values(column: Coded) -> set[str]:
    return set(map(folded, column.cells)) - {""}


def varies_within(groups: Coded | None, column: Coded) -> bool:
    if groups is None:
        return len(column.cells) > 1
    return len(together([groups, column], len(column.codes)).cells) > len(groups.cells)


def _filled_down(column: Coded, within: Coded) -> Coded:
    if "" not in column.cells:
        return column
    is_own = column.where(bool) | ~within.where(as_label)
    source = np.maximum.accumulate(np.where(is_own, np.arange(len(is_own)), 0))
    used, codes = np.unique(column.codes[source], return_inverse=True)
    return Coded(codes.astype(np.int32), [column.cells[code] for code in used])


class Matching:
    """A table's keys, grouped so that the spellings of one item are one group, and the group of each item.

    `group_of` has the group of each of the table's keys, and `keys` the first spelling of each group.
    """

    def __init__(self, keys: Sequence[Key], rows: Sequence[Row]) -> None:
        self.columns = list(dict.fromkeys(column for key in keys for column in key if column != NAME))
        self._own_names = {row.name for row in rows}
        self._distinct = _spelt_apart(self._own_names & {key.get(NAME, "") for key in keys})
        groups: dict[tuple[str, ...], int] = {}
        self.keys: list[Key] = []
        self.group_of: list[int] = []
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for key in keys:
            name = self._name(key.get(NAME, ""))
            group = groups.setdefault((name, *(folded(key.get(column, "")) for column in self.columns)), len(groups))
            if group == len(self.keys):
                self.keys.append(key)
                self._by_name[name].append(group)
            self.group_of.append(group)
        self._places = [identity[1:] for identity in groups]
        self._indexes: dict[tuple[str, tuple[int, ...]], dict[tuple[str, ...], list[int]]] = {}

    def _name(self, name: str) -> str:
        return name if name in self._distinct else folded(name)

    @property
    def names(self) -> list[str]:
        return [self.keys[groups[0]].get(NAME, "") for groups in self._by_name.values()]

    def groups_of(self, row: Row, name: str | None = None) -> list[int]:
        """Those that agree with a row in each column that both fill. `name` stands for the row's own."""
        if name is None:
            names = [row.name, *(other for other in row.other_names if other not in self._own_names)]
            name = next((each for each in names if each and self._name(each) in self._by_name), None)
        if name is None:
            return []
        values = [folded(value_in(row, column)) for column in self.columns]
        filled = tuple(at for at, value in enumerate(values) if value)
        index = self._index(self._name(name), filled)
        return index.get(tuple(values[at] for at in filled)) or index.get(("",) * len(filled), [])

    def _index(self, name: str, filled: tuple[int, ...]) -> dict[tuple[str, ...], list[int]]:
        if (name, filled) not in self._indexes:
            index = self._indexes[name, filled] = {}
            for group in self._by_name.get(name, ()):
                index.setdefault(tuple(self._places[group][at] for at in filled), []).append(group)
        return self._indexes[name, filled]


def _spelt_apart(names: Iterable[str]) -> set[str]:
    """Names such as 007 and 7 are two items if both tables have both."""
    spellings = defaultdict(list)
    for name in names:
        spellings[folded(name)].append(name)
    return {name for same in spellings.values() if len(same) > 1 for name in same}
