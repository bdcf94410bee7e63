"""A buyer's terms: shelf life, packs, write-offs, incremental discounts, lead time and safety stock."""

from itertools import product
from math import ceil, exp, expm1, sqrt
from statistics import NormalDist

import numpy as np
import pytest
import service_levels
from pytest import approx
from scipy.optimize import brentq

import pyomo_twowh as tw
from tests.cycles.cases import CASES, assert_meets, instance

TERMS = [name for name, case in CASES.items() if name.startswith("terms") and case["expected_status"] == "optimal"]
PLAIN = tw.Instance(demand=100, order_cost=50, owned_holding_cost=1)  # orders 100 every 1, at a cost of 100


def by_solve(item):
    return tw.solve(item).summary


def by_minlp(item):
    plan = tw.solve(item, method="minlp").summary
    assert plan["solver"] == "twowh_bonmin"
    return plan


def by_batch(item):
    return tw.solve_batch([item]).iloc[0]


every_way = pytest.mark.parametrize("solved", [by_solve, by_minlp, by_batch])
both_searches = pytest.mark.parametrize("solved", [by_solve, by_batch])


@every_way
def test_incremental_discounts_as_in_stockpyls_tests(solved):
    terms = {"unit_cost": 100, "unit_cost_breaks": "300=90 600=80", "breaks_apply": "incremental"}
    plan = solved(tw.Instance(demand=2400, order_cost=150, holding_rate=0.25, **terms))
    assert (plan["order_quantity"], plan["objective_value"]) == approx((1481.8907, 222762.81), rel=1e-7)


@every_way
def test_the_reorder_point_as_in_stockpyls_tests(solved, eoq):
    plan = solved(eoq.replace(demand_sd=150, lead_time=1 / 12, service_level=7.5 / 7.725))
    assert plan["reorder_point"] == approx(190.337, abs=1e-3)


@pytest.mark.parametrize("name", TERMS[::9])
def test_minlp_meets_the_known_answer(name):
    assert_meets(tw.solve(instance(name), method="minlp").summary, name)


@pytest.mark.parametrize("name", TERMS[::4])
def test_evaluate_gives_the_known_answer_for_the_known_plan(name):
    case, item = CASES[name], instance(name)
    shortage = max(case["expected_cycle_time"] - case["expected_stock_time"], 0)
    plan = tw.evaluate(item, order_quantity=case["expected_order_quantity"], shortage_time=shortage).summary
    assert plan["objective_value"] == approx(case["expected_objective_value"], rel=1e-6)


@every_way
def test_a_shelf_life_caps_the_cycle_and_safety_stock_shortens_it(solved):
    plan = solved(PLAIN.replace(shelf_life=0.7, safety_stock=20))
    assert (plan["order_quantity"], plan["objective_value"]) == approx((50, 100 + 25 + 20))
    assert plan["binding_limits"] == "shelf_life"


@every_way
def test_packs_can_flip_the_rent_choice_or_reach_a_discount(solved):
    item = PLAIN.replace(owned_capacity=100, rented_holding_cost=1.5)
    assert not solved(item)["rents"]
    plan = solved(item.replace(pack_size=55))
    assert (plan["packs"], plan["rents"]) == (2, True)
    assert plan["objective_value"] == approx(5000 / 110 + 55 + 0.5 * 10**2 / 220)
    plan = solved(PLAIN.replace(pack_size=45, unit_cost=10, unit_cost_breaks={130: 9.9}))
    assert (plan["order_quantity"], plan["objective_value"]) == approx((135, 990 + 5000 / 135 + 67.5))


def test_the_work_does_not_grow_with_the_packs():
    item = tw.Instance(demand=1_000_000.3**2 / 2, order_cost=1, owned_holding_cost=1, pack_size=1)
    plan = tw.solve(item)
    assert plan.summary["packs"] == 1_000_000
    assert len(plan.candidates) < 20


@both_searches
@pytest.mark.parametrize(("horizon", "size", "unit_cost"), [(12, 35, 5), (7.3, 130, 2), (400, 77, 9), (9, 60, 0)])
def test_packs_within_a_horizon_against_every_count(solved, horizon, size, unit_cost):
    def cost(count):
        needed = 100 * horizon / count
        return count * (50 + unit_cost * size * ceil(needed / size - 1e-12)) + needed * horizon / 2

    plan = solved(PLAIN.replace(horizon=horizon, pack_size=size, unit_cost=unit_cost, write_off=True))
    best = min(range(1, 2000), key=cost)
    assert (plan["objective_value"], plan["cycles"]) == (approx(cost(best)), best)
    assert plan["units_written_off"] < size


@every_way
def test_a_pack_that_outlasts_the_shelf_life_is_written_off(solved):
    plan = solved(PLAIN.replace(pack_size=80, shelf_life=0.5, unit_cost=2, decay_cost=0.1, write_off=True))
    assert (plan["packs"], plan["units_written_off"]) == approx((1, 30))
    assert plan["objective_value"] == approx((50 + 160 + 3) / 0.5 + 25)


@both_searches
def test_a_discount_can_be_worth_a_write_off(solved):
    item = PLAIN.replace(unit_cost=10, unit_cost_breaks={110: 8}, shelf_life=1, write_off=True)
    assert solved(item)[["units_written_off", "objective_value"]].tolist() == approx([10, 880 + 100])


@pytest.mark.parametrize(
    ("changes", "named", "way_out"),
    [
        ({"pack_size": 80, "shelf_life": 0.5}, {"pack_size", "shelf_life"}, "set write_off"),
        (
            {"min_order_quantity": 80, "shelf_life": 0.5, "pack_size": 1},
            {"min_order_quantity", "shelf_life"},
            "write_off",
        ),
        (
            {"pack_size": 30, "min_order_quantity": 31, "max_order_quantity": 59},
            {"pack_size", "min_order_quantity", "max_order_quantity"},
            "them.",
        ),
        ({"safety_stock": 50, "shelf_life": 0.5}, {"safety_stock", "shelf_life"}, "them."),
        (
            {"safety_stock": 50, "owned_capacity": 0, "rented_holding_cost": 1},
            {"safety_stock", "owned_capacity"},
            "them.",
        ),
        ({"demand_sd": 90, "lead_time": 1, "shelf_life": 1}, {"safety_stock", "shelf_life"}, "lower service_level"),
    ],
)
def test_terms_that_conflict_are_named_with_the_way_out(changes, named, way_out):
    row = by_batch(PLAIN.replace(**changes))
    with pytest.raises(tw.SolveError) as caught:
        tw.solve(PLAIN.replace(**changes))
    assert (row["status"], caught.value.status) == ("infeasible", "infeasible")
    assert row["message"].endswith(caught.value.message) and way_out in row["message"]
    assert {name for name in tw.Instance.model_fields if f" {name} =" in row["message"]} == named


def test_limits_that_meet_a_whole_number_of_packs_exactly():
    item = tw.Instance(demand=1, order_cost=50, owned_holding_cost=1, pack_size=0.1)
    frame = tw.solve_batch([item.replace(max_order_quantity=0.3), item.replace(shelf_life=0.3)])
    assert frame["packs"].tolist() == [3, 3]


@every_way
def test_safety_stock_decays_and_can_force_renting(solved):
    item = PLAIN.replace(safety_stock=30, owned_decay_rate=0.2, unit_cost=4)
    times = np.linspace(0.3, 1.5, 200_001)
    decayed = 500 * np.expm1(0.2 * times) - 100 * times + 30 * np.expm1(0.2 * times)
    assert solved(item)["objective_value"] == approx(((50 + (4 + 1 / 0.2) * decayed) / times).min() + 400, rel=1e-9)
    roomy = PLAIN.replace(owned_capacity=110, rented_holding_cost=1.2)
    assert (solved(roomy)["rents"], solved(roomy.replace(safety_stock=40))["rents"]) == (False, True)


@both_searches
def test_a_best_cycle_on_the_kink_that_safety_stock_makes(solved):
    """Past the credit period all of the safety stock pays interest, which outweighs the saving in orders."""
    item = PLAIN.replace(safety_stock=200, unit_cost=10, credit_period=0.9, interest_charged=0.02)
    assert solved(item)[["cycle_time", "objective_value"]].tolist() == approx([0.9, 50 / 0.9 + 45 + 200 + 1000])


def test_safety_stock_from_both_uncertainties():
    item = PLAIN.replace(demand_sd=20, lead_time=3, lead_time_sd=0.5, service_level=0.98)
    assert item.safety_stock == approx(NormalDist().inv_cdf(0.98) * sqrt(400 * 3 + 100**2 * 0.25))
    assert item.replace(safety_stock=7).safety_stock == 7


@pytest.mark.parametrize("lead_time", [0, 0.3, 1, 2, 4.5])
def test_the_reorder_point_for_any_lead_time(lead_time):
    item = PLAIN.replace(lead_time=lead_time, max_cycle_time=1)
    rest, due = lead_time % 1, lead_time // 1
    expected = {
        item.replace(safety_stock=15): 100 * lead_time + 15,
        item.replace(backlog_cost=3): 100 * lead_time - 25,
        item.replace(backlog_cost=3, cycle_start="shortage"): 100 * lead_time - 25,
        item.replace(order_cost=500, owned_decay_rate=0.1, safety_stock=15): (
            1000 * expm1(0.1 * rest) + 15 * exp(0.1 * rest) + due * 1015 * expm1(0.1)
        ),
    }
    frame = tw.solve_batch(list(expected))
    assert frame["reorder_point"].tolist() == approx(list(expected.values()))
    for (item, point), plan in zip(expected.items(), frame.to_dict("records"), strict=True):
        stated = tw.evaluate(item, peak_stock=plan["peak_stock"], shortage_time=plan["shortage_time"])
        assert stated.summary["reorder_point"] == approx(point)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"owned_decay_rate": 0.2}, "Spoilage is free"),
        ({"lost_sale_cost": 5, "max_cycle_time": 3}, "backlog_fraction = 0"),
        ({"safety_stock": 5, "backlog_cost": 2}, "no shortage is planned"),
        ({"demand_sd": 5}, "give lead_time"),
    ],
)
def test_likely_omissions_are_warned_of(changes, words):
    with pytest.warns(tw.PlanWarning, match=words):
        tw.solve(PLAIN.replace(**changes))


def test_the_advice_for_a_lost_sale_cost_alone_leads_to_a_sound_plan():
    item = PLAIN.replace(unit_cost=1, lost_sale_cost=5)
    with pytest.raises(tw.SolveError, match="backlog_fraction = 0"):
        tw.solve(item)
    assert tw.solve(item.replace(backlog_fraction=0)).summary["order_quantity"] == approx(100)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"safety_stock": 5, "shortages": True}, "no shortage is planned"),
        ({"pack_size": 5, "horizon": 9}, "needs write_off"),
        ({"owned_holding_cost": None, "holding_rate": 0.2}, "unit_cost"),
        ({"service_level": 1}, "below 1"),
        ({"min_order": 1}, "Did you mean min_order_quantity"),
    ],
)
def test_terms_that_contradict(changes, words):
    with pytest.raises(tw.InputError, match=words):
        PLAIN.replace(**changes)


def test_evaluate_with_packs_and_write_offs():
    item = PLAIN.replace(pack_size=40, unit_cost=1)
    assert tw.evaluate(item, cycle_time=1.2).summary["packs"] == 3
    with pytest.raises(tw.SolveError, match=r"2\.5 packs of 40"):
        tw.evaluate(item, order_quantity=100)
    item = item.replace(write_off=True, shelf_life=1.1)
    for stated, surplus in (
        ({"cycle_time": 1}, 20),
        ({"order_quantity": 120}, 10),
        ({"order_quantity": 160, "cycle_time": 0.5}, 110),
        ({"order_quantity": 160, "peak_stock": 90}, 70),
    ):
        assert tw.evaluate(item, **stated).summary["units_written_off"] == approx(surplus)


def test_evaluate_takes_a_cycle_time_alone():
    plan = tw.evaluate(PLAIN.replace(owned_decay_rate=0.1, safety_stock=15), cycle_time=2).summary
    assert plan["order_quantity"] == approx(1015 * expm1(0.2))


def test_the_deliveries_add_up_to_whole_packs():
    item = PLAIN.replace(pack_size=80, shelf_life=0.6, safety_stock=10, lead_time=2, unit_cost=1, write_off=True)
    first = tw.solve(item).schedule().iloc[0]
    assert first[["order_quantity", "to_owned", "written_off", "order_time"]].tolist() == approx([80, 50, 30, -2])


def test_allocating_packs_and_safety_stock_against_every_combination():
    items = [
        PLAIN.replace(demand=d, pack_size=p, safety_stock=s) for d, p, s in ((100, 12, 20), (400, 25, 0), (250, 40, 9))
    ]
    orders = product(*(item.pack_size * np.arange(1, 20) for item in items))
    least = min(
        sum(50 * item.demand / q + q / 2 + item.safety_stock for item, q in zip(items, each, strict=True))
        for each in orders
        if sum(each) + 29 <= 300
    )
    assert tw.allocate(items, 300).objective_value == approx(least)


def test_allocating_an_item_whose_plan_rests_on_a_kink():
    kinked = PLAIN.replace(safety_stock=200, unit_cost=10, credit_period=0.9, interest_charged=0.02)
    assert tw.allocate([kinked, PLAIN], 385).items["order_quantity"].tolist() == approx([90, 95], rel=1e-5)


def test_the_value_of_more_space_where_the_items_only_just_fit():
    """All of the owned room goes to safety stock. One more unit holds a unit that is sold last, and saves 1 on it."""
    assert tw.allocate([PLAIN.replace(safety_stock=25, rented_holding_cost=2)] * 2, 50).space_price == approx(
        1, rel=1e-3
    )
    with pytest.raises(tw.SolveError, match="more than 50, and there is 50"):
        tw.allocate([PLAIN.replace(safety_stock=25)] * 2, 50)


@both_searches
def test_a_pack_fewer_is_reached_by_losing_some_sales(solved):
    """A cycle needs 100 units. Six packs of 16 do, if a shortage t loses the rest: 100·(t − ln(1 + 5t)/5) = 4."""
    lost = {"backlog_cost": 0.1, "lost_sale_cost": 12, "impatience": 5}
    plan = solved(PLAIN.replace(horizon=2, cycles=2, pack_size=16, unit_cost=10, write_off=True, **lost))
    short = brentq(lambda t: 100 * (t - np.log1p(5 * t) / 5) - 4, 0, 1)
    assert plan["objective_value"] == approx(2 * (50 + 960 + 50 * (1 - short) ** 2 + 4 * (12 + 0.1 / 5)) + 50)


def test_safety_stock_that_takes_the_whole_shelf_life_leaves_no_plan():
    item = PLAIN.replace(safety_stock=25, shelf_life=0.25, write_off=True, unit_cost=10)
    roomy = item.replace(horizon=2, owned_capacity=100, rented_holding_cost=2, pack_size=100)
    assert by_batch(roomy)["status"] == "infeasible"
    with pytest.raises(tw.SolveError, match="whole shelf_life"):
        tw.evaluate(item, order_quantity=50)


def test_stock_that_runs_out_just_as_it_would_begin_to_decay():
    decay = {"decay_shape": 2, "owned_decay_rate": 0.5, "owned_fresh_time": 1}
    item = PLAIN.replace(order_cost=200, owned_holding_cost=4, unit_cost=10, pack_size=50, write_off=True, **decay)
    assert by_solve(item)[["order_quantity", "objective_value"]].tolist() == approx([100, 1400])


def test_the_studies_vary_the_terms():
    item = PLAIN.replace(demand_sd=20, lead_time=1, pack_size=30)
    assert tw.sweep(item, pack_size=[30, 70])["order_quantity"].tolist() == approx([90, 140])
    row = tw.sensitivity(item, [300], parameters=["lead_time"]).iloc[0]
    assert row["safety_stock"] == approx(2 * item.safety_stock)


@pytest.mark.parametrize("changes", [{}, {"service_level": 0.8, "lead_time": 8}])
def test_random_demand_gets_the_service_that_was_asked_for(changes):
    item = service_levels.BASE.replace(**changes)
    assert service_levels.simulated(item)["cycle_service_level"] == approx(item.service_level, abs=0.04)


def test_packs_do_not_hold_a_plan_on_the_slope_to_an_unbounded_cycle():
    costs = {"order_cost": 2500, "unit_cost": 12, "owned_holding_cost": 0.9, "rented_holding_cost": 0.6}
    decay = {"owned_decay_rate": 0.07, "rented_decay_rate": 1.3, "decay_shape": 3.3, "decay_cost": 4}
    shortage = {"backlog_cost": 11.5, "lost_sale_cost": 11.6, "backlog_curve": "exponential"}
    item = tw.Instance(demand=35_000, pack_size=3800, discount_rate=0.33, averaging="first_cycle", **costs)
    item = item.replace(owned_capacity=14_800, fill_owned=False, **decay, **shortage)
    fixed = [item.replace(min_order_quantity=3800 * n, max_order_quantity=3800 * n) for n in range(1, 15)]
    assert tw.solve_batch(fixed)["objective_value"].is_monotonic_decreasing
    assert tw.solve_batch([item])["status"][0] == "no_finite_optimum"
    with pytest.raises(tw.SolveError, match="Longer cycles keep scoring better"):
        tw.solve(item)
