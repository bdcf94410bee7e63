"""The shortage phase. The coordinate is the wait w until the backlog is served."""

from pyomo.core.expr import exp

from ...algebra import Term, is_zero, times, total
from .curves import Demand, Patience
from .quadrature import Quadrature
from .terms import Terms


class Shortage:
    """The shortage of a cycle.

    Of the demand D, the share β(w) waits. Values are discounted to the start of the shortage.

    `backlog` is ∫ βD, and `lost` is ∫ (1 − β)D. `waiting` is ∫ B(t)·d dt, which equals ∫ βD·(∫ d over the wait).
    """

    # A delivery serves the backlog at once. A production run takes time, in which it also meets new demand.
    clearing: Term = 0.0
    met: Term = 0.0

    def __init__(self, terms: Terms, rule: Quadrature, rate: Term, end: Term, length: Term) -> None:
        name = rule.name
        self.length = length
        rates, patience = Demand(terms), Patience(terms)
        cuts = [end - cut for cut in rates.cuts] + patience.cuts
        backlog, lost, lost_discounted, waiting = [], [], [], []
        earlier: Term = 0.0  # ∫ d over the waits that the earlier panels cover
        for panel in rule.panels(0.0, length, cuts, patience.spacing):
            demand = rates.along(panel, lambda wait: end - wait, after_ramp=terms.has_ramp and is_zero(panel.start))
            shares = map(patience, panel.points)
            staying = [name(times(share, d)) for share, d in zip(shares, demand, strict=True)]
            leaving = [name(d - stays) for d, stays in zip(demand, staying, strict=True)]
            backlog.append(panel.integral(staying))
            lost.append(panel.integral(leaving))
            waits = panel.points
            if not is_zero(rate):
                discount = [name(exp(rate * (wait - length))) for wait in panel.points]
                waits = [earlier + part for part in panel.partial_integrals(discount, to_end=False)]
                earlier = name(earlier + panel.integral(discount))
                lost_discounted.append(panel.integral([a * b for a, b in zip(leaving, discount, strict=True)]))
            waiting.append(panel.integral([times(a, b) for a, b in zip(staying, waits, strict=True)]))
        self.backlog = name(total(backlog), "backlog", "order_quantity")
        self.lost = name(total(lost), "lost", "order_quantity")
        self.waiting = name(total(waiting), "waiting", "unit_time")
        self.lost_discounted = (
            self.lost if is_zero(rate) else name(total(lost_discounted), "lost_discounted", "order_quantity")
        )

    def handed_over(self, rate: Term) -> Term:
        """The units that are bought and sold to end the shortage, compounded at a rate to its end."""
        return self.backlog
