"""Periods as planners label them: numbers, weeks, months and dates."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label
from ..units import HOURS

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: number for number, name in enumerate(_MONTH_NAMES.split(), start=1) for n in range(3, 10)}
_COUNTED = {
    "week": "week|wk|w|cw|kw",
    "month": "month|mth|m",
    "quarter": "quarter|q",
    "day": "day",
    "": "period|p|t|d|",
}
_FIGURE = "demand|forecast|fcst|fc|qty"
_AROUND_A_PERIOD = re.compile(rf"^({_FIGURE}|week of|w/?c(?= ))[ _:-]*(?=.)|[ _]+({_FIGURE})$")
_DAY_MONTH_YEAR = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?: 0?0:00(?::00)?)?")
_LAST_OF_YEAR = {"month": (12,), "quarter": (4,), "week": (52, 53), "": (12, 52, 53)}
_SERIAL_ORIGIN, _SERIAL_DATES = pd.Timestamp("1899-12-30"), range(40_000, 60_000)  # a sheet's dates, 2009 to 2064
_FIRST_WITH_YEAR = 1900_00
_SHORTEST_MONTH = pd.Timedelta(days=28)


class Time(NamedTuple):
    """A period's date or number, and the `unit` of time that its label implies, if any."""

    at: Any
    unit: str = ""


def names_a_period(cell: Any) -> bool:
    return any(_read_time(cell, day_first=order) for order in (True, False))


def period_key(label: Any) -> Any:
    """The same for a date and for its text."""
    return time.at if (time := _read_time(label, day_first=True)) else label


def _read_time(cell: Any, *, day_first: bool) -> Time | None:
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    if isinstance(cell, date | np.datetime64):
        return None if pd.isna(cell) else Time(pd.Timestamp(cell).tz_localize(None))
    try:
        return _read_text(as_label(cell).lower()[:60], day_first)
    except ValueError:  # no such date
        return None


@lru_cache(maxsize=4096)
def _read_text(text: str, day_first: bool) -> Time | None:
    text = _AROUND_A_PERIOD.sub("", text)
    if match := _DAY_MONTH_YEAR.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        return _dated(match[4], *((second, first) if day_first or match[2] == "." else (first, second)))
    if match := re.fullmatch(r"(\d{4})[./_-](\d\d?)[./_-](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return _dated(*filter(None, match.groups()))
    if re.match(r"\d{4}-\d\d-\d\d[ t]\d\d:", text):
        return Time(pd.Timestamp(datetime.fromisoformat(text.upper())).tz_localize(None))
    if match := re.fullmatch(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", text):  # a week, as pandas writes it
        return Time(pd.Timestamp(match[1]))
    parts = re.findall(r"[^\W\d_]+|\d+", text)
    words, numbers = [p for p in parts if not p.isdecimal()], [p for p in parts if p.isdecimal()]
    if len(words) > 1 or len(numbers) > 2 or re.search(r"^-|^\d{1,3}[.,]\d{1,3}$", text):
        return None
    word, numbers = "".join(words), sorted(numbers, key=lambda number: len(number) == 4)  # The year comes last.
    if month := _MONTHS.get(word):
        if len(numbers) == 2:
            return _dated(numbers[1], month, numbers[0])
        if numbers and len(numbers[0]) < 4:  # Jan 25 may be a day or a year. Other labels will show which.
            return Time((month, int(numbers[0])))
        return _dated(numbers[0], month, 1, "month") if numbers else Time(month, "month")
    unit = next((unit for unit, spellings in _COUNTED.items() if re.fullmatch(spellings, word)), None)
    if unit is None or not numbers:
        return None
    if len(numbers) == 1:
        if not word and int(numbers[0]) in _SERIAL_DATES:
            return Time(_SERIAL_ORIGIN + pd.Timedelta(days=int(numbers[0])))
        return Time(int(numbers[0]), unit)
    number, year = map(int, numbers)
    if len(numbers[1]) != 4 or unit == "day":
        return None
    if unit == "week":
        return Time(pd.Timestamp(date.fromisocalendar(year, number, 1)), unit)
    if word in ("p", "period"):
        return Time(100 * year + number)
    return _dated(year, 3 * number - 2 if unit == "quarter" else number, 1, unit or "month")


def _dated(year: Any, month: Any, day: Any, unit: str = "") -> Time:
    return Time(pd.Timestamp(int(year) + 2000 * (int(year) < 100), int(month), int(day)), unit)


class Calendar:
    """Evenly spaced periods, from the labels of each item's forecast. `hours` is their length, or 0 if unknown.

    Most items settle the first period and the spacing, so that a stray date costs only its own item.
    """

    def __init__(self, series: Sequence[Sequence[Any]], unit: str = "") -> None:
        times = _read_all(dict.fromkeys(label for labels in series for label in labels))
        kinds = Counter(type(times[label].at) for labels in series for label in labels if label in times)
        kind = kinds.most_common(1)[0][0] if kinds else int
        times = {label: time for label, time in times.items() if type(time.at) is kind}
        unit = next((time.unit for time in times.values() if time.unit), unit)
        self.is_dated = kind is pd.Timestamp
        self._at = {label: time.at for label, time in times.items()}
        if not self.is_dated:
            self._at = _across_years(self._at, unit)
        runs = [run for labels in series if (run := sorted({self._at[each] for each in labels if each in times}))]
        self._first: Any = _commonest(run[0] for run in runs) or 0
        self._step: Any = 1
        self._months, self.hours, self.at_month_end = 0, float(HOURS.get(unit, 0)), False
        if self.is_dated:
            self._find_step(runs)
        self.index_of = {label: index for label, at in self._at.items() if (index := self._index(at)) is not None}
        self._labels = {index: label for label, index in self.index_of.items()}

    def _find_step(self, runs: list[list[Any]]) -> None:
        pairs = [pair for run in runs for pair in pairwise(run)]
        self._step = _commonest(min(b - a for a, b in pairwise(run)) for run in runs if len(run) > 1)
        self._step = self._step or (pd.Timedelta(hours=self.hours) if self.hours else None)
        if self._step is None:
            return
        self.hours = self._step / pd.Timedelta(hours=1)
        same_day = sum(a.day == b.day or (a.is_month_end and b.is_month_end) for a, b in pairs)
        if self._step >= _SHORTEST_MONTH and (not pairs or 2 * same_day > len(pairs)):
            self._months = round(self.hours / HOURS["month"])
            self.hours = self._months * HOURS["month"]
            self.at_month_end = all(at.is_month_end for at in runs[0])

    def _index(self, at: Any) -> int | None:
        """Counted from 0, or `None` between two periods."""
        if not self.is_dated:
            return int(at - self._first)
        index = round((at - self._first) / pd.Timedelta(hours=self.hours)) if self.hours else 0
        return index if self.date(index) == at else None

    def date(self, index: int) -> pd.Timestamp:
        if not self._months:
            return self._first + index * self._step if index else self._first
        moved = self._first + pd.DateOffset(months=index * self._months)
        return moved + pd.offsets.MonthEnd(0) if self.at_month_end else moved

    def label(self, index: int) -> str:
        """As the forecast has it, or would."""
        if self.is_dated:
            return str(self.date(index)).removesuffix(" 00:00:00")
        return as_label(self._labels.get(index, self._first + index))

    def when(self, index: int) -> str:
        return f"period {label}" if (label := self.label(index)).isdecimal() else label

    def fault(self, label: Any) -> str:
        """Why a label names none of the periods, or nothing."""
        text = as_label(label).removesuffix(" 00:00:00")
        if label not in self._at:
            like = f" like {self.label(0)}" if self._at else ", such as 1, Week 1 or 2027-01-04"
            return f"{text!r:.60} is no period or date{like}: correct it."
        if label not in self.index_of:
            return f"The dates are not evenly spaced: {text} is not one of {self.label(0)}, {self.label(1)}, ..."
        if self.index_of[label] < 0:
            return f"{text} lies before {self.when(0)}, where the other items' forecasts begin: remove it."
        return ""


def _commonest(values: Iterable[Any]) -> Any:
    counts = Counter(values)
    return min(counts, key=lambda value: (-counts[value], value), default=None)


def _read_all(labels: Iterable[Any]) -> dict[Any, Time]:
    """Day and month come in the order that makes more of the labels dates."""
    labels = list(labels)
    readings = [{c: time for c in labels if (time := _read_time(c, day_first=order))} for order in (True, False)]
    times = max(readings, key=len)
    if len(readings[0]) == len(readings[1]) and readings[0] != readings[1]:
        label = next(label for label in labels if readings[0].get(label) != readings[1].get(label))
        raise InputError(
            f"The dates are ambiguous: {as_label(label)!r} may have the day or the month first, and the others do not "
            "settle it. Write them as year-month-day, such as 2027-01-04."
        )
    if halves := {label: time.at for label, time in times.items() if isinstance(time.at, tuple)}:
        months = sorted({12 * number + month for month, number in halves.values()})
        # Months that follow each other under a number too high for their first days are months of a year.
        if any(b - a > 3 for a, b in pairwise(months)) or min(number for _, number in halves.values()) < 20:
            raise InputError(
                f"The dates are ambiguous: {as_label(next(iter(halves)))!r} lacks its year or its day. Write them as "
                "year-month-day, such as 2027-01-04."
            )
        with suppress(ValueError):
            times |= {label: _dated(year, month, 1, "month") for label, (month, year) in halves.items()}
    return times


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
