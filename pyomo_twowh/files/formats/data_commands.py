"""Pyomo's and AMPL's `.dat` files, as plain values. Pyomo's own reader would run their `include` and `load`."""

import re
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from ...parameters import TABLES

_TOKEN = re.compile(r"""\#[^\r\n]*|/\*.*?(?:\*/|\Z)|"[^"]*"|'[^']*'|:=|[;=]|[^\s;=#"':]+|\S""", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_INDEXED = (*TABLES, "unit_cost_breaks")
_READS_ANOTHER = ("include", "load", "import")


def parsed_dat(text: str, source: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for line, (command, *words) in _statements(text, source):
        place = f"{source}, line {line}"
        if command in ("data", "end") and not words:
            continue
        if command in _READS_ANOTHER:
            raise InputError(f"{command} is not allowed, as it reads another file: put the values in this one.", place)
        if command != "param" or len(words) < 3 or words[1] not in (":=", "="):
            raise InputError("Only scalar parameters can be read: write each as param NAME := VALUE;", place)
        name, _, *cells = words
        if name in values:
            raise InputError(f"{name} is given twice: keep one.", place)
        if len(cells) == 1:
            values[name] = number_or_text(cells[0])
        elif name in _INDEXED and len(cells) % 2 == 0:
            values[name] = dict(zip(map(number_or_text, cells[::2]), map(number_or_text, cells[1::2]), strict=True))
        else:
            raise InputError(
                f"{name} must have one value: end it with ; and put quotes around text with spaces.", place
            )
    if not values:
        raise InputError("The file holds no parameters.", source)
    return values


def _statements(text: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each, with the line on which it begins."""
    words: list[str] = []
    line, counted = 1, 0
    for token in _TOKEN.finditer(text):
        if token[0].startswith(("#", "/*")):
            continue
        if not words:
            line, counted = line + text.count("\n", counted, token.start()), token.start()
        if token[0] != ";":
            words.append(token[0])
        elif words:
            yield line, words
            words = []
    if words and words != ["end"]:
        raise InputError("The last statement has no ; so the file may be cut short: add it.", f"{source}, line {line}")


def number_or_text(word: str) -> Any:
    """A code such as 007 stays text."""
    if _NUMBER.fullmatch(word):
        return int(word) if word.isdigit() and len(word) < 100 else float(word)
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'" else word
