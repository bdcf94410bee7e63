"""A curve that the user states, as a formula or a Python function, applied to Pyomo expressions and to arrays."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from types import CellType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import expr

from ...algebra import Term, is_number, positive_part
from ...errors import InputError
from ...formulas.checks import is_formula
from ...formulas.item import symbols_of
from ...formulas.parsing import ARRAYS, UNARY, Functions, Values, parse
from ...instance import Instance
from ...parameters import CURVES

JUST_ABOVE_ZERO = 1e-60  # at which a fractional power still has derivatives that are floats
_SCANNED = np.geomspace(1e-9, 1e9, 2000)  # the times at which kinks are sought, 2% apart
_MOST_KINKS = 6  # of one curve. The quadrature's check of its accuracy answers for any others.


def _power(base: Term, exponent: Term) -> Term:
    if is_number(base) and is_number(exponent):
        return math.pow(base, exponent)
    return (base if is_number(exponent) and exponent % 1 == 0 else base + JUST_ABOVE_ZERO) ** exponent


def _power_in_a_curve(base: Term, exponent: Term) -> Term:
    """A power.

    Its slope is 0 at a base of 0, as before the onset in max(0, age − f)^k. A vast one would swamp the gradient.
    """
    if is_number(base) or (is_number(exponent) and exponent % 1 == 0):
        return _power(base, exponent)
    return base**2 * _power(base, exponent - 2)


def _extreme(sign: int, first: Term, second: Term) -> Term:
    """The greater or the lesser of two terms.

    At a tie it has the slope of the second, so a constant goes there: a node on the kink then adds no curvature.
    """
    if is_number(first) or not first.is_expression_type():
        first, second = second, first
    return first + sign * positive_part(sign * (second - first))


TERMS: Functions = {name: getattr(expr, name) for name in UNARY} | {
    "**": _power,
    "sqrt": lambda x: expr.sqrt(x + JUST_ABOVE_ZERO),
    "max": partial(_extreme, 1),
    "min": partial(_extreme, -1),
}
IN_CURVES: Functions = {**TERMS, "**": _power_in_a_curve, "sqrt": lambda x: _power_in_a_curve(x, 0.5)}


def is_stated(name: str, curve: Any) -> bool:
    return callable(curve) or is_formula(name, curve)


def apply_curve(name: str, curve: Any, time: Any, values: Values, functions: Functions) -> Any:
    """A function may use those of `math` or `numpy` as well as Pyomo's."""
    if isinstance(curve, str):
        return parse(curve)({**values, CURVES[name]: time}, functions)
    if isinstance(time, np.ndarray):
        return _on_array(curve, time, functions)
    try:
        value = _with_functions(curve, expr, functions)(time)
    except Exception as error:  # The user's function may raise anything.
        raise InputError(
            f"{name} cannot be written as a Pyomo expression ({type(error).__name__}). Use arithmetic "
            "and exp, log, sqrt, sin or cos from pyomo.environ, and no `if` on the argument."
        ) from error
    return float(value) if isinstance(value, np.number) else value


def _on_array(curve: Callable[[Any], Any], times: np.ndarray, functions: Functions) -> np.ndarray:
    def at(time: float) -> float:
        try:
            return float(curve(time))
        except (ArithmeticError, ValueError):
            return np.nan

    try:
        return np.zeros_like(times) + _with_functions(curve, np, functions)(times)
    except Exception:  # It takes only floats.
        return np.reshape([at(time) for time in times.ravel().tolist()], times.shape)


def _with_functions(curve: Any, module: Any, functions: Functions) -> Any:
    """A copy that finds a module's `exp` where the original finds that of `math`, which takes only floats."""
    if not isinstance(curve, FunctionType):
        return curve
    twins = _twins(module)
    used = {name: twins.get(id(value), value) for name, value in curve.__globals__.items()}
    cells = tuple(CellType(twins.get(id(cell.cell_contents), cell.cell_contents)) for cell in curve.__closure__ or ())
    names = {name: functions[name] for name in ("min", "max")} | used
    copy = FunctionType(curve.__code__, names, argdefs=curve.__defaults__, closure=cells)
    copy.__kwdefaults__ = curve.__kwdefaults__
    return copy


@lru_cache
def _twins(module: Any) -> dict[int, Any]:
    smooth = (*UNARY, "log10", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")
    own = {name: getattr(module, name) for name in smooth} | {"pow": pow, "fabs": abs}
    twins = {id(getattr(other, name)): own[name] for other in (math, np, expr) for name in own if hasattr(other, name)}
    return twins | {id(other): SimpleNamespace(**own, pi=math.pi, e=math.e) for other in (math, np)}


def switches(name: str, curve: Any, time: Any, values: Values, functions: Functions) -> list[Any]:
    """For each `min` and `max` in a curve, the difference of its arguments. The curve has a kink where one is 0."""
    differences = []

    def noting(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def noted(first: Any, second: Any) -> Any:
            differences.append(first - second)
            return function(first, second)

        return noted

    apply_curve(name, curve, time, values, {**functions, **{each: noting(functions[each]) for each in ("min", "max")}})
    return differences


class Kink(NamedTuple):
    curve: str
    switch: int
    near: Term  # a time


def kinks_of(item: Instance) -> Iterator[Kink]:
    """The kinks that an item's curves have with its own numbers."""
    for name in CURVES:
        if _may_have_kinks(name, curve := getattr(item, name)):
            values = symbols_of(item)
            used = tuple((each, values.get(each)) for each in parse(curve).names) if isinstance(curve, str) else ()
            yield from _scanned(name, curve, used)


def _may_have_kinks(name: str, curve: Any) -> bool:
    if isinstance(curve, FunctionType):
        return not {"min", "max"}.isdisjoint(curve.__code__.co_names)
    return is_formula(name, curve) and parse(curve).has_kinks


@lru_cache(maxsize=4096)
def _scanned(name: str, curve: Any, values: tuple[tuple[str, Any], ...]) -> list[Kink]:
    kinks = []
    with np.errstate(all="ignore"):
        for switch, difference in enumerate(switches(name, curve, _SCANNED, dict(values), ARRAYS)):
            sign = np.sign(difference + 0 * _SCANNED)
            crossings = _SCANNED[1:][(sign[:-1] != sign[1:]) & (abs(sign[:-1]) == 1) & ~np.isnan(sign[1:])]
            kinks += [Kink(name, switch, time) for time in crossings.tolist()]
    return sorted(sorted(kinks, key=lambda kink: kink.near)[:_MOST_KINKS])
