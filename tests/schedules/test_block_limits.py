"""No bound of a `ScheduleBlock`'s own cuts off a host's optimum unnoticed, and none leaks an order."""

import pyomo.environ as pyo
import pytest

import pyomo_twowh as tw
from tests.schedules.hosts import DEPOT, SHOP, minimised

FRESH = SHOP.replace(lost_sale_cost=10, backlog_fraction=0, shelf_life=2)
SOLVERS = [name for name in ("highs", "cbc", "glpk") if pyo.SolverFactory(name).available(exception_flag=False)]


@pytest.mark.parametrize(
    ("changes", "low", "first_order", "cost"),
    [
        # The low scenario pays 50 + 200 + 18 + 16 and then 70, and the high one 250 and then 50 + 400 + 20.
        ({}, 20, 200, (354 + 720) / 2),
        ({"pack_size": 20}, 20, 200, (354 + 720) / 2),
        ({}, 0, 200, (290 + 720) / 2),
        ({"unit_cost_breaks": {150: 0.9}}, 20, 200, (334 + 660) / 2),
        ({"unit_cost_breaks": {150: 0.9}, "breaks_apply": "incremental"}, 20, 200, (349 + 690) / 2),
    ],
)
def test_scenarios_in_blocks_of_their_own_share_a_first_order(changes, low, first_order, cost):
    m = pyo.ConcreteModel()
    m.first = pyo.Var()
    m.scenario = pyo.Block([low, 200])
    for level, scenario in m.scenario.items():
        scenario.shop = tw.ScheduleBlock(instance=FRESH.replace(**changes), demand=[level] * 3)
        scenario.same = pyo.Constraint(expr=scenario.shop.order_quantity[1] == m.first)
    assert minimised(m, sum(each.shop.net_cost for each in m.scenario.values()) / 2) == pytest.approx(cost)
    assert m.first.value == pytest.approx(first_order)
    result = tw.schedule_results(m)
    assert (result.objective_value, result.message) == (pytest.approx(2 * cost), "")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", [0.1, 40_000])
@pytest.mark.parametrize("greatest", [None, 1e9])
def test_a_forced_order_pays_in_full_however_small_or_large(solver, order, greatest):
    item = DEPOT.replace(owned_capacity=0, rented_fixed_cost=7, max_order_quantity=greatest)
    m = pyo.ConcreteModel()
    m.shop = tw.ScheduleBlock(instance=item, demand=[1000, 0])
    m.forced = pyo.Constraint(expr=m.shop.order_quantity[2] >= order)
    assert minimised(m, m.shop.net_cost, solver) == pytest.approx(1057 + 57 + 1.3 * order)
    assert tw.schedule_results(m).status == "feasible"


def test_an_order_on_the_blocks_own_limit_is_told_of():
    for greatest, order in ((None, 1e5), (3e5, 3e5)):
        m = pyo.ConcreteModel()
        m.shop = tw.ScheduleBlock(instance=SHOP.replace(max_order_quantity=greatest), demand=[10])
        minimised(m, m.shop.net_cost - 2 * m.shop.order_quantity[1])
        result = tw.schedule_results(m)
        assert result.orders["order_quantity"][0] == pytest.approx(order)
        assert ("give the item a max_order_quantity" in result.message) == (greatest is None)


def test_bounds_that_were_widened_after_the_build_are_told_of():
    m = pyo.ConcreteModel()
    m.sold = pyo.Var([1], bounds=(0, 100))
    m.shop = tw.ScheduleBlock(instance=SHOP.replace(objective="profit", price=3), demand=m.sold)
    minimised(m, m.shop.net_cost)
    assert tw.schedule_results(m).message == ""
    m.sold[1].setub(200)
    assert "keeps the demand of period 1 from 0" in tw.schedule_results(m).message


def test_assumptions_are_told_of_when_the_block_is_built():
    m = pyo.ConcreteModel()
    m.sold = pyo.Var([1, 2], bounds=(0, 100))
    m.size = pyo.Var(within=pyo.NonNegativeReals)
    with pytest.warns(tw.PlanWarning, match="No delivery can reach period 1, so the host must keep the demand"):
        m.late = tw.ScheduleBlock(instance=SHOP.replace(lead_time=1), demand=m.sold)
    with pytest.warns(tw.PlanWarning, match="owned_capacity has no upper bound"):
        m.site = tw.ScheduleBlock(instance=DEPOT.replace(opening_stock=5), demand=[9], link={"owned_capacity": m.size})
