"""Tables with a row for each lot on hand or for each purchase order."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label, decimal_mark, point_warning, read_stated
from ..formats.columns import Coded, labels_in, without_clock
from ..formats.opening import expand, read_json_file
from ..items.columns import meanings
from ..keys import NAME, ItemColumns, Key, Matching, shown, varies_within
from ..labels.keys import kind_of_key
from ..labels.parameters import unit_in, words_of
from ..labels.periods import Time, read_times
from ..labels.records import ORDER_WORDS, STOCK_WORDS, Words, role_in
from ..layout.by_column import ColumnTable, tables_in_file, tables_in_frame
from ..layout.totals import is_called_total, speaks_of_total
from ..layout.vocabulary import Cells, Vocabulary
from ..options import Reading, listing
from ..units import HOURS, NO_UNIT, Quantity, Unit, misfit, parse_unit
from .listed_items import ListedItem, nearest

# Each role is read as a parameter of its dimension is.
_AMOUNTS = {
    **dict.fromkeys(["quantity", "ordered", "delivered"], "opening_stock"),
    **dict.fromkeys(["age", "time_left"], "opening_age"),
}
_DATES = ("expiry", "received", "date", "order_date")
_NOTHING = {"", "-", "–", "—", "na", "n/a", "nan", "nat", "null", "none", "never", "tbc", "tbd"}


class Record(NamedTuple):
    """`values` has the filled cells by role: a `Quantity`, a `Time`, or the text of a status."""

    place: str
    values: dict[str, Any]
    faults: Sequence[str] = ()
    warnings: Sequence[str] = ()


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
                text = f"The {vocabulary.what} names no item, and there are {len(items):,}: give it a name column."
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
        raise InputError(f"No column holds the quantity: call it so, or give --column quantity=LABEL. {seen}", source)
    names = [at for _, role, at in claims if role == NAME]
    roles.pop(NAME, None)
    free = [at for at in labels if at not in (*names, *roles.values()) and not reading.ignores(labels[at])]
    names = names or [at for at in free if items.are_named_in(labels_in(table.body[at]))]
    free = [at for at in free if at not in names]
    table = _without_totals(table, names, [*free, *(roles[role] for role in ("lot", *_DATES) if role in roles)])
    within = next((roles[role] for role in ("lot", *_DATES) if role in roles), None)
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
        elif not record.values.keys().isdisjoint(_DATES):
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


def records_in(
    table: ColumnTable, roles: Mapping[str, int], reading: Reading, units: Mapping[str, Unit], *, guesses: bool = False
) -> list[Record]:
    """One for each row. `units` has those that are known already, by role.

    If it `guesses`, a date whose order is open is taken the cautious way, with a warning.
    """
    body, source = table.body, table.grid.source
    amounts = {role: Coded.of(body[at]) for role, at in roles.items() if role in _AMOUNTS}
    cells = (cell for column in amounts.values() for cell in column.cells)
    decimal = reading.decimal or ("." if table.grid.decimal == "." else decimal_mark(cells, table.grid.decimal))
    measures = labels_in(body[roles["uom"]]).tolist() if "uom" in roles else [""] * len(body)
    columns: dict[str, list[_Cell]] = {}
    for role, column in amounts.items():
        try:
            unit = units[role] if role in units else _unit_of(table, role, roles[role], reading)
        except InputError as error:
            if not guesses:
                raise
            columns[role] = [_Cell(fault=error.problems[0])] * len(body)
            continue
        pairs = list(zip(column.codes.tolist(), measures, strict=True))
        read = {pair: _amount(role, column.cells[pair[0]], pair[1], unit, decimal) for pair in set(pairs)}
        columns[role] = [read[pair] for pair in pairs]
    dated = {role: without_clock(body[at]) for role, at in roles.items() if role in _DATES}
    readings = _date_readings(
        {cell: None for column in dated.values() for cell in column.cells}, source, reading, guesses
    )
    for role, column in dated.items():
        columns[role] = Coded(column.codes, [_date(role, cell, readings) for cell in column.cells]).tolist()
    if "status" in roles:
        columns["status"] = [_Cell(text or None) for text in labels_in(body[roles["status"]]).tolist()]

    flawed = {line.number: line for line in table.flawed}
    records = []
    for number, *own in zip(body.index.tolist(), *columns.values(), strict=True):
        faults = [cell.fault for cell in own if cell.fault]
        warnings = [cell.warning for cell in own if cell.warning]
        if line := flawed.get(number):
            faults = [line.fault] if line.fault else faults
            warnings += ["The row is hidden in its sheet, and was read."] if line.is_hidden else []
        values = {role: cell.value for role, cell in zip(columns, own, strict=True) if cell.value is not None}
        records.append(Record(f"{source}, row {number}".removeprefix(", "), values, faults, warnings))
    return records


class _Cell(NamedTuple):
    value: Any = None
    fault: str = ""
    warning: str = ""


def _unit_of(table: ColumnTable, role: str, at: int, reading: Reading) -> Unit:
    label, like = as_label(table.labels[at]), _AMOUNTS[role]
    stated = [reading.unit_of("", label), parse_unit(table.units[at]) if at < len(table.units) else NO_UNIT]
    stated.append(unit_in(label, like))
    if like == "opening_age" and (period := re.match("day|week", words_of(label))):
        stated.append(Unit(HOURS[period[0]]))
    unit = NO_UNIT
    for each in stated:
        unit = unit.over(each or NO_UNIT)
    if (stated[0] is None and None in stated[1:]) or misfit(like, unit):
        text = f'The unit of {label!r} is unknown or does not fit: give plain units, or --unit "{label}=UNIT".'
        raise InputError(text, table.grid.source)
    return unit


def _amount(role: str, cell: Any, measure: str, unit: Unit, decimal: str | None) -> _Cell:
    like = _AMOUNTS[role]
    if as_label(cell).lower() in _NOTHING:
        return _Cell()
    if like == "opening_stock" and measure:
        unit = (parse_unit(measure) or Unit(measure=measure)).over(unit)
    try:
        stated = read_stated(like, cell, decimal, unit)
    except ValueError as error:
        return _Cell(fault=str(error).replace(like, role, 1))
    value, unit = stated if isinstance(stated, Quantity) else (stated, NO_UNIT)
    if isinstance(value, bool) or not (isinstance(value, Real | Decimal) and isfinite(value)):
        return _Cell(fault=f"{role} must be a number, not {cell!r:.60}.")
    return _Cell(Quantity(float(value), unit), warning=point_warning(role, cell) if decimal is None else "")


def _date_readings(cells: Mapping[Any, None], source: str, reading: Reading, guesses: bool) -> list[dict[Any, Time]]:
    """One, or with day and month in both orders."""
    try:
        return [read_times(cells, reading.day_first)]
    except InputError as error:
        if not guesses:
            raise InputError(error.problems, source) from None
    with suppress(InputError):
        return [read_times(cells, day_first) for day_first in (True, False)]
    return [{}]


def _date(role: str, cell: Any, readings: Sequence[Mapping[Any, Time]]) -> _Cell:
    if as_label(cell).lower() in _NOTHING:
        return _Cell()
    times = {reading[cell] for reading in readings if cell in reading}
    if not times or (role != "date" and not all(isinstance(time.at, pd.Timestamp) for time in times)):
        return _Cell(fault=f"{role} must be a date such as 2027-01-04, not {as_label(cell)!r:.60}.")
    if len(times) == 1:
        return _Cell(times.pop())
    time = max(times) if role == "date" else min(times)
    text = f"{cell!r} may have the day or the month first, and was taken as {time.at.date()}: give --date-order."
    return _Cell(time, warning=text)
