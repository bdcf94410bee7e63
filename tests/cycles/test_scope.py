"""What an instance may hold for schedules and policies, and the cycle model refuses or ignores."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_twowh as tw

FREE_ORDERS = tw.Instance(demand=100, order_cost=0, owned_holding_cost=1)
REFUSAL = "order_cost must be above 0.*give the cost of an order"


def linked_to(order_cost):
    model = pyo.ConcreteModel()
    model.order_cost = pyo.Param(mutable=True, initialize=order_cost)
    model.item = tw.InventoryBlock(instance=FREE_ORDERS, link={"order_cost": model.order_cost})
    model.total = pyo.Objective(expr=model.item.net_cost)
    return model


@pytest.mark.parametrize(
    "use",
    [
        tw.solve,
        tw.build_model,
        tw.sensitivity,
        tw.rent_test,
        tw.special_cases,
        lambda item: tw.solve(item, method="minlp"),
        lambda item: tw.evaluate(item, order_quantity=10),
        lambda item: tw.sweep(item, demand=[1, 2]),
        lambda item: tw.allocate([item], space=10),
        lambda item: tw.InventoryBlock(instance=item.replace(order_cost=1), link={"order_cost": 0}).construct(),
    ],
)
def test_free_orders_are_refused_by_name(use):
    with pytest.raises(tw.InputError, match=REFUSAL):
        use(FREE_ORDERS)


def test_free_orders_cost_only_their_row():
    batch = tw.solve_batch(pd.DataFrame({"demand": 100, "order_cost": [0, 50], "owned_holding_cost": 1}))
    for frame in (batch, tw.sweep(FREE_ORDERS, order_cost=[0, 50])):
        assert frame["status"].tolist() == ["invalid", "optimal"]
        assert frame["message"].str.contains(REFUSAL).tolist() == [True, False]


@pytest.mark.parametrize("order_cost", [0.5, 5e7])
def test_a_link_can_give_the_order_cost_that_the_instance_lacks(order_cost):
    model = linked_to(order_cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(model))
    assert tw.results(model)["order_quantity"][0] == approx((2 * 100 * order_cost) ** 0.5, rel=1e-5)


def test_the_share_who_take_the_freshest_unit_changes_no_cycle(dye):
    picky = dye.replace(freshest_share=0.4)
    assert tw.solve(picky).summary.equals(tw.solve(dye).summary)
    assert tw.sensitivity(picky, parameters=["freshest_share"])["objective_change"].tolist() == [0] * 4
