"""Room that a host decides, and what follows for the stock that is there without being ordered.

The opening stock, and then each arrival, lies in the owned warehouse as far as it fits if it is sold as fast as it
can be, and then in the rented one. `Opening` works that out where the capacities are numbers. Here it is constraints.
"""

from collections import defaultdict
from math import inf
from typing import NamedTuple

import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from ...algebra import Term, is_zero, total
from ...display.numbers import figure
from ...periodic import OpeningLot
from ..problem import LEAST_SURVIVAL
from .formulation import Formulation
from .links import Link
from .lots import ARRIVALS
from .opening_stock import Opening, selling_order

# Times all the item's stock: the bound on a capacity that has none. A binary's tolerance then moves next to nothing.
_ASSUMED_CAPACITY = 100


class _Limit(NamedTuple):
    """share·units ≤ term, where the term is never above `most`."""

    term: Term
    most: float
    share: float = 1.0


class _Lot(NamedTuple):
    units: Term
    most: float
    survival: dict[int, float]  # for each period in which it can be sold


class Overflow:
    """Opening stock without a linked capacity. The host may still limit `owned_stock`, which the block cannot see.

    So the stock may move to the rented warehouse, provided that only such a limit can make that pay: the rented
    warehouse must be no better, and the room that is freed stays empty. Otherwise the stock `is_pinned`.
    """

    def __init__(self, model: Formulation) -> None:
        self._model = model
        could_move = model.opening.stock["owned"] > 0 and "rented" in model.warehouses
        self._moves = could_move and model.ageing.renting_gains_nothing()
        self.is_pinned = could_move and not self._moves

    def opening_stock(self) -> dict[tuple[str, int], Term]:
        model = self._model
        placed = model.opening.placed
        stock = {lot: units * model.active for lot, units in placed.items()}
        if self._moves:
            bounds = {lot: (0, units) for (warehouse, lot), units in placed.items() if warehouse == "owned"}
            model.block.opening_moved = pyo.Var(list(bounds), bounds=bounds)
            for lot, moved in model.block.opening_moved.items():
                stock["owned", lot] = stock["owned", lot] - moved
                stock["rented", lot] = stock.get(("rented", lot), 0.0) + moved
        return stock

    def add_limits(self) -> None:
        """Add the limits, once the stock is in the model."""
        model = self._model
        block = model.block
        if not self._moves:
            return
        block.room = pyo.ConstraintList()
        lives = {lot: model.ageing.life(model.problem.lots[lot]) for lot in block.opening_moved}
        for t, now in model.problem.periods.items():
            freed = [block.opening_moved[lot] for lot, life in lives.items() if t <= life]
            if freed and now.owned_capacity < inf:
                block.room.add(block.owned_stock[t] + total(freed) <= now.owned_capacity)


class LinkedRoom:
    """Warehouses whose capacity the host decides.

    `relied_on` has each linked capacity whose upper bound is part of the model.
    """

    def __init__(
        self, model: Formulation, links: dict[tuple[str, int], Link], with_least_room: Opening, load: float
    ) -> None:
        self._model = model
        self._links = links
        arrivals = {t: now.arrivals for t, now in model.problem.periods.items() if now.arrivals}
        self._assumed_capacity = _ASSUMED_CAPACITY * (load + model.problem.opening_stock + sum(arrivals.values()))
        self.relied_on: dict[str, Link] = {}
        model.block.room = pyo.ConstraintList()
        model.block.room_units = pyo.VarList(within=pyo.NonNegativeReals)
        model.block.room_choice = pyo.VarList(within=pyo.Binary)

        # The periods in which too little room would write off arrivals, lose demand or miss the fill rate.
        self._crowded = [t for t, units in with_least_room.excess.items() if units and not model.item.write_off]
        lost = {} if model.problem.may_lose else with_least_room.lost
        self._stranded = [t for t, units in lost.items() if units > model.opening.lost.get(t, 0)]
        short = with_least_room.short
        self.decides_fill_rate = bool(model.item.min_fill_rate and short) and short != model.opening.short
        self._short = list(short) if self.decides_fill_rate else []
        last_at_risk = max([*self._crowded, *self._stranded, *self._short], default=0)
        self._arrivals = {t: units for t, units in arrivals.items() if t <= last_at_risk}
        self._lots: list[_Lot] = []

        # Sales are followed only as far as the room of a later period depends on them.
        spans = [range(first, model.ageing.count + 1) for first in (1, *self._arrivals)]
        limiting = (t for warehouse in model.warehouses for span in spans for t in self._limiting(warehouse, span))
        self._last_followed = max(limiting, default=1) - 1
        self._unsold = dict(model.demand)
        self._taken: dict[tuple[str, int], Term] = defaultdict(float)

    def opening_stock(self) -> dict[tuple[str, int], Term]:
        return {
            (warehouse, number): units
            for number, lot in self._model.problem.lots.items()
            for warehouse, units in self._place(lot, 1).items()
        }

    def add_limits(self) -> None:
        """Add the limits, once the stock is in the model."""
        model = self._model
        block = model.block
        for (warehouse, t), link in self._links.items():
            block.room.add(block.component(f"{warehouse}_stock")[t] <= link.term)
        for t, arrivals in self._arrivals.items():
            placed = self._place(model.ageing.new_lot(arrivals), t)
            if t in self._crowded:
                block.room.add(block.written_off[t, ARRIVALS] <= arrivals * model.active - total(placed.values()))
        if self._stranded or self._short:
            self._excuse_only_what_no_stock_reaches()

    def _place(self, lot: OpeningLot, period: int) -> dict[str, Term]:
        """Fill each warehouse in turn."""
        model = self._model
        rest = lot.units * model.active
        placed = {}
        for warehouse in model.warehouses if model.ageing.life(lot) else ():
            survival = model.ageing.survivals(warehouse, lot, period)
            placed[warehouse] = self._least_of([_Limit(rest, lot.units), *self._room_for(warehouse, survival)])
            self._lots.append(_Lot(placed[warehouse], lot.units, survival))
            for t, level in self._sell(self._lots[-1], self._unsold, self._last_followed).items():
                self._taken[warehouse, t] = self._taken[warehouse, t] + level
            rest = rest - placed[warehouse]
        return placed

    def _room_for(self, warehouse: str, survival: dict[int, float]) -> list[_Limit]:
        """In each period, what is left of a lot after its sales must fit beside the earlier lots."""
        limiting = self._limiting(warehouse, range(min(survival), max(survival) + 1))
        limits = []
        share = 1.0
        sold: Term = 0.0  # so far, less what it would have lost to decay since
        most_sold = 0.0
        for t in range(min(survival), max(limiting, default=0) + 1):
            if t in limiting and share >= LEAST_SURVIVAL:
                free = self._capacity(warehouse, t) - self._taken[warehouse, t]
                limits.append(_Limit(free + sold, self._greatest_capacity(warehouse, t) + most_sold, share))
            share *= survival[t]
            sold = survival[t] * (sold + self._unsold[t])
            most_sold += self._model.most[t]
        return limits

    def _sell(self, lot: _Lot, demand: dict[int, Term], last: int) -> dict[int, Term]:
        """Take a lot's sales up to the `last` period off the demand. Returns its level at the start of each period."""
        levels = {}
        level = lot.units
        for t, survival in lot.survival.items():
            levels[t] = level
            if t > last:
                break
            sold: Term = 0.0
            if not is_zero(demand[t]):
                sold = self._least_of([_Limit(level, lot.most), _Limit(demand[t], self._model.most[t])])
            demand[t] = demand[t] - sold
            level = survival * (level - sold)
        return levels

    def _least_of(self, limits: list[_Limit]) -> Term:
        """The most units that keep to all the limits, of which one must therefore bind."""
        block = self._model.block
        units = block.room_units.add()
        units.setub(limits[0].most)
        binds = [block.room_choice.add() for _ in limits]
        block.room.add(total(binds) == 1)
        for (term, most, share), is_binding in zip(limits, binds, strict=True):
            block.room.add(share * units <= term)
            block.room.add(share * units >= term - most * (1 - is_binding))
        return units

    def _capacity(self, warehouse: str, t: int) -> Term:
        link = self._links.get((warehouse, t))
        return link.term if link else self._model.problem.periods[t].capacity(warehouse)

    def _limiting(self, warehouse: str, periods: range) -> list[int]:
        """The periods in which the room may be less than before. Stock that only shrinks fits in the others."""
        found = []
        least_number = inf
        terms = set()
        for t in periods:
            capacity = self._capacity(warehouse, t)
            if (warehouse, t) in self._links:
                if id(capacity) not in terms:
                    found.append(t)
                terms.add(id(capacity))
            elif capacity < least_number:
                found.append(t)
                least_number = capacity
        return found

    def _greatest_capacity(self, warehouse: str, t: int) -> float:
        model = self._model
        if (warehouse, t) not in self._links:
            return model.problem.periods[t].capacity(warehouse)
        link = self._links[warehouse, t]
        term, most = link.term, link.most
        if most == inf:
            most = self._assumed_capacity
            note = f"{warehouse}_capacity has no upper bound, and is taken to be at most {figure(most)}: give it one."
            if note not in model.warnings:
                model.warnings.append(note)
        elif all(variable.fixed for variable in identify_variables(term)):  # A parameter may be raised later.
            most = max(most, self._assumed_capacity)
        self.relied_on[f"{warehouse}_capacity in period {t}"] = link._replace(least=0.0, most=most)
        return most

    def _excuse_only_what_no_stock_reaches(self) -> None:
        model = self._model
        unserved = {
            t: 0.0 if t in model.opening.reached else units * model.active for t, units in model.expected.items()
        }
        for lot in sorted(self._lots, key=lambda lot: selling_order(lot.survival)):
            self._sell(lot, unserved, max([*self._stranded, *self._short]))
        for t in self._stranded:
            model.block.room.add(model.block.lost[t] <= unserved[t])
        if self._short:
            demand = total(model.demand.values())
            most = sum(model.most.values())
            within_reach = demand - total(unserved[t] for t in self._short)
            wanted = self._least_of([_Limit(model.item.min_fill_rate * demand, most), _Limit(within_reach, most)])
            model.block.fill_rate = pyo.Constraint(expr=total(model.block.sold_from_stock.values()) >= wanted)
