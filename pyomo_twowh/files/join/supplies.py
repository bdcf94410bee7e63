"""What an item has and awaits: its lots on hand, and its orders by the period in which they arrive."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf, isclose

import pandas as pd

from ...calendars.calendar import Calendar
from ...calendars.deliveries import Deliveries
from ...errors import InputError
from ...instance import Instance
from ...periodic import OpeningLot
from ..frames.records import Record
from ..labels.kinds import ORDERS, STOCK, Kind
from ..labels.statuses import has_arrived, is_left_out, is_understood
from ..units import EACH, Basis, Quantity, convert

_FARTHEST = 10_000  # periods. An order that is due later has a slip in its date.
_NO_DATES = "the periods have no dates: give --start"


class Supplies:
    """The lots and orders of one item, whose unit of time has so many `hours`.

    It adds to the `warnings`, and raises what is at fault.
    """

    def __init__(self, item: Instance, hours: float, calendar: Calendar | None, warnings: list[str]) -> None:
        self._item = item
        self._hours = hours
        self._calendar = calendar
        self._today = calendar.date(0) if calendar and calendar.is_dated else None
        self._warnings = warnings
        self.overdue = 0.0  # units of the open orders

    def own_lot(self) -> tuple[OpeningLot, ...]:
        item = self._item
        lot = OpeningLot(item.opening_stock, item.opening_age, item.shelf_life - item.opening_age)
        return (lot,) if lot.units else ()

    def lots(self, records: Sequence[Record], *, is_own_table: bool) -> tuple[OpeningLot, ...]:
        """In the item file, a date that cannot be used is only warned of."""
        lots = []
        for record in self._checked(records, STOCK):
            units = self._units(record, "quantity")
            if units < 0 and (is_own_table or record is not records[0]):  # The first row has its warning already.
                self._warn(record, f"The stock is negative ({units:g}), and counts as 0.")
            if (committed := self._units(record, "committed")) > max(units, 0):
                self._warn(
                    record, f"{committed:g} units are committed, which is more than the stock: order the rest too."
                )
            units -= max(committed, 0)
            if units > 0 and is_left_out(status := record.values.get("status", ""), STOCK):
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
        for record in self._checked(self._without_repeats(records), ORDERS):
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
                if record.is_ours:  # Such a sheet is never ticked off, so what was due is among the stock by now.
                    continue
                self.overdue += units
                self._warn(record, f"{units:g} on order are past due, and are taken to arrive in the first period.")
                index = 0
            arrivals[index] += units
        return dict(arrivals)

    def _without_repeats(self, records: Sequence[Record]) -> list[Record]:
        """Our sheet of one day has one row for an item and a date of arrival, so a second is from a copy."""
        distinct = {
            (record.values.get("order_date"), record.values.get("date")) if record.is_ours else at: record
            for at, record in enumerate(records)
        }
        if len(distinct) < len(records):
            self._warnings.append("Several order sheets have its order of one day, so only the last was counted.")
        return list(distinct.values())

    def _open_units(self, record: Record, is_past: bool) -> float:
        values = record.values
        status = values.get("status", "")
        if is_left_out(status, ORDERS) or (has_arrived(status) and not is_past):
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

    def _checked(self, records: Sequence[Record], kind: Kind) -> Iterator[Record]:
        for record in records:
            if record.faults:
                raise InputError(list(record.faults), record.place)
            for text in record.warnings:
                self._warn(record, text)
            if not is_understood(status := record.values.get("status", ""), kind):
                self._warnings.append(
                    f"The status {status!r} is not known, so its rows were counted: remove any that do not."
                )
            yield record

    def _warn(self, record: Record, text: str) -> None:
        self._warnings.append(f"{record.place}: {text}")
