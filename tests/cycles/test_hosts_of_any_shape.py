"""The solver `twowh` on hosts whose shape defeats a shortcut, with answers from closed forms or enumeration."""

import pickle
from itertools import product
from math import sqrt

import pyomo.environ as pyo
import pytest
from host_solvers import location
from pytest import approx

import pyomo_twowh as tw
from tests.cycles.test_full_formulation import BOTH, EOQ, full
from tests.cycles.test_model_search import twowh

OVERFLOWING = EOQ.replace(owned_capacity=300, rented_holding_cost=0.8)


def eoq_cost(order):
    return 100 * 1000 / order + 0.5 * order / 2


def crowded(space):
    m = pyo.ConcreteModel()
    m.item = tw.InventoryBlock(range(10), instance=OVERFLOWING)
    m.space = pyo.Constraint(expr=sum(m.item[:].peak_stock) <= space)
    m.total = pyo.Objective(expr=sum(m.item[:].net_cost))
    return m


def test_many_blocks_whose_own_plans_do_not_fit():
    assert pyo.check_optimal_termination(twowh(m := crowded(2500)))
    assert pyo.value(m.total) == approx(10 * eoq_cost(250))


def test_only_a_complete_search_says_infeasible():
    assert twowh(crowded(-1)).solver.termination_condition == "noSolution"


@BOTH
def test_an_open_depot_may_have_no_demand(formulation):
    build, least = location(0)
    m = build(formulation)
    m.only_if_used.deactivate()
    assert twowh(m).solver.termination_condition == "optimal"
    assert pyo.value(m.total) == approx(least)


def test_an_objective_that_is_not_linear_in_the_net_costs():
    m = pyo.ConcreteModel()
    m.a = tw.InventoryBlock(instance=EOQ.replace(pack_size=50))
    m.b = tw.InventoryBlock(instance=EOQ.replace(pack_size=50, order_cost=200))
    m.total = pyo.Objective(expr=m.a.net_cost + m.b.net_cost + 0.05 * (m.a.net_cost - m.b.net_cost) ** 2)
    costs = [(eoq_cost(q), eoq_cost(r) + 100_000 / r) for q, r in product(range(50, 3000, 50), repeat=2)]
    assert pyo.check_optimal_termination(twowh(m))
    assert pyo.value(m.total) == approx(min(a + b + 0.05 * (a - b) ** 2 for a, b in costs))
    assert set(tw.results(m)["status"]) == {"optimal"}


@BOTH
@pytest.mark.parametrize("edit", ["relax", "delete"])
def test_an_edited_limit_replaces_the_items_own(formulation, edit):
    item = EOQ.replace(unit_cost=2, unit_cost_breaks=[(900, 1.8)], max_order_quantity=700)
    m = tw.build_model(item, formulation=formulation)
    if edit == "relax":
        m.item.limit["max_order_quantity"].set_value(m.item.order_quantity <= 1000)
    else:
        del m.item.limit["max_order_quantity"]
    assert twowh(m).solver.termination_condition == "optimal"
    assert pyo.value(m.objective) == approx(1800 + eoq_cost(900))


def test_a_run_that_may_not_rent():
    m = full(OVERFLOWING.replace(production_rate=3000))
    m.item.rented_time.fix(0)
    assert tw.solve(m).summary[["status", "cost"]].tolist() == ["optimal", approx(100_000 / 450 + 0.5 * 300 / 2)]


@BOTH
def test_a_count_of_trucks_that_may_be_zero(formulation):
    m = tw.build_model(EOQ, formulation=formulation)
    m.trucks = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(0, 5))
    m.loaded = pyo.Constraint(expr=m.item.order_quantity <= 250 * m.trucks)
    m.item.cost.expr += 30 * m.trucks * m.item.cycle_weight
    assert twowh(m).solver.termination_condition == "optimal"
    assert pyo.value(m.objective) == approx(min(eoq_cost(250 * n) + 120 for n in range(1, 6)))


@BOTH
def test_sites_that_split_a_demand(formulation):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(3), within=pyo.Binary, initialize=1)
    m.flow = pyo.Var(range(3), bounds=(0, 700), initialize=300)
    m.met = pyo.Constraint(expr=sum(m.flow[:]) == 1000)
    m.only_if_open = pyo.Constraint(range(3), rule=lambda m, site: m.flow[site] <= 700 * m.open[site])
    m.site = tw.InventoryBlock(range(3), instance=EOQ, link={"demand": m.flow}, active=m.open, formulation=formulation)
    m.total = pyo.Objective(expr=sum(m.site[site].net_cost + (20 + site) * m.open[site] for site in range(3)))
    assert twowh(m).solver.termination_condition == "optimal"
    assert pyo.value(m.total) == approx(sqrt(100 * 700) + sqrt(100 * 300) + 41)


@BOTH
def test_a_choice_of_supplier_by_big_m(formulation):
    m = pyo.ConcreteModel()
    m.buys = pyo.Var(range(2), within=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.buys[:]) == 1)
    m.item = tw.InventoryBlock(
        instance=EOQ, link={"unit_cost": 2 * m.buys[0] + 1.9 * m.buys[1]}, formulation=formulation
    )
    m.least = pyo.Constraint(expr=m.item.order_quantity >= 1200 * m.buys[1])
    m.most = pyo.Constraint(expr=m.item.order_quantity <= 500 + 1e6 * m.buys[1])
    m.total = pyo.Objective(expr=m.item.net_cost)
    assert twowh(m).solver.termination_condition == "optimal"
    assert pyo.value(m.total) == approx(1900 + eoq_cost(1200))


def test_an_order_of_nothing_is_infeasible():
    m = full(EOQ)
    m.item.order_quantity.fix(0)
    assert twowh(m).solver.termination_condition == "infeasible"


def test_a_fractional_count_is_named():
    m = full(EOQ.replace(horizon=2))
    m.item.cycles.fix(2.5)
    assert "must be a whole number" in twowh(m).solver.message


def test_a_parameter_belongs_to_each_member_of_an_indexed_block():
    for m in (crowded(2500).clone(), pickle.loads(pickle.dumps(crowded(2500)))):
        with pytest.raises(tw.InputError, match="belongs to each member"):
            m.item.order_cost = 400


def test_a_time_limit_must_be_a_number():
    with pytest.raises(tw.InputError, match="time_limit"):
        tw.solve(full(EOQ), time_limit="x")


@pytest.mark.parametrize("blocks", [1, 2])
def test_a_plan_that_an_endless_cycle_beats_is_only_locally_optimal(blocks):
    # Losing every sale costs less than buying the goods.
    item = EOQ.replace(unit_cost=2, backlog_cost=5, lost_sale_cost=1.9, impatience=0.5, backlog_curve="exponential")
    m = pyo.ConcreteModel()
    m.item = tw.InventoryBlock(range(blocks), instance=item, formulation="full")
    m.total = pyo.Objective(expr=sum(m.item[:].net_cost))
    with pytest.warns(tw.PlanWarning, match="grows without end"):
        assert twowh(m).solver.termination_condition == "locallyOptimal"
    m.served = pyo.Constraint(range(blocks), rule=lambda m, at: m.item[at].fill_rate >= 0.5)
    assert twowh(m).solver.termination_condition == "optimal"
