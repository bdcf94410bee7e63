"""Perfect foresight: a bound on what any rule could have cost, from a schedule that knows all the demand.

The schedule is made for an easier item, so that it is quick and its bound holds. That item has unlimited room at the
lower holding cost, does not decay, pays the lowest price, may discard a delivery, and has no minimum order value.
"""

import warnings
from math import nan

import numpy as np

from ...errors import PlanWarning
from ...instance import Instance
from ...policies.model.period_terms import INTEREST_EARNED, OWNED_HOLDING, RENTED_HOLDING, PeriodTerms
from ...schedules.schedule import schedule
from ..ordering.shelves import Shelf

MOST_DAYS = 999  # A schedule has at most 1,000 periods.
_GAP, _SECONDS = 1e-3, 2  # for the rare item that the dynamic programme does not take. Its bound holds all the same.


def with_foresight(shelf: Shelf, demand: np.ndarray) -> dict[str, float]:
    """The totals, under the names of a ledger."""
    terms = shelf.terms
    lowest_price = terms.prices[-1, 1]
    losing = terms.lost_sale_cost + terms.price * terms.is_profit - lowest_price
    has_backorders = bool(len(terms.staying))
    if shelf.has_target or (has_backorders and (terms.staying == 1).all()):
        losing = max(losing, 0)
    opening = shelf.opening()
    arrivals = np.pad(opening.on_order[:, 0], (0, len(demand)))[: len(demand)]
    arrivals[0] += opening.on_hand[0]
    days = range(len(demand))
    can_deliver = shelf.deliveries.possible(days) & (shelf.deliveries.order_periods(days) >= 0)
    table = {
        "demand": demand,
        "arrivals": arrivals,
        "can_deliver": can_deliver,
        "order_cost": np.full(len(demand), terms.order_cost),
    }
    if has_backorders:  # Those who still wait at the end are served free of charge, in one more period.
        table = {name: np.append(column, name == "can_deliver") for name, column in table.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PlanWarning)
        figures = {name: column.tolist() for name, column in table.items()}
        result = schedule(_easier(terms, max(losing, 0), has_backorders), figures, gap=_GAP, time_limit=_SECONDS)

    ledger = result.ledger.iloc[: len(demand)]
    short = float(ledger["units_lost"].sum() + ledger["units_backlogged"].sum())
    is_indifferent = losing <= 0 and not has_backorders  # Its fill rate then means nothing.
    # Discounts, earned interest and a lost sale that saves money count on as many units as they possibly can.
    gain = terms.unit_cost - lowest_price + terms.by_age[INTEREST_EARNED].max() + max(-losing, 0)
    return {
        "avoidable_cost": result.bound - gain * demand.sum() + terms.preservation * len(demand),
        "demand": nan if is_indifferent else float(demand.sum()),
        "short": nan if is_indifferent else short,
        "lost": float(ledger["units_lost"].sum()),
        "wasted": float(ledger[["units_expired", "units_written_off"]].to_numpy().sum()),
        "ordered": float(ledger["order_quantity"].sum()),
        "orders": float((ledger["order_quantity"] > 0).sum()),
        "periods_renting": 0.0,
        "units_held": float(ledger["closing_stock"].sum()),
    }


def _easier(terms: PeriodTerms, losing: float, has_backorders: bool) -> Instance:
    """A relaxation of the item, in periods, and in avoidable costs: a unit is free to buy, and costs its price only if
    it is wasted.
    """
    can_rent = terms.owned_capacity < terms.capacity
    holding = terms.by_age[[OWNED_HOLDING, RENTED_HOLDING] if can_rent else [OWNED_HOLDING]].min()
    waits_for_ever = has_backorders and (terms.staying == 1).all()
    return Instance(
        demand=1,
        order_cost=terms.order_cost,
        owned_holding_cost=holding,
        decay_cost=terms.prices[-1, 1] + terms.decay_cost,
        shelf_life=terms.ages if terms.expires else np.inf,
        write_off=True,
        pack_size=None if has_backorders else terms.pack or None,
        min_order_quantity=0 if has_backorders else terms.least_order,
        shortages=True,
        lost_sale_cost=0 if waits_for_ever else max(losing, np.finfo(float).tiny),
        backlog_cost=terms.backlog_cost * terms.staying.min() if has_backorders else 0,
        backlog_fraction=int(has_backorders),
    )
