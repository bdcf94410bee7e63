"""How far the search looks: to the limit on the cycle, or without one to where a cycle counts as endless."""

from typing import Any

import numpy as np

from ...formulas.parsing import parse
from ..model.natural_scales import NaturalScales
from ..model.terms import ParameterArrays, Terms
from . import thresholds as at


def longest_searched(scales: NaturalScales, p: ParameterArrays, terms: Terms) -> np.ndarray:
    natural = np.max([scales.stock_time, scales.lasts(scales.furthest_order), scales.shortage_time], axis=0)
    most_natural_cycles = at.LONGEST_WITH_CURVE if _may_swing(terms.demand_curve) else at.LONGEST
    with np.errstate(divide="ignore"):
        discounted_away = at.DISCOUNTED_AWAY / abs(p["discount_rate"] - p["inflation_rate"])
    endless = np.minimum(most_natural_cycles * natural, discounted_away)
    endless = np.maximum(endless, at.BEYOND_LIMITS * _longest_on_a_limit(scales, terms, discounted_away))
    return np.where(scales.longest_cycle < np.inf, scales.longest_cycle, endless)


def _longest_on_a_limit(scales: NaturalScales, terms: Terms, discounted_away: np.ndarray) -> np.ndarray:
    """A cycle that the item's own terms force, or stop, is a plan however long it is."""
    if terms.shortages:  # Nothing stops a shortage, which would drift once discounting hides it.
        return scales.lasts(scales.least_order)
    stopped = np.minimum(scales.lasts(scales.greatest_order), scales.longest_stock)
    is_in_sight = stopped < at.IN_SIGHT * discounted_away
    return np.maximum(scales.lasts(scales.furthest_order), np.where(is_in_sight, stopped, 0))


def _may_swing(curve: Any) -> bool:
    """Whether a demand curve may be more than powers of the time, which a quadrature rule can follow any distance."""
    if not isinstance(curve, str):
        return curve is not None
    nodes = parse(curve).tree.walk()
    return any(node.symbol in ("sin", "cos", "exp", "**") and "t" in node.operands[-1].names for node in nodes)
