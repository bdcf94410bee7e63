"""First plans for items whose deliveries must reach a minimum order value together."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil, inf

from ...periodic import ROUNDING
from ...runtime.clock import Clock
from ..checks.replay import BrokenLimitError, Ledger, replay, replay_sharing
from ..model.ageing import Ageing
from ..model.opening_stock import Opening
from ..model.tiers import order_value
from ..problem import Minimum, Problem, Sharing
from ..tasks import net_cost_of
from .delivery_patterns import likely_deliveries, neighbours
from .exact.best_plan import exact_plan
from .greedy import Playthrough, greedy_plan

# What a delivery lacks of its minimum is bought all the same. It is wasted at worst, and at best used later.
_SHORTFALL_WEIGHTS = (1.0, 0.05)
_MOST_ITEM_PERIODS = 30_000  # that the local search plays through, which takes a second or two
_MOST_TOP_UPS = 5  # of one order. A top-up that reaches a break falls short, and another follows.


def with_minimums(problems: Sequence[Problem], sharing: Sharing) -> list[Problem]:
    """Each item is told of its group's minimum, for which it may have to order more than it needs."""
    told = list(problems)
    for group, value in sharing.minimums.items():
        members = sharing.members(group)
        count = len(problems[members[0]].periods)
        worth = sum(now.demand * now.unit_cost for at in members for now in problems[at].periods.values())
        minimum = Minimum(value, ceil(count * value / max(worth, value)))
        for at in members:
            told[at] = replace(problems[at], minimum=minimum)
    return told


def plans_with_minimum(
    problems: Sequence[Problem], openings: Sequence[Opening], sharing: Sharing, clock: Clock
) -> list[Ledger | None]:
    """A ledger for each item of the groups that have a minimum, unless no plan is found."""
    found: list[Ledger | None] = [None] * len(problems)
    for label, minimum in sharing.minimums.items():
        members = sharing.members(label)
        terms = Sharing(None, sharing.joint_order_cost, [label] * len(members), [minimum] * len(members))
        group = _Group([problems[at] for at in members], [openings[at] for at in members], terms)
        for at, ledger in zip(members, group.first_plan(clock), strict=False):
            found[at] = ledger
    return found


class _Group:
    """Items that have one minimum. Each plan has a ledger for each of them, and is empty where none was found."""

    def __init__(self, problems: Sequence[Problem], openings: Sequence[Opening], sharing: Sharing) -> None:
        self._problems = problems
        self._openings = openings
        self._sharing = sharing
        self._minimum = sharing.min_order_values[0]

    def first_plan(self, clock: Clock) -> list[Ledger]:
        """Choose the periods of delivery, move them while that pays, and then improve the plan item by item."""
        needs = [greedy_plan(*item, cycle=1).orders for item in zip(self._problems, self._openings, strict=True)]
        best = self._greedy(())
        for weight in _SHORTFALL_WEIGHTS if clock.left else ():
            periods = likely_deliveries(self._problems, needs, self._sharing, weight)
            best = min(best, self._greedy(periods), key=self._cost)
        return self._improved(self._moved(best, clock), clock) if best else []

    def _moved(self, ledgers: list[Ledger], clock: Clock) -> list[Ledger]:
        """A local search, which takes any change of one delivery that pays."""
        least = self._cost(ledgers)
        count = len(self._problems[0].periods)
        tried = {_delivery_periods(ledgers)}
        for _ in range(_MOST_ITEM_PERIODS // (count * len(ledgers))):
            untried = (each for each in neighbours(_delivery_periods(ledgers), count) if each not in tried)
            periods = next(untried, None)
            if periods is None or not clock.left:
                break
            tried.add(periods)
            changed = self._greedy(periods)
            if self._cost(changed) < least:
                ledgers = changed
                least = self._cost(changed)
        return ledgers

    def _cost(self, ledgers: Sequence[Ledger]) -> float:
        with suppress(BrokenLimitError):
            if ledgers:
                joint_order_costs = replay_sharing(self._problems, ledgers, self._sharing)
                return sum(joint_order_costs) + sum(map(net_cost_of, self._problems, ledgers))
        return inf

    def _greedy(self, periods: Sequence[int]) -> list[Ledger]:
        """In these periods, and whenever an item is due, all order what lasts until the next of these."""
        plays = list(map(Playthrough, self._problems, self._openings))
        end = len(self._problems[0].periods) + 1
        for t in range(1, end):
            for play in plays:
                play.receive(t)
            if t in periods or any(play.is_due(t) for play in plays):
                cycle = next((s for s in periods if s > t), end) - t if periods else 1
                for at, units in self._delivery(plays, t, cycle).items():
                    plays[at].order(t, units)
            for play in plays:
                play.sell(t)
        with suppress(BrokenLimitError):
            return [replay(problem, play.decisions) for problem, play in zip(self._problems, plays, strict=True)]
        return []

    def _delivery(self, plays: Sequence[Playthrough], t: int, cycle: int) -> dict[int, float]:
        """The order of each item that takes part. They cover more than the `cycle` if the minimum takes that."""
        open_now = {at: play for at, play in enumerate(plays) if t in play.next_chance}
        if not any(play.is_due(t) or play.wanted(t, cycle) for play in open_now.values()):
            return {}
        orders = {at: play.admissible(play.wanted(t, 1)) for at, play in open_now.items() if play.is_due(t)}
        longest = min(max(Ageing(self._problems[at]).life() for at in open_now), len(self._problems[0].periods) - t + 1)
        for covered in range(min(cycle, longest), longest + 1):
            for at, play in open_now.items():
                wanted = play.wanted(t, covered)
                if wanted and play.admissible(wanted) <= play.room(t):
                    orders[at] = play.admissible(wanted)
                if covered > cycle and not self._lacking(t, orders):
                    break
            if not self._lacking(t, orders):
                return orders
        # No need makes up the rest. It goes to the items that keep longest, and then to those that cost most.
        items = {at: self._problems[at].item for at in open_now}
        for at in sorted(items, key=lambda at: (items[at].shelf_life, items[at].unit_cost), reverse=True):
            self._top_up(plays[at], at, t, orders)
        return orders

    def _top_up(self, play: Playthrough, at: int, t: int, orders: dict[int, float]) -> None:
        item = self._problems[at].item
        unit_cost = self._problems[at].periods[t].unit_cost
        room = inf if item.write_off else play.room(t)
        for _ in range(_MOST_TOP_UPS if unit_cost else 0):
            lacking = self._lacking(t, orders)
            if not lacking:
                return
            ordered = orders.get(at, 0.0)
            price = min([unit_cost, *(cost for start, cost in item.unit_cost_breaks if cost and start <= ordered)])
            units = play.admissible(min(ordered + lacking / price, room - (item.pack_size or 0)))
            if ordered < units <= room:
                orders[at] = units

    def _lacking(self, t: int, orders: dict[int, float]) -> float:
        """The value that a delivery still needs."""
        problems = self._problems
        value = sum(order_value(problems[at].item, problems[at].periods[t].unit_cost, orders[at]) for at in orders)
        return self._minimum - value if value < self._minimum * (1 - ROUNDING) else 0.0

    def _improved(self, ledgers: list[Ledger], clock: Clock) -> list[Ledger]:
        """Each item in turn takes its best plan within the group's deliveries, if these keep their minimum."""
        least = self._cost(ledgers)
        periods = _delivery_periods(ledgers)
        for at, problem in enumerate(self._problems):
            own = _best_within(problem, periods, clock) if clock.left else None
            changed = [*ledgers[:at], own, *ledgers[at + 1 :]] if own else []
            cost = self._cost(changed)
            if cost < least:
                ledgers = changed
                least = cost
        return ledgers if least < inf else []


def _delivery_periods(ledgers: Sequence[Ledger]) -> tuple[int, ...]:
    by_period = zip(*(ledger["delivers"] for ledger in ledgers), strict=True)
    return tuple(t for t, delivers in enumerate(by_period, start=1) if any(delivers))


def _best_within(problem: Problem, allowed: Sequence[int], clock: Clock) -> Ledger | None:
    """The dynamic programme's plan with deliveries only in some periods."""
    periods = {t: now if t in allowed else now._replace(can_deliver=0.0) for t, now in problem.periods.items()}
    restricted = replace(problem, periods=periods)
    plan = exact_plan(restricted, Opening.of(restricted, space_is_shared=False), clock)
    with suppress(BrokenLimitError):
        return replay(problem, plan.decisions) if plan else None
    return None
