"""Why no policy that leaves the bounds on the states can beat the best one within them.

A policy that keeps clear of a bound may only be avoiding it. So let the process leave, on terms that are at least as
good as any real excursion, and see whether that pays. With goods valued at their lowest price, no period costs less
than a known floor. Let g be the average cost that is to be proved, counted from that floor.

- An order that lifts the position above its bound starts a block of n periods. Whatever is ordered meanwhile, the units
  of that position are held, or wasted, until demand takes them. By Jensen's inequality, that costs at least as much as
  under the mean demand. Let E be this cost less n·g, for the best n. If E ≥ 0, further blocks cannot gain either. The
  first block also pays the order cost, and the shortages of the lead time, which no order can change any more.
- While the backlog is beyond its bound B, each period costs at least backlog_cost·B. If that is g or more, only the
  period that ends the excursion can gain, and no more than g.

After an excursion, the relaxed process may resume in whichever state is best. If some values V then satisfy
V + g ≤ (cost of a step + V after it) for every step, summing over time shows that no real policy costs less than g.
"""

from bisect import bisect_left
from collections.abc import Mapping
from math import ceil, inf, sqrt

import numpy as np

from ...model.period_terms import INTEREST_CHARGED, INTEREST_EARNED, OWNED_HOLDING, RENTED_HOLDING
from ...model.setting import Setting
from .states import Bounds
from .sweeps import expect
from .value_iteration import GAP, ValueIteration, weighted

_SLACK = 2 * GAP  # of the average cost is given up, so that a state of negligible chance cannot spoil the proof
_MARGIN = 1.2  # on the estimate of what an excursion must cost
_MOST_PERIODS = 100_000  # in a block
_MORE_SWEEPS = 50  # beyond those in which a change can cross all the states a few times
_MOST_FALL = 0.01  # of g, by which the best state's value may fall. More shows a round trip that gains.


class OptimalityTest:
    """A test of optimality for the last solution of an `iteration`, which may state the `setting` in a simpler form."""

    def __init__(self, setting: Setting, iteration: ValueIteration, penalties: Mapping[str, float]) -> None:
        self._setting, self._iteration, self._penalties = setting, iteration, penalties
        terms = setting.terms
        self._has_backlog = bool(len(terms.staying))
        self._can_waste = terms.expires or terms.capacity < inf
        self._waste_cost = terms.decay_cost + terms.prices[-1, 1]
        self._loss_cost = 0.0 if self._has_backlog else terms.lost_sale_cost + iteration.weights({})["lost"]
        self._interest = terms.by_age[INTEREST_EARNED].max()
        floor = terms.preservation + (min(self._loss_cost, 0) - self._interest) * setting.demand.means.max()
        self.average = iteration.least - _SLACK * abs(iteration.least) - iteration.noise
        self._above_floor = max(self.average - floor, 0.0)
        self._committed = self._costs_within_lead_time()

    def bounds_needed(self, is_visited: list[np.ndarray], most_units: int) -> Bounds:
        """The bounds with which the proof is likely to succeed. They are only an estimate, and `holds` decides.

        The temptation is the most that resuming in the best state would gain from a state that the policy visits. An
        excursion must cost that much: as a block above the position, or on the way down to the greatest backlog.
        """
        iteration, terms, mean = self._iteration, self._setting.terms, self._setting.demand.mean
        decisions = zip(iteration.decision_values, iteration.phases, strict=True)
        lowest = min(values[phase.positions % iteration.step == 0].min() for values, phase in decisions)
        parts = zip(iteration.decision_values, self._committed, is_visited, strict=True)
        temptation = (
            max((values - committed).max(where=seen, initial=-inf) for values, committed, seen in parts) - lowest
        )
        temptation = max(temptation, 0)
        wanted = _MARGIN * max(temptation - terms.order_cost, 0) + self._above_floor
        position = min(bisect_left(range(2 * most_units), wanted, key=self._block_cost), self._every_position())
        backlog = 0
        if self._has_backlog:
            descent = sqrt(2 * mean * _MARGIN * (temptation + self._above_floor) / terms.backlog_cost)
            backlog = ceil(self._above_floor / terms.backlog_cost + descent)
        return Bounds(int(position), int(min(self._useful_order(), 2 * most_units)), backlog)

    def holds(self) -> bool:
        """Lower the values until every step of the relaxed process satisfies the inequality, if that ever happens."""
        iteration, terms, bounds = self._iteration, self._setting.terms, self._iteration.bounds
        block = self._block_cost(bounds.position + 1)
        can_leave = bounds.position < self._every_position()
        if can_leave and block < (self._above_floor if self._has_backlog else 0):  # A block may end in a backlog.
            return False
        if self._has_backlog and terms.backlog_cost * bounds.backlog < self._above_floor:
            return False
        credit = self._interest * bounds.backlog  # which the backorders earn when they are served
        leaving = [
            np.where(can_leave & self._can_exceed(at), terms.order_cost + committed + block - credit, inf)
            for at, committed in enumerate(self._committed)
        ]
        # Backorders beyond the bound are not lost here. They start an excursion, from the states `at_floor`.
        weights = iteration.weights(self._penalties) | ({"lost": 0.0, "lost_sales": 0.0} if self._has_backlog else {})
        costs, phases = iteration.costs(weights), iteration.phases
        values = [iteration.start_values(at, each, costs) for at, each in enumerate(iteration.decision_values)]
        resumable = [iteration.is_reachable(at) & ~phase.at_floor for at, phase in enumerate(phases)]

        def best_value() -> float:
            return min(each.min(where=counts, initial=inf) for each, counts in zip(values, resumable, strict=True))

        first_lowest = best_value()
        crossing = ceil((bounds.position + bounds.backlog) / self._setting.demand.mean)  # periods from bound to bound
        for _ in range(_MORE_SWEEPS + 3 * crossing):
            lowest = best_value()
            if lowest < first_lowest - _MOST_FALL * self._above_floor - iteration.noise:
                return False
            fall = 0.0
            for at in reversed(range(len(phases))):
                staying = iteration.sweep(at, costs, values[(at + 1) % len(phases)], keeps_choices=False) - self.average
                step = iteration.start_values(at, np.minimum(staying, leaving[at] + lowest), costs)
                step[phases[at].at_floor] = lowest - self._above_floor - credit
                fall = max(fall, (values[at] - step).max(where=iteration.is_reachable(at), initial=0))
                values[at] = np.minimum(values[at], step)
            if fall <= iteration.noise:
                return self._expiry_cannot_pay()
        return False

    def _block_cost(self, position: float) -> float:
        """E, for a block that starts at this position."""
        terms, means = self._setting.terms, self._setting.demand.means
        periods = terms.ages if terms.expires else ceil(min(position / means.mean(), _MOST_PERIODS)) + 1
        so_far = np.append(0, np.resize(means, len(means) + terms.lead + periods).cumsum())
        ends = terms.lead + 1 + np.arange(periods)
        demand = np.max([so_far[phase + ends] - so_far[phase] for phase in range(len(means))], axis=0)
        unsold = np.maximum(position - demand, 0)
        owned, rented = (
            terms.by_age[[row, INTEREST_CHARGED]].sum(axis=0).min() for row in (OWNED_HOLDING, RENTED_HOLDING)
        )
        least_rate = min(owned, rented)
        if self._can_waste:  # A unit may be wasted instead of held, and it is once its life ends.
            waste = self._waste_cost + least_rate * (terms.capacity == inf)
            by_unit = np.minimum(least_rate * np.arange(1, periods + 1), waste)
            by_unit[-1] = waste if terms.expires else by_unit[-1]
            costs = np.cumsum(np.diff(by_unit, prepend=0) * unsold)
            costs[0] = max(costs[0], self._waste_cost * (unsold[0] - terms.capacity) if terms.capacity < inf else 0)
        else:
            costs = np.cumsum(
                least_rate * unsold + (rented - least_rate) * np.maximum(unsold - terms.owned_capacity, 0)
            )
        lengths = self._iteration.setting.terms.lead + np.arange(1, periods + 1)
        return float(np.max(costs - self._above_floor * lengths))

    def _costs_within_lead_time(self) -> list[np.ndarray]:
        """The costs from each decision that a block does not count."""
        iteration = self._iteration
        weights = {"lost": max(self._loss_cost, 0), "backlog": 1.0, **self._penalties}
        if not self._can_waste:
            weights |= {"owned_holding": 1.0, "rented_holding": 1.0}
        committed = [np.zeros(len(phase.keys)) for phase in iteration.phases]
        for _ in range(iteration.setting.terms.lead):
            later = [each[phase.graph.start_decision] for each, phase in zip(committed, iteration.phases, strict=True)]
            for at, phase in enumerate(iteration.phases):
                graph, outcomes = phase.graph, np.empty(phase.graph.outcome_blocks[-1])
                expect(graph, weighted(phase.of_stock, weights), later[(at + 1) % len(later)], outcomes)
                no_order = graph.choice_order == 0
                committed[at][graph.choice_decision[no_order]] = outcomes[graph.choice_outcome[no_order]]
        return committed

    def _can_exceed(self, at: int) -> np.ndarray:
        """Whether an order can take each decision of a phase beyond the bound."""
        setting, iteration = self._setting, self._iteration
        can_order = setting.can_deliver[(at + setting.terms.lead) % setting.phases]
        return can_order & (iteration.phases[at].positions + self._useful_order() > iteration.bounds.position)

    def _useful_order(self) -> float:
        """A larger order earns no better price, and its last pack could never be stored, or else never be sold."""
        terms = self._setting.terms
        most_demand = max(phase.values[-1] for phase in self._setting.demand.phases)
        usable = terms.ages * most_demand if terms.expires and terms.capacity == inf else terms.capacity
        enough = inf if self._has_backlog else max(usable, terms.least_order, terms.prices[-1, 0]) + terms.pack - 1
        return min(np.ceil(enough), terms.greatest_order)

    def _every_position(self) -> float:
        """The greatest that useful orders can lead to."""
        terms, order = self._setting.terms, self._useful_order()
        if order == inf:
            return inf
        by_life = (terms.lead + terms.ages) * order if terms.expires else inf
        return min(by_life, terms.capacity + max(terms.lead, 1) * order)

    def _expiry_cannot_pay(self) -> bool:
        """Where the states leave out the shelf life, stock could still expire after an excursion. It must not gain."""
        iteration = self._iteration
        if iteration.setting.terms.expires == self._setting.terms.expires:
            return True
        for phase, own in zip(iteration.phases, iteration.decision_values, strict=True):
            rows = phase.rows()
            order = np.lexsort(rows.T[::-1])
            is_one_more = (np.diff(rows[order], axis=0) == np.eye(rows.shape[1])[-1]).all(axis=1)
            if np.diff(own[order]).max(where=is_one_more, initial=0) > self._waste_cost:
                return False
        return True
