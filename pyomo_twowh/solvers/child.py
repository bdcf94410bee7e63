"""Calling a solver library in a child process, where it can neither seize Ctrl-C, end Python nor print unasked.

The child runs this file and the given script by their paths, which spares it the slow import of the package.
So neither may import from the package.
"""

import os
import pickle
import runpy
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any

_REPLY = "reply.pickle"


class ChildError(RuntimeError):
    """The child raised an exception, or died."""


def call(script: Path, request: Any, log: Callable[[str], object], seconds: float | None = None) -> Any:
    """`answer(request)` of the script, run in an empty folder. Each line that it prints goes to `log`.

    After `seconds` the child is killed, with a `TimeoutError`.
    """
    with tempfile.TemporaryDirectory() as folder:
        child: Any = subprocess.Popen(
            [sys.executable, "-P", "-u", __file__],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C reaches the parent alone.
        )
        allowed, started = min(inf if seconds is None else seconds, threading.TIMEOUT_MAX), time.monotonic()
        timer = threading.Timer(allowed, child.kill)
        last_line = deque([""], maxlen=1)
        with suppress(BrokenPipeError), child:
            try:
                if seconds is not None:
                    timer.start()
                pickle.dump(([str(Path(entry).absolute()) for entry in sys.path], str(script), request), child.stdin)
                child.stdin.flush()
                for line in child.stdout:
                    last_line.append(line.decode(errors="replace"))
                    log(last_line[0])
            finally:
                timer.cancel()
                child.kill()
        if (reply := Path(folder, _REPLY)).exists():
            return pickle.loads(reply.read_bytes())
    if time.monotonic() - started >= allowed:
        raise TimeoutError
    raise ChildError(last_line[0].strip() or f"The solver's process ended with the status {child.returncode}.")


def _serve() -> None:
    sys.path[:], script, request = pickle.load(sys.stdin.buffer)
    try:
        answer = runpy.run_path(script)["answer"]
        # On Windows, a thread that blocks on standard input hangs any later import of NumPy or CasADi.
        threading.Thread(target=_end_with_parent, daemon=True).start()
        reply = pickle.dumps(answer(request))
    except Exception as error:  # The parent takes the last line for the reason.
        sys.exit(f"{type(error).__name__}: {' '.join(str(error).split())}")
    Path("unfinished").write_bytes(reply)
    Path("unfinished").rename(_REPLY)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # Returns only when the parent's end of the pipe is gone.
    os._exit(1)


if __name__ == "__main__":
    _serve()
