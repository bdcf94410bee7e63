"""Parameters as the model reads them: for one block as `Terms`, and for many instances as `ParameterArrays`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from math import inf
from operator import itemgetter
from typing import Any

import numpy as np

from ...algebra import Term, is_number, is_zero, times
from ...formulas.checks import is_formula
from ...formulas.item import stated_names, symbols_of
from ...formulas.parsing import ARRAYS, parse
from ...formulas.tables import Range
from ...instance import Instance
from ...parameters import CURVES, DEFAULTS, FIELDS, FOLLOWS, NUMERIC, SWITCHES, FrozenDict, safety_stock
from .stated_curves import IN_CURVES, Kink, is_stated, kinks_of

_numbers_of = itemgetter(*NUMERIC, *SWITCHES)
_NEVER = 1e30  # a time that is finite, for arithmetic in which inf would give NaN
_BENDS_A_CYCLE = (
    *("demand_trend", "stock_sensitivity", "owned_decay_rate", "rented_decay_rate", "decay_shape", "impatience"),
    *("discount_rate", "inflation_rate", "owned_holding_growth", "rented_holding_growth", "credit_period"),
)


_FROM_FORMULAS: dict[str, Callable[[Instance, Any], Any]] = {
    "symbol": lambda item, name: item.constants[name] if name in item.constants else symbols_of(item)[name],
    "least": lambda item, name: Range.of(item.decide[name]).least,
    "most": lambda item, name: Range.of(item.decide[name]).most,
    "steps": lambda item, name: max(Range.of(item.decide[name]).most - Range.of(item.decide[name]).least, 1),
    "kink": lambda item, number: list(kinks_of(item))[number].near,
    "constraints": lambda item, name: name in item.constraints,
}


class ParameterArrays(dict[Any, np.ndarray]):
    """An array for each numeric parameter, with an element for each instance. What is left open is NaN.

    The numbers that go with formulas have keys such as ("symbol", "a"), and are gathered when they are first needed.
    """

    _instances: Sequence[Instance] = ()
    _whole: "ParameterArrays"
    _rows: Any

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> "ParameterArrays":
        table = np.array([_numbers_of(vars(instance)) for instance in instances], dtype=float)
        p = cls(zip((*NUMERIC, *SWITCHES), np.ascontiguousarray(table.T), strict=True))
        p._instances = instances
        nobody_waits = np.isinf(p["impatience"])
        p["impatience"][nobody_waits] = p["backlog_fraction"][nobody_waits] = 0
        p["rented_capacity"][np.isnan(p["rented_holding_cost"])] = 0
        p["rented_holding_cost"] = np.nan_to_num(p["rented_holding_cost"])
        p["can_rent"] = ((p["owned_capacity"] < inf) | (p["fill_owned"] == 0)) & (p["rented_capacity"] > 0)
        # A row for each instance, padded with zeros.
        tiers = list(zip_longest(*(instance.unit_cost_breaks for instance in instances), fillvalue=(0, 0)))
        p["break_quantity"], p["break_cost"] = np.array(tiers, dtype=float).reshape(-1, len(instances), 2).T
        return p

    def at(self, rows: Any) -> "ParameterArrays":
        """The parameters of some instances. An array is copied only when it is asked for."""
        some = ParameterArrays()
        some._whole = self
        some._rows = np.ascontiguousarray(rows)
        return some

    def apart(self, rows: np.ndarray) -> "ParameterArrays":
        """The parameters of instances that share formulas which the others may lack."""
        some = self.at(rows)
        some._instances = [self._instances[row] for row in rows.tolist()]
        return some

    def __missing__(self, key: Any) -> np.ndarray:
        if self._instances and isinstance(key, tuple):
            self[key] = np.array([_FROM_FORMULAS[key[0]](item, key[1]) for item in self._instances], dtype=float)
        else:
            self[key] = self._whole[key][self._rows]
        return self[key]

    def symbols(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """What some names in formulas stand for."""
        return {name: self[key_of(name)] for name in names}


def key_of(symbol: str) -> Any:
    return symbol if symbol in FIELDS else ("symbol", symbol)


class Terms:
    """Each parameter is an attribute: a number, or the Pyomo term that replaces it."""

    active: Term = None  # a host's binary, at 0 of which the block is idle
    symbols: Mapping[str, Term] = FrozenDict()  # the constants and the decisions
    kinks: Sequence[Kink] = ()
    functions = IN_CURVES
    name: Callable[..., Term] = staticmethod(lambda term, *_, **__: term)  # A block's `Namer` takes its place.

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)
        vars(self).pop("name", None)

    def __getattr__(self, name: str) -> Term:
        raise AttributeError(f"{name} is not a parameter")

    @classmethod
    def of(
        cls, instance: Instance, links: Mapping[str, Term], active: Term = None, own: Mapping[str, Term] | None = None
    ) -> "Terms":
        """`links` are the host's terms, and `own` the block's mutable parameters."""
        given = stated_names(instance)
        replaced = {**(own or {}), **links}
        values = vars(instance) | {name: term for name, term in replaced.items() if name in FIELDS}
        values["symbols"] = {
            name: term for name, term in (symbols_of(instance) | replaced).items() if name not in FIELDS
        }
        values["kinks"] = list(kinks_of(instance))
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
        is_steady = not (self.has_curves or self.produces)
        return is_steady and not any(map(self.uses, _BENDS_A_CYCLE))

    @property
    def has_ramp(self) -> bool:
        return self.uses("demand_trend") and self.uses("ramp_time")

    def states(self, curve: str) -> bool:
        """Whether a curve is a formula or a function."""
        return is_stated(curve, getattr(self, curve))

    @property
    def has_curves(self) -> bool:
        return any(map(self.states, CURVES))

    @property
    def has_formulas(self) -> bool:
        """Whether the cycle has a stated curve, cost or constraint. Decisions and links only change its numbers."""
        return bool(self.has_curves or self.extra_costs or self.constraints)

    @cached_property
    def values(self) -> dict[str, Term]:
        """What each name in a formula stands for."""
        return {name: getattr(self, name) for name in NUMERIC} | dict(self.symbols)

    def on(self, p: ParameterArrays) -> "Terms":
        """The same structure, with arrays. It has no kinks, as it serves only for rough sizes."""
        arrays = {name: p[name] for name in NUMERIC if self.uses(name) or (DEFAULTS[name] == 0 and p[name].any())}
        if "ramp_time" in arrays:
            arrays["ramp_time"] = np.minimum(p["ramp_time"], _NEVER)
        words = {name: getattr(self, name) for name in FIELDS}
        return Terms(words | arrays | {"functions": ARRAYS, "values": p.symbols(_names_in_curves(self))})


def _names_in_curves(terms: Terms) -> set[str]:
    formulas = (parse(curve) for name in CURVES if is_formula(name, curve := getattr(terms, name)))
    return {name for formula in formulas for name in formula.names} - set(CURVES.values())
