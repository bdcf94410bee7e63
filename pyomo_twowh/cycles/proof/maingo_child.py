"""MAiNGO's part of a proof, which `solvers.child.call` runs."""

from contextlib import suppress
from math import inf
from typing import Any

import maingopy as maingo

_OPTIONS = {
    "loggingDestination": maingo.LOGGING_NONE,
    "writeResultFile": False,
    "epsilonR": 1e-9,  # The objective is scaled to about 1, and the absolute tolerance decides.
    "UBP_solverPreprocessing": maingo.UBP_SOLVER_SLSQP,
    "UBP_maxTimePreprocessing": 0.2,
    # On these models each of the next two would double the time of a node, and save few nodes.
    "BAB_constraintPropagation": False,
    "UBP_solverBab": maingo.UBP_SOLVER_EVAL,
}


def _values_of(steps: list[tuple[Any, ...]], variables: list[Any]) -> list[Any]:
    values: list[Any] = []
    for operation, first, *rest in steps:
        if operation == "variable":
            values.append(variables[first])
        elif operation == "sum":
            terms = [values[at] if factor == 1 else factor * values[at] for at, factor in rest[0]]
            terms += [maingo.FFVar(first)] if first or not terms else []
            values.append(sum(terms[1:], terms[0]))
        elif operation == "product":
            values.append(values[first] * values[rest[0]])
        else:
            name = {"power": "pow"}.get(operation, operation.replace("arc", "a"))
            values.append(getattr(maingo, name)(values[first], *rest))
    return values


class TapeModel(maingo.MAiNGOmodel):
    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__()
        self.request = request

    def get_variables(self) -> list[Any]:
        return [
            maingo.OptimizationVariable(maingo.Bounds(*ends), maingo.VT_INTEGER if whole else maingo.VT_CONTINUOUS)
            for ends, whole in self.request["variables"]
        ]

    def evaluate(self, variables: list[Any]) -> Any:
        values = _values_of(self.request["steps"], variables)
        result = maingo.EvaluationContainer()
        result.objective = values[self.request["objective"]]
        result.ineq = [values[position] for position in self.request["at_most_zero"]]
        return result


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """The least objective that is still possible, the best point if there is one, and the nodes that it took."""
    model = TapeModel(request)  # MAiNGO does not keep it alive.
    solver = maingo.MAiNGO(model)
    for name, setting in (_OPTIONS | request["options"]).items():
        if not solver.set_option(name, setting):
            raise ValueError(f"MAiNGO has no option {name}.")
    status = solver.solve()
    if status == maingo.INFEASIBLE:
        return {"bound": inf, "point": None, "nodes": solver.get_iterations(), "is_final": True}
    bound = solver.get_final_LBD()
    point = None
    with suppress(maingo.MAiNGOException):  # It has no point.
        point = list(solver.get_solution_point())
        bound = min(bound, solver.get_objective_value() - request["options"]["epsilonA"])
    is_final = status in (maingo.GLOBALLY_OPTIMAL, maingo.BOUND_TARGETS)
    return {"bound": bound, "point": point, "nodes": solver.get_iterations(), "is_final": is_final}
