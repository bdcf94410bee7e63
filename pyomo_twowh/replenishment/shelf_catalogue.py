"""A planner's items as shelves, and the tasks in which they are sent to the workers."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from ..calendars.calendar import Calendar
from ..display.numbers import figure
from ..errors import InputError, SolveError
from ..files.join.groups import groups_of
from ..files.join.joined_item import PlannerItem
from ..files.join.planner import PlannerFiles, check_amount
from ..files.writing.carried_columns import with_own_columns
from ..forecasting.catalogue_sales import warnings_on
from ..policies.model.goal import caveats, goal_of
from ..policies.model.period_terms import terms_of
from ..runtime.progress import Reporter
from ..runtime.workers import Workers, each_on_its_own
from .ordering.outlooks import Outlooks, UsersForecaster, check_interval
from .ordering.shelves import Shelf

_log = logging.getLogger(__name__)

_IF_ABSENT = {"shelf_life": "the goods never expire", "lead_time": "orders arrive at once"}
_CHUNKS = 200  # about so many go to the workers
_LONGEST_CHUNK = 50  # item-days, unless one task has more
_OF_THE_PERIOD = ("order_cost", "unit_cost", "price", "owned_capacity", "rented_capacity", "can_deliver")


class OrderingTask(NamedTuple):
    """Items that share a space or a minimum order value, or else one item. `extras` has anything else of each."""

    shelves: list[Shelf]
    extras: list[Any]
    space: float | None


class Failure(NamedTuple):
    status: str
    message: str


@dataclass
class ShelfCatalogue:
    """A planner's items, ready for ordering.

    `shelves` and `failures` go by the position of an item, which has one or the other.
    """

    files: PlannerFiles
    shelves: dict[int, Shelf]
    failures: dict[int, Failure]
    space: float | None
    censored: Outlooks | None = None

    @property
    def items(self) -> list[PlannerItem]:
        return self.files.items

    def run(
        self,
        work: Callable[[OrderingTask], list[Any]],
        extra: Callable[[PlannerItem], Any],
        workers: Workers,
        reporter: Reporter,
    ) -> dict[int, Any]:
        """Each item's result. One that has none is added to the failures. Ctrl-C keeps what is done."""
        parts = list(self._parts())
        tasks = [
            OrderingTask([self.shelves[at] for at in part], [extra(self.items[at]) for at in part], self.space)
            for part in parts
        ]
        days = max((shelf.days for shelf in self.shelves.values()), default=1)
        size = 1 if workers.are_here else max(min(len(tasks) // _CHUNKS + 1, _LONGEST_CHUNK // days), 1)
        chunks = [list(range(first, min(first + size, len(tasks)))) for first in range(0, len(tasks), size)]
        results: dict[int, Any] = {}
        reporter.advance(len(self.failures))
        with suppress(KeyboardInterrupt):
            for chunk, found in workers.run(partial(each_on_its_own, work, _refused), tasks, chunks, _refused):
                for number, outcome in zip(chunk, found, strict=True):
                    if isinstance(outcome, Failure):
                        self.failures |= dict.fromkeys(parts[number], outcome)
                    else:
                        results.update(zip(parts[number], outcome, strict=True))
                    reporter.advance(len(parts[number]))
        undone = self.shelves.keys() - results.keys() - self.failures.keys()
        if undone and not results:
            raise KeyboardInterrupt
        self.failures |= dict.fromkeys(undone, Failure("interrupted", "Ctrl-C came before this item was done."))
        if len(self.items) == 1 and self.failures:
            status, message = self.failures[0]
            raise self.items[0].error or (InputError(message) if status == "invalid" else SolveError(status, message))
        return results

    def _parts(self) -> Iterator[list[int]]:
        """The positions of the items in each task.

        Within a task the items are sorted, so that the order of the rows settles no tie.
        """
        parts: dict[Any, list[int]] = {}
        for at, shelf in self.shelves.items():
            own = shelf.group if shelf.minimum else at
            parts.setdefault("" if self.space is not None or self.censored else own, []).append(at)
        return (sorted(part, key=lambda at: self.shelves[at].name) for part in parts.values())

    def message_of(self, at: int) -> str:
        return self.failures[at].message if at in self.failures else " ".join(self.items[at].warnings)

    def message(self) -> str:
        """What holds for the whole. With several items, each one's own is in its row."""
        messages = list(self.files.warnings)
        warned = [at for at in self.shelves if self.items[at].warnings and at not in self.failures]
        if len(self.items) == 1:
            return " ".join([*messages, self.message_of(0)]).strip()
        for text, concerned in (("There is no result for", sorted(self.failures)), ("There are warnings on", warned)):
            if concerned:
                first = f"{self.items[concerned[0]].label}: {self.message_of(concerned[0])}"
                messages.append(f"{text} {len(concerned):,} of the {len(self.items):,} items. {first}")
        return " ".join(messages)

    def when(self, periods: Any, period: str, date: str) -> dict[str, Any]:
        """Result columns of those names. Periods count from 1 there, and have dates if the tables have."""
        calendar, periods = self.files.calendar, pd.array(periods, dtype="Int64")
        if not (calendar and calendar.is_dated):
            return {period: periods + 1}
        dates = calendar.dates(periods.to_numpy(int, na_value=0)).where(~periods.isna())
        return {period: periods + 1, date: dates}

    def with_names(self, *frames: pd.DataFrame) -> list[pd.DataFrame]:
        """Each frame's column `position` gives way to the item's name in front, and its own columns at the end."""
        positions = [frame["position"].to_numpy(int) for frame in frames]
        names = pd.array([item.name for item in self.items], dtype=str)
        named = [
            frame.assign(position=names[own]).rename(columns={"position": "name"})
            for frame, own in zip(frames, positions, strict=True)
        ]
        return with_own_columns(named, [item.row for item in self.items], positions)


def catalogue_of(
    files: PlannerFiles,
    days: int,
    space: Any,
    by: str | Sequence[str] | None,
    reporter: Reporter,
    forecaster: UsersForecaster | None = None,
    *,
    is_censored: bool = False,
) -> ShelfCatalogue:
    """If it `is_censored`, each rule makes its own outlooks after the first day, and all items are one task."""
    check_amount("space", space)
    groups, minimums = groups_of(files.items, by, all_need_one=False, finds_suppliers=True)
    for item in files.items:
        _check(item)
    _tell_of_absent_terms(files.items)
    sound = {at: item for at, item in enumerate(files.items) if not item.error}
    sound = dict(sorted(sound.items(), key=lambda pair: pair[1].label))
    outlooks = Outlooks(files, list(sound.values()), days, forecaster)
    by_day = []
    with threadpool_limits(1):
        for day in range(1 if is_censored else days):
            by_day.append(outlooks.on(day))
            reporter.working()
    if outlooks.history:
        files.warnings += outlooks.history.warnings(1 + max(item.deliveries.lead_periods for item in sound.values()))
    shelves = {}
    for (at, item), own in sorted(
        zip(sound.items(), map(list, zip(*by_day, strict=True)), strict=True), key=lambda pair: pair[0][0]
    ):
        if item.instance and not item.error:
            given = (item.length, item.deliveries, item.lots, item.arrivals)
            shelves[at] = Shelf(item.label, item.instance, *given, own, days, groups[at], minimums[groups[at]])
            item.warnings += _cautions(item, shelves[at], files.calendar)
    failures = {at: Failure("invalid", item.error.one_line()) for at, item in enumerate(files.items) if item.error}
    return ShelfCatalogue(
        files, shelves, failures, None if space is None else float(space), outlooks if is_censored else None
    )


def _tell_of_absent_terms(items: Sequence[PlannerItem]) -> None:
    """A column that was not understood may hold them."""
    stated = {name for item in items if item.instance for name in item.instance.model_fields_set}
    has_other_columns = any(header.unused() for header in {item.row.header for item in items})
    for name, consequence in _IF_ABSENT.items():
        if stated and has_other_columns and name not in stated:
            _log.warning(
                "No item has a %s, so %s. If a column holds it, give --column %s=LABEL.", name, consequence, name
            )


def _check(item: PlannerItem) -> None:
    if item.instance and not item.error:
        try:
            terms_of(item.instance, item.length, 0, is_whole=False)
            check_interval(item)
        except InputError as error:
            item.error = InputError(error.problems, item.row.place)


def _cautions(item: PlannerItem, shelf: Shelf, calendar: Calendar | None) -> Iterator[str]:
    goal = goal_of(shelf.item)
    if goal.is_assumed:
        yield goal.text
    yield from caveats(
        shelf.item.replace(safety_stock=0) if shelf.item.safety_stock else shelf.item,
        shelf.terms,
        has_distribution=False,
    )
    if expired := shelf.expired_units():
        yield f"{figure(expired)} units of the stock have expired, and were left out."
    if shelf.outlives_its_shelf_life():
        yield "A lot's expiry date lies beyond the item's shelf life, so it was taken to expire with fresh stock."
    if not item.forecast:
        yield from warnings_on(item, calendar)
    if not shelf.outlooks[0].means.any() and not (item.history and (item.history.figures["sales"] > 0).any()):
        yield "It has not sold, and has no forecast and no demand of its own, so nothing is ordered."
    if unused := [name for name in _OF_THE_PERIOD if item.forecast and name in item.forecast.figures]:
        yield f"Only a schedule uses the forecast's {' and '.join(unused)} by period."


def _refused(task: OrderingTask, status: str, reason: str) -> list[Failure]:
    return [Failure(status, reason)]
