"""Which instances share a compiled model.

The model is exact at a zero rate and at an infinite limit. So one that has a parameter also serves the instances
that leave it out, and gives them the answers that their own would.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ...formulas.checks import places_in
from ...formulas.dependencies import Rules, moved_by
from ...formulas.item import FORMULA_FIELDS, item_rules
from ...formulas.tables import Range
from ...instance import Instance
from ...parameters import DEFAULTS, FIELDS, NUMERIC, FrozenDict
from ..model.stated_curves import kinks_of
from ..model.terms import ParameterArrays

_NOT_WORDS = {
    *NUMERIC,
    "name",
    "model",
    "time_unit",
    "unit_cost_breaks",
    "delivery_days",
    "constants",
    "decide",
    "link",
}
WORDS = [name for name in FIELDS if name not in _NOT_WORDS]
# These change the decisions, the grid or the quadrature's nodes, so instances with and without them cannot share.
SEPARATING = ["horizon", "demand_trend", "ramp_time", "decay_shape", "preservation_effect", "preservation_spend"]
SEPARATING += ["production_rate"]
# The search needs `rents` to be a variable, which a fixed rent makes it even in a free split.
_ALWAYS = {"rented_fixed_cost"}
# The cycle reads none of these. They set a discrete choice, the price of space or the safety stock,
_NEVER = {"cycles", "unit_space", "demand_sd", "lead_time_sd", "service_level"}
_NEVER |= {"opening_stock", "opening_age", "freshest_share"}  # or only schedules and policies use them.

_words_of = itemgetter(*WORDS)


class FormulaStructure(NamedTuple):
    """What an item's formulas add to its structure, besides the text of its curves, costs and constraints."""

    decisions: FrozenDict = FrozenDict()  # whether each is whole
    rules: Rules = ()  # those that depend on a decision
    symbols: tuple[str, ...] = ()  # the other names that they use
    kinks: tuple[tuple[str, int], ...] = ()  # of the curves

    @classmethod
    def of(cls, item: Instance) -> "FormulaStructure":
        if FORMULA_FIELDS.isdisjoint(item.model_fields_set):
            return _PLAIN
        rules = moved_by(item.decide, item_rules(item)) if item.decide else ()
        formulas = [place.formula.names for place in places_in(vars(item)) if place.field != "link"]
        used = {name for names in (*formulas, *(rule.names for _, rule in rules)) for name in names}
        return cls(
            FrozenDict({name: Range.of(entry).is_whole for name, entry in item.decide.items()}),
            rules,
            tuple(sorted(used & {*item.constants, *NUMERIC} - {*item.decide, *dict(rules)})),
            tuple(kink[:2] for kink in kinks_of(item)),
        )


_PLAIN = FormulaStructure()


class Structure(NamedTuple):
    """All that the form of the model depends on."""

    words: tuple[Any, ...]  # the values of WORDS
    parameters: tuple[str, ...]
    tiers: int
    form: FormulaStructure

    @classmethod
    def of(cls, like: Instance, p: ParameterArrays) -> "Structure":
        """The least that serves some instances."""
        form = FormulaStructure.of(like)
        always = {*_ALWAYS, *form.decisions, *dict(form.rules)}
        used = (name for name in NUMERIC if name not in _NEVER and (name in always or _uses(p, name).any()))
        return cls(_words_of(vars(like)), tuple(used), int((p["break_quantity"] > 0).sum(axis=1).max()), form)


def _uses(p: ParameterArrays, name: str) -> np.ndarray:
    return ~np.isnan(p[name]) & (p[name] != DEFAULTS[name])


def partition(instances: Sequence[Instance], p: ParameterArrays) -> Iterator[np.ndarray]:
    """The positions of the instances that are to share each model."""
    alike: dict[Any, list[int]] = {}
    features = zip(*(_uses(p, name).tolist() for name in SEPARATING), strict=True)
    for position, (instance, used) in enumerate(zip(instances, features, strict=True)):
        alike.setdefault((_words_of(vars(instance)), used, FormulaStructure.of(instance)), []).append(position)
    return map(np.array, alike.values())
