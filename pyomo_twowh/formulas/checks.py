"""What is wrong with the names in an instance's formulas and tables."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

from ..descriptions import IN_FORMULAS, is_taken
from ..errors import Fault
from ..parameters import CURVES, FIELDS, NOT_LINKED, NUMERIC, TABLES, FrozenDict, allowed, options
from .dependencies import is_in_range
from .parsing import FUNCTION_NAMES, Formula, FormulaError, parse
from .samples import MAX_DECISIONS
from .tables import Range

MAX_KINKS = 6  # Each `min` or `max` outside a curve doubles the branches of the search.
_NOT_DECIDED = {
    "cycles": "it is chosen already. Leave it out, and bound it with a constraint such as cycles <= 12",
    **dict.fromkeys(["interest_charged", "interest_earned"], "a cost has that name. Decide a new name, and link it"),
}


class PlacedFormula(NamedTuple):
    """Where a formula stands."""

    field: str
    name: str
    text: str

    @property
    def label(self) -> str:
        return f"{self.field}.{self.name}" if self.name else self.field

    @property
    def formula(self) -> Formula:
        return parse(self.text, compares=self.field == "constraints")

    @property
    def own_names(self) -> tuple[str, ...]:
        """What it may use besides the parameters, constants and decisions."""
        return (CURVES[self.field],) if self.field in CURVES else () if self.field == "link" else IN_FORMULAS

    def fault(self, reason: object) -> Fault:
        return Fault(f"{self.label}, {reason}.", "unreadable", self.field)


def is_formula(name: str, curve: Any) -> bool:
    return isinstance(curve, str) and (name != "backlog_curve" or curve not in options(name))


def places_in(values: Mapping[str, Any]) -> tuple[PlacedFormula, ...]:
    curves = [PlacedFormula(name, "", values[name]) for name in CURVES if is_formula(name, values.get(name))]
    tables = ("link", "extra_costs", "constraints")
    return *curves, *(
        PlacedFormula(table, name, text) for table in tables for name, text in values.get(table, {}).items()
    )


@lru_cache(maxsize=1024)
def parameters_in(places: tuple[PlacedFormula, ...]) -> dict[str, str]:
    """The parameters that some formulas use, each with the label of one that does."""
    return {
        name: place.label
        for place in places
        for name in place.formula.names
        if name in NUMERIC and name not in place.own_names
    }


@lru_cache(maxsize=1024)
def faults_in(
    places: tuple[PlacedFormula, ...], constants: tuple[str, ...], decisions: tuple[str, ...]
) -> tuple[Fault, ...]:
    """The faults of some formulas. These depend on no number, so the rows of a batch share them."""
    symbols = [*NUMERIC, *constants, *decisions]
    faults = [
        *_bad_names(places, constants, decisions),
        *(each for place in places for each in _bad_text(place, symbols)),
    ]
    if len(decisions) > MAX_DECISIONS:
        faults.append(Fault(f"decide has more than {MAX_DECISIONS} names, which is the limit.", "other", "decide"))
    if not faults and _count_kinks(places) > MAX_KINKS:
        text = f"link, extra_costs and constraints use min and max more than {MAX_KINKS} times, which is the limit."
        faults.append(Fault(text, "other", "extra_costs"))
    return tuple(faults)


def _count_kinks(places: tuple[PlacedFormula, ...]) -> int:
    nodes = (node for place in places if place.field in TABLES for node in place.formula.tree.walk())
    return sum(node.symbol in ("min", "max") for node in nodes)


def _bad_text(place: PlacedFormula, symbols: list[str]) -> Iterator[Fault]:
    try:
        names = place.formula.names
    except FormulaError as error:
        yield place.fault(error)
        return
    known = [*place.own_names, *symbols]
    for name in sorted(names.keys() - set(known), key=names.__getitem__):
        yield place.fault(FormulaError(_unknown(place, name, known), place.text, names[name]))


def _unknown(place: PlacedFormula, name: str, known: list[str]) -> str:
    if name in IN_FORMULAS:
        return f"{name} is a quantity of the plan, which only extra_costs and constraints may use"
    if place.field in CURVES and name in CURVES.values():
        return f"{name} is unknown here, as this curve's variable is {CURVES[place.field]}"
    nearest = get_close_matches(name, [*known, *options(place.field)], n=1, cutoff=0.75)
    return f"{name} is unknown: {f'write {nearest[0]}, or ' if nearest else ''}add it to constants or to decide"


def _bad_names(
    places: tuple[PlacedFormula, ...], constants: tuple[str, ...], decisions: tuple[str, ...]
) -> Iterator[Fault]:
    links, costs, constraints = ([p.name for p in places if p.field == table] for table in TABLES[2:])
    new = [
        *(("constants", name) for name in constants),
        *(("decide", name) for name in decisions if name not in NUMERIC),
    ]
    tables: dict[str, str] = {}
    for table, name in (*new, *(("extra_costs", name) for name in costs)):
        if hidden := _hides(name) or (name in tables and f"{tables[name]}.{name}"):
            yield Fault(f"{table}.{name} would hide {hidden}: give it another name.", "conflict", table)
        tables[name] = table
    for name in constraints:
        if name in FIELDS:
            yield Fault(f"constraints.{name} would hide a parameter: give it another name.", "conflict", "constraints")
    for table, name in (*(("link", name) for name in links), *(("decide", name) for name in decisions)):
        if reason := _why_not_set(table, name, decisions):
            yield Fault(f"{table}.{name} cannot be used: {reason}.", "conflict", table)


def _hides(name: str) -> str:
    if name in FIELDS:
        return "a parameter"
    if name in FUNCTION_NAMES or name in CURVES.values():
        return "a function or a curve's variable"
    return "a result column or a component of the block" if is_taken(name) else ""


def _why_not_set(table: str, name: str, decisions: tuple[str, ...]) -> str:
    if table == "decide":
        return NOT_LINKED.get(name) or _NOT_DECIDED.get(name, "")
    if name not in NUMERIC:
        nearest = get_close_matches(name, NUMERIC, n=1)
        return "a link must name a numeric parameter" + "".join(f", such as {each}" for each in nearest)
    return "it is in decide too, so remove one of them" if name in decisions else NOT_LINKED.get(name, "")


def bad_ranges(decide: FrozenDict) -> Iterator[Fault]:
    for name in (name for name in decide if name in NUMERIC):
        least, most, _ = Range.of(decide[name])
        if not (is_in_range(name, least) and is_in_range(name, most)):
            text = f"decide.{name} runs from {least:g} to {most:g}, but {name} must be {allowed(name)}."
            yield Fault(text, "out_of_range", "decide", name)


def without_values(
    places: tuple[PlacedFormula, ...], values: Mapping[str, Any], set_later: set[str]
) -> Iterator[Fault]:
    """The parameters that a formula uses, although they are left open or unlimited."""
    for name, label in parameters_in(places).items():
        if name not in set_later and values[name] in (None, inf):
            yield Fault(f"{label} uses {name}, which has no finite value: give it one.", "missing", name)
    for place in (place for place in places if place.own_names is IN_FORMULAS):
        for count, needs in (("cycles", "horizon"), ("packs", "pack_size")):
            if count in place.formula.names and needs not in set_later and values[needs] in (None, inf):
                yield Fault(f"{place.label} uses {count}, which needs a {needs}: give one.", "missing", needs)
