"""The best policy that can be found in a few seconds, and its costs."""

from math import inf
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ...errors import SolveError
from ...runtime.progress import Reporter
from ..checks.simulator import Simulator
from ..model.goal import percent
from ..model.rules import NO_ORDERS, Rule, up_to_rule
from ..model.setting import Rates, Setting
from ..model.terms import INTEREST_CHARGED, OWNED_SURVIVAL
from .exact.optimum import optimum
from .exact.value_iteration import GAP
from .simple_rule import simple_rules
from .tuning import tuned_rule

COMPARED = 5_000, 0.1  # periods on each path over which the last candidates are compared, and the most seconds
NEARLY_MET = 0.001  # of a target, which chance in that comparison may account for
_MET = 0.005  # by which a service may fall short of its target on new random demands
_WORTH_TUNING = 0.01  # the gap that a target may leave to the bound, before a tuned rule is tried as well
_RARELY = 0.005  # the share of time at the bounds of its states, which costs a table less than any tuned rule loses
_CLEARLY = 0.003
_SECONDS = (8, 16), (2.0, 0.25)  # for the last valuation: so many units a period, and its seconds of work


class Choice(NamedTuple):
    """`rates` are exact numbers, or else they go by path. No policy has a lower criterion than `bound`."""

    rule: Rule
    rates: Rates
    bound: float
    is_exact: bool  # whether value iteration has considered every state that matters


def best_policy(setting: Setting, seed: int, reporter: Reporter, *, tries_exact: bool) -> Choice:
    _require_an_optimum(setting)
    random = np.random.default_rng([seed, 1])  # `simulate` draws other demands from the same seed.
    with threadpool_limits(1):  # On small matrices, further threads only wait.
        simple = simple_rules(setting, random)
        plain = up_to_rule(setting, *simple[0])
        ordering = next(rule for rule in simple if rule != NO_ORDERS)
        best = optimum(setting, *ordering, reporter.searching) if tries_exact else None
        tables = []
        if best:
            table = plain._replace(keys=best.keys, orders=best.orders, factors=best.factors)
            tables.append(Choice(table, best.rates, best.bound, is_exact=best.bound > -inf))
            if _cannot_gain(setting, tables[0], best.hemmed_in):
                return tables[0]
        tuned = tuned_rule(setting, simple, random, reporter.working)
        rule = _cheapest(setting, [*(each.rule for each in tables), tuned, plain], random)
        if tables and rule is tables[0].rule:
            _require_the_targets(setting, tables[0].rates)
            return tables[0]
        seconds = float(np.interp(setting.demand.mean, *_SECONDS))
        rates = Simulator.within(setting, 0.01).long_run(rule, random, seconds, reporter.working)
    _require_the_targets(setting, rates)
    return Choice(rule, rates, best.bound if best else -inf, is_exact=False)


def _cannot_gain(setting: Setting, table: Choice, hemmed_in: float) -> bool:
    """Whether a tuned rule is unlikely to beat the table, which is so unless the table overshoots a target."""
    if setting.missed(table.rates) > NEARLY_MET or hemmed_in > _RARELY:
        return False
    margins = [1 - share - setting.goal.targets[name] for name, share in setting.failures(table.rates).items()]
    return min(margins, default=0) <= _MET or gap_of(setting, table) <= _WORTH_TUNING


def gap_of(setting: Setting, choice: Choice) -> float:
    """What a better policy could save at most, as a share of the avoidable cost without any sale that is lost free."""
    terms = setting.terms
    cost = float(np.mean(setting.criterion(choice.rates)))
    turnover = abs(terms.margin) * setting.demand.mean + float(np.mean(choice.rates["purchase"]))
    if cost - choice.bound <= 1e-9 * turnover:
        return 0.0
    free = float(np.mean(choice.rates["lost"])) * max(-terms.margin - terms.lost_sale_cost - setting.unsaved, 0)
    discount = (terms.unit_cost - terms.prices[-1, 1]) * setting.demand.mean
    gap = (cost - choice.bound) / (abs(cost + free + discount) or np.finfo(float).tiny)
    return gap if gap > 10 * GAP else 0.0


def _cheapest(setting: Setting, rules: list[Rule], random: np.random.Generator) -> Rule:
    """The last is the simple rule. It must win clearly, since it cannot tell old stock from fresh."""
    simulator = Simulator.within(setting, 0.01)
    rates = simulator.trials(rules, simulator.sample(random, simulator.affordable(*COMPARED)))
    costs = setting.criterion(rates)
    costs[-1] += _CLEARLY * abs(costs[-1])
    return rules[np.lexsort((costs, np.maximum(setting.missed(rates), NEARLY_MET)))[0]]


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


def _require_the_targets(setting: Setting, rates: Rates) -> None:
    for name, share in setting.failures(rates).items():
        target, service = setting.goal.targets[name], 1 - float(np.mean(share))
        if service < target - _MET:
            raise SolveError(
                "infeasible",
                f"No rule was found that reaches a {name.replace('_', ' ')} of {percent(target)}, and the best has "
                f"{percent(service)}: lower the target, or allow more room, larger orders or more delivery days.",
            )
