"""Relative value iteration (White, 1963), stopped by the bounds of Odoni (1969), and the exact costs of its policy."""

from collections.abc import Callable, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...model.rules import key_factors
from ...model.setting import COSTS, COUNTS, Rates, Setting
from .process import Phase, phases_of
from .states import Bounds, TooLargeError
from .sweeps import choose, expect, spread
from .transitions import Amounts

GAP = 1e-5  # of the avoidable cost, to which a policy is proved
_ROUNDING = 1e-11  # of the money that changes hands in a period
_DAMPING = 0.15  # of the old values is kept, or else orders in a fixed rhythm would keep the iteration swinging
_SETTLED = 1e-9  # by which the shares of the states may still change in all
_BUILDING = 10  # iterations that take as long as building the states
_USUAL_ITERATIONS = 40
_PLAIN_ROUNDS = 200
_KRYLOV = 40  # vectors that GMRES keeps
_CALL = 30_000  # multiplications that take as long as starting a sweep


class Solved(NamedTuple):
    """No policy within the bounds has a lower criterion, with its penalties, than `bound`.

    The policy spends the shares of time in `at_bounds` at the greatest position, order and backlog.
    """

    rates: Rates
    bound: float
    keys: np.ndarray
    orders: np.ndarray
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
    """Each `solve` starts from the values of the one before."""

    def __init__(self, setting: Setting, bounds: Bounds, effort: Effort) -> None:
        self._setting, self._bounds, self._effort = setting, bounds, effort
        self._phases = phases_of(setting, bounds, most_steps=effort.left / (_BUILDING + _USUAL_ITERATIONS))
        self._steps = sum(map(_steps, self._phases))
        effort.spend(_BUILDING * self._steps)
        first = self._phases[0]
        # Stock in hand is worth about what it cost.
        self._values = -setting.terms.prices[-1, 1] * first.positions[first.graph.start_decision]
        self._outcomes = np.empty(max(phase.graph.outcome_blocks[-1] for phase in self._phases))
        self._chosen = [np.zeros(len(phase.keys), dtype=np.uint32) for phase in self._phases]

    def solve(self, penalties: Mapping[str, float]) -> Solved:
        """`penalties` has a cost for each of some counts, such as the units that are `short`."""
        setting, terms = self._setting, self._setting.terms
        weights = dict.fromkeys(COSTS, 1.0) | {"revenue": -float(terms.is_profit), "demand": terms.margin}
        weights |= {"lost": setting.unsaved + self._for_a_dropped_backorder()} | dict(penalties)
        costs = [
            [_weighted(part, weights) for part in (phase.of_stock, phase.of_delivery, phase.of_order)]
            for phase in self._phases
        ]
        discount = (terms.unit_cost - terms.prices[-1, 1]) * setting.demand.mean
        noise = _ROUNDING * (abs(costs[0][0]).max() + abs(self._values).max() + terms.order_cost)
        while True:
            self._effort.spend(self._steps)
            values = self._values
            for at in reversed(range(setting.phases)):
                values = self._sweep(at, costs[at], values, noise / 10)
            change = values - self._values
            least, most = change.min() / setting.phases, change.max() / setting.phases
            self._values = values - _DAMPING * change - least * setting.phases
            self._effort.report((most - least) / (abs(most + discount) or 1))
            if most - least <= GAP * abs(most + discount) + noise:
                return self._evaluated(least)

    def _sweep(self, at: int, costs: list[np.ndarray], later: np.ndarray, tie: float) -> np.ndarray:
        """The least cost from each start of a phase, given that from those of the next."""
        graph, chosen = self._phases[at].graph, self._chosen[at]
        of_stock, of_delivery, of_order = costs
        outcomes, best = self._outcomes[: graph.outcome_blocks[-1]], np.empty(len(chosen))
        values = np.empty(len(graph.start_decision))
        expect(graph, of_stock, later, outcomes)
        choose(graph, of_delivery, of_order, outcomes, tie, best, chosen, values)
        return values

    def _for_a_dropped_backorder(self) -> float:
        """Beyond the bound a backorder is lost. That must cost more than serving it would have."""
        terms = self._setting.terms
        if not self._bounds.backlog:
            return 0.0
        waiting = terms.backlog_cost * (terms.lead + 2 * self._setting.cycle)
        return 2 * (terms.unit_cost + terms.transfer_cost + waiting)

    def _evaluated(self, bound: float) -> Solved:
        setting, bounds = self._setting, self._bounds
        outcomes = [_outcomes(phase, chosen) for phase, chosen in zip(self._phases, self._chosen, strict=True)]
        rates = dict.fromkeys((*COSTS, *COUNTS), 0.0)
        at_bounds = np.zeros(3)
        keys, orders, greatest_order = [], [], 0.0
        factor = key_factors(1)
        shares = self._long_run_shares(outcomes)
        for at, (phase, chosen, (_, stock)) in enumerate(zip(self._phases, self._chosen, outcomes, strict=True)):
            graph = phase.graph
            deciding = np.bincount(graph.start_decision, shares[at], len(chosen))
            for amounts, index, share in (
                (phase.of_delivery, graph.start_delivery, shares[at]),
                (phase.of_delivery, graph.choice_delivery[chosen], deciding),
                (phase.of_order, graph.choice_order[chosen], deciding),
                (phase.of_stock, stock, deciding),
            ):
                by_entry = np.bincount(index, share)
                for name, amount in amounts.items():
                    rates[name] += float(by_entry @ amount[: len(by_entry)]) / setting.phases
            order = phase.of_order["ordered"][graph.choice_order[chosen]]
            larger = order + setting.terms.pack
            could_be_larger = (order > 0) & (larger <= setting.terms.greatest_order)
            at_bounds[0] += deciding[could_be_larger & (phase.positions + larger > bounds.position)].sum()
            at_bounds[1] += deciding[could_be_larger & (larger > bounds.order)].sum()
            keys.append(phase.keys + factor * np.uint64(at))
            orders.append(order)
            greatest_order = order.max(where=deciding > _SETTLED, initial=greatest_order)
        at_bounds[2] = rates["lost"] / setting.demand.mean if bounds.backlog else 0
        all_keys, all_orders = np.concatenate(keys), np.concatenate(orders)
        by_key = np.argsort(all_keys)
        return Solved(rates, bound, all_keys[by_key], all_orders[by_key], tuple(at_bounds.tolist()), greatest_order)

    def _long_run_shares(self, outcomes: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        """Of each phase's starts, for a shop that opens with no stock. Where playing on is slow to settle them, as
        with long or alternating cycles, GMRES solves for the rest."""

        def played(shares: np.ndarray) -> list[np.ndarray]:
            """Through all phases, and back to the first."""
            self._effort.spend(sum(_CALL + 10 * len(phase.keys) for phase in self._phases))
            by_phase = [shares]
            for phase, (block, stock) in zip(self._phases, outcomes, strict=True):
                deciding = np.bincount(phase.graph.start_decision, by_phase[-1], len(block))
                by_phase.append(np.zeros(phase.graph.next_start_blocks[-1]))
                spread(phase.graph, deciding, block, stock, by_phase[-1])
            return by_phase

        first = self._phases[0]
        shares = np.zeros(len(first.graph.start_decision))
        shares[np.argmax(first.keys[first.graph.start_decision] == 0)] = 1
        imbalance = LinearOperator((len(shares),) * 2, lambda shares: shares - played(shares)[-1], dtype=float)
        for rounds in count(1):
            *by_phase, later = played(shares)
            later /= later.sum()
            if abs(later - shares).sum() < _SETTLED:
                break
            if rounds % _PLAIN_ROUNDS:
                shares = later + 2 * _DAMPING * (shares - later)
            else:
                shares = (shares + gmres(imbalance, later - shares, rtol=1e-6, restart=_KRYLOV, maxiter=5)[0]).clip(0)
                shares /= shares.sum()
        return by_phase


def _steps(phase: Phase) -> float:
    graph = phase.graph
    return float(
        graph.chance_starts[np.diff(graph.outcome_blocks)].sum(dtype=float) + 4 * len(graph.choice_order) + _CALL
    )


def _weighted(amounts: Amounts, weights: Mapping[str, float]) -> np.ndarray:
    return np.sum([weights.get(name, 0.0) * amount for name, amount in amounts.items()], axis=0)


def _outcomes(phase: Phase, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The block and the stock to which each decision leads."""
    outcome, blocks = phase.graph.choice_outcome[chosen], phase.graph.outcome_blocks
    block = blocks.searchsorted(outcome, side="right") - 1
    return block, outcome - blocks[block]
