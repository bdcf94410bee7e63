"""Each item's coming demand as it could be foreseen on each day: from the history, or from a forecast of the user's."""

from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...calendars.calendar import Calendar
from ...errors import InputError
from ...files.join.joined_item import PlannerItem
from ...parameters import HOURS
from ..forecasting.forecaster import Forecast, Forecaster
from ..forecasting.smoothing import VARIANCE_POWER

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


class Outlooks(NamedTuple):
    """The fields of an `Outlook`, for each day in turn."""

    means: np.ndarray
    variances: np.ndarray
    correlations: np.ndarray
    are_whole: np.ndarray

    def on(self, day: int) -> Outlook:
        means, variances = (each[day].astype(float) for each in (self.means, self.variances))
        return Outlook(means, variances, float(self.correlations[day]), bool(self.are_whole[day]))


def extended(values: np.ndarray, count: int) -> np.ndarray:
    """Beyond their end, their last week repeats."""
    return np.append(values, np.resize(values[-_WEEK:], max(count - len(values), 0)))[:count]


def check_interval(item: PlannerItem) -> None:
    figures = item.forecast.figures if item.forecast else {}
    if "upper" in figures and (figures["upper"] < figures.get("lower", figures["demand"])).any():
        raise InputError("The forecast's interval is upside down: swap its lower and upper columns.")


def outlooks_of(
    items: Sequence[PlannerItem], calendar: Calendar | None, days: int, report: Callable[[], None]
) -> list[Outlooks]:
    """For so many `days` from period 0. Each day's forecast has seen only the sales before it."""
    with_history = sorted((at for at, item in enumerate(items) if item.history), key=lambda at: items[at].label)
    columns = {at: column for column, at in enumerate(with_history)}
    forecasts = _forecasts([items[at] for at in with_history], calendar, days, report) if columns else None
    found = []
    for at, item in enumerate(items):
        ahead = item.deliveries.lead_periods + _AHEAD
        if forecasts and at in columns:
            own = _from_history(item, forecasts, columns[at], ahead)
        else:
            own = _from_the_item(item, days, ahead)
        found.append(_with_users_forecast(item, own) if item.forecast and item.forecast.periods else own)
    return found


def _forecasts(
    items: Sequence[PlannerItem], calendar: Calendar | None, days: int, report: Callable[[], None]
) -> Forecast:
    """Each part has the day as a further first axis."""
    histories = [item.history for item in items if item.history]
    past = range(min(0, *(history.first for history in histories)), days - 1)
    sales = np.column_stack([history.over(past).figures["demand"] for history in histories])
    ahead = max(item.deliveries.lead_periods for item in items) + _AHEAD
    periods = range(past.start, days + ahead)
    dates = calendar.dates(periods) if calendar and calendar.is_dated else None
    is_daily = bool(calendar and calendar.hours == HOURS["day"])
    forecaster = Forecaster(len(items), len(periods), dates, is_daily=is_daily)
    forecasts = []
    for period in range(past.start, days):
        if period > past.start:
            forecaster.learn(sales[period - 1 - past.start])
        if period >= 0:
            forecasts.append(forecaster.forecast(ahead))
        report()
    return Forecast(*map(np.array, zip(*forecasts, strict=True)))


def _from_history(item: PlannerItem, forecasts: Forecast, column: int, ahead: int) -> Outlooks:
    means, seen = forecasts.means[:, :ahead, column], forecasts.periods_seen[:, column, None]
    variances = forecasts.variances[:, :ahead, column]
    stated = _from_the_item(item, len(means), ahead)
    if stated.means.any():
        trust = np.minimum(seen / _NEW, 1)
        means = trust * means + (1 - trust) * stated.means
        variances = trust * variances + (1 - trust) * stated.variances
    correlations = np.where(seen[:, 0] > 0, forecasts.correlation[:, column], 0)
    return Outlooks(means.astype(np.float32), variances.astype(np.float32), correlations, forecasts.is_whole[:, column])


def _from_the_item(item: PlannerItem, days: int, ahead: int) -> Outlooks:
    """Its own `demand`, if it states one, and otherwise none."""
    assert item.instance
    mean = 0.0 if "demand" in item.stand_ins else item.instance.demand * item.length
    means = np.full((days, ahead), mean)
    variances = _stated_variances(item, means)
    is_whole = not (item.instance.pack_size or 0) % 1 and _can_be_whole(means, variances)
    return Outlooks(means, variances, np.zeros(days), np.full(days, is_whole))


def _can_be_whole(means: np.ndarray, variances: np.ndarray) -> bool:
    """Whole numbers with a fractional mean must vary by at least so much."""
    return bool((variances >= 0.99 * (means % 1) * (1 - means % 1)).all())


def _stated_variances(item: PlannerItem, means: np.ndarray) -> np.ndarray:
    """By the item's `demand_sd`, which belongs to its mean demand, or else those of Poisson's distribution."""
    instance = item.instance
    assert instance
    return means * instance.demand_sd**2 / instance.demand if "demand_sd" in instance.model_fields_set else means


def _with_users_forecast(item: PlannerItem, own: Outlooks) -> Outlooks:
    """For today alone. Where the forecast has a gap or has ended, the history serves, or else its own last week."""
    assert item.forecast
    count = max(own.means.shape[1], len(item.forecast.periods))
    figures = item.forecast.over(range(count)).figures
    is_given = ~np.isnan(figures["demand"])
    if not is_given.any():
        return own
    if not item.history:
        last = np.flatnonzero(is_given)[-1] + 1
        figures = {name: extended(values[:last], count) for name, values in figures.items()}
        is_given = ~np.isnan(figures["demand"])
    estimate = own.on(0)
    means = np.where(is_given, figures["demand"], extended(estimate.means, count))
    variances = _spread(item, figures)
    variances = np.where(np.isnan(variances) | ~is_given, _variances_without_spread(item, estimate, means), variances)
    is_whole = estimate.is_whole if item.history else not (item.instance and (item.instance.pack_size or 0) % 1)
    is_whole = is_whole and _can_be_whole(means, variances)
    has_spread = not np.isnan(_spread(item, figures)).all()
    correlation = 0.0 if has_spread or not item.history else estimate.correlation
    return Outlooks(means[None], variances[None], np.array([correlation]), np.array([is_whole]))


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
    """From the forecast's own past errors, or else from those of our forecast, or else as the item states."""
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
