"""Which limits leave an instance without any plan."""

from collections.abc import Sequence

import numpy as np

from ...instance import Instance
from ...parameters import DEFAULTS, LIMITS
from ..model.choices import COUNTS
from ..model.terms import Numbers
from ..search.branching import solve_branches
from ..search.engines import Engine
from ..search.group import Group, groups_of
from ..search.trials import State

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
    items = [item.replace(rented_holding_cost=item.rented_holding_cost or 1.0) for item in instances]
    for positions, group in groups_of(items):
        for position, names in zip(positions, _irreducible_sets(group), strict=True):
            explained[position] = _in_words(instances[position], names)
    return explained


def _irreducible_sets(group: Group) -> list[list[str]]:
    """Limits that cannot be met together, though each of their subsets can: lift each in turn, for good if the
    rest still conflict."""
    items = list(group.instances)
    needed = [list[str]() for _ in range(group.size)]
    suspects = [[name for name in _SUSPECTS if getattr(item, name) != DEFAULTS[name]] for item in items]
    while any(suspects):
        rows = [row for row, names in enumerate(suspects) if names]
        names = [suspects[row].pop(0) for row in rows]
        # `replace` would also reconsider the defaults that depend on a limit, and with them the structure.
        eased = [
            Instance.model_construct(**vars(items[row]) | {name: DEFAULTS[name]})
            for row, name in zip(rows, names, strict=True)
        ]
        some = Group(eased, Numbers.of(eased), group.structure)
        trials = solve_branches(some, Engine(newton_first=True), 1, some.branches(np.arange(some.size)))
        has_plan = np.isin(np.arange(some.size), trials["row"][trials["state"] != State.INFEASIBLE])
        for row, name, item, is_needed in zip(rows, names, eased, has_plan, strict=True):
            if is_needed:
                needed[row].insert(0, name)
            else:
                items[row] = item
    return needed


def _in_words(item: Instance, names: list[str]) -> tuple[str, str]:
    if not names:
        return "failed", "No plan has a finite cost. Check the parameters for extreme values."
    shown = ["horizon", *names] if item.horizon < np.inf else names
    listed = ", ".join(f"{name} = {getattr(item, name):g}" for name in shown)
    ways_out = ["Ease one of them"]
    could_write_off = not item.write_off and item.production_rate == np.inf
    if {"pack_size", "min_order_quantity"} & {*names} and "max_order_quantity" not in names and could_write_off:
        ways_out.append("set write_off to discard what cannot be stocked")
    if "safety_stock" in names and "safety_stock" not in item.model_fields_set:
        ways_out.append("lower service_level or lead_time, which set the safety stock")
    return "infeasible", f"No plan meets these limits together: {listed}. {', or '.join(ways_out)}."
