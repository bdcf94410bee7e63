"""Each item's lots and orders: from tables of their own, or from the columns of the item file."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..formats.grids import Line
from ..frames.items.header import Header
from ..frames.keyed_rows import DistinctKeys, Key, shown
from ..frames.records import Record, keyed_records, records_in
from ..labels.kinds import OF_A_LOT, Kind
from ..layout.planner_sources import tables_in
from ..layout.table import Table
from ..layout.totals import is_called_total
from ..options import Reading, listing
from ..roles.assign import assign_roles
from ..roles.roles import Column
from .listed_items import ListedItem
from .matching import known_items, matches, of_strays

_AS_ROLE = {"opening_stock": "quantity", "opening_age": "age"}


def records_by_item(
    source: Any, kind: Kind, items: Sequence[ListedItem], reading: Reading, warnings: list[str]
) -> list[list[Record]]:
    if source is None:
        return [[] for _ in items]
    rows = [item.row for item in items]
    known = known_items(rows, (label for item in items for label in item.places))
    found: list[tuple[Key, list[Record]]] = []
    for table in tables_in(source, kind, reading):
        found += keyed_records(assign_roles(table, kind, reading, known), reading, warnings)
    keys = DistinctKeys([key for key, _ in found], known)
    by_key: list[list[Record]] = [[] for _ in keys.keys]
    for number, (_, records) in zip(keys.number_of, found, strict=True):
        by_key[number] += records
    totals = {number for number, key in enumerate(keys.keys) if any(map(is_called_total, key.values()))}
    matched = matches(rows, keys, totals)
    owners: dict[int, list[ListedItem]] = defaultdict(list)
    for item, numbers in zip(items, matched, strict=True):
        if not (numbers or item.row.name):  # It has the name of its series.
            numbers += keys.matching([item.name], [item.places.get(column, "") for column in keys.columns])
        for number in numbers:
            owners[number].append(item)
    for item in (item for sharing in owners.values() if len(sharing) > 1 for item in sharing):
        which = listing(label for label in item.places if label not in keys.columns) or "item of this name"
        item.warnings.append(f"The {kind.what} does not say which {which} it is for, so each got all of it.")
    if strays := [shown(key) for number, key in enumerate(keys.keys) if number not in owners and number not in totals]:
        lacking = [shown(item.key) for item, numbers in zip(items, matched, strict=True) if not numbers]
        warnings.append(of_strays(kind.what, strays, lacking))
    return [[record for number in numbers for record in by_key[number]] for numbers in matched]


def records_among_items(items: Sequence[ListedItem], reading: Reading) -> tuple[list[list[Record]], list[list[Record]]]:
    """Each item's lots and orders, where the item file has more of them than one figure for the stock."""
    members: dict[Header, list[tuple[int, Line]]] = defaultdict(list)
    for number, item in enumerate(items):
        for row in item.rows[:1] if item.row.header.takes_rows else item.rows:  # Only the first period has the stock.
            if not row.faults:
                members[row.header].append((number, Line(row.number, row.cells)))
    lots: list[list[Record]] = [[] for _ in items]
    orders: list[list[Record]] = [[] for _ in items]
    for header, own in members.items():
        of_lots = {role: header.claimed[role] for role in (*OF_A_LOT, "committed") if role in header.claimed}
        if of_lots or any(len(items[number].rows) > 1 and not header.takes_rows for number, _ in own):
            of_lots |= {_AS_ROLE[each.name]: each for each in header.columns if each.name in _AS_ROLE}
            if "quantity" in of_lots and (at := of_lots["quantity"].unit_position) is not None:
                of_lots["uom"] = Column("uom", at, "")
        of_orders = (
            {"quantity": header.claimed["arrivals"], "date": header.claimed["date"]}
            if "arrivals" in header.claimed
            else {}
        )
        for columns, found in ((of_lots, lots), (of_orders, orders)):
            if columns:
                table = Table(header.grid, header.labels, [line for _, line in own])
                for (number, _), record in zip(own, records_in(table, columns, reading, is_lenient=True), strict=True):
                    # Such a column may be in the file for another purpose, so it never costs the item.
                    unused = [f"A cell was not used: {fault}" for fault in record.faults]
                    found[number].append(record._replace(faults=(), warnings=[*record.warnings, *unused]))
    # The rows of an item's lots may each repeat its order.
    return lots, [list({repr(record.values): record for record in own}.values()) for own in orders]
