"""What the cycle model refuses, although an `Instance` allows it for the sake of schedules and policies."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...algebra import is_zero
from ...errors import Fault, InputError
from ...instance import Instance, require_instance


def require_in_scope(item: Any, place: str = "") -> Instance:
    if problems := list(out_of_scope(vars(require_instance(item)))):
        raise InputError(problems, place)
    return item


def out_of_scope(p: Mapping[str, Any]) -> Iterator[Fault]:
    """The faults of some parameters, each of which is a number or a linked term."""
    if is_zero(p["order_cost"]):
        text = (
            "order_cost must be above 0 for a plan of cycles, as free orders would make the best cycle vanish: "
            "give the cost of an order, or plan by periods with a schedule or a policy."
        )
        yield Fault(text, "out_of_range", "order_cost")
