"""`simulate` against closed forms and the schedules' replay."""

from math import exp

import pytest
from pytest import approx
from scipy import stats

import pyomo_twowh as tw
from pyomo_twowh.policies.model.setting import COSTS
from tests.policies.test_exact import MILK

CERTAIN = MILK.replace(demand=10, demand_sd=0, order_cost=7)


def test_without_variance_it_agrees_with_the_replay_of_a_schedule():
    terms = {"owned_decay_rate": 0.1, "owned_fresh_time": 0.5, "decay_cost": 0.3, "owned_holding_growth": 0.02}
    terms |= {"credit_period": 1, "interest_earned": 0.02, "interest_charged": 0.03, "holding_rate": 0.01, "price": 2}
    item = CERTAIN.replace(**terms, pack_size=36, unit_cost_breaks={30: 0.9}, lost_sale_cost=None)
    scheduled = tw.schedule(item, {"demand": [10] * 3, "can_deliver": [1, 0, 0]}).items.iloc[0]
    simulated = tw.simulate(item, (0, 36))
    assert scheduled["units_expired"] > 0 < scheduled["units_decayed"]
    assert simulated[[*COSTS, "revenue"]].tolist() == approx([scheduled[name] / 3 for name in (*COSTS, "revenue")])
    assert simulated["objective_value_se"] == 0


def test_the_overflow_is_the_newest_stock_and_moves_as_room_appears():
    item = CERTAIN.replace(owned_capacity=12, rented_holding_cost=0.5, transfer_cost=0.1, rented_fixed_cost=2)
    found = tw.simulate(item, (0, 30))
    # 30, 20 and 10 units are there after the deliveries, and 20, 10 and 0 are left.
    expected = {"rented_holding": 0.5 * 8, "owned_holding": 0.05 * 22, "transfer": 0.1 * 18, "rent": 2, "renting": 2}
    assert (3 * found[list(expected)]).tolist() == approx(list(expected.values()))


def test_what_fits_in_neither_warehouse_is_written_off():
    found = tw.simulate(CERTAIN.replace(owned_capacity=20, rented_capacity=0), (0, 30))
    assert found[["waste", "orders"]].tolist() == approx([1 / 3, 1 / 2])


def test_customers_leave_as_they_wait():
    found = tw.simulate(CERTAIN.replace(demand=0.5, backlog_cost=1, impatience=1, shelf_life=None), (-0.4, 5))
    # The stock lasts for ten periods. Then β(1) = 1/2 of two periods' demand waits, and β(2) = 1/3 of the first's.
    assert (12 * found[["backlog", "units_lost"]]).tolist() == approx([(1 + 1 / 3) / 2, (2 - 1 / 2 - 1 / 3) / 2])


def test_a_plan_of_the_cycle_model_costs_what_it_says_but_for_the_period():
    item = tw.Instance(demand=100, demand_sd=0, order_cost=50, owned_holding_cost=1, lead_time=0.5)
    found = tw.simulate(item, tw.solve(item), period=0.1)
    # Holding is paid on what is left after each period, which is half a period's demand less than the mean stock.
    assert found[["objective_value", "fill_rate"]].tolist() == approx([100 - 5, 1])


def test_a_base_stock_rule_under_continuous_demand():
    found = tw.simulate(MILK.replace(shelf_life=None), (4, 4), stats.expon(scale=2))
    assert found["fill_rate"] == approx(1 - exp(-2), abs=4 * found["fill_rate_se"])
    assert found["stock"] == approx(4 - 2 * (1 - exp(-2)), abs=4 * found["stock_se"])


def test_a_policy_and_its_order_method_are_the_same_rule():
    item = MILK.replace(lead_time=2, freshest_share=0.5)
    found = tw.policy(item)
    by_function = tw.simulate(item, found.order)
    assert by_function["objective_value"] == approx(
        found.summary["objective_value"], abs=4 * by_function["objective_value_se"]
    )


def test_an_order_that_breaks_the_terms_is_rounded_with_a_warning():
    with pytest.warns(tw.PlanWarning, match="rounded up"):
        assert tw.simulate(CERTAIN.replace(pack_size=12), lambda *state: 10)["order_quantity"] == 12


@pytest.mark.parametrize("rule", [(9, 3), (1, 2, 3), "up", None, lambda *state: None])
def test_what_is_no_rule_is_refused(rule):
    with pytest.raises(tw.InputError, match="rule must"):
        tw.simulate(MILK, rule)
