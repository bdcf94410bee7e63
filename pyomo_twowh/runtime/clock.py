"""When a search must stop: at its time limit, or on Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Self


@dataclass
class _Presses:
    count: int = 0


@dataclass
class Clock:
    """The time that a search has left.

    Within `with`, a first Ctrl-C only ends the time. `report` is told the gap as it narrows.
    """

    end: float = inf
    report: Callable[[float], None] = lambda gap: None
    overtime_end: float = inf
    _presses: _Presses = field(default_factory=_Presses)
    _presses_ignored: int = 0
    _handler: Any = None

    def __enter__(self) -> Self:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._handler = signal.signal(signal.SIGINT, self._on_interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler:
            signal.signal(signal.SIGINT, self._handler)

    def _on_interrupt(self, *_: object) -> None:
        self._presses.count += 1
        if self._presses.count > 1:
            raise KeyboardInterrupt

    def abort(self) -> None:
        self._presses.count += 2

    @property
    def is_interrupted(self) -> bool:
        return self._presses.count > self._presses_ignored

    @property
    def left(self) -> float:
        return 0.0 if self.is_interrupted else max(0.0, self.end - time.monotonic())

    def share(self, fraction: float) -> "Clock":
        """A silent clock for one step."""
        return Clock(time.monotonic() + fraction * self.left, overtime_end=self.overtime_end, _presses=self._presses)

    def with_overtime(self) -> "Clock":
        """The clock for work without which a search would have nothing to show. Only a second Ctrl-C stops it early."""
        return replace(self.share(1), end=self.overtime_end, _presses_ignored=1)
