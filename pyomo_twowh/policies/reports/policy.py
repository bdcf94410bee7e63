"""`Policy`, the result of `policy`."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..model.order_table import OrderTable
from ..model.rules import Rule, SimpleRule
from ..model.setting import COSTS, Setting
from ..search.nearest_rule import nearest_simple_rule
from ..simulator.periods import put_stock
from ..simulator.simulator import Simulator
from .text import policy_as_text

_REMEMBERED = 200_000  # orders, since a simulation in Python asks for the same states again and again


class Policy:
    """What to order in each period, from the stock and the open orders of that moment. Print it to read it.

    Attributes
    ----------
    instance : Instance
        The item.
    summary : pandas.Series
        The long-run figures: `objective_value`, `fill_rate`, `service_level`, `waste`, `stock`, `renting`, each cost,
        and the `method` by which the policy was found.

    Examples
    --------
    >>> from pyomo_twowh import Instance, policy
    >>> found = policy(Instance(demand=10, order_cost=64, owned_holding_cost=1, backlog_cost=9))
    >>> found.order(5), found.order(7)
    (35.0, 0.0)
    """

    _tables: Sequence[OrderTable] = ()  # A policy that an earlier release pickled has none.

    def __init__(
        self, setting: Setting, rule: Rule, summary: pd.Series, seed: int, tables: Sequence[OrderTable] = ()
    ) -> None:
        self.instance = setting.item
        self.summary = summary
        self._setting = setting
        self._rule = rule
        self._seed = seed
        self._tables = tables
        self._simulator = Simulator(setting, paths=1)
        self._orders: dict[tuple[Any, ...], float] = {}

    def order(self, stock: float | Sequence[float], on_order: Sequence[float] = (), phase: int = 0) -> float:
        """The quantity to order now.

        Parameters
        ----------
        stock
            The units by age in periods, youngest first, including today's delivery. Goods that keep need only one
            figure. Backorders are a negative figure.
        on_order
            The arrivals of the next periods, from tomorrow.
        phase
            The place in a repeating distribution, from 0. With `delivery_days`, 0 is Monday.

        Returns
        -------
        float
            0, or a quantity that keeps to the item's pack size and order limits.

        Raises
        ------
        InputError
            If an argument is not a number, or a list of numbers.
        """
        if not isinstance(phase, Integral):
            raise InputError(f"phase must be a whole number, not {phase!r}.")
        state = (_quantities("stock", stock), _quantities("on_order", on_order), int(phase) % self._setting.phases)
        if state not in self._orders:
            if len(self._orders) >= _REMEMBERED:
                self._orders.clear()
            self._orders[state] = self._decide(*state)
        return self._orders[state]

    def _decide(self, stock: tuple[float, ...], on_order: tuple[float, ...], phase: int) -> float:
        terms, paths = self._setting.terms, self._simulator.new_paths()
        lots = np.zeros(terms.ages)
        for age, units in enumerate(stock[: terms.ages] if terms.expires else stock):
            lots[min(age, terms.ages - 1)] += max(units, 0)
        for ahead, units in enumerate(on_order, start=1):
            if ahead < terms.lead or terms.lead > 1:  # An order that is due too late counts as the last.
                paths.on_order[min(ahead, terms.lead - 1)] += units
            else:
                lots[0] += units
        if not terms.lead and terms.ages > 1:  # Only today's order can be new, so other stock is a period old.
            lots[:2] = 0, lots[:2].sum()
        backlog = -sum(min(units, 0) for units in stock)
        if self._tables:
            lots[0] -= backlog if len(terms.staying) else 0
            return self._tables[phase].order(np.append(paths.on_order[1 : terms.lead, 0][::-1], lots))
        if len(terms.staying) and (terms.staying == 1).all():  # What will only serve the backlog is no future stock.
            for coming in paths.on_order:
                served = min(backlog, coming[0])
                coming[0], backlog = coming[0] - served, backlog - served
        put_stock(paths, lots)
        paths.backlog[:1] = backlog
        return float(self._simulator.orders(self._rule, paths, phase)[0])

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each component's `amount` per unit time, and its `share` of the cost."""
        amount = self.summary[list(COSTS)].astype(float).rename_axis("component")
        return pd.DataFrame({"amount": amount, "share": amount / (self.summary["cost"] or np.nan)})

    @cached_property
    def simple_rule(self) -> pd.Series:
        """The nearest (s, S) rule: its `reorder_point`, its `level`, and the `loss` per unit time of using it."""
        simple, loss = nearest_simple_rule(self._setting, self._rule, self._seed)
        return pd.Series(simple._asdict() | {"loss": loss / self._setting.length})

    def __repr__(self) -> str:
        *simple, loss = self.simple_rule
        return policy_as_text(self._setting, self.summary, SimpleRule(*simple), loss)


def _quantities(name: str, given: Any) -> tuple[float, ...]:
    try:
        units = tuple(map(float, given if np.iterable(given) and not isinstance(given, str) else [given]))
    except (TypeError, ValueError):
        units = (np.nan,)
    if not all(abs(each) < np.inf and (each >= 0 or name == "stock") for each in units):
        raise InputError(f"{name} must be a number of units, or a list of them, not {given!r:.60}.")
    return units
