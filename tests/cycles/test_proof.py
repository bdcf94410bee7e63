"""`prove`. The optima come from closed forms, Dye, Ouyang and Hsieh's table and the stored cases."""

import json
import sys
import time
from math import inf, sin, sqrt

import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles import prove as proving
from pyomo_twowh.solvers import child
from tests.cycles.cases import instance

EOQ_COST = sqrt(2 * 8 * 1300 * 0.225)


@pytest.fixture
def without_search(monkeypatch):
    """MAiNGO alone must then find a better plan."""

    def refuse(item):
        raise tw.SolveError("failed", "")

    monkeypatch.setattr(proving, "solve", refuse)


@pytest.mark.parametrize("money", [1e-6, 1, 1e6])
def test_the_economic_order_is_proved_in_any_unit(eoq, money):
    plan = tw.solve(eoq.replace(order_cost=8 * money, owned_holding_cost=0.225 * money))
    proof = tw.prove(plan, gap=1e-6)
    assert (proof.proved, proof.better, proof.obstacle) == (True, None, "")
    assert EOQ_COST * (1 - 1e-6) <= proof.bound / money <= EOQ_COST
    assert proof.gap == approx(1 - proof.bound / money / EOQ_COST, abs=1e-9)
    assert proof.region == {"cycle_time": approx((304.04678 / 1300 / 5, 304.04678 / 1300 * 5))}


def test_a_profit_is_bounded_from_above(dye):
    proof = tw.prove(tw.solve(dye))
    assert proof.proved
    assert 4694.25 <= proof.bound <= 4694.26 * (1 + 1e-4)
    assert "profit above" in proof.message


def test_an_evaluated_plan_is_proved_only_if_it_is_the_best(eoq):
    assert tw.prove(tw.evaluate(eoq, order_quantity=304.04678)).proved
    proof = tw.prove(tw.evaluate(eoq, order_quantity=10), gap=0.5)
    assert (proof.proved, proof.better.summary["objective_value"]) == (False, approx(EOQ_COST))
    assert proof.region["cycle_time"] == approx((10 / 1300 / 5, 304.04678 / 1300))
    assert proof.bound <= EOQ_COST
    assert "Not proved: a better plan orders 304.05 units" in proof.message
    assert not tw.prove(tw.evaluate(eoq, order_quantity=306)).proved  # It is within the gap, but not the best.


def cost_of(order, unit_cost=0.0):
    return 8 * 1300 / order + 0.225 * order / 2 + unit_cost * 1300


@pytest.mark.parametrize(
    ("terms", "stated", "best"),
    [
        ({"backlog_cost": 5}, {"order_quantity": 304}, EOQ_COST * sqrt(5 / 5.225)),
        ({"unit_cost": 1, "unit_cost_breaks": {1000: 0.9}}, {"order_quantity": 304}, cost_of(1000, 0.9)),
        ({"horizon": 2}, {"cycles": 4}, 2 * cost_of(2600 / 9)),
        ({"pack_size": 70}, {"order_quantity": 140}, cost_of(280)),
        ({"max_order_quantity": 200}, {"order_quantity": 100}, cost_of(200)),
        ({"owned_capacity": 100, "rented_holding_cost": 0.225}, {"order_quantity": 100}, EOQ_COST),
        (
            {"owned_capacity": 250, "rented_holding_cost": 0.225, "rented_fixed_cost": 5},
            {"order_quantity": 400},
            cost_of(250),
        ),
        (
            {"unit_cost": 0.01, "pack_size": 200, "shelf_life": 0.1, "write_off": True},
            {"order_quantity": 200, "peak_stock": 100},
            (8 + 2) / 0.1 + 0.225 * 130 / 2,
        ),
    ],
)
def test_maingo_finds_the_better_choice(eoq, without_search, terms, stated, best):
    proof = tw.prove(tw.evaluate(eoq.replace(**terms), **stated))
    assert (proof.proved, proof.obstacle, proof.better.summary["status"]) == (False, "", "evaluated")
    assert proof.better.summary["objective_value"] == approx(best, rel=1e-6)
    assert best - 1e-4 * proof.plan.summary["objective_value"] <= proof.bound <= best


def test_the_blocks_internal_bounds_do_not_shrink_the_region(eoq, without_search):
    """The plan's cycle is over 1,000 natural ones, and the block's decisions end at 100."""
    proof = tw.prove(tw.evaluate(eoq.replace(owned_capacity=10, rented_holding_cost=0.225), order_quantity=4e5))
    assert proof.better.summary["objective_value"] == approx(cost_of(8e4))
    assert cost_of(8e4) - 1e-4 * cost_of(4e5) <= proof.bound <= cost_of(8e4)
    assert "on the region's edge" in proof.message


def test_a_box_without_stock_and_a_curve_of_the_users(eoq):
    no_room = {"owned_capacity": 0, "rented_holding_cost": 1, "rented_fixed_cost": 1, "backlog_cost": 1}
    for terms in (no_room | {"setup": "jit", "stock_sensitivity": 0.5}, {"demand_curve": lambda t: 300 * sin(9 * t)}):
        assert tw.prove(tw.solve(eoq.replace(**terms))).proved


def test_out_of_time_nothing_is_claimed():
    plan, started = tw.solve(instance("kumar_kumar")), time.monotonic()
    proof = tw.prove(plan, time_limit=1e-3)
    assert (proof.proved, proof.bound, proof.gap, proof.better) == (False, -inf, inf, None)
    assert "Not proved: the time ran out" in proof.message
    assert time.monotonic() - started < 30


def test_without_a_time_limit(eoq):
    assert tw.prove(tw.solve(eoq.replace(backlog_cost=5)), gap=1e-6, time_limit=None).proved


def test_a_failure_of_maingo_is_no_proof(eoq, monkeypatch):
    def fail(*arguments):
        raise child.ChildError("out of memory")

    monkeypatch.setattr(child, "call", fail)
    proof = tw.prove(tw.solve(eoq))
    assert (proof.proved, proof.obstacle) == (False, "MAiNGO failed (out of memory)")
    assert proof.bound <= EOQ_COST


def test_a_point_that_the_simulation_refuses_is_not_offered(eoq, without_search, monkeypatch):
    plan = tw.evaluate(eoq, order_quantity=200)
    monkeypatch.setattr(proving, "evaluate", lambda item, **stated: plan)
    proof = tw.prove(plan)
    assert (proof.proved, proof.better) == (False, None)
    assert "did not confirm" in proof.obstacle


@pytest.mark.parametrize("wrong", [{"gap": 0}, {"gap": "1%"}, {"time_limit": 0}, {"time_limit": float("nan")}])
def test_bad_requests(eoq, wrong):
    with pytest.raises(tw.InputError, match=next(iter(wrong))):
        tw.prove(tw.solve(eoq), **wrong)
    with pytest.raises(tw.InputError, match=r"prove\(solve\(item\)\)"):
        tw.prove(eoq)


def test_without_the_extra_the_message_says_what_to_install(eoq, twowh, monkeypatch):
    monkeypatch.setitem(sys.modules, "maingopy", None)
    with pytest.raises(tw.InputError, match=r"Install the extra pyomo-twowh\[global\]"):
        tw.prove(tw.solve(eoq))
    ran = twowh("solve", "dye_ouyang_hsieh", "--prove")
    assert (ran.code, ran.out) == (2, "")
    assert "[global]" in ran.err


def test_the_command_gives_the_proof_as_json(twowh):
    ran = twowh("solve", "dye_ouyang_hsieh", "--prove", "--gap", 0.01, "--json")
    proof = json.loads(ran.out)["proof"]
    assert (ran.code, proof["proved"], proof["better"]) == (0, True, None)
    assert 4694.25 < proof["bound"] < 4694.26 * 1.01
    assert proof["region"]["cycle_time"] == approx([0.5443 / 5, 0.5443 * 5], rel=1e-3)
    ran = twowh("solve", "dye_ouyang_hsieh", "--prove", "--time-limit", 1e-3, "--json")
    assert json.loads(ran.out, parse_constant=pytest.fail)["proof"]["bound"] is None
