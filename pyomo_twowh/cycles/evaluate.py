"""`evaluate`: what a plan of the user's costs, by simulation."""

from inspect import signature
from math import inf, isfinite
from numbers import Real

import pandas as pd

from ..errors import InputError
from ..formulas.tables import Range
from ..instance import Instance, require_instance, suggestion
from ..parameters import LIMITS
from .checks.simulation import LIMIT_TOLERANCE, broken_constraints, item_in
from .checks.stated_plan import ROUNDING, Stated, cannot
from .model.choices import whole_counts
from .model.natural_scales import usable_life
from .model.scope import require_in_scope
from .model.terms import ParameterArrays
from .reports.columns import one_row
from .reports.plan import Plan, summary_of
from .search.trials import TIMES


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
    stock_time: float | None = None,
    rented_time: float | None = None,
    **decisions: float,
) -> Plan:
    """Compute the costs of a plan that you state, such as the way in which you order now.

    State the amount, the timing, or both. With only an amount, there is no shortage. With only the length of the cycle,
    the order is the one that lasts that long. The papers' variables `stock_time` and `rented_time` state the amount by
    how long it lasts.

    Parameters
    ----------
    instance
        The item.
    peak_stock
        The stock just after a delivery, or when a production run stops.
    shortage_time
        The time without stock in each cycle. Give it or the length of the cycle, but not both.
    order_quantity
        The units in each order or production run. If the item allows a `write_off`, whatever cannot be stocked is
        discarded, and you may give `peak_stock` as well to decide how much is stocked.
    cycle_time
        The time between deliveries.
    cycles
        The number of cycles in a finite horizon, in place of `cycle_time`.
    owned_stock
        The part of the peak stock that is in the owned warehouse. By default, that warehouse is filled first.
    preservation_spend
        The spending on preservation per unit time. The default is the item's own, or else 0.
    stock_time
        The time for which the stock lasts.
    rented_time
        The age of the stock at which the rented warehouse is empty. The owned one is full, unless `stock_time` is given
        too.
    **decisions
        A value for each name in the item's `decide`.

    Returns
    -------
    Plan
        The plan with its costs, and with the status `evaluated`.

    Raises
    ------
    InputError
        If the arguments do not describe exactly one plan.
    SolveError
        If the plan cannot be carried out, for example because it breaks a limit.

    Examples
    --------
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> round(evaluate(item, order_quantity=200).summary["objective_value"], 6)
    125.0
    """
    stated = {name: value for name, value in locals().items() if name not in ("instance", "decisions")}
    if "preservation_spend" in require_instance(instance).decide and preservation_spend is not None:
        decisions["preservation_spend"] = preservation_spend
    _check_decisions(instance, decisions)
    item = require_in_scope(item_in(instance, decisions))
    _check_statement(item, stated)
    if not usable_life(ParameterArrays.of([item])).item():
        raise cannot(f"its safety_stock of {item.safety_stock:.6g} alone lasts the whole shelf_life")
    spend = (item.preservation_spend or 0.0) if preservation_spend is None else preservation_spend
    if cycles is not None or (item.cycles and cycle_time is None and shortage_time is None):
        cycle_time = item.horizon / (cycles or item.cycles or 1)

    if max(stock_time or 0, rented_time or 0) > item.shelf_life * (1 + ROUNDING):  # No stock may last so long at all.
        raise cannot(f"its stock would be kept beyond its shelf_life ({item.shelf_life:g})")
    if stock_time is not None:
        shortage_time = _shortage_after(stock_time, shortage_time, cycle_time)
        cycle_time = stock_time + shortage_time
    figures = Stated(item, peak_stock, order_quantity, shortage_time, cycle_time, owned_stock, spend)
    plan, note = (
        figures.completed()
        if rented_time is None
        else figures.completed_by_renting(rented_time, has_stock_time=stock_time is not None)
    )
    _check_limits(item, plan)

    plan["rents"] = plan["rented_stock"] > 0
    plan |= whole_counts(ParameterArrays.of([item]), plan)
    columns = one_row(
        item, plan, instance.decide, name=item.name, status="evaluated", message=note, solver="simulation"
    )
    summary = summary_of(columns)
    shown = ["rents", "cycles", "status", "objective_value", "cycle_time", "order_quantity"]
    more = summary[[*TIMES, *instance.decide]].to_dict()
    return Plan(instance, summary, pd.DataFrame([summary[shown].to_dict() | {"chosen": True} | more]))


def _shortage_after(stock_time: float, shortage_time: float | None, cycle_time: float | None) -> float:
    if cycle_time is None:
        return shortage_time or 0.0
    if stock_time > cycle_time * (1 + ROUNDING):
        raise cannot(f"its stock_time of {stock_time:g} is longer than its cycle of {cycle_time:g}")
    return max(cycle_time - stock_time, 0.0)


def _check_decisions(item: Instance, decisions: dict[str, float]) -> None:
    known = [*item.decide, *signature(evaluate).parameters]
    problems = [
        f"{name} is not a part of a plan, and not in decide.{suggestion(name, known)}"
        for name in decisions
        if name not in item.decide
    ]
    for name, entry in item.decide.items():
        (least, most, is_whole), value = Range.of(entry), decisions.get(name)
        if not (isinstance(value, Real) and least <= float(value) <= most and not (is_whole and value % 1)):
            kind = "a whole number" if is_whole else "a number"
            problems.append(
                f"{name} is a decision: give {kind} from {least:g} to {most:g}"
                + f", not {value!r}" * (value is not None)
                + "."
            )
    if problems:
        raise InputError(problems)


def _check_statement(item: Instance, stated: dict[str, float | None]) -> None:
    given = {name: value for name, value in stated.items() if value is not None}
    problems = [
        f"{name} must be a number at least 0, not {value!r}."
        for name, value in given.items()
        if not (isinstance(value, Real) and isfinite(value) and value >= 0)
    ]
    sizes, lengths = {"peak_stock", "order_quantity"} & {*given}, {"cycle_time", "cycles"} & {*given}
    times = {"stock_time", "rented_time"} & {*given}
    if len(sizes) > 1 + item.write_off or not (sizes or lengths or times):
        problems.append(
            "Give either peak_stock or order_quantity, or else the cycle's length, stock_time or rented_time."
        )
    if times and (sizes or (len(times) > 1 and "owned_stock" in given)):
        problems.append("stock_time and rented_time state the stock already: leave out the amounts.")
    if len(lengths) + ("shortage_time" in given and bool(sizes or times)) > 1:
        problems.append("Give only one of shortage_time, cycle_time and cycles: the others follow from it.")
    if "cycles" in given and item.horizon == inf:
        problems.append("cycles needs a horizon: give cycle_time.")
    problems += [
        f"{name} must be above 0." for name in ("cycle_time", "cycles", "order_quantity") if given.get(name) == 0
    ]
    if problems:
        raise InputError(problems)


def _check_limits(item: Instance, plan: dict[str, float]) -> None:
    reasons = []
    for name, (quantity, is_upper) in LIMITS.items():
        limit = getattr(item, name)
        level = plan[quantity]
        if level > limit * (1 + LIMIT_TOLERANCE) if is_upper else level < limit * (1 - LIMIT_TOLERANCE):
            reasons.append(f"its {quantity} of {level:.6g} is {'above' if is_upper else 'below'} {name} ({limit:g})")
    if plan["shortage_time"] and not item.shortages:
        reasons.append("it runs short, and shortages is false")
    if plan["rented_stock"] and item.rented_holding_cost is None and item.rented_capacity:
        reasons.append("it rents, and there is no rented_holding_cost")
    if plan["rented_stock"] and item.fill_owned and plan["owned_stock"] < item.owned_capacity * (1 - LIMIT_TOLERANCE):
        reasons.append("it rents before the owned warehouse is full, and fill_owned is true")
    reasons += [
        f"it breaks constraints.{name} = {item.constraints[name]!r}"
        for name in broken_constraints(item, plan, LIMIT_TOLERANCE)
    ]
    if reasons:
        raise cannot("; ".join(reasons))
