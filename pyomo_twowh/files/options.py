"""The user's word on how to read the input, and what the reader has to say in return."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypedDict, TypeVar, Unpack

from ..errors import Fault, InputError
from ..formulas.tables import entry_key
from ..instance import suggestion, value_problems
from ..parameters import FIELDS, TABLES
from .cells import NUMBERS, as_label, as_word, read_number, read_stated
from .labels.formulas import formula_key, set_by
from .labels.kinds import CATALOGUE, DATED, ITEMS, OF_ITEMS, RECORDS, SERIES, Kind
from .labels.lexicon import Claim, claim_of, parameter_in, roles_of, unit_column_of, unit_in
from .labels.words import Weight
from .units import NO_UNIT, Quantity, Unit, parse_unit, without_unit

# These are no parameters, but a column of a planner's tables may be read as one of them.
_OTHER_ROLES = {role for kind in (CATALOGUE, *SERIES, *RECORDS, *DATED) for role in (*roles_of(kind), *kind.aliases)}

_Function = TypeVar("_Function", bound=Callable[..., Any])


class ReadingKeywords(TypedDict, total=False):
    """The keywords of every public function that reads files. `solve_batch` describes them."""

    overrides: Mapping[str, Any] | None
    decimal: str | None
    encoding: str | None
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    ignore: Iterable[str] | None
    sheets: Iterable[str] | None


def shows_reading_keywords(function: _Function) -> _Function:
    """Spell out a function's `**keywords: Unpack[ReadingKeywords]` for `help`, as editors do by themselves."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in ReadingKeywords.__annotations__.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=own + keywords)
    return function


class Reading:
    """The options of one run. `overrides` holds the values as read.

    `supplied` names parameters that the caller has from elsewhere, so that no file need hold them.
    Reading leaves `notes`, which need the user's attention, and `remarks`, which only say what was done.
    """

    def __init__(self, **keywords: Unpack[ReadingKeywords]) -> None:
        known = ReadingKeywords.__annotations__
        if unknown := [name for name in keywords if name not in known]:
            raise TypeError(f"Got an unexpected keyword argument {unknown[0]!r}.{suggestion(unknown[0], known)}")
        self.decimal = decimal = keywords.get("decimal")
        self.encoding = encoding = keywords.get("encoding")
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}: try utf-8, cp1252 or cp1250.") from None
        columns = _texts(keywords.get("columns"), "columns")
        self.columns = {_parameter(name, label): label for name, label in columns.items()}
        self.units = _texts(keywords.get("units"), "units")
        self.ignore = listed(keywords.get("ignore"))
        self.sheets = listed(keywords.get("sheets"))
        self._units = {_key(name): _unit(name, text) for name, text in self.units.items()}
        self._met: set[str] = set()
        self._as_given = keywords
        self.sets_symbols: list[str] = []  # the overrides that are no parameters, and so must be constants or decisions
        self.overrides = self._read_overrides(keywords.get("overrides") or {})
        self.supplied = {name.removeprefix("link.").removeprefix("decide.") for name in self.overrides}
        self.key: list[str] = []  # the labels that identify an item in a planner's tables, if the user names them
        self.day_first: bool | None = None  # of a date such as 04/01/2027, if the user says
        self.count_rows = False  # whether each row of a history is one unit sold
        self.drivers: list[str] = []  # the labels of a history's columns that move its demand
        self.kind_of_items = ITEMS
        self.may_hold_forecast = False  # whether a forecast is looked for among the items
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.has_new_layout = False  # whether a file is read that earlier releases refused, which shifts the rows
        self.is_rearranged = False  # whether the rows are anything but the lines below one header in each sheet

    def keywords(self) -> ReadingKeywords:
        """The same options, for `solve_batch` and its like."""
        return {**self._as_given, "ignore": self.ignore, "sheets": self.sheets}  # These may have been iterators.

    def claims(self, label: str, kind: Kind) -> list[Claim]:
        """What a label says of its column. The user's word outranks any other, and may give it several roles."""
        named = [kind.aliases.get(name, name) for name, own in self.columns.items() if as_word(own) == as_word(label)]
        roles = [role for role in named if role in roles_of(kind)]
        if self.ignores(label) and not roles:
            return []
        if roles or (named and kind in OF_ITEMS):
            return [Claim(role, Weight.NAMED, -1, unit_in(label, role)) for role in roles]
        claim = claim_of(label, kind)
        return [claim] if claim and not unit_column_of(label) else []

    def telling_roles(self, label: str, kind: Kind) -> frozenset[str]:
        """The roles by which a label shows that its line is a header."""
        if kind in OF_ITEMS and "." in label and (linked := set_by(formula_key(label) or "")):
            return frozenset([linked])
        if label[:1].isdigit() and not self.columns:  # nearly every cell of a row
            return frozenset()
        claims = self.claims(label, kind)
        return kind.telling & {
            each.role for each in claims if each.weight >= Weight.ENOUGH or (each.role == "demand" and each.weight)
        }

    def ignores(self, label: str) -> bool:
        return bool(self.ignore) and as_word(label) in map(as_word, self.ignore)

    def unit_of(self, name: str, label: str = "") -> Unit | None:
        """The unit that `units` gives to a parameter, or to the label of its column."""
        return self._units.get(as_word(label)) or self._units.get(name)

    def meet(self, labels: Iterable[str]) -> None:
        """Record the labels of a header, for `check_options`."""
        self._met.update(labels)

    def check_options(self, symbols: Collection[str] = ()) -> None:
        """Refuse an option that names no column, as that slip would leave a wrong plan. Call this once all is read."""
        labels = sorted(filter(None, self._met))
        words = {*map(as_word, labels)}
        problems: list[str] = []
        for name in (name for name in self.sets_symbols if name not in symbols):
            near = suggestion(name, symbols)
            problems += (
                [Fault(f"{name} is not a constant.{near}", "unknown", name)] if near else value_problems({name: None})
            )
        problems += [
            f"There is no column {label!r} to read as {name}. The columns are: {listing(labels)}."
            for name, label in self.columns.items()
            if as_word(label) not in words
        ]
        problems += [
            f"There is no column {label!r} to use as a key. The columns are: {listing(labels)}."
            for label in self.key
            if as_word(label) not in words and not parameter_in(label)
        ]
        problems += [
            f"There is no column {label!r} to use as a driver. The columns are: {listing(labels)}."
            for label in self.drivers
            if as_word(label) not in words
        ]
        problems += [
            f"A unit is given for {name!r}, which is neither a parameter nor a column.{suggestion(name)}"
            for name in self.units
            if _key(name) not in NUMBERS and as_word(name) not in words
        ]
        if problems:
            raise InputError(problems)
        if absent := [label for label in self.ignore if as_word(label) not in words]:
            self.notes.append(f"There is no column {listing(absent)} to ignore.")

    def _read_overrides(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        values, entries, problems = {}, {}, []
        for name, value in overrides.items():
            if name not in FIELDS:
                self.sets_symbols += [name] * (not entry_key(name))
                entries[name] = _as_entry(name, value)
                continue
            try:
                values[name] = read_stated(name, value, None, self.unit_of(name) or NO_UNIT)
            except ValueError as error:
                problems.append(Fault(str(error), "unreadable", name))
        plain = {name: without_unit(value) for name, value in values.items()}
        if problems := [*problems, *value_problems(plain)]:
            raise InputError(problems)
        return {name: plain[name] if _is_plain(value) else value for name, value in values.items()} | entries


def _as_entry(name: str, value: Any) -> Any:
    """A constant may be typed as a cell is, such as 1/12."""
    if isinstance(value, str) and name.partition(".")[0] not in TABLES[1:]:
        with suppress(ValueError):
            return read_number(name, value, None)
    return value


def _is_plain(value: Any) -> bool:
    return not (isinstance(value, Quantity) and (value.unit.hours or value.unit.measure))


def listing(texts: Iterable[str], most: int = 30) -> str:
    texts = list(texts)
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(" ".join(text.split())[:80] for text in texts[:most]) + more


def _texts(pairs: Any, option: str) -> dict[str, str]:
    if not isinstance(pairs or {}, Mapping):
        raise InputError(f"{option} must map parameter names to text, not {pairs!r:.60}.")
    return {as_label(name): as_label(text) for name, text in (pairs or {}).items()}


def listed(texts: Iterable[str] | None) -> list[str]:
    return [as_label(text) for text in ([texts] if isinstance(texts, str | int) else texts or ())]


def _key(name: str) -> str:
    return parameter_in(name) or as_word(name)


def _parameter(name: str, label: str) -> str:
    if found := parameter_in(name):
        return found
    if as_word(name) in _OTHER_ROLES and as_word(label) != "demand":
        return as_word(name)
    swapped = f" Write the parameter first: {label}={name}." if parameter_in(label) else ""
    raise InputError(f"{name} is not a parameter, so no column can be read as it.{swapped or suggestion(name)}")


def _unit(name: str, text: str) -> Unit:
    if (unit := parse_unit(text)) is None or not text:
        raise InputError(f"The unit {text!r} of {name} is unknown: write one such as day, week, %/year or cases.")
    return unit
