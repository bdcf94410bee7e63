"""`ScheduleBlock`, which puts an item's schedule into any linear Pyomo model."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.block import declare_custom_block

from ...errors import InputError, PlanWarning
from ...hosts import ScheduledBlock, from_rule
from ..model.assembly import add_hosted_schedule
from ..model.hosted import HostedFormulation
from ..model.links import HostLinks
from ..problem import Problem
from .arguments import Arguments
from .networks import add_network, checked_order, suppliers_in
from .series import Entries, is_left_out, is_series, labelled_entries, own_series

ScheduleBlock: Any = None  # `declare_custom_block` puts the class here


@declare_custom_block("ScheduleBlock", rule="build")
class ScheduleBlockData(ScheduledBlock):
    """A Pyomo block with the linear variables, constraints and costs of one item's orders, period by period.

    Call it as `ScheduleBlock(*index_sets, instance, demand, ...)`, with the keywords below.
    It adds no objective, so put its `net_cost` into yours. Your own model is called the host below.
    `order_quantity`, `delivers`, `owned_stock`, `rented_stock`, `space_used`, `sold_from_stock` and `lost` are indexed
    by the block's `periods`, which count from 1. After the solve, `schedule_results` gives the orders and the ledger.

    Parameters
    ----------
    instance
        An `Instance`, a mapping from each index to one, or a rule that gives one from the model and the index. Without
        a `max_order_quantity` or limited room, an order is at most 10,000 times the block's whole demand.
    demand
        Each period's demand: a list, a Series, a mapping, an indexed component or a rule. An entry is a number, a
        mutable `Param`, or a linear expression in the host's variables, which need bounds. An indexed block's own index
        comes before the period.
    period
        The length of a period, in the item's unit of time or as a word such as `week`. It is 1 unless the demand's
        dates and the item's `time_unit` show otherwise.
    by_period
        Numbers for each period, by name: `arrivals`, `can_deliver`, `order_cost`, `unit_cost`, `price`,
        `owned_capacity` or `rented_capacity`.
    link
        The host's linear terms that replace `owned_capacity`, `rented_capacity`, `min_order_quantity`,
        `max_order_quantity` or `safety_stock`. An indexed component or a mapping gives each member its own, and a
        capacity may have a term for each period. A cost or the price may be linked to a mutable `Param`.
    active
        A binary `Var` of the host, or one for each member. At 0 the block costs nothing and holds nothing.
    supplied_by
        A mapping from sites to the sites that supply them, which makes an indexed block a distribution network. Goods
        keep their age from site to site. A supplier may be left out of `demand`, and any site out of `by_period`.
    formulation
        With "full", `order_quantity` is a `Var`, which you can fix or bound. With "reduced", it is an `Expression`.

    Raises
    ------
    InputError
        If an argument cannot be used, or would make the model nonlinear.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from pyomo_twowh import Instance
    >>> item = Instance(demand=20, order_cost=50, owned_holding_cost=0.1, rented_holding_cost=0.5)
    >>> m = pyo.ConcreteModel()
    >>> m.size = pyo.Var(bounds=(0, 100))
    >>> m.site = ScheduleBlock(instance=item, demand=[10, 20, 30], link={"owned_capacity": m.size})
    >>> m.total = pyo.Objective(expr=m.site.net_cost + 0.6 * m.size)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    >>> round(m.size.value), round(pyo.value(m.total))
    (30, 84)
    """

    def build(
        self,
        *index: Any,
        instance: Any = None,
        demand: Any = None,
        period: float | str | None = None,
        by_period: Mapping[str, Any] | None = None,
        link: Mapping[str, Any] | None = None,
        active: Any = None,
        supplied_by: Any = None,
        formulation: str = "reduced",
    ) -> None:
        if formulation not in ("reduced", "full"):
            raise InputError(f"formulation must be reduced or full, not {formulation!r}.", self.name)
        is_full, whole = formulation == "full", self.parent_component()
        self._kind = ScheduleBlockData

        def stated(block: Any, entries: Entries) -> tuple[Problem, HostLinks]:
            with _placed_in(block):
                arguments = Arguments(block, instance, entries)
                for name, values in (by_period or {}).items():
                    if supplied_by is None or not is_left_out(values, block.index()):
                        arguments.give_by_period(name, values)
                for name, term in (link or {}).items():
                    arguments.link(name, term)
                block.instance, block._timeline = arguments.instance, arguments.timeline
                return arguments.problem(period), arguments.host(active)

        if supplied_by is None:
            problem, host = stated(self, _demand_of(self, demand))
            with _placed_in(self):
                _tell(add_hosted_schedule(self, problem, host, is_full=is_full))
        elif not whole.is_indexed():
            raise InputError("supplied_by needs an indexed block, with a member for each site.", self.name)
        elif len(whole) == len(whole.index_set()):  # The sites depend on each other, so the last builds them all.
            with _placed_in(whole):
                suppliers = suppliers_in(whole, supplied_by)
                blocks = {site: whole[site] for site in checked_order(list(whole), suppliers)}
            demands = _demand_of_sites(blocks, demand, suppliers)
            problems, hosts = {}, {}
            for site, block in blocks.items():
                problems[site], hosts[site] = stated(block, demands[site])
            with _placed_in(whole):
                _require_equal_periods(blocks, problems)
                for model in add_network(blocks, problems, hosts, suppliers, is_full=is_full).values():
                    _tell(model)


@contextmanager
def _placed_in(block: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.problems, block.name) from None


def _tell(model: HostedFormulation) -> None:
    model.warnings += model.block._timeline.warnings
    for note in model.warnings:
        warnings.warn(f"{model.block.name}: {note}", PlanWarning, stacklevel=3)


def _demand_of(block: Any, demand: Any) -> Entries:
    with _placed_in(block):
        return own_series("demand", from_rule(demand, block), block.index())


def _demand_of_sites(blocks: Mapping[Any, Any], demand: Any, suppliers: Mapping[Any, Any]) -> dict[Any, Entries]:
    """A supplier that is left out has the periods of a site that it supplies, and no customers."""
    found: dict[Any, Entries] = {}
    named = [key for key, entry in labelled_entries(demand) if is_series(entry)] if hasattr(demand, "items") else []
    if unknown := [key for key in named if key not in blocks]:
        raise InputError(f"demand names {unknown[0]!r}, which is not a site of this block: correct it.")
    for site in reversed(list(blocks)):
        receiver = next((each for each, supplier in suppliers.items() if supplier == site), None)
        if is_left_out(from_rule(demand, blocks[site]), site):
            if receiver is None:
                raise InputError(f"{site} supplies no other site, and has no entry in demand: give it one.")
            found[site] = found[receiver]._replace(cells=[0.0] * len(found[receiver].cells))
        else:
            found[site] = _demand_of(blocks[site], demand)
    return found


def _require_equal_periods(blocks: Mapping[Any, Any], problems: Mapping[Any, Problem]) -> None:
    def periods_of(site: Any) -> str:
        problem, calendar = problems[site], blocks[site]._timeline.calendar
        start = f" from {calendar.when(0)}" if calendar and calendar.is_dated else ""
        return f"{len(problem.periods)} periods of {problem.length:g}{start}"

    first, *others = problems
    units = {problem.item.time_unit: site for site, problem in problems.items() if problem.item.time_unit}
    if len(units) > 1:
        raise InputError(
            f"The sites need one time_unit, but {' and '.join(f'{site} has {unit}' for unit, site in units.items())}."
        )
    if other := [site for site in others if periods_of(site) != periods_of(first)]:
        # A supplier without customers has only borrowed its periods.
        alike = [site for site in reversed(problems) if site not in other]
        both = " and ".join(f"{site} has {periods_of(site)}" for site in (alike[0], other[-1]))
        raise InputError(f"The sites need the same periods, but {both}.")


ScheduleBlock.__doc__ = ScheduleBlockData.__doc__
