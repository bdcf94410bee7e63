"""How far the statement that MAiNGO gets lies from the true model, over a whole box.

The block integrates by a Gauss rule, which is less exact for a cycle five times as long. So the statement is compared
with the block under a far finer rule, at plans spread over the box, its faces and its corners.
"""

from dataclasses import dataclass
from itertools import product

import casadi
import numpy as np

from .region import Box
from .statement import Blocks, Statement

_PANELS = {1: 4, 2: 8, 4: 8, 8: 16}  # each rule, with the one that checks it
_SAMPLES = 1500
_ON_FACES = 0.1  # the share of each variable's samples at each end of its range
# The objective and the constraints are scaled to about 1. An error is harmless at a plan that both rules find worse
# or more infeasible than `_FAR`, and elsewhere up to a share of the margin by which both reject the plan.
_FAR, _SHARE_OF_MARGIN = 1.0, 0.5


@dataclass(frozen=True)
class Checked:
    statement: Statement
    panels: int
    finer: int
    objective_error: float
    constraint_errors: list[float]


def checked_statement(blocks: Blocks, box: Box, incumbent: float, tolerance: float) -> Checked:
    """Under the first rule whose errors are within the tolerance, or else under the finest."""
    points = sample(box)
    for panels, finer in _PANELS.items():
        statement = blocks.simplified(box, panels)
        (reference, _) = blocks.plain(box, finer, casadi.DM(points))
        known = dict(zip(box.variables, points, strict=True))
        with np.errstate(all="ignore"):
            ones = np.ones(points.shape[1])
            ours = np.array([form.at(known) * ones for form in (statement.objective, *statement.constraints)])
            true = np.array([row.full().ravel() for row in (reference.objective, *reference.constraints)])
            margins = np.fmin(ours, true)
            margins[0] -= incumbent
            margin = np.maximum(margins.max(axis=0), 0)
            excess = np.nan_to_num(abs(ours - true) - _SHARE_OF_MARGIN * margin, nan=np.inf)
        errors = excess[:, margin < _FAR].max(axis=1, initial=0).tolist()
        if max(errors) <= tolerance:
            break
    return Checked(statement, panels, finer, errors[0], errors[1:])


def sample(box: Box) -> np.ndarray:
    """A column for each plan."""
    count = len(box.variables)
    spread = np.random.default_rng(0).uniform(-_ON_FACES, 1 + _ON_FACES, (_SAMPLES if count else 0, count))
    units = np.vstack([spread.clip(0, 1), np.array(list(product([0, 1], repeat=count)))]).T
    points: np.ndarray = np.empty(units.shape)
    for row, atom in enumerate(box.variables):
        points[row] = np.interp(units[row], [0, 1], atom.range)
        if atom in box.integers:
            points[row] = points[row].round()
    known = dict(zip(box.variables, points, strict=True))
    inside = np.ones(points.shape[1], dtype=bool)
    for form in box.at_most_zero:
        inside &= form.at(known) <= 0
    return points[:, inside]
