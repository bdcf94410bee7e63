"""One cycle of a stated plan: its phases in order, and the result columns that follow from them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import pairwise
from math import inf

import numpy as np

from ....errors import SolveError
from ....instance import Instance
from .costs import cycle_costs, money
from .phases import Segment, ShortagePhase, StockPhase

LIMIT_TOLERANCE = 1e-7  # a quantity this close to a price break or a limit has reached it


class Simulation:
    """`results` holds the numeric result columns."""

    def __init__(
        self,
        item: Instance,
        owned_stock: float,
        rented_stock: float,
        shortage_time: float,
        preservation_spend: float = 0.0,
        units_written_off: float = 0.0,
        *,
        tolerance: float = 1e-11,
    ) -> None:
        self.item = item
        delivery = shortage_time if item.cycle_start == "shortage" else 0.0

        def set_aside(safety: float) -> StockPhase:
            stock = owned_stock - safety, rented_stock, safety
            return StockPhase(item, stock, preservation_spend, delivery, tolerance)

        stock = _with_safety_stock(item, owned_stock, set_aside)
        length = stock.length + shortage_time
        served = shortage_time if item.cycle_start == "shortage" else length
        shortage = ShortagePhase(item, shortage_time, served, tolerance)
        if length <= 0:
            raise SolveError("infeasible", "The plan has neither stock nor a shortage, so its cycle has no length.")
        self._segments = sorted(stock.segments + shortage.segments, key=lambda s: s.origin + s.solution.t_min)

        backlog, lost, sold = shortage.totals["backlog"], shortage.totals["lost"], stock.totals["sold"]
        order = owned_stock + rented_stock + backlog - item.safety_stock + units_written_off
        self.results: dict[str, float] = {
            "cycle_time": length,
            "stock_time": stock.length,
            "owned_time": stock.empty_at["owned"],
            "rented_time": stock.empty_at["rented"],
            "shortage_time": shortage_time,
            "order_quantity": order,
            "peak_stock": owned_stock + rented_stock,
            "owned_stock": owned_stock,
            "rented_stock": rented_stock,
            "peak_backlog": backlog,
            "fill_rate": sold / (sold + backlog + lost),
            "preservation_spend": preservation_spend,
            "units_sold": sold + backlog,
            "units_decayed": stock.totals["decayed"],
            "units_lost": lost,
            "unit_cost_paid": _unit_cost(item, order),
            "units_written_off": units_written_off,
            "safety_stock": item.safety_stock,
            "oldest_age": stock.length + (item.safety_stock / item.demand if item.demand else 0.0),
        }
        orders_due, left = divmod(item.lead_time, length)
        on_hand = self._net_stock(delivery - left if left < delivery else delivery + length - left)
        self.results["reorder_point"] = on_hand + orders_due * (order - units_written_off)
        self._figures = self.results | stock.totals | shortage.totals | {"delivery": delivery, "served": served}
        self.results |= money(item, self._figures)

    def _net_stock(self, time: float) -> float:
        """Stock less backlog. At the time of a delivery, that is just before it."""
        segment = next((s for s in self._segments if time <= s.origin + s.solution.t_max), self._segments[-1])
        owned, rented, backlog = _levels(segment, np.array(time - segment.origin))
        return float(owned + rented - backlog)

    def cycle_costs(self) -> dict[str, float]:
        return cycle_costs(self.item, self._figures)

    def levels(self, points: int) -> Iterator[np.ndarray]:
        """Columns of time, owned stock, rented stock and backlog for each smooth stretch, both ends included."""
        for segment in self._segments:
            first, last = segment.solution.t_min, segment.solution.t_max
            clock = np.linspace(first, last, max(2, round(points * (last - first) / self.results["cycle_time"])))
            yield np.maximum(np.column_stack([segment.origin + clock, *_levels(segment, clock)]), 0)


def _with_safety_stock(item: Instance, owned_stock: float, run: Callable[[float], StockPhase]) -> StockPhase:
    """The stock phase that sets aside just enough of the owned stock to end with the safety stock."""
    wanted = item.safety_stock
    run = cache(run)

    def spare(set_aside: float) -> float:
        return run(set_aside).totals["safety"] - wanted

    if not wanted or (owned_stock >= wanted and spare(wanted) >= 0):  # Nothing of it decays.
        return run(wanted)
    # What would just do for that cycle is enough, as setting more aside shortens the cycle.
    survives = run(wanted).totals["safety"] / wanted if owned_stock >= wanted else 0.0
    most = wanted / survives if owned_stock * survives > wanted else owned_stock
    if spare(most) < -LIMIT_TOLERANCE * wanted:
        raise SolveError(
            "infeasible", f"An owned stock of {owned_stock:.6g} cannot keep a safety_stock of {wanted:.6g} to the end."
        )
    if spare(most) <= 0:
        return run(most)
    from scipy.optimize import brentq  # Slow to load, and most batches never need it.

    return run(brentq(spare, wanted, most, xtol=1e-13 * wanted))


def _levels(segment: Segment, clock: np.ndarray) -> list[np.ndarray]:
    states = segment.solution(clock)
    return [states[segment.states.get(name, [])].sum(axis=0) for name in ("owned_stock", "rented_stock", "backlog")]


def _unit_cost(item: Instance, order: float) -> float:
    if item.breaks_apply == "incremental" and order:
        tiers = pairwise([(0.0, item.unit_cost), *item.unit_cost_breaks, (inf, 0.0)])
        return sum(cost * max(min(order, end) - start, 0) for (start, cost), (end, _) in tiers) / order
    earned = [cost for least, cost in item.unit_cost_breaks if order >= least * (1 - LIMIT_TOLERANCE)]
    return min([item.unit_cost, *earned])


def simulate_plan(item: Instance, plan: Mapping[str, float]) -> Simulation:
    decisions = ("owned_stock", "rented_stock", "shortage_time", "preservation_spend", "units_written_off")
    return Simulation(item, *(float(plan[name]) for name in decisions))
