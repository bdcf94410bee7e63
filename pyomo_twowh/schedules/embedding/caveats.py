"""Where a block's own assumptions may have kept a host from its optimum, or changed the stock that it was given."""

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from ...display.numbers import figure
from ...hosts import SOLVER_TOLERANCE, ScheduledBlock, is_kind
from ..model.hosted import HostedFormulation
from ..model.links import Link
from ..model.opening_stock import listed

_NEAR_THE_LIMIT = 0.5  # Whole packs or trucks may stop an order well short of the limit that holds it back.


def caveats(model: HostedFormulation, used_by_host: set[int]) -> list[str]:
    """`used_by_host` is what `variables_of_host` found."""
    return [
        *_orders_near_their_limit(model),
        *_outgrown_ranges(model),
        *_pinned_opening_stock(model, used_by_host),
        *_stock_without_room(model),
        *_cost_without_demand(model),
    ]


def variables_of_host(host: Any) -> set[int]:
    """The identities of the variables in the host's own constraints."""
    return {
        id(variable)
        for constraint in host.component_data_objects(pyo.Constraint, active=True)
        if not is_kind(constraint.parent_block(), ScheduledBlock)
        for variable in identify_variables(constraint.body)
    }


def _orders_near_their_limit(model: HostedFormulation) -> Iterator[str]:
    limits = model.assumed_limits
    held = [t for t, limit in limits.items() if pyo.value(model.block.order_quantity[t]) > _NEAR_THE_LIMIT * limit]
    if held:
        yield (
            f"The order in {listed(held)} is at or near the block's own limit of {figure(limits[held[0]])}, which may "
            "cut off a better plan: give the item a max_order_quantity, which then is the limit."
        )


def _outgrown_ranges(model: HostedFormulation) -> Iterator[str]:
    for name, built in model.relied_on.items():
        now = Link.of(built.term)
        if built.is_assumed and pyo.value(built.term) > _NEAR_THE_LIMIT * built.most:
            yield (
                f"The block takes {name}, which is another block's order, to be at most {figure(built.most)}. That may "
                "cut off a better plan: give the other item a max_order_quantity, which then is the limit."
            )
            return
        if now.least < built.least or now.most > built.most:
            yield (
                f"The block keeps {name} from {figure(built.least)} to {figure(built.most)}, and the host allows "
                "more, so a better plan may be cut off: set the bounds first, and then build the block."
            )
            return


def _pinned_opening_stock(model: HostedFormulation, used_by_host: set[int]) -> Iterator[str]:
    if model.opening_stock_is_pinned and any(id(each) in used_by_host for each in model.block.owned_stock.values()):
        yield (
            "The host's own limit on the owned stock cannot send this item's opening stock to the rented warehouse, "
            "so a better plan may be cut off: link owned_capacity instead."
        )


def _cost_without_demand(model: HostedFormulation) -> Iterator[str]:
    if not model.host.demand or model.host.active is not None or model.problem.passing:
        return
    demand = sum(map(pyo.value, model.demand.values()))
    is_charged = pyo.value(model.block.cost) > SOLVER_TOLERANCE * model.problem.typical_cost()
    if is_charged and demand <= SOLVER_TOLERANCE * model.problem.typical_quantity():
        yield "The block has no demand but still has costs. To let it close, pass a binary variable as active."


def _stock_without_room(model: HostedFormulation) -> Iterator[str]:
    """With capacities that are numbers, the formulation has said so already."""
    if not model.host.capacities:
        return
    block = model.block
    noise = SOLVER_TOLERANCE * model.problem.typical_quantity()
    left_out = sum(model.opening.stock.values()) - sum(map(pyo.value, model.opening_stock.values()))
    if left_out > noise:
        yield f"{figure(left_out)} units of the opening stock do not fit the linked capacity, and were left out."
    crowded = [t for (t, _), units in block.written_off.items() if units.value > noise]
    if crowded and not model.item.write_off:
        yield f"The arrivals in {listed(crowded)} do not fit the linked capacity: what is left over is written off."
    if model.item.min_fill_rate:
        wanted = model.item.min_fill_rate * sum(map(pyo.value, model.demand.values()))
        is_missed = sum(map(pyo.value, block.sold_from_stock.values())) < wanted - noise
        if is_missed and not any("min_fill_rate" in note for note in model.warnings):
            yield "min_fill_rate is not met, because the linked capacity holds too little until a delivery can come."
    stranded = [t for t, units in block.lost.items() if t not in model.opening.reached and units.value > noise]
    if stranded and not model.opening.lost and not model.problem.may_lose:
        yield f"No stock reaches some of the demand in {listed(stranded)}. It is reported as lost."
