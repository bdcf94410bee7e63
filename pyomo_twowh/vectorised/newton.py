"""Newton's method on thousands of small, well-scaled problems at once, from good starts.

It is an active-set SQP method without a line search: quick near a solution, and of no promise far from one.
So it says which answers meet the first- and second-order conditions, and the caller gives the rest to IPOPT.
The last axis of every array runs over the problems.
"""

import casadi
import numpy as np

from ..solvers.nlp import Data, Nlp
from .function import Vectorised

_ITERATIONS = 40
_ACTIVE_SET_ROUNDS = 6
_SMALL_STEP = 1e-6  # convergence is quadratic, so the step after such a one would be about 1e-12
_STIFFNESS = 1e7
_SLAB = 4096  # problems in one pass, so that the work stays in the cache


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
        radius, last_step = np.full(count, 0.5), np.zeros_like(x)
        for _ in range(_ITERATIONS):
            values = _stack(self._derivatives([*x, *multipliers[n:], *p]), len(live))
            slopes, hessian = values[m : -n * n].reshape(m + 1, n, -1), values[-n * n :].reshape(n, n, -1)
            levels = np.concatenate([x, values[:m]])
            rows = np.concatenate([np.broadcast_to(np.eye(n)[..., None], hessian.shape), slopes[1:]])
            step, multipliers, sides, sound = _quadratic_step(
                slopes[0], hessian, rows, lower - levels, upper - levels, multipliers, sides
            )
            size = abs(step).max(axis=0)
            radius = np.where((step * last_step).sum(axis=0) < 0, 0.7 * radius, radius)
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


def _stack(rows: list[np.ndarray], count: int) -> np.ndarray:
    table = np.empty((len(rows), count))
    for index, row in enumerate(rows):
        table[index] = row
    return table


def _quadratic_step(
    gradient: np.ndarray,
    hessian: np.ndarray,
    rows: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    multipliers: np.ndarray,
    sides: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Minimise the quadratic model, with rows·step between `lower` and `upper`.

    Active rows act as stiff springs, preloaded with their multipliers. The matrix is then positive definite
    just when the curvature along them is, and redundant rows do no harm. The last result says whether it was,
    with every row met and every multiplier of the right sign.
    """
    magnitude = np.maximum(abs(hessian).max(axis=(0, 1)), abs(gradient).max(axis=0))
    stiffness = _STIFFNESS * magnitude / ((rows**2).sum(axis=1) + 1e-300)
    equality = lower == upper
    for _ in range(_ACTIVE_SET_ROUNDS):
        active = sides != 0
        target = np.where(active, np.where(sides > 0, upper, lower), 0)
        spring, preload = np.where(active, stiffness, 0), np.where(active, multipliers, 0)
        matrix = hessian + np.einsum("kib,kjb->ijb", rows * spring[:, None], rows)
        pull = np.einsum("kib,kb->ib", rows, spring * target - preload) - gradient
        step, definite = _solve_definite(matrix, pull, 1e-8 * magnitude)
        reached = np.einsum("kib,ib->kb", rows, step)
        forces = preload + spring * (reached - target)
        # A row that pushes with no force is let go, for the curvature away from it may be negative.
        holds = equality | (forces * sides > 1e-11 * magnitude)
        broken = np.where(reached > upper + 1e-9, 1.0, np.where(reached < lower - 1e-9, -1.0, 0.0))
        next_sides = np.where(active, sides * holds, broken)
        settled = (next_sides == sides).all(axis=0)
        sides = next_sides
        if settled.all():
            break
    met = (~active | (abs(reached - target) < 1e-11)).all(axis=0)
    return step, np.where(settled, forces, 0), sides, definite & settled & met


def _solve_definite(matrix: np.ndarray, right: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian elimination that raises any pivot below the floor, so that the step still leads downhill."""
    size = len(right)
    definite = np.ones(right.shape[-1], dtype=bool)
    for i in range(size):
        definite &= matrix[i, i] > floor
        matrix[i, i] = np.maximum(abs(matrix[i, i]), floor)
        for j in range(i + 1, size):
            factor = matrix[j, i] / matrix[i, i]
            matrix[j, j:] -= factor * matrix[i, j:]
            matrix[j + 1 :, j] = matrix[j, j + 1 :]
            right[j] -= factor * right[i]
    for i in reversed(range(size)):
        right[i] = (right[i] - (matrix[i, i + 1 :] * right[i + 1 :]).sum(axis=0)) / matrix[i, i]
    return right, definite
