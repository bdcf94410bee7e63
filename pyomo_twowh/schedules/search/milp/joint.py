"""The search for a schedule of items that share space or deliveries."""

from math import inf

import numpy as np

from ....runtime.clock import Clock
from . import highs
from .fix_and_optimise import FEW_INTEGERS, WORTHWHILE, fix_and_optimise
from .highs import Solution
from .lagrangian import LagrangianRelaxation
from .task_model import TaskModel

_FIRST_REACH, _NARROWING = 0.25, 0.7  # how far the prices may move in a round, and less after each that fails
_STALLED_ROUNDS = 3


class JointSearch:
    """The search for a plan of items that share space or deliveries.

    `apart` is the plan in which each item orders as if it were alone, and only the overflow is rented.
    """

    def __init__(self, model: TaskModel, clock: Clock, gap: float, jobs: int) -> None:
        self._model, self._program, self._clock, self._gap = model, model.program, clock, gap
        self._pricing = pricing = LagrangianRelaxation(model, jobs)
        self._rents = model.columns_of("rents")
        self._is_small = self._program.is_integer.sum() <= FEW_INTEGERS
        self.alone, bound = pricing.plan_apart(np.zeros(len(pricing.rows)), clock.share(1 / 3))
        self.apart, self.best = Solution(), Solution(bound=inf)
        if len(plans := [each.x for each in self.alone if each.x is not None]) == len(self.alone):
            self.apart = self._fitted(pricing.joined(plans))
            self.best = self.apart._replace(bound=bound)

    def improve(self) -> Solution:
        """Returns a plan if there is one, even once time is up."""
        if self.best.bound < inf and not self._is_small:
            self._offer(self.best)
            self._decompose()
            self._offer(fix_and_optimise(self._model, self.best, self._clock, self._gap, self._fitted))
        if self.best.x is None and self.best.bound < inf:
            self._offer(highs.any_plan(self._program, self._clock))
        return self.best

    def _offer(self, found: Solution) -> None:
        self.best = self.best.merged(found)
        self._clock.report(self.best.gap)

    def _goes_on(self) -> bool:
        return self._clock.left > 0 and self.best.gap > self._gap and self.best.bound < inf

    def _fitted(self, x: np.ndarray | None) -> Solution:
        """The best plan with x's deliveries and packs. Whether each of them rents is chosen afresh."""
        program, rents = self._program, self._rents
        if x is not None and rents.any():
            relaxed = highs.solve(program.fixed(program.is_integer & ~rents, x).relaxed(), self._clock.with_overtime())
            if relaxed.x is None:
                return Solution()
            as_planned = highs.completed(program, x, self._clock)
            found = as_planned.merged(highs.completed(program, np.where(rents, relaxed.x > 0, x), self._clock))
        else:
            found = highs.completed(program, x, self._clock)
        if found.x is not None:
            self._pricing.keep(found.x)
        return found

    def _decompose(self) -> None:
        """The relaxation gives the first prices. Each round plans every item at them, and combines the plans."""
        pricing, clock = self._pricing, self._clock
        relaxed = highs.relax(self._program, clock.share(1 / 2), self._model.is_long_wait)
        self._offer(Solution(bound=relaxed.bound))
        prices = np.zeros(len(pricing.rows)) if relaxed.duals is None else np.maximum(-relaxed.duals[pricing.rows], 0)
        centre, centre_bound, reach, stalled, tried = prices, -inf, _FIRST_REACH, 0, set()
        while self._goes_on() and stalled < _STALLED_ROUNDS:
            open_gap = self.best.value - self.best.bound
            _, bound = pricing.plan_apart(prices, clock.share(2 / 3))
            self._offer(Solution(bound=bound))
            if bound > centre_bound:
                centre, centre_bound = prices, bound
            else:
                reach *= _NARROWING
            x = pricing.combine(clock.share(1 / 4), whole_plans=False)
            self._offer(self._fitted(x))
            if x is not None and len(pricing.joint_orders) and (pattern := tuple(x[pricing.joint_orders])) not in tried:
                tried.add(pattern)
                pricing.plan_apart(pricing.prices_for_joint_orders(centre, x), clock.share(2 / 3))
            if self._goes_on():
                self._offer(self._fitted(pricing.combine(clock.share(1 / 4), whole_plans=True)))
            if (wanted := pricing.next_prices(centre, reach, clock.share(1 / 2))) is None:
                return
            prices = wanted
            stalled = 0 if self.best.value - self.best.bound < (1 - WORTHWHILE) * open_gap else stalled + 1
