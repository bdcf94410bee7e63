"""Chains of blocks, mutable parameters, units, rules and copies."""

from math import inf, sqrt

import pyomo.environ as pyo
import pytest
from plain_network import plain_model
from pytest import approx

import pyomo_twowh as tw
from tests.schedules.hosts import DEMAND, DEPOT, SHOP, alone, minimised

FORECAST = [60, 80, 40, 90]


def echelon(number):
    return {"demand": 100, "order_cost": 50 * number, "owned_holding_cost": 0.5 / number, "owned_decay_rate": 0.02}


def chain(length, formulation="reduced"):
    m, demand, blocks = pyo.ConcreteModel(), FORECAST, []
    for number in range(1, length + 1):
        blocks.append(tw.ScheduleBlock(instance=tw.Instance(**echelon(number)), demand=demand, formulation=formulation))
        m.add_component(f"echelon{number}", blocks[-1])
        demand = blocks[-1].order_quantity
    m.total = pyo.Objective(expr=sum(block.net_cost for block in blocks))
    return m


@pytest.mark.parametrize("formulation", ["reduced", "full"])
@pytest.mark.parametrize(("length", "cost"), [(3, 502.2924), (4, 702.2924), (8, None)])
def test_a_chain_under_the_solvers_defaults(length, cost, formulation):
    if cost is None:
        sites = {str(number): echelon(number) for number in range(1, length + 1)}
        plain = plain_model(sites, {"1": FORECAST}, {str(n): str(n + 1) for n in range(1, length)}, keeps_age=False)
        cost = minimised(plain, plain.total.expr)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m := chain(length, formulation)))
    result = tw.schedule_results(m)
    assert (result.objective_value, result.message) == (approx(cost, rel=1e-4), "")


def test_a_chains_bounds_grow_by_no_more_than_its_decay():
    m = chain(8)
    first, last = (max(each.ub for each in block.bought.values()) for block in (m.echelon1, m.echelon8))
    assert last < 1.3 * first


def test_a_schedule_beside_a_cycle_under_bonmin():
    item = tw.Instance(
        **{"demand": 1000, "order_cost": 100, "unit_cost": 5, "owned_holding_cost": 0.5, "rented_holding_cost": 0.9},
        **{"owned_capacity": 300, "owned_decay_rate": 0.05, "rented_decay_rate": 0.03},
    )
    m = pyo.ConcreteModel()
    m.size = pyo.Var(bounds=(0, 500))
    m.dated = tw.ScheduleBlock(instance=item, demand=[200, 300, 100], link={"owned_capacity": m.size})
    m.steady = tw.InventoryBlock(instance=item, link={"owned_capacity": 500 - m.size})
    assert minimised(m, m.dated.net_cost + m.steady.net_cost, "twowh_bonmin") == approx(8670.55, abs=0.01)


@pytest.mark.parametrize(("demand", "message"), [([1e-3, 1e5], "too far apart"), ([1e-6], "choose other units")])
def test_numbers_that_a_solver_cannot_take_are_told_of(demand, message):
    with pytest.warns(tw.PlanWarning, match=message):
        pyo.ConcreteModel().shop = tw.ScheduleBlock(instance=SHOP, demand=demand)


def test_a_full_blocks_order_is_a_variable():
    m = pyo.ConcreteModel()
    m.shop = tw.ScheduleBlock(instance=SHOP, demand=[200, 50], formulation="full")
    assert m.shop.order_quantity.ctype is pyo.Var
    m.shop.order_quantity[1].fix(220)
    assert minimised(m, m.shop.net_cost) == approx(100 + 250 + 2)
    assert tw.schedule_results(m).orders["order_quantity"].tolist() == approx([220, 30])


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
@pytest.mark.parametrize(
    "item", [SHOP, DEPOT.replace(pack_size=30, owned_capacity=150), SHOP.replace(lost_sale_cost=1.2, impatience=inf)]
)
def test_a_change_of_mutable_parameters_gives_the_right_answer(item, solver):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(6), mutable=True, initialize=dict(enumerate([0, *DEMAND[1:]])))
    costs = {"order_cost": 300, "owned_holding_cost": 0.2, "unit_cost": 0.5, "owned_holding_growth": 0.3}
    m.cost = pyo.Param(list(costs), mutable=True, initialize=0)
    m.shop = tw.ScheduleBlock(instance=item, demand=m.demand, link=dict(m.cost.items()))
    m.total = pyo.Objective(expr=m.shop.net_cost)
    (engine := pyo.SolverFactory(solver)).solve(m)
    m.demand.store_values(dict(enumerate(raised := [2 * units for units in DEMAND])))
    m.cost.store_values(costs)
    engine.solve(m, options={"mip_rel_gap": 1e-9})
    assert [pyo.value(m.total), tw.schedule_results(m).objective_value] == approx(
        [alone(item.replace(**costs), raised)] * 2
    )


@pytest.mark.parametrize("solver", ["highs", "appsi_highs", "twowh_bonmin", "a file"])
@pytest.mark.parametrize(
    ("period", "units", "message"), [(2, 1e6, "period 2 is now"), (1, 90, "no delivery can reach")]
)
def test_a_change_that_the_block_cannot_follow_says_to_build_again(solver, period, units, message, tmp_path):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param([1, 2], mutable=True, initialize=50)
    m.shop = tw.ScheduleBlock(instance=SHOP.replace(lead_time=1, opening_stock=60), demand=m.demand)
    m.total = pyo.Objective(expr=m.shop.net_cost)
    solve = (lambda m: m.write(str(tmp_path / "shop.lp"))) if solver == "a file" else pyo.SolverFactory(solver).solve
    solve(m)
    m.demand[period] = units
    with pytest.raises(tw.InputError, match=f"{message}.*build the block again"):
        solve(m)


def test_a_coefficient_of_zero():
    m = pyo.ConcreteModel()
    m.promote = pyo.Var(within=pyo.Binary)
    m.shop = tw.ScheduleBlock(instance=SHOP, demand=[3 + 2 * m.promote, 4 + 0 * m.promote])
    assert minimised(m, m.shop.net_cost) == approx(50 + 7 + 0.4)


def test_the_data_of_an_abstract_model():
    def item(model, site):
        return SHOP.replace(order_cost=pyo.value(model.order_cost[site]))

    m = pyo.AbstractModel()
    m.sites = pyo.Set()
    m.order_cost = pyo.Param(m.sites)
    m.steady = tw.InventoryBlock(m.sites, instance=item)
    m.dated = tw.ScheduleBlock(m.sites, instance=item, demand=lambda model, site: [10, 20])
    built = m.create_instance({None: {"sites": {None: ["a", "b"]}, "order_cost": {"a": 1, "b": 80}}})
    assert built.steady["b"].instance.order_cost == 80
    assert minimised(built, sum(built.dated[:].net_cost)) == approx(32 + 112)


def test_units_of_time_are_converted():
    weekly = tw.Instance(time_unit="week", demand=100, order_cost=100, owned_holding_cost=0.5)
    m, units = pyo.ConcreteModel(), pyo.units
    m.demand = pyo.Param(initialize=3650, mutable=True, units=units.kg / units.year)
    m.holding = pyo.Param(initialize=0.1, mutable=True, units=1 / units.day)
    m.steady = tw.InventoryBlock(instance=weekly, link={"demand": m.demand, "owned_holding_cost": m.holding})
    minimised(m, m.steady.net_cost, "twowh_ipopt")
    assert pyo.value(m.steady.order_quantity) == approx(sqrt(2 * 70 * 100 / 0.7))
    m.dated = tw.ScheduleBlock(instance=weekly, demand=[10, 10], link={"owned_holding_cost": m.holding})
    m.steady.deactivate()
    assert minimised(m, m.dated.net_cost) == approx(107)
    with pytest.raises(tw.InputError, match="not its unit"):
        m.rate = tw.ScheduleBlock(instance=weekly, demand=[m.demand])
    with pytest.warns(tw.PlanWarning, match="give the instance a time_unit"):
        m.timeless = tw.InventoryBlock(instance=SHOP, link={"demand": m.demand})


def test_a_cloned_member_keeps_its_results():
    m = pyo.ConcreteModel()
    m.steady = tw.InventoryBlock(["a", "b"], instance=SHOP, formulation="full")
    m.dated = tw.ScheduleBlock(["a", "b"], instance=SHOP, demand=[40, 40])
    steady, dated = pyo.ConcreteModel(), pyo.ConcreteModel()
    steady.item, dated.item = pyo.Block(rule=m.steady["b"].clone()), pyo.Block(rule=m.dated["b"].clone())
    minimised(steady, steady.item.net_cost, "twowh")
    minimised(dated, dated.item.net_cost)
    assert tw.results(steady)["order_quantity"].tolist() == approx([sqrt(100_000)])
    assert tw.schedule_results(dated).objective_value == approx(134)


def test_an_open_site_without_demand_is_not_told_to_pass_active():
    m = pyo.ConcreteModel()
    m.open, m.demand = pyo.Var(within=pyo.Binary), pyo.Param(mutable=True, initialize=100)
    m.open.fix(1)
    m.site = tw.InventoryBlock(instance=SHOP, active=m.open, link={"demand": m.demand})
    minimised(m, m.site.net_cost, "twowh_ipopt")
    m.demand = 0
    assert tw.results(m)["message"][0].endswith("Let the host switch it off, or give it demand.")


def test_a_chain_follows_a_demand_that_rises():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(3), mutable=True, initialize=20)
    m.shop = tw.ScheduleBlock(instance=SHOP.replace(owned_holding_cost=0.01), demand=m.demand)
    m.depot = tw.ScheduleBlock(instance=SHOP, demand=m.shop.order_quantity)
    m.demand.store_values({0: 350, 1: 350, 2: 0})
    assert minimised(m, m.shop.net_cost + m.depot.net_cost) == approx(2 * 750 + 3.5)
