"""The plug-ins, on models that have nothing to do with inventory."""

from math import e, sqrt

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError
from pytest import approx

from pyomo_twowh.solvers import base
from tests.solvers.toy_models import QUIETLY, both, disc, factories, knapsack


@both
@factories
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_the_objectives_derivatives(name, factory, sense, capfd):
    m, solver = disc(sense), factory(name)
    m.edge = pyo.Param(mutable=True, initialize=-0.5 * sense)
    (m.x.setlb if sense == pyo.minimize else m.x.setub)(m.edge)

    def objective():
        solver.solve(m)
        return pyo.value(m.objective)

    base, dual, reduced = objective(), m.dual[m.inside], m.rc[m.x]
    assert base == approx(-sense * (0.5 + 2 * sqrt(4.75)))
    m.r2 = 5.001
    assert dual == approx((objective() - base) / 0.001, rel=1e-3)
    m.r2, m.edge = 5, m.edge.value + 0.0001
    assert reduced == approx((objective() - base) / 0.0001, rel=1e-3)
    assert capfd.readouterr() == ("", "")


@both
def test_only_a_change_of_structure_compiles_again(name, monkeypatch):
    compiled, original = [], base.Nlp
    monkeypatch.setattr(base, "Nlp", lambda model: compiled.append(1) or original(model))
    m, solver = disc(), SolverFactory(name)
    m.shift = pyo.Expression(expr=0.0)
    m.objective.expr += m.shift
    changes = [
        (lambda: None, -5, 1),
        (lambda: m.r2.set_value(20), -10, 1),
        (lambda: m.shift.set_value(m.x), -sqrt(160), 2),
        (lambda: m.x.fix(2), -4, 3),
        (lambda: m.x.fix(4), 4, 3),
        (lambda: m.objective.set_sense(pyo.maximize), 12, 4),
        (lambda: m.add_component("low", pyo.Constraint(expr=m.y <= 1)), 10, 5),
        (lambda: m.low.deactivate() or m.x.unfix(), sqrt(160), 6),
    ]
    for change, objective, count in changes:
        change()
        assert (solver.solve(m).incumbent_objective, len(compiled)) == (approx(objective), count)


@both
def test_a_failure_has_its_condition_and_leaves_the_model_alone(name):
    infeasible, unbounded, crossed = disc(), disc(), disc()
    infeasible.far = pyo.Constraint(expr=infeasible.x >= 10)
    unbounded.inside.deactivate()
    crossed.y.bounds = 2, 1
    for m, condition in ((infeasible, "infeasible"), (unbounded, "unbounded"), (crossed, "infeasible")):
        assert pyo.SolverFactory(name).solve(m).solver.termination_condition == condition
        with pytest.raises(NoOptimalSolutionError):
            SolverFactory(name).solve(m)
        assert (m.x.value, m.y.value) == (0.1, None)


def test_runs_that_are_cut_off():
    m, legacy = disc(), pyo.SolverFactory("twowh_ipopt")
    assert legacy.solve(m, options={"max_iter": 1}).solver.termination_condition == "maxIterations"
    assert legacy.solve(m, timelimit=1e-9).solver.termination_condition == "maxTimeLimit"
    loose = {"acceptable_iter": 1, "acceptable_tol": 1e-2, "tol": 1e-14}
    results = SolverFactory("twowh_ipopt").solve(m, solver_options=loose, **QUIETLY)
    assert results.termination_condition == TerminationCondition.unknown
    assert results.solution_status == SolutionStatus.feasible
    assert m.x.value == 0.1
    assert pyo.check_optimal_termination(legacy.solve(m))  # The options of the earlier calls are gone.
    legacy.options["max_iter"] = 0
    assert not pyo.check_optimal_termination(legacy.solve(disc()))


@both
@factories
def test_tee_shows_the_log(name, factory, capsys):
    factory(name).solve(disc(), tee=True)
    assert "EXIT: Optimal Solution Found" in capsys.readouterr().out


@both
def test_an_unknown_option_is_refused(name):
    with pytest.raises(ValueError, match="no_such_option"):
        pyo.SolverFactory(name).solve(disc(), options={"no_such_option": 1})


@both
def test_a_solution_can_be_loaded_later(name):
    m = disc()
    results = pyo.SolverFactory(name).solve(m, load_solutions=False)
    assert m.y.value is None
    m.solutions.load_from(results)
    assert (m.x.value, m.y.value, m.dual[m.inside]) == approx((-1, -2, -0.5))


def test_integers_go_to_bonmin():
    m = knapsack(3)
    with pytest.raises(IncompatibleModelError, match=r"n\[0\] is a free integer"):
        pyo.SolverFactory("twowh_ipopt").solve(m)
    pyo.SolverFactory("twowh_bonmin").solve(m)
    assert [n.value for n in m.n.values()] == [2, 3, 3]


def test_bonmin_stops_at_its_time_limit():
    assert (
        pyo.SolverFactory("twowh_bonmin").solve(knapsack(60), timelimit=0.01).solver.termination_condition
        == "maxTimeLimit"
    )


@both
@pytest.mark.parametrize(
    ("build", "named"),
    [
        (pyo.floor, "floor"),
        (lambda x: pyo.Expr_if(x >= 0, x, 0), "Expr_if"),
        (pyo.ExternalFunction(abs), "ExternalFunction"),
    ],
)
def test_an_unsupported_expression_is_refused_by_name(name, build, named):
    m = disc()
    m.odd = pyo.Constraint(expr=build(m.x) <= 1)
    with pytest.raises(IncompatibleModelError, match=f"In odd.*{named}"):
        pyo.SolverFactory(name).solve(m)


def test_an_unsupported_component_is_refused_by_name():
    m = knapsack(3)
    m.sos = pyo.SOSConstraint(var=m.n, sos=1)
    with pytest.raises(IncompatibleModelError, match="sos is a SOSConstraint"):
        pyo.SolverFactory("twowh_bonmin").solve(m)


@both
@pytest.mark.parametrize(
    "function",
    [getattr(pyo, f) for f in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh")]
    + [
        pyo.cosh,
        pyo.tanh,
        pyo.asinh,
        pyo.atanh,
        lambda x: pyo.acosh(1 + x),
        abs,
        lambda x: e**x,
        lambda x: -(x**x) / x,
    ],
)
def test_square_systems_in_every_function(name, function):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.05, 0.95), initialize=0.5)
    m.equation = pyo.Constraint(expr=function(m.x) == function(0.7))
    SolverFactory(name).solve(m)
    assert m.x.value == approx(0.7)


@both
def test_models_with_nothing_left_to_decide(name):
    m = disc()
    m.x.fix(1)
    m.y.fix(1)
    assert SolverFactory(name).solve(m).incumbent_objective == 3
    m.y.fix(9)
    assert SolverFactory(name).solve(m, **QUIETLY).termination_condition == TerminationCondition.provenInfeasible


@both
def test_integer_domains_are_kept_or_refused(name):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(within=pyo.Integers, bounds=(0.2, 0.8))
    m.objective = pyo.Objective(expr=(m.n - 3.2) ** 2)
    assert pyo.SolverFactory(name).solve(m).solver.termination_condition == "infeasible"
    m.n.domain = pyo.RangeSet(0, 10, 5)
    with pytest.raises(IncompatibleModelError, match="n has the domain"):
        pyo.SolverFactory(name).solve(m)


@both
def test_a_failure_says_why(name):
    m = disc()
    assert pyo.SolverFactory(name).solve(m, options={"max_iter": "1"}).solver.termination_condition == "maxIterations"
    m.objective.expr += pyo.log(m.y)
    assert pyo.SolverFactory(name).solve(m).solver.message == "Invalid_Number_Detected"
