"""`Schedule`, the result of `schedule`."""

from dataclasses import dataclass
from html import escape
from textwrap import fill

import pandas as pd

from .text import shown_orders, totals

_SHOWN_ORDERS = 30


@dataclass(frozen=True, repr=False, eq=False)
class Schedule:
    """Dated orders, and what follows from them. Print it to read it.

    `objective_value` is the total profit if every item maximises profit, and otherwise the total net cost; `objective`
    says which. No schedule can beat `bound`, and `gap` is the distance between the two as a share of the first.
    `status` is `optimal` if the gap that was asked for is proved, `feasible` if the search was cut off, and
    `incomplete` if an item has no plan. `message` has any warnings. From `schedule_results`, which cannot know what
    a host's solver proved, the status is at best `feasible`, and `bound` and `gap` are NaN.

    `orders` has a row for each delivery, with its value and any warning. `ledger` has one for each item and period,
    and `items` each item's status and totals. All three end with the item's own columns.
    `periods` has what the items share: the space that is used and rented, and the joint order cost.
    `gain` is what planning them together saves over planning each as if it were alone.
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
