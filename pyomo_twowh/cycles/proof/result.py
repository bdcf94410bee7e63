"""`Proof`, the result of `prove`."""

import textwrap
from dataclasses import dataclass
from math import isclose, isfinite
from typing import Any

from ...display.numbers import figure
from ..reports.plan import Plan
from .region import Region

_WIDTH = 79
_DIGITS = 7  # enough to show the least gap
_ON_THE_EDGE = 1e-4  # relative


@dataclass(frozen=True, repr=False, eq=False)
class Proof:
    """The result of `prove`: what was proved about a plan, and what was not. Print it to read it.

    Attributes
    ----------
    plan
        The plan that was examined.
    proved
        True if no better plan was found, and none in the region can be better by more than the requested gap.
    bound
        No plan in the region has a lower cost, or a higher profit. It is infinite if no bound was reached.
    gap
        The distance from the plan's objective to the bound, as a share of that objective.
    region
        The least and greatest `cycle_time` that the bound covers, and likewise `preservation_spend` and
        `units_written_off` if they are decisions. Every other decision is covered in full.
    better
        A better `Plan` that the simulation has confirmed, or None.
    obstacle
        The reason why the requested gap was not reached for the best known plan, or an empty string.
    seconds
        The time that the proof took.

    Examples
    --------
    >>> from pyomo_twowh import Instance, evaluate, prove
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1)
    >>> proof = prove(evaluate(item, order_quantity=200))
    >>> proof.proved, round(proof.better.summary["order_quantity"])
    (False, 100)
    """

    plan: Plan
    proved: bool
    bound: float
    gap: float
    region: Region
    better: Plan | None
    obstacle: str
    seconds: float

    @property
    def message(self) -> str:
        """The outcome in words."""
        return " ".join([self._outcome_in_words(), self._bound_in_words(), self._region_in_words()])

    def __repr__(self) -> str:
        return textwrap.fill(self.message, _WIDTH)

    def _outcome_in_words(self) -> str:
        if self.better is None:
            if self.proved:
                return f"Proved the best, to within {_percent(self.gap)}."
            return f"Not proved: {self.obstacle}. No better plan was found."
        ours, theirs = self.plan.summary, self.better.summary
        gain = abs(theirs["objective_value"] - ours["objective_value"])
        order, cycle = figure(theirs["order_quantity"]), figure(theirs["cycle_time"])
        words = (
            f"Not proved: a better plan orders {order} units every {cycle} time units, for a "
            f"{self.plan.instance.objective} of {figure(theirs['objective_value'], _DIGITS)}. It gains {figure(gain)}."
        )
        if theirs["status"] != "optimal" and self._is_on_the_edge(theirs):
            words += " It lies on the region's edge, so plans beyond may be better still."
        return words + (f" It is not proved either: {self.obstacle}." if self.obstacle else "")

    def _is_on_the_edge(self, summary: Any) -> bool:
        return any(isclose(summary["cycle_time"], end, rel_tol=_ON_THE_EDGE) for end in self.region["cycle_time"])

    def _bound_in_words(self) -> str:
        if not isfinite(self.bound):
            return "No bound was reached."
        measure = "a profit above" if self.plan.instance.objective == "profit" else "a cost below"
        away = "" if self.proved else f", which is {_percent(self.gap)} from this plan's"
        return f"No plan in the region has {measure} {figure(self.bound, _DIGITS)}{away}."

    def _region_in_words(self) -> str:
        ranges = [f"{name} from {figure(low)} to {figure(high)}" for name, (low, high) in self.region.items()]
        return (
            f"The region is {', '.join(ranges)}, with no restriction on the other decisions. "
            "Nothing is proved outside it."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:,.0%}"
