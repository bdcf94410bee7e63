"""Limits, options and models at the edges of what the plug-ins and the runner take."""

import json
import time
from math import inf
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.schedules.search.milp import solver_plan
from pyomo_twowh.solvers.runner import run_solver
from tests import DATA


def parabola():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0)
    m.objective = pyo.Objective(expr=(m.x - 1) ** 2)
    return m


def test_bonmins_best_point_at_a_limit_can_be_loaded():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(20), within=pyo.Binary)
    weights = [[(7 * i * i + 13 * j * (i + 3) + 5 * j * j) % 89 + 1 for j in range(20)] for i in range(3)]
    m.miss = pyo.Objective(
        expr=sum((sum(w * m.x[j] for j, w in enumerate(row)) - sum(row) / 2 - 0.3) ** 2 for row in weights)
    )
    results = pyo.SolverFactory("twowh_bonmin").solve(m, options={"bonmin.solution_limit": 1}, load_solutions=False)
    m.solutions.load_from(results)
    assert pyo.value(m.miss) == approx(results.problem.upper_bound)


def test_an_infinite_bound_on_a_fixed_variable():
    m = parabola()
    m.y, m.cap = pyo.Var(), pyo.Param(mutable=True, initialize=inf)
    m.limit = pyo.Constraint(expr=m.y <= m.cap)
    m.y.fix(5)
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))
    assert m.x.value == approx(1)


def test_a_kernel_model_is_refused_by_name():
    with pytest.raises(IncompatibleModelError, match=r"pyomo\.kernel"):
        pyo.SolverFactory("twowh_ipopt").solve(pmo.block())


@pytest.mark.parametrize(
    ("text", "written"), [("bob's.txt", "bob's.txt"), (r".\log.txt", r".\log.txt"), ('"a b"', "a b")]
)
def test_an_options_file_is_read_as_ipopt_reads_it(tmp_path, monkeypatch, text, written):
    monkeypatch.chdir(tmp_path)
    Path("ipopt.opt").write_text(f"tol 1d-7  # it's a comment\noutput_file {text}\n")
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(parabola()))
    assert Path(written).exists()


def test_a_missing_linear_solver_is_not_blamed_on_the_item(dye):
    with pytest.raises(tw.SolveError, match="Check the solver's options"):
        tw.solve(dye, solver=pyo.SolverFactory("twowh_ipopt", options={"linear_solver": "ma57"}))


def test_a_solver_object_keeps_only_its_own_options():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.Binary)
    m.objective = pyo.Objective(expr=m.x)
    solver = pyo.SolverFactory("highs", options={"presolve": "off"})
    assert run_solver(solver, m, gap=0.02, seconds=20).termination == "optimal"
    assert dict(solver.options) == {"presolve": "off"}


def test_a_plan_that_comes_back_late_is_kept(monkeypatch):
    monkeypatch.setattr(solver_plan, "_OVERTIME", 0)
    case = next(each for each in json.loads((DATA / "forecast.json").read_text()) if each["name"] == "forecast-2-47")
    best = case.pop("expected_objective_value")
    del case["name"]

    class Late:
        name = "late"

        def solve(self, model, **keywords):
            results = pyo.SolverFactory("highs").solve(model, **keywords)
            time.sleep(3)
            return results

    assert tw.schedule(pd.DataFrame(case.pop("items")), **case, solver=Late(), time_limit=3).objective_value == approx(
        best
    )
