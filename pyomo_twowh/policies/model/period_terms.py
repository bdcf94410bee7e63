"""An item in periods: the plain numbers by which the exact search and the simulator each work out its costs."""

from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from ... import periodic
from ...errors import InputError
from ...instance import Instance
from ...periodic import ROUNDING

MOST_STEPS = 2_000  # of age, and of lead time
_AGES_WITHOUT_END = 60  # followed one by one where age never stops changing a rate. Older stock counts as the last.
_WAITS_FOLLOWED = 30  # periods beyond the lead time, after which patience is taken to fall no further

# The rows of `PeriodTerms.by_age`, each for a unit that is left, but for the interest on one that is sold.
OWNED_HOLDING, RENTED_HOLDING, INTEREST_CHARGED, INTEREST_EARNED, OWNED_SURVIVAL, RENTED_SURVIVAL = range(6)


class PeriodTerms(NamedTuple):
    """Money and time go by the period. Stock of the last age expires, or else stays in that age."""

    lead: int
    expires: bool
    by_age: np.ndarray
    freshest_share: float

    order_cost: float
    prices: np.ndarray  # for each tier: the least order, the unit cost, and the intercept
    pack: float  # 0 where any quantity can be ordered
    least_order: float
    greatest_order: float

    owned_capacity: float
    capacity: float  # of both warehouses
    transfer_cost: float
    rent: float
    decay_cost: float
    preservation: float

    price: float
    is_profit: bool
    lost_sale_cost: float
    backlog_cost: float
    staying: np.ndarray  # the share of backorders that waits one period more, by the wait so far. Empty for lost sales.

    @property
    def ages(self) -> int:
        return int(self.by_age.shape[1])

    @property
    def unit_cost(self) -> float:
        return float(self.prices[0, 1])

    @property
    def margin(self) -> float:
        """What buying and selling one unit takes off the net cost."""
        return self.price * self.is_profit - self.unit_cost


def terms_of(item: Instance, length: float, lost_sale_cost: float, *, is_whole: bool) -> PeriodTerms:
    periodic.check_length(length)
    if faults := list(periodic.refusals(item, length, "a policy")):
        raise InputError(faults)
    for name in ("lead_time", "shelf_life"):
        if MOST_STEPS * length < getattr(item, name) < inf:
            raise InputError(f"{name} is more than {MOST_STEPS:,} periods: use longer periods, or remove it.")
    lead = periodic.lead_periods(item, length)
    pack, least, greatest = _order_limits(item, length, is_whole)
    capacity = item.owned_capacity + (0 if item.rented_holding_cost is None else item.rented_capacity)
    return PeriodTerms(
        lead=lead,
        expires=item.shelf_life < inf,
        by_age=_by_age(item, length),
        freshest_share=item.freshest_share,
        order_cost=item.order_cost,
        prices=_prices(item),
        pack=pack,
        least_order=least,
        greatest_order=greatest,
        owned_capacity=item.owned_capacity,
        capacity=float(floor(capacity + ROUNDING)) if is_whole and capacity < inf else capacity,
        transfer_cost=item.transfer_cost,
        rent=item.rented_fixed_cost,
        decay_cost=item.decay_cost,
        preservation=(item.preservation_spend or 0.0) * length,
        price=item.price,
        is_profit=item.objective == "profit",
        lost_sale_cost=float(lost_sale_cost),
        backlog_cost=item.backlog_cost * length,
        staying=_staying(item, length, lead),
    )


def _order_limits(item: Instance, length: float, is_whole: bool) -> tuple[float, float, float]:
    """The step, the least and the greatest of an order. Under demand in whole units, a step is whole too."""
    pack = item.pack_size or 0.0
    if is_whole:
        pack = float(Fraction(pack or 1).limit_denominator(1000).numerator or 1)
    least, greatest = item.min_order_quantity, periodic.greatest_order(item, length)
    if pack:
        least = pack * max(1, ceil(least / pack - ROUNDING))
        greatest = pack * floor(greatest / pack + ROUNDING) if greatest < inf else inf
    if least > greatest:
        raise InputError(
            f"No order is possible, as the least is {least:g}. "
            "Raise max_order_quantity or production_rate, or lower min_order_quantity or pack_size."
        )
    return pack, least, greatest


def _prices(item: Instance) -> np.ndarray:
    tiers = [(0.0, item.unit_cost, 0.0)]
    for start, cost in item.unit_cost_breaks:
        _, before, intercept = tiers[-1]
        tiers.append((start, cost, intercept + (before - cost) * start if item.breaks_apply == "incremental" else 0.0))
    return np.array(tiers)


def _by_age(item: Instance, length: float) -> np.ndarray:
    ages = length * np.arange(_ages_followed(item, length))
    rented = "owned" if item.rented_holding_cost is None else "rented"
    rows = np.array(
        [
            periodic.holding_rate(item, "owned", ages, item.unit_cost, length),
            periodic.holding_rate(item, rented, ages, item.unit_cost, length),
            periodic.interest_charged_rate(item, ages, item.unit_cost, length),
            periodic.interest_earned_rate(item, ages, item.price),
            [periodic.survival(item, "owned", age, length) for age in ages.tolist()],
            [periodic.survival(item, rented, age, length) for age in ages.tolist()],
        ]
    )
    if item.shelf_life < inf:
        rows[[OWNED_SURVIVAL, RENTED_SURVIVAL], -1] = 0
    return rows


def _ages_followed(item: Instance, length: float) -> int:
    """Up to the shelf life, or else as far as age changes a rate."""
    if item.shelf_life < inf:
        return floor(item.shelf_life / length + ROUNDING)
    decays = item.owned_decay_rate or item.rented_decay_rate
    changes = [item.owned_fresh_time, item.rented_fresh_time] if decays else [0.0]
    if item.interest_charged or item.interest_earned:
        changes.append(item.credit_period)
    ages = ceil(max(changes) / length - ROUNDING) + 1
    if item.owned_holding_growth or item.rented_holding_growth or (decays and item.decay_shape > 1):
        ages += _AGES_WITHOUT_END
    return min(ages, MOST_STEPS)


def _staying(item: Instance, length: float, lead: int) -> np.ndarray:
    if not item.backlog_cost:
        return np.empty(0)
    waits = range(1, lead + _WAITS_FOLLOWED)
    waiting = np.minimum.accumulate([1.0, *(periodic.waiting_share(item, steps * length) for steps in waits)])
    staying = np.divide(waiting[1:], waiting[:-1], out=np.zeros(len(waits)), where=waiting[:-1] > 0)
    if not staying[0]:
        return np.empty(0)
    while len(staying) > 1 and abs(staying[-1] - staying[-2]) < ROUNDING:
        staying = staying[:-1]
    return staying
