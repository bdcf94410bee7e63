"""A schedule's decisions, played through period by period. It shares no code with the model, so it can check it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import exp, inf
from operator import itemgetter, mul

from ..problem import LEAST_SURVIVAL, Decisions, Period, Problem, Sharing

INSTANT = 1e-9  # the share of a period that is only rounding
_SHORT_BY_ROUNDING = 1e-8  # the share of a minimum order value that a delivery may lack

QUANTITIES = (
    *("demand", "arrivals", "delivers", "order_quantity", "to_backlog", "to_owned", "to_rented", "units_written_off"),
    *("owned_stock", "rented_stock", "units_sold", "units_backlogged", "units_lost", "units_decayed", "units_expired"),
    *("closing_stock", "keeps_safety_stock", "order_value"),  # The value is the invoice's, and is not discounted.
)
COSTS = (
    *("ordering", "purchase", "owned_holding", "rented_holding", "decay", "backlog", "lost_sales"),
    *("interest_charged", "interest_earned", "preservation", "rent", "transfer"),
)
_BLANK = dict.fromkeys((*QUANTITIES, *COSTS, "revenue"), 0.0)
_IN_ORDER = itemgetter(*_BLANK)
Ledger = dict[str, list[float]]  # each quantity, each cost and the revenue, by period


class BrokenLimitError(ArithmeticError):
    pass


def replay(problem: Problem, plan: Decisions, slack: float = 0.0) -> Ledger:
    """Money is discounted to the first period. Raises `BrokenLimitError` if the plan misses a balance or a limit by
    more than a negligible quantity, and by more than `slack`."""
    return Replay(problem, plan, slack).ledger()


def replay_sharing(problems: Sequence[Problem], ledgers: Sequence[Ledger], sharing: Sharing) -> list[float]:
    """Check the shared space and the minimum order values. Returns each period's joint order cost."""
    for group, minimum in sharing.minimums.items():
        _check_minimum([ledgers[at] for at in sharing.members(group)], minimum)
    slack = sum(problem.item.unit_space * problem.negligible for problem in problems)
    costs = []
    for at, t in enumerate(problems[0].periods):
        used = sum(p.item.unit_space * ledger["owned_stock"][at] for p, ledger in zip(problems, ledgers, strict=True))
        if sharing.space is not None and used > sharing.space + slack:
            raise BrokenLimitError(f"the space is exceeded in period {t}")
        delivered = {group for group, ledger in zip(sharing.groups, ledgers, strict=False) if ledger["delivers"][at]}
        costs.append(sharing.joint_order_cost * len(delivered) * max(_discount(problem, t) for problem in problems))
    return costs


def _check_minimum(ledgers: Sequence[Ledger], minimum: float) -> None:
    for at in range(len(ledgers[0]["delivers"])):
        values = [ledger["order_value"][at] for ledger in ledgers if ledger["delivers"][at]]
        if values and sum(values) < minimum * (1 - _SHORT_BY_ROUNDING):
            raise BrokenLimitError(f"min_order_value is not reached in period {at + 1}")


def _discount(problem: Problem, t: int) -> float:
    return exp((problem.item.inflation_rate - problem.item.discount_rate) * (t - 1) * problem.length)


class Replay:
    def __init__(self, problem: Problem, plan: Decisions, slack: float) -> None:
        self.problem, self.item, self.length, self.plan = problem, problem.item, problem.length, plan
        self.slack = slack = max(slack, problem.negligible)
        self.lots = {lot: units for lot, units in plan.stored.items() if lot[1] <= 0 and units}
        self.waiting: dict[int, float] = defaultdict(float)  # by the delivery that will serve them
        self.waits = defaultdict(list)
        for (t, s), units in plan.put_off.items():
            self.waits[t].append((s, units))
        self.t, self.last_chance, self.out_of_reach = 1, 0, 0.0
        for number in {number for _, number in self.lots}:
            stored = sum(self.lots.get((warehouse, number), 0.0) for warehouse in ("owned", "rented"))
            self.require(number in problem.lots and stored <= problem.lots[number].units + slack, "opening_stock")

    def ledger(self) -> Ledger:
        problem = self.problem
        rows = [_IN_ORDER(self.period(t, now)) for t, now in problem.periods.items()]
        ledger: Ledger = dict(zip(_BLANK, map(list, zip(*rows, strict=True)), strict=True))
        if problem.item.inflation_rate != problem.item.discount_rate:
            discounts = [_discount(problem, t) for t in problem.periods]
            ledger |= {name: list(map(mul, ledger[name], discounts)) for name in (*COSTS, "revenue")}
        self.check_whole(ledger)
        return ledger

    def require(self, holds: bool, limit: str) -> None:
        if not holds:
            raise BrokenLimitError(f"{limit} is violated in period {self.t}")

    def _can_order(self, t: int) -> bool:
        return bool(self.problem.periods[t].can_deliver) and (t - 1 + INSTANT) * self.length >= self.item.lead_time

    def age(self, delivered: int) -> float:
        if delivered > 0:
            return (self.t - delivered) * self.length
        return self.problem.lots[delivered].age + (self.t - 1) * self.length

    def lasts(self, delivered: int, t: int) -> bool:
        """Whether a lot can be sold throughout period t."""
        if delivered > 0:
            return (t - delivered + 1 - INSTANT) * self.length <= self.item.shelf_life
        return (t - INSTANT) * self.length <= self.problem.lots[delivered].time_left

    def _hazard(self, warehouse: str, age: float) -> float:
        item = self.item
        if not (item.owned_decay_rate or item.rented_decay_rate):
            return 0.0
        if warehouse == "owned":
            return float(item.owned_decay_rate * max(0, age - item.owned_fresh_time) ** item.decay_shape)
        rate = item.rented_decay_rate * exp(-item.preservation_effect * (item.preservation_spend or 0))
        return float(rate * max(0, age - item.rented_fresh_time) ** item.decay_shape)

    def _is_within_reach(self) -> bool:
        """Whether the latest possible delivery could still be on sale."""
        if not (self.last_chance and self.lasts(self.last_chance, self.t)):
            return False
        return exp(-self._hazard("owned", self.age(self.last_chance))) >= LEAST_SURVIVAL

    def period(self, t: int, now: Period) -> dict[str, float]:
        self.t, freshest = t, self.problem.freshest
        if self._can_order(t):
            self.last_chance = t if freshest is None else freshest.get(t, self.last_chance)
        entries = _BLANK | {"demand": now.demand, "arrivals": now.arrivals}
        self._deliver(now, entries)
        self.sell(now, entries)
        self._hold(now, entries)
        wasted = entries["units_written_off"] + entries["units_decayed"] + entries["units_expired"]
        entries["decay"] = self.item.decay_cost * wasted
        entries["preservation"] = (self.item.preservation_spend or 0) * self.length
        return entries

    def _deliver(self, now: Period, entries: dict[str, float]) -> None:
        item, plan, t, slack = self.item, self.plan, self.t, self.slack
        if (order := plan.orders.get(t)) is not None:
            self.require(self._can_order(t), "lead_time or can_deliver")
            self.require(item.min_order_quantity - slack <= order <= item.max_order_quantity + slack, "an order limit")
            if pack := item.pack_size:
                self.require(abs(order - pack * round(order / pack)) <= slack and order > pack / 2, "pack_size")
            bill = self._bill(order, now)
            entries.update(delivers=1, order_quantity=order, ordering=now.order_cost, purchase=bill, order_value=bill)
        self.require(t not in self.waiting or order is not None or now.arrivals > 0, "the wait for a delivery")
        entries["to_backlog"] = self.waiting.pop(t, 0.0)
        entries["units_written_off"] = discarded = plan.written_off.get(t, 0.0)
        self.require(item.write_off or discarded <= now.arrivals + slack, "write_off")
        for lot, units in self.put_away().items():
            self.lots[lot] = self.lots.get(lot, 0.0) + units
            entries[f"to_{lot[0]}"] += units
        for (warehouse, _), units in self.lots.items():
            entries[f"{warehouse}_stock"] += units
        self.require(entries["owned_stock"] <= now.owned_capacity + slack, "owned_capacity")
        self.require(entries["rented_stock"] <= now.rented_capacity + slack, "rented_capacity")
        uses = (entries["to_backlog"], discarded, entries["to_owned"], entries["to_rented"])
        is_whole = abs(sum(uses) - (order or 0) - now.arrivals) <= slack
        self.require(is_whole and min(uses) >= -slack, "the balance of the delivery")
        entries["rent"] = item.rented_fixed_cost * (entries["to_rented"] > 0)

    def put_away(self) -> dict[tuple[str, int], float]:
        return {lot: units for lot in (("owned", self.t), ("rented", self.t)) if (units := self.plan.stored.get(lot))}

    def take(self, lot: tuple[str, int], units: float, entries: dict[str, float]) -> None:
        self.require(-self.slack <= units <= self.lots.get(lot, 0) + self.slack, "the stock of a lot")
        self.require(self.lasts(lot[1], self.t) or units <= self.slack, "shelf_life")
        left = self.lots.get(lot, 0) - units
        self.lots[lot] = left if left > self.problem.noise else 0.0
        entries["transfer"] += self.item.transfer_cost * units * (lot[0] == "rented")

    def _bill(self, order: float, now: Period) -> float:
        steps = [(0.0, now.unit_cost), *((at, min(cost, now.unit_cost)) for at, cost in self.item.unit_cost_breaks)]
        if self.item.breaks_apply == "all_units":
            return order * min(cost for at, cost in steps if order >= at - self.slack)
        return sum(cost * max(0, min(order, end) - at) for (at, cost), (end, _) in pairwise([*steps, (inf, 0)]))

    def sell(self, now: Period, entries: dict[str, float]) -> None:
        item, t, slack = self.item, self.t, self.slack
        sales = [(0.0, entries["to_backlog"])] if entries["to_backlog"] else []
        for lot, units in self.plan.sales.get(t, {}).items():
            self.take(lot, units, entries)
            sales.append((self.age(lot[1]), units))
        for age, units in sales:
            entries["units_sold"] += units
            entries["revenue"] += now.price * units
            entries["interest_earned"] -= item.interest_earned * now.price * max(item.credit_period - age, 0) * units

        entries["units_lost"] = lost = self.plan.lost.get(t, 0.0)
        is_within_reach = self._is_within_reach()
        self.require(self.problem.may_lose or abs(lost) <= slack or not is_within_reach, "the ban on lost sales")
        for s, units in self.waits.get(t, ()):
            self.require(item.shortages and t < s <= len(self.problem.periods) and units >= -slack, "shortages")
            wait = (s - t) * self.length
            staying = units * item.backlog_fraction * self._patience(wait)
            self.waiting[s] += staying
            entries["units_backlogged"] += staying
            entries["units_lost"] += units - staying
            entries["backlog"] += item.backlog_cost * wait * staying
        entries["lost_sales"] = item.lost_sale_cost * entries["units_lost"]
        met = entries["units_sold"] - entries["to_backlog"] + entries["units_backlogged"] + entries["units_lost"]
        self.require(abs(met - now.demand) <= slack, "the balance of the demand")
        if is_within_reach:
            entries["keeps_safety_stock"] = 1
            self.require(sum(self.lots.values()) >= item.safety_stock - slack, "safety_stock")
        else:
            self.out_of_reach += now.demand

    def _patience(self, wait: float) -> float:
        curve, impatience = self.item.backlog_curve, self.item.impatience
        if callable(curve):
            return float(curve(wait))
        return 1 / (1 + impatience * wait) if curve == "reciprocal" else exp(-impatience * wait)

    def _hold(self, now: Period, entries: dict[str, float]) -> None:
        item, length, kept = self.item, self.length, {}
        for (warehouse, delivered), units in self.lots.items():
            if not units:
                continue
            age, cost = self.age(delivered), getattr(item, f"{warehouse}_holding_cost")
            self.require(cost is not None, "the ban on renting")
            cost += (
                getattr(item, f"{warehouse}_holding_growth") * (age + length / 2) + item.holding_rate * now.unit_cost
            )
            entries[f"{warehouse}_holding"] += cost * length * units
            if age >= item.credit_period * (1 - INSTANT):
                entries["interest_charged"] += item.interest_charged * now.unit_cost * length * units
            if self.lasts(delivered, self.t + 1):
                left = units * exp(self._hazard(warehouse, age) - self._hazard(warehouse, age + length))
                entries["units_decayed"] += units - left
                kept[warehouse, delivered] = left
            else:
                entries["units_expired"] += units
        self.lots, entries["closing_stock"] = kept, sum(kept.values())

    def check_whole(self, ledger: Ledger) -> None:
        item, periods = self.item, self.problem.periods
        demand, from_stock = sum(ledger["demand"]), sum(ledger["units_sold"]) - sum(ledger["to_backlog"])
        least = min(item.min_fill_rate * demand, demand - self.out_of_reach)
        self.require(from_stock >= least - len(periods) * self.slack, "min_fill_rate")
        # Today and the end of the plan count as deliveries.
        deliveries = [1, *(t for t, now in periods.items() if t in self.plan.orders or now.arrivals), len(periods) + 1]
        for before, after in pairwise(deliveries if item.max_cycle_time < inf else ()):
            self.t = before
            if (after - before - INSTANT) * self.length > item.max_cycle_time:
                self.require(not any(map(self._can_order, range(before + 1, after))), "max_cycle_time")
