"""Variables for what a block's decisions imply.

Under production, each time and level follows from the ones before. Written out, the last would have billions of nodes,
and `value` and `identify_variables` visit every one. So in a host's block each is a variable with an equation.
The search and the proof work out each shared term once, and do without them.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyomo.core as pyo

from ...algebra import Term, is_number

Imply = Callable[[Term, str], Term]  # from a term, and the quantity whose size it has, to what stands for it

# None can be negative, but a bound at 0 would repeat that of a decision, which solvers take badly.
_LOWER_BOUND = -0.01
_WITHOUT_VALUE = 0.5  # the start while a link has no usable value


def as_term(term: Term, quantity: str) -> Term:
    return term


def as_variables(block: Any, sizes: Mapping[str, float]) -> Imply:
    block.implied = pyo.VarList(bounds=(_LOWER_BOUND, None))
    block.implied_value = pyo.Expression(pyo.Any)
    block.implied_by = pyo.ConstraintList()

    def imply(term: Term, quantity: str) -> Term:
        if is_number(term):
            return term
        variable = block.implied.add()
        block.implied_value[variable.index()] = term / sizes[quantity]
        block.implied_by.add(variable == block.implied_value[variable.index()])
        return sizes[quantity] * variable

    return imply


def definitions(block: Any) -> Iterator[tuple[Any, Term]]:
    """Each implied variable with its term, which uses only the ones before it."""
    for index, variable in getattr(block, "implied", {}).items():
        yield variable, block.implied_value[index]


def update_implied(block: Any) -> None:
    """Give them the values that the present decisions imply."""
    for variable, term in definitions(block):
        try:
            number = pyo.value(term, exception=False)
        except (ArithmeticError, ValueError):
            number = None
        variable.set_value(_WITHOUT_VALUE if number is None else max(number, 0.0))
