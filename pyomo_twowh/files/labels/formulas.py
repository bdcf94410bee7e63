"""The labels of the five tables of formulas and of their entries, such as `constants.a` and `link.demand`."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from ...parameters import NUMERIC, TABLES
from ..cells import as_word
from .lexicon import parameter_named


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
