"""Parameters as the model reads them: for one block as `Terms`, and for many instances as `Numbers`."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from math import inf
from operator import itemgetter
from typing import Any

import numpy as np

from ...algebra import Term, is_number, is_zero, positive_part, times
from ...instance import Instance
from ...parameters import DEFAULTS, FOLLOWS, NUMERIC, SWITCHES, safety_stock
from .curves import apply_curve
from .quadrature import Panel

_numbers_of = itemgetter(*NUMERIC, *SWITCHES)
_BENDS_A_CYCLE = (
    *("demand_trend", "stock_sensitivity", "owned_decay_rate", "rented_decay_rate", "decay_shape", "impatience"),
    *("discount_rate", "inflation_rate", "owned_holding_growth", "rented_holding_growth", "credit_period"),
)


class Numbers(dict[str, np.ndarray]):
    """An array for each numeric parameter, with an element for each instance. What is left open is NaN."""

    _whole: "Numbers"
    _rows: Any

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> "Numbers":
        table = np.array([_numbers_of(vars(instance)) for instance in instances], dtype=float)
        p = cls(zip((*NUMERIC, *SWITCHES), np.ascontiguousarray(table.T), strict=True))
        nobody_waits = np.isinf(p["impatience"])
        p["impatience"][nobody_waits] = p["backlog_fraction"][nobody_waits] = 0
        p["rented_capacity"][np.isnan(p["rented_holding_cost"])] = 0
        p["rented_holding_cost"] = np.nan_to_num(p["rented_holding_cost"])
        p["can_rent"] = ((p["owned_capacity"] < inf) | (p["fill_owned"] == 0)) & (p["rented_capacity"] > 0)
        # A row for each instance, padded with zeros.
        tiers = list(zip_longest(*(instance.unit_cost_breaks for instance in instances), fillvalue=(0, 0)))
        p["break_quantity"], p["break_cost"] = np.array(tiers, dtype=float).reshape(-1, len(instances), 2).T
        return p

    def at(self, rows: Any) -> "Numbers":
        """Those of some instances. An array is copied only when it is asked for."""
        some = Numbers()
        some._whole = self
        some._rows = np.ascontiguousarray(rows)
        return some

    def __missing__(self, name: str) -> np.ndarray:
        self[name] = self._whole[name][self._rows]
        return self[name]


class Terms:
    """Each parameter is an attribute: a number, or the Pyomo term that replaces it."""

    active: Term = None  # a host's binary, at 0 of which the block is idle

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Term:
        raise AttributeError(f"{name} is not a parameter")

    @classmethod
    def of(
        cls, instance: Instance, links: Mapping[str, Term], active: Term = None, own: Mapping[str, Term] | None = None
    ) -> "Terms":
        """`links` are the host's terms, and `own` the block's mutable parameters."""
        given = instance.model_fields_set
        values = vars(instance) | dict(own or {}) | dict(links)
        if active is not None:
            # A cycle without demand has no best length and no fill rate. So an idle block, whose cycle counts for
            # nothing, runs it on the instance's own demand.
            demands = {"demand", "demand_trend"} & set(links)
            values |= {name: links[name] + (1 - active) * getattr(instance, name) for name in demands}
            if "production_rate" in links:  # Nor has one whose output falls short of that demand.
                values["production_rate"] = links["production_rate"] + (1 - active) * 2 * instance.demand
        values |= {name: values[twin] for name, twin in FOLLOWS.items() if name not in {*given, *links}}
        is_uncertain = times(values["demand_sd"], values["lead_time"]), values["lead_time_sd"]
        if "safety_stock" not in {*given, *links}:
            values["safety_stock"] = 0.0 if all(map(is_zero, is_uncertain)) else safety_stock(values)
        if "shortages" not in given:
            has_cost = bool({"backlog_cost", "lost_sale_cost"} & {*given, *links})
            values["shortages"] = has_cost and is_zero(values["safety_stock"])
        if is_number(values["impatience"]) and values["impatience"] == inf:
            values |= {"impatience": 0.0, "backlog_fraction": 0.0}
        return cls(values | {"active": active})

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
    def produces(self) -> bool:
        return self.uses("production_rate")

    @property
    def is_linear(self) -> bool:
        """Whether the stock and the backlog are straight lines, and nothing else varies along them."""
        is_steady = not (self.demand_curve or callable(self.backlog_curve) or self.produces)
        return is_steady and not any(map(self.uses, _BENDS_A_CYCLE))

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

        rates = [panel.name(base(panel.start))] * len(panel.positions) if after_ramp else panel.linear(base, "demand")
        if self.demand_curve:
            extra = apply_curve("demand_curve", self.demand_curve, [clock(point) for point in panel.points])
            rates = [rate + more for rate, more in zip(rates, extra, strict=True)]
        return [panel.name(rate) for rate in rates]
