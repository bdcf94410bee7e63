from math import exp, log

import pytest
from pytest import approx

import pyomo_twowh as tw
from tests.cycles.cases import PAPERS


def test_equation_14_of_dye_ouyang_and_hsieh(dye):
    tw_, t2 = log(1 + 0.05 * 150 / 1000) / 0.05, 0.05
    t1 = tw_ + log(1 + 0.02 * 300 * exp(-0.02 * tw_) / 1000) / 0.02
    loss = 100 + 10 * (450 - 1000 * t1) + 0.2 / 0.02 * (300 - 1000 * (t1 - tw_))
    loss += 1000 * 0.5 / 0.05**2 * (exp(0.05 * tw_) - 0.05 * tw_ - 1)
    loss += 1000 * (2 + 0.25 * 12) / 0.25**2 * (0.25 * t2 - log(1 + 0.25 * t2))
    plan = tw.evaluate(dye, peak_stock=450, shortage_time=t2).summary
    assert (plan["objective_value"], plan["rented_time"]) == approx((5000 - loss / (t1 + t2), tw_), rel=1e-9)
    assert (plan["status"], plan["rents"]) == ("evaluated", True)


@pytest.mark.parametrize("name", [name for name in PAPERS if "instant" not in name])
def test_every_way_to_state_the_best_plan_gives_its_value(name):
    item = tw.read_instance(name)
    best = tw.solve(item).summary
    for size in ("peak_stock", "order_quantity"):
        for length in ("shortage_time", "cycle_time"):
            stated = best[[size, length, "preservation_spend"]].to_dict()
            plan = tw.evaluate(item, **stated).summary
            assert plan["objective_value"] == approx(best["objective_value"], rel=1e-7), stated
            assert (plan["rents"], plan["cycles"]) == (best["rents"], best["cycles"])


def test_an_order_and_cycle_that_leave_the_shortage_open(eoq):
    plan = tw.evaluate(eoq.replace(backlog_cost=5), order_quantity=325, cycle_time=0.25).summary
    assert plan["shortage_time"] == 0
    assert "Any shortage time" in plan["message"]


@pytest.mark.parametrize(
    ("changes", "stated", "reason"),
    [
        ({}, {"order_quantity": 900, "cycle_time": 0.5}, "pile up"),
        ({}, {"order_quantity": 100, "cycle_time": 0.5}, "backlog would grow"),
        ({}, {"order_quantity": 100, "shortage_time": 0.5}, "above the order"),
        ({"shortages": False}, {"order_quantity": 400, "cycle_time": 0.5}, "runs out at 0.39"),
        ({"shortages": False}, {"peak_stock": 400, "shortage_time": 0.1}, "shortages is false"),
        (
            {"rented_capacity": 50},
            {"peak_stock": 400},
            r"rented_stock of 100 is above rented_capacity \(50\)",
        ),
        ({"min_fill_rate": 0.9}, {"peak_stock": 100, "shortage_time": 0.1}, "below min_fill_rate"),
        ({"horizon": 1}, {"peak_stock": 400}, "3 cycles would each last"),
        ({}, {"peak_stock": 400, "owned_stock": 100}, "fill_owned"),
        ({}, {"peak_stock": 0}, "cycle has no length"),
    ],
)
def test_a_plan_that_cannot_be_carried_out_gets_the_reason(dye, changes, stated, reason):
    with pytest.raises(tw.SolveError, match=reason):
        tw.evaluate(dye.replace(**changes), **stated)


@pytest.mark.parametrize(
    "stated", [{}, {"peak_stock": -1}, {"peak_stock": 1, "order_quantity": 1}, {"peak_stock": 1, "cycles": 2}]
)
def test_a_plan_that_is_badly_stated(dye, stated):
    with pytest.raises(ValueError, match=r"peak_stock|cycles"):
        tw.evaluate(dye, **stated)


@pytest.mark.parametrize("backlog_cost", [None, 5])
def test_rounded_figures_are_made_to_fill_the_horizon(eoq, backlog_cost):
    plan = tw.evaluate(eoq.replace(horizon=1, backlog_cost=backlog_cost), peak_stock=433.2).summary
    assert (plan["cycles"], plan["cycle_time"], plan["order_quantity"]) == approx((3, 1 / 3, 1300 / 3))
