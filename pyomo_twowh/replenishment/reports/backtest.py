"""`Backtest`, the result of `backtest`."""

from dataclasses import dataclass
from html import escape
from os import PathLike
from textwrap import fill

import pandas as pd

from .cell_texts import as_texts, printed
from .page.page import Page, write_page


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """What the orders of `reorder` would have brought about in the past. `backtest` returns it. Print it to read it.

    Attributes
    ----------
    avoidable_cost
        The total of what a buyer can influence: lost margin, waste, holding, ordering, rent and backorders.
    comparison
        A row for our rule and for each that it is compared with: the `avoidable_cost`, the `fill_rate`, the `waste` as
        a share of what was ordered, and `renting` as the share of the items' periods with rented stock.
    item_comparison
        The same for each item and rule.
    what_if
        The same for our rule under other terms, with the `saving` that those would have brought.
    orders, ledger, items
        Our rule's orders, its stock and costs for each item and period, and each item's status and totals. All three
        end with the item's own columns.
    message
        Any warnings.

    Examples
    --------
    >>> from pyomo_twowh import backtest
    >>> test = backtest("shop_items", "shop_sales", start="2026-12-07", what_if=False)
    >>> list(test.comparison["rule"])
    ['reorder', 'safety stock', 'perfect foresight']
    """

    avoidable_cost: float
    comparison: pd.DataFrame
    item_comparison: pd.DataFrame
    what_if: pd.DataFrame
    orders: pd.DataFrame
    ledger: pd.DataFrame
    items: pd.DataFrame
    message: str
    _page: Page

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML page that works offline, with the totals, a table of the items and a chart for each.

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

    def __repr__(self) -> str:
        tables = [printed(table) for table in self._page.tables.values() if len(table)]
        return "\n\n".join([*tables, "\n".join(fill(sentence, 100) for sentence in self._page.totals)])

    def _repr_html_(self) -> str:
        tables = [as_texts(table).to_html(index=False) for table in self._page.tables.values() if len(table)]
        return "".join([*tables, *(f"<p>{escape(sentence)}</p>" for sentence in self._page.totals)])
