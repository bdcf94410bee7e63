"""Instances that share a model, as arrays: their branches, and what a trial on each is worth."""

from collections.abc import Container, Iterator, Sequence
from typing import Any

import numpy as np

from ... import algebra
from ...errors import InputError
from ...instance import Instance
from ..model.choices import ABSENT, CHOICES, Count, Ranges
from ..model.natural_scales import NaturalScales
from ..model.terms import ParameterArrays, key_of
from .decided import at_decisions, share_of
from .endless import longest_searched
from .kernel import Inputs, Kernel, kernel_for
from .ranges import closed_phases, excess
from .structure import Structure, partition
from .thresholds import (
    AT_LONGEST,
    FLOAT_NOISE,
    NO_DEMAND,
    OFF_KINK,
    STOCK_EXPLOSION,
)
from .trials import MEASURES, PLAN, Trials, changed, make, widened


def groups_of(instances: Sequence[Instance]) -> Iterator[tuple[np.ndarray, "Group"]]:
    """The groups among some instances, each with the positions of its members."""
    if instances:
        p = ParameterArrays.of(instances)
        for positions in partition(instances, p):
            yield positions, Group([instances[position] for position in positions], p.apart(positions))


class Group:
    """Instances that share a compiled model.

    With `stands_still`, the instances' own decisions keep the values that `numbers` gives them.
    """

    def __init__(
        self,
        instances: Sequence[Instance],
        numbers: ParameterArrays | None = None,
        structure: Structure | None = None,
        *,
        stands_still: bool = False,
    ) -> None:
        self.instances = instances
        self.size = len(instances)
        self.numbers = p = ParameterArrays.of(instances) if numbers is None else numbers
        self.structure = structure or Structure.of(instances[0], p)
        self.terms, self.choices = self.kernel(1).terms, self.kernel(1).choices
        self.shares, self._stands_still = self.kernel(1).shares, stands_still
        self.decisions = {} if stands_still else self.structure.form.decisions
        self._moving = {each.name for each in self.kernel(1).moving if not stands_still}
        self.counts = [choice for choice in self.choices if isinstance(choice, Count)]
        self.space_price = np.zeros(self.size)  # a charge on each unit of peak owned stock
        self.least_owned = np.zeros(self.size)  # a lower limit on that stock, for instances with an upper one

        self.scales = scales = NaturalScales(p, self.terms)
        self._demand_rate = scales.order_for(scales.stock_time) / scales.stock_time
        self.has_cycle_limit = scales.longest_cycle < np.inf
        self.longest = longest_searched(scales, p, self.terms)

    def kernel(self, panels: int) -> Kernel:
        return kernel_for(self.structure, panels)

    def numbers_of(self, trials: Trials) -> ParameterArrays:
        p = self.numbers.at(trials["row"])
        return at_decisions(p, self.decisions, self.structure.form.rules, trials) if self.decisions else p

    def standing_at(self, trials: Trials) -> "Group":
        """An instance for each trial, with its decisions."""
        instances = [self.instances[row] for row in trials["row"].tolist()]
        return Group(instances, self.numbers_of(trials), self.structure, stands_still=True)

    def widened(self, trials: Trials) -> Trials:
        """The trials with the fields for the instances' own choices, and their decisions at the reference point."""
        trials = widened(trials, [choice.name for choice in self.kernel(1).own_choices], self.shares)
        p = self.numbers.at(trials["row"])
        for name in self.decisions:
            trials[share_of(name)] = algebra.share(
                p[key_of(name)] - p["least", name], p["most", name] - p["least", name]
            )
        return trials

    def branches(self, rows: np.ndarray) -> Trials:
        """Every combination of the values with which the search begins."""
        branches = self.widened(make(row=rows))
        for choice in (*CHOICES, *self.kernel(1).own_choices):
            values = choice.values(self.numbers_of(branches))
            branches = changed(np.repeat(branches, values.shape[1]), **{choice.name: values.ravel()})
            branches = branches[branches[choice.name] != ABSENT]
        return branches

    def inputs(self, trials: Trials) -> Inputs:
        """Each trial's parameters, plan and discrete choices, under the kernel's labels."""
        p = self.numbers_of(trials)
        block = self.kernel(1).model.item
        inputs: Inputs = {key: p[key] for key in (*self.structure.parameters, *self.kernel(1).stated)}
        inputs |= {name: np.ascontiguousarray(trials[name]) for name in (*PLAN, *self.shares) if name not in inputs}
        for name in ("break_quantity", "break_cost"):
            inputs |= {(name, tier): p[name][:, tier] for tier in range(self.structure.tiers)}
        for choice in self.choices:
            positions = range(len(choice.variables(block)))
            inputs |= {(choice.name, at): choice.fixes(trials[choice.name], at) for at in positions}
        for count in (count for count in self.counts if count.constraint in self._moving):
            inputs[count.name, 0] = np.fmax(inputs[count.name, 0], 1)
        inputs["space_price"] = self.space_price[trials["row"]]
        inputs["scale", "owned"] = self.scales.stock_time[trials["row"]]
        return inputs

    def ranges(self, trials: Trials) -> Ranges:
        """The range of each limited quantity and each decision. An empty one shows the branch to be infeasible.

        A trial with a `piece` from 1 up is also kept to that smooth stretch between the kinks in the cycle's length.
        """
        ranges = self.kernel(1).ranges(self.inputs(trials), len(trials), with_moving=self._stands_still)
        if self.least_owned.any():
            lower, upper = ranges["owned_stock"]
            ranges["owned_stock"] = np.maximum(lower, self.least_owned[trials["row"]]), upper
        if trials["piece"].any():
            ends = np.pad(self.kinks(trials), [(1, 1), (0, 0)], constant_values=(0, np.inf))
            column = np.arange(len(trials))
            is_whole = trials["piece"] == 0
            lower, upper = ranges["cycle_time"]
            lower = np.where(is_whole, lower, np.maximum(lower, ends[trials["piece"] - 1, column] * (1 + OFF_KINK)))
            upper = np.where(is_whole, upper, np.minimum(upper, ends[trials["piece"], column] * (1 - OFF_KINK)))
            ranges["cycle_time"] = lower, upper
        with np.errstate(all="ignore"):
            for choice in (each for each in self.choices if getattr(each, "constraint", "") not in self._moving):
                choice.tighten(self.numbers_of(trials), ranges)
        for name, (lower, upper) in ranges.items():
            ranges[name] = lower, np.where(lower <= upper * (1 + FLOAT_NOISE), np.maximum(lower, upper), upper)
        for decision, _, is_closed in closed_phases(ranges):
            lower, upper = ranges[decision]
            ranges[decision] = lower, np.where(is_closed, 0, upper)
        return ranges

    def gap_ranges(self, trials: Trials) -> Ranges:
        """What each of the kernel's conditions allows its gap. While decisions stand still, none is moving."""
        kernel, p, free = self.kernel(1), self.numbers_of(trials), np.full(len(trials), np.inf)

        def allowed(sense: str, binds: Any = True) -> tuple[np.ndarray, np.ndarray]:
            return np.where(binds & (sense != "<="), 0, -free), np.where(binds & (sense != ">="), 0, free)

        moving = {each.name: allowed(each.sense) for each in kernel.moving if each.name in self._moving}
        for choice in self.choices:
            choice.bind(trials, moving)
        ranges = {f"moving {name}": ends for name, ends in moving.items()}
        for key, (name, _, sense) in kernel.conditions.items():
            if key.startswith("condition"):
                ranges[key] = allowed(sense, name not in self.terms.constraints or p["constraints", name] > 0)
        return ranges

    def breach(self, kernel: Kernel, trials: Trials, inputs: Inputs, but: Container[str] = ()) -> np.ndarray:
        """The greatest share by which each plan of the `inputs` breaks a condition, `but` for some."""
        breach = np.zeros(len(trials))
        if kernel.conditions:
            gaps = kernel.gaps(inputs)
            for name, (lower, upper) in self.gap_ranges(trials).items():
                gap, size = gaps[name]
                with np.errstate(invalid="ignore"):
                    breach = breach if name in but else np.maximum(breach, np.maximum(lower - gap, gap - upper) / size)
        return breach

    def kinks(self, trials: Trials) -> np.ndarray:
        """A row for each length of the cycle at which the score has a kink, in order; inf where there is none."""
        kernel = self.kernel(1)
        has_kinks = self.numbers_of(trials)["safety_stock"] > 0
        ages = kernel.evaluate("kinks", kernel.cycle.kinks, self.inputs(trials))
        return np.sort(np.reshape([np.where(has_kinks & (age > 0), age, np.inf) for age in ages], (-1, len(trials))), 0)

    def assess(self, kernel: Kernel, trials: Trials) -> Trials:
        """The trials with their measures, and the greatest share by which each breaks a limit."""
        names = [*MEASURES, *(name for name in kernel.limited if name not in MEASURES)]
        measures = kernel.measure(names, inputs := self.inputs(trials))
        ranges = self.ranges(trials)
        violation = self.breach(kernel, trials, inputs)
        for name in kernel.limited:
            violation = np.maximum(violation, excess(measures[name], *ranges[name]))
        return changed(trials, violation=violation, **{name: measures[name] for name in MEASURES})

    def reorder_points(self, kernel: Kernel, plans: Trials) -> np.ndarray:
        orders_due = np.floor(self.numbers_of(plans)["lead_time"] / plans["cycle_time"])
        return kernel.evaluate(
            "reorder_point", [kernel.reorder_point], self.inputs(plans) | {"orders_due": orders_due}
        )[0]

    @np.errstate(all="ignore")
    def explodes(self, rows: np.ndarray, peak: np.ndarray, stock_time: np.ndarray, share: float = 1) -> np.ndarray:
        """Whether stock is beyond all sense, or beyond a `share` of that."""
        return ~(
            peak - self.numbers["safety_stock"][rows] <= share * STOCK_EXPLOSION * self._demand_rate[rows] * stock_time
        )

    def is_excessive(self, trials: Trials, share: float = 1) -> np.ndarray:
        stock_time = trials["rented_duration"] + trials["owned_duration"]
        return self.explodes(trials["row"], trials["owned_stock"] + trials["rented_stock"], stock_time, share)

    def is_endless(self, trials: Trials, share: float = 1) -> np.ndarray:
        if self.decisions and len(trials):  # The natural cycle is that at each trial's own decisions.
            with np.errstate(all="ignore"):
                there = self.standing_at(trials).is_endless(changed(trials, row=np.arange(len(trials))), share)
            return there | self.sells_nothing(trials)
        too_long = trials["cycle_time"] > AT_LONGEST * self.longest[trials["row"]]
        return (too_long | self.is_excessive(trials, share)) & ~self.has_cycle_limit[trials["row"]]

    def sells_nothing(self, trials: Trials) -> np.ndarray:
        """Where the decisions have driven the demand away, so that no cycle is the best."""
        p = self.numbers_of(trials)
        _, size = self.kernel(1).gaps(self.inputs(trials)).get("condition least_demand", (0, 0))
        return (p["demand"] <= NO_DEMAND * size) & (p["demand_trend"] == 0) & (not self.terms.demand_curve)

    def instance_at(self, trial: Trials) -> Instance:
        """The instance with one trial's decisions, if those are valid."""
        item, p = self.instances[trial["row"][0]], self.numbers_of(trial)
        levels = {name: p[key_of(name)][0] for name in self.decisions}
        try:
            return (
                item.replace(**{name: round(x) if self.decisions[name] else x for name, x in levels.items()})
                if levels
                else item
            )
        except InputError:
            return item
