"""Each item of a planner's files as a `Problem`."""

import logging
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from math import isnan
from typing import Any

import numpy as np

from ..calendars.calendar import Calendar
from ..calendars.deliveries import Deliveries
from ..errors import InputError
from ..files.frames.items.rows import Row
from ..files.join.joined_item import PlannerItem
from ..files.join.planner import read_planner_files
from ..files.labels.kinds import SPREADS
from ..files.options import Reading
from .problem import Period, Problem, check_periods, check_size

_log = logging.getLogger(__name__)


@dataclass
class Item:
    """An item of the catalogue, which has its `problem` or else an `error`."""

    row: Row
    name: str
    error: InputError | None = None
    warnings: list[str] = field(default_factory=list)
    problem: Problem | None = None
    min_order_value: float | None = None
    order_dates: list[date | None] = field(default_factory=list)  # when to order for each period of delivery


@dataclass
class ProblemCatalogue:
    items: list[Item]
    calendar: Calendar | None
    warnings: list[str]


def read_catalogue(
    source: Any, forecast: Any, period: Any, periods: int | None, reading: Reading, **tables: Any
) -> ProblemCatalogue:
    """`tables` are further keywords of `read_planner_files`."""
    files = read_planner_files(
        source, reading, forecast=forecast, period=period, periods=periods, check_size=_check_size, **tables
    )
    order_dates = cache(Deliveries.order_dates)  # Most items share their rule.
    items = []
    for each in files.items:
        item = Item(each.row, each.name, each.error, each.warnings, min_order_value=each.min_order_value)
        items.append(item)
        if not item.error:
            own = each.forecast.periods if each.forecast else range(files.periods or 1)
            try:
                item.problem = _problem(each, own)
            except InputError as error:
                item.error = InputError(error.problems, error.place or each.row.place)
            if files.calendar and files.calendar.is_dated:
                item.order_dates = order_dates(each.deliveries, own)
    if any(each.forecast and not each.forecast.figures.keys().isdisjoint(SPREADS) for each in files.items):
        _log.warning("A schedule does not use the forecast's spread. Its safety stock comes from the item's demand_sd.")
    return ProblemCatalogue(items, files.calendar, files.warnings)


def _check_size(items: int, periods: int) -> None:
    check_periods(periods)
    check_size(items, periods)


def _problem(item: PlannerItem, periods: range) -> Problem:
    assert item.instance
    flat = {"demand": np.full(len(periods), item.instance.demand * item.length)}
    figures = dict(item.forecast.figures) if item.forecast else flat
    if item.arrivals.any():
        figures["arrivals"] = np.pad(item.arrivals, (0, len(periods)))[: len(periods)]
    if not item.deliveries.is_plain:
        # The model itself keeps deliveries out of the first lead time.
        is_in_time = (item.deliveries.order_periods(periods) >= 0) | (np.array(periods) < item.deliveries.lead_periods)
        is_allowed = figures.get("can_deliver", 1) != 0
        figures["can_deliver"] = (item.deliveries.possible(periods) & is_in_time & is_allowed).astype(float)
    columns = {
        name: [None if isnan(value) else value for value in values.tolist()]
        for name, values in figures.items()
        if name in Period._fields
    }
    return Problem.of(item.instance, item.length, columns, item.lots)
