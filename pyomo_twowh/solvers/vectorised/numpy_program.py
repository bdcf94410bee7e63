"""A CasADi function as a list of NumPy calls, in which no value is computed twice."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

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
_COMMUTATIVE = (casadi.OP_ADD, casadi.OP_MUL)
_LARGE_BLOCK = 30 * 2**20  # bytes

# An operation with its operands, which are the positions of earlier nodes. An input has its own position instead,
# and a constant its value.
_Node = tuple[Any, ...]


class NumpyProgram:
    """A compiled function. Its steps work on one list of slots: the inputs, the constants and then the registers."""

    def __init__(self, function: casadi.Function) -> None:
        # Once glibc has freed one block this large, it stops handing the many temporary arrays back to the
        # system, which would cost a third of the time in page faults.
        np.empty(_LARGE_BLOCK, dtype=np.uint8)
        nodes, outputs = _distinct_nodes(function)
        constants = [at for at, node in enumerate(nodes) if node[0] == casadi.OP_CONST]
        self._constants = [np.asarray(nodes[at][1]) for at in constants]
        slot_of = {at: node[1] for at, node in enumerate(nodes) if node[0] == casadi.OP_INPUT}
        slot_of |= {at: slot for slot, at in enumerate(constants, start=function.nnz_in())}
        operations = {at: node for at, node in enumerate(nodes) if at not in slot_of}
        last_use = {operand: at for at, node in operations.items() for operand in node[1:]} | dict.fromkeys(outputs)

        self._steps: list[tuple[Any, int, int, int]] = []  # a function, and the slots of its result and operands
        self._registers = 0
        free: list[int] = []
        for at, (operation, *operands) in operations.items():
            free += {slot_of[each] for each in operands if last_use[each] == at and each in operations}
            if not free:
                free.append(function.nnz_in() + len(constants) + self._registers)
                self._registers += 1
            slot_of[at] = free.pop()
            second = slot_of[operands[1]] if len(operands) > 1 else -1
            self._steps.append((_UFUNCS[operation], slot_of[at], slot_of[operands[0]], second))
        self._outputs = [slot_of[at] for at in outputs]

    def run(self, arrays: Sequence[Any]) -> list[np.ndarray]:
        slots: list[Any] = [
            *(np.asarray(array, dtype=float) for array in arrays),
            *self._constants,
            *[None] * self._registers,
        ]
        with np.errstate(all="ignore"):
            for function, target, first, second in self._steps:
                slots[target] = function(slots[first]) if second < 0 else function(slots[first], slots[second])
        return [np.asarray(slots[slot]) for slot in self._outputs]


def _distinct_nodes(function: casadi.Function) -> tuple[list[_Node], list[int]]:
    """The distinct nodes in the order of their evaluation, with the position of each output among them.

    A fifth of a Hessian repeats.
    """
    positions: dict[_Node, int] = {}
    held: dict[int, int] = {}  # the node in each of CasADi's own registers
    outputs = [0] * function.nnz_out()
    for index in range(function.n_instructions()):
        operation, targets = function.instruction_id(index), function.instruction_output(index)
        sources = function.instruction_input(index)
        if operation == casadi.OP_OUTPUT:
            outputs[targets[1]] = held[sources[0]]
            continue
        if operation == casadi.OP_INPUT:
            operands = [sources[1]]
        elif operation == casadi.OP_CONST:
            operands = [function.instruction_constant(index)]
        else:
            operands = [held[register] for register in sources]
        if operation in _COMMUTATIVE:
            operands.sort()
        held[targets[0]] = positions.setdefault((operation, *operands), len(positions))
    return list(positions), outputs
