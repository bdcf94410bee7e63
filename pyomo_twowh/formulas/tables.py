"""The five tables, from the forms in which people give them to one immutable form."""

import re
from collections.abc import Callable, Mapping
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

from ..errors import Fault, InputError
from ..parameters import NUMERIC, TABLES, FrozenDict

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(
    rf"""[{{\s"']*(?P<whole>whole)?[\s"':=]*[\[(]?\s*(?P<least>{_NUMBER})(?:\s*(?:[,;:–-]|\.\.|to)\s*|\s+)"""
    rf"(?P<most>{_NUMBER})\s*[\])]?[\s}}]*",
    re.IGNORECASE,
)
_LONGEST_RANGE = 100  # characters, which keeps the pattern quick on any text
_MOST_WHOLE = 10**9  # Far beyond this, a float no longer tells a whole number from its neighbours' halves.


class Range(NamedTuple):
    least: float
    most: float
    is_whole: bool

    @classmethod
    def of(cls, entry: Any) -> "Range":
        """The range from an entry of `decide`."""
        is_whole = isinstance(entry, Mapping)
        least, most = entry["whole"] if is_whole else entry
        return cls(least, most, is_whole)


def entry_key(label: str) -> tuple[str, str] | None:
    """The table and the name in a key such as `constants.a`."""
    table, dot, name = label.partition(".")
    return (table, name) if dot and table in TABLES else None


def with_changes(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A change may name a constant. A number for something that is decided or linked fixes it."""
    values = gathered(given)
    for name, value in changes.items():
        constants, decide, link = (_mapping(values, table) for table in ("constants", "decide", "link"))
        if name in constants:
            values["constants"] = {**constants, name: value}
            continue
        if isinstance(decide.get(name), Mapping) and isinstance(value, float) and value % 1:
            raise InputError(
                [Fault(f"{name} is a whole decision: give a whole number, not {value:g}.", "out_of_range", name)]
            )
        for table, entries in (("decide", decide), ("link", link)):
            if name in entries and value is not None and table not in changes:
                values[table] = {key: entry for key, entry in entries.items() if key != name}
        values[f"constants.{name}" if name in decide and name not in NUMERIC else name] = value
    return gathered(values)


def _mapping(values: Mapping[str, Any], table: str) -> Mapping[str, Any]:
    return values[table] if isinstance(values.get(table), Mapping) else {}


def gathered(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with each key such as `constants.a` moved into its table."""
    result = {name: value for name, value in values.items() if "." not in name or not entry_key(name)}
    for label in (label for label in values if label not in result):
        table, _, name = label.partition(".")
        result[table] = {**_mapping(result, table), name: values[label]}
    return result


def frozen(table: str, entries: Any) -> tuple[FrozenDict, list[Fault]]:
    """A table without its empty entries, and what is wrong with the form of the others."""
    if not isinstance(entries, Mapping):
        return FrozenDict(), [
            Fault(
                f"{table} must be a table that gives each name {_FORMS[table][1]}, not {entries!r:.60}.",
                "unreadable",
                table,
            )
        ]
    read, wanted = _FORMS[table]
    sound, faults = {}, []
    for name, entry in entries.items():
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d_]\w*", name)):
            text = f"{table} has the name {name!r:.60}: use letters, digits and _, beginning with a letter."
            faults.append(Fault(text, "unreadable", table))
        elif entry is not None:
            try:
                sound[name] = read(entry)
            except (ValueError, TypeError, OverflowError):
                faults.append(Fault(f"{table}.{name} must be {wanted}, not {entry!r:.60}.", "unreadable", table))
    return FrozenDict(sound), faults


def _number(entry: Any) -> float:
    if isinstance(entry, bool) or not isfinite(number := float(entry)):
        raise ValueError
    return number


def _text(entry: Any) -> str:
    if isinstance(entry, Real):
        return repr(_number(entry)).removesuffix(".0")
    if not isinstance(entry, str):
        raise TypeError
    return entry.strip()


def _range(entry: Any) -> Any:
    if isinstance(entry, str):
        if len(entry) > _LONGEST_RANGE or not (parts := _RANGE.fullmatch(entry)):
            raise ValueError
        ends = parts["least"], parts["most"]
        entry = {"whole": ends} if parts["whole"] else ends
    if isinstance(entry, Mapping) and [*entry] != ["whole"]:
        raise ValueError
    stated = Range.of(entry)
    least, most = _number(stated.least), _number(stated.most)
    if not (least <= most and isfinite(most - least)):
        raise ValueError
    if not stated.is_whole:
        return least, most
    if not (least.is_integer() and most.is_integer() and max(-least, most) <= _MOST_WHOLE):
        raise ValueError
    return FrozenDict(whole=(int(least), int(most)))


_FORMS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "constants": (_number, "a finite number"),
    "decide": (_range, "a finite range without thousands separators, such as [10, 2400] or {whole = [1, 12]}"),
    **dict.fromkeys(["link", "extra_costs", "constraints"], (_text, "a formula as text")),
}
