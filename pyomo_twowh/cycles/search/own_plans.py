"""What the search finds for some items, each on its own. A Pyomo model of them starts from these plans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...instance import Instance
from .engines import Engine
from .group import Group, groups_of
from .refinement import search
from .trials import Trials


class OwnPlans(NamedTuple):
    """One item's trials, which refer to its row of the `group`. `best` has its best plan, or nothing."""

    group: Group
    trials: Trials
    best: Trials
    panels: int


def own_plans(items: Sequence[Instance]) -> list[OwnPlans]:
    found = {}
    for positions, group in groups_of(items):
        searched = search(group, Engine(newton_first=True))
        for row, position in enumerate(positions.tolist()):
            trials = searched.trials[searched.trials["row"] == row]
            best = searched.trials[np.array([searched.best[row]])][: int(searched.best[row] >= 0)]
            found[position] = OwnPlans(group, trials, best, int(searched.panels[row]) // 2 if len(best) else 1)
    return [found[position] for position in range(len(items))]
