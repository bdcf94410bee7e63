"""`Reorder`, the result of `reorder`."""

from dataclasses import dataclass
from html import escape
from os import PathLike

import pandas as pd

from .cell_texts import as_texts, printed
from .page.page import Page, write_page

_MOST_TOLD = 10  # alerts


@dataclass(frozen=True, repr=False, eq=False)
class Reorder:
    """Today's orders, and the other orders that were weighed. `reorder` returns it. Print it to read it.

    Attributes
    ----------
    orders
        A row for each item, with the `order_date`, the `date` of arrival, the `order_quantity` and what to expect of
        it, a `status` and a `message`. The item's own columns follow. An item has a further row if today is also the
        last day on which to order for a later delivery.
    options
        Each item's `expected_cost` at each `order_quantity` that was weighed, with its `order_value`, the `space`
        that it needs on arrival, and whether it was `chosen`. Only the differences within an item have a meaning.
    message
        Any warnings.
    alerts
        What needs a look, with the most costly first: the item's `name`, the `kind` of alert and a `message`. The name
        is empty for an alert on the whole history.

    Examples
    --------
    >>> from pyomo_twowh import reorder
    >>> today = reorder("shop_items", "shop_sales", stock="shop_stock", on_order="shop_orders")
    >>> len(today.orders), int(today.options["chosen"].sum())
    (12, 12)
    """

    orders: pd.DataFrame
    options: pd.DataFrame
    message: str
    _page: Page
    alerts: pd.DataFrame

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page that works offline, with the totals, a table of the orders and a chart for each item.

        Parameters
        ----------
        path
            The file to write, whose name ends in `.html`.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_page(self._page, path)

    @property
    def _shown(self) -> pd.DataFrame:
        """The page's table, without the message and the user's own columns, so that it fits a terminal."""
        rows = self._page.rows
        return rows.loc[:, :"expected_waste"].drop(columns=["on_hand", "on_order"]).join(rows.filter(["units_rented"]))

    @property
    def _alert_lines(self) -> list[str]:
        lines = [f"Alert: {text}" for text in self._page.alerts[:_MOST_TOLD]]
        if more := len(self.alerts) - len(lines):
            lines.append(f"... and {more:,} more, which the workbook and the report list.")
        return lines

    def __repr__(self) -> str:
        return "\n".join([*self._alert_lines, printed(self._shown), *self._page.totals])

    def _repr_html_(self) -> str:
        alerts, totals = (
            "".join(f"<p>{escape(text)}</p>" for text in texts) for texts in (self._alert_lines, self._page.totals)
        )
        return alerts + as_texts(self._shown).to_html(index=False, max_rows=30) + totals
