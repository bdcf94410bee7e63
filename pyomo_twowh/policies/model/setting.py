"""All that a policy is found for, or valued in."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, isclose, lcm, sqrt
from numbers import Integral
from typing import Any, Self

import numpy as np

from ...errors import InputError
from ...files.units import parse_unit
from ...instance import Instance, require_instance
from ...parameters import HOURS, delivery_weekdays
from ...periodic import check_length
from .demand import RandomDemand, demand_of
from .goal import Goal, goal_of
from .period_terms import OWNED_HOLDING, OWNED_SURVIVAL, PeriodTerms, terms_of

COSTS = (
    *("ordering", "purchase", "owned_holding", "rented_holding", "decay", "backlog", "lost_sales"),
    *("interest_charged", "interest_earned", "preservation", "rent", "transfer"),
)
# What is counted in each period, beside the costs. `renting` and `stock_outs` count the periods in which they occur.
COUNTS = ("revenue", "demand", "short", "lost", "wasted", "stock", "renting", "stock_outs", "orders", "ordered")
Rates = dict[str, Any]  # the mean of each cost and count in a period: a number, or an array with one for each path

LONGEST_CYCLE = 1_000  # periods


@dataclass(frozen=True)
class Setting:
    """An item with its demand and its goal.

    `can_deliver` has an entry for each phase of the demand, and tells whether an order may arrive in it.
    """

    item: Instance
    length: float
    demand: RandomDemand
    can_deliver: np.ndarray
    goal: Goal
    terms: PeriodTerms
    usual_order: float | None = None  # once a search has found it
    usual_backlog: float = 0.0

    @classmethod
    def of(cls, item: Instance, distribution: Any, period: Any) -> Self:
        length = _length(require_instance(item), period)
        demand, can_deliver = demand_of(item, distribution, length), _delivery_pattern(item, length)
        phases = lcm(len(demand.phases), len(can_deliver))
        demand = RandomDemand(demand.phases * (phases // len(demand.phases)))
        goal = goal_of(item)
        terms = terms_of(item, length, goal.lost_sale_cost, is_whole=demand.is_whole)
        return cls(item, length, demand, np.resize(can_deliver, phases), goal, terms)

    @property
    def phases(self) -> int:
        return len(self.can_deliver)

    @property
    def is_certain(self) -> bool:
        """Whether every path is the same."""
        return not self.demand.variances.any() and self.terms.freshest_share in (0, 1)

    @cached_property
    def review(self) -> np.ndarray:
        """For an order that is placed in each phase, the periods from its arrival until the next can arrive."""
        chances = np.flatnonzero(np.tile(self.can_deliver, 2))
        arrivals = (np.arange(self.phases) + self.terms.lead) % self.phases
        return np.append(chances, 3 * self.phases)[chances.searchsorted(arrivals, side="right")] - arrivals

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the demand that an order must allow for, but at least a little of its mean."""
        covered = self.terms.lead + int(self.review.max())
        return max(sqrt(covered * self.demand.variances.mean()), 0.02 * self.demand.mean)

    @cached_property
    def cycle(self) -> int:
        """Roughly how many periods an order lasts. The effort of a search depends on it, and the optimum does not."""
        mean = self.demand.mean
        lasts = cycle_of(self.terms, mean) if self.usual_order is None else min(self.usual_order / mean, LONGEST_CYCLE)
        return ceil(max(lasts, self.review.max()))

    @property
    def greatest_discount(self) -> float:
        """What the lowest price saves in a period."""
        return float(self.terms.unit_cost - self.terms.prices[-1, 1]) * self.demand.mean

    def net_cost(self, rates: Rates) -> Any:
        return sum(rates[name] for name in COSTS) - self.terms.is_profit * rates["revenue"]

    def avoidable_cost(self, rates: Rates) -> Any:
        """The net cost, less that of buying and selling exactly the demand."""
        return self.net_cost(rates) + self.terms.margin * rates["demand"]

    def criterion(self, rates: Rates) -> Any:
        """What is minimised. A service level counts stock-outs and not their size, so under one a lost sale is not
        allowed to save its purchase. Otherwise the cheapest policy would let the shelves stand empty on purpose."""
        return self.avoidable_cost(rates) + self.unsaved * rates["lost"]

    @property
    def unsaved(self) -> float:
        return self.terms.unit_cost if "service_level" in self.goal.targets else 0.0

    def failures(self, rates: Rates) -> dict[str, Any]:
        """For each target, 1 less the service that it measures."""
        shares = {"fill_rate": rates["short"] / self.demand.mean, "service_level": rates["stock_outs"]}
        return {name: shares[name] for name in self.goal.targets}

    def missed(self, rates: Rates) -> Any:
        """The amount by how much the service falls short of the targets, in all."""
        shortfalls = (share - (1 - self.goal.targets[name]) for name, share in self.failures(rates).items())
        return sum((np.maximum(shortfall, 0) for shortfall in shortfalls), 0 * rates["short"])


def cycle_of(terms: PeriodTerms, mean: float) -> float:
    """The periods that the economic order quantity lasts, within the item's limits, or else the largest break."""
    spoiling = 1 - terms.by_age[OWNED_SURVIVAL, 0] if terms.ages > 1 or not terms.expires else 0
    holding = terms.by_age[OWNED_HOLDING, 0] + spoiling * (terms.unit_cost + terms.decay_cost)
    economic = sqrt(2 * terms.order_cost * mean / holding) if holding else inf if terms.order_cost else 0
    order = max(min(max(economic, terms.prices[-1, 0]), terms.greatest_order, terms.capacity), terms.least_order)
    return min(order / mean, terms.ages if terms.expires else inf, LONGEST_CYCLE)


def checked_seed(seed: Any) -> int:
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number at least 0, not {seed!r}.")
    return int(seed)


def _length(item: Instance, period: Any) -> float:
    if not isinstance(period, str):
        check_length(period)
        return float(period)
    word = parse_unit(period)
    if not (word and word.hours):
        raise InputError(f"period must be a number, or a word such as week, not {period!r}.")
    if not item.time_unit:
        raise InputError(f"period is a {period}, and the item's time_unit is not stated: give it.")
    return word.hours / HOURS[item.time_unit]


def _delivery_pattern(item: Instance, length: float) -> np.ndarray:
    """Which periods can take a delivery, from Monday. A period of a week or more always holds a delivery day."""
    weekdays = delivery_weekdays(item)
    days = length * HOURS[item.time_unit or "day"] / HOURS["day"]
    if not weekdays or days >= 7:
        return np.ones(1, dtype=bool)
    if not isclose(days, 1):
        raise InputError("delivery_days needs periods of one day, or of a week or more: give period='day'.")
    return np.isin(np.arange(7), weekdays)
