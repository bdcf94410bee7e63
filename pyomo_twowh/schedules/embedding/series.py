"""A block's arguments that have an entry for each period. Their labels mean what they do in a forecast."""

from collections.abc import Sized
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from ...calendars.calendar import Calendar
from ...errors import InputError
from ...files.frames import timeline as labelled
from ...files.join.timing import period_length
from ...files.labels.dates import names_a_period, period_key, read_times
from ...parameters import HOURS


class Entries(NamedTuple):
    """The values of a series as they were given. A list has no `labels`."""

    cells: list[Any]
    labels: list[Any] | None = None
    is_pandas: bool = False


class LabelledPeriods:
    """The periods, as the demand's labels show them."""

    def __init__(self, demand: Entries) -> None:
        order, self.calendar = _order("demand", demand)
        self.demand = [demand.cells[at] for at in order]
        self.warnings = [labelled.DATES_ARE_ENDS] if self.calendar and self.calendar.at_month_end else []
        self._keys = [period_key(demand.labels[at]) for at in order] if demand.labels else []

    def length(self, period: Any, time_unit: str | None) -> float:
        """The length of a period: as given, or as the labels show, or else 1."""
        hours = self.calendar.hours if self.calendar else 0
        return period_length(period, HOURS.get(time_unit or "", 0), hours, self.warnings)

    def aligned(self, name: str, entries: Entries) -> list[Any]:
        """The entries in the order of the periods, by the demand's labels, with `None` for a period that is left out.

        Without such labels, in order.
        """
        if entries.labels and self._keys:
            found = dict(zip(map(period_key, entries.labels), entries.cells, strict=True))
            if len(found) == len(entries.cells) and found.keys() <= set(self._keys):
                return [found.get(key) for key in self._keys]
            if not (_are_numbers(entries.labels) or _are_numbers(self._keys)):
                raise InputError(f"{name} has a period twice, or one that the demand lacks: give it the same labels.")
        order, _ = _order(name, entries)
        return [entries.cells[at] for at in order]


def is_series(values: Any) -> bool:
    if hasattr(values, "is_indexed"):
        return bool(values.is_indexed())
    return isinstance(values, Sized) and not isinstance(values, str)


def labelled_entries(values: Any) -> list[tuple[Any, Any]]:
    """A `Param` lists only the entries that differ from its default, and a Series may repeat a label."""
    if hasattr(values, "index_set"):
        return [(key, values[key]) for key in values.index_set()]
    return list(values.items())


def is_left_out(values: Any, index: Any) -> bool:
    """Whether an argument that is given member by member has nothing for one of them."""
    if not (is_series(values) and hasattr(values, "items")):
        return values is None
    own = index if isinstance(index, tuple) else (index,)
    keys = [
        key if is_series(entry) else key[:-1]
        for key, entry in labelled_entries(values)
        if is_series(entry) or isinstance(key, tuple)
    ]
    return bool(keys) and index not in keys and own not in keys


def own_series(name: str, values: Any, index: Any) -> Entries:
    """One member's own part of an argument, which every member of an indexed block receives whole."""
    if not is_series(values):
        raise InputError(f"{name} must have an entry for each period, not {values!r:.60}.")
    if not hasattr(values, "items"):
        return Entries(list(values))
    if isinstance(values, pd.Series) and isinstance(values.index, pd.RangeIndex):
        return Entries(list(values.sort_index()))
    pairs = labelled_entries(values)
    is_nested = any(is_series(entry) for _, entry in pairs)
    if is_nested and index in dict(pairs):
        return own_series(name, dict(pairs)[index], index)
    if is_nested or any(isinstance(key, tuple) for key, _ in pairs):
        own = index if isinstance(index, tuple) else (index,)
        pairs = [(key[-1], entry) for key, entry in pairs if isinstance(key, tuple) and key[:-1] == own]
        if not pairs:
            raise InputError(f"{name} must be indexed by the block's own index, if it has one, and then the period.")
    return Entries([entry for _, entry in pairs], [key for key, _ in pairs], isinstance(values, pd.Series))


def _order(name: str, entries: Entries) -> tuple[list[int], Calendar | None]:
    """The position of each period's entry, and the calendar that the labels show, if they do."""
    labels = entries.labels
    positions = list(range(len(entries.cells)))
    if not labels:
        return positions, None
    # A forecast's periods count in ones. A host's own index may count in any even step.
    is_counted = _are_numbers(labels) and not (entries.is_pandas and max(labels) - min(labels) < len(labels))
    if not is_counted and any(map(names_a_period, labels)):
        return _read(name, labels)
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} has a label twice: give each period its own, or give a list.")
    if any(isinstance(label, str) for label in labels):  # Words have the order in which they come.
        return positions, None
    numbers = sorted(label for label in labels if isinstance(label, int))
    if len({later - earlier for earlier, later in pairwise(numbers)}) > 1:
        raise InputError(f"{name} skips a period: give every one, with 0 where there is none.")
    return sorted(positions, key=labels.__getitem__), None


def _read(name: str, labels: list[Any]) -> tuple[list[int], Calendar]:
    timeline = labelled.Timeline(read_times(labels), [labels])
    when = timeline.calendar.when
    positions: dict[int, int] = {}
    for position, label in enumerate(labels):
        if fault := timeline.fault(label):
            raise InputError(fault)
        if positions.setdefault(timeline.index_of[label], position) != position:
            raise InputError(f"{when(timeline.index_of[label])} is given twice in {name}: remove the duplicate.")
    if gaps := [index for index in range(len(labels)) if index not in positions]:
        raise InputError(f"There is a gap: {name} is missing for {when(gaps[0])}. Give it, or 0 if there is none.")
    return [positions[index] for index in range(len(labels))], timeline.calendar


def _are_numbers(labels: list[Any]) -> bool:
    return all(isinstance(label, Real) for label in labels)
