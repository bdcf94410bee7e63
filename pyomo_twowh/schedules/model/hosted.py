"""An item within a host's model, which may switch it off, decide its demand and limits, and have uses for an order."""

from dataclasses import replace
from math import ceil, inf
from typing import Any

import pyomo.core as pyo

from ...algebra import Term, total
from ...periodic import ROUNDING
from ..problem import Problem
from .formulation import Formulation
from .links import Host, Link
from .opening import Opening, listed
from .room import LinkedRoom, Overflow

# An order may be so many loads. A tenth of a load is still far from whole at the loosest integer tolerance, 1e-5.
MOST_LOADS = 10_000
_LOADS_WITHOUT_COUNTING = 2  # A bound so near to the need is as safe as the need itself.


class HostedFormulation(Formulation):
    """A `load` is all that the item could use by itself, and sets the scale of the bounds that the model needs.

    `assumed_limits` has the greatest order of each period in which nothing but `MOST_LOADS` limits it, and `relied_on`
    each link whose range is part of the model, by a name for people.
    """

    room: LinkedRoom | Overflow

    def __init__(self, block: Any, problem: Problem, host: Host) -> None:
        self.host = host
        self.load = _load(problem, host)
        self.assumed_limits: dict[int, float] = {}
        self.relied_on = {f"the demand of period {t}": link for t, link in host.demand.items()}
        block.is_active = pyo.Expression(expr=1 if host.active is None else host.active)
        if host.active is not None:
            self.active = block.is_active
        block.loads = pyo.VarList(within=pyo.NonNegativeIntegers)
        block.loads_if_chosen = pyo.ConstraintList()
        super().__init__(block, problem, space_is_shared=True)
        self.room.add_limits()
        if isinstance(self.room, LinkedRoom):
            self.relied_on |= self.room.relied_on
        self._switch_off()
        self._linked_limits()
        self._warn_of_demand_out_of_reach()

    def _least_demand(self) -> dict[int, float]:
        return self.most | {t: link.least for t, link in self.host.demand.items()}

    def _demand(self) -> dict[int, Term]:
        """demand = the host's term·active, by McCormick's inequalities, which are exact for a binary.

        The formulation rests on each term's range, so it keeps to that even if the host's bounds are changed later.
        """
        block = self.block
        links = self.host.demand
        block.demand = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.link_demand = pyo.Constraint(pyo.Any)
        for t, (term, least, most) in links.items():
            served = block.demand[t]
            served.setub(most)
            if self.host.active is None:
                served.setlb(least)
                block.link_demand[t] = served == term
            else:
                block.link_demand[t, "least"] = served >= least * self.active
                block.link_demand[t, "most"] = served <= most * self.active
                block.link_demand[t, "least_idle"] = term - served >= least * (1 - self.active)
                block.link_demand[t, "most_idle"] = term - served <= most * (1 - self.active)
        given = {t: units * self.active if units else 0.0 for t, units in self.most.items()}
        return given | dict(block.demand.items())

    def _opening_stock(self) -> dict[tuple[str, int], Term]:
        links = self.host.capacities
        self.room = LinkedRoom(self, links, self._unavoidable(), self.load) if links else Overflow(self)
        return self.room.opening_stock()

    @property
    def opening_stock_is_pinned(self) -> bool:
        return isinstance(self.room, Overflow) and self.room.is_pinned

    def _greatest_order(self, period: int, need: float) -> float:
        """A host may want more than the item needs, as when scenarios share an order."""
        limit = self.item.max_order_quantity
        if not self.item.write_off:
            room = sum(self.problem.periods[period].capacity(warehouse) for warehouse in self.warehouses)
            limit = min(limit, room + self._most_waiting(period))
        if limit == inf:
            limit = max(need, MOST_LOADS * self.load)
            self.assumed_limits[period] = limit
        return limit

    def _only_if(self, units: Term, most: float, binary: Term) -> Any:
        """units ≤ size·loads and loads ≤ count·binary, with whole loads.

        A solver takes a binary of 1e-6 for 0, and so much of a wide bound would be a free order. Here it allows only
        a fraction of a load, which the solver must round to 0 as well. Too many loads are counted in loads of loads.
        """
        count = ceil(most / self.load - ROUNDING)
        if count <= _LOADS_WITHOUT_COUNTING:
            return super()._only_if(units, most, binary)
        loads = self.block.loads.add()
        loads.setub(count)
        self._count_only_if(loads, count, binary)
        return units <= most / count * loads

    def _count_only_if(self, count: Term, most: int, binary: Term) -> None:
        while most > MOST_LOADS:
            most = ceil(most / MOST_LOADS)
            coarser = self.block.loads.add()
            coarser.setub(most)
            self.block.loads_if_chosen.add(count <= MOST_LOADS * coarser)
            count = coarser
        self.block.loads_if_chosen.add(count <= most * binary)

    def _unavoidable(self) -> Opening:
        """With the least room that the host may give."""
        if not self.host.capacities:
            return self.opening
        periods = dict(self.problem.periods)
        for (warehouse, t), link in self.host.capacities.items():
            periods[t] = periods[t]._replace(**{f"{warehouse}_capacity": link.least})
        return Opening(replace(self.problem, periods=periods), self.ageing, self.warehouses, self.least)

    def _fill_rate(self) -> None:
        if not (isinstance(self.room, LinkedRoom) and self.room.decides_fill_rate):
            super()._fill_rate()

    def _switch_off(self) -> None:
        """With no demand, opening stock or arrivals, it remains to forbid orders and rent."""
        block = self.block
        if self.host.active is not None:
            block.only_if_active = pyo.ConstraintList()
            for binary in (*block.delivers.values(), *block.rents.values()):
                block.only_if_active.add(binary <= self.active)

    def _linked_limits(self) -> None:
        block = self.block
        block.linked_limit = pyo.Constraint(pyo.Any)
        for name, link in self.host.limits.items():
            if name != "max_order_quantity":
                self.relied_on[name] = Link(link.term, 0.0, link.most)
            periods = sorted(self.opening.reached) if name == "safety_stock" else self.ageing.open_periods
            for t in periods:
                block.linked_limit[name, t] = self._limit(name, link, t)

    def _limit(self, name: str, link: Link, t: int) -> Any:
        block = self.block
        if name == "max_order_quantity":
            return block.order_quantity[t] <= link.term
        if name == "min_order_quantity":
            return block.order_quantity[t] >= link.term - link.most * (1 - block.delivers[t])
        left = total(stock.left for stock in self.stocks_in[t])
        return left >= link.term - link.most * (1 - self.active)

    def _warn_of_demand_out_of_reach(self) -> None:
        """To count it as lost would let the host send demand here for nothing."""
        if not self.host.demand or self.problem.may_lose:
            return
        at_most = Opening(self.problem, self.ageing, self.warehouses, self.most)
        capped = [t for t, units in at_most.lost.items() if units > self.opening.lost.get(t, 0)]
        if capped:
            self.warnings.append(
                f"No delivery can reach {listed(capped)}, so the host must keep the demand there within the stock. "
                "To let it be lost, give a lost_sale_cost, or give the demand as numbers, with active= to close it."
            )

    def bound_variables(self) -> None:
        """By what the constraints imply, since `gdp.hull` needs a bound on every variable."""
        block = self.block
        for (t, *_), units in (*block.sales.items(), *block.put_off.items()):
            units.setub(self.most[t])
        arrivals = sum(now.arrivals for now in self.problem.periods.values())
        orders = sum(tier.most for tier in self.tiers.values())
        everything = self.problem.opening_stock + arrivals + orders + sum(self.most.values())
        for variable in block.component_data_objects(pyo.Var):
            if variable.ub is None:
                variable.setub(everything)


def _load(problem: Problem, host: Host) -> float:
    item = problem.item
    demand = sum(now.demand for now in problem.periods.values())
    usual_demand = item.demand * problem.length * len(problem.periods)
    linked = [link.most for name, link in host.limits.items() if name != "max_order_quantity"]
    terms = [item.safety_stock, item.min_order_quantity, item.pack_size or 0, *dict(item.unit_cost_breaks), *linked]
    return max(demand or usual_demand, *terms)
