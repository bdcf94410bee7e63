"""Goods that keep, with backorders and unlimited room, need only one state: the inventory position.

Everything that is on order arrives within the lead time L, and nothing later does. So the net stock when today's order
has arrived is the position less the demand of L periods, and that period's costs can be charged today (Scarf, 1960).
"""

from dataclasses import replace
from functools import reduce
from math import inf

import numpy as np

from ...model.period_terms import INTEREST_CHARGED, INTEREST_EARNED, OWNED_HOLDING, RENTED_HOLDING
from ...model.setting import Setting
from .process import PeriodModel


def goes_by_position(setting: Setting) -> bool:
    terms = setting.terms
    return bool(terms.lead and len(terms.staying) and not terms.expires and terms.capacity == inf)


def without_lead_time(setting: Setting) -> Setting:
    """The process whose stock is the position."""
    terms = setting.terms
    return replace(setting, terms=terms._replace(lead=0), can_deliver=np.roll(setting.can_deliver, -terms.lead))


def charged_ahead(setting: Setting, at: int, phase: PeriodModel) -> PeriodModel:
    """A phase of that process, with the amounts of the period in which its order arrives."""
    terms, graph = setting.terms, phase.graph
    periods = [setting.demand.phases[(at + ahead) % setting.phases] for ahead in range(terms.lead + 1)]
    *before, last = (np.bincount(period.values.astype(int), period.probabilities) for period in periods)
    until_arrival = reduce(np.convolve, before)
    until_end = np.convolve(until_arrival, last)

    position = phase.positions[0] + np.arange(len(phase.of_stock["stock"]))
    stock, rented = _left(position, until_end), _left(position - terms.owned_capacity, until_end)
    sold = last @ np.arange(len(last)) - phase.of_stock["lost"]
    sold_at_once = _left(position, until_arrival) - stock
    no_stock_out = _chance_below(position + 1, until_end) + last[0] * (1 - _chance_below(position + 1, until_arrival))
    rates = terms.by_age[:, 0]
    of_stock = phase.of_stock | {
        "stock": stock,
        "owned_holding": rates[OWNED_HOLDING] * (stock - rented),
        "rented_holding": rates[RENTED_HOLDING] * rented,
        "interest_charged": rates[INTEREST_CHARGED] * stock,
        "interest_earned": -rates[INTEREST_EARNED] * sold,
        "backlog": terms.backlog_cost * (stock - position + until_end @ np.arange(len(until_end))),
        "demand": np.full(len(position), periods[-1].mean),
        "short": periods[-1].mean - sold_at_once,
        "stock_outs": 1 - no_stock_out,
        "renting": _chance_below(position - terms.owned_capacity, until_arrival),
        "revenue": terms.price * sold,
    }
    overflow = _left(position - terms.owned_capacity, until_arrival)
    earlier = phase.positions[graph.choice_decision] - phase.positions[0]
    of_delivery = {
        "transfer": terms.transfer_cost * (overflow[graph.choice_outcome] - overflow[earlier]),
        "rent": terms.rent * of_stock["renting"][graph.choice_outcome] * (graph.choice_order > 0),
    }
    return phase._replace(of_stock=of_stock, of_delivery=of_delivery)


def _left(level: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """E(level − demand)⁺"""
    knots = np.append(0, chances.cumsum().cumsum())
    return np.interp(level, np.arange(len(knots)), knots) + np.maximum(level - len(chances), 0)


def _chance_below(level: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """P(demand < level)"""
    return np.append(0, chances.cumsum())[np.ceil(level).clip(0, len(chances)).astype(int)]
