"""A status and its message name the true cause."""

from math import exp

import pytest
from pytest import approx

import pyomo_twowh as tw

SLOW = tw.Instance(demand=10, order_cost=50, owned_holding_cost=0.05, unit_cost=0.2, discount_rate=0.2)


def annuity_cost(item, order):
    rate = item.discount_rate - item.inflation_rate
    factor = (1 - exp(-rate * order / item.demand)) / rate
    holding = item.owned_holding_cost * (order - item.demand * factor) / rate
    return (item.order_cost + item.unit_cost * order + holding) / factor


@pytest.mark.parametrize(
    "terms",
    [
        {"min_order_quantity": 1000},
        {"pack_size": 1000},
        {"min_order_quantity": 1000, "max_order_quantity": 1000},
        {"min_order_quantity": 1000, "shortages": True, "backlog_fraction": 0, "lost_sale_cost": 1000},
        *(
            {"discount_rate": 0, "inflation_rate": 0.2, "owned_holding_cost": 0.001, **limit}
            for limit in (
                {"max_order_quantity": 1000},
                {"shelf_life": 100},
                {"owned_capacity": 1000, "rented_capacity": 0},
            )
        ),
    ],
)
def test_a_long_cycle_that_rests_on_a_limit_is_a_plan(terms):
    item = SLOW.replace(**terms)
    for found in (tw.solve(item).summary, tw.solve_batch([item]).iloc[0]):
        assert [found["order_quantity"], found["objective_value"]] == approx([1000, annuity_cost(item, 1000)])


def test_a_forced_cycle_that_discounting_hides_almost_whole():
    item = tw.Instance(demand=100, order_cost=50, owned_holding_cost=1, min_order_quantity=1e6, discount_rate=0.1)
    assert tw.solve(item.replace(min_order_quantity=1e5)).summary["objective_value"] == approx(annuity_cost(item, 1e5))
    with pytest.raises(tw.SolveError, match="failed: The objective could not be computed"):
        tw.solve(item)


def test_a_limit_stops_a_cycle_that_is_free_to_hold():
    item = tw.Instance(demand=1e-3, order_cost=50, owned_holding_cost=0, max_order_quantity=1e6)
    assert tw.solve(item).summary["order_quantity"] == approx(1e6)


def test_a_count_is_exact_or_refused(eoq):
    assert tw.solve(eoq.replace(pack_size=1e-9)).summary["order_quantity"] == approx(304.04678)
    with pytest.raises(tw.SolveError, match=r"invalid: pack_size .* too many packs"):
        tw.solve(eoq.replace(pack_size=1e-15))
    assert tw.solve_batch([eoq.replace(pack_size=1e-15)])["status"].item() == "invalid"
    assert tw.solve_batch([eoq.replace(horizon=1e20)])["status"].item() != "optimal"


def test_a_demand_that_turns_negative_is_named():
    item = tw.Instance(demand=1000, order_cost=100, unit_cost=5, owned_holding_cost=0.5, rented_holding_cost=0.9)
    item = item.replace(owned_capacity=300, owned_decay_rate=0.05, demand_curve=lambda time: -100 * time)
    with pytest.raises(tw.SolveError, match="demand_curve makes the demand negative from about time 10 "):
        tw.solve(item)
    assert tw.solve(item.replace(max_cycle_time=2)).summary["status"] == "optimal"


def test_a_sensitivity_table_states_the_step_that_a_count_took(eoq):
    table = tw.sensitivity(eoq.replace(horizon=4, cycles=2), [-20, 40], parameters=["cycles", "demand"])
    steps = table.sort_values(["parameter", "value"])[["value", "change_percent"]]
    assert steps.to_numpy().ravel() == approx([2, 0, 3, 50, 1040, -20, 1820, 40])
