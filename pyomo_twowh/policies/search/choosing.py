"""The best policy that can be found in a few seconds, and its costs."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ...errors import SolveError
from ...periodic import ROUNDING
from ...runtime.progress import Reporter
from ..model.goal import percent
from ..model.order_table import OrderTable
from ..model.period_terms import INTEREST_CHARGED, OWNED_SURVIVAL
from ..model.rules import NO_ORDERS, Rule, up_to_rule
from ..model.setting import Rates, Setting
from ..simulator.simulator import Simulator, standard_error
from .exact.optimum import CLEAR, Optimum, obstacle, optimum
from .exact.value_iteration import GAP
from .simple_rule import COMPARED, best_of, best_simple_rules
from .tuning import tuned_rule

_MET = 0.005  # by which a service may fall short of its target on new random demands
_WORTH_TUNING = 0.01  # the gap that a target may leave to the bound, before a tuned rule is tried as well
_RARELY = 0.005  # the share of time at the bounds of its states, which costs a table less than any tuned rule loses
_CLEARLY = 0.003
_TOO_LARGE = "there would be too many states"
_ERRORS = 3  # standard errors by which a simulated service may miss its target through chance
_SECONDS = (8, 16), (2.0, 0.25)  # for the last valuation: so many units a period, and its seconds of work


class ChosenRule(NamedTuple):
    """The rule that a search has chosen.

    `rates` are exact numbers, or else they go by path. No policy has a lower criterion than `bound`.
    """

    setting: Setting
    rule: Rule
    rates: Rates
    bound: float
    reason: str  # why there is no such bound
    tables: Sequence[OrderTable] = ()
    is_exact: bool = False  # whether it comes from value iteration, and keeps clear of the bounds on the states


def best_policy(setting: Setting, seed: int, reporter: Reporter, *, tries_exact: bool) -> ChosenRule:
    _require_an_optimum(setting)
    random = np.random.default_rng([seed, 1])  # `simulate` draws other demands from the same seed.
    with threadpool_limits(1):  # On small matrices, further threads only wait.
        setting, simple = best_simple_rules(setting, random)
        ordering = next(rule for rule in simple if rule != NO_ORDERS)
        hindrance = obstacle(setting) if tries_exact else "it was not asked for"
        best = None if hindrance else optimum(setting, ordering, reporter.searching)
        tables = []
        if best:
            is_clear = best.hemmed_in <= CLEAR
            tables.append(
                ChosenRule(setting, best.rule, best.rates, best.bound, _unproved(best), best.tables, is_clear)
            )
            if _cannot_gain(setting, tables[0], best.hemmed_in):
                return tables[0]
        tuned = tuned_rule(setting, simple, random, reporter.working)
        rule = _cheapest(setting, [*(each.rule for each in tables), tuned, up_to_rule(setting, *simple[0])], random)
        if tables and rule is tables[0].rule:
            return tables[0]
        seconds = float(np.interp(setting.demand.mean, *_SECONDS))
        rates = Simulator.within(setting, 0.01).long_run(rule, random, seconds, reporter.working)
    reason = f"This tuned rule is not proved optimal. Value iteration gave no proof, because {hindrance or _TOO_LARGE}."
    return ChosenRule(setting, rule, rates, best.bound if best else -inf, reason)


def _unproved(best: Optimum) -> str:
    position, order, backlog = best.bounds
    limits = f"a backlog of {backlog:,}" if backlog else f"an order of {min(order, position):,}"
    return (
        f"This is the best policy up to an inventory position of {position:,} and {limits}. "
        f"It is not proved optimal beyond that, because {_TOO_LARGE}."
    )


def _cannot_gain(setting: Setting, table: ChosenRule, hemmed_in: float) -> bool:
    """Whether a tuned rule is unlikely to beat the table, which is so unless the table overshoots a target."""
    if setting.missed(table.rates) > GAP or hemmed_in > _RARELY:
        return False
    margins = [1 - share - setting.goal.targets[name] for name, share in setting.failures(table.rates).items()]
    return min(margins, default=0) <= _MET or gap_of(setting, table) <= _WORTH_TUNING


def gap_of(setting: Setting, choice: ChosenRule) -> float:
    """What a better policy could save at most, as a share of the avoidable cost.

    That cost is counted from the lowest price, and leaves out what lost sales save where they cost less than the goods.
    """
    terms = setting.terms
    cost = float(np.mean(setting.criterion(choice.rates)))
    turnover = abs(terms.margin) * setting.demand.mean + float(np.mean(choice.rates["purchase"]))
    if cost - choice.bound <= 1e-9 * turnover:
        return 0.0
    free = float(np.mean(choice.rates["lost"])) * max(-terms.margin - terms.lost_sale_cost - setting.unsaved, 0)
    gap = (cost - choice.bound) / (abs(cost + free + setting.greatest_discount) or np.finfo(float).tiny)
    return gap if gap > 10 * GAP else 0.0


def _cheapest(setting: Setting, rules: list[Rule], random: np.random.Generator) -> Rule:
    """The last is the simple rule. It must win clearly, since it cannot tell old stock from fresh."""
    simulator = Simulator.within(setting, 0.01)
    rates = simulator.trials(rules, simulator.sample(random, simulator.affordable(*COMPARED)))
    costs = setting.criterion(rates)
    costs[-1] += _CLEARLY * abs(costs[-1])
    return rules[best_of(setting, rates, costs)]


def _require_an_optimum(setting: Setting) -> None:
    terms = setting.terms
    keeps_free = not terms.by_age[: INTEREST_CHARGED + 1].any() and (terms.by_age[OWNED_SURVIVAL] == 1).all()
    has_no_limit = terms.capacity == inf and not (terms.transfer_cost or terms.rent)
    if keeps_free and has_no_limit and (terms.order_cost or not setting.goal.targets) and terms.greatest_order == inf:
        raise SolveError(
            "no_finite_optimum",
            "Stock costs nothing to keep, so more of it is always better: give an owned_holding_cost or a shelf_life.",
        )
    supply = terms.greatest_order * setting.can_deliver.mean()
    if (
        len(terms.staying)
        and terms.staying[-1] == 1
        and supply <= (1 + 1e-6) * setting.demand.mean * terms.staying.prod()
    ):
        raise SolveError(
            "infeasible",
            f"At most {supply:g} units come in a period on average, so the backorders would grow for ever: raise "
            "max_order_quantity or production_rate, or give an impatience.",
        )


def missed_targets(setting: Setting, rates: Rates) -> list[str]:
    """A sentence on each target that is narrowly missed. A wide miss is an error."""
    stated = {"fill_rate": setting.item.min_fill_rate, "service_level": setting.item.service_level}
    notes = []
    for name, share in setting.failures(rates).items():
        target, service = max(setting.goal.targets[name], stated[name]), 1 - float(np.mean(share))
        text = (
            f"No rule was found that reaches a {name.replace('_', ' ')} of {percent(target)}, and the best has "
            f"{percent(service)}: lower the target, or allow more room, larger orders or more delivery days."
        )
        if service < target - _MET:
            raise SolveError("infeasible", text)
        if service < target - GAP * (1 - target) - (_ERRORS * standard_error(share) if np.ndim(share) else ROUNDING):
            notes.append(text)
    return notes
