"""The continuous problem of one combination of discrete choices.

As in `search.descent`, each solve is scaled by its own start and kept within a box around it, so that no answer rests
on an internal bound, and a cycle that keeps growing is recognised.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name

from ...parameters import serving_order
from ...runtime.clock import Clock
from ...solvers.runner import SolverRun, run_solver, solver_name
from ...solvers.walking import Evaluator
from ..model.block import bounded_within, choice_of, sizes_of_conditions
from ..model.choices import RENT
from ..model.decisions import DECISIONS
from ..model.natural_scales import derived_sizes
from ..model.spaces import update_defined, written_out
from ..model.standing import is_as_built
from ..search import thresholds as at
from ..search.trials import MEASURES, PLAN, State, Trials, make
from .host import Host
from .starts import Start

_BOX = 16  # times its size. It is wider than the descent's, as a host's constraints can move a plan far.
_MOVED = 4  # A cycle that changes by this factor was badly scaled, and is solved again.
_LEAST_MONEY = 1e-6  # of the cost. An NLP solver cannot resolve less.
_FEASIBLE, _ROUNDING = 1e-9, 1e-13  # the violation that is allowed, unless a constraint's size rounds by more
_ON_ZERO = 1e-7  # of its size: what an interior-point solver leaves of a decision that should be 0
_VANISHED = 1e-15  # of its start. Constraints that press a cycle this far, at a rising cost, leave it no length.
# For any IPOPT. The first try stays near its start. The second has the defaults, whose relaxed bounds give an
# interior to a problem that has none. The absolute tolerances would be in the user's units, so they are lifted.
_ALWAYS = {"max_iter": 300, "nlp_scaling_method": "user-scaling", "honor_original_bounds": "yes"}
_ALWAYS |= dict.fromkeys(["dual_inf_tol", "compl_inf_tol"], 1e20)
_NEAR = {"tol": 1e-9, "mu_init": 1e-5, "bound_push": 1e-4, "bound_frac": 1e-4, "bound_relax_factor": 0.0}
_WIDE = {"tol": 1e-8, "bound_relax_factor": 1e-9}
_LAST = _WIDE | {"tol": 1e-6, "mu_strategy": "adaptive"}  # for a problem that rounding keeps from the usual tolerance
_TRIES = (_BOX, _ALWAYS | _NEAR), (1e6, _ALWAYS | _WIDE), (1e6, _ALWAYS | _LAST)


class OutOfTimeError(Exception):
    pass


@dataclass
class Point:
    """Where a solve ended. `score` is the objective, to be minimised, and `money` the size of what a plan changes."""

    state: State
    score: float = inf
    money: float = 0.0
    values: list[float | None] = field(default_factory=list)  # of the host's `variables`
    plans: list[Trials] = field(default_factory=list)  # one for each block
    imported: list[Any] = field(default_factory=list)  # each import suffix's entries
    fault: str = ""
    handicap: float = 0.0  # which breaks a tie


class Subproblem(ExitStack):
    """Within this context, the model is continuous. Afterwards it is as it was, but for its variables' values."""

    def __init__(self, host: Host, solver: Any, clock: Clock, tee: bool) -> None:
        super().__init__()
        self._host, self._solver, self._clock, self._tee = host, solver, clock, tee
        self.solver_name = solver_name(solver)
        self._is_ipopt = "ipopt" in self.solver_name.lower()
        self.solves = 0

    def __enter__(self) -> "Subproblem":
        try:
            self._make_continuous()
            self._take_over_scaling()
            self._state_branches()
        except BaseException:
            self.close()
            raise
        return self

    def _make_continuous(self) -> None:
        host = self._host
        for variable in (*host.integers, *(each for choices in host.choices for each in choices)):
            self.callback(variable.unfix)
            variable.fix(0, skip_validation=True)
        for count in host.counts:
            self.callback(_restore, count, count.domain, count.lower, count.upper)
            count.domain = pyo.Reals

    def _take_over_scaling(self) -> None:
        model = self._host.model
        if (suffix := model.component("scaling_factor")) is None:
            model.scaling_factor = suffix = pyo.Suffix(direction=pyo.Suffix.EXPORT)
            self.callback(model.del_component, suffix)
        self._users_factors = ComponentMap(suffix.items())
        self.callback(_refill, suffix, list(suffix.items()), suffix.direction)
        suffix.direction = pyo.Suffix.EXPORT

    def _state_branches(self) -> None:
        """Opposed inequalities leave a solver no interior, so each branch gets the bound or equation that they mean."""
        host, model = self._host, self._host.model
        self._own = pyo.Block()
        model.add_component(unique_component_name(model, "twowh"), self._own)
        self.callback(model.del_component, self._own)
        numbers = range(len(host.blocks))
        self._own.least, self._own.shortest, self._own.longest = (
            pyo.Param(numbers, mutable=True, initialize=end, within=pyo.Reals) for end in (-inf, -inf, inf)
        )
        self._own.capacity, self._own.stretch = pyo.Constraint(numbers), pyo.Constraint(numbers)
        self._closable = {}
        for number, block in enumerate(host.blocks):
            self.enter_context(written_out(block))
            if block.has_kinks:
                self._own.stretch[number] = self._own.shortest[number], block.cycle_time, self._own.longest[number]
            self.callback(block.ceiling.store_values, block.ceiling.extract_values())
            if is_as_built(rent_to_store := block.component("rent_to_store")):
                self._deactivate(rent_to_store)
                rented = block.decided["rented"].variable
                self._closable[number] = rented.upper
                self.callback(rented.setub, rented.upper)
            limit: Any = dict(block.limit.items()).get("owned_capacity")
            if is_as_built(block.component("fill_to_rent")) and is_as_built(limit):
                self._deactivate(block.fill_to_rent, limit)
                self._own.capacity[number] = self._own.least[number], limit.body - limit.upper, 0

    def _deactivate(self, *constraints: Any) -> None:
        for constraint in constraints:
            self.callback(constraint.activate)
            constraint.deactivate()

    def solve(self, counts: Mapping[Any, tuple[int, float]], starts: Sequence[Start]) -> Point:
        """Solve from the present values, with each count relaxed between its least and its most."""
        for count, (least, most) in counts.items():
            if not least <= most or least == inf:
                return Point(State.INFEASIBLE)
            count.bounds = least, None if most == inf else most
            count.set_value(float(np.clip(count.value or 1, count.lb, count.ub)), skip_validation=True)
        if not self._open_branches():
            return Point(State.INFEASIBLE)
        try:
            values = [variable.value for variable in self._host.variables]
            point = self._descend(starts)
            return self._beside_kinks(values, starts, point) if point.state == State.FAILED else point
        except (ArithmeticError, ValueError, TypeError) as error:
            return Point(State.FAILED, fault=f"the model cannot be evaluated: {error}")

    def _beside_kinks(self, values: list[float | None], starts: Sequence[Start], failure: Point) -> Point:
        """A minimum on a kink defeats every smooth solver. So solve on each side of the nearest, and take the best."""
        own, points = self._own, []
        kinks = {number: kink for number in own.stretch if (kink := starts[number].nearest_kink) < inf}
        for ends, side in ((own.longest, -1), (own.shortest, 1)) if kinks else ():
            self._host.load(values)
            ends.store_values({number: kink * (1 + side * at.OFF_KINK) for number, kink in kinks.items()})
            points.append(self._descend(starts))
            ends.store_values(dict.fromkeys(kinks, -side * inf))
        best = min(points, key=lambda point: point.score, default=failure)
        is_sure = best.state != State.FAILED and all(point.state != State.FAILED for point in points)
        return best if is_sure and (len(kinks) == 1 or best.state == State.SOLVED) else failure

    def _open_branches(self) -> bool:
        """False if the user's bounds rule out a block's choice not to rent."""
        for number, block in enumerate(self._host.blocks):
            rents = bool(RENT.variables(block) and block.rents.value)
            self._own.least[number] = 0 if rents else -inf
            if number in self._closable:
                rented = block.decided["rented"].variable
                if not rents and (rented.value if rented.fixed else rented.lb or 0) > 0:
                    return False
                rented.setub(self._closable[number] if rents or self._host.is_idle(block) else 0)
        return True

    def _descend(self, starts: Sequence[Start]) -> Point:
        point = first = self._point(State.START)
        has_grown = False
        for _ in range(at.MOST_MOVES):
            for box, options in _TRIES:
                self._host.load(point.values)
                sizes = self._scale(point, box)
                run = self._run(options)
                if run.termination == "optimal" or (run.termination == "infeasible" and box > _BOX):
                    break
            if run.termination != "optimal":
                return self._unsolved(run, point, starts, has_grown)
            growth = self._growth_since(point)
            has_shrunk = min(growth) < 1 / _MOVED
            has_grown = max(growth) > _MOVED or any(_is_on_box(variable, box * size) for variable, size in sizes)
            for variable, size in () if has_shrunk else sizes:
                if variable.value < _ON_ZERO * size and not (variable.fixed or variable.lb):
                    variable.set_value(0)
            try:
                point = self._point(State.SOLVED)
            except OverflowError:  # The cycle has outgrown its decay's exponential.
                return replace(point, state=State.UNBOUNDED)
            if min(self._growth_since(first)) < _VANISHED and point.score > first.score:
                return Point(State.INFEASIBLE)
            if any(start.is_endless(plan) for start, plan in zip(starts, point.plans, strict=True)):
                return replace(point, state=State.UNBOUNDED)
            if not (has_grown or has_shrunk):
                return point
        return Point(State.FAILED, fault="it kept moving")

    def _growth_since(self, point: Point) -> list[float]:
        """The factor by which each working block's cycle has changed."""
        value, lengths = Evaluator(), [plan["cycle_time"][0] for plan in point.plans]
        working = [pair for pair in zip(self._host.blocks, lengths, strict=True) if not self._host.is_idle(pair[0])]
        return [value(block.cycle_time) / length for block, length in working if length > 0] or [1.0]

    def _unsolved(self, run: SolverRun, last: Point, starts: Sequence[Start], has_grown: bool) -> Point:
        """A solver may lose its footing on the way to an endless cycle."""
        if run.termination == "unbounded" or (has_grown and any(start.runs_away for start in starts)):
            return replace(last, state=State.UNBOUNDED)
        return Point(State.INFEASIBLE if run.termination == "infeasible" else State.FAILED, fault=run.reason)

    def _run(self, options: dict[str, Any]) -> SolverRun:
        if not self._clock.left:
            raise OutOfTimeError
        self.solves += 1
        # IPOPT goes by this unscaled tolerance alone where the constraints leave a single point.
        rounding = _ROUNDING / min(
            f for part, f in self._host.model.scaling_factor.items() if part is not self._host.objective
        )
        options = options | {"constr_viol_tol": max(rounding, _FEASIBLE)} if self._is_ipopt else {}
        run = run_solver(self._solver, self._host.model, seconds=self._clock.left, options=options, tee=self._tee)
        if run.termination != "optimal" and not self._clock.left:
            raise OutOfTimeError
        return run

    def _point(self, state: State) -> Point:
        """The model as it stands."""
        host, value = self._host, Evaluator()
        for block in host.blocks if state == State.START else ():
            update_defined(block, value)
        plans = [_plan_in(block, value) for block in host.blocks]
        score = host.score(value)
        slopes = [abs(host.slope(block)) for block in host.blocks]
        sizes = [max(plan["ordering"][0], _LEAST_MONEY * abs(plan["cost"][0])) for plan in plans]
        money = float(np.dot(slopes, sizes)) or abs(score) or 1.0
        imported = [self._imported(suffix) for suffix in host.import_suffixes]
        return Point(state, score, money, [variable.value for variable in host.variables], plans, imported)

    def _imported(self, suffix: Any) -> Any:
        """The dual of a merged constraint is the whole shadow price of the capacity."""
        entries = ComponentMap(suffix.items())
        for number, merged in self._own.capacity.items():
            if merged in entries:
                block = self._host.blocks[number]
                entries[block.limit["owned_capacity"]], entries[block.fill_to_rent] = entries.pop(merged), 0.0
        for stretch in self._own.stretch.values():
            entries.pop(stretch, None)
        if suffix.local_name == "dual":
            entries.update([(self._host.blocks[number].rent_to_store, 0.0) for number in self._closable])
        return entries

    def _scale(self, point: Point, box: float) -> list[tuple[Any, float]]:
        """Set the scaling suffix and the box. Returns each decision's variable with its size."""
        host, factors, decisions = self._host, ComponentMap(), []
        factors.update([(variable, 1 / (variable.ub - variable.lb)) for variable in host.spread])
        factors.update([(count, 1 / count.value) for count in host.counts])
        for number, (block, plan) in enumerate(zip(host.blocks, point.plans, strict=True)):
            sizes = {} if host.is_idle(block) or not plan["cycle_time"][0] else _sizes(block, plan[0])
            for component, quantity in block.sized:
                factors[component] = 1 / (sizes.get(quantity) or 1) if sizes else block.scaling_factor.get(component, 1)
            if number in self._own.capacity:
                factors[self._own.capacity[number]] = factors[block.limit["owned_capacity"]]
            for name, (variable, unit) in block.decided.items() if sizes else ():
                size = max(sizes[name] / pyo.value(unit), variable.value, variable.lb or 0) or 1
                factors[variable], block.ceiling[name] = 1 / size, box * size
                decisions.append((variable, size))
        factors.update(self._users_factors)
        factors[host.objective] = 1 / point.money
        host.model.scaling_factor.update(factors)
        return decisions


def make_room(block: Any) -> None:
    """Raise the internal bounds that the best plan has outgrown."""
    for name, variable in bounded_within(block).items():
        if variable.value > block.ceiling[name].value / 2:
            block.ceiling[name] = _BOX * variable.value


def _is_on_box(variable: Any, edge: float) -> bool:
    return not variable.fixed and variable.ub == edge and variable.value > at.AT_LONGEST * edge


def _plan_in(block: Any, value: Evaluator) -> Trials:
    components = {name: "net_cost" if name == "score" else name for name in (*PLAN, *MEASURES)}
    return make(row=0, **{name: value(block.component(each)) for name, each in components.items()}, **choice_of(block))


def _sizes(block: Any, plan: Any) -> dict[str, float]:
    """The sizes of the quantities, and of the decisions by their own names."""
    cycle, order = plan["cycle_time"], plan["order_quantity"]
    stock_time = max(plan["owned_duration"] + plan["rented_duration"], at.LEAST_STOCK_SCALE * cycle)
    peak = max(plan["owned_stock"] + plan["rented_stock"], at.LEAST_STOCK_SCALE * order)
    effect = pyo.value(block.param.get("preservation_effect", block.instance.preservation_effect))
    spend = max(plan["preservation_spend"], 1 / effect if effect else plan["ordering"] / cycle)
    sizes = {"owned": stock_time, "rented": stock_time, "shortage": cycle, "spend": spend, "surplus": order}
    if block.formulation == "full":
        sizes[serving_order(block.instance.dispatch)[1]] *= Evaluator()(block.survival)
    sizes |= {decision.quantity: sizes[name] for name, decision in DECISIONS.items()}
    sizes |= dict.fromkeys(["cycle_time", "oldest_age", "production_time"], cycle) | {"order_quantity": order}
    sizes |= sizes_of_conditions(block)
    return sizes | dict.fromkeys(["owned_stock", "rented_stock", "owned_left"], peak) | derived_sizes(order, cycle)


def _restore(variable: Any, domain: Any, lower: Any, upper: Any) -> None:
    variable.domain, variable.bounds = domain, (lower, upper)


def _refill(suffix: Any, entries: list[Any], direction: Any) -> None:
    suffix.clear()
    suffix.update(entries)
    suffix.direction = direction
