"""In a schedule or a policy, a production rate limits each period's delivery."""

import pytest

import pyomo_twowh as tw

ITEM = tw.Instance(demand=10, order_cost=1, owned_holding_cost=1, production_rate=12)


def test_a_schedule_builds_stock_before_a_peak():
    orders = tw.schedule(ITEM, [5, 5, 24]).orders
    assert orders["order_quantity"].tolist() == [10, 12, 12]


def test_the_limit_grows_with_the_period():
    assert tw.schedule(ITEM, [24], period=2).orders["order_quantity"].tolist() == [24]


def test_a_rate_that_cannot_meet_the_demand_is_named():
    with pytest.raises(tw.SolveError, match="raise production_rate"):
        tw.schedule(ITEM, [5, 30])


def test_a_pack_that_takes_longer_than_a_period_is_refused():
    with pytest.raises(tw.InputError, match="production_rate makes 12 in a period"):
        tw.schedule(ITEM.replace(pack_size=20), [5, 5])


def test_a_policy_orders_no_more_than_is_made():
    item = ITEM.replace(lost_sale_cost=50)
    assert tw.policy(item).order([0]) == 12 < tw.policy(item.replace(production_rate=None)).order([0])


def test_a_policy_tells_of_a_rate_below_the_demand():
    with pytest.warns(tw.PlanWarning, match="does not exceed the demand"):
        tw.policy(ITEM.replace(lost_sale_cost=50, production_rate=8))


def test_a_tables_unusable_rate_does_not_keep_its_row_from_being_solved(twowh, tmp_path):
    (tmp_path / "item.csv").write_text("demand,order_cost,owned_holding_cost,Production Rate\n100,8,1,3\n")
    assert twowh("solve", "item.csv").code == 0
    with pytest.warns(UserWarning, match="was not used"):
        assert tw.solve(tw.read_instance("item.csv")).summary["order_quantity"] == pytest.approx(40)
