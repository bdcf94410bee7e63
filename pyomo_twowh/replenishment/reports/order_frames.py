"""Each item's orders of today, gathered into a `Reorder`."""

from typing import Any

import numpy as np
import pandas as pd

from ..ordering.explaining import Explanation, OrderLine
from ..ordering.shelves import Shelf
from ..shelf_catalogue import ShelfCatalogue
from .cell_texts import item_rows, telling
from .order_sheet import Reorder
from .page.charts import Chart
from .page.page import Page

_FIGURES = ("order_quantity", "packs", "unit_cost", "order_value", *Explanation._fields, "rents", "units_rented")
_PAST_SHOWN, _FUTURE_SHOWN = 42, 14  # periods in a chart
_MUCH_WASTE = 0.25  # of an order


def collect(catalogue: ShelfCatalogue, lines: dict[int, list[OrderLine]], alerts: pd.DataFrame) -> Reorder:
    records: list[dict[str, Any]] = []
    charts = {}
    for at in range(len(catalogue.items)):
        if at in lines:
            charts[len(records)] = _chart(catalogue, at, lines[at])
            records += [_record(catalogue, at, line) for line in lines[at]]
        else:
            records.append(
                {"position": at, "status": catalogue.failures[at].status, "message": catalogue.message_of(at)}
            )
    table = pd.DataFrame(records, columns=["position", "arrival", *_FIGURES, "status", "message"])
    table = table.astype(dict.fromkeys(_FIGURES, float) | {"packs": "Int64", "rents": "boolean"})
    placed = catalogue.when([0] * len(table), "order_period", "order_date")
    due = catalogue.when(table.pop("arrival"), "period", "date")
    dated = pd.DataFrame({"position": table.pop("position")} | placed | due)
    orders, options = catalogue.with_names(dated.join(table), _options(catalogue, lines))

    figures = telling(
        table.drop(columns=["unit_cost", "rents", "status", "message"]), ["packs", "order_value", "units_rented"]
    )
    figures.insert(0, list(due)[-1], list(due.values())[-1])
    for name, units in _supplies(catalogue, dated["position"]).items():
        figures.insert(list(figures).index("expected_demand"), name, units)
    rows = item_rows(catalogue, dated["position"], figures, table["message"])
    calendar, message = catalogue.files.calendar, catalogue.message()
    today = calendar.when(0) if calendar else "today"
    title = f"Orders for {today}"
    page = Page(
        title,
        _totals(table, dated["position"], today),
        {},
        rows,
        charts,
        calendar,
        "Expected waste",
        message,
        _sentences(alerts),
    )
    return Reorder(orders, options, message, page, alerts)


def _sentences(alerts: pd.DataFrame) -> list[str]:
    return [f"{name}: {text}" if name else text for name, text in zip(alerts["name"], alerts["message"], strict=True)]


def _supplies(catalogue: ShelfCatalogue, positions: pd.Series) -> pd.DataFrame:
    """The units on hand and on order, by row."""
    shelves = {
        at: (sum(lot.units for lot in shelf.lots) - shelf.expired_units(), shelf.arrivals.sum())
        for at, shelf in catalogue.shelves.items()
    }
    return pd.DataFrame(
        [shelves.get(at, (np.nan, np.nan)) for at in positions], columns=["on_hand", "on_order"], dtype=float
    )


def _record(catalogue: ShelfCatalogue, at: int, line: OrderLine) -> dict[str, Any]:
    item = catalogue.shelves[at].item
    quantity, value = line.options.sizes[line.chosen], line.values[line.chosen]
    return line.explanation._asdict() | {
        "position": at,
        "arrival": line.arrival,
        "order_quantity": quantity,
        "packs": round(quantity / item.pack_size) if item.pack_size else None,
        "unit_cost": round(value / quantity, 10) if quantity else item.unit_cost,
        "order_value": round(value, 10),
        "rents": line.units_rented > 0,
        "units_rented": line.units_rented,
        "status": "planned",
        "message": f"{_reason(catalogue, at, line)} {catalogue.message_of(at)}".strip(),
    }


def _reason(catalogue: ShelfCatalogue, at: int, line: OrderLine) -> str:
    """Why the order is not the one that suits the item best."""
    shelf, calendar = catalogue.shelves[at], catalogue.files.calendar
    if shelf.is_discontinued:
        return "It is discontinued, so nothing is ordered."
    if calendar and not shelf.leads(0):
        placed = int(shelf.deliveries.order_periods(range(line.arrival, line.arrival + 1))[0])
        return f"Its next delivery can wait to be ordered until {calendar.when(placed)}."
    if line.chosen == line.options.best:
        return _on_minimum_stock(shelf, line)
    limits = {"the supplier's minimum order value": shelf.minimum > 0, "the shared space": catalogue.space is not None}
    shared = " and ".join(limit for limit, applies in limits.items() if applies)
    return f"Without {shared}, its order would be {line.options.sizes[line.options.best]:,.10g}."


def _on_minimum_stock(shelf: Shelf, line: OrderLine) -> str:
    minimum, quantity = shelf.item.safety_stock, line.options.sizes[line.chosen]
    if minimum + line.explanation.expected_demand > shelf.terms.capacity and minimum:
        return "There is no room for all of its minimum stock."
    if minimum and line.explanation.expected_waste > _MUCH_WASTE * quantity > 0:
        return "Its minimum stock may be more than sells in time: see the expected waste."
    return ""


def _options(catalogue: ShelfCatalogue, lines: dict[int, list[OrderLine]]) -> pd.DataFrame:
    blocks = [np.empty((0, 7))]
    for at, own in sorted(lines.items()):
        for line in own:
            sizes, costs, *_ = line.options
            is_chosen = np.arange(len(sizes)) == line.chosen
            columns = np.broadcast_arrays(at, line.arrival, sizes, costs, line.values, line.spaces, is_chosen)
            blocks.append(np.column_stack(columns))
    position, arrival, size, cost, value, space, chosen = np.vstack(blocks).T
    weighed = {
        "order_quantity": size,
        "expected_cost": cost,
        "order_value": value,
        "space": space,
        "chosen": chosen > 0,
    }
    return pd.DataFrame({"position": position} | catalogue.when(arrival, "period", "date") | weighed)


def _chart(catalogue: ShelfCatalogue, at: int, lines: list[OrderLine]) -> Chart:
    history, shelf = catalogue.items[at].history, catalogue.shelves[at]
    outlook = shelf.outlooks[0]
    past = min(_PAST_SHOWN, max(-history.first, 0)) if history else 0
    future = min(lines[-1].arrival + _FUTURE_SHOWN, len(outlook.means))
    series = np.full((5, past + max(future, lines[-1].arrival + 1)), np.nan, dtype=np.float32)
    chart = Chart(-past, *series)
    if history and past:
        chart.sales[:past] = history.over(range(-past, 0)).figures["sales"]
    chart.forecast[past : past + future] = outlook.means[:future]
    chart.forecast_sd[past : past + future] = np.sqrt(outlook.variances[:future])
    chart.orders[past:] = np.pad(shelf.arrivals, (0, len(chart.orders)))[: len(chart.orders) - past]
    for line in lines:
        chart.orders[past + line.arrival] += line.options.sizes[line.chosen]
        chart.waste[past + line.arrival] = line.explanation.expected_waste
    return chart


def _totals(table: pd.DataFrame, positions: pd.Series, today: str) -> list[str]:
    ordered, renting = (positions[table[column] > 0].nunique() for column in ("order_quantity", "units_rented"))
    value = f", worth {table['order_value'].sum():,.2f} in all" if table["order_value"].any() else ""
    totals = [f"For {today}, order {ordered:,} of {positions.nunique():,} items{value}."]
    if renting:
        totals.append(f"Rent space for {renting:,} of the items, whose stock will not fit on arrival.")
    if failed := int((table["status"] != "planned").sum()):
        totals.append(f"There is no result for {failed:,} of the items.")
    return totals
