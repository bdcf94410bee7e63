"""Ordering plans for perishable stock in an owned and a rented warehouse, as Pyomo models.

The names below are the public interface. Importing the package also registers the Pyomo solvers
`twowh`, `twowh_ipopt` and `twowh_bonmin`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import startup  # noqa: F401, which must come first
from .cycles.allocate import Allocation, allocate
from .cycles.build_model import build_model
from .cycles.dye_paper import rent_test, special_cases
from .cycles.evaluate import evaluate
from .cycles.model.block import InventoryBlock
from .cycles.plot_surface import plot_surface
from .cycles.proof.result import Proof
from .cycles.prove import prove
from .cycles.read_instance import read_instance, read_instances
from .cycles.reports.pictures import plot_counts, plot_sensitivity, plot_stock, plot_sweep
from .cycles.reports.plan import Plan
from .cycles.results import results
from .cycles.solve import solve
from .cycles.solve_batch import solve_batch
from .cycles.studies import sensitivity, sweep
from .cycles.write_instance import write_instance
from .errors import InputError, PlanWarning, SolveError
from .files.read_history import read_history
from .instance import Instance
from .schedules.embedding.block import ScheduleBlock
from .schedules.reports.pictures import plot_schedule, plot_space
from .schedules.reports.schedule import Schedule
from .schedules.schedule import schedule
from .schedules.schedule_results import schedule_results

if TYPE_CHECKING:
    from .forecasting.forecast import forecast
    from .policies.policy import policy
    from .policies.reports.pictures import plot_policy, plot_waste
    from .policies.reports.policy import Policy
    from .policies.simulate import simulate
    from .replenishment.backtest import backtest
    from .replenishment.reorder import reorder
    from .replenishment.reports.backtest import Backtest
    from .replenishment.reports.order_sheet import Reorder

__version__ = "0.3.0"

# These need Numba or SciPy's filters, which are slow to load, so each is imported when it is first used.
_LAZY = {
    "Backtest": ".replenishment.reports.backtest",
    "Policy": ".policies.reports.policy",
    "Reorder": ".replenishment.reports.order_sheet",
    "backtest": ".replenishment.backtest",
    "forecast": ".forecasting.forecast",
    "plot_policy": ".policies.reports.pictures",
    "plot_waste": ".policies.reports.pictures",
    "policy": ".policies.policy",
    "reorder": ".replenishment.reorder",
    "simulate": ".policies.simulate",
}

__all__ = [
    "Allocation",
    "Backtest",
    "InputError",
    "Instance",
    "InventoryBlock",
    "Plan",
    "PlanWarning",
    "Policy",
    "Proof",
    "Reorder",
    "Schedule",
    "ScheduleBlock",
    "SolveError",
    "allocate",
    "backtest",
    "build_model",
    "evaluate",
    "forecast",
    "plot_counts",
    "plot_policy",
    "plot_schedule",
    "plot_sensitivity",
    "plot_space",
    "plot_stock",
    "plot_surface",
    "plot_sweep",
    "plot_waste",
    "policy",
    "prove",
    "read_history",
    "read_instance",
    "read_instances",
    "rent_test",
    "reorder",
    "results",
    "schedule",
    "schedule_results",
    "sensitivity",
    "simulate",
    "solve",
    "solve_batch",
    "special_cases",
    "sweep",
    "write_instance",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
