"""`Reorder`, the result of `reorder`."""

from dataclasses import dataclass
from html import escape
from os import PathLike

import pandas as pd

from .cells import as_texts, printed
from .page.page import Page, write_page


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
        """The page's table, without the message and the user's own columns."""
        return self._page.rows.loc[:, :"expected_waste"].join(self._page.rows.filter(["units_rented"]))

    def __repr__(self) -> str:
        return "\n".join([printed(self._shown), *self._page.totals])

    def _repr_html_(self) -> str:
        totals = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._page.totals)
        return as_texts(self._shown).to_html(index=False, max_rows=30) + totals
