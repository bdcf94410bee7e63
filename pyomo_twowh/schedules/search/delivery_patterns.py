"""Guesses at the periods in which a group with a minimum order value should be delivered."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...periodic import holding_rate
from ..model.ageing import Ageing
from ..problem import Problem, Sharing


def likely_deliveries(
    problems: Sequence[Problem], needs: Sequence[Mapping[int, float]], sharing: Sharing, weight: float
) -> tuple[int, ...]:
    """The recursion of Wagner and Whitin on rough costs, for the group as a whole.

    `needs` are each item's orders if it buys as late as it can. A delivery brings all of them until the next one. It
    is charged the share `weight` of what it lacks of the minimum, and the last one is charged all of that.
    """
    count = len(problems[0].periods)
    minimum = sharing.min_order_values[0]
    need = np.array([[orders.get(t, 0.0) for t in range(1, count + 1)] for orders in needs])
    demand = np.array([[now.demand for now in problem.periods.values()] for problem in problems])
    items = [problem.item for problem in problems]
    unit_cost = np.array([item.unit_cost for item in items])
    order_cost = np.array([item.order_cost for item in items])
    holding = np.array([holding_rate(p.item, "owned", 0.0, p.item.unit_cost, p.length) for p in problems])
    holding += np.array([1 - Ageing(problem).survival("owned", 0.0) for problem in problems]) * unit_cost
    life = np.array([Ageing(problem).life() for problem in problems])
    open_periods = sorted({t for problem in problems for t in Ageing(problem).open_periods})

    to_go = np.full(count + 1, np.inf)  # from a delivery in each period, counted from 0
    to_go[count] = 0.0
    following = {}
    for start in (t - 1 for t in reversed(open_periods)):
        ages = np.arange(count - start)
        brought = need[:, start:].cumsum(axis=1)
        lacking = np.maximum(minimum - unit_cost @ brought, 0)
        lacking[:-1] *= weight
        # An item that would run out for its shelf life forces another delivery.
        runs_out = ((brought > 0) & (ages >= life[:, None]) & (demand[:, start:] > 0)).any(axis=0)
        costs = sharing.joint_order_cost + order_cost @ (brought > 0) + lacking
        costs += (holding @ need[:, start:] * ages + minimum * runs_out).cumsum() + to_go[start + 1 :]
        to_go[start] = costs.min()
        following[start] = start + 1 + int(costs.argmin())

    first_need = min((t for orders in needs for t in orders), default=0)
    start = int(to_go[:first_need].argmin()) if first_need else count
    periods = []
    while start < count:
        periods.append(start + 1)
        start = following[start]
    return tuple(periods)


def neighbours(periods: tuple[int, ...], count: int) -> Iterator[tuple[int, ...]]:
    """The patterns with one delivery dropped, moved by a period, or added halfway to the next."""
    for at, t in enumerate(periods):
        before = periods[:at]
        after = periods[at + 1 :]
        halfway = (t + min(after, default=count + 1)) // 2
        for instead in ((), (t - 1,), (t + 1,), (t, halfway)):
            yield tuple(sorted({s for s in (*before, *instead, *after) if 1 <= s <= count}))
