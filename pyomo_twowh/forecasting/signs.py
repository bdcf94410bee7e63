"""Signs that an item sold out, although its history does not say so."""

from typing import NamedTuple

import numpy as np

from . import settings

_BEFORE = 56  # periods, which show how an item used to sell
_CHANCE = 1e-4  # Among a thousand items, a quiet spell should hardly ever be called one by chance.
_RECENT, _AT_THE_TOP = 28, 0.35  # Demand that varies does not hit its highest value in such a share of so many periods,
_FEWEST_VALUES = 5  # unless it has fewer values than these.


class QuietSpell(NamedTuple):
    periods: int
    expected: float


def quiet_spell(demand: np.ndarray) -> QuietSpell | None:
    """The periods since the last sale, if chance cannot explain them. `demand` is NaN where it is unknown."""
    known = demand[~np.isnan(demand)]
    if not known.any() or not (periods := int((known[::-1] > 0).argmax())):
        return None
    if periods > _BEFORE:  # It is gone for good, or for the season.
        return None
    before = known[:-periods][-_BEFORE:]
    chance = ((before == 0).sum() + 1) / (len(before) + 2)
    is_telling = (
        chance**periods < _CHANCE and periods * (before > 0).mean() * max(before.mean(), 1) > settings.SURELY_SOME / 3
    )
    return QuietSpell(periods, periods * float(before.mean())) if is_telling else None


def ceiling(demand: np.ndarray) -> float | None:
    """The figure at which the recent sales often stop, as they do where the same quantity is stocked each day."""
    recent = demand[~np.isnan(demand)][-_RECENT:]
    if len(recent) < _RECENT or len(np.unique(recent)) < _FEWEST_VALUES:
        return None
    return float(recent.max()) if (recent == recent.max()).mean() >= _AT_THE_TOP else None


def coming_season(demand: np.ndarray, year: int) -> float | None:
    """What an item that is quiet now sold in the coming weeks a `year` of periods ago, if it was quiet before those
    too."""
    month = max(year // 12, 1)
    if len(demand) < year + month:
        return None
    lately, then, next_then = (
        np.nansum(demand[start:stop])
        for start, stop in ((-month, None), (-year - month, -year), (-year, month // 2 + 1 - year))
    )
    return float(next_then) if next_then >= settings.SURELY_SOME and not (lately or then) else None
