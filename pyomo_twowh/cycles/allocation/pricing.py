"""Each item's best plan when its space has a price and must lie within a range. This is the search of `solve`."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import SolveError
from ...instance import Instance
from ..checks.verdicts import failures_that_matter
from ..reports.outcome import report
from ..search.descent import descend
from ..search.engines import Engine
from ..search.group import Group, groups_of
from ..search.refinement import SearchResult, search
from ..search.trials import State, Trials, changed, make

_A_LITTLE_MORE = 1e-5  # of an item's stock: far above the solver's tolerance, and too little to move the slope
_LEAST_STOCK = 0.01  # of the order, in place of the stock of an item that has next to none


class Requests(NamedTuple):
    """Arrays of one length. `item` is a position among the items, and `least` and `most` are amounts of space."""

    item: np.ndarray
    least: np.ndarray
    most: np.ndarray
    price: np.ndarray


class PricedItems:
    def __init__(self, items: Sequence[Instance]) -> None:
        self.items = items
        self.unit_space = np.array([item.unit_space for item in items])
        self.engine = Engine(newton_first=True)
        # Any finite capacity gives the model the constraint that a range needs.
        capacity: dict[str, Any] = {"owned_capacity": 1.0}
        self._groups = list(groups_of([Instance.model_construct(**vars(item) | capacity) for item in items]))

    def plans(self, requests: Requests) -> tuple[Trials, np.ndarray]:
        """The best trial for each request, and the panels that it needs. The score includes the charge for space."""
        plans, panels = make(row=requests.item), np.zeros(len(requests.item), dtype=int)
        for asked, group in self._groups_for(requests):
            searched = search(group, self.engine)
            plans[asked], panels[asked] = _best_trials(group, searched), searched.panels
        return plans, panels

    def raise_for(self, request: Requests) -> None:
        """Say why a single request has no plan."""
        for _, group in self._groups_for(request):
            columns = report(group, search(group, self.engine), self.engine)
            if columns["status"][0] != "optimal":
                raise SolveError(
                    columns["status"][0], f"{label_of(self.items, request.item[0])}: {columns['message'][0]}"
                )

    def solved_again(
        self, plans: Trials, panels: np.ndarray, more: np.ndarray, engine: Engine
    ) -> tuple[Trials, np.ndarray]:
        """Each item's plan under the same discrete choices, with so much `more` space for free, and what it gains."""
        none = np.zeros(len(plans))
        requests = Requests(np.arange(len(plans)), none, self.unit_space * plans["owned_stock"] + more, none)
        ends, gains = plans.copy(), none.copy()
        for asked, group in self._groups_for(requests):
            kernel = group.kernel(panels[asked].max())
            starts = group.assess(kernel, changed(plans[asked], row=np.arange(group.size), state=State.START))
            ends[asked] = descend(group, kernel, engine, starts)
            gains[asked] = starts["score"] - ends["score"][asked]
        return ends, gains

    def shadow_price(self, plans: Trials, panels: np.ndarray) -> float:
        """The most that any item gains from a unit of space. Unlike a dual value, it is unique where plans just fit."""
        stock = np.maximum(plans["owned_stock"], _LEAST_STOCK * plans["order_quantity"])
        more = _A_LITTLE_MORE * self.unit_space * stock
        ends, gains = self.solved_again(plans, panels, more, self.engine)
        is_used = self.unit_space * (ends["owned_stock"] - plans["owned_stock"]) > more / 2
        is_used &= ends["state"] == State.SOLVED
        return float(np.max(gains[is_used] / more[is_used], initial=0.0))

    def _groups_for(self, requests: Requests) -> Iterator[tuple[np.ndarray, Group]]:
        """Groups with a row for each request, and the positions of their requests."""
        for positions, alike in self._groups:
            asked = np.flatnonzero(np.isin(requests.item, positions))
            if len(asked):
                item, least, most, price = (column[asked] for column in requests)
                numbers = alike.numbers.at(positions.searchsorted(item))
                numbers["owned_capacity"] = most / self.unit_space[item]
                group = Group([self.items[at] for at in item], numbers, alike.structure)
                group.space_price = price * self.unit_space[item]
                group.least_owned = least / self.unit_space[item]
                yield asked, group


def _best_trials(group: Group, searched: SearchResult) -> Trials:
    """Without a plan, the best endless cycle or a trial that says why. It has failed if a better one might exist."""
    trials = searched.trials
    order = np.lexsort((trials["score"], trials["state"] == State.INFEASIBLE, trials["state"] != State.UNBOUNDED))
    rows, first = np.unique(trials["row"][order], return_index=True)
    best = changed(make(row=np.arange(group.size)), state=State.INFEASIBLE)
    best[rows] = trials[order[first]]
    has_plan = searched.best >= 0
    best["state"][best["state"] < State.UNBOUNDED] = State.FAILED
    best[has_plan] = trials[searched.best[has_plan]]
    best["state"][failures_that_matter(group, trials, best[has_plan])["row"]] = State.FAILED
    best["state"][has_plan & ~searched.accurate] = State.FAILED
    return best


def label_of(items: Sequence[Instance], position: int) -> str:
    return items[position].name or f"item {position + 1}"
