"""Which parameter a column's label names: by its own name, in the trade's words, or with a unit added."""

import re
from difflib import SequenceMatcher
from functools import lru_cache
from string import digits
from typing import Any, NamedTuple

from ...parameters import CURVES, FIELDS, SYNONYMS, TABLES
from ..cells import NUMBERS, as_word
from ..units import NO_UNIT, RECURRING, Unit, misfit, parse_unit, time_power

# Item files hold these for their own ends too, so such a column is carried to the output and never costs a row.
BUYERS_TERMS = frozenset(
    {"time_unit", "shelf_life", "holding_rate", "breaks_apply", "pack_size", "write_off", "lead_time", "lead_time_sd"}
    | {"demand_sd", "service_level", "safety_stock", "opening_stock", "opening_age", "freshest_share", "delivery_days"}
    | {"production_rate"}
)
# The trade's words that can mean one thing only. Of several names for an item, the first here is used.
_TRADE_WORDS = {
    "name": "sku, sku code, sku id, item code, item id, item number, product code, product id, product number, "
    "part number, article number, stock code, item name, product name, article name, item, product, article",
    "demand": "demand rate, demand quantity",
    "order_cost": "cost per order, reorder cost, fixed order cost, fixed ordering cost, cost per delivery",
    "unit_cost": "cost price, buying price, buy price, standard cost, landed cost, unit purchase cost",
    "price": "sell price, sales price, retail price, unit selling price",
    "unit_cost_breaks": "price breaks, quantity breaks, quantity discounts",
    "owned_holding_cost": "holding cost, carrying cost, unit holding cost",
    "holding_rate": "carrying rate, carrying cost rate, holding cost rate, carrying charge",
    "owned_capacity": "own capacity",
    "rented_capacity": "rental capacity",
    "rented_holding_cost": "rental holding cost",
    "owned_decay_rate": "decay rate",
    "min_order_quantity": "moq, min order quantity, min purchase quantity, supplier moq",
    "max_order_quantity": "max order quantity",
    "pack_size": "case pack, case pack size, case pack quantity, case size, case quantity, pack quantity, "
    "carton quantity, units per case, units per pack, units per carton, quantity per case, order multiple",
    "shelf_life": "product shelf life, total shelf life",
    "lead_time": "supplier lead time, delivery lead time, vendor lead time",
    "lead_time_sd": "lead time sd, sd lead time",
    "delivery_days": "delivery day, delivery weekdays, supplier delivery days",
    "demand_sd": "demand sd, sd demand",
    "service_level": "target service level, cycle service level",
    "safety_stock": "safety stock quantity, safety stock level, buffer stock",
    "opening_stock": "on hand, stock on hand, quantity on hand, on hand quantity, current stock, soh",
}
# These need a unit to be sure of, as in "Annual Usage", "Credit Days" and "Cost per Case".
_WITH_PERIOD = {"unitssold": "demand", "usage": "demand", "salesquantity": "demand", "credit": "credit_period"}
_WITH_MEASURE = {"cost": "unit_cost"}
_AMBIGUOUS = {
    **dict.fromkeys(["unitprice", "priceperunit", "priceeach", "pricepercase", "listprice"], "unit_cost or price"),
    **dict.fromkeys(["saleprice", "prices"], "price"),
    **dict.fromkeys(["sales", "salesvolume", "unitssold", "usage", "forecast"], "demand"),
    **dict.fromkeys(["shortagecost", "stockoutcost"], "backlog_cost or lost_sale_cost"),
    **dict.fromkeys(["capacity", "storagecapacity", "warehousecapacity", "maxstock"], "owned_capacity"),
    **dict.fromkeys(["minorder", "minquantity"], "min_order_quantity"),
    **dict.fromkeys(["spoilage", "waste", "wastage"], "owned_decay_rate"),
    **{"cost": "unit_cost", "storagecost": "owned_holding_cost", "paymentterms": "credit_period"},
}
# Words in their own right, though one letter from a parameter.
_ORDINARY = {"mode", "modal", "models", "cycle", "priced", "rice", "prize", "prime", "game", "same", "names"}
_SHORT_FORMS = {
    "qty": "quantity",
    "minimum": "min",
    "maximum": "max",
    "no|nr|num": "number",
    "(?:std|standard|st)_?dev(?:iation)?(?:_of)?|std(?!_cost)": "sd",
    "(?:avg|average|mean)(?!_price)": "",
    "p_a": "pa",
}
_LONG_NAME = 14  # letters; two slips in a shorter name often make another word


def _letters(text: str) -> str:
    return as_word(text).replace("_", "")


_PARAMETERS = {_letters(name): name for name in FIELDS if name not in TABLES}
_KNOWN = {
    **{_letters(word): name for name, words in _TRADE_WORDS.items() for word in words.split(", ")},
    **{_letters(word): name for word, name in SYNONYMS.items() if _letters(word) not in _AMBIGUOUS},
    **_PARAMETERS,
}
_RANKS = {letters: rank for rank, letters in enumerate(_KNOWN, start=1)}


class Meaning(NamedTuple):
    """`unit` is `None` where the label's brackets hold no known unit. Of two columns, the lower `rank` is read.

    An `is_extra` column is not under a parameter's plain name, or may be in the file for another purpose.
    """

    name: str
    unit: Unit | None = NO_UNIT
    rank: int = 0
    is_extra: bool = False


def parameter_named(label: Any) -> str | None:
    return _PARAMETERS.get(_letters(label)) if isinstance(label, str) else None


def _split(label: str) -> tuple[list[str], str]:
    """A label's words, and what it has in brackets."""
    label = label[:200]
    brackets = " ".join(re.findall(r"[(\[](.*?)[)\]]", label))
    word = as_word(re.sub(r"([%$€£])", r" \1 ", re.sub(r"[(\[].*?[)\]]|[*:,#]", " ", label)).replace("/", " per "))
    for short, full in _SHORT_FORMS.items():
        word = re.sub(rf"(?<![^_])(?:{short})(?![^_])", full, word)
    return [part for part in word.split("_") if part], brackets


@lru_cache(maxsize=4096)
def words_of(label: str) -> str:
    """A label in plain words, without its brackets and with its short forms spelt out: "open quantity"."""
    return " ".join(_split(label)[0])


def bare(label: str) -> str:
    """A label as one word, without its brackets."""
    return as_word(re.sub(r"[(\[].*[)\]]|[%*:]", "", label[:200]))


def is_own_name(label: str, name: str) -> bool:
    """Whether a label, but for a unit in brackets, is the model's or a textbook's name for a parameter."""
    is_carried = name in BUYERS_TERMS or CURVES.get(name) == "age"  # as earlier releases did
    return not is_carried and name in (parameter_named(bare(label)), SYNONYMS.get(bare(label)))


@lru_cache(maxsize=4096)
def meaning(label: str) -> Meaning | None:
    if name := parameter_named(label):
        return Meaning(name, is_extra=name in BUYERS_TERMS)
    words, brackets = _split(label)
    opening = words[:1] if words and words[0] in RECURRING else []
    words = words[len(opening) :]
    for end in range(len(words), 0, -1):
        stem, added = "".join(words[:end]), parse_unit(" ".join(opening + words[end:]).replace("quantity", "qty"))
        if added is None or (added == NO_UNIT and words[end:]):
            continue
        unit = in_brackets.over(added) if (in_brackets := parse_unit(brackets)) else None
        name = (
            _KNOWN.get(stem)
            or (_WITH_PERIOD.get(stem) if unit and unit.hours else None)
            or (_WITH_MEASURE.get(stem) if unit and unit.measure and unit.is_rate else None)
        )
        if stem in _AMBIGUOUS and not name:
            return None
        if name == "owned_holding_cost" and unit and unit.is_percent:
            name = "holding_rate"
        if name:
            # "Demand Month" may hold a date, and "Price Year" is no price.
            is_vague = added.hours and not added.is_rate and time_power(name) < 0
            if is_vague or misfit(name, added) or (name not in NUMBERS and added.measure):
                return None
            return Meaning(name, unit, _RANKS.get(stem, len(_RANKS)), is_extra=True)
    return None


def unit_in(label: str, name: str) -> Unit | None:
    """The unit in a label such as "Monthly Sales" or "Life (days)", or `None` if its brackets hold no known one."""
    words, brackets = _split(label)
    opening = words[:1] if words and words[0] in RECURRING else []
    endings = (parse_unit(" ".join(opening + words[start:])) for start in range(1, len(words) + 1))
    added = next((unit for unit in endings if unit and not misfit(name, unit)), NO_UNIT)
    return in_brackets.over(added) if (in_brackets := parse_unit(brackets)) else None


@lru_cache(maxsize=4096)
def unit_column_of(label: str) -> str | None:
    """The parameter whose unit a column such as "Shelf Life Unit" holds."""
    *words, last = _split(label)[0] or [""]
    name = _KNOWN.get("".join(words))
    is_unit = last in ("unit", "uom", "period") or (last == "units" and name and time_power(name) > 0)
    return name if is_unit and name in NUMBERS and not parameter_named(label) else None


@lru_cache(maxsize=4096)
def misspelt(label: str) -> Meaning | None:
    """The parameter that a label names but for a slip of a letter."""
    letters = bare(label).replace("_", "")
    if letters in _ORDINARY or letters in _AMBIGUOUS or letters.rstrip(digits) in _KNOWN:
        return None
    if f"min{letters}" in _KNOWN or f"max{letters}" in _KNOWN:
        return None  # A plan's own order_quantity is no slip for its limit.
    if letters.startswith("production") and not letters.startswith("productionra"):
        return None  # A production date, time or site is no slip for the rate.
    slips = {}
    for known, name in _KNOWN.items():
        most = 1 if len(known) < _LONG_NAME else 2
        if abs(len(known) - len(letters)) <= most and (known in _PARAMETERS or len(known) > 8):
            matched = sum(block.size for block in SequenceMatcher(None, letters, known).get_matching_blocks())
            if 0 < (count := max(len(letters), len(known)) - matched) <= most:
                slips[Meaning(name, is_extra=name in BUYERS_TERMS or known not in _PARAMETERS)] = count, len(known)
    return min(slips, key=slips.__getitem__, default=None)


@lru_cache(maxsize=4096)
def resembles(label: str) -> str | None:
    """The parameters that a label may mean, though it is too vague to be read."""
    words = [word for word in _split(label)[0] if word not in RECURRING]
    for end in range(len(words), 0, -1):
        stem = "".join(words[:end])
        name = _AMBIGUOUS.get(stem) or _KNOWN.get(stem.rstrip(digits), "")
        if name.partition(" ")[0] in NUMBERS and parse_unit(" ".join(words[end:])):
            return name
    for name in _PARAMETERS.values():
        parts = name.split("_")
        if sorted(words) == sorted(parts) or (len(parts) > 2 and words in (parts[1:], parts[:-1])):
            return None if name.startswith(("min_", "max_")) and words == parts[1:] else name
    return None
