"""The search for a schedule of items whose deliveries must reach a minimum order value.

The first plan has chosen when each group is delivered, which matters most. The solver goes on from that plan.
"""

from math import inf

import numpy as np

from ....runtime.clock import Clock
from ...tasks import Outcome
from . import highs
from .fix_and_optimise import FEW_INTEGERS, fix_and_optimise
from .highs import Solution
from .task_model import SHARED, TaskModel

_ROUGH_GAP = 1e-3  # The later steps change more than this.
_LIMITED = highs.QUICK | {"mip_max_nodes": 200}


def search_with_minimums(model: TaskModel, known: Outcome, clock: Clock, gap: float) -> Solution:
    """Returns a plan if there is one, even once time is up. Branch and bound may go on from it."""
    program = model.program
    best = _from_ledgers(model, known, clock).merged(Solution(bound=known.bound))
    if best.x is None and not known.ledgers:
        best = highs.any_plan(program, clock)
    if best.x is not None and clock.left and program.is_integer.sum() > FEW_INTEGERS:
        relaxed = highs.relax(program.with_rows(~model.is_cut), clock.share(1 / 2), model.is_long_wait)
        best = best.merged(Solution(bound=relaxed.bound))
        best = fix_and_optimise(model, best, clock, gap)
    return best


def _from_ledgers(model: TaskModel, known: Outcome, clock: Clock) -> Solution:
    """The best plan with the deliveries and the packs of the one that is known."""
    if not known.ledgers:
        return Solution()
    x = np.zeros(len(model.program.cost))
    is_delivery = model.columns_of("delivers") & (model.column_item != SHARED)
    for index, (problem, ledger) in enumerate(zip(model.problems, known.ledgers, strict=True)):
        is_own = model.column_item == index
        x[is_own & is_delivery] = ledger["delivers"]
        if problem.item.pack_size:
            x[is_own & model.is_pack_count] = np.round(np.cumsum(ledger["order_quantity"]) / problem.item.pack_size)
    rest = model.program.fixed(is_delivery | model.is_pack_count, x)
    return highs.search(rest, clock.with_overtime(), gap=_ROUGH_GAP, options=_LIMITED)._replace(bound=-inf)
