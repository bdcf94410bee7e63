"""One item's whole model in a Pyomo block: its decisions and limits, its packs and its costs."""

from typing import Any

import pyomo.core as pyo

from ..problem import Problem
from .costs import add_costs
from .formulation import Formulation
from .guard import Guard
from .hosted import HostedFormulation
from .links import HostLinks
from .packs import add_packs


def add_schedule(block: Any, problem: Problem, *, space_is_shared: bool) -> Formulation:
    block.periods = pyo.RangeSet(len(problem.periods))
    model = Formulation(block, problem, space_is_shared=space_is_shared)
    _complete(model)
    return model


def add_hosted_schedule(block: Any, problem: Problem, host: HostLinks, *, is_full: bool) -> HostedFormulation:
    block.periods = pyo.RangeSet(len(problem.periods))
    model = HostedFormulation(block, problem, host, is_full=is_full)
    complete_hosted(model)
    return model


def complete_hosted(model: HostedFormulation) -> None:
    block = model.block
    _complete(model)
    model.bound_variables()
    block._formulation = model
    if model.has_parameters:
        block.as_built = Guard(mutable=True, initialize=0.0)
        block.lost[1].setlb(block.as_built)


def _complete(model: Formulation) -> None:
    block = model.block
    if model.item.pack_size:
        add_packs(model, model.item.pack_size)
    add_costs(model)
    used = {t: model.item.unit_space * stock for t, stock in block.owned_stock.items()}
    block.space_used = pyo.Expression(block.periods, initialize=used)
