"""In which periods an item can take a delivery, and when each must be ordered."""

from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np
import pandas as pd

from ..instance import Instance
from ..parameters import HOURS, WEEKDAYS, delivery_weekdays
from ..periodic import lead_periods
from .calendar import Calendar

_WEEK = len(WEEKDAYS)
_WORKING_DAYS = (0, 1, 2, 3, 4)


@dataclass(frozen=True)
class Deliveries:
    """The rule for any periods of the `calendar`, past or future. Weekdays count from 0 for Monday.

    An order takes `lead_periods`, or so many `working_days` from Monday to Friday. It comes on one of the `weekdays`,
    and none is placed on a `closed` day but today, when the plan is made. On the `holidays`, which are periods, the
    shop is closed too.
    """

    calendar: Calendar | None
    lead_periods: int
    weekdays: tuple[int, ...] = tuple(range(_WEEK))
    closed: tuple[int, ...] = ()
    working_days: int | None = None
    holidays: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        item: Instance,
        length: float,
        calendar: Calendar | None,
        closed: tuple[int, ...],
        working_days: int | None,
        warnings: list[str],
    ) -> Self:
        lead = lead_periods(item, length)
        stated = delivery_weekdays(item)
        if not (calendar and calendar.is_dated):
            if stated and len(stated) < _WEEK and not (calendar and calendar.hours >= HOURS["week"]):
                warnings.append("delivery_days was not used, as the periods have no dates: give --start.")
            return cls(calendar, lead)
        usual = range(_WEEK) if working_days is None else _WORKING_DAYS
        weekdays = stated or tuple(day for day in usual if day not in closed)
        return cls(calendar, lead, weekdays, closed, working_days)

    @property
    def is_plain(self) -> bool:
        """Whether each period can take a delivery, which is ordered `lead_periods` before."""
        return len(self.weekdays) == _WEEK and not (self.closed or self.holidays) and self.working_days is None

    def possible(self, periods: range) -> np.ndarray:
        """Whether each period has a day on which a delivery comes."""
        if self.calendar is None or len(self.weekdays) == _WEEK:
            return ~np.isin(periods, self.holidays)
        days = np.arange(min(max(ceil(self.calendar.hours / HOURS["day"]), 1), _WEEK))
        weekdays = (self.calendar.weekdays(periods)[:, None] + days) % _WEEK
        return np.isin(weekdays, self.weekdays).any(axis=1) & ~np.isin(periods, self.holidays)

    def order_periods(self, periods: range) -> np.ndarray:
        """For each period, the last in which its delivery can be ordered. Two deliveries may share one."""
        latest = np.array(periods, dtype=int) - self.lead_periods
        if self.calendar is None or self.calendar.hours != HOURS["day"] or self.is_plain:
            return latest
        today = np.datetime64(self.calendar.date(0).date())
        is_open = np.array([day not in self.closed for day in range(_WEEK)])
        if self.working_days is not None:
            days = np.busday_offset(today + np.array(periods, dtype=int), -self.working_days, roll="forward")
            latest = np.minimum((days - today).astype(int), np.array(periods))
            is_open[len(_WORKING_DAYS) :] &= not is_open[: len(_WORKING_DAYS)].any()
        holidays = today + np.array(self.holidays, dtype=int)
        moved = (
            np.busday_offset(today + latest, 0, roll="backward", weekmask=is_open, holidays=holidays) - today
        ).astype(int)
        return np.where(latest >= 0, np.maximum(moved, 0), moved)

    def order_dates(self, periods: range) -> list[pd.Timestamp | None]:
        """`None` for a period that can take no delivery, and for all if they have no dates."""
        if not (self.calendar and self.calendar.is_dated):
            return [None] * len(periods)
        dates = self.calendar.dates(self.order_periods(periods))
        return [day if can else None for day, can in zip(dates, self.possible(periods), strict=True)]

    def arrival(self, placed: int) -> int:
        """The first period that an order placed in this one can reach."""
        earliest = placed + self.lead_periods
        periods = range(earliest, earliest + self.lead_periods + 4 * _WEEK + len(self.holidays))
        return periods[int(np.argmax(self.possible(periods) & (self.order_periods(periods) >= placed)))]
