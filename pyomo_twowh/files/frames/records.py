"""The row of a lot on hand or of a purchase order, as its quantities and dates."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label, decimal_mark, is_blank, point_warning, read_stated
from ..formats.coded import Coded
from ..labels.dates import Time, read_times
from ..labels.kinds import READ_LIKE, is_own_order_sheet
from ..layout.table import Table
from ..layout.totals import is_called_total, speaks_of_total
from ..options import Reading
from ..roles.roles import Column, Roles
from ..units import NO_UNIT, Quantity, Unit, parse_unit
from .keyed_rows import Key, keyed_rows, nameless_warning

DATES = ("expiry", "received", "date", "order_date")
_NET = "avail|free"  # in the label of a stock that leaves out what is committed
_NO_DATE = ("never", "tbc", "tbd")


class Record(NamedTuple):
    """The row of a lot or of an order.

    `values` has the filled cells by role: a `Quantity`, a `Time`, or the text of a status.
    """

    place: str
    values: dict[str, Any]
    faults: Sequence[str] = ()
    warnings: Sequence[str] = ()
    is_ours: bool = False  # from an order sheet that this package wrote


def keyed_records(roles: Roles, reading: Reading, warnings: list[str]) -> Iterator[tuple[Key, list[Record]]]:
    """The rows of a table of stock or of orders, by the item that they are about."""
    within = [roles.columns[role].position for role in ("lot", *DATES) if role in roles.columns]
    table = _without_totals(roles, [*within, *roles.unused()])
    keys, codes, is_nameless = keyed_rows(table, roles, table.texts(within[0]) if within else None)
    warnings += roles.warnings + nameless_warning(table, is_nameless)
    by_key: list[list[Record]] = [[] for _ in keys]
    for at, record in enumerate(records_in(table, roles.columns, reading)):
        if is_nameless[at]:
            continue
        if record.faults or not record.values.keys().isdisjoint(("quantity", "ordered")):
            by_key[codes[at]].append(record)
        elif not record.values.keys().isdisjoint(DATES):
            by_key[codes[at]].append(record._replace(warnings=["The row has no quantity, and was left out."]))
    return ((key, records) for key, records in zip(keys, by_key, strict=True) if records)


def _without_totals(roles: Roles, texts: Sequence[int]) -> Table:
    """The table without its totals, which have no name, or no lot or date.

    One that has is left out when it matches no item.
    """
    table = roles.table
    is_total = np.zeros(len(table), bool)
    for at in (*texts, *roles.keys.values()):
        is_total |= table.texts(at).where(speaks_of_total)
    if (at_name := roles.at("name")) is not None:
        is_total &= ~table.texts(at_name).where(lambda name: name and not is_called_total(name))
    for role in roles.columns.keys() & {"lot", *DATES}:
        is_total |= table.texts(roles.columns[role].position).where(is_called_total)
    return table.only(~is_total)


def records_in(
    table: Table, roles: Mapping[str, Column], reading: Reading, *, is_lenient: bool = False
) -> list[Record]:
    """One for each row. If it `is_lenient`, a date whose order is open is taken the cautious way, with a warning."""
    body, source = table.body, table.grid.source
    amounts = {role: Coded.of(body[column.position]) for role, column in roles.items() if role in READ_LIKE}
    cells = (cell for column in amounts.values() for cell in column.cells)
    decimal = reading.decimal or ("." if table.grid.decimal == "." else decimal_mark(cells, table.grid.decimal))
    measures = table.texts(roles["uom"].position).tolist() if "uom" in roles else [""] * len(body)
    columns: dict[str, list[_Cell]] = {}
    for role, column in amounts.items():
        unit = roles[role].unit
        pairs = list(zip(column.codes.tolist(), measures, strict=True))
        read = {pair: _amount(role, column.cells[pair[0]], pair[1], unit, decimal) for pair in set(pairs)}
        columns[role] = [read[pair] for pair in pairs]
    if "committed" in columns:
        is_taken_off = "quantity" in roles and re.search(_NET, roles["quantity"].label.lower())
        columns["committed"] = [_Cell() if is_taken_off else _as_committed(cell) for cell in columns["committed"]]
    dated = {role: table.days(column.position) for role, column in roles.items() if role in DATES}
    readings = _date_readings(
        {cell: None for column in dated.values() for cell in column.cells}, source, reading, is_lenient
    )
    for role, column in dated.items():
        columns[role] = Coded(column.codes, [_date(role, cell, readings) for cell in column.cells]).tolist()
    if "status" in roles:
        columns["status"] = [_Cell(text or None) for text in table.texts(roles["status"].position).tolist()]

    flawed = {line.number: line for line in table.lines if line.fault or line.is_hidden}
    is_ours = is_own_order_sheet(map(as_label, table.labels))
    records = []
    for number, *own in zip(body.index.tolist(), *columns.values(), strict=True):
        faults = [cell.fault for cell in own if cell.fault]
        warnings = [cell.warning for cell in own if cell.warning]
        if line := flawed.get(number):
            faults = [line.fault] if line.fault else faults
            warnings += ["The row is hidden in its sheet, and was read."] if line.is_hidden else []
        values = {role: cell.value for role, cell in zip(columns, own, strict=True) if cell.value is not None}
        records.append(Record(f"{source}, row {number}".removeprefix(", "), values, faults, warnings, is_ours))
    return records


class _Cell(NamedTuple):
    value: Any = None
    fault: str = ""
    warning: str = ""


def _is_open(cell: Any) -> bool:
    return is_blank(cell) or as_label(cell).lower() in _NO_DATE


def _as_committed(cell: _Cell) -> _Cell:
    """The column may hold a mark or a customer's name."""
    return _Cell(warning=f"Nothing was taken off the stock, as {cell.fault}") if cell.fault else cell


def _amount(role: str, cell: Any, measure: str, unit: Unit, decimal: str | None) -> _Cell:
    like = READ_LIKE[role]
    if _is_open(cell):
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


def _date_readings(cells: Mapping[Any, None], source: str, reading: Reading, is_lenient: bool) -> list[dict[Any, Time]]:
    """The reading of some dates, or two readings with the day and the month in both orders."""
    try:
        return [read_times(cells, reading.day_first)]
    except InputError as error:
        if not is_lenient:
            raise InputError(error.problems, source) from None
    with suppress(InputError):
        return [read_times(cells, day_first) for day_first in (True, False)]
    return [{}]


def _date(role: str, cell: Any, readings: Sequence[Mapping[Any, Time]]) -> _Cell:
    if _is_open(cell):
        return _Cell()
    times = {reading[cell] for reading in readings if cell in reading}
    if not times or (role != "date" and not all(isinstance(time.at, pd.Timestamp) for time in times)):
        return _Cell(fault=f"{role} must be a date such as 2027-01-04, not {as_label(cell)!r:.60}.")
    if len(times) == 1:
        return _Cell(times.pop())
    time = max(times) if role == "date" else min(times)
    text = f"{cell!r} may have the day or the month first, and was taken as {time.at.date()}: give --date-order."
    return _Cell(time, warning=text)
