"""Which combinations of discrete choices are solved, and what may be claimed of the best.

Where they are few, all are: every assignment of the host's integers, with every branch of every block. Otherwise a
MINLP solver proposes an assignment, and one block or one integer at a time is changed for as long as that gains.
"""

from collections.abc import Sequence
from itertools import product
from math import floor, inf, prod
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap

from ...runtime.clock import Clock
from ...solvers.assignments import Assignment
from ...solvers.runner import run_solver
from ...solvers.walking import Evaluator
from ..checks.diagnoses import branch_in_words, unbounded_cause
from ..model.choices import COUNTS
from ..search.trials import State
from .host import Host
from .origins import Origin, Values, origins, place, proposed_origins, spread_origins, spread_values
from .starts import Start
from .subproblem import OutOfTimeError, Point, Subproblem

_FEW = 600  # combinations are all solved
_SPREAD_SOLVES = 150  # The points over the linked variables are as many as keep the combinations within this,
_FEWEST_POINTS, _MOST_POINTS = 2, 8  # but within these limits.
_MOST_SOLVES = 4_000
_NOISE = 2e-8  # of the money that a plan changes. Scores that are closer are a tie.
_GIVE_UP = 3  # failures before any solve has ended otherwise, which show that the solver cannot take the model


class SearchOutcome(NamedTuple):
    """What the search of a model has found. `condition` is one of Pyomo's. `points` are those with whole counts."""

    condition: str
    message: str
    best: Point | None = None
    points: Sequence[Point] = ()
    starts: Sequence[Start] = ()
    has_failures: bool = False
    is_beaten: bool = False  # by a cycle that grows without end


class _GivenUpError(Exception):
    pass


def enumerate_choices(
    host: Host, nlp_solver: Any, minlp_solver: Any, clock: Clock, *, tee: bool = False, candidates: bool = False
) -> SearchOutcome:
    """With `candidates`, the counts around the best are solved too."""
    if contradictions := host.contradictions():
        return SearchOutcome("infeasible", " ".join(contradictions))
    assignments = host.assignments.every(_FEW)
    if assignments == []:
        return SearchOutcome("infeasible", "No values of the integer variables meet the constraints among them.")
    own = spread_values(host, 0)
    has_every_assignment = assignments is not None
    assignments = assignments or _proposals(host, minlp_solver, clock, tee)
    every, combinations = _first_origins(host, assignments)
    is_complete = has_every_assignment and combinations <= _FEW
    search = _Search(host, Subproblem(host, nlp_solver, clock, tee))
    try:
        search.run(every, tries_all=combinations <= _FEW, changes_integers=not has_every_assignment)
        if combinations > _FEW and not search.has_plan:  # No single block's change leads into the feasible region.
            host.load(own[0])
            every = proposed_origins(host, _proposals(host, minlp_solver, clock, tee))
            search.run(every, tries_all=False, changes_integers=not has_every_assignment)
        if candidates:
            search.neighbouring_counts()
    except OutOfTimeError:
        return search.outcome("maxTimeLimit", "The time limit ended the search, so a better plan may exist.")
    except _GivenUpError:
        is_complete = False
    if is_complete:
        return search.outcome("optimal", "")
    return search.outcome("locallyOptimal", "There were too many combinations of discrete choices to try them all.")


def _first_origins(host: Host, assignments: Sequence[Assignment]) -> tuple[list[Origin], int]:
    """The first origins, with the number of combinations of discrete choices."""
    every = origins(host, assignments, spread_values(host, 0))
    combinations = sum(prod(map(len, origin.starts)) for origin in every)
    if host.spread:
        host.load(every[0].values)
        count = int(np.clip(_SPREAD_SOLVES // max(combinations, 1), _FEWEST_POINTS, _MOST_POINTS))
        every = spread_origins(host, assignments, count)
    return every, combinations


def _proposals(host: Host, solver: Any, clock: Clock, tee: bool) -> list[Assignment]:
    """The MINLP solver's assignment from the model's own values, and from the middle of the integers' bounds."""
    own = spread_values(host, 0)[0]
    found, best = [], own
    for is_restart in (False, True) if host.integers else (False,):
        host.load(own)
        for variable in host.integers if is_restart else ():
            if variable.has_lb() and variable.has_ub():
                variable.set_value((variable.lb + variable.ub) / 2, skip_validation=True)
        run = run_solver(solver(), host.model, seconds=clock.left / 3, load_incumbent=True, tee=tee)
        wish = [variable.value or 0 for variable in host.integers]
        if run.is_loaded and best is own:
            best = [variable.value for variable in host.variables]
        found.append(host.assignments.nearest(wish, {}) or tuple(map(round, wish)))
    host.load(best)
    return list(dict.fromkeys(found))


class _Search:
    def __init__(self, host: Host, subproblem: Subproblem) -> None:
        self._host, self._subproblem = host, subproblem
        self._points: list[tuple[Point, Origin, Sequence[Start]]] = []
        self._failures: dict[Any, tuple[Point, Sequence[Start]]] = {}
        self._own_limits: dict[int, Any] = {}
        self._answered: set[Any] = set()
        self._least = inf  # the best plan's score, with a handicap for renting
        self._assignments: set[Assignment] = set()

    @property
    def has_plan(self) -> bool:
        return self._best() is not None

    def run(self, every: Sequence[Origin], *, tries_all: bool, changes_integers: bool) -> None:
        with self._subproblem:
            self._from_origins(every, tries_all=tries_all)
            if changes_integers:
                self._change_integers()

    def _from_origins(self, every: Sequence[Origin], *, tries_all: bool) -> None:
        self._assignments |= {origin.assignment for origin in every}
        for bound, origin in sorted(zip(map(self._bound, every), every, strict=True), key=lambda pair: pair[0]):
            if bound >= self._least:
                return
            if tries_all:
                for starts in product(*origin.starts):
                    self._combination(origin, starts, origin.values, starts)
            elif all(origin.starts):
                self._block_by_block(origin)

    def _bound(self, origin: Origin) -> float:
        """Where the integers leave nothing to choose but each block's own best plan, the score is known in advance."""
        host, value = self._host, Evaluator()
        if host.has_continuous or not all(starts and starts[0].is_final for starts in origin.starts):
            return -inf
        host.load(origin.values)
        for start, *_ in origin.starts:
            value.substitute(start.block.net_cost, 0.0 if start.plan is None else float(start.plan["score"][0]))
        return host.score(value)

    def _block_by_block(self, origin: Origin) -> None:
        starts = [each[0] for each in origin.starts]
        best = self._combination(origin, starts, origin.values, starts)
        has_gained = True
        while has_gained:
            has_gained = False
            for number, options in enumerate(origin.starts):
                for option in (each for each in options if each is not starts[number]):
                    others = [*starts[:number], option, *starts[number + 1 :]]
                    is_warm = best.state == State.SOLVED
                    point = self._combination(
                        origin, others, *((best.values, [option]) if is_warm else (origin.values, others))
                    )
                    if _rank(point) < _rank(best) - _NOISE * point.money:
                        starts, best, has_gained = others, point, True

    def _change_integers(self) -> None:
        """Go on from the best assignment to its neighbours, until none of them is better."""
        while best := self._best():
            point, origin, _ = best
            neighbours = dict.fromkeys(self._host.assignments.neighbours(origin.assignment))
            if not (untried := [each for each in neighbours if each not in self._assignments]):
                return
            self._from_origins(origins(self._host, untried, [point.values]), tries_all=False)

    def neighbouring_counts(self) -> None:
        """Solve the counts around the best, for the only block's table of candidates."""
        if not (best := self._best()):
            return
        point, origin, (start,) = best
        branches = {each.branch: each for each in reversed(origin.starts[0]) if not each.runs_away}
        free = [(count, each) for count in COUNTS for each in count.variables(start.block) if each in self._host.counts]
        if not free:
            return
        with self._subproblem:
            for count, variable in free:
                least, most = self._host.counts[variable]
                for other, number in product(branches.values(), count.neighbours(point.plans[0][count.name][0])):
                    if least <= number <= most and self._key(origin, [other], [number]) not in self._answered:
                        place(self._host, point.values, [other])
                        self._whole(origin, [other], ComponentMap([(variable, int(number))]), is_needed=False)

    def _combination(self, origin: Origin, starts: Sequence[Start], values: Values, moved: Sequence[Start]) -> Point:
        """The best point with these binaries, from `values` in which the `moved` blocks take their starts."""
        counts, earlier = self._host.counts, len(self._points)
        place(self._host, values, moved)
        own = ComponentMap((count, int(np.clip(round(count.value), *counts[count]))) for count in counts)
        final = {id(start.block) for start in starts if start.is_final}
        settled = ComponentMap((count, number) for count, number in own.items() if id(count.parent_block()) in final)
        has_own_plans = all(start.plan is None or start.plan["state"][0] == State.SOLVED for start in starts)
        # The blocks' own counts give a first plan to prune by.
        if len(settled) < len(own) and has_own_plans and self._least == inf:
            self._whole(origin, starts, own, is_needed=False)
            place(self._host, values, moved)
        self._whole(origin, starts, settled)
        return min((point for point, *_ in self._points[earlier:]), key=_rank, default=Point(State.INFEASIBLE))

    def _whole(self, origin: Origin, starts: Sequence[Start], whole: Any, *, is_needed: bool = True) -> float:
        """Branch and bound on the counts that are not yet `whole`, by the argument of `branching.make_counts_whole`.

        Returns the score with them relaxed.
        """
        host = self._host
        limits = self._count_limits(starts)
        for count, number in whole.items():
            limits[count] = max(number, limits[count][0]), min(number, limits[count][1])
        point = self._solve(origin, starts, whole, limits, is_needed=is_needed)
        free = [count for count in host.counts if count not in whole]
        if not free or point.state == State.UNBOUNDED:
            self._record(point, origin, starts)
        if not free or point.state != State.SOLVED or point.score >= self._least:
            return point.score if point.state == State.SOLVED else inf
        count = min(free, key=lambda each: each.value)  # Its steps are the largest.
        least, most = limits[count]
        sides = [(floor(count.value), -1), (floor(count.value) + 1, 1)]
        for number, step in sides if count.value % 1 < 0.5 else reversed(sides):
            while least <= number <= most:
                host.load(point.values)
                bound = self._whole(origin, starts, ComponentMap([*whole.items(), (count, number)]))
                if len(free) == 1 or bound >= self._least - _NOISE * point.money:
                    break
                number += step
        return point.score

    def _solve(self, origin: Origin, starts: Sequence[Start], whole: Any, limits: Any, *, is_needed: bool) -> Point:
        """One continuous problem. Its failure is held against the search until another start answers it."""
        if self._subproblem.solves > _MOST_SOLVES or (len(self._failures) >= _GIVE_UP and not self._answered):
            raise _GivenUpError
        point = self._subproblem.solve(limits, starts)
        key = self._key(origin, starts, [whole.get(count) for count in self._host.counts])
        if point.state == State.FAILED and any(start.rules_out(whole) for start in starts):
            point = Point(State.INFEASIBLE)
        if point.state == State.FAILED and is_needed:
            self._failures[key] = point, starts
        # A lesser start on a branch cannot make up for a failure from the best one.
        elif point.state != State.FAILED and not any(start.is_second for start in starts):
            self._answered.add(key)
        return point

    def _count_limits(self, starts: Sequence[Start]) -> Any:
        limits = ComponentMap(self._host.counts.items())
        for start in starts:
            if id(start) not in self._own_limits:
                self._own_limits[id(start)] = start, list(start.count_limits())  # The start is kept for its id.
            for count, fewest, most in self._own_limits[id(start)][1]:
                if count in limits:
                    limits[count] = max(limits[count][0], fewest), min(limits[count][1], most)
        return limits

    def _key(self, origin: Origin, starts: Sequence[Start], counts: Sequence[int | None]) -> Any:
        return origin.assignment, *(start.branch for start in starts), *counts

    def _record(self, point: Point, origin: Origin, starts: Sequence[Start]) -> None:
        point.handicap = _NOISE * point.money * sum(map(_tie_penalty, starts, point.plans))
        if point.state == State.SOLVED and any(map(_stayed_improvable, starts, point.plans)):
            point.state = State.IMPROVABLE
        if point.state == State.SOLVED:
            self._least = min(self._least, _rank(point))
        if point.plans:
            self._points.append((point, origin, starts))

    def _best(self) -> tuple[Point, Origin, Sequence[Start]] | None:
        """A point from which a small step leads off to an endless cycle is no plan."""
        runs_away = any(point.state == State.UNBOUNDED for point, *_ in self._points)
        states = (State.SOLVED,) if runs_away else (State.SOLVED, State.IMPROVABLE)
        plans = [each for each in self._points if each[0].state in states]
        return min(plans, key=lambda each: _rank(each[0]), default=None)

    def outcome(self, condition: str, message: str) -> SearchOutcome:
        points = [point for point, *_ in self._points]
        failures = [failure for key, failure in self._failures.items() if key not in self._answered]
        complaint = _complaint(self._subproblem.solver_name, failures) if failures else ""
        if best := self._best():
            if failures and condition == "optimal":
                condition = "locallyOptimal"
            chosen, _, starts = best
            is_beaten = any(point.state == State.UNBOUNDED and point.score < chosen.score for point in points)
            is_beaten |= any(start.is_beaten for start in starts if start.block in self._host.free_standing)
            message += f" {complaint} That branch may hold a better plan." if failures else ""
            return SearchOutcome(condition, message.strip(), chosen, points, starts, bool(failures), is_beaten)
        if condition == "maxTimeLimit":
            return SearchOutcome(condition, "The time limit ended the search before it found a plan.")
        for point, _, starts in self._points:
            for start, plan in zip(starts, point.plans, strict=True):
                if point.state == State.UNBOUNDED and start.own and (start.runs_away or start.is_endless(plan)):
                    item = start.own.group.instances[start.own.trials["row"][0]]
                    return SearchOutcome("unbounded", f"{start.block.name}: {unbounded_cause(item, plan[0])}")
        if any(point.state == State.UNBOUNDED for point in points):
            return SearchOutcome("unbounded", "The objective keeps improving without end: bound the model's variables.")
        if failures:
            return SearchOutcome("error", complaint)
        if condition != "optimal":
            return SearchOutcome("noSolution", f"No plan was found, though one may exist. {message}")
        return SearchOutcome(
            "infeasible", "No point meets the model's bounds and constraints under any discrete choices."
        )


def _rank(point: Point) -> float:
    if point.state > State.IMPROVABLE:
        return inf
    return point.score + point.handicap


def _tie_penalty(start: Start, plan: np.ndarray) -> float:
    """A tie goes to the branch of the block's own best plan, which is known more exactly, or else to not renting."""
    return 0.0 if start.is_own_best else 1.0 + plan["rents"][0]


def _stayed_improvable(start: Start, plan: np.ndarray) -> bool:
    if start.plan is None or start.plan["state"][0] != State.IMPROVABLE:
        return False
    return bool(np.isclose(plan["cycle_time"][0], start.plan["cycle_time"][0], rtol=1e-5, atol=0))


def _complaint(solver: str, failures: list[tuple[Point, Sequence[Start]]]) -> str:
    point, starts = failures[0]
    branches = [
        f"{s.block.name} {branch_in_words(s.block.instance, s.plan[0])}" for s in starts[:3] if s.plan is not None
    ]
    more = f" and on {len(failures) - 1:,} more" if len(failures) > 1 else ""
    return f"{solver} failed on the branch with {', '.join(branches)}{more}: {point.fault}."
