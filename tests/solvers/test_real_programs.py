"""IPOPT 3.13.2 and Bonmin as programs, from a folder that is laid out as IDAES's. `.ci/run` installs them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.solvers.programs import get_solver
from pyomo_twowh.solvers.runner import run_solver
from tests import DATA
from tests.cycles.cases import assert_meets, instance

PROGRAMS = {name: Path(__file__).parents[2] / "build" / name / "bin" / name for name in ("ipopt", "bonmin")}
pytestmark = pytest.mark.skipif(not all(map(Path.exists, PROGRAMS.values())), reason="the programs are not installed")


@pytest.fixture(autouse=True)
def idaes(tmp_path, monkeypatch):
    (folder := tmp_path / "bin").mkdir()
    for name, program in PROGRAMS.items():
        (folder / name).symlink_to(program)
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.mark.parametrize("solver", ["ipopt", "ipopt_v2", "bonmin"])
def test_an_item_and_its_models(solver):
    Path("ipopt.opt").write_text("max_iter 2\n")  # It is meant for another model.
    item = instance(name := "kumar_kumar_7_cycles")
    for problem in (item, tw.build_model(item), tw.build_model(item, formulation="full")):
        summary = tw.solve(problem, solver=solver).summary
        assert_meets(summary, name)
        assert summary["solver"] == solver


def test_the_solver_object_that_idaes_gives(idaes, dye):
    options = {"nlp_scaling_method": "gradient-based", "tol": 1e-6, "max_iter": 200}
    solver = pyo.SolverFactory("ipopt", executable=str(idaes / "ipopt"), options=options)
    assert_meets(tw.solve(tw.build_model(dye, formulation="full"), solver=solver).summary, "dye_ouyang_hsieh")


def test_a_missing_linear_solver_is_named(idaes, dye):
    solver = pyo.SolverFactory("ipopt_v2", executable=str(idaes / "ipopt"), options={"linear_solver": "ma57"})
    for problem in (dye, tw.build_model(dye)):
        with pytest.raises(tw.SolveError, match="MA57"):
            tw.solve(problem, solver=solver)


def test_bonmin_itself_finds_the_plan():
    summary = tw.solve(instance("kumar_kumar"), method="minlp", solver="bonmin").summary
    assert_meets(summary, "kumar_kumar")
    assert summary["solver"] == "bonmin"


@pytest.mark.parametrize("formulation", ["reduced", "full"])
def test_tiny_money_under_the_plain_program(idaes, formulation):
    item = tw.Instance(demand=1300, order_cost=8e-9, owned_holding_cost=0.225e-9)
    model = tw.build_model(item, formulation=formulation)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt", executable=str(idaes / "ipopt")).solve(model))
    assert [pyo.value(model.item.order_quantity), pyo.value(model.objective) * 1e9] == approx([304.04678, 68.410526])


def test_a_program_that_ignores_its_limit_is_stopped_and_keeps_its_plan():
    weights = np.random.default_rng(0).integers(1, 1000, (5, 60))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(60), within=pyo.Binary)
    m.miss = pyo.Objective(
        expr=sum((sum(int(w) * m.x[at] for at, w in enumerate(row)) - row.sum() / 2.1) ** 2 for row in weights)
    )
    solver = get_solver("bonmin")
    solver.options["bonmin.time_limit"] = 600
    run = run_solver(solver, m, seconds=2, load_incumbent=True)
    assert (run.is_loaded, "interrupted by user" in run.reason) == (True, True)


def test_a_schedule_believes_bonmins_optimum():
    case = next(each for each in json.loads((DATA / "forecast.json").read_text()) if each["name"] == "forecast-2-48")
    best = case.pop("expected_objective_value")
    del case["name"]
    found = tw.schedule(pd.DataFrame(case.pop("items")), **case, solver="bonmin")
    assert (found.status, found.objective_value) == ("optimal", approx(best))
