"""The unit of work, which is one item or some that share something, and what comes of it."""

from collections.abc import Sequence
from math import inf, nan
from typing import Any, NamedTuple

from ..periodic import ROUNDING
from .checks.replay import COSTS, Ledger
from .problem import Problem, Sharing

GAP_NOISE = 1e-8  # by which rounding alone may widen a gap
SAME_COST = 1e-6  # of the turnover, by which a search's cost and the replay's may differ


class Outcome(NamedTuple):
    """Money is net cost. `ledgers` and `warnings` have an entry for each item, unless there is no plan.

    While the status is `feasible` or `open`, which has no plan yet, a search may do better. It `is_cut_off` if one
    has run out of time after so many `seconds`.
    """

    status: str
    message: str = ""
    net_cost: float = nan
    bound: float = nan
    net_cost_apart: float = nan
    ledgers: Sequence[Ledger] = ()
    warnings: Sequence[list[str]] = ()
    joint_order_costs: Sequence[float] = ()
    solver: str = ""
    is_interrupted: bool = False
    is_cut_off: bool = False
    seconds: float = 0.0

    @property
    def gap(self) -> float:
        return relative_gap(self.net_cost, self.bound)

    def judged(self, gap: float) -> "Outcome":
        """Optimal if its bound proves the `gap`. A gap that is only rounding is closed."""
        if self.net_cost - self.bound <= ROUNDING * turnover(self.ledgers) or self.gap <= GAP_NOISE:
            return self._replace(status="optimal", bound=self.net_cost)
        return self._replace(status="optimal" if self.gap <= gap + GAP_NOISE else "feasible")


class Task(NamedTuple):
    """Items that are planned together.

    `known` is what earlier passes have found. So many `periods_left`, over all items, are still to be planned in this
    pass when the task's turn comes, so that it can take its share of the time.
    """

    problems: Sequence[Problem]
    sharing: Sharing
    known: Outcome = Outcome("open", bound=-inf)
    periods_left: int = 0

    @property
    def periods(self) -> int:
        return sum(len(problem.periods) for problem in self.problems)


class Settings(NamedTuple):
    """How the tasks are solved.

    `end` is by the wall clock, which a cluster has in common. `jobs` tasks run at a time, or one task has as many
    `threads`.
    """

    gap: float
    solver: Any = None
    end: float = inf
    jobs: int = 1
    threads: int = 1


def relative_gap(value: float, bound: float) -> float:
    if value <= bound:
        return 0.0
    return (value - bound) / abs(value) if 0 < abs(value) < inf else inf


def net_cost_of(problem: Problem, ledger: Ledger) -> float:
    revenue = sum(ledger["revenue"]) if problem.item.objective == "profit" else 0.0
    return sum(sum(ledger[name]) for name in COSTS) - revenue


def turnover(ledgers: Sequence[Ledger]) -> float:
    """All the money that changes hands, against which rounding is measured."""
    return sum(abs(sum(ledger[name])) for ledger in ledgers for name in (*COSTS, "revenue"))
