"""The values that a host's solver left in a block, as a problem in plain numbers and a plan that is replayed."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pyomo.core as pyo

from ...algebra import Term
from ...hosts import SOLVER_TOLERANCE
from ...periodic import OpeningLot
from ..checks.network import Flows, check_shipments, replay_site
from ..checks.replay import COSTS, BrokenLimitError, Ledger, replay
from ..model.hosted import HostedFormulation
from ..model.links import with_costs
from ..model.lots import POOL
from ..model.network import Site
from ..problem import Decisions, Problem
from ..search.milp.solver_values import decisions_of, without_needless_orders

_SLACK = 1e-6  # of the largest quantity, by which a host's solver may miss a balance
_NOISE = 1e-7  # of a typical quantity: what a solver leaves of a zero
# A solver that was cut off may pay rent for nothing, or a dearer tier's price at a break. The replay does not.
_MAY_BE_LOWER = ("purchase", "rent")


def fault_in_values(model: HostedFormulation) -> str:
    """Why the block's values are no solution, or nothing."""
    block = model.block
    binaries = [block.is_active, *block.delivers.values(), *block.in_tier.values(), *block.rents.values()]
    values = [pyo.value(term, exception=False) for term in binaries]
    if None in values or any(level.value is None for level in block.owned_stock.values()):
        return "The block has no values: no solution has been loaded."
    for term, value in zip(binaries, values, strict=True):
        if abs(value - round(value)) > SOLVER_TOLERANCE:
            return f"{term.name} is fractional ({value:.6g}): use a solver that handles integers, or fix it."
    return ""


def solved_problem(model: HostedFormulation) -> Problem:
    """The problem with the present value of all that is linked."""
    host = model.host
    periods = dict(model.problem.periods)
    for t, link in host.demand.items():
        periods[t] = periods[t]._replace(demand=_quantity(link.term, model.problem))
    for (warehouse, t), link in host.capacities.items():
        periods[t] = periods[t]._replace(**{f"{warehouse}_capacity": _quantity(link.term, model.problem)})
    limits = {name: _quantity(link.term, model.problem) for name, link in host.limits.items()}
    if limits.get("max_order_quantity") == 0:  # An instance needs one above 0.
        limits["max_order_quantity"] = _NOISE * model.problem.typical_quantity()
    problem = replace(model.problem, item=model.item.replace(**limits), periods=periods)
    if host.demand:  # It may come out as nothing but the solver's noise, which is then no scale.
        usual = min(model.load, model.item.demand * problem.length)
        problem = replace(problem, passing=max(problem.passing, usual))
    return with_costs(problem, {key: pyo.value(term) for key, term in host.costs.items()})


def _quantity(term: Term, problem: Problem) -> float:
    value = float(pyo.value(term))
    return 0.0 if value < _NOISE**2 * problem.typical_quantity() else value


def confirmed_ledger(model: HostedFormulation, problem: Problem) -> Ledger:
    """Raises `BrokenLimitError` unless the replay allows the plan, and agrees with the block's costs."""
    slack = _SLACK * problem.quantities[-1]
    ledger = (
        _replayed_site(model, problem, slack)
        if isinstance(model, Site)
        else replay(problem, _decisions(model, problem), slack)
    )
    found = {name: sum(ledger[name]) for name in (*COSTS, "revenue")}
    # The block's own scale counts too, for a plan that costs nothing.
    slack = SOLVER_TOLERANCE * (sum(map(abs, found.values())) or model.problem.typical_cost())
    for name, amount in found.items():
        stated = pyo.value(model.block.component(name))
        if amount > stated + slack or (amount < stated - slack and name not in _MAY_BE_LOWER):
            raise BrokenLimitError(f"{name} is {amount:.10g}, and the block has {stated:.10g}")
    return ledger


def _replayed_site(site: Site, problem: Problem, slack: float) -> Ledger:
    shelf_life = problem.item.shelf_life
    lots = {cohort: OpeningLot(0.0, age, shelf_life - age) for cohort, age in site.place.ages.items()} | problem.lots
    flows = _flows(site)
    check_shipments(flows, [(receiver.problem, _flows(receiver)) for receiver in site.place.receivers], slack)
    return replay_site(replace(problem, lots=lots), _decisions(site, problem), flows, slack)


def _flows(site: Site) -> Flows:
    block, noise = site.block, _NOISE * site.problem.typical_quantity()
    opening = {(1, lot, warehouse): pyo.value(units) for (warehouse, lot), units in site.opening_stock.items()}
    added = {key: pyo.value(units) - opening.get(key, 0.0) for key, units in site.added.items()}

    def by_period(units: Mapping[Any, float], lot: Callable[..., Any]) -> Any:
        periods: dict[int, Any] = defaultdict(dict)
        for (t, *key), value in units.items():
            if abs(value) > noise:
                periods[t][lot(*key)] = periods[t].get(lot(*key), 0.0) + value
        return periods

    def in_warehouse(cohort: int, *rest: Any) -> tuple[str, int]:
        return rest[-1], cohort

    received = None if site.place.incoming is None else by_period(block.received.extract_values(), int)
    return Flows(received, by_period(added, in_warehouse), by_period(block.shipped.extract_values(), in_warehouse))


def _decisions(model: HostedFormulation, problem: Problem) -> Decisions:
    """A block's decisions, without the solver's rounding. An empty delivery is kept if the host pays for it."""
    block = model.block
    noise = _NOISE * problem.typical_quantity()

    def without_noise(quantities: dict[Any, float]) -> dict[Any, float]:
        return {key: units for key, units in quantities.items() if abs(units) > noise}

    orders = {}
    for (t, number), tier in model.tiers.items():
        if round(block.in_tier[t, number].value):
            units = pyo.value(block.order_quantity[t])
            orders[t] = tier.least if abs(units - tier.least) < noise else units
    decisions = decisions_of(model)
    for (t, cohort, since, warehouse), sold in block.sales.items() if model.is_in_network else ():
        if since == POOL:  # Such a pool holds one cohort only.
            decisions.sales[t][warehouse, cohort] += sold.value
    opening = dict.fromkeys(model.opening.placed, 0.0)
    opening |= {lot: pyo.value(units) for lot, units in model.opening_stock.items()}
    decisions = decisions._replace(
        orders=orders,
        stored=without_noise(decisions.stored | opening),
        written_off=without_noise(decisions.written_off),
        sales={t: without_noise(lots) for t, lots in decisions.sales.items()},
        put_off=without_noise(decisions.put_off),
    )
    paid_for = {t: units for t, units in orders.items() if problem.periods[t].order_cost}
    decisions = without_needless_orders(problem, decisions)
    return decisions._replace(orders=paid_for | decisions.orders)
