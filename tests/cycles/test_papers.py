"""The papers' claims and closed forms, and the classical limits."""

from math import exp, isnan, sqrt

import pytest
from pytest import approx

import pyomo_twowh as tw


def best(item):
    return tw.solve(item).summary


@pytest.mark.parametrize(
    ("changes", "order", "cost"), [({}, 304.04678, 68.410526), ({"backlog_cost": 5}, 310.812555, 66.921364)]
)
@pytest.mark.parametrize("rate", [0, 1e-12])
def test_the_classical_order_quantities(eoq, changes, order, cost, rate):
    """The figures are those of stockpyl's tests."""
    rates = dict.fromkeys(["owned_decay_rate", "discount_rate", "stock_sensitivity"], rate)
    plan = best(eoq.replace(**changes, **rates))
    assert (plan["order_quantity"], plan["objective_value"]) == approx((order, cost), abs=1e-5)


def test_the_special_cases_of_dye_ouyang_and_hsieh(dye):
    cases = tw.special_cases(dye)
    profit = cases["objective_value"]
    assert profit["one_warehouse"] > profit["as_given"] > max(profit["no_shortage"], profit["no_stock"])
    assert profit["no_shortage"] == approx(4675.04, abs=0.01)  # Table 1 at δ = ∞
    assert profit["one_warehouse"] == approx(4727.36, abs=0.01)  # Table 1 at W = 700, which does not bind
    wait = cases.loc["no_stock", "cycle_time"]
    assert profit["no_stock"] == approx(1000 * 5 - 1000 * (2 + 0.25 * 12) * wait / (1 + 0.25 * wait))  # eq. 47
    assert cases.loc["no_stock", "peak_stock"] == 0


def test_the_rent_test_at_its_limits(dye):
    plain = dye.replace(owned_decay_rate=0, impatience=0)
    assert tw.rent_test(plain).delta == approx(100 - 0.2 * 300**2 / 2000 * (1 + 0.2 / 2))
    assert isnan(tw.rent_test(dye.replace(owned_capacity=60_000)).delta)
    with pytest.raises(ValueError, match="discount_rate"):
        tw.rent_test(dye.replace(discount_rate=0.1))


@pytest.mark.parametrize("rate", [0, 0.02, 0.06, 0.12])
def test_yadav_and_swamis_second_model_is_cheaper_under_inflation(rate):
    item = tw.read_instance("yadav_swami").replace(discount_rate=rate)
    first, second = (best(item.replace(cycle_start=start))["objective_value"] for start in ("stock", "shortage"))
    assert second < first * (1 - 1e-5) if rate else second == approx(first, rel=1e-10)


@pytest.mark.parametrize("name", ["kumar_kumar", "kumar_kumar_2"])
def test_a_fresh_period_lowers_the_cost(name):
    fresh, instant = (best(tw.read_instance(n))["objective_value"] for n in (name, f"{name}_instant_decay"))
    assert fresh < instant


def test_equations_4_11_to_4_15_of_the_ramp_paper():
    p = tw.read_instance("kumar_sharma_gupta")
    plan = best(p)
    t1, t2, length = plan["rented_time"], plan["stock_time"], plan["cycle_time"]
    d0, mu, alpha, beta, w = (
        p.demand_trend,
        p.ramp_time,
        p.owned_decay_rate,
        p.rented_decay_rate,
        p.owned_capacity,
    )
    bracket = 2 - 2 * exp(beta * mu) + 2 * mu * beta * exp(beta * t1) - 2 * t1 * mu * beta**2 + (mu * beta) ** 2
    rented = d0 / (2 * beta**3) * bracket
    owned = w / alpha * (1 - exp(-alpha * t1)) - d0 * mu / alpha * (t2 - t1 + (1 - exp(alpha * (t2 - t1))) / alpha)
    printed = {
        "rented_holding": p.rented_holding_cost * rented,
        "owned_holding": p.owned_holding_cost * owned,
        "backlog": p.backlog_cost * d0 * mu * p.backlog_fraction * (length - t2) ** 2 / 2,
        "decay": p.decay_cost * (beta * rented + alpha * owned),
        "lost_sales": p.lost_sale_cost * d0 * mu * (1 - p.backlog_fraction) * (length - t2),
    }
    assert {name: plan[name] * length for name in printed} == approx(printed, rel=1e-7)


@pytest.mark.parametrize(
    ("suffix", "phase"),
    [("", "rented"), ("_case_2", "owned"), ("_case_3", "shortage"), ("_late_ramp", "beyond_cycle")],
)
def test_the_result_says_where_the_ramp_ends(suffix, phase):
    assert best(tw.read_instance(f"kumar_sharma_gupta{suffix}"))["ramp_phase"] == phase


def test_emptying_the_owned_warehouse_first_pays_when_it_spoils_faster():
    item = tw.read_instance("kumar_kumar").replace(stock_sensitivity=0)
    assert best(item)["objective_value"] == approx(3142.47, abs=0.005)
    assert best(item.replace(dispatch="owned_first"))["objective_value"] == approx(3117.13, abs=0.005)


def test_a_demand_that_grows_from_nothing():
    """With D = gt the cost rate is A/T + hgT²/3."""
    plan = best(tw.Instance(demand_trend=50, order_cost=30, owned_holding_cost=2))
    assert plan["cycle_time"] == approx((1.5 * 30 / (2 * 50)) ** (1 / 3))


def test_a_count_in_the_thousands(eoq):
    horizon = 1000
    cost = {n: 8 * n + 0.225 * 1300 * horizon**2 / (2 * n) for n in range(1, 10_000)}
    plan = best(eoq.replace(horizon=horizon))
    assert plan["cycles"] == min(cost, key=cost.get) > 4000
    assert plan["objective_value"] == approx(min(cost.values()), rel=1e-10)


def test_a_very_cheap_rented_warehouse_has_a_distant_but_finite_optimum(eoq):
    plan = best(eoq.replace(owned_capacity=0, rented_holding_cost=1e-12))
    assert plan["order_quantity"] == approx(sqrt(2 * 8 * 1300 / 1e-12))
