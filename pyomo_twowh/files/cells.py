"""A cell as people type it, read as a parameter's value."""

import re
from collections.abc import Iterable
from datetime import date, time, timedelta
from functools import lru_cache
from math import inf
from typing import Any

from ..parameters import FIELDS, NUMERIC, SWITCHES, allowed, note, options

_NUMERIC = frozenset(NUMERIC)
_OPTIONS = {name: options(name) for name in FIELDS}
# Invisible marks are dropped. Half of a surrogate pair, which JSON can spell, could not be written out.
_UNPRINTABLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | dict.fromkeys(
    range(0xD800, 0xE000), "\ufffd"
)
_NARROWED = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
_YES = {"true", "yes", "y", "t", "on", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero", "sí"}
_NO = {"false", "no", "n", "f", "off", "0", "0.0", "falsch", "nein", "faux", "non", "falso"}
_ENDLESS = {"∞", "+∞", "inf", "infinity", "infinite", "unlimited", "never", "endless"}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1.234 and 1,234
_WITH_DECIMAL = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ’]\d{{2,3}})*[{group}' ’]\d{{3}})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_CURRENCY = re.compile(r"^(?:[$€£¥₹]|USD|EUR|GBP|CHF)\s*|\s*(?:[$€£¥₹]|USD|EUR|GBP|CHF)$")


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else text.translate(_UNPRINTABLE).strip()


@lru_cache(maxsize=1024)
def as_word(text: str) -> str:
    """`Owned Capacity`, `ownedCapacity` and `OWNED-CAPACITY` all become `owned_capacity`."""
    return re.sub(
        r"[\s_.-]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", trimmed(text).translate(_NARROWED))
    ).lower()


def as_label(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else trimmed(str(cell))


def decimal_mark(cells: Iterable[Any], usual: str | None) -> str | None:
    """The decimal mark that a file's numbers show: `usual` if none does, and `mixed` if they differ."""
    text, shown = "\n".join([cell for cell in cells if type(cell) is str]), set()
    for match in re.finditer(r"\d[\d.,]*\d", text):
        fits = [mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(match[0])]
        if len(fits) == 1 and fits[0] not in shown:
            shown.add(fits[0])
            if "," not in text or "." not in text:  # The usual file, which need not be read to its end.
                break
    return "mixed" if len(shown) > 1 else shown.pop() if shown else usual


def read_cell(name: str, cell: Any, decimal: str | None) -> Any:
    """The value for a parameter, or `None` for an empty cell. A `ValueError` says what is wrong.

    `decimal` is the file's decimal mark. `None` reads 1.234 as programs do, but does not trust 1,234.
    """
    if decimal == "." and name in _NUMERIC and type(cell) is str:  # Nearly every cell is a plain number.
        try:
            return float(cell)
        except ValueError:
            pass
    if name == "name":
        return as_label(cell) or None
    if not isinstance(cell, str):
        if isinstance(cell, date | time | timedelta):
            raise ValueError(
                f"{name} holds the date or time {cell}; a spreadsheet makes one of entries such as 5/12. "
                "Format the cell as a number and type it again."
            )
        return cell
    if not (text := trimmed(cell).translate(_NARROWED)):
        return None
    if name in _NUMERIC:
        return read_number(name, text, decimal)
    if name == "unit_cost_breaks":
        pairs = [pair.split("=") for pair in re.split(r",?[;|\s]+", re.sub(r"\s*=\s*", "=", text))]
        return [[read_number(name, part, decimal) for part in pair] for pair in pairs]
    if name in SWITCHES:
        return True if text.lower() in _YES else False if text.lower() in _NO else text
    return word if (word := as_word(text)) in _OPTIONS.get(name, ()) else text


def read_number(name: str, text: str, decimal: str | None) -> float:
    plain, unit = " ".join(text.split()), note(name, "unit") if name in FIELDS else ""
    if plain.lower() in _ENDLESS:
        return inf
    if plain.endswith("%"):
        if unit not in ("1/time", "share"):
            raise ValueError(f"{name} is {text!r}, but is no rate or share: give it in {unit or 'plain numbers'}.")
        return float(f"{_decimal(name, plain[:-1], decimal, text) / 100:.15g}")
    if plain.count("/") == 1:
        above, below = (_decimal(name, part, decimal, text) for part in plain.split("/"))
        if below == 0:
            raise ValueError(f"{name} is {text!r}, which divides by zero: write inf if you mean that.")
        return above / below
    return _decimal(name, _CURRENCY.sub("", plain) if unit.startswith("money") else plain, decimal, text)


def _decimal(name: str, text: str, decimal: str | None, cell: str) -> float:
    text = text.strip()
    sign, digits = (-1 if text.startswith("-") else 1), text[text.startswith(("+", "-")) :]
    marks = [decimal] if decimal in (".", ",") else [".", ","]
    if len(marks) > 1 and _EITHER_WAY.fullmatch(digits) and (decimal or "," in digits):
        raise ValueError(
            f"{name} is {cell!r}, which may have a decimal mark or a thousands separator, and the file's other "
            "numbers do not say which. Write it without the separator, or give the decimal option."
        )
    for mark in marks:
        if _WITH_DECIMAL[mark].fullmatch(digits) and re.match(r"[.,]?\d", digits):
            return sign * float(re.sub(rf"[^\d{mark}eE+-]", "", digits).replace(",", "."))
    if any(pattern.fullmatch(digits) for pattern in _WITH_DECIMAL.values()) and re.search(r"\d", digits):
        raise ValueError(f"{name} is {cell!r}, but the decimal mark is {decimal!r}: write it that way.")
    raise ValueError(f"{name} must be {allowed(name) if name in FIELDS else 'a number'}, not {cell!r:.60}.")
