"""Each item's coming demand as it could be foreseen on each day: from the history, or from a forecast of the user's."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, placed_at
from ...files.join.joined_item import PlannerItem
from ...files.join.planner import PlannerFiles, read_planner_files
from ...files.options import Reading
from ...files.read_history import long_frame
from ...files.units import period_name
from ...forecasting.catalogue_sales import CatalogueSales
from ...forecasting.sales import Estimate, Sales
from ...forecasting.settings import VARIANCE_POWER
from ...parameters import HOURS

UsersForecaster = Callable[[pd.DataFrame, int], Any]

_OPTIMISM = 1.5  # standard errors of its level, which an item gets the benefit of while its shelf stays empty
_AHEAD = 21  # periods beyond the lead time that are forecast. After those, their last week repeats.
_WEEK = 7
_NEW = 7  # periods of sales, over which an item's own stated demand gives way to its history
_FEWEST_ERRORS = 5  # past errors of a user's forecast that tell its spread
_USUAL_INTERVAL = 0.8  # Prophet's, which states no level


class Outlook(NamedTuple):
    """One item's coming demand, by period from today. The errors of all periods share the `correlation`."""

    means: np.ndarray
    variances: np.ndarray
    correlation: float
    is_whole: bool


def extended(values: np.ndarray, count: int) -> np.ndarray:
    """Beyond their end, their last week repeats."""
    return np.append(values, np.resize(values[-_WEEK:], max(count - len(values), 0)))[:count]


def check_interval(item: PlannerItem) -> None:
    figures = item.forecast.figures if item.forecast else {}
    if "upper" in figures and (figures["upper"] < figures.get("lower", figures["demand"])).any():
        raise InputError("The forecast's interval is upside down: swap its lower and upper columns.")


class Outlooks:
    """The outlooks of some `items` on each of so many `days` from period 0. Each has seen only the sales before it."""

    def __init__(
        self, files: PlannerFiles, items: Sequence[PlannerItem], days: int, forecaster: UsersForecaster | None = None
    ) -> None:
        self._calendar = files.calendar
        self._items = items
        self._forecaster = forecaster
        self._with_history = [item for item in items if item.history]
        self._ahead = max((item.deliveries.lead_periods for item in items), default=0) + _AHEAD
        self.history = CatalogueSales(files, self._with_history, days, self._ahead) if self._with_history else None

    def on(self, day: int, sales: Sales | None = None) -> list[Outlook]:
        """`sales` stand in for the recorded ones."""
        outlooks = [_from_the_item(item) for item in self._items]
        items = self._items
        if self.history:
            sales = sales or self.history.sales
            estimate, today = self.history.on(day, sales), day - self.history.first
            is_empty = (sales.sold_out & (sales.units == 0))[:, max(today - 1, 0) : today].any(axis=1)
            positions = [at for at, item in enumerate(items) if item.history]
            for row, at in enumerate(positions):
                outlooks[at] = _from_history(outlooks[at], estimate, row, is_empty=is_empty[row])
            if self._forecaster:
                items = self._with_users_forecasts(day, sales)
        pairs = zip(items, outlooks, strict=True)
        return [
            _with_users_forecast(item, own) if item.forecast and item.forecast.periods else own for item, own in pairs
        ]

    def _with_users_forecasts(self, day: int, sales: Sales) -> list[PlannerItem]:
        assert self.history and self._calendar and self._forecaster
        calendar, today = self._calendar, day - self.history.first
        figures = {"sales": sales.units, "sold_out": sales.sold_out, **self.history.drivers}
        keys = [item.key for item in self._with_history]
        past = {name: values[:, :today] for name, values in figures.items()}
        table = self._forecaster(long_frame(keys, calendar, range(self.history.first, day), past), self._ahead)
        if table is None:
            raise InputError("The forecaster returned nothing: have it return a table with name, date and demand.")
        options: dict[str, Any] = {"start": calendar.date(day) if calendar.is_dated else None, "is_quiet": True}
        options["period"] = name if (name := period_name(calendar.hours)) in HOURS else None
        with placed_at(f"the forecaster's table for {calendar.when(day)}"):
            files = read_planner_files(None, Reading(), forecast=table, key=list(keys[0]), needs_terms=False, **options)
        if error := next((item.error for item in files.items if item.error), None):
            raise InputError(error.problems, f"the forecaster's table for {calendar.when(day)}")
        theirs = {item.label: item for item in files.items}
        if len(keys) == len(theirs) == 1:  # One item needs no name.
            theirs = {self._with_history[0].label: files.items[0]}
        if lacking := [item.label for item in self._with_history if item.label not in theirs]:
            raise InputError(
                f"The forecaster's table for {calendar.when(day)} has no item {lacking[0]!r}: forecast each."
            )
        return [
            replace(item, forecast=theirs[item.label].forecast, level=theirs[item.label].level) for item in self._items
        ]


def _from_history(stated: Outlook, estimate: Estimate, row: int, *, is_empty: bool) -> Outlook:
    """An order of nothing teaches nothing, so an item whose shelf `is_empty` is seen in a hopeful light. The longer
    that lasts, the less is known and the greater the hope, until a trial pays."""
    means, variances = (each[row, : len(stated.means)] for each in (estimate.means, estimate.variances))
    seen = estimate.periods_seen[row]
    if is_empty and means.any():
        hope = 1 + _OPTIMISM * estimate.level_errors[row] / means.mean()
        means, variances = hope * means, hope * variances
    if stated.means.any() and seen < _NEW:
        means = stated.means + (means - stated.means) * seen / _NEW
        variances = stated.variances + (variances - stated.variances) * seen / _NEW
    correlation = float(estimate.correlations[row]) if seen else 0.0
    return Outlook(means, variances, correlation, bool(estimate.are_whole[row]))


def _from_the_item(item: PlannerItem) -> Outlook:
    """The outlook from an item's own `demand` if it states one, and otherwise one without demand."""
    assert item.instance
    mean = 0.0 if "demand" in item.stand_ins else item.instance.demand * item.length
    means = np.full(item.deliveries.lead_periods + _AHEAD, mean)
    variances = _stated_variances(item, means)
    return Outlook(means, variances, 0.0, not (item.instance.pack_size or 0) % 1 and _can_be_whole(means, variances))


def _can_be_whole(means: np.ndarray, variances: np.ndarray) -> bool:
    """Whole numbers with a fractional mean must vary by at least so much."""
    return bool((variances >= 0.99 * (means % 1) * (1 - means % 1)).all())


def _stated_variances(item: PlannerItem, means: np.ndarray) -> np.ndarray:
    """The variances by the item's `demand_sd`, which belongs to its mean demand, or else those of Poisson's
    distribution.
    """
    instance = item.instance
    assert instance
    return means * instance.demand_sd**2 / instance.demand if "demand_sd" in instance.model_fields_set else means


def _with_users_forecast(item: PlannerItem, estimate: Outlook) -> Outlook:
    """Where the forecast has a gap or has ended, the history serves, or else its own last week."""
    assert item.forecast
    count = max(len(estimate.means), len(item.forecast.periods))
    figures = item.forecast.over(range(count)).figures
    is_given = ~np.isnan(figures["demand"])
    if not is_given.any():
        return estimate
    if not item.history:
        last = np.flatnonzero(is_given)[-1] + 1
        figures = {name: extended(values[:last], count) for name, values in figures.items()}
        is_given = ~np.isnan(figures["demand"])
    means = np.where(is_given, figures["demand"], extended(estimate.means, count))
    variances = _spread(item, figures)
    variances = np.where(np.isnan(variances) | ~is_given, _variances_without_spread(item, estimate, means), variances)
    is_whole = estimate.is_whole if item.history else not (item.instance and (item.instance.pack_size or 0) % 1)
    is_whole = is_whole and _can_be_whole(means, variances)
    has_spread = not np.isnan(_spread(item, figures)).all()
    correlation = 0.0 if has_spread or not item.history else estimate.correlation
    return Outlook(means, variances, correlation, is_whole)


def _spread(item: PlannerItem, figures: dict[str, np.ndarray]) -> np.ndarray:
    """The variances that the forecast states, and NaN elsewhere."""
    spread = figures.get("demand_sd", np.full(len(figures["demand"]), np.nan))
    if "upper" in figures:
        score = NormalDist().inv_cdf((1 + (item.level or _USUAL_INTERVAL)) / 2)
        # A lower end of 0 may have been cut off there.
        lower = figures.get("lower", 0 * spread)
        half = np.where(lower > 0, (figures["upper"] - lower) / 2, figures["upper"] - figures["demand"])
        spread = np.where(np.isnan(spread), half / score, spread)
    return spread**2


def _variances_without_spread(item: PlannerItem, estimate: Outlook, means: np.ndarray) -> np.ndarray:
    """The variances from the forecast's own past errors, or else from those of our forecast, or else as the item
    states.
    """
    past = item.past.figures if item.past else {}
    actual = past.get("actual")
    if item.past and item.history and (actual is None or np.isnan(actual).all()):
        actual = item.history.over(item.past.periods).figures["demand"]
    if actual is not None:
        is_known = ~np.isnan(actual + past["demand"])
        fitted = past["demand"][is_known]
        if len(fitted) >= _FEWEST_ERRORS and fitted.any():
            scale = ((actual[is_known] - fitted) ** 2).sum() / (fitted**VARIANCE_POWER).sum()
            return scale * means**VARIANCE_POWER
    if item.history and estimate.means.any():
        return estimate.variances.sum() / (estimate.means**VARIANCE_POWER).sum() * means**VARIANCE_POWER
    return _stated_variances(item, means)
