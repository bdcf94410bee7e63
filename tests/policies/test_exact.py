"""Value iteration finds the known optima, and the simulator confirms what it says of them."""

import numpy as np
import pytest
from policy_cases import keeping_cases, own_cases, published_cases
from policy_trial import keeping_verdict, verdict
from pytest import approx
from scipy import stats

import pyomo_twowh as tw
from pyomo_twowh.policies.model.setting import COSTS
from pyomo_twowh.policies.search.exact import optimum, process, proof

SLOW = ("lead4", "life5-lead1", "life5-lead2", "life4-lead2", "life4-lead1-cv1.5")
TOO_LARGE_TO_PROVE = ("de-moor-life5-experiment7",)
QUICK = [case for case in published_cases() if case.is_optimum and not any(word in case.name for word in SLOW)]
MILK = tw.Instance(demand=3, order_cost=0, owned_holding_cost=0.05, unit_cost=1, lost_sale_cost=3, shelf_life=3)


@pytest.mark.parametrize("case", own_cases() + keeping_cases() + QUICK, ids=lambda case: case.name)
def test_the_known_optima(case):
    summary = tw.policy(case.item, case.distribution).summary
    status = "feasible" if case.name in TOO_LARGE_TO_PROVE else "optimal"
    assert (summary["status"], summary["method"], case.is_met(summary)) == (status, "exact", True)


def test_the_rule_of_zheng_and_federgruen():
    found = tw.policy(tw.Instance(demand=10, order_cost=64, owned_holding_cost=1, backlog_cost=9))
    assert found.simple_rule.tolist() == [6, 40, 0]
    assert [found.order(stock) for stock in (-3, 6, 7, [6], 10_000)] == [43, 34, 0, 34, 0]
    assert "6 or below, order up to 40" in " ".join(repr(found).split())


@pytest.mark.parametrize("seed", range(12))
def test_the_newsvendor_over_many_orders_of_magnitude(seed):
    rng = np.random.default_rng(seed)
    cost, holding, waste, margin = 10 ** rng.uniform(-3, 4, 4)
    demand = stats.poisson(10 ** rng.uniform(-1, 2))
    item = MILK.replace(shelf_life=1, unit_cost=cost, lost_sale_cost=cost + margin)
    item = item.replace(owned_holding_cost=holding, decay_cost=waste)
    units = np.arange(400)
    surplus = np.subtract.outer(units, units)
    costs = (np.maximum(surplus, 0) * (cost + holding + waste) + np.maximum(-surplus, 0) * margin) @ demand.pmf(units)
    summary = tw.policy(item, demand).summary
    assert (summary["status"], summary["avoidable_cost"]) == ("optimal", approx(costs.min(), rel=1e-4))


@pytest.mark.parametrize("seed", range(15))
def test_plain_policy_iteration_agrees_over_many_orders_of_magnitude(seed):
    assert verdict(seed) == "optimal"


@pytest.mark.parametrize("seed", range(3, 23))
def test_plain_policy_iteration_agrees_on_goods_that_keep(seed):
    assert keeping_verdict(seed) == "optimal"


KEEPS = tw.Instance(demand=1, order_cost=0, owned_holding_cost=0.02)
RENTING = {"owned_capacity": 2, "rented_holding_cost": 0.04, "rented_fixed_cost": 20}
DISCOUNT = {"unit_cost": 2, "unit_cost_breaks": {80: 1.6}, "breaks_apply": "incremental"}
CHEAP_WAITS = {"order_cost": 100, "owned_holding_cost": 0.1, "unit_cost": 50, "backlog_cost": 0.2, "shelf_life": 2}
# The best policy lies far beyond a good one. Each bound is the exact cost of an (s, S) rule, from its Markov chain.
FAR_BEYOND = [
    (KEEPS.replace(unit_cost=10, lost_sale_cost=30, **RENTING), None, 1.3029),
    (KEEPS.replace(demand=4, order_cost=5, lost_sale_cost=6, **DISCOUNT), None, 0.8879),
    (KEEPS.replace(**CHEAP_WAITS), [0.2] * 5, 9.0467),
]


@pytest.mark.parametrize("starts_narrow", [False, True])
@pytest.mark.parametrize(("item", "distribution", "by_rule"), FAR_BEYOND)
def test_a_policy_that_only_avoids_its_bounds_is_not_the_answer(
    item, distribution, by_rule, starts_narrow, monkeypatch
):
    if starts_narrow:
        monkeypatch.setattr(optimum, "_first_bounds", lambda *_: optimum.Bounds(8, 20, 12 * bool(item.backlog_cost)))
    summary = tw.policy(item, distribution).summary
    assert (summary["status"], summary["avoidable_cost"] <= by_rule + 1e-4) == ("optimal", True)


def test_without_a_proof_a_policy_is_feasible_and_says_why(monkeypatch):
    monkeypatch.setattr(proof.OptimalityTest, "holds", lambda _: False)
    monkeypatch.setattr(optimum, "_MOST_UNITS", 200)
    item, _, by_rule = FAR_BEYOND[0]
    found = tw.policy(item)
    assert found.summary[["status", "method"]].tolist() == ["feasible", "exact"]
    assert found.summary["avoidable_cost"] <= by_rule + 1e-4
    assert "not proved optimal beyond that" in found.summary["message"] and "no proof" in repr(found)


@pytest.mark.parametrize("method", ["auto", "heuristic"])
@pytest.mark.parametrize(("demand", "lead", "life"), [(20, 5, None), (3, 2, None), (3, 2, 60)])
def test_the_base_stock_is_restored_from_any_backlog(demand, lead, life, method):
    item = KEEPS.replace(demand=demand, unit_cost=2, backlog_cost=0.5, lead_time=lead, shelf_life=life)
    level = stats.poisson.ppf(0.5 / 0.52, demand * (lead + 1))
    found = tw.policy(item, method=method)
    for stock, coming in ((0, 0), (-30, 0), (-30, 11), (-900, 7), (-900, 895), (5, 1)):
        right = level - stock - coming
        assert found.order(stock, [coming]) == approx(right, abs=0 if method == "auto" else 0.1 * level)


def test_stock_that_expires_before_an_order_comes_does_not_hold_it_back():
    found = tw.policy(MILK.replace(lead_time=1))
    assert [found.order([0, 0, units]) for units in (30, 500)] == [found.order([0, 0, 8])] * 2
    assert found.order([0, 0, 500]) > 0 == found.order([500])


def random_item(seed):
    rng = np.random.default_rng(seed)
    features = [
        {"shelf_life": rng.integers(1, 4)},
        {"shelf_life": 3, "freshest_share": rng.choice([0.4, 1])},
        {"shelf_life": 3, "credit_period": 1.5, "interest_earned": 0.05, "interest_charged": 0.04, "price": 2},
        {"shelf_life": 2, "owned_holding_growth": 0.1, "decay_cost": 0.4},
        {"lead_time": rng.integers(1, 3)},
        {"order_cost": 2},
        {"pack_size": 2, "min_order_quantity": 3},
        {"owned_capacity": 3, "rented_holding_cost": 0.2, "transfer_cost": 0.1, "rented_fixed_cost": 0.3},
        {"owned_capacity": 4, "rented_holding_cost": 0.2, "rented_capacity": 2},
        {"unit_cost_breaks": {6: 0.8}, "breaks_apply": rng.choice(["all_units", "incremental"])},
        {"backlog_cost": 0.7},
        {"objective": "profit", "price": 2.5},
        {"delivery_days": "Mon Wed Fri"},
    ]
    chosen = {name: value for feature in features if rng.random() < 0.35 for name, value in feature.items()}
    return MILK.replace(**{"demand": 1.5, "shelf_life": None} | chosen)


BY_POSITION = KEEPS.replace(demand=1.5, unit_cost=1, order_cost=1, backlog_cost=0.3, lead_time=3, price=2, **RENTING)
BY_POSITION = BY_POSITION.replace(
    rented_fixed_cost=0.4, transfer_cost=0.05, owned_capacity=5.5, delivery_days="Mon Tue"
)


@pytest.mark.parametrize("item", [*map(random_item, range(14)), BY_POSITION])
def test_the_simulator_agrees_on_every_figure(item):
    found = tw.policy(item)
    simulated = tw.simulate(item, found)
    assert found.summary["status"] == "optimal"
    for name in ("objective_value", "fill_rate", "service_level", "waste", "stock", "renting"):
        assert found.summary[name] == approx(simulated[name], abs=5 * simulated[f"{name}_se"] + 1e-6), name
    for name in (*COSTS, "revenue", "orders"):
        assert found.summary[name] == approx(simulated[name], rel=0.03, abs=2e-3), name


def test_bounds_that_start_too_narrow_are_widened(monkeypatch):
    item = MILK.replace(order_cost=8, shelf_life=None, lead_time=1)
    usual = tw.policy(item).summary["objective_value"]
    monkeypatch.setattr(optimum, "_first_bounds", lambda *_: optimum.Bounds(8, 5, 0))
    assert tw.policy(item).summary[["status", "objective_value"]].tolist() == ["optimal", approx(usual)]


def test_a_policy_that_its_bounds_hold_back_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(optimum, "_MOST_UNITS", 9)
    monkeypatch.setattr(optimum, "_first_bounds", lambda *_: optimum.Bounds(9, 9, 0))
    summary = tw.policy(MILK.replace(demand=20)).summary
    assert (summary["status"], summary["method"], summary["fill_rate"] > 0.9) == ("feasible", "heuristic", True)


def test_a_shelf_life_that_never_runs_out_needs_no_states():
    item = MILK.replace(lead_time=1, order_cost=2)
    found = tw.policy(item.replace(shelf_life=300))
    keeping = tw.policy(item.replace(shelf_life=None))
    assert found.summary[["status", "objective_value"]].tolist() == [
        "optimal",
        approx(keeping.summary["objective_value"]),
    ]
    assert found.order([1, 0, 0, 2]) == keeping.order(3) > 0


def test_a_large_problem_is_never_attempted_exactly(monkeypatch):
    monkeypatch.setattr(process, "sales_of", None)
    told = []
    summary = tw.policy(MILK.replace(demand=100, shelf_life=10, lead_time=2), progress=told.append).summary
    assert (summary["status"], summary["method"]) == ("feasible", "heuristic")
    assert (told[0].done, told[-1].done) == (0, 1)


CERTAIN = {"demand_sd": 0, "backlog_cost": 2, "owned_holding_cost": 0.2}


@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ({"demand": 4, "pack_size": 2, "order_cost": 5, **CERTAIN}, (5 + 0.2 * (12 + 8 + 4)) / 4),
        ({"demand": 4, "lead_time": 2, **CERTAIN}, 0),
        ({"demand": 3, "lead_time": 3, "owned_capacity": 1, "rented_capacity": 0, "unit_cost": 1, **CERTAIN}, 2 * 2),
        ({"unit_cost": 10, "owned_holding_cost": 0.2, "backlog_cost": 0.1, "lead_time": 3, "shelf_life": 1}, 0.1 * 4),
        ({"demand": 3, "order_cost": 5, "unit_cost": 1, "lost_sale_cost": 0.5}, -0.5 * 3),
    ],
)
def test_optima_at_the_edges_are_proved(changes, least):
    summary = tw.policy(KEEPS.replace(**changes)).summary
    assert summary[["status", "avoidable_cost"]].tolist() == ["optimal", approx(least, abs=1e-4)]


def test_an_open_order_that_expires_before_the_next_does_not_hold_it_back():
    found = tw.policy(MILK.replace(order_cost=1, lost_sale_cost=5, lead_time=3, shelf_life=1))
    assert {found.order(0, [units]) for units in (0, 24, 27, 30, 90)} == {4}
