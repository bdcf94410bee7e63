"""The price of space at which items that each plan for themselves just fill a shared warehouse.

Such plans are the best joint ones if they fill it exactly. In any case their charged costs, less the price of
the whole space, are a lower bound on every joint plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import SolveError
from ..instance import Instance
from ..plans.verdict import report
from ..search.choices import Findings, search
from ..search.engines import Engine
from ..search.group import by_structure
from ..search.trials import State, Trials, make

_CLOSE = 1e-5


@dataclass
class Quote:
    """Each item's best plan at one price."""

    price: float
    plans: Trials
    panels: np.ndarray
    excess: float  # of the space that they take over the space that there is
    bound: float
    findings: list[Findings]


class Market:
    def __init__(self, items: Sequence[Instance], space: float) -> None:
        self.items, self.space = items, space
        self.groups = list(by_structure(items))
        self.engine = Engine(newton_first=True)
        self._unit_space = np.array([item.unit_space for item in items])

    def quote(self, price: float) -> Quote:
        plans, panels, found = make(row=np.zeros(len(self.items))), np.zeros(len(self.items), dtype=int), []
        for positions, group in self.groups:
            group.space_price = price * group.numbers["unit_space"]
            found.append(findings := search(group, self.engine))
            best, trials = findings.best.copy(), findings.trials
            for row in np.flatnonzero(best < 0):  # At another price it may have a plan; here it takes what it can.
                own = np.flatnonzero(trials["row"] == row)
                best[row] = own[np.lexsort((trials["score"][own], trials["state"][own] != State.RUNAWAY))[0]]
            plans[positions], panels[positions] = trials[best], findings.panels
        excess = self._unit_space @ plans["owned_stock"] - self.space
        return Quote(price, plans, panels, excess, plans["score"].sum() - price * self.space, found)

    def assess(self, plans: Trials, panels: np.ndarray) -> Trials:
        """The plans with their measures, free of any charge for space."""
        plans = plans.copy()
        for positions, group in self.groups:
            group.space_price[:] = 0
            plans[positions] = group.assess(group.kernel(panels[positions].max()), plans[positions])
        return plans

    def clear(self) -> tuple[Quote, Quote]:
        """Quotes on either side of the clearing price: one that may overfill the warehouse, and one that does not."""
        cheap = dear = self.quote(0.0)
        stocked = cheap.plans[cheap.plans["state"] == State.SOLVED]
        price = (stocked["ordering"].sum() or self.items[0].order_cost) / (cheap.excess + self.space or 1.0) / 4
        for _ in range(40):
            if dear.excess <= 0:
                break
            cheap, dear, price = dear, self.quote(price), 4 * price
            if dear.price > 0 and dear.excess > 0 and self._is_spent(dear):
                break
        if dear.excess > 1e-9 * self.space:
            self.require_plans(dear)
            raise SolveError(
                "infeasible",
                f"The items need a space of at least {dear.excess + self.space:.6g}, and there is {self.space:g}. "
                "Give more space, allow renting, or ease their limits.",
            )
        bisect = False
        while dear.excess < -_CLOSE * self.space or not self.space:
            if dear.price - cheap.price <= _CLOSE * dear.price or dear.price < 1e-12 * price:
                break
            # Interpolation is quick where the demand for space is smooth, and halving is sure where it jumps.
            share = 0.5 if bisect or not dear.excess else (cheap.excess + _CLOSE * self.space / 2) / (cheap.excess - dear.excess)
            middle = self.quote(cheap.price + share * (dear.price - cheap.price))
            before = min(cheap.excess, -dear.excess)
            cheap, dear = (middle, dear) if middle.excess > 0 else (cheap, middle)
            bisect = not bisect and abs(middle.excess) > before / 2
        self.require_plans(dear)
        return cheap, dear

    def _is_spent(self, quote: Quote) -> bool:
        """Whether the price is so high that nothing else counts."""
        return bool(quote.price * (quote.excess + self.space) > 1e8 * abs(quote.plans["cost"]).sum())

    def require_plans(self, quote: Quote) -> None:
        for (positions, group), findings in zip(self.groups, quote.findings, strict=True):
            group.space_price = quote.price * group.numbers["unit_space"]
            columns = report(group, findings, self.engine)
            for row in np.flatnonzero(columns["status"] != "optimal"):
                label = group.instances[row].name or f"item {positions[row] + 1}"
                raise SolveError(columns["status"][row], f"{label}: {columns['message'][row]}")
