"""A production run: the stock that it builds, and the backlog that it clears first.

Demand is steady, and decay changes only at the fresh times. So the stock follows q′ = inflow − kq on each stretch,
and how long it takes to build and to sell is explicit. The search thus has no more decisions than with a delivery.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from pyomo.core.expr import exp

from ...algebra import Term, clip, is_zero, positive_part, share, times, total
from ...parameters import serving_order
from .curves import Decay
from .quadrature import Panel, Quadrature
from .shortage import Shortage
from .stock import Stock
from .terms import Terms

# Exponents k·t. Beyond the first, stock is within two billionths of the level at which it settles. Beyond the
# second, a longer duration only lengthens the run, even at 1e15 times the demand.
_SETTLED, _ALL_RUN = 20.0, 60.0


class _Stretch(NamedTuple):
    """A range of ages within which nothing begins to decay."""

    start: Term
    length: Term
    decay_rate: Mapping[str, Term]  # in each warehouse


class _Rise(NamedTuple):
    """Over a stretch, the stock grows by slope·exp(−k·(x − start)) per unit time."""

    stretch: _Stretch
    slope: Term
    k: Term


class BuildUp(Stock):
    """One warehouse's stock while the run lasts. `peak` is its latest level, from the safety stock `kept` up."""

    def __init__(self, terms: Terms, rule: Quadrature, rate: Term, place: str, kept: Term = 0.0) -> None:
        super().__init__(terms, rule, rate, place, f"{place}_in_run")
        self._kept = kept
        self.peak = kept
        self.rises: list[_Rise] = []

    def sales(self, level: Term, demand: Term, sensitivity: Term) -> Term:
        return self._name(demand + times(sensitivity, level - self._kept))

    def fill(self, stretch: _Stretch, output: Term, demand: Term, sensitivity: Term) -> None:
        """q′ = output − sales − θq"""
        name = self._name
        decay_rate = stretch.decay_rate[self._place]
        k = name(decay_rate + sensitivity)
        slope = name(output - self.sales(self.peak, demand, sensitivity) - times(decay_rate, self.peak))
        self.rises.append(_Rise(stretch, slope, k))
        self.peak = name(self._rule.imply(self.peak + slope * self._rule.annuity(k, stretch.length), "owned_stock"))

        # However long the run, the nodes stay where the stock still changes.
        settled = name(_time_beyond(_SETTLED, k, stretch.length))
        rising = name(stretch.length - settled)
        later: Term = 0.0  # what the later panels add to the stock
        for panel in reversed(self._rule.panels(stretch.start, rising, self.cuts)):
            slopes = [name(slope * exp(e)) for e in panel.linear(lambda age: times(-k, age - stretch.start))]
            level = [name(self.peak - later - part) for part in panel.partial_integrals(slopes, to_end=True)]
            self._record(panel, level, [self.sales(q, demand, sensitivity) for q in level], decay_rate)
            later = name(later + panel.integral(slopes))
        self.keep(stretch._replace(start=name(stretch.start + rising), length=settled), demand, sensitivity)

    def keep(self, stretch: _Stretch, demand: Term, sensitivity: Term) -> None:
        """q′ = 0"""
        sales = self.sales(self.peak, demand, sensitivity)
        for panel in self._rule.panels(stretch.start, stretch.length, self.cuts):
            nodes = len(panel.positions)
            self._record(panel, [self.peak] * nodes, [sales] * nodes, stretch.decay_rate[self._place])

    def _record(self, panel: Panel, level: list[Term], sales: list[Term], decay_rate: Term) -> None:
        self._add(panel, level, sales, [] if is_zero(decay_rate) else [decay_rate] * len(level))

    @cached_property
    def decayed(self) -> Term:
        return self._integral("decayed", lambda span: [span.decay_rate, span.level])

    @cached_property
    def decayed_discounted(self) -> Term:
        if is_zero(self._rate):
            return self.decayed
        return self._integral("decayed_discounted", lambda span: [span.decay_rate, span.level, span.discount])


class ProductionRun:
    """The run from age 0 until the run stops: the owned stock builds, and is then kept while the rented stock builds.

    `serves` is how long each warehouse serves afterwards. A delivery is a run of no `length`.
    """

    def __init__(
        self, terms: Terms, rule: Quadrature, decay: Mapping[str, Decay], rate: Term, durations: Mapping[str, Term]
    ) -> None:
        self._terms, self._rule, self._decay = terms, rule, decay
        self._name = rule.name
        self.owned = BuildUp(terms, rule, rate, "owned", terms.safety_stock)
        self.rented = BuildUp(terms, rule, rate, "rented")
        self.length: Term = 0.0
        self.serves = dict(durations)
        self.left: dict[str, Term] = {}  # each warehouse's stock when its turn comes
        if terms.produces:
            self._build(durations)
            self._sell()

    def _build(self, durations: Mapping[str, Term]) -> None:
        terms, name, owned = self._terms, self._name, self.owned
        output, demand, sensitivity = terms.production_rate, terms.demand, terms.stock_sensitivity
        owned_decay = self._decay["owned"].rate
        drain = demand + times(owned_decay, terms.safety_stock)
        filling = self._time_to_build(durations["owned"], drain / output, "owned")
        for stretch in self._stretches(0.0, filling, overflows=False):
            owned.fill(stretch, output, demand, sensitivity)

        # Of two warehouses with stock, the one that will serve first draws the extra demand.
        draws = dict(zip(serving_order(terms.dispatch), (sensitivity, 0.0), strict=True))
        spare = name(output - owned.sales(owned.peak, demand, draws["owned"]))
        least_output = demand + spare - times(owned_decay, owned.peak)
        overflowing = self._time_to_build(durations["rented"], demand / least_output, "rented")
        for stretch in self._stretches(filling, overflowing, overflows=True):
            owned.keep(stretch, demand, draws["owned"])
            self.rented.fill(stretch, spare - times(stretch.decay_rate["owned"], owned.peak), 0.0, draws["rented"])
        self.length = name(filling + overflowing, "run_length")

    def _time_to_build(self, duration: Term, utilisation: Term, place: str) -> Term:
        """The t after which a stock, alone and never fresh, is empty at τ: exp(kt) − 1 = (D/P)·(exp(kτ) − 1)."""
        if is_zero(duration):
            return 0.0
        k = self._name(self._decay[place].rate + self._terms.stock_sensitivity)
        beyond = self._name(_time_beyond(_ALL_RUN, k, duration))
        needed = self._name(utilisation * self._rule.annuity(-k, duration - beyond))
        return self._name(self._rule.imply(self._rule.time_to_grow(k, needed) + beyond, "production_time"))

    def _stretches(self, start: Term, length: Term, *, overflows: bool) -> Iterator[_Stretch]:
        """The stretches of a phase, in order. Of the two in which only one warehouse is fresh, one has no length."""
        name = self._name
        if is_zero(length):
            return
        owned = self._time_fresh("owned", start, length)
        rented = self._time_fresh("rented", start, length) if overflows else 0.0
        both = 0.0 if is_zero(owned) or is_zero(rented) else name(clip(owned, rented))
        lengths = {
            ("owned", "rented"): both,
            ("owned",): owned - both,
            ("rented",): rented - both,
            (): length - (owned + rented - both),
        }
        for fresh, part in lengths.items():
            if not is_zero(part):
                rates = {place: 0.0 if place in fresh else decay.rate for place, decay in self._decay.items()}
                yield _Stretch(start, name(part), rates)
                start = name(start + part)

    def _time_fresh(self, place: str, start: Term, length: Term) -> Term:
        decay = self._decay[place]
        return self._name(clip(decay.fresh_time - start, length)) if decay.cuts else 0.0

    def _sell(self) -> None:
        age = self.length
        for place in serving_order(self._terms.dispatch):
            stock = self.owned if place == "owned" else self.rented
            self.left[place] = self._name(times(stock.peak, self._decay[place].survival(age, since=self.length)))
            if stock.rises or not is_zero(stock.peak):
                time = self._rule.imply(self._time_to_sell(place, age), "owned_duration")
                self.serves[place] = self._name(time, f"{place}_serves")
                age = self._name(age + self.serves[place])

    def _time_to_sell(self, place: str, age: Term) -> Term:
        """The time to sell the stock from that age, down to the safety stock."""
        terms, rule, decay = self._terms, self._rule, self._decay[place]
        demand, sensitivity = terms.demand, terms.stock_sensitivity
        kept = terms.safety_stock if place == "owned" else 0.0
        stock = self.left[place] - kept
        fresh = 0.0
        if decay.cuts:
            fresh = self._time_fresh(place, age, self._name(rule.time_to_grow(sensitivity, stock / demand)))
            stock = self._name(stock * exp(-times(sensitivity, fresh)) - demand * rule.annuity(sensitivity, fresh))
        return fresh + rule.time_to_grow(decay.rate + sensitivity, stock / (demand + times(decay.rate, kept)))

    @cached_property
    def used(self) -> Term:
        """What is sold or decays while the stock builds."""
        return total([self.owned.sold, self.rented.sold, self.owned.decayed, self.rented.decayed])

    def used_after(self, age: Term) -> Term:
        """The same from an age on. Below 0, the run is still clearing the backlog."""
        parts = [self._terms.demand * positive_part(-age)]
        for stretch, slope, k in (*self.owned.rises, *self.rented.rises):
            time = self._name(clip(stretch.start + stretch.length - age, stretch.length))
            stocked = slope * exp(-times(k, stretch.length - time)) * self._rule.annuity(k, time)
            parts.append(self._terms.production_rate * time - stocked)
        return total(parts)


def _time_beyond(exponent: float, k: Term, time: Term) -> Term:
    """The part of a time in which k·t exceeds an exponent."""
    return 0.0 if is_zero(k) else share(positive_part(k * time - exponent), k)


class ClearedShortage(Shortage):
    """Demand goes short until the run starts, which then meets it and clears the backlog at the rate P − D.

    `duration` is how long both would take if nobody's patience ran out.
    """

    def __init__(self, terms: Terms, rule: Quadrature, rate: Term, duration: Term) -> None:
        name = rule.name
        spare = terms.production_rate - terms.demand
        until_run = name(times(duration, spare / (spare + times(terms.backlog_fraction, terms.demand))))
        super().__init__(terms, rule, rate, 0.0, until_run)
        self._rule = rule
        self.clearing = name(times(self.backlog, 1 / spare), "clearing_time")
        self.met = name(times(terms.demand, self.clearing))
        waiting = [self.waiting]
        for panel in rule.panels(until_run, self.clearing, []):
            discount = [exp(e) for e in panel.linear(lambda time: times(-rate, time))]
            left = [(1 - position) * d for position, d in zip(panel.positions, discount, strict=True)]
            waiting.append(self.backlog * panel.integral(left))
        self.waiting = name(total(waiting), "waiting_with_run")

    def handed_over(self, rate: Term) -> Term:
        return times(self.backlog + self.met, self._rule.annuity(times(-rate, self.clearing), 1.0))
