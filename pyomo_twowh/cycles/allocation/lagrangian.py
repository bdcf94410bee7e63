"""Lagrangian relaxation: the price of space at which items that plan for themselves just fill a shared warehouse.

Such plans are the best joint ones if they fill it exactly. In any case their charged costs, less the price of
the whole space, are a dual bound on every joint plan.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import SolveError
from ...instance import Instance
from ..reports.outcome import report
from ..search.engines import Engine
from ..search.group import groups_of
from ..search.refinement import Searched, search
from ..search.thresholds import CLEAR_GAIN
from ..search.trials import State, Trials, changed, join, make, resolution, shares_branch

_CLOSE = 1e-5


@dataclass
class Priced:
    """Each item's best plan at one price."""

    price: float
    plans: Trials
    panels: np.ndarray
    excess: float  # of the space that they take over the space that there is
    dual_bound: float
    searched: list[Searched]


class Relaxation:
    def __init__(self, items: Sequence[Instance], space: float) -> None:
        self.items, self.space = items, space
        self.groups = list(groups_of(items))
        self.engine = Engine(newton_first=True)
        self._unit_space = np.array([item.unit_space for item in items])

    def at_price(self, price: float, *, candidates: bool = False) -> Priced:
        plans = make(row=np.zeros(len(self.items)))
        panels = np.zeros(len(self.items), dtype=int)
        found = []
        for positions, group in self.groups:
            group.space_price = price * group.numbers["unit_space"]
            searched = search(group, self.engine, candidates=candidates)
            found.append(searched)
            best = searched.best.copy()
            trials = searched.trials
            for row in np.flatnonzero(best < 0):  # At another price it may have a plan; here it takes what it can.
                own = np.flatnonzero(trials["row"] == row)
                best[row] = own[np.lexsort((trials["score"][own], trials["state"][own] != State.UNBOUNDED))[0]]
            plans[positions], panels[positions] = trials[best], searched.panels
        excess = self._unit_space @ plans["owned_stock"] - self.space
        return Priced(price, plans, panels, excess, plans["score"].sum() - price * self.space, found)

    def assess(self, plans: Trials, panels: np.ndarray) -> Trials:
        """The plans with their measures, free of any charge for space."""
        plans = plans.copy()
        for positions, group in self.groups:
            group.space_price[:] = 0
            plans[positions] = group.assess(group.kernel(panels[positions].max()), plans[positions])
        return plans

    def kinks(self, plans: Trials) -> np.ndarray:
        """A row for each item: the lengths of the cycle at which its cost has a kink, padded with inf."""
        table = np.full((len(plans), max(len(group.kernel(1).cycle.kinks) for _, group in self.groups)), np.inf)
        for positions, group in self.groups:
            kinks = group.kinks(plans[positions])
            table[positions, : len(kinks)] = kinks.T
        return table

    def solve(self) -> Priced:
        """The plans at about the lowest price at which the plans fit into the warehouse."""
        cheap = dear = self.at_price(0.0)
        stocked = cheap.plans[cheap.plans["state"] == State.SOLVED]
        price = (stocked["ordering"].sum() or self.items[0].order_cost) / (cheap.excess + self.space or 1.0) / 4
        for _ in range(40):
            if dear.excess <= 0:
                break
            cheap = dear
            dear = self.at_price(price)
            price = 4 * price
            if dear.price > 0 and dear.excess > 0 and self._is_prohibitive(dear):
                break
        if dear.excess > 1e-9 * self.space:
            self.require_plans(dear)
            least = f"{dear.excess + self.space:.6g}"
            need = f"a space of {'more than' if least == f'{self.space:.6g}' else 'at least'} {least}"
            need = need if self.space else "some space"
            raise SolveError(
                "infeasible",
                f"The items need {need}, and there is {self.space:g}. Give more, allow renting, or ease their limits.",
            )
        bisect = False
        while dear.excess < -_CLOSE * self.space or not self.space:
            if dear.price - cheap.price <= _CLOSE * dear.price or dear.price < 1e-12 * price:
                break
            # Interpolation is quick where the demand for space is smooth, and halving is sure where it jumps.
            share = 0.5
            if dear.excess and not bisect:
                share = (cheap.excess + _CLOSE * self.space / 2) / (cheap.excess - dear.excess)
            middle = self.at_price(cheap.price + share * (dear.price - cheap.price))
            before = min(cheap.excess, -dear.excess)
            cheap, dear = (middle, dear) if middle.excess > 0 else (cheap, middle)
            bisect = not bisect and abs(middle.excess) > before / 2
        self.require_plans(dear)
        return dear

    def alternatives(self, price: float) -> Iterator[tuple[float, Trials]]:
        """Every combination of the items' local optima at a price, with its lower bound, from the lowest up."""
        priced = self.at_price(price, candidates=True)
        options: dict[int, Trials] = {}
        for (positions, _), searched in zip(self.groups, priced.searched, strict=True):
            solved = searched.trials[searched.trials["state"] == State.SOLVED]
            solved = solved[np.lexsort((solved["score"], solved["row"]))]
            for own in np.split(solved, np.flatnonzero(np.diff(solved["row"])) + 1):
                position = positions[own["row"][0]]
                if not self.items[position].rented_fixed_cost:  # Renting is then a matter of degree.
                    has_twin = shares_branch(changed(own, rents=1), own)
                    own = own[(own["rents"] > 0) | ~has_twin]
                options[position] = own[np.diff(own["score"], prepend=-np.inf) > CLEAR_GAIN * resolution(own)]
        best = join(*(options[position][:1] for position in range(len(self.items))))
        # Each entry lists the (item, rank) pairs that depart from the best; only its last item or a later one moves on.
        heap: list[tuple[float, tuple[tuple[int, int], ...]]] = [(best["score"].sum() - price * self.space, ())]
        while heap:
            bound, departures = heapq.heappop(heap)
            plans = best.copy()
            ranks = dict(departures)
            for position, rank in departures:
                plans[position] = options[position][rank]
            yield bound, plans
            for position in range(max(ranks, default=0), len(best)):
                scores = options[position]["score"]
                rank = ranks.get(position, 0) + 1
                if rank < len(scores):
                    moved = tuple((ranks | {position: rank}).items())
                    heapq.heappush(heap, (bound + scores[rank] - scores[rank - 1], moved))

    def _is_prohibitive(self, priced: Priced) -> bool:
        """Whether the price is so high that nothing else counts."""
        return bool(priced.price * (priced.excess + self.space) > 1e8 * abs(priced.plans["cost"]).sum())

    def require_plans(self, priced: Priced) -> None:
        for (positions, group), searched in zip(self.groups, priced.searched, strict=True):
            group.space_price = priced.price * group.numbers["unit_space"]
            columns = report(group, searched, self.engine)
            for row in np.flatnonzero(columns["status"] != "optimal").tolist():
                label = group.instances[row].name or f"item {positions[row] + 1}"
                raise SolveError(columns["status"][row], f"{label}: {columns['message'][row]}")
