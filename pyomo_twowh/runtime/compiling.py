"""Numba's compiler. It is slow to load, so a module that uses it is itself imported only when it is needed."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"nnan", "nsz", "reassoc", "contract"},  # A loop may run on several numbers at once. inf stays valid.
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: _Function) -> _Function:
    """Compiled at its first call. The machine code is kept on disk, so that happens once for each installation."""
    # Numba names its files after the function, and could stumble over those that an older release has left.
    function.__qualname__ += "_" + version("pyomo-twowh").replace(".", "_")
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(**_OPTIONS)(function)


def compiled_part(function: _Function) -> _Function:
    """As `compiled`, for a function that only compiled ones call. It then needs no entry from Python."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
