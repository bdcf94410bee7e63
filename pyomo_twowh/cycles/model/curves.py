"""A user's Python function, applied to Pyomo expressions."""

import math
from types import CellType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from pyomo.core import expr

from ...algebra import Term, positive_part
from ...errors import InputError
from ...parameters import Curve

_SMOOTH = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")
_FUNCTIONS: dict[str, Any] = {name: getattr(expr, name) for name in _SMOOTH} | {"pow": pow, "fabs": abs}
_EXTREMES = {"max": lambda a, b: a + positive_part(b - a), "min": lambda a, b: a - positive_part(a - b)}
_TWINS: dict[int, Any] = {
    id(getattr(module, name)): function
    for module in (math, np)
    for name, function in _FUNCTIONS.items()
    if hasattr(module, name)
} | {id(module): SimpleNamespace(**_FUNCTIONS, pi=math.pi, e=math.e) for module in (math, np)}


def apply_curve(parameter: str, curve: Curve, arguments: list[Term]) -> list[Term]:
    """The curve at each argument. It may use the functions of `math` or `numpy` as well as Pyomo's."""
    symbolic = _with_pyomo_functions(curve) if isinstance(curve, FunctionType) else curve
    try:
        values = [symbolic(argument) for argument in arguments]
    except Exception as error:  # The user's function may raise anything.
        raise InputError(
            f"{parameter} cannot be written as a Pyomo expression ({type(error).__name__}). Use arithmetic "
            "and exp, log, sqrt, sin or cos from pyomo.environ, and no `if` on the argument."
        ) from error
    return [float(value) if isinstance(value, np.number) else value for value in values]


def _with_pyomo_functions(function: FunctionType) -> FunctionType:
    """A copy that finds Pyomo's `exp` where the original finds that of `math`, which takes only floats."""
    names = _EXTREMES | {name: _TWINS.get(id(value), value) for name, value in function.__globals__.items()}
    cells = tuple(
        CellType(_TWINS.get(id(cell.cell_contents), cell.cell_contents)) for cell in function.__closure__ or ()
    )
    copy = FunctionType(function.__code__, names, argdefs=function.__defaults__, closure=cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
