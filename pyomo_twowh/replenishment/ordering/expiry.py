"""What will expire of the stock on hand."""

import numpy as np

from ...policies.model.period_terms import PeriodTerms
from ...policies.simulator.periods import Paths
from .outlooks import extended


def expiring_unsold(terms: PeriodTerms, stock: Paths, demand: np.ndarray) -> np.ndarray:
    """The units that expire in each period from today, if the oldest are sold first and the `demand` is certain."""
    if not terms.expires:
        return np.zeros(0)
    surplus = (stock.lots[::-1, 0] - extended(demand, terms.ages)).cumsum()
    return np.diff(np.maximum.accumulate(np.append(0, surplus)))
