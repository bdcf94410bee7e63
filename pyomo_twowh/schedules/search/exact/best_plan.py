"""From an item to the decisions of its best plan, where the dynamic programme applies."""

from collections import defaultdict
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from ....runtime.clock import Clock
from ...model.ageing import Ageing
from ...model.opening_stock import Opening
from ...problem import Decisions, Problem
from .lattice import lattice_of
from .recursion import Stretch, cheapest_path
from .safety import net_requirements, with_safety_stock
from .transportation import TransportationProblem


class ExactPlan(NamedTuple):
    """The best plan of a `relaxation` of the item, which has unlimited room and no least fill rate.
    If it has a safety stock, it also keeps for ever."""

    relaxation: Problem
    decisions: Decisions
    net_cost: float


def exact_plan(problem: Problem, opening: Opening, clock: Clock) -> ExactPlan | None:
    relaxation = _relaxed(problem, opening)
    if relaxation is None:
        return None
    if not problem.item.safety_stock:
        return _best_plan(relaxation, opening, clock)
    net = net_requirements(relaxation, opening)
    plan = net and _best_plan(net.problem, opening, clock)
    if net is None or plan is None:
        return None
    return ExactPlan(net.relaxation, with_safety_stock(net, plan.decisions), plan.net_cost + net.extra_cost)


def _best_plan(relaxation: Problem, opening: Opening, clock: Clock) -> ExactPlan | None:
    supplies = TransportationProblem(relaxation, opening)
    lattice = lattice_of(supplies, relaxation.noise) if supplies.suit_the_recursion() else None
    path = cheapest_path(supplies, lattice, clock) if lattice else None
    if lattice is None or path is None:
        return None
    net_cost, stretches = path
    return ExactPlan(relaxation, _decisions(relaxation, supplies, lattice.ends, stretches), net_cost)


def _relaxed(problem: Problem, opening: Opening) -> Problem | None:
    """The relaxed problem, or None if one warehouse would not do, or if the recursion cannot follow some limit."""
    item = problem.item
    if item.max_cycle_time < inf or any(opening.excess.values()):
        return None
    if opening.left_out or opening.stock.get("rented"):
        return None
    if any(now.owned_capacity < inf for now in problem.periods.values()):
        problem = replace(problem, periods={t: now._replace(owned_capacity=inf) for t, now in problem.periods.items()})
    if item.min_fill_rate:
        problem = replace(problem, item=item.replace(min_fill_rate=None))
    return problem if Ageing(problem).warehouses(space_is_shared=False) == ("owned",) else None


def _decisions(
    problem: Problem, supplies: TransportationProblem, ends: np.ndarray, stretches: list[Stretch]
) -> Decisions:
    lost = {t: now.demand for t, now in problem.periods.items()}
    sales: dict[int, dict[tuple[str, int], float]] = {t: defaultdict(float) for t in problem.periods}
    plan = Decisions({}, defaultdict(float), defaultdict(float), sales, defaultdict(float), lost)
    for lot, quantity, start, end in stretches:
        to_backlog = to_sell = 0.0
        for at in range(np.searchsorted(ends, start, side="right") - 1, np.searchsorted(ends, end)):
            is_whole = start <= ends[at] and ends[at + 1] <= end
            served = float(supplies.demand[at] if is_whole else min(end, ends[at + 1]) - max(start, ends[at]))
            t = int(supplies.periods[at])
            lost[t] = lost[t] - served if lost[t] - served > problem.noise else 0.0
            if t < lot.period:
                plan.put_off[t, lot.period] += served
                to_backlog += served * lot.units[at - lot.first]
            else:
                sales[t]["owned", lot.period] += served
                to_sell += served * lot.units[at - lot.first]
        if lot.tiers:
            plan.orders[lot.period] = quantity = _exact_order(problem, supplies, quantity, to_backlog + to_sell)
        surplus = quantity - to_backlog - to_sell
        surplus = surplus if surplus > problem.noise else 0.0
        if lot.is_written_off:
            plan.written_off[lot.period] += surplus
        plan.stored["owned", lot.period] += to_sell if lot.is_written_off else to_sell + surplus
    return plan


def _exact_order(problem: Problem, supplies: TransportationProblem, quantity: float, used: float) -> float:
    """An order without the rounding that the cumulative demand has put on it."""
    if pack := problem.item.pack_size:
        return pack * round(quantity / pack)
    return next((limit for limit in supplies.limits if abs(quantity - limit) <= problem.noise), float(used))
