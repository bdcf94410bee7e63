"""What is settled before anything is decided: where the opening stock lies, and what no plan can help."""

from math import inf
from typing import NamedTuple

from ...display.numbers import figure
from ...periodic import ROUNDING, OpeningLot
from ..problem import Problem
from .ageing import Ageing


class _Lot(NamedTuple):
    warehouse: str
    survival: dict[int, float]  # for each period in which it can be sold
    units: float = 0.0


class Opening:
    """What is settled about the opening stock. `demand` is the least that is sure to come in each period.

    `placed` has the units of the lots on hand, by warehouse and number, and `stock` their sum in each warehouse.
    `excess` is the part of each arrival that may find no room.
    `reached` has the periods that a new delivery can serve from stock. In the others, `short` is the demand that
    the opening stock and the arrivals leave over, and `lost` the part of it that cannot wait for a delivery either.
    """

    def __init__(self, problem: Problem, ageing: Ageing, warehouses: tuple[str, ...], demand: dict[int, float]) -> None:
        item, periods = problem.item, problem.periods
        self._problem, self._ageing, self._warehouses = problem, ageing, warehouses
        self._unsold = dict(demand)
        self._room = {w: {t: now.capacity(w) for t, now in periods.items()} for w in warehouses}
        self._lots: list[_Lot] = []

        self.placed: dict[tuple[str, int], float] = {}
        self.stock = dict.fromkeys(warehouses, 0.0)
        for number, on_hand in problem.lots.items():
            for warehouse, units in self._place(on_hand, 1, problem.opening_room - self.stock["owned"]).items():
                self.placed[warehouse, number] = units
                self.stock[warehouse] += units
        self.excess = {}
        for t, now in periods.items():
            if now.arrivals:
                stored = self._place(ageing.new_lot(now.arrivals), t)
                self.excess[t] = _beyond(now.arrivals, sum(stored.values()))

        self.reached = ageing.reached(warehouses)
        unserved = {t: 0.0 if t in self.reached else units for t, units in demand.items()}
        for lot in sorted(self._lots, key=lambda lot: selling_order(lot.survival)):
            _sell(lot, unserved)
        self.short = {t: units for t, units in unserved.items() if units > ROUNDING * demand[t]}
        last_delivery = (
            max(ageing.open_periods if problem.freshest is None else problem.freshest, default=0)
            if item.shortages
            else 0
        )
        self.lost = {t: units for t, units in self.short.items() if t > last_delivery}
        may_be_short = (1 - item.min_fill_rate + ROUNDING) * sum(now.demand for now in periods.values())
        self.misses_fill_rate = sum(self.short.values()) > may_be_short
        self.pauses = self._pauses() if item.max_cycle_time < inf else {}

    @classmethod
    def of(cls, problem: Problem, *, space_is_shared: bool) -> "Opening":
        ageing = Ageing(problem)
        demand = {t: now.demand for t, now in problem.periods.items()}
        return cls(problem, ageing, ageing.warehouses(space_is_shared=space_is_shared), demand)

    def _pauses(self) -> dict[int, list[int]]:
        """The periods that can take a delivery in each stretch of `max_cycle_time` without arrivals, by its last
        period.

        Today counts as a delivery, and so does the end of the plan.
        """
        ageing = self._ageing
        steps = ageing.whole_periods(self._problem.item.max_cycle_time)
        is_open = set(ageing.open_periods)
        stretches = {last: range(last - steps + 1, last + 1) for last in range(steps + 1, ageing.count + 1)}
        return {
            last: [t for t in stretch if t in is_open]
            for last, stretch in stretches.items()
            if not any(self._problem.periods[t].arrivals for t in stretch)
        }

    def _place(self, lot: OpeningLot, period: int, owned_room: float = inf) -> dict[str, float]:
        """Fill each warehouse in turn, so that the lot fits in every period if it is sold as fast as it can be."""
        placed = {}
        rest = lot.units
        for warehouse in self._warehouses:
            room = self._room[warehouse]
            survival = self._ageing.survivals(warehouse, lot, period)
            fits = inf if survival else 0.0
            for t in reversed(survival):
                fits = min(room[t], self._unsold[t] + (fits / survival[t] if survival[t] else inf))
            units = min(rest, fits, owned_room if warehouse == "owned" else inf)
            if units > 0:
                placed[warehouse] = units
                rest -= units
                self._lots.append(_Lot(warehouse, survival, units))
                for t, level in _sell(self._lots[-1], self._unsold).items():
                    room[t] -= level
        return placed

    @property
    def left_out(self) -> float:
        """The units on hand that are in date, but do not fit."""
        in_date = sum(lot.units for lot in self._problem.lots.values() if self._ageing.life(lot))
        return _beyond(in_date, sum(self.stock.values()))

    def warnings(self) -> list[str]:
        item = self._problem.item
        notes = []
        expired = sum(lot.units for lot in self._problem.lots.values() if not self._ageing.life(lot))
        if expired:
            which = "Some of the opening stock" if expired < self._problem.opening_stock else "The opening stock"
            notes.append(
                f"{which} ({figure(expired)} units) has expired, or does so within the first period, and was left out."
            )
        if self.left_out:
            notes.append(f"{figure(self.left_out)} units of the opening stock do not fit, and were left out.")
        if item.demand_sd and item.shortages and "safety_stock" not in item.model_fields_set:
            notes.append("No safety stock is kept against demand_sd, because shortages is true.")
        if not item.write_off and (crowded := [t for t, units in self.excess.items() if units]):
            notes.append(f"The arrivals in {listed(crowded)} do not fit: what is left over is written off.")
        if self.lost and not self._problem.draws_on_stock:
            notes.append(
                f"Neither the opening stock nor any delivery can reach {figure(sum(self.lost.values()))} units of "
                f"demand in {listed(list(self.lost))}. They are reported as lost."
            )
        first = min(self.reached, default=inf)
        if item.safety_stock and (bare := [t for t in self._problem.periods if t > first and t not in self.reached]):
            notes.append(f"No delivery can keep up the safety stock in {listed(bare)}.")
        early = [t for t in self._ageing.open_periods if t < first]
        if item.safety_stock and early:
            notes.append(
                f"The safety stock is not required in {listed(early)}, which only a supplier's stock can reach."
            )
        if self.misses_fill_rate and not self._problem.draws_on_stock:
            notes.append(
                f"min_fill_rate cannot be met, because no delivery can reach {listed(list(self.short))} in time. "
                "All other demand is served from stock."
            )
        if closed := [last for last, chances in self.pauses.items() if not chances]:
            notes.append(f"max_cycle_time is exceeded in {listed(closed)}, when no delivery can come.")
        return notes


def selling_order(survival: dict[int, float]) -> tuple[float, ...]:
    """Most is served if what expires first, and then what decays fastest, is sold first."""
    return max(survival), min(survival), sum(survival.values())


def _sell(lot: _Lot, demand: dict[int, float]) -> dict[int, float]:
    """Take a lot's sales off the demand. Returns its level at the start of each period."""
    levels, level = {}, lot.units
    for t, survival in lot.survival.items():
        levels[t], sold = level, min(level, demand[t])
        demand[t] -= sold
        level = (level - sold) * survival
    return levels


def _beyond(whole: float, part: float) -> float:
    return whole - part if whole - part > ROUNDING * whole else 0.0


def listed(periods: list[int]) -> str:
    """'period 3', 'periods 1 to 4' or 'periods 1, 5, 9'."""
    if len(periods) == 1:
        return f"period {periods[0]}"
    if periods[-1] - periods[0] == len(periods) - 1:
        return f"periods {periods[0]} to {periods[-1]}"
    return "periods " + ", ".join(map(str, periods[:8])) + (", ..." if len(periods) > 8 else "")
