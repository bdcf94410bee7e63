"""The continuous decisions of a cycle."""

from collections.abc import Callable
from typing import NamedTuple

from ...algebra import is_zero
from .terms import Terms


class Decision(NamedTuple):
    quantity: str  # what it sets
    applies: Callable[[Terms], bool]


# `owned` and `rented` say how long each warehouse serves. For the one that serves second, the reduced space has the
# time that it would serve had nothing decayed while it waited. That stays well scaled where nearly all of it decays.
# Under production, each is instead how long its stock would take to build and sell if it were the only one, and never
# fresh. `shortage` is then how long the shortage would last if nobody's patience ran out. The true times follow.
DECISIONS = {
    "owned": Decision("owned_duration", lambda terms: not is_zero(terms.owned_capacity)),
    "rented": Decision("rented_duration", lambda terms: terms.can_rent),
    "shortage": Decision("shortage_duration", lambda terms: terms.can_run_short),
    "spend": Decision(
        "preservation_spend", lambda terms: terms.uses("preservation_effect") and not terms.uses("preservation_spend")
    ),
    "surplus": Decision("units_written_off", lambda terms: terms.write_off),
}
