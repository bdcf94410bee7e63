"""A supplier's minimum order value."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.files.options import Reading
from pyomo_twowh.schedules.checks.replay import BrokenLimitError, replay, replay_sharing
from pyomo_twowh.schedules.problem import Decisions, Problem, Sharing
from pyomo_twowh.schedules.problem_catalogue import read_catalogue
from pyomo_twowh.schedules.search.milp import solver_plan
from pyomo_twowh.schedules.sharing import joint_tasks
from tests.schedules.reference import draw, reference
from tests.schedules.test_schedule import net_cost

COSTS = {"order_cost": 5, "owned_holding_cost": 0.02}
MILK = tw.Instance(demand=20, unit_cost=0.5, **COSTS)
DAIRY = pd.DataFrame({"name": ["milk", "cream"], "demand": [20, 5], "unit_cost": [0.5, 1], "Supplier": "dairy"} | COSTS)
SHOP = pd.concat([DAIRY, DAIRY.assign(name=["rye", "bun"], Supplier="baker")], ignore_index=True)


def tasks_with(minimums, by="supplier", items=SHOP):
    catalogue = read_catalogue(items, None, None, 3, Reading())
    catalogue.items = [replace(item, min_order_value=m) for item, m in zip(catalogue.items, minimums, strict=True)]
    return joint_tasks(catalogue, Sharing(), by)


@pytest.mark.parametrize("solver", [None, "highs", "appsi_highs"])
def test_the_minimum_is_made_up_where_that_costs_least(solver):
    result = tw.schedule(SHOP, periods=3, by="supplier", min_order_value=100, solver=solver)
    # The need is worth 45. The other 55 go to the dearer item, since fewer units are then held.
    assert result.orders["order_quantity"].tolist() == approx([60, 70] * 2)
    assert result.objective_value == approx(2 * (110 + 0.02 * (40 + 20 + 65 + 60 + 55)))
    assert (result.status, result.message) == ("optimal", "")


def test_without_by_all_items_make_up_one_minimum(twowh):
    SHOP.to_csv("items.csv", index=False)
    twowh("schedule", "items.csv", "--periods", 3, "--min-order-value", 100, "-o", "orders.csv")
    assert pd.read_csv("orders.csv")["order_value"].sum() == approx(100)


def test_nothing_is_ordered_if_the_minimum_costs_more_than_the_lost_sales():
    result = tw.schedule(DAIRY.assign(lost_sale_cost=1.2), periods=3, min_order_value=100)
    assert (len(result.orders), result.objective_value) == (0, approx(1.2 * 75))


@pytest.mark.parametrize(("breaks_apply", "units"), [("all_units", 400), ("incremental", 300)])
def test_the_value_is_what_is_paid_after_the_breaks(breaks_apply, units):
    item = MILK.replace(unit_cost_breaks={100: 0.25}, breaks_apply=breaks_apply)
    (order,) = tw.schedule(item, [20], min_order_value=100).orders.itertuples()
    assert (order.order_quantity, order.order_value) == approx((units, 100))


def test_an_order_at_a_break_does_not_count_at_the_dearer_price():
    result = tw.schedule(MILK.replace(unit_cost_breaks={100: 0.25}), [100], min_order_value=50)
    assert result.orders["order_quantity"].tolist() == approx([200])


@pytest.mark.parametrize("seed", range(8))
def test_a_minimum_matches_the_plain_model(seed):
    item, table, length = draw(seed, 5)
    item = item.replace(lead_time=None, rented_capacity=None)
    table.pop("can_deliver", None)
    minimum = 2.3 * item.unit_cost * np.mean(table["demand"])
    least = reference(item, table, length, min_value=minimum)
    if least is not None:
        assert net_cost(tw.schedule(item, table, length, min_order_value=minimum)) == approx(least, rel=1e-5)


def test_a_minimum_beside_a_shared_space_and_a_joint_order_cost():
    items = SHOP.assign(rented_holding_cost=0.03, transfer_cost=0.01)
    result = tw.schedule(items, periods=4, space=90, joint_order_cost=3, by="supplier", min_order_value=70)
    assert result.orders.groupby(["Supplier", "period"])["order_value"].sum().tolist() == approx([70, 70])
    assert (result.status, result.message, result.periods["space_used"].max()) == ("optimal", "", approx(90))


def test_a_suppliers_month_gets_a_good_plan_without_a_solver(monkeypatch):
    monkeypatch.setattr(solver_plan, "seconds_to_build", lambda problem, sharing: 1e9)
    rng = np.random.default_rng(0)
    items = pd.DataFrame({"name": list("abcdefgh"), "demand": rng.uniform(5, 30, 8), "shelf_life": [5, 9] * 4})
    items = items.assign(unit_cost=2, order_cost=0, owned_holding_cost=0.01)
    minimum = 3.4 * 2 * items["demand"].sum()
    with pytest.warns(tw.PlanWarning, match="time limit"):
        result = tw.schedule(items, periods=28, min_order_value=minimum, time_limit=60)
    assert result.orders.groupby("period")["order_value"].sum().min() >= minimum * (1 - 1e-8)
    assert result.gap < 0.01


def test_only_the_groups_with_a_minimum_are_planned_together():
    tasks = tasks_with([100, None, None, None], items=SHOP.assign(Supplier=["dairy", "Dairy", "baker", None]))
    assert {part: list(task.sharing.min_order_values) for part, task in tasks.items()} == {
        (0, 1): [100, 100],
        (2,): [],
        (3,): [],
    }


@pytest.mark.parametrize(
    ("minimums", "by", "message"),
    [
        ([100, 80, 5, 5], "supplier", r"items of dairy: it is 100 for milk \(.*row 1\).* 80 for cream"),
        ([100, 100, 5, 5], None, "5 for rye.*--by"),
    ],
)
def test_rows_that_disagree_are_named(minimums, by, message):
    with pytest.raises(tw.InputError, match=message):
        tasks_with(minimums, by)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_order_quantity": 30}, "of dairy that are each worth 100.*lower min_order_value, or raise max_order"),
        ({"owned_capacity": 30, "rented_capacity": 0}, "set write_off to true, or give more room"),
        ({"unit_cost": 0}, "give the items a unit_cost"),
        ({"max_order_quantity": 10}, "milk: No schedule meets the demand within the limits"),
    ],
)
def test_it_says_what_would_give_a_plan(changes, message):
    with pytest.raises(tw.SolveError, match=message):
        tw.schedule(DAIRY.assign(**changes), periods=3, by="supplier", min_order_value=100)


def test_the_replay_checks_the_minimum():
    problem = Problem.of(MILK, 1, {"demand": [20]})
    ledger = replay(problem, Decisions({1: 20}, {("owned", 1): 20}, {}, {1: {("owned", 1): 20}}, {}, {}))
    assert replay_sharing([problem], [ledger], Sharing(None, 0, [""], [10])) == [0]
    with pytest.raises(BrokenLimitError, match="min_order_value"):
        replay_sharing([problem], [ledger], Sharing(None, 0, [""], [10.01]))
