"""`prove`: that no plan in a wide region beats a given one."""

import time
import warnings
from contextlib import suppress
from importlib.util import find_spec
from math import inf
from numbers import Real
from typing import Any

from ..errors import InputError, PlanWarning, SolveError
from ..parameters import CURVES, TABLES
from ..solvers.threads import one_at_a_time
from .evaluate import evaluate
from .model.scope import require_in_scope, require_none_of
from .proof.bounding import BoxProblem
from .proof.region import Region, boxes_of, region_around
from .proof.result import Proof
from .proof.statement import Blocks
from .reports.plan import Plan
from .solve import solve

GAP, TIME_LIMIT = 1e-4, 60.0

_LEAST_GAP = 1e-6  # Plans are valued to 1e-7, and MAiNGO's tolerances end at 1e-9.
_BETTER = 1e-6  # the share by which a plan must win to count as better
_NEAR_ZERO = 1e-9  # of the cost; it stands in for a profit of zero, to which no gap can be relative
_NO_LIMIT = 1e9  # MAiNGO's limits on nodes and seconds are 32-bit integers.
_FIRST_NODES = 300  # They settle most boxes, and show how fast the others go.
_WORTH_A_RERUN = 1.5  # MAiNGO cannot resume, so a box runs again only with so many times its nodes.
_SHARE, _LAST_SHARE = 0.5, 0.85  # of the time that is left. A run that overruns the deadline gives no bound.


def prove(plan: Plan, *, gap: float = GAP, time_limit: float | None = TIME_LIMIT) -> Proof:
    """Prove that a plan is globally optimal within a wide region, or find a better one.

    The region has every plan whose cycle is from a fifth to five times as long. This needs the extra `global`, which
    installs the solver MAiNGO.

    Parameters
    ----------
    plan
        A plan from `solve` or `evaluate`.
    gap
        The relative optimality gap to prove. It must be at least 1e-6.
    time_limit
        The seconds after which the bound reached so far is reported, or None for no limit.

    Returns
    -------
    Proof
        Whether the plan was proved optimal, with the bound and any better plan.

    Raises
    ------
    InputError
        If MAiNGO is not installed, or an argument cannot be used.

    Examples
    --------
    >>> from pyomo_twowh import Instance, solve
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> prove(solve(item)).proved
    True
    """
    check_request(gap, time_limit)
    if not isinstance(plan, Plan):
        raise InputError(f"prove takes a Plan, not {type(plan).__name__}: call prove(solve(item)).")
    item = require_in_scope(plan.instance)
    functions = [name for name in ("demand_curve", "backlog_curve") if callable(getattr(item, name))]
    require_none_of(item, {*CURVES, *TABLES} - {*functions}, "prove")
    started = time.monotonic()
    with one_at_a_time():
        attempt = _Attempt(plan, gap, started + (inf if time_limit is None else time_limit))
        bound, obstacle = attempt.run()
    reached = attempt.score(plan) - bound
    return Proof(
        plan=plan,
        proved=bool(attempt.best is plan and reached <= gap),
        bound=attempt.sign * attempt.money * bound,
        gap=reached,
        region=attempt.region,
        better=None if attempt.best is plan else attempt.best,
        obstacle=obstacle,
        seconds=time.monotonic() - started,
    )


def check_request(gap: float, time_limit: float | None) -> None:
    if find_spec("maingopy") is None:
        raise InputError(
            "A proof needs the global solver MAiNGO. Install the extra pyomo-twowh[global], as in: "
            'pip install ".[global]"'
        )
    if not (isinstance(gap, Real) and _LEAST_GAP <= gap < 1):
        raise InputError(f"gap must be a share from {_LEAST_GAP:g} to below 1, not {gap!r}.")
    if not (time_limit is None or (isinstance(time_limit, Real) and time_limit > 0)):
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}.")


class _Attempt:
    """Keeps the best plan that is known, and shares the time among the boxes."""

    def __init__(self, plan: Plan, gap: float, deadline: float) -> None:
        self.best, self._gap, self._deadline = plan, gap, deadline
        self.sign = -1 if plan.instance.objective == "profit" else 1
        self.money = max(abs(plan.summary["objective_value"]), _NEAR_ZERO * abs(plan.summary["cost"]))
        if plan.summary["status"] != "optimal":
            with suppress(SolveError), warnings.catch_warnings(action="ignore", category=PlanWarning):
                self._consider(solve(plan.instance))
        self._blocks = Blocks(plan.instance, self.money)
        self.region: Region = region_around(self._blocks[1], [plan, self.best])

    def score(self, plan: Plan) -> float:
        return float(self.sign * plan.summary["objective_value"] / self.money)

    def run(self) -> tuple[float, str]:
        """The least score that a plan of the region can have, and what kept that from the best plan's, if anything."""
        parts = []
        for box in boxes_of(self._blocks[1], self.region, self.best):
            if self._seconds_left() <= 0:
                return -inf, "the time ran out"
            parts.append(BoxProblem.of(self._blocks, box, self.score(self.best), self._gap))
        for part in parts:
            self._run(part, _FIRST_NODES)
        for whole in [part for part in parts if not part.is_final]:
            smooth = whole.smooth_parts(self._deadline)
            if len(smooth) > 1:
                parts.remove(whole)
                parts += smooth
                for part in smooth:
                    self._run(part, _FIRST_NODES)
        while unsettled := sorted((part for part in parts if not part.is_final), key=lambda part: part.bound):
            ran = [self._rerun(part, is_last=part is unsettled[-1]) for part in unsettled]
            if not any(ran):
                break

        weakest = min(parts, key=lambda part: part.bound)
        if weakest.bound >= self.score(self.best) - self._gap:
            return min(weakest.bound, self.score(self.best)), ""
        return weakest.bound, weakest.obstacle

    def _rerun(self, part: BoxProblem, *, is_last: bool) -> bool:
        """Solve a part again with its share of the time, unless that would take it little further."""
        seconds = (_LAST_SHARE if is_last else _SHARE) * self._seconds_left()
        nodes = min(seconds * part.nodes / part.seconds, _NO_LIMIT)
        if is_worthwhile := nodes >= _WORTH_A_RERUN * part.nodes:
            self._run(part, int(nodes))
        return is_worthwhile

    def _run(self, part: BoxProblem, nodes: int) -> None:
        if quantities := part.run(self.score(self.best), nodes, min(self._seconds_left(), _NO_LIMIT)):
            with suppress(SolveError, InputError):
                self._consider(_confirmed(self.best, quantities))

    def _consider(self, plan: Plan) -> None:
        if self.score(plan) < self.score(self.best) - _BETTER:
            self.best = plan

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()


def _confirmed(like: Plan, quantities: dict[str, float]) -> Plan:
    """The plan with these quantities, as the simulation values it."""
    item = like.instance
    produces = item.production_rate < inf
    by_order = bool(item.pack_size or item.write_off or item.unit_cost_breaks or produces)
    is_needed = {
        # A run fills the owned warehouse up to this, so it would rent whatever rounding adds.
        "owned_stock": not produces or (not item.fill_owned and quantities["peak_stock"] > quantities["owned_stock"]),
        "shortage_time": True,
        "order_quantity": by_order,
        "peak_stock": item.write_off or not by_order,
        "preservation_spend": item.preservation_effect and item.preservation_spend is None,
    }
    stated: dict[str, Any] = {name: max(quantities[name], 0.0) for name, needed in is_needed.items() if needed}
    return evaluate(item, **stated)
