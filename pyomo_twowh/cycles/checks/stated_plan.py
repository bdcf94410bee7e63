"""From the few figures in which people state a plan to the whole of it, by root finding on the simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, exp, inf, log

from ...errors import SolveError
from ...instance import Instance
from .simulation import LIMIT_TOLERANCE, Simulation, building_time_of, stock_after

Figures = dict[str, float]

ROUNDING = 1e-3  # people state plans to about three digits
_EXACT = 1e-9  # the simulation's own error is less
_NEXT_TO_NOTHING = 1e-12  # of the order: under jit no stock at all has no cost
_GREATEST_STEP = 1e4  # by which a stock that is too small is multiplied
_SHORTAGE_STEPS = 32  # in which the first shortage that fits is sought


def cannot(reason: str) -> SolveError:
    return SolveError("infeasible", f"This plan cannot be carried out: {reason}.")


@dataclass(frozen=True)
class Stated:
    """What is `None` follows from the rest.

    Under production, a peak stock would not tell how long a run is once the stock has settled. So within this class
    a `peak` is what the run makes after the backlog, with the safety stock: the peak if that came at once.
    """

    item: Instance
    peak: float | None
    order: float | None
    shortage: float | None
    length: float | None
    owned: float | None
    spend: float
    rented_time: float | None = None

    def completed(self) -> tuple[Figures, str]:
        """The plan's result columns, and a note if other plans would fit the figures too."""
        stated, shortage, note = self, self.shortage or 0.0, ""
        if self.peak is not None and self._produces:
            stated = replace(self, peak=self._output_to_reach(self.peak))
        if self.peak is None and self.order is None and self.rented_time is None:
            stated = replace(self, peak=self._peak_to_last(shortage, self.length or 0.0))
        elif self.length is not None:
            shortage, note = stated._shortage_to_fit()
        return self._placeable(self._fill_horizon(stated._with_shortage(shortage))), note

    def completed_by_renting(self, rented_time: float, *, has_stock_time: bool) -> tuple[Figures, str]:
        """With a stock time too, the two settle the owned stock. If that is about the capacity, it is meant to be."""
        if not rented_time and has_stock_time:
            return replace(self, owned=inf).completed()
        if not has_stock_time:
            if self._owned_room == inf:
                raise cannot("its owned warehouse has no limit, so a rented_time needs an owned_stock or a stock_time")
            return replace(self, rented_time=rented_time).completed()
        shortage, length = self.shortage or 0.0, self.length or 0.0

        def plan_with(owned: float) -> Figures:
            stated = replace(self, owned=owned)
            return stated._run(stated._peak_to_last(shortage, length), shortage)

        owned = self._owned_room
        if abs(plan_with(owned)["rented_time"] - rented_time) > ROUNDING * length:
            if rented_time > length - shortage or self.item.dispatch == "owned_first":
                raise cannot(f"its rented_time of {rented_time:g} does not fit its stock_time of {length - shortage:g}")
            least, most = self.item.safety_stock, plan_with(inf)["owned_stock"]
            owned = (
                _root(lambda room: plan_with(room)["rented_time"] - rented_time, least, most)
                if rented_time < length - shortage
                else least
            )
        return replace(self, owned=owned).completed()

    @property
    def _produces(self) -> bool:
        return self.item.production_rate < inf

    @property
    def _owned_room(self) -> float:
        return self.item.owned_capacity if self.owned is None else self.owned

    def _run(self, peak: float, shortage: float, written_off: float = 0.0) -> Figures:
        if self._produces:
            return self._produce(peak - self.item.safety_stock, shortage)
        owned = min(peak, self._owned_room)
        # A full warehouse stated in rounded figures is not meant to rent a sliver.
        rented = 0.0 if peak - owned <= _EXACT * peak else peak - owned
        return Simulation(self.item, owned, rented, shortage, self.spend, written_off).results

    def _produce(self, output: float, shortage: float) -> Figures:
        item = self.item
        if output < 0:
            raise cannot(f"its stock is less than its safety_stock of {item.safety_stock:.6g}")

        def run(room: float) -> Figures:
            return Simulation(
                item, room, 0.0, shortage, self.spend, building_time=output / item.production_rate
            ).results

        plan = run(self._owned_room)
        if 0 < plan["rented_stock"] <= LIMIT_TOLERANCE * plan["owned_stock"]:  # No sliver is meant to be rented.
            unrented = run(inf)
            return unrented if unrented["owned_stock"] <= (1 + LIMIT_TOLERANCE) * self._owned_room else plan
        return plan

    def _output_to_reach(self, peak_stock: float) -> float:
        """The `peak` of the shortest run that builds so much stock."""
        item, kept = self.item, self.item.safety_stock
        if peak_stock <= kept:
            return peak_stock

        def stock_from(output: float) -> float:
            time = output / item.production_rate
            return sum(stock_after(item, time, self._owned_room, self.spend))

        output = (peak_stock - kept) / (1 - item.demand / item.production_rate)
        before = kept
        while (reached := stock_from(output)) < peak_stock:
            if reached <= before * (1 + _EXACT):
                raise cannot(
                    f"at this production_rate the stock settles at {reached:.6g}, and never reaches {peak_stock:.6g}"
                )
            before = reached
            output *= 2
        return kept + _root(lambda made: stock_from(made) - peak_stock, 0.0, output)

    def _peak_of(self, plan: Figures) -> float:
        if not self._produces:
            return plan["peak_stock"]
        return self.item.safety_stock + self.item.production_rate * building_time_of(self.item, plan)

    def _with_shortage(self, shortage: float) -> Figures:
        peak = self.peak
        if peak is None:
            peak = self._peak_of_order(shortage) if self.rented_time is None else self._peak_to_rent(shortage)
        plan = self._run(peak, shortage)
        if self.order is None or not self.item.write_off:
            return plan
        surplus = self.order - plan["order_quantity"]
        if surplus < -ROUNDING * self.order:
            raise cannot(f"its stock and backlog take {plan['order_quantity']:.6g}, which is more than the order")
        return self._run(peak, shortage, surplus) if surplus > _EXACT * self.order else plan

    def _peak_to_rent(self, shortage: float) -> float:
        """The stock whose rented part is gone at the `rented_time`."""
        wanted = self.rented_time or 0.0
        full = self._output_to_reach(self._owned_room) if self._produces else self._owned_room

        def overrun(rented: float) -> float:
            return (self._run(full + rented, shortage)["rented_time"] if rented else 0.0) - wanted

        enough = (self.item.demand or 1.0) * wanted
        while overrun(enough) < 0:
            enough *= 4
        rented = _root(overrun, 0.0, enough) if wanted else 0.0
        if abs(overrun(rented)) > ROUNDING * wanted:
            raise cannot(f"the owned stock, which serves first, outlasts its rented_time of {wanted:g}")
        return full + rented

    def _peak_of_order(self, shortage: float) -> float:
        """The stock that an order leaves once it has served the backlog, as far as it is not written off."""
        order = self.order or 0.0
        most = min(order + self.item.safety_stock, self._most_stock)
        if not shortage:
            return most

        def surplus(peak: float) -> float:
            return self._run(max(peak, _NEXT_TO_NOTHING * order), shortage)["order_quantity"] - order

        short_by = surplus(0.0)
        if short_by > ROUNDING * order:
            raise cannot(f"a shortage of {shortage:g} leaves a backlog of {order + short_by:.6g}, above the order")
        if short_by >= 0:
            return 0.0
        return most if surplus(most) <= 0 else _root(surplus, 0.0, most)

    @cached_property
    def _most_stock(self) -> float:
        """Under `write_off`, no more is stocked than the limits and the cycle's length allow."""
        item = self.item
        if not item.write_off:
            return inf
        room = self._owned_room + item.rented_capacity
        most = min((self.order or 0.0) + item.safety_stock, room)
        longest = min(self.length or inf, item.max_cycle_time, item.horizon)

        def excess(peak: float) -> float:
            if peak <= item.safety_stock:
                return -1
            plan = self._run(peak, self.shortage or 0.0)
            return max(plan["oldest_age"] / item.shelf_life, plan["cycle_time"] / longest) - 1

        return most if excess(most) <= 0 else _root(excess, item.safety_stock, most)

    def _peak_to_last(self, shortage: float, length: float) -> float:
        """The stock that makes the cycle so long."""
        kept = self.item.safety_stock
        if shortage > length:
            raise cannot(f"its shortage of {shortage:g} is longer than its cycle of {length:g}")

        def overrun(peak: float) -> float:
            return (self._run(peak, shortage)["cycle_time"] if peak > kept else shortage) - length

        enough = kept + ((self.item.demand or self.item.demand_trend * length) * length or 1.0)
        least, factor = kept, 2.0
        while overrun(enough) < 0:  # Under steep decay the stock grows far faster than the time that it lasts.
            least = enough
            enough = kept + factor * (enough - kept)
            factor = min(factor**2, _GREATEST_STEP)
        if least == kept:
            return _root(overrun, kept, enough)
        return least * exp(_root(lambda growth: overrun(least * exp(growth)), 0.0, log(enough / least)))

    def _shortage_to_fit(self) -> tuple[float, str]:
        """The shortage time that makes the cycle so long, and a note if others would too."""
        item = self.item
        length = self.length or 0.0
        order = self.order if self.peak is None else None

        def overrun(shortage: float) -> float:
            try:
                return self._with_shortage(shortage)["cycle_time"] - length
            except SolveError:  # Either there is no cycle yet, or the backlog has outgrown the order.
                if not item.shortages:
                    raise
                return -length

        at_none = overrun(0.0)
        if at_none > ROUNDING * length:
            raise cannot(
                f"the stock lasts {length + at_none:.6g}, longer than the cycle of {length:.6g}, so it would pile up. "
                "Order less, or less often"
            )
        if at_none >= -_EXACT * length or (at_none >= -ROUNDING * length and not item.shortages):
            ambiguous = order is not None and item.shortages and abs(overrun(length / 2)) < _EXACT * length
            return 0.0, "Any shortage time fits this order and cycle; none is assumed." if ambiguous else ""
        if not item.shortages:
            raise cannot(
                f"the stock runs out at {length + at_none:.6g}, before the next delivery at {length:.6g}, and "
                "shortages is false. Order more, or more often"
            )
        # An order lasts longer the more of it is backlogged, until the backlog takes all of it.
        for step in range(1, _SHORTAGE_STEPS + 1):
            longest = length * step / _SHORTAGE_STEPS
            if overrun(longest) >= -_EXACT * length:
                return (longest if overrun(longest) <= 0 else _root(overrun, 0.0, longest)), ""
        if at_none >= -ROUNDING * length:
            return 0.0, ""
        raise cannot(
            f"an order of {self.order:g} every {length:.6g} is less than the customers who wait would take, so the "
            "backlog would grow without end. Order more, or more often"
        )

    def _fill_horizon(self, plan: Figures) -> Figures:
        """A plan in rounded figures, made to fill the horizon exactly: by its shortage, or else by its stock."""
        item, length = self.item, plan["cycle_time"]
        if item.horizon == inf:
            return plan
        fits = item.horizon / length
        count = item.cycles or max(round(fits), 1)
        period = item.horizon / count
        if abs(fits / count - 1) > ROUNDING:
            raise cannot(
                f"its cycle of {length:.6g} fits {fits:.4g} times into the horizon. "
                f"{count} cycles would each last {period:.6g}"
            )
        if abs(period - length) <= _EXACT * length:
            return plan
        peak, shortage = self._peak_of(plan), plan["shortage_time"]
        fitted = replace(self, peak=peak, order=self.order if item.write_off else None, length=period)
        if item.shortages and shortage + period - length > 0:
            return fitted._with_shortage(fitted._shortage_to_fit()[0])
        return replace(fitted, peak=self._peak_to_last(shortage, period))._with_shortage(shortage)

    def _placeable(self, plan: Figures) -> Figures:
        """The plan with an order of whole packs. One that is not stated grows to that, if it may be written off."""
        item, order = self.item, plan["order_quantity"]
        grows = item.write_off and self.order is None
        wanted = max(order, item.min_order_quantity) if grows else order
        if size := item.pack_size:
            nearest = size * round(wanted / size)
            is_rounded = abs(nearest - wanted) <= (ROUNDING if self.order is None else LIMIT_TOLERANCE) * wanted
            if not (grows or (is_rounded and nearest)):
                raise cannot(f"its order of {order:.6g} is {order / size:.6g} packs of {size:g}. Order whole packs")
            wanted = size * ceil(wanted / size * (1 - LIMIT_TOLERANCE)) if grows else nearest
        if abs(wanted - order) <= LIMIT_TOLERANCE * order:
            return plan
        peak = plan["peak_stock"] if grows else None
        return replace(self, peak=peak, order=wanted, rented_time=None)._with_shortage(plan["shortage_time"])


def _root(function: Callable[[float], float], lower: float, upper: float) -> float:
    from scipy.optimize import brentq  # Slow to load, and most batches never need it.

    return float(brentq(function, lower, upper, xtol=1e-13 * upper))
