"""Tables whose rows each hold for a date or a run of dates: the plans for the drivers, and holidays."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...calendars.calendar import Calendar
from ...calendars.holidays import Holiday, Holidays
from ...errors import InputError, placed_at
from ...parameters import HOURS
from ..cells import as_word, read_stated
from ..frames.figures import FigureReader
from ..frames.keyed_rows import NAME, DistinctKeys, keyed_rows, shown
from ..labels.dates import read_times
from ..labels.kinds import HOLIDAYS, PLANS
from ..layout.planner_sources import tables_in
from ..options import Reading
from ..roles.assign import assign_roles
from ..roles.roles import Roles
from .listed_items import ListedItem
from .matching import known_items, matches, of_strays, value_in

_LONGEST_HOLIDAY = 366  # days
_FOR_EVER = 10**9  # periods
_A_START = "from|start|first|begin"  # in the label of a date


class DriverPlan(NamedTuple):
    """The `values` that some drivers have in some `periods`."""

    periods: range
    values: dict[str, float]


def holidays_in(source: Any, items: Sequence[ListedItem], reading: Reading) -> Holidays:
    if source is None:
        return Holidays()
    if isinstance(source, str) and not (os.path.exists(source) or Path(source).suffix):  # noqa: PTH110, which never raises
        return Holidays(region=source.strip() or " ")
    listed = []
    for table in tables_in(source, HOLIDAYS, reading):
        roles = assign_roles(table, HOLIDAYS, reading)
        _refuse_a_choice_of_items(roles, items, "plan those items in a run of their own")
        names = [""] * len(table) if (at := roles.at("holiday")) is None else table.texts(at).tolist()
        closed = np.zeros(len(table))
        if (at := roles.at("closed")) is not None:
            closed = np.array([_is_closed(text, table.grid.source) for text in table.texts(at).tolist()])
        for (place, first, last), name, is_closed in zip(_spans(roles, reading), names, closed > 0, strict=True):
            if not isinstance(first, pd.Timestamp) or ((last or first) - first).days > _LONGEST_HOLIDAY:
                raise InputError("A holiday needs a date such as 2027-01-01, and lasts a year at most.", place)
            listed += [Holiday(day, name, bool(is_closed)) for day in pd.date_range(first, last or first)]
    return Holidays(listed=listed)


def _is_closed(text: str, source: str) -> bool:
    with suppress(ValueError):
        value = read_stated(
            "can_deliver", {"closed": "yes", "x": "yes", "open": "no", "-": "no"}.get(text.lower(), text), "."
        )
        if value is None or isinstance(value, Real):
            return bool(value)
    raise InputError(f"Closed must be yes or no, not {text!r:.60}. A day with shorter hours is not closed.", source)


def _refuse_a_choice_of_items(roles: Roles, items: Sequence[ListedItem], remedy: str) -> None:
    """A column that the items have too, such as the store, would seem to say for which of them a row holds."""
    theirs = {as_word(label) for item in items for label in (*item.key, *item.row.header.carried)}
    for at in roles.unused():
        if as_word(label := roles.table.label(at)) in theirs:
            raise InputError(
                f'Its rows would hold for every item, whatever their {label}: {remedy}, or give --ignore "{label}".',
                roles.table.grid.source,
            )


def plans_by_item(
    source: Any, items: Sequence[ListedItem], calendar: Calendar | None, reading: Reading, warnings: list[str]
) -> list[list[DriverPlan]]:
    """A row without a name holds for every item. An item's own row outranks it, and a short plan a longer one."""
    plans: list[list[DriverPlan]] = [[] for _ in items]
    rows = [item.row for item in items]
    for table in () if source is None else tables_in(source, PLANS, reading):
        known = known_items(rows, (label for item in items for label in item.places))
        roles = assign_roles(table, PLANS, reading, known)
        warnings += roles.warnings
        if roles.at("name") is None:
            _refuse_a_choice_of_items(roles, items, "name each item in a column of its own")
        own = _plans_in(roles, calendar or Calendar(1), reading, warnings)
        row_keys, codes, _ = keyed_rows(table, roles, None)
        keys = DistinctKeys(row_keys, known)
        by_key: list[list[DriverPlan]] = [[] for _ in keys.keys]
        for code, plan in zip(codes.tolist(), own, strict=True):
            by_key[keys.number_of[code]].append(plan)
        used = set()
        for item_plans, row, named in zip(plans, rows, matches(rows, keys, set()), strict=True):
            numbers = [*keys.matching([""], [value_in(row, column) for column in keys.columns]), *named]
            item_plans += [
                plan for number in numbers for plan in sorted(by_key[number], key=lambda plan: -len(plan.periods))
            ]
            used.update(numbers)
        if strays := [shown(key) for number, key in enumerate(keys.keys) if number not in used and key.get(NAME)]:
            warnings.append(of_strays(PLANS.what, strays, [shown(item.key) for item in items]))
    return plans


def _plans_in(roles: Roles, calendar: Calendar, reading: Reading, warnings: list[str]) -> list[DriverPlan]:
    table, reader = roles.table, FigureReader()
    decimal = reading.decimal or ("," if table.grid.delimiter == ";" else ".")
    columns = {name: reader.read_driver(name, table.body[at], decimal)[0] for name, at in roles.drivers.items()}
    has_starts = roles.at("last_date") is not None or re.search(_A_START, as_word(roles.columns["date"].label))
    plans = []
    for row, (place, first, last) in enumerate(_spans(roles, reading)):
        if isinstance(first, pd.Timestamp) and not calendar.is_dated:
            raise InputError("A date cannot be used, as the periods have no dates: give --start.", place)
        values = {name: float(column[row]) for name, column in columns.items() if np.isfinite(column[row])}
        if unread := [
            name
            for name, at in roles.drivers.items()
            if name not in values and table.texts(at).cells[table.texts(at).codes[row]]
        ]:
            raise InputError(f"{unread[0]} must be a number: correct it, or leave it blank.", place)
        if (
            "promotion" in values
            and not table.texts(at := roles.drivers["promotion"]).cells[table.texts(at).codes[row]]
        ):
            del values["promotion"]
        if not values:
            warnings.append(f"{place}: The plan has no value for any driver, so it has no effect: fill one in.")
        index = calendar.index if isinstance(first, pd.Timestamp) else calendar.index_labelled
        is_new_price = has_starts and last is None and "price" in values and not values.get("promotion")
        periods = range(index(first), _FOR_EVER if is_new_price else index(first if last is None else last) + 1)
        if (
            isinstance(first, pd.Timestamp)
            and calendar.hours > HOURS["day"]
            and _covers_part(calendar, periods, first, last)
        ):
            warnings.append(f"{table.grid.source}: a plan for part of a period was taken to hold for all of it.")
        plans.append(DriverPlan(periods, values))
    return plans


def _covers_part(calendar: Calendar, periods: range, first: pd.Timestamp, last: pd.Timestamp | None) -> bool:
    """A date on its own may be a period's label."""
    ends_early = last is not None and last + pd.Timedelta(days=1) < calendar.date(periods.stop)
    return first > calendar.date(periods.start) or ends_early


def _spans(roles: Roles, reading: Reading) -> list[tuple[str, Any, Any]]:
    """Each row's place, and its first date or period, and its last if it states one."""
    table, source = roles.table, roles.table.grid.source
    firsts = table.days(roles.columns["date"].position).tolist()
    lasts = [""] * len(firsts) if (at := roles.at("last_date")) is None else table.days(at).tolist()
    with placed_at(source):
        times = read_times(dict.fromkeys([*firsts, *filter(None, lasts)]), reading.day_first)
    spans = []
    for number, first, stated in zip(table.body.index, firsts, lasts, strict=True):
        place, last = f"{source}, row {number}", stated or first
        if unread := [cell for cell in (first, last) if cell not in times]:
            raise InputError(f"{unread[0] or ''!r:.60} is not a date: write it like 2027-01-04.", place)
        if type(times[first].at) is not type(times[last].at) or times[last].at < times[first].at:
            raise InputError("The last date must be a date that is not before the first: correct it.", place)
        spans.append((place, times[first].at, times[last].at if stated else None))
    return spans
