"""Telling the caller how a long run is getting on."""

import logging
import time
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

_log = logging.getLogger(__name__)

_INTERVAL = 1.0  # seconds between reports that only narrow the gap
_ADVICE_AFTER = 30.0  # seconds after which a silent search without a time limit says how to end it


class Progress(NamedTuple):
    """The state of a run.

    `done` of `total` items are planned. `gap` is that of the search in hand, and inf until it has a plan.
    """

    done: int
    total: int
    gap: float
    seconds: float

    def __str__(self) -> str:
        gap = f", gap {self.gap:.3%}" if self.gap < inf else ""
        return f"{self.seconds:.0f} s: {self.done:,} of {self.total:,} items planned{gap}"


class Reporter:
    """Calls `tell` with the `Progress`. Without one, a search that `may_not_end` logs once how to end it."""

    def __init__(self, tell: Callable[[Progress], Any] | None, total: int, *, may_not_end: bool = False) -> None:
        self._tell = tell
        self._start = time.monotonic()
        self._owes_advice = may_not_end and not tell
        self._last = Progress(0, total, inf, 0.0)

    def advance(self, count: int) -> None:
        self._report(done=self._last.done + count, gap=inf)

    def searching(self, gap: float) -> None:
        seconds = time.monotonic() - self._start
        if gap < self._last.gap and (self._last.gap == inf or seconds > self._last.seconds + _INTERVAL):
            self._report(gap=gap)
        if self._owes_advice and gap < inf and seconds > _ADVICE_AFTER:
            self._owes_advice = False
            advice = "Ctrl-C keeps the best plan so far, and gap or time_limit ends a search sooner."
            _log.warning("Still searching, at a proved gap of %.3f%%. %s", 100 * gap, advice)

    def working(self) -> None:
        """Show that the run goes on, for work that has no gap to show."""
        if time.monotonic() - self._start > self._last.seconds + _INTERVAL:
            self._report(gap=inf)

    def _report(self, **changes: Any) -> None:
        self._last = self._last._replace(seconds=time.monotonic() - self._start, **changes)
        if self._tell:
            self._tell(self._last)
