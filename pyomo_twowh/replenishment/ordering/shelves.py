"""One item as it is ordered from day to day: its terms, its deliveries, its forecasts and its opening stock."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import floor, inf
from typing import NamedTuple

import numpy as np

from ...calendars.deliveries import Deliveries
from ...errors import InputError
from ...instance import Instance
from ...periodic import ROUNDING, OpeningLot
from ...policies.model.goal import goal_of
from ...policies.model.period_terms import MOST_STEPS, PeriodTerms, terms_of
from ...policies.simulator.periods import Paths, new_paths, put_stock
from .outlooks import Outlook

_SEEN_AHEAD = 70  # periods beyond the lead time for which the delivery days are listed
_LONGEST_ROLLOUT = 400  # periods


class Day(NamedTuple):
    """What an order of one day is weighed on. It arrives `lead` periods later, if that period `can_deliver`."""

    outlook: Outlook
    lead: int
    can_deliver: np.ndarray

    @property
    def review(self) -> int:
        """The periods from that arrival to the next one that is possible."""
        return int(self.can_deliver[self.lead + 1 :].argmax()) + 1


@dataclass
class Shelf:
    """Day 0 is today, or the first of a back-test that has so many `days`. `group` shares the `minimum` order value."""

    name: str
    item: Instance
    length: float
    deliveries: Deliveries
    lots: tuple[OpeningLot, ...]
    arrivals: np.ndarray
    outlooks: list[Outlook]
    days: int
    group: str = ""
    minimum: float = 0.0
    is_discontinued: bool = False

    @cached_property
    def terms(self) -> PeriodTerms:
        return terms_of(self._followed_item, self.length, goal_of(self.item).lost_sale_cost, is_whole=False)

    @cached_property
    def whole_terms(self) -> PeriodTerms:
        """The terms for a demand in whole units.

        Orders are whole too, unless the pack or the order limits are fractions.
        """
        if not self.terms.pack % 1:
            with suppress(InputError):
                return terms_of(self._followed_item, self.length, self.terms.lost_sale_cost, is_whole=True)
        return self.terms

    @property
    def has_target(self) -> bool:
        """Under a service target, a lost sale is not counted as a saving, though it spares a purchase."""
        return bool(goal_of(self.item).targets)

    @property
    def cost_of_shortage(self) -> float:
        """The shortage cost of one unit. Under a service target it has none, and the goods' value stands in."""
        terms = self.terms
        return max(terms.lost_sale_cost + terms.margin, terms.backlog_cost) or terms.unit_cost

    @property
    def rented_room(self) -> float:
        return 0.0 if self.item.rented_holding_cost is None else self.item.rented_capacity

    @property
    def _followed_item(self) -> Instance:
        """An item that keeps may still have lots that expire. It is given a life that no new delivery will reach."""
        lives = [lot.time_left / self.length for lot in self.lots if lot.time_left < inf]
        life = self.days + _LONGEST_ROLLOUT + 1
        if self.item.shelf_life < inf or not lives or min(lives) > life:
            return self.item
        return self.item.replace(shelf_life=min(life, MOST_STEPS) * self.length)

    @cached_property
    def _calendar(self) -> tuple[np.ndarray, np.ndarray]:
        periods = range(self.days + 2 * self.deliveries.lead_periods + _SEEN_AHEAD)
        return self.deliveries.possible(periods), self.deliveries.order_periods(periods)

    @property
    def delivery_pattern(self) -> np.ndarray:
        """The delivery days of a week from Monday, or of one period if every period can take a delivery."""
        if self._calendar[0].all():
            return np.ones(1, dtype=bool)
        return np.isin(np.arange(7), self.deliveries.weekdays)

    def leads(self, day: int) -> list[int]:
        """The lead times of the deliveries that must be ordered on this day.

        Before a closed day there may be several.
        """
        is_possible, ordered_on = self._calendar
        return (np.flatnonzero(is_possible & (ordered_on == day)) - day).tolist()

    def day(self, day: int, lead: int | None) -> Day:
        """What is known on a day. Without a `lead` there is nothing to order today."""
        usual = self.deliveries.lead_periods
        can_deliver = self._calendar[0][day : day + 2 * usual + _SEEN_AHEAD - 1].copy()
        can_deliver[: usual + 1 if lead is None else lead] = False
        return Day(self.outlooks[day], usual if lead is None else lead, can_deliver)

    def opening(self) -> Paths:
        """One path, before the first day's delivery. A lot that has expired is left out."""
        terms = self.terms
        is_possible, ordered_on = self._calendar
        longest_lead = int((np.arange(len(ordered_on)) - ordered_on)[is_possible].max(initial=0))
        arrivals = self.arrivals[: self.days + _LONGEST_ROLLOUT]
        stock = new_paths(terms, 1, max(len(arrivals), longest_lead + 1))
        stock.on_order[: len(arrivals), 0] = arrivals
        by_age = np.zeros(terms.ages)
        for lot in self.lots:
            if terms.expires:
                age = terms.ages - floor(min(lot.time_left / self.length + ROUNDING, terms.ages))
            else:
                age = min(round(lot.age / self.length), terms.ages - 1)
            if age < terms.ages:
                by_age[age] += lot.units
        put_stock(stock, by_age)
        return stock

    def outlives_its_shelf_life(self) -> bool:
        return any(self.item.shelf_life + self.length < lot.time_left < inf for lot in self.lots if lot.units)

    def expired_units(self) -> float:
        return sum(lot.units for lot in self.lots if lot.time_left < self.length * (1 - ROUNDING))
