"""The long-run costs of a rule, from independent paths of random demand."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ..model.rules import PROJECTED, Rule
from ..model.setting import Rates, Setting
from .deciding import Beliefs, admissible, decide, play
from .periods import Paths, deliver, new_paths, place, priced, put_stock, sell

# A rule in Python takes the paths after today's delivery and the phase, and returns each path's order.
PythonRule = Callable[[Paths, int], np.ndarray]

_CHUNK = 250_000  # periods over all paths that are drawn at a time
PRECISION = 1e-3  # of the avoidable cost: the standard error at which a valuation stops
_SERVICE_PRECISION = 5e-4  # of a fill rate or a service level
_WHOLE_CYCLES = 27_720  # periods, which hold a whole number of cycles of any length up to 12
_TRIAL_CYCLES = 6
_FEWEST_CYCLES, _ENOUGH_CYCLES = 20, 300  # on each path, so that it hardly matters where in a cycle the path ends
_LOOK_UP, _CALL = 1.5e-7, 2.5e-6  # seconds for one order from a table, and from a function in Python


class Draws(NamedTuple):
    """Random draws, by period and path: the demand, and the part of it that takes the freshest stock."""

    demand: np.ndarray
    freshest: np.ndarray


class Simulator:
    """A run starts with a warm-up that is not counted."""

    def __init__(self, setting: Setting, paths: int) -> None:
        self.setting = setting
        self.count = paths
        terms, demand = setting.terms, setting.demand
        features = np.zeros((PROJECTED + terms.ages, paths))
        self.beliefs = Beliefs(demand.means, demand.variances, setting.can_deliver, features)
        # Where customers take the freshest units, old ones pile up until the first of them expire.
        piling_up = terms.ages if terms.freshest_share else min(terms.ages, 10)
        self.warm_up = self.whole_patterns(3 * terms.lead + piling_up + 2 * setting.cycle + 5)
        self.shortest_trial = self.warm_up + _TRIAL_CYCLES * setting.cycle

    @classmethod
    def within(cls, setting: Setting, seconds: float) -> "Simulator":
        """A simulator with as many paths as let the shortest trial end in about that time."""
        one = cls(setting, 1)
        paths = seconds / (one.seconds * one.shortest_trial)
        return cls(setting, 8 * int(np.clip(paths, 16, 64) // 8))

    @property
    def seconds(self) -> float:
        """About what one period of a tuned rule takes on all paths. Effort goes by this estimate and not by a clock, so
        that a result can be repeated."""
        setting, terms = self.setting, self.setting.terms
        ages = terms.ages if terms.freshest_share else min(terms.ages, 3 * setting.cycle + 8)
        passes = 2 if 0 < terms.freshest_share < 1 else 1
        return 1e-9 * self.count * (12 + (ages + 1) * (2 + 1.2 * passes * terms.lead) + 2 * len(terms.staying))

    def affordable(self, periods: float, seconds: float) -> float:
        """The periods that are wanted on each path, or as many as there is time for."""
        return min(periods, seconds / self.seconds)

    def whole_patterns(self, periods: float) -> int:
        return self.setting.phases * ceil(periods / self.setting.phases)

    def draw(self, random: np.random.Generator, periods: int) -> Draws:
        demand = self.setting.demand.draw(random, periods, self.count)
        share = self.setting.terms.freshest_share
        if 0 < share < 1 and self.setting.demand.is_whole:
            return Draws(demand, random.binomial(demand.astype(np.int64), share).astype(float))
        return Draws(demand, share * demand)

    def new_paths(self) -> Paths:
        return new_paths(self.setting.terms, self.count)

    @cached_property
    def _staggered(self) -> Paths:
        """Paths with more and more stock, so that they do not all order in the same periods."""
        setting, paths = self.setting, self.new_paths()
        lots = np.zeros_like(paths.lots)
        most = min(setting.cycle * setting.demand.mean - setting.usual_backlog, setting.terms.capacity)
        net_stock = np.linspace(-setting.usual_backlog, most, self.count)
        net_stock = net_stock.round() if setting.demand.is_whole else net_stock
        lots[0], paths.backlog[:1] = np.maximum(net_stock, 0), np.maximum(-net_stock, 0)
        put_stock(paths, lots)
        return paths

    def warmed_up(self, rule: Rule | PythonRule, draws: Draws) -> Paths:
        paths = Paths(*(part.copy() for part in self._staggered))
        self.play(rule, paths, Draws(*(part[: self.warm_up] for part in draws)))
        return paths

    def play(self, rule: Rule | PythonRule, paths: Paths, draws: Draws) -> None:
        """Follow a rule through the draws, from the first phase."""
        setting, terms = self.setting, self.setting.terms
        if isinstance(rule, Rule):
            play(terms, rule, self.beliefs, paths, *draws)
            return
        for period, (demand, freshest) in enumerate(zip(*draws, strict=True)):
            deliver(terms, paths)
            if setting.can_deliver[(period + terms.lead) % setting.phases]:
                place(terms, paths, rule(paths, period % setting.phases))
            sell(terms, paths, demand, freshest)

    def orders(self, rule: Rule, paths: Paths, phase: int) -> np.ndarray:
        orders = np.zeros(self.count)
        decide(self.setting.terms, rule, self.beliefs, paths, phase, orders)
        return orders

    def rounded(self, wanted: float) -> float:
        terms = self.setting.terms
        return admissible(wanted, terms.least_order, terms.pack, terms.greatest_order)

    def sample(self, random: np.random.Generator, periods: float) -> Draws:
        """Draws for `trials` of so many periods on each path, and of some cycles at least."""
        return self.draw(random, self.warm_up + self.whole_patterns(max(periods, _TRIAL_CYCLES * self.setting.cycle)))

    def trials(self, rules: Sequence[Rule], draws: Draws) -> Rates:
        """Each rule's mean over all paths, on the same demands."""
        counted, sums = Draws(*(part[self.warm_up :] for part in draws)), []
        for rule in rules:
            paths = self.warmed_up(rule, draws)
            start = _sums(paths)
            self.play(rule, paths, counted)
            sums.append((_sums(paths) - start).sum(axis=1))
        return self._rates(np.transpose(sums) / counted.demand.size, axis=())

    def long_run(
        self, rule: Rule | PythonRule, random: np.random.Generator, seconds: float, report: Callable[[], None]
    ) -> Rates:
        """Each path's rates, once their mean is precise or the work of about so many `seconds` is done."""
        setting = self.setting
        deciding = (_LOOK_UP if len(rule.keys) else 0) if isinstance(rule, Rule) else _CALL
        most = max(seconds / (self.seconds + deciding * self.count), _FEWEST_CYCLES * setting.cycle)
        stretch = self.whole_patterns(_WHOLE_CYCLES if setting.is_certain else min(_CHUNK / self.count, most / 4))
        paths = self.new_paths() if setting.is_certain else self.warmed_up(rule, self.draw(random, self.warm_up))
        self.play(rule, paths, self.draw(random, 2 * self.warm_up))
        start, periods = _sums(paths), 0
        while True:
            self.play(rule, paths, self.draw(random, stretch))
            periods += stretch
            rates = self._rates((_sums(paths) - start) / periods, axis=0)
            report()
            is_long = periods >= _ENOUGH_CYCLES * setting.cycle
            if periods >= most or setting.is_certain or (is_long and self._is_precise(rates)):
                return rates

    def _rates(self, means: np.ndarray, axis: Any) -> Rates:
        """Stock that a run builds up is not counted as a cost, nor a backlog as a saving. Both are valued at the mean
        price that was paid along the `axis`."""
        terms = self.setting.terms
        *totals, more_held, more_owed = means
        rates = priced(terms, totals, 1)
        paid, ordered = (rates[name].sum(axis=axis) for name in ("purchase", "ordered"))
        unit_cost = np.where(ordered > 0, paid / np.where(ordered > 0, ordered, 1), terms.unit_cost)
        rates["purchase"] = rates["purchase"] - unit_cost * (more_held - more_owed)
        rates["revenue"] = rates["revenue"] + terms.price * more_owed
        return rates

    def _is_precise(self, rates: Rates) -> bool:
        setting = self.setting
        costs = setting.criterion(rates)
        # Where a lost sale costs less than its purchase, it offsets the other costs, which would make them look small.
        offset = rates["lost"].mean() * max(-setting.terms.margin - setting.terms.lost_sale_cost - setting.unsaved, 0)
        size = abs(costs.mean() + offset)
        services = (rates["short"] / setting.demand.mean, rates["stock_outs"])
        return standard_error(costs) <= PRECISION * size and max(map(standard_error, services)) <= _SERVICE_PRECISION


def _sums(paths: Paths) -> np.ndarray:
    """The totals so far, then the stock on hand and on order, and the backlog."""
    return np.vstack([paths.totals, paths.on_hand + paths.on_order.sum(axis=0), paths.backlog.sum(axis=0)])


def standard_error(by_path: np.ndarray) -> float:
    return float(by_path.std(ddof=1) / np.sqrt(len(by_path)))
