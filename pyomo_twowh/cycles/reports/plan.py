"""`Plan`, the result of `solve` and `evaluate`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...instance import Instance
from ..checks.simulation import Simulation, building_time_of, item_in, simulate_plan
from ..search.neighbourhood import Neighbourhood
from .columns import Columns, added_cost, as_row
from .text import plan_as_html, plan_as_text


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """The result of `solve` or `evaluate`: an order that is repeated in every cycle. Print it to read it.

    Attributes
    ----------
    instance
        The item.
    summary
        A Series of the result columns, such as `order_quantity`, `cycle_time` and `objective_value`.
    candidates
        A frame with the best plan for each combination of discrete choices that was tried.

    Examples
    --------
    >>> from pyomo_twowh import Instance, solve
    >>> plan = solve(Instance(demand=100, order_cost=50, owned_holding_cost=1))
    >>> round(plan.summary["order_quantity"]), round(plan.costs.loc["ordering", "amount"])
    (100, 50)
    >>> plan.schedule(cycles=3)["time"].round(3).tolist()
    [0.0, 1.0, 2.0]
    """

    instance: Instance
    summary: pd.Series
    candidates: pd.DataFrame

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each cost component's `amount` in the objective, its `share` of the cost, and its value `per_cycle`."""
        per_cycle = pd.Series(self._simulation().cycle_costs()).rename_axis("component")
        amount = self.summary[per_cycle.index].astype(float)
        if own := added_cost(self.instance, self.summary):  # It has no value for one cycle that the simulation knows.
            amount["added"] = own
        return pd.DataFrame(
            {"amount": amount, "share": amount / self.summary["cost"], "per_cycle": per_cycle}, amount.index
        )

    @cached_property
    def hessian(self) -> pd.DataFrame:
        """The second derivatives of `objective_value`, with the discrete choices fixed.

        The variables are `rented_time` if the plan rents and otherwise `stock_time`, then `shortage_time`, and then any
        other continuous decision. Those that a horizon, a limit or a bound determines are left out.
        """
        names, matrix = Neighbourhood(self.instance, self.summary).hessian()
        return pd.DataFrame(matrix, index=pd.Index(names, name="variable"), columns=names)

    def schedule(self, cycles: int = 5) -> pd.DataFrame:
        """List the deliveries of the plan.

        If cycles begin with stock, the first delivery has no backlog to fill, and an extra one at the end of a finite
        horizon fills only the last backlog. The safety stock is assumed to be in place already.

        Parameters
        ----------
        cycles
            The number of cycles to list if the horizon is infinite. A finite horizon is listed in full.

        Returns
        -------
        pandas.DataFrame
            One row for each delivery. With a lead time, `order_time` says when to order. For a production run, `time`
            is its start, and `used_in_run` is what is sold to new customers or decays before it stops.
        """
        plan, item = self.summary, item_in(self.instance, self.summary)
        count = plan["cycles"] or cycles
        opens_with_stock = item.cycle_start == "stock"
        closes = bool(plan["cycles"]) and opens_with_stock and (item.final_order or plan["peak_backlog"] > 0)
        number = np.arange(count + closes)
        parts = {
            "to_backlog": plan["peak_backlog"] * ((number > 0) | (not opens_with_stock)),
            "to_owned": (plan["owned_stock"] - plan["safety_stock"]) * (number < count),
            "to_rented": plan["rented_stock"] * (number < count),
        }
        if item.write_off:
            parts["written_off"] = plan["units_written_off"] * (number < count)
        time = number * plan["cycle_time"] + (0 if opens_with_stock else plan["shortage_time"])
        if plan["production_time"]:
            clearing_time = parts["to_backlog"] / (item.production_rate - item.demand)
            made = item.production_rate * (clearing_time + building_time_of(item, plan) * (number < count))
            parts["used_in_run"] = made - sum(parts.values())
            time = time - clearing_time
        table = pd.DataFrame({"delivery": number + 1, "time": time, "order_quantity": sum(parts.values())} | parts)
        return table.assign(order_time=time - item.lead_time) if item.lead_time else table

    def trajectory(self, points: int = 200) -> pd.DataFrame:
        """Simulate the stock and the backlog over one cycle.

        Parameters
        ----------
        points
            The approximate number of times to report.

        Returns
        -------
        pandas.DataFrame
            The columns `time`, `owned_stock`, `rented_stock` and `backlog`. A delivery within the cycle has one row
            just before it and one just after.
        """
        levels = np.vstack(list(self._simulation().levels(points)))
        is_new = np.abs(np.diff(levels, axis=0, prepend=np.inf)) > 1e-9 * levels.max(axis=0)
        return pd.DataFrame(levels[is_new.any(axis=1)], columns=["time", "owned_stock", "rented_stock", "backlog"])

    def _simulation(self) -> Simulation:
        return simulate_plan(self.instance, self.summary)

    def __repr__(self) -> str:
        return plan_as_text(self.instance, self.summary)

    def _repr_html_(self) -> str:
        return plan_as_html(self.instance, self.summary)


def summary_of(columns: Columns) -> Any:
    row = as_row(columns)
    return pd.Series(row, name=row["name"], dtype=object)
