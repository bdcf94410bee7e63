"""Units as people write them, and values converted to the units of their item."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ..parameters import FIELDS, HOURS, note

WORKING_DAY = HOURS["week"] / 5  # in hours, on average. Where dates are known, the days themselves are counted.
_IN_WORKING_DAYS = ("lead_time", "lead_time_sd", "credit_period")
EACH, PACK = "unit", "pack"


def _by_spelling(spellings: dict[str, str]) -> dict[str, str]:
    return {form: word for word, others in spellings.items() for form in (word, f"{word}s", *others.split())}


_PERIODS = _by_spelling(
    dict.fromkeys(HOURS, "")
    | {"hour": "h hr hrs", "day": "d", "week": "w wk wks", "month": "mo mos mth mths", "year": "y yr yrs annum"}
)
RECURRING = {
    **{f"{period}ly": period for period in HOURS if period != "day"},
    **{"daily": "day", "annual": "year", "annually": "year", "pa": "year"},
}
_MEASURES = _by_spelling(
    {
        EACH: "ea each pc pcs piece pieces item items qty stk stück",
        PACK: "pk case cases cs carton cartons ctn box boxes",
        "kg": "kilo kilos",
        "litre": "l liter liters",
        **dict.fromkeys(["g", "lb", "tonne", "pallet", "bottle"], ""),
    }
)
# The signs that stand for each currency. A sign such as $ or kr serves several.
_CURRENCIES = {
    **dict.fromkeys(["usd", "cad", "aud", "nzd", "sgd", "hkd", "twd", "mxn", "ars", "clp", "cop"], "$"),
    **dict.fromkeys(["sek", "nok", "dkk", "isk"], "kr"),
    **dict.fromkeys(["jpy", "cny", "rmb"], "¥ 円 元"),
    **{"eur": "€ euro euros", "gbp": "£", "chf": "fr sfr", "inr": "₹ rs", "pkr": "rs", "brl": "r$", "zar": "r"},
    **{"pln": "zł zl", "czk": "kč", "huf": "ft", "ron": "lei", "bgn": "лв", "rub": "₽ руб", "uah": "₴ грн"},
    **{"try": "₺ tl", "krw": "₩", "ils": "₪", "vnd": "₫", "thb": "฿", "php": "₱", "ngn": "₦", "idr": "rp"},
    **{"myr": "rm", "kes": "ksh", "aed": "", "sar": "", "egp": ""},
}
_MONEY = {*_CURRENCIES, *" ".join(_CURRENCIES.values()).split(), "us$", "a$", "au$", "c$", "ca$", "nz$", "hk$", "s$"}
_PACKS = "|".join(word for word, measure in _MEASURES.items() if measure == PACK)
_SIZED_PACK = re.compile(rf"(?:{_PACKS})\W*(?:of|x)?\W*([1-9]\d{{0,3}})\)?|([1-9]\d{{0,3}})-(?:{_PACKS})")
_FILLERS = {"in", "of", "order", "delivery", "cycle", "value", "cost", "money", "number", "share", "fraction", "time"}


class Unit(NamedTuple):
    """What a text such as `EUR/kg per week` states. `hours` is the length of its period, and 0 without one.

    One that `is_inverse` is a time for each unit, such as `hours/unit`. `pack_size` is that of a `Box of 6`.
    """

    hours: float = 0
    is_rate: bool = False
    is_percent: bool = False
    currency: str = ""
    measure: str = ""
    is_inverse: bool = False
    pack_size: int = 0

    def over(self, other: "Unit") -> "Unit":
        """This unit, with what it leaves open taken from another."""
        return Unit._make(own or inherited for own, inherited in zip(self, other, strict=True))


NO_UNIT = Unit()


class Quantity(NamedTuple):
    value: float
    unit: Unit


def without_unit(value: Any) -> Any:
    return value.value if isinstance(value, Quantity) else value


class Basis(NamedTuple):
    """What an item's numbers are in. `measure` is what its demand counts, and `hours` a unit of time with no name."""

    time_unit: str | None = None
    decay_shape: float = 1.0
    pack_size: float | None = None
    measure: str = ""
    hours: float = 0


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit that a text states, or `None` if any of it is unknown."""
    text = re.sub(r"\bp\.a\b", "pa", text.lower())
    text = re.sub(r"\(s\)|\^2|[²√]|^\W*1\s*(?=/)|^\W*-\W*$", "", text)
    text, is_working = re.subn(r"\b(?:(?:work|working|business|week)[ _-]?days?|[wb]d)\b", "day", text)
    if sized := _SIZED_PACK.fullmatch(text.strip()):
        return Unit(measure=PACK, pack_size=int(sized[1] or sized[2]))
    unit, count = NO_UNIT, 0
    for word in re.findall(r"[a-z]{0,2}\$|[^\W\d_]+|\d+|[^\s_.,()\[\]]", text):
        if period := _PERIODS.get(word) or RECURRING.get(word):
            hours, count = HOURS[period] * (count or 1), 0
            if unit.hours not in (0, hours):
                return None
            unit = unit._replace(hours=hours, is_rate=unit.is_rate or word in RECURRING)
        elif count:
            return None
        elif word.isdecimal() and int(word[:9]) and unit.is_rate:  # as in "per 4 weeks"
            count = int(word[:9])
        elif word in ("/", "per", "a"):
            is_time_alone = bool(unit.hours) and unit == Unit(unit.hours)
            unit = unit._replace(is_rate=True, is_inverse=unit.is_inverse or is_time_alone)
        elif word in ("%", "percent", "pct"):
            unit = unit._replace(is_percent=True)
        elif word in _MONEY:
            unit = unit._replace(currency=word)
        elif word in _MEASURES:
            unit = unit._replace(measure=unit.measure or _MEASURES[word])
        elif word not in _FILLERS:
            return None
    if is_working:
        unit = unit._replace(hours=WORKING_DAY)
    return None if count else unit


def dimension(name: str) -> str:
    """A parameter's unit as the parameter table has it. A plan's own times and quantities have one too."""
    if name in FIELDS:
        return "money" if name == "unit_cost_breaks" else note(name, "unit")
    return "time" if name.endswith(("time", "period")) else "money" if name.endswith("cost") else "units"


@lru_cache(maxsize=256)
def time_power(name: str) -> float:
    """The power of time in a parameter's unit: 1 for a time, −1 for a rate."""
    unit = dimension(name)
    if unit.startswith("time"):
        return 1
    return {"time": -1, "time²": -2, "√time": -0.5}.get(unit.rpartition("/")[2], 0)


def _count_power(name: str) -> int:
    unit = dimension(name)
    return 1 if unit.startswith("units") else -1 if "/unit" in unit else 0


@lru_cache(maxsize=1024)
def misfit(name: str, unit: Unit) -> str:
    """Why a parameter cannot have a unit, or nothing."""
    own, power = dimension(name), time_power(name)
    if unit.is_percent and own not in ("1/time", "share"):
        remedy = ", or as holding_rate if it is a share of the unit cost" if name.endswith("holding_cost") else ""
        return f"is not a rate or a share: give it in {own or 'plain numbers'}{remedy}"
    fits = (
        (not unit.hours or power < 0 or (power > 0 and not unit.is_rate))
        and (unit.hours != WORKING_DAY or name in _IN_WORKING_DAYS)
        and (not unit.currency or "money" in own)
        and (unit.measure in ("", EACH) or _count_power(name))
    )
    return "" if fits else f"must be in {own or 'plain numbers'}"


def convert(name: str, quantity: Quantity, basis: Basis) -> float:
    """The value in the item's own units. A `ValueError` says what is missing for that."""
    value, unit = quantity
    if unit.is_inverse and unit.measure and _count_power(name) > 0 and value:
        value = 1 / value
    if unit.hours:
        if not (own := HOURS.get(basis.time_unit or "", basis.hours)):
            raise ValueError(
                f"{name} is stated in {period_name(unit.hours)}s, but the item has no time_unit to convert it to: "
                "give one, as in --set time_unit=week."
            )
        # A Weibull rate multiplies the age to the power of the shape.
        power = -basis.decay_shape if name.endswith("decay_rate") else time_power(name)
        stated = unit.hours
        above, below = (stated, own) if power > 0 else (own, stated)
        try:
            value = value * above ** abs(power) / below ** abs(power)
        except OverflowError:
            raise ValueError(f"{name} cannot be converted with a decay_shape of {basis.decay_shape:g}.") from None
    if unit.measure and (power := _count_power(name)):
        if unit.measure == PACK and name == "pack_size":
            return value
        if unit.measure == PACK and basis.pack_size:
            size = unit.pack_size or basis.pack_size
            return value * size if power > 0 else value / size
        counted = EACH if basis.measure == PACK and basis.pack_size else basis.measure or EACH
        if unit.measure != counted and (name, counted) != ("pack_size", PACK):
            remedy = "give a pack_size" if PACK in (unit.measure, counted) else "state both in the same unit"
            raise ValueError(f"{name} is measured in {unit.measure}, but demand in {counted}: {remedy}.")
    return value


def period_name(hours: float) -> str:
    if hours == WORKING_DAY:
        return "working day"
    return next((name for name, length in HOURS.items() if length == hours), f"{hours / 24:g}-day period")


def are_one_currency(signs: set[str]) -> bool:
    def codes(sign: str) -> set[str]:
        sign = sign if sign == "r$" else sign[-1] if sign.endswith("$") else sign
        return {code for code, others in _CURRENCIES.items() if sign in (code, *others.split())}

    return len(signs) < 2 or bool(set.intersection(*map(codes, signs)))
