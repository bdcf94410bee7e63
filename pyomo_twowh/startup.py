"""While the `twowh` command loads its libraries, Ctrl-C ends it without a traceback, and no garbage is collected.

The package imports this first, as the command's own code is reached only after everything else has loaded.
In any other program it does nothing.
"""

import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePath

INTERRUPTED = 130  # the shell's status for Ctrl-C


def _stop(*_: object) -> None:
    os._exit(INTERRUPTED)  # An exception could be swallowed, or renamed, by the library that is loading.


def _is_the_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module that it is to run.
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == __package__
    return bool(sys.argv) and PurePath(sys.argv[0]).name in ("twowh", "twowh.exe")


@contextmanager
def loading() -> Iterator[None]:
    """Pause the garbage collector while a large library loads that only some commands need."""
    if _IS_THE_COMMAND:
        gc.disable()
    try:
        yield
    finally:
        finish()


def finish() -> None:
    """From here on, Ctrl-C raises `KeyboardInterrupt` as usual."""
    if _IS_THE_COMMAND:
        gc.freeze()  # The libraries stay for good.
        gc.enable()
    if signal.getsignal(signal.SIGINT) is _stop:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _IS_THE_COMMAND := _is_the_command():
    gc.disable()  # Collecting would take a sixth of the start-up, and find nothing.
if _IS_THE_COMMAND and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    with suppress(ValueError):  # Only the main thread may set a handler.
        signal.signal(signal.SIGINT, _stop)
