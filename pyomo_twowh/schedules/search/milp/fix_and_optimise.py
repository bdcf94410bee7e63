"""Fix-and-optimise: a few items are planned afresh at a time, with the rest as they are."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil, inf

import numpy as np

from ....runtime.clock import Clock
from . import highs
from .highs import Solution
from .program import Program
from .task_model import SHARED, TaskModel

FEW_INTEGERS = 150  # Branch and bound alone is the quickest on so few.
WORTHWHILE = 0.01  # the share of the open gap that a round must close
_PART_ITEMS, _PART_NODES = 4, 300  # in one step


def fix_and_optimise(
    model: TaskModel,
    best: Solution,
    clock: Clock,
    gap: float,
    refit: Callable[[np.ndarray | None], Solution] | None = None,
) -> Solution:
    """Sweep through the items for as long as a sweep gains enough. `refit` may improve the plan after each."""
    random = np.random.default_rng(0)
    open_gap = inf
    while best.value - best.bound < (1 - WORTHWHILE) * open_gap:
        open_gap = best.value - best.bound
        for columns in _few_items_at_a_time(model, random):
            clock.report(best.gap)
            if best.x is None or best.gap <= gap or not clock.left:
                return best
            best = best.merged(_replanned(model.program, best.x, columns, clock))
        if refit:
            best = best.merged(refit(best.x))
    return best


def _few_items_at_a_time(model: TaskModel, random: np.random.Generator) -> Iterator[np.ndarray]:
    """The columns of each part, with those that all items share."""
    count = len(model.items)
    for items in np.array_split(random.permutation(count), ceil(count / _PART_ITEMS)):
        yield np.flatnonzero(np.isin(model.column_item, [*items, SHARED]))


def _replanned(program: Program, x: np.ndarray, columns: np.ndarray, clock: Clock) -> Solution:
    """One step of fix-and-optimise: a short search in some columns, with the others as in x."""
    part = replace(program.part(columns, x=x), offset=0.0)
    found = highs.search(part, clock.share(1), start=x[columns], options=highs.QUICK | {"mip_max_nodes": _PART_NODES})
    if found.x is None:
        return Solution()
    changed = x.copy()
    changed[columns] = found.x
    return Solution(changed, program.value(changed))
