"""Solver options as the `ipopt` and `bonmin` programs take them, in the form that the libraries take."""

import os
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_PREFIXES = ("OF_", "bonmin.", "ipopt.")
_TOKEN = re.compile(r'#.*|"[^"]*"|\S+')
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
_ALIASES = {"maxit": "max_iter", "outlev": "print_level"}
_FOR_AMPL = ("halt_on_ampl_error", "wantsol", "solver")  # They steer the programs' reader, which is not used here.


def from_string(text: str) -> dict[str, str]:
    """The options in `tol=1e-6 max_iter=50`."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape = True, ""  # A backslash belongs to a Windows path.
    pairs = [word.partition("=") for word in lexer]
    if not all(name and equals for name, equals, _ in pairs):
        raise ValueError(f"Write options as name=value, with spaces between them, not as {text!r}.")
    return {name: setting for name, _, setting in pairs}


def for_library(given: Mapping[str, Any], usual_file: str) -> dict[str, Any]:
    """The given options, over those of `option_file_name` or else of the usual file in the working folder."""
    options = _normalised(given)
    named = options.pop("option_file_name", None)
    if named and not Path(str(named)).is_file():
        raise ValueError(f"The options file {named} does not exist.")
    file = Path(usual_file if named is None else str(named))
    return (_normalised(_from_file(file)) if file.is_file() else {}) | options


def _from_file(file: Path) -> dict[str, str]:
    """The options in a file, as IPOPT reads it: only double quotes group words, and a backslash is an ordinary
    character.
    """
    tokens = _TOKEN.findall(file.read_text(encoding="utf-8-sig", errors="replace"))
    words = [token.strip('"') for token in tokens if not token.startswith("#")]
    if len(words) % 2:
        raise ValueError(f"In {file}, an option lacks its value: write a name and a value on each line.")
    return dict(zip(words[::2], words[1::2], strict=True))


def _normalised(options: Mapping[str, Any]) -> dict[str, Any]:
    plain = {}
    for name, setting in options.items():
        for prefix in _PREFIXES:
            name = name.removeprefix(prefix)
        if name not in _FOR_AMPL and setting is not None:
            plain[_ALIASES.get(name, name)] = _typed(setting)
    return plain


def _typed(setting: Any) -> Any:
    """The programs take their options as text, so people write numbers that way too."""
    if isinstance(setting, os.PathLike):
        return os.fspath(setting)
    if isinstance(setting, np.generic):
        setting = setting.item()
    for kind in (int, float) if isinstance(setting, str) else ():
        with suppress(ValueError):
            return kind(_FORTRAN_EXPONENT.sub("e", setting))
    return setting
