"""One cycle of a stated plan: its phases in order, and the result columns that follow from them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import pairwise
from math import inf

import numpy as np

from ....errors import SolveError
from ....instance import Instance
from .costs import cycle_costs, delivered_at_once, money
from .phases import TOLERANCE, Segment, ShortagePhase, SimulatedPhase, StockPhase
from .production import BuildingPhase, ClearingPhase, building_time_of, shortage_before_run

LIMIT_TOLERANCE = 1e-7  # a quantity this close to a price break or a limit has reached it


class Simulation:
    """One simulated cycle of a stated plan. `results` holds the numeric result columns.

    Under production, the stock builds for `building_time` and `owned_stock` is the level from which it is rented.
    The peak stocks follow from those: a stock that has settled would not tell how long the run is.
    """

    def __init__(
        self,
        item: Instance,
        owned_stock: float,
        rented_stock: float,
        shortage_time: float,
        preservation_spend: float = 0.0,
        units_written_off: float = 0.0,
        *,
        building_time: float = 0.0,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.item = item
        delivery = shortage_time if item.cycle_start == "shortage" else 0.0
        produces = item.production_rate < inf
        phases: list[SimulatedPhase] = []
        if produces:
            built = BuildingPhase(item, building_time, owned_stock, preservation_spend, delivery, tolerance)
            owned_stock = built.totals["owned"]
            rented_stock = max(built.totals["rented"], 0.0)
            phases.append(built)

        def set_aside(safety: float) -> StockPhase:
            stock = owned_stock - safety, rented_stock, safety
            return StockPhase(item, stock, preservation_spend, delivery, tolerance, building_time)

        stock = _with_safety_stock(item, owned_stock, set_aside)
        length = stock.length + shortage_time
        served = shortage_time if item.cycle_start == "shortage" else length
        shortage = (shortage_before_run if produces else ShortagePhase)(item, shortage_time, served, tolerance)
        backlog = shortage.totals["backlog"]
        phases += [stock, shortage]
        if length <= 0:
            raise SolveError("infeasible", "The plan has neither stock nor a shortage, so its cycle has no length.")

        if produces:
            clearing = ClearingPhase(item, backlog, served, tolerance)
            totals = _added_up([*phases, clearing])
            phases.append(clearing)
            self._early = clearing.length  # by which the run starts before the stock does
            production_time = clearing.length + building_time
            order = item.production_rate * production_time
        else:
            self._early = 0.0
            production_time = 0.0
            order = owned_stock + rented_stock + backlog - item.safety_stock + units_written_off
            totals = _added_up(phases) | delivered_at_once(item, order, backlog, delivery, served)
        segments = (segment for phase in phases for segment in phase.segments)
        self._segments = sorted(segments, key=lambda s: s.origin + s.solution.t_min)

        lost = totals["lost"]
        sold = totals["sold"] + (totals["handed_over"] - backlog)  # without a wait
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
            "units_decayed": totals["decayed"],
            "units_lost": lost,
            "unit_cost_paid": _unit_cost(item, order),
            "units_written_off": units_written_off,
            "safety_stock": item.safety_stock,
            "production_time": production_time,
            "owned_held": totals["owned_held"],
            "rented_held": totals["rented_held"],
            "oldest_age": stock.length + (item.safety_stock / item.demand if item.demand else 0.0),
        }
        self.results["reorder_point"] = self._reorder_point(delivery)
        self._figures = self.results | totals | {"delivery": delivery, "served": served}
        self.results |= money(item, self._figures)

    def _reorder_point(self, delivery: float) -> float:
        item, plan = self.item, self.results
        length = plan["cycle_time"]
        orders_due, left = divmod(item.lead_time, length)
        on_order = orders_due * (plan["order_quantity"] - plan["units_written_off"])
        if plan["production_time"]:
            if not left:  # The start of a fast run is too sharp a corner to be found by its time.
                return on_order + item.safety_stock - plan["peak_backlog"]
            on_order += item.production_rate * max(plan["production_time"] - (length - left), 0)
        left += self._early
        time = delivery - left if left < delivery else delivery + length - left
        return on_order + self._net_stock(time if time >= 0 else time + length)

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


def _added_up(phases: list[SimulatedPhase]) -> dict[str, float]:
    names = {name for phase in phases for name in phase.totals}
    return {name: sum(phase.totals.get(name, 0.0) for phase in phases) for name in names}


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


def item_in(item: Instance, plan: Mapping[str, float]) -> Instance:
    """The item with the plan's values for the item's own decisions."""
    return item.replace(**{name: float(plan[name]) for name in item.decide}) if item.decide else item


def simulate_plan(item: Instance, plan: Mapping[str, float]) -> Simulation:
    item = item_in(item, plan)
    decisions = ("owned_stock", "rented_stock", "shortage_time", "preservation_spend", "units_written_off")
    figures = {name: float(plan[name]) for name in decisions}
    if item.production_rate < inf:
        figures["building_time"] = building_time_of(item, plan)
        if not plan["rented_stock"]:
            figures["owned_stock"] = inf
    return Simulation(item, **figures)
