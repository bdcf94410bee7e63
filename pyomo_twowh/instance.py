"""One item's parameters, validated and immutable."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from inspect import cleandoc
from itertools import pairwise
from math import inf, isfinite, nan
from textwrap import fill, indent
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import ValidationError, model_serializer

from .errors import Fault, InputError
from .formulas.item import FORMULA_FIELDS, function_of, reference_numbers, set_by_tables, shown, with_tables
from .formulas.parsing import parse
from .formulas.tables import entry_key, with_changes
from .parameters import (
    CURVES,
    DEFAULTS,
    FIELDS,
    FOLLOWS,
    NUMERIC,
    PRESETS,
    SYNONYMS,
    Parameters,
    allowed,
    description,
    options,
    safety_stock,
)

_STAND_INS: dict[str, Any] = {name: 1.0 for name, field in FIELDS.items() if field.is_required()}
_NEED_HORIZON = ("kumar_kumar", "harit_sharma_singh")


class Instance(Parameters):
    """One item's parameters, validated and immutable.

    An item needs a `demand`, an `order_cost`, and an `owned_holding_cost` or a `holding_rate`. All rates and times
    share one unit of your choice. Curves and the five tables from `constants` on take formulas. A parameter that is
    decided or linked holds its value at a point within the decisions' ranges. Passing None for a parameter gives
    its default.

    Raises
    ------
    InputError
        If any parameter is missing, unknown, out of range or in conflict with another. It lists every problem.

    Examples
    --------
    >>> item = Instance(demand=1300, order_cost=8, owned_holding_cost=0.225)
    >>> item.shortages, item.replace(backlog_cost=5).shortages
    (False, True)
    """

    if not TYPE_CHECKING:  # Editors then take the keywords, and their meanings, from the fields.

        def __init__(self, /, **values: Any) -> None:
            self._validate_and_set(values)

    def _validate_and_set(self, values: Mapping[str, Any]) -> None:
        given = {name: value for name, value in values.items() if value is not None}
        if has_formulas := not (FORMULA_FIELDS.isdisjoint(given) and given.keys() <= FIELDS.keys()):
            given = with_tables(given)
        preset = PRESETS.get(str(given.get("model")), {})
        stated = given | dict.fromkeys(set_by_tables(given), 1.0) if has_formulas else given  # The 1 stands in.
        required = {name: 1.0 for name in _STAND_INS if name in stated}
        faults = _faults(super().__init__, required | preset | given)
        if not ("owned_holding_cost" in stated or stated.get("holding_rate") or "owned_holding_curve" in given):
            text = "owned_holding_cost is missing: give it, or a holding_rate."
            faults["owned_holding_cost"] = Fault(text, "missing", "owned_holding_cost")
        if faults:
            raise InputError([*faults.values(), *_contradictions_despite(faults, preset, stated)])
        if has_formulas:
            self._follow_formulas(set(stated))
        self.__dict__.update(_implied(self.__dict__, preset, stated))
        object.__setattr__(self, "__pydantic_fields_set__", set(given))
        if problems := [*_contradictions(self.__dict__), *(_bad_curves(self) if has_formulas else ())]:
            raise InputError(problems)

    def _follow_formulas(self, stated: set[str]) -> None:
        """What is linked or decided gets a value, so that everything that reads an instance finds numbers."""
        numbers = reference_numbers(self.__dict__, stated)
        self.__dict__.update({name: number for name, number in numbers.items() if name in NUMERIC})
        if "cycles" in numbers:
            self.__dict__["cycles"] = round(numbers["cycles"])

    def given(self) -> dict[str, Any]:
        """Return the parameters that were stated, without the defaults, as a dictionary."""
        return {name: getattr(self, name) for name in FIELDS if name in self.model_fields_set}

    def replace(self, /, **changes: Any) -> Self:
        """Return a validated copy with the given parameters changed. None restores a parameter's default.

        A change may also name a constant. A number for something that is decided or linked fixes it at that number.
        """
        return type(self)(**with_changes(self.given(), changes))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # Pydantic's own would skip validation.
        return self.replace(**update or {})

    @model_serializer(mode="wrap", when_used="json")
    def _only_what_was_stated(self, serialize: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """Read back, a default would count as stated, and a stated `backlog_cost` of 0 allows free shortages."""
        stated = {name: value for name, value in serialize(self).items() if name in self.model_fields_set}
        return stated | {name: "inf" for name in stated if getattr(self, name) == inf}  # JSON has no such number.

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        if vars(self).keys() != FIELDS.keys():  # It was pickled by a release with fewer parameters.
            self._validate_and_set(self.given())

    def __repr_args__(self) -> Any:
        return self.given().items()


def _parameters_section() -> str:
    entries = [f"{name}\n{indent(fill(description(name), 100), '    ')}" for name in FIELDS]
    return "\n".join(["Parameters", "----------", *entries])


# Each meaning is stated once, beside its field, and `help` needs it here.
Instance.__doc__ = cleandoc(Instance.__doc__ or "").replace("Raises\n", f"{_parameters_section()}\n\nRaises\n")


def suggestion(word: str, candidates: Any = FIELDS) -> str:
    """' Did you mean ...?' for the nearest candidate, or nothing."""
    word = word.lower()
    longer = [name for name in candidates if name.startswith(f"{word}_")]  # as min_order for min_order_quantity
    nearest = get_close_matches(word, longer, n=1, cutoff=0) or get_close_matches(
        word, list(candidates), n=1, cutoff=0.6
    )
    return f" Did you mean {nearest[0]}?" if nearest else ""


def _faults(validate: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Fault]:
    """What is wrong with each parameter on its own."""
    # Pydantic would read True as 1.
    names = [name for name, value in values.items() if type(value) in (bool, np.bool_) and name in NUMERIC]
    try:
        validate(**values)
    except ValidationError as error:
        names += [str(detail["loc"][0]) for detail in error.errors()]
    return {name: _fault(name, values.get(name)) for name in names}


def _fault(name: str, value: Any) -> Fault:
    if name not in FIELDS:
        remedy = suggestion(SYNONYMS.get(name, name)) or " Remove it."
        return Fault(f"{name} is not a parameter.{remedy}", "unknown", name)
    if value is None:
        return Fault(f"{name} is missing: give {str(FIELDS[name].description).lower()}", "missing", name)
    shown = f"{value:g}" if isinstance(value, float) else f"{value!r:.60}"
    text = f"{name} must be {allowed(name)}, not {shown}.{suggestion(str(value), options(name))}"
    return Fault(text, "not_an_option" if options(name) else "out_of_range", name)


def _implied(values: Mapping[str, Any], preset: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that depend on other parameters."""
    implied = {name: values[twin] for name, twin in FOLLOWS.items() if name not in given}
    if "rented_holding_curve" in given and values["rented_holding_cost"] is None:
        implied["rented_holding_cost"] = 0.0
    if "safety_stock" not in given and (values["demand_sd"] or values["lead_time_sd"]):
        implied["safety_stock"] = safety_stock(values)
    if "shortages" not in given and not implied.get("safety_stock", values["safety_stock"]):
        implied["shortages"] = "backlog_cost" in given or "lost_sale_cost" in given
    finite = values["horizon"] < inf
    if "final_order" not in given:
        wanted = preset.get("final_order", implied.get("shortages", values["shortages"]))
        implied["final_order"] = wanted and finite and values["cycle_start"] == "stock"
    if "averaging" not in given and finite:
        implied["averaging"] = DEFAULTS["averaging"]
    return implied


def _contradictions_despite(
    faults: Mapping[str, str], preset: Mapping[str, Any], given: Mapping[str, Any]
) -> Iterator[Fault]:
    """The contradictions among the sound parameters, so that one message can list everything."""
    if not FORMULA_FIELDS.isdisjoint(given):  # The numbers that follow from those are not known yet.
        return iter(())
    sound = {name: value for name, value in (dict(preset) | dict(given)).items() if name not in faults}
    values = vars(Parameters(**_STAND_INS | sound))
    values |= _implied(values, preset, given)
    unsure = {get_close_matches(name, list(FIELDS), n=1, cutoff=0)[0] for name in faults}
    return (fault for fault in _contradictions(values) if unsure.isdisjoint((fault.parameter, *fault.related)))


def _contradictions(p: Mapping[str, Any]) -> Iterator[Fault]:
    if not (p["demand"] or (p["demand_trend"] and p["ramp_time"]) or p["demand_curve"]):
        text = "demand is missing or zero: give a positive demand, or a demand_trend and a ramp_time above 0."
        yield Fault(text, "missing", "demand", "demand_trend", "ramp_time")
    if p["owned_capacity"] < inf and p["rented_capacity"] > 0 and p["rented_holding_cost"] is None:
        text = (
            "rented_holding_cost is missing, and owned_capacity is limited: give it, "
            "or set rented_capacity to 0 to forbid renting."
        )
        yield Fault(text, "missing", "rented_holding_cost", "owned_capacity", "rented_capacity")
    if p["owned_capacity"] == p["rented_capacity"] == 0:
        if not p["shortages"]:
            text = "owned_capacity and rented_capacity are 0 and shortages is false: give room or a backlog_cost."
            yield Fault(text, "conflict", "owned_capacity", "rented_capacity", "shortages", "backlog_cost")
        if p["setup"] == "jit":
            text = "setup = jit needs stock, but owned_capacity and rented_capacity are 0: give some room."
            yield Fault(text, "conflict", "setup", "owned_capacity", "rented_capacity")
    if p["setup"] == "jit" and not (p["demand"] > 1 and p["stock_sensitivity"] > 0):
        text = "setup = jit needs demand above 1 and stock_sensitivity above 0: give them, or set setup to fixed."
        yield Fault(text, "conflict", "setup", "demand", "stock_sensitivity")
    if p["holding_rate"] and not (p["unit_cost"] or p["owned_holding_cost"]):
        text = "holding_rate is a share of unit_cost, which is missing or zero: give it, or an owned_holding_cost."
        yield Fault(text, "missing", "unit_cost", "holding_rate", "owned_holding_cost")
    if p["safety_stock"] and p["shelf_life"] < inf and not p["demand"] and (p["demand_trend"] or p["demand_curve"]):
        text = "safety_stock would outlast any shelf_life at a base demand of 0: give a demand, or remove one of them."
        yield Fault(text, "conflict", "safety_stock", "shelf_life", "demand")
    if p["safety_stock"] and p["shortages"]:
        text = "shortages is true, but with a safety_stock no shortage is planned: remove one of them."
        yield Fault(text, "conflict", "shortages", "safety_stock")
    if p["horizon"] == inf:
        if p["model"] in _NEED_HORIZON:
            text = f"horizon is missing, and the model {p['model']} needs one: give the planning period."
            yield Fault(text, "missing", "horizon", "model")
        if p["cycles"] is not None:
            text = "cycles needs a horizon: give one, or remove cycles."
            yield Fault(text, "conflict", "cycles", "horizon")
        if p["final_order"]:
            text = "final_order needs a horizon: give one, or remove final_order."
            yield Fault(text, "conflict", "final_order", "horizon")
    else:
        if p["averaging"] == "first_cycle":
            text = "averaging = first_cycle is for an infinite horizon: remove averaging or horizon."
            yield Fault(text, "conflict", "averaging", "horizon")
        if p["pack_size"] and not p["write_off"]:
            text = "pack_size needs write_off within a horizon, where each cycle's length is fixed: set write_off."
            yield Fault(text, "conflict", "pack_size", "write_off", "horizon")
    if p["final_order"] and p["cycle_start"] == "shortage":
        text = "final_order is for cycles that open with stock: remove final_order or cycle_start."
        yield Fault(text, "conflict", "final_order", "cycle_start")
    if (p["preservation_spend"] or 0) > p["max_preservation_spend"]:
        text = "preservation_spend is above max_preservation_spend: lower the one or raise the other."
        yield Fault(text, "conflict", "preservation_spend", "max_preservation_spend")
    if p["unit_cost_breaks"]:
        tiers = [(0.0, p["unit_cost"]), *p["unit_cost_breaks"]]
        if not all(low[0] < high[0] < inf and low[1] >= high[1] >= 0 for low, high in pairwise(tiers)):
            text = (
                "unit_cost_breaks must hold distinct quantities above 0, with costs that fall from "
                f"unit_cost ({p['unit_cost']:g}) as the quantity grows."
            )
            yield Fault(text, "conflict", "unit_cost_breaks", "unit_cost")


def _bad_curves(item: Instance) -> Iterator[Fault]:
    for name in (name for name in CURVES if name in item.model_fields_set):
        if not (curve := function_of(item, name)):
            continue
        if name == "backlog_curve" and item.impatience and not _uses(item.backlog_curve, "impatience"):
            text = "impatience has no meaning when backlog_curve is a function or a formula without it: remove it."
            yield Fault(text, "conflict", "impatience", "backlog_curve")
        if item.decide and isinstance(getattr(item, name), str):  # It need only be valid where the plan ends up.
            continue
        value = _value_at_zero(curve)
        if name == "backlog_curve" and not 0 <= value <= 1:
            text = f"{shown(item, name)} must take a wait and give a share from 0 to 1, but does not at a wait of 0."
            yield Fault(text, "out_of_range", name)
        elif name == "demand_curve" and not isfinite(value):
            yield Fault(
                f"{shown(item, name)} must take a time and give a number, but does not at time 0.", "out_of_range", name
            )
        elif CURVES[name] == "age" and not isfinite(value):
            text = f"{shown(item, name)} has no value at age 0. For a later onset f, write max(0, age - f)^k, k > 0."
            yield Fault(text, "out_of_range", name)


def _uses(curve: Any, name: str) -> bool:
    return isinstance(curve, str) and name in parse(curve).names


def _value_at_zero(curve: Any) -> float:
    try:
        return float(curve(0.0))
    except Exception:  # The user's function may raise anything.
        return nan


def require_parameters(item: Instance, names: Iterable[str]) -> None:
    """Refuse any name that is no parameter, no constant or decision of the item, and no entry of its tables."""
    known = {*FIELDS, *item.constants, *item.decide}
    if problems := [_fault(name, None) for name in names if name not in known and not entry_key(name)]:
        raise InputError(problems)


def value_problems(values: Mapping[str, Any]) -> list[Fault]:
    """What is wrong with some parameters, whatever the others may be."""
    given = {name: value for name, value in values.items() if value is not None or name not in FIELDS}
    return list(_faults(Parameters, _STAND_INS | given).values())


def require_instance(item: Any) -> Instance:
    if not isinstance(item, Instance):
        raise TypeError(f"Expected an Instance, not {type(item).__name__}: use Instance(...) or read_instance(...).")
    return item
