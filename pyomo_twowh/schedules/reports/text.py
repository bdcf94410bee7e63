"""A schedule in a planner's words."""

import re
from collections.abc import Sequence
from math import isnan
from typing import Any

import pandas as pd

from ...display.numbers import figure
from ...files.cells import as_word

_MOST_NAMED = 3
ORDERS = ("order_quantity", "packs", "to_backlog", "to_owned", "to_rented", "units_written_off")
PRICED = ("unit_cost", "order_value", "message")  # In `orders`, the item's own columns follow these.
# The columns that say what is ordered, and where it goes. Any other may be a secret of ours.
_FOR_A_SUPPLIER = (
    "((input|supplier|vendor|product|item|article|delivery|ship_to)_?)*"
    "(name|description|bezeichnung|sku|ean|gtin|upc|barcode|brand|size|colou?r|variant|unit|uom|unit_of_measure|"
    "(pack|case)_size|store|shop|branch|outlet|site|warehouse|depot|location|region|address)?_?(name|code|id|no|number)?"
)


def own_columns(orders: pd.DataFrame) -> list[str]:
    columns = list(orders)
    return columns[columns.index(PRICED[-1]) + 1 :]


def telling_columns(result: Any) -> list[str]:
    """The name, and those of the items' own columns, such as the store, that tell items of one name apart."""
    items = result.ledger[result.ledger["period"] == 1]
    columns = ["name"]
    repeats = items.duplicated(columns).sum()
    for column in own_columns(result.orders) if repeats else ():
        fewer = items[[*columns, column]].astype(str).duplicated().sum()
        if fewer < repeats:
            columns.append(column)
            repeats = fewer
    return columns


def item_labels(result: Any, frame: pd.DataFrame) -> pd.Series:
    """For each row of the orders or the ledger, a label such as `bread, north`."""
    labels = frame["name"]
    for column in telling_columns(result)[1:]:
        labels = labels + ", " + frame[column].astype(str).fillna("")
    return labels


def shown_orders(result: Any) -> pd.DataFrame:
    """The orders, without the columns that say nothing."""
    orders = result.orders
    placed, due = ("order_date", "date") if "date" in orders else ("order_period", "period")
    columns = telling_columns(result) if len(result.items) > 1 else []
    if (orders[placed] != orders[due]).any():
        columns.append(placed)
    columns.append(due)
    if "label" in orders:
        columns.append("label")
    figures = [name for name in ORDERS if name == "order_quantity" or orders[name].fillna(0).any()]
    if figures[-1] == "to_owned" and "to_backlog" not in figures:
        figures.pop()
    return orders[[*columns, *figures]]


def orders_to_send(orders: pd.DataFrame, groups: Sequence[str] = ()) -> pd.DataFrame:
    """What a supplier needs to know, with the orders that are placed first at the top."""
    when = ["order_date", "date"] if "date" in orders else ["order_period", "period"]
    label = ["label"] if "label" in orders else []
    packs = ["packs"] if orders["packs"].notna().any() else []
    own = [
        column for column in own_columns(orders) if column in groups or re.fullmatch(_FOR_A_SUPPLIER, as_word(column))
    ]
    columns = ["name", *when, *label, "order_quantity", *packs, *PRICED[:-1], *own]
    return orders.sort_values(when, kind="stable")[columns]


def totals(result: Any) -> list[str]:
    if isnan(result.objective_value):
        return ["No item has a plan."]
    money = f"{result.objective.replace('_', ' ').capitalize()} {figure(result.objective_value)}"
    proof = (
        "and the gap is known only to your solver" if isnan(result.gap) else f"with a proved gap of {result.gap:.4%}"
    )
    lines = ["No orders."] if result.orders.empty else []
    lines.append(f"{money}; {result.status}, {proof}.")
    lines += _safety_stocks(result)
    share = result.periods["share_used"]
    rented = result.periods["space_rented"]
    if share.notna().any():
        lines.append(f"The space is {share.mean():.0%} full on average, and {share.max():.0%} at most.")
    if result.periods["space"].notna().any():
        need = f"Rent up to {figure(rented.max())} more, in {(rented > 0).sum()} of {len(rented)} periods."
        lines.append(need if rented.any() else "Nothing is rented.")
    if rented.any() and not result.items[["rented_holding", "rent", "transfer"]].sum().any():
        lines.append(
            "Renting costs nothing here, as only stock that is left after a period pays for holding. "
            "Give a transfer_cost or a rented_fixed_cost, or use shorter periods."
        )
    if not isnan(result.gain):
        lines.append(f"Planning together gains {figure(result.gain)} over planning each item apart.")
    return lines


def _safety_stocks(result: Any) -> list[str]:
    kept = result.ledger[result.ledger["safety_stock"] > 0]
    if kept.empty:
        return []
    if len(result.items) == 1:
        return [f"The safety stock is {figure(kept['safety_stock'].max())} units."]
    levels = kept["safety_stock"].groupby(item_labels(result, kept), sort=False).max()
    if len(levels) > _MOST_NAMED:
        return [
            f"{len(levels):,} items keep a safety stock, of {figure(levels.min())} to {figure(levels.max())} units."
        ]
    return [f"The safety stock is {', '.join(f'{figure(units)} for {name}' for name, units in levels.items())}."]
