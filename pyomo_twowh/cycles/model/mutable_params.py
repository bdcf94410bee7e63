"""An item's numbers as mutable `Param`s, and which changes a built block can follow."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from math import inf
from numbers import Real
from typing import Any

import pyomo.core as pyo

from ...algebra import Term
from ...errors import InputError
from ...formulas.item import symbols_of
from ...formulas.tables import Range
from ...instance import Instance
from ...parameters import DEFAULTS, FOLLOWS, NOT_LINKED, NUMERIC, description, note
from .naming import SharedTerms
from .scope import out_of_scope
from .terms import Terms

# Results have these names, so the parameters' components take a suffix.
ALSO_RESULTS = ("cycles", "safety_stock", "preservation_spend", "interest_charged", "interest_earned")
_CLOSES_A_PHASE = {"owned_capacity": 0, "rented_capacity": 0, "min_fill_rate": 1}  # The model then leaves it out.


class BlockParameters(Mapping[str, Any]):
    """A block's `param`: each mutable `Param` by its parameter's name, and the host's term for each that is linked."""

    def __init__(self, component: Any) -> None:
        self._component = component  # Any of the block's will do, as they move with it.
        self.own: dict[str, Any] = {}

    @property
    def _block(self) -> Any:
        return self._component.parent_block()

    def __getitem__(self, name: str) -> Any:
        return self.own[name] if name in self.own else self._block.linked[name].expr

    def __iter__(self) -> Iterator[str]:
        return iter([*self.own, *self._block.linked])

    def __len__(self) -> int:
        return len(self.own) + len(self._block.linked)

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in self.own:
            raise InputError(why_not_settable(self._block, name), self._block.name)
        self.own[name].set_value(value)

    def values_now(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.own.items()}


def add_parameters(block: Any, linked: Collection[str]) -> dict[str, Term]:
    """Give the block a `Param` for each constant, and in the full formulation for each number that its item uses.

    The terms that stand for them are returned. Each is wrapped in an `Expression`, because Pyomo's LaTeX printer fails
    on products of bare `Param`s.
    """
    item = block.instance
    own = [name for name in NUMERIC if _is_mutable(item, name)] if block.formulation == "full" else []
    if not (block.formulation == "full" or item.constants):
        return {}
    block.parameter_terms = SharedTerms(pyo.Any)
    for name in (name for name in (*own, *item.constants) if name not in linked):
        doc = _doc(name) if name in NUMERIC else "A constant of the item's formulas."
        parameter = pyo.Param(mutable=True, within=pyo.Any, validate=partial(_can_follow, name=name), doc=doc)
        block.add_component(name + "_given" * (name in ALSO_RESULTS), parameter)
        parameter.set_value(getattr(item, name) if name in NUMERIC else item.constants[name])
        block.param.own[name] = block.parameter_terms[name] = parameter
    return dict(block.parameter_terms.items())


def add_decisions(block: Any, linked: Collection[str]) -> dict[str, Any]:
    """Give the block a `Var` for each of its item's decisions that the host leaves to it."""
    item, variables = block.instance, {}
    for name in (name for name in item.decide if name not in linked):
        least, most, is_whole = Range.of(item.decide[name])
        variables[name] = pyo.Var(
            within=pyo.Integers if is_whole else pyo.Reals,
            bounds=(least, most),
            initialize=symbols_of(item)[name],
            doc=_doc(name) if name in NUMERIC else "A decision of the item's formulas.",
        )
        block.add_component(name + "_given" * (name in ALSO_RESULTS), variables[name])
    return variables


def _doc(name: str) -> str:
    symbol = note(name, "symbol")
    return f"{symbol}: " * bool(symbol) + description(name).partition(" Default:")[0]


def _is_mutable(item: Instance, name: str) -> bool:
    value = getattr(item, name)
    if name not in item.model_fields_set or name in NOT_LINKED or value in (inf, _CLOSES_A_PHASE.get(name)):
        return False
    if name == "backlog_fraction" and item.impatience == inf:
        return False
    is_only_a_factor = note(name, "unit").startswith("money") or (
        name.endswith("decay_rate") and item.production_rate == inf
    )
    return value != DEFAULTS[name] or is_only_a_factor


def _can_follow(block: Any, value: Any, *, name: str) -> bool:
    """Pyomo calls this with each new value, and keeps the old one if it raises."""
    if name not in block.param.own:  # It is being built.
        return True
    rebuild = f"build the block again from instance.replace({name}={value})."
    if value is None or (isinstance(value, float) and value == inf):
        raise InputError(f"{name} cannot be removed from a built block: {rebuild}", block.name)
    try:
        item = block.instance.replace(**block.param.values_now() | {name: value})
    except InputError as error:
        raise InputError(error.problems, block.name) from None
    if faults := list(out_of_scope(Terms.of(item, dict(block.linked.items())))):
        raise InputError(faults, block.name)
    if item.shortages != block.instance.shortages:
        raise InputError(f"This {name} changes whether shortages are planned: {rebuild}", block.name)
    return True


def would_be_ignored(block: Any, name: str, value: Any) -> bool:
    """Whether an assignment to the attribute with a parameter's name would leave that parameter as it is."""
    if name in block.instance.decide and name in block.own_links and isinstance(value, Real):
        return True
    if block.formulation == "full":
        is_new_component = hasattr(value, "parent_block") and value.parent_block() is None
        return is_new_component or (isinstance(value, Real) if name in ALSO_RESULTS else name not in block.param.own)
    if hasattr(value, "parent_block"):
        return False
    return block.component(name) is None or (name == "safety_stock" and isinstance(value, Real))


def why_not_settable(block: Any, name: str) -> str:
    if name in block.own_links:
        remedy = f"call {name}.fix(...)" if name in block.instance.decide else "change the constants of its formula"
        return f"{name} is decided or linked by the item: {remedy}."
    if name in block.linked:
        return f"{name} is linked to a term of the host: change that term instead."
    if name in block.param.own and name not in ALSO_RESULTS:
        return f"{name} is a Param that the block's terms hold: give it a number, or build the block with a link."
    if name in ALSO_RESULTS and isinstance(block.component(name), pyo.Var):
        return f"{name} is a variable of the block: call {name}.fix(...), or set {name}.value to start from there."
    if name in block.param.own:
        return f"{name} is a result of the block: set the parameter with param[{name!r}]."
    rebuild = f"build the block again from instance.replace({name}=...)"
    if block.formulation != "full":
        return f"{name} is a fixed number in the reduced formulation: pass formulation='full', or {rebuild}."
    if name in FOLLOWS and name not in block.instance.model_fields_set:
        return f"{name} follows {FOLLOWS[name]} in this item: set that, or {rebuild}."
    linking = ", or link it to a mutable Param" * (name in NUMERIC and name not in NOT_LINKED)
    return f"The block has no Param for {name}, because its structure depends on it: {rebuild}{linking}."
