"""Whole packs, stated so that branch and bound gets on."""

from collections.abc import Mapping
from math import ceil

import pyomo.core as pyo

from ...algebra import Term, total
from .formulation import Formulation, grouped

_LEAST_REMAINDER = 1e-3  # of a pack: nearer to whole packs, a rounding cut gains nothing and is badly scaled
_MOST_SPANNED = 10  # periods in a rounding cut, beyond which decay has blurred the remainder


def add_packs(model: Formulation, pack: float) -> None:
    """The integers are the packs bought so far. A branch on one of them settles a stock level, which a branch on a
    single order does not: the relaxation just moves the fraction to the next order."""
    block = model.block
    most = 0
    bounds = {}
    offered = grouped(model.tiers, lambda key: key[0])
    for t in block.periods:
        most += max((round(model.tiers[key].most / pack) for key in offered[t]), default=0)
        bounds[t] = (0, most)
    block.packs_so_far = pyo.Var(block.periods, within=pyo.NonNegativeIntegers, bounds=bounds)
    so_far = {0: 0, **block.packs_so_far}
    block.packs = pyo.Expression(block.periods, initialize={t: so_far[t] - so_far[t - 1] for t in bounds})
    whole = {t: block.order_quantity[t] == pack * block.packs[t] for t in bounds}
    block.whole_packs = pyo.Constraint(block.periods, rule=whole)
    _add_rounding_cuts(model, pack, so_far)


def _add_rounding_cuts(model: Formulation, pack: float, so_far: Mapping[int, Term]) -> None:
    """Some periods' demand D is met by N packs and by X from elsewhere, so X + pack·N ≥ D. With k = ⌈D/pack⌉ and the
    remainder r = D − pack·(k − 1), mixed-integer rounding gives X ≥ r·(k − N). These cuts exclude no schedule."""
    block = model.block
    periods = model.problem.periods
    active = model.active
    stocks, waits = model.stocks_in, model.waits_in
    safety = {t: model.item.safety_stock * (t in model.opening.reached) for t in periods}
    block.spare = pyo.Var(block.periods, within=pyo.NonNegativeReals)  # left beyond the safety stock
    block.unserved = pyo.Var(block.periods, within=pyo.NonNegativeReals)
    spare = {t: block.spare[t] == total(stock.left for stock in stocks[t]) - safety[t] * active for t in periods}
    unserved = {t: block.unserved[t] == total([block.lost[t], *(wait.units for wait in waits[t])]) for t in periods}
    block.count_spare = pyo.Constraint(block.periods, rule=spare)
    block.count_unserved = pyo.Constraint(block.periods, rule=unserved)

    block.rounding = pyo.Constraint(pyo.Any)
    for first in periods:
        if first == 1:
            demand = -sum(model.opening.stock.values())
            elsewhere = []
            ends = list(periods)
        else:
            demand = -safety[first - 1]
            elsewhere = [block.spare[first - 1]]
            ends = list(range(first, min(first + _MOST_SPANNED, len(periods) + 1)))
        for last in ends:
            demand += model.least[last] - periods[last].arrivals
            if waits[last] or block.lost[last].ub:
                elsewhere.append(block.unserved[last])
            needed = (demand + safety[last]) / pack
            remainder = needed % 1
            if needed > 0 and _LEAST_REMAINDER < remainder < 1 - _LEAST_REMAINDER:
                lacking = ceil(needed) * active - so_far[last] + so_far[first - 1]
                block.rounding[first, last] = total(elsewhere) >= remainder * pack * lacking
