"""`write_instance`: one item as a file."""

import json
import os
import re
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.writing.outputs import check_output, replacing
from ..instance import Instance, require_instance
from ..parameters import TABLES


def write_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write an item as an instance file, from which `read_instance` gives an equal item.

    Parameters
    ----------
    instance
        The item. Only the parameters that it states are written.
    path
        A file whose name ends in `.toml` or `.json`. An existing one is replaced.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the file cannot be written, or a curve is a Python function.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from pyomo_twowh import read_instance
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> with TemporaryDirectory() as folder:
    ...     write_instance(item, f"{folder}/mine.toml")
    ...     read_instance(f"{folder}/mine.toml") == item
    True
    """
    given, path = require_instance(instance).given(), Path(path)
    check_output(path, [], (".toml", ".json"))
    if functions := [name for name, value in given.items() if callable(value)]:
        raise InputError(
            [f"{name} is a Python function, which no file can hold: give a formula." for name in functions]
        )
    text = _as_toml(given) if path.suffix.lower() == ".toml" else _as_json(given)
    with replacing(path) as file:
        file.write(f"{text}\n".encode(errors="replace"))


def _as_json(given: Mapping[str, Any]) -> str:
    return json.dumps(
        {name: "inf" if value == inf else value for name, value in given.items()}, indent=2, ensure_ascii=False
    )


def _as_toml(given: Mapping[str, Any]) -> str:
    lines = [_pair(name, value) for name, value in given.items() if name not in TABLES]
    for table in (table for table in TABLES if table in given):
        lines += ["", f"[{table}]", *(_pair(name, entry) for name, entry in given[table].items())]
    return "\n".join(lines)


def _pair(name: str, value: Any) -> str:
    key = name if re.fullmatch(r"\w+", name, re.ASCII) else f'"{name}"'
    if isinstance(value, Mapping):
        return f"{key} = {{ {', '.join(_pair(*pair) for pair in value.items())} }}"
    return f"{key} = {'inf' if value == inf else json.dumps(value, ensure_ascii=False)}"
