"""The discrete choices: whether to rent, which discount to earn, and how many cycles and packs.

Each is one object with two faces. In the block it is integer variables and the requirements that they impose.
In the search it is one whole number for each plan; there `p` holds the parameters of those plans, as arrays.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...algebra import Term, is_number, is_zero, total
from ...instance import Instance
from .terms import ParameterArrays, Terms

Ranges = dict[str, tuple[np.ndarray, np.ndarray]]  # the least and greatest value of each quantity

ABSENT = -1  # in place of a value that an instance does not have
RELAXED = 0  # a count that may be any real number, or that the instance lacks
ROUNDING = 1e-9  # the share by which a solved quantity may miss the level that it rests on
_FLOAT = 1e-13  # 0.3 is three times 0.1, although not in floating point


class Requirement(NamedTuple):
    """One of the cycle's quantities, held to a bound that no continuous decision moves."""

    name: str
    quantity: str
    sense: Literal["<=", ">=", "=="]
    bound: Term


class Choice:
    name: str  # of its integer variable in the block

    def declare(self, block: Any, terms: Terms) -> None:
        """Add its variables, if the instance has this choice."""
        raise NotImplementedError

    def requirements(self, block: Any, terms: Terms) -> Iterator[Requirement]:
        raise NotImplementedError

    def variables(self, block: Any) -> list[Any]:
        component = block.component(self.name)
        return list(component.values()) if isinstance(component, pyo.Var) else []

    def read(self, block: Any) -> int:
        """The value of this choice in a solved block."""
        return round(pyo.value(getattr(block, self.name, 0)))

    def values(self, p: ParameterArrays) -> np.ndarray:
        """Where the search begins: a row of values for each instance."""
        raise NotImplementedError

    def fixes(self, value: np.ndarray, position: int) -> np.ndarray:
        """What a value fixes one of its variables at."""
        return value.astype(float)

    def tighten(self, p: ParameterArrays, ranges: Ranges) -> None:
        """Narrow the ranges to what some value of this choice can reach."""

    def bind(self, plans: np.ndarray, gaps: Ranges) -> None:
        """Adjust the `gaps` that are allowed between a quantity and a bound that moves with a decision."""

    def true_value(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        """The value that each plan truly has, whichever it was solved under."""
        return plans[self.name]

    def neighbour(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        """The value that a small change of each plan can lead to."""
        return plans[self.name]

    def has_entry_cost(self, p: ParameterArrays) -> np.ndarray:
        """Whether that change makes the cost jump."""
        return np.zeros(1, dtype=bool)

    def in_words(self, item: Instance, value: int) -> str:
        raise NotImplementedError


class Rent(Choice):
    """1 if the plan uses the rented warehouse."""

    name = "rents"

    def declare(self, block: Any, terms: Terms) -> None:
        must_fill = terms.fill_owned and not is_zero(terms.owned_capacity)
        if terms.can_rent and (must_fill or terms.uses("rented_fixed_cost")):
            block.rents = pyo.Var(within=pyo.Binary)

    def requirements(self, block: Any, terms: Terms) -> Iterator[Requirement]:
        if terms.fill_owned and not is_zero(terms.owned_capacity):
            yield Requirement("fill_to_rent", "owned_stock", ">=", terms.owned_capacity * block.rents)

    def values(self, p: ParameterArrays) -> np.ndarray:
        return np.where(p["can_rent"][:, None], [0, 1], [0, ABSENT])

    def bind(self, plans: np.ndarray, gaps: Ranges) -> None:
        """The warehouse is either just full or not too full. Opposed inequalities would leave a solver no interior."""
        if "fill_to_rent" in gaps:
            free = np.full(len(plans), np.inf)
            gaps["owned_capacity"], gaps["fill_to_rent"] = (
                (np.where(plans["rents"], 0, -free), np.zeros(len(plans))),
                (-free, free),
            )

    def true_value(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        return plans["rents"] * (plans["rented_stock"] > ROUNDING * plans["owned_stock"])

    def neighbour(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        is_full = plans["owned_stock"] >= (1 - ROUNDING) * p["owned_capacity"]
        return plans["rents"] | (p["can_rent"] & (is_full | (p["fill_owned"] == 0)))

    def has_entry_cost(self, p: ParameterArrays) -> np.ndarray:
        return p["rented_fixed_cost"] > 0

    def in_words(self, item: Instance, value: int) -> str:
        return "renting" if value else "not renting"


class Discount(Choice):
    """The number of the price break that the order earns, or 0."""

    name = "discount"

    def declare(self, block: Any, terms: Terms) -> None:
        if terms.unit_cost_breaks:
            block.discount = pyo.Var([pyo.value(least) for least, _ in terms.unit_cost_breaks], within=pyo.Binary)
            block.one_discount = pyo.Constraint(expr=total(block.discount.values()) <= 1)

    def requirements(self, block: Any, terms: Terms) -> Iterator[Requirement]:
        # No tier needs an upper end: costs fall, so the best tier that an order earns is always taken.
        tiers = zip(terms.unit_cost_breaks, self.variables(block), strict=True)
        yield Requirement("earn_discount", "order_quantity", ">=", total(least * taken for (least, _), taken in tiers))

    def read(self, block: Any) -> int:
        return sum(tier * round(taken.value) for tier, taken in enumerate(self.variables(block), start=1))

    def values(self, p: ParameterArrays) -> np.ndarray:
        exists = p["break_quantity"] > 0
        return np.insert(np.where(exists, exists.cumsum(axis=1), ABSENT), 0, 0, axis=1)

    def fixes(self, value: np.ndarray, position: int) -> np.ndarray:
        return (value == position + 1).astype(float)

    def true_value(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        least = p["break_quantity"]
        earned = (least > 0) & (plans["order_quantity"][:, None] >= (1 - ROUNDING) * least)
        return np.maximum(plans["discount"], earned.sum(axis=1))

    def in_words(self, item: Instance, value: int) -> str:
        return f"at the discount from {item.unit_cost_breaks[value - 1][0]:g} units" if value else ""


class Count(Choice):
    """A whole number from 1 up, which fixes one quantity. The search first relaxes it, and then rounds it."""

    needs: Any  # the parameter without which there is no such count
    quantity: str
    constraint = ""

    def level(self, parameter: Term, count: Term) -> Term:
        """The quantity that a count fixes."""
        raise NotImplementedError

    def real_count(self, p: ParameterArrays, level: np.ndarray) -> np.ndarray:
        """The inverse of `level`."""
        raise NotImplementedError

    def declare(self, block: Any, terms: Terms) -> None:
        if terms.uses(self.needs):
            block.add_component(self.name, pyo.Var(within=pyo.Integers, bounds=(1, None)))

    def requirements(self, block: Any, terms: Terms) -> Iterator[Requirement]:
        level = self.level(getattr(terms, self.needs), block.component(self.name))
        yield Requirement(self.constraint, self.quantity, "==", level)

    def exists(self, p: ParameterArrays) -> np.ndarray:
        return np.isfinite(p[self.needs])

    def values(self, p: ParameterArrays) -> np.ndarray:
        return np.full((len(p[self.needs]), 1), RELAXED)

    def is_free(self, p: ParameterArrays) -> np.ndarray:
        return self.exists(p) & (self.values(p)[:, 0] == RELAXED)

    def fixes(self, value: np.ndarray, position: int) -> np.ndarray:
        return np.where(value == RELAXED, np.nan, value)  # A bound that is NaN holds nothing.

    def tighten(self, p: ParameterArrays, ranges: Ranges) -> None:
        lower, upper = ranges[self.quantity]
        fewest, most = np.sort([self.real_count(p, np.maximum(end, 0)) for end in (lower, upper)], axis=0)
        fewest = np.maximum(np.ceil(fewest * (1 - _FLOAT)), 1)
        most = np.floor(most * (1 + _FLOAT))
        ends = np.sort([self.level(p[self.needs], count) for count in (fewest, most)], axis=0)
        ends[0, (fewest > most) | (lower > upper * (1 + _FLOAT))] = np.inf  # No count fits, so the range is empty.
        ranges[self.quantity] = tuple(np.where(self.exists(p), ends, [lower, upper]))

    def bind(self, plans: np.ndarray, gaps: Ranges) -> None:
        """A relaxed count is measured as 1, and may be more."""
        if self.constraint in gaps:
            beyond = np.where(plans[self.name] == RELAXED, np.inf * (self.level(1, 2) - self.level(1, 1)), 0)
            gaps[self.constraint] = np.minimum(beyond, 0), np.maximum(beyond, 0)

    def may_grow(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        """Whether one more could help these plans."""
        return np.ones(len(plans), dtype=bool)

    def neighbours(self, best: int) -> np.ndarray:
        return np.arange(max(best - 3, 1), best + 4)

    def candidates(self, best: int) -> np.ndarray:
        """The counts that `Plan.candidates` shows beside the best."""
        return self.neighbours(best)

    def in_words(self, item: Instance, value: int) -> str:
        return f"with {value} {self.name}" if value else ""


class Cycles(Count):
    """N cycles fill the horizon: T = H/N."""

    name, needs, quantity, constraint = "cycles", "horizon", "cycle_time", "fill_horizon"

    def level(self, parameter: Term, count: Term) -> Term:
        return parameter / count

    def real_count(self, p: ParameterArrays, level: np.ndarray) -> np.ndarray:
        return p["horizon"] / level

    def declare(self, block: Any, terms: Terms) -> None:
        if terms.cycles is None or is_number(terms.cycles):
            super().declare(block, terms)
            if terms.cycles:
                block.cycles.fix(terms.cycles)
        else:
            block.cycles = pyo.Expression(expr=terms.cycles)

    def values(self, p: ParameterArrays) -> np.ndarray:
        return np.nan_to_num(p["cycles"], nan=RELAXED).astype(int)[:, None]

    def candidates(self, best: int) -> np.ndarray:
        """Enough to draw the cost by count."""
        spread = np.geomspace(1, 2 * best, 12).round() if best > 30 else np.arange(1, best + 8)
        return np.union1d(spread, self.neighbours(best))


class Packs(Count):
    """The order is a whole number of packs."""

    name, needs, quantity, constraint = "packs", "pack_size", "order_quantity", "whole_packs"

    def level(self, parameter: Term, count: Term) -> Term:
        return parameter * count

    def real_count(self, p: ParameterArrays, level: np.ndarray) -> np.ndarray:
        return level / p["pack_size"]

    def may_grow(self, p: ParameterArrays, plans: np.ndarray) -> np.ndarray:
        """Where a whole pack is written off already, another is only waste, even if the goods cost nothing."""
        return plans["units_written_off"] < p["pack_size"]


RENT, DISCOUNT = Rent(), Discount()
CHOICES: tuple[Choice, ...] = (
    RENT,
    Cycles(),
    Packs(),
    DISCOUNT,
)
COUNTS = [choice for choice in CHOICES if isinstance(choice, Count)]


def whole_counts(p: ParameterArrays, plan: Mapping[str, float]) -> dict[str, int]:
    """For one instance, the counts that come nearest to a plan's quantities; 0 for those that it lacks."""
    real = {count.name: count.real_count(p, np.array(plan[count.quantity])).item() for count in COUNTS}
    return {name: max(round(number), 1) if np.isfinite(number) else 0 for name, number in real.items()}


def choices_in(block: Any) -> list[Choice]:
    """The discrete choices that the block imposes."""
    return [
        choice for choice in CHOICES if choice.variables(block) or (choice in COUNTS and hasattr(block, choice.name))
    ]
