"""Items that share space and deliveries, each planned alone at prices for what they share.

The prices are the multipliers of the shared rows. Any prices give a Lagrangian bound, and every plan found is kept:
a master problem then picks one plan for each item, and its relaxation gives the next prices (Dantzig and Wolfe).
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf

import numpy as np

from ....runtime.clock import Clock
from . import highs
from .alone import ItemSearch
from .highs import Solution
from .program import Program
from .task_model import SHARED, TaskModel

_ITEM_GAP = 1e-4
_HARD_ITEM = 4  # times its even share of the time that one item may take
_MASTER_NODES = 200
_OVERFLOW_PRICE = 100  # times the dearest column of the model: it keeps the master feasible


class LagrangianRelaxation:
    def __init__(self, model: TaskModel, jobs: int) -> None:
        self.program, self._jobs = model.program, jobs
        self.items = [ItemSearch.of(model, index) for index in range(len(model.items))]
        self.rows = np.flatnonzero(model.row_item == SHARED)
        self.joint_orders = np.flatnonzero(model.column_item == SHARED)  # columns: when a group is delivered
        self._links = self.program.matrix[self.rows]
        self._limits = self.program.row_upper[self.rows]
        self.is_space = abs(self._links) @ (model.column_item == SHARED) == 0
        self._highest = _OVERFLOW_PRICE * abs(self.program.cost).max(where=self.program.upper > 0, initial=0)
        self._plans: list[list[np.ndarray]] = [[] for _ in self.items]

    def keep(self, x: np.ndarray) -> None:
        for item, plans in zip(self.items, self._plans, strict=True):
            _add_new(plans, x[item.columns])

    def plan_apart(self, prices: np.ndarray, clock: Clock) -> tuple[list[Solution], float]:
        """Each item's plan at the prices, which are at least 0, and the bound that they prove."""
        cost = self.program.cost + self._links.T @ prices

        def plan(index: int) -> Solution:
            item, plans = self.items[index], self._plans[index]
            item = item.priced(cost[item.columns])
            start = min(plans, key=item.program.value, default=None)
            known = Solution() if start is None else Solution(start, item.program.value(start))
            if start is not None and not clock.left:
                return known
            share = min(1, _HARD_ITEM * self._jobs / (len(self.items) - index))
            found = item.good_plan(clock.share(share), _ITEM_GAP, known)
            if found.x is not None:
                _add_new(plans, found.x)
            return found

        with ThreadPoolExecutor(self._jobs) as threads:  # HiGHS frees the interpreter while it runs.
            found = list(threads.map(plan, range(len(self.items))))
        fixed = self.program.offset - prices @ self._limits + np.minimum(cost[self.joint_orders], 0).sum()
        return found, float(fixed + sum(each.bound for each in found))

    def prices_for_joint_orders(self, prices: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The prices of space, with x's joint orders: joining one is free, and any other costs an item all of it."""
        closed = self.program.cost[self.joint_orders] * (x[self.joint_orders] < 0.5)
        return np.where(self.is_space, prices, -self._links[:, self.joint_orders] @ closed)

    def joined(self, plans: list[np.ndarray]) -> np.ndarray:
        """One plan of each item, with the joint orders that they need."""
        x = np.zeros(len(self.program.cost))
        for item, plan in zip(self.items, plans, strict=True):
            x[item.columns] = plan
        x[self.joint_orders] = -self._links[:, self.joint_orders].T @ (self._links @ x) > 0.5
        return x

    def next_prices(self, centre: np.ndarray, reach: float, clock: Clock) -> np.ndarray | None:
        """The prices that the plans so far call for, within a box around the best yet: unchecked, they swing wildly.

        The box's half-width is the share `reach` of the mean price, of space and of joining a delivery apart.
        """
        means = [centre[rows].mean() if rows.any() else 0.0 for rows in (self.is_space, ~self.is_space)]
        width = reach * np.where(self.is_space, *means)
        least, most = np.maximum(centre - width, 0), np.where(width > 0, centre + width, self._highest)
        found = highs.solve(self._master(least, most).relaxed(), clock)
        return None if found.duals is None else np.maximum(-found.duals[: len(self.rows)], 0)

    def combine(self, clock: Clock, *, whole_plans: bool) -> np.ndarray | None:
        """The master's choice, whose stock may not fit. Unless it picks `whole_plans`, the greatest part counts."""
        master = self._master(np.zeros(len(self.rows)), np.full(len(self.rows), self._highest))
        counts = [len(plans) for plans in self._plans]
        if not whole_plans:
            master = replace(master, is_integer=master.is_integer & (np.arange(len(master.cost)) >= sum(counts)))
        found = highs.solve(master, clock, gap=_ITEM_GAP, options={"mip_max_nodes": _MASTER_NODES})
        if found.x is None:
            return None
        weights = np.split(found.x, np.cumsum(counts))
        return self.joined([plans[int(each.argmax())] for plans, each in zip(self._plans, weights, strict=False)])

    def _master(self, least: np.ndarray, most: np.ndarray) -> Program:
        """The master problem.

        Its columns are the weights of the plans, the joint orders, and each shared row's slack and excess, whose costs
        keep that row's price from `least` to `most`.
        """
        from scipy import sparse  # Slow to load.

        program, count, rows = self.program, len(self.items), sparse.eye_array(len(self.rows))
        plans = sparse.block_diag([sparse.csc_array(np.array(each).T) for each in self._plans], format="csc")
        own = np.concatenate([item.columns for item in self.items])
        one_plan = sparse.block_diag([sparse.csc_array(np.ones((1, len(each)))) for each in self._plans])
        shared = [self._links[:, own] @ plans, self._links[:, self.joint_orders], rows, -rows]
        cost = np.concatenate([program.cost[own] @ plans, program.cost[self.joint_orders], -least, most])
        is_choice, limits = np.arange(len(cost)) < len(cost) - 2 * len(self.rows), np.append(self._limits, [1] * count)
        matrix = sparse.csc_array(sparse.block_array([shared, [one_plan, None, None, None]]))
        lower, upper = np.zeros(len(cost)), np.where(is_choice, 1, inf)
        return Program(cost, program.offset, matrix, limits, limits, lower, upper, is_choice, program.plan_cost)


def _add_new(plans: list[np.ndarray], plan: np.ndarray) -> None:
    if not any(np.allclose(plan, known) for known in plans):
        plans.append(plan)
