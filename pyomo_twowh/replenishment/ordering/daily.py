"""One day's orders for some items. `reorder` does this once, and `backtest` on every day."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...policies.simulator.periods import Paths
from .joint_choice import Candidate, chosen_together
from .order_costs import Buyer
from .shelves import Day, Shelf


class Order(NamedTuple):
    """An order for the shelf at a `position` among the others.

    It is the option that was `chosen` of the `candidate`.
    """

    position: int
    day: Day
    candidate: Candidate
    chosen: int

    @property
    def quantity(self) -> float:
        return float(self.candidate.options.sizes[self.chosen])

    @property
    def stock_on_arrival(self) -> float:
        return max(self.candidate.options.stock_at_arrival + self.quantity, 0.0)


def orders_of_the_day(
    shelves: Sequence[Shelf], buyers: Sequence[Buyer], stocks: Sequence[Paths], day: int, space: float | None
) -> list[Order]:
    """The day's orders.

    There is at least one for each shelf, though it may be of nothing. The `stocks` are from before the delivery.

    Where a day orders for several deliveries, each is chosen in turn, with the earlier ones on their way.
    """
    leads: list[Sequence[int | None]] = [shelf.leads(day) or [None] for shelf in shelves]
    orders: list[Order] = []
    stocks = list(stocks)
    for turn in range(max(map(len, leads))):
        days = {at: shelves[at].day(day, own[turn]) for at, own in enumerate(leads) if turn < len(own)}
        candidates = [Candidate(shelves[at], buyers[at].options(today, stocks[at])) for at, today in days.items()]
        left = None if space is None else max(space - _space_of_others(orders, days), 0.0)
        for at, candidate, chosen in zip(days, candidates, chosen_together(candidates, left), strict=True):
            orders.append(Order(at, days[at], candidate, chosen))
            stocks[at] = with_order(stocks[at], orders[-1])
    return orders


def _space_of_others(orders: Sequence[Order], days: Mapping[int, Day]) -> float:
    """The space that the items without a further order today are expected to take when the next deliveries come."""
    arrival = min(day.lead for day in days.values())
    space = 0.0
    for order in {order.position: order for order in orders if order.position not in days}.values():
        sold_by_then = order.day.outlook.means[order.day.lead : arrival].sum()
        space += order.candidate.shelf.item.unit_space * max(order.candidate.to_own[order.chosen] - sold_by_then, 0)
    return space


def with_order(stock: Paths, order: Order) -> Paths:
    on_order = stock.on_order.copy()
    on_order[order.day.lead] += order.quantity
    return stock._replace(on_order=on_order)
