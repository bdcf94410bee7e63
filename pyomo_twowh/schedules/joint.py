"""The search for a schedule of items that share space or deliveries."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from . import highs
from .clock import Clock
from .highs import Solution
from .model import SHARED, Model
from .pricing import Pricing

_FEW_INTEGERS = 150  # Branch and bound alone is the quickest on so few.
_SMOOTHING = 0.7  # the weight of the best prices so far: the master's own swing wildly
_STALLED_ROUNDS = 3
_WORTHWHILE = 0.01  # the share of the open gap that a round must close
_PART_ITEMS, _PART_PERIODS, _PART_NODES = 4, 4, 300


class JointSearch:
    """`apart` is the plan in which each item orders as if it were alone, and only the overflow is rented."""

    def __init__(self, model: Model, clock: Clock, gap: float, jobs: int) -> None:
        self._model, self._program, self._clock, self._gap = model, model.program, clock, gap
        self._pricing = pricing = Pricing(model, jobs)
        self._rents = model.columns_of("rents")
        self._is_small = self._program.is_integer.sum() <= _FEW_INTEGERS
        self.alone, bound = pricing.plan_apart(
            np.zeros(len(pricing.rows)), clock.share(1 / 3), min(gap, 1e-4) if self._is_small else 1e-4
        )
        self.apart, self.best = Solution(), Solution(bound=inf)
        if len(plans := [each.x for each in self.alone if each.x is not None]) == len(self.alone):
            self.apart = self._fitted(pricing.joined(plans))
            self.best = self.apart._replace(bound=bound)

    def improve(self) -> Solution:
        """Returns a plan if there is one, even once time is up."""
        if self.best.bound < inf and not self._is_small:
            self._offer(self.best)
            self._decompose()
            self._fix_and_optimise()
        if self.best.x is None and self.best.bound < inf:
            self._offer(highs.first_plan(self._program, self._clock))
        return self.best

    def _offer(self, found: Solution) -> None:
        self.best = self.best.merged(found)
        self._clock.report(self.best.value, self.best.bound)

    def _goes_on(self) -> bool:
        return self._clock.left > 0 and self.best.gap > self._gap and self.best.bound < inf

    def _fitted(self, x: np.ndarray | None) -> Solution:
        """The best plan with x's deliveries and packs. Whether each of them rents is chosen afresh."""
        program, rents = self._program, self._rents
        if x is not None and rents.any():
            relaxed = highs.solve(program.fixed(program.is_integer & ~rents, x).relaxed(), self._clock.patient())
            if relaxed.x is None:
                return Solution()
            as_planned = highs.completed(program, x)
            found = as_planned.merged(highs.completed(program, np.where(rents, relaxed.x > 0, x)))
        else:
            found = highs.completed(program, x)
        if found.x is not None:
            self._pricing.keep(found.x)
        return found

    def _decompose(self) -> None:
        """The relaxation gives the first prices. Each round plans every item at them, and combines the plans."""
        pricing, clock = self._pricing, self._clock
        relaxed = highs.relax(self._program, clock.share(1 / 2), self._model.is_long_wait)
        self._offer(Solution(bound=relaxed.bound))
        prices = np.zeros(len(pricing.rows)) if relaxed.duals is None else np.maximum(-relaxed.duals[pricing.rows], 0)
        centre, centre_bound, stalled = prices, -inf, 0
        while self._goes_on() and stalled < _STALLED_ROUNDS:
            open_gap = self.best.value - self.best.bound
            _, bound = pricing.plan_apart(prices, clock.share(2 / 3))
            self._offer(Solution(bound=bound))
            if bound > centre_bound:
                centre, centre_bound = prices, bound
            x = pricing.combine(clock.share(1 / 4), whole_plans=False)
            self._offer(self._fitted(x))
            if x is not None and len(pricing.calendar) and self._goes_on():
                pricing.plan_apart(pricing.calendar_prices(centre, x), clock.share(2 / 3))
            if self._goes_on():
                self._offer(self._fitted(pricing.combine(clock.share(1 / 4), whole_plans=True)))
            wanted = pricing.master_prices(clock.share(1 / 2))
            if wanted is None:
                return
            prices = _SMOOTHING * centre + (1 - _SMOOTHING) * wanted
            stalled = 0 if self.best.value - self.best.bound < (1 - _WORTHWHILE) * open_gap else stalled + 1

    def _fix_and_optimise(self) -> None:
        """Plan a part afresh while the rest stays, for as long as a sweep gains enough."""
        random, open_gap = np.random.default_rng(0), inf
        while self.best.x is not None and self.best.value - self.best.bound < (1 - _WORTHWHILE) * open_gap:
            open_gap = self.best.value - self.best.bound
            for is_free, is_decided in self._parts(random):
                if not self._goes_on():
                    return
                x, columns = self.best.x.copy(), np.flatnonzero(is_free)
                part = self._program.fixed(self._program.is_integer & ~is_decided, x).part(columns, x=x)
                options = highs.QUICK | {"mip_max_nodes": _PART_NODES}
                found = highs.search(replace(part, offset=0.0), self._clock.share(1), start=x[columns], options=options)
                if found.x is not None:
                    x[columns] = found.x
                    self._offer(Solution(x, self._program.value(x)))
            self._offer(self._fitted(self.best.x))

    def _parts(self, random: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The columns that may change, and those among them whose whole numbers may."""
        model, count = self._model, len(self._model.items)
        order = random.permutation(count)
        for items in np.array_split(order, -(-count // _PART_ITEMS)):
            is_free = np.isin(model.column_item, [*items, SHARED])
            yield is_free, is_free
