"""One option for each item, where items share a supplier's minimum order value or a space."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from ...errors import SolveError
from ...periodic import ROUNDING
from ...policies.model.period_terms import OWNED_HOLDING, RENTED_HOLDING, PeriodTerms
from ...policies.simulator.periods import bill
from ...solvers.runner import run_solver
from .order_costs import Options
from .shelves import Shelf

_GAP = 1e-4  # of the cost beyond each item's own best


class Candidate(NamedTuple):
    shelf: Shelf
    options: Options

    @property
    def values(self) -> np.ndarray:
        values = np.zeros(len(self.options.sizes))
        bill(self.shelf.terms, self.options.sizes, values)
        return values

    @property
    def to_own(self) -> np.ndarray:
        """The units that each option would put into the owned warehouse on arrival, were the space not shared."""
        return np.clip(self.options.stock_at_arrival + self.options.sizes, 0, self.shelf.item.owned_capacity)


def chosen_together(candidates: Sequence[Candidate], space: float | None) -> list[int]:
    """The position of each candidate's option. Only where the items' own best ones break a limit is a model solved."""
    own = [each.options.best for each in candidates]
    groups = defaultdict(list)
    for at, each in enumerate(candidates):
        if each.shelf.minimum:
            groups[each.shelf.group].append(at)
    worth = {group: sum(candidates[at].values[own[at]] for at in members) for group, members in groups.items()}
    is_short = any(0 < worth[group] < _minimum(candidates, members) for group, members in groups.items())
    used = sum(each.shelf.item.unit_space * each.to_own[at] for each, at in zip(candidates, own, strict=True))
    if not is_short and (space is None or used <= space):
        return own
    model = _model(candidates, list(groups.values()), space)
    run = run_solver(Highs(), model, gap=_GAP)
    if not run.is_loaded:
        raise SolveError("failed", f"HiGHS could not choose the orders together ({run.termination}).")
    return [int(np.argmax([chosen.value for chosen in model.chosen[at, :]])) for at in range(len(candidates))]


def _minimum(candidates: Sequence[Candidate], members: list[int]) -> float:
    return candidates[members[0]].shelf.minimum * (1 - ROUNDING)


def _model(candidates: Sequence[Candidate], groups: list[list[int]], space: float | None) -> Any:
    """Money is scaled by a typical option's extra cost, an order's value by its minimum, and stock by the space."""
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(
        [(at, k) for at, each in enumerate(candidates) for k in range(len(each.values))], within=pyo.Binary
    )
    model.limits = pyo.ConstraintList()

    def of_chosen(at: int, amounts: np.ndarray) -> Any:
        return pyo.quicksum(amount * model.chosen[at, k] for k, amount in enumerate(amounts.tolist()))

    extra = [each.options.penalised_costs - each.options.penalised_costs.min() for each in candidates]
    money = float(np.median([costs.mean() for costs in extra if costs.any()] or [1.0])) / 100
    cost = sum(of_chosen(at, costs / money) for at, costs in enumerate(extra))
    for at, costs in enumerate(extra):
        model.limits.add(of_chosen(at, np.ones(len(costs))) == 1)

    model.ordered = pyo.Var(range(len(groups)), within=pyo.Binary)
    for ordered, members in zip(model.ordered.values(), groups, strict=True):
        # The margin is more than the solver's tolerance, unless one item reaches the minimum by itself.
        shares = [np.minimum(candidates[at].values / _minimum(candidates, members), 1) for at in members]
        model.limits.add(1e3 * sum(map(of_chosen, members, shares)) >= 1e3 * ordered)
        for at in members:
            model.limits.add(model.chosen[at, 0] >= 1 - ordered)

    if space is not None:
        model.rented = pyo.Var(range(len(candidates)), within=pyo.NonNegativeReals)
        model.rents = pyo.Var(range(len(candidates)), within=pyo.Binary)
        used = fullest = 0.0
        for at, each in enumerate(candidates):
            most = min(each.shelf.rented_room, each.to_own[-1])
            model.limits.add(model.rented[at] <= most * model.rents[at])
            model.limits.add(model.rented[at] <= of_chosen(at, each.to_own))
            cost += (_cost_of_renting(each) * model.rented[at] + each.shelf.terms.rent * model.rents[at]) / money
            used += each.shelf.item.unit_space * (of_chosen(at, each.to_own) - model.rented[at])
            fullest += each.shelf.item.unit_space * max(each.to_own[0] - most, 0)
        model.limits.add(used <= max(space, fullest))  # The stock that is there already cannot be helped.
    model.cost = pyo.Objective(expr=cost)
    return model


def _cost_of_renting(candidate: Candidate) -> float:
    """The cost for a unit that overflows on arrival, and is moved back after one period."""
    terms = candidate.shelf.terms
    return terms.transfer_cost + max(terms.by_age[RENTED_HOLDING, 0] - terms.by_age[OWNED_HOLDING, 0], 0)


def owned_room(
    shelves: Sequence[Shelf], stock: Sequence[float], space: float, held: Sequence[float] | None = None
) -> list[float]:
    """Each item's room in a shared space, in units, where their `stock` does not fit.

    What is `held` already and cannot be moved to a rented warehouse comes first, then the rest of the items that cannot
    rent, and then that of the others. Within each of these, all get the same share of what they want.
    """
    capacities, sizes, rentable = np.array(
        [(shelf.item.owned_capacity, shelf.item.unit_space, shelf.rented_room) for shelf in shelves]
    ).T
    wanted = np.minimum(stock, capacities)
    if sizes @ wanted <= space:
        return capacities.tolist()
    room = np.zeros(len(shelves))
    fixed = np.clip(np.subtract(held or 0.0, rentable), 0, wanted)
    for claim in (fixed, np.where(rentable > 0, fixed, wanted), wanted):
        needed = sizes @ (more := np.maximum(claim - room, 0))
        room += more * (min(space / needed, 1) if needed else 1)
        space = max(space - needed, 0.0)
    return np.where(room >= wanted * (1 - ROUNDING), capacities, room).tolist()


def with_room(shelf: Shelf, room: float) -> PeriodTerms:
    terms = shelf.terms
    if room >= terms.owned_capacity:
        return terms
    return terms._replace(owned_capacity=float(room), capacity=float(room + shelf.rented_room))
