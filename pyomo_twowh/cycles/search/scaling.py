"""The numbers that a solver sees for each start, and the trials that its answers stand for.

Each decision is divided by a scale of its own, each limited quantity by the size of its range, and the score by the
cost of ordering. The scaled decisions are kept within a box, so that those scales stay true.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...parameters import serving_order
from ...solvers.nlp import Data
from ..model.choices import Ranges
from ..model.decisions import DECISIONS
from . import thresholds as at
from .group import Group
from .kernel import Inputs, Kernel
from .ranges import closed_phases, size_of
from .trials import Trials, changed

Values = dict[str, np.ndarray]  # by the name of a decision, with an element for each start


class ScaledProblem(NamedTuple):
    """The continuous problems from some starts. `data` and `scales` have a row for each, and a column for each
    variable.

    A limit that closes a phase is that decision's bound already. As a constraint it would be degenerate, so
    `solver_data` leaves it out. `is_boxed` marks the upper bounds that are the box's, and no limit of the item's.
    """

    group: Group
    kernel: Kernel
    starts: Trials
    data: Data
    solver_data: Data
    scales: np.ndarray
    is_boxed: np.ndarray

    def is_on_box(self, x: np.ndarray) -> np.ndarray:
        return np.any(self.is_boxed & (x > at.ON_BOX), axis=1)

    def trials_at(self, x: np.ndarray) -> Trials:
        fields = [self.kernel.fields[variable.index()] for variable in self.kernel.nlp.variables]
        ends = changed(self.starts, **dict(zip(fields, (x * self.scales).T, strict=True)))
        ends[DECISIONS[_second_warehouse(self.group)].quantity] *= _survival(self.group, self.kernel, ends)
        return self.group.assess(self.kernel, ends)


def scaled_problem(group: Group, kernel: Kernel, starts: Trials, nudge: float = 1) -> ScaledProblem:
    """A retry multiplies each start by a `nudge`, and moves it off zero."""
    ranges = group.ranges(starts)
    values = _decisions_of(group, kernel, starts)
    scale_of = _scales(group, starts, values)
    values = _off_stationary_points(group, starts, values, scale_of)
    inputs = _scaled_inputs(group, kernel, starts, ranges, scale_of)

    def table(columns: Iterable[np.ndarray]) -> np.ndarray:
        return np.array(list(columns), dtype=float).reshape(-1, len(starts)).T

    decisions = [variable.index() for variable in kernel.nlp.variables]
    scales = table(scale_of[name] for name in decisions)
    lbx, ubx = (table(ranges[kernel.fields[name]][end] for name in decisions) / scales for end in (0, 1))
    is_boxed = (ubx > at.BOX) & (lbx < ubx)
    ubx = np.where(is_boxed, np.maximum(lbx, at.BOX), ubx)
    x0 = nudge * table(values[name] for name in decisions) / scales + at.OFF_ZERO * (nudge != 1)

    limited = [constraint.index() for constraint in kernel.nlp.constraints]
    ends = _constraint_ranges(group, kernel, starts, ranges)
    lbg, ubg = (table(ends[name][end] / inputs["size", name] for name in limited) for end in (0, 1))
    parameters = table(inputs[kernel.label[parameter]] for parameter in kernel.nlp.parameters)
    data = Data(np.clip(x0, lbx, ubx), parameters, lbx, ubx, lbg, ubg)

    closed = {quantity: is_closed for _, quantity, is_closed in closed_phases(ranges)}
    is_bound_already = table(closed.get(name, np.zeros(len(starts))) for name in limited) > 0
    solver_data = data._replace(
        lbg=np.where(is_bound_already, -np.inf, lbg), ubg=np.where(is_bound_already, np.inf, ubg)
    )
    return ScaledProblem(group, kernel, starts, data, solver_data, scales, is_boxed)


def _second_warehouse(group: Group) -> str:
    return serving_order(group.terms.dispatch)[1]


def _survival(group: Group, kernel: Kernel, trials: Trials) -> np.ndarray:
    return kernel.measure(["survival"], group.inputs(trials))["survival"]


def _decisions_of(group: Group, kernel: Kernel, starts: Trials) -> Values:
    """The model's variables at each start. `DECISIONS` says why the second warehouse's is not simply its duration."""
    values = {name: starts[decision.quantity] for name, decision in DECISIONS.items()}
    second = _second_warehouse(group)
    values[second] = np.nan_to_num(values[second] / _survival(group, kernel, starts))
    return values | {name: starts[name] for name in group.shares}


def _natural_time(group: Group, starts: Trials) -> np.ndarray:
    return group.scales.stock_time[starts["row"]]


def _stock_scale(group: Group, starts: Trials, values: Values) -> np.ndarray:
    least = at.LEAST_STOCK_SCALE * np.minimum(starts["cycle_time"], _natural_time(group, starts))
    return np.maximum(values["rented"] + values["owned"], least)


def _shortage_scale(group: Group, starts: Trials, values: Values) -> np.ndarray:
    return starts["cycle_time"]


def _spend_scale(group: Group, starts: Trials, values: Values) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.maximum(at.SPEND_SCALE / group.numbers_of(starts)["preservation_effect"], values["spend"])


def _surplus_scale(group: Group, starts: Trials, values: Values) -> np.ndarray:
    return np.where(starts["order_quantity"] > 0, starts["order_quantity"], 1)


# A row for each of `DECISIONS`.
_SCALE_OF: dict[str, Callable[[Group, Trials, Values], np.ndarray]] = {
    "owned": _stock_scale,
    "rented": _stock_scale,
    "shortage": _shortage_scale,
    "spend": _spend_scale,
    "surplus": _surplus_scale,
}


def _scales(group: Group, starts: Trials, values: Values) -> Values:
    scales = {name: scale(group, starts, values) for name, scale in _SCALE_OF.items()}
    if group.terms.produces:  # One phase of a run can last a million times as long as the others.
        for phase in ("owned", "rented", "shortage"):
            scales[phase] = np.maximum(values[phase], np.minimum(scales[phase], _natural_time(group, starts)))
    return scales | {name: np.where(values[name] > 0, values[name], at.LEAST_SHARE) for name in group.shares}


def _off_stationary_points(group: Group, starts: Trials, values: Values, scales: Values) -> Values:
    """An empty rented phase may have no slope, and one of the item's own decisions an infinite one at its least."""
    rented = np.maximum(values["rented"], at.OFF_ZERO * scales["rented"] * starts["rents"])
    shares = {name: np.maximum(values[name], at.LEAST_SHARE * scales[name]) for name in group.shares}
    return values | {"rented": rented} | shares


def _scaled_inputs(group: Group, kernel: Kernel, starts: Trials, ranges: Ranges, scales: Values) -> Inputs:
    inputs = group.inputs(starts)
    inputs |= {("scale", name): scale for name, scale in scales.items()}
    inputs |= {("size", name): size_of(*ranges[name]) for name in kernel.limited}
    inputs |= {("size", name): size for name, (_, size) in kernel.gaps(inputs).items()}
    inputs["money_scale"] = np.maximum(starts["ordering"], at.LEAST_MONEY_SCALE * abs(starts["cost"]))
    return inputs


def _constraint_ranges(group: Group, kernel: Kernel, starts: Trials, ranges: Ranges) -> Ranges:
    """No quantity can be negative, so a lower end of 0 says nothing."""
    ends = {name: (np.where(lower > 0, lower, -np.inf), upper) for name, (lower, upper) in ranges.items()}
    return ends | group.gap_ranges(starts) if kernel.conditions else ends
