"""The tuned rule, service targets, what is refused, and how a policy is shown."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from policy_cases import own_cases
from pytest import approx
from scipy import stats

import pyomo_twowh as tw
from pyomo_twowh.policies.model.demand import with_moments
from tests.policies.test_exact import MILK

FAST = MILK.replace(demand=60, demand_sd=20, shelf_life=6, lead_time=2, order_cost=10, pack_size=12)


@pytest.mark.parametrize("case", [own_cases()[at] for at in (5, 17, 40)], ids=lambda case: case.name)
def test_the_tuned_rule_comes_near_the_optimum(case):
    summary = tw.policy(case.item, case.distribution, method="heuristic").summary
    assert summary["method"] == "heuristic"
    assert -0.005 < case.gap(summary) < 0.05


def test_a_seed_repeats_its_result_and_new_demands_confirm_it():
    found, again = tw.policy(FAST), pickle.loads(pickle.dumps(tw.policy(FAST)))
    assert found.summary.equals(again.summary)
    assert found.order([50, 20], [60]) == again.order([50, 20], [60]) > 0 == found.order([900])
    assert found.order([0, 0, 0, 0, 0, 200], [60]) > found.order([200], [60])
    fresh = tw.simulate(FAST, found, seed=9)
    assert fresh["objective_value"] == approx(found.summary["objective_value"], abs=6 * fresh["objective_value_se"])
    assert "heuristic" in repr(found)


@pytest.mark.parametrize("item", [MILK.replace(lead_time=1), FAST], ids=["exact", "tuned"])
@pytest.mark.parametrize(
    ("changes", "figure", "target"),
    [
        ({"lost_sale_cost": None}, "fill_rate", 0.95),
        ({"lost_sale_cost": None, "service_level": 0.9}, "service_level", 0.9),
        ({"lost_sale_cost": 1.2, "min_fill_rate": 0.99}, "fill_rate", 0.99),
    ],
)
def test_a_target_is_met_on_new_demands_and_not_by_much_more(item, changes, figure, target):
    item = item.replace(**changes)
    assert target - 0.005 < tw.simulate(item, tw.policy(item), seed=3)[figure] < target + 0.01


def test_the_price_stands_in_for_the_cost_of_a_lost_sale():
    summary = tw.policy(MILK.replace(lost_sale_cost=None, price=3)).summary
    assert summary["objective_value"] == approx(tw.policy(MILK).summary["objective_value"])
    assert "a lost sale costs the price" in summary["message"]


def test_orders_come_only_on_delivery_days():
    found = tw.policy(MILK.replace(time_unit="day", shelf_life=5, lead_time=1, delivery_days="Mon Thu"))
    assert [phase for phase in range(7) if found.order(0, phase=phase)] == [2, 6]


def test_a_period_scales_the_rates():
    weekly = MILK.replace(time_unit="week", demand=21, owned_holding_cost=0.35, shelf_life=3 / 7)
    assert tw.policy(weekly, period="day").summary["objective_value"] == approx(
        7 * tw.policy(MILK).summary["objective_value"]
    )


@pytest.mark.parametrize(("mean", "variance"), [(4, 16), (4, 4), (4, 1), (2.5, 0.3), (2.5, 0.01), (3, 0), (1e6, 1e10)])
def test_a_distribution_has_the_mean_and_the_variance_that_were_given(mean, variance):
    fitted = with_moments(mean, variance)
    assert (fitted.mean, fitted.variance) == approx((mean, variance), rel=1e-5)
    assert fitted.values.min() >= 0


@pytest.mark.parametrize(
    ("changes", "keywords", "message"),
    [
        ({"stock_sensitivity": 0.1}, {}, "stock_sensitivity has no place in a policy"),
        ({"shelf_life": 0.5}, {}, "shelf_life .* shorter than one period"),
        ({"pack_size": 10, "max_order_quantity": 5}, {}, "No order is possible"),
        ({"lead_time": 1e6}, {}, "lead_time is more than"),
        ({"delivery_days": "Mon"}, {"period": 0.5}, "delivery_days needs periods of one day"),
        ({}, {"distribution": [0.5, 0.2]}, "add up to 0.7"),
        ({}, {"distribution": [[0.5, 0.5], [1.5, -0.5]]}, "distribution 2 of 2"),
        ({}, {"distribution": [1]}, "no demand at all"),
        ({}, {"distribution": "poisson"}, "must be a list"),
        ({}, {"distribution": stats.poisson}, "needs its parameters"),
        ({}, {"period": 0}, "period must be"),
        ({}, {"seed": -1}, "seed must be"),
        ({}, {"method": "guess"}, "method must be"),
    ],
)
def test_bad_input_is_named(changes, keywords, message):
    with pytest.raises(tw.InputError, match=message):
        tw.policy(MILK.replace(**changes), **keywords)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shelf_life": None, "owned_holding_cost": 0}, "no_finite_optimum"),
        ({"backlog_cost": 1, "max_order_quantity": 3}, "backorders would grow for ever"),
        ({"demand": 50, "min_fill_rate": 0.9, "max_order_quantity": 30}, "reaches a fill rate of 90%"),
    ],
)
def test_an_item_without_a_best_policy_is_told_why(changes, message):
    with pytest.raises(tw.SolveError, match=message):
        tw.policy(MILK.replace(**changes))


def test_what_has_no_effect_is_a_warning():
    with pytest.warns(tw.PlanWarning, match="no use for this item's discount_rate or safety_stock"):
        tw.policy(MILK.replace(discount_rate=0.1, safety_stock=5))
    with pytest.warns(tw.PlanWarning, match="no order pays"):
        assert tw.policy(MILK.replace(lost_sale_cost=0.5)).order(0) == 0


@pytest.mark.parametrize("state", [("x",), ([1, np.nan],), (1, [-2]), (1, (), 0.5)])
def test_a_state_that_is_none_is_refused(state):
    with pytest.raises(tw.InputError):
        tw.policy(MILK).order(*state)


def test_the_pictures():
    found = tw.policy(MILK.replace(lead_time=1))
    fresh, old, _ = tw.plot_policy(found, Figure().add_subplot()).lines
    assert list(fresh.get_ydata()) == [found.order(units) for units in fresh.get_xdata()]
    assert (old.get_ydata() >= fresh.get_ydata()).all()
    curve, point = tw.plot_waste(found, Figure().add_subplot()).lines
    assert (np.diff(curve.get_xydata(), axis=0) >= 0).all()
    assert point.get_xydata()[0].tolist() == approx([100 * found.summary[name] for name in ("fill_rate", "waste")])


def test_the_command(twowh, tmp_path):
    (tmp_path / "milk.json").write_text(json.dumps(MILK.replace(lead_time=1).given()))
    ran = twowh("policy", "milk.json", "--json", "--stock", "2 1", "--plot", "a.png", "--plot-waste", "b.svg")
    found = tw.policy(MILK.replace(lead_time=1))
    record = json.loads(ran.out)
    assert (record["objective_value"], record["order"]) == (found.summary["objective_value"], found.order([2, 1]))
    assert (tmp_path / "a.png").exists() and (tmp_path / "b.svg").exists()
    refused = twowh("policy", "milk.json", "--distribution", "0.5,0.2")
    assert (refused.code, "add up to 0.7" in refused.err) == (2, True)


def test_the_other_commands_do_not_load_the_compiler():
    program = "import sys, pyomo_twowh.cli; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    ("given", "mean"),
    [
        (pd.Series([10, 11, 11, 11, 12, 12]).value_counts(normalize=True), 67 / 6),
        ({4: 0.5, 1: 0.5}, 2.5),
        ({"Mon": {4: 1.0}, "Tue": [0, 0, 1]}, 3),
        (stats.rv_discrete(values=([1, 2.5, 7.5], [0.2, 0.5, 0.3]))(), 3.7),
        (stats.rv_discrete(values=([1, 2], [0.5, 0.5]))(loc=3), 4.5),
    ],
)
def test_a_distribution_is_read_with_its_own_values(given, mean):
    item = MILK.replace(price=1, objective="profit")
    assert tw.simulate(item, (40, 50), given)["revenue"] == approx(mean, rel=1e-3)
    with pytest.raises(tw.InputError, match="demands as its index"):
        tw.policy(item, pd.Series({"low": 0.5, "high": 0.5}))


def test_a_target_that_is_narrowly_missed_is_a_warning():
    item = tw.Instance(demand=4, order_cost=0, unit_cost=2, owned_holding_cost=0.02, min_fill_rate=0.999)
    when_full = 1 - stats.poisson.pmf(np.arange(9, 60), 4) @ np.arange(51) / 4
    with pytest.warns(tw.PlanWarning, match="reaches a fill rate of 99.9%"):
        summary = tw.policy(item.replace(owned_capacity=9, rented_capacity=0)).summary
    assert summary[["status", "fill_rate"]].tolist() == ["feasible", approx(when_full, abs=3e-4)]


def test_a_service_level_is_said_to_count_periods():
    summary = tw.policy(MILK.replace(lost_sale_cost=None, service_level=0.9)).summary
    assert "90% of periods without a stock-out" in summary["message"] and summary["service_level"] >= 0.9
