"""A shop that records only what it had in stock, as every real one does."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..ordering.outlooks import Outlooks
from ..ordering.shelves import Shelf


class CensoredShop:
    """The `shelves` get each next day's outlook from the sales so far, which also go into any `series` of a rule's."""

    def __init__(self, outlooks: Outlooks, shelves: Sequence[Shelf], series: Sequence[pd.Series | None]) -> None:
        assert outlooks.history
        self._outlooks = outlooks
        self._first = outlooks.history.first
        recorded = outlooks.history.sales
        self._sales = recorded._replace(units=recorded.units.copy(), sold_out=recorded.sold_out.copy())
        self.shelves = [replace(shelf, outlooks=shelf.outlooks[:1]) for shelf in shelves]
        self.series = [None if own is None else own.copy() for own in series]

    def learn(self, day: int, sold: np.ndarray, sold_out: np.ndarray) -> None:
        days, units = self.shelves[0].days, self._sales.units[:, day - self._first]
        units[:] = np.where(np.isnan(units), np.nan, sold)
        self._sales.sold_out[:, day - self._first] |= sold_out > 0
        for series, own in zip(self.series, units, strict=True):
            if series is not None:
                series.iloc[day - days] = own
        if day + 1 < days:
            for shelf, outlook in zip(self.shelves, self._outlooks.on(day + 1, self._sales), strict=True):
                shelf.outlooks.append(outlook)
