"""The histories, plans and holidays of a planner's items, as the model's arrays."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..calendars.calendar import Calendar
from ..files.join.joined_item import PlannerItem
from ..files.join.planner import PlannerFiles
from ..files.join.timing import SAME_LENGTH
from ..parameters import HOURS
from .model import estimate
from .sales import Estimate, Sales
from .signs import ceiling, coming_season, quiet_spell

_USUAL_DAYS = 56  # of the latest, from which a driver's usual value is taken
_LATEST = 2  # periods in which a price must have held
_MARKED_DOWN = 0.95  # of the regular price. Less than that is no rounding.


class CatalogueSales:
    """The items' sales, for estimates on each of so many `days` from period 0, each of so many periods `ahead`.

    All items have a history.
    """

    def __init__(self, files: PlannerFiles, items: Sequence[PlannerItem], days: int, ahead: int) -> None:
        calendar = files.calendar
        assert calendar
        # In this order, that of the rows cannot change a sum's last digit.
        self._order = np.array(sorted(range(len(items)), key=lambda at: items[at].label))
        self._items = items
        self._is_spread_evenly = files.history_hours > (1 + SAME_LENGTH) * calendar.hours > 0
        self._ahead = ahead
        self.first = min(0, *(item.history.first for item in items if item.history))
        periods = range(self.first, days + ahead)
        figures = [item.history.over(periods).figures for item in items if item.history]
        units, sold_out = (np.array([own[name] for own in figures]) for name in ("sales", "out_of_stock"))
        self._stated = {name: _stated(name, items, figures, periods) for name in _drivers_of(items)}
        dates = calendar.dates(periods) if calendar.is_dated else None
        names, is_closed = files.holidays.in_periods(calendar, periods)
        self._usual_periods = max(round(_USUAL_DAYS * HOURS["day"] / (calendar.hours or HOURS["week"])), 1)
        self.sales = Sales(units, sold_out, {}, calendar.hours / HOURS["day"], dates, names, is_closed)
        self.drivers = {name: self._filled(name) for name in self._stated}

    def on(self, day: int, sales: Sales | None = None) -> Estimate:
        """The estimate from the sales before that day, which may be other than the recorded ones."""
        today = day - self.first
        known = (sales or self.sales)._replace(drivers=self.drivers).between(0, today, today + self._ahead)
        order = self._order
        drivers = {name: values[order] for name, values in known.drivers.items()}
        found = estimate(known._replace(units=known.units[order], sold_out=known.sold_out[order], drivers=drivers))
        found = Estimate(*(part[order.argsort()] for part in found))
        if self._is_spread_evenly:
            return found._replace(variances=found.variances + found.means)
        return found

    def _filled(self, name: str) -> np.ndarray:
        """A gap in the history has the value before it, and a coming period without a plan has the usual one."""
        recorded, planned = self._stated[name]
        stated = np.where(np.isnan(planned), recorded, planned)
        is_past = np.arange(stated.shape[1]) < np.array(
            [[item.history.periods.stop - self.first] for item in self._items if item.history]
        )
        has_record = ~np.isnan(recorded).all(axis=1, keepdims=True)
        filled = pd.DataFrame(recorded).ffill(axis=1).to_numpy()
        # A value that only a sale reveals would give that sale away, so after a gap it counts from the next period.
        is_revealed = np.isnan(np.roll(recorded, 1, axis=1)) & (np.roll(self.sales.units, 1, axis=1) == 0)
        filled = np.where(is_revealed & (np.arange(stated.shape[1]) >= -self.first), np.roll(filled, 1, axis=1), filled)
        filled = np.where(np.isnan(planned), np.where(is_past & has_record, filled, np.nan), planned)
        return np.where(np.isnan(filled), self._usual(name, stated), filled)

    def _usual(self, name: str, stated: np.ndarray) -> np.ndarray:
        """A driver's usual value for each item: no promotion, the regular price, and the median of anything else."""
        if name == "promotion" or np.isin(stated[~np.isnan(stated)], (0, 1)).all():
            return np.zeros((len(stated), 1))
        past = pd.DataFrame(stated[:, : -self.first])
        if name == "price" and "promotion" in self._stated:
            past = past.mask(np.fmax(*self._stated["promotion"])[:, : -self.first] > 0)
        recent = past.iloc[:, -self._usual_periods :].median(axis=1)
        if name == "price" and past.shape[1]:  # A rise is no promotion, so it lasts.
            recent = np.fmax(recent, past.iloc[:, -_LATEST:].min(axis=1))
        return (
            recent.fillna(past.median(axis=1)).fillna(pd.DataFrame(stated).median(axis=1)).fillna(0).to_numpy()[:, None]
        )

    def warnings(self, needed: int) -> Iterator[str]:
        """Warnings on the spread, and on the drivers, whose values are `needed` for so many periods from period 0."""
        today = -self.first
        if self._is_spread_evenly:
            yield "The history's periods are too long to show the spread of the plan's, so Poisson's was assumed."
        for name, (recorded, planned) in self._stated.items():
            is_blank = np.isnan(recorded) & np.isnan(planned)
            is_flag = np.isin(self.drivers[name], (0, 1)).all()
            gaps = is_blank & (self.sales.units > 0) & ~np.isnan(recorded).all(axis=1, keepdims=True)
            if gaps.any():
                item = self._items[int(gaps.any(axis=1).argmax())].label
                yield (
                    f"The driver {name!r} is blank in {gaps.sum():,} periods with sales, such as those of "
                    f"{item!r}, so its "
                    "value before them was used: fill them in."
                )
            is_unplanned = np.isnan(planned[:, today:]).all() if is_flag else is_blank[:, today : today + needed].any()
            if name not in ("price", "promotion") and is_unplanned and np.isnan(recorded[:, today:]).all():
                what = "no plan" if np.isnan(planned[:, today:]).all() else "only a partial plan"
                yield f"There is {what} for the driver {name!r}, so its usual value was assumed: give it with --plans."
            if today and not np.isnan(planned[:, today:]).all():
                yield from _warnings_on_plan(name, np.fmax(recorded, planned)[:, :today], planned[:, today:])
        if today and "price" in self._stated and "promotion" not in self._stated:
            yield from self._warnings_on_markdowns(today)

    def _warnings_on_markdowns(self, today: int) -> Iterator[str]:
        """Without a column of promotions, nothing says whether a cut will last."""
        latest, assumed = self.drivers["price"][:, today - 1 : today + 1].T
        is_assumed = np.isnan(np.fmax(*self._stated["price"])[:, today])
        if (cut := np.flatnonzero(is_assumed & (latest < _MARKED_DOWN * assumed))).size:
            yield (
                f"The price of {self._items[cut[0]].label!r} was taken to go back from {latest[cut[0]]:g} to "
                f"{assumed[cut[0]]:g}{f', and so on for {len(cut) - 1:,} more' * (len(cut) > 1)}: if a cut lasts, say "
                "so with --plans."
            )


def _warnings_on_plan(name: str, past: np.ndarray, coming: np.ndarray) -> Iterator[str]:
    """A value is strange if it lies further from an item's past ones than twice the widest range of those."""
    lowest, highest = (each.reduce(past, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    if not (highest > lowest).any():
        if (~np.isnan(coming) & (coming != lowest)).any():
            yield f"The driver {name!r} never changed in the history, so its plan has no effect: give its past values."
        return
    reach = 2 * (
        np.nanmax(1 - lowest / highest.clip(1e-9)) * highest if name == "price" else np.nanmax(highest - lowest)
    )
    if (strange := coming[(coming < lowest - reach) | (coming > highest + reach)]).size:
        yield f"The plan has {strange[0]:g} for the driver {name!r}, which is far from any past value: check its unit."


def _drivers_of(items: Sequence[PlannerItem]) -> list[str]:
    recorded = {name for item in items if item.history for name in item.history.figures}
    planned = {name for item in items for plan in item.plans for name in plan.values}
    return sorted((recorded - {"demand", "sales", "out_of_stock", "hours_out_of_stock"}) | planned)


def _stated(
    name: str, items: Sequence[PlannerItem], figures: Sequence[dict[str, np.ndarray]], periods: range
) -> tuple[np.ndarray, np.ndarray]:
    """A driver as the history records it, and as the plans give it. Both have NaN elsewhere."""
    recorded = np.array([own.get(name, np.full(len(periods), np.nan)) for own in figures])
    planned = np.full(recorded.shape, np.nan)
    for row, item in zip(planned, items, strict=True):
        for plan in (plan for plan in item.plans if name in plan.values):
            row[max(plan.periods.start - periods.start, 0) : max(plan.periods.stop - periods.start, 0)] = plan.values[
                name
            ]
    return np.where(np.isfinite(recorded), recorded, np.nan), planned


def known_demand(item: PlannerItem) -> np.ndarray:
    """Until period 0, with NaN where it is unknown or the shop was closed."""
    demand = item.history.over(range(min(item.history.first, 0), 0)).figures["demand"] if item.history else np.zeros(0)
    return np.where(np.isin(np.arange(-len(demand), 0), item.deliveries.holidays), np.nan, demand)


def warnings_on(item: PlannerItem, calendar: Calendar | None) -> Iterator[str]:
    """A warning for each sign that its recent sales hide its demand."""
    demand = known_demand(item)
    remedy = "If it was sold out, mark those periods in a column Sold Out."
    if spell := quiet_spell(demand):
        yield (
            f"It has not sold in the last {spell.periods} periods, in which about {spell.expected:,.0f} were "
            f"to be expected. {remedy}"
        )
    if top := ceiling(demand):
        yield f"Its sales often stop at {top:g}, so its demand may be higher. {remedy}"
    is_yearly = calendar and HOURS["day"] <= calendar.hours <= HOURS["month"]
    if calendar and is_yearly and (units := coming_season(demand, round(HOURS["year"] / calendar.hours))):
        yield (
            f"It is not selling now, but a year ago it began to sell at this time, {units:,.0f} units in half "
            f"a month. If it will again, give a forecast."
        )
