"""Evenly spaced periods, and those that a table's labels name."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from ..files.cells import as_label
from ..files.labels.periods import Time, period_key
from ..files.units import HOURS

_LAST_OF_YEAR = {"month": (12,), "quarter": (4,), "week": (52, 53), "": (12, 52, 53)}
_FIRST_WITH_YEAR = 1900_00
_SHORTEST_MONTH = 28 * HOURS["day"]
_HOUR = pd.Timedelta(hours=1)
_REGULAR = 0.8  # A history goes by weeks or months if this share of its dates lie so far apart, and else by days.
DATES_ARE_ENDS = (
    "The forecast's dates seem to be the last days of their periods, but are taken as the first. Give the first days, "
    "or place each order a period earlier."
)


@dataclass(frozen=True, eq=False)
class Calendar:
    """Periods without end, before period 0 and after it. `hours` is their length, or 0 if that is unknown.

    They are counted from the `anchor`, a date or a number, which lies `shift` periods before period 0. If they follow
    the calendar's months, each has so many `months`. `labels` are a table's own, counted from the anchor.
    """

    anchor: Any
    hours: float = 0
    months: int = 0
    at_month_end: bool = False
    shift: int = 0
    labels: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def starting(cls, day: pd.Timestamp, hours: float) -> Self:
        months, rest = divmod(hours, HOURS["month"])
        return cls(day, hours, 0 if rest else int(months))

    @property
    def is_dated(self) -> bool:
        return isinstance(self.anchor, pd.Timestamp)

    def moved(self, index: int) -> Self:
        """The same periods, with this one as period 0."""
        return replace(self, shift=self.shift + index)

    def date(self, index: int) -> pd.Timestamp:
        """On which a period begins."""
        index = int(index) + self.shift
        if not self.months:
            return self.anchor + pd.Timedelta(seconds=round(index * self.hours * 3600))
        moved = self.anchor + pd.DateOffset(months=index * self.months)
        return moved + pd.offsets.MonthEnd(0) if self.at_month_end else moved

    def dates(self, periods: Iterable[int]) -> pd.DatetimeIndex:
        if self.months:
            return pd.DatetimeIndex([self.date(index) for index in periods])
        seconds = np.round((np.fromiter(periods, int) + self.shift) * self.hours * 3600)
        return pd.DatetimeIndex(self.anchor.to_datetime64() + seconds.astype("timedelta64[s]"))

    def weekdays(self, periods: Iterable[int]) -> np.ndarray:
        """Of the periods' first days, from 0 for Monday."""
        return self.dates(periods).day_of_week.to_numpy()

    def index(self, moment: pd.Timestamp) -> int:
        """Of the period in which a moment lies."""
        if not self.hours:
            return int(np.sign((moment - self.anchor) / _HOUR)) - self.shift
        index = round((moment - self.anchor) / _HOUR / self.hours) - self.shift
        return index - 1 if self.date(index) > moment else index

    def index_labelled(self, number: int) -> int:
        """Of the period with a number, such as 3 for Week 3. Where there are dates, the numbers count from 1."""
        if self.is_dated:
            return number - 1
        own = (index for index, label in self.labels.items() if period_key(label) == number)
        return next(own, number - self.anchor) - self.shift

    def label(self, index: int) -> str:
        """As the table has it, or would."""
        if self.is_dated:
            return str(self.date(index)).removesuffix(" 00:00:00")
        return self.labels.get(index + self.shift) or str(self.anchor + index + self.shift)

    def when(self, index: int) -> str:
        return f"period {label}" if (label := self.label(index)).isdecimal() else label


class Timeline:
    """The `calendar` that a table's labels show, and in `index_of` the period of each label that names one.

    `times` is what each label reads as, and `series` has the labels of each item. Most items settle the first period
    and the spacing, so that a stray date costs only its own item. `unit` is the length that the header names.
    """

    def __init__(
        self, times: Mapping[Any, Time], series: Sequence[Sequence[Any]], unit: str = "", *, is_history: bool = False
    ) -> None:
        kinds = Counter(type(times[label].at) for labels in series for label in labels if label in times)
        kind = kinds.most_common(1)[0][0] if kinds else int
        times = {label: time for label, time in times.items() if type(time.at) is kind}
        hours = float(HOURS.get(next((time.unit for time in times.values() if time.unit), unit), 0))
        self._at = {label: time.at for label, time in times.items()}
        if kind is not pd.Timestamp:
            self._at = _across_years(self._at, next((time.unit for time in times.values() if time.unit), unit))
        every = sorted(set(self._at.values()))
        runs = [run for labels in series if (run := sorted({self._at[each] for each in labels if each in times}))]
        first = _commonest(run[0] for run in runs) or 0
        if kind is pd.Timestamp:
            step = _usual_step(every, hours) if is_history else _step(runs, every) or hours
            self.calendar = _dated_calendar(first, step, runs)
            indexes = {at: self.calendar.index(at) for at in every}
            indexes = {at: index for at, index in indexes.items() if self.calendar.date(index) == at}
        else:
            indexes = {at: at - first for at in every}
            self.calendar = Calendar(
                first, hours, labels={indexes[at]: as_label(each) for each, at in self._at.items()}
            )
        self.index_of = {label: indexes[at] for label, at in self._at.items() if at in indexes}

    def fault(self, label: Any) -> str:
        """Why a label names none of the periods, or nothing."""
        text = as_label(label).removesuffix(" 00:00:00")
        first = self.calendar.label(0)
        if label not in self._at:
            like = f" like {first}" if self._at else ", such as 1, Week 1 or 2027-01-04"
            return f"{text!r:.60} is not a period or a date{like}: correct it."
        if label not in self.index_of:
            return f"The dates are not evenly spaced: {text} is not one of {first}, {self.calendar.label(1)}, ..."
        return ""


def _gaps(dates: Sequence[pd.Timestamp]) -> np.ndarray:
    return np.diff(pd.DatetimeIndex(dates).to_numpy()) / np.timedelta64(1, "h")


def _step(runs: Sequence[Sequence[pd.Timestamp]], every: Sequence[pd.Timestamp]) -> float:
    """The hours between the dates of all items, if those are even, or else the usual least within one item."""
    usual = _commonest(_gaps(run).min() for run in runs if len(run) > 1)
    gaps = _gaps(every)
    return float(gaps[0] if len(set(gaps)) == 1 else usual or 0)


def _usual_step(dates: Sequence[pd.Timestamp], named: float) -> float:
    """A history has no row for a period without sales, so its dates may lie several periods apart."""
    gaps = _gaps(dates)
    if not len(gaps):
        return named or HOURS["day"]
    if gaps.min() < HOURS["day"]:
        return HOURS["hour"]
    if gaps.min() >= _SHORTEST_MONTH and _share_a_day_of_month([dates]):
        return float(gaps.min())
    usual = _commonest(gaps)
    if not usual % HOURS["week"] and np.mean(gaps % usual == 0) >= _REGULAR:
        return float(usual)
    return HOURS["week"] if not any(gaps % HOURS["week"]) else HOURS["day"]


def _share_a_day_of_month(runs: Sequence[Sequence[pd.Timestamp]]) -> bool:
    alike = [a.day == b.day or (a.is_month_end and b.is_month_end) for run in runs for a, b in pairwise(run)]
    return not alike or 2 * sum(alike) > len(alike)


def _dated_calendar(first: pd.Timestamp, step: float, runs: Sequence[Sequence[pd.Timestamp]]) -> Calendar:
    if step < _SHORTEST_MONTH or not _share_a_day_of_month(runs):
        return Calendar(first, step)
    months = round(step / HOURS["month"])
    return Calendar(first, months * HOURS["month"], months, all(at.is_month_end for at in runs[0]))


def _commonest(values: Iterable[Any]) -> Any:
    counts = Counter(values)
    return min(counts, key=lambda value: (-counts[value], value), default=None)


def _across_years(numbers: dict[Any, int], unit: str) -> dict[Any, int]:
    """Week 1 follows week 52 where the labels come in that order, and 202701 follows 202612."""
    counted, shift = {}, 0
    distinct = list(dict.fromkeys(numbers.values()))
    if all(number > _FIRST_WITH_YEAR for number in distinct):
        distinct.sort()
    for before, number in zip([None, *distinct], distinct, strict=False):
        if before is not None and number != before + 1:
            is_new_year = before % 100 in _LAST_OF_YEAR.get(unit, ()) and number % 100 == 1
            if is_new_year and number // 100 == (before // 100 + 1 if before > 100 else 0) and (unit or before > 12):
                shift += before + 1 - number
        counted[number] = number + shift
    return {label: counted[number] for label, number in numbers.items()}
