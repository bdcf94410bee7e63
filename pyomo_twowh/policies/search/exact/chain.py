"""The Markov chain of one policy: the share of time in each state, and the values of the states."""

from collections.abc import Callable
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from .process import PeriodModel
from .sweeps import CALL, spread

SETTLED = 1e-9  # by which the shares of the states may still change in all
_DAMPING = 0.3  # of the old shares is kept, or else orders in a fixed rhythm would keep them swinging
_PLAIN_ROUNDS = 200
_KRYLOV = 40  # vectors that GMRES keeps
_FEW = 1_500  # decisions, whose equations are quickly factorised even if they fill in. A single stock never does.
_RESTART = 1e-11  # the chance of starting afresh in a period, so that every policy has one average cost
_FACTORISING = 100  # multiplications for each entry of the factors


def can_factorise(phases: list[PeriodModel]) -> bool:
    return sum(len(phase.keys) for phase in phases) <= _FEW or phases[0].width == 1


class Chain:
    """The Markov chain of a policy.

    `chosen` has each phase's choice for each decision. `spend` is told of the work that is done.
    """

    def __init__(self, phases: list[PeriodModel], chosen: list[np.ndarray], spend: Callable[[float], None]) -> None:
        self._phases, self._chosen, self._spend = phases, chosen, spend
        self._ends = np.cumsum([len(phase.keys) for phase in phases])
        self._empty = int(np.argmax(phases[0].keys == 0))
        outcomes = [phase.graph.choice_outcome[each] for phase, each in zip(phases, chosen, strict=True)]
        # The block and the stock to which each decision leads.
        self._blocks = [
            p.graph.outcome_blocks.searchsorted(o, "right") - 1 for p, o in zip(phases, outcomes, strict=True)
        ]
        self.stocks = [o - p.graph.outcome_blocks[b] for p, o, b in zip(phases, outcomes, self._blocks, strict=True)]

    def values(self, costs: list[list[np.ndarray]]) -> list[np.ndarray]:
        """The relative values of each phase's decisions, given its costs by stock, by delivery and by order."""
        steps = []
        for at, (phase, chosen) in enumerate(zip(self._phases, self._chosen, strict=True)):
            of_stock, of_delivery, of_order = costs[at]
            after = (at + 1) % len(costs)
            arrival = self._to_starts(at) @ costs[after][1][self._phases[after].graph.start_delivery]
            own = of_order[phase.graph.choice_order[chosen]] + of_delivery[phase.graph.choice_delivery[chosen]]
            steps.append(own + of_stock[self.stocks[at]] + arrival)
        return np.split(self._factors.solve(np.concatenate(steps)), self._ends[:-1])

    def shares(self) -> list[np.ndarray]:
        """The shares of each phase's starts in the long run, for a shop that opens with no stock."""
        if not can_factorise(self._phases):
            return self._played_out()
        deciding = self._factors.solve(np.eye(1, self._ends[-1], self._empty)[0], trans="T").clip(0)
        later = [each / each.sum() @ self._to_starts(at) for at, each in enumerate(np.split(deciding, self._ends[:-1]))]
        return [later[-1], *later[:-1]]

    def _to_starts(self, at: int) -> Any:
        """The chance of going from each decision to each start of the next phase."""
        graph = self._phases[at].graph
        whole = (graph.chances, graph.chance_ends.astype(np.int64), graph.chance_starts.astype(np.int64))
        rows = sparse.csr_array(whole)[self.stocks[at]]
        ends = rows.indices + np.repeat(
            graph.next_start_blocks[self._blocks[at]].astype(np.int64), np.diff(rows.indptr)
        )
        return sparse.csr_array((rows.data, ends, rows.indptr), shape=(rows.shape[0], graph.next_start_blocks[-1]))

    @cached_property
    def _factors(self) -> Any:
        """The LU factors of I − P, with ones added to a column so that the average cost is an unknown too."""
        size, rows = self._ends[-1], []
        for at in range(len(self._phases)):
            after = (at + 1) % len(self._phases)
            moves, phase = self._to_starts(at), self._phases[after]
            ends = phase.graph.start_decision[moves.indices].astype(np.int64) + self._ends[after] - len(phase.keys)
            rows.append(sparse.csr_array((moves.data, ends, moves.indptr), shape=(moves.shape[0], size)))
        ones = sparse.csr_array((np.ones(size), np.full(size, self._empty), np.arange(size + 1)), shape=(size, size))
        factors = splu(sparse.csc_array(sparse.eye_array(size) - (1 - _RESTART) * sparse.vstack(rows) + ones))
        self._spend(_FACTORISING * factors.nnz + 30 * CALL)
        return factors

    def _played_out(self) -> list[np.ndarray]:
        """Where playing on is slow to settle the shares, as with long or alternating cycles, GMRES finds the rest."""
        starts = self._phases[0].graph.start_decision
        shares = np.eye(1, len(starts), int(np.argmax(starts == self._empty)))[0]
        imbalance = LinearOperator((len(shares),) * 2, lambda shares: shares - self._played(shares)[-1], dtype=float)
        for rounds in count(1):
            *by_phase, later = self._played(shares)
            later /= later.sum()
            if abs(later - shares).sum() < SETTLED:
                break
            if rounds % _PLAIN_ROUNDS:
                shares = later + _DAMPING * (shares - later)
            else:
                shares = (shares + gmres(imbalance, later - shares, rtol=1e-6, restart=_KRYLOV, maxiter=5)[0]).clip(0)
                shares /= shares.sum()
        return by_phase

    def _played(self, shares: np.ndarray) -> list[np.ndarray]:
        """Through all phases, and back to the first."""
        self._spend(sum(CALL + 10 * len(phase.keys) for phase in self._phases))
        by_phase = [shares]
        for phase, block, stock in zip(self._phases, self._blocks, self.stocks, strict=True):
            deciding = np.bincount(phase.graph.start_decision, by_phase[-1], len(block))
            by_phase.append(np.zeros(phase.graph.next_start_blocks[-1]))
            spread(phase.graph, deciding, block, stock, by_phase[-1])
        return by_phase
