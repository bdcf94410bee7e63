"""What the cycle model refuses, although an `Instance` allows it for the sake of schedules and policies."""

from collections.abc import Collection, Iterator
from math import inf
from typing import Any

from ...algebra import Term, is_number, is_zero, times
from ...errors import Fault, InputError
from ...formulas.item import formulas_in
from ...instance import Instance, require_instance
from .choices import ROUNDING
from .terms import Terms

LEAST_SPARE = 1e-4  # of the demand, by which a chosen rate exceeds it: far more than a solver's tolerance
_NOT_WITH_PRODUCTION = {
    "demand_trend": "a run is planned for steady demand",
    "demand_curve": "a run is planned for steady demand",
    "decay_shape": "decay that keeps growing with age would outrun any output",
    **dict.fromkeys(["owned_decay_curve", "rented_decay_curve"], "a run is planned for a constant rate of decay"),
    "write_off": "a run makes no surplus",
}


def require_in_scope(item: Any, place: str = "") -> Instance:
    if faults := faults_of(require_instance(item)):
        raise InputError(faults, place)
    return item


def require_none_of(item: Instance, fields: Collection[str], function: str, place: str = "") -> None:
    """Refuse an item with some curves or tables, under which the function's method does not hold."""
    remedy = (
        "remove it, or use solve"
        if function == "prove"
        else "remove it, or join InventoryBlocks in a model of your own"
    )
    if names := [name for name in formulas_in(item) if name in fields]:
        raise InputError(
            [Fault(f"{function} cannot take {name}: {remedy}.", "conflict", name) for name in names], place
        )


def faults_of(item: Instance) -> list[Fault]:
    is_plain = item.order_cost > 0 and item.production_rate == inf  # nearly every row of a batch
    return [] if is_plain else list(out_of_scope(Terms(vars(item))))


def out_of_scope(terms: Terms) -> Iterator[Fault]:
    """A linked term counts as given. Its size is not judged."""
    if is_zero(terms.order_cost):
        text = (
            "order_cost must be above 0 for a plan of cycles, as free orders would make the best cycle vanish: "
            "give the cost of an order, or plan by periods with a schedule or a policy."
        )
        yield Fault(text, "out_of_range", "order_cost")
    if terms.produces:
        yield from _not_with_production(terms)
        yield from _too_slow(terms)


def _not_with_production(terms: Terms) -> Iterator[Fault]:
    for name, reason in _NOT_WITH_PRODUCTION.items():
        if terms.uses(name):
            text = f"production_rate cannot be used with {name}, as {reason}: remove one of them."
            yield Fault(text, "conflict", "production_rate", name)
    if terms.uses("safety_stock") and terms.uses("owned_decay_rate"):
        pair = "production_rate cannot be used with a safety_stock that decays and"
        related = ("safety_stock", "owned_decay_rate", "demand_sd", "lead_time", "lead_time_sd")
        if terms.uses("stock_sensitivity"):
            text = f"{pair} a stock_sensitivity: remove one of them."
            yield Fault(text, "conflict", "production_rate", "stock_sensitivity", *related)
        if terms.can_rent and terms.dispatch == "owned_first":
            text = f"{pair} dispatch = owned_first: set dispatch to rented_first, or rented_capacity to 0."
            yield Fault(text, "conflict", "production_rate", "dispatch", "owned_capacity", "rented_capacity", *related)


def _too_slow(terms: Terms) -> Iterator[Fault]:
    """The stock must grow for as long as the run lasts, so that it peaks when the run stops."""
    rate = terms.production_rate
    spare = rate - terms.demand
    upkeep = times(terms.owned_decay_rate, terms.safety_stock)
    if _is_known_to_reach(terms.demand, rate):
        text = (
            f"production_rate ({rate:g}) must exceed the demand ({terms.demand:g}), or a run never builds any stock: "
            "raise it, or check that both are for the same unit of time."
        )
        yield Fault(text, "conflict", "production_rate", "demand")
    elif _is_known_to_reach(upkeep, spare):
        text = (
            f"production_rate ({rate:g}) must exceed the demand and the decay of the safety_stock together "
            f"({terms.demand + upkeep:g}): raise it, or keep less safety stock."
        )
        yield Fault(text, "conflict", "production_rate", "demand", "safety_stock", "owned_decay_rate")
    else:
        yield from _fresh_too_long(terms, upkeep / spare if is_number(spare) else 0.0)


def _fresh_too_long(terms: Terms, upkeep_share: Term) -> Iterator[Fault]:
    """What a run builds within a fresh time must not then decay faster than the run adds to it."""
    places = ["owned", "rented"] if terms.can_rent else ["owned"]
    decaying = [place for place in places if terms.uses(f"{place}_decay_rate")]
    for fresh in (f"{place}_fresh_time" for place in decaying):
        for decay in (f"{place}_decay_rate" for place in decaying):
            loss = getattr(terms, decay) + terms.stock_sensitivity
            if _is_known_to_reach(times(loss, getattr(terms, fresh)) + upkeep_share, 1 + ROUNDING):
                text = (
                    f"production_rate cannot be used with a {fresh} above {(1 - upkeep_share) / loss:g} at this "
                    f"{decay}, as the stock could shrink while the run goes on: shorten it, or give a shelf_life in "
                    "place of the decay."
                )
                yield Fault(text, "conflict", "production_rate", fresh, decay, "stock_sensitivity")
                return


def _is_known_to_reach(term: Term, level: Term) -> bool:
    return is_number(term) and is_number(level) and term >= level
