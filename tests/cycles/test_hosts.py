"""Blocks inside larger models: switched off, in disjuncts, printed, and in other units."""

import io
import pickle
import runpy
from itertools import product
from math import sqrt

import pyomo.environ as pyo
import pytest
from host_solvers import location
from pyomo.core.expr import AbsExpression, UnaryFunctionExpression
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.reports.columns import MEASURED
from tests.cycles.cases import PAPERS, instance
from tests.cycles.test_block import SCRIPTS, host, solved

DEPOT = tw.Instance(demand=1000, order_cost=100, owned_holding_cost=0.5)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"backlog_cost": 3, "min_fill_rate": 0.9},
        {"min_order_quantity": 800, "owned_capacity": 300, "rented_holding_cost": 1, "rented_fixed_cost": 5},
        {"pack_size": 90, "safety_stock": 50, "owned_decay_rate": 0.1, "unit_cost": 1, "shelf_life": 0.5},
        {"horizon": 4, "backlog_cost": 2},
    ],
)
def test_a_closed_site_costs_and_holds_exactly_nothing(changes):
    item, m = DEPOT.replace(**changes), pyo.ConcreteModel()
    m.open = pyo.Var([0, 1], within=pyo.Binary)
    m.one = pyo.Constraint(expr=m.open[0] + m.open[1] == 1)
    m.site = tw.InventoryBlock(
        [0, 1], instance=item, link={"demand": {i: 1000 * m.open[i] for i in (0, 1)}}, active=m.open
    )
    m.total = pyo.Objective(expr=m.site[0].net_cost + m.site[1].net_cost + 10 * m.open[1])
    m = pickle.loads(pickle.dumps(m.clone()))
    frame = solved(m)
    assert frame["status"].tolist() == ["optimal", "idle"]
    assert pyo.value(m.total) == approx(tw.solve(item).summary["objective_value"])
    assert {pyo.value(m.site[1].component(name)) for name in (*MEASURED, "net_cost", "space_used")} == {0}
    assert (frame["objective_value"][1], frame["order_quantity"][1], frame["rents"][1]) == (0, 0, False)


@pytest.mark.parametrize("least", ["min_order_quantity", "pack_size"])
def test_an_idle_block_is_free_of_limits_that_it_could_not_meet(least):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary, initialize=1)
    m.b = tw.InventoryBlock(instance=DEPOT.replace(**{least: 500}, shelf_life=0.1), active=m.open)
    m.total = pyo.Objective(expr=m.b.net_cost + 1e4 * (1 - m.open))
    assert solved(m)["status"].tolist() == ["idle"]


def test_no_demand_without_active_says_what_to_do():
    m = host(DEPOT, link={"demand": 0})
    pyo.SolverFactory("twowh_ipopt").solve(m)
    with pytest.warns(tw.PlanWarning, match="pass a binary .*as active"):
        assert tw.results(m)["status"][0] == "failed"
    with pytest.raises(ValueError, match="active must be a binary Var"):
        host(DEPOT, active="yes")


@pytest.mark.parametrize("seed", [0, 1, 2, 86])  # On the last, the first search fails.
def test_small_location_models_against_brute_force(seed):
    build, least = location(seed)
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_bonmin").solve(model := build("reduced")))
    assert pyo.value(model.total) == approx(least)
    assert set(tw.results(model)["status"]) <= {"optimal", "idle"}


def test_results_report_the_blocks_of_the_chosen_disjuncts():
    m = pyo.ConcreteModel()
    m.cost, m.supplier = pyo.Var(bounds=(0, 1e4)), Disjunct([0, 1])
    for at, item in enumerate((DEPOT.replace(unit_cost=2), DEPOT.replace(order_cost=200, unit_cost=1.8))):
        m.supplier[at].item = tw.InventoryBlock(instance=item)
        m.supplier[at].paid = pyo.Constraint(expr=m.cost >= m.supplier[at].item.net_cost)
    m.pick, m.total = Disjunction(expr=list(m.supplier.values())), pyo.Objective(expr=m.cost)
    assert tw.results(m)["status"].tolist() == ["failed"] * 2
    pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=1e4)
    frame = solved(m)
    assert frame[["block", "status"]].to_numpy().tolist() == [["supplier[1].item", "optimal"]]
    assert frame["objective_value"][0] == approx(1800 + sqrt(2 * 200 * 1000 * 0.5))


def in_millions(item):
    money = [name for name in item.given() if name.endswith("_cost") or name == "price"]
    return item.replace(**{name: getattr(item, name) / 1e6 for name in money})


def test_money_in_millions_gives_the_right_order_or_no_answer(dye):
    assert solved(tw.build_model(in_millions(dye)))["order_quantity"][0] == approx(546.70, abs=0.01)  # Table 1
    # Unscaled, it is chance where a solver stops, so the plan is put at an order of 600 by a limit that then goes.
    m = host(in_millions(dye))
    m.total.expr = 1e6 * m.b.net_cost
    m.least = pyo.Constraint(expr=m.b.order_quantity >= 600)
    assert solved(m)["status"][0] == "optimal"
    m.del_component(m.least)
    with pytest.warns(tw.PlanWarning, match="stopped short"):
        assert tw.results(m)["status"][0] == "failed"


def test_a_block_that_the_host_holds_back_has_not_stopped_short():
    m = host(DEPOT)
    m.room = pyo.Constraint(expr=m.b.space_used <= 200)
    assert solved(m, "twowh_ipopt")[["status", "message"]].iloc[0].tolist() == ["optimal", ""]


def printed(component):
    component.pprint(ostream=(text := io.StringIO()))
    return text.getvalue()


@pytest.mark.parametrize("name", PAPERS)
def test_a_model_prints_briefly(name):
    text = printed(host(instance(name)))
    assert len(text) < 20_000 and "b.shared_terms[cycle_weight]" in text and "NOTSET" not in text


def test_shared_terms_have_names_and_reading_them_changes_nothing(dye):
    terms = host(dye).b.shared_terms
    names = [term.name for term in list(terms.values())]
    assert len(set(names)) == len(names) == len(terms)
    assert "b.owned_duration" in printed(terms["owned_held"])


def test_other_expressions_and_the_writers_still_expand(eoq):
    m = host(eoq)
    m.own = pyo.Expression(expr=2 * m.b.decision["owned"])
    assert str(m.own + m.b.cost) == "(2*b.decision[owned]) + b.cost"
    assert "cost" not in (m.own + m.b.cost).to_string(labeler=pyo.TextLabeler())


def uses_abs(block):
    stack, seen = [each.expr for each in block.component_data_objects((pyo.Expression, pyo.Constraint))], set()
    while stack:
        node = stack.pop()
        if isinstance(node, AbsExpression | UnaryFunctionExpression) and node.getname() == "abs":
            return True
        if id(node) not in seen and hasattr(node, "args"):
            seen.add(id(node))
            stack += node.args
    return False


def test_only_a_block_with_a_kink_uses_abs(dye):
    smooth = dye.replace(
        decay_shape=1.5, demand_trend=9, discount_rate=0.1, pack_size=4, shelf_life=3, horizon=5, write_off=True
    )
    assert [uses_abs(host(item).b) for item in (dye, smooth, dye.replace(owned_fresh_time=0.1))] == [False, False, True]


def test_the_decay_rate_of_yang_chi_zhou_fan_and_piramuthu():
    model = runpy.run_path(SCRIPTS / "decay_choice.py")["m"]
    assert (model.decay.value, pyo.value(model.item.cycle_time)) == approx((0.753, 0.257), abs=1e-3)
    assert pyo.value(model.total) == approx(376.4, abs=0.1)


def test_the_risk_pooling_example_against_every_assignment():
    run = runpy.run_path(SCRIPTS / "risk_pooling.py")
    item, demand, swing = run["item"], run["demand"], run["swing"]

    def cost(is_local):
        pooled = [region for region, local in zip(demand, is_local, strict=True) if not local]
        hub_swing = sqrt(run["hub_swing"] ** 2 + sum(swing[region] ** 2 for region in pooled))
        sites = [item.replace(demand=run["hub_demand"] + sum(demand[r] for r in pooled), demand_sd=hub_swing)]
        sites += [item.replace(demand=demand[r], demand_sd=swing[r]) for r in demand if r not in pooled]
        return tw.solve_batch(sites)["objective_value"].sum() + sum(run["haulage"][r] * demand[r] for r in pooled)

    assert pyo.value(run["m"].total) == approx(min(map(cost, product([0, 1], repeat=3))))
