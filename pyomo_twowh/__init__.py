"""Ordering plans for perishable stock in an owned and a rented warehouse, as Pyomo models.

The names below are the public interface. Importing the package also registers the Pyomo solvers
`twowh`, `twowh_ipopt` and `twowh_bonmin`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import startup  # noqa: F401, which must come first
from .cycles.model_search import plugin as _plugin  # noqa: F401, for it registers the solvers

if TYPE_CHECKING:
    from .cycles.allocate import Allocation as Allocation
    from .cycles.allocate import allocate as allocate
    from .cycles.build_model import build_model as build_model
    from .cycles.dye_paper import rent_test as rent_test
    from .cycles.dye_paper import special_cases as special_cases
    from .cycles.evaluate import evaluate as evaluate
    from .cycles.model.block import InventoryBlock as InventoryBlock
    from .cycles.plot_surface import plot_surface as plot_surface
    from .cycles.proof.result import Proof as Proof
    from .cycles.prove import prove as prove
    from .cycles.read_instance import read_instance as read_instance
    from .cycles.read_instance import read_instances as read_instances
    from .cycles.reports.pictures import plot_counts as plot_counts
    from .cycles.reports.pictures import plot_sensitivity as plot_sensitivity
    from .cycles.reports.pictures import plot_stock as plot_stock
    from .cycles.reports.pictures import plot_sweep as plot_sweep
    from .cycles.reports.plan import Plan as Plan
    from .cycles.results import results as results
    from .cycles.solve import solve as solve
    from .cycles.solve_batch import solve_batch as solve_batch
    from .cycles.studies import sensitivity as sensitivity
    from .cycles.studies import sweep as sweep
    from .cycles.write_instance import write_instance as write_instance
    from .errors import InputError as InputError
    from .errors import PlanWarning as PlanWarning
    from .errors import SolveError as SolveError
    from .files.read_history import read_history as read_history
    from .forecasting.forecast import forecast as forecast
    from .instance import Instance as Instance
    from .policies.policy import policy as policy
    from .policies.reports.pictures import plot_policy as plot_policy
    from .policies.reports.pictures import plot_waste as plot_waste
    from .policies.reports.policy import Policy as Policy
    from .policies.simulate import simulate as simulate
    from .replenishment.backtest import backtest as backtest
    from .replenishment.reorder import reorder as reorder
    from .replenishment.reports.backtest import Backtest as Backtest
    from .replenishment.reports.order_sheet import Reorder as Reorder
    from .schedules.embedding.block import ScheduleBlock as ScheduleBlock
    from .schedules.reports.pictures import plot_schedule as plot_schedule
    from .schedules.reports.pictures import plot_space as plot_space
    from .schedules.reports.schedule import Schedule as Schedule
    from .schedules.schedule import schedule as schedule
    from .schedules.schedule_results import schedule_results as schedule_results

__version__ = "0.4.0"

# Each is imported when it is first used, as a program needs few of them and some load large libraries.
_MODULE_OF = {
    "Allocation": ".cycles.allocate",
    "Backtest": ".replenishment.reports.backtest",
    "InputError": ".errors",
    "Instance": ".instance",
    "InventoryBlock": ".cycles.model.block",
    "Plan": ".cycles.reports.plan",
    "PlanWarning": ".errors",
    "Policy": ".policies.reports.policy",
    "Proof": ".cycles.proof.result",
    "Reorder": ".replenishment.reports.order_sheet",
    "Schedule": ".schedules.reports.schedule",
    "ScheduleBlock": ".schedules.embedding.block",
    "SolveError": ".errors",
    "allocate": ".cycles.allocate",
    "backtest": ".replenishment.backtest",
    "build_model": ".cycles.build_model",
    "evaluate": ".cycles.evaluate",
    "forecast": ".forecasting.forecast",
    "plot_counts": ".cycles.reports.pictures",
    "plot_policy": ".policies.reports.pictures",
    "plot_schedule": ".schedules.reports.pictures",
    "plot_sensitivity": ".cycles.reports.pictures",
    "plot_space": ".schedules.reports.pictures",
    "plot_stock": ".cycles.reports.pictures",
    "plot_surface": ".cycles.plot_surface",
    "plot_sweep": ".cycles.reports.pictures",
    "plot_waste": ".policies.reports.pictures",
    "policy": ".policies.policy",
    "prove": ".cycles.prove",
    "read_history": ".files.read_history",
    "read_instance": ".cycles.read_instance",
    "read_instances": ".cycles.read_instance",
    "rent_test": ".cycles.dye_paper",
    "reorder": ".replenishment.reorder",
    "results": ".cycles.results",
    "schedule": ".schedules.schedule",
    "schedule_results": ".schedules.schedule_results",
    "sensitivity": ".cycles.studies",
    "simulate": ".policies.simulate",
    "solve": ".cycles.solve",
    "solve_batch": ".cycles.solve_batch",
    "special_cases": ".cycles.dye_paper",
    "sweep": ".cycles.studies",
    "write_instance": ".cycles.write_instance",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_MODULE_OF[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULE_OF})
