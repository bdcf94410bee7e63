"""The columns that give entries of the five tables, such as `constants.a` and `link.demand`."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from ....parameters import NUMERIC, TABLES
from ...cells import Uncalculated, as_label, as_word, read_number
from ...labels.parameters import parameter_named

_PLAIN = re.compile(r"[-+]?[\d.,]+")  # a number, which follows the file's decimal mark


def formula_key(label: str) -> str | None:
    """The key of `Instance` that a label gives. That of a whole table counts only where a cell holds a mapping."""
    table, dot, name = (part.strip() for part in label.partition("."))
    if (table := as_word(table)) not in TABLES:
        return None
    if not dot:
        return table
    if table in ("link", "decide") and parameter_named(name) in NUMERIC and name.islower():
        name = parameter_named(name) or name
    return f"{table}.{name}" if name.isidentifier() else None


def set_by(key: str) -> str | None:
    """The parameter that an entry decides or links."""
    table, _, name = key.partition(".")
    return name if table in ("decide", "link") and name in NUMERIC else None


def is_users_own(key: str) -> bool:
    """A column such as link.url."""
    return key.startswith("link.") and not get_close_matches(key.removeprefix("link."), NUMERIC, n=1, cutoff=0.8)


def near_misses(unused: Iterable[str], keys: Collection[str]) -> Iterator[str]:
    """A row that lacks such a column's cost or constraint would still be called optimal."""
    for label in unused:
        table, dot, name = label.partition(".")
        meant = get_close_matches(as_word(table), TABLES, n=1, cutoff=0.85) if dot and not name.isdigit() else []
        key = f"{meant[0]}.{name.split('(')[0].strip()}" if meant else f"constants.{label}"
        if (meant and not is_users_own(key)) or key in keys:
            yield f"The column {label!r} was not used. If it belongs to the formulas, call it {key}."


def point_in_formula(key: str, cell: Any, decimal: str | None) -> str:
    """A warning where a file has decimal commas, for a formula never does."""
    number = (
        re.search(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?![\d.])", cell) if decimal == "," and isinstance(cell, str) else None
    )
    is_formula = not key.startswith(("constants", "decide")) and not _PLAIN.fullmatch(str(cell).strip())
    return (
        f"{number[0]} in {key} was read as {float(number[0]):g}: in a formula, a point is the decimal mark."
        if number and is_formula
        else ""
    )


def entry_in(key: str, cell: Any, decimal: str | None) -> Any:
    """None for an empty cell. A `ValueError` says what is wrong."""
    if key in TABLES:
        return (
            {name: entry_in(f"{key}.{name}", entry, decimal) for name, entry in cell.items()}
            if isinstance(cell, Mapping)
            else None
        )
    if isinstance(cell, Uncalculated):
        raise ValueError(f"{key} is a spreadsheet's formula in {cell.place}: type it as text, without the =.")
    if not isinstance(cell, str | bytes):
        return cell
    if not (text := as_label(cell)):
        return None
    if key.startswith("constants.") or (decimal == "," and _PLAIN.fullmatch(text) and not key.startswith("decide.")):
        return read_number(key, text, decimal)
    if key.startswith("decide.") and decimal == ",":
        return re.sub(r"\d[\d.]*(?:,\d+)?(?:[eE][-+]?\d+)?", lambda end: repr(read_number(key, end[0], decimal)), text)
    return text
