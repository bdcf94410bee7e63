"""Evenly spaced periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..parameters import HOURS

_HOUR = pd.Timedelta(hours=1)


def now() -> pd.Timestamp:
    return pd.Timestamp.now()


@dataclass(frozen=True, eq=False)
class Calendar:
    """Periods without end, before period 0 and after it. `hours` is their length, or 0 if that is unknown.

    They are counted from the `anchor`, a date or a number, which lies `shift` periods before period 0. If they follow
    the calendar's months, each has so many `months`. `labels` are a table's own, counted from the anchor, and
    `numbered` has the period of the number in each of them.
    """

    anchor: Any
    hours: float = 0
    months: int = 0
    at_month_end: bool = False
    shift: int = 0
    labels: Mapping[int, str] = field(default_factory=dict)
    numbered: Mapping[int, int] = field(default_factory=dict)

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
        """The date on which a period begins."""
        index = int(index) + self.shift
        if not self.months:
            return self.anchor + pd.Timedelta(seconds=round(index * self.hours * 3600))
        moved = self.anchor + pd.DateOffset(months=index * self.months)
        return moved + pd.offsets.MonthEnd(0) if self.at_month_end else moved

    def has_passed(self, index: int) -> bool:
        return self.date(index + 1) <= now()

    def dates(self, periods: Iterable[int]) -> pd.DatetimeIndex:
        if self.months:
            return pd.DatetimeIndex([self.date(index) for index in periods])
        seconds = np.round((np.fromiter(periods, int) + self.shift) * self.hours * 3600)
        return pd.DatetimeIndex(self.anchor.to_datetime64() + seconds.astype("timedelta64[s]"))

    def weekdays(self, periods: Iterable[int]) -> np.ndarray:
        """The weekdays of the periods' first days, from 0 for Monday."""
        return self.dates(periods).day_of_week.to_numpy()

    def index(self, moment: pd.Timestamp) -> int:
        """The index of the period in which a moment lies."""
        if not self.hours:
            return int(np.sign((moment - self.anchor) / _HOUR)) - self.shift
        index = round((moment - self.anchor) / _HOUR / self.hours) - self.shift
        return index - 1 if self.date(index) > moment else index

    def index_labelled(self, number: int) -> int:
        """The index of the period with a number, such as 3 for Week 3.

        Where there are dates, the numbers count from 1.
        """
        if self.is_dated:
            return number - 1
        return self.numbered.get(number, number - self.anchor) - self.shift

    def label(self, index: int) -> str:
        """A period's date, or the table's label for it, or else its number."""
        if self.is_dated:
            return str(self.date(index)).removesuffix(" 00:00:00")
        return self.labels.get(index + self.shift) or str(self.anchor + index + self.shift)

    def when(self, index: int) -> str:
        return f"period {label}" if (label := self.label(index)).isdecimal() else label
