"""A schedule in a planner's words."""

from math import isnan
from typing import Any

import pandas as pd

from ...display.numbers import figure

ORDERS = ("order_quantity", "packs", "to_backlog", "to_owned", "to_rented", "units_written_off")


def shown_orders(result: Any) -> pd.DataFrame:
    """Without the columns that say nothing."""
    orders = result.orders
    placed, due = ("order_date", "date") if "date" in orders else ("order_period", "period")
    names = ["name"] * (len(result.items) > 1) + [placed] * bool((orders[placed] != orders[due]).any()) + [due]
    figures = [name for name in ORDERS if name == "order_quantity" or orders[name].fillna(0).any()]
    if figures[-1] == "to_owned" and "to_backlog" not in figures:
        figures.pop()
    return orders[[*names, *["label"] * ("label" in orders), *figures]]


def totals(result: Any) -> list[str]:
    if isnan(result.objective_value):
        return ["No item has a plan."]
    money = f"{result.objective.replace('_', ' ').capitalize()} {figure(result.objective_value)}"
    proof = (
        "and only the host's solver knows the gap" if isnan(result.gap) else f"with a proved gap of {result.gap:.4%}"
    )
    lines = ["No orders."] if result.orders.empty else []
    lines.append(f"{money}; {result.status}, {proof}.")
    share, rented = result.periods["share_used"], result.periods["space_rented"]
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
