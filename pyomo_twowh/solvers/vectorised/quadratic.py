"""Thousands of tiny quadratic programs at once. The last axis of every array runs over the problems."""

from typing import Any

import numpy as np

_ACTIVE_SET_ROUNDS = 10
_BROKEN = 1e-9  # a row becomes active once it is passed by this much
_LEAST_PIVOT = 1e3  # times the noise


def spring_step(
    gradient: np.ndarray,
    hessian: np.ndarray,
    rows: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    stiffness: np.ndarray,
    preload: np.ndarray,
    sides: np.ndarray,
    noise: np.ndarray,
    rounds: int = _ACTIVE_SET_ROUNDS,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Minimise the quadratic, with springs that hold rows·step between `lower` and `upper`.

    A row's side is −1 where it is held at its lower end, 1 at its upper, and 0 where it is free. With stiff springs
    the matrix is positive definite just when the curvature along the held rows is, and redundant rows do no harm.
    Returns the step, the springs' forces, the sides, whether those settled with such a matrix, and the greatest
    stretch of a spring.
    """
    held = sides != 0
    target = np.where(held, np.where(sides > 0, upper, lower), 0)
    spring, load = np.where(held, stiffness, 0), np.where(held, preload, 0)
    matrix = hessian + np.einsum("kib,kjb->ijb", rows * spring[:, None], rows)
    pull = np.einsum("kib,kb->ib", rows, spring * target - load) - gradient
    step, definite = _solve_definite(matrix, pull, _LEAST_PIVOT * noise)
    reached = np.einsum("kib,ib->kb", rows, step)
    forces = load + spring * (reached - target)

    # A row that pushes with no force is let go, for the curvature away from it may be negative.
    slack = held & (lower != upper) & ~(forces * sides > noise)
    # Failing that, the most broken row is taken up. To take up several at once can cycle.
    broken = np.where(held | slack.any(axis=0), 0, np.maximum(reached - upper, lower - reached))
    taken = (broken > _BROKEN) & (broken == broken.max(axis=0))
    sides = np.where(taken, np.sign(reached - np.clip(reached, lower, upper)), sides * ~slack)
    settled = ~(slack | taken).any(axis=0)
    results = step, np.where(settled, forces, 0), sides, definite & settled, (held * abs(reached - target)).max(axis=0)
    if rounds > 1 and len(again := np.flatnonzero(~settled)):
        problem: Any = (
            array[..., again] for array in (gradient, hessian, rows, lower, upper, stiffness, preload, sides, noise)
        )
        for whole, part in zip(results, spring_step(*problem, rounds=rounds - 1), strict=True):  # type: ignore[misc]
            whole[..., again] = part
    return results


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
