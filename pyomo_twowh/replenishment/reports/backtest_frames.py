"""Each item's past under each rule, gathered into a `Backtest`."""

from typing import Any

import numpy as np
import pandas as pd

from ...periodic import FATES
from ...policies.model.setting import COSTS
from ..backtesting.comparing import ACTUAL, FORESIGHT, LONGER_LIFE, MORE_SPACE, OURS, SAFETY_STOCK, SUMMED, Comparison
from ..backtesting.ledgers import Ledger
from ..shelf_catalogue import ShelfCatalogue
from .backtest import Backtest
from .cell_texts import item_rows, telling
from .page.charts import Chart
from .page.page import Page

_LEDGER = ("demand", "arrivals", "order_quantity", "owned_stock", "rented_stock", *FATES, "closing_stock")
_MONEY = ("cost", "revenue", "avoidable_cost")
_SAVINGS = {"more_space_saves": MORE_SPACE, "longer_life_saves": LONGER_LIFE}
_MEASURES = ["avoidable_cost", "fill_rate", "waste", "renting", "stock", "orders"]


def collect(catalogue: ShelfCatalogue, outcomes: dict[int, Comparison], days: int) -> Backtest:
    outcomes = dict(sorted(outcomes.items()))
    by_rule = _table([(at, *row) for at, own in outcomes.items() for row in own.by_rule.items()], "rule", days)
    changes = dict.fromkeys(change for own in outcomes.values() for change in own.by_change)
    changed = [
        (at, change, own.by_change.get(change, own.by_rule[OURS])) for change in changes for at, own in outcomes.items()
    ]
    total = float(by_rule.loc[by_rule["rule"] == OURS, "avoidable_cost"].sum())
    comparison = _in_all(by_rule, "rule", days)
    what_if = _in_all(_table(changed, "change", days), "change", days)
    what_if.insert(1, "saving", total - what_if["avoidable_cost"])

    items = _items(catalogue, outcomes, by_rule)
    ledgers = {at: own.ledger for at, own in outcomes.items()}
    frames = (
        _orders(catalogue, ledgers),
        _ledger(catalogue, ledgers, days),
        items,
        by_rule[["position", "rule", *_MEASURES]],
    )
    orders, ledger, named_items, item_comparison = catalogue.with_names(*frames)

    shown = items[["avoidable_cost", "safety_stock_cost", *_MEASURES[1:], *_SAVINGS]]
    rows = item_rows(catalogue, items["position"], telling(shown, ["renting", *_SAVINGS]), items["message"])
    tables = {"The rules compared": comparison, "What other terms would have been worth": what_if}
    charts = {at: _chart(own) for at, own in ledgers.items()}
    calendar, message = catalogue.files.calendar, catalogue.message()
    assert calendar
    title = f"Back-test from {calendar.when(0)} to {calendar.when(days - 1)}"
    totals = _totals(comparison, len(outcomes), days)
    if outcomes and not any(lot.units for shelf in catalogue.shelves.values() for lot in shelf.lots):
        totals.append("Every rule starts with empty shelves, because no stock was given.")
    if targeted := sum(catalogue.shelves[at].has_target for at in outcomes):
        totals.append(f"As {targeted:,} of the items aim at a service target, compare the fill rates as well.")
    page = Page(title, totals, tables, rows, charts, calendar, "Waste", message)
    return Backtest(total, comparison, item_comparison, what_if, orders, ledger, named_items, message, page)


def _table(rows: list[tuple[int, str, dict[str, float]]], column: str, days: int) -> pd.DataFrame:
    records = [{"position": at, column: name} | sums for at, name, sums in rows]
    return _with_measures(pd.DataFrame(records, columns=["position", column, *SUMMED]).assign(periods=days), days)


def _with_measures(sums: pd.DataFrame, days: int) -> pd.DataFrame:
    """Add the ratios to the sums. With no demand nothing was short, and with no orders nothing was bought in vain."""
    sums = sums.astype(dict.fromkeys([*SUMMED, "periods"], float))
    return sums.assign(
        fill_rate=1 - sums["short"] / sums["demand"].replace(0, np.inf),
        waste=sums["wasted"] / sums["ordered"].replace(0, np.inf),
        renting=sums["periods_renting"] / sums["periods"],
        stock=sums["units_held"] / days,
    )


def _in_all(by_item: pd.DataFrame, column: str, days: int) -> pd.DataFrame:
    sums = by_item.groupby(column, sort=False)[[*SUMMED, "periods"]].sum(min_count=1).reset_index()
    return _with_measures(sums, days)[[column, *_MEASURES]]


def _items(catalogue: ShelfCatalogue, outcomes: dict[int, Comparison], by_rule: pd.DataFrame) -> pd.DataFrame:
    records = []
    for at in range(len(catalogue.items)):
        status = "planned" if at in outcomes else catalogue.failures[at].status
        record: dict[str, Any] = {"position": at, "status": status, "message": catalogue.message_of(at)}
        if own := outcomes.get(at):
            cost = own.by_rule[OURS]["avoidable_cost"]
            record["safety_stock_cost"] = own.by_rule[SAFETY_STOCK]["avoidable_cost"]
            record["units_ordered"] = own.by_rule[OURS]["ordered"]
            record |= {name: own.ledger.by_day[name].sum() for name in (*FATES, "revenue", "cost", *COSTS)}
            for name, change in _SAVINGS.items():
                record[name] = cost - own.by_change[change]["avoidable_cost"] if change in own.by_change else np.nan
        records.append(record)
    figures = ["safety_stock_cost", *_SAVINGS, "units_ordered", *FATES, "revenue", "cost", *COSTS]
    table = pd.DataFrame(records, columns=["position", "status", "message", *figures])
    ours = by_rule[by_rule["rule"] == OURS].set_index("position")[_MEASURES]
    return table.join(ours)[["position", "status", "message", *_MEASURES, *figures]]


def _orders(catalogue: ShelfCatalogue, ledgers: dict[int, Ledger]) -> pd.DataFrame:
    position = np.repeat(np.array(list(ledgers), dtype=int), [own.orders.shape[1] for own in ledgers.values()])
    placed, due, quantity, value = np.hstack([np.empty((4, 0)), *(own.orders for own in ledgers.values())])
    pack_sizes = {at: catalogue.shelves[at].item.pack_size or np.nan for at in ledgers}
    packs = pd.array((quantity / [pack_sizes[at] for at in position]).round(), dtype="Int64")
    when = catalogue.when(placed, "order_period", "order_date") | catalogue.when(due, "period", "date")
    amounts = {
        "order_quantity": quantity,
        "packs": packs,
        "unit_cost": (value / quantity).round(10),
        "order_value": value.round(10),
    }
    return pd.DataFrame({"position": position} | when | amounts)


def _ledger(catalogue: ShelfCatalogue, ledgers: dict[int, Ledger], days: int) -> pd.DataFrame:
    when = catalogue.when(np.tile(np.arange(days), len(ledgers)), "period", "date")
    figures = {name: np.ravel([own.by_day[name] for own in ledgers.values()]) for name in (*_LEDGER, *_MONEY)}
    return pd.DataFrame({"position": np.repeat(list(ledgers), days)} | when | figures)


def _chart(ledger: Ledger) -> Chart:
    """The forecast of each period is the one that was made at its start."""
    by_day = ledger.by_day
    forecast = by_day["forecast"], by_day["forecast_sd"]
    series = np.array(
        [by_day["demand"], *forecast, by_day["arrivals"] + by_day["order_quantity"], by_day["wasted"]], np.float32
    )
    return Chart(0, *series)


def _totals(comparison: pd.DataFrame, items: int, days: int) -> list[str]:
    if not items:
        return ["There is no result for any item."]
    costs = dict(zip(comparison["rule"], comparison["avoidable_cost"], strict=True))
    ours = costs.pop(OURS)
    counted = f"{items:,} item{'s' if items > 1 else ''} over {days:,} period{'s' if days > 1 else ''}"
    totals = [f"For {counted}, the orders of reorder would have had an avoidable cost of {ours:,.2f}."]
    names = {SAFETY_STOCK: "a textbook safety stock", ACTUAL: "the actual orders"}
    for rule, cost in costs.items():
        if rule != FORESIGHT:
            share = f" ({abs(ours / cost - 1):.1%})" if cost > 0 else ""
            direction = "less" if ours <= cost else "more"
            totals.append(f"That is {abs(cost - ours):,.2f}{share} {direction} than with {names.get(rule, rule)}.")
    return totals
