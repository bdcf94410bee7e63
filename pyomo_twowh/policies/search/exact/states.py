"""The states of the decision process: the stock by age, and the orders on their way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.rules import key_factors
from ...model.setting import Setting

_MOST_CELLS = 6_000_000  # in a list of stocks or of open orders: its length times its width


class TooLargeError(Exception):
    """Value iteration would not be quick."""


class Bounds(NamedTuple):
    """The greatest inventory position, order and backlog that the states allow for."""

    position: int
    order: int
    backlog: int


class States:
    """Rows of whole numbers, sorted by their sum, so that those which fit under a bound come first."""

    def __init__(self, rows: np.ndarray, factors: np.ndarray) -> None:
        self._factors = factors
        self.rows = rows[np.argsort(rows.sum(axis=1), kind="stable")]
        self.totals = self.rows.sum(axis=1)
        self.keys = self.keys_of(self.rows)
        self._by_key = np.argsort(self.keys)
        self._sorted_keys = self.keys[self._by_key]

    def __len__(self) -> int:
        return len(self.rows)

    def keys_of(self, rows: np.ndarray) -> np.ndarray:
        return rows.astype(np.uint64) @ self._factors

    def find(self, keys: np.ndarray) -> np.ndarray:
        at = self._by_key[self._sorted_keys.searchsorted(keys).clip(max=len(self) - 1)]
        assert (self.keys[at] == keys).all(), "A transition leaves the states."
        return at

    def count_within(self, totals: np.ndarray) -> np.ndarray:
        return self.totals.searchsorted(totals, side="right")

    def distinct(self, rows: np.ndarray) -> "States":
        """Other states of the same kind."""
        return States(rows[np.unique(self.keys_of(rows), return_index=True)[1]], self._factors)


def order_sizes(setting: Setting, bounds: Bounds) -> np.ndarray:
    terms = setting.terms
    most = min(bounds.order, terms.greatest_order)
    return np.append(0, np.arange(terms.least_order, most + 1, terms.pack)).astype(np.int64)


def stocks_in(setting: Setting, bounds: Bounds, phase: int) -> States:
    """The stocks that are possible after the delivery, by age. A backlog is a negative stock of the first age.

    Under FIFO only the oldest lot can have been broken into, which leaves far fewer states where orders come in packs.
    """
    terms, sizes = setting.terms, order_sizes(setting, bounds)
    most = int(min(bounds.position, terms.capacity))
    factors = key_factors(1 + terms.ages + terms.lead)[1 : 1 + terms.ages]
    if not terms.expires:
        return States(np.arange(-bounds.backlog, most + 1)[:, None], factors)
    any_size = np.arange(min(sizes[-1], most) + 1)
    stays_whole = not terms.freshest_share and terms.capacity == np.inf
    rows = np.zeros((1, 0), dtype=np.int64)
    for age in reversed(range(terms.ages)):
        if not setting.can_deliver[(phase - age) % setting.phases]:
            rows = _extended(rows, sizes[:1], most)
        elif stays_whole:  # The first row is the empty one.
            rows = np.vstack([_extended(rows[:1], any_size, most), _extended(rows[1:], sizes, most)])
        else:
            rows = _extended(rows, any_size, most)
    backlogs = np.zeros((bounds.backlog, terms.ages), dtype=np.int64)
    backlogs[:, 0] = np.arange(-bounds.backlog, 0)
    return States(np.vstack([backlogs, rows[:, ::-1]]), factors)


def open_orders(setting: Setting, bounds: Bounds, phase: int, count: int) -> States:
    """The arrivals of the `count` periods after one of this phase."""
    terms, sizes = setting.terms, order_sizes(setting, bounds)
    rows = np.zeros((1, 0), dtype=np.int64)
    for ahead in range(1, count + 1):
        can_come = setting.can_deliver[(phase + ahead) % setting.phases]
        rows = _extended(rows, sizes if can_come else sizes[:1], bounds.position + bounds.backlog)
    return States(rows, key_factors(2 + terms.ages + terms.lead)[1 + terms.ages :][:count])


def _extended(rows: np.ndarray, values: np.ndarray, most: int) -> np.ndarray:
    """Each row with each of the rising values as a further column, as far as their sum stays within `most`."""
    counts = values.searchsorted(most - rows.sum(axis=1), side="right")
    if counts.sum() * (rows.shape[1] + 1) > _MOST_CELLS:
        raise TooLargeError
    parent, choice = pairs(counts)
    return np.column_stack([rows[parent], values[choice]])


def pairs(counts: Sequence[int] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each i with each j below counts[i], in order."""
    first = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return first, np.arange(len(first), dtype=np.int32) - starts(counts).astype(np.int32)[first]


def starts(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each of so many blocks starts, and where the last one ends."""
    return np.append(0, np.cumsum(counts))
