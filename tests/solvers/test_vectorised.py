"""The methods for thousands of small problems at once, on toy problems with known answers."""

import casadi
import numpy as np
import pyomo.environ as pyo
from pytest import approx

from pyomo_twowh.solvers.nlp import Data, Nlp
from pyomo_twowh.solvers.vectorised.feasibility import Feasibility
from pyomo_twowh.solvers.vectorised.function import Vectorised
from pyomo_twowh.solvers.vectorised.newton import Newton


def toy(objective, starts, radii):
    """Problems in the quarter plane, each within a disc of its radius and above the line x + y = 1."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.objective = pyo.Objective(expr=objective(m.x[0], m.x[1]))
    m.disc, m.line = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1), pyo.Constraint(expr=m.x[0] + m.x[1] >= 1)
    x0, ones = np.array(starts, dtype=float), np.ones(len(starts))
    lower, upper = np.column_stack([-np.inf * ones, ones]), np.column_stack([np.square(radii), np.inf * ones])
    return Nlp(m), Data(x0, np.empty((len(x0), 0)), 0 * x0, 0 * x0 + 9, lower, upper)


def test_newtons_method_lands_inside_or_on_the_constraint():
    nlp, data = toy(lambda x, y: (x - 3) ** 2 + (y - 4) ** 2, [(1, 1)] * 2, [2.5, 8])
    x, solved = Newton(nlp).solve(data)
    assert solved.all() and x == approx(np.array([[1.5, 2], [3, 4]]), abs=1e-9)


def test_newtons_method_does_not_take_a_saddle_for_a_minimum():
    nlp, data = toy(lambda x, y: (x - 2) ** 2 - (y - 2) ** 2, [(2, 2)], [8])
    assert not Newton(nlp).solve(data)[1].any()


def test_the_feasibility_phase_tells_a_thin_region_from_none():
    nlp, data = toy(lambda x, y: x + y, [(2, 0.5)] * 3, [1.5, 0.72, 0.69])  # The line is √½ = 0.707 from the origin.
    x, feasible, stuck = Feasibility(nlp).solve(data)
    assert (feasible.tolist(), stuck[:2].tolist()) == ([True, True, False], [False, False])
    assert np.all(np.hypot(*x[:2].T) <= np.array([1.5, 0.72]) + 1e-8) and np.all(x[:2].sum(axis=1) >= 1 - 1e-8)


def test_the_feasibility_phase_does_not_rest_on_a_saddle():
    """Along the line, the curve's constraint has no slope at y = 0, but falls as y grows."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1])
    m.objective = pyo.Objective(expr=m.x[0] + m.x[1])
    m.line, m.curve = (
        pyo.Constraint(expr=m.x[0] + m.x[1] == 1),
        pyo.Constraint(expr=m.x[0] + m.x[1] - m.x[1] ** 2 == 0.9),
    )
    ends = np.array([[1, 0.9]])
    data = Data(np.array([[1.0, 0]]), np.empty((1, 0)), np.zeros((1, 2)), np.full((1, 2), 4.0), ends, ends)
    x, feasible, _ = Feasibility(Nlp(m)).solve(data)
    assert feasible.all() and x[0, 1] == approx(0.1**0.5)


def test_a_function_with_repeated_terms_has_its_values_on_a_whole_grid():
    def outputs(x, y, exp):
        return [x * y + y * x, (x - y) / (y - x + 9), exp(x * y) * exp(y * x) - (x - y), y, 3.0 + 0 * x, x * y]

    x, y = casadi.SX.sym("x"), casadi.SX.sym("y")
    grid = np.ix_(np.linspace(0, 1, 30), np.linspace(1, 2, 40))
    for found, known in zip(Vectorised([x, y], outputs(x, y, casadi.exp))(grid), outputs(*grid, np.exp), strict=True):
        assert np.allclose(found, known, rtol=1e-14)
