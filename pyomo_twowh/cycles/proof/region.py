"""The plans that a proof covers, and their division into boxes.

A box has its own variables: the cycle's length, and each phase's share of it. They replace the block's decisions, so
the block's internal bounds play no part.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from math import ceil, floor, inf
from typing import Any

import pyomo.core as pyo

from ..model.cycle import DECISIONS
from ..reports.plan import Plan
from .forms import Atom, Form, variable
from .intervals import Interval

Region = dict[str, Interval]  # the range of each result column that has one
Key = tuple[str, Any]  # a component of the block, by its name and index

_REACH = 5.0  # The region runs from the plan's cycle divided by this to the cycle times this.
# MAiNGO halves each variable's range in turn, so it does best where the optimum lies in a box of its own size.
_NEAR_CYCLES, _NEAR_SPEND, _SHORT_SHORTAGE = (0.6, 1.6), 4.0, 0.1
_FULL_PRESERVATION = 20.0  # η·ξ. Two billionths of the decay are then left, and more spending can only cost.
_MANY_PACKS = 10  # times the plan's. Larger orders are bounded as if they could be of any size.
_TOO_MANY_TO_COUNT = 2000  # So are all orders if the plan has so many packs, for one more hardly shows.
_WHOLE = 1e-9  # H/T may miss a whole number by rounding.


@dataclass
class Box:
    """One choice of rent and discount, and a range of everything else."""

    variables: list[Atom] = field(default_factory=list)
    integers: set[Atom] = field(default_factory=set)
    settings: dict[Key, Form] = field(default_factory=dict)
    at_most_zero: list[Form] = field(default_factory=list)
    least_order: float = 0.0  # If it has one, the order need not be of whole packs.

    def new(self, lower: float, upper: float, *, whole: bool = False) -> Form:
        if lower == upper:
            return Form.of(lower)
        atom = variable(lower, upper)
        self.variables.append(atom)
        if whole:
            self.integers.add(atom)
        return Form.of(atom)

    def set(self, name: str, form: Form | float, index: Any = None) -> None:
        self.settings[name, index] = Form.of(form)


def region_around(block: Any, plans: Sequence[Plan]) -> Region:
    """From a fifth to five times the first plan's cycle, and far enough to hold the other plans."""
    item, cycles = plans[0].instance, [plan.summary["cycle_time"] for plan in plans]
    region = {"cycle_time": (min(cycles[0] / _REACH, *cycles), max(cycles[0] * _REACH, *cycles))}
    beyond_which_none_helps = {
        "spend": _FULL_PRESERVATION / (item.preservation_effect or inf),
        "surplus": _largest_threshold(block) + (item.pack_size or 0),
    }
    for decision, most in beyond_which_none_helps.items():
        if decision in block.decision:
            quantity = DECISIONS[decision].quantity
            region[quantity] = 0.0, max(most, *(plan.summary[quantity] for plan in plans))
    return region


def boxes_of(block: Any, region: Region, best: Plan) -> Iterator[Box]:
    """Boxes that together hold every plan of the region."""
    item, cycle = best.instance, best.summary["cycle_time"]
    shortest, longest = region["cycle_time"]
    lengths = _split(shortest, min(longest, max(item.max_cycle_time, cycle)), [share * cycle for share in _NEAR_CYCLES])
    spends: list[Any] = [None]
    if "preservation_spend" in region:
        most = min(region["preservation_spend"][1], item.max_preservation_spend)
        spends = _split(0, most, [_NEAR_SPEND / item.preservation_effect])
    shortages: list[Interval] = [(0, 1)]
    if "shortage" in block.decision and best.summary["shortage_time"] < _SHORT_SHORTAGE * cycle / 2:
        shortages = _split(0, 1, [_SHORT_SHORTAGE])
    rents = [0, 1] if isinstance(block.rents, pyo.Var) else [None]
    tiers = [None, *getattr(block, "discount", ())]

    pack_ranges = _pack_ranges(block, best)
    for length, shortage, spend, rent, tier, packs in product(lengths, shortages, spends, rents, tiers, pack_ranges):
        box = Box()
        if not (_set_length(box, block, length, cycle) and _set_phases(box, block, shortage, may_rent=rent != 0)):
            continue
        if rent is not None:
            box.set("rents", rent)
        for quantity in tiers[1:]:
            box.set("discount", float(quantity == tier), quantity)
        for name, ends in {"preservation_spend": spend, "units_written_off": region.get("units_written_off")}.items():
            if ends:
                box.set(name, ends[1] and ends[1] * box.new(ends[0] / ends[1], 1))
        if packs and packs[1] == inf:
            box.least_order = packs[0] * item.pack_size
            box.set("packs", packs[0])
        elif packs:
            box.set("packs", box.new(*packs, whole=True))
        yield box


def _split(lower: float, upper: float, cuts: Sequence[float]) -> list[Interval]:
    return list(pairwise([lower, *(cut for cut in cuts if lower < cut < upper), max(lower, upper)]))


def _largest_threshold(block: Any) -> float:
    """The largest order that a discount or a least order can call for."""
    return max([block.instance.min_order_quantity or 0.0, *getattr(block, "discount", ())])


def _pack_ranges(block: Any, best: Plan) -> list[Any]:
    size = block.instance.pack_size
    if not size:
        return [None]
    if best.summary["packs"] >= _TOO_MANY_TO_COUNT:
        return [(1, inf)]
    many = _MANY_PACKS * ceil(max(best.summary["order_quantity"], _largest_threshold(block)) / size)
    return [(1, many), (many + 1, inf)]


def _set_length(box: Box, block: Any, lengths: Interval, unit: float) -> bool:
    """False if no count of cycles gives such a length."""
    (shortest, longest), item = lengths, block.instance
    if item.horizon == inf:
        box.set("cycle_time", unit * box.new(shortest / unit, longest / unit))
        return True
    fewest = max(ceil(item.horizon / longest - _WHOLE), 1)
    most = floor(item.horizon / shortest + _WHOLE)
    if item.cycles:
        fewest, most = max(fewest, item.cycles), min(most, item.cycles)
    if fewest > most:
        return False
    cycles = box.new(fewest, most, whole=True)
    box.set("cycles", cycles)
    length: Form = item.horizon / unit / cycles
    box.set("cycle_time", unit * (length if fewest == most else Form.of(variable(*length.range, definition=length))))
    return True


def _set_phases(box: Box, block: Any, shortage: Interval, *, may_rent: bool) -> bool:
    """False if nothing is left to fill the cycle."""
    phases = [name for name in ("shortage", "rented", "owned") if name in block.decision]
    used = [name for name in phases if may_rent or name != "rented"]
    if not used:
        return False
    shares = {name: box.new(*(shortage if name == "shortage" else (0, 1))) for name in used[:-1]}
    rest = 1 - sum(shares.values(), Form.of(0))
    shares[used[-1]] = rest.positive_part()
    box.at_most_zero.append(-rest)
    length = box.settings["cycle_time", None]
    for name in phases:
        box.set(DECISIONS[name].quantity, length * shares.get(name, 0))
    box.set("stock_time", length * (1 - shares.get("shortage", Form.of(0))))
    return True
