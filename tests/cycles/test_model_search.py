"""The solver `twowh`, against the stored cases, closed forms and enumeration."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from decision_hosts import CASES as DECISIONS
from decision_hosts import host_of
from host_solvers import location
from model_trial import changed_verdict, shared_verdict
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.model_search import enumeration
from pyomo_twowh.solvers.plugins import Ipopt
from tests.cycles.cases import CASES, PAPERS, assert_meets, instance
from tests.cycles.test_full_formulation import BOTH, EOQ, full

FORMULATIONS = ("reduced", "full")
HARD = ["two-minima-1", "ramp-1-8", "mixed-1-12", "terms-2-63"]


def twowh(model, **keywords):
    return pyo.SolverFactory("twowh").solve(model, **keywords)


def assert_model_meets(name, formulation):
    try:
        summary = tw.solve(tw.build_model(instance(name), formulation=formulation)).summary
    except tw.SolveError as error:
        summary = {"status": error.status}
    assert_meets(summary, name)


@BOTH
@pytest.mark.parametrize("name", PAPERS + HARD)
def test_the_papers_and_the_hardest_cases(name, formulation):
    assert_model_meets(name, formulation)


@pytest.mark.parametrize(("at", "name"), list(enumerate(list(CASES)[len(PAPERS) :: 3])))
def test_a_third_of_the_other_stored_cases(at, name):
    assert_model_meets(name, FORMULATIONS[at % 2])


@pytest.mark.parametrize(("at", "name"), list(enumerate(DECISIONS)))
def test_hosts_with_decisions_of_their_own(at, name):
    model = host_of(name, FORMULATIONS[at % 2])
    assert twowh(model).solver.termination_condition == "optimal"
    assert pyo.value(model.total) == approx(DECISIONS[name]["expected"]["objective_value"], rel=1e-6)


@pytest.mark.parametrize("seed", [*range(6), 17, 24, 44, 79])  # The last four have no stock, or two counts.
def test_random_changes_to_a_model(seed):
    assert changed_verdict(seed) in ("optimal", "infeasible", "no_finite_optimum")


@pytest.mark.parametrize("seed", range(4))
def test_counts_that_share_a_constraint(seed):
    assert shared_verdict(seed) in ("optimal", "infeasible")


@BOTH
@pytest.mark.parametrize(("seed", "money", "units"), [(0, 1, 1), (1, 1e6, 1e-6), (3, 1e-6, 1e6)])
def test_facility_location(seed, money, units, formulation):
    build, least = location(seed, money, units)
    model = build(formulation)
    assert twowh(model).solver.termination_condition == "optimal"
    assert pyo.value(model.total) == approx(least, rel=1e-7)
    assert set(tw.results(model)["status"]) <= {"optimal", "idle"}


def test_too_many_combinations_end_as_locally_optimal(monkeypatch):
    monkeypatch.setattr(enumeration, "_FEW", 10)
    build, least = location(4)
    results = twowh(model := build("reduced"))
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("locallyOptimal", approx(least))


def test_each_site_of_a_p_median_has_its_own_best_plan():
    item = EOQ.replace(
        unit_cost=5, rented_holding_cost=0.9, owned_capacity=300, owned_decay_rate=0.05, rented_decay_rate=0.03
    )
    rng = np.random.default_rng(1)
    distance, demand = rng.uniform(1, 2, (3, 4)), rng.uniform(100, 500, 4)
    m = pyo.ConcreteModel()
    m.share, m.open = pyo.Var(range(3), range(4), bounds=(0, 1)), pyo.Var(range(3), within=pyo.Binary)
    m.served = pyo.Constraint(range(4), rule=lambda m, c: sum(m.share[:, c]) == 1)
    m.only_open = pyo.Constraint(range(3), range(4), rule=lambda m, s, c: m.share[s, c] <= m.open[s])
    m.two = pyo.Constraint(expr=sum(m.open.values()) == 2)
    flow = {s: sum(demand[c] * m.share[s, c] for c in range(4)) for s in range(3)}
    m.used = pyo.Constraint(range(3), rule=lambda m, s: flow[s] >= 100 * m.open[s])
    m.site = tw.InventoryBlock(range(3), instance=item, active=m.open, link={"demand": flow})
    haulage = sum(distance[s, c] * demand[c] * m.share[s, c] for s, c in m.share)
    m.total = pyo.Objective(expr=haulage + sum(block.net_cost for block in m.site.values()))
    pyo.assert_optimal_termination(twowh(m))
    for plan in (m.site[s].plan() for s in range(3) if m.open[s].value):
        assert plan.summary["cost"] == approx(tw.solve(plan.instance).summary["cost"])


def test_results_sees_a_local_optimum_on_the_wrong_branch(dye):
    model = tw.build_model(dye)
    model.item.rents.fix(0)
    tw.solve(model)
    assert tw.results(model)["status"].item() == "optimal"
    model.item.rents.unfix()
    assert "another plan, renting, is better by 46.5. Use the solver twowh" in tw.results(model)["message"].item()
    model.item.rents.set_value(0.5, skip_validation=True)
    assert "use the solver twowh" in tw.results(model)["message"].item()


@pytest.mark.parametrize(("orders", "cost"), [(6, 127.4906), (7, 125.2604), (8, 125.9889)])
def test_donaldsons_unequal_cycles(orders, cost):
    item = tw.Instance(demand=450, demand_trend=900, order_cost=9, owned_holding_cost=2)
    m = pyo.ConcreteModel()
    m.start = pyo.Var(range(orders + 1), bounds=(0, 1), initialize=lambda _, at: at / orders)
    m.start[0].fix(0)
    m.start[orders].fix(1)
    m.cycle = tw.InventoryBlock(
        range(orders),
        instance=item,
        link={"demand": {at: 900 * m.start[at] for at in range(orders)}},
        formulation="full",
    )
    m.in_turn = pyo.Constraint(
        range(orders), rule=lambda m, at: m.start[at] + m.cycle[at].cycle_time == m.start[at + 1]
    )
    m.total = pyo.Objective(expr=sum(block.cost * block.cycle_time for block in m.cycle.values()))
    pyo.assert_optimal_termination(twowh(m))
    assert pyo.value(m.total) == approx(cost, abs=1e-4)


def state_of(model):
    variables = [(v.name, v.fixed, v.bounds, str(v.domain)) for v in model.component_data_objects(pyo.Var)]
    constraints = [(c.name, c.active, str(c.expr)) for c in model.component_data_objects(pyo.Constraint)]
    return (
        variables,
        constraints,
        [each.name for each in model.component_objects()],
        list(model.item.scaling_factor.values()),
    )


class Failing(Ipopt):
    """It raises its `error` on the models for which `when` holds."""

    def solve(self, model, **keywords):
        if self.when(model):
            raise self.error
        return super().solve(model, **keywords)


def failing(error, when):
    solver = Failing()
    solver.error, solver.when = error, when
    return solver


def test_the_model_is_left_as_it_was_found():
    model = full(tw.read_instance("kumar_kumar"))
    model.item.cycles.setlb(20)
    before, start = state_of(model), model.item.order_quantity.value
    with pytest.raises(KeyboardInterrupt):
        tw.solve(model, solver=failing(KeyboardInterrupt(), lambda m: not m.item.rents.value))
    results = twowh(model, load_solutions=False)
    assert (state_of(model), model.item.order_quantity.value) == (before, start)
    model.solutions.load_from(results)
    assert model.item.plan().summary["cycles"] == 20
    assert tw.solve(model).candidates["cycles"].min() == 20 and state_of(model) == before


def test_a_branch_on_which_the_solver_failed_is_named(dye):
    solver = failing(RuntimeError("no licence"), lambda model: model.item.rents.value)
    with pytest.warns(tw.PlanWarning, match="failed on the branch with item renting.*no licence"):
        assert twowh(full(dye), nlp_solver=solver).solver.termination_condition == "locallyOptimal"
    assert tw.solve(full(dye), solver=solver).summary["status"] == "feasible"


def test_the_time_limit_keeps_the_best_plan(dye, monkeypatch):
    solved = []
    monkeypatch.setattr(enumeration.Clock, "left", property(lambda _: 0 if solved else 60))
    summary = tw.solve(full(dye), solver=failing(None, solved.append), time_limit=60).summary
    assert summary[["status", "objective_value"]].tolist() == ["feasible", approx(4694.25, abs=0.01)]
    with pytest.raises(tw.SolveError, match="before it found a plan"):
        tw.solve(full(dye), time_limit=60)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m: m.item.order_quantity.set_value(7) or setattr(m.item.order_quantity, "bounds", (9, 5)),
            "infeasible: item.order_quantity has no value",
        ),
        (lambda m: m.item.shortage_time.fix(0.1), "infeasible"),
        (lambda m: m.add_component("steps", pyo.Constraint(expr=pyo.floor(m.item.cycle_time) <= 1)), "In steps: floor"),
        (lambda m: m.item.owned_holding_cost.set_value(0), "no_finite_optimum: item: .*holding stock costs little"),
        (lambda m: m.del_component("item"), "no active InventoryBlock"),
        (lambda m: m.item.revenue.set_value(m.item.revenue.expr + 5), "has no such term"),
        (lambda m: m.objective.deactivate(), "one active objective"),
        (lambda m: m.add_component("other", tw.InventoryBlock(instance=EOQ)), r'SolverFactory\("twowh"\)'),
    ],
)
def test_a_model_without_a_plan_is_told_why(change, message):
    model = full(EOQ)
    change(model)
    with pytest.raises((tw.InputError, tw.SolveError), match=message):
        tw.solve(model)


def test_an_unknown_option_is_refused():
    with pytest.raises(tw.InputError, match="no option tol"):
        twowh(full(EOQ), options={"tol": 1e-6})


@pytest.mark.parametrize("solver", ["twowh", "twowh_ipopt"])
def test_the_pyomo_command(tmp_path, solver):
    (tmp_path / "eoq.py").write_text(
        f"import pyomo_twowh as tw\nmodel = tw.build_model(tw.Instance(**{EOQ.given()}))\n"
    )
    command = [Path(sys.executable).with_name("pyomo"), "solve", "eoq.py", f"--solver={solver}", "--summary"]
    assert "316.2277" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
