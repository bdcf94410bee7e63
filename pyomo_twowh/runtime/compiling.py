"""Numba's compiler. It is slow to load, so a module that uses it is itself imported only when it is needed."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"nnan", "nsz", "reassoc", "contract"},  # A loop may run on several numbers at once. inf stays valid.
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Nothing here allocates, and counting references takes a quarter of the time to compile.
}


def compiled(function: _Function) -> _Function:
    """Compiled at its first call. The machine code is kept on disk, so that happens once for each installation."""
    # Numba names its files after the function, and would miss a change to any module but the function's own.
    function.__qualname__ += "_" + _fingerprint()
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder can be written to.
        dispatcher._cache = _OptionalCache(function)
    return dispatcher


class _OptionalCache(FunctionCache):
    """A full disk costs only the time to compile again."""

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)


@cache
def _fingerprint() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def compiled_part(function: _Function) -> _Function:
    """Compile a function that only compiled ones call. It then needs no entry from Python."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
