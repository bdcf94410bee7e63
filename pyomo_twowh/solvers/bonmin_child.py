"""Bonmin's part of a solve, which `child.call` runs."""

from typing import Any

import casadi


def answer(request: dict[str, Any]) -> tuple[str, list[float], float]:
    """Bonmin's status, its best point and that point's objective."""
    solver = casadi.nlpsol("bonmin", "bonmin", casadi.Function.deserialize(request["problem"]), request["settings"])
    found = solver(**request["data"])
    return solver.stats()["return_status"], found["x"].elements(), float(found["f"])
