"""What the model is given, and what it gives back. Arrays go by series and period."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd


class Sales(NamedTuple):
    """The sales of some series, with their drivers and dates.

    `units` has the past, with NaN where it is unknown. Where a series was `sold_out`, its demand was at least that.

    The other fields go on into the coming periods, each of which has so many `days`, or 0 if that is unknown.
    `holidays` has each period's, or an empty text, and `is_closed` says when nothing can sell.
    """

    units: np.ndarray
    sold_out: np.ndarray
    drivers: Mapping[str, np.ndarray]
    days: float
    dates: pd.DatetimeIndex | None
    holidays: np.ndarray
    is_closed: np.ndarray

    def between(self, first: int, today: int, stop: int) -> "Sales":
        """The sales as they were known on a day, with the periods until `stop` to come."""
        return Sales(
            self.units[:, first:today],
            self.sold_out[:, first:today],
            {name: values[:, first:stop] for name, values in self.drivers.items()},
            self.days,
            None if self.dates is None else self.dates[first:stop],
            self.holidays[first:stop],
            self.is_closed[first:stop],
        )


class Estimate(NamedTuple):
    """The `means` and `variances` of the coming periods. The other fields have one figure for each series.

    The errors of all its periods share one of the `correlations`. Its level has a standard error among the
    `level_errors`, and rests on so many `periods_seen`.
    """

    means: np.ndarray
    variances: np.ndarray
    correlations: np.ndarray
    are_whole: np.ndarray
    periods_seen: np.ndarray
    level_errors: np.ndarray
