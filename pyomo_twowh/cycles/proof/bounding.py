"""MAiNGO's bound on one box."""

import time
from collections import deque
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from ...solvers import child
from ...solvers.nlp import CASADI_SETTINGS, IPOPT_DEFAULTS
from ...solvers.threads import captured
from .accuracy import Checked, checked_statement, sample
from .forms import Form
from .region import Box
from .statement import Blocks
from .tape import Tape

# How the gap is spent. The rest is a margin for rounding.
_FOR_THE_SEARCH, _FOR_QUADRATURE, _FOR_TOLERANCES = 0.9, 0.01, 0.01
_LOCAL_SEARCHES = 8  # for a better plan, in a box that a first run did not settle
_MOST_PARTS = 24  # Each costs a start of MAiNGO.
_LEAST_TIME_LIMIT = 10  # seconds; MAiNGO takes no less, so shorter runs are limited by their nodes alone
_POLISH = IPOPT_DEFAULTS | {"print_level": 0, "tol": 1e-10, "mu_init": 1e-6, "max_iter": 100, "option_file_name": ""}
_SLACK = 1e-10  # It leaves IPOPT an interior between two limits that meet.


class BoxProblem:
    """The least net cost within a box. Money is in units of the plan's objective, so that gaps are absolute."""

    def __init__(self, blocks: Blocks, box: Box, checked: Checked, gap: float) -> None:
        self._blocks, self.box, self.checked, self._gap = blocks, box, checked, gap
        self._is_solved, self._fault = False, ""
        self.bound = self.checked.statement.objective.range[0] - self.checked.objective_error
        self.is_final = False
        self.nodes, self.seconds = 0, 0.0  # of its last run

    @classmethod
    def of(cls, blocks: Blocks, box: Box, incumbent: float, gap: float) -> "BoxProblem":
        return cls(blocks, box, checked_statement(blocks, box, incumbent, _FOR_QUADRATURE * gap), gap)

    def smooth_parts(self, deadline: float = inf) -> list["BoxProblem"]:
        """The parts of the box on either side of each kink, such as where a ramp ends.

        Near a kink MAiNGO's bounds are weak.
        """
        parts: list[BoxProblem] = []
        waiting = deque([self])
        while waiting:
            part = waiting.popleft()
            kinks = part.checked.statement.kinks
            may_divide = len(parts) + len(waiting) < _MOST_PARTS and time.monotonic() < deadline
            # A part that seems empty is not worth dividing, but only MAiNGO can dismiss it.
            if kinks and may_divide and sample(part.box).size:
                waiting += (part._where(side) for side in (kinks[0], -kinks[0]))
            else:
                parts.append(part)
        return parts

    def _where(self, at_most_zero: Form) -> "BoxProblem":
        size = min(max(map(abs, at_most_zero.range)), abs(at_most_zero.factored[0]))
        box = replace(self.box, at_most_zero=[*self.box.at_most_zero, at_most_zero / size])
        checked = replace(self.checked, statement=self._blocks.simplified(box, self.checked.panels))
        part = BoxProblem(self._blocks, box, checked, self._gap)
        part.bound = self.bound
        return part

    @property
    def obstacle(self) -> str:
        """Why the bound is no tighter."""
        if self._fault:
            return f"MAiNGO failed ({self._fault})"
        if max([self.checked.objective_error, *self.checked.constraint_errors]) > _FOR_QUADRATURE * self._gap:
            return "the model cannot be integrated exactly enough in part of the region"
        return "the simulation did not confirm MAiNGO's best point" if self._is_solved else "the time ran out"

    def run(self, incumbent: float, nodes: int, seconds: float) -> dict[str, float] | None:
        """Try to show that no plan here beats the incumbent by the gap. Returns the quantities of one that may."""
        if seconds <= 0:
            self.is_final = True
            return None
        started = time.monotonic()
        target = incumbent - _FOR_THE_SEARCH * self._gap
        try:
            found = self._solve(target, nodes, seconds)
        except TimeoutError:
            self.is_final = True
            return None
        except child.ChildError as error:
            self.is_final = True
            self._fault = str(error)
            return None
        # Plans above the target were cut off, so nothing more is known of them.
        bound = min(found["bound"], target) - self.checked.objective_error - _FOR_TOLERANCES * self._gap
        self.bound = max(self.bound, bound)
        self.is_final = self._is_solved = found["is_final"]
        self.nodes = max(int(found["nodes"]), 1)
        self.seconds = time.monotonic() - started
        return None if found["point"] is None else self._polished(np.array(found["point"]))

    def _solve(self, target: float, nodes: int, seconds: float) -> dict[str, Any]:
        box, (objective, constraints, _) = self.box, self.checked.statement
        loosened = [form - error for form, error in zip(constraints, self.checked.constraint_errors, strict=True)]
        at_most_zero = [*box.at_most_zero, *loosened, objective - target]
        tolerance = _FOR_TOLERANCES * self._gap
        if any(form.range[0] > tolerance for form in at_most_zero):
            return {"bound": inf, "point": None, "nodes": 0, "is_final": True}
        if not box.variables:
            return {"bound": objective.constant, "point": [], "nodes": 0, "is_final": True}
        tape = Tape(box.variables, sample(box))
        request = {
            "variables": [(atom.range, atom in box.integers) for atom in box.variables],
            "objective": tape.add(objective),
            "at_most_zero": [tape.add(form) for form in at_most_zero if form.constant is None and form.range[1] > 0],
            "steps": tape.steps,
            "options": {
                "targetLowerBound": target,
                "epsilonA": _FOR_THE_SEARCH * self._gap,
                "deltaIneq": tolerance,
                "PRE_maxLocalSearches": _LOCAL_SEARCHES if self.nodes else 0,
                "BAB_maxIterations": nodes,
                "maxwTime": max(int(seconds) - 1, _LEAST_TIME_LIMIT),
            },
        }
        return child.call(Path(__file__).with_name("maingo_child.py"), request, len, seconds)

    def _polished(self, point: np.ndarray) -> dict[str, float]:
        """MAiNGO's point meets the limits only to its tolerance, and `evaluate` is stricter."""
        box, panels = self.box, self.checked.finer
        if box.variables:
            x = casadi.SX.sym("x", len(point))
            (objective, constraints, _), _ = self._blocks.plain(box, panels, x)
            known = dict(zip(box.variables, casadi.vertsplit(x), strict=True))
            limits = casadi.vertcat(*constraints, *(form.at(known) for form in box.at_most_zero))
            ends = [
                (at.round(),) * 2 if a in box.integers else a.range for a, at in zip(box.variables, point, strict=True)
            ]
            lower, upper = np.transpose(ends)
            with captured():
                problem = {"x": x, "f": objective, "g": limits}
                solver = casadi.nlpsol("polish", "ipopt", problem, CASADI_SETTINGS | {"ipopt": _POLISH})
                found = solver(x0=point, lbx=lower, ubx=upper, ubg=_SLACK)
            if solver.stats()["success"]:
                point = found["x"].full().ravel()
        _, quantities = self._blocks.plain(box, panels, casadi.DM(point.reshape(-1, 1)))
        return {name: float(quantity) for name, quantity in quantities.items()}
