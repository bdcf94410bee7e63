"""The money of a schedule, under the cycle model's names. Period t counts d(t) = exp(−R(t − 1)Δ)."""

from collections.abc import Iterable, Iterator
from math import exp

import pyomo.core as pyo

from ...algebra import Term, is_zero, total
from ...periodic import holding_rate, interest_charged_rate, interest_earned_rate
from ..problem import Problem
from .formulation import Formulation

Payments = Iterator[tuple[int, Term, Term]]  # the period, the rate, and the quantity on which it is paid


def ordering(model: Formulation) -> Payments:
    """order_cost for each delivery"""
    for t, now in model.priced.periods.items():
        yield t, now.order_cost, model.block.delivers[t]


def purchase(model: Formulation) -> Payments:
    """intercept + unit cost·Q, in the order's tier"""
    for key, tier in model.tiers.items():
        unit_cost = tier.unit_cost if model.item.unit_cost_breaks else model.priced.periods[key[0]].unit_cost
        yield key[0], unit_cost, model.quantity[key]
        yield key[0], tier.intercept, model.block.in_tier[key]


def _holding(model: Formulation, warehouse: str) -> Payments:
    problem = model.priced
    for stock in model.stocks:
        if stock.warehouse == warehouse:
            unit_cost = problem.periods[stock.period].unit_cost
            yield (
                stock.period,
                holding_rate(model.priced.item, warehouse, stock.age, unit_cost, problem.length),
                stock.left,
            )


def owned_holding(model: Formulation) -> Payments:
    return _holding(model, "owned")


def rented_holding(model: Formulation) -> Payments:
    return _holding(model, "rented")


def decay(model: Formulation) -> Payments:
    """decay_cost for each unit decayed, expired or written off"""
    for stock in model.stocks:
        yield stock.period, model.priced.item.decay_cost * (1 - stock.survival), stock.left
    for (t, _), units in model.block.written_off.items():
        yield t, model.priced.item.decay_cost, units


def backlog(model: Formulation) -> Payments:
    """backlog_cost·w for the share β(w) that waits, in the demand's period"""
    for wait in model.waits:
        time = (wait.delivery[0] - wait.period) * model.priced.length
        yield wait.period, model.priced.item.backlog_cost * time * wait.share, wait.units


def lost_sales(model: Formulation) -> Payments:
    """lost_sale_cost for the share 1 − β(w) that does not wait, and for what is lost whole"""
    for wait in model.waits:
        yield wait.period, model.priced.item.lost_sale_cost * (1 - wait.share), wait.units
    for t, units in model.block.lost.items():
        yield t, model.priced.item.lost_sale_cost, units


def interest_charged(model: Formulation) -> Payments:
    problem = model.priced
    for stock in model.stocks if model.priced.item.interest_charged else ():
        unit_cost = problem.periods[stock.period].unit_cost
        yield stock.period, interest_charged_rate(model.priced.item, stock.age, unit_cost, problem.length), stock.left


def interest_earned(model: Formulation) -> Payments:
    for t, age, takings, units in _sales(model) if model.priced.item.interest_earned else ():
        yield t, -float(interest_earned_rate(model.item, age, 1.0)) * takings, units


def preservation(model: Formulation) -> Payments:
    """ξ·Δ in each period"""
    for t in model.priced.periods:
        yield t, model.priced.item.preservation_spend or 0.0, model.priced.length * model.active


def rent(model: Formulation) -> Payments:
    """rented_fixed_cost for each delivery that puts anything into the rented warehouse"""
    for t, rents in model.block.rents.items():
        yield t, model.priced.item.rented_fixed_cost, rents


def transfer(model: Formulation) -> Payments:
    """transfer_cost for each sale or shipment out of the rented warehouse"""
    for stock in model.stocks:
        if stock.warehouse == "rented":
            yield stock.period, model.priced.item.transfer_cost, total([stock.sales, stock.shipped])


def revenue(model: Formulation) -> Payments:
    """price for each sale"""
    for t, _, takings, units in _sales(model):
        yield t, takings, units


def _sales(model: Formulation) -> Iterator[tuple[int, float, float, Term]]:
    """Period, age, takings for a unit, and units. A waiting customer buys when the delivery comes."""
    periods = model.priced.periods
    for stock in model.stocks:
        yield stock.period, stock.age, periods[stock.period].price, stock.sales
    for wait in model.waits:
        yield wait.delivery[0], 0.0, periods[wait.delivery[0]].price * wait.share, wait.units


COMPONENTS = (
    *(ordering, purchase, owned_holding, rented_holding, decay, backlog, lost_sales),
    *(interest_charged, interest_earned, preservation, rent, transfer),
)


def discounts(problem: Problem) -> dict[int, float]:
    rate = (problem.item.discount_rate - problem.item.inflation_rate) * problem.length
    return {t: exp(-rate * (t - 1)) for t in problem.periods}


def add_costs(model: Formulation) -> None:
    block, item, discount = model.block, model.priced.item, discounts(model.priced)

    def present_value(payments: Iterable[tuple[int, Term, Term]]) -> Term:
        return total(
            [discount[t] * rate * units for t, rate, units in payments if not (is_zero(rate) or is_zero(units))]
        )

    for component in (*COMPONENTS, revenue):
        block.add_component(component.__name__, pyo.Expression(expr=present_value(component(model))))
    block.cost = pyo.Expression(expr=total(block.component(component.__name__) for component in COMPONENTS))
    is_profit = item.objective == "profit"
    block.net_cost = pyo.Expression(expr=block.cost - block.revenue if is_profit else block.cost)
    block.objective_value = pyo.Expression(expr=-block.net_cost if is_profit else block.net_cost)
