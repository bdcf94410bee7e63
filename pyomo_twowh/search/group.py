"""Instances of one structure, as arrays, and what each discrete choice means for them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..instance import Instance
from ..model.scales import Scales, numbers
from ..model.template import Structure
from ..parameters import LIMITS
from .kernel import Kernel, kernel_for
from .trials import MEASURES, PLAN, Trials, changed, make

Ranges = dict[str, tuple[np.ndarray, np.ndarray]]

# A cycle counts as endless beyond any of these.
_LONGEST = 1e7  # times the natural cycle
_LONGEST_WITH_CURVE = 64  # a quadrature rule cannot follow a seasonal curve any further
DISCOUNTED_AWAY = 15  # |R|·T
_STOCK_EXPLOSION = 1e9  # peak stock, over the demand that it is bought for


def by_structure(instances: Sequence[Instance]) -> Iterator[tuple[list[int], "Group"]]:
    """The groups among some instances, each with the positions of its members."""
    members: dict[Structure, list[int]] = {}
    for position, instance in enumerate(instances):
        members.setdefault(Structure.of(instance), []).append(position)
    for positions in members.values():
        yield positions, Group([instances[position] for position in positions])


class Group:
    def __init__(self, instances: Sequence[Instance]) -> None:
        self.instances, self.size, like = instances, len(instances), instances[0]
        self.structure = Structure.of(like)
        self.terms = self.kernel(1).terms
        self.numbers = p = numbers(instances)
        self.space_price = np.zeros(self.size)  # a charge on each unit of peak owned stock
        tiers = np.array([instance.unit_cost_breaks for instance in instances]).reshape(self.size, -1, 2)
        self.breaks = np.column_stack([np.zeros(self.size), tiers[..., 0], np.full(self.size, np.inf)])
        self._unit_costs = np.column_stack([p["unit_cost"], tiers[..., 1]])

        scales = Scales(p, like)
        self.shortage_scale = scales.shortage_time
        self.owned_lasts = scales.lasts(p["owned_capacity"])
        self.is_bounded = self.terms.uses("horizon") or self.terms.uses("max_cycle_time")
        self.longest = np.minimum(p["horizon"], p["max_cycle_time"])
        least_orders = np.maximum(self.breaks[:, :-1], p["min_order_quantity"][:, None]).T
        forced = [scales.lasts(least) if least.any() else 0 * least for least in least_orders]
        self._stock_scales = np.minimum(np.maximum(scales.stock_time, forced), self.longest).T
        self._demand_rate = scales.stock_for(scales.stock_time) / scales.stock_time
        if not self.is_bounded:
            natural = np.maximum(self._stock_scales.max(axis=1), self.shortage_scale)
            with np.errstate(divide="ignore"):
                discounted_away = DISCOUNTED_AWAY / abs(p["discount_rate"] - p["inflation_rate"])
            reach = _LONGEST_WITH_CURVE if like.demand_curve else _LONGEST
            self.longest = np.minimum(reach * natural, discounted_away)

    def kernel(self, panels: int) -> Kernel:
        return kernel_for(self.structure, panels)

    def choices(self, rows: np.ndarray) -> Trials:
        """Every rent choice and price tier for these rows, at the count that each is given, if any."""
        rents, tiers = np.arange(1 + self.terms.can_rent), np.arange(self.structure.tiers)
        cycles = np.nan_to_num(self.numbers["cycles"][rows])[:, None, None]
        return make(row=rows[:, None, None], cycles=cycles, rents=rents[:, None], tier=tiers)

    def stock_scale(self, trials: Trials) -> np.ndarray:
        return self._stock_scales[trials["row"], trials["tier"]]

    def values(self, trials: Trials) -> dict[str, np.ndarray]:
        """Each trial's plan, and the model's parameters under its choice."""
        rows = np.ascontiguousarray(trials["row"])
        values = {name: self.numbers[name][rows] for name in self.structure.parameters}
        values |= {name: np.ascontiguousarray(trials[name]) for name in PLAN}
        values |= dict.fromkeys(["cycle_scale", "spend_scale", "money_scale"], np.ones(1))
        return values | {
            "rents": trials["rents"].astype(float),
            "unit_cost": self._unit_costs[rows, trials["tier"]],
            "space_price": self.space_price[rows],
            "stock_scale": self.stock_scale(trials),
        }

    def ranges(self, trials: Trials) -> Ranges:
        """The least and greatest value of each limited quantity, and of the preservation spend."""
        p, rows, count = self.numbers, trials["row"], len(trials)
        lower = {limit.quantity: np.full(count, -np.inf) for limit in LIMITS.values()}
        upper = {quantity: -bound for quantity, bound in lower.items()}
        for name, (quantity, is_upper) in LIMITS.items():
            (upper if is_upper else lower)[quantity] = p[name][rows]
        if self.terms.fill_owned:
            lower["owned_stock"] = np.where(trials["rents"], upper["owned_stock"], -np.inf)
        least = np.maximum(lower["order_quantity"], self.breaks[rows, trials["tier"]])
        lower["order_quantity"] = np.where(least > 0, least, -np.inf)
        lower["fill_rate"] = np.where(lower["fill_rate"] > 0, lower["fill_rate"], -np.inf)
        upper["fill_rate"][(upper["owned_stock"] == 0) & (trials["rents"] == 0) & (lower["fill_rate"] > 0)] = 0
        period = p["horizon"][rows] / np.maximum(trials["cycles"], 1)
        lower["cycle_time"] = np.where(trials["cycles"] > 0, period, -np.inf)
        upper["cycle_time"] = np.where(period <= upper["cycle_time"] * (1 + 1e-12), period, upper["cycle_time"])

        given, effect = p["preservation_spend"][rows], p["preservation_effect"][rows]
        most = np.where((effect > 0) & (trials["rents"] > 0), p["max_preservation_spend"][rows], 0)
        lower["preservation_spend"] = np.nan_to_num(given)
        upper["preservation_spend"] = np.where(np.isnan(given), most, given)
        return {name: (lower[name], upper[name]) for name in lower}

    def assess(self, kernel: Kernel, trials: Trials) -> Trials:
        """The trials with their measures, and the greatest relative amount by which each breaks a limit."""
        names = [*MEASURES, *(name for name in kernel.limited if name not in MEASURES)]
        measures, ranges = kernel.measure(names, self.values(trials)), self.ranges(trials)
        violation = np.zeros(len(trials))
        for name in kernel.limited:
            violation = np.maximum(violation, np.maximum(*excesses(measures[name], *ranges[name])))
        return changed(trials, violation=violation, **{name: measures[name] for name in MEASURES})

    def steepness(self, trials: Trials) -> np.ndarray:
        """The greatest exponent that the quadrature meets in each plan."""
        p = {name: column[trials["row"]] for name, column in self.numbers.items()}
        stock_time = trials["rented_duration"] + trials["owned_duration"]
        rented_rate = p["rented_decay_rate"] * np.exp(-p["preservation_effect"] * trials["preservation_spend"])
        hazards = [
            (trials[f"{at}_stock"] > 0) * rate * np.maximum(stock_time - p[f"{at}_fresh_time"], 0) ** p["decay_shape"]
            for at, rate in (("owned", p["owned_decay_rate"]), ("rented", rented_rate))
        ]
        return np.maximum(*hazards) + abs(p["discount_rate"] - p["inflation_rate"]) * trials["cycle_time"]

    def explodes(self, rows: np.ndarray, peak: np.ndarray, stock_time: np.ndarray, share: float = 1) -> np.ndarray:
        """Whether stock is beyond all sense, or beyond a `share` of that."""
        return ~(peak <= share * _STOCK_EXPLOSION * self._demand_rate[rows] * stock_time)

    def is_excessive(self, trials: Trials, share: float = 1) -> np.ndarray:
        stock_time = trials["rented_duration"] + trials["owned_duration"]
        return self.explodes(trials["row"], trials["owned_stock"] + trials["rented_stock"], stock_time, share)

    def is_endless(self, trials: Trials, share: float = 1) -> np.ndarray:
        too_long = trials["cycle_time"] > 0.95 * self.longest[trials["row"]]
        return (too_long | self.is_excessive(trials, share)) & (not self.is_bounded)


def size_of(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A range's own magnitude, by which to scale it."""
    return np.where(lower > 0, lower, np.where((upper > 0) & (upper < np.inf), upper, 1.0))


def excesses(level: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By what share a level falls short of a range, and exceeds it."""
    with np.errstate(invalid="ignore"):
        return (lower - level) / size_of(lower, upper), (level - upper) / size_of(0 * upper, upper)
