"""The cells that give entries of the five tables of formulas."""

import re
from collections.abc import Mapping
from typing import Any

from ....parameters import TABLES
from ...cells import Uncalculated, as_label, read_number

_PLAIN = re.compile(r"[-+]?[\d.,]+")  # a number, which follows the file's decimal mark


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
    """The entry that a cell gives, or None if it is empty. A `ValueError` says what is wrong."""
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
