"""One warehouse's stock, from the delivery until it is empty. The coordinate is the stock's age x."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pyomo.core.expr import exp

from ...algebra import Term, clip, is_zero, positive_part, times, total
from .curves import Decay, Demand, Holding
from .quadrature import Panel, Quadrature, even, finest, fourth_power
from .terms import Terms

_SIZES = {"sold_on_credit": "unit_time", "held_by_age": "unit_time_squared", "held_at_curve": ""}


@dataclass
class _Span:
    panel: Panel
    level: list[Term]
    sales: list[Term]  # empty while the other warehouse serves
    discount: list[Term]
    decay_rate: list[Term]  # empty where the decay is found from the balance of the stock


class Stock:
    """The integrals over some stock's levels and sales. Values are discounted to age 0."""

    def __init__(self, terms: Terms, rule: Quadrature, rate: Term, place: str, label: str) -> None:
        self._terms, self._rule, self._rate = terms, rule, rate
        self._label = label
        self._name = rule.name
        self._place = place
        self._holding = Holding(terms, place, terms.unit_cost)
        self.cuts = [terms.credit_period] * terms.uses("credit_period") + self._holding.cuts
        self._spans: list[_Span] = []

    def _add(self, panel: Panel, level: list[Term], sales: list[Term], decay_rate: list[Term]) -> None:
        discount = [self._name(exp(e)) for e in panel.linear(lambda age: times(-self._rate, age))]
        self._spans.append(_Span(panel, level, sales, discount, decay_rate))

    def _integral(self, what: str, factors: Callable[[_Span], list[list[Term]]], above: Term = 0.0) -> Term:
        """The integral of a product of values at the nodes, over the spans in which all of them exist."""
        parts = [(span.panel, factors(span)) for span in self._spans]
        return self._name(
            total(
                panel.integral([times(*node) for node in zip(*values, strict=True)], above)
                for panel, values in parts
                if all(values)
            ),
            f"{self._label}_{what}",
            _SIZES.get(what, "unit_time" if "held" in what else "order_quantity"),
        )

    @cached_property
    def held(self) -> Term:
        """∫ q·d dx"""
        return self._integral("held", lambda span: [span.level, span.discount])

    @cached_property
    def held_undiscounted(self) -> Term:
        """∫ q dx"""
        return self.held if is_zero(self._rate) else self._integral("held_undiscounted", lambda span: [span.level])

    @cached_property
    def held_by_age(self) -> Term:
        """∫ x·q·d dx"""
        return self._integral("held_by_age", lambda span: [span.panel.points, span.level, span.discount])

    @cached_property
    def held_at_curve(self) -> Term:
        """∫ h(x)·q·d dx, for the stated holding cost h"""
        cost = self._holding.stated
        return self._integral(
            "held_at_curve", lambda span: [[*map(cost, span.panel.points)], span.level, span.discount]
        )

    @cached_property
    def held_unpaid(self) -> Term:
        """∫ q·d dx over ages above the credit period M"""
        if not self._terms.uses("credit_period"):
            return self.held
        return self._integral("held_unpaid", lambda span: [span.level, span.discount], above=self._terms.credit_period)

    @cached_property
    def sold(self) -> Term:
        """∫ sales dx"""
        return self._integral("sold", lambda span: [span.sales])

    @cached_property
    def sold_discounted(self) -> Term:
        """∫ sales·d dx"""
        return (
            self.sold
            if is_zero(self._rate)
            else self._integral("sold_discounted", lambda span: [span.sales, span.discount])
        )

    @cached_property
    def sold_on_credit(self) -> Term:
        """∫ sales·(M − x) dx over ages below M"""
        period = self._terms.credit_period
        return self._integral(
            "sold_on_credit", lambda span: [span.sales, span.panel.linear(lambda x: positive_part(period - x))]
        )

    @cached_property
    def decayed(self) -> Term:
        """∫ θ(x)·q dx"""
        raise NotImplementedError

    @cached_property
    def decayed_discounted(self) -> Term:
        """∫ θ(x)·q·d dx"""
        raise NotImplementedError


class WarehouseStock(Stock):
    """A warehouse that waits, q′ = −θ(x)q, and then serves, q′ = −θ(x)q − D − bq, until it is empty.

    With E(x) = Λ(x) + bx, the level while serving is q(x) = ∫ₓ D(y)·exp(E(y) − E(x)) dy, up to the end.
    Safety stock only waits, until `kept` is left. All this begins at the age `start`, when any production run stops.
    """

    def __init__(
        self,
        terms: Terms,
        rule: Quadrature,
        decay: Decay,
        rate: Term,
        delivery: Term,
        waits: Term,
        serves: Term,
        kept: Term = 0.0,
        *,
        start: Term = 0.0,
        label: str = "",
    ) -> None:
        super().__init__(terms, rule, rate, decay.place, label)
        self._delivery, self._waits, self._serves, self._kept = delivery, waits, serves, kept
        self._start = start
        self._decay = decay
        self.cuts = decay.cuts + self.cuts
        self._demand = Demand(terms)
        is_rough = self._demand.is_rough or self._holding.is_rough
        self._spacing = finest(decay.spacing, fourth_power if is_rough else even)
        self._turn = self._name(start + waits)  # the age at which it begins to serve
        opening = total([self._serve(delivery, self._turn, serves), kept])
        self.peak = (
            0.0 if is_zero(opening) else self._name(self._wait(waits, opening), f"{label}_peak", "order_quantity")
        )

    def _serve(self, delivery: Term, start: Term, length: Term) -> Term:
        terms, name = self._terms, self._name
        cuts = self.cuts + [cut - delivery for cut in self._demand.cuts]
        later: Term = 0.0  # the stock at `start` that the later panels need
        for panel in reversed(self._rule.panels(start, length, cuts, self._spacing)):
            demand = self._demand.along(panel, lambda age: delivery + age)
            growth = [name(exp(e)) for e in self._decay.exponents(panel, start, terms.stock_sensitivity)]
            needs = [name(times(rate, factor)) for rate, factor in zip(demand, growth, strict=True)]
            remaining = panel.partial_integrals(needs, to_end=True)
            level = [name((later + part) / factor) for part, factor in zip(remaining, growth, strict=True)]
            sales = [name(d + times(terms.stock_sensitivity, q)) for d, q in zip(demand, level, strict=True)]
            self._add(panel, level, sales, [])
            later = name(later + panel.integral(needs), size="order_quantity")
        return later

    def _wait(self, length: Term, closing: Term) -> Term:
        if is_zero(length):
            return closing
        peak = self._name(closing / self._decay.survival(self._turn, self._start), size="order_quantity")
        for panel in self._rule.panels(self._start, length, self.cuts, self._spacing):
            level = [self._name(peak * exp(-e)) for e in self._decay.exponents(panel, self._start)]
            self._add(panel, level, [], [])
        return peak

    def level(self, age: Term) -> Term:
        """q(x): what the rest of the sales need, and what will decay until they resume."""
        served = 0.0 if is_zero(self._serves) else self._name(clip(age - self._turn, self._serves))
        phases = self._waits + served, self._serves - served
        rest = WarehouseStock(
            self._terms, self._rule, self._decay, 0.0, self._delivery, *phases, self._kept, start=self._start
        )
        return times(rest.peak, self._decay.survival(age, self._start))

    @cached_property
    def decayed(self) -> Term:
        return self.peak - self.sold - self._kept if self._decay.exists else 0.0

    @cached_property
    def decayed_discounted(self) -> Term:
        """∫ θ(x)·q·d dx, by parts: a Weibull θ(x) is too rough to integrate as it stands."""
        if not self._decay.exists:
            return 0.0
        left = times(self._kept, exp(-times(self._rate, self._turn)))
        opening = times(self.peak, exp(-times(self._rate, self._start)))
        return opening - self.sold_discounted - times(self._rate, self.held) - left
