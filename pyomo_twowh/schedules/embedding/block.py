"""`ScheduleBlock`, which puts an item's schedule into any linear Pyomo model."""

import warnings
from collections.abc import Mapping
from typing import Any

from pyomo.core.base.block import declare_custom_block

from ...errors import InputError, PlanWarning
from ...hosts import ScheduledBlock
from ..model.block import add_hosted_schedule
from .arguments import Arguments

ScheduleBlock: Any = None  # `declare_custom_block` puts the class here


@declare_custom_block("ScheduleBlock", rule="build")
class ScheduleBlockData(ScheduledBlock):
    """A Pyomo block with the linear variables, constraints and costs of one item's orders, period by period.

    Call it as `ScheduleBlock(*index_sets, instance, demand, period=None, by_period=None, link=None, active=None)`.
    It adds no objective, so put its `net_cost` into yours. Your own model is called the host below.
    `order_quantity`, `delivers`, `owned_stock`, `rented_stock`, `space_used`, `sold_from_stock` and `lost` are indexed
    by the block's `periods`, which count from 1. After the solve, `schedule_results` gives the orders and the ledger.

    Parameters
    ----------
    instance
        An `Instance`, or a mapping from each index to one. Without a `max_order_quantity` or limited room, an order
        is at most 10,000 times the block's whole demand.
    demand
        Each period's demand: a list, a Series, a mapping or an indexed component. An entry is a number, or a linear
        expression in the host's variables, which need bounds. An indexed block's own index comes before the period.
    period
        The length of a period, in the item's unit of time or as a word such as `week`. It is 1 unless the demand's
        dates and the item's `time_unit` show otherwise.
    by_period
        Numbers for each period, by name: `arrivals`, `can_deliver`, `order_cost`, `unit_cost`, `price`,
        `owned_capacity` or `rented_capacity`.
    link
        The host's linear terms that replace `owned_capacity`, `rented_capacity`, `min_order_quantity`,
        `max_order_quantity` or `safety_stock`. An indexed component or a mapping gives each member its own, and a
        capacity may have a term for each period.
    active
        A binary `Var` of the host, or one for each member. At 0 the block costs nothing and holds nothing.

    Raises
    ------
    InputError
        If an argument cannot be used, or would make the model nonlinear.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from pyomo_twowh import Instance
    >>> item = Instance(demand=20, order_cost=50, owned_holding_cost=0.1, rented_holding_cost=0.5)
    >>> m = pyo.ConcreteModel()
    >>> m.size = pyo.Var(bounds=(0, 100))
    >>> m.site = ScheduleBlock(instance=item, demand=[10, 20, 30], link={"owned_capacity": m.size})
    >>> m.total = pyo.Objective(expr=m.site.net_cost + 0.6 * m.size)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    >>> round(m.size.value), round(pyo.value(m.total))
    (30, 84)
    """

    def build(
        self,
        *index: Any,
        instance: Any = None,
        demand: Any = None,
        period: float | str | None = None,
        by_period: Mapping[str, Any] | None = None,
        link: Mapping[str, Any] | None = None,
        active: Any = None,
    ) -> None:
        try:
            arguments = Arguments(self, instance, demand)
            for name, values in (by_period or {}).items():
                arguments.give_by_period(name, values)
            for name, term in (link or {}).items():
                arguments.link(name, term)
            self._formulation = add_hosted_schedule(self, arguments.problem(period), arguments.host(active))
        except InputError as error:
            raise InputError(error.problems, self.name) from None
        self.instance = arguments.instance
        self._calendar = arguments.timeline.calendar
        self._formulation.warnings += arguments.timeline.warnings
        for note in self._formulation.warnings:
            warnings.warn(f"{self.name}: {note}", PlanWarning, stacklevel=2)


ScheduleBlock.__doc__ = ScheduleBlockData.__doc__
