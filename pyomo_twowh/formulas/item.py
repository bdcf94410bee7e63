"""From the formulas that an item states to the numbers that follow from them."""

from collections.abc import Callable, Mapping
from graphlib import CycleError
from math import isnan
from typing import Any

from ..errors import Fault, InputError
from ..parameters import CURVES, NUMERIC, TABLES, FrozenDict, allowed
from .checks import bad_ranges, faults_in, is_formula, places_in, without_values
from .dependencies import NoValueError, Rules, moved_by, numbers_at, rules_of, trial_points
from .parsing import parse
from .tables import frozen, gathered

FORMULA_FIELDS = frozenset({*TABLES, *CURVES})
_JUST_AFTER_ZERO = 1e-60  # A curve may be infinite at 0 itself.


def with_tables(given: Mapping[str, Any]) -> dict[str, Any]:
    """What was given, with sound tables and formulas, and without the numbers that they override."""
    values, faults = gathered(given), []
    for table in (table for table in TABLES if table in values):
        values[table], more = frozen(table, values[table])
        faults += more
        if not values[table]:
            del values[table]
    decide = values.get("decide", FrozenDict())
    if not faults:
        faults += faults_in(places_in(values), tuple(values.get("constants", ())), tuple(decide))
    if faults := faults or list(bad_ranges(decide)):
        raise InputError(faults)
    return {name: value for name, value in values.items() if name not in decide and name not in values.get("link", ())}


def set_by_tables(values: Mapping[str, Any]) -> list[str]:
    """The parameters that are decided or linked."""
    return [name for table in ("decide", "link") for name in values.get(table, ()) if name in NUMERIC]


def reference_numbers(values: Mapping[str, Any], stated: set[str]) -> dict[str, float]:
    """The values of the decisions and the links, as near the middle of the decisions' ranges as they are valid."""
    if faults := list(without_values(places_in(values), values, set(set_by_tables(values)))):
        raise InputError(faults)
    try:
        rules = rules_of(values, stated)
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise InputError([Fault(f"The links form a circle, as {circle}: remove one.", "conflict", "link")]) from None
    if "cycles" in dict(moved_by(values["decide"], rules)):
        raise InputError(
            [Fault("link.cycles cannot depend on a decision: constrain cycles instead.", "conflict", "link")]
        )
    first = None
    for point in trial_points(values["decide"]):
        try:
            numbers = numbers_at(values, rules, point)
        except NoValueError as error:
            first = first or _no_value(values, error, point)
            continue
        if numbers.get("demand") != 0 or not values["decide"] or values["demand_curve"] or values["demand_trend"]:
            return numbers
    raise InputError([first or Fault("demand is zero for all values of the decisions: check it.", "missing", "demand")])


def _no_value(values: Mapping[str, Any], error: NoValueError, point: Mapping[str, float]) -> Fault:
    name = error.name
    outcome = "has no value" if isnan(error.value) else f"gives {error.value:g}"
    where = ", ".join(f"{decision} = {value:g}" for decision, value in point.items())
    where = f" at {where}, and no other point of decide that was tried is valid" if point else ""
    text = f"link.{name} = {values['link'].get(name, '')!r} {outcome}{where}: {name} must be {allowed(name)}."
    return Fault(text, "out_of_range", "link", name)


def stated_names(item: Any) -> set[str]:
    return {*item.model_fields_set, *set_by_tables(vars(item))}


def item_rules(item: Any) -> Rules:
    return rules_of(vars(item), stated_names(item))


def symbols_of(item: Any) -> dict[str, Any]:
    """The number that each name in a formula stands for. A decision is at its reference point."""
    values = {**vars(item), **item.constants}
    return values | reference_numbers(values, stated_names(item)) if item.decide else values


def function_of(item: Any, name: str) -> Callable[[float], float] | None:
    """One of an item's curves on floats, if it states that curve."""
    curve = getattr(item, name)
    if not is_formula(name, curve):
        if not callable(curve):
            return None
        return (lambda age: curve(age or _JUST_AFTER_ZERO)) if CURVES[name] == "age" else curve
    formula, values, variable = parse(curve), symbols_of(item), CURVES[name]

    def at(time: float) -> float:
        values[variable] = time or _JUST_AFTER_ZERO
        return float(formula(values))

    return at


def shown(item: Any, name: str) -> str:
    """A curve as a message names it."""
    return f"{name} = {curve!r}" if isinstance(curve := getattr(item, name), str) else name


def formulas_in(item: Any) -> list[str]:
    """The names of the tables that an item has, and of its curves, but for a backlog_curve that is a name."""
    curves = [name for name in CURVES if name in item.model_fields_set and function_of(item, name)]
    return curves + [table for table in TABLES if getattr(item, table)]
