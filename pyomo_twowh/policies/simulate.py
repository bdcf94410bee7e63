"""`simulate`: what any ordering rule costs under random demand."""

import warnings
from collections.abc import Callable
from math import isclose, isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, PlanWarning
from ..instance import Instance
from .model.goal import caveats
from .model.rules import Rule, up_to_rule
from .model.setting import Setting, checked_seed
from .reports.policy import Policy
from .reports.summary import summary_of
from .simulator.periods import Paths
from .simulator.simulator import PythonRule, Simulator

_PATHS = 128
_SECONDS = 1.5  # by `Simulator.seconds`, after which a valuation ends however precise it is
_PATHS_IN_PYTHON = 40


def simulate(item: Instance, rule: Any, distribution: Any = None, period: float | str = 1, seed: int = 0) -> pd.Series:
    """Value an ordering rule by simulating it under random demand.

    The run ends once the standard error is 0.1% of the avoidable cost, or else after a few seconds' work.

    Parameters
    ----------
    item
        The item, which need not be the one for which the rule was made.
    rule
        A `Policy`; a `Plan`, whose quantity is ordered whenever the inventory position is at or below its reorder
        point; a pair (s, S), which orders up to S whenever the position is at or below s; or a function with the
        arguments of `Policy.order`. Orders are rounded up to whole packs and kept within the order limits.
    distribution
        One period's demand, as for `policy`.
    period
        The time between two reviews, in the item's unit of time or as a word such as `week`.
    seed
        The same seed gives every rule the same demands.

    Returns
    -------
    pandas.Series
        The figures of `Policy.summary`, with standard errors such as `objective_value_se`. `cycle_service_level` is
        the share of deliveries that come without a stock-out since the one before.

    Raises
    ------
    InputError
        If the item or the distribution cannot be used, or the rule is none of these.

    Examples
    --------
    >>> from pyomo_twowh import Instance
    >>> item = Instance(demand=10, order_cost=64, owned_holding_cost=1, backlog_cost=9)
    >>> round(simulate(item, (6, 40))["objective_value"], 1)
    35.0
    """
    setting = Setting.of(item, distribution, period)
    notes = caveats(setting.item, setting.terms, has_distribution=distribution is not None, is_optimised=False)
    stated = _stated(setting, rule)
    paths = 2 if setting.is_certain else _PATHS if isinstance(stated, Rule) else _PATHS_IN_PYTHON
    simulator = Simulator(setting, paths)
    played = stated if isinstance(stated, Rule) else _on_each_path(simulator, stated, notes)
    random = np.random.default_rng(checked_seed(seed))
    rates = simulator.long_run(played, random, _SECONDS, lambda: None)
    if notes:
        warnings.warn(" ".join(notes), PlanWarning, stacklevel=2)
    deliveries = rates["deliveries"].sum()
    cycle_service_level = float(1 - rates["short_cycles"].sum() / deliveries) if deliveries else 0.0
    messages = [setting.goal.text, *notes] if not setting.goal.targets else notes
    return summary_of(setting, rates, "evaluated", "simulation", messages, cycle_service_level=cycle_service_level)


def _stated(setting: Setting, rule: Any) -> Rule | Callable[..., Any]:
    if isinstance(rule, Policy):
        if not isclose(rule._setting.length, setting.length):
            raise InputError(f"The policy reviews the stock every {rule._setting.length:g}: give that as the period.")
        return rule._rule if _outline(rule._setting) == _outline(setting) else rule.order
    if callable(rule):
        return rule
    if "reorder_point" in getattr(rule, "summary", ()):
        return _fixed_quantity(setting, rule.summary["reorder_point"], rule.summary["order_quantity"])
    pair = list(rule)[:3] if np.iterable(rule) else []
    if len(pair) != 2 or not all(isinstance(each, Real) and isfinite(each) for each in pair) or pair[0] > pair[1]:
        raise InputError(f"rule must be a Policy, a Plan, a pair (s, S) with s ≤ S, or a function, not {rule!r:.60}.")
    return up_to_rule(setting, *pair)


def _outline(setting: Setting) -> tuple[Any, ...]:
    """What a policy's own rule takes for granted."""
    terms, demand = setting.terms, setting.demand
    limits = (terms.pack, terms.least_order, terms.greatest_order)
    by_phase = (demand.means.tolist(), demand.variances.tolist(), setting.can_deliver.tolist())
    return terms.lead, terms.by_age.tolist(), terms.freshest_share, limits, by_phase


def _fixed_quantity(setting: Setting, reorder_point: float, quantity: float) -> Rule:
    """The (r, nQ) rule: as many orders of the quantity as lift the position above the reorder point."""
    terms = setting.terms
    if terms.pack:
        quantity = terms.pack * max(round(quantity / terms.pack), 1)
    if not len(terms.staying):  # Without backorders the position never falls below 0.
        reorder_point = max(reorder_point, 0)
    rule = up_to_rule(setting, reorder_point, reorder_point + 1e-6 * quantity)
    return rule._replace(least=max(float(quantity), terms.least_order), step=float(quantity))


def _on_each_path(simulator: Simulator, function: Callable[..., Any], notes: list[str]) -> PythonRule:
    terms = simulator.setting.terms
    kind = int if simulator.setting.demand.is_whole and (terms.by_age[-2:] % 1 == 0).all() else float
    kind = kind if (terms.staying == 1).all() else float
    note = "Some of the rule's orders were rounded up to whole units or packs, or brought within the order limits."

    def orders(paths: Paths, phase: int) -> np.ndarray:
        stock = paths.lots.copy()
        stock[0] -= paths.backlog.sum(axis=0)
        states = zip(stock.T.astype(kind).tolist(), paths.on_order[1 : terms.lead].T.astype(kind).tolist(), strict=True)
        given = [function(lots, on_order, phase) for lots, on_order in states]
        if faulty := [units for units in given if not (isinstance(units, Real) and isfinite(units))]:
            raise InputError(f"The rule must return a number of units, but returned {faulty[0]!r:.60}.")
        wanted = np.maximum(np.array(given, dtype=float), 0)
        placed = np.array(list(map(simulator.rounded, wanted.tolist())))
        if note not in notes and (abs(placed - wanted) > 1e-9 * wanted).any():
            notes.append(note)
        return placed

    return orders
