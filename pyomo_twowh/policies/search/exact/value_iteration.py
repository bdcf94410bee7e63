"""Relative value iteration (White, 1963), stopped by the bounds of Odoni (1969), and the exact costs of its policy.

Long cycles make it slow. Where the states are few, it therefore goes on as policy iteration (Howard, 1960).
"""

from collections.abc import Callable, Mapping
from itertools import count
from math import ceil, gcd
from typing import NamedTuple

import numpy as np

from ...model.setting import COSTS, COUNTS, Rates, Setting
from .chain import SETTLED, Chain, can_factorise
from .positions import charged_ahead, goes_by_position, without_lead_time
from .process import PeriodModel, phases_of
from .states import Bounds, TooLargeError
from .sweeps import CALL, choose, deliver, expect
from .transitions import Amounts

Costs = list[list[np.ndarray]]  # for each phase: by stock, by delivery and by order

GAP = 1e-5  # of the avoidable cost, to which a policy is proved
_ROUNDING = 1e-11  # of the money that changes hands in a period
_DAMPING = 0.15  # of the old values is kept, or else orders in a fixed rhythm would keep the iteration swinging
_BUILDING = 10  # iterations that take as long as building the states
_USUAL_ITERATIONS = 40
_VISITED = 1e-7  # the share of time from which a state matters to the average cost


class Solved(NamedTuple):
    """The policy spends the shares of time in `at_bounds` at the greatest position, order and backlog."""

    rates: Rates
    orders: list[np.ndarray]  # for each phase's decisions
    is_visited: list[np.ndarray]
    at_bounds: tuple[float, ...]
    greatest_order: float  # of those that it ever places


class Effort:
    """The multiplications that are left. They are counted, and not the seconds, so that a result can be repeated."""

    def __init__(self, left: float, report: Callable[[float], None]) -> None:
        self.left = left
        self.report = report

    def spend(self, steps: float) -> None:
        self.left -= steps
        if self.left < 0:
            raise TooLargeError


class ValueIteration:
    """Each `solve` starts from the values of the one before.

    It leaves the `least` that the average cost can be within the bounds, and each phase's `decision_values`.
    """

    def __init__(self, setting: Setting, bounds: Bounds, effort: Effort, *, may_go_by_position: bool) -> None:
        self.step = _step_of(setting)
        bounds = bounds._replace(backlog=self.step * ceil(bounds.backlog / self.step))
        self.bounds, self._effort = bounds, effort
        is_by_position = may_go_by_position and goes_by_position(setting)
        self.setting = without_lead_time(setting) if is_by_position else setting
        self.phases = phases_of(self.setting, bounds, most_steps=effort.left / (_BUILDING + _USUAL_ITERATIONS))
        if is_by_position:
            self.phases = [charged_ahead(setting, at, phase) for at, phase in enumerate(self.phases)]
        self._steps = [_steps(phase) for phase in self.phases]
        effort.spend(_BUILDING * sum(self._steps))
        self._values = np.zeros(len(self.phases[0].graph.start_decision))
        self._outcomes = np.empty(max(phase.graph.outcome_blocks[-1] for phase in self.phases))
        self._chosen = [np.zeros(len(phase.keys), dtype=np.uint32) for phase in self.phases]
        self.least, self.noise = -np.inf, 0.0
        self.decision_values: list[np.ndarray] = []

    def is_reachable(self, at: int) -> np.ndarray:
        """Whether each start of a phase can be reached from an empty shelf."""
        phase = self.phases[at]
        if self.step == 1:
            return np.ones(len(phase.at_floor), dtype=bool)
        return phase.positions[phase.graph.start_decision] % self.step == 0

    def weights(self, penalties: Mapping[str, float]) -> dict[str, float]:
        """Goods are valued at their lowest price when they are wasted or their sale is lost, and not when they move."""
        terms = self.setting.terms
        price = terms.prices[-1, 1]
        lost = terms.price * terms.is_profit - price + self.setting.unsaved
        if self.bounds.backlog:
            lost = terms.price * terms.is_profit + self._for_a_dropped_backorder()
        return dict.fromkeys(COSTS, 1.0) | {"ordered": -price, "wasted": price, "lost": lost} | dict(penalties)

    def costs(self, weights: Mapping[str, float]) -> Costs:
        return [[weighted(part, weights) for part in (p.of_stock, p.of_delivery, p.of_order)] for p in self.phases]

    def solve(self, penalties: Mapping[str, float]) -> Solved:
        """`penalties` has a cost for each of some counts, such as the units that are `short`."""
        terms, phases = self.setting.terms, len(self.phases)
        costs = self.costs(self.weights(penalties))
        turnover = terms.order_cost + terms.unit_cost * self.bounds.position
        self.noise = _ROUNDING * (abs(costs[0][0]).max() + turnover)
        reachable = self.is_reachable(0) if self.step > 1 else slice(None)
        evaluated: list[np.ndarray] = []
        for iteration in count():
            values, by_phase = self._values, list[np.ndarray]()
            for at in reversed(range(phases)):
                by_phase.insert(0, self.sweep(at, costs, values))
                values = self.start_values(at, by_phase[0], costs)
            change = values - self._values
            self.least, most = change[reachable].min() / phases, change[reachable].max() / phases
            self._values = values - _DAMPING * change - self.least * phases
            self._effort.report((most - self.least) / (abs(most) or 1))
            if most - self.least <= GAP * abs(most) + self.noise:
                break
            is_slow = iteration >= _USUAL_ITERATIONS / 2 and can_factorise(self.phases)
            if is_slow and not (evaluated and all(map(np.array_equal, evaluated, self._chosen))):
                evaluated = [chosen.copy() for chosen in self._chosen]
                self._values = self.start_values(0, self._chain().values(costs)[0], costs)
        self.decision_values = [values - (phases - at) * self.least for at, values in enumerate(by_phase)]
        return self._evaluated()

    def sweep(self, at: int, costs: Costs, later: np.ndarray, *, keeps_choices: bool = True) -> np.ndarray:
        """The least cost from each decision of a phase, given that from the starts of the next."""
        self._effort.spend(self._steps[at])
        graph, chosen = self.phases[at].graph, self._chosen[at]
        of_stock, of_delivery, of_order = costs[at]
        outcomes, best = self._outcomes[: graph.outcome_blocks[-1]], np.empty(len(chosen))
        expect(graph, of_stock, later, outcomes)
        choose(
            graph, of_delivery, of_order, outcomes, self.noise / 10, best, chosen if keeps_choices else chosen.copy()
        )
        return best

    def start_values(self, at: int, decision_values: np.ndarray, costs: Costs) -> np.ndarray:
        values = np.empty(len(self.phases[at].graph.start_decision))
        deliver(self.phases[at].graph, costs[at][1], decision_values, values)
        return values

    def _chain(self) -> Chain:
        return Chain(self.phases, self._chosen, self._effort.spend)

    def _for_a_dropped_backorder(self) -> float:
        """Beyond the bound a backorder is lost. That must cost more than serving it would have."""
        terms = self.setting.terms
        waiting = terms.backlog_cost * (terms.lead + 2 * self.setting.cycle)
        return 2 * (terms.unit_cost + terms.transfer_cost + waiting)

    def _evaluated(self) -> Solved:
        setting, bounds = self.setting, self.bounds
        chain = self._chain()
        rates = dict.fromkeys((*COSTS, *COUNTS), 0.0)
        at_bounds = np.zeros(3)
        orders, greatest_order, is_visited = [], 0.0, []
        for phase, chosen, stock, shares in zip(self.phases, self._chosen, chain.stocks, chain.shares(), strict=True):
            graph = phase.graph
            deciding = np.bincount(graph.start_decision, shares, len(chosen))
            for amounts, index, share in (
                (phase.of_delivery, graph.start_delivery, shares),
                (phase.of_delivery, graph.choice_delivery[chosen], deciding),
                (phase.of_order, graph.choice_order[chosen], deciding),
                (phase.of_stock, stock, deciding),
            ):
                by_entry = np.bincount(index, share)
                for name, amount in amounts.items():
                    rates[name] += float(by_entry @ amount[: len(by_entry)]) / setting.phases
            order = phase.of_order["ordered"][graph.choice_order[chosen]]
            at_bounds[:2] += [deciding[is_held].sum() for is_held in self.held_back(phase, order)]
            orders.append(order)
            is_visited.append(deciding > _VISITED)
            greatest_order = order.max(where=deciding > SETTLED, initial=greatest_order)
        at_bounds[2] = rates["lost"] / setting.demand.mean if bounds.backlog else 0
        return Solved(rates, orders, is_visited, tuple(at_bounds.tolist()), greatest_order)

    def held_back(self, phase: PeriodModel, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether the bound on the position, and that on the order, keeps each decision from ordering a pack more."""
        larger = order + self.setting.terms.pack
        could_be_larger = (order > 0) & (larger <= self.setting.terms.greatest_order)
        at_position = phase.positions + larger > self.bounds.position
        return could_be_larger & at_position, could_be_larger & (larger > self.bounds.order)


def _step_of(setting: Setting) -> int:
    """Where no unit is ever lost, the position moves in steps that divide every order and demand. The positions in
    between never meet these, and have average costs of their own."""
    terms = setting.terms
    if not len(terms.staying) or terms.expires or terms.capacity < np.inf:
        return 1
    return gcd(int(terms.pack), *(int(value) for phase in setting.demand.phases for value in phase.values))


def _steps(phase: PeriodModel) -> float:
    graph = phase.graph
    return float(
        graph.chance_starts[np.diff(graph.outcome_blocks)].sum(dtype=float) + 4 * len(graph.choice_order) + CALL
    )


def weighted(amounts: Amounts, weights: Mapping[str, float]) -> np.ndarray:
    return np.sum([weights.get(name, 0.0) * amount for name, amount in amounts.items()], axis=0)
