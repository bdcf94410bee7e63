"""Looking a label up: the role that it points to, and the unit that it states."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ...parameters import CURVES, FIELDS, SYNONYMS, TABLES
from ..cells import NUMBERS, as_word
from ..units import NO_UNIT, RECURRING, Unit, misfit, parse_unit, time_power
from .kinds import CATALOGUE, ITEMS, PLACES, READ_LIKE, VARIANTS, Kind
from .words import LABELS, Entry, Weight

# Item files hold these for their own ends too, so such a column is carried to the output and never costs a row.
BUYERS_TERMS = frozenset(
    {"time_unit", "shelf_life", "holding_rate", "breaks_apply", "pack_size", "write_off", "lead_time", "lead_time_sd"}
    | {"demand_sd", "service_level", "safety_stock", "opening_stock", "opening_age", "freshest_share", "delivery_days"}
    | {"production_rate"}
)
_SHORT_FORMS = {
    "qty": "quantity",
    "minimum": "min",
    "maximum": "max",
    "no|nr|num": "number",
    "(?:std|standard|st)_?dev(?:iation)?(?:_of)?|std(?!_cost)": "sd",
    "(?:avg|average|mean)(?!_price)": "",
    "p_a": "pa",
    "^(?:yr|anio|año|ano|jahr|année)$": "year",
    "^(?:mes|monat|mois)$": "month",
    "^wk$": "week",
}
_LONGEST_LABEL = 200  # characters; it keeps the patterns quick on any text
_BOUND = re.compile(r"(?i)(.*?)[ _-]*(?:lo|lower|hi|upper)(?:[ _]bound)?[ _(-]*(\d\d(?:\.\d+)?)?[ %)]*")
_PROPHETS_LEVEL = 0.8  # It does not write its interval_width, and this is the default.
PARAMETERS = {name.replace("_", ""): name for name in FIELDS if name not in TABLES}  # by their letters


class Claim(NamedTuple):
    """What a label says of its column. Of two columns that qualify, that of the lower `rank` is read.

    `unit` is `None` where the label's brackets hold no known unit.
    """

    role: str
    weight: int = Weight.ENOUGH
    rank: int = 0
    unit: Unit | None = NO_UNIT
    trait: str = ""


class _Pattern(NamedTuple):
    pattern: re.Pattern[str]
    rank: int
    entry: Entry


@cache
def _patterns(kind: Kind, *, are_loose: bool) -> tuple[re.Pattern[str], list[_Pattern]]:
    """One pattern for a quick look, and each of them. But for the loose ones, they are for a label without spaces."""
    every = [(words, entry) for entry in LABELS if kind in entry.kinds for words in entry.words.split(", ")]
    own = [
        _Pattern(re.compile(words if are_loose else words.replace(" ", "")), rank, entry)
        for rank, (words, entry) in enumerate(every, start=1)
        if (".*" in words) == are_loose
    ]
    return re.compile("|".join(each.pattern.pattern for each in own)), own


def _matches(text: str, kind: Kind, *, are_loose: bool) -> Iterator[_Pattern]:
    any_of_them, patterns = _patterns(kind, are_loose=are_loose)
    if any_of_them.fullmatch(text):
        yield from (each for each in patterns if each.pattern.fullmatch(text))


@cache
def roles_of(kind: Kind) -> frozenset[str]:
    return frozenset(entry.role for entry in LABELS if kind in entry.kinds and entry.role.isidentifier())


def parameter_named(label: Any) -> str | None:
    return PARAMETERS.get(as_word(label).replace("_", "")) if isinstance(label, str) else None


@lru_cache(maxsize=4096)
def split(label: str) -> tuple[tuple[str, ...], str]:
    """A label's words with the short forms spelt out, and what it has in brackets."""
    label = label[:_LONGEST_LABEL]
    brackets = " ".join(re.findall(r"[(\[](.*?)[)\]]", label))
    word = as_word(re.sub(r"([%$€£])", r" \1 ", re.sub(r"[(\[].*?[)\]]|[*:,#]", " ", label)).replace("/", " per "))
    for short, full in _SHORT_FORMS.items():
        word = re.sub(rf"(?<![^_])(?:{short})(?![^_])", full, word)
    return tuple(part for part in word.split("_") if part), brackets


def words_of(label: str) -> str:
    return " ".join(split(label)[0])


def bare(label: str) -> str:
    """A label as one word, without its brackets."""
    return as_word(re.sub(r"[(\[].*[)\]]|[%*:]", "", label[:_LONGEST_LABEL]))


def is_own_name(label: str, name: str) -> bool:
    """Whether a label, but for a unit in brackets, is the model's or a textbook's name for a parameter."""
    is_carried = name in BUYERS_TERMS or CURVES.get(name) == "age"  # as earlier releases did
    return not is_carried and name in (parameter_named(bare(label)), SYNONYMS.get(bare(label)))


@lru_cache(maxsize=2**14)
def claim_of(label: str, kind: Kind) -> Claim | None:
    """The claim of the longest beginning of the label that is known, if the rest is a unit, or else a loose claim."""
    if (name := parameter_named(label)) and name in roles_of(kind):
        return Claim(name, trait="generic" if name == "name" else "")
    words, brackets = split(label)
    opening = words[:1] if words and words[0] in RECURRING else ()
    for end in range(len(words), len(opening), -1):
        added = parse_unit(" ".join(opening + words[end:]).replace("quantity", "qty"))
        if added is None or (added == NO_UNIT and words[end:]):
            continue
        unit = in_brackets.over(added) if (in_brackets := parse_unit(brackets)) else None
        for _, rank, (role, _, _, weight, trait) in _matches("".join(words[len(opening) : end]), kind, are_loose=False):
            if role == "owned_holding_cost" and weight and unit and unit.is_percent:
                role = "holding_rate"
            if _has_needed_unit(trait, unit) and (not weight or _can_end_in(role, added)):
                return Claim(role, weight, rank, unit, trait)
    for _, rank, (role, _, _, weight, trait) in _matches(" ".join(words), kind, are_loose=True):
        return Claim(role, weight, rank, unit_in(label, role), trait)
    return None


def _has_needed_unit(trait: str, unit: Unit | None) -> bool:
    if trait == "per period":
        return bool(unit and unit.hours)
    return trait != "per measure" or bool(unit and unit.measure and unit.is_rate)


def _can_end_in(role: str, unit: Unit) -> bool:
    """A column Demand Month may hold a date, and Price Year is no price."""
    like = READ_LIKE.get(role, role)
    if role == "name" and unit == Unit(is_rate=True):  # as in Item A
        return False
    if unit == NO_UNIT or like not in FIELDS:
        return unit == NO_UNIT
    is_vague = unit.hours and not unit.is_rate and time_power(like) < 0
    return not (is_vague or misfit(like, unit) or (like not in NUMBERS and unit.measure))


def parameter_in(label: str) -> str | None:
    """The parameter that a label gives in a table of items."""
    claim = claim_of(label, ITEMS)
    return claim.role if claim and claim.weight else None


def kind_of_key(label: str) -> str | None:
    """Shop No and store_id are both a store."""
    claim = claim_of(label, CATALOGUE)
    return claim.role if claim and claim.role in (*PLACES, *VARIANTS) else None


def unit_in(label: str, role: str) -> Unit | None:
    """The unit in a label such as "Std Dev Daily Sales" or "Life (days)", or `None` if its brackets hold no known
    one."""
    words, brackets = split(label)
    recurring = tuple(word for word in words if word in RECURRING)[:1]
    endings = (parse_unit(" ".join(recurring + words[start:])) for start in range(1, len(words) + 1))
    added = next((unit for unit in endings if unit and not misfit(READ_LIKE.get(role, role), unit)), NO_UNIT)
    return in_brackets.over(added) if (in_brackets := parse_unit(brackets)) else None


@lru_cache(maxsize=4096)
def unit_column_of(label: str) -> str | None:
    """The parameter whose unit a column such as "Shelf Life Unit" holds."""
    *words, last = split(label)[0] or [""]
    claim = claim_of(" ".join(words), ITEMS)
    if not (claim and claim.weight and claim.role in NUMBERS and claim.unit == NO_UNIT) or parameter_named(label):
        return None
    is_unit = last in ("unit", "uom", "period") or (last == "units" and time_power(claim.role) > 0)
    return claim.role if is_unit else None


def bound_of(label: str) -> tuple[str, float | None]:
    """The label of the figure that a column such as "AutoETS-lo-95" bounds, and the level of the interval."""
    if not (match := _BOUND.fullmatch(label[:_LONGEST_LABEL])):
        return "", None
    if match[2]:
        return match[1], float(match[2]) / 100
    return match[1], _PROPHETS_LEVEL if match[1].lower() == "yhat" else None
