"""A linear Pyomo model as scaled arrays, which can be priced, cut into parts and solved many times."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Self

import numpy as np
import pyomo.core as pyo

_ROUNDING = 1e-15  # of the terms of a short sum


@dataclass(frozen=True)
class Program:
    """Minimise cost·x + offset, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper.

    `plan_cost` is the size of a good plan's cost, by which the solver's money is scaled. No variable of a sensible plan
    exceeds the `ceiling`. Unless the program `is_well_scaled`, a bound from branching is not to be trusted.
    """

    cost: np.ndarray
    offset: float
    matrix: Any  # SciPy's `csc_array`
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    plan_cost: float = 1.0
    ceiling: float = inf
    is_well_scaled: bool = True

    def value(self, x: np.ndarray) -> float:
        return float(self.cost @ x + self.offset)

    def turnover(self, x: np.ndarray) -> float:
        return float(abs(self.cost) @ abs(x) + abs(self.offset))

    def proved_bound(self, duals: np.ndarray) -> float:
        """The Lagrangian bound at any row prices. It holds whatever a solver's tolerances have done to them, as
        Neumaier and Shcherbina (2004) observe, because it is worked out here from the true costs."""
        limits = np.where(duals > 0, self.row_lower, self.row_upper)
        prices = np.where(np.isfinite(limits), duals, 0.0)
        reduced = self.cost - self.matrix.T @ prices
        rounding = _ROUNDING * (abs(self.cost) + abs(self.matrix.T) @ abs(prices))
        reduced[abs(reduced) <= rounding] = 0
        best = np.where(reduced < 0, np.minimum(self.upper, self.ceiling), self.lower)
        terms = np.append(prices[prices != 0] * limits[prices != 0], reduced[reduced != 0] * best[reduced != 0])
        return float(self.offset + terms.sum() - _ROUNDING * abs(terms).sum())

    def relaxed(self) -> Self:
        return replace(self, is_integer=np.zeros_like(self.is_integer))

    def fixed(self, columns: np.ndarray, x: np.ndarray) -> Self:
        """The program with the columns of a mask held at their values in x."""
        lower, upper = np.where(columns, x, self.lower), np.where(columns, x, self.upper)
        return replace(self, lower=lower, upper=upper, is_integer=self.is_integer & ~columns)

    def with_rows(self, rows: np.ndarray) -> Self:
        if rows.all():
            return self
        return replace(self, matrix=self.matrix[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows])

    def part(self, columns: np.ndarray, rows: np.ndarray | None = None, x: np.ndarray | None = None) -> "Program":
        """The program in some columns, with the others at x or else 0. It keeps `rows`, or all that it touches."""
        others = np.zeros(len(self.cost)) if x is None else x.copy()
        others[columns] = 0
        matrix = self.matrix[:, columns]
        rows = np.unique(matrix.indices) if rows is None else rows
        taken = 0.0 if x is None else (self.matrix @ others)[rows]
        return replace(
            self,
            cost=self.cost[columns],
            offset=0.0 if x is None else self.value(others),
            matrix=matrix[rows],
            row_lower=self.row_lower[rows] - taken,
            row_upper=self.row_upper[rows] - taken,
            lower=self.lower[columns],
            upper=self.upper[columns],
            is_integer=self.is_integer[columns],
        )


class CompiledProgram:
    """A model's `program`, whose columns are its `variables` and whose rows are its `constraints`.

    `unit_of` gives the size in which a continuous variable is measured, so that the solver's absolute tolerances mean
    the same for grams and for tonnes.
    """

    def __init__(self, model: Any, unit_of: Callable[[Any], float]) -> None:
        from pyomo.repn import generate_standard_repn  # Both are slow to load.
        from scipy import sparse

        self.variables = list(model.component_data_objects(pyo.Var))
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        is_integer = np.array([not variable.is_continuous() for variable in self.variables])
        self.units = np.where(is_integer, 1.0, [unit_of(variable) for variable in self.variables])

        rows = [(None, model.objective.expr, None), *(each.to_bounded_expression(True) for each in self.constraints)]
        coefficients, columns, starts, constants = [], [], [0], []
        for _, body, _ in rows:
            linear = generate_standard_repn(body, quadratic=False)
            coefficients += linear.linear_coefs
            columns += [column_of[id(variable)] for variable in linear.linear_vars]
            starts.append(len(columns))
            constants.append(linear.constant)
        entries, indices = np.array(coefficients, dtype=float) * self.units[columns], np.array(columns, dtype=int)
        row_of = np.repeat(np.arange(len(rows)), np.diff(starts))
        sizes = np.zeros(len(rows))
        np.maximum.at(sizes, row_of, np.where(is_integer[indices], 0, abs(entries)))
        sizes[0] = 0  # Money keeps its unit.
        sizes[sizes == 0] = 1
        matrix = sparse.csr_array((entries / sizes[row_of], indices, starts), shape=(len(rows), len(self.variables)))
        lower, upper = _bounds([variable.bounds for variable in self.variables]) / self.units
        row_lower, row_upper = (_bounds([(row[0], row[2]) for row in rows]) - constants) / sizes
        self.program = Program(
            matrix[[0]].toarray()[0],
            float(constants[0]),
            matrix[1:].tocsc(),
            row_lower[1:],
            row_upper[1:],
            lower,
            upper,
            is_integer,
        )

    def load(self, x: np.ndarray) -> None:
        for variable, value in zip(self.variables, (x * self.units).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def rates(self, columns: np.ndarray, cost: np.ndarray) -> dict[int, float]:
        """The costs of some columns, for one unit of each variable and by its id."""
        return {id(self.variables[at]): rate for at, rate in zip(columns, (cost / self.units[columns]), strict=True)}


def _bounds(pairs: list[tuple[Any, Any]]) -> np.ndarray:
    bounds = np.array(pairs, dtype=float).T
    return np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)
