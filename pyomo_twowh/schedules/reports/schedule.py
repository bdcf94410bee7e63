"""`Schedule`, the result of `schedule`."""

from dataclasses import dataclass
from html import escape
from textwrap import fill

import pandas as pd

from .text import shown_orders, totals

_SHOWN_ORDERS = 30


@dataclass(frozen=True, repr=False, eq=False)
class Schedule:
    """The result of `schedule` or `schedule_results`: dated orders, with their stock and costs. Print it to read it.

    Attributes
    ----------
    status
        `optimal` if the requested gap was proved, `feasible` if the search stopped earlier, and `incomplete` if an
        item has no plan. From `schedule_results`, it is at best `feasible`.
    message
        Any warnings, or an empty string.
    objective
        Whether `objective_value` is a cost or a profit.
    objective_value
        The total profit if every item maximises profit, and otherwise the total cost less any revenue.
    bound
        No schedule can have a better objective than this. It is NaN from `schedule_results`.
    gap
        The distance from the objective to the bound, as a share of the objective.
    gain
        The saving from planning the items together, compared with planning each as if it were alone.
    orders
        A frame with one row for each delivery, with its value and any warning.
    ledger
        A frame with the stock, the sales and the costs of each item in each period.
    items
        A frame with each item's status and totals. Like `orders` and `ledger`, it ends with the input's other
        columns.
    periods
        A frame with the shared space that is used and rented, and the joint order cost, in each period.

    Examples
    --------
    >>> from pyomo_twowh import Instance, schedule
    >>> item = Instance(demand=25, order_cost=30, owned_holding_cost=1, opening_stock=30)
    >>> result = schedule(item, [10, 20, 30, 40])
    >>> result.status, result.ledger["closing_stock"].tolist()
    ('optimal', [20.0, 0.0, 0.0, 0.0])
    """

    status: str
    message: str
    objective: str
    objective_value: float
    bound: float
    gap: float
    gain: float
    orders: pd.DataFrame
    ledger: pd.DataFrame
    items: pd.DataFrame
    periods: pd.DataFrame

    def __repr__(self) -> str:
        table = shown_orders(self).to_string(index=False, max_rows=_SHOWN_ORDERS, float_format="{:.6g}".format)
        return "\n".join([*[table] * bool(len(self.orders)), *(fill(line, 80) for line in totals(self))])

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in totals(self))
        return shown_orders(self).to_html(index=False, max_rows=_SHOWN_ORDERS, float_format="{:.6g}".format) + lines
