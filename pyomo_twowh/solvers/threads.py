"""Solving beside other threads: taking turns, and catching what one thread prints.

CasADi sends IPOPT's log through `sys.stdout`.
"""

import io
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, ClassVar, TextIO

_lock = threading.RLock()


def _renew_lock() -> None:
    """The thread that holds the lock does not come along into a forked process."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def one_at_a_time() -> AbstractContextManager[bool]:
    """Threads share Pyomo's state, CasADi's solver objects and `sys.stdout`, so their solves take turns."""
    return _lock


class _Switch(threading.local):
    """Stands in for a standard stream, except in a thread that has set its own `write` and `flush`."""

    streams: ClassVar[dict[str, TextIO]] = {}

    def __init__(self, stream_name: str) -> None:
        self._stream_name = stream_name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self.streams[self._stream_name], attribute)


# They are never freed, for `print` in another thread holds no reference of its own to the stream.
_SWITCHES = {name: _Switch(name) for name in ("stdout", "stderr")}


@contextmanager
def captured(tee: Sequence[TextIO] = ()) -> Iterator[io.StringIO]:
    """A log of what this thread prints, which is also copied to each stream of `tee`."""
    log = io.StringIO()

    def write_to_all(text: str) -> int:
        for stream in tee:
            stream.write(text)
            stream.flush()
        return log.write(text)

    with one_at_a_time():
        before = {name: getattr(sys, name) for name in _SWITCHES}
        try:
            for name, switch in _SWITCHES.items():
                if before[name] is not switch:
                    _Switch.streams[name] = before[name]
                # `log.write` runs no Python, in which a Ctrl-C could be raised and then dropped by CasADi.
                vars(switch).update(write=write_to_all if tee else log.write, flush=log.flush)
                setattr(sys, name, switch)
            yield log
        finally:
            for name, switch in _SWITCHES.items():
                setattr(sys, name, before[name])
                for method in ("write", "flush"):
                    vars(switch).pop(method, None)
