"""The objective around a plan, as a function of the papers' variables.

The model's own variables are durations. A choice of as many other quantities is a system of coordinates, in which the
limits that hold are constant.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import casadi
import numpy as np

from ...errors import InputError
from ...instance import Instance
from ...parameters import serving_order
from ..model.choices import COUNTS, DISCOUNT
from .decided import Side, Whole, share_of
from .group import Group
from .thresholds import PANELS
from .trials import PLAN, Trials, changed, make

_QUANTITIES = (
    "rented_time",
    "stock_time",
    "shortage_time",
    "cycle_time",
    "order_quantity",
    "peak_stock",
    "owned_stock",
)
_REACHED = 1e-6  # the share by which a plan may miss a limit and still rest on it
_INDEPENDENT = 1e-7  # the least singular value of scaled gradients that is more than rounding
_STEPS, _CONVERGED = 40, 1e-10  # of Newton's method, and its last step as a share of each variable's size


class Neighbourhood:
    """The objective near a `plan`, which is given by its result columns."""

    def __init__(self, item: Instance, plan: Mapping[str, Any]) -> None:
        self._group = group = Group([item])
        self._plan = plan
        self._fields = list(group.kernel(1).fields.values())
        self._continuous = [name for name, is_whole in group.decisions.items() if not is_whole]
        for panels in PANELS:
            self._kernel = group.kernel(2 * panels)
            self._trial = self._recovered()
            if abs(self._objective(self._trial)[0] - plan["objective_value"]) <= _REACHED * abs(plan["cost"]):
                return
        raise InputError(
            "The plan's objective is not its item's own, as the model was changed: use extra_costs instead."
        )

    @property
    def variables(self) -> list[str]:
        """The variables that can be axes."""
        optional = [name for name in ("preservation_spend", "units_written_off") if name in self._fields]
        return [*_QUANTITIES, *self._continuous, *optional]

    def hessian(self) -> tuple[list[str], np.ndarray]:
        """The second derivatives over the variables that are free, with their names."""
        trial = self._trial
        names = self._independent([*self._structural(trial), *self._reached(), *self._papers()], trial)
        x, objective = self._x(), self._kernel.translate(self._kernel.model.item.objective_value)
        curvatures = [casadi.vec(casadi.hessian(term, x)[0]) for term in (objective, *map(self._term, names))]
        terms = casadi.vertsplit(casadi.vertcat(casadi.gradient(objective, x), *curvatures))
        values = np.ravel(self._kernel.evaluate(("hessian", *names), terms, self._group.inputs(trial)))
        size = len(names)
        own, *others = values[size:].reshape(-1, size, size)
        inverse = np.linalg.inv(self._linearised(names, trial)[1][0])
        # By the chain rule, the coordinates' own curvature comes off, weighted by the objective's slope along each.
        matrix = inverse.T @ (own - np.tensordot(values[:size] @ inverse, others, 1)) @ inverse
        matrix[abs(matrix) < _CONVERGED * np.sqrt(abs(np.outer(*[matrix.diagonal()] * 2)))] = 0  # That is rounding.
        free = [names.index(name) for name in self.variables if name in names]
        return [names[at] for at in free], (matrix + matrix.T)[np.ix_(free, free)] / 2

    def surface(self, axes: Mapping[str, np.ndarray]) -> np.ndarray:
        """The objective at some points, with the other variables as in the plan. It is NaN where that is no plan."""
        count = len(next(iter(axes.values())))
        values, is_possible = np.full(count, np.nan), False
        rents, held = int(self._trial["rents"][0]), [name for name in self._group.decisions if name not in axes]
        for branch in (rents, 1 - rents) if self._group.numbers["can_rent"][0] else (rents,):
            trial = changed(self._trial, rents=branch)
            structural = self._structural(trial)
            names = self._independent([*structural, *held, *axes, *self._reached(), *self._papers()], trial)
            if axes.keys() <= set(names):
                is_possible = True
                here = dict(zip(names, self._linearised(names, trial)[0][0], strict=True))
                points = self._moved(
                    np.repeat(trial, count), here | dict.fromkeys(here.keys() & structural, 0.0) | dict(axes)
                )
                values = np.where(np.isnan(values), self._objective(points, only_plans=True), values)
        if not is_possible:
            free = ", ".join(self.hessian()[0]) or "none"
            raise InputError(
                f"{' and '.join(axes)} cannot vary independently in this plan. Its free variables are: {free}."
            )
        return values

    def _recovered(self) -> Trials:
        """The plan as a trial. Under production its durations are not among the result columns."""
        plan, group = self._plan, self._group
        first, second = serving_order(group.terms.dispatch)
        durations = {
            f"{first}_duration": plan[f"{first}_time"],
            f"{second}_duration": max(plan["stock_time"] - plan[f"{first}_time"], 0),
        }
        durations |= {"shortage_duration": plan["shortage_time"], **{name: plan[name] for name in PLAN if name in plan}}
        counts = {count.name: plan[count.name] or 0 for count in COUNTS}
        trial = group.widened(make(row=0, rents=plan["rents"], **counts, **durations))
        for name, is_whole in group.decisions.items():
            least, most = (group.numbers[end, name][0] for end in ("least", "most"))
            trial[share_of(name)] = (plan[name] - least) / (most - least or 1)
            if is_whole:
                trial[Whole(name).name] = round(plan[name] - least) + 1
        trial = self._with_true_choices(trial)
        if not group.terms.produces:
            return trial
        matched = ["stock_time", "shortage_time", "rented_stock"]
        names = self._independent(
            [*(f"field {name}" for name in group.shares), *matched, *(f"field {name}" for name in self._fields)], trial
        )
        here = dict(zip(names, self._linearised(names, trial)[0][0], strict=True))
        return self._moved(trial, here | {name: plan[name] for name in matched if name in here})

    def _term(self, name: str) -> Any:
        """A coordinate: a quantity, a decision, one of the model's own variables, or the gap of a constraint."""
        kernel = self._kernel
        if name.startswith("field "):
            return kernel.symbols[name.removeprefix("field ")]
        gaps = {f"requirement {name}": level - bound for name, level, bound in self._requirements()}
        gaps |= {key: each.gap for key, each in kernel.conditions.items()} | dict(kernel.terms.symbols)
        return kernel.translate(gaps[name] if name in gaps else kernel.model.item.component(name))

    def _requirements(self) -> list[tuple[str, Any, Any]]:
        block = self._kernel.model.item
        own = (each for each in self._kernel.requirements if each.quantity not in self._group.shares)
        return [(each.name, block.component(each.quantity), each.bound) for each in own]

    def _structural(self, trial: Trials) -> list[str]:
        """What the discrete choices hold constant."""
        held = [count.constraint for count in COUNTS] + ["fill_to_rent" if trial["rents"][0] else "rent_to_store"]
        return [f"requirement {name}" for name, *_ in self._requirements() if name in held]

    def _reached(self) -> list[str]:
        """The limits and bounds on which the plan rests, and its whole decisions."""
        trial, kernel = self._trial, self._kernel
        inputs, requirements = self._group.inputs(trial), self._requirements()
        levels, bounds = np.reshape(
            kernel.evaluate("sides", [term for _, *pair in requirements for term in pair], inputs), (-1, 2)
        ).T
        is_reached = np.isclose(levels, bounds, rtol=_REACHED, atol=0) & (bounds != 0)
        names = [f"requirement {name}" for (name, *_), rests in zip(requirements, is_reached, strict=True) if rests]
        names += [name for name, (gap, size) in kernel.gaps(inputs).items() if abs(gap) <= _REACHED * size]
        sizes = dict(zip(self._fields, self._sizes(), strict=True))
        at_end = [name for name in self._fields if trial[name][0] <= _REACHED**2 * sizes[name]]
        at_end += [
            share_of(name)
            for name in self._group.decisions
            if name not in self._continuous or trial[share_of(name)] >= 1 - _REACHED**2
        ]
        return names + [f"field {name}" for name in at_end]

    def _papers(self) -> list[str]:
        """The decisions come first, so that it is a time that a limit is taken to determine."""
        first = "rented_time" if self._trial["rents"][0] else "stock_time"
        others = [name for name in self.variables if name not in _QUANTITIES]
        fields = [f"field {name}" for name in self._fields]
        return [*others, first, "shortage_time", "stock_time", "owned_stock", *fields]

    def _independent(self, names: Iterable[str], trial: Trials) -> list[str]:
        """Each that the ones before it do not determine."""
        names = list(dict.fromkeys(names))
        slopes = self._linearised(names, trial)[1][0] * self._sizes()
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + np.finfo(float).tiny
        kept: list[int] = []
        for row in range(len(names)):
            if np.linalg.matrix_rank(slopes[[*kept, row]], tol=_INDEPENDENT) > len(kept):
                kept.append(row)
        return [names[row] for row in kept]

    def _sizes(self) -> np.ndarray:
        plan = self._plan
        sizes = {
            "preservation_spend": plan["preservation_spend"] or plan["ordering"],
            "units_written_off": plan["order_quantity"],
        }
        return np.array([sizes.get(name, plan["cycle_time"]) if name in PLAN else 1.0 for name in self._fields])

    def _x(self) -> Any:
        return casadi.vertcat(*(self._kernel.symbols[name] for name in self._fields))

    def _linearised(self, names: Sequence[str], trials: Trials) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates by trial, and their slopes along the model's variables."""
        terms = casadi.vertcat(*map(self._term, names))
        terms = casadi.vertsplit(casadi.vertcat(terms, casadi.vec(casadi.densify(casadi.jacobian(terms, self._x())).T)))
        values = self._kernel.evaluate(("slopes", *names), terms, self._group.inputs(trials))
        table = np.column_stack([value + np.zeros(len(trials)) for value in values])
        return table[:, : len(names)], table[:, len(names) :].reshape(len(trials), len(names), -1)

    def _moved(self, trials: Trials, coordinates: Mapping[str, Any]) -> Trials:
        """The trials, moved to the coordinates by Newton's method. Where that fails, the plan is NaN."""
        names, sizes = list(coordinates), self._sizes()
        wanted = np.column_stack([value + np.zeros(len(trials)) for value in coordinates.values()])
        x = np.column_stack([trials[name] for name in self._fields])
        for _ in range(_STEPS):
            trials = changed(trials, **dict(zip(self._fields, x.T, strict=True)))
            levels, slopes = self._linearised(names, trials)
            is_lost = ~(abs(np.linalg.det(np.nan_to_num(slopes))) > 0) | ~np.isfinite(levels).all(axis=1)
            slopes[is_lost], levels[is_lost] = np.eye(len(names)), np.nan
            step = np.linalg.solve(slopes, (wanted - levels)[..., None])[..., 0]
            length = abs(step / sizes).max(axis=1, keepdims=True)
            x = x + step / np.maximum(length, 1)
            if not (length > _CONVERGED).any():
                break
        x = np.where((length <= _CONVERGED) & (x >= -_CONVERGED * sizes), np.maximum(x, 0), np.nan)
        return self._with_true_choices(changed(trials, **dict(zip(self._fields, x.T, strict=True))))

    def _with_true_choices(self, trials: Trials) -> Trials:
        """The price break that each order earns, and the side of each `min` and `max`."""
        group, kernel = self._group, self._kernel
        trials = group.assess(kernel, changed(trials, discount=0))
        trials["discount"] = DISCOUNT.true_value(group.numbers_of(trials), trials)
        for side in (choice for choice in kernel.own_choices if isinstance(choice, Side)):
            gap, _ = kernel.gaps(group.inputs(trials))[side.condition]
            lower, upper = group.gap_ranges(trials)[side.condition]
            trials[side.name] ^= (gap < lower) | (gap > upper)
        return trials

    def _objective(self, trials: Trials, *, only_plans: bool = False) -> np.ndarray:
        group, kernel = self._group, self._kernel
        values, faults = kernel.measure(["objective_value", "curve_faults"], group.inputs(trials)).values()
        if not only_plans:
            return values
        is_plan = (group.assess(kernel, trials)["violation"] < _REACHED) & (faults <= 0)
        for field in group.shares:
            is_plan &= trials[field] <= 1 + _REACHED
        return np.where(is_plan, values, np.nan)
