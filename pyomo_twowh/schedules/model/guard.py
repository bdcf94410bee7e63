"""An error at the next solve, where a mutable parameter has changed by more than a built block can follow."""

from typing import Any

from pyomo.core.base.param import ScalarParam

from ...errors import InputError


class Guard(ScalarParam):
    """A mutable parameter that is 0. It bounds one variable, so every solver's interface asks for its value."""

    def __call__(self, exception: Any = True) -> Any:
        block = self.parent_block()
        if exception and (reason := block._formulation.why_outdated()):
            raise InputError(f"{reason}: build the block again.", block.name)
        return 0.0

    @property
    def value(self) -> Any:
        return self()

    @value.setter
    def value(self, number: Any) -> None:
        self.set_value(number)

    def _pprint(self) -> Any:
        return [], [], None, None
