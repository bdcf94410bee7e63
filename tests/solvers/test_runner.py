"""The one way to run a solver, and the bound that it brings back."""

import shutil
from typing import ClassVar

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.opt import Solution, SolverResults, TerminationCondition

import pyomo_twowh as tw
from pyomo_twowh.solvers.runner import SolverRun, run_solver

CBC_AT_GAP = "Exiting as integer gap of 0.5 less than 1e-10 or 1%\nOptimal solution found (within gap tolerance)"
GLPK_SEARCH = "+  28: mip =  not found yet >=  -inf  (1; 0)\n+  74: mip =  1.0e+02 >=  9.95e+01   0.5% (29; 4)\n"


def model(sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.Integers, bounds=(0, 200), initialize=100)
    m.least = pyo.Constraint(expr=m.x >= 99.5)
    m.objective = pyo.Objective(expr=int(sense) * m.x, sense=sense)
    return m


class Fake:
    """A classic solver that reports the root's bound, and leaves the model's values as its solution."""

    options: ClassVar = {}

    def __init__(self, name, condition, log):
        self.name = name
        self._condition = condition
        self._log = log

    def solve(self, model, load_solutions, options=None):
        self.given = options
        results = SolverResults()
        results.solver.termination_condition = TerminationCondition(self._condition)
        results.problem.lower_bound = 90
        solution = Solution()
        solution._cuid = True  # Pyomo reads this of every solution.
        results.solution.insert(solution)
        return results


@pytest.mark.parametrize(
    ("name", "condition", "log", "sense", "expected"),
    [
        ("cbc", "optimal", CBC_AT_GAP, pyo.minimize, ("optimal", 99.5)),
        ("cbc", "optimal", CBC_AT_GAP, pyo.maximize, ("optimal", -99.5)),
        ("cbc", "maxTimeLimit", "", pyo.minimize, ("maxTimeLimit", 90)),
        ("glpk", "feasible", GLPK_SEARCH + "RELATIVE MIP GAP TOLERANCE REACHED", pyo.minimize, ("optimal", 99.5)),
        ("glpk", "feasible", GLPK_SEARCH + "TIME LIMIT EXCEEDED", pyo.minimize, ("feasible", 99.5)),
    ],
)
def test_the_bound_is_the_last_that_was_proved(name, condition, log, sense, expected):
    ended = run_solver(Fake(name, condition, log), model(sense), gap=0.01, load_incumbent=True)
    assert (ended.termination, ended.bound, ended.is_loaded) == (*expected, True)


def test_the_limits_are_passed_on_and_only_an_optimum_is_loaded_unasked():
    solver = Fake("glpk", "maxTimeLimit", "")
    assert not run_solver(solver, model(), gap=0.01, seconds=2.2).is_loaded
    assert solver.given == {"mipgap": 0.01, "tmlim": 2}


def test_a_crash_is_a_result():
    assert run_solver(Fake("cbc", "nonsense", ""), model()).has_crashed


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
def test_both_interfaces_end_alike(factory):
    assert run_solver(factory("highs"), model(), gap=0, seconds=60) == SolverRun("optimal", True, 100)


@pytest.mark.parametrize(("solver", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
@pytest.mark.parametrize("gap", [0.01, 1e-6])
def test_a_schedule_keeps_the_gap_that_a_program_proved(solver, program, gap):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    item = tw.Instance(demand=100, order_cost=50, owned_holding_cost=0.1, pack_size=48)
    forecast = [43, 41, 112, 63, 191, 98, 84, 175]
    found = tw.schedule(item, forecast, gap=gap, solver=solver)
    assert found.status == "optimal"
    assert (1 - gap) * found.objective_value <= found.bound <= tw.schedule(item, forecast).objective_value + 1e-6
