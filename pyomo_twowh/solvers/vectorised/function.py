"""CasADi expressions evaluated at many points at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from ..translate import column
from .numpy_program import NumpyProgram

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
        return self._program.run(arrays)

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
    def _program(self) -> NumpyProgram:
        return NumpyProgram(self._function)
