"""The calendar: which periods are alike, and how the sales went at the same time of earlier years."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from dateutil.easter import easter

from . import settings
from .indices import DayKinds
from .sales import Sales
from .smoothing import ratio, sums_around

DAYS_IN_A_YEAR = 365.25
_AROUND_EASTER = range(-50, 62)  # days, from Carnival to Corpus Christi
_CYCLES = {1.0: 7, 1 / 24: 24}  # The periods in a week of days, and in a day of hours.


def kinds_of_day(sales: Sales) -> Iterator[DayKinds]:
    """The kinds of day: by weekday, by holiday, by the distance from Easter, and by the date.

    An earlier one takes the credit first.
    """
    past, periods = sales.units.shape[1], len(sales.holidays)
    if sales.days in _CYCLES:
        yield DayKinds(np.arange(periods) % _CYCLES[sales.days], past, is_special=False)
    if (is_holiday := sales.holidays != "").any():
        names = np.where(is_holiday, pd.factorize(sales.holidays)[0], -1)
        is_eve = np.append(is_holiday[1:], False) & (sales.days == 1)
        is_morrow = np.append(False, is_holiday[:-1]) & (sales.days == 1)
        yield DayKinds(np.select([is_holiday, is_eve, is_morrow], [0, 1, 2], -1), past, is_special=True)
        yield DayKinds(
            np.select([is_holiday, is_eve], [2 * names, 2 * np.roll(names, -1) + 1], -1), past, is_special=True
        )
    if sales.days == 1 and (dates := sales.dates) is not None and periods > DAYS_IN_A_YEAR - len(_AROUND_EASTER) / 4:
        feasts = pd.DatetimeIndex([easter(year) for year in range(dates.year[0], dates.year[-1] + 1)])
        after = (dates - feasts[dates.year - dates.year[0]]).days.to_numpy() - _AROUND_EASTER.start
        by_easter = np.where((after >= 0) & (after < len(_AROUND_EASTER)), after, -1)
        for kinds in (by_easter, pd.factorize(100 * dates.month + dates.day)[0]):
            yield DayKinds(kinds, past, is_special=True, is_conjectured=True)


def earlier_years(
    sales: np.ndarray, exposure: np.ndarray, weights: np.ndarray, year: float, periods: int, rate: float
) -> np.ndarray:
    """Two regressors: the logarithm of the season of all the series, and of each one's departure from that.

    A period has the mean of the years before it, so the regression can tell how well those foretell a season.
    """
    past = sales.shape[1]
    usual = ratio(sales.sum(axis=1, keepdims=True), exposure.sum(axis=1, keepdims=True))
    sold, expected = (
        weights * each + (1 - rate) * sums_around(weights * each, rate) for each in (sales, exposure * usual)
    )
    common = (sold.sum(axis=0, keepdims=True) + 1) / (expected.sum(axis=0, keepdims=True) + 1)
    own = (sold + settings.POOLED_SEASON * common) / (expected + settings.POOLED_SEASON) / common
    seasons = np.log(np.stack(np.broadcast_arrays(common, own)))
    sums, years = np.zeros((2, len(sales), periods)), np.zeros(periods)
    for back in np.round(np.arange(year, periods - 0.5, year)).astype(int):
        earlier = seasons[..., : min(past, periods - back)]
        # A further year joins in at the level of the others, so that it makes no step.
        offset = sums[..., back : back + 1] / (years[back] or 1) - earlier[..., :1]
        sums[..., back : back + earlier.shape[-1]] += earlier + offset
        years[back : back + earlier.shape[-1]] += 1
    return sums / np.maximum(years, 1)
