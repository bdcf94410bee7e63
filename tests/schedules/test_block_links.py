"""A host that switches a `ScheduleBlock` off, or decides its capacities and limits."""

import pickle
from itertools import product
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_twowh as tw
from tests.schedules.hosts import DEMAND, DEPOT, SHOP, alone, minimised, net_cost
from tests.schedules.reference import draw

BURDENED = DEPOT.replace(
    safety_stock=20,
    opening_stock=150,
    owned_capacity=100,
    rented_fixed_cost=5,
    pack_size=7,
    preservation_spend=3,
    max_cycle_time=2,
    min_fill_rate=0.9,
)
PLACED = {"arrivals": [0, 50, 0, 0, 0, 0]}


@pytest.mark.parametrize("item", [BURDENED, BURDENED.replace(lead_time=3), SHOP.replace(safety_stock=20)])
@pytest.mark.parametrize("is_linked", [False, True])
def test_a_closed_site_costs_nothing_and_an_open_one_what_it_does_alone(item, is_linked):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary)
    m.demand = pyo.Var(range(6), bounds=dict(enumerate(zip(DEMAND, DEMAND, strict=True))))
    m.size = pyo.Var(bounds=(100, 100))
    link = {"owned_capacity": m.size} if is_linked and item.rented_holding_cost else {}
    demand = m.demand if is_linked else DEMAND
    m.site = tw.ScheduleBlock(instance=item, demand=demand, by_period=PLACED, link=link, active=m.open)
    m.open.fix(0)
    assert minimised(m, -m.site.cost) == 0  # It cannot even be made to pay.
    closed = tw.schedule_results(m)
    assert (closed.items["status"][0], closed.objective_value, closed.ledger["owned_stock"].sum()) == ("idle", 0, 0)
    m.open.fix(1)
    assert minimised(m, m.site.net_cost) == pytest.approx(alone(item, {"demand": DEMAND} | PLACED))


def test_a_block_without_demand_points_to_active():
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary)
    demand = [units * m.open for units in DEMAND]
    m.left_open = tw.ScheduleBlock(instance=SHOP.replace(safety_stock=20), demand=demand)
    m.closed = tw.ScheduleBlock(instance=SHOP.replace(safety_stock=20), demand=demand, active=m.open)
    assert minimised(m, m.left_open.net_cost + m.closed.net_cost) == pytest.approx(50 + 20 + 6 * 2)
    with pytest.warns(tw.PlanWarning, match="left_open: .* pass a binary .*as active"):
        assert list(tw.schedule_results(m).items["objective_value"]) == pytest.approx([82, 0])


@pytest.mark.parametrize("seed", range(204, 212))
def test_fixed_links_cost_what_the_same_numbers_do(seed):
    item, table, length = draw(seed, 5)
    expected = alone(item, table, length)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary)
    m.open.fix(1)
    m.terms = pyo.VarList(bounds=(0, 1e4))
    m.settled = pyo.ConstraintList()

    def term(number):
        variable = m.terms.add()
        m.settled.add(variable == min(number, 1e4))
        return variable

    names = ["min_order_quantity", "max_order_quantity"] + ([] if item.shortages else ["safety_stock"])
    link = {name: term(getattr(item, name)) for name in names}
    if item.rented_holding_cost is not None:
        for name in ("owned_capacity", "rented_capacity"):
            link[name] = list(map(term, table.pop(name))) if name in table else term(getattr(item, name))
    demand = table.pop("demand")
    m.site = tw.ScheduleBlock(instance=item, demand=demand, period=length, by_period=table, link=link, active=m.open)
    found = minimised(m, m.site.net_cost)
    if expected is None:
        assert found is None
    else:
        assert [found, net_cost(tw.schedule_results(m))] == pytest.approx([expected] * 2, rel=1e-6)


@pytest.mark.parametrize("seed", range(7))
def test_a_chosen_capacity_is_the_best_of_all_sizes(seed):
    rng = np.random.default_rng(seed)
    item = DEPOT.replace(
        opening_stock=rng.uniform(50, 350),
        rented_holding_cost=rng.uniform(0.02, 0.5),
        owned_decay_rate=rng.uniform(0, 0.2),
        rented_decay_rate=rng.uniform(0, 0.1),
        rented_capacity=rng.choice([30, 100, inf]),
        rented_fixed_cost=rng.choice([0, 20]),
        lead_time=rng.choice([0, 2]),
    )
    demand = list(rng.uniform(20, 100, 4))
    placed = {"arrivals": [0, rng.choice([0, 150]), 0, 0]}
    price = rng.uniform(0, 0.6)
    m = pyo.ConcreteModel()
    m.bays = pyo.Var(within=pyo.Integers, bounds=(1, 4))
    m.site = tw.ScheduleBlock(instance=item, demand=demand, by_period=placed, link={"owned_capacity": 80 * m.bays})
    costs = {size: alone(item.replace(owned_capacity=size), {"demand": demand} | placed) for size in range(80, 321, 80)}
    best = min(cost + price * size for size, cost in costs.items() if cost is not None)
    assert minimised(m, m.site.net_cost + price * 80 * m.bays) == pytest.approx(best, rel=1e-6)
    assert tw.schedule_results(m).objective_value == pytest.approx(costs[80 * round(m.bays.value)], rel=1e-6)


@pytest.mark.parametrize(("name", "other"), [("owned_capacity", {}), ("rented_capacity", {"owned_capacity": 30})])
def test_a_capacity_for_each_period_costs_what_the_same_numbers_do(name, other):
    item = DEPOT.replace(opening_stock=250, owned_decay_rate=0.1, rented_decay_rate=0, **other)
    m = pyo.ConcreteModel()
    m.large = pyo.Var(range(3), within=pyo.Binary)
    sizes = [40 + 200 * large for large in m.large.values()]
    m.site = tw.ScheduleBlock(instance=item, demand=DEMAND[:3], link={name: sizes})
    for choice in product([0, 1], repeat=3):
        for variable, value in zip(m.large.values(), choice, strict=True):
            variable.fix(value)
        expected = alone(item, {"demand": DEMAND[:3], name: list(map(pyo.value, sizes))})
        assert minimised(m, m.site.net_cost) == pytest.approx(expected), choice


def test_a_limit_of_the_hosts_own_sends_the_opening_stock_to_the_rented_warehouse():
    m = pyo.ConcreteModel()
    m.size = pyo.Var(bounds=(0, 500))
    m.site = tw.ScheduleBlock(instance=DEPOT.replace(opening_stock=300), demand=DEMAND)
    m.fits = pyo.Constraint(m.site.periods, rule=lambda m, t: m.site.owned_stock[t] <= m.size)
    assert (minimised(m, m.site.net_cost + 2 * m.size), m.size.value) == pytest.approx((510, 0))
    assert tw.schedule_results(m).ledger["rented_stock"][0] == 300


def test_opening_stock_does_not_move_to_a_better_rented_warehouse_unasked():
    item = DEPOT.replace(opening_stock=300, rented_holding_cost=0.01)
    m = pyo.ConcreteModel()
    m.site = tw.ScheduleBlock(instance=item, demand=DEMAND)
    assert minimised(m, m.site.net_cost) == pytest.approx(alone(item, DEMAND))
    assert tw.schedule_results(m).message == ""
    m.fits = pyo.Constraint(expr=m.site.owned_stock[1] <= 300)
    assert "link owned_capacity instead" in tw.schedule_results(m).message


def test_opening_stock_without_room_is_left_out_with_a_warning():
    m = pyo.ConcreteModel()
    m.size = pyo.Param(initialize=400, mutable=True)
    item = SHOP.replace(opening_stock=300, rented_capacity=0)
    m.site = tw.ScheduleBlock(instance=item, demand=DEMAND, link={"owned_capacity": m.size})
    for size in (900, 220):
        m.size = size
        assert minimised(m, m.site.net_cost) == pytest.approx(alone(item.replace(owned_capacity=size), DEMAND))
    assert tw.schedule_results(m).message.startswith("site: 80.00 units of the opening stock do not fit")


@pytest.mark.parametrize(("size", "lost"), [(300, 0), (150, 50)])
def test_only_a_lack_of_room_loses_demand_within_the_lead_time(size, lost):
    item = SHOP.replace(lead_time=2, write_off=True, rented_capacity=0, min_fill_rate=0.9)
    m = pyo.ConcreteModel()
    m.size = pyo.Var(bounds=(0, 300))
    m.size.fix(size)
    placed = {"arrivals": [300, 0]}
    m.site = tw.ScheduleBlock(instance=item, demand=[80, 120], by_period=placed, link={"owned_capacity": m.size})
    assert minimised(m, m.site.net_cost) == pytest.approx(0.1 * (120 - lost))
    assert tw.schedule_results(m).items["units_lost"][0] == pytest.approx(lost)
    assert ("min_fill_rate is not met" in tw.schedule_results(m).message) == bool(lost)


def test_each_member_takes_its_own_links():
    m = pyo.ConcreteModel()
    sizes = {1: 50, 2: 150}
    m.open = pyo.Var([1, 2], within=pyo.Binary, initialize=1)
    m.size = pyo.Var([1, 2], initialize=sizes)
    m.weekly = pyo.Var([1, 2], range(6), initialize=lambda m, site, t: sizes[site])
    for variable in (m.open, m.size, m.weekly):
        variable.fix()
    forms = [m.size, m.weekly, sizes, {site: [m.size[site]] * 6 for site in sizes}]
    for number, form in enumerate(forms):
        block = tw.ScheduleBlock([1, 2], instance=DEPOT, demand=DEMAND, link={"owned_capacity": form}, active=m.open)
        m.add_component(f"sites{number}", block)
    minimised(m, sum(block.net_cost for number in range(4) for block in m.component(f"sites{number}").values()))
    expected = [alone(DEPOT.replace(owned_capacity=size), DEMAND) for size in sizes.values()]
    assert list(tw.schedule_results(m).items["objective_value"]) == pytest.approx(expected * 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda m: {"link": {"order_cost": m.x}}, "order_cost cannot be linked in a schedule"),
        (lambda m: {"link": {"owned_capcity": m.x}}, "Did you mean owned_capacity"),
        (lambda m: {"link": {"demand": m.x}}, "as demand="),
        (lambda m: {"link": {"write_off": m.x}}, "not a number"),
        (lambda m: {"link": {"owned_capacity": m.x * m.x}}, "not linear"),
        (lambda m: {"link": {"owned_capacity": "big"}}, "must be linked to a Var"),
        (lambda m: {"link": {"owned_capacity": [m.x]}}, "has 1 entries"),
        (lambda m: {"link": {"owned_capacity": m.x}, "instance": SHOP}, "give the instance a rented_holding_cost"),
        (lambda m: {"link": {"owned_capacity": m.x}, "by_period": {"owned_capacity": DEMAND}}, "give it once"),
        (lambda m: {"link": {"safety_stock": m.x}}, "has no upper bound"),
        (lambda m: {"active": 0.5}, "must be a binary"),
        (lambda m: {"active": m.flag}, "binary_indicator_var"),
    ],
)
def test_links_that_are_refused(arguments, message):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.NonNegativeReals)
    m.flag = pyo.BooleanVar()
    with pytest.raises(tw.InputError, match=f"site: .*{message}"):
        m.site = tw.ScheduleBlock(**{"instance": DEPOT, "demand": DEMAND} | arguments(m))


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_has_its_own_links_and_results(copy, tmp_path):
    m = pyo.ConcreteModel()
    m.open = pyo.Var(within=pyo.Binary)
    m.size = pyo.Var(bounds=(0, 500))
    m.site = tw.ScheduleBlock(instance=BURDENED, demand=DEMAND, link={"owned_capacity": m.size}, active=m.open)
    twin = copy(m)
    twin.open.fix(1)
    twin.size.fix(100)
    minimised(twin, twin.site.net_cost)
    twin.write(str(tmp_path / "twin.lp"))
    assert tw.schedule_results(twin).objective_value == pytest.approx(alone(BURDENED, DEMAND))
    assert tw.schedule_results(m).status == "incomplete"


@pytest.mark.parametrize(("method", "options"), [("bigm", {"bigM": 1e4}), ("bigm", {}), ("hull", {})])
@pytest.mark.parametrize("item", [SHOP.replace(unit_cost=0), BURDENED, SHOP.replace(lead_time=5, opening_stock=60)])
def test_the_cheaper_disjunct_is_chosen_and_reported(method, options, item):
    m = pyo.ConcreteModel()
    m.cost = pyo.Var(bounds=(0, 1e4))
    m.supplier = Disjunct([80, 50])
    for order_cost, choice in m.supplier.items():
        choice.item = tw.ScheduleBlock(instance=item.replace(order_cost=order_cost), demand=[10, 20, 30])
        choice.paid = pyo.Constraint(expr=m.cost >= choice.item.net_cost + order_cost - 50)
    m.pick = Disjunction(expr=list(m.supplier.values()))
    pyo.TransformationFactory(f"gdp.{method}").apply_to(m, **options)
    expected = alone(item, [10, 20, 30])
    assert minimised(m, m.cost) == pytest.approx(expected)
    result = tw.schedule_results(m)
    assert (list(result.items["block"]), result.objective_value) == (["supplier[50].item"], pytest.approx(expected))
