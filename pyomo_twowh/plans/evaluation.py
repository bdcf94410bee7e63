"""`evaluate`: what a plan of the user's costs, by simulation."""

from collections.abc import Callable
from functools import partial
from math import inf, isfinite
from numbers import Real

import pandas as pd

from ..errors import InputError, SolveError
from ..instance import Instance, require_instance
from ..parameters import LIMITS
from ..reports.columns import one_row
from ..reports.plan import Plan, summary_of
from ..simulation import LIMIT_TOLERANCE, Simulation

_ROUNDING = 1e-3  # people state plans to about three digits

_Run = Callable[[float, float], Simulation]  # from a peak stock and a shortage time


def evaluate(
    instance: Instance,
    *,
    peak_stock: float | None = None,
    shortage_time: float | None = None,
    order_quantity: float | None = None,
    cycle_time: float | None = None,
    cycles: int | None = None,
    owned_stock: float | None = None,
    preservation_spend: float | None = None,
) -> Plan:
    """The result of a given plan, with the status `evaluated`.

    State the plan by `peak_stock` or by `order_quantity`, with either `shortage_time` or the cycle's length:
    `cycle_time`, or `cycles` within a horizon. With neither, there is no shortage. The owned warehouse is
    filled first unless `owned_stock` is given. A plan that cannot be carried out raises a `SolveError`.

    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> round(evaluate(item, order_quantity=200).summary["objective_value"], 6)
    125.0
    """
    item = require_instance(instance)
    _check_statement(item, {name: value for name, value in locals().items() if name not in ("instance", "item")})
    spend = (item.preservation_spend or 0.0) if preservation_spend is None else preservation_spend
    if cycles is not None or (item.cycles and cycle_time is None and shortage_time is None):
        cycle_time = item.horizon / (cycles or item.cycles or 1)

    def run(peak: float, shortage: float) -> Simulation:
        owned = min(peak, item.owned_capacity if owned_stock is None else owned_stock)
        # A full warehouse stated in rounded figures is not meant to rent a sliver.
        return Simulation(item, owned, 0.0 if peak - owned <= 1e-9 * peak else peak - owned, shortage, spend)

    def with_shortage(shortage: float) -> Simulation:
        if order_quantity is None:
            return run(peak_stock or 0.0, shortage)
        return run(_peak_of_order(run, order_quantity, shortage), shortage)

    note = ""
    if cycle_time is not None:
        shortage_time, note = _shortage_to_fit(item, with_shortage, cycle_time, order_quantity)
    plan = with_shortage(shortage_time or 0.0).results
    count = _count_in_horizon(item, plan["cycle_time"])
    if abs(gap := item.horizon / count - plan["cycle_time"]) > 1e-9 * plan["cycle_time"]:
        plan = _fitted(item, run, plan, gap).results
    _check_limits(item, plan)

    plan |= {"rents": plan["rented_stock"] > 0, "cycles": count}
    columns = one_row(item, plan, name=item.name, status="evaluated", message=note, solver="simulation")
    summary = summary_of(columns)
    shown = ["rents", "cycles", "status", "objective_value", "cycle_time", "order_quantity"]
    return Plan(item, summary, pd.DataFrame([summary[shown].to_dict() | {"chosen": True}]))


def _cannot(reason: str) -> SolveError:
    return SolveError("infeasible", f"This plan cannot be carried out: {reason}.")


def _check_statement(item: Instance, stated: dict[str, float | None]) -> None:
    given = {name: value for name, value in stated.items() if value is not None}
    problems = [
        f"{name} must be a number at least 0, not {value!r}."
        for name, value in given.items()
        if not (isinstance(value, Real) and isfinite(value) and value >= 0)
    ]
    if len({"peak_stock", "order_quantity"} & set(given)) != 1:
        problems.append("Give either peak_stock or order_quantity.")
    if len({"shortage_time", "cycle_time", "cycles"} & set(given)) > 1:
        problems.append("Give only one of shortage_time, cycle_time and cycles: the others follow from it.")
    if "cycles" in given and item.horizon == inf:
        problems.append("cycles needs a horizon: give cycle_time.")
    problems += [
        f"{name} must be above 0." for name in ("cycle_time", "cycles", "order_quantity") if given.get(name) == 0
    ]
    if problems:
        raise InputError(problems)


def _peak_of_order(run: _Run, order: float, shortage: float) -> float:
    """The stock that an order leaves once it has served the backlog."""
    if not shortage:
        return order

    def surplus(peak: float) -> float:
        return run(max(peak, 1e-12 * order), shortage).results["order_quantity"] - order

    if (short_by := surplus(0.0)) > _ROUNDING * order:
        raise _cannot(f"a shortage of {shortage:g} leaves a backlog of {order + short_by:.6g}, above the order")
    return 0.0 if short_by >= 0 else order if surplus(order) <= 0 else _root(surplus, order)


def _shortage_to_fit(
    item: Instance, with_shortage: Callable[[float], Simulation], length: float, order: float | None
) -> tuple[float, str]:
    """The shortage time that makes the cycle so long, and a note if others would too."""

    def overrun(shortage: float) -> float:
        try:
            return with_shortage(shortage).results["cycle_time"] - length
        except SolveError:  # Either there is no cycle yet, or the backlog has outgrown the order.
            return -length

    at_none = overrun(0.0)
    if at_none > _ROUNDING * length:
        raise _cannot(
            f"the stock lasts {length + at_none:.6g}, longer than the cycle of {length:.6g}, so it would pile up. "
            "Order less, or less often"
        )
    if at_none >= -1e-9 * length or (at_none >= -_ROUNDING * length and not item.shortages):
        ambiguous = order is not None and item.shortages and abs(overrun(length / 2)) < 1e-9 * length
        return 0.0, "Any shortage time fits this order and cycle; none is assumed." if ambiguous else ""
    if not item.shortages:
        raise _cannot(
            f"the stock runs out at {length + at_none:.6g}, before the next delivery at {length:.6g}, and shortages "
            "is false. Order more, or more often"
        )
    # An order lasts longer the more of it is backlogged, until the backlog takes all of it.
    for step in range(1, 33):
        if overrun(longest := length * step / 32) >= -1e-12 * length:
            return (longest if overrun(longest) <= 0 else _root(overrun, longest)), ""
    if at_none >= -_ROUNDING * length:
        return 0.0, ""
    raise _cannot(
        f"an order of {order:g} every {length:.6g} is less than the customers who wait would take, so the backlog "
        "would grow without end. Order more, or more often"
    )


def _root(function: Callable[[float], float], upper: float) -> float:
    from scipy.optimize import brentq  # Slow to load, and most batches never need it.

    return float(brentq(function, 0.0, upper, xtol=1e-13 * upper))


def _count_in_horizon(item: Instance, length: float) -> float:
    if item.horizon == inf:
        return float("nan")
    fits = item.horizon / length
    count = item.cycles or max(round(fits), 1)
    if abs(fits / count - 1) > _ROUNDING:
        raise _cannot(
            f"its cycle of {length:.6g} fits {fits:.4g} times into the horizon. "
            f"{count} cycles would each last {item.horizon / count:.6g}"
        )
    return count


def _fitted(item: Instance, run: _Run, plan: dict[str, float], gap: float) -> Simulation:
    """A plan in rounded figures, made to fill the horizon exactly: by its shortage, or else by its stock."""
    length, peak, shortage = plan["cycle_time"] + gap, plan["peak_stock"], plan["shortage_time"]
    if item.shortages and shortage + gap > 0:
        return run(peak, _shortage_to_fit(item, partial(run, peak), length, None)[0])
    return run(
        _root(lambda stock: run(max(stock, peak / 2), shortage).results["cycle_time"] - length, 2 * peak), shortage
    )


def _check_limits(item: Instance, plan: dict[str, float]) -> None:
    reasons = []
    for name, (quantity, is_upper) in LIMITS.items():
        limit, level = getattr(item, name), plan[quantity]
        if level > limit * (1 + LIMIT_TOLERANCE) if is_upper else level < limit * (1 - LIMIT_TOLERANCE):
            reasons.append(f"its {quantity} of {level:.6g} is {'above' if is_upper else 'below'} {name} ({limit:g})")
    if plan["shortage_time"] and not item.shortages:
        reasons.append("it runs short, and shortages is false")
    if plan["rented_stock"] and item.rented_holding_cost is None and item.rented_capacity:
        reasons.append("it rents, and there is no rented_holding_cost")
    if plan["rented_stock"] and item.fill_owned and plan["owned_stock"] < item.owned_capacity * (1 - LIMIT_TOLERANCE):
        reasons.append("it rents before the owned warehouse is full, and fill_owned is true")
    if reasons:
        raise _cannot("; ".join(reasons))
