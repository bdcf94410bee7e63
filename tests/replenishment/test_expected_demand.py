"""What `reorder` expects to sell, against the process that made the sales."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pyomo_twowh as tw

from .shop import BREAD, day, item, sales


def expected(history, name="bread", **keywords):
    orders = tw.reorder(None, history, overrides=BREAD, **keywords).orders
    return orders.set_index("name").loc[name, "expected_demand"]


@pytest.mark.parametrize(("weekday", "mean"), [(0, 20), (5, 60)])
def test_weekdays(weekday, mean):
    assert expected(sales(140 + weekday, bread=[20, 20, 20, 20, 30, 60, 10])) == approx(mean, rel=0.12)


@pytest.mark.parametrize("days", [100, 900])
def test_a_shift_in_level_is_followed_within_weeks(days):
    history = sales(days + 34, bread=[20] * days + [50] * 34)
    week = [expected(history[: days + 28 + ahead]) for ahead in range(7)]
    assert np.mean(week) == approx(50, rel=0.1)


@pytest.mark.parametrize("days", [100, 500])
@pytest.mark.parametrize("new", [2, 30, 100])
def test_a_large_jump_is_followed_within_days(days, new):
    old = 30 if new < 10 else 10
    assert expected(sales(days + 10, bread=[old] * days + [new] * 10)) == approx(new, rel=0.3, abs=3)


def test_last_years_season_is_foreseen():
    dates = sales(3 * 365 - 28, a=0).index
    is_december = dates.month == 12
    history = sales(len(dates), **dict.fromkeys(("bread", "b", "c", "d"), 30 + 30 * is_december))
    assert expected(history.loc[:"2028-11-30"]) > 1.15 * expected(history.loc[:"2028-10-31"])


@pytest.mark.parametrize("is_recorded", [True, False])
def test_nothing_is_ordered_for_a_closed_day(is_recorded):
    history = sales(83, bread=[30] * 6 + [0])
    history = history if is_recorded else history[history.index.day_of_week < 6]
    today = tw.reorder([item("bread", BREAD)], history, start=day(83)).orders
    assert today["order_quantity"].tolist() == [0]


def test_a_holiday_does_not_lower_the_level():
    history = sales(bread=40, b=40, c=40)
    usual = expected(history)
    history.iloc[-2] = 0
    assert expected(history) == approx(usual, rel=0.03)


def test_an_intermittent_seller():
    assert expected(sales(400, bread=0.1)) == approx(0.1, rel=0.4)


def test_the_days_before_a_new_items_first_sale_do_not_count():
    assert expected(sales(other=10).assign(bread=[0] * 74 + [25] * 10)) == approx(25, rel=0.15)


def test_a_new_item_borrows_the_shops_weekdays():
    week = np.array([1, 1, 1, 1, 1, 3, 1])
    history = sales(82, bread=[0] * 77 + [20] * 5, a=20 * week, b=30 * week, c=10 * week)
    assert expected(history) == approx(60, rel=0.3)


@pytest.mark.parametrize("figure", [3000, -40])
def test_an_outlier_or_a_return_hardly_counts(figure):
    history = sales(bread=30)
    history.iloc[-2] = figure
    assert expected(history) == approx(30, rel=0.2)


def test_periods_out_of_stock_do_not_pull_the_estimate_down():
    history = sales(bread=30).reset_index().rename(columns={"bread": "sales"}).assign(name="bread", out_of_stock=0)
    history.loc[74:, ["sales", "out_of_stock"]] = 2, 1
    assert expected(history) == approx(30, rel=0.1)


def test_transactions_in_kilograms_are_added_up():
    times = day(0) + pd.to_timedelta(np.repeat(np.arange(56) * 24, 4) + np.tile([9, 11, 14, 17], 56), unit="h")
    till = pd.DataFrame({"Timestamp": times, "Product": "bread", "Quantity": 0.85})
    today = tw.reorder([item("bread", BREAD)], till).orders.iloc[0]
    assert (today["expected_demand"], today["order_quantity"]) == approx((3.4, 3.4), rel=0.1)


def test_an_item_that_never_sold_is_not_ordered():
    today = tw.reorder([item("bread", BREAD), item("dud", BREAD)], sales(bread=9, dud=0)).orders
    assert today["order_quantity"].iloc[1] == 0
    assert "has not sold" in today["message"].iloc[1]


@pytest.mark.parametrize("spread", [{"demand_sd": 40}, {"lo-95": 400 - 1.96 * 40, "hi-95": 400 + 1.96 * 40}])
def test_a_users_forecast_takes_precedence_with_its_spread(spread):
    forecast = pd.DataFrame({"name": "bread", "date": pd.date_range(day(84), periods=7), "demand": 400} | spread)
    today = tw.reorder([item("bread", BREAD)], sales(bread=30), forecast).orders.iloc[0]
    assert today["expected_demand"] == 400
    assert today["order_quantity"] == approx(stats.norm.ppf(3 / 4, 400, 40), abs=5)


def test_an_interval_that_is_upside_down_costs_only_its_item():
    rows = [("bread", 30, 40, 20), ("rolls", 30, 20, 40)]
    forecast = pd.DataFrame(rows, columns=["name", "demand", "lower", "upper"]).assign(date=day(0))
    orders = tw.reorder([item("bread", BREAD), item("rolls", BREAD)], forecast=forecast).orders
    assert orders["status"].tolist() == ["invalid", "planned"]


@pytest.mark.parametrize("names", [["17/101", "2/109"], ["1001", "1002"], ["milk", "bread"]])
@pytest.mark.parametrize("label", [None, "date_short"])
def test_a_column_for_each_item_is_read_under_any_label_of_the_dates(names, label, tmp_path):
    history = sales(28, a=10, b=40).set_axis(names, axis=1).rename_axis(label)
    history.to_csv(tmp_path / "sales.csv")
    for source in (history, tmp_path / "sales.csv"):
        assert expected(source, names[1]) == approx(40, rel=0.2)
