"""The parameter table: each parameter's meaning, symbol, unit, default and range, stated once.

Validation, the file readers, the templates, the studies and the reference page all read it from here.
"""

import re
from collections.abc import Callable, Mapping
from math import inf
from statistics import NormalDist
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, field_validator

MAX_CYCLES = 1_000_000
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS_OF_DAYS = {"daily": "mon-sun", "every day": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}

Curve = Callable[[Any], Any]

PRESETS: dict[str, dict[str, Any]] = {
    "general": {},
    "dye_ouyang_hsieh": {"objective": "profit"},
    "yadav_swami": {"averaging": "first_cycle", "lost_sale_timing": "at_delivery"},
    "kumar_sharma_gupta": {},
    "kumar_kumar": {"final_order": True},
    "harit_sharma_singh": {"discounting": "per_cycle", "setup": "jit", "final_order": False},
}

# A parameter that is left out takes the value of its twin.
FOLLOWS = {"rented_decay_rate": "owned_decay_rate", "rented_fresh_time": "owned_fresh_time"}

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


def _number(meaning: str, unit: str, symbol: str = "", default: Any = 0.0, shown: str = "", **limits: Any) -> Any:
    limits = {"allow_inf_nan": default == inf} | ({} if "gt" in limits else {"ge": 0}) | limits
    shown = shown or ("required" if default is ... else "unlimited" if default == inf else f"{default:g}")
    notes: dict[str, Any] = {"unit": unit, "symbol": symbol, "shown": shown}
    return Field(default, description=meaning, json_schema_extra=notes, **limits)


def _other(meaning: str, default: Any, shown: str = "") -> Any:
    return Field(default, description=meaning, json_schema_extra={"shown": shown or str(default).lower()})


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    name: str = _other("label, kept as text", "", "none")
    model: Literal[*PRESETS] = _other("a paper's preset, which only changes defaults", "general")  # type: ignore[valid-type]
    objective: Literal["cost", "profit"] = _other("minimise cost or maximise profit", "cost")
    time_unit: Literal["hour", "day", "week", "month", "year"] | None = _other(
        "what all times and rates are in", None, "not stated"
    )

    demand: float = _number("base demand rate", "units/time", "a")
    demand_trend: float = _number("growth of the demand rate", "units/time²", "g")
    ramp_time: float = _number("time in the cycle at which that growth stops", "time", "μ", inf, "never")
    demand_curve: Curve | None = _other("Python function of cycle time, added to the demand", None)
    stock_sensitivity: float = _number("extra demand for each unit in the serving warehouse", "1/time", "b")

    owned_capacity: float = _number("room in the owned warehouse", "units", "W", inf)
    rented_capacity: float = _number("room that can be rented; 0 forbids renting", "units", "", inf)
    fill_owned: bool = _other("rent only once the owned warehouse is full", True)
    dispatch: Literal["rented_first", "owned_first"] = _other("which warehouse serves first", "rented_first")
    unit_space: float = _number("space that a unit takes in a shared warehouse", "space/unit", "", 1.0, gt=0)
    owned_holding_cost: float = _number(
        "cost of holding owned stock", "money/unit/time", "h", shown="required, or holding_rate"
    )
    holding_rate: float = _number("share of the unit cost that is added to both holding costs", "1/time", "i")
    rented_holding_cost: float | None = _number(
        "cost of holding rented stock", "money/unit/time", "h", None, "required to rent"
    )
    owned_holding_growth: float = _number("growth of the owned holding cost with age", "money/unit/time²", "λ")
    rented_holding_growth: float = _number("growth of the rented holding cost with age", "money/unit/time²", "λ")
    rented_fixed_cost: float = _number("rent for each cycle in which anything is rented", "money")
    transfer_cost: float = _number("cost of a unit sold out of the rented warehouse", "money/unit")

    owned_decay_rate: float = _number("decay rate of owned stock", "1/time", "θ")
    rented_decay_rate: float = _number("decay rate of rented stock", "1/time", "θ", shown="as owned")
    owned_fresh_time: float = _number("age at which owned stock begins to decay", "time", "f")
    rented_fresh_time: float = _number("age at which rented stock begins to decay", "time", "f", shown="as owned")
    shelf_life: float = _number("age beyond which stock cannot be sold", "time", "", inf, gt=0)
    decay_shape: float = _number("Weibull shape of the decay, in both warehouses", "number", "k", 1.0, ge=1)
    decay_cost: float = _number("cost of a decayed unit, on top of having bought it", "money/unit")
    preservation_effect: float = _number("spending ξ multiplies the rented decay rate by exp(−ηξ)", "time/money", "η")
    preservation_spend: float | None = _number("spending on preservation", "money/time", "ξ", None, "chosen")
    max_preservation_spend: float = _number("limit on that spending", "money/time", "", inf)

    order_cost: float = _number("cost of placing an order", "money", "A", ...)
    setup: Literal["fixed", "jit"] = _other("under jit an order costs A(a − 1)/(b · peak stock)", "fixed")
    production_rate: float = _number(
        "rate at which an order is made; order_cost then sets up a run", "units/time", "P", inf, "at once", gt=0
    )
    unit_cost: float = _number("cost of a unit bought", "money/unit", "c")
    unit_cost_breaks: tuple[tuple[float, float], ...] = _other(
        "discounts, order quantity to unit cost, as in '400=0.72 800=0.68'", (), "none"
    )
    breaks_apply: Literal["all_units", "incremental"] = _other(
        "whether a break's cost holds for the whole order, or for the units beyond it", "all_units"
    )
    pack_size: float | None = _number("an order is a whole number of such packs", "units", "", None, "any order", gt=0)
    write_off: bool = _other("an order may exceed what is stocked, and the surplus is discarded", False)
    price: float = _number("price of a unit sold", "money/unit", "p")

    lead_time: float = _number("time from order to delivery", "time", "L")
    lead_time_sd: float = _number("standard deviation of the lead time", "time", "σ_L")
    delivery_days: str = _other("weekdays on which a delivery can come, as in 'Mon Thu' or 'Mon-Fri'", "", "any day")
    demand_sd: float = _number("standard deviation of the demand in one unit of time", "units/√time", "σ")
    service_level: float = _number("chance that a cycle passes with no stock-out", "share", "α", 0.95, ge=0.5, lt=1)
    safety_stock: float = _number("stock that is kept against chance", "units", "s", shown="z(α)·√(σ²L + a²σ_L²)")
    freshest_share: float = _number(
        "share of customers who take the freshest unit: 0 is FIFO, 1 is LIFO", "share", le=1
    )
    opening_stock: float = _number("stock on hand, for a schedule", "units")
    opening_age: float = _number("age of that stock", "time")

    shortages: bool = _other("whether stock may run out", False, "true with a shortage cost and no safety stock")
    backlog_cost: float = _number("cost of a waiting customer", "money/unit/time")
    lost_sale_cost: float = _number("cost of a lost sale; under profit, on top of the margin", "money/unit")
    backlog_curve: Literal["reciprocal", "exponential"] | Curve = _other(
        "share who accept a wait w: 1/(1 + δw), exp(−δw), or a Python function", "reciprocal"
    )
    impatience: float = _number(
        "how fast that share falls; inf means that nobody waits", "1/time", "δ", allow_inf_nan=True
    )
    backlog_fraction: float = _number("share who would accept a wait of zero", "share", "γ", 1.0, le=1)
    cycle_start: Literal["stock", "shortage"] = _other("what a cycle opens with", "stock")

    discount_rate: float = _number("time value of money; R is this less inflation", "1/time")
    inflation_rate: float = _number("growth of all prices and costs", "1/time")
    discounting: Literal["continuous", "per_cycle"] = _other(
        "discount each payment, or each cycle as a whole", "continuous"
    )
    lost_sale_timing: Literal["when_lost", "at_delivery"] = _other("when a lost sale is charged", "when_lost")
    credit_period: float = _number("time after delivery at which the supplier is paid", "time", "M")
    interest_earned: float = _number("interest rate on takings before then", "1/time")
    interest_charged: float = _number("interest rate on stock still held after then", "1/time")

    horizon: float = _number("length of the planning period", "time", "H", inf, "endless", gt=0)
    cycles: int | None = _number(
        "number of cycles in the horizon",
        "count",
        "N",
        None,
        "chosen",
        ge=1,
        le=MAX_CYCLES,
        allow_inf_nan=None,
    )
    final_order: bool = _other("one more order at the horizon, for the last backlog", False, "as shortages")
    averaging: Literal["annuity", "first_cycle"] = _other("how an endless horizon is averaged", "annuity")

    min_order_quantity: float = _number("least order", "units")
    max_order_quantity: float = _number("greatest order", "units", "", inf, gt=0)
    max_cycle_time: float = _number("longest cycle", "time", "", inf, gt=0)
    min_fill_rate: float = _number("least share of demand served from stock", "share", le=1)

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
    """Those of a text such as "Mon Thu", "Sat-Mon" or "Mondays and Thursdays". Any other raises a `ValueError`."""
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
    if options(name):
        return "one of " + ", ".join(options(name))
    if name in SWITCHES:
        return "true or false"
    if name not in NUMERIC:
        kinds = {"name": "text", "demand_curve": "a Python function", "delivery_days": "weekdays such as Mon Thu"}
        return kinds.get(name, "pairs of quantity=cost")
    words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
    rules = FIELDS[name].metadata
    limits = [f"{word} {getattr(r, key):,}" for r in rules for key, word in words.items() if hasattr(r, key)]
    endless = any(getattr(rule, "allow_inf_nan", False) for rule in rules)
    kind = "a whole number" if note(name, "unit") == "count" else "a number"
    return f"{kind} {' and '.join(limits)}" + (", or inf" if endless else "")


NUMERIC = tuple(name for name in FIELDS if note(name, "unit"))
SWITCHES = tuple(name for name, field in FIELDS.items() if field.annotation is bool)
DEFAULTS = {name: None if field.is_required() else field.default for name, field in FIELDS.items()}
