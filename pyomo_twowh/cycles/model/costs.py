"""The cost components and the objective.

Each component is one cycle's amount, valued at the start of the cycle.
"""

from collections.abc import Callable, Mapping

from pyomo.core import Expression
from pyomo.core.expr import exp

from ...algebra import Term, is_zero, times, total
from .curves import Holding
from .cycle import Cycle
from .stock import Stock


def ordering(cycle: Cycle) -> Term:
    """A·d(t_d)"""
    return _order_cost(cycle) * cycle.at_delivery


def purchase(cycle: Cycle) -> Term:
    """c·((S − s + U)·d(t_d) + B·exp(−R·t_f)); the backlog is discounted under `per_cycle` too.

    A run's output is paid for as it is made.
    """
    late = times(cycle.shortage.handed_over(cycle.net_rate), exp(-times(cycle.net_rate, cycle.backlog_served)))
    over_run = cycle.rule.annuity(times(cycle.rate, cycle.run.length), 1.0)
    return times(cycle.unit_cost, times(cycle.bought, over_run, cycle.at_delivery) + late)


def owned_holding(cycle: Cycle) -> Term:
    """∫ (h + i·c + λx)·q·d dt in the owned warehouse"""
    return _holding(cycle, cycle.in_owned, cycle.holding["owned"])


def rented_holding(cycle: Cycle) -> Term:
    """∫ (h + i·c + λx)·q·d dt in the rented warehouse"""
    return _holding(cycle, cycle.in_rented, cycle.holding["rented"])


def decay(cycle: Cycle) -> Term:
    """decay_cost·(∫ θ(x)·q·d dt + U·d(t_d))"""
    decayed = total([*(stock.decayed_discounted for stock in cycle.stocks), cycle.surplus])
    return times(cycle.terms.decay_cost, cycle.at_delivery, decayed)


def backlog(cycle: Cycle) -> Term:
    """backlog_cost·∫ B(t)·d dt"""
    return times(cycle.terms.backlog_cost, cycle.discount(cycle.stockout), cycle.shortage.waiting)


def lost_sales(cycle: Cycle) -> Term:
    """lost_sale_cost·∫ (1 − β)·D·d dt, or with d(t_f) in place of d(t)"""
    if cycle.terms.lost_sale_timing == "at_delivery":
        return times(cycle.terms.lost_sale_cost, cycle.discount(cycle.backlog_served), cycle.shortage.lost)
    return times(cycle.terms.lost_sale_cost, cycle.discount(cycle.stockout), cycle.shortage.lost_discounted)


def interest_charged(cycle: Cycle) -> Term:
    """rate·c·∫ q·d dt over ages above M"""
    if not cycle.terms.uses("interest_charged"):
        return 0.0
    unpaid = total(stock.held_unpaid for stock in cycle.stocks)
    return times(cycle.terms.interest_charged, cycle.unit_cost, cycle.at_delivery, unpaid)


def interest_earned(cycle: Cycle) -> Term:
    """−rate·p·(d(t_d + M)·∫ sales·(M − x) dt over ages below M + d(t_f + M)·B·M)"""
    terms, period = cycle.terms, cycle.terms.credit_period
    if not (terms.uses("interest_earned") and terms.uses("credit_period")):
        return 0.0
    from_stock = times(cycle.at_delivery, total(stock.sold_on_credit for stock in cycle.stocks))
    from_backlog = times(cycle.discount(cycle.backlog_served), cycle.shortage.handed_over(cycle.rate), period)
    return times(-terms.interest_earned, terms.price, cycle.discount(period), from_stock + from_backlog)


def preservation(cycle: Cycle) -> Term:
    """ξ·∫ d dt"""
    return 0.0 if is_zero(cycle.spend) else cycle.spend * cycle.rule.annuity(cycle.rate, cycle.length)


def rent(cycle: Cycle) -> Term:
    """rented_fixed_cost·d(t_d), if the plan rents"""
    return times(cycle.terms.rented_fixed_cost, cycle.rents, cycle.at_delivery)


def transfer(cycle: Cycle) -> Term:
    """transfer_cost·∫ sales·d dt while the rented warehouse serves"""
    return times(cycle.terms.transfer_cost, cycle.at_delivery, cycle.rented.sold_discounted)


COMPONENTS: dict[str, Callable[[Cycle], Term]] = {
    component.__name__: component
    for component in (
        ordering,
        purchase,
        owned_holding,
        rented_holding,
        decay,
        backlog,
        lost_sales,
        interest_charged,
        interest_earned,
        preservation,
        rent,
        transfer,
    )
}


def add_costs(cycle: Cycle, extra: Mapping[str, Term]) -> None:
    """Publish each component and their sums, on the objective's basis: per unit time, or over the horizon.

    The sums are of the block's own components, so that a user's edit to one of them reaches the objective.
    """
    terms, block = cycle.terms, cycle.block
    weight = cycle.publish("cycle_weight", cycle.name(_cycle_weight(cycle), "cycle_weight"))
    is_per_cycle_time = not terms.uses("horizon") and (is_zero(cycle.net_rate) or terms.averaging == "first_cycle")

    def weighted(amount: Term) -> Term:
        return amount / cycle.length if is_per_cycle_time and not is_zero(amount) else times(weight, amount)

    values = {name: weighted(component(cycle)) for name, component in COMPONENTS.items()}
    values |= {name: weighted(amount) for name, amount in extra.items()}
    if terms.final_order:
        values["ordering"] += _order_cost(cycle) * exp(-times(cycle.net_rate, terms.horizon))
    paid = [block.component(name) for name, value in values.items() if not is_zero(cycle.publish(name, value))]
    block.cost = Expression(expr=total(paid))
    cycle.publish("revenue", weighted(_revenue(cycle)))
    block.net_cost = Expression(expr=block.cost - block.revenue if terms.objective == "profit" else block.cost)
    block.objective_value = Expression(expr=-block.net_cost if terms.objective == "profit" else block.net_cost)


def _cycle_weight(cycle: Cycle) -> Term:
    """What turns one cycle's value V into the objective: 1/a(T), 1/T or a(H)/a(T)."""
    terms, annuity = cycle.terms, cycle.rule.annuity
    if terms.averaging == "first_cycle":
        return 1 / cycle.length
    span = annuity(cycle.net_rate, terms.horizon) if terms.uses("horizon") else 1
    return span / annuity(cycle.net_rate, cycle.length)


def _order_cost(cycle: Cycle) -> Term:
    terms = cycle.terms
    if terms.setup == "jit":
        return terms.order_cost * (terms.demand - 1) / (terms.stock_sensitivity * cycle.peak)
    return terms.order_cost


def _holding(cycle: Cycle, stocks: list[Stock], cost: Holding) -> Term:
    held = total(stock.held for stock in stocks)
    if is_zero(held):
        return 0.0
    ageing = 0.0 if is_zero(cost.growth) else times(cost.growth, total(stock.held_by_age for stock in stocks))
    stated = total(stock.held_at_curve for stock in stocks) if cost.is_stated else 0.0
    return times(cycle.at_delivery, times(cost.level, held) + ageing + stated)


def _revenue(cycle: Cycle) -> Term:
    """p·(∫ sales·d dt + B·d(t_f))"""
    from_stock = times(cycle.at_delivery, total(stock.sold_discounted for stock in cycle.stocks))
    from_backlog = times(cycle.discount(cycle.backlog_served), cycle.shortage.handed_over(cycle.rate))
    return times(cycle.terms.price, from_stock + from_backlog)
