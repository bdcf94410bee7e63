"""Bonmin's statuses and bounds."""

from math import inf

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.gdp import Disjunction
from pytest import approx

from pyomo_twowh.solvers import child
from tests.solvers.toy_models import QUIETLY, both, knapsack


def solve(model, **options):
    return SolverFactory("twowh_bonmin").solve(model, solver_options=options, **QUIETLY)


def test_a_failed_root_is_not_infeasible():
    m = pyo.ConcreteModel()
    m.x, m.z, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var(within=pyo.Binary)
    m.kink = pyo.Constraint(expr=m.z == abs(m.x))
    m.objective = pyo.Objective(expr=m.z + 0.1 * m.x + (m.y - 0.4) ** 2)
    assert solve(m, max_iter=100).termination_condition == TerminationCondition.iterationLimit


def test_a_failed_branch_is_not_passed_over():
    """The optimum, at y = 1, lies on a kink, where IPOPT cannot converge."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-5, 5), initialize=1), pyo.Var(within=pyo.Binary)
    m.objective = pyo.Objective(expr=(m.y - 0.6) ** 2 + abs(m.x - 0.3) + 0.1 * m.x)
    m.away = pyo.Constraint(expr=m.x >= 0.3 + 0.01 * (0.9 - m.y))
    results = solve(m, max_iter=100)
    assert results.solution_status != SolutionStatus.optimal
    assert "IPOPT failed on a branch" in results.extra_info.return_status


@pytest.mark.parametrize(("retry", "status"), [("OPT", SolutionStatus.optimal), ("FAILED", SolutionStatus.feasible)])
def test_a_branch_that_only_the_log_shows_to_have_failed(monkeypatch, retry, status):
    def bonmin(script, request, log, seconds):
        log("NLP0014I            11      FAILED 7.1483333       12 0.003324\n")
        log(f"NLP0014I             1      {retry} 7.1528965       12 0.004402   resolve robustness\n")
        return "SUCCESS", [1.0, 3.0, 3.0], 2.6

    monkeypatch.setattr(child, "call", bonmin)
    assert solve(knapsack(3)).solution_status == status
    accepted = solve(knapsack(3), nlp_failure_behavior="fathom")
    assert accepted.solution_status == SolutionStatus.optimal
    assert (accepted.objective_bound == -inf) == (retry == "FAILED")


def test_a_model_without_a_whole_point_is_infeasible():
    m = knapsack(2)
    m.odd = pyo.Constraint(expr=2 * m.n[0] + 2 * m.n[1] == 3)
    assert solve(m).termination_condition == TerminationCondition.locallyInfeasible


@both
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Binary])
def test_an_infeasible_model_with_a_falling_objective_is_not_unbounded(name, domain):
    m = pyo.ConcreteModel()
    m.x, m.y, m.n = pyo.Var(), pyo.Var(), pyo.Var(within=domain if name == "twowh_bonmin" else pyo.Reals)
    m.above, m.below = pyo.Constraint(expr=m.y >= m.x), pyo.Constraint(expr=m.y <= m.x - 1)
    m.objective = pyo.Objective(expr=m.y + m.n**2)
    assert pyo.SolverFactory(name).solve(m).solver.termination_condition == "infeasible"


def test_an_unbounded_model():
    m = knapsack(2)
    m.free = pyo.Var()
    m.objective.expr += m.free
    assert solve(m).termination_condition == TerminationCondition.unbounded


def test_a_root_at_its_bound():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 1), initialize=0.5), pyo.Var(within=pyo.Integers, bounds=(0, 5))
    m.objective = pyo.Objective(expr=1000 * m.x + m.x**1.5 + (m.n - 2.3) ** 2)
    assert solve(m).incumbent_objective == approx(0.09, abs=1e-6)
    assert m.x.value >= 0


@pytest.mark.parametrize("algorithm", ["B-OA", "B-QG", "B-Hyb", "B-Ecp", "b-ifp"])
def test_the_unsafe_algorithms_are_refused(algorithm):
    with pytest.raises(ValueError, match=f"refuses the algorithm {algorithm}"):
        solve(knapsack(3), **{"bonmin.algorithm": algorithm})


@pytest.mark.parametrize("options", [{"no_such_option": 1}, {"node_limit": "many"}, {"node_comparison": "wrong"}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(ValueError, match="refused the options"):
        solve(knapsack(3), **options)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_objective_bound(sense):
    m = knapsack(3)
    m.objective.expr, m.objective.sense = int(sense) * m.objective.expr, sense
    best = 0.6**2 + (3 - 2.6 - 1 / 3) ** 2 + (3 - 2.6 - 2 / 3) ** 2
    problem = pyo.SolverFactory("twowh_bonmin").solve(m, options={"algorithm": "B-BB"}).problem
    assert (problem.lower_bound, problem.upper_bound) == approx((sense * best, sense * best))
    loose = SolverFactory("twowh_bonmin").solve(m, abs_gap=0.25)
    assert best - 0.25 - 1e-6 <= sense * loose.objective_bound <= best


def test_a_search_that_is_cut_off_keeps_its_point_and_its_bound():
    best = solve(knapsack(6)).incumbent_objective
    results = SolverFactory("twowh_bonmin").solve(
        knapsack(6), solver_options={"solution_limit": 1}, time_limit=99, **QUIETLY
    )
    assert results.termination_condition == TerminationCondition.iterationLimit
    assert results.solution_status == SolutionStatus.feasible
    assert results.objective_bound <= best + 1e-6 <= results.incumbent_objective + 2e-6


def test_no_time_at_all():
    results = SolverFactory("twowh_bonmin").solve(knapsack(3), time_limit=0, **QUIETLY)
    assert results.termination_condition == TerminationCondition.maxTimeLimit


def test_gdpopt_branches_on_the_bound():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.either = Disjunction(expr=[[m.x <= 1], [m.x >= 4]])
    m.objective = pyo.Objective(expr=(m.x - 3) ** 2)
    pyo.SolverFactory("gdpopt.lbb").solve(m, minlp_solver="twowh_bonmin")
    assert m.x.value == approx(4)
