"""Telling the caller how a search is getting on."""

import sys
import time
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

from ..schedules.search.highs import relative_gap

_INTERVAL = 1.0  # seconds between reports that only narrow the gap
_PATIENCE = 30.0  # seconds after which a silent search without a time limit says how to end it


class Progress(NamedTuple):
    """`done` of `total` items are planned. `gap` is that of the search in hand, and inf until it has a plan."""

    done: int
    total: int
    gap: float
    seconds: float

    def __str__(self) -> str:
        gap = f", gap {self.gap:.3%}" if self.gap < inf else ""
        return f"{self.seconds:.0f} s: {self.done:,} of {self.total:,} items planned{gap}"


class Reporter:
    def __init__(self, tell: Callable[[Progress], Any] | None, total: int, *, may_not_end: bool) -> None:
        self._tell, self._start, self._may_not_end = tell, time.monotonic(), may_not_end and not tell
        self._last = Progress(0, total, inf, 0.0)

    def advance(self, count: int) -> None:
        self._report(done=self._last.done + count, gap=inf)

    def searching(self, value: float, bound: float) -> None:
        gap, last = relative_gap(value, bound), self._last
        if gap < last.gap and (last.gap == inf or time.monotonic() - self._start > last.seconds + _INTERVAL):
            self._report(gap=gap)
        if self._may_not_end and gap < inf and time.monotonic() - self._start > _PATIENCE:
            self._may_not_end = False
            advice = "Ctrl-C keeps the best plan so far, and gap or time_limit ends a search sooner."
            print(f"Still searching, at a proved gap of {gap:.3%}. {advice}", file=sys.stderr)

    def _report(self, **changes: Any) -> None:
        self._last = self._last._replace(seconds=time.monotonic() - self._start, **changes)
        if self._tell:
            self._tell(self._last)
