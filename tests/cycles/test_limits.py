"""Discounts and limits, against a brute-force search on the simulation."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import pyomo_twowh as tw


@pytest.mark.parametrize("method", ["enumerate", "minlp"])
def test_all_units_discounts(method):
    """The figures are those of stockpyl's tests."""
    item = tw.Instance(
        demand=1300,
        order_cost=8,
        unit_cost=0.75,
        unit_cost_breaks="400=0.72 800=0.68",
        owned_holding_cost=0,
        interest_charged=0.3,
    )
    plan = tw.solve(item, method=method).summary
    assert (plan["order_quantity"], plan["objective_value"], plan["unit_cost_paid"]) == approx((800, 978.60, 0.68))


@pytest.mark.parametrize(
    ("changes", "binding"),
    [
        ({"unit_cost_breaks": {700: 9.9, 2500: 9.8}}, "owned_capacity"),
        ({"unit_cost_breaks": {700: 9.9, 1200: 9.5}, "max_order_quantity": 1000}, "max_order_quantity"),
        ({"min_order_quantity": 900}, "min_order_quantity"),
        ({"min_order_quantity": 450, "max_order_quantity": 450}, "min_order_quantity max_order_quantity"),
        ({"max_cycle_time": 0.25}, "max_cycle_time"),
        ({"min_fill_rate": 0.95}, "min_fill_rate"),
        ({"min_fill_rate": 1}, "min_fill_rate"),
        ({"rented_capacity": 50}, "rented_capacity"),
    ],
)
def test_no_plan_on_a_grid_does_better(dye, changes, binding):
    item = dye.replace(**changes)
    plan = tw.solve(item).summary
    profits = []
    orders = [*np.geomspace(200, 3000, 12), 450, 700, 900, 1000, 2500, 0.99 * plan["order_quantity"]]
    for order, shortage in product(orders, [0, 0.015, 0.03, 0.06, 0.09, 0.12]):
        try:
            profits.append(tw.evaluate(item, order_quantity=order, shortage_time=shortage).summary["objective_value"])
        except tw.SolveError:
            continue
    assert plan["objective_value"] * 0.995 < max(profits) <= plan["objective_value"] * (1 + 1e-9)
    again = tw.evaluate(item, peak_stock=plan["peak_stock"], shortage_time=plan["shortage_time"]).summary
    assert again["objective_value"] == approx(plan["objective_value"], rel=1e-9)
    if "unit_cost_breaks" not in changes:
        assert binding in plan["binding_limits"]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {"min_order_quantity": 600, "max_order_quantity": 500},
            {"min_order_quantity", "max_order_quantity"},
        ),
        (
            {"min_order_quantity": 600, "max_cycle_time": 0.2, "min_fill_rate": 0.5},
            {"min_order_quantity", "max_cycle_time"},
        ),
        (
            {"min_fill_rate": 1, "owned_capacity": 0, "rented_capacity": 0},
            {"min_fill_rate", "owned_capacity", "rented_capacity"},
        ),
        ({"horizon": 4, "cycles": 2, "max_cycle_time": 1}, {"horizon", "cycles", "max_cycle_time"}),
        (
            {"min_order_quantity": 600, "rented_capacity": 0, "min_fill_rate": 0.9},
            {"min_order_quantity", "owned_capacity", "rented_capacity", "min_fill_rate"},
        ),
    ],
)
def test_limits_that_conflict_are_named(dye, changes, named):
    with pytest.raises(tw.SolveError) as caught:
        tw.solve(dye.replace(**changes))
    assert caught.value.status == "infeasible"
    assert {name for name in tw.Instance.model_fields if f" {name} =" in caught.value.message} == named


def test_the_preservation_limit_binds():
    plan = tw.solve(tw.read_instance("harit_sharma_singh_preservation").replace(max_preservation_spend=10)).summary
    assert plan["preservation_spend"] == approx(10)
    assert "max_preservation_spend" in plan["binding_limits"]


def test_a_free_split_uses_only_the_cheaper_warehouse(eoq):
    item = eoq.replace(owned_holding_cost=5, rented_holding_cost=0.225, owned_capacity=100, dispatch="owned_first")
    filled, free = (tw.solve(item.replace(fill_owned=fill)).summary for fill in (True, False))
    assert free["objective_value"] < 68.410526 + 1e-6 < filled["objective_value"]
    assert free["owned_stock"] < 20
