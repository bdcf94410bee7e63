"""The best division of the space, by branch and price.

Give each item a range of space, and let g(λ) be its least net cost plus λ times its space within that range. For any
price λ ≥ 0, Σ g(λ) − λ·W is a lower bound on every joint plan within those ranges that fits the space W. Where the
plans at some price fill the space exactly, they reach that bound.

They may not, because an item's plan jumps at that price: to another number of packs or cycles, another discount, or
to renting. Its range is then split within the jump. Together an item's ranges hold all of its plans, whatever their
counts, and one is dropped only when its bound shows that it cannot beat the best plan so far. So the least bound
over all choices of ranges, which the master problem finds, is a bound on the optimum.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from ...errors import SolveError
from ..checks.diagnoses import unbounded_cause
from ..model.choices import CHOICES
from ..search.trials import State, Trials, lowest
from .master import choose_ranges
from .pricing import PricedItems, Requests, label_of
from .ranges import RangeTable

# The gap at which the search ends. Purchases can dwarf all that a plan changes, so ordering costs are its measure.
_OF_ORDERING, _OF_COST = 1e-7, 1e-11
_NEGLIGIBLE = 10  # times that gap need no mention
_OVERFILL = 1e-9  # of the space, which is rounding
_PRICE_STEP = 4
_PROHIBITIVE = 1e8  # times all costs: where space is charged so much, nothing else counts
_FEW = 12  # jumps are split at once. More of them mean that the price has yet to settle.
_LEAST_JUMP = 1e-5  # of an item's space: a part of less would be lost in the search's tolerance
_OFF_THE_END = 0.02  # of a jump, so that a split leaves the plan at either end in only one part
_MOST_SEARCHES, _PER_ITEM, _PER_ROUND = 30_000, 40, 150  # A round takes as long as so many more searches.


class Division(NamedTuple):
    """No joint plan has a net cost that is more than `gap` below that of these."""

    plans: Trials
    panels: np.ndarray
    gap: float


def divide(pricing: PricedItems, space: float) -> Division:
    return _Search(pricing, space).run()


class _Search:
    def __init__(self, pricing: PricedItems, space: float) -> None:
        self._pricing, self._space = pricing, space
        self._count = len(pricing.items)
        # No item can have more than the whole space, which keeps finite one that would be unbounded alone.
        self._table = RangeTable(pricing, np.full(self._count, space))
        self._table.search_at([0.0])
        self._best = self._first_fit()
        self._excluded: list[np.ndarray] = []  # the names in each choice on which nothing more can be learnt
        self._unsettled = inf  # the least of their bounds

    @property
    def _cost(self) -> float:
        return float(self._best["cost"].sum())

    @property
    def _tolerance(self) -> float:
        plans = self._best["plan"]
        return float(_OF_ORDERING * plans["ordering"].sum() + _OF_COST * abs(plans["cost"]).sum())

    def _first_fit(self) -> np.ndarray:
        """Raise the price until the plans fit."""
        if len(self._table.cells) < self._count:  # Some item does not fit even alone. Find out how much all need.
            most = np.where(np.isin(np.arange(self._count), self._table.ranges.item), self._space, inf)
            self._table = RangeTable(self._pricing, most)
            self._table.search_at([0.0])
            self._require_plans(np.setdiff1d(np.arange(self._count), self._table.ranges.item), inf, 0.0)
        table = self._table
        while True:
            cells = table.best_known(np.arange(self._count))[:, -1]
            self._require_plans(np.flatnonzero(np.isinf(cells["cost"])), self._space, table.prices[-1])
            if self._fits(cells):
                return cells
            if not (price := self._higher_price(cells)):
                raise SolveError("infeasible", _too_little(cells["space"].sum(), self._space))
            table.search_at([price])

    def _require_plans(self, items: np.ndarray, most: float, price: float) -> None:
        for item in items:
            self._pricing.raise_for(Requests(*np.atleast_1d(item, 0.0, most, price)))
            raise SolveError(
                "failed", f"{label_of(self._pricing.items, item)}: No plan was found. Check it for extreme values."
            )

    def _fits(self, cells: np.ndarray) -> np.ndarray:
        return cells["space"].sum(axis=0) <= self._space * (1 + _OVERFILL)

    def _higher_price(self, cells: np.ndarray) -> float | None:
        plans, used, highest = cells["plan"], cells["space"].sum(), self._table.prices[-1]
        if highest * used > _PROHIBITIVE * abs(plans["cost"]).sum():
            return None
        return max(_PRICE_STEP * highest, plans["ordering"].sum() / used / _PRICE_STEP)

    def run(self) -> Division:
        bound, rounds = -inf, 0
        while self._table.searches + _PER_ROUND * rounds < _MOST_SEARCHES + _PER_ITEM * self._count:
            rows, new_bound = self._most_promising()
            bound = max(bound, new_bound)
            if rows is None:
                break
            self._refine(rows)
            rounds += 1
        for item in np.flatnonzero(self._best["plan"]["state"] != State.SOLVED).tolist():
            cause = unbounded_cause(self._pricing.items[item], self._best["plan"][item])
            raise SolveError("no_finite_optimum", f"{label_of(self._pricing.items, item)}: {cause}")
        gap = self._cost - min(bound, self._unsettled)
        return Division(self._best["plan"], self._best["panels"], gap if gap > _NEGLIGIBLE * self._tolerance else 0.0)

    def _most_promising(self) -> tuple[np.ndarray | None, float]:
        """Each item's row in the choice with the least bound, or None if none can win, and a bound on all choices."""
        table, cutoff = self._table, self._cost - self._tolerance
        bounds = table.cells["bound"]
        least = np.transpose([lowest(column, table.ranges.item, self._count) for column in bounds.T])
        base = least.sum(axis=0) - table.prices * self._space * (1 + _OVERFILL) - cutoff
        gap = -base.max()
        if not gap > 0:
            return None, cutoff
        reduced = bounds - least[table.ranges.item]
        can_win = np.all(base + reduced < 0, axis=1)
        table.keep(can_win)
        item = table.ranges.item
        if len(np.unique(item)) < self._count:
            return None, cutoff
        excluded = [mask for names in self._excluded if (mask := np.isin(table.ranges.name, names)).sum() == len(names)]
        if len(item) == self._count:
            return (None, cutoff) if excluded else (np.argsort(item), cutoff - gap)
        chosen, share = choose_ranges(item, base / gap, reduced[can_win] / gap, excluded)
        rows = None if chosen is None else np.flatnonzero(chosen)[np.argsort(item[chosen])]
        return rows, cutoff + share * gap

    def _refine(self, rows: np.ndarray) -> None:
        """Take the best plan of a choice of ranges, and learn more where its bound is weakest."""
        table = self._table
        names = table.ranges.name[rows]
        bound = float(np.max(table.cells["bound"][rows].sum(axis=0) - table.prices * self._space))
        cells = table.best_known(rows)
        fits = self._fits(cells)
        was_split = False
        if np.isinf(cells["cost"]).any():
            prices = [0.0]
        elif not fits.any():
            higher = self._higher_price(cells[:, -1])
            prices = [table.prices[-1], higher] if higher else [table.prices[-1]]
            bound = bound if higher else inf
        else:
            first = int(fits.argmax())  # the lowest price at which the plans fit
            self._offer(cells[:, first])
            prices = [table.prices[first]]
            if first:
                ends = cells[:, first - 1], cells[:, first]
                prices += self._prices_between(*ends, *table.prices[first - 1 : first + 1])
                was_split = self._split_jumps(rows, *ends, bound)
        if not table.search_at(prices) and not was_split:
            self._excluded.append(names)
            self._unsettled = min(self._unsettled, bound)

    def _offer(self, cells: np.ndarray) -> None:
        """An endless cycle is no plan, so it never displaces one."""
        has_plans = [(each["plan"]["state"] == State.SOLVED).all() for each in (cells, self._best)]
        if cells["cost"].sum() < self._cost and has_plans[0] >= has_plans[1]:
            self._best = cells

    def _prices_between(self, cheap: np.ndarray, dear: np.ndarray, low: float, high: float) -> list[float]:
        """Interpolation is quick where the demand for space is smooth. Where it jumps, it does so as the plans tie."""
        freed = cheap["space"].sum() - dear["space"].sum()
        filling = high - (high - low) * (self._space - dear["space"].sum()) / freed
        tie = (dear["cost"] - cheap["cost"]).sum() / freed
        margin = _OVERFILL * high
        return [low, *(price for price in (filling, tie) if low + margin < price < high - margin)]

    def _split_jumps(self, rows: np.ndarray, cheap: np.ndarray, dear: np.ndarray, bound: float) -> bool:
        """Split where the plans that do not fit differ by a jump from those that do, so as to fill the space."""
        freed = cheap["space"] - dear["space"]
        share = (self._space - dear["space"].sum()) / freed.sum()
        # No price gives these ranges a bound above the cost of the mix of both plans that would just fill the space.
        is_settled = (dear["cost"] + share * (cheap["cost"] - dear["cost"])).sum() - bound < self._tolerance
        is_wide = freed > _LEAST_JUMP * cheap["space"]
        jumps = is_wide & _differ_in_choices(cheap["plan"], dear["plan"])
        if is_settled and not jumps.any():
            jumps = is_wide & (freed > freed.max() / 2) & (freed > freed.sum() / _FEW)
        if not jumps.any() or (jumps.sum() > _FEW and not is_settled):
            return False
        self._table.split(rows[jumps], (dear["space"] + np.clip(share, _OFF_THE_END, 1 - _OFF_THE_END) * freed)[jumps])
        return True


def _differ_in_choices(some: Trials, others: Trials) -> np.ndarray:
    return np.any([some[choice.name] != others[choice.name] for choice in CHOICES], axis=0)


def _too_little(needed: float, space: float) -> str:
    least = f"{needed:.6g}"
    need = f"a space of {'more than' if least == f'{space:.6g}' else 'at least'} {least}" if space else "some space"
    return f"The items need {need}, and there is {space:g}. Give more, allow renting, or ease their limits."
