"""What an item has and awaits: its lots on hand, and its orders by the period in which they arrive."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from math import inf, isclose

import pandas as pd

from ...calendars.calendar import Calendar
from ...calendars.deliveries import Deliveries
from ...errors import InputError
from ...instance import Instance
from ...periodic import OpeningLot
from ..formats.grids import Grid
from ..frames.items.header import Header
from ..frames.items.rows import Row
from ..frames.records import Record, records_in
from ..layout.by_column import ColumnTable, body_of
from ..options import Reading
from ..planner.item_columns import OF_A_LOT
from ..units import EACH, Basis, Quantity, convert
from .listed_items import ListedItem

_UNSALEABLE = re.compile(r"(?i)\b(blocked|quarantined?|damaged|expired|hold|rejected|scrap(ped)?|recalled)\b")
_CANCELLED = re.compile(r"(?i)\b(cancel+ed|void(ed)?|rejected|deleted)\b")
_DONE = re.compile(r"(?i)(fully )?(closed|received|completed?|delivered|done)")
_FARTHEST = 10_000  # periods. An order that is due later has a slip in its date.
_AS_ROLE = {"opening_stock": "quantity", "opening_age": "age"}
_NO_DATES = "the periods have no dates: give --start"


def records_among_items(
    items: Sequence[ListedItem], by_rows: Collection[Header], reading: Reading
) -> tuple[list[list[Record]], list[list[Record]]]:
    """Each item's lots and orders, where the item file has more of them than one figure for the stock.

    Under a header in `by_rows`, an item's rows are its periods or figures, and only the first has its stock.
    """
    tables: dict[Header, list[tuple[int, int]]] = defaultdict(list)
    for number, item in enumerate(items):
        for at, row in enumerate(item.rows[:1] if item.row.header in by_rows else item.rows):
            if not row.faults:
                tables[row.header].append((number, at))
    lots: list[list[Record]] = [[] for _ in items]
    orders: list[list[Record]] = [[] for _ in items]
    for header, members in tables.items():
        claimed = header.claimed
        of_lots = {role: claimed[role] for role in OF_A_LOT if role in claimed}
        if of_lots or any(len(items[number].rows) > 1 and header not in by_rows for number, _ in members):
            of_lots |= {_AS_ROLE[each.name]: each.position for each in header.columns if each.name in _AS_ROLE}
            for each in header.columns:
                if each.name == "opening_stock" and each.unit_position is not None:
                    of_lots["uom"] = each.unit_position
        stated = {_AS_ROLE[each.name]: each.unit for each in header.columns if each.name in _AS_ROLE}
        of_orders = {"quantity": claimed["arrivals"], "date": claimed["date"]} if "arrivals" in claimed else {}
        for roles, found in ((of_lots, lots), (of_orders, orders)):
            if roles:
                table = _table(header, [items[number].rows[at] for number, at in members])
                records = records_in(table, roles, reading, stated if roles is of_lots else {}, guesses=True)
                for (number, _), record in zip(members, records, strict=True):
                    # Such a column may be in the file for another purpose, so it never costs the item.
                    unused = [f"A cell was not used: {fault}" for fault in record.faults]
                    found[number].append(record._replace(faults=(), warnings=[*record.warnings, *unused]))
    # The rows of an item's lots may each repeat its order.
    return lots, [list({repr(record.values): record for record in own}.values()) for own in orders]


def _table(header: Header, rows: Sequence[Row]) -> ColumnTable:
    labels = {at: label for label, at in header.carried.items()} | {
        each.position: each.label for each in header.columns
    }
    width = 1 + max(labels)
    body = body_of((row.cells for row in rows), width, [row.number for row in rows])
    return ColumnTable(Grid(header.source, [], header.decimal), [labels.get(at, "") for at in range(width)], body)


class Supplies:
    """For one item, whose unit of time has so many `hours`. It adds to the `warnings`, and raises what is at fault."""

    def __init__(self, item: Instance, hours: float, calendar: Calendar | None, warnings: list[str]) -> None:
        self._item = item
        self._hours = hours
        self._calendar = calendar
        self._today = calendar.date(0) if calendar and calendar.is_dated else None
        self._warnings = warnings

    def own_lot(self) -> tuple[OpeningLot, ...]:
        item = self._item
        lot = OpeningLot(item.opening_stock, item.opening_age, item.shelf_life - item.opening_age)
        return (lot,) if lot.units else ()

    def lots(self, records: Sequence[Record], *, is_own_table: bool) -> tuple[OpeningLot, ...]:
        """In the item file, a date that cannot be used is only warned of."""
        lots = []
        for record in self._checked(records):
            units = self._units(record, "quantity")
            if units < 0 and (is_own_table or record is not records[0]):  # The first row has its warning already.
                self._warn(record, f"The stock is negative ({units:g}), and counts as 0.")
            if units > 0 and _UNSALEABLE.search(status := record.values.get("status", "")):
                self._warn(record, f"{units:g} units were left out, as their status is {status!r}.")
            elif units > 0:
                try:
                    lots.append(OpeningLot(units, *self._life(record)))
                except ValueError as error:
                    if is_own_table:
                        raise InputError(str(error), record.place) from None
                    self._warn(record, f"The lot was taken as fresh. {error}")
                    lots.append(OpeningLot(units, 0.0, self._item.shelf_life))
        own, total = self._item.opening_stock, sum(lot.units for lot in lots)
        if is_own_table and own and not isclose(own, total):
            self._warnings.append(f"The table of stock has {total:g} units, which replace the item's own {own:g}.")
        return tuple(lots)

    def _life(self, record: Record) -> tuple[float, float]:
        """A lot's age and the time that it has left. With the shelf life, either gives the other."""
        values, shelf_life = record.values, self._item.shelf_life
        age = left = None
        if "expiry" in values:
            day, unit = values["expiry"]
            after = day + (
                pd.DateOffset(months=1) if unit == "month" else pd.Timedelta(days=7 if unit == "week" else 1)
            )
            left = self._time_until(after, "An expiry date")
        elif "time_left" in values:
            left = self._time(values["time_left"])
        if "age" in values:
            age = self._time(values["age"])
            if age < 0:
                raise ValueError(f"age is negative ({age:g}): give a number at least 0.")
        elif "received" in values and (left is None or self._today is not None):
            age = max(-self._time_until(values["received"].at, "A date of receipt"), 0.0)
        if age is None and left is None:
            age = self._item.opening_age
            if shelf_life < inf and not age:
                self._warnings.append("A lot has neither an expiry date nor an age, and was taken as fresh.")
        if age is None:
            age = max(shelf_life - left, 0.0) if shelf_life < inf else 0.0  # type: ignore[operator]
        return age, shelf_life - age if left is None else left

    def _time_until(self, day: pd.Timestamp, what: str) -> float:
        if self._today is None:
            raise ValueError(f"{what} cannot be used, as {_NO_DATES}.")
        if not self._hours:
            raise ValueError(f"{what} cannot be used, as the item has no time_unit: give it.")
        return (day.to_pydatetime() - self._today.to_pydatetime()).total_seconds() / 3600 / self._hours

    def _time(self, quantity: Quantity) -> float:
        return convert("opening_age", quantity, Basis(hours=self._hours))

    def _units(self, record: Record, role: str) -> float:
        if role not in record.values:
            return 0.0
        quantity: Quantity = record.values[role]
        try:
            return convert("opening_stock", quantity, Basis(pack_size=self._item.pack_size))
        except ValueError:
            if quantity.unit.measure != EACH:
                self._warnings.append(f"A quantity by the {quantity.unit.measure} was taken as the item's own unit.")
            return quantity.value

    def arrivals(
        self, records: Sequence[Record], deliveries: Deliveries, *, is_own_table: bool, are_past: bool = False
    ) -> dict[int, float]:
        """Units by period. Open orders that are late come in the first. Of past orders, all that was ordered counts."""
        arrivals: dict[int, float] = defaultdict(float)
        for record in self._checked(records):
            if not (units := self._open_units(record, are_past)):
                continue
            try:
                index = self._period(record, deliveries)
            except ValueError as error:
                if is_own_table:
                    raise InputError(str(error), record.place) from None
                self._warn(record, f"{units:g} on order were not used. {error}")
                continue
            if index is None or abs(index) > _FARTHEST:
                self._warn(record, f"{units:g} on order were not used, as they have no date near the plan's: give it.")
                continue
            if index < 0 and not are_past:
                self._warn(record, f"{units:g} on order are past due, and are taken to arrive in the first period.")
                index = 0
            arrivals[index] += units
        return dict(arrivals)

    def _open_units(self, record: Record, is_past: bool) -> float:
        values = record.values
        status = values.get("status", "")
        if _CANCELLED.search(status) or (_DONE.fullmatch(status) and not is_past):
            return 0.0
        if is_past:
            units = self._units(record, next((role for role in ("ordered", "delivered") if role in values), "quantity"))
        elif "quantity" in values:
            units = self._units(record, "quantity")
        else:
            units = self._units(record, "ordered")
            units -= min(self._units(record, "delivered"), max(units, 0))
        if units < 0:
            self._warn(record, f"The quantity on order is negative ({units:g}), and counts as 0.")
        return max(units, 0.0)

    def _period(self, record: Record, deliveries: Deliveries) -> int | None:
        time = record.values.get("date") or record.values.get("order_date")
        if time is None:
            return None
        calendar = self._calendar or Calendar(1)
        if not isinstance(time.at, pd.Timestamp):
            return calendar.index_labelled(time.at)
        if not calendar.is_dated:
            raise ValueError(f"A date of arrival cannot be used, as {_NO_DATES}.")
        if abs(time.at.year - calendar.date(0).year) > _FARTHEST // 100:
            return None
        if "date" in record.values:
            return calendar.index(time.at)
        self._warnings.append("An order has no date of arrival, so it is expected a lead time after it was placed.")
        return deliveries.arrival(calendar.index(time.at))

    def _checked(self, records: Sequence[Record]) -> Iterator[Record]:
        for record in records:
            if record.faults:
                raise InputError(list(record.faults), record.place)
            for text in record.warnings:
                self._warn(record, text)
            yield record

    def _warn(self, record: Record, text: str) -> None:
        self._warnings.append(f"{record.place}: {text}")
