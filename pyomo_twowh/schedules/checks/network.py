"""A network's decisions, played through site by site. Each lot is known by the cohort of its goods."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil, nan
from typing import NamedTuple

from ..problem import Decisions, Period, Problem
from .replay import INSTANT, BrokenLimitError, Ledger, Replay

Lots = dict[int, dict[tuple[str, int], float]]  # by period, and then by warehouse and cohort


class Flows(NamedTuple):
    """What passes through one site. `received` is by period and cohort, and None if the site buys from outside."""

    received: dict[int, dict[int, float]] | None
    put_away: Lots
    shipped: Lots


def replay_site(problem: Problem, plan: Decisions, flows: Flows, slack: float) -> Ledger:
    """`problem.lots` must have the opening cohorts of all the sites."""
    run = _SiteRun(problem, plan, flows, slack)
    return run.ledger() | {"units_shipped": run.shipped, "age_sold": run.ages}


def check_shipments(supplier: Flows, receivers: Sequence[tuple[Problem, Flows]], slack: float) -> None:
    """What leaves a site is what its receivers get after their lead times, cohort by cohort."""
    balance: dict[tuple[int, int], float] = defaultdict(float)
    for t, lots in supplier.shipped.items():
        for (_, cohort), units in lots.items():
            balance[t, cohort] += units
    for problem, flows in receivers:
        lead = ceil(problem.item.lead_time / problem.length - INSTANT)
        for t, cohorts in (flows.received or {}).items():
            for cohort, units in cohorts.items():
                balance[t - lead, cohort] -= units
    for (t, _), units in sorted(balance.items()):
        if abs(units) > slack:
            raise BrokenLimitError(f"what is shipped in period {t} is not what the receivers get")


class _SiteRun(Replay):
    def __init__(self, problem: Problem, plan: Decisions, flows: Flows, slack: float) -> None:
        super().__init__(problem, plan, slack)
        self.flows = flows
        self.shipped: list[float] = []
        self.ages: list[float] = []  # the mean age of what is sold from stock

    def put_away(self) -> dict[tuple[str, int], float]:
        t, flows, order = self.t, self.flows, self.plan.orders.get(self.t, 0.0)
        received = {t: order} if flows.received is None else flows.received.get(t, {})
        self.require(abs(sum(received.values()) - order) <= self.slack, "the balance of the shipment")
        for cohort, units in received.items():
            self.require(units <= self.slack or (cohort <= t and self.lasts(cohort, t)), "shelf_life on arrival")
        lots = flows.put_away.get(t, {})
        for cohort in {cohort for _, cohort in lots}:
            came = received.get(cohort, 0.0) + self.problem.periods[t].arrivals * (cohort == t)
            stored = sum(units for (_, each), units in lots.items() if each == cohort)
            self.require(stored <= came + self.slack, "the age of what is stored")
        return lots

    def sell(self, now: Period, entries: dict[str, float]) -> None:
        lots, sales = self.flows.shipped.get(self.t, {}), self.plan.sales.get(self.t, {})
        for lot, units in lots.items():
            self.take(lot, units, entries)
        self.shipped.append(sum(lots.values()))
        sold = sum(sales.values())
        self.ages.append(sum(self.age(cohort) * units for (_, cohort), units in sales.items()) / sold if sold else nan)
        super().sell(now, entries)
