"""`policy`: the best way to order one item under random demand."""

import warnings
from collections.abc import Callable
from math import inf, nan
from typing import Any, Literal

from ..errors import InputError, PlanWarning
from ..instance import Instance
from ..runtime.progress import Progress, Reporter
from .model.goal import caveats, percent
from .model.setting import Setting, checked_seed
from .reports.policy import Policy
from .reports.summary import summary_of
from .search.choosing import best_policy, gap_of, missed_targets


def policy(
    item: Instance,
    distribution: Any = None,
    period: float | str = 1,
    *,
    method: Literal["auto", "heuristic"] = "auto",
    seed: int = 0,
    progress: Callable[[Progress], Any] | None = None,
) -> Policy:
    """Find the ordering policy with the least long-run average cost, for periodic review under random demand.

    Value iteration finds the optimal policy where the states are few enough. Elsewhere a rule is tuned by simulation,
    and the result says that it is a heuristic. The status is `optimal` only with a proof.

    Parameters
    ----------
    item
        The item. Its `order_cost` may be 0.
    distribution
        One period's demand: a list of the probabilities of 0, 1, 2, ..., a mapping or a pandas Series from each value
        to its probability, a frozen SciPy distribution, or a list of those that repeats, such as one for each weekday.
        Without one, the demand has the item's `demand` and `demand_sd`, and is Poisson if it states no `demand_sd`.
    period
        The time between two reviews, in the item's unit of time or as a word such as `week`.
    method
        `heuristic` leaves value iteration out.
    seed
        The same seed gives the same result.
    progress
        A function such as `print`, which is told about once a second how a long search is getting on.

    Returns
    -------
    Policy
        Its `order` method gives the order for any stock, and its `summary` the long-run figures.

    Raises
    ------
    InputError
        If the item has a feature that only the cycle model allows, or the distribution is not one.
    SolveError
        If a service target is out of reach, or if more stock is always better.

    Examples
    --------
    >>> from pyomo_twowh import Instance
    >>> milk = Instance(demand=4, order_cost=0, owned_holding_cost=0.05, unit_cost=1, lost_sale_cost=3, shelf_life=3)
    >>> found = policy(milk.replace(lead_time=1))
    >>> found.summary["status"], found.order([4, 2, 0])
    ('optimal', 6.0)
    """
    if method not in ("auto", "heuristic"):
        raise InputError(f"method must be auto or heuristic, not {method!r}.")
    setting = Setting.of(item, distribution, period)
    reporter = Reporter(progress, total=1)
    reporter.advance(0)
    choice = best_policy(setting, checked_seed(seed), reporter, tries_exact=method == "auto")
    reporter.advance(1)
    setting = choice.setting
    missed = missed_targets(setting, choice.rates)
    notes = [*missed, *caveats(setting.item, setting.terms, has_distribution=distribution is not None)]
    if notes:
        warnings.warn(" ".join(notes), PlanWarning, stacklevel=2)
    gap = gap_of(setting, choice) if choice.bound > -inf else nan
    status = "optimal" if choice.is_exact and gap == 0 and not missed else "feasible"
    if choice.bound == -inf:
        notes.append(choice.reason)
    elif gap:
        notes.append(f"A policy that meets the target more narrowly could save at most {percent(gap)} of the cost.")
    found_by = "exact" if choice.is_exact else "heuristic"
    summary = summary_of(setting, choice.rates, status, found_by, [setting.goal.text, *notes], gap=gap)
    return Policy(setting, choice.rule, summary, seed, choice.tables)
