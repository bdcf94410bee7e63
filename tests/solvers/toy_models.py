"""Small models with known optima, for the tests of the plug-ins."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_twowh  # noqa: F401

both = pytest.mark.parametrize("name", ["twowh_ipopt", "twowh_bonmin"])
factories = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
QUIETLY = {"raise_exception_on_nonoptimal_result": False}


def disc(sense=pyo.minimize):
    """The extreme of x + 2y on a disc, which is ∓√(5·r2)."""
    m = pyo.ConcreteModel()
    m.r2 = pyo.Param(mutable=True, initialize=5.0)
    m.x, m.y = pyo.Var(initialize=0.1), pyo.Var()
    m.inside = pyo.Constraint(expr=m.x**2 + m.y**2 <= m.r2)
    m.objective = pyo.Objective(expr=m.x + 2 * m.y, sense=sense)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def knapsack(size):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(size), within=pyo.Integers, bounds=(0, 9))
    m.objective = pyo.Objective(expr=sum((m.n[i] - 2.6 - i / size) ** 2 for i in m.n))
    m.budget = pyo.Constraint(expr=sum(m.n.values()) <= 3 * size - 1)
    return m
