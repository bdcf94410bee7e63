"""An item within a host's model, which may switch it off, decide its demand and limits, and have uses for an order."""

from dataclasses import replace
from math import ceil, inf
from typing import Any

import pyomo.core as pyo

from ...algebra import Term, total
from ...display.numbers import figure
from ...periodic import ROUNDING
from ..problem import Problem
from .ageing import Ageing
from .formulation import Formulation
from .links import HEADROOM, HostLinks, Link, with_costs
from .opening_stock import Opening, listed
from .room import LinkedRoom, Overflow

# An order may be so many loads. A tenth of a load is still far from whole at the loosest integer tolerance, 1e-5.
MOST_LOADS = 10_000
_SAFE_BOUND, _FEWEST_LOADS = 1e7, 100  # It is fewer beyond that bound, where HiGHS's presolve cuts off optima.
_MOST_WASTED = 2  # times its demand that a block is expected to order, however much could decay
_SMALLEST, _LARGEST, _WIDEST = 1e-4, 1e8, 1e6  # quantities that solvers can take, and the ratio between two
_LOADS_WITHOUT_COUNTING = 2  # A bound so near to the need is as safe as the need itself.


class HostedFormulation(Formulation):
    """A `load` is all that the item could use by itself, and sets the scale of the bounds that the model needs.

    `drawn` is what each period adds to the orders that could be put to use. A block whose demand is these orders takes
    its own scale from that, and not from their bounds, so that no bound grows along a chain.

    `assumed_limits` has the greatest order of each period in which nothing but `MOST_LOADS` limits it, and `relied_on`
    each link whose range is part of the model, by a name for people.
    """

    room: LinkedRoom | Overflow
    is_in_network = False

    def __init__(self, block: Any, problem: Problem, host: HostLinks, *, is_full: bool) -> None:
        self.host, self.problem, self._is_full = host, problem, is_full
        self.usual = self._usual_demand()
        self.load = _load(problem, host, self.usual)
        self.assumed_limits: dict[int, float] = {}
        block.is_active = pyo.Expression(expr=1 if host.active is None else host.active)
        if host.active is not None:
            self.active = block.is_active
        block.loads = pyo.VarList(within=pyo.NonNegativeIntegers)
        block.loads_if_chosen = pyo.ConstraintList()
        super().__init__(block, problem, space_is_shared=True)
        self.priced = with_costs(problem, host.costs)
        self.drawn = self._drawn()
        self.room.add_limits()
        if isinstance(self.room, LinkedRoom):
            self.relied_on |= self.room.relied_on
        self._switch_off()
        self._linked_limits()
        self._warn_of_demand_out_of_reach()
        self.warnings += self._too_far_apart()
        self._as_built = self._structure()

    def _usual_demand(self) -> dict[int, float]:
        return {t: now.demand for t, now in self.problem.periods.items()}

    def _set_ranges(self) -> None:
        super()._set_ranges()
        links = {t: self._widened(link) for t, link in self.host.demand.items()}
        parameters = {t: link.term for t, link in links.items() if link.is_parameter}
        self.relied_on = {f"the demand of period {t}": link for t, link in links.items()}
        self.least = self.most | {t: link.least for t, link in links.items()}
        self.expected = self.least | {t: links[t].usual for t in parameters}
        self.most = self.most | {t: link.most for t, link in links.items()}
        self.ceiling = self.most | parameters

    def _widened(self, link: Link) -> Link:
        """A parameter may be raised. Another block may also take what this one has and cannot use."""
        if link.is_parameter:
            return link._replace(most=HEADROOM * self.load)
        surplus = _given_stock(self.problem) + len(self.most) * _least_order(self.problem)
        return link._replace(most=link.most + 2 * surplus) if link.is_assumed else link

    def _drawn(self) -> dict[int, float]:
        """The differences of the most that orders from each period on could put to use."""
        item, count, shares = self.item, self.ageing.count, self._worst_shares()
        is_perishable = len(shares) < count or shares[-1] < 1
        linked = [link.most for name, link in self.host.limits.items() if name != "max_order_quantity"]
        overshoot = max(item.safety_stock / shares[-1] + _least_order(self.problem), *linked, 0)
        usable = {count + 1: 0.0}
        for s in range(count, 0, -1):
            first = 1 if item.shortages else s
            sold = sum(self.usual[t] / shares[min(max(t - s, 0), len(shares) - 1)] for t in range(first, count + 1))
            usable[s] = max(sold + overshoot * (count + 1 - s if is_perishable else 1), usable[s + 1])
        # Steep decay makes the sum vast, but an order that loses nearly all of itself does not pay.
        paying = min(1.0, _MOST_WASTED * (sum(self.usual.values()) + count * overshoot) / (usable[1] or 1))
        return {s: paying * (usable[s] - usable[s + 1]) for s in range(1, count + 1)}

    def usual_size(self, variable: Any) -> float:
        """The usual size of one of the block's variables, for another block whose demand it is."""
        component, index = variable.parent_component(), variable.index()
        if component is self.block.order_quantity:
            return self.drawn[index]
        if component is self.block.bought:
            return self.drawn[index[0]] / sum(t == index[0] for t, _ in self.tiers)
        return self.load

    def passed_on_bound(self, variable: Any) -> float:
        """The user's own limit on an order stands, and the block's wide one does not."""
        if self.item.max_order_quantity < self._widest_order:
            return inf
        links = self.host.demand.items()
        raised = sum(self.most[t] for t, link in links if link.is_parameter)
        inherited = max((link.most for _, link in links if link.is_assumed), default=0)
        return max(HEADROOM * max(sum(self.drawn.values()), self.load), raised, inherited)

    def _add_order_quantity(self, ordered: dict[int, Term]) -> None:
        if not self._is_full:
            super()._add_order_quantity(ordered)
            return
        block = self.block
        most = {t: max((tier.most for (s, _), tier in self.tiers.items() if s == t), default=0) for t in ordered}
        block.order_quantity = pyo.Var(block.periods, bounds={t: (0, most[t]) for t in most})
        block.define_order_quantity = pyo.Constraint(
            block.periods, rule={t: block.order_quantity[t] == ordered[t] for t in ordered}
        )

    def _demand(self) -> dict[int, Term]:
        """demand = the host's term·active, by McCormick's inequalities, which are exact for a binary.

        The formulation rests on each term's range, so it keeps to that even if the host's bounds are changed later.
        """
        block = self.block
        block.demand = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.link_demand = pyo.Constraint(pyo.Any)
        for t, link in self.host.demand.items():
            term, least, most, served = link.term, self.least[t], self.most[t], block.demand[t]
            served.setub(most)
            if self.host.active is None or link.is_parameter:
                served.setlb(least)
                block.link_demand[t] = served == term * self.active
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
            limit = self._widest_order if self._has_assumed_demand else max(need, self._widest_order)
            self.assumed_limits[period] = limit
        return limit

    @property
    def _widest_order(self) -> float:
        return min(max(_SAFE_BOUND, _FEWEST_LOADS * self.load), MOST_LOADS * self.load)

    @property
    def _has_assumed_demand(self) -> bool:
        """Whether the host's demand is only assumed. Its range is then far wider than any need."""
        return any(link.is_assumed or link.is_parameter for link in self.host.demand.values())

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
        # An interior-point solver would otherwise leave the count in mid-range, and branch on it for ever.
        self.block.loads_if_chosen.add(units >= most / count * (loads - 1))
        return units <= most / count * loads

    def _count_only_if(self, count: Term, most: int, binary: Term) -> None:
        while most > MOST_LOADS:
            most = ceil(most / MOST_LOADS)
            coarser = self.block.loads.add()
            coarser.setub(most)
            self.block.loads_if_chosen.add(count <= MOST_LOADS * coarser)
            self.block.loads_if_chosen.add(count >= MOST_LOADS * (coarser - 1))
            count = coarser
        self.block.loads_if_chosen.add(count <= most * binary)

    def _unavoidable(self) -> Opening:
        return self._with_least_room(self.expected) if self.host.capacities else self.opening

    def _with_least_room(self, demand: dict[int, float]) -> Opening:
        """The opening with the least room that the host may give."""
        periods = dict(self.problem.periods)
        for (warehouse, t), link in self.host.capacities.items():
            periods[t] = periods[t]._replace(**{f"{warehouse}_capacity": link.least})
        return Opening(replace(self.problem, periods=periods), self.ageing, self.warehouses, demand)

    def _fill_rate(self) -> None:
        if self.problem.draws_on_stock and self.opening.misses_fill_rate:  # The network limits what is missing.
            block, wanted = self.block, self.item.min_fill_rate * total(self.demand.values())
            block.fill_missing = pyo.Var(bounds=(0, sum(self.opening.short.values())))
            block.fill_rate = pyo.Constraint(expr=total(block.sold_from_stock.values()) + block.fill_missing >= wanted)
        elif not (isinstance(self.room, LinkedRoom) and self.room.decides_fill_rate):
            super()._fill_rate()

    @property
    def stranded(self) -> list[int]:
        """The periods whose demand must be met, and depends on stock that a supplier already has."""
        if not self.problem.draws_on_stock:
            return []
        return list(
            self.opening.short if self.opening.misses_fill_rate else () if self.problem.may_lose else self.opening.lost
        )

    def unreached(self) -> Term:
        """The part of that demand which is not met."""
        lost = [] if self.problem.may_lose else [self.block.lost[t] for t in self.stranded]
        return total(lost or [getattr(self.block, "fill_missing", 0.0)])

    def expected_problem(self) -> Problem:
        return replace(
            self.problem, periods={t: now._replace(demand=self.expected[t]) for t, now in self.problem.periods.items()}
        )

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
                self.relied_on[name] = link._replace(
                    least=0.0, most=HEADROOM * self.load if link.is_parameter else link.most
                )
            periods = sorted(self.opening.reached) if name == "safety_stock" else self.ageing.open_periods
            for t in periods:
                block.linked_limit[name, t] = self._limit(name, link, t)

    def _limit(self, name: str, link: Link, t: int) -> Any:
        block = self.block
        if name == "max_order_quantity":
            return block.order_quantity[t] <= link.term
        if name == "min_order_quantity":
            level, binary = block.order_quantity[t], block.delivers[t]
        else:
            level, binary = total(stock.left for stock in self.stocks_in[t]), self.active
        return level >= (link.term * binary if link.is_parameter else link.term - link.most * (1 - binary))

    def _warn_of_demand_out_of_reach(self) -> None:
        """Warn of demand that no delivery can reach.

        To count it as lost would let the host send demand here for nothing.
        """
        decided = {t: self.most[t] for t, link in self.host.demand.items() if not link.is_parameter}
        if not decided or self.problem.may_lose:
            return
        at_most = Opening(self.problem, self.ageing, self.warehouses, self.expected | decided)
        capped = [t for t, units in at_most.lost.items() if units > self.opening.lost.get(t, 0)]
        if capped:
            self.warnings.append(
                f"No delivery can reach {listed(capped)}, so the host must keep the demand there within the stock. "
                "To let it be lost, give a lost_sale_cost, or give the demand as numbers, with active= to close it."
            )

    def _too_far_apart(self) -> list[str]:
        """A solver's tolerances are a millionth or more, both of a unit and of a binary."""
        problem, usual = self.problem, self.item.demand * self.problem.length
        sizes = [*(units for units in self.expected.values() if units), *(lot.units for lot in problem.lots.values())]
        sizes += [usual for link in self.host.demand.values() if not link.is_parameter and link.usual and usual]
        smallest = min(sizes, default=self.load)
        if smallest < _SMALLEST or self.load > _LARGEST:
            size = figure(smallest) if smallest < _SMALLEST else figure(self.load)
            return [
                f"A quantity of {size} is beyond a solver's tolerances, so its plan may be wrong: choose other units."
            ]
        if self.load > _WIDEST * smallest:
            return [
                f"The quantities run from {figure(smallest)} to {figure(self.load)}, which is too far apart for a "
                "solver's tolerances, so its plan may be wrong: give the host's variables tighter bounds, or round "
                "small demands to 0."
            ]
        return []

    @property
    def has_parameters(self) -> bool:
        return bool(self.host.costs) or any(link.is_parameter for link in self.relied_on.values())

    def why_outdated(self) -> str:
        """What the host's mutable parameters have become that the model cannot follow, if anything."""
        for name, link in self.relied_on.items():
            if link.is_parameter and not 0 <= (now := pyo.value(link.term)) <= link.most:
                return f"{name} is now {figure(now)}, and the block allows for 0 to {figure(link.most)}"
        for (name, _), term in self.host.costs.items():
            if not 0 <= (now := pyo.value(term)) < inf:
                return f"{name} is now {now:g}, which is no cost"
        changed = [what for what, now in self._structure().items() if now != self._as_built[what]]
        return f"The parameters' new values change {changed[0]}" if changed else ""

    def _structure(self) -> dict[str, Any]:
        """What the form of the model takes from the values of mutable parameters."""
        if not self.has_parameters:
            return {}
        demand = self.expected | {t: pyo.value(link.term) for t, link in self.host.demand.items() if link.is_parameter}
        problem = with_costs(self.problem, {key: pyo.value(term) for key, term in self.host.costs.items()})
        openings = [Opening(self.problem, self.ageing, self.warehouses, demand), self._with_least_room(demand)]
        is_bound = not problem.may_lose or any(opening.misses_fill_rate for opening in openings)
        return {
            "whether sales may be lost": problem.may_lose,
            "where the opening stock and the arrivals lie": [(each.placed, each.excess) for each in openings],
            "the demand that no delivery can reach": [each.short for each in openings if is_bound],
            "whether renting could pay for the opening stock": bool(problem.lots)
            and Ageing(problem).renting_gains_nothing(),
        }

    def bound_variables(self) -> None:
        """Bound the variables by what the constraints imply, since `gdp.hull` needs a bound on every variable."""
        block = self.block
        for (t, *_), units in (*block.sales.items(), *block.put_off.items()):
            units.setub(self.most[t])
        orders = sum(tier.most for tier in self.tiers.values())
        everything = _given_stock(self.problem) + orders + sum(self.most.values())
        for variable in block.component_data_objects(pyo.Var):
            if variable.ub is None and variable.lb is not None:
                variable.setub(everything)


def _load(problem: Problem, host: HostLinks, demand: dict[int, float]) -> float:
    item = problem.item
    usual_demand = item.demand * problem.length * len(problem.periods)
    linked = [link.usual for name, link in host.limits.items() if name != "max_order_quantity"]
    return max(sum(demand.values()) or usual_demand, item.safety_stock, _least_order(problem), *linked)


def _least_order(problem: Problem) -> float:
    """The most that the supplier's terms could make an order, however little is needed."""
    item = problem.item
    return max([item.min_order_quantity, item.pack_size or 0, *dict(item.unit_cost_breaks)])


def _given_stock(problem: Problem) -> float:
    return problem.opening_stock + sum(now.arrivals for now in problem.periods.values())
