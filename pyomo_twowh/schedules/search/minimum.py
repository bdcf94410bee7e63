"""First plans for items whose deliveries must reach a minimum order value together."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

from ..problem import Minimum, Problem, Sharing


def with_minimums(problems: Sequence[Problem], sharing: Sharing) -> list[Problem]:
    """Each item is told of its group's minimum, for which it may have to order more than it needs."""
    told = list(problems)
    for group, value in sharing.minimums.items():
        members = sharing.members(group)
        count = len(problems[members[0]].periods)
        worth = sum(now.demand * now.unit_cost for at in members for now in problems[at].periods.values())
        minimum = Minimum(value, ceil(count * value / max(worth, value)))
        for at in members:
            told[at] = replace(problems[at], minimum=minimum)
    return told
