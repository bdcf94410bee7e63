"""An instance's parameters as the model reads them: numbers, or the Pyomo terms that replace them."""

from collections.abc import Mapping
from math import inf
from typing import Any

from ..instance import Instance
from ..parameters import DEFAULTS, FOLLOWS
from .algebra import Term, is_number, is_zero, positive_part, times
from .curves import apply_curve
from .quadrature import Panel


class Terms:
    """Each parameter is an attribute."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Term:
        raise AttributeError(f"{name} is not a parameter")

    @classmethod
    def of(cls, instance: Instance, links: Mapping[str, Term]) -> "Terms":
        given = instance.model_fields_set
        values = vars(instance) | dict(links)
        values |= {name: values[twin] for name, twin in FOLLOWS.items() if name not in {*given, *links}}
        if "shortages" not in given and {"backlog_cost", "lost_sale_cost"} & set(links):
            values["shortages"] = True
        if is_number(values["impatience"]) and values["impatience"] == inf:
            values |= {"impatience": 0.0, "backlog_fraction": 0.0}
        return cls(values)

    def uses(self, name: str) -> bool:
        """Whether a numeric parameter is linked, or differs from the default that leaves it out."""
        value = getattr(self, name)
        return value is not None and not (is_number(value) and value == DEFAULTS[name])

    @property
    def can_rent(self) -> bool:
        may_overflow = self.uses("owned_capacity") or not self.fill_owned
        return may_overflow and self.uses("rented_holding_cost") and not is_zero(self.rented_capacity)

    @property
    def can_run_short(self) -> bool:
        return self.shortages and not (is_number(self.min_fill_rate) and self.min_fill_rate == 1)

    @property
    def has_ramp(self) -> bool:
        return self.uses("demand_trend") and self.uses("ramp_time")

    def demand_at(self, panel: Panel, clock: Any, *, after_ramp: bool = False) -> list[Term]:
        """D(t) = a + g·min(t, μ) at a panel's nodes. `clock` turns the panel's coordinate into t.

        `after_ramp` says that the panel is either empty or past the ramp. There t may be so large that the
        other form of the minimum would let its rounding swamp the gradient.
        """

        def base(point: Term) -> Term:
            if not self.uses("demand_trend"):
                return self.demand
            time = clock(point)
            if after_ramp:
                time = self.ramp_time - positive_part(panel.name(self.ramp_time - time))
            elif self.has_ramp:
                time = time - positive_part(time - self.ramp_time)
            return self.demand + times(self.demand_trend, time)

        rates = [panel.name(base(panel.start))] * len(panel.positions) if after_ramp else panel.linear(base)
        if self.demand_curve:
            extra = apply_curve("demand_curve", self.demand_curve, [clock(point) for point in panel.points])
            rates = [rate + more for rate, more in zip(rates, extra, strict=True)]
        return [panel.name(rate) for rate in rates]
