"""The evenly spaced periods that a table's labels name."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from ..cells import as_label
from ..labels.periods import read_times
from ..units import HOURS

_LAST_OF_YEAR = {"month": (12,), "quarter": (4,), "week": (52, 53), "": (12, 52, 53)}
_FIRST_WITH_YEAR = 1900_00
_SHORTEST_MONTH = pd.Timedelta(days=28)


class Calendar:
    """Evenly spaced periods, from the labels of each item's forecast. `hours` is their length, or 0 if unknown.

    Most items settle the first period and the spacing, so that a stray date costs only its own item.
    """

    def __init__(self, series: Sequence[Sequence[Any]], unit: str = "") -> None:
        times = read_times(dict.fromkeys(label for labels in series for label in labels))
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
        self._months = 0
        self.hours = float(HOURS.get(unit, 0))
        self.at_month_end = False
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
