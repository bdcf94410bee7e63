"""TOML and JSON as plain values."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from .decoding import MAX_NESTING

_TOO_DEEP = f"Values are nested more than {MAX_NESTING} deep, which is the limit: parameters need no nesting."


def parsed_toml(text: str, source: str) -> Any:
    if re.search(rf"^[\s\[]*(?:[\w-]+\.){{{MAX_NESTING}}}", text, re.MULTILINE):  # These are slow to parse.
        raise InputError(_TOO_DEEP, source)
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r"(?m)^[^\"'\n]*\xa0", lambda outside: outside[0].replace("\xa0", " "), text)  # no-break spaces
    hint = 'Put quotes around words, fractions and percentages, as in "5/12"'
    return _parsed(tomllib.loads, text, source, "TOML", hint)


def parsed_json(text: str, source: str) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise ValueError(f"{next(key for key in record if keys.count(key) > 1)} is given twice")
        return record

    return _parsed(lambda t: json.loads(t, object_pairs_hook=once_each), text, source, "JSON", "Correct it")


def _parsed(parse: Callable[[str], Any], text: str, source: str, form: str, hint: str) -> Any:
    try:
        document = parse(text)
    except RecursionError:
        raise InputError(_TOO_DEEP, source) from None
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = f" in {text.split(chr(10))[int(line[1]) - 1].strip()!r:.60}" if line else ""
        raise InputError(f"This is not valid {form}: {error}{shown}. {hint}.", source) from None
    level = [document]
    for _ in range(MAX_NESTING):
        inner = (
            value.values() if isinstance(value, dict) else value for value in level if isinstance(value, dict | list)
        )
        if not (level := [value for values in inner for value in values if isinstance(value, dict | list)]):
            return document
    raise InputError(_TOO_DEEP, source)
