"""A back-test of a shop that sees only its own sales, with drivers, and with the user's own forecaster."""

import mornings
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw

from .shop import BREAD, day, sales


def cost(history, start, **keywords):
    return tw.backtest(None, history, day(start), what_if=False, overrides=BREAD, **keywords).avoidable_cost


def test_a_shop_that_marks_its_sell_outs_loses_little():
    history = sales(130, a=20, b=20, c=8, d=3)
    assert cost(history, 40, censored=True) == approx(cost(history, 40), rel=0.08)


def test_a_censored_back_test_is_the_loop_that_a_shop_lives_in():
    wanted = sales(36, a=20, b=5)
    seen = wanted.stack().rename_axis(["date", "name"]).to_frame("sales").assign(sold_out=False)
    orders = []
    for today in wanted.index[30:]:
        sheet = tw.reorder(history=seen[: today - pd.Timedelta(days=1)], overrides=BREAD).orders["order_quantity"]
        orders += sheet.tolist()
        seen.loc[today, "sold_out"] = wanted.loc[today].to_numpy() >= sheet.to_numpy()
        seen.loc[today, "sales"] = np.minimum(wanted.loc[today], sheet.to_numpy()).astype(int).to_numpy()
    ledger = tw.backtest(None, wanted, day(30), what_if=False, censored=True, overrides=BREAD).ledger
    assert ledger.sort_values(["date", "name"])["order_quantity"].tolist() == orders


def test_a_users_rule_sees_only_what_it_sold():
    seen = []

    def five(now):
        seen.append(now.sales.iloc[-1])
        return 5

    cost(sales(34, a=50), 30, censored=True, rules={"five": five})
    assert seen[0] > 5 and seen[1:] == [5, 5, 5]


def test_an_item_that_was_given_up_is_tried_again():
    history = sales(260, a=[0.15] * 100 + [2] * 160)
    ledger = tw.backtest(None, history, day(100), what_if=False, censored=True, overrides=BREAD).ledger
    assert ledger["order_quantity"].iloc[0] == 0
    assert ledger["order_quantity"].iloc[-20:].mean() > 1.5


def test_a_back_test_knows_the_coming_promotions():
    promotion = (np.random.default_rng(0).random(120) < 0.2) * 1
    history = sales(120, sales=20 + 60 * promotion).assign(name="a", promotion=promotion)
    assert cost(history, 90) < 0.35 * cost(history.drop(columns="promotion"), 90)


def test_a_flag_that_only_a_sale_reveals_does_not_give_it_away():
    history = sales(300, sales=0.3).assign(name="a").query("sales > 0")
    flagged = history.assign(promotion=np.arange(len(history)) % 2)
    assert cost(flagged, 200) > 0.9 * cost(history, 200)


def test_the_users_own_forecaster():
    def certain_of_seven(history, periods):
        assert list(history) == ["name", "date", "sales", "sold_out"]
        dates = pd.date_range(history["date"].max(), periods=periods + 1)[1:]
        return pd.DataFrame(
            [(name, date, 7, 0) for name in "ab" for date in dates], columns=["name", "date", "demand", "demand_sd"]
        )

    test = tw.backtest(None, sales(33, a=20, b=3), day(30), what_if=False, forecaster=certain_of_seven, overrides=BREAD)
    assert test.orders["order_quantity"].tolist() == [7] * 6


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [(5, "must be a function"), (lambda *_: None, "returned nothing"), (lambda *_: {"a": [1] * 30}, "no item 'b'")],
)
def test_a_forecaster_that_cannot_be_used(forecaster, message):
    with pytest.raises(tw.InputError, match=message):
        cost(sales(33, a=20, b=3), 30, forecaster=forecaster)


def test_ten_mornings_through_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = mornings.mornings(10)
    assert ("bread", "overdue") in found[mornings.LATE + 1].alerts
    assert [number for number, morning in found.items() if morning.alerts] == [mornings.LATE + 1]
    # The late bread is missed on its day, and what then comes twice expires on the holiday.
    usual = [morning for number, morning in found.items() if number not in (mornings.LATE, mornings.CLOSED)]
    assert sum(each.lost + each.wasted for each in usual) < 0.05 * sum(each.demand for each in usual)
