"""Solving a `Program` with HiGHS, on one thread."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ....runtime.clock import Clock
from ...tasks import relative_gap
from .program import Program

# HiGHS spends most of its time on these models in its own heuristics, and a start does their work.
LEAN: dict[str, Any] = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    "mip_detect_symmetry": False,
}
# On a dozen periods of one item, plain branching is several times as fast as cuts and strong branching.
QUICK = LEAN | {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
}
_MANY_ROWS = 10_000  # On more, the interior-point method solves a relaxation sooner than the simplex method.
_GRACE = 0.5  # seconds for which HiGHS is waited for once time is up
_NOISE = 1e-9  # in a scaled variable
_PLAN_COST = 1e5  # what a good plan costs in the solver, which overlooks a cost of 1e-7 a unit
_OVERLOOKED = 2e-9  # of that, which is taken off every bound that the solver states


class Solution(NamedTuple):
    """What a solver has found.

    `x` is None, and `value` inf, if no plan was found. `bound` is proved, and inf where there is no plan at all.
    """

    x: np.ndarray | None = None
    value: float = inf
    bound: float = -inf
    duals: np.ndarray | None = None

    def merged(self, other: "Solution") -> "Solution":
        """The better plan and the better bound."""
        best = other if other.value < self.value else self
        bounds = [each.bound for each in (self, other) if each.bound < inf or best.x is None]
        return Solution(best.x, best.value, max(bounds, default=-inf))

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)


def in_solver_money(program: Program) -> tuple[Program, float]:
    """The program that a solver is given, and the worth of its unit of money. Fixed columns cost nothing there."""
    money = program.plan_cost / _PLAN_COST
    is_fixed = program.lower == program.upper
    offset = program.offset + program.cost[is_fixed] @ program.lower[is_fixed]
    return replace(program, cost=np.where(is_fixed, 0, program.cost) / money, offset=offset / money), money


def trusted_bound(program: Program, stated: float) -> float:
    """What may be made of the bound that a solver states after branching. inf says that there is no plan."""
    return stated - _OVERLOOKED * program.plan_cost if program.is_well_scaled else -inf


def solve(
    program: Program,
    clock: Clock,
    *,
    gap: float = 0.0,
    start: np.ndarray | None = None,
    options: dict[str, Any] | None = None,
) -> Solution:
    import highspy  # Slow to load.

    scaled, money = in_solver_money(program)
    highs, matrix, is_mip = highspy.Highs(), program.matrix, bool(program.is_integer.any())
    settings: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "time_limit": clock.left,
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
    }
    settings |= ({"mip_lp_solver": "ipm"} if matrix.shape[0] > _MANY_ROWS else {}) | (options or {})
    settings["objective_target"] = settings.get("objective_target", -inf) / money
    for name, setting in settings.items():
        highs.setOptionValue(name, setting)  # An older HiGHS ignores what it does not know.
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize),
        *(scaled.offset, scaled.cost, program.lower, program.upper),
        *(program.row_lower, program.row_upper, matrix.indptr, matrix.indices, matrix.data),
        program.is_integer.astype(np.int32),
    )
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def watch(event: Any) -> None:
        if is_mip:
            clock.report(relative_gap(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
        if not clock.left:
            event.interrupt()

    for callback in (highs.cbMipInterrupt,) if is_mip else (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        callback.subscribe(watch)
    if not _run(highs, clock):
        return Solution()

    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):  # Every cost here is bounded.
        return Solution(bound=trusted_bound(program, inf))
    is_optimal = status == statuses.kOptimal
    has_stopped = status in (
        statuses.kTimeLimit,
        statuses.kInterrupt,
        statuses.kSolutionLimit,
        statuses.kObjectiveTarget,
    )
    bound = trusted_bound(program, info.mip_dual_bound * money) if is_mip and (is_optimal or has_stopped) else -inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible or not (is_mip or is_optimal):
        return Solution(bound=bound if bound < inf else -inf)
    found = highs.getSolution()
    x = np.array(found.col_value)
    x[abs(x) < _NOISE] = 0
    value = program.value(x)
    if is_mip:
        return Solution(x, value, bound)
    duals = np.array(found.row_dual) * money
    return Solution(x, value, program.proved_bound(duals), duals)


def _run(highs: Any, clock: Clock) -> bool:
    """Whether it has ended. Within one long step it heeds no clock, and is then left to stop by itself.

    HiGHS fixes its count of threads once for each calling thread, so a new one also leaves the user's own count alone.
    """
    thread = ThreadPoolExecutor(1)
    running = thread.submit(highs.run)
    try:
        is_late = False
        while not wait([running], _GRACE).done and not is_late:
            is_late = not clock.left
    except KeyboardInterrupt:
        clock.abort()
        raise
    finally:
        thread.shutdown(wait=running.done())
    return running.done() and running.result() is not None


def completed(program: Program, x: np.ndarray | None, clock: Clock) -> Solution:
    """The best plan with x's integers. It also rids a plan of what leaked through an integer that was nearly 0."""
    if x is None:
        return Solution()
    found = solve(program.fixed(program.is_integer, np.round(x)), clock.with_overtime())
    return Solution(found.x, found.value)


def search(program: Program, clock: Clock, **keywords: Any) -> Solution:
    """Solve as `solve` does, and return the plan `completed`."""
    found = solve(program, clock, **keywords)
    return completed(program, found.x, clock)._replace(bound=found.bound)


def any_plan(program: Program, clock: Clock) -> Solution:
    """Any plan, even if it takes overtime."""
    return search(program, clock.with_overtime(), options={"mip_max_improving_sols": 1})


def relax(program: Program, clock: Clock, unlikely: np.ndarray | None = None) -> Solution:
    """The linear relaxation. The `unlikely` columns are held at 0 unless their reduced costs call for them."""
    relaxed, options = program.relaxed(), {"solver": "ipm"} if len(program.row_lower) > _MANY_ROWS else {}
    while unlikely is not None and unlikely.any():
        found = solve(relaxed.fixed(unlikely, relaxed.lower), clock, options=options)
        if found.duals is None:
            break
        is_wanted = unlikely & (program.upper > 0) & (program.cost - program.matrix.T @ found.duals < 0)
        if not is_wanted.any():
            return found
        unlikely = unlikely & ~is_wanted
    return solve(relaxed, clock, options=options)
