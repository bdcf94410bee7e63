"""A forecast that stands within a table of items: a column for each period, or a row for each."""

from collections.abc import Sequence
from typing import NamedTuple

from ..labels.dates import names_a_period
from ..labels.kinds import FORECAST
from ..options import Reading
from .labelled_lines import Labelled
from .table import Table


class OwnForecast(NamedTuple):
    """The `positions` of its columns, and of those that are `periods`. An item that `takes_rows` has several."""

    positions: list[int]
    periods: Sequence[int] = ()
    takes_rows: bool = True

    @property
    def is_long(self) -> bool:
        return not self.periods


def may_hold_forecast(labels: Sequence[str], reading: Reading) -> bool:
    header = Labelled(labels, FORECAST, reading)
    return reading.may_hold_forecast and (len(header.periods) > 1 or header.roles.keys() >= {"time", "demand"})


def own_forecast(
    table: Table, name: int | None, free: Sequence[int], reading: Reading, *, may_be_long: bool
) -> OwnForecast | None:
    """`name` is the position of the items' names, and `free` has those of the columns that mean nothing to an item."""
    header = Labelled([table.label(at) for at in range(len(table.labels))], FORECAST, reading)
    names = [""] * len(table) if name is None else table.texts(name).tolist()
    periods = [at for at in header.periods if at in free]
    if len(periods) < 2:
        return _long(table, header, names, reading) if may_be_long else None
    if not any(any(table.texts(at).cells) for at in periods):
        return None
    beside = []
    for at in (at for at in free if at not in periods and len(names) > len(set(names) - {""})):
        figures = {reading.telling_roles(text, FORECAST) for text in table.texts(at).cells if text}
        if frozenset(["demand"]) in figures and len(figures) > 1:
            beside = [at, *(other for other in free if header.at.get(other) == {"past_due"})]
            break
    first, last = (table.label(at).removesuffix(" 00:00:00") for at in (periods[0], periods[-1]))
    reading.remarks.append(f"Read the columns {first} to {last} as the forecast.")
    return OwnForecast(beside + periods, periods, takes_rows=bool(beside))


def _long(table: Table, header: Labelled, names: Sequence[str], reading: Reading) -> OwnForecast | None:
    """A forecast with a row for each period, which shows in a name that comes with several dates."""
    times = [table.texts(at).tolist() for at, roles in header.at.items() if "time" in roles]
    if not times or "demand" not in header.roles or not any(names_a_period(column[0]) for column in times if column):
        return None
    if len(set(zip(names, *times, strict=True))) == len(set(names)):
        return None
    reading.remarks.append("The items have a row for each period, so those were read as the forecast.")
    return OwnForecast([at for at, roles in header.at.items() if "name" not in roles])
