"""A good first plan for many periods: relax and fix, a few periods at a time."""

from dataclasses import replace

import numpy as np

from ....runtime.clock import Clock
from . import highs
from .highs import Solution
from .program import Program

_WINDOW_GAP = 1e-4
_WINDOW_NODES = 1_000


def rolling_plan(
    program: Program, relaxed: Solution, period: np.ndarray, step: int, clock: Clock, deadline: Clock
) -> np.ndarray | None:
    """`period` is that of each column. Each round settles `step` periods, with whole numbers for one more step and
    fractions for another. What lies beyond is priced by the `relaxed` solution.

    Once the `clock` has run out, any plan for a round will do. Once the `deadline` has, it gives up.
    """
    assert relaxed.x is not None
    x, last, touches = relaxed.x.copy(), period.max(), abs(program.matrix)
    for first in range(1, last + 1, step):
        is_final = first + 3 * step > last
        is_beyond = (period >= first + 3 * step) & ~is_final
        is_priced = touches @ is_beyond > 0
        window = replace(
            program,
            cost=program.cost - program.matrix.T @ (relaxed.duals * is_priced),
            is_integer=program.is_integer & (is_final | (period < first + 2 * step)),
        ).fixed(program.is_integer & (period < first), np.round(x))
        columns = np.flatnonzero(~is_beyond & (period >= first - step))
        rows = np.unique(program.matrix[:, columns].indices)
        window = replace(window.part(columns, rows[~is_priced[rows]], x), offset=0.0)
        found = highs.solve(
            window, clock.share(1), gap=_WINDOW_GAP, options=highs.QUICK | {"mip_max_nodes": _WINDOW_NODES}
        )
        if found.x is None and found.bound < np.inf and deadline.left:
            found = highs.any_plan(window, clock)
        if found.x is None:
            return None
        x[columns] = found.x
        if is_final:
            break
    return x
