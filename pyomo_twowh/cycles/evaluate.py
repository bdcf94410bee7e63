"""`evaluate`: what a plan of the user's costs, by simulation."""

from math import inf, isfinite
from numbers import Real

import pandas as pd

from ..errors import InputError
from ..instance import Instance
from ..parameters import LIMITS
from .checks.simulation import LIMIT_TOLERANCE
from .checks.stated_plan import Stated, cannot
from .model.choices import whole_counts
from .model.scales import usable_life
from .model.scope import require_in_scope
from .model.terms import Numbers
from .reports.columns import one_row
from .reports.plan import Plan, summary_of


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
    """Compute the costs of a plan that you state, such as the way in which you order now.

    State the amount, the timing, or both. With only an amount, there is no shortage. With only the length of the cycle,
    the order is the one that lasts that long.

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
    item = require_in_scope(instance)
    _check_statement(item, {name: value for name, value in locals().items() if name not in ("instance", "item")})
    if not usable_life(Numbers.of([item])).item():
        raise cannot(f"its safety_stock of {item.safety_stock:.6g} alone lasts the whole shelf_life")
    spend = (item.preservation_spend or 0.0) if preservation_spend is None else preservation_spend
    if cycles is not None or (item.cycles and cycle_time is None and shortage_time is None):
        cycle_time = item.horizon / (cycles or item.cycles or 1)

    plan, note = Stated(item, peak_stock, order_quantity, shortage_time, cycle_time, owned_stock, spend).completed()
    _check_limits(item, plan)

    plan["rents"] = plan["rented_stock"] > 0
    plan |= whole_counts(Numbers.of([item]), plan)
    columns = one_row(item, plan, name=item.name, status="evaluated", message=note, solver="simulation")
    summary = summary_of(columns)
    shown = ["rents", "cycles", "status", "objective_value", "cycle_time", "order_quantity"]
    return Plan(item, summary, pd.DataFrame([summary[shown].to_dict() | {"chosen": True}]))


def _check_statement(item: Instance, stated: dict[str, float | None]) -> None:
    given = {name: value for name, value in stated.items() if value is not None}
    problems = [
        f"{name} must be a number at least 0, not {value!r}."
        for name, value in given.items()
        if not (isinstance(value, Real) and isfinite(value) and value >= 0)
    ]
    sizes, lengths = {"peak_stock", "order_quantity"} & {*given}, {"cycle_time", "cycles"} & {*given}
    if len(sizes) > 1 + item.write_off or not (sizes or lengths):
        problems.append("Give either peak_stock or order_quantity, or else the cycle's length.")
    if len(lengths) + ("shortage_time" in given and bool(sizes)) > 1:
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
    if reasons:
        raise cannot("; ".join(reasons))
