"""Whole packs over many periods, by dynamic programming on the total stock.

What a pack leaves over is carried on, so each period adds its own small gap, and branch and bound would have to close
them in every combination. A recursion closes them one at a time. It gives a bound, and guides a search for a plan.

With I the stock at the start of period t, and L = S − demand what is left of the stock S after the delivery,

    V_t(I) = min over the order Q and the discard X of: purchase(Q) + discarding·X + U_t(I + Q − X)
    U_t(S) = min over the splits of L between the warehouses of: carrying + V_{t+1}(what survives + arrivals).

Stock levels are gathered into cells, and splits into slices. Each takes the least cost and the best outcome of any of
its members, so every step can only lower V, and V_1 stays a bound.
"""

from collections.abc import Mapping
from itertools import pairwise
from math import ceil, inf

import numpy as np

from ....periodic import ROUNDING
from ....runtime.clock import Clock
from ...model.formulation import Formulation
from . import highs
from .highs import Solution
from .program import Program
from .total_stock import Offer, Stage, TotalStock

_CELLS, _ALL_CELLS = 2**15, 2**24  # of the grid of stock levels: in one period, and in all
_FEWEST_CELLS = 8  # in one pack. A smaller pack hardly matters to the relaxation.
_CYCLES_COVERED = 3  # The grid's last cell stands for all higher stock, which must be too dear to be attractive.
_SPLITS = (1, 0.98, 0.94, 0.86, 0.75, 0.6, 0.45, 0.3, 0.15, 0)  # how full the cheaper warehouse is, of what it could be
_REST_GAP, _REST = 1e-5, highs.QUICK | {"mip_max_nodes": 200}  # for what the packs leave open: tiers, rent and lots
_BEAM = 300  # plans that are carried on from each period


def grid_plan(
    item: Formulation, program: Program, rates: Mapping[int, float], is_count: np.ndarray, clock: Clock
) -> Solution:
    """A plan for an item in packs, in most cases, and a bound if all demand must be met from stock.

    `rates` has the costs of the item's `program` by variable, and `is_count` marks its packs so far.
    """
    if not (pack := item.item.pack_size):
        return Solution()
    stages = (simpler := TotalStock(item, pack, rates)).stages
    opening = [item.opening.stock[warehouse] for warehouse in item.warehouses]
    top = max(_usual_stock(stages, item.ageing.natural_cycle()), sum(opening)) + 2 * pack
    if (cells := int(min(_CELLS, _ALL_CELLS / len(stages)) * pack / top)) < _FEWEST_CELLS:
        return Solution()
    grid = _Grid(pack, cells, ceil(top / pack))
    to_go, arrivals = [np.zeros(len(grid.low))], 0.0
    for stage in reversed(stages):
        to_go.insert(0, grid.step_back(stage, to_go[0], arrivals))
        arrivals = stage.arrivals
    bound = program.offset + simpler.settled + float(to_go[0][grid.cell(sum(opening) + arrivals)])
    found = Solution(bound=-inf if item.item.shortages or item.opening.lost or bound == inf else bound)
    if packs := _beam_search(stages, opening, grid, to_go):
        x = np.zeros(len(program.cost))
        x[is_count] = np.cumsum(packs)
        rest = highs.search(program.fixed(is_count, x), clock.with_overtime(), gap=_REST_GAP, options=_REST)
        found = found.merged(Solution(rest.x, rest.value))
    return found


def _usual_stock(stages: list[Stage], cycle: int) -> float:
    span = _CYCLES_COVERED * cycle
    lasting = max(sum(stage.demand for stage in stages[at : at + span]) for at in range(len(stages)))
    useful = max((stage.useful for stage in stages if stage.useful < inf), default=inf)
    return min(lasting + stages[-1].safety_stock, useful)


class _Grid:
    """Cells of stock, a whole number of them to a pack. A figure for a cell is the least for any stock within it."""

    def __init__(self, pack: float, cells_in_pack: int, packs: int) -> None:
        self.pack, self.width, self.shape = pack, pack / cells_in_pack, (packs, cells_in_pack)
        self.low = self.width * np.arange(packs * cells_in_pack)
        self.high = np.append(self.low[1:], inf)

    def cell(self, stock: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.divide(stock, self.width), len(self.low) - 1).astype(int)

    def step_back(self, stage: Stage, later: np.ndarray, arrivals: float) -> np.ndarray:
        """The least cost from a period's start, given that from the next one's, which brings the `arrivals`."""
        delivered = self._carried_on(stage, later, arrivals)
        if stage.discarding < inf:
            lower = np.minimum.accumulate(delivered[:-1] - stage.discarding * self.high[:-1])
            delivered[1:] = np.minimum(delivered[1:], lower + stage.discarding * self.low[1:])
        return np.minimum.reduce([delivered, *(self._ordered(offer, delivered) for offer in stage.offers)])

    def _carried_on(self, stage: Stage, later: np.ndarray, arrivals: float) -> np.ndarray:
        """The least cost from this period on, by the stock after the delivery."""
        rooms = sorted(stage.rooms, key=lambda room: room.carrying)
        cheap, dear = rooms[0], rooms[-1]
        left = np.maximum(self.low - stage.demand, stage.safety_stock)
        most_cheap = np.minimum(left, cheap.capacity)
        gain, best = cheap.best_survival - dear.best_survival, np.full(len(left), inf)
        # A slice of the ways to split the stock costs what its cheapest does, and may leave what any of them does.
        for upper, lower in pairwise(_SPLITS if gain else (1, 0)):
            cost = dear.carrying * left + (cheap.carrying - dear.carrying) * upper * most_cheap
            first = self.cell(dear.best_survival * left + min(gain * upper, gain * lower) * most_cheap + arrivals)
            ahead = _least_ahead(later, ceil(abs(gain) * (upper - lower) * most_cheap[-1] / self.width) + 2)[first]
            ahead[-1] = later[first[-1] :].min()
            best = np.minimum(best, cost + ahead)
        most = min(stage.useful, sum(room.capacity for room in rooms))
        fits = (self.high * (1 + ROUNDING) >= stage.demand + stage.safety_stock) & (self.low * (1 - ROUNDING) <= most)
        return np.where(fits, best, inf)

    def _ordered(self, offer: Offer, delivered: np.ndarray) -> np.ndarray:
        """The least cost with an order, by the stock before it.

        One more pack leads to the same column of the next row.
        """
        packs, cells = self.shape
        shift = min(offer.fewest, packs)
        rows = np.vstack([delivered.reshape(self.shape), np.full((shift + 1, cells), delivered[-1])])
        paid = offer.each * np.arange(len(rows))[:, None]
        best = _least_ahead(rows + paid, offer.most - offer.fewest + 1) - paid
        return (offer.fixed + offer.each * offer.fewest + best[shift : shift + packs]).ravel()


def _least_ahead(values: np.ndarray, count: int) -> np.ndarray:
    """The least of each row and those after it, `count` in all."""
    least, covered = values.copy(), 1
    while covered < min(count, len(values)):
        step = min(covered, count - covered)
        least[:-step] = np.minimum(least[:-step], least[step:])
        covered += step
    return least


def _beam_search(stages: list[Stage], opening: list[float], grid: _Grid, to_go: list[np.ndarray]) -> list[int] | None:
    """The packs of each period. Plans are played forward with their exact stock in each warehouse: the cheaper one is
    filled first and sold from last. Those that promise the least in all are kept, one for each cell."""
    places = np.argsort(np.sum([[room.carrying for room in stage.rooms] for stage in stages], axis=0))
    stock, cost, steps = np.array(opening)[places, None], np.zeros(1), []
    for at, stage in enumerate(stages):
        rooms = [stage.rooms[place] for place in places]
        sizes, prices = np.array([(0, 0.0), *_orders(stage, grid.shape[0])]).T
        parent, choice = np.divmod(np.arange(len(cost) * len(sizes)), len(sizes))
        stock, cost = stock[:, parent], cost[parent] + prices[choice]
        brought = sizes[choice] * grid.pack + stage.arrivals
        to_store = np.clip(stage.saleable - stock.sum(axis=0), 0, brought)
        for level, room in zip(stock, rooms, strict=True):
            stored = np.clip(room.capacity - level, 0, to_store)
            level += stored
            cost += room.rent * (stored > 0)
            to_store, brought = to_store - stored, brought - stored
        cost[brought > 0] += stage.discarding * brought[brought > 0]
        cost[stock.sum(axis=0) * (1 + ROUNDING) < stage.demand + stage.safety_stock] = inf
        wanted = np.full(len(cost), stage.demand)
        for level, room in zip(stock[::-1], rooms[::-1], strict=True):
            sold = np.minimum(level, wanted)
            wanted -= sold
            cost += room.selling * sold + room.carrying * (level - sold)
            level[:] = (level - sold) * room.worst_survival
        cells = grid.cell(stock.sum(axis=0) + (stages[at + 1].arrivals if at + 1 < len(stages) else 0))
        promise = cost + to_go[at + 1][cells]
        ranked = np.argsort(promise)[: min((promise < inf).sum(), 10 * _BEAM)]
        kept = ranked[np.sort(np.unique(cells[ranked], return_index=True)[1])[:_BEAM]]
        if not len(kept):
            return None
        stock, cost = stock[:, kept], cost[kept]
        steps.append((parent[kept], sizes[choice[kept]]))
    packs, best = [], 0
    for parents, ordered in reversed(steps):
        packs.append(int(ordered[best]))
        best = parents[best]
    return packs[::-1]


def _orders(stage: Stage, packs_in_grid: int) -> list[tuple[int, float]]:
    """Each count of packs that is tried, and its cost."""
    return [
        (count, offer.fixed + offer.each * count)
        for offer in stage.offers
        for count in range(offer.fewest, min(offer.most, offer.fewest + packs_in_grid) + 1)
    ]
