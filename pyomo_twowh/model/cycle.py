"""One cycle: its phases, in order, and the quantities that describe it."""

from dataclasses import dataclass
from typing import Any

from pyomo.core import Expression
from pyomo.core.expr import exp

from ..parameters import serving_order
from .algebra import Namer, Term, is_zero, times
from .quadrature import Quadrature
from .shortage import Shortage
from .stock import Decay, Stock
from .terms import Terms


@dataclass
class Decisions:
    """What a plan chooses, in the user's units. A plain 0 leaves a phase out of the model.

    `rented` and `owned` say how long each warehouse serves. For the one that serves second, it is the time that
    it would serve had nothing decayed while it waited. That stays well scaled where nearly all of it decays.
    """

    rented: Term
    owned: Term
    shortage: Term
    spend: Term
    rents: Term
    unit_cost: Term
    time_scale: Term


class Cycle:
    """Adds the cycle's times and quantities to `block`, and keeps what the cost components need."""

    def __init__(self, block: Any, terms: Terms, decisions: Decisions, panels: int) -> None:
        self.block, self.terms, self.decisions = block, terms, decisions
        self.rule = Quadrature(Namer(block), panels)
        self.name = name = self.rule.name
        self.net_rate = name(terms.discount_rate - terms.inflation_rate)
        self.rate = self.net_rate if terms.discounting == "continuous" else 0.0
        self.spend = self.publish("preservation_spend", decisions.spend)

        decay = {place: self._decay(place) for place in ("owned", "rented")}
        first, second = serving_order(terms.dispatch)
        serves = {first: self.publish(f"{first}_duration", getattr(decisions, first))}
        survival = self.publish("survival", decay[second].survival(serves[first]))
        serves[second] = self.publish(f"{second}_duration", times(getattr(decisions, second), survival))
        waits = {first: 0.0, second: serves[first]}

        shortage_time = self.publish("shortage_time", decisions.shortage)
        stock_time = self.publish("stock_time", serves[first] + serves[second])
        self.length = self.publish("cycle_time", stock_time + shortage_time)
        if terms.cycle_start == "stock":
            self.delivery, self.stockout, self.backlog_served = 0.0, stock_time, self.length
        else:
            self.delivery, self.stockout, self.backlog_served = shortage_time, 0.0, shortage_time

        self.owned, self.rented = self.stocks = [
            Stock(terms, self.rule, decay[place], self.rate, self.delivery, waits[place], serves[place])
            for place in ("owned", "rented")
        ]
        self.shortage = Shortage(terms, self.rule, self.rate, self.backlog_served, shortage_time)
        self.at_delivery = name(self.discount(self.delivery))

        empty_at = {place: 0.0 if is_zero(serves[place]) else waits[place] + serves[place] for place in serves}
        if second == "rented" and not is_zero(decisions.rents):
            empty_at["rented"] *= decisions.rents
        for place, age in empty_at.items():
            self.publish(f"{place}_time", age)
        self._publish_quantities()

    def discount(self, time: Term) -> Term:
        """d(t)"""
        return exp(-times(self.rate, time))

    def publish(self, name: str, term: Term) -> Term:
        """Make the term a component of the block. A plain zero stays plain, so that it is still left out."""
        self.block.add_component(name, Expression(expr=term))
        return 0.0 if is_zero(term) else self.block.component(name)

    def _decay(self, place: str) -> Decay:
        terms = self.terms
        rate = getattr(terms, f"{place}_decay_rate")
        if place == "rented":
            rate = self.name(times(rate, exp(-times(terms.preservation_effect, self.spend))))
        shape = terms.decay_shape if terms.uses("decay_shape") else None
        return Decay(rate, getattr(terms, f"{place}_fresh_time"), shape, 1e-13 * self.decisions.time_scale)

    def _publish_quantities(self) -> None:
        publish, shortage = self.publish, self.shortage
        peak = publish("owned_stock", self.owned.peak) + publish("rented_stock", self.rented.peak)
        self.peak = publish("peak_stock", peak)
        publish("peak_backlog", shortage.backlog)
        publish("order_quantity", self.peak + shortage.backlog)
        from_stock = self.name(self.owned.sold + self.rented.sold)
        sold = publish("units_sold", from_stock + shortage.backlog)
        publish("units_lost", shortage.lost)
        publish("units_decayed", self.owned.decayed + self.rented.decayed)
        publish("fill_rate", from_stock / (sold + shortage.lost) if self.terms.shortages else 1.0)
        self.unit_cost = publish("unit_cost_paid", self.decisions.unit_cost)
