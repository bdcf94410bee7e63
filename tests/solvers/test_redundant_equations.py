"""Models that look square, or overdetermined, only because some of their equations repeat others."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import pyomo_twowh  # noqa: F401
from pyomo_twowh.solvers.nlp import IPOPT_DEFAULTS, Nlp

PLUGINS = ["twowh_ipopt", "twowh_bonmin"]


def circle(copies):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.6)
    m.y = pyo.Var(initialize=0.8)
    m.radius = pyo.Var(initialize=1)
    m.circle = pyo.Constraint(range(1, copies + 1), rule=lambda m, k: k * m.x**2 + k * m.y**2 == k * m.radius**2)
    m.least = pyo.Objective(expr=m.x)
    return m


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
@pytest.mark.parametrize("name", PLUGINS)
@pytest.mark.parametrize("copies", [2, 3, 5])
@pytest.mark.parametrize("by_bounds", [False, True])
def test_the_objective_counts_however_often_an_equation_is_repeated(factory, name, copies, by_bounds):
    m = circle(copies)
    if by_bounds:
        m.radius.bounds = (1, 1)
    else:
        m.radius.fix(1)
    factory(name).solve(m)
    assert m.x.value == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("name", PLUGINS)
def test_so_it_does_where_other_variables_leave_degrees_of_freedom(name):
    m = circle(2)
    m.radius.fix(1)
    m.other = pyo.Var(range(3), initialize=0)
    m.least.expr = m.x + sum(each**2 for each in m.other.values())
    pyo.SolverFactory(name).solve(m)
    assert m.x.value == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("copies", [2, 3])
def test_so_it_does_on_a_branch_that_fixes_the_integers(copies):
    m = circle(copies)
    m.radius.domain = pyo.Integers
    m.radius.bounds = (1, 3)
    m.least.expr = m.x + (m.radius - 1.7) ** 2  # −r + (r − 1.7)² is least at the whole number 2
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_bonmin").solve(m))
    assert (m.radius.value, m.x.value) == pytest.approx((2, -2), abs=1e-6)


@pytest.mark.parametrize("name", PLUGINS)
def test_too_many_equations_that_disagree_are_infeasible(name):
    m = circle(2)
    m.radius.fix(1)
    m.larger = pyo.Constraint(expr=m.x**2 + m.y**2 == 4)
    assert pyo.SolverFactory(name).solve(m).solver.termination_condition == "infeasible"


def test_a_truly_square_model_is_solved_once(monkeypatch):
    m = circle(1)
    m.radius.fix(1)
    m.x.bounds = (0, 5)
    m.diagonal = pyo.Constraint(expr=m.x == m.y)
    m.slack = pyo.Constraint(expr=m.x + m.y <= 3)
    monkeypatch.delattr(Nlp, "with_spares")
    nlp = Nlp(m)
    assert nlp.solve(nlp.data(), IPOPT_DEFAULTS).objective == pytest.approx(0.5**0.5)
