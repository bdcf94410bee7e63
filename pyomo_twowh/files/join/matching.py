"""Matching the rows of another table to the items."""

from collections.abc import Iterable, Sequence

from ...instance import suggestion
from ..cells import as_label
from ..frames.items.rows import Row
from ..frames.keyed_rows import NAME, DistinctKeys
from ..options import listing
from ..roles.known_items import KnownItems

MOST_COMPARED = 200  # names, in the search for a slip. Beyond these it would be slow, and no slip.


def value_in(row: Row, column: str) -> str:
    return row.name if column == NAME else as_label(row.cell(row.header.carried.get(column)))


def known_items(rows: Sequence[Row], identifying: Iterable[str] = ()) -> KnownItems:
    labels = dict.fromkeys(label for header in dict.fromkeys(row.header for row in rows) for label in header.unused())
    columns = {label: [value_in(row, label) for row in rows] for label in labels}
    other_names = [name for row in rows for name in row.other_names]
    return KnownItems([row.name for row in rows], other_names, columns, frozenset(identifying))


def matches(rows: Sequence[Row], keys: DistinctKeys, totals: set[int]) -> list[list[int]]:
    """The numbers of each row's keys. One side need not name the product if there is only one."""
    own_names = {row.name for row in rows}
    theirs = {key.get(NAME, "") for number, key in enumerate(keys.keys) if number not in totals}
    is_one_product = len(own_names) == 1 and (theirs == {""} or (len(theirs) == 1 and own_names == {""}))
    found = []
    for row in rows:
        names = [*filter(None, [row.name, *(name for name in row.other_names if name not in own_names)])]
        numbers = keys.matching([*theirs] if is_one_product else names, [value_in(row, each) for each in keys.columns])
        found.append([number for number in numbers if number not in totals] or numbers)
    return found


def nearest(name: str, candidates: Sequence[str]) -> str:
    return suggestion(name, candidates[:MOST_COMPARED])


def of_strays(what: str, strays: Sequence[str], lacking: Sequence[str]) -> str:
    """A sentence on a table's names that match no item. Some items are `lacking` in it."""
    hint = nearest(strays[0], lacking) if strays[0] else " Give every row a name."
    return f"The {what} has names that match no item: {listing(map(repr, strays), 10)}.{hint}"
