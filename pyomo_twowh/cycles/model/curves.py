"""What varies along a cycle: the demand, the share that waits, the decay and the holding cost.

Each is a built-in closed form plus what the user states. The model applies them to Pyomo terms, and its rough scales
apply them to arrays.
"""

from collections.abc import Callable
from functools import cached_property

from ...algebra import Term, dot, is_zero, positive_part, share, times, total
from ...formulas.parsing import parse
from ...parameters import CURVES
from .quadrature import Panel, Spacing, even, fourth_power, geometric, mean_rule, pieces, squared
from .stated_curves import JUST_ABOVE_ZERO, apply_curve, is_stated, switches
from .terms import Terms

_LEAST_SURVIVAL = 1e-44  # That is nothing either, and can still be divided by.
_NEWTON_STEPS, _SECANT = 4, 1e-5  # from 2% off a kink, which leave it exact; and the relative step for their slope


class Curve:
    """A function of one time, with the `cuts` at which it has a kink. `field` is the parameter that states it."""

    def __init__(self, terms: Terms, field: str) -> None:
        self._terms, self._field = terms, field
        self._curve = getattr(terms, field)
        self.is_stated = is_stated(field, self._curve)

    def __call__(self, time: Term) -> Term:
        return total([self.built_in(time), self.stated(time)])

    def built_in(self, time: Term) -> Term:
        raise NotImplementedError

    def stated(self, time: Term) -> Term:
        if not self.is_stated:
            return 0.0
        # Some solvers step just below a time of zero, where a fractional power has no value.
        time = abs(time) + JUST_ABOVE_ZERO if self.is_rough else time
        return apply_curve(self._field, self._curve, time, self._terms.values, self._terms.functions)

    def faults(self, time: Term) -> Term:
        """The amount by how much the curve leaves its range at a time."""
        return positive_part(-self(time) - JUST_ABOVE_ZERO)

    @cached_property
    def is_rough(self) -> bool:
        """Whether the stated part, or its slope, may be infinite where a piece begins."""
        variable = CURVES[self._field]
        return self.is_stated and (
            variable == "age" if callable(self._curve) else parse(self._curve).is_rough_in(variable)
        )

    @property
    def cuts(self) -> list[Term]:
        return self._stated_cuts

    @cached_property
    def _stated_cuts(self) -> list[Term]:
        """Newton's steps make each kink a term of the curve's constants. Between straight lines, one is exact."""
        terms, cuts = self._terms, []
        for _, switch, time in (kink for kink in terms.kinks if kink.curve == self._field):
            step = _SECANT * time
            for _ in range(_NEWTON_STEPS):
                here, beside = (
                    switches(self._field, self._curve, at, terms.values, terms.functions)[switch]
                    for at in (time, time + step)
                )
                time = terms.name(abs(time - share(here * step, beside - here)))
            cuts.append(time)
        return cuts


class Demand(Curve):
    """D(t) = a + g·min(t, μ), in the time of the cycle."""

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms, "demand_curve")

    @property
    def cuts(self) -> list[Term]:
        return [self._terms.ramp_time] * self._terms.has_ramp + super().cuts

    def built_in(self, time: Term) -> Term:
        terms = self._terms
        growing = time - positive_part(time - terms.ramp_time) if terms.has_ramp else time
        return terms.demand + terms.demand_trend * growing if terms.uses("demand_trend") else terms.demand

    def along(self, panel: Panel, clock: Callable[[Term], Term], *, after_ramp: bool = False) -> list[Term]:
        """The demand at a panel's nodes. `clock` turns the panel's coordinate into t.

        `after_ramp` says that the panel is either empty or past the ramp. There t may be so large that the
        other form of the minimum would let its rounding swamp the gradient.
        """
        terms = self._terms
        if after_ramp:
            growing = terms.ramp_time - positive_part(panel.name(terms.ramp_time - clock(panel.start)))
            rates = [panel.name(terms.demand + terms.demand_trend * growing)] * len(panel.positions)
        else:
            rates = panel.linear(lambda point: self.built_in(clock(point)), "demand")
        if self.is_stated:
            rates = [rate + self.stated(clock(point)) for rate, point in zip(rates, panel.points, strict=True)]
        return [panel.name(rate) for rate in rates]


class Patience(Curve):
    """β(w) = γ/(1 + δw), γ·exp(−δw), or γ times the user's curve: the share of customers who accept a wait."""

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms, "backlog_curve")

    def __call__(self, wait: Term) -> Term:
        terms = self._terms
        if self.is_stated:
            return times(terms.backlog_fraction, self.stated(wait))
        if terms.backlog_curve == "exponential":
            return times(terms.backlog_fraction, terms.functions["exp"](-times(terms.impatience, wait)))
        return terms.backlog_fraction / (1 + times(terms.impatience, wait))

    def faults(self, wait: Term) -> Term:
        return super().faults(wait) + positive_part(self.stated(wait) - 1 - 1e-12)

    @property
    def spacing(self) -> Spacing:
        if self.is_rough:
            return fourth_power
        terms = self._terms
        return geometric(terms.impatience, terms.name) if terms.uses("impatience") else even


class Holding(Curve):
    """h + i·c + λx, at the stock's age x. `level` is the part that does not depend on that."""

    def __init__(self, terms: Terms, place: str, unit_cost: Term) -> None:
        super().__init__(terms, f"{place}_holding_curve")
        cost = getattr(terms, f"{place}_holding_cost")
        self.level = total([0.0 if cost is None else cost, times(terms.holding_rate, unit_cost)])
        self.growth = getattr(terms, f"{place}_holding_growth")

    def built_in(self, age: Term) -> Term:
        return total([self.level, times(self.growth, age)])


class Decay(Curve):
    """The built-in cumulative hazard is Λ(x) = θ·max(x − f, 0)^k. Of stock left alone, exp(−Λ) survives.

    `factor` is what preservation leaves of the decay. `instant` is a negligible time, which keeps the derivatives of a
    fractional power finite at zero.
    """

    def __init__(self, terms: Terms, place: str, factor: Term = 1.0, instant: Term = 0.0, panels: int = 1) -> None:
        super().__init__(terms, f"{place}_decay_curve")
        self.place = place
        self.rate = terms.name(times(getattr(terms, f"{place}_decay_rate"), factor))
        self.fresh_time = getattr(terms, f"{place}_fresh_time")
        self._shape = terms.decay_shape if terms.uses("decay_shape") else None
        self._factor, self._instant, self._panels = factor, instant, panels
        self._is_fresh_at_first = not (is_zero(self.rate) or is_zero(self.fresh_time))
        self._known: dict[int, tuple[Term, Term]] = {}

    @property
    def exists(self) -> bool:
        return self.is_stated or not is_zero(self.rate)

    @property
    def cuts(self) -> list[Term]:
        return [self.fresh_time] * self._is_fresh_at_first + super().cuts

    @property
    def spacing(self) -> Spacing:
        return fourth_power if self.is_rough else even if self._shape is None else squared

    def built_in(self, age: Term) -> Term:
        """The mean rate since the decay began, which is no more than the present one."""
        return share(self._built_in_hazard(age), self._time_decaying(age))

    def stated(self, age: Term) -> Term:
        return times(self._factor, super().stated(age))

    def hazard(self, age: Term) -> Term:
        """Λ(x)"""
        return total([self._built_in_hazard(age), self._stated_hazard(age)])

    def survival(self, age: Term, since: Term = 0.0) -> Term:
        """exp(Λ(since) − Λ(age))"""
        hazard = self.hazard(age)
        if not is_zero(since):
            hazard = 0.0 if age is since else hazard - self.hazard(since)
        return self._surviving(hazard)

    def rough_survival(self, age: Term) -> Term:
        """The share that survives to an age, roughly, for scaling.

        It leaves out a stated curve, whose slope may be infinite.
        """
        return self._surviving(self._built_in_hazard(age))

    def exponents(self, panel: Panel, origin: Term, extra_rate: Term = 0.0) -> list[Term]:
        """Λ(x) − Λ(origin) + extra_rate·(x − origin) at a panel's nodes."""
        before = panel.name(self.hazard(origin))

        def exponent(hazard: Term, age: Term) -> Term:
            return hazard - before + times(extra_rate, age - origin)

        if self._shape is None:
            found = panel.linear(lambda age: exponent(self._built_in_hazard(age), age), "exponent")
        else:
            found = list(map(exponent, map(self._hazard_after, panel.linear(self._time_decaying)), panel.points))
        if not self.is_stated:
            return found
        return [each + self._stated_hazard(age) for each, age in zip(found, panel.points, strict=True)]

    def _surviving(self, hazard: Term) -> Term:
        return 1.0 if is_zero(hazard) else self._terms.functions["exp"](-hazard) + _LEAST_SURVIVAL

    def _stated_hazard(self, age: Term) -> Term:
        if not self.is_stated or is_zero(age):
            return 0.0
        if id(age) not in self._known:
            name, (nodes, weights) = self._terms.name, mean_rule(self._panels, is_rough=self.is_rough)
            hazard = total(
                length * dot(weights, [self.stated(start + length * node) for node in nodes])
                for start, length in pieces(name, 0.0, name(age), self._stated_cuts)
            )
            self._known[id(age)] = age, name(hazard, size="exponent")  # The age is kept for its id.
        return self._known[id(age)][1]

    def _built_in_hazard(self, age: Term) -> Term:
        return self._hazard_after(self._time_decaying(age))

    def _time_decaying(self, age: Term) -> Term:
        return positive_part(age - self.fresh_time) if self._is_fresh_at_first else age

    def _hazard_after(self, time: Term) -> Term:
        # Squared first, as some solvers step just below an age of zero, where a fractional power has no value.
        return times(self.rate, time if self._shape is None else ((time + self._instant) ** 2) ** (self._shape / 2))
