"""Some items' past under our rule, under the rules that it is compared with, and under other terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..ordering.outlooks import Outlooks
from ..ordering.shelves import Shelf
from ..shelf_catalogue import OrderingTask
from .censoring import CensoredShop
from .foresight import MOST_DAYS, with_foresight
from .ledgers import DailyRule, Ledger, played
from .orderers import Situation, actual_orders, our_rule, safety_stock_rule, users_rule

OURS, SAFETY_STOCK, ACTUAL, FORESIGHT = OWN_RULES = ("reorder", "safety stock", "actual orders", "perfect foresight")
MORE_SPACE, LONGER_LIFE = "a quarter more owned space", "a shelf life of one period more"
_MORE = 1.25
_RuleOf = Callable[[Sequence[Shelf], Any], DailyRule]  # from the shelves, and their sales as the rule may see them
SUMMED = ("avoidable_cost", "demand", "short", "lost", "wasted", "ordered", "orders", "periods_renting", "units_held")


class Past(NamedTuple):
    """One item's `demand` on each day of the test, any `arrivals` that really came, and all its `sales` if a user's
    rule needs them."""

    demand: np.ndarray
    arrivals: np.ndarray | None
    sales: pd.Series | None


class Comparison(NamedTuple):
    """The results of one item: our rule's ledger, the sums under each rule, and those under each change that concerns
    it.
    """

    ledger: Ledger
    by_rule: dict[str, dict[str, float]]
    by_change: dict[str, dict[str, float]]


def compared(
    task: OrderingTask, rules: Mapping[str, Callable[[Situation], Any]], what_if: bool, censored: Outlooks | None
) -> list[Comparison]:
    """With outlooks that are `censored`, each rule learns from its own sales."""
    shelves, pasts, space = task
    demands = [past.demand for past in pasts]

    def play(rule_of: _RuleOf, shelves: list[Shelf] = shelves, space: float | None = space) -> list[Ledger]:
        sales = [past.sales for past in pasts]
        if not censored:
            return played(shelves, demands, rule_of(shelves, sales), space)
        shop = CensoredShop(censored, shelves, sales)
        return played(shop.shelves, demands, rule_of(shop.shelves, shop.series), space, shop.learn)

    ledgers = play(partial(_our_rule, space=space))
    others: dict[str, _RuleOf] = {SAFETY_STOCK: lambda own, _: safety_stock_rule(own)}
    if pasts[0].arrivals is not None:
        others[ACTUAL] = lambda own, _: actual_orders(own, [past.arrivals for past in pasts])
    others |= {name: partial(users_rule, function=function) for name, function in rules.items()}
    by_rule = {OURS: list(map(_sums, ledgers))}
    by_rule |= {name: list(map(_sums, play(rule_of))) for name, rule_of in others.items()}
    is_too_long = shelves[0].days > MOST_DAYS
    by_rule[FORESIGHT] = (
        [dict.fromkeys(SUMMED, nan) for _ in shelves] if is_too_long else list(map(with_foresight, shelves, demands))
    )

    by_change = {}
    for name, (changed, new_space) in (_changes(shelves, space) if what_if else {}).items():
        by_change[name] = list(map(_sums, play(partial(_our_rule, space=new_space), changed, new_space)))
    return [
        Comparison(ledger, *({name: sums[at] for name, sums in table.items()} for table in (by_rule, by_change)))
        for at, ledger in enumerate(ledgers)
    ]


def _our_rule(shelves: Sequence[Shelf], sales: Any, space: float | None) -> DailyRule:
    return our_rule(shelves, space)


def _sums(ledger: Ledger) -> dict[str, float]:
    return {name: float(ledger.by_day[name].sum()) for name in SUMMED}


def _changes(shelves: list[Shelf], space: float | None) -> dict[str, tuple[list[Shelf], float | None]]:
    changes: dict[str, tuple[list[Shelf], float | None]] = {}
    if space is not None:
        changes[MORE_SPACE] = shelves, _MORE * space
    elif any(0 < shelf.item.owned_capacity < inf for shelf in shelves):
        changes[MORE_SPACE] = list(map(_with_more_room, shelves)), None
    if any(shelf.item.shelf_life < inf for shelf in shelves):
        changes[LONGER_LIFE] = list(map(_with_longer_life, shelves)), space
    return changes


def _with_more_room(shelf: Shelf) -> Shelf:
    return replace(shelf, item=shelf.item.replace(owned_capacity=_MORE * shelf.item.owned_capacity))


def _with_longer_life(shelf: Shelf) -> Shelf:
    """The lots that are on hand keep their dates."""
    return replace(shelf, item=shelf.item.replace(shelf_life=shelf.item.shelf_life + shelf.length))
