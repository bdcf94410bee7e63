"""Newton's method on thousands of small, well-scaled problems at once, from good starts.

It is an active-set SQP method without a line search: quick near a solution, and of no promise far from one.
So it says which answers meet the first- and second-order conditions, and the caller gives the rest to IPOPT.
The last axis of every array runs over the problems.
"""

import casadi
import numpy as np

from ..nlp import Data, Nlp
from .function import Vectorised
from .quadratic import spring_step

_ITERATIONS = 40
_SMALL_STEP = 1e-6  # convergence is quadratic, so the step after such a one would be about 1e-12
_STIFFNESS = 1e7  # of the springs that stand for constraints, over the objective's curvature
_NOISE = 1e-11  # in a force or a constraint, at which both count as zero
_RADIUS, _SHRINK = 0.5, 0.7  # a step's greatest share of the point, which shrinks each time that a step turns back
_SLAB = 8192  # problems in one pass, so that the work stays in the cache


class Newton:
    def __init__(self, nlp: Nlp) -> None:
        multipliers = casadi.SX.sym("y", nlp.g.numel())
        hessian, _ = casadi.hessian(nlp.f + casadi.dot(multipliers, nlp.g), nlp.x)
        slopes = casadi.vertcat(casadi.gradient(nlp.f, nlp.x).T, casadi.jacobian(nlp.g, nlp.x))
        inputs = casadi.vertsplit(casadi.vertcat(nlp.x, multipliers, nlp.p))
        self._derivatives = Vectorised(inputs, [nlp.g, casadi.vec(slopes.T), casadi.vec(hessian)])
        self._objective = Vectorised(casadi.vertsplit(casadi.vertcat(nlp.x, nlp.p)), [nlp.f])

    def objective(self, data: Data) -> np.ndarray:
        """The objective at each problem's `x0`."""
        return self._objective([*data.x0.T, *data.p.T])[0]

    def solve(self, data: Data) -> tuple[np.ndarray, np.ndarray]:
        """Each problem's last point, and whether that is a strict local minimum."""
        with np.errstate(all="ignore"):
            slabs = [self._solve(data.select(slice(at, at + _SLAB))) for at in range(0, len(data.x0), _SLAB)]
        return np.concatenate([x for x, _ in slabs]), np.concatenate([solved for _, solved in slabs])

    def _solve(self, data: Data) -> tuple[np.ndarray, np.ndarray]:
        x, p = data.x0.T.copy(), data.p.T.copy()
        lower, upper = np.hstack([data.lbx, data.lbg]).T.copy(), np.hstack([data.ubx, data.ubg]).T.copy()
        (n, count), m = x.shape, len(lower) - len(x)
        found, solved = x.copy(), np.zeros(count, dtype=bool)
        live = np.arange(count)
        # The bounds are treated as the first n constraints. A side is −1 at a lower limit and 1 at an upper.
        multipliers, sides = np.zeros_like(lower), np.where(lower == upper, -1.0, 0.0)
        sides[:n] = np.where(x <= lower[:n], -1, 0)
        radius, last_step = np.full(count, _RADIUS), np.zeros_like(x)
        for _ in range(_ITERATIONS):
            values = self._derivatives.table([*x, *multipliers[n:], *p])
            slopes, hessian = values[m : -n * n].reshape(m + 1, n, -1), values[-n * n :].reshape(n, n, -1)
            if (is_fixed := lower[:n] == upper[:n]).any():  # An infinite slope along such a variable is no concern.
                slopes, hessian = np.where(is_fixed, 0, slopes), np.where(is_fixed | is_fixed[:, None], 0, hessian)
            levels = np.concatenate([x, values[:m]])
            step, multipliers, sides, sound = _step(slopes, hessian, lower - levels, upper - levels, multipliers, sides)
            size = abs(step).max(axis=0)
            radius = np.where((step * last_step).sum(axis=0) < 0, _SHRINK * radius, radius)
            damping = np.minimum(1, radius * x.max(axis=0) / size)
            x, last_step = np.clip(x + damping * step, lower[:n], upper[:n]), step
            multipliers = multipliers * damping
            done = sound & (size < _SMALL_STEP)
            on_bound = np.where(sides[:n] < 0, lower[:n], np.where(sides[:n] > 0, upper[:n], x))
            found[:, live], solved[live] = np.where(done, on_bound, x), done
            going = ~done & np.isfinite(size)
            if not going.any():
                break
            if not going.all():
                live, x, p, lower, upper, multipliers, sides, radius, last_step = (
                    array[..., going] for array in (live, x, p, lower, upper, multipliers, sides, radius, step)
                )
        return found.T, solved


def _step(
    slopes: np.ndarray,
    hessian: np.ndarray,
    below: np.ndarray,
    above: np.ndarray,
    multipliers: np.ndarray,
    sides: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One SQP step, with each row's change between `below` and `above`. The first of the `slopes` is the gradient.

    Returns it with the new multipliers and sides, and whether it meets the conditions for a strict minimum.
    """
    rows = np.concatenate([np.broadcast_to(np.eye(len(hessian))[..., None], hessian.shape), slopes[1:]])
    magnitude = np.maximum(abs(hessian).max(axis=(0, 1)), abs(slopes[0]).max(axis=0))
    stiffness, noise = _STIFFNESS * magnitude / ((rows**2).sum(axis=1) + np.finfo(float).tiny), _NOISE * magnitude
    # Beyond a limit the slopes may be those past a kink. So a row that was overshot is an equality for this step.
    overshot = (below < above) & (((sides < 0) & (below > _NOISE)) | ((sides > 0) & (above < -_NOISE)))
    target = np.where(sides > 0, above, below)
    problem = slopes[0], hessian, rows, np.where(overshot, target, below), np.where(overshot, target, above), stiffness
    for _ in range(2):  # Preloaded with the first pass's forces, the springs no longer stretch.
        step, multipliers, sides, sound, stretch = spring_step(*problem, multipliers, sides, noise)
    pulls = (overshot & (multipliers * sides <= noise)).any(axis=0)
    return step, multipliers, sides, sound & ~pulls & (stretch < _NOISE)
