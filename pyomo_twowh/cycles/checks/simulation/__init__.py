"""The cycle run forwards in time by SciPy's ODE solver.

It shares no formula with `model`, which goes backwards from the empty warehouse by quadrature.
So each is a check on the other.
"""

from .cycle import LIMIT_TOLERANCE, Simulation, simulate_plan
from .production import building_time_of, stock_after

__all__ = ["LIMIT_TOLERANCE", "Simulation", "building_time_of", "simulate_plan", "stock_after"]
