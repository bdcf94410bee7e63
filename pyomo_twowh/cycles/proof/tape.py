"""Normal forms as a list of steps, which is plain data that another process can hand to MAiNGO."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .forms import Atom, Form, Monomial

Step = tuple[Any, ...]  # an operation, and then numbers or the positions of earlier steps

_TINY = 1e-12  # No such value in the model comes this near to zero, or to this share of its greatest value.


class Tape:
    """Steps that compute forms from the variables, which come first. `inside` has points of the box as columns."""

    def __init__(self, variables: Sequence[Atom], inside: np.ndarray) -> None:
        self.steps: list[Step] = []
        self._positions: dict[Step, int] = {}
        self._atoms = {atom: self._step("variable", number) for number, atom in enumerate(variables)}
        self._inside = dict(zip(variables, inside, strict=True))

    def add(self, form: Form) -> int:
        """The position of the step that gives the form."""
        terms = sorted((self._product(monomial), each) for monomial, each in form.terms.items() if monomial)
        constant = form.terms.get(frozenset(), 0.0)
        if not constant and len(terms) == 1 and terms[0][1] == 1:
            return terms[0][0]
        return self._step("sum", constant, tuple(terms))

    def _product(self, monomial: Monomial) -> int:
        """The oldest factors first, for those products recur."""
        position, *others = (self._power(*factor) for factor in sorted(monomial, key=lambda factor: factor[0].serial))
        for other in others:
            position = self._step("product", position, other)
        return position

    def _power(self, atom: Atom, power: int) -> int:
        if atom.kind == "exp" and atom.argument and power != 1:
            return self._step("exp", self.add(power * atom.argument))
        position = self._atom(atom)
        if power < 0:
            position = self._step("inv", self._off_zero(position, Form.of(atom)))
        return position if abs(power) == 1 else self._step("power", position, abs(power))

    def _atom(self, atom: Atom) -> int:
        if atom not in self._atoms:
            argument = atom.argument or Form({})
            position = self.add(argument)
            if atom.kind in ("log", "power"):
                position = self._off_zero(position, argument)
            if atom.kind == "power":
                position = self._step("power", position, atom.exponent)
            elif atom.kind == "positive":
                position = self._step("max", position, 0.0)
            elif atom.kind not in ("sum", "variable"):
                position = self._step(atom.kind, position)
            self._atoms[atom] = position
        return self._atoms[atom]

    def _off_zero(self, position: int, form: Form) -> int:
        """MAiNGO refuses a divisor, logarithm or base whose range seems to reach zero."""
        if not form.range[0] <= 0 <= form.range[1]:
            return position
        with np.errstate(all="ignore"):
            values = np.nan_to_num(np.atleast_1d(form.at(self._inside)))
        tiny = _TINY * min(float(abs(values).max(initial=0)) or 1.0, 1.0)
        is_negative = values.size and values.max() < 0  # as a divisor in a user's curve may be
        return self._step("min", position, -tiny) if is_negative else self._step("max", position, tiny)

    def _step(self, *step: Any) -> int:
        if step not in self._positions:
            self._positions[step] = len(self.steps)
            self.steps.append(step)
        return self._positions[step]
