"""One item's whole model in a Pyomo block: its decisions and limits, its packs and its costs."""

from typing import Any

import pyomo.core as pyo

from ..problem import Problem
from .costs import add_costs
from .formulation import Formulation
from .hosted import HostedFormulation
from .links import Host
from .packs import add_packs


def add_schedule(block: Any, problem: Problem, *, space_is_shared: bool) -> Formulation:
    block.periods = pyo.RangeSet(len(problem.periods))
    model = Formulation(block, problem, space_is_shared=space_is_shared)
    _complete(model)
    return model


def add_hosted_schedule(block: Any, problem: Problem, host: Host) -> HostedFormulation:
    block.periods = pyo.RangeSet(len(problem.periods))
    model = HostedFormulation(block, problem, host)
    _complete(model)
    model.bound_variables()
    return model


def _complete(model: Formulation) -> None:
    block = model.block
    if model.item.pack_size:
        add_packs(model, model.item.pack_size)
    add_costs(model)
    used = {t: model.item.unit_space * stock for t, stock in block.owned_stock.items()}
    block.space_used = pyo.Expression(block.periods, initialize=used)
