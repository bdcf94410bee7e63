"""What is known of each item's ranges of space, at each price that has been tried."""

from typing import NamedTuple

import numpy as np

from ..search.trials import State, Trials, make
from .pricing import PricedItems, Requests

# `bound` is a lower bound on the net cost plus the charge for space. The rest describes the plan that was found.
_CELL = np.dtype([("bound", float), ("cost", float), ("space", float), ("panels", int), ("plan", make(row=0).dtype)])


class Ranges(NamedTuple):
    """Ranges of the items' owned space. `name` tells a range from all that there ever were."""

    item: np.ndarray
    least: np.ndarray
    most: np.ndarray
    name: np.ndarray


class RangeTable:
    """The plans that have been found for each range of space at each price.

    `cells` has a row for each range and a column for each price. A cell's plan is a start until it is searched.
    """

    def __init__(self, pricing: PricedItems, most: np.ndarray) -> None:
        self._pricing = pricing
        items = np.arange(len(most))
        self.ranges = Ranges(items, np.zeros(len(most)), most, items)
        self.prices = np.empty(0)
        self.cells = _unknown(len(most), 0)
        self.searches = 0
        self._names = len(most)

    def search_at(self, prices: list[float]) -> bool:
        """Find every range's plans at these prices. False if all of them were known."""
        for price in np.setdiff1d(prices, self.prices):
            column = self.prices.searchsorted(price)
            self.prices = np.insert(self.prices, column, price)
            self.cells = np.insert(self.cells, column, _unknown(len(self.cells), 1)[:, 0], axis=1)
        rows, columns = np.nonzero((self.cells["plan"]["state"] == State.START) & np.isin(self.prices, prices))
        if not len(rows):
            return False
        item, least, most, _ = (column[rows] for column in self.ranges)
        self._record(rows, columns, *self._pricing.plans(Requests(item, least, most, self.prices[columns])))
        self.searches += len(rows)
        states = self.cells["plan"]["state"]
        is_empty = np.any(states == State.INFEASIBLE, axis=1) & np.isin(states, (State.START, State.INFEASIBLE)).all(1)
        self.keep(~is_empty)
        self._fill_bounds()
        return True

    def _record(self, rows: np.ndarray, columns: np.ndarray, plans: Trials, panels: np.ndarray) -> None:
        cells = self.cells[rows, columns]
        cells["plan"], cells["panels"] = plans, panels
        is_found = np.isin(plans["state"], (State.SOLVED, State.UNBOUNDED)) & np.isfinite(plans["score"])
        space = self._pricing.unit_space[self.ranges.item[rows]] * plans["owned_stock"]
        cells["space"] = np.where(is_found, space, 0)
        cells["cost"] = np.where(is_found, plans["score"] - self.prices[columns] * cells["space"], np.inf)
        cells["bound"] = np.where(is_found, plans["score"], cells["bound"])
        self.cells[rows, columns] = cells

    def _fill_bounds(self) -> None:
        """The least charged cost is concave in the price, and its slope is a space within the range."""
        is_found = np.isfinite(self.cells["cost"])
        for row in np.flatnonzero(is_found.any(axis=1) & ~is_found.all(axis=1)):
            bounds, known = self.cells["bound"][row], self.prices[is_found[row]]
            implied = np.interp(self.prices, known, bounds[is_found[row]])
            implied += self.ranges.least[row] * np.maximum(self.prices - known[-1], 0)
            implied -= self.ranges.most[row] * np.maximum(known[0] - self.prices, 0)
            bounds[:] = np.where(is_found[row], bounds, np.fmax(bounds, implied))
        # A child has its parent's bounds, but not yet at a price that is newer than both.
        np.maximum.accumulate(self.cells["bound"], axis=1, out=self.cells["bound"])

    def best_known(self, rows: np.ndarray) -> np.ndarray:
        """For some ranges and each price, the cell whose plan is then the cheapest. Its space falls with the price."""
        cells = self.cells[rows]
        charged = (cells["cost"] + price * cells["space"] for price in self.prices)
        return np.take_along_axis(cells, np.transpose([each.argmin(axis=1) for each in charged]), axis=1)

    def split(self, rows: np.ndarray, at: np.ndarray) -> None:
        """Divide each of some ranges in two, at an amount of space. Both parts inherit its bounds."""
        item, least, most, _ = (column[rows] for column in self.ranges)
        names = self._names + np.arange(2 * len(rows))
        self._names += len(names)
        parts = Ranges(np.tile(item, 2), np.append(least, at), np.append(at, most), names)
        cells = _unknown(len(names), len(self.prices))
        cells["bound"] = np.tile(self.cells["bound"][rows], (2, 1))
        self.keep(~np.isin(np.arange(len(self.cells)), rows))
        self.ranges = Ranges(*map(np.append, self.ranges, parts))
        self.cells = np.concatenate([self.cells, cells], dtype=_CELL)

    def keep(self, wanted: np.ndarray) -> None:
        self.ranges = Ranges(*(column[wanted] for column in self.ranges))
        self.cells = self.cells[wanted]


def _unknown(rows: int, columns: int) -> np.ndarray:
    cells = np.zeros((rows, columns), _CELL)
    cells["bound"], cells["cost"] = -np.inf, np.inf
    return cells
