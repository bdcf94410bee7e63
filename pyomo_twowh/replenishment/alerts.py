"""What a planner should look at before the orders go out. An ordinary morning has none of it."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..calendars.calendar import Calendar
from ..files.join.joined_item import PlannerItem
from ..forecasting.catalogue_sales import known_demand
from ..forecasting.signs import quiet_spell
from ..parameters import HOURS
from .ordering.expiry import expiring_unsold
from .ordering.explaining import OrderLine
from .ordering.outlooks import extended
from .ordering.shelves import Shelf
from .shelf_catalogue import ShelfCatalogue

_LIKELY = 0.8  # The usual risk of a stock-out is planned for. A chance as high as this is not.
_NOTICEABLE = 0.5  # of a period's demand
_BEYOND_LUCK = 1.3  # standard deviations of the demand, which it exceeds one time in ten
_LONGEST_GAP = 3 * HOURS["day"]  # between the history and the start, as over a long weekend
_COMPARED = 4  # earlier periods of the same kind
_PART = 0.5  # of the least of those


class Alert(NamedTuple):
    """The `cost` is a rough one, which only ranks them. A fault of the whole history comes before all else."""

    name: str
    kind: str
    message: str
    cost: float


def alerts_of(
    catalogue: ShelfCatalogue, lines: dict[int, list[OrderLine]], *, has_start: bool, has_stock: bool
) -> pd.DataFrame:
    """Where nothing at all is said of the stock, it is no news that the items run out."""
    calendar = catalogue.files.calendar or Calendar(1)
    items = [catalogue.items[at] for at in lines]
    found = list(_on_the_history(items, calendar, has_start))
    has_stock = has_stock or any("opening_stock" in item.row.header.parameters or item.lots for item in items)
    for at, item in zip(lines, items, strict=True):
        shelf = catalogue.shelves[at]
        found += [*_expiring(shelf, calendar), *_overdue(item, shelf)]
        if not shelf.is_discontinued:
            found += [*_quiet(item, shelf), *(_running_out(shelf, lines[at][0], calendar) if has_stock else ())]
    found.sort(key=lambda alert: (-alert.cost, alert.name))
    return pd.DataFrame(found, columns=Alert._fields).drop(columns="cost").astype(str)


def _on_the_history(items: Sequence[PlannerItem], calendar: Calendar, has_start: bool) -> Iterator[Alert]:
    histories = [item.history for item in items if item.history]
    if not (histories and calendar.is_dated):
        return
    end = min(max(history.periods.stop for history in histories), 0)
    stale = f"The history ends with {calendar.when(end - 1)}"
    if not has_start and calendar.has_passed(0):
        text = f"{stale}, so the orders are for {calendar.when(0)}, which has passed: add the later sales"
        yield Alert("", "stale_history", f"{text}, or give --start today.", inf)
    elif -end * calendar.hours > max(_LONGEST_GAP, calendar.hours):
        yield Alert("", "stale_history", f"{stale}, {-end:,} periods before today: add the later sales.", inf)

    step = 7 if calendar.hours == HOURS["day"] else 1
    periods = range(end - 1 - _COMPARED * step, end)
    *earlier, last = np.nansum([history.over(periods).figures["sales"] for history in histories], axis=0)[::step]
    usual = [units for units in earlier if units > 0]
    is_holiday = any(end - 1 in item.deliveries.holidays for item in items)
    if len(usual) > 1 and last < _PART * min(usual) - 2 * min(usual) ** 0.5 and not is_holiday:
        text = (
            f"Only {_about(last)} units sold on {calendar.when(end - 1)}, where about {np.median(usual):,.0f} are "
            f"usual. If that period is not over, give --start {calendar.label(end - 1)} to order for it."
        )
        yield Alert("", "partial_history", text, inf)


def _running_out(shelf: Shelf, line: OrderLine, calendar: Calendar) -> Iterator[Alert]:
    chance, units = line.shortage
    if chance >= _LIKELY and units >= _NOTICEABLE * shelf.outlooks[0].means[: line.arrival].mean():
        text = (
            f"It will probably run out before {calendar.when(line.arrival)}, when the next order can arrive, and be "
            f"about {_about(units)} units short: try to get some sooner."
        )
        yield Alert(shelf.name, "runs_out", text, units * shelf.cost_of_shortage)


def _expiring(shelf: Shelf, calendar: Calendar) -> Iterator[Alert]:
    outlook, terms = shelf.outlooks[0], shelf.terms
    units = expiring_unsold(terms, shelf.opening(), outlook.means)
    if len(periods := np.flatnonzero(units)):
        spread = extended(outlook.variances, periods[-1] + 1).sum() ** 0.5
        if units.sum() > _BEYOND_LUCK * spread:
            text = (
                f"About {_about(units.sum())} units will expire unsold, the first of them after "
                f"{calendar.when(periods[0])}: mark them down, or move them."
            )
            yield Alert(shelf.name, "expiring", text, units.sum() * (terms.unit_cost + terms.decay_cost))


def _quiet(item: PlannerItem, shelf: Shelf) -> Iterator[Alert]:
    if spell := quiet_spell(known_demand(item)):
        text = (
            f"It has not sold for {spell.periods} periods: check that it is on the shelf, and that its stock is right."
        )
        yield Alert(shelf.name, "quiet", text, spell.expected * shelf.cost_of_shortage)


def _overdue(item: PlannerItem, shelf: Shelf) -> Iterator[Alert]:
    if item.overdue:
        text = f"An order of {item.overdue:,.10g} units is overdue, and was counted on for today: ask the supplier."
        yield Alert(shelf.name, "overdue", text, item.overdue * shelf.cost_of_shortage)


def _about(units: float) -> str:
    return f"{units:,.0f}" if units >= 10 else f"{units:.2g}"
