"""Thousands of tiny quadratic programs at once. The last axis of every array runs over the problems."""

import numpy as np

_ACTIVE_SET_ROUNDS = 6
_BROKEN = 1e-9  # a row becomes active once it is passed by this much
_LEAST_PIVOT = 1e3  # times the noise


def spring_step(
    gradient: np.ndarray,
    hessian: np.ndarray,
    rows: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    stiffness: np.ndarray,
    preload: np.ndarray,
    sides: np.ndarray,
    noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Minimise the quadratic, with springs that hold rows·step between `lower` and `upper`.

    A row's side is −1 where it is held at its lower end, 1 at its upper, and 0 where it is free. With stiff springs
    the matrix is positive definite just when the curvature along the held rows is, and redundant rows do no harm.
    Returns the step, the springs' forces, the sides, whether those settled with such a matrix, and the greatest
    stretch of a spring.
    """
    for _ in range(_ACTIVE_SET_ROUNDS):
        held = sides != 0
        target = np.where(held, np.where(sides > 0, upper, lower), 0)
        spring, load = np.where(held, stiffness, 0), np.where(held, preload, 0)
        matrix = hessian + np.einsum("kib,kjb->ijb", rows * spring[:, None], rows)
        pull = np.einsum("kib,kb->ib", rows, spring * target - load) - gradient
        step, definite = _solve_definite(matrix, pull, _LEAST_PIVOT * noise)
        reached = np.einsum("kib,ib->kb", rows, step)
        forces = load + spring * (reached - target)
        # A row that pushes with no force is let go, for the curvature away from it may be negative.
        holds = (lower == upper) | (forces * sides > noise)
        broken = 1.0 * (reached > upper + _BROKEN) - (reached < lower - _BROKEN)
        before, sides = sides, np.where(held, sides * holds, broken)
        if (settled := (sides == before).all(axis=0)).all():
            break
    stretch = (held * abs(reached - target)).max(axis=0)
    return step, np.where(settled, forces, 0), sides, definite & settled, stretch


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
