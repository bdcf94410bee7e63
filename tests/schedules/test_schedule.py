"""One item's schedule is the optimum of the period model."""

import json
from dataclasses import replace
from math import exp, inf

import numpy as np
import pytest

import pyomo_twowh as tw
from pyomo_twowh.cycles.model.costs import COMPONENTS
from pyomo_twowh.runtime.clock import Clock
from pyomo_twowh.schedules.checks.replay import COSTS, BrokenLimitError, replay
from pyomo_twowh.schedules.model import costs
from pyomo_twowh.schedules.model.ageing import Ageing
from pyomo_twowh.schedules.problem import Decisions, Problem, Sharing
from pyomo_twowh.schedules.search.milp import highs, solver_plan
from pyomo_twowh.schedules.search.milp.alone import ItemSearch
from pyomo_twowh.schedules.search.milp.task_model import TaskModel
from tests import DATA
from tests.schedules.reference import draw, reference

CASES = json.loads((DATA / "forecast.json").read_text())
PLAIN = tw.Instance(demand=1, order_cost=30, owned_holding_cost=1)
RISING = [10, 20, 30, 40]


def net_cost(result):
    return -result.objective_value if result.objective == "profit" else result.objective_value


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_cases(case):
    result = tw.schedule(
        **{key: value for key, value in case.items() if key not in ("name", "expected_objective_value")}
    )
    assert result.objective_value == pytest.approx(case["expected_objective_value"], rel=1e-6)
    assert (result.status, result.gap <= 1.01e-6) == ("optimal", True)
    profits = result.ledger["name"].isin(item["name"] for item in case["items"] if item.get("objective") == "profit")
    booked = result.ledger["cost"].sum() - result.ledger["revenue"][profits].sum()
    assert booked + result.periods["joint_order_cost"].sum() == pytest.approx(net_cost(result))


@pytest.mark.parametrize(
    ("changes", "forecast", "cost"),
    [
        (  # Wagner and Whitin (1958)
            {},
            {
                "demand": [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56],
                "order_cost": [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114],
            },
            864,
        ),
        # Sadjadi et al. (2009)
        ({"owned_holding_cost": 0.4, "order_cost": 54}, [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41], 501.2),
        (  # printed by stockpyl, and the rest by inventoryanalytics
            {"owned_holding_cost": 0.1, "order_cost": 100},
            {"demand": [400, 500, 500, 1100, 900], "unit_cost": [3, 1, 4, 6, 6]},
            4940,
        ),
        ({"opening_stock": 30}, RISING, 80),
        ({"order_cost": 40, "unit_cost": 1, "max_order_quantity": 30}, RISING, 280),
        ({"order_cost": 40, "unit_cost": 1, "backlog_cost": 2}, RISING, 230),
    ],
)
def test_the_published_answers(changes, forecast, cost):
    assert tw.schedule(PLAIN.replace(**changes), forecast).objective_value == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("pools_early", [False, True])
def test_random_mixes_of_features_match_the_plain_model(pools_early, monkeypatch):
    if pools_early:
        monkeypatch.setattr(Ageing, "near_periods", lambda self: 1)
    compared = 0
    for seed in range(14 * pools_early, 14 * pools_early + 14):
        item, table, length = draw(seed, 6)
        try:
            result = tw.schedule(item, table, length, gap=1e-8)
        except tw.SolveError as error:
            assert (error.status, reference(item, table, length)) == ("infeasible", None)
            continue
        if not result.message:
            assert net_cost(result) == pytest.approx(reference(item, table, length), rel=1e-6), seed
            compared += 1
    assert compared > 9


def test_old_stock_that_is_never_sold_expires_on_time():
    item = PLAIN.replace(order_cost=1, opening_stock=500, shelf_life=12, owned_decay_rate=0.01, decay_cost=3)
    table = {"demand": [10] * 16}
    result = tw.schedule(item, table)
    assert Ageing(Problem.of(item, 1, table)).periods_followed("owned") < 12
    assert result.objective_value == pytest.approx(reference(item, table))
    assert result.ledger["period"][result.ledger["units_expired"] > 0].tolist() == [12]


def test_a_break_is_worth_buying_stock_that_is_never_sold():
    result = tw.schedule(PLAIN.replace(unit_cost=10, unit_cost_breaks={100: 4}, owned_holding_cost=0.1), [60])
    assert (result.objective_value, result.ledger["closing_stock"].item()) == pytest.approx((30 + 400 + 4, 40))


def test_the_bound_of_the_dynamic_program_holds():
    compared = 0
    for seed in range(18):
        item, table, length = draw(seed, 6)
        ageless = dict.fromkeys(
            ["owned_fresh_time", "decay_shape", "owned_holding_growth", "credit_period"] * (seed % 2)
        )
        item = item.replace(pack_size=max(table["demand"]) / 2, shortages=False, write_off=seed % 3 == 0, **ageless)
        model = TaskModel([Problem.of(item, length, table)], Sharing())
        if not model.items[0].warnings and (least := reference(item, table, length)) is not None:
            found = ItemSearch.of(model, 0).by_recursion(Clock())
            assert found.bound - 1e-7 * abs(least) <= least <= found.value + 1e-7 * abs(least), seed
            compared += 1
    assert compared > 8


def test_that_bound_holds_at_any_prices_for_space_and_deliveries():
    compared = 0
    for seed in range(18):
        item, table, length = draw(seed, 6)
        item = item.replace(pack_size=max(table["demand"]) / 2, shortages=False)
        model = TaskModel([Problem.of(item, length, table)], Sharing())
        is_priced, cost = model.columns_of("owned_stock") | model.columns_of("delivers"), model.program.cost
        prices = np.random.default_rng(seed).exponential(np.median(abs(cost[cost != 0])), len(cost))
        search = ItemSearch.of(model, 0).priced(cost + is_priced * prices)
        if (least := highs.search(search.program, Clock()).value) < np.inf:
            assert search.by_recursion(Clock()).bound <= least + 1e-7 * abs(least), seed
            compared += 1
    assert compared > 12


def test_a_year_of_weeks_in_packs_is_proved_without_branching(monkeypatch):
    monkeypatch.setattr(solver_plan, "close_gap", lambda program, best, clock, gap: best)
    demand = np.round(100 + 40 * np.sin(np.arange(52) / 4))
    costs = {"unit_cost": 5, "owned_holding_cost": 0.05, "rented_holding_cost": 0.12, "owned_decay_rate": 0.02}
    result = tw.schedule(PLAIN.replace(**costs, pack_size=36, shelf_life=4, owned_capacity=180), demand, gap=1e-3)
    assert (result.status, result.ledger["rented_stock"].any()) == ("optimal", True)


def test_ever_shorter_periods_tend_to_the_cycle_model():
    item = tw.Instance(demand=1000, order_cost=6, unit_cost=1, owned_holding_cost=1, owned_decay_rate=0.4)
    item = item.replace(rented_holding_cost=1.5, rented_decay_rate=0.3, owned_capacity=50, decay_cost=0.5)
    plan = tw.solve(item.replace(horizon=0.25)).summary
    assert (plan["rents"], plan["cycles"]) == (True, 3)
    errors = [
        plan["objective_value"] - tw.schedule(item, period=0.25 / n, periods=n).objective_value for n in (12, 24, 48)
    ]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(2, rel=0.05)
    assert abs(2 * errors[2] - errors[1]) < 1e-4 * plan["objective_value"]  # extrapolated to no length at all


@pytest.mark.parametrize(("units", "money"), [(1e-6, 1e-4), (1e7, 1), (1, 1e9)])
def test_the_units_of_stock_and_money_do_not_matter(units, money):
    def cost(q, m):
        rates = {"unit_cost": 2 * m / q, "owned_holding_cost": 0.1 * m / q, "rented_holding_cost": 0.3 * m / q}
        sizes = {"pack_size": 12 * q, "owned_capacity": 45 * q, "safety_stock": 3 * q, "owned_decay_rate": 0.05}
        return (
            tw.schedule(PLAIN.replace(order_cost=9 * m, **rates, **sizes), np.multiply(RISING, q)).objective_value / m
        )

    assert cost(units, money) == pytest.approx(cost(1, 1), rel=1e-6)


def test_the_orders_and_the_ledger():
    item = PLAIN.replace(lead_time=1.5, opening_stock=30, pack_size=25, owned_capacity=60, rented_holding_cost=2)
    result = tw.schedule(item.replace(order_cost=100), RISING)
    order = {"order_period": 1, "period": 3, "order_quantity": 75, "packs": 3, "to_owned": 60, "to_rented": 15}
    assert result.orders[list(order)].to_dict("records") == [order]
    assert result.ledger["closing_stock"].tolist() == [20, 0, 45, 5]
    assert result.ledger["cost"].tolist() == pytest.approx([20, 0, 145, 5])


def test_nothing_is_rented_while_the_owned_warehouse_has_room():
    item = PLAIN.replace(order_cost=1, owned_capacity=25, rented_holding_cost=2)
    assert tw.schedule(item, RISING).orders["to_rented"].tolist() == [0, 0, 5, 15]


def test_renting_that_costs_nothing_is_pointed_out():
    item = PLAIN.replace(order_cost=1, owned_capacity=100, rented_holding_cost=50)
    assert "Renting costs nothing" in repr(tw.schedule(item, [500] * 2))
    assert "Renting costs nothing" not in repr(tw.schedule(item.replace(transfer_cost=0.1), [500] * 2))


def test_no_demand_needs_no_order():
    result = tw.schedule({"order_cost": 30, "owned_holding_cost": 1}, [0, 0, 0])
    assert (result.status, result.objective_value, result.gap, len(result.orders)) == ("optimal", 0, 0, 0)


@pytest.mark.parametrize(
    ("changes", "figures", "warning", "lost", "cost"),
    [
        ({"lead_time": 2, "opening_stock": 15}, {}, "can reach 15.00 units of demand in period 2", 15, 5 + 60),
        ({"lead_time": 9}, {}, "periods 1 to 4", 100, 0),
        ({"lead_time": 1, "lost_sale_cost": 7, "safety_stock": 1}, {}, "period 1", 10, 70 + 90 + 3),
        ({"shelf_life": 1}, {"can_deliver": [1, 0, 1, 1]}, "period 2", 20, 90),
        ({"lead_time": 2}, {"arrivals": [0, 12, 0, 0]}, "18.00 units", 18, 60),
        ({"shelf_life": 2, "opening_stock": 99, "opening_age": 1.5}, {}, "has expired", 0, 110),
        ({"opening_stock": 99, "owned_capacity": 40, "rented_capacity": 0}, {}, "59.00 units .* do not fit", 0, 100),
        ({"opening_stock": 99, "rented_capacity": 0}, {"owned_capacity": [99, 20, 40, 40]}, "69.00 units", 0, 80),
        ({"owned_capacity": 40, "rented_capacity": 0}, {"arrivals": [90, 0, 0, 0]}, "arrivals in period 1", 0, 100),
        ({"lead_time": 1, "backlog_cost": 1, "min_fill_rate": 0.95}, {}, "min_fill_rate cannot be met", 0, 100),
    ],
)
def test_what_no_plan_can_help_is_a_warning(changes, figures, warning, lost, cost):
    with pytest.warns(tw.PlanWarning, match=warning):
        result = tw.schedule(PLAIN.replace(**changes), {"demand": RISING} | figures)
    assert result.status == "optimal"
    assert (result.ledger["units_lost"].sum(), result.objective_value) == pytest.approx((lost, cost))


def test_opening_stock_that_decays_reaches_less():
    result = tw.schedule(PLAIN.replace(lead_time=2, opening_stock=30, owned_decay_rate=0.1), RISING)
    assert result.ledger["units_lost"].tolist() == pytest.approx([0, 20 - 20 * exp(-0.1), 0, 0])


def test_the_time_between_deliveries_runs_to_the_end():
    result = tw.schedule(PLAIN.replace(order_cost=1000, max_cycle_time=2.5), periods=6)
    assert result.orders["period"].tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    "changes",
    [
        {"stock_sensitivity": 0.1},
        {"preservation_effect": 1},
        {"setup": "jit", "demand": 5, "stock_sensitivity": 1},
        {"demand_trend": 1},
        {"demand_curve": abs},
        {"horizon": 9},
        {"cycles": 2, "horizon": 9},
        {"shelf_life": 0.9},
        {"max_cycle_time": 0.9},
    ],
)
def test_what_has_no_place_is_refused_by_name(changes):
    with pytest.raises(tw.InputError, match=next(iter(changes))):
        tw.schedule(PLAIN.replace(**changes), RISING)


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"pack_size": 100, "owned_capacity": 50, "rented_capacity": 0}, "set write_off to true.* give more room"),
        ({"max_order_quantity": 20}, "raise max_order_quantity"),
        ({"min_order_quantity": 11, "max_order_quantity": 19, "pack_size": 10, "safety_stock": 1}, "max_order"),
    ],
)
def test_an_item_without_a_plan_is_told_what_would_give_it_one(changes, remedy):
    with pytest.raises(tw.SolveError, match=f"infeasible: .*{remedy}"):
        tw.schedule(PLAIN.replace(**changes), RISING)


@pytest.mark.parametrize("option", [{"gap": -1}, {"time_limit": "5"}, {"period": 0}, {"space": inf}, {"periods": 1.5}])
def test_a_bad_option_is_named(option):
    with pytest.raises(tw.InputError, match=f"{next(iter(option))} must be"):
        tw.schedule(PLAIN, RISING, **option)


@pytest.mark.parametrize("count", [12, 30])
def test_a_run_that_is_cut_off_has_a_plan_and_a_true_gap_and_is_not_optimal(count):
    item = PLAIN.replace(unit_cost=9, owned_decay_rate=0.04, owned_fresh_time=1, pack_size=17, backlog_cost=9)
    demand = np.round(30 + 20 * np.sin(np.arange(count)))
    with pytest.warns(tw.PlanWarning, match="The time limit ended the search"):
        cut_off = tw.schedule(item, demand, time_limit=0)
    assert (cut_off.status, cut_off.items["status"].item()) == ("feasible", "feasible")
    assert 1e-6 < cut_off.gap == pytest.approx(1 - cut_off.bound / cut_off.objective_value)
    assert cut_off.bound <= tw.schedule(item, demand, gap=0.03).objective_value


@pytest.mark.parametrize("solver", ["highs", "appsi_highs", "twowh_bonmin"])
def test_a_solver_that_is_named(solver):
    result = tw.schedule(PLAIN.replace(pack_size=25), RISING, solver=solver)
    assert (result.status, result.items["solver"].item()) == ("optimal", solver)
    assert result.objective_value == pytest.approx(reference(PLAIN.replace(pack_size=25), {"demand": RISING}))


GOOD = Decisions({1: 30}, {("owned", 1): 30}, {}, {1: {("owned", 1): 10}, 2: {("owned", 1): 20}}, {}, {})


def test_schedules_charge_every_cost_of_the_cycle_model():
    assert [component.__name__ for component in costs.COMPONENTS] == list(COSTS) == list(COMPONENTS)


def test_the_replay_keeps_the_ledger():
    ledger = replay(Problem.of(PLAIN.replace(unit_cost=2, discount_rate=0.1), 1, {"demand": [10, 20]}), GOOD)
    assert sum(sum(ledger[name]) for name in COSTS) == 30 + 60 + 20
    assert tuple(component.__name__ for component in costs.COMPONENTS) == COSTS


@pytest.mark.parametrize(
    ("changes", "decisions", "limit"),
    [
        ({"pack_size": 7}, {}, "pack_size"),
        ({"min_order_quantity": 31}, {}, "order limit"),
        ({"lead_time": 0.1}, {}, "lead_time"),
        ({"shelf_life": 1.9}, {}, "stock of a lot"),
        ({"owned_decay_rate": 0.01}, {}, "stock of a lot"),
        ({"owned_capacity": 29, "rented_capacity": 0}, {}, "owned_capacity"),
        ({"safety_stock": 1}, {}, "safety_stock"),
        ({"max_cycle_time": 1}, {}, "max_cycle_time"),
        ({}, {"orders": {1: 29}}, "balance of the delivery"),
        ({}, {"orders": {1: 31}, "written_off": {1: 1}}, "write_off"),
        ({}, {"sales": {1: {("owned", 1): 10}}}, "balance of the demand"),
        ({}, {"sales": {1: {("owned", 1): 10}}, "lost": {2: 20}}, "lost sales"),
        ({"lost_sale_cost": 1, "min_fill_rate": 0.5}, {"sales": {1: {("owned", 1): 10}}, "lost": {2: 20}}, "fill_rate"),
    ],
)
def test_the_replay_finds_a_broken_limit(changes, decisions, limit):
    with pytest.raises(BrokenLimitError, match=limit):
        replay(Problem.of(PLAIN.replace(**changes), 1, {"demand": [10, 20]}), GOOD._replace(**decisions))


def test_a_fault_in_the_model_is_caught_by_the_replay(monkeypatch):
    of = TaskModel.__init__

    def with_cheaper_holding(self, problems, sharing):
        of(self, [replace(problems[0], item=PLAIN.replace(owned_holding_cost=0.9))], sharing)
        self.items[0].problem = problems[0]

    monkeypatch.setattr(TaskModel, "__init__", with_cheaper_holding)
    with pytest.warns(tw.PlanWarning, match=r"simulation rejects .* owned_holding"):
        assert tw.schedule(PLAIN, RISING, solver="highs").status == "feasible"
