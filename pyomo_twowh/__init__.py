"""Ordering plans for perishable stock in an owned and a rented warehouse, as Pyomo models.

The names below are the public interface. Importing the package also registers the Pyomo solvers
`twowh_ipopt` and `twowh_bonmin`.
"""

from . import startup  # noqa: F401, which must come first
from .cycles.allocate import Allocation, allocate
from .cycles.dye_paper import rent_test, special_cases
from .cycles.evaluate import evaluate
from .cycles.model.block import InventoryBlock, build_model
from .cycles.proof.result import Proof
from .cycles.prove import prove
from .cycles.reports.pictures import plot_counts, plot_sensitivity, plot_stock, plot_sweep
from .cycles.reports.plan import Plan
from .cycles.results import results
from .cycles.solve import solve
from .cycles.solve_batch import solve_batch
from .cycles.studies import sensitivity, sweep
from .errors import InputError, PlanWarning, SolveError
from .files.items.sources import read_instance
from .instance import Instance
from .schedules.embedding.block import ScheduleBlock
from .schedules.reports.pictures import plot_schedule, plot_space
from .schedules.reports.schedule import Schedule
from .schedules.schedule import schedule
from .schedules.schedule_results import schedule_results

__all__ = [
    "Allocation",
    "InputError",
    "Instance",
    "InventoryBlock",
    "Plan",
    "PlanWarning",
    "Proof",
    "Schedule",
    "ScheduleBlock",
    "SolveError",
    "allocate",
    "build_model",
    "evaluate",
    "plot_counts",
    "plot_schedule",
    "plot_sensitivity",
    "plot_space",
    "plot_stock",
    "plot_sweep",
    "prove",
    "read_instance",
    "rent_test",
    "results",
    "schedule",
    "schedule_results",
    "sensitivity",
    "solve",
    "solve_batch",
    "special_cases",
    "sweep",
]
