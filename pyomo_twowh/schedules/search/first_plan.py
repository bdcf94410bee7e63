"""A task's first plan, which needs no solver: the dynamic programme's where that applies, or else a greedy one."""

import time
from contextlib import suppress
from math import inf, nan
from typing import NamedTuple

from ...runtime.clock import Clock
from ..checks.replay import BrokenLimitError, Ledger, replay, replay_sharing
from ..model.ageing import Ageing
from ..model.opening_stock import Opening
from ..problem import Decisions, Problem
from ..tasks import SAME_COST, Outcome, Settings, Task, net_cost_of, turnover
from .exact.best_plan import exact_plan
from .first_plan_with_minimum import plans_with_minimum
from .greedy import greedy_plan, simple_bound

EXACT, GREEDY = "dynamic programme", "greedy"
_SECONDS_FOR_A_PERIOD = 4e-5  # to plan it greedily, replay it and report it. That much is kept for those that wait.
_OVERTIME = 1.0  # seconds for the dynamic programme, so that no limit is too short for a few items


class _ItemPlan(NamedTuple):
    ledger: Ledger | None
    bound: float
    method: str


def first_plan(task: Task, settings: Settings) -> Outcome:
    """A task's first plan. Its status is `open` if there is none."""
    kept = _SECONDS_FOR_A_PERIOD * task.periods_left / settings.jobs
    clock = Clock(time.monotonic() + settings.end - time.time() + _OVERTIME - kept)
    is_shared = task.sharing.space is not None
    openings = [Opening.of(problem, space_is_shared=is_shared) for problem in task.problems]
    items = list(zip(task.problems, openings, strict=True))
    if settings.solver is not None:
        clock = Clock(0)
    plans = [_item_plan(problem, opening, clock) for problem, opening in items]
    methods = {plan.method for plan in plans}
    outcome = Outcome(
        "open",
        bound=sum(plan.bound for plan in plans),
        warnings=[opening.warnings() for opening in openings],
        solver=EXACT if methods == {EXACT} else GREEDY,
    )
    found = _together(task, outcome, [plan.ledger for plan in plans])
    if found is None and task.sharing.minimums:
        turn = min(1, settings.jobs * task.periods / task.periods_left)
        ledgers = plans_with_minimum(task.problems, openings, task.sharing, clock.share(turn))
        for at, minimum in enumerate(task.sharing.min_order_values):
            if not minimum:
                ledgers[at] = plans[at].ledger
        found = _together(task, outcome._replace(solver=GREEDY), ledgers)
        found = found and found._replace(net_cost_apart=nan)
    if found is None and is_shared:  # Small orders take less of the space, and rented ones take none.
        outcome = outcome._replace(solver=GREEDY)
        found = _together(task, outcome, [_greedy(*item, cycle=1) for item in items])
        found = found or _together(task, outcome, [_greedy(*item, cycle=1, rents_first=True) for item in items])
    return found.judged(settings.gap) if found else outcome


def _together(task: Task, outcome: Outcome, found: list[Ledger | None]) -> Outcome | None:
    """The items' own plans as one outcome, or None unless each has a plan and they keep to what they share."""
    ledgers = [ledger for ledger in found if ledger]
    if len(ledgers) < len(found):
        return None
    try:
        joint_order_costs = replay_sharing(task.problems, ledgers, task.sharing) if task.sharing.is_any else []
    except BrokenLimitError:
        return None
    net_cost = sum(joint_order_costs) + sum(map(net_cost_of, task.problems, ledgers))
    outcome = outcome._replace(net_cost=net_cost, ledgers=ledgers, joint_order_costs=joint_order_costs)
    return outcome._replace(net_cost_apart=net_cost) if task.sharing.is_any else outcome


def _item_plan(problem: Problem, opening: Opening, clock: Clock) -> _ItemPlan:
    ledger, bound = _exact(problem, opening, clock) if clock.left else (None, -inf)
    if ledger:
        return _ItemPlan(ledger, bound, EXACT)
    cycle = Ageing(problem).natural_cycle()
    ledger = _greedy(problem, opening, cycle) or _greedy(problem, opening, cycle=1)
    return _ItemPlan(ledger, max(bound, simple_bound(problem, opening)), GREEDY)


def _exact(problem: Problem, opening: Opening, clock: Clock) -> tuple[Ledger | None, float]:
    """The least cost of the relaxation is a bound, and its plan is the best if it keeps to the limits left out."""
    plan = exact_plan(problem, opening, clock)
    if plan is None:
        return None, -inf
    try:
        ledger = replay(plan.relaxation, plan.decisions)
    except BrokenLimitError:
        return None, -inf
    net_cost = net_cost_of(problem, ledger)
    blur = abs(net_cost - plan.net_cost)  # Rounding has done as much to the costs by which the plan was chosen.
    if blur > SAME_COST * turnover([ledger]):
        return None, -inf
    bound = net_cost - 2 * blur
    if problem.item.safety_stock:  # The relaxation lets nothing expire, so the plan must be tried on the item itself.
        return _replayed(problem, plan.decisions), bound
    room = (now.owned_capacity + problem.negligible for now in problem.periods.values())
    fits = all(stock <= most for stock, most in zip(ledger["owned_stock"], room, strict=True))
    from_stock = sum(ledger["units_sold"]) - sum(ledger["to_backlog"])
    serves_enough = from_stock >= problem.item.min_fill_rate * sum(ledger["demand"]) - problem.negligible
    return (ledger if fits and serves_enough else None), bound


def _greedy(problem: Problem, opening: Opening, cycle: int, *, rents_first: bool = False) -> Ledger | None:
    return _replayed(problem, greedy_plan(problem, opening, cycle, rents_first=rents_first))


def _replayed(problem: Problem, decisions: Decisions) -> Ledger | None:
    with suppress(BrokenLimitError):
        return replay(problem, decisions)
    return None
