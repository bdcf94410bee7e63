"""The parameter table: each parameter's meaning, symbol, unit, default and range, stated once.

Validation, the file readers, the templates, the studies and the reference page all read it from here. A meaning is the
docstring below its parameter, where editors find it too.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache
from math import inf, nextafter
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NoReturn, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, field_validator

MAX_CYCLES = 1_000_000
HOURS = {"hour": 1, "day": 24, "week": 168, "fortnight": 336, "month": 730, "quarter": 2190, "year": 8760}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS_OF_DAYS = {"daily": "mon-sun", "every day": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}

# Each curve's variable. A curve is a formula in it, or a Python function of it.
CURVES = {
    "demand_curve": "t",
    "backlog_curve": "wait",
    **{f"{place}_{what}_curve": "age" for what in ("decay", "holding") for place in ("owned", "rented")},
}
TABLES = ("constants", "decide", "link", "extra_costs", "constraints")


class FrozenDict(dict[str, Any]):
    """A mapping that cannot be changed, so that an instance can still be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> Any:
        return FrozenDict, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("An instance cannot be changed: call its replace method.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


Curve = Callable[[Any], Any] | str
Entries = SkipValidation[Mapping[str, Any]]  # `formulas` validates them, with messages that show the place.
if TYPE_CHECKING:  # A type checker must also accept the text and the mapping that are converted to pairs.
    Breaks = Any
else:
    Breaks = tuple[tuple[float, float], ...]

PRESETS: dict[str, dict[str, Any]] = {
    "general": {},
    "dye_ouyang_hsieh": {"objective": "profit"},
    "yadav_swami": {"averaging": "first_cycle", "lost_sale_timing": "at_delivery"},
    "kumar_sharma_gupta": {},
    "kumar_kumar": {"final_order": True},
    "harit_sharma_singh": {"discounting": "per_cycle", "setup": "jit", "final_order": False},
}

# A parameter that is left out takes the value of its twin.
FOLLOWS = {f"rented_{name}": f"owned_{name}" for name in ("decay_rate", "fresh_time", "decay_curve")}
NOT_LINKED = {
    "service_level": "link safety_stock instead",
    **dict.fromkeys(["opening_stock", "opening_age"], "only schedules use it"),
    "freshest_share": "only policies use it",
}

# Other books' words for a parameter. They are refused, with the name that is meant.
SYNONYMS = {
    **dict.fromkeys(["shortage_cost", "backorder_cost", "stockout_cost"], "backlog_cost"),
    **dict.fromkeys(["setup_cost", "ordering_cost"], "order_cost"),
    **dict.fromkeys(["purchase_cost", "purchase_price"], "unit_cost"),
    **dict.fromkeys(["deterioration_rate", "spoilage_rate"], "owned_decay_rate"),
    "selling_price": "price",
}


class Limit(NamedTuple):
    quantity: str
    is_upper: bool


LIMITS = {
    "owned_capacity": Limit("owned_stock", True),
    "rented_capacity": Limit("rented_stock", True),
    "min_order_quantity": Limit("order_quantity", False),
    "max_order_quantity": Limit("order_quantity", True),
    "max_cycle_time": Limit("cycle_time", True),
    "min_fill_rate": Limit("fill_rate", False),
    "shelf_life": Limit("oldest_age", True),
    "max_preservation_spend": Limit("preservation_spend", True),
}


def _number(unit: str, symbol: str = "", default: Any = 0.0, shown: str = "", **limits: Any) -> Any:
    limits = {"allow_inf_nan": default == inf} | ({} if "gt" in limits else {"ge": 0}) | limits
    shown = shown or ("required" if default is ... else "unlimited" if default == inf else f"{default:g}")
    notes: dict[str, Any] = {"unit": unit, "symbol": symbol, "shown": shown}
    return Field(default, json_schema_extra=notes, **limits)


def _other(default: Any, shown: str = "") -> Any:
    return Field(default, json_schema_extra={"shown": shown or str(default).lower()})


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True)

    name: str = _other("", "none")
    """The item's label, which is kept as text."""
    model: Literal[*PRESETS] = _other("general")  # type: ignore[valid-type]
    """The preset of one of the five papers. A preset only changes some defaults."""
    objective: Literal["cost", "profit"] = _other("cost")
    """Whether to minimise cost or to maximise profit."""
    time_unit: Literal["hour", "day", "week", "month", "year"] | None = _other(None, "not stated")
    """The unit of all the item's times and rates. It is needed to convert values such as "5 days"."""

    demand: float = _number("units/time", "a")
    """The base demand rate."""
    demand_trend: float = _number("units/time²", "g")
    """The growth of the demand rate per unit time within a cycle, for linear or ramp-type demand."""
    ramp_time: float = _number("time", "μ", inf, "never")
    """The time in the cycle at which the demand rate stops growing."""
    demand_curve: Curve | None = _other(None)
    """A formula in the time t of the cycle, or a Python function of it, whose value is added to the demand rate."""
    stock_sensitivity: float = _number("1/time", "b")
    """Stock-dependent demand: the extra demand rate for each unit in the warehouse that is serving customers."""

    owned_capacity: float = _number("units", "W", inf)
    """The capacity of the owned warehouse."""
    rented_capacity: float = _number("units", "", inf)
    """The most that can be stored in the rented warehouse. Set it to 0 to forbid renting."""
    fill_owned: bool = _other(True)
    """Whether the owned warehouse must be full before anything is rented."""
    dispatch: Literal["rented_first", "owned_first"] = _other("rented_first")
    """Which warehouse is emptied first."""
    unit_space: float = _number("space/unit", "", 1.0, gt=0)
    """The space that one unit takes in a warehouse that several items share."""
    owned_holding_cost: float = _number("money/unit/time", "h", shown="required unless there is a holding_rate")
    """The cost of holding one unit for one unit of time in the owned warehouse."""
    holding_rate: float = _number("1/time", "i")
    """A holding cost that is stated as a share of the unit cost. It is added to that of both warehouses."""
    rented_holding_cost: float | None = _number("money/unit/time", "h", None, "required if the plan may rent")
    """The cost of holding one unit for one unit of time in the rented warehouse."""
    owned_holding_growth: float = _number("money/unit/time²", "λ")
    """The increase in the owned holding cost for each unit of the stock's age."""
    rented_holding_growth: float = _number("money/unit/time²", "λ")
    """The increase in the rented holding cost for each unit of the stock's age."""
    owned_holding_curve: Curve | None = _other(None)
    """A formula in the stock's age, or a Python function of it, whose value is added to the owned holding cost."""
    rented_holding_curve: Curve | None = _other(None)
    """A formula in the stock's age, or a Python function of it, whose value is added to the rented holding cost."""
    rented_fixed_cost: float = _number("money")
    """A fixed rent that is paid for each delivery that uses the rented warehouse."""
    transfer_cost: float = _number("money/unit")
    """The cost of fetching one unit from the rented warehouse to sell it."""

    owned_decay_rate: float = _number("1/time", "θ")
    """The deterioration rate in the owned warehouse: the share of the stock that spoils per unit time."""
    rented_decay_rate: float = _number("1/time", "θ", shown="the same as for owned stock")
    """The deterioration rate in the rented warehouse."""
    owned_decay_curve: Curve | None = _other(None)
    """A formula in the stock's age, or a Python function of it, whose value is added to the owned decay rate."""
    rented_decay_curve: Curve | None = _other(None, "the same as for owned stock")
    """A formula in the stock's age, or a Python function of it, whose value is added to the rented decay rate."""
    owned_fresh_time: float = _number("time", "f")
    """The age at which owned stock begins to decay, for non-instantaneous deterioration."""
    rented_fresh_time: float = _number("time", "f", shown="the same as for owned stock")
    """The age at which rented stock begins to decay."""
    shelf_life: float = _number("time", "", inf, gt=0)
    """The age, counted from delivery, after which stock cannot be sold."""
    decay_shape: float = _number("number", "k", 1.0, ge=1)
    """The Weibull shape of the decay in both warehouses. At 1 the rate is constant, and above 1 it grows with age."""
    decay_cost: float = _number("money/unit")
    """The cost of disposing of a decayed or expired unit, in addition to its purchase price."""
    preservation_effect: float = _number("time/money", "η")
    """The effectiveness η of preservation. Spending ξ multiplies the rented decay rate by exp(−ηξ)."""
    preservation_spend: float | None = _number("money/time", "ξ", None, "chosen by the optimiser")
    """The spending on preservation technology per unit time."""
    max_preservation_spend: float = _number("money/time", "", inf)
    """The upper limit on the spending on preservation."""

    order_cost: float = _number("money", "A", ...)
    """The fixed cost of placing one order, or of setting up one production run."""
    setup: Literal["fixed", "jit"] = _other("fixed")
    """How an order is charged. With "jit", it costs A(a − 1)/(b × peak stock), as in Harit, Sharma and Singh."""
    production_rate: float = _number("units/time", "P", inf, "instant delivery", gt=0)
    """The rate at which an order is produced, as in the economic production quantity (EPQ) model."""
    unit_cost: float = _number("money/unit", "c")
    """The purchase cost of one unit."""
    unit_cost_breaks: Breaks = _other((), "none")
    """Quantity discounts, as order quantities with their unit costs: "400=0.72 800=0.68" or {400: 0.72}."""
    breaks_apply: Literal["all_units", "incremental"] = _other("all_units")
    """Whether a discount applies to all units of the order, or only to the units beyond its quantity."""
    pack_size: float | None = _number("units", "", None, "any order", gt=0)
    """The number of units in a pack or case. Every order is a whole number of packs."""
    write_off: bool = _other(False)
    """Whether part of an order may be discarded on delivery, to complete a pack or reach a minimum or a discount."""
    price: float = _number("money/unit", "p")
    """The selling price of one unit."""

    lead_time: float = _number("time", "L")
    """The time from placing an order to its delivery."""
    lead_time_sd: float = _number("time", "σ_L")
    """The standard deviation of the lead time."""
    delivery_days: str = _other("", "any day")
    """The weekdays on which a delivery can arrive, such as "Mon Thu" or "Mon-Fri"."""
    demand_sd: float = _number("units/√time", "σ")
    """The standard deviation of the demand in one unit of time."""
    service_level: float = _number("share", "α", 0.95, ge=0.5, lt=1)
    """The probability of no stock-out in a cycle, which sets the safety stock. A policy counts periods, not cycles."""
    safety_stock: float = _number("units", "s", shown="computed from demand_sd and lead_time_sd")
    """The stock that is kept in reserve against random demand and late deliveries."""
    freshest_share: float = _number("share", le=1)
    """The share of customers who take the freshest unit, under random demand. 0 is FIFO, and 1 is LIFO."""
    opening_stock: float = _number("units")
    """The stock on hand at the start of the first period. The cycle model does not use it."""
    opening_age: float = _number("time")
    """The age of the opening stock."""

    shortages: bool = _other(False, "true if there is a shortage cost and no safety stock")
    """Whether the plan may let the stock run out."""
    backlog_cost: float = _number("money/unit/time")
    """The cost of keeping one unit on backorder for one unit of time."""
    lost_sale_cost: float = _number("money/unit")
    """The cost of one lost sale. If the objective is profit, it comes on top of the lost margin."""
    backlog_curve: Literal["reciprocal", "exponential"] | Curve = _other("reciprocal")
    """The share of customers who accept a wait w: 1/(1 + δw), exp(−δw), a formula in wait, or a Python function."""
    impatience: float = _number("1/time", "δ", allow_inf_nan=True)
    """How fast the willingness to wait falls with the wait. At 0 it does not fall, and at inf nobody waits."""
    backlog_fraction: float = _number("share", "γ", 1.0, le=1)
    """The share of customers who are willing to wait at all. The others are lost sales."""
    cycle_start: Literal["stock", "shortage"] = _other("stock")
    """Whether a cycle begins with the stock or with the shortage."""

    discount_rate: float = _number("1/time")
    """The continuous interest rate at which money is discounted. The net rate R is this less inflation."""
    inflation_rate: float = _number("1/time")
    """The continuous rate at which all prices and costs grow."""
    discounting: Literal["continuous", "per_cycle"] = _other("continuous")
    """Whether each payment is discounted from its own time, or each cycle as a whole from its start."""
    lost_sale_timing: Literal["when_lost", "at_delivery"] = _other("when_lost")
    """Whether a lost sale is charged when it happens, or at the next delivery."""
    credit_period: float = _number("time", "M")
    """Trade credit: the time after a delivery at which the supplier must be paid."""
    interest_earned: float = _number("1/time")
    """The interest rate that sales revenue earns until the end of the credit period."""
    interest_charged: float = _number("1/time")
    """The interest rate that is paid on the stock that is still held after the credit period."""

    horizon: float = _number("time", "H", inf, "infinite", gt=0)
    """The length of the planning horizon, which is divided into equal cycles."""
    cycles: int | None = _number("count", "N", None, "chosen by the optimiser", ge=1, le=MAX_CYCLES, allow_inf_nan=None)
    """The number of cycles in a finite horizon."""
    final_order: bool = _other(False, "the same as shortages")
    """Whether one more order is paid for at the end of a finite horizon, to fill the last backlog."""
    averaging: Literal["annuity", "first_cycle"] = _other("annuity")
    """How an infinite horizon is valued: as an annuity of all cycles, or as the first cycle over its length."""

    min_order_quantity: float = _number("units")
    """The minimum order quantity (MOQ)."""
    max_order_quantity: float = _number("units", "", inf, gt=0)
    """The maximum order quantity."""
    max_cycle_time: float = _number("time", "", inf, gt=0)
    """The longest time that may pass between two deliveries."""
    min_fill_rate: float = _number("share", le=1)
    """The minimum share of the demand that must be met without a wait."""

    constants: Entries = _other(FrozenDict(), "none")
    """Your own symbols with their numbers, for use in formulas."""
    decide: Entries = _other(FrozenDict(), "none")
    """Parameters or new names that the optimiser chooses, each with its range: [10, 24] or {whole = [1, 12]}."""
    link: Entries = _other(FrozenDict(), "none")
    """Parameters with the formulas that give their values."""
    extra_costs: Entries = _other(FrozenDict(), "none")
    """Your own cost components, each with a formula for its amount in one cycle."""
    constraints: Entries = _other(FrozenDict(), "none")
    """Your own limits on a cycle, each with a formula that has one <= or >=."""

    @field_validator("unit_cost_breaks", mode="before")
    @classmethod
    def _as_pairs(cls, breaks: Any) -> Any:
        if isinstance(breaks, str):
            return [pair.split("=") for pair in breaks.split()]
        return list(breaks.items()) if isinstance(breaks, Mapping) else breaks

    @field_validator("unit_cost_breaks")
    @classmethod
    def _in_order(cls, breaks: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        return tuple(sorted(breaks))

    @field_validator("delivery_days")
    @classmethod
    def _as_weekdays(cls, text: str) -> str:
        weekdays_in(text)
        return text


FIELDS = Parameters.model_fields


def delivery_weekdays(item: Parameters) -> tuple[int, ...]:
    """The weekdays of an item's `delivery_days`, from 0 for Monday. Empty if it states none."""
    return weekdays_in(item.delivery_days)


def weekdays_in(text: str) -> tuple[int, ...]:
    """The weekdays in a text such as "Mon Thu", "Sat-Mon" or "Mondays and Thursdays".

    Any other raises a `ValueError`.
    """
    text = text.strip().lower()
    text = re.sub(r"\.?\s*(?:[-–—]|\bto\b|\bthrough\b)\s*", "-", _SPANS_OF_DAYS.get(text, text))
    days: set[int] = set()
    for span in filter(None, re.split(r"(?:[\s,;/&+|.]|\band\b)+", text)):
        ends = [_weekday(word) for word in span.split("-")]
        if len(ends) == 2:
            days.update((ends[0] + step) % 7 for step in range((ends[1] - ends[0]) % 7 + 1))
        else:  # One day, or a list such as Mon-Wed-Fri.
            days.update(ends)
    return tuple(sorted(days))


def _weekday(word: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) > 1 and (f"{name}s".startswith(word) or word == f"{name[:3]}s"):
            return number
    raise ValueError(f"{word!r} is no weekday.")


def serving_order(dispatch: str) -> tuple[str, str]:
    return ("rented", "owned") if dispatch == "rented_first" else ("owned", "rented")


def safety_stock(p: Mapping[str, Any]) -> Any:
    """s = z(α)·√(σ²·L + a²·σ_L²), of numbers or Pyomo terms."""
    spread = p["demand_sd"] * p["lead_time"] ** 0.5  # In this form the derivatives exist at σ = 0.
    if not (isinstance(p["lead_time_sd"], float) and p["lead_time_sd"] == 0):
        spread = (p["demand_sd"] ** 2 * p["lead_time"] + (p["demand"] * p["lead_time_sd"]) ** 2) ** 0.5
    return NormalDist().inv_cdf(p["service_level"]) * spread


def description(name: str) -> str:
    """A parameter's meaning, followed by its unit or its options, and its default."""
    kind = f"Unit: {note(name, 'unit')}." if name in NUMERIC else f"Values: {allowed(name)}."
    return f"{FIELDS[name].description} {kind} Default: {note(name, 'shown')}."


def note(name: str, key: str) -> str:
    """A parameter's `unit`, its `symbol`, or its default as `shown` to people."""
    notes: Any = FIELDS[name].json_schema_extra
    return str(notes.get(key, ""))


def options(name: str) -> tuple[str, ...]:
    """The words that a parameter may take, if it is a choice."""
    annotation = FIELDS[name].annotation
    literals = (kind for kind in (annotation, *get_args(annotation)) if get_origin(kind) is Literal)
    return get_args(next(literals, None))


def allowed(name: str) -> str:
    """What a parameter may be, in words."""
    if name in CURVES:
        return "".join(f"{option}, " for option in options(name)) + "a formula or a Python function"
    if name in TABLES:
        return "a table of names"
    if options(name):
        return "one of " + ", ".join(options(name))
    if name in SWITCHES:
        return "true or false"
    if name not in NUMERIC:
        kinds = {"name": "text", "delivery_days": "weekdays such as Mon Thu"}
        return kinds.get(name, "pairs of quantity=cost")
    words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
    rules = FIELDS[name].metadata
    limits = [f"{word} {getattr(r, key):,}" for r in rules for key, word in words.items() if hasattr(r, key)]
    endless = any(getattr(rule, "allow_inf_nan", False) for rule in rules)
    kind = "a whole number" if note(name, "unit") == "count" else "a number"
    return f"{kind} {' and '.join(limits)}" + (", or inf" if endless else "")


@cache
def bounds(name: str) -> tuple[float, float]:
    """The least and the greatest value of a numeric parameter."""
    stated = {
        key: getattr(rule, key)
        for rule in FIELDS[name].metadata
        for key in ("ge", "gt", "le", "lt")
        if hasattr(rule, key)
    }
    return stated.get("ge", nextafter(stated.get("gt", 0), inf)), stated.get("le", stated.get("lt", inf))


NUMERIC = tuple(name for name in FIELDS if note(name, "unit"))
SWITCHES = tuple(name for name, field in FIELDS.items() if field.annotation is bool)
DEFAULTS = {name: None if field.is_required() else field.default for name, field in FIELDS.items()}
