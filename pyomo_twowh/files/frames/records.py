"""The row of a lot on hand or of a purchase order, as its quantities and dates."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from ...errors import InputError
from ..cells import as_label, decimal_mark, point_warning, read_stated
from ..formats.coded import Coded, labels_in, without_clock
from ..labels.parameters import unit_in, words_of
from ..labels.periods import Time, read_times
from ..layout.by_column import ColumnTable
from ..options import Reading
from ..units import HOURS, NO_UNIT, Quantity, Unit, misfit, parse_unit

# Each role is read as a parameter of its dimension is.
_AMOUNTS = {
    **dict.fromkeys(["quantity", "ordered", "delivered"], "opening_stock"),
    **dict.fromkeys(["age", "time_left"], "opening_age"),
}
DATES = ("expiry", "received", "date", "order_date")
_NOTHING = {"", "-", "–", "—", "na", "n/a", "nan", "nat", "null", "none", "never", "tbc", "tbd"}


class Record(NamedTuple):
    """`values` has the filled cells by role: a `Quantity`, a `Time`, or the text of a status."""

    place: str
    values: dict[str, Any]
    faults: Sequence[str] = ()
    warnings: Sequence[str] = ()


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
    dated = {role: without_clock(body[at]) for role, at in roles.items() if role in DATES}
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
