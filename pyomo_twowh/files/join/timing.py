"""The plan's calendar: when it starts, how long a period is, and where each table's periods lie on it."""

import logging
from collections.abc import Collection
from dataclasses import replace
from math import ceil, isclose
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...calendars.calendar import Calendar
from ...calendars.resampling import Resampler
from ...errors import InputError
from ...parameters import HOURS
from ...periodic import ROUNDING, check_length
from ..cells import as_label
from ..frames.series_frame import STRAY, SeriesFrame
from ..labels.dates import read_times
from ..options import Reading, listing
from ..units import parse_unit, period_name

_log = logging.getLogger(__name__)

SAME_LENGTH = 0.02  # A month may be taken for 30 days.


class Placed(NamedTuple):
    """A table's own `calendar`, its period in which the plan begins, and whether its periods are the plan's."""

    calendar: Calendar
    origin: int
    is_alike: bool


def hours_asked(period: Any, time_units: Collection[str]) -> float:
    """The length of the period that the user gives, or 0 if they give none or it is not the same for all items."""
    if isinstance(period, str):
        if not (word := parse_unit(period)) or not word.hours:
            raise InputError(f"period must be a number, or a word such as week, not {period!r}.")
        return word.hours
    if period is None:
        return 0
    check_length(period)
    return float(period) * _unit_of_all(time_units)


def _unit_of_all(time_units: Collection[str]) -> float:
    return HOURS.get(next(iter(time_units)), 0) if len(time_units) == 1 else 0


def period_length(period: Any, unit: float, hours: float, warnings: list[str]) -> float:
    """A period in an item's `unit` of time: as given, or the calendar's `hours`, or else 1. 0 hours are unknown."""
    if period is None:
        return hours / unit if hours and unit else 1.0
    asked = hours_asked(period, ())
    if isinstance(period, str):
        if not unit:
            raise InputError(f"period is a {period}, and the item's time_unit is not stated: give it.")
        period = asked / unit
    if hours and unit and not isclose(period * unit, hours, rel_tol=SAME_LENGTH):
        warnings.append(
            f"period is {period:g} {period_name(unit)}s, but the forecast goes by the {period_name(hours)}, "
            f"which is {hours / unit:.4g}: leave period out to use that."
        )
    return float(period)


class Timing:
    """Period 0 of the `calendar` is the plan's first. An item that states no unit of time has one of `unit` hours."""

    def __init__(
        self,
        forecast: SeriesFrame | None,
        history: SeriesFrame | None,
        start: Any,
        period: Any,
        time_units: Collection[str],
        reading: Reading,
    ) -> None:
        self._period = period
        self._time_units = time_units
        self._leading = leading = forecast or history
        self._shown = leading.timeline.calendar.hours if leading else 0
        asked = hours_asked(period, time_units)
        keeps_length = bool(self._shown) and (not asked or isclose(asked, self._shown, rel_tol=SAME_LENGTH))
        self._hours = self._shown if keeps_length else asked or (_unit_of_all(time_units) if period is None else 0)
        self._start = _read_start(start, reading)
        self._origins = {frame: _usual_origin(frame, start, history) for frame in (history, forecast) if frame}
        self._day = self._first_day(keeps_length and leading is history, reading)
        if self._day is not None and not self._hours and not (leading and leading.timeline.calendar.is_dated):
            raise InputError("The periods have no known length, so they cannot be dated: give --period, such as day.")
        self.calendar = self._calendar(keeps_length or not self._shown)
        self.unit = self._shown
        if period is not None and not isinstance(period, str):
            self.unit = (self._hours or self._shown) / period
        elif self._day is not None and not self._shown:
            self.unit = asked

    def _first_day(self, is_by_history: bool, reading: Reading) -> pd.Timestamp | None:
        dated = [frame for frame in self._origins if frame.timeline.calendar.is_dated]
        if not dated:
            return self._start if isinstance(self._start, pd.Timestamp) else None
        calendar = dated[0].timeline.calendar
        if self._start is None:
            return calendar.date(self._origins[dated[0]])
        if not isinstance(self._start, pd.Timestamp):
            raise InputError(f"start is {self._start}, but the {dated[0].what} has dates: give one, like 2027-01-04.")
        day = self._start if 0 < self._hours < HOURS["day"] else self._start.normalize()
        if is_by_history and calendar.date(calendar.index(day)) != day:  # Sales are not split between past and future.
            day = calendar.date(calendar.index(day) + 1)
            reading.notes.append(f"The start was moved to {day.date()}, when the history's next period begins.")
        return day

    def _calendar(self, keeps_length: bool) -> Calendar | None:
        if self._leading and keeps_length:
            own, origin = self._anchored(self._leading)
            if self._day is None or own.date(origin) == self._day:
                return own.moved(origin)
        if self._day is not None:
            return Calendar.starting(self._day, self._hours)
        return Calendar(1, self._hours) if self._leading else None

    def _anchored(self, frame: SeriesFrame) -> tuple[Calendar, int]:
        own, origin = frame.timeline.calendar, self._origins[frame]
        if self._day is None:
            return own, origin if self._start is None else own.index_labelled(self._start)
        if not own.is_dated:
            return Calendar.starting(self._day, own.hours or self._hours).moved(-origin), origin
        own = (
            own
            if own.hours
            else replace(own, hours=self._hours, months=Calendar.starting(self._day, self._hours).months)
        )
        return own, own.index(self._day)

    def placed(self, frame: SeriesFrame) -> Placed:
        assert self.calendar
        own, origin = self._anchored(frame)
        is_aligned = self._day is None or own.date(origin) == self._day
        is_unknown = not (own.hours and self.calendar.hours)
        return Placed(own, origin, is_unknown or (is_aligned and isclose(own.hours, self.calendar.hours)))

    def resampler(self, placed: Placed, periods: range) -> Resampler:
        assert self.calendar
        return Resampler(placed.calendar, periods, placed.origin, self.calendar, is_alike=placed.is_alike)

    def own_count(self, placed: Placed, count: int) -> int:
        """How many of a table's periods so many of the plan's take."""
        assert self.calendar
        if placed.is_alike:
            return count
        if placed.calendar.is_dated:
            return placed.calendar.index(self.calendar.date(count) - pd.Timedelta(seconds=1)) + 1 - placed.origin
        return ceil(count * self.calendar.hours / placed.calendar.hours - ROUNDING)

    def length(self, time_unit: str | None, warnings: list[str]) -> float:
        """The length of a period, in an item's unit of time."""
        hours = self.calendar.hours if self.calendar else 0
        return period_length(self._period, self.unit_of(time_unit), hours, warnings)

    def unit_of(self, time_unit: str | None) -> float:
        return HOURS.get(time_unit or "", self.unit)

    @property
    def is_assumed(self) -> bool:
        """Whether nothing but the items' unit of time gives the length of a period."""
        return self._period is None and not self._shown

    def tell_what_is_assumed(self) -> None:
        if self.unit and "" in self._time_units:
            _log.warning("Without a time_unit, an item's unit of time is assumed to be the %s.", period_name(self.unit))
        elif self._leading and self.is_assumed and (units := listing(sorted(filter(None, self._time_units)))):
            _log.warning("The periods show no length, so each is taken as one %s. --period sets another.", units)


def _read_start(start: Any, reading: Reading) -> pd.Timestamp | int | None:
    if start is None:
        return None
    if as_label(start).lower() == "today":
        return pd.Timestamp.today().normalize()
    try:
        return read_times([start], reading.day_first)[start].at
    except InputError as error:
        raise InputError(error.problems, "start") from None
    except (KeyError, TypeError):
        raise InputError(f"start must be a date such as 2027-01-04, or a period's label, not {start!r:.60}.") from None


def _usual_origin(frame: SeriesFrame, start: Any, history: SeriesFrame | None) -> int:
    """The period after a history's last, or after a forecast's last that has an actual value."""
    periods = frame.periods()
    if not periods:
        raise InputError(frame.timeline.fault(frame.labels[0]), frame.source)
    if frame is history:
        return periods[-1] + 1
    if "actual" not in frame.cells:
        return 0
    indexes = frame.indexes[frame.cells["actual"].labels]
    past = indexes[(indexes > STRAY) & ~np.isnan(frame.cells["actual"].values)]
    if len(past) and past.max() < periods[-1]:
        return int(past.max()) + 1
    if len(past) and start is None and history is None:
        frame.warnings.append(
            "The forecast's last period has an actual value, so it may lie in the past. All of it was planned: give "
            "--start to plan a part."
        )
    return 0
