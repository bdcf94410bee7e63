"""A structure's Pyomo model, compiled once and kept."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from ..model.template import Structure, build_template
from ..solvers.nlp import Nlp
from ..solvers.translate import Translator
from ..vectorised.function import Vectorised
from ..vectorised.newton import Newton
from .trials import PLAN


class Kernel:
    def __init__(self, structure: Structure, panels: int) -> None:
        self.model, self.terms = build_template(structure, panels)
        self.limited: list[str] = list(self.model.limit)
        self._translator = Translator()
        self._inputs = {name: self._translator.symbol_for(self.model.component(name)) for name in PLAN}
        self._inputs |= {
            name: self._translator.symbol_for(parameter)
            for name, parameter in self.model.parameter.items()
            if name not in PLAN
        }
        self._functions: dict[tuple[str, ...], Vectorised] = {}

    @cached_property
    def nlp(self) -> Nlp:
        return Nlp(self.model)

    @cached_property
    def newton(self) -> Newton:
        return Newton(self.nlp)

    def measure(self, names: Sequence[str], values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The model's named expressions, at plans and parameters given as arrays."""
        key = tuple(names)
        if key not in self._functions:
            outputs = [self._translator(self.model.component(name)) for name in names]
            self._functions[key] = Vectorised(list(self._inputs.values()), outputs)
        return dict(zip(names, self._functions[key]([values[name] for name in self._inputs]), strict=True))


@lru_cache(maxsize=32)
def kernel_for(structure: Structure, panels: int) -> Kernel:
    return Kernel(structure, panels)
