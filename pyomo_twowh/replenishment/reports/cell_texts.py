"""The cells of an order sheet or a back-test as people read them, in a terminal and on the page alike."""

from typing import Any

import pandas as pd

from ...files.writing.carried_columns import carried_columns
from ...files.writing.result_files import plain
from ..shelf_catalogue import ShelfCatalogue

_SHARES = ("stockout_chance", "fill_rate", "waste", "renting")
_MONEY = ("order_value", "avoidable_cost", "saving", "safety_stock_cost", "more_space_saves", "longer_life_saves")
_ESTIMATES = ("expected_demand", "stock_at_arrival", "expected_waste", "units_rented", "stock")
_HEADINGS = {
    "date": "Arrives",
    "period": "Arrives in period",
    "order_quantity": "Order",
    "stockout_chance": "Chance of a stock-out",
    "safety_stock_cost": "With a safety stock",
    "stock": "Mean stock",
}


def heading_of(column: str) -> str:
    """The user's own columns keep their labels."""
    is_ours = column.islower() and column.isidentifier()
    return _HEADINGS.get(column) or (column.replace("_", " ").capitalize() if is_ours else column)


def as_text(column: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    style = ".1%" if column in _SHARES else ",.2f" if column in _MONEY else ",.1f" if column in _ESTIMATES else ",.10g"
    return format(value, f"z{style}")


def as_texts(table: pd.DataFrame) -> pd.DataFrame:
    texts = {column: [as_text(column, plain(value)) for value in table[column].astype(object)] for column in table}
    return pd.DataFrame(texts, columns=table.columns)


def item_rows(
    catalogue: ShelfCatalogue, positions: pd.Series, figures: pd.DataFrame, messages: pd.Series
) -> pd.DataFrame:
    """Each row has its item's label and description, the figures, the item's other texts and any message.

    The description is the first of the item's own columns that feeds no parameter, such as the product's name.
    """
    rows = [item.row for item in catalogue.items]
    unused = {label for header in {row.header for row in rows} for label in header.unused()}
    keys = {column for item in catalogue.items for column in item.key}
    own = pd.DataFrame(carried_columns(rows), index=range(len(rows)))
    own = own[[label for label in own if label in unused - keys - {*figures, "name", "message"}]]
    own = own.iloc[positions].set_axis(figures.index)
    labels = pd.Series([catalogue.items[at].label for at in positions], name="name")
    return telling(pd.concat([labels, own.iloc[:, :1], figures, own.iloc[:, 1:], messages], axis=1), ["message"])


def telling(table: pd.DataFrame, optional: list[str]) -> pd.DataFrame:
    """The table without those of the `optional` columns that are empty or 0 throughout."""
    return table.drop(columns=[column for column in optional if not table[column].dropna().astype(bool).any()])


def printed(table: pd.DataFrame, most_rows: int = 30) -> str:
    return as_texts(table).to_string(index=False, max_rows=most_rows)
