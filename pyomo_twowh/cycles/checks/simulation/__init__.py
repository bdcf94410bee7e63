"""The cycle run forwards in time by SciPy's ODE solver.

It shares no formula with `model`, which goes backwards from the empty warehouse by quadrature.
So each is a check on the other.
"""

from .costs import broken_constraints
from .cycle import LIMIT_TOLERANCE, Simulation, item_in, simulate_plan
from .phases import Rates
from .production import building_time_of, stock_after

__all__ = [
    "LIMIT_TOLERANCE",
    "Rates",
    "Simulation",
    "broken_constraints",
    "building_time_of",
    "item_in",
    "simulate_plan",
    "stock_after",
]
