"""What works with the `ipopt` program works with the plug-ins."""

import json
import shutil
import sys
from math import inf
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError
from pytest import approx

import pyomo_twowh as tw
from tests.solvers.toy_models import QUIETLY, both, disc, factories, knapsack

senses = pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def condition(results):
    return str(results.solver.termination_condition)


@both
@pytest.mark.parametrize(
    "keywords",
    [
        {"options_string": "max_iter=1 mu_strategy='monotone'"},
        {"options": "max_iter=1"},
        {"options": {"OF_max_iter": 1}},
        {"options": {"maxit": np.int64(1), "halt_on_ampl_error": "yes", "wantsol": 1, "tol": None}},
        {"options": {"max_iter": 1.0}, "keepfiles": True, "symbolic_solver_labels": True, "solver_io": "nl"},
    ],
)
def test_options_in_every_spelling(name, keywords):
    assert condition(pyo.SolverFactory(name).solve(disc(), **keywords)) == "maxIterations"


def test_options_that_are_kept():
    solver = pyo.SolverFactory("twowh_ipopt", solver_io="nl", options={"tol": 1e-9})
    solver.set_options("max_iter=1")
    assert condition(solver.solve(disc())) == "maxIterations"
    assert condition(solver.solve(disc(), options={"max_iter": 50})) == "optimal"
    assert dict(solver.options) == {"tol": 1e-9, "max_iter": "1"}
    with pytest.raises(ValueError, match="name=value"):
        solver.solve(disc(), options_string="max_iter 1")
    with pytest.raises(ValueError, match="no_such_keyword"):
        solver.solve(disc(), no_such_keyword=1)


@both
def test_the_log_file_the_timing_and_the_record_of_the_solution(name, capsys):
    m = disc()
    results = pyo.SolverFactory(name).solve(m, logfile="solve.log", report_timing=True)
    assert "EXIT: Optimal Solution Found" in Path("solve.log").read_text()
    assert "compile" in capsys.readouterr().out
    assert 0 < results.solver.time == results.timing_info["wall_time"]
    assert (results.problem.number_of_variables, results.problem.number_of_constraints) == (2, 1)
    assert results.problem.upper_bound == approx(-5)
    assert results.problem.lower_bound == (-inf if name == "twowh_ipopt" else approx(-5))
    m.solutions.store_to(results)
    results.write(filename="results.json", format="json")
    assert json.loads(Path("results.json").read_text())["Solution"][1]["Variable"]["y"]["Value"] == approx(-2)


def test_a_block_is_solved_alone():
    m = pyo.ConcreteModel()
    m.part = pyo.Block()
    m.part.transfer_attributes_from(disc())
    pyo.SolverFactory("twowh_ipopt").solve(m.part)
    assert (m.part.y.value, m.part.dual[m.part.inside]) == approx((-2, -0.5))


def test_the_plug_ins_read_their_options_files():
    Path("ipopt.opt").write_text("# a note\nmax_iter 1  # another\n")
    Path("other.opt").write_text("max_iter 50\n")
    solver = pyo.SolverFactory("twowh_ipopt")
    assert condition(solver.solve(disc())) == "maxIterations"
    for options in ({"max_iter": 50}, {"option_file_name": Path("other.opt")}, {"option_file_name": ""}):
        assert condition(solver.solve(disc(), options=options)) == "optimal"
    with pytest.raises(ValueError, match=r"lost\.opt does not exist"):
        solver.solve(disc(), options={"option_file_name": "lost.opt"})
    Path("bonmin.opt").write_text("bonmin.algorithm B-QG\n")
    with pytest.raises(ValueError, match="refuses the algorithm B-QG"):
        pyo.SolverFactory("twowh_bonmin").solve(knapsack(3))


@pytest.mark.parametrize("flags", [[], ["--method", "minlp"], ["--solver", "twowh_bonmin"]])
def test_a_stray_options_file_changes_nothing_in_the_command(twowh, capfd, flags):
    for file in ("ipopt.opt", "bonmin.opt"):
        Path(file).write_text("print_level 5\nmax_iter 1\nno_such_option 3\n")
    ran = twowh("solve", "dye_ouyang_hsieh", "--json", *flags)
    assert json.loads(ran.out)["order_quantity"] == approx(546.70, abs=0.005)
    assert (ran.err, *capfd.readouterr()) == ("", "", "")


def test_a_stray_options_file_changes_no_allocation(dye):
    Path("ipopt.opt").write_text("max_iter 1\n")
    assert tw.allocate([dye, dye.replace(name="twin")], space=600).items["owned_stock"].tolist() == approx([300, 300])


@both
@pytest.mark.parametrize(
    ("term", "value", "best"),
    [
        (lambda x, p: x**p, 1, -3.5),
        (lambda x, p: x**p, 0, -3),
        (lambda x, p: x**p, 2, -1.5),
        (lambda x, p: x ** (p - 1), 2, -3.5),
        (lambda x, p: p * pyo.log(x), 0, -3),
        (lambda x, p: pyo.sqrt(p * x), 0, -3),
    ],
)
@pytest.mark.parametrize("is_variable", [False, True])
def test_a_parameter_whose_value_simplifies_a_term(name, term, value, best, is_variable):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.p = pyo.Var(initialize=value) if is_variable else pyo.Param(mutable=True, initialize=value)
    if is_variable:
        m.p.fix()
    m.objective = pyo.Objective(expr=term(m.x, m.p) + (m.x + 3) ** 2)
    assert (condition(pyo.SolverFactory(name).solve(m)), m.x.value) == ("optimal", approx(best))


def boxed(sense):
    """x rests on its lower bound with a slope of 4, y on its upper with one of −6, and z on a constraint with 2."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(bounds=(2, 9)), pyo.Var(bounds=(None, 1)), pyo.Var()
    m.floor = pyo.Constraint(expr=m.z >= 1)
    m.objective = pyo.Objective(expr=int(sense) * (m.x**2 + (m.y - 4) ** 2 + m.z**2), sense=sense)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def multipliers(m):
    return [m.ipopt_zL_out[m.x], m.ipopt_zU_out.get(m.x, 0), m.ipopt_zU_out[m.y], m.dual[m.floor]]


@both
@factories
@senses
def test_the_multipliers_of_the_bounds(name, factory, sense):
    factory(name).solve(m := boxed(sense))
    assert multipliers(m) == approx([4 * sense, 0, -6 * sense, 2 * sense], abs=1e-6)
    assert m.z not in m.ipopt_zL_out


def test_the_multipliers_have_the_signs_of_a_program_and_load_later():
    program = pyo.SolverFactory("asl", executable=shutil.which("pounce", path=Path(sys.executable).parent), solver="p")
    program.solve(expected := boxed(pyo.minimize))
    m = boxed(pyo.minimize)
    m.solutions.load_from(pyo.SolverFactory("twowh_ipopt").solve(m, load_solutions=False))
    assert multipliers(m) == approx(multipliers(expected), abs=1e-6)


@senses
def test_a_warm_start_from_the_multipliers(sense):
    m, solver = boxed(sense), SolverFactory("twowh_ipopt")
    solver.solve(m)
    warm = {"warm_start_init_point": "yes", "mu_init": 1e-9}
    warm |= {f"warm_start_{push}_push": 1e-10 for push in ("bound", "mult_bound", "slack_bound")}
    for side in "LU":
        m.add_component(f"ipopt_z{side}_in", suffix := pyo.Suffix(direction=pyo.Suffix.EXPORT))
        suffix.update(m.component(f"ipopt_z{side}_out"))
    assert solver.solve(m, solver_options=warm).extra_info.iteration_count <= 1


@both
@pytest.mark.parametrize("options", [{}, {"nlp_scaling_method": "user-scaling"}])
def test_scaling_factors_rescue_a_badly_scaled_model(name, options):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9e6)), pyo.Var(bounds=(2e-6, None))
    m.cap = pyo.Constraint(expr=1e-16 * m.x <= 1e-10)
    m.objective = pyo.Objective(expr=1e-12 * ((m.x / 1e6 - 3) ** 2 + (1e6 * m.y) ** 2))
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.objective, 1e12), (m.x, 1e-6), (m.y, 1e6), (m.cap, 1e10)])
    results = SolverFactory(name).solve(m, solver_options=options)
    found = [m.x.value, m.y.value, results.incumbent_objective, m.dual[m.cap], m.rc[m.y]]
    assert found == approx([1e6, 2e-6, 8e-12, -4e-2, 4e-6], rel=1e-6, abs=0)
    m.scaling_factor[m.cap] = 0
    with pytest.raises(ValueError, match="scaling_factor of cap"):
        SolverFactory(name).solve(m)


def test_an_integer_is_not_scaled():
    m = knapsack(3)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.n, 0.1), (m.objective, 100)])
    results = SolverFactory("twowh_bonmin").solve(m)
    assert [n.value for n in m.n.values()] == [2, 3, 3]
    assert results.objective_bound == approx(pyo.value(m.objective))


@both
def test_fixed_values_that_break_a_constraint(name):
    m = disc()
    m.floor = pyo.Constraint(expr=m.x >= 0)
    m.x.fix(-1)
    assert condition(pyo.SolverFactory(name).solve(m)) == "infeasible"
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory(name).solve(m, **QUIETLY)
