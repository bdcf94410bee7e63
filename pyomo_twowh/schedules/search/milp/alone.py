"""The search for one item's schedule: the relaxation, a rolling plan, then branch and bound."""

from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from ....runtime.clock import Clock
from ...model.formulation import Formulation
from ...tasks import GAP_NOISE
from . import highs
from .highs import Solution
from .program import Program
from .rolling import rolling_plan
from .stock_grid import grid_plan
from .task_model import TaskModel

_WHOLE = 1e-9  # how near to a whole number the relaxation must come to be a plan
_NUDGE = 1e-10  # of a plan's cost, for a unit: a hundred times what the solver overlooks
_LEAST_STEP = 4  # periods
_LONG = 4  # steps. Branch and bound alone is the quickest on fewer.
# So many nodes settle nearly any quarter of weeks. Beyond them, cuts and strong branching pay.
_LIMITED = highs.QUICK | {"mip_max_nodes": 2_000}
_NEARLY = 1e-4  # a gap that no other heuristic is likely to narrow


@dataclass(frozen=True)
class ItemSearch:
    """One item's own rows and columns. `step` is how many periods a rolling plan settles at a time."""

    model: TaskModel
    item: Formulation
    program: Program
    columns: np.ndarray
    period: np.ndarray
    is_long_wait: np.ndarray
    is_cut: np.ndarray
    step: int

    @classmethod
    def of(cls, model: TaskModel, index: int) -> Self:
        columns, rows = np.flatnonzero(model.column_item == index), np.flatnonzero(model.row_item == index)
        program = model.program.part(columns, rows) if model.sharing.is_any else model.program
        item = model.items[index]
        marks = model.column_period[columns], model.is_long_wait[columns], model.is_cut[rows]
        return cls(model, item, program, columns, *marks, max(_LEAST_STEP, item.ageing.natural_cycle()))

    def priced(self, cost: np.ndarray) -> Self:
        return replace(self, program=replace(self.program, cost=cost))

    def by_recursion(self, clock: Clock) -> Solution:
        rates = self.model.compiled.rates(self.columns, self.program.cost)
        return grid_plan(self.item, self.program, rates, self.model.is_pack_count[self.columns], clock)

    def good_plan(self, clock: Clock, gap: float, best: Solution) -> Solution:
        """Improve on what is known. The effort is limited, so the gap may stay open.

        It takes overtime for a first bound and a first plan.
        """
        if self.item.item.pack_size and self.period.max() > _LONG * _LEAST_STEP:
            best = best.merged(self.by_recursion(clock))
            clock.report(best.gap)
        if best.gap <= gap or (best.gap < inf and not clock.left):
            return best
        program, deadline = self.program, clock.with_overtime() if best.x is None else clock.share(1)
        # The relaxation is much quicker without the cuts, and their duals would mislead the rolling plan.
        uncut = program.with_rows(~self.is_cut)
        relaxed = highs.relax(uncut, clock.with_overtime() if best.gap == inf else deadline, self.is_long_wait)
        best = best.merged(Solution(bound=relaxed.bound))
        if relaxed.x is None:
            return best
        whole = np.where(program.is_integer, np.round(relaxed.x), relaxed.x)
        is_fraction = abs(whole - relaxed.x) > _WHOLE
        if (whole == relaxed.x).all():
            return best.merged(relaxed)
        if not self.is_cut.any():  # Without packs, what the relaxation has settled is nearly always right.
            near = highs.search(program.fixed(program.is_integer & ~is_fraction, whole), deadline, options=_LIMITED)
            best = best.merged(Solution(near.x, near.value))
            if best.gap <= max(gap, _NEARLY):
                return best
        if self.period.max() > _LONG * self.step:
            likely = uncut.fixed(self.is_long_wait & (relaxed.x == 0), relaxed.x)
            x = rolling_plan(likely, relaxed, self.period, self.step, clock, deadline)
            best = best.merged(highs.completed(program, x, clock))
        elif clock.left:
            best = best.merged(highs.search(program, clock, gap=gap, start=best.x, options=_LIMITED))
        return best if best.x is not None or best.bound == inf else best.merged(highs.any_plan(program, clock))


def search_alone(model: TaskModel, clock: Clock, gap: float) -> Solution:
    """A good plan for a model of one item that shares nothing."""
    return ItemSearch.of(model, 0).good_plan(clock, gap, Solution())


def close_gap(model: TaskModel, best: Solution, clock: Clock, gap: float) -> Solution:
    """Branch and bound from a plan, until the gap is proved or time is up."""
    # A plan that leaked through a nearly whole number leaves the gap open, and so does one that is far cheaper than
    # the plan by which money was scaled. A second search, with a finer tolerance and a new scale, closes it.
    for tolerance in (1e-6, 1e-9):
        clock.report(best.gap)
        if best.x is None or best.gap <= gap + GAP_NOISE or not clock.left:
            break
        model.aim_at(best.value, model.program.turnover(best.x))
        if not model.program.is_well_scaled:
            best = best.merged(Solution(bound=highs.relax(model.program, clock, model.is_long_wait).bound))
        # HiGHS knows nothing of the bound in hand, so it is told which cost would close the gap to it.
        enough = best.bound + gap * abs(best.bound) / (1 + gap) if best.bound > -inf else -inf
        options = highs.LEAN | {"mip_feasibility_tolerance": tolerance, "objective_target": enough}
        best = best.merged(highs.search(model.program, clock, gap=gap, start=best.x, options=options))
    return best


def renting_least(model: TaskModel, x: np.ndarray, clock: Clock) -> np.ndarray:
    """What is sold within its first period costs the same in either warehouse. Such a tie goes to the owned one."""
    program, is_rented = model.program, model.columns_of("rented_stock")
    if not x[is_rented].any():
        return x
    nudged = replace(program, cost=program.cost + _NUDGE * program.plan_cost * is_rented)
    found = highs.solve(nudged.fixed(program.is_integer, x), clock.with_overtime()).x
    is_tie = found is not None and program.cost @ (found - x) <= GAP_NOISE / 100 * abs(program.cost) @ x
    return x if found is None or not is_tie else found
