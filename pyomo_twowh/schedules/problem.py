"""What is given: one item, the length of a period, and the figures of each period."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf, isfinite, isnan, sqrt
from numbers import Real
from typing import Any, NamedTuple, Self

from ..errors import InputError
from ..instance import Instance
from ..parameters import safety_stock
from ..periodic import OpeningLot, check_length, greatest_order, lead_periods, refusals

MAX_PERIODS = 1_000
MAX_ITEM_PERIODS = 1_000_000  # So many take about a minute, and a gigabyte, even where no search is needed.
MAX_SHARED_ITEM_PERIODS = 100_000  # of items that share space or a supplier, and so must fit into one model
# A lot of which a smaller share is left reaches no demand: such an order would upset any solver's arithmetic.
LEAST_SURVIVAL = 1e-6
WAREHOUSES = ("owned", "rented")
_NOISE = 1e-13  # of all the units that pass through: what a thousand additions can lose
_NEGLIGIBLE = 1e-6  # of the smallest quantity that is given


class Period(NamedTuple):
    """The figures that a forecast may give for each period."""

    demand: float
    arrivals: float
    can_deliver: float  # 1 or 0
    order_cost: float
    unit_cost: float
    price: float
    owned_capacity: float
    rented_capacity: float

    def capacity(self, warehouse: str) -> float:
        return self.owned_capacity if warehouse == "owned" else self.rented_capacity


class Minimum(NamedTuple):
    """The `value` that a delivery of an item's group must have, and the `periods` of demand that make it up."""

    value: float = 0.0
    periods: int = 1


@dataclass(frozen=True)
class Problem:
    """One item's lot-sizing problem.

    `periods` counts from 1. The `lots` on hand are numbered up to 0 in the order in which they expire, as if those were
    the periods of their delivery. `opening_room` is the part of a shared warehouse that they may take.

    The last three fields are for a site in a network. `freshest` has the periods that goods which are yet to be ordered
    can reach it, each with the latest period in which they would enter the network.
    """

    item: Instance
    length: float
    periods: dict[int, Period]
    lots: dict[int, OpeningLot]
    opening_room: float = inf
    minimum: Minimum = Minimum()  # noqa: RUF009, as it is immutable
    freshest: dict[int, int] | None = None
    draws_on_stock: bool = False  # whether a supplier's opening stock or arrivals can reach it too
    passing: float = 0.0  # roughly the units that it ships on

    @classmethod
    def of(
        cls,
        item: Instance,
        length: float,
        columns: Mapping[str, Sequence[Any]],
        lots: Sequence[OpeningLot] | None = None,
    ) -> Self:
        """`columns` has the demand and any other figures of a `Period`. `None` stands for the item's own.

        `lots` replaces the item's `opening_stock` and `opening_age`.
        """
        count = len(columns["demand"])
        check_periods(count, length)
        problems: list[str] = list(refusals(item, length, "a schedule"))
        if item.rented_holding_cost is None and any(columns.get("rented_capacity", ())):
            problems.append("rented_holding_cost is missing, and the forecast gives a rented_capacity: give it.")
        usual = {"arrivals": 0.0, "can_deliver": True} | vars(item)
        table = []
        for name in Period._fields:
            cells = columns.get(name, [None] * count)
            if len(cells) != count:
                problems.append(f"{name} has {len(cells)} periods and the demand {count}: give one figure for each.")
            if name in columns:
                faults = (figure_fault(name, cell, f"period {t}") for t, cell in enumerate(cells, 1))
                problems += filter(None, faults)
            table.append([usual[name] if cell is None else cell for cell in cells])
        if problems:
            raise InputError(problems[:10])
        periods = {t: Period._make(map(float, row)) for t, row in enumerate(zip(*table, strict=True), start=1)}
        if lots is None:
            lots = [OpeningLot(item.opening_stock, item.opening_age, item.shelf_life - item.opening_age)]
        if (greatest := greatest_order(item, length)) < item.max_order_quantity:
            item = item.replace(max_order_quantity=greatest)
        return cls(_with_safety_stock(item, length, periods), float(length), periods, _numbered(lots))

    @property
    def opening_stock(self) -> float:
        return sum(lot.units for lot in self.lots.values())

    @property
    def may_lose(self) -> bool:
        """Whether demand may be lost by choice, and not only by those who will not wait."""
        item = self.item
        return item.shortages and (item.lost_sale_cost > 0 or item.objective == "profit")

    @cached_property
    def quantities(self) -> list[float]:
        """The quantities that a plan must balance, in rising order.

        A limit counts only if it is small enough to matter.
        """
        item, periods = self.item, self.periods.values()
        flows = [now.demand for now in periods] + [now.arrivals for now in periods]
        flows += [lot.units for lot in self.lots.values()]
        flows += [item.safety_stock, item.min_order_quantity, item.pack_size or 0, self.passing]
        flows += dict(item.unit_cost_breaks)
        if self.minimum.value and item.unit_cost:
            flows.append(max(*flows, min(self.minimum.value / item.unit_cost, item.max_order_quantity)))
        limits = {item.max_order_quantity, *(now.owned_capacity for now in periods)}
        limits.update(now.rented_capacity for now in periods)
        total = sum(flows)
        flows += [limit for limit in limits if limit < total]
        return sorted(units for units in flows if units > _NOISE * total) or [1.0]

    @cached_property
    def noise(self) -> float:
        """Quantities that differ by no more than this are equal, but for rounding."""
        return _NOISE * sum(self.quantities)

    @cached_property
    def negligible(self) -> float:
        """A plan may miss a balance or a limit by so much, which is far less than any period's demand."""
        return max(_NEGLIGIBLE * self.quantities[0], 10 * self.noise)

    def typical_quantity(self) -> float:
        """Midway between the smallest and the largest, in orders of magnitude."""
        return sqrt(self.quantities[0]) * sqrt(self.quantities[-1])

    def typical_cost(self) -> float:
        """The cost of an order, or where orders are free, of buying and holding a typical quantity."""
        item = self.item
        return item.order_cost or self.typical_quantity() * (item.unit_cost + item.owned_holding_cost * self.length)


def _numbered(lots: Sequence[OpeningLot]) -> dict[int, OpeningLot]:
    """Lots of the same age and expiry become one."""
    merged: dict[tuple[float, float], float] = defaultdict(float)
    for units, age, time_left in lots:
        if not (0 <= units < inf and 0 <= age < inf) or isnan(time_left):
            raise InputError(f"A lot on hand has {units:g} units of age {age:g}: give finite numbers at least 0.")
        if units:
            merged[age, time_left] += units
    distinct = [OpeningLot(units, age, time_left) for (age, time_left), units in merged.items()]
    distinct.sort(key=lambda lot: (lot.time_left, -lot.age))
    return dict(enumerate(distinct, start=1 - len(distinct)))


def _with_safety_stock(item: Instance, length: float, periods: Mapping[int, Period]) -> Instance:
    """Unless it is stated, it covers the time from one order to the arrival of the next one that could follow it."""
    stated = item.model_fields_set
    wants_shortages = "shortages" in stated and item.shortages
    if "safety_stock" in stated or wants_shortages or not item.demand_sd:
        return item
    # The periods just outside the plan may be open, so that a wait which it cuts short still counts.
    chances = [0, *(t for t, now in periods.items() if now.can_deliver), len(periods) + 1]
    longest_wait = max(after - before for before, after in pairwise(chances))
    exposure = (lead_periods(item, length) + longest_wait) * length
    return item.replace(safety_stock=safety_stock(vars(item) | {"lead_time": exposure}))


class Sharing(NamedTuple):
    """What items have in common. `groups` has each item's label for the joint order cost and the minimum order value,
    and `min_order_values` has that minimum for each item, or is empty if there is none."""

    space: float | None = None
    joint_order_cost: float = 0.0
    groups: Sequence[str] = ()
    min_order_values: Sequence[float] = ()

    @property
    def is_any(self) -> bool:
        return self.space is not None or self.joint_order_cost > 0 or any(self.min_order_values)

    @property
    def minimums(self) -> dict[str, float]:
        """The minimum order value for each group that has one."""
        return {group: value for group, value in zip(self.groups, self.min_order_values, strict=False) if value}

    def members(self, group: str) -> list[int]:
        return [at for at, label in enumerate(self.groups) if label == group]


class Decisions(NamedTuple):
    """All that a schedule decides. A lot is its warehouse and the period of its delivery, or its number on hand."""

    orders: dict[int, float]  # by the period of delivery
    stored: dict[tuple[str, int], float]  # by lot
    written_off: dict[int, float]
    sales: dict[int, dict[tuple[str, int], float]]  # by period and lot
    put_off: dict[tuple[int, int], float]  # by the period of the demand, and that of the delivery
    lost: dict[int, float]


def check_periods(count: int, length: Any = 1) -> None:
    check_length(length)
    if count < 1:
        raise InputError("The forecast has no periods: give the demand of at least one.")
    if count > MAX_PERIODS:
        raise InputError(
            f"There are {count:,} periods, and the limit is {MAX_PERIODS:,}: use longer periods, or plan fewer."
        )


def check_size(items: int, periods: int, *, are_sharing: bool = False) -> None:
    most = MAX_SHARED_ITEM_PERIODS if are_sharing else MAX_ITEM_PERIODS
    if items * periods > most:
        whose = "items that are planned together" if are_sharing else "one run"
        raise InputError(
            f"{items:,} items times {periods:,} periods make {items * periods:,}, and the limit for {whose} is "
            f"{most:,}: plan fewer periods, use longer ones, or split the items."
        )


def figure_fault(name: str, value: Any, when: str) -> str:
    """What is wrong with one figure of one period, or nothing."""
    if value is None:
        return f"demand is missing in {when}: give it, or 0 if there is none." if name == "demand" else ""
    if name == "can_deliver":
        return "" if value in (0, 1) else f"can_deliver must be true or false, not {value!r}, in {when}."
    if not isinstance(value, float | Real) or isnan(value):
        return f"{name} must be a number, not {value!r:.60}, in {when}."
    if value < 0:
        return f"{name} is negative in {when} ({value:g}): give a number at least 0."
    return "" if isfinite(value) or name.endswith("capacity") else f"{name} must be finite in {when}."
