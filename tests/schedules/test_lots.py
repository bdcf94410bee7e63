"""Lots on hand, a safety stock that lasts until the next delivery, and orders that cost nothing."""

from math import inf, sqrt

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.periodic import OpeningLot
from pyomo_twowh.schedules.checks.replay import BrokenLimitError, replay
from pyomo_twowh.schedules.model.ageing import Ageing
from pyomo_twowh.schedules.problem import Decisions, Problem
from tests.schedules.reference import draw, reference
from tests.schedules.test_schedule import net_cost

MILK = tw.Instance(demand=20, order_cost=5, owned_holding_cost=0.02, unit_cost=0.5, shelf_life=7)
SOLVERS = [None, "highs"]
Z_98 = 2.053749
ONE_WAREHOUSE = ("rented_holding_cost", "owned_capacity", "rented_capacity", "owned_decay_rate", "max_cycle_time")


@pytest.fixture
def on_hand(monkeypatch):
    """The lots that every item then has."""
    lots = []
    build = Problem.of
    monkeypatch.setattr(Problem, "of", lambda item, length, columns, *_, **__: build(item, length, columns, lots))
    return lots


def with_lots(seed, count, *, is_simple=False):
    """Some lots have expired, some outlast a delivery, and some keep. Every period can take a delivery."""
    item, table, length = draw(seed, count)
    item = item.replace(lead_time=None, rented_capacity=None)
    table.pop("can_deliver", None)
    if is_simple:
        item = item.replace(**dict.fromkeys(ONE_WAREHOUSE))
        table.pop("owned_capacity", None)
    rng = np.random.default_rng(seed)
    lives = rng.choice([0.5, *range(1, count + 2), inf], rng.integers(2, 6))
    level = np.mean(table["demand"]) or 1
    lots = [OpeningLot(round(level * rng.uniform(0.1, 3), 1), length * rng.uniform(0, 3), length * x) for x in lives]
    return item, table, length, lots


def hosted(item, table, length=1, **keywords):
    m = pyo.ConcreteModel()
    by_period = {name: column for name, column in table.items() if name != "demand"}
    link = {}
    if keywords.pop("links_room", False):
        m.room = pyo.Var(bounds=(0, 2 * item.owned_capacity))
        m.is_given = pyo.Constraint(expr=m.room == item.owned_capacity)
        link = {"owned_capacity": m.room}
    m.item = tw.ScheduleBlock(instance=item, demand=table["demand"], period=length, by_period=by_period, link=link)
    m.cost = pyo.Objective(expr=m.item.net_cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 1e-8}))
    return tw.schedule_results(m)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_lot_expires_by_itself(on_hand, solver):
    on_hand += [OpeningLot(30, 0, 7), OpeningLot(60, 5, 2)]
    result = tw.schedule(MILK, [20] * 6, solver=solver)
    assert result.ledger["units_expired"].tolist() == [0, 20, 0, 0, 0, 0]
    assert result.orders[["period", "order_quantity"]].to_numpy().tolist() == [[4, 50]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_lot_expires_although_its_item_keeps(on_hand, solver):
    on_hand += [OpeningLot(100, 0, 1)]
    assert tw.schedule(MILK.replace(shelf_life=None), [20] * 3, solver=solver).items["units_ordered"].item() == 40


def test_lots_that_have_expired_or_do_not_fit_are_warnings(on_hand):
    on_hand += [OpeningLot(9, 8, -1), OpeningLot(30, 5, 2), OpeningLot(30, 0, 7)]
    with pytest.warns(tw.PlanWarning, match=r"Some of the opening stock \(9.000 units\) has expired.* 10.00 units"):
        result = tw.schedule(MILK.replace(owned_capacity=50, rented_capacity=0), [20] * 2)
    assert result.ledger["owned_stock"].tolist() == [50, 30]


@pytest.mark.parametrize("seed", range(14))
def test_lots_match_the_plain_model(on_hand, seed):
    item, table, length, lots = with_lots(seed, 6, is_simple=seed % 2)
    on_hand += lots
    least = reference(item, table, length, lots)
    if least is not None:
        found = [tw.schedule(item, table, length, solver=solver) for solver in SOLVERS]
        found.append(hosted(item, table, length))
        assert list(map(net_cost, found)) == approx([least] * 3, rel=1e-5)


@pytest.mark.parametrize("lives", [(9, 11), (9, 15), (14, inf)])
def test_lots_beside_the_pool_of_old_stock(on_hand, lives):
    item = MILK.replace(order_cost=0.2, shelf_life=12, safety_stock=5, decay_cost=0.3)
    table = {"demand": [20, 5, 30] * 6, "arrivals": [0, 90] + [0] * 16}
    on_hand += [OpeningLot(130, 1, lives[0]), OpeningLot(110, 2, lives[1])]
    assert Ageing(Problem.of(item, 1, table)).periods_followed("owned") < 9
    assert tw.schedule(item, table, solver="highs").objective_value == approx(reference(item, table, 1, on_hand))


def test_lots_fill_a_linked_capacity_in_the_order_of_their_expiry(on_hand):
    item = MILK.replace(owned_capacity=70, rented_holding_cost=0.1)
    on_hand += [OpeningLot(30, 0, 7), OpeningLot(60, 5, 2)]
    result = hosted(item, {"demand": [20] * 5}, links_room=True)
    assert result.objective_value == approx(reference(item, {"demand": [20] * 5}, 1, on_hand))
    assert result.ledger["rented_stock"][0] == approx(20)


def test_lots_that_overfill_a_shared_space_are_rented(on_hand):
    on_hand += [OpeningLot(30, 0, 7), OpeningLot(20, 5, 2)]
    items = [MILK.replace(name=name, rented_holding_cost=0.1) for name in "ab"]
    result = tw.schedule(items, periods=3, space=60)
    assert result.periods.loc[0, ["space_used", "space_rented"]].tolist() == approx([60, 40])


def test_ten_lots_and_open_orders_need_no_solver(on_hand):
    on_hand += [OpeningLot(11 + 3 * k, 10 - k, 1 + k) for k in range(10)]
    item = MILK.replace(shelf_life=11, pack_size=6)
    table = {"demand": [20, 25, 18] * 4, "arrivals": [0, 0, 12, 0, 0, 18] + [0] * 6}
    result = tw.schedule(item, table)
    assert result.items["solver"].item() == "dynamic programme"
    assert result.objective_value == approx(reference(item, table, 1, on_hand))


def test_the_replay_sells_no_lot_beyond_its_own_date():
    problem = Problem.of(MILK, 1, {"demand": [0, 5]}, [OpeningLot(5, 0, 1), OpeningLot(5, 0, 2)])
    plan = Decisions({}, {("owned", -1): 5, ("owned", 0): 5}, {}, {2: {("owned", 0): 5}}, {}, {})
    assert replay(problem, plan)["units_expired"] == [5, 0]
    with pytest.raises(BrokenLimitError):
        replay(problem, plan._replace(sales={2: {("owned", -1): 5}}))


@pytest.mark.parametrize(
    ("changes", "by_period", "units"),
    [
        ({}, {}, Z_98 * 30),
        ({"lost_sale_cost": 0.01}, {}, Z_98 * 30),
        ({"lead_time": 1 / 7, "opening_stock": 120}, {}, Z_98 * 30 * sqrt(2)),
        ({"lead_time_sd": 2}, {}, Z_98 * 50),
        ({}, {"can_deliver": [1, 0, 0, 1, 0, 0, 0]}, Z_98 * 30 * 2),
        ({"safety_stock": 7}, {}, 7),
    ],
)
def test_the_safety_stock_lasts_until_the_next_delivery(changes, by_period, units):
    item = MILK.replace(demand_sd=30, service_level=0.98, **changes)
    table = {"demand": [100] * 7} | by_period
    for result in (tw.schedule(item, table), hosted(item, table)):
        assert result.items["safety_stock"].item() == approx(units)
        assert result.ledger["safety_stock"].tolist()[1:] == approx([units] * 6)
        assert (result.ledger["owned_stock"] - result.ledger["units_sold"])[1:].min() == approx(units)
        assert "safety stock" in repr(result)


def test_shortages_that_are_asked_for_rule_out_a_safety_stock():
    with pytest.warns(tw.PlanWarning, match="No safety stock is kept"):
        result = tw.schedule(MILK.replace(demand_sd=30, shortages=True, backlog_cost=9), [20])
    assert result.items["units_ordered"].item() == 20


@pytest.mark.parametrize(
    ("changes", "solver"),
    [
        ({"shelf_life": None}, "dynamic programme"),
        ({"shelf_life": 5, "decay_cost": 0.2, "objective": "profit", "price": 2}, "dynamic programme"),
        ({"shelf_life": 3}, "highs"),
    ],
)
def test_the_dynamic_programme_takes_the_safety_stocks_that_it_can_prove(changes, solver):
    item = MILK.replace(safety_stock=15, pack_size=12, order_cost=1, opening_stock=30, lead_time=1, **changes)
    demand = [20, 7, 31, 12, 25, 9, 14]
    result = tw.schedule(item, demand)
    assert result.items["solver"].item() == solver
    assert net_cost(result) == approx(reference(item, {"demand": demand}))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"unit_cost": 0, "write_off": True, "pack_size": 5},
        {"lost_sale_cost": 0.1, "backlog_fraction": 0},
        {"max_cycle_time": 4},
    ],
)
def test_a_free_order_is_placed_only_if_it_is_needed(changes):
    item = MILK.replace(order_cost=0, **changes)
    table = {"demand": [0, 20, 0, 0, 10, 0]}
    wanted = [] if item.shortages else [[2, 20], [5, 10]]
    for result in (*(tw.schedule(item, table, solver=solver) for solver in SOLVERS), hosted(item, table)):
        assert result.orders[["period", "order_quantity"]].to_numpy().tolist() == wanted
