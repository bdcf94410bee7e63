"""What an item's own decisions add to the search.

A trial holds each decision as a share of its range. A whole one is also a count, and each `min` or `max` a choice.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...algebra import Term
from ...formulas.dependencies import Rules
from ...formulas.parsing import ARRAYS
from ..model.choices import RELAXED, Choice, Count, Cycles, Requirement
from ..model.terms import ParameterArrays, Terms, key_of


def share_of(decision: str) -> str:
    """The field of a trial. No name of a user's has a space."""
    return f"share of {decision}"


def level_of(least: Any, most: Any, share: Any) -> Any:
    return least + share * (most - least)


def at_decisions(
    p: ParameterArrays, decisions: Mapping[str, bool], rules: Rules, trials: np.ndarray
) -> ParameterArrays:
    """Set each decision and all that follows from it. `decisions` says of each whether it is whole."""
    for name, is_whole in decisions.items():
        level = level_of(p["least", name], p["most", name], trials[share_of(name)])
        count = trials[Whole(name).name] if is_whole else RELAXED
        p[key_of(name)] = np.where(
            count == RELAXED, np.clip(level, p["least", name], p["most", name]), p["least", name] + count - 1
        )
    with np.errstate(all="ignore"):
        for name, rule in rules:
            p[name] = rule(p.symbols(rule.names), ARRAYS)
    return p


class Whole(Count):
    """A whole decision, counted from 1 at the least of its range."""

    def __init__(self, decision: str) -> None:
        self.decision, self.name = decision, f"count of {decision}"
        self.needs, self.quantity = ("steps", decision), share_of(decision)

    def level(self, parameter: Term, count: Term) -> Term:
        return (count - 1) / parameter

    def real_count(self, p: ParameterArrays, level: np.ndarray) -> np.ndarray:
        return 1 + level * p[self.needs]

    def declare(self, block: Any, terms: Terms) -> None:
        block.add_component(self.name, pyo.Var())

    def requirements(self, block: Any, terms: Terms) -> Iterator[Requirement]:
        yield Requirement(
            self.name, self.quantity, "==", self.level(terms.steps[self.decision], block.component(self.name))
        )

    def candidates(self, best: int) -> np.ndarray:
        return Cycles().candidates(best)


class Side(Choice):
    """1 if the second argument of a `min` or `max` is the one that counts."""

    def __init__(self, number: int) -> None:
        self._number, self.name = number, f"side {number}"
        self.condition = f"condition side_{number}"

    def variables(self, block: Any) -> list[Any]:
        return [block.side[self._number]]

    def values(self, p: ParameterArrays) -> np.ndarray:
        return np.tile([0, 1], (len(p["demand"]), 1))
