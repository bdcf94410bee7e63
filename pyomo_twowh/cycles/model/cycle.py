"""One cycle: its phases, in order, and the quantities that describe it."""

from pyomo.core.expr import exp

from ...algebra import Term, clip, is_zero, positive_part, share, times, total
from ...parameters import serving_order
from .choices import DISCOUNT, RENT
from .curves import Decay, Demand, Holding, Patience
from .production import ClearedShortage, ProductionRun
from .quadrature import Quadrature
from .shortage import Shortage
from .spaces import CompiledSpace
from .stock import Stock, WarehouseStock

_PROBES = (0.001, 0.2, 0.4, 0.6, 0.8, 1.0)  # shares of a phase, at which its curves must be in range
_INSTANT = 1e-13  # a negligible share of the cycle


class Cycle:
    """Adds the cycle's times and quantities to the block of a `space`, and keeps what the cost components need.

    A decision that the item lacks is a plain 0, which leaves its phase out of the model.
    """

    def __init__(self, space: CompiledSpace, panels: int) -> None:
        self._space = space
        self.block, self.terms = block, terms = space.block, space.terms
        self.quantities: dict[str, Term] = {}
        self.rule = Quadrature(space.name, panels, space.imply, is_linear=terms.is_linear)
        self.name = terms.name = name = space.name
        decisions = space.decisions()
        self.net_rate = name(terms.discount_rate - terms.inflation_rate)
        self.rate = self.net_rate if terms.discounting == "continuous" else 0.0
        self.rents = block.rents if RENT.variables(block) else 0.0
        given_spend = terms.preservation_spend if terms.uses("preservation_spend") else 0.0
        self.spend = self.publish("preservation_spend", decisions.get("spend", given_spend))

        preserved = {"owned": 1.0, "rented": exp(-times(terms.preservation_effect, self.spend))}
        instant = _INSTANT * space.time_scale
        self._decay = decay = {place: Decay(terms, place, left, instant, panels) for place, left in preserved.items()}
        first, second = serving_order(terms.dispatch)
        durations = {first: self.publish(f"{first}_duration", decisions.get(first, 0.0))}
        survival = self.publish("survival", 1.0 if terms.produces else decay[second].rough_survival(durations[first]))
        durations[second] = self.publish(
            f"{second}_duration", space.second_duration(decisions.get(second, 0.0), survival)
        )
        self.run = run = ProductionRun(terms, self.rule, decay, self.rate, durations)
        serves = run.serves
        waits = {first: 0.0, second: serves[first]}
        selling = serves[first] + serves[second]
        self.publish("stock_time", run.length + selling)

        short = self.publish("shortage_duration", decisions.get("shortage", 0.0))
        self.shortage: Shortage
        if terms.produces:
            self.shortage = ClearedShortage(terms, self.rule, self.rate, short)
            self._set_times(self.shortage.length + self.shortage.clearing)
        else:
            self._set_times(short)
            self.shortage = Shortage(terms, self.rule, self.rate, self.backlog_served, short)

        def stock(place: str, *phases: Term, label: str) -> WarehouseStock:
            return WarehouseStock(
                terms, self.rule, decay[place], self.rate, self.delivery, *phases, start=run.length, label=label
            )

        self.owned, self.rented = [stock(place, waits[place], serves[place], label=place) for place in decay]
        kept = self.publish("safety_stock", terms.safety_stock)
        self.safety = stock("owned", selling if terms.produces else self.length, 0.0, kept, label="safety")
        self.in_owned: list[Stock] = [self.owned, self.safety, run.owned]
        self.in_rented: list[Stock] = [self.rented, run.rented]
        self.stocks = self.in_owned + self.in_rented
        # Safety stock is still there when the cycle ends, so the cost's slope jumps where the cycle's length passes
        # the age at which decay or interest begins.
        self.kinks = [] if is_zero(kept) else self.safety.cuts
        self.surplus = self.publish("units_written_off", decisions.get("surplus", 0.0))
        self.at_delivery = name(self.discount(self.delivery), "discount_at_delivery")

        empty_at = {
            place: 0.0 if is_zero(serves[place]) else run.length + waits[place] + serves[place] for place in serves
        }
        if (second == "rented" or terms.produces) and not is_zero(self.rents):
            empty_at["rented"] *= self.rents
        for place, age in empty_at.items():
            self.publish(f"{place}_time", age)
        self._publish_quantities()
        # How steep the integrands are: the decay in each warehouse, and the discounting.
        self.exponents = [decay["owned"].hazard(selling), decay["rented"].hazard(selling)]
        self.exponents.append(times(self.net_rate, self.length))

    def _set_times(self, shortage_time: Term) -> None:
        stock_time = self.quantities["stock_time"]
        shortage_time = self.publish("shortage_time", shortage_time)
        self.length = self.publish("cycle_time", stock_time + shortage_time)
        if self.terms.cycle_start == "stock":
            self.delivery, self.stockout, self.backlog_served = 0.0, stock_time, self.length
        else:
            self.delivery, self.stockout, self.backlog_served = shortage_time, 0.0, shortage_time

    def discount(self, time: Term) -> Term:
        """d(t)"""
        return exp(-times(self.rate, time))

    def publish(self, name: str, term: Term) -> Term:
        self.quantities[name] = self._space.publish(name, term)
        return self.quantities[name]

    def _publish_quantities(self) -> None:
        terms, publish, shortage = self.terms, self.publish, self.shortage
        run = self.run
        if terms.produces:
            publish("safety_peak", terms.safety_stock)
            publish("owned_left", run.left["owned"])
            owned = run.owned.peak
            rented = run.rented.peak
        else:
            owned = total([self.owned.peak, publish("safety_peak", self.safety.peak)])
            rented = self.rented.peak
        owned = publish("owned_stock", owned)
        publish("space_used", terms.unit_space * owned)
        self.peak = publish("peak_stock", owned + publish("rented_stock", rented))
        publish("peak_backlog", shortage.backlog)
        # What is bought at the delivery for stock, S − s + U, or made while the stock builds.
        self.bought = total([self.peak, -terms.safety_stock, self.surplus, run.used])
        self.name(self.bought, "bought")  # The short sum itself is used, so that it prints in full.
        order = publish("order_quantity", self.bought + shortage.backlog + shortage.met)
        publish("production_time", order / terms.production_rate if terms.produces else 0.0)
        from_output = total([run.owned.sold, run.rented.sold, shortage.met])
        from_stock = self.name(self.owned.sold + self.rented.sold + from_output, "sold_from_stock")
        sold = publish("units_sold", from_stock + shortage.backlog)
        publish("units_lost", shortage.lost)
        publish("units_decayed", total(stock.decayed for stock in self.stocks))
        publish("fill_rate", from_stock / (sold + shortage.lost) if terms.can_run_short else 1.0)
        publish("oldest_age", self.quantities["stock_time"] + share(terms.safety_stock, terms.demand))
        self.unit_cost = publish("unit_cost_paid", self._unit_cost(order))
        self.holding = {place: Holding(terms, place, self.unit_cost) for place in self._decay}
        for place, stocks in (("owned", self.in_owned), ("rented", self.in_rented)):
            publish(f"{place}_held", total(stock.held_undiscounted for stock in stocks))

    def _unit_cost(self, order: Term) -> Term:
        """c, the average paid for a unit under the discount that is taken."""
        terms, changes = self.terms, []
        dearer, premium = terms.unit_cost, 0.0  # what the units below an incremental break cost above its price
        for (least, cost), taken in zip(terms.unit_cost_breaks, DISCOUNT.variables(self.block), strict=True):
            if terms.breaks_apply == "incremental":
                dearer, premium = cost, premium + (dearer - cost) * least
            changes.append((cost - terms.unit_cost + share(premium, order)) * taken)
        return terms.unit_cost + total(changes)

    def amounts(self) -> dict[str, Term]:
        """What one cycle orders, sells, loses and holds, undiscounted."""
        counted = ("order_quantity", "units_sold", "units_lost", "units_decayed", "owned_held", "rented_held")
        return {"orders": 1.0} | {name: self.quantities[name] for name in counted}

    def formula_values(self) -> dict[str, Term]:
        """What the names in an extra cost or a constraint stand for."""
        terms, values = self.terms, self.terms.values | self.quantities
        if terms.uses("horizon"):
            values["cycles"] = terms.horizon / self.length
        if terms.uses("pack_size"):
            values["packs"] = self.quantities["order_quantity"] / terms.pack_size
        return values

    def curve_faults(self) -> Term:
        """Above zero where a stated curve leaves its range within the cycle, so that the plan means nothing."""
        spans = [(Demand(self.terms), self.length), (Patience(self.terms), self.shortage.length)]
        for place, decay in self._decay.items():
            spans += [(curve, self.quantities[f"{place}_time"]) for curve in (decay, self.holding[place])]
        return total(
            times(span, curve.faults(probe * span))
            for curve, span in spans
            if curve.is_stated and not is_zero(span)
            for probe in _PROBES
        )

    def reorder_point(self, orders_due: Term) -> Term:
        """Stock on hand and on order, less the backlog, at L before a delivery or a run. `orders_due` is ⌊L/T⌋."""
        terms, backlog = self.terms, self.shortage.backlog
        if not terms.uses("lead_time"):
            return terms.safety_stock - backlog
        left = self.name(terms.lead_time - orders_due * self.length)  # until the next delivery
        shortage_time = self.shortage.length
        short_left = 0.0 if is_zero(shortage_time) else self.name(clip(left, shortage_time))
        yet_to_wait = Shortage(terms, self.rule, 0.0, self.backlog_served, short_left).backlog
        age = self.name(self.length - self.shortage.clearing - left)
        in_progress = 0.0
        if terms.produces:  # A run that is under way will leave the peak stock, and supply what is used until then.
            in_progress = self.run.used_after(age)
            age = self.name(age + positive_part(self.run.length - age))
        on_hand = total([*(stock.level(age) for stock in (self.owned, self.safety, self.rented)), in_progress])
        return on_hand + orders_due * (self.quantities["order_quantity"] - self.surplus) - (backlog - yet_to_wait)
