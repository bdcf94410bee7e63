"""The outcomes of the searches, gathered into the frames of a `Schedule`."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor, inf, isnan, log10, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...calendars.calendar import Calendar
from ...files.writing.carried_columns import with_carried, with_own_columns
from ...instance import Instance
from ...periodic import FATES
from ..checks.replay import COSTS, QUANTITIES, Ledger
from ..model.ageing import Ageing
from ..problem import Problem, Sharing
from ..problem_catalogue import Item, ProblemCatalogue
from ..tasks import Outcome, relative_gap
from .schedule import Schedule
from .text import ORDERS, PRICED

_LEDGER = (
    *("demand", "arrivals", "order_quantity", "owned_stock", "rented_stock", *FATES),
    *("closing_stock", "owned_capacity", "cost", "revenue", "safety_stock"),
)
_ITEMS = (
    *("name", "status", "message", "objective_value", "gap", "orders", "units_ordered", "fill_rate", *FATES),
    *("revenue", "cost", *COSTS, "safety_stock", "solver"),
)
_ALL = (
    *("name", "period", "order_period", "delivers", "order_value", "space_used", "space_rented"),
    *dict.fromkeys((*ORDERS, *_LEDGER)),
)
_IN_NETWORK = ("units_shipped", "age_sold")
_DIGITS = 11  # of a typical quantity. Beyond them lies only the solver's rounding.

_Table = dict[str, np.ndarray]


class Planned(NamedTuple):
    """The outcome of some items, by their positions in the catalogue."""

    positions: Sequence[int]
    outcome: Outcome


class Replayed(NamedTuple):
    """What a host's solver left in one block. There is no `ledger` if that is no plan."""

    name: str
    block: str
    status: str
    message: str
    problem: Problem
    calendar: Calendar | None
    ledger: Ledger | None
    supplier: str = ""


def collect(catalogue: ProblemCatalogue, planned: Sequence[Planned], sharing: Sharing) -> Schedule:
    found = {position: (outcome, at) for positions, outcome in planned for at, position in enumerate(positions)}
    records = []
    ledgers = {}
    warnings = {}
    objectives = set()
    for position, item in enumerate(catalogue.items):
        outcome, at = found[position]
        record: dict[str, Any] = {"name": item.name, "status": outcome.status, "solver": outcome.solver}
        if item.problem and outcome.ledgers:
            ledgers[position] = _ledger(item.name, item.problem, outcome.ledgers[at])
            warnings[position] = " ".join([*item.warnings, *outcome.warnings[at]])
            objectives.add(item.problem.item.objective)
            record["message"] = f"{outcome.message} {warnings[position]}".strip()
            record["gap"] = relative_gap(outcome.net_cost, outcome.bound)
            records.append(record | _totals(ledgers[position], item.problem.item))
        else:
            records.append(record | {"message": outcome.message if item.error else item.row.placed(outcome.message)})
    items = pd.DataFrame(records, columns=_ITEMS).astype({"orders": "Int64"})

    table = _joined(list(ledgers.values()))
    table["item"] = np.array(list(ledgers), dtype=int)[(table["period"] == 1).cumsum() - 1]
    table["message"] = table["item"].map(warnings).astype(str)
    when = _add_calendar(table, catalogue.calendar)
    if "date" in when:
        _add_order_dates(table, [catalogue.items[position] for position in ledgers])
    orders = _orders(table)
    rows = [item.row for item in catalogue.items]
    frames = [orders[_order_columns(when)], table[["name", *when, *_LEDGER]]]
    orders, ledger = with_own_columns(frames, rows, [orders["item"], table["item"]])

    solved = [outcome for _, outcome in planned if outcome.ledgers]
    figures = [(outcome.net_cost, outcome.bound, outcome.net_cost_apart) for outcome in solved] or [(nan, nan, nan)]
    net_cost, bound, apart = map(sum, zip(*figures, strict=True))
    sign = -1 if objectives == {"profit"} else 1
    status = "optimal" if (items["status"] == "optimal").all() else "feasible"
    return Schedule(
        status=status if len(ledgers) == len(items) else "incomplete",
        message=" ".join([*catalogue.warnings, *_messages(items, solved, sharing)]),
        objective=objectives.pop() if len(objectives) == 1 else "net_cost",
        objective_value=sign * net_cost + 0.0,
        bound=sign * bound + 0.0,
        gap=relative_gap(net_cost, bound) if solved else nan,
        gain=max(apart - net_cost, 0.0),
        orders=orders,
        ledger=ledger,
        items=with_carried(items, rows),
        periods=_periods(table, when, solved, sharing),
    )


def collect_blocks(blocks: Sequence[Replayed], message: str) -> Schedule:
    """No bound or gap is stated, since only the host's solver knows them."""
    records, tables, objectives = [], [], set()
    for block in blocks:
        record = {"name": block.name, "status": block.status, "message": block.message, "solver": ""}
        if block.ledger:
            ledger = _ledger(block.name, block.problem, block.ledger)
            record |= _totals(ledger, block.problem.item)
            objectives.add(block.problem.item.objective)
            in_network = {"units_shipped": 0.0, "age_sold": nan} | {
                name: ledger[name] for name in _IN_NETWORK if name in ledger
            }
            tables.append(_joined([ledger]).assign(message=block.message, supplied_by=block.supplier, **in_network))
            _add_calendar(tables[-1], block.calendar)
        records.append(record)
    items = pd.DataFrame(records, columns=_ITEMS).astype({"orders": "Int64"})
    table = pd.concat(tables or [_joined([]).assign(message="")], ignore_index=True)
    when = [name for name in ("period", "date", "label") if name in table]
    known_to_all = [name for name in when if table[name].notna().all()]

    has_network = bool(tables) and any(block.supplier or "age_sold" in (block.ledger or ()) for block in blocks)
    is_profit = np.array([block.problem.item.objective == "profit" for block in blocks])
    net_cost = (items["objective_value"] * np.where(is_profit, -1, 1)).sum(min_count=1)
    sign = -1 if objectives == {"profit"} else 1
    return Schedule(
        status="feasible" if len(tables) == len(blocks) else "incomplete",
        message=message,
        objective=objectives.pop() if len(objectives) == 1 else "net_cost",
        objective_value=float(sign * net_cost + 0.0),
        bound=nan,
        gap=nan,
        gain=nan,
        orders=_orders(table)[_order_columns(when) + ["supplied_by"] * has_network],
        ledger=table[["name", *when, *_LEDGER, *_IN_NETWORK * has_network]],
        items=items.assign(block=[block.block for block in blocks]),
        periods=_periods(table, known_to_all, [], Sharing()),
    )


def _joined(ledgers: Sequence[_Table]) -> pd.DataFrame:
    table = pd.DataFrame({name: np.concatenate([each[name] for each in ledgers] or [np.empty(0)]) for name in _ALL})
    return table.astype({"name": str, "period": int, "order_period": int, "delivers": int, "packs": "Int64"})


def _orders(table: pd.DataFrame) -> pd.DataFrame:
    """The orders, in the order in which they are placed. The unit cost is the mean that is paid, after any break."""
    orders = table[table["delivers"] > 0]
    has_dates = "order_date" in orders and orders["order_date"].notna().all()
    orders = orders.sort_values("order_date" if has_dates else "order_period", kind="stable", ignore_index=True)
    unit_cost = orders["order_value"] / orders["order_quantity"]
    return orders.assign(unit_cost=_without_noise(unit_cost), order_value=_without_noise(orders["order_value"]))


def _without_noise(money: pd.Series) -> pd.Series:
    return money.map(lambda amount: float(f"{amount:.{_DIGITS - 1}g}")).astype(float)


def _order_columns(when: list[str]) -> list[str]:
    placed = ["order_period", "order_date"] if "date" in when else ["order_period"]
    return ["name", *placed, *when, *ORDERS, *PRICED]


def _ledger(name: str, problem: Problem, ledger: Ledger) -> _Table:
    item = problem.item
    period = np.array(list(problem.periods))
    decimals = _DIGITS - floor(log10(problem.typical_quantity()))
    table = {key: np.array(column, dtype=float) for key, column in ledger.items()}
    table |= {
        key: table[key].round(decimals) + 0.0 for key in QUANTITIES if key not in ("demand", "arrivals", "order_value")
    }
    capacity = np.array([now.owned_capacity for now in problem.periods.values()])
    return table | {
        "name": np.full(len(period), name, dtype=object),
        "period": period,
        "order_period": period - Ageing(problem).lead_periods,
        "packs": np.round(table["order_quantity"] / (item.pack_size or nan)),
        "cost": np.sum([table[cost] for cost in COSTS], axis=0),
        "owned_capacity": np.where(capacity < inf, capacity, nan),
        "safety_stock": item.safety_stock * table["keeps_safety_stock"],
        "space_used": item.unit_space * table["owned_stock"],
        "space_rented": item.unit_space * table["rented_stock"],
    }


def _totals(ledger: _Table, item: Instance) -> dict[str, Any]:
    sums = {name: ledger[name].sum() for name in (*QUANTITIES, *COSTS, "revenue", "cost")}
    from_stock = sums["units_sold"] - sums["to_backlog"]
    return sums | {
        "objective_value": sums["revenue"] - sums["cost"] if item.objective == "profit" else sums["cost"],
        "safety_stock": item.safety_stock,
        "orders": sums["delivers"],
        "units_ordered": sums["order_quantity"],
        "fill_rate": min(from_stock / sums["demand"], 1.0) if sums["demand"] else 1.0,
    }


def _add_calendar(table: pd.DataFrame, calendar: Calendar | None) -> list[str]:
    """Add the forecast's own dates or labels. Returns the columns that name a period."""
    periods = sorted(set(table["period"]))
    if calendar and calendar.is_dated:
        dates = pd.to_datetime([calendar.date(period - 1) for period in periods])
        table["date"], table["order_date"] = dates[table["period"] - 1], dates[(table["order_period"] - 1).clip(0)]
        return ["period", "date"]
    labels = {period: calendar.label(period - 1) for period in periods} if calendar else {}
    if all(label == str(period) for period, label in labels.items()):
        return ["period"]
    table["label"] = table["period"].map(labels)
    return ["period", "label"]


def _add_order_dates(table: pd.DataFrame, items: Sequence[Item]) -> None:
    """An item's own dates, as for a lead time in working days, replace those that its lead time in periods gives."""
    dates = table["order_date"].to_numpy(copy=True)
    starts = np.flatnonzero(table["period"] == 1)
    for item, (start, end) in zip(items, pairwise([*starts, len(table)]), strict=True):
        if item.order_dates:
            dates[start:end] = pd.to_datetime(item.order_dates[: end - start])
    table["order_date"] = dates


def _periods(table: pd.DataFrame, when: list[str], solved: Sequence[Outcome], sharing: Sharing) -> pd.DataFrame:
    sums = table.groupby(when, as_index=False)[["delivers", "space_used", "space_rented"]].sum()
    return sums[when].assign(
        deliveries=sums["delivers"],
        space=nan if sharing.space is None else sharing.space,
        space_used=sums["space_used"],
        share_used=sums["space_used"] / (sharing.space or nan),
        space_rented=sums["space_rented"],
        joint_order_cost=np.sum([each.joint_order_costs for each in solved], axis=0)
        if sharing.joint_order_cost
        else 0.0,
    )


def _messages(items: pd.DataFrame, solved: Sequence[Outcome], sharing: Sharing) -> list[str]:
    """What holds for the whole. With several items, each one's own is in `items`."""
    if len(items) == 1:
        return [*filter(None, items["message"])]
    messages, unplanned = [], items["objective_value"].isna()
    if unplanned.any():
        first = items[unplanned].iloc[0]
        count = f"{unplanned.sum():,} of the {len(items):,} items"
        messages.append(f"The totals leave out {count}, for want of a plan. {first['name']}: {first['message']}")
    if cut_off := [outcome.message for outcome in solved if outcome.status == "feasible"]:
        count = f"{(items['status'] == 'feasible').sum():,} of the items"
        messages.append(cut_off[0] if len(solved) == 1 else f"The search was cut off short of the gap for {count}.")
    if sharing.space is not None and not sharing.minimums and any(isnan(outcome.net_cost_apart) for outcome in solved):
        messages.append("Planned apart, the items would not fit the space, so there is no gain to state.")
    if len(warned := items[~unplanned & ~items["message"].isin(["", *cut_off])]):
        first = warned.iloc[0]
        messages.append(f"There are warnings on {len(warned):,} of the items. {first['name']}: {first['message']}")
    return messages
