"""The calendar that the labels of a table's periods show."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...calendars.calendar import Calendar
from ...parameters import HOURS
from ..cells import as_label
from ..labels.dates import Time

_IN_A_YEAR = {"month": (12,), "quarter": (4,), "week": (52, 53), "": (12, 13, 52, 53)}
_FIRST_WITH_YEAR = 1900_00
_SHORTEST_MONTH = 28 * HOURS["day"]
_REGULAR = 0.8  # A history goes by weeks or months if this share of its dates lie so far apart, and else by days.
_MOST_STRAYS = 3  # dates, or rows. More are a part of the history, such as a new season's.
_STRAY_GAP = 4  # weeks, and times the longest usual gap. A shop may be closed for less.
_NEARLY_A_YEAR = 330  # days
DATES_ARE_ENDS = (
    "The forecast's dates seem to be the last days of their periods, but are taken as the first. Give the first days, "
    "or place each order a period earlier."
)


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
            labels = {indexes[at]: as_label(label) for label, at in self._at.items()}
            numbered = {times[label].at: indexes[at] for label, at in self._at.items()}
            last = max(numbered, key=numbered.__getitem__, default=0)  # Later periods are counted on from it.
            self.calendar = Calendar(last - numbered.get(last, 0), hours, labels=labels, numbered=numbered)
        self.index_of = {label: indexes[at] for label, at in self._at.items() if at in indexes}

    def fault(self, label: Any) -> str:
        """Why a label names none of the periods, or nothing."""
        text = as_label(label).removesuffix(" 00:00:00")
        first = self.calendar.label(0)
        if label not in self._at:
            like = f" like {first}" if self._at else ", such as 1, Week 1 or 2027-01-04"
            return f"{text!r:.60} is not a period or a date{like}: correct it, or remove it."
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
    """202701 follows 202612, and so does week 1 follow week 52 where the labels come in that order."""
    distinct = list(dict.fromkeys(numbers.values()))
    lengths = _IN_A_YEAR.get(unit, ())
    counted, shift = {}, 0
    if has_years := all(number > _FIRST_WITH_YEAR for number in distinct):
        distinct.sort()
        highest = max((number % 100 for number in distinct), default=0)
        shortest = next((length for length in lengths if length >= min(highest, 52)), 100)
    for before, number in pairwise(distinct[:1] + distinct):
        if has_years and (years := number // 100 - before // 100):
            shift += max(shortest, before % 100) + (years - 1) * shortest - 100 * years
        elif number == 1 and before in lengths and (unit or before > 13):
            shift += before
        counted[number] = number + shift
    return {label: counted[number] for label, number in numbers.items()}


def stray_dates(times: Mapping[Any, Time], rows: Mapping[Any, int]) -> list[Any]:
    """The labels of a few dates that lie far before or after the rest of a history, as one with a mistyped year
    does."""
    days = {label: time.at.toordinal() for label, time in times.items() if isinstance(time.at, pd.Timestamp)}
    kept = sorted(set(days.values()))
    while len(kept) > 2:
        gaps = np.diff(kept)
        at = int(gaps.argmax()) + 1
        few, many = sorted([kept[:at], kept[at:]], key=len)
        # The gaps of other stray dates say nothing of what is usual.
        usual = np.sort(gaps)[: max(len(gaps) - 2 * _MOST_STRAYS, (len(gaps) + 1) // 2)].max()
        has_few_rows = sum(rows[label] for label, day in days.items() if day in few) <= _MOST_STRAYS
        is_far = gaps.max() > max(_STRAY_GAP * usual, _STRAY_GAP * 7 if has_few_rows else _NEARLY_A_YEAR)
        if not is_far or len(few) > _MOST_STRAYS or len(few) * (1 if gaps.max() > _NEARLY_A_YEAR else 10) >= len(many):
            break
        kept = many
    return [label for label, day in days.items() if not kept[0] <= day <= kept[-1]]
