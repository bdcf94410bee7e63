"""Periods as planners label them: numbers, weeks, months and dates."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timezone
from functools import lru_cache
from itertools import pairwise
from math import inf, isclose
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells import as_label

_MONTH_NAMES = {
    "English": "january february march april may june july august september october november december",
    "Dutch": "januari februari maart april mei juni juli augustus september oktober november december",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "German": "januar februar märz april mai juni juli august september oktober november dezember",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
}
_MONTHS = [(name, number) for names in _MONTH_NAMES.values() for number, name in enumerate(names.split(), start=1)]
_SHORTEST_NAME = 3  # letters of a month's
_COUNTED = {
    "week": "week|wk|w|cw|kw",
    "month": "month|mth|m",
    "quarter": "quarter|q",
    "day": "day",
    "": "period|p|t|d|f|",
}
_FIGURE = "demand|forecast|fcst|fc|qty"
_AROUND_A_PERIOD = re.compile(rf"^({_FIGURE}|week of|w/?c(?= ))[ _:-]*(?=.)|[ _]+({_FIGURE})$")
_DAY_MONTH_YEAR = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?: (\d\d?):00(?::00)?)?")
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.]+[-+]\d\d:?\d\d")
_ORNAMENTS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +(?=.*\d{4})|(?<=\d)(?:st|nd|rd|th)(?=,? .)| de(?= )"
)
CLOCK = r"(?i)[ T,]+\d\d?:\d\d.*$"
_UNEVEN_MONTHS = 0.1  # February is so much shorter than the mean month.
_SERIAL_ORIGIN, _SERIAL_DATES = pd.Timestamp("1899-12-30"), range(40_000, 60_000)  # a sheet's dates, 2009 to 2064


class Time(NamedTuple):
    """A period's date or number, and the `unit` of time that its label implies, if any."""

    at: Any
    unit: str = ""


def names_a_period(cell: Any) -> bool:
    return any(_read_time(cell, day_first=order) for order in (True, False))


def is_date(cell: Any) -> bool:
    """Whether a cell names a day, with or without a time of day. A bare number may be anything."""
    if isinstance(cell, str):
        cell = re.sub(CLOCK, "", cell).strip()
        if cell.isdecimal() and len(cell) != len("20270104"):
            return False
    elif not isinstance(cell, date | np.datetime64):
        return False
    times = (_read_time(cell, day_first=order) for order in (True, False))
    return any(time and isinstance(time.at, pd.Timestamp) and not time.unit for time in times)


def is_after(text: str, day: pd.Timestamp | None) -> bool:
    """Whether a text is a date that is surely later than a day."""
    times = (_read_time(re.sub(CLOCK, "", text), day_first=order) for order in (True, False))
    dates = [time.at for time in times if time and isinstance(time.at, pd.Timestamp)]
    return day is not None and bool(dates) and min(dates) > day


def is_serial_date(text: str) -> bool:
    """Whether a number is a date as a sheet or a database stores it."""
    whole = text.partition(".")[0]
    return whole.isdecimal() and (int(whole[:9]) in _SERIAL_DATES or is_date(whole))


def period_key(label: Any) -> Any:
    """The same for a date and for its text."""
    return time.at if (time := _read_time(label, day_first=True)) else label


def _read_time(cell: Any, *, day_first: bool) -> Time | None:
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    try:
        if isinstance(cell, date | np.datetime64):
            return None if pd.isna(cell) else Time(pd.Timestamp(cell).tz_localize(None))
        return _read_text(as_label(cell).lower()[:60], day_first)
    except (ValueError, OverflowError):  # no such date
        return None


@lru_cache(maxsize=4096)
def _read_text(text: str, day_first: bool) -> Time | None:
    if re.fullmatch(r"-?\d*[.,]\d+", text) and not re.fullmatch(r"(?:19|20)\d\d\.\d\d?|\d\d?\.(?:19|20)\d\d", text):
        return None  # a figure, and no month of a year
    text = _ORNAMENTS.sub("", _AROUND_A_PERIOD.sub("", text))
    if match := _DAY_MONTH_YEAR.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        day = _dated(match[4], *((second, first) if day_first or match[2] == "." else (first, second)))
        return Time(day.at.replace(hour=int(match[5] or 0)))
    if match := re.fullmatch(r"(\d{4})[./_-](\d\d?)[./_-](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return _dated(*filter(None, match.groups()))
    if re.match(r"\d{4}-\d\d-\d\d[ t]\d\d:", text):
        return Time(pd.Timestamp(datetime.fromisoformat(text.upper())).tz_localize(None))
    if match := re.fullmatch(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", text):  # a week, as pandas writes it
        return Time(pd.Timestamp(match[1]))
    parts = re.findall(r"[^\W\d_]+|\d+", text)
    words, numbers = [p for p in parts if not p.isdecimal()], [p for p in parts if p.isdecimal()]
    if len(words) > 1 or len(numbers) > 2 or text.startswith("-"):
        return None
    word, numbers = "".join(words), sorted(numbers, key=lambda number: len(number) == 4)  # The year comes last.
    if month := _month(word, has_year=len(numbers) == 2 or any(len(number) == 4 for number in numbers)):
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


def _month(word: str, *, has_year: bool) -> int | None:
    """Without a year, only an English name may be cut short, as Set 2 or Gen 3 is more likely an item."""
    may_be_short = has_year or any(name.startswith(word) for name in _MONTH_NAMES["English"].split())
    numbers = {number for name, number in _MONTHS if name == word or (may_be_short and name.startswith(word))}
    return numbers.pop() if len(numbers) == 1 and len(word) >= _SHORTEST_NAME else None


def _dated(year: Any, month: Any, day: Any, unit: str = "") -> Time:
    return Time(pd.Timestamp(int(year) + 2000 * (int(year) < 100), int(month), int(day)), unit)


def _are_apart(times: Iterable[Time], hours: float) -> bool:
    dates = sorted({time.at for time in times if isinstance(time.at, pd.Timestamp)})
    gaps = [(later - earlier) / pd.Timedelta(hours=1) for earlier, later in pairwise(dates)]
    return isclose(min(gaps, default=inf), hours, rel_tol=_UNEVEN_MONTHS)


def _are_months_of_years(times: Iterable[Time]) -> bool:
    """Whether the dates are consecutive months.

    In the other order these would be the first twelve days of each January, and no others.
    """
    dates = sorted({time.at for time in times if isinstance(time.at, pd.Timestamp)})
    months = [12 * day.year + day.month for day in dates]
    return len({day.year for day in dates}) > 1 and len(dates) > 12 and set(np.diff(months)) == {1}


def _on_one_clock(labels: list[Any]) -> dict[Any, Time]:
    """Hours of a time zone, all by the clock of the first, so that a change of the clocks skips or repeats none."""
    if not all(isinstance(label, datetime) or _WITH_OFFSET.fullmatch(str(label)) for label in labels):
        return {}
    with suppress(ValueError):
        stamps = list(map(pd.Timestamp, labels))
        if len({stamp.hour for stamp in stamps}) > 2 and all(stamp.tzinfo for stamp in stamps):
            clock = timezone(min(stamps).utcoffset())
            return {
                label: Time(at.tz_convert(clock).tz_localize(None)) for label, at in zip(labels, stamps, strict=True)
            }
    return {}


def read_times(labels: Iterable[Any], day_first: bool | None = None, hours: float = 0) -> dict[Any, Time]:
    """Day and month come in the order that makes more of the labels dates.

    Where both do, `day_first` settles it, or else that only one order puts the dates so many `hours` apart, or
    a month apart for more than a year.
    """
    labels = list(labels)
    if hourly := _on_one_clock(labels):
        return hourly
    readings = [{c: time for c in labels if (time := _read_time(c, day_first=order))} for order in (True, False)]
    times = max(readings, key=len)
    if len(readings[0]) == len(readings[1]) and readings[0] != readings[1]:
        fitting = [each for each in readings if _are_apart(each.values(), hours)]
        fitting = fitting or [each for each in readings if _are_months_of_years(each.values())]
        if day_first is None and len(fitting) != 1:
            label = next(label for label in labels if readings[0].get(label) != readings[1].get(label))
            raise InputError(
                f"The dates are ambiguous: {as_label(label)!r} may have the day or the month first, and the others do "
                "not settle it. Give --date-order day-first or month-first, or write them like 2027-01-04."
            )
        times = fitting[0] if day_first is None else readings[0 if day_first else 1]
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
