"""Try to catch `schedule` out, on items in which each cost and each period's demand is drawn apart from the others,
over many orders of magnitude. The references use no solver, and work in exact fractions.

python scripts/benchmarks/schedule_trial.py [--count 300] [--decades 6] [--solver highs] [FAMILY ...]
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, pairwise, product
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np

import pyomo_twowh as tw

TOLERANCE = 2e-6  # the default gap, and as much for rounding
SECONDS = 5
MOST_PACKS = 4  # in one order, where every order is tried


class Found(NamedTuple):
    """In net cost. Where there is no plan, both figures are inf."""

    status: str
    value: float
    bound: float


class Draws:
    def __init__(self, seed: int, decades: float) -> None:
        self.rng, self._decades = np.random.default_rng(seed), decades
        self._unit = 10 ** self.rng.uniform(-2, 2)

    def wide(self) -> float:
        return float(f"{10 ** self.rng.uniform(0, self._decades):.3g}")

    def money(self) -> float:
        return self.wide()

    def rate(self) -> float:
        """Money for a unit."""
        return self.wide() / self._unit / 10 ** (self._decades * 2 / 3)

    def quantity(self) -> float:
        return float(f"{self.wide() * self._unit:.3g}")

    def demand(self, count: int) -> list[float]:
        return [self.quantity() if self.rng.random() < 0.85 else 0.0 for _ in range(count)]

    def plain_item(self) -> dict[str, Any]:
        item = {"demand": 1, "order_cost": self.money(), "owned_holding_cost": self.rate()}
        return item | self.some({"unit_cost": self.rate()}, chance=0.5)

    def some(self, *features: dict[str, Any], chance: float) -> dict[str, Any]:
        return {name: value for feature in features if self.rng.random() < chance for name, value in feature.items()}


def exact(number: float) -> Fraction:
    return Fraction(str(number))


def wagner_whitin(item: tw.Instance, demand: list[float]) -> float:
    """With backorders and lost sales. Between two orders, each period's demand takes the cheapest way that it has."""
    order, buying, holding, waiting, losing = (
        exact(getattr(item, f"{name}_cost")) for name in ("order", "unit", "owned_holding", "backlog", "lost_sale")
    )
    count = len(demand)

    def between(before: int, after: int) -> Fraction | float:
        total = Fraction(0)
        for t in (t for t in range(max(before, 0), after) if demand[t]):
            ways = [losing] if losing else []
            if before >= 0 and t - before < item.shelf_life:
                ways.append(buying + holding * (t - before))
            if after < count and item.shortages:
                ways.append(buying + waiting * (after - t))
            if not ways:
                return inf
            total += exact(demand[t]) * min(ways)
        return total

    @cache
    def from_an_order_in(period: int) -> Fraction | float:
        later = (between(period, after) + order + from_an_order_in(after) for after in range(period + 1, count))
        return min([between(period, count), *later])

    return float(from_an_order_in(-1))


def every_pattern_of_packs(item: tw.Instance, demand: list[float]) -> float:
    """Given the periods with an order, each buys the fewest packs that last until the next."""
    pack, count = exact(item.pack_size), len(demand)
    needed = [0, *accumulate(map(exact, demand))]
    costs = []
    for ordering in (periods for size in range(count + 1) for periods in combinations(range(count), size)):
        if needed[ordering[0] if ordering else count]:
            continue
        cost = len(ordering) * exact(item.order_cost) + ceil(needed[-1] / pack) * pack * exact(item.unit_cost)
        for first, end in pairwise([*ordering, count]):
            bought = ceil(needed[end] / pack) * pack
            cost += exact(item.owned_holding_cost) * sum(bought - needed[t + 1] for t in range(first, end))
        costs.append(cost)
    return float(min(costs))


def bill(item: tw.Instance, units: Fraction) -> Fraction:
    """With at most one break."""
    full = exact(item.unit_cost) * units
    for start, cost in item.unit_cost_breaks:
        if units >= exact(start):
            discounted = units - exact(start) if item.breaks_apply == "incremental" else units
            return full - (exact(item.unit_cost) - exact(cost)) * discounted
    return full


def every_order_of_packs(items: list[tw.Instance], forecast: dict[str, list[float]], minimum: float) -> float:
    """Period by period, every count of packs that the items' greatest orders allow. The state is their stock."""
    choices = [[exact(item.pack_size) * n for n in range(MOST_PACKS + 1)] for item in items]
    deliveries = {}
    for orders in product(*choices):
        value = sum(map(bill, items, orders))
        if value >= exact(minimum) or not any(orders):
            deliveries[orders] = value + sum(exact(item.order_cost) for item, q in zip(items, orders, strict=True) if q)
    costs = {(Fraction(0),) * len(items): Fraction(0)}
    for demands in zip(*forecast.values(), strict=True):
        later: dict[tuple[Fraction, ...], Fraction] = {}
        for (stock, cost), (orders, paid) in product(costs.items(), deliveries.items()):
            left = tuple(held + q - exact(d) for held, q, d in zip(stock, orders, demands, strict=True))
            if min(left) >= 0:
                holding = sum(exact(item.owned_holding_cost) * units for item, units in zip(items, left, strict=True))
                later[left] = min(later.get(left, inf), cost + paid + holding)
        costs = later
    return float(min(costs.values(), default=inf))


def every_pattern_of_deliveries(item: tw.Instance, demand: list[float], minimum: float) -> float:
    """For one item without packs. Given the periods with an order, each buys the least that lasts and is enough."""
    count = len(demand)
    needed = [0, *accumulate(map(exact, demand))]
    costs = []
    for ordering in (periods for size in range(count + 1) for periods in combinations(range(count), size)):
        if needed[ordering[0] if ordering else count]:
            continue
        bought = cost = Fraction(0)
        for first, end in pairwise([*ordering, count]):
            bought = max(needed[end], bought + exact(minimum) / exact(item.unit_cost))
            cost += exact(item.owned_holding_cost) * sum(bought - needed[t + 1] for t in range(first, end))
        costs.append(cost + len(ordering) * exact(item.order_cost) + bought * exact(item.unit_cost))
    return float(min(costs))


def planned(item: Any, demand: Any, solver: str | None, **keywords: Any) -> Found:
    try:
        result = tw.schedule(item, demand, solver=solver, time_limit=SECONDS, **keywords)
    except tw.SolveError as error:
        return Found(error.status, inf, inf if error.status == "infeasible" else -inf)
    sign = -1 if result.objective == "profit" else 1
    return Found(result.status, sign * result.objective_value, sign * result.bound)


def is_above(cost: float, other: float) -> bool:
    return cost > other + TOLERANCE * abs(other)


def verdict(found: Found, least: float) -> str:
    is_wrong = is_above(found.bound, least) or is_above(least, found.value)
    return "WRONG" if is_wrong or (found.status == "optimal" and is_above(found.value, least)) else found.status


def lot_sizing(draws: Draws, solver: str | None) -> Iterator[str]:
    features = (
        {"backlog_cost": draws.rate()},
        {"lost_sale_cost": draws.rate()},
        {"shelf_life": draws.rng.integers(1, 9)},
    )
    item = tw.Instance(**draws.plain_item() | draws.some(*features, chance=0.5))
    demand = draws.demand(draws.rng.integers(4, 27))
    yield verdict(planned(item, demand, solver), wagner_whitin(item, demand))


def packs(draws: Draws, solver: str | None) -> Iterator[str]:
    item = tw.Instance(**draws.plain_item(), pack_size=draws.quantity())
    demand = draws.demand(draws.rng.integers(3, 9))
    yield verdict(planned(item, demand, solver), every_pattern_of_packs(item, demand))


def _mixed_item(draws: Draws) -> tw.Instance:
    item = draws.plain_item()
    features = (
        {"pack_size": draws.quantity()},
        {"write_off": True, "decay_cost": draws.rate()},
        {"shelf_life": draws.rng.integers(1, 6)},
        {"owned_decay_rate": draws.rng.uniform(0, 0.3)},
        {"min_order_quantity": draws.quantity()},
        {"opening_stock": draws.quantity()},
        {"objective": "profit", "price": draws.rate()},
        {"unit_cost_breaks": {draws.quantity(): 0.8 * item.get("unit_cost", 0)}},
    )
    return tw.Instance(**item | draws.some(*features, chance=0.3))


def relations(draws: Draws, solver: str | None) -> Iterator[str]:
    """Each step gives an item more freedom, so that its bound cannot lie above the cost of a plan from before."""
    tight = _mixed_item(draws)
    room = tight.opening_stock + draws.quantity()
    renting = {"rented_capacity": None, "rented_holding_cost": draws.rate()}
    renting |= draws.some({"rented_fixed_cost": draws.money()}, {"transfer_cost": draws.rate()}, chance=0.5)
    shortages = {"backlog_cost": draws.rate(), "lost_sale_cost": draws.rate(), "impatience": draws.rng.choice([0, 1])}
    steps = [renting, shortages, {"owned_capacity": None}, {"pack_size": None, "min_order_quantity": None}]
    item, demand, least = tight.replace(owned_capacity=room, rented_capacity=0), draws.demand(6), inf
    for step in [{}, *(steps[at] for at in draws.rng.permutation(len(steps)))]:
        item = item.replace(**step)
        found = planned(item, demand, solver)
        yield "WRONG" if is_above(found.bound, least) else found.status
        least = min(least, found.value)


def together(draws: Draws, solver: str | None) -> Iterator[str]:
    """With ample space and no joint cost, items together cost what they do apart. Less space never costs less."""
    renting = {"rented_holding_cost": draws.rate(), "transfer_cost": draws.rate(), "objective": "cost"}
    items = [_mixed_item(draws).replace(name=name, opening_stock=None, **renting) for name in "abc"]
    forecast = {item.name: draws.demand(4) for item in items}
    apart = [planned(item, forecast[item.name], None) for item in items]
    least, most = sum(each.bound for each in apart), sum(each.value for each in apart)
    tight = planned(items, forecast, solver, space=draws.quantity(), joint_order_cost=draws.money())
    ample = planned(items, forecast, solver, space=1e30)
    yield "WRONG" if is_above(least, tight.value) else tight.status
    yield "WRONG" if is_above(least, ample.value) or is_above(ample.bound, min(most, tight.value)) else ample.status


def minimum_alone(draws: Draws, solver: str | None) -> Iterator[str]:
    item = tw.Instance(**draws.plain_item() | {"unit_cost": draws.rate()} | draws.some({"order_cost": 0}, chance=0.3))
    demand = draws.demand(draws.rng.integers(3, 9))
    minimum = item.unit_cost * draws.quantity()
    least = every_pattern_of_deliveries(item, demand, minimum)
    yield verdict(planned(item, demand, solver, min_order_value=minimum), least)


def minimum_together(draws: Draws, solver: str | None) -> Iterator[str]:
    """Two items in packs, with breaks. The minimum is what a few packs of one of them cost."""
    items = []
    forecast = {}
    for name in "ab":
        pack = draws.quantity()
        item = draws.plain_item() | {"name": name, "unit_cost": draws.rate(), "pack_size": pack}
        breaks = {"unit_cost_breaks": {2.5 * pack: item["unit_cost"] * draws.rng.uniform(0.3, 1)}}
        item |= draws.some(breaks, {"breaks_apply": "incremental"}, {"order_cost": 0}, chance=0.4)
        items.append(tw.Instance(**item, max_order_quantity=(MOST_PACKS + 0.5) * pack))
        forecast[name] = [float(f"{pack * share:.3g}") for share in draws.rng.uniform(-0.3, 1.7, 3).clip(0)]
    chosen = items[draws.rng.integers(2)]
    minimum = chosen.unit_cost * chosen.pack_size * draws.rng.uniform(0.5, 4.5)
    least = every_order_of_packs(items, forecast, minimum)
    yield verdict(planned(items, forecast, solver, min_order_value=minimum), least)


FAMILIES: dict[str, Callable[[Draws, str | None], Iterator[str]]] = {
    family.__name__: family for family in (lot_sizing, packs, relations, together, minimum_alone, minimum_together)
}


def trial(family: str, seeds: range, decades: float, solver: str | None) -> dict[str, list[int]]:
    """The seeds of each verdict."""
    seen: dict[str, list[int]] = {}
    for seed in seeds:
        for word in FAMILIES[family](Draws(seed, decades), solver):
            seen.setdefault(word, []).append(seed)
    return seen


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--decades", type=float, default=6)
    parser.add_argument("--solver", help="Naming one, even highs, leaves the dynamic programme out.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tw.PlanWarning)
    for name in options.families:
        seeds = range(options.first_seed, options.first_seed + options.count)
        verdicts = trial(name, seeds, options.decades, options.solver)
        counts = Counter({word: len(each) for word, each in verdicts.items()})
        print(name, dict(counts.most_common()), flush=True)
        for word in ("WRONG", "failed", "feasible"):
            if word in verdicts:
                print(f"  {word}: seeds {verdicts[word][:12]}")
