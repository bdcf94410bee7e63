"""Tables with a row for each lot on hand or for each purchase order, and the item that each row is about."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label
from ..formats.coded import Coded, labels_in
from ..formats.opening import expand, read_json_file
from ..frames.items.header import meanings
from ..frames.records import DATES, Record, records_in
from ..join.listed_items import ListedItem, nearest
from ..keys import NAME, ItemColumns, Key, Matching, shown, varies_within
from ..labels.keys import kind_of_key
from ..labels.parameters import words_of
from ..labels.records import ORDER_WORDS, STOCK_WORDS, Words, role_in
from ..layout.by_column import ColumnTable, tables_in_file, tables_in_frame
from ..layout.totals import is_called_total, speaks_of_total
from ..layout.vocabulary import Cells, Vocabulary
from ..options import listing


class RecordVocabulary(Vocabulary):
    """`aliases` are the parameters under which the user may also name a role's column."""

    words: Words
    aliases: Mapping[str, str]

    def claim(self, label: str) -> tuple[int, str] | None:
        """A label's rank and role. Of several columns for one role, that with the lowest rank is read."""
        if self.reading.ignores(label):
            return None
        for name in self.reading.named_by_user(label):
            if (role := self.aliases.get(name, name)) in (NAME, *dict(self.words)):
                return -1, role
        if claim := role_in(self.words, label):
            return claim
        return next(((meant.rank, NAME) for meant in meanings(label, self.reading) if meant.name == NAME), None)

    def roles(self, label: str) -> set[str]:
        return {claim[1]} if (claim := self.claim(label)) else set()

    def numeric(self, labels: Cells) -> list[int]:
        return [at for at, label in enumerate(labels) if self.roles(as_label(label)) & {"quantity", "ordered"}]

    def is_enough(self, labels: Cells) -> bool:
        return bool(self.numeric(labels)) and NAME in self.named(labels)


class StockVocabulary(RecordVocabulary):
    what = "table of stock"
    layouts = "Give the columns name and quantity, and for goods that perish also expiry or age."
    titles = ("stock", "lot", "batch", "inventory")
    words = STOCK_WORDS
    aliases = {"opening_stock": "quantity", "opening_age": "age"}  # noqa: RUF012


class OrderVocabulary(RecordVocabulary):
    what = "table of orders"
    layouts = "Give the columns name, date (of arrival) and quantity."
    titles = ("order", "purchase", "po")
    words = ORDER_WORDS
    aliases = {"arrivals": "quantity", "period": "date"}  # noqa: RUF012


def records_by_item(
    source: Any, vocabulary: RecordVocabulary, items: Sequence[ListedItem], warnings: list[str]
) -> list[list[Record]]:
    """Each item's rows of a file, a frame, a list of mappings, or a list of files or frames."""
    rows = [item.row for item in items]
    columns = ItemColumns(rows, vocabulary.reading, (label for item in items for label in item.places))
    keys: list[Key] = []
    by_key: list[list[Record]] = []
    for table in _tables(source, vocabulary):
        for key, records in _keyed_records(table, vocabulary, columns, warnings):
            if NAME not in key and len({row.name for row in rows}) > 1:
                text = (
                    f"The {vocabulary.what} names no item, and there are {len(items):,}: "
                    "give it a name column, or pick one with --column name=LABEL."
                )
                raise InputError(text, table.grid.source)
            keys.append(key)
            by_key.append(records)
    matching = Matching(keys, rows)
    groups: list[list[Record]] = [[] for _ in matching.keys]
    for group, records in zip(matching.group_of, by_key, strict=True):
        groups[group] += records
    is_nameless = not any(NAME in key for key in keys)
    owners: dict[int, list[ListedItem]] = {}
    found = []
    for item in items:
        name = "" if is_nameless else None if item.row.name else item.name or _sole(matching.names)
        own = matching.groups_of(item.row, name)
        found.append([record for group in own for record in groups[group]])
        for group in own:
            owners.setdefault(group, []).append(item)
    for sharing in (sharing for sharing in owners.values() if len(sharing) > 1):
        for item in sharing:
            which = listing(label for label in item.places if label not in matching.columns) or "item of this name"
            item.warnings.append(f"The {vocabulary.what} does not say which {which} it is for, so each got all of it.")
    strays = [shown(key) for at, key in enumerate(matching.keys) if at not in owners and not _is_total(key)]
    if strays:
        hint = nearest(strays[0], [shown(item.key) for item, own in zip(items, found, strict=True) if not own])
        warnings.append(f"The {vocabulary.what} has names that match no item: {listing(map(repr, strays), 10)}.{hint}")
    return found


def _sole(names: Sequence[str]) -> str | None:
    return names[0] if len(names) == 1 else None


def _is_total(key: Key) -> bool:
    return any(is_called_total(value) for value in key.values())


def _tables(source: Any, vocabulary: RecordVocabulary) -> list[ColumnTable]:
    place = f"the {vocabulary.what}"
    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() != ".json":
            return [table for path in expand([source]) for table in tables_in_file(path, vocabulary)]
        place, source = str(source), read_json_file(Path(source), vocabulary.reading)
    elif isinstance(source, list | tuple) and all(
        isinstance(each, str | os.PathLike | pd.DataFrame) for each in source
    ):
        return [table for each in source for table in _tables(each, vocabulary)]
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise InputError(f"Expected a file, a frame or a list of rows. {vocabulary.layouts}", place) from None
    return tables_in_frame(frame, place, vocabulary) if frame.shape != (0, 0) else []


def _keyed_records(
    table: ColumnTable, vocabulary: RecordVocabulary, items: ItemColumns, warnings: list[str]
) -> Iterator[tuple[Key, list[Record]]]:
    reading, source = vocabulary.reading, table.grid.source
    labels = {at: label for at, cell in enumerate(table.labels) if (label := as_label(cell))}
    reading.meet(labels.values())
    claims = sorted((*claim, at) for at, label in labels.items() if (claim := vocabulary.claim(label)))
    roles: dict[str, int] = {}
    for _, role, at in claims:
        roles.setdefault(role, at)
    if roles.keys().isdisjoint(("quantity", "ordered")):
        seen = f"The columns seen are: {listing(labels.values())}."
        raise InputError(f"No column holds the quantity: label one so, or give --column quantity=LABEL. {seen}", source)
    names = [at for _, role, at in claims if role == NAME]
    roles.pop(NAME, None)
    free = [at for at in labels if at not in (*names, *roles.values()) and not reading.ignores(labels[at])]
    names = names or [at for at in free if items.are_named_in(labels_in(table.body[at]))]
    free = [at for at in free if at not in names]
    table = _without_totals(table, names, [*free, *(roles[role] for role in ("lot", *DATES) if role in roles)])
    within = next((roles[role] for role in ("lot", *DATES) if role in roles), None)
    runs = Coded.constant("", len(table.body)) if within is None else Coded.of(table.body[within])
    keyed = items.keyed(table, names, free, runs, is_series=False)

    read = {at: labels[at] for at in roles.values()}
    warnings += table.grid.hidden_warning(read)
    if renamed := [f"{labels[at]} as {role}" for role, at in roles.items() if words_of(labels[at]) != role]:
        reading.remarks.append(f"{source}: read {listing(renamed)}.")
    unused = [at for at in free if at not in keyed.positions.values()]
    if unused:
        reading.notes.append(f"{source}: these columns were not used: {listing(labels[at] for at in unused)}.")
    for at in unused:
        if kind_of_key(labels[at]) in ("store", "warehouse") and varies_within(keyed.keys, labels_in(table.body[at])):
            warnings.append(
                f"{source}: the rows of each {labels[at]} were added up, as the items are not told apart so."
            )

    by_key: list[list[Record]] = [[] for _ in keyed.keys.cells]
    for code, record in zip(keyed.keys.codes.tolist(), records_in(table, roles, reading, {}), strict=True):
        if record.faults or not record.values.keys().isdisjoint(("quantity", "ordered")):
            by_key[code].append(record)
        elif not record.values.keys().isdisjoint(DATES):
            by_key[code].append(record._replace(warnings=["The row has no quantity, and was left out."]))
    return ((key, records) for key, records in zip(keyed.distinct(), by_key, strict=True) if records)


def _without_totals(table: ColumnTable, names: Sequence[int], texts: Sequence[int]) -> ColumnTable:
    """Those that have no name. One that has is left out when it matches no item."""
    body = table.body
    is_total = np.zeros(len(body), bool)
    for at in texts:
        is_total |= labels_in(body[at]).where(speaks_of_total)
    if names:
        is_total &= ~labels_in(body[names[0]]).where(lambda name: name and not is_called_total(name))
    return table._replace(body=body[~is_total])
