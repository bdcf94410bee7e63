"""The states of the recursion: the points of the cumulative demand at which one lot may hand over to the next.

Once the orders are chosen, the rest is a transportation problem. At each of its vertices, a lot hands over at the end
of a period, or whole packs and whole given lots away from such an end. Without packs, the only order limit takes the
place of the pack.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from .transportation import TransportationProblem

# Without order limits, a handover further than this from a period's end can be moved by a pack at no loss.
_PACKS_FROM_AN_END = 4
_MOST_POINTS = 4_000_000


class Lattice(NamedTuple):
    """The points at which a lot can end.

    `points` are sorted, and are net of the lots that have been given so far. Laid out in rows of `width`, they are
    whole packs apart within each column. `ends` is the cumulative demand, from 0.
    """

    points: np.ndarray
    width: int
    ends: np.ndarray
    noise: float

    def rows_between(self, least: float, most: float) -> slice:
        """The whole rows that hold all such points."""
        first, end = self.points.searchsorted([least - self.noise, most + self.noise]).tolist()
        return slice(first - first % self.width, end + -end % self.width)

    def positions(self, points: np.ndarray, given: float) -> np.ndarray:
        """The positions of some points in the cumulative demand.

        One that only rounding parts from a period's end is that end, for the period beyond it may be dear.
        """
        if self.points is self.ends:
            return points
        positions = points + given
        nearest = self.ends[self.ends[:-1].searchsorted(positions - self.noise)]
        return np.where(abs(nearest - positions) <= self.noise, nearest, positions)


def lattice_of(supplies: TransportationProblem, noise: float) -> Lattice | None:
    """The lattice of a problem, or None if it would be too large. Quantities that differ by `noise` are equal."""
    ends = np.append(0.0, np.cumsum(supplies.demand))
    anchors = ends
    for lot in supplies.lots:
        if lot.given:  # It may be sold whole, or not at all.
            anchors = _distinct(np.append(anchors, anchors - lot.given), noise)
        if len(anchors) > _MOST_POINTS / 2:
            return None
    pack = supplies.item.pack_size
    step = pack or max(supplies.limits, default=0)
    if not step:
        return Lattice(anchors, 1, ends, noise)
    if step < 1000 * noise:
        return None

    levels = np.floor((anchors + noise) / step)
    remainders = _distinct(anchors - levels * step, noise)
    if supplies.limits:
        greatest_least = max((tier.least for lot in supplies.lots for tier in lot.tiers), default=0)
        top = levels[-1] + ceil(greatest_least / step) + 1
        if (top - levels[0]) * len(remainders) > _MOST_POINTS:
            return None
        levels = np.arange(levels[0], top + 1)
    else:
        levels = np.unique(np.add.outer(levels, np.arange(-_PACKS_FROM_AN_END, _PACKS_FROM_AN_END + 1)))
    if len(levels) * len(remainders) > _MOST_POINTS:
        return None
    return Lattice(np.add.outer(levels * step, remainders).ravel(), len(remainders) if pack else 1, ends, noise)


def _distinct(values: np.ndarray, noise: float) -> np.ndarray:
    values = np.sort(values)
    return values[np.append(True, np.diff(values) > noise / 4)]
