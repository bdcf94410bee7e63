"""What a paper reports on its example: plans in its own variables, the Hessian, the surface and the cases."""

from math import exp, sqrt

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.plot_surface import surface
from tests.cycles.test_formulas import PRICING
from tests.cycles.test_full_formulation import EOQ, full

MADE = EOQ.replace(
    production_rate=2500, owned_capacity=200, rented_holding_cost=0.8, owned_decay_rate=0.2, unit_cost=1, backlog_cost=3
)
CHOSEN_RATE = MADE.replace(
    decide={"production_rate": (1200, 9000)}, link={"unit_cost": "2500/production_rate + production_rate/2500"}
)


@pytest.mark.parametrize(
    "stated",
    [
        {"rented_time": 0.1842, "shortage_time": 0.0621},
        {"stock_time": 0.4822, "shortage_time": 0.0621},
        {"stock_time": 0.4822, "cycle_time": 0.5443},
        {"rented_time": 0.1842, "cycle_time": 0.5443},
        {"rented_time": 0.1842, "stock_time": 0.4822, "shortage_time": 0.0621},
    ],
)
def test_dyes_plan_in_his_variables(dye, stated):
    summary = tw.evaluate(dye, **stated).summary
    assert summary[["objective_value", "order_quantity", "owned_stock"]].tolist() == approx(
        [4694.25, 546.70, 300], abs=0.06
    )


def test_both_times_settle_a_free_split(dye):
    summary = tw.evaluate(dye.replace(fill_owned=False), rented_time=0.2, stock_time=0.3).summary
    assert summary["owned_stock"] == approx(1000 / 0.02 * (exp(0.02 * 0.3) - exp(0.02 * 0.2)))
    with pytest.raises(tw.SolveError, match="before the owned warehouse is full"):
        tw.evaluate(dye, rented_time=0.2, stock_time=0.3)


def test_evaluate_needs_each_decision_and_keeps_the_constraints():
    for stated, message in [
        ({}, "price is a decision"),
        ({"price": 15, "adverts": 1.5}, "a whole number"),
        ({"prise": 1}, "Did you mean price"),
    ]:
        with pytest.raises(tw.InputError, match=message):
            tw.evaluate(PRICING, stock_time=0.3, **stated)
    assert tw.evaluate(PRICING, stock_time=0.1, price=15, adverts=1).summary[
        ["units_sold", "advertising"]
    ].tolist() == approx([100, 500])
    with pytest.raises(tw.SolveError, match=r"breaks constraints\.emissions"):
        tw.evaluate(tw.read_instance("carbon_cap"), stock_time=0.3, green=0)


def test_dyes_theorem_2(dye):
    hessian = tw.solve(dye).hessian
    assert list(hessian) == list(hessian.index) == ["rented_time", "shortage_time"]
    assert hessian.to_numpy() == approx(np.diag([-1850, -8907]), abs=0.5)


def test_the_hessian_of_the_eoq():
    assert tw.solve(EOQ).hessian.to_dict() == {"stock_time": {"stock_time": approx(200 / sqrt(0.4) ** 3)}}
    assert tw.solve(EOQ.replace(max_order_quantity=300)).hessian.empty
    assert list(tw.solve(EOQ.replace(horizon=2, backlog_cost=2)).hessian) == ["stock_time"]


@pytest.mark.parametrize("item", [PRICING, MADE, CHOSEN_RATE], ids=["pricing", "production", "rate"])
def test_the_hessian_is_that_of_the_simulation(item):
    plan = tw.solve(item)
    names = list(plan.hessian)
    point, step = plan.summary[[*dict.fromkeys([*names, *item.decide])]], 2e-3 * plan.summary[names]

    def value(*moves):
        moved = point.copy()
        for name, sign in moves:
            moved[name] += sign * step[name]
        return tw.evaluate(item, **moved).summary["objective_value"]

    for a, b in [(names[0], names[0]), (names[0], names[-1]), (names[-1], names[-1])]:
        second = sum(i * j * value((a, i), (b, j)) for i in (1, -1) for j in (1, -1)) / (4 * step[a] * step[b])
        assert plan.hessian.loc[a, b] == approx(
            second, abs=1e-3 * sqrt(plan.hessian.loc[a, a] * plan.hessian.loc[b, b])
        )


def test_a_horizon_determines_a_time_and_not_a_decision():
    assert list(tw.solve(PRICING.replace(horizon=3, shortages=False)).hessian) == ["price"]


def test_a_changed_model_has_no_hessian():
    m = full(EOQ)
    m.item.cost.expr += 0.1 * m.item.peak_stock
    with pytest.raises(tw.InputError, match="extra_costs"):
        _ = tw.solve(m).hessian


@pytest.mark.parametrize(
    ("item", "x", "y"),
    [
        (tw.read_instance("dye_ouyang_hsieh"), "rented_time", "shortage_time"),
        (tw.read_instance("dye_ouyang_hsieh"), "stock_time", "cycle_time"),
        (tw.read_instance("dye_ouyang_hsieh").replace(owned_capacity=900), "rented_time", "shortage_time"),
        (PRICING.replace(adverts=3), "stock_time", "price"),
        (MADE, "rented_time", "shortage_time"),
    ],
)
def test_the_surface_is_that_of_the_simulation(item, x, y):
    plan = tw.solve(item)
    held = (
        {} if "shortage_time" in (x, y) or "cycle_time" in (x, y) else {"shortage_time": plan.summary["shortage_time"]}
    )
    for across, along, value in zip(*(array.ravel() for array in surface(plan, x, y, 4)), strict=True):
        if y == "cycle_time" and across > along:
            assert np.isnan(value)
        else:
            assert value == approx(tw.evaluate(item, **{x: across, y: along}, **held).summary["objective_value"])


def test_the_pictures(dye):
    assert tw.plot_surface(dye, "rented_time", "shortage_time").get_zlabel() == "profit"
    assert tw.plot_surface(dye, "stock_time", "cycle_time", Figure().add_subplot()).get_xlabel() == "stock time"
    plan = tw.solve(PRICING)
    assert tw.plot_counts(plan).get_xlabel() == "adverts"
    assert tw.plot_stock(plan).get_lines()[0].get_ydata().max() == approx(150)
    for axes, message in [
        (("rented_time", "stock_time"), "cannot vary independently"),
        (("price", "adverts"), "not a continuous"),
    ]:
        with pytest.raises(tw.InputError, match=message):
            tw.plot_surface(plan, *axes)


@pytest.mark.parametrize(
    ("period", "phase"), [(0, ""), (0.1, "rented"), (0.3, "owned"), (0.5, "shortage"), (0.6, "beyond_cycle")]
)
def test_the_case_of_trade_credit(dye, period, phase):
    assert tw.solve(dye.replace(credit_period=period)).summary["credit_phase"] == phase


def test_the_table_over_the_count_has_the_times():
    table = tw.solve(EOQ.replace(horizon=2, backlog_cost=2, final_order=False)).candidates
    assert table["stock_time"].tolist() == approx((0.8 * 2 / table["cycles"]).tolist())
    assert table["shortage_time"].tolist() == approx((0.2 * 2 / table["cycles"]).tolist())


def test_a_trend_within_a_horizon_is_said_to_restart():
    with pytest.warns(tw.PlanWarning, match="starts afresh in each .* unequal cycles"):
        tw.solve(EOQ.replace(horizon=2, demand_trend=100))
