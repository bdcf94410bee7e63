"""Whether blocks that a host leaves to themselves have their own best plans."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ...solvers.walking import Evaluator
from ..model.block import choice_of, present_instance
from ..model.choices import RENT
from ..model.standing import has_free_choices
from ..search.descent import descend
from ..search.engines import Engine
from ..search.group import Group, groups_of
from ..search.refinement import search
from ..search.trials import BRANCH, PLAN, State, Trials, make
from .diagnoses import branch_in_words

_SHORTFALL = 1e-5  # of the ordering cost: a plan that gives away this much has an order that is 0.5% off


def shortfalls(blocks: list[Any], value: Evaluator) -> Iterator[tuple[Any, str]]:
    """The blocks that a descent, or else the whole search, can improve, each with a message."""
    engine = Engine(newton_first=True)
    for panels, alike in groupby(sorted(blocks, key=lambda block: block.panels), lambda block: block.panels):
        members = list(alike)
        for positions, group in groups_of([present_instance(block, value) for block in members]):
            some = [members[position] for position in positions]
            kernel = group.kernel(panels)
            plans = group.assess(kernel, _as_trials(group, some, value))
            ends, searched = descend(group, kernel, engine, plans), search(group, engine)
            for row, (block, plan, end) in enumerate(zip(some, plans, ends, strict=True)):
                least = _SHORTFALL * plan["ordering"]
                if end["state"] == State.SOLVED and (gain := plan["score"] - end["score"]) > least:
                    yield block, _stopped_short(gain)
                elif searched.best[row] >= 0 and has_free_choices(block):
                    best = searched.trials[searched.best[row]]
                    if (
                        gain := plan["score"] - group.assess(kernel, searched.trials[searched.best[[row]]])["score"][0]
                    ) > least:
                        yield block, _only_local(branch_in_words(block.instance, best), gain)


def _as_trials(group: Group, blocks: list[Any], value: Evaluator) -> Trials:
    plans = pd.DataFrame([choice_of(b) | {name: max(value(b.component(name)), 0) for name in PLAN} for b in blocks])
    # Where renting is a matter of degree, a plan may also begin to rent.
    is_by_degree = np.array([not RENT.variables(block) for block in blocks])
    plans["rents"] = (plans["rents"] > 0) | group.numbers["can_rent"] & is_by_degree
    return make(row=np.arange(group.size), **{name: plans[name] for name in (*BRANCH[1:], *PLAN)})


def _stopped_short(gain: float) -> str:
    return (
        f"The solver stopped short: a small change would improve this plan by {gain:.3g}. "
        "Solvers' tolerances are absolute, so scale the objective up, or tighten them."
    )


def _only_local(branch: str, gain: float) -> str:
    return (
        f"The solver found only a local optimum: another plan, {branch}, is better by {gain:.3g}. Use the solver twowh."
    )
