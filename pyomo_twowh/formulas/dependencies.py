"""The parameters that follow from others, for floats, arrays and Pyomo terms alike."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from graphlib import TopologicalSorter
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..parameters import FOLLOWS, NUMERIC, FrozenDict, bounds, safety_stock
from .parsing import FLOATS, Formula, Functions, Values, parse
from .samples import sampled_shares
from .tables import Range


class SafetyStock(NamedTuple):
    service_level: float

    @property
    def names(self) -> tuple[str, ...]:
        return "demand", "demand_sd", "lead_time", "lead_time_sd"

    def __call__(self, values: Values, functions: Functions = FLOATS) -> Any:
        return safety_stock({name: values[name] for name in self.names} | self._asdict())


Rule = Formula | SafetyStock
Rules = tuple[tuple[str, Rule], ...]  # each after those that it uses


def rules_of(values: Values, stated: Collection[str]) -> Rules:
    """The links, and the defaults that depend on other parameters. A circle raises a `graphlib.CycleError`."""
    link = values["link"]
    is_uncertain = any(name in stated and (name in link or values[name]) for name in ("demand_sd", "lead_time_sd"))
    is_uncertain |= not values["decide"].keys().isdisjoint(("demand_sd", "lead_time_sd"))
    followers = tuple(name for name in FOLLOWS if name in NUMERIC and name not in stated)
    return _in_order(link, followers, values["service_level"] if is_uncertain and "safety_stock" not in stated else 0)


@lru_cache(maxsize=1024)
def _in_order(link: FrozenDict, followers: tuple[str, ...], service_level: float) -> Rules:
    rules: dict[str, Rule] = {name: parse(text) for name, text in link.items()}
    rules |= {name: parse(FOLLOWS[name]) for name in followers}
    if service_level:
        rules["safety_stock"] = SafetyStock(service_level)
    order = TopologicalSorter({name: rule.names for name, rule in rules.items()}).static_order()
    return tuple((name, rules[name]) for name in order if name in rules)


def moved_by(decisions: Collection[str], rules: Rules) -> Rules:
    """The rules whose values depend on some decisions."""
    moving = set(decisions)
    for name, rule in rules:
        if not moving.isdisjoint(rule.names):
            moving.add(name)
    return tuple(pair for pair in rules if pair[0] in moving)


class NoValueError(ValueError):
    """A rule gives its parameter a value outside its range, or none at all."""

    def __init__(self, name: str, value: float) -> None:
        self.name, self.value = name, value


def numbers_at(values: Values, rules: Rules, decisions: Mapping[str, float]) -> dict[str, float]:
    """The decisions and the values of the rules."""
    known = {**values, **values["constants"], **decisions}
    for name, rule in rules:
        try:
            known[name] = rule(known)
        except (ArithmeticError, ValueError, TypeError):
            known[name] = np.nan
        if not is_in_range(name, known[name]):
            raise NoValueError(name, known[name])
    return {name: known[name] for name in (*decisions, *dict(rules))}


def is_in_range(name: str, value: Any) -> Any:
    least, most = bounds(name)
    return (least <= value) & (value <= most) & (value < inf)


def trial_points(decide: FrozenDict) -> Iterator[dict[str, float]]:
    """Values for the decisions, from the middle of their ranges outwards."""
    ranges = [Range.of(entry) for entry in decide.values()]

    def at(shares: Any) -> dict[str, float]:
        levels = (least + share * (most - least) for (least, most, _), share in zip(ranges, shares, strict=True))
        return {
            name: float(round(level) if each.is_whole else level)
            for name, each, level in zip(decide, ranges, levels, strict=True)
        }

    yield at([0.5] * len(ranges))
    if ranges:
        least, most, _ = np.array(ranges).T[:, None]
        points = sampled_shares(least, most)[0]
        yield from map(at, points[abs(points - 0.5).max(axis=1).argsort()].tolist())
