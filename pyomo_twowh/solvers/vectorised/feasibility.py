"""The nearest feasible point of thousands of small problems at once, by the Gauss-Newton method.

It minimises the sum of the squared violations. Where that comes to rest above zero, the problem is locally
infeasible, by the same test that IPOPT's restoration phase makes. The last axis of every array runs over the problems.
"""

import casadi
import numpy as np

from ..nlp import Data, Nlp
from .function import Vectorised
from .quadratic import spring_step

_ITERATIONS = 20
_MET = 1e-9  # IPOPT's tolerance on constraints
_ROUNDING = 1e-7  # Below this, a violation that no longer halves is what the rounding of the stiff walls leaves.
_AT_REST = 0.999  # of the violation would remain after the best step on the linearised constraints
_RADIUS = 0.9  # a step's greatest share of the point, which thus never falls to the origin
_INSIDE = 0.05  # of the point's size: far enough for the slopes to show the curvature
_PULL, _WALL = 1e-8, 1e6  # beside the constraints' stiffness: a pull to stay, and the variables' bounds


class Feasibility:
    def __init__(self, nlp: Nlp) -> None:
        inputs = casadi.vertsplit(casadi.vertcat(nlp.x, nlp.p))
        self._linearised = Vectorised(inputs, [nlp.g, casadi.vec(casadi.jacobian(nlp.g, nlp.x).T)])

    def solve(self, data: Data) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each problem's last point, whether that is feasible, and whether it is stuck short of feasibility."""
        x, feasible, stuck = self._descend(data)
        # A point on a bound can be at rest without being a minimum, so it gets a second look from just inside.
        inside = np.clip(np.maximum(x, data.lbx + _INSIDE * x.max(axis=1, keepdims=True)), data.lbx, data.ubx)
        if len(again := np.flatnonzero(stuck & (inside != x).any(axis=1))):
            x[again], feasible[again], stuck[again] = self._descend(data._replace(x0=inside).select(again))
        return x, feasible, stuck

    def _descend(self, data: Data) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        points = data.x0.T.copy()
        count, constraints = data.lbg.shape
        feasible, stuck = np.zeros((2, count), dtype=bool)
        radius, last_step, last_violation = np.full(count, _RADIUS), np.zeros_like(points), np.full(count, np.inf)
        live = np.arange(count)
        for _ in range(_ITERATIONS):
            x = points[:, live]
            _, p, lbx, ubx, lbg, ubg = (array.T for array in data.select(live))
            values = self._linearised.table([*x, *p])
            levels, slopes = values[:constraints], values[constraints:].reshape(constraints, len(x), -1)
            lower, upper = lbg - levels, ubg - levels
            step, is_settled = _least_squares_step(slopes, lower, upper, lbx - x, ubx - x)

            violation = _distance(np.zeros_like(lower), lower, upper)
            predicted = _distance(np.einsum("kib,ib->kb", slopes, step), lower, upper)
            is_stuck = (violation >= _MET) & is_settled & (predicted > _AT_REST * violation)
            is_rounding = (violation < _ROUNDING) & (2 * violation > last_violation[live]) & ~is_stuck
            feasible[live], stuck[live] = (violation < _MET) | is_rounding, is_stuck

            has_overshot = (step * last_step[:, live]).sum(axis=0) < 0
            radius[live] *= np.where(has_overshot, 0.5, 1)
            excess = np.maximum(1, abs(step).max(axis=0) / (radius[live] * x.max(axis=0)))
            going = ~feasible[live] & ~is_stuck & np.isfinite(predicted)
            live = live[going]
            points[:, live] = np.clip(x + step / excess, lbx, ubx)[:, going]
            last_step[:, live], last_violation[live] = step[:, going], violation[going]
            if not len(live):
                break
        return points.T, feasible, stuck


def _least_squares_step(
    slopes: np.ndarray, lower: np.ndarray, upper: np.ndarray, least_step: np.ndarray, greatest_step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The short step that brings slopes·step nearest to its range, and whether its active set has settled."""
    variables, count = least_step.shape
    identity = np.broadcast_to(np.eye(variables)[..., None], (variables, variables, count))
    is_broken = (lower > 0) | (upper < 0)
    magnitude = np.maximum(((slopes**2).sum(axis=1) * is_broken).max(axis=0), _PULL)
    step, _, _, is_settled, _ = spring_step(
        np.zeros((variables, count)),
        identity * _PULL * magnitude,
        np.concatenate([identity, slopes]),
        np.concatenate([least_step, lower]),
        np.concatenate([greatest_step, upper]),
        stiffness=np.concatenate([np.broadcast_to(_WALL * magnitude, (variables, count)), np.ones_like(lower)]),
        preload=np.zeros((variables + len(lower), count)),
        sides=np.concatenate([-1.0 * (least_step == greatest_step), 1.0 * (upper < 0) - (lower > 0)]),
        noise=_PULL**2 * magnitude,
    )
    return step, is_settled


def _distance(level: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.linalg.norm(level - np.clip(level, lower, upper), axis=0)
