"""The values that some integer variables can take together, under the linear constraints among them."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil, floor, inf
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

Assignment = tuple[int, ...]

_TOLERANCE = 1e-9
_WIDEST = 10**6  # values on either side of 0, for a variable without a bound


class Assignments:
    """The whole values that some variables can take together.

    `constraints` have no free variables but these. Any that is not linear is left to the solver.
    """

    def __init__(self, variables: Sequence[Any], constraints: Sequence[Any]) -> None:
        self.variables = variables
        self._least = np.array([-_WIDEST if v.lb is None else ceil(v.lb - _TOLERANCE) for v in variables], dtype=int)
        self._most = np.array([_WIDEST if v.ub is None else floor(v.ub + _TOLERANCE) for v in variables], dtype=int)
        column = {id(variable): at for at, variable in enumerate(variables)}
        rows, ends = [], []
        for constraint in constraints:
            if (form := generate_standard_repn(constraint.body, quadratic=False)).is_linear():
                rows.append(np.zeros(len(variables)))
                rows[-1][[column[id(variable)] for variable in form.linear_vars]] = form.linear_coefs
                lower, upper = -inf if constraint.lb is None else constraint.lb, constraint.ub
                ends.append([lower - form.constant, (inf if upper is None else upper) - form.constant])
        self._matrix = np.reshape(rows, (len(rows), len(variables)))
        self._lower, self._upper = np.reshape(ends, (-1, 2)).T

    def every(self, most: int) -> list[Assignment] | None:
        """Every assignment, or None if there are more than `most` or they are too hard to list."""
        found: list[Assignment] = []
        for assignment in self._search(self._least, {}, most * (len(self.variables) + 10)):
            if assignment is None or len(found) == most:
                return None
            found.append(assignment)
        return found

    def nearest(self, wish: Sequence[float], forced: Mapping[int, int]) -> Assignment | None:
        """One with the `forced` values at their positions, which follows the `wish` for as long as it can."""
        return next(self._search(np.round(wish), forced, 20 * len(self.variables) + 10), None)

    def neighbours(self, assignment: Assignment) -> Iterator[Assignment]:
        """For each variable and each step of 1, the nearest that takes it."""
        for at, value in enumerate(assignment):
            for step in (value - 1, value + 1):
                if self._least[at] <= step <= self._most[at] and (found := self.nearest(assignment, {at: step})):
                    yield found

    def _search(self, wish: np.ndarray, forced: Mapping[int, int], nodes: int) -> Iterator[Assignment | None]:
        """Depth first. None ends the list if the `nodes` run out."""
        least, most = self._least.copy(), self._most.copy()
        least[list(forced)] = most[list(forced)] = list(forced.values())
        stack = [(least, most)]
        while stack:
            if (nodes := nodes - 1) < 0:
                yield None
                return
            least, most = stack.pop()
            if not self._tighten(least, most):
                continue
            if not len(free := np.flatnonzero(least < most)):
                yield tuple(least.tolist())
                continue
            at = free[np.argmax(wish[free] != 0)]  # What the wish switches on is kept first.
            value = int(np.clip(wish[at], least[at], most[at]))
            for low, high in ((least[at], value - 1), (value + 1, most[at]), (value, value)):
                if low <= high:
                    stack.append((least.copy(), most.copy()))
                    stack[-1][0][at], stack[-1][1][at] = low, high

    def _tighten(self, least: np.ndarray, most: np.ndarray) -> bool:
        """Narrow the bounds, in place, to what each constraint leaves. False if nothing is left."""
        matrix = self._matrix
        while (least <= most).all():
            low, high = np.minimum(matrix * least, matrix * most), np.maximum(matrix * least, matrix * most)
            room_up = (self._upper - low.sum(axis=1) + _TOLERANCE)[:, None]
            room_down = (high.sum(axis=1) - self._lower + _TOLERANCE)[:, None]
            if (room_up < 0).any() or (room_down < 0).any():
                return False
            with np.errstate(divide="ignore", invalid="ignore"):
                rise = np.floor(np.fmin.reduce(np.where(matrix > 0, room_up, room_down) / abs(matrix), initial=inf))
                fall = np.floor(np.fmin.reduce(np.where(matrix > 0, room_down, room_up) / abs(matrix), initial=inf))
            if (np.minimum(rise, fall) >= most - least).all():
                return True
            least[:], most[:] = np.maximum(least, most - fall), np.minimum(most, least + rise)
        return False
