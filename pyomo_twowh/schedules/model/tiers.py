"""The supplier's terms, as ranges of the order within which its cost is linear."""

from math import ceil, floor, inf
from typing import NamedTuple

from ...instance import Instance
from ...periodic import ROUNDING


class Tier(NamedTuple):
    """An order of Q from `least` to `most` costs `intercept` + `unit_cost`·Q."""

    least: float
    most: float
    unit_cost: float
    intercept: float


def tiers(item: Instance, unit_cost: float, need: float) -> list[Tier]:
    """The tiers in one period, whose list price is `unit_cost` and whose delivery can put `need` units to use.

    Within a tier every further unit costs money, so no order exceeds the need or the tier's start by a whole pack.
    """
    breaks = [(0.0, unit_cost), *((start, min(cost, unit_cost)) for start, cost in item.unit_cost_breaks)]
    found: list[Tier] = []
    intercept, before = 0.0, unit_cost
    for (start, cost), (end, _) in zip(breaks, [*breaks[1:], (inf, 0.0)], strict=True):
        if item.breaks_apply == "incremental":
            intercept, before = intercept + (before - cost) * start, cost
        least = max(start, item.min_order_quantity)
        most = min(end, item.max_order_quantity, max(need, least))
        if pack := item.pack_size:
            fewest = max(1, ceil(least / pack - ROUNDING))
            enough = max(fewest, ceil(need / pack - ROUNDING))
            allowed = floor(min(item.max_order_quantity / pack + ROUNDING, end / pack - ROUNDING, enough))
            least, most = fewest * pack, allowed * pack
        # An incremental break that is reached only with units that are of no use saves nothing.
        is_useless = found and item.breaks_apply == "incremental" and need <= found[-1].most
        if least <= most and not is_useless:
            found.append(Tier(least, most, cost, intercept))
    return found
