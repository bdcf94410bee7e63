"""What time does to a lot: how long it can be sold, how much of it survives, and how long it is followed."""

from itertools import pairwise
from math import ceil, exp, floor, inf, sqrt

from ... import periodic
from ...periodic import ROUNDING, OpeningLot
from ..problem import LEAST_SURVIVAL, WAREHOUSES, Problem

# The relaxation has no use for stock that is older than one natural cycle. The rest allows for a slow season.
_CYCLES_FOLLOWED = 1.5


class Ageing:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.item = item = problem.item
        self.length = problem.length
        self.count = len(problem.periods)
        self._rate = {warehouse: periodic.decay_rate(item, warehouse) for warehouse in WAREHOUSES}
        self._fresh = {"owned": item.owned_fresh_time, "rented": item.rented_fresh_time}
        self.lead_periods = periodic.lead_periods(item, self.length)
        self.open_periods = [t for t, now in problem.periods.items() if now.can_deliver and t > self.lead_periods]

    def survival(self, warehouse: str, age: float) -> float:
        return periodic.survival(self.item, warehouse, age, self.length)

    def waiting_share(self, periods: int) -> float:
        return periodic.waiting_share(self.item, periods * self.length)

    def whole_periods(self, time: float) -> int:
        """How many periods fit into a time, up to one more than are planned."""
        return max(0, floor(min(time / self.length, self.count + 1) + ROUNDING))

    def life(self, lot: OpeningLot | None = None) -> int:
        """The whole periods in which a lot on hand, or else a new one, can be sold."""
        return self.whole_periods(self.item.shelf_life if lot is None else lot.time_left)

    def is_in_date(self, age: float) -> bool:
        """Whether stock of an age can be sold throughout the period."""
        return age + self.length * (1 - ROUNDING) <= self.item.shelf_life

    def reached(self, warehouses: tuple[str, ...]) -> set[int]:
        """The periods that a new delivery can serve from stock."""
        reach = max(len(self.shares_left(warehouse)) for warehouse in warehouses)
        entered = self._problem.freshest
        entered = {t: t for t in self.open_periods} if entered is None else entered
        chances = pairwise([*entered, self.count + 1])
        return {t for s, following in chances for t in range(s, min(entered[s] + reach, following))}

    def new_lot(self, units: float) -> OpeningLot:
        return OpeningLot(units, 0.0, self.item.shelf_life)

    def survivals(self, warehouse: str, lot: OpeningLot, first: int) -> dict[int, float]:
        """The share that survives for each period in which a lot can be sold, given its state at the start of the
        `first`.
        """
        steps = range(min(self.life(lot), self.count - first + 1))
        return {first + step: self.survival(warehouse, lot.age + step * self.length) for step in steps}

    def outlasts_a_delivery(self, lot: OpeningLot) -> bool:
        return self.life(lot) > self.life()

    def shares_left(self, warehouse: str) -> list[float]:
        """The shares that are left of a new lot, at the start of each period in which it can be sold."""
        life = min(self.life(), self.count)
        if not self._rate[warehouse]:
            return [1.0] * life
        shares = (exp(-periodic.hazard(self.item, warehouse, step * self.length)) for step in range(life))
        return [share for share in shares if share >= LEAST_SURVIVAL]

    def warehouses(self, *, space_is_shared: bool) -> tuple[str, ...]:
        """The rented one is left out where it is not to be had, or can do nothing better than the owned one."""
        item, periods = self.item, self._problem.periods.values()
        if item.rented_holding_cost is None or not any(now.rented_capacity for now in periods):
            return ("owned",)
        has_room = not space_is_shared and all(now.owned_capacity == inf for now in periods)
        return ("owned",) if has_room and self.renting_gains_nothing() else WAREHOUSES

    def renting_gains_nothing(self) -> bool:
        """Whether stock ages alike in both warehouses, and costs no less in the rented one."""
        item = self.item
        return (
            (item.rented_holding_cost or 0) >= item.owned_holding_cost
            and item.rented_holding_growth >= item.owned_holding_growth
            and all(each["owned"] == each["rented"] for each in (self._rate, self._fresh))
        )

    def natural_cycle(self) -> int:
        """Roughly how many periods an order lasts. The size of the model depends on it, and the optimum does not."""
        item, periods = self.item, self._problem.periods.values()
        rate = (sum(now.demand for now in periods) + self._problem.passing) / (self.count * self.length)
        unit_cost = min(now.unit_cost for now in periods)
        holding = item.owned_holding_cost + item.holding_rate * unit_cost
        holding += min(self._rate.values()) * (unit_cost + item.decay_cost)
        if not rate * holding:
            return self.count
        economic = sqrt(2 * rate * max(now.order_cost for now in periods) / holding)
        order = max(economic, item.min_order_quantity, item.pack_size or 0, *dict(item.unit_cost_breaks))
        cycle = (order + item.safety_stock) / (rate * self.length)
        return ceil(min(max(cycle, self._problem.minimum.periods), self.count))

    def near_periods(self) -> int:
        """How far from its delivery a sale or a wait is tied to it by a constraint of its own."""
        return ceil(_CYCLES_FOLLOWED * self.natural_cycle()) + 2

    def periods_followed(self, warehouse: str) -> int:
        """The number of periods for which a lot has variables of its own. After that, its age must change no rate."""
        item, decays = self.item, self._rate[warehouse] > 0
        if getattr(item, f"{warehouse}_holding_growth") or (decays and item.decay_shape > 1):
            return self.count
        credit_matters = item.interest_charged or item.interest_earned
        last_change = max(self._fresh[warehouse] if decays else 0, item.credit_period if credit_matters else 0)
        followed = max(self.near_periods(), self.whole_periods(last_change) + 1)
        # A pool that saves only a few periods is not worth its own constraints.
        return followed if 1.5 * followed < min(self.life(), self.count) else self.count
