"""The orders that value iteration found, for any state that a user may ask about."""

import numpy as np

from .period_terms import PeriodTerms

_POSITION_FIRST = 100  # Where demand waits, the position matters so many times as much as its parts.
_POSITION_LAST = 0.1  # Where it is lost, the oldest stock matters least.


class OrderTable:
    """One phase's states whose orders the bounds did not distort. Any other state takes the order of the nearest.

    A state is a row of the open orders from the latest, and then the stock from the youngest. It is compared by the
    running sums of that row, so that the nearest to a large stock is the same without some of its oldest units.
    """

    def __init__(self, terms: PeriodTerms, rows: np.ndarray, orders: np.ndarray) -> None:
        self._terms = terms
        sums = _running_sums(rows).astype(np.int16)
        order = np.argsort(sums[:, -1], kind="stable")
        self._sums, self._orders = sums[order], orders[order]
        self._positions = self._sums[:, -1].copy()

    def order(self, row: np.ndarray) -> float:
        """The row may have more ages than the table, or more parts where only the position counts."""
        terms, width = self._terms, self._sums.shape[1]
        sums = _running_sums(np.append(row[: width - 1], row[width - 1 :].sum()))
        deeper = max(self._positions[0] - sums[-1], 0)  # A backlog beyond the table is served on top, in whole packs.
        served = terms.pack * np.ceil(deeper / terms.pack)
        sums[-1] += served
        order = self._orders[self._nearest(sums)]
        return float(min(order + served, terms.greatest_order)) if order else 0.0

    def _nearest(self, sums: np.ndarray) -> int:
        position = np.int16(min(sums[-1], self._positions[-1]))
        first, last = (self._positions.searchsorted(position, side) for side in ("left", "right"))
        if len(same := np.flatnonzero((self._sums[first:last] == sums).all(axis=1))):
            return int(first + same[0])
        weights = np.append(np.ones(len(sums) - 1), _POSITION_FIRST if len(self._terms.staying) else _POSITION_LAST)
        return int((abs(self._sums - sums) @ weights).argmin())


def _running_sums(rows: np.ndarray) -> np.ndarray:
    """The open orders that will only serve the backlog count for nothing."""
    sums = rows.cumsum(axis=-1)
    position = sums[..., -1:]
    return np.concatenate([sums[..., :-1].clip(0, np.maximum(position, 0)), position], axis=-1)
