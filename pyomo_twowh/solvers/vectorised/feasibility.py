"""The nearest feasible point of thousands of small problems at once, by the Gauss-Newton method.

It minimises the sum of the squared violations. Where that comes to rest above zero, the problem is locally
infeasible, by the same test that IPOPT's restoration phase makes.
"""

import casadi
import numpy as np

from ..nlp import Data, Nlp
from .function import Vectorised
from .quadratic import spring_step

_ITERATIONS = 20
_MET = 1e-9  # IPOPT's tolerance on constraints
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
        x = data.x0.T.copy()
        (n, count), m = x.shape, data.lbg.shape[1]
        feasible, stuck = np.zeros((2, count), dtype=bool)
        live, radius, last_step = np.arange(count), np.full(count, _RADIUS), np.zeros_like(x)
        for _ in range(_ITERATIONS):
            _, p, lbx, ubx, lbg, ubg = (array.T for array in data.select(live))
            values = self._linearised.table([*x[:, live], *p])
            slopes, lower, upper = values[m:].reshape(m, n, -1), lbg - values[:m], ubg - values[:m]
            identity = np.broadcast_to(np.eye(n)[..., None], (n, n, len(live)))
            magnitude = np.maximum(((slopes**2).sum(axis=1) * ((lower > 0) | (upper < 0))).max(axis=0), _PULL)
            step, _, _, settled, _ = spring_step(
                np.zeros((n, len(live))),
                identity * _PULL * magnitude,
                np.concatenate([identity, slopes]),
                np.concatenate([lbx - x[:, live], lower]),
                np.concatenate([ubx - x[:, live], upper]),
                stiffness=np.concatenate([np.broadcast_to(_WALL * magnitude, (n, len(live))), np.ones_like(lower)]),
                preload=np.zeros((n + m, len(live))),
                sides=np.concatenate([-1.0 * (lbx == ubx), 1.0 * (upper < 0) - (lower > 0)]),
                noise=_PULL**2 * magnitude,
            )
            now, after = (_distance(np.einsum("kib,ib->kb", slopes, s), lower, upper) for s in (0 * step, step))
            feasible[live], stuck[live] = now < _MET, (now >= _MET) & settled & (after > _AT_REST * now)
            going = ~feasible[live] & ~stuck[live] & np.isfinite(after)
            radius[live] *= np.where((step * last_step[:, live]).sum(axis=0) < 0, 0.5, 1)  # It has overshot.
            moved = np.clip(
                x[:, live] + step / np.maximum(1, abs(step).max(axis=0) / (radius[live] * x[:, live].max(axis=0))),
                lbx,
                ubx,
            )
            live = live[going]
            x[:, live], last_step[:, live] = moved[:, going], step[:, going]
            if not len(live):
                break
        return x.T, feasible, stuck


def _distance(level: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.linalg.norm(level - np.clip(level, lower, upper), axis=0)
