"""The supplier's terms, as ranges of the order within which its cost is linear."""

from itertools import pairwise
from math import ceil, floor, inf
from typing import NamedTuple

from ...instance import Instance
from ...periodic import ROUNDING

# An order that reaches a break gets its discount, and may then be worth less than a minimum order value. One that
# counts at the dearer price stays this share below the break, which is just enough for the replay to tell them apart.
_BELOW_A_BREAK = 2e-6


class Tier(NamedTuple):
    """An order of Q from `least` to `most` costs `intercept` + `unit_cost`·Q."""

    least: float
    most: float
    unit_cost: float
    intercept: float

    @property
    def greatest_value(self) -> float:
        return self.intercept + self.unit_cost * self.most


def order_value(item: Instance, unit_cost: float, units: float) -> float:
    """What an admissible order costs after its breaks."""
    offered = [tier for tier in tiers(item, unit_cost, units) if tier.least <= units * (1 + ROUNDING)]
    return offered[-1].intercept + offered[-1].unit_cost * units if offered else 0.0


def tiers(item: Instance, unit_cost: float, need: float, min_value: float = 0.0) -> list[Tier]:
    """The tiers in one period, whose list price is `unit_cost` and whose delivery can put `need` units to use.

    Within a tier every further unit costs money. So no order exceeds by a whole pack the greatest of the need, the
    tier's start, and the units that would make up the `min_value` of a delivery by themselves.
    """
    breaks = [(0.0, unit_cost), *((start, min(cost, unit_cost)) for start, cost in item.unit_cost_breaks)]
    is_incremental = item.breaks_apply == "incremental"
    found: list[Tier] = []
    intercept = 0.0
    cost_before = unit_cost
    for (start, cost), (end, next_cost) in pairwise([*breaks, (inf, 0.0)]):
        if is_incremental:
            intercept += (cost_before - cost) * start
            cost_before = cost
        elif min_value and next_cost < cost and not item.pack_size:
            end *= 1 - _BELOW_A_BREAK
        wanted = max(need, (min_value - intercept) / cost) if min_value and cost else need
        least = max(start, item.min_order_quantity)
        most = min(end, item.max_order_quantity, max(wanted, least))
        if pack := item.pack_size:
            fewest = max(1, ceil(least / pack - ROUNDING))
            enough = max(fewest, ceil(wanted / pack - ROUNDING))
            allowed = floor(min(item.max_order_quantity / pack + ROUNDING, end / pack - ROUNDING, enough))
            least = fewest * pack
            most = allowed * pack
        # An incremental break that is reached only with units that are of no use saves nothing.
        is_useless = is_incremental and found and need <= found[-1].most and min_value <= found[-1].greatest_value
        if least <= most and not is_useless:
            found.append(Tier(least, most, cost, intercept))
    return found
