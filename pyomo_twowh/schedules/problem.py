"""What is given: one item, the length of a period, and the figures of each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite, isnan, sqrt
from numbers import Real
from typing import Any, NamedTuple, Self

from ..errors import InputError
from ..instance import Instance
from ..periodic import check_length, refusals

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


@dataclass(frozen=True)
class Problem:
    """`periods` counts from 1. `opening_room` is the part of a shared warehouse that the opening stock may take."""

    item: Instance
    length: float
    periods: dict[int, Period]
    opening_room: float = inf

    @classmethod
    def of(cls, item: Instance, length: float, columns: Mapping[str, Sequence[Any]]) -> Self:
        """`columns` has the demand and any other figures of a `Period`. `None` stands for the item's own."""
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
        return cls(item, float(length), periods)

    @property
    def may_lose(self) -> bool:
        """Whether demand may be lost by choice, and not only by those who will not wait."""
        item = self.item
        return item.shortages and (item.lost_sale_cost > 0 or item.objective == "profit")

    @cached_property
    def quantities(self) -> list[float]:
        """Those that a plan must balance, in rising order. A limit counts only if it is small enough to matter."""
        item, periods = self.item, self.periods.values()
        flows = [now.demand for now in periods] + [now.arrivals for now in periods]
        flows += [item.opening_stock, item.safety_stock, item.min_order_quantity, item.pack_size or 0]
        flows += dict(item.unit_cost_breaks)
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


class Sharing(NamedTuple):
    """What items have in common. `groups` has each item's label for the joint order cost."""

    space: float | None = None
    joint_order_cost: float = 0.0
    groups: Sequence[str] = ()

    @property
    def is_any(self) -> bool:
        return self.space is not None or self.joint_order_cost > 0


class Decisions(NamedTuple):
    """All that a schedule decides. A lot is its warehouse and the period of its delivery, 0 for the opening stock."""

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
