"""The item's block, read on one box: as normal forms for MAiNGO, and as a CasADi function to check them by."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import casadi
import pyomo.core as pyo

from ...instance import Instance
from ...solvers.translate import Translator, column
from ..model.block import new_model
from ..model.costs import COMPONENTS
from .forms import Form
from .quotients import means_by_gauss
from .region import Box, Key
from .translation import Simplifier

# A box meets these by its construction. The first is also where the block's internal bound lies.
_BUILT_INTO_BOXES = ("rent_to_store", "fill_horizon", "implied_by")
_NEVER_NEGATIVE = [name for name in COMPONENTS if name != "interest_earned"]
_OF_A_PLAN = ("peak_stock", "owned_stock", "order_quantity", "shortage_time", "cycle_time", "preservation_spend")


class Statement(NamedTuple):
    """Minimise the objective, which is the net cost in some unit of money, with each constraint at most zero."""

    objective: Any
    constraints: list[Any]
    kinks: Sequence[Form] = ()


class Blocks:
    """One item's block under each quadrature rule that is asked for."""

    def __init__(self, instance: Instance, money: float) -> None:
        self._instance, self._money = instance, money
        self._models: dict[int, Any] = {}
        self._functions: dict[tuple[int, bool], casadi.Function] = {}

    def __getitem__(self, panels: int) -> Any:
        if panels not in self._models:
            self._models[panels] = new_model(self._instance, panels=panels)
        return self._models[panels].item

    def simplified(self, box: Box, panels: int) -> Statement:
        block = self[panels]
        simplify = Simplifier(box.at_most_zero, means_by_gauss(block))
        _substitute(simplify, block, box.settings.items())
        for name in _NEVER_NEGATIVE:  # MAiNGO cannot see that, and on a wide box it would bound them far below zero.
            simplify.substitute(block.component(name), simplify(block.component(name)).positive_part())
        return self._statement(block, box, simplify)._replace(kinks=simplify.kinks)

    def plain(self, box: Box, panels: int, point: Any) -> tuple[Statement, dict[str, Any]]:
        """The same as the block states it, and the plan's quantities.

        `point` is a CasADi matrix, with a row for each variable and a column for each plan.
        """
        known = {atom: point[row, :] for row, atom in enumerate(box.variables)}
        settings = [form.at(known) + casadi.DM.zeros(1, point.shape[1]) for form in box.settings.values()]
        objective, constraints, quantities = self._function(box, panels)(casadi.vertcat(*settings))
        statement = Statement(objective, casadi.vertsplit(constraints) if constraints.numel() else [])
        return statement, dict(zip(_OF_A_PLAN, casadi.vertsplit(quantities), strict=True))

    def _function(self, box: Box, panels: int) -> casadi.Function:
        key = (panels, bool(box.least_order))
        if key not in self._functions:
            block = self[panels]
            translate = Translator(frozen=True)
            symbols = [casadi.SX.sym("setting") for _ in box.settings]
            _substitute(translate, block, zip(box.settings, symbols, strict=True))
            objective, constraints, _ = self._statement(block, box, translate)
            quantities = [translate(block.component(name)) for name in _OF_A_PLAN]
            outputs = [objective, column(constraints), column(quantities)]
            self._functions[key] = casadi.Function("block", [column(symbols)], outputs)
        return self._functions[key]

    def _statement(self, block: Any, box: Box, translate: Callable[[Any], Any]) -> Statement:
        left_out = [*_BUILT_INTO_BOXES, *(["whole_packs"] if box.least_order else [])]
        constraints = [1 - translate(block.order_quantity) / box.least_order] if box.least_order else []
        if box.lengths:
            left_out.remove("fill_horizon")
            length = translate(block.cycle_time)
            constraints += [1 - length / box.lengths[0], length / box.lengths[1] - 1]
        for constraint in block.component_data_objects(pyo.Constraint, active=True):
            if constraint.parent_component().local_name not in left_out:
                body, factor = translate(constraint.body), block.scaling_factor.get(constraint, 1.0)
                constraints += [] if constraint.ub is None else [(body - constraint.ub) * factor]
                constraints += [] if constraint.lb is None else [(constraint.lb - body) * factor]
        return Statement(translate(block.net_cost) / self._money, constraints)


def _substitute(walker: Any, block: Any, settings: Iterable[tuple[Key, Form | casadi.SX]]) -> None:
    for (name, index), setting in settings:
        walker.substitute(block.component(name)[index], setting)
    for _, implied, term in block.definitions:
        walker.substitute(implied, walker(term))
