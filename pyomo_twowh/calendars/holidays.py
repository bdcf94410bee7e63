"""Holidays: those of a country or region, or a list of the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..instance import suggestion
from ..parameters import HOURS
from .calendar import Calendar


class Holiday(NamedTuple):
    day: pd.Timestamp
    name: str
    is_closed: bool = False


@dataclass(frozen=True)
class Holidays:
    """The holidays of a `region` such as DE-BY, and the `listed` ones.

    Whether a shop opens on a region's is not known.
    """

    region: str = ""
    listed: Sequence[Holiday] = ()

    def __post_init__(self) -> None:
        if self.region:
            _of_region(self.region, range(0))

    def in_periods(self, calendar: Calendar, periods: range) -> tuple[np.ndarray, np.ndarray]:
        """The name of a holiday in each period or an empty text, and whether the shop is closed for all of it."""
        names, is_closed = np.full(len(periods), "", object), np.zeros(len(periods), bool)
        if not (self.region or self.listed):
            return names, is_closed
        if not calendar.is_dated:
            raise InputError("Holidays cannot be used, as the periods have no dates: give --start.")
        dates = calendar.dates(range(periods.start, periods.stop + 1))
        years = range(dates[0].year, dates[-1].year + 1)
        listed = sorted(self.listed, key=lambda holiday: holiday.is_closed)  # A closure outranks any that it overlaps.
        for day, name, closed in (*(_of_region(self.region, years) if self.region else ()), *listed):
            is_within = (dates[1:] > day) & (dates[:-1] < day + pd.Timedelta(days=1))
            names[is_within] = name or "holiday"
            is_closed[is_within] = closed and calendar.hours <= HOURS["day"]
        return names, is_closed


def _of_region(region: str, years: range) -> list[Holiday]:
    import holidays  # It is slow to load.

    country, _, subdivision = region.upper().replace("_", "-").partition("-")
    known = holidays.list_supported_countries()
    if country not in known:
        raise InputError(
            f"There is no file or country {region!r:.60} for the holidays. Give an ISO code such as US or DE-BY, or a "
            "table with a date and a name for each."
        )
    try:
        days = holidays.country_holidays(country, subdivision or None, years)
    except NotImplementedError:
        there_are = ", ".join(known[country]) or "none"
        hint = suggestion(subdivision, known[country])
        raise InputError(
            f"{country} has no region {subdivision!r} for the holidays.{hint} It has: {there_are}."
        ) from None
    return [Holiday(pd.Timestamp(day), name) for day, name in sorted(days.items())]
