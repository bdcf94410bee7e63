"""CasADi expressions evaluated at many points at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from ..translate import column
from ..walking import FUNCTIONS

_UFUNCS: dict[int, Any] = {
    getattr(casadi, f"OP_{operation.upper()}"): function
    for operation, function in {
        **{name: getattr(np, name) for name in (*FUNCTIONS, "fabs", "sign")},
        **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative},
        **{"pow": np.power, "constpow": np.power, "sq": np.square, "inv": np.reciprocal},
        "twice": lambda x: x + x,
    }.items()
}
_FEW_POINTS = 150  # below this, CasADi's own interpreter beats one NumPy call for each operation


class Vectorised:
    """A function of scalars that takes arrays, and broadcasts them as NumPy does.

    On a grid, each operation thus runs only along the axes on which it depends, and a result may lack the others.
    """

    def __init__(self, inputs: Sequence[casadi.SX], outputs: Sequence[Any]) -> None:
        arguments, results = column(list(inputs)), casadi.densify(column(list(outputs)))
        # No `cse` option: in CasADi 3.8.2 it changes the value of some of our gradients.
        self._function = casadi.Function("f", [arguments], [results])

    def __call__(self, arrays: Sequence[Any]) -> list[np.ndarray]:
        shape = np.broadcast_shapes(*{np.shape(array) for array in arrays})
        if 0 < np.prod(shape) < _FEW_POINTS:
            return self._point_by_point(arrays, shape)
        steps, constants, outputs = self._program
        work: list[Any] = [*[None] * self._function.sz_w(), *arrays, *constants, *[None] * outputs]
        with np.errstate(all="ignore"):
            for function, target, first, second in steps:
                work[target] = function(work[first]) if second < 0 else function(work[first], work[second])
        return work[-outputs:]

    def table(self, columns: Sequence[np.ndarray]) -> np.ndarray:
        """A row for each output, from inputs of one length."""
        results = self(columns)
        table = np.empty((len(results), len(columns[0])))
        for index, row in enumerate(results):
            table[index] = row
        return table

    def _point_by_point(self, arrays: Sequence[Any], shape: tuple[int, ...]) -> list[np.ndarray]:
        points = np.empty((*shape, len(arrays)))
        for index, array in enumerate(arrays):
            points[..., index] = array
        results = np.empty((*shape, self._function.nnz_out()))
        mapped = self._function.map(int(np.prod(shape)))
        buffer, run = mapped.buffer()
        buffer.set_arg(0, points.data)
        buffer.set_res(0, results.data)
        run()
        return list(np.moveaxis(results, -1, 0))

    @cached_property
    def _program(self) -> tuple[list[tuple[Any, int, int, int]], list[float], int]:
        """CasADi's instructions, on one list of slots: its registers, the inputs, constants and outputs."""
        # Once glibc has freed one block this large, it stops handing the many temporary arrays back to the
        # system, which would cost a third of the time in page faults.
        np.empty(30 * 2**20, dtype=np.uint8)
        f = self._function
        inputs, outputs = f.sz_w(), f.nnz_out()
        steps: list[tuple[Any, int, int, int]] = []
        constants: list[float] = []
        for index in range(f.n_instructions()):
            operation, sources = f.instruction_id(index), f.instruction_input(index)
            targets = f.instruction_output(index)
            if operation == casadi.OP_INPUT:
                steps.append((np.asarray, targets[0], inputs + sources[1], -1))
            elif operation == casadi.OP_OUTPUT:
                steps.append((np.asarray, targets[1] - outputs, sources[0], -1))
            elif operation == casadi.OP_CONST:
                steps.append((np.asarray, targets[0], inputs + f.nnz_in() + len(constants), -1))
                constants.append(f.instruction_constant(index))
            else:
                steps.append((_UFUNCS[operation], targets[0], sources[0], sources[1] if sources[1:] else -1))
        return steps, constants, outputs
