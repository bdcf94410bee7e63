"""The plans that a proof covers, and their division into boxes.

A box has its own variables: the cycle's length, and each phase's share of it. They replace the block's decisions, so
the block's internal bounds play no part. Where a production run makes the decisions differ from the phases' times, the
variables are the sum of the decisions and each one's share of it, and the cycle's length is held by constraints.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from math import ceil, floor, inf
from typing import Any

import pyomo.core as pyo

from ...instance import Instance
from ..model.decisions import DECISIONS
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
    lengths: Interval | None = None  # of the cycle, if the settings do not keep it within the region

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
    """The region from a fifth to five times the first plan's cycle, and far enough to hold the other plans."""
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
    longest = min(longest, max(item.max_cycle_time, cycle))
    cuts = [share * cycle for share in _NEAR_CYCLES]
    excess = _excess_of_durations(block)
    lengths = _split(0, excess * longest, [shortest, *cuts, longest]) if excess else _split(shortest, longest, cuts)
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
        box = Box(lengths=(shortest, longest) if excess else None)
        span = (_set_durations if excess else _set_length)(box, block, length, cycle)
        if span is None or not _set_phases(box, block, span, shortage, may_rent=rent != 0):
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


def _excess_of_durations(block: Any) -> float:
    """The most cycles that the durations add up to, or 0 if they are the phases' times themselves."""
    item = block.instance
    if item.production_rate == inf:
        return 0.0
    factors = [0.0]
    if item.owned_decay_rate or item.rented_decay_rate or item.stock_sensitivity:
        # Alone and never fresh, neither warehouse's stock would last longer than both do.
        if "rented" in block.decision:
            factors.append(2.0)
        elif item.owned_fresh_time:
            factors.append(1.0)
    if "shortage" in block.decision and (item.impatience or callable(item.backlog_curve)):
        factors.append(item.production_rate / (item.production_rate - item.demand))  # if nobody waits after all
    return max(factors)


def _new_count(box: Box, item: Instance, lengths: Interval) -> Form | None:
    """The count of cycles, unless none gives such a length."""
    shortest, longest = lengths
    fewest = max(ceil(item.horizon / longest - _WHOLE), 1)
    most = floor(item.horizon / shortest + _WHOLE)
    if item.cycles:
        fewest, most = max(fewest, item.cycles), min(most, item.cycles)
    if fewest > most:
        return None
    box.set("cycles", box.new(fewest, most, whole=True))
    return box.settings["cycles", None]


def _set_length(box: Box, block: Any, lengths: Interval, unit: float) -> Form | None:
    """The cycle's length, if it can be in that range."""
    item = block.instance
    if item.horizon == inf:
        length = box.new(lengths[0] / unit, lengths[1] / unit)
    elif (cycles := _new_count(box, item, lengths)) is None:
        return None
    else:
        length = item.horizon / unit / cycles
        if cycles.constant is None:
            low, high = length.range
            length = Form.of(variable(low, high, definition=length))
    box.set("cycle_time", unit * length)
    return box.settings["cycle_time", None]


def _set_durations(box: Box, block: Any, sums: Interval, unit: float) -> Form | None:
    """The sum of the durations, if the cycle can have any of the box's lengths."""
    if box.lengths and block.instance.horizon < inf and _new_count(box, block.instance, box.lengths) is None:
        return None
    return unit * box.new(sums[0] / unit, sums[1] / unit)


def _set_phases(box: Box, block: Any, length: Form, shortage: Interval, *, may_rent: bool) -> bool:
    """False if nothing is left to fill the cycle."""
    phases = [name for name in ("shortage", "rented", "owned") if name in block.decision]
    used = [name for name in phases if may_rent or name != "rented"]
    if not used:
        return False
    shares = {name: box.new(*(shortage if name == "shortage" else (0, 1))) for name in used[:-1]}
    rest = 1 - sum(shares.values(), Form.of(0))
    shares[used[-1]] = rest.positive_part()
    box.at_most_zero.append(-rest)
    for name in phases:
        box.set(DECISIONS[name].quantity, length * shares.get(name, 0))
    if not box.lengths:
        box.set("stock_time", length * (1 - shares.get("shortage", Form.of(0))))
    return True
