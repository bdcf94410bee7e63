"""A cell as people type it, read as a parameter's value."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from functools import lru_cache
from math import inf
from numbers import Real
from typing import Any, Self

from ..parameters import DEFAULTS, FIELDS, FOLLOWS, NUMERIC, SWITCHES, allowed, options
from .units import NO_UNIT, Basis, Quantity, Unit, convert, misfit, parse_unit, period_name, time_power

NUMBERS = frozenset(NUMERIC)
_AMOUNTS = NUMBERS | {"arrivals"}  # A series has figures that are no parameters.
_YES_OR_NO = {*SWITCHES, "can_deliver"}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_OPTIONS = {name: options(name) for name in FIELDS}
# Invisible marks are dropped. Half of a surrogate pair, which JSON can spell, could not be written out.
_UNPRINTABLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | dict.fromkeys(
    range(0xD800, 0xE000), "\ufffd"
)
_NARROWED = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
_YES = {"true", "yes", "y", "t", "on", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero", "sí"}
UNKNOWN = {"na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>"}  # as R, pandas and databases write a blank
DASHES = {"-", "–", "—"}
_NO = {"nee", "false", "no", "n", "f", "off", "0", "0.0", "falsch", "nein", "faux", "non", "falso"}
_ENDLESS = {"∞", "+∞", "inf", "infinity", "infinite", "unlimited", "never", "endless"}
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1.234 and 1,234
_WITH_DECIMAL = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ’]\d{{2,3}})*[{group}' ’]\d{{3}})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_AMOUNT = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[^\d+-]*?) ?"
    r"(?P<number>[-+]?[.,]?\d(?:[\d.,'’ ]*\d)?[.,]?(?:[eE][-+]?\d+)?)(?:(?<=[.,])-+)?"
    r"(?: ?/ ?(?P<below>[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?))? ?(?P<after>.*)"
)
_DASH = re.compile(r"([^\d–—-]*)[–—-]+([^\d–—-]*)")
# Here 0 is allowed and is not the default, so a dash may mean either.
_ZERO_MATTERS = {
    name for name in NUMERIC if (DEFAULTS[name] != 0 or name in FOLLOWS) and re.search(r"least 0(?!\.)", allowed(name))
}
_LONGEST_NUMBER = 200  # characters; it keeps the patterns quick on any text
_PLAIN_BREAKS = re.compile(r"(?:\d+(?:\.\d+)?=\d+(?:\.\d+)?(?: |$))+")
_BETWEEN_BREAKS = (r" ?[;|] ?", r",? ", ",")  # the surest first


class Formatted(float):
    """A workbook's number whose format shows a unit, such as % or "days". `stated` is what the screen shows."""

    stated: Quantity

    @classmethod
    def of(cls, value: float, stated: Quantity) -> Self:
        number = cls(value)
        number.stated = stated
        return number


class Uncalculated(str):
    """A workbook's formula that has no result saved with it. `place` is its cell."""

    place: str

    @classmethod
    def of(cls, formula: str, place: str) -> Self:
        text = cls(formula)
        text.place = place
        return text


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else text.translate(_UNPRINTABLE).strip()


@lru_cache(maxsize=1024)
def as_word(text: str) -> str:
    """`Owned Capacity`, `ownedCapacity` and `OWNED-CAPACITY` all become `owned_capacity`."""
    return re.sub(
        r"[\s_.-]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", trimmed(text).translate(_NARROWED))
    ).lower()


def as_label(cell: Any) -> str:
    if type(cell) is str:
        return trimmed(cell)
    if isinstance(cell, bytes):  # as older Parquet writers store text
        return trimmed(cell.decode(errors="replace"))
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else trimmed(str(cell))


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or holds only what programs and people write for that."""
    return as_label(cell).lower() in ("", *DASHES, *UNKNOWN)


def says_no(cell: Any) -> bool:
    return as_label(cell).lower() in _NO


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


def point_warning(name: str, cell: Any) -> str:
    """A warning for a cell such as 1.300 that was read although nothing shows the decimal mark.

    Other cells need none.
    """
    if type(cell) is not str or not EITHER_WAY.fullmatch(cell.strip()):
        return ""
    return (
        f"{name} is {cell!r} and was read as {float(cell):g}, as no other number shows the decimal mark. "
        "If the point separates thousands, give --decimal , and otherwise --decimal . to end this warning."
    )


def read_cell(name: str, cell: Any, decimal: str | None, basis: Basis | None = None) -> Any:
    """The value for a parameter in the units of `basis`, or `None` for an empty cell."""
    value = read_stated(name, cell, decimal)
    return convert(name, value, basis or Basis()) if isinstance(value, Quantity) else value


def read_number(name: str, text: str, decimal: str | None, basis: Basis | None = None) -> float:
    """Read a cell as `read_cell` does, for a number that need not be a parameter."""
    return convert(name, _quantity(name, text, decimal, NO_UNIT), basis or Basis())


def read_stated(name: str, cell: Any, decimal: str | None, unit: Unit = NO_UNIT) -> Any:
    """The value for a parameter: a `Quantity` if the cell or its column's `unit` states one, `None` if it is empty.

    `decimal` is the file's decimal mark. `None` reads 1.234 as programs do, but does not trust 1,234.
    A `ValueError` says what is wrong.
    """
    if isinstance(cell, bytes):
        cell = as_label(cell)
    if name == "name":
        return as_label(cell) or None
    if isinstance(cell, Uncalculated):
        raise ValueError(
            f"The formula in {cell.place} has no saved value for {name}: open the workbook, recalculate and save it."
        )
    if isinstance(cell, timedelta) and name in _AMOUNTS and time_power(name) > 0:
        return Quantity(cell / timedelta(hours=1), Unit(hours=1))
    if isinstance(cell, date | time | timedelta):
        raise ValueError(
            f"{name} holds the date or time {cell}; spreadsheets turn entries such as 5/12 into dates. "
            "Format the cell as a number and type it again."
        )
    if isinstance(cell, Formatted):
        value, own = cell.stated
        shown = f"{value:g}%" if own.is_percent else f"{value:g} {period_name(own.hours)}"
        return _with_unit(name, value, own.over(unit), shown) if name in _AMOUNTS else float(cell)
    if not isinstance(cell, str):
        has_unit = unit != NO_UNIT and name in _AMOUNTS and isinstance(cell, Real | Decimal) and type(cell) is not bool
        return _with_unit(name, float(cell), unit, str(cell)) if has_unit else cell
    if not (text := trimmed(cell) if cell.isascii() else trimmed(cell).translate(_NARROWED)):
        return None
    if dash := _DASH.fullmatch(text):
        sign = parse_unit(dash[1] + dash[2])
        if sign and sign.currency and name in _AMOUNTS:  # The accounting format shows 0 so.
            return _with_unit(name, 0.0, sign.over(unit), text)
        if sign == NO_UNIT:
            if name in _ZERO_MATTERS:
                raise ValueError(f"{name} is {text!r}, which may mean 0 or none: write 0, or leave the cell empty.")
            return None
    if name in _AMOUNTS:
        quantity = _quantity(name, text, decimal, unit)
        return quantity.value if quantity.unit == NO_UNIT else quantity
    if name == "unit_cost_breaks":
        return _breaks(" ".join(text.replace("\n", ";").split()), decimal)
    if name in _YES_OR_NO:
        return True if text.lower() in _YES else False if text.lower() in _NO else text
    if name == "time_unit" and (period := parse_unit(text)) and period.hours:
        return period_name(period.hours)
    return word if (word := as_word(text)) in _OPTIONS.get(name, ()) else text


def _quantity(name: str, text: str, decimal: str | None, column: Unit) -> Quantity:
    plain = " ".join(text.split())
    if plain.lower() in _ENDLESS:
        return Quantity(inf, NO_UNIT)
    if not (parts := _AMOUNT.fullmatch(plain[:_LONGEST_NUMBER])) or len(plain) > _LONGEST_NUMBER:
        raise _no_number(name, text)
    before, unit = parse_unit(parts["before"]), parse_unit(f"{parts['before']} {parts['after']}")
    if unit is None or (parts["before"] and not (before and (before.currency or before.measure))):
        raise _no_number(name, text)
    if unit.hours and not unit.is_rate and time_power(name) < 0:
        raise ValueError(f"{name} is {text!r}, which is a time, but must be a rate such as 5/week.")
    value = _decimal(name, parts["sign"] + parts["number"], decimal, text)
    if parts["below"]:
        if not (below := _decimal(name, parts["below"], decimal, text)):
            raise ValueError(f"{name} is {text!r}, which divides by zero: write inf if you mean that.")
        value /= below
    return _with_unit(name, value, unit.over(column), text)


def _with_unit(name: str, value: float, unit: Unit, text: str) -> Quantity:
    if reason := misfit(name, unit):
        raise ValueError(f"{name} is {text!r}, but {reason}.")
    return Quantity(float(f"{value / 100:.15g}") if unit.is_percent else value, unit)


def _breaks(text: str, decimal: str | None) -> list[list[float]]:
    """Pairs such as `2,000=0.75, 4 000: $0.70`. What lies between two = signs is a cost and the next quantity."""
    name = "unit_cost_breaks"
    if decimal == "." and _PLAIN_BREAKS.fullmatch(text):
        return [[float(part) for part in pair.split("=")] for pair in text.split()]

    def number(part: str, *, is_cost: bool) -> float:
        value, unit = _quantity(name, part, decimal, NO_UNIT)
        if unit.currency and not is_cost:
            raise _no_number(name, text)
        return value

    def cost_and_quantity(part: str) -> list[float]:
        for pattern in _BETWEEN_BREAKS:
            for gap in re.finditer(pattern, part[:_LONGEST_NUMBER]):
                with suppress(ValueError):
                    return [number(part[: gap.start()], is_cost=True), number(part[gap.end() :], is_cost=False)]
        raise _no_number(name, text)

    first, *rest = re.split(r"\+? ?[=:@] ?", text.strip(";|, "))
    if not rest:
        raise _no_number(name, text)
    between = [value for part in rest[:-1] for value in cost_and_quantity(part)]
    numbers = [number(first, is_cost=False), *between, number(rest[-1], is_cost=True)]
    return [numbers[index : index + 2] for index in range(0, len(numbers), 2)]


def _decimal(name: str, text: str, decimal: str | None, cell: str) -> float:
    text = text.strip()
    sign, digits = (-1 if text.startswith("-") else 1), text[text.startswith(("+", "-")) :]
    marks = [decimal] if decimal in (".", ",") else [".", ","]
    if len(marks) > 1 and EITHER_WAY.fullmatch(digits) and (decimal or "," in digits):
        raise ValueError(
            f"{name} is {cell!r}, which may have a decimal mark or a thousands separator, and the file's other "
            "numbers do not say which. Write it without the separator, or give the decimal option."
        )
    for mark in marks:
        if _WITH_DECIMAL[mark].fullmatch(digits) and re.match(r"[.,]?\d", digits):
            return sign * float(re.sub(rf"[^\d{mark}eE+-]", "", digits).replace(",", "."))
    if any(pattern.fullmatch(digits) for pattern in _WITH_DECIMAL.values()) and re.search(r"\d", digits):
        raise ValueError(f"{name} is {cell!r}, but the decimal mark is {decimal!r}: write it that way.")
    raise _no_number(name, cell)


def _no_number(name: str, cell: str) -> ValueError:
    return ValueError(f"{name} must be {allowed(name) if name in FIELDS else 'a number'}, not {cell!r:.60}.")
