"""Sites that supply one another, in which goods keep their age.

A site's stock is kept by *cohort*: the period in which the goods entered the network, or a number up to 0 for a site's
opening stock. There is one balance for each site, cohort, period and warehouse, and at a site with customers for each
recent shipment too. Everything else is a single site's.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyomo.core as pyo

from ...algebra import Term, total
from ..problem import Problem
from .formulation import grouped
from .hosted import HostedFormulation
from .links import HostLinks
from .lots import ARRIVALS, POOL, Lot, LotInPeriod, Pooled, lot_number

_LONGEST_WINDOW = 20  # periods in a cut, beyond which its size costs more than its strength gains


class NetworkPosition(NamedTuple):
    """A site within its network. `incoming` has the cohorts that a shipment can bring in each period."""

    supplier: Any
    incoming: Mapping[int, Sequence[int]] | None  # None for a site that buys from outside
    ages: Mapping[int, float]  # of the opening cohorts, in the first period
    receivers: Sequence["Site"] = ()

    def age(self, cohort: int, t: int, length: float) -> float:
        return (t - cohort) * length if cohort > 0 else self.ages[cohort] + (t - 1) * length


class Site(HostedFormulation):
    """One site of a network. Its `receivers` are built before it."""

    is_in_network = True

    def __init__(self, block: Any, problem: Problem, host: HostLinks, place: NetworkPosition, *, is_full: bool) -> None:
        self.place = place
        super().__init__(block, problem, host, is_full=is_full)
        self._tie_to_own_deliveries()
        if place.incoming is None:
            self._tie_to_first_deliveries()
        elif place.receivers:
            self._cover_demand()

    def downstream(self) -> Iterator[tuple["Site", int]]:
        """This site and all that it supplies, each with the periods that goods take to get there."""
        yield self, 0
        for receiver in self.place.receivers:
            yield from ((site, lead + receiver.ageing.lead_periods) for site, lead in receiver.downstream())

    def _usual_demand(self) -> dict[int, float]:
        """The usual demand, with what the receivers may draw."""
        demand = super()._usual_demand()
        for receiver in self.place.receivers:
            for t, units in receiver.drawn.items():
                demand[max(t - receiver.ageing.lead_periods, 1)] += units
        return demand

    def _lots(self, stored: Mapping[Lot, Term]) -> tuple[list[LotInPeriod], list[Pooled]]:
        """left = on_hand − sales − shipped, and the next period's on_hand = survival·left + what is put away"""
        block = self.block
        for name in ("sales", "left", "shipped", "received", "put_away"):
            block.add_component(name, pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals))
        block.lot_balance, block.shipment = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        self.added = self._put_away(stored)
        wanted = self._wanted()
        cohorts = dict.fromkeys(key[1:] for key in self.added)
        stocks = [stock for cohort, warehouse in cohorts for stock in self._follow(cohort, warehouse, wanted)]
        sent = grouped(stocks, lambda stock: (stock.period, stock.delivery[0]))
        for (t, cohort), units in wanted.items():
            block.shipment[t, cohort] = total(units) == total(stock.shipped for stock in sent[t, cohort])
        return stocks, []

    def _follow(self, cohort: int, warehouse: str, wanted: Container[tuple[int, int]]) -> Iterator[LotInPeriod]:
        """What a recent shipment brought of a cohort is kept apart, so that its sales can be tied to that shipment."""
        block, ageing = self.block, self.ageing
        near = ageing.near_periods() if self.place.incoming is not None and any(self.most.values()) else 0
        kept: dict[int, Term] = {}
        for t in block.periods:
            age = self.place.age(cohort, t, ageing.length)
            if not ageing.is_in_date(age):
                return
            survival = ageing.survival(warehouse, age) * ageing.is_in_date(age + ageing.length)
            if (t, cohort, warehouse) in self.added:
                kept[t] = self.added[t, cohort, warehouse]
            lots = defaultdict(list)
            for since in list(kept):
                lots[since if since > max(t - near, 0) else POOL].append(kept.pop(since))
            for since, parts in lots.items():
                key, on_hand = (t, cohort, since, warehouse), total(parts)
                sales = block.sales[key] if self.most[t] else 0.0
                shipped = block.shipped[key] if (t, cohort) in wanted else 0.0
                block.lot_balance[key] = block.left[key] + sales + shipped == on_hand
                yield LotInPeriod((cohort, POOL), warehouse, t, age, on_hand, sales, block.left[key], survival, shipped)
                kept[since] = survival * block.left[key]

    def _put_away(self, stored: Mapping[Lot, Term]) -> dict[tuple[int, int, str], Term]:
        """The units that are stored, by period, cohort and warehouse.

        What is received and not put away serves a backlog, or is written off.
        """
        block, incoming = self.block, self.place.incoming
        added: dict[Any, list[Term]] = defaultdict(list)
        ordered: dict[Any, list[Term]] = defaultdict(list)
        for (t, source, warehouse), units in stored.items():
            is_shipment = incoming is not None and source > ARRIVALS
            (ordered[t, warehouse] if is_shipment else added[t, lot_number(t, source), warehouse]).append(units)
        block.receipt = pyo.ConstraintList()
        for t, cohorts in (incoming or {}).items():
            if (t, "owned") not in ordered:
                continue
            block.receipt.add(total(block.received[t, cohort] for cohort in cohorts) == block.order_quantity[t])
            for cohort in cohorts:
                parts = {warehouse: block.put_away[t, cohort, warehouse] for warehouse in self.warehouses}
                rest = block.received[t, cohort] - total(parts.values())
                block.receipt.add(rest >= 0 if self.item.shortages or self.item.write_off else rest == 0)
                for warehouse, part in parts.items():
                    added[t, cohort, warehouse].append(part)
            for warehouse in self.warehouses:
                by_cohort = total(block.put_away[t, cohort, warehouse] for cohort in cohorts)
                block.receipt.add(by_cohort == total(ordered[t, warehouse]))
        return {key: total(units) for key, units in added.items()}

    def _wanted(self) -> dict[tuple[int, int], list[Term]]:
        """What the receivers get, by the period in which it leaves and by cohort."""
        wanted = defaultdict(list)
        for receiver in self.place.receivers:
            for (t, cohort), units in receiver.block.received.items():
                wanted[t - receiver.ageing.lead_periods, cohort].append(units)
        return wanted

    def _tie_to_own_deliveries(self) -> None:
        """A shipment serves at most each period's demand, and nothing unless it comes."""
        block, periods = self.block, self.problem.periods
        block.sell_if_shipped = pyo.Constraint(pyo.Any)
        for (t, since), lots in grouped(block.sales, lambda lot: (lot[0], lot[2])).items():
            if since != POOL and not (periods[since].arrivals or (since == 1 and self.problem.lots)):
                block.sell_if_shipped[since, t] = (
                    total(block.sales[lot] for lot in lots) <= self.ceiling[t] * block.delivers[since]
                )

    def _cover_demand(self) -> None:
        """Until this site's next delivery can get there, all demand from here on down is met by the echelon stock.

        These are the Wagner-Whitin inequalities of Pochet and Wolsey. They exclude no schedule.
        """
        block, sites = self.block, list(self.downstream())
        block.echelon_stock, block.echelon_need = pyo.Var(block.periods), pyo.Var(block.periods)
        block.echelon = pyo.ConstraintList()
        least = dict.fromkeys(block.periods, 0.0)  # by the last period in which a delivery here could serve it
        need: dict[int, list[Term]] = defaultdict(list)
        opening: dict[int, list[Term]] = defaultdict(list)
        for site, lead in sites:
            for t in block.periods:
                on_its_way = site.ageing.lead_periods if site is not self else 0
                opening[t + 1] += [stock.survival * stock.left for stock in site.stocks_in[t]]
                for start in range(max(t - on_its_way + 1, 1), t + 1):
                    opening[start].append(site.block.order_quantity[t])
                unserved = [site.block.lost[t], *(wait.units for wait in site.waits_in[t])]
                if t > lead:
                    least[t - lead] += site.least[t]
                    need[t - lead] += [site.least[t] * site.active, *(-units for units in unserved)]
            opening[1] += site.opening_stock.values()
        for t in block.periods:
            block.echelon.add(block.echelon_stock[t] == total(opening[t]))
            block.echelon.add(block.echelon_need[t] == total(need[t]))
        self._add_cuts(least, sites)

    def _add_cuts(self, least: Mapping[int, float], sites: Sequence[tuple["Site", int]]) -> None:
        block, count = self.block, self.ageing.count
        window = min(self.ageing.near_periods(), _LONGEST_WINDOW)
        arrivals = {t: sum(site.problem.periods[t].arrivals for site, _ in sites) for t in block.periods}
        longest = max(lead for _, lead in sites)
        block.cover = pyo.Constraint(pyo.Any)
        for first in block.periods:
            for last in (last for last in range(first, min(first + window, count + 1)) if least[last]):
                span = range(first, last + 1)
                arriving = sum(arrivals[t] for t in range(first, min(last + longest, count) + 1))
                delivered = total(sum(least[t] for t in range(s, last + 1)) * block.delivers[s] for s in span)
                needed = total(block.echelon_need[t] for t in span)
                block.cover[first, last] = block.echelon_stock[first] + arriving + delivered >= needed

    def _tie_to_first_deliveries(self) -> None:
        """A cohort serves at most each period's demand at each site, and none unless it was delivered."""
        block, sites = self.block, [site for site, _ in self.downstream()]
        block.sell_if_bought = pyo.ConstraintList()
        ordered_only = {t for t in block.periods if not any(site.problem.periods[t].arrivals for site in sites)}
        for site in sites:
            sales = defaultdict(list)
            for (t, cohort, *_), units in site.block.sales.items():
                sales[t, cohort].append(units)
            for (t, cohort), units in sales.items():
                if cohort in ordered_only and t - cohort < _LONGEST_WINDOW:
                    block.sell_if_bought.add(total(units) <= site.ceiling[t] * block.delivers[cohort])
