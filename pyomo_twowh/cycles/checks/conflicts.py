"""Which limits leave an instance without any plan."""

from collections.abc import Sequence

import numpy as np

from ...formulas.checks import parameters_in, places_in
from ...instance import Instance
from ...parameters import DEFAULTS, LIMITS, FrozenDict
from ..model.choices import COUNTS
from ..model.terms import ParameterArrays
from ..search.branching import solve_branches
from ..search.engines import Engine
from ..search.group import Group, groups_of
from ..search.trials import State
from .diagnoses import curve_out_of_range

_SUSPECTS = (
    *(count.needs for count in COUNTS if count.needs != "horizon"),
    *reversed(LIMITS),
    "cycles",
    "safety_stock",
)


def explain_conflicts(instances: Sequence[Instance]) -> list[tuple[str, str]]:
    """A status and a message for each instance that has no feasible plan."""
    explained = [("", "")] * len(instances)
    # Only feasibility matters here, so a holding cost that renting would need can be made up.
    items = [item if item.rented_holding_cost else item.replace(rented_holding_cost=1.0) for item in instances]
    for positions, group in groups_of(items):
        for position, names in zip(positions, _irreducible_sets(group), strict=True):
            explained[position] = _in_words(instances[position], names)
    return explained


def _irreducible_sets(group: Group) -> list[list[str]]:
    """Limits that cannot be met together, though each of their subsets can: lift each in turn, for good if the
    rest still conflict."""
    items = list(group.instances)
    needed = [list[str]() for _ in range(group.size)]
    in_formulas = {*group.structure.form.symbols, *items[0].decide, *dict(group.structure.form.rules)}
    liftable = [name for name in _SUSPECTS if name not in in_formulas]
    suspects = [
        [name for name in liftable if getattr(item, name) != DEFAULTS[name]] + [*item.constraints] for item in items
    ]
    while any(suspects):
        rows = [row for row, names in enumerate(suspects) if names]
        names = [suspects[row].pop(0) for row in rows]
        eased = [_without(items[row], name) for row, name in zip(rows, names, strict=True)]
        some = Group(eased, ParameterArrays.of(eased), group.structure)
        trials = solve_branches(some, Engine(newton_first=True), 1, some.branches(np.arange(some.size)))
        has_plan = np.isin(np.arange(some.size), trials["row"][trials["state"] != State.INFEASIBLE])
        for row, name, item, is_needed in zip(rows, names, eased, has_plan, strict=True):
            if is_needed:
                needed[row].insert(0, name)
            else:
                items[row] = item
    return needed


def _without(item: Instance, name: str) -> Instance:
    """`replace` would also reconsider the defaults that depend on a limit, and with them the structure."""
    others = FrozenDict({key: text for key, text in item.constraints.items() if key != name})
    eased = {"constraints": others} if name in item.constraints else {name: DEFAULTS[name]}
    return Instance.model_construct(item.model_fields_set, **vars(item) | eased)


def _stated(item: Instance, name: str) -> str:
    tables = [table for table in ("constraints", "decide", "link") if name in getattr(item, table)]
    return f"{tables[0]}.{name} = {getattr(item, tables[0])[name]!r}" if tables else f"{name} = {getattr(item, name):g}"


def _in_words(item: Instance, names: list[str]) -> tuple[str, str]:
    in_formulas = [
        name
        for name in _SUSPECTS
        if name in item.decide or name in item.link or name in parameters_in(places_in(vars(item)))
    ]
    if not names and (cause := curve_out_of_range(item, Group([item]).longest[0])):
        return "invalid", cause
    if not (names := names + in_formulas):
        return "failed", "No plan has a finite cost. Check the parameters for extreme values."
    shown = ["horizon", *names] if item.horizon < np.inf else names
    listed = ", ".join(_stated(item, name) for name in shown)
    ways_out = ["Ease one of them"]
    could_write_off = not item.write_off and item.production_rate == np.inf
    if {"pack_size", "min_order_quantity"} & {*names} and "max_order_quantity" not in names and could_write_off:
        ways_out.append("set write_off to discard what cannot be stocked")
    if "safety_stock" in names and "safety_stock" not in item.model_fields_set:
        ways_out.append("lower service_level or lead_time, which set the safety stock")
    return "infeasible", f"No plan meets these limits together: {listed}. {', or '.join(ways_out)}."
