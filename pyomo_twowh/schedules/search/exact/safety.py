"""A safety stock as net requirements: it is bought like extra demand in its first period, and then held to the end.

That is exact if stock keeps and its age changes no rate. With a shelf life it is still a relaxation, provided that
letting a unit expire costs no less than keeping it. Otherwise a plan can gain by letting a pack's remainder expire.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from ....periodic import holding_rate, interest_charged_rate
from ...model.ageing import Ageing
from ...model.costs import discounts
from ...model.opening_stock import Opening
from ...problem import Decisions, Problem
from ..greedy import Playthrough


class NetRequirements(NamedTuple):
    """The `problem` has no safety stock. Its plans cost `extra_cost` more in the `relaxation`, which has."""

    problem: Problem
    relaxation: Problem
    opening: Opening
    extra_cost: float


def net_requirements(problem: Problem, opening: Opening) -> NetRequirements | None:
    """The net requirements, or None unless that relaxation is sure to cost no more than the item."""
    item = problem.item
    ageing = Ageing(problem)
    credit_matters = item.credit_period and (item.interest_charged or item.interest_earned)
    if item.owned_decay_rate or item.owned_holding_growth or credit_matters or not opening.reached:
        return None

    in_date = {number: lot for number, lot in problem.lots.items() if ageing.life(lot)}
    discount = np.array(list(discounts(problem).values()))
    unit_cost = np.array([now.unit_cost for now in problem.periods.values()])
    holding = holding_rate(item, "owned", 0.0, unit_cost, problem.length)
    holding = discount * (holding + interest_charged_rate(item, 0.0, unit_cost, problem.length))
    first_expiry = min([ageing.life(), *map(ageing.life, in_date.values())])
    if any(item.decay_cost * discount[t - 1] < holding[t:].sum() for t in range(first_expiry, ageing.count)):
        return None

    lots = {number: lot._replace(time_left=inf) for number, lot in in_date.items()}
    relaxation = replace(problem, item=item.replace(shelf_life=None), lots=lots)
    lasting = Opening.of(relaxation, space_is_shared=False)
    if (lasting.reached, lasting.lost) != (opening.reached, opening.lost):
        return None

    first = min(opening.reached)
    now = problem.periods[first]
    periods = problem.periods | {first: now._replace(demand=now.demand + item.safety_stock)}
    net = replace(relaxation, item=relaxation.item.replace(safety_stock=0, shortages=False), periods=periods)
    unearned = discount[first - 1] * now.price if item.objective == "profit" else 0.0
    return NetRequirements(net, relaxation, lasting, float(item.safety_stock * (unearned + holding[first - 1 :].sum())))


def with_safety_stock(net: NetRequirements, plan: Decisions) -> Decisions:
    """The same deliveries, sold oldest first to the true demand."""
    play = Playthrough(net.relaxation, net.opening)
    for t in net.relaxation.periods:
        play.receive(t)
        if t in plan.orders:
            play.order(t, plan.orders[t])
        if plan.written_off.get(t):
            play.write_off(t, plan.written_off[t])
        play.sell(t)
    return play.decisions
