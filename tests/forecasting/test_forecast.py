"""`forecast`, against the process that made the sales."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pyomo_twowh as tw
from tests.replenishment.shop import BREAD

DATES = pd.date_range("2024-01-01", periods=1100)


def history(means, seed=0, name="milk", **columns):
    """Poisson sales from the first of the dates."""
    sales = np.random.default_rng(seed).poisson(means)
    return pd.DataFrame({"name": name, "date": DATES[: len(sales)], "sales": sales} | columns)


def demand(table, periods=1, name="milk", **keywords):
    found = tw.forecast(table, periods, **keywords)
    return found.loc[found["name"] == name, "demand"].tolist()


def test_schedule_and_reorder_read_it():
    table = pd.concat([history([20] * 90, Store="north"), history([50] * 90, Store="south")])
    found = tw.forecast(table, 3)
    assert list(found) == ["name", "Store", "date", "demand", "demand_sd"]
    assert found["demand_sd"].tolist() == approx(np.sqrt([20] * 3 + [50] * 3), rel=0.2)
    assert tw.schedule(forecast=found, overrides=BREAD).ledger["demand"].tolist() == approx(found["demand"].tolist())
    by_forecast, by_history = (
        tw.reorder(**{what: each}, overrides=BREAD) for what, each in (("forecast", found), ("history", table))
    )
    assert by_forecast.orders["order_quantity"].tolist() == approx(by_history.orders["order_quantity"].tolist(), abs=1)


def test_the_command(twowh):
    history([20] * 90, feature=[0, 0, 1] * 30).to_csv("sales.csv", index=False)
    ran = twowh("forecast", "sales.csv", "--periods", 2, "--driver", "feature", "--holidays", "US", "-o", "f.csv")
    assert (ran.code, "no plan for the driver 'feature'" in ran.err, "--plans" in ran.err) == (0, True, True)
    assert pd.read_csv("f.csv")["demand"].tolist() == approx([20, 20], rel=0.1)
    assert twowh("forecast", "--history", "sales.csv", "--holidays", "Atlantis").code == 2


def test_it_uses_no_sales_from_its_start_on():
    assert demand(history([20] * 60 + [90] * 30), start=DATES[60]) == demand(history([20] * 60))


def test_the_order_of_the_rows_changes_nothing():
    table = pd.concat([history([mean] * 60, mean, f"item {mean}") for mean in range(1, 9)])
    first, second = (
        tw.forecast(rows).sort_values(["name", "date"], ignore_index=True) for rows in (table, table[::-1])
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_intervals_hold_as_often_as_they_say(level):
    random = np.random.default_rng(3)
    means = np.exp(random.uniform(2, 5, 300))
    sales = pd.DataFrame(random.poisson(means * random.gamma(12, 1 / 12, (127, 300))), DATES[:127]).add_prefix("item ")
    found = tw.forecast(sales[:120], 7)
    shape = (found["demand"] / found["demand_sd"]) ** 2
    chances = stats.gamma.cdf(sales[120:].T.to_numpy().ravel(), shape, scale=found["demand"] / shape)
    assert (abs(chances - 0.5) < level / 2).mean() == approx(level, abs=0.03)


@pytest.mark.parametrize(("mean", "stock"), [(20, 20), (20, 17), (1, 1), (0.5, 1)])
def test_a_sell_out_is_a_lower_bound(mean, stock):
    table = pd.concat([history([mean] * 300, seed, f"item {seed}") for seed in range(8)])
    table["sold_out"] = table["sales"] >= stock
    table["sales"] = table["sales"].clip(upper=stock)
    assert tw.forecast(table, 1)["demand"].mean() == approx(mean, rel=0.12)


@pytest.mark.parametrize(
    ("sales", "warning"),
    [
        (history([20] * 80 + [0] * 7), "not sold in the last 7 periods.*column Sold Out"),
        (history([20] * 80).assign(sales=lambda table: table["sales"].clip(upper=20)), "often stop at 20"),
        (history(20 * DATES[:483].month.isin([5, 6, 7])), "a year ago it began to sell"),
    ],
)
def test_what_the_sales_may_hide_is_warned_of(sales, warning):
    with pytest.warns(tw.PlanWarning, match=warning):
        tw.forecast(sales)


def test_a_promotion_that_has_ended_leaves_no_trace_and_a_planned_one_is_foreseen():
    promotion = np.repeat([0, 1], [83, 7])
    table = history(20 + 60 * promotion, Promo=promotion)
    plans = pd.DataFrame({"First Date": [DATES[92]], "Last Date": DATES[94], "Promo": "yes"})
    assert demand(table, 7, plans=plans) == approx([20, 20, 80, 80, 80, 20, 20], rel=0.25)


def test_the_elasticity_of_a_price():
    prices = np.random.default_rng(1).choice([2, 2, 2, 1.5, 1], 200)
    table = pd.concat([history(200 / prices**2, seed, name, price=prices) for seed, name in enumerate(["milk", "tea"])])
    plans = [{"name": "milk", "date": DATES[201], "price": 1}]
    assert demand(table, 4, plans=plans) == approx([50, 200, 50, 50], rel=0.1)
    assert demand(table, 2, "tea", plans=plans) == approx([50, 50], rel=0.1)


def test_a_named_driver_beside_a_column_for_each_item():
    heat = np.random.default_rng(1).uniform(5, 30, 200)
    table = history(10 * np.exp(heat / 15), heat=heat).drop(columns="name").rename(columns={"sales": "milk"})
    plans = pd.DataFrame({"date": DATES[200:202], "heat": [6, 27]})
    assert demand(table, 2, drivers=["heat"], plans=plans) == approx(10 * np.exp(plans["heat"] / 15), rel=0.12)


def test_a_plan_may_tell_of_past_promotions_too():
    is_on = (np.arange(120) % 30 >= 25) * 1
    plans = pd.DataFrame({"from": DATES[25:150:30], "to": DATES[29:150:30], "promotion": 1})
    assert demand(history(20 + 40 * is_on), 27, plans=plans)[23:] == approx([20, 20, 60, 60], rel=0.2)


def test_the_holidays_of_a_region_and_the_days_before_them():
    import holidays

    days = holidays.country_holidays("DE", "BY")
    is_holiday = np.array([day in days for day in DATES[:890]])
    table = history((40 * (1 + np.roll(is_holiday, -1)) * np.where(is_holiday, 0.25, 1))[:883])
    assert DATES[885] == pd.Timestamp("2026-06-04")  # Corpus Christi, which Berlin does not keep
    assert demand(table, 4, holidays="DE-BY") == approx([40, 80, 10, 40], rel=0.25)


def test_a_closed_day_has_no_demand_and_no_delivery():
    closed = pd.DataFrame({"date": [DATES[30], DATES[61]], "name": "fair", "closed": "yes"})
    table = history([20] * 30 + [0] + [20] * 29)
    assert demand(table, 3, holidays=closed) == approx([20, 0, 20], rel=0.15)
    terms = BREAD | {"lead_time": 1, "shelf_life": 5}
    orders = tw.reorder(history=table, holidays=closed, overrides=terms).orders
    assert orders.loc[orders["order_quantity"] > 0, "date"].tolist() == [DATES[62]]


@pytest.mark.parametrize("order", [1, -1])
def test_a_closure_holds_within_a_longer_holiday(order):
    days = [(DATES[61], DATES[61], "fair", "yes"), (DATES[60], DATES[66], "school holidays", "no")][::order]
    holidays = pd.DataFrame(days, columns=["from", "to", "name", "closed"])
    assert demand(history([20] * 60), 3, holidays=holidays) == approx([20, 0, 20], rel=0.15)


def test_the_peaks_of_earlier_years_by_date_and_by_easter():
    dates = DATES[:1088]
    is_christmas = (dates.month == 12) & dates.day.isin(range(21, 25))
    is_easter_eve = dates.isin(pd.to_datetime(["2024-03-30", "2025-04-19", "2026-04-04"]))
    table = history(30 * (1 + 2 * is_christmas + 2 * is_easter_eve))
    assert demand(table[:1085], 5) == approx([90] * 4 + [30], rel=0.2)
    assert demand(table[:823], 3) == approx([30, 90, 30], rel=0.25)


@pytest.mark.parametrize("days", [156, 158, 162])
def test_a_festival_is_not_chased(days):
    means = np.concatenate([[4] * 150, [16, 40, 80, 100], [4] * 10])
    table = pd.concat([history(means[:days], seed, name) for seed, name in enumerate(["milk", "a", "b", "c"])])
    assert 2 < demand(table)[0] < 8


def test_slow_items_that_come_and_go():
    random = np.random.default_rng(0)
    firsts = random.integers(0, 200, 20)
    means = 0.5 * (np.arange(240)[:, None] >= firsts) * (np.arange(240)[:, None] < firsts + 120)
    sales = pd.DataFrame(random.poisson(means), DATES[:240]).add_prefix("snack ")
    with pytest.warns(tw.PlanWarning):
        found = tw.forecast(sales, 1)["demand"]
    assert (found.sum(), found.max() < 1) == (approx(means[-1].sum(), rel=0.3), True)


def test_lumps_are_no_outliers():
    random = np.random.default_rng(0)
    sales = pd.DataFrame((random.random((400, 30)) < 0.1) * random.integers(5, 40, (400, 30)), DATES[:400])
    assert tw.forecast(sales.add_prefix("part "), 1)["demand"].mean() == approx(2.2, rel=0.12)


def test_goods_that_are_long_gone_get_no_dust():
    table = history([30] * 30 + [0] * 370).assign(sales=lambda table: table["sales"] / 7)
    assert tw.reorder(history=table, overrides=BREAD).orders["order_quantity"].tolist() == [0]


def test_months_cannot_show_the_spread_of_days():
    months = pd.date_range("2025-01-01", periods=12, freq="MS")
    with pytest.warns(tw.PlanWarning, match="Poisson's was assumed"):
        found = tw.forecast({"milk": pd.Series(20 * months.days_in_month, months)}, 1, period="day")
    assert found.loc[0, ["demand", "demand_sd"]].tolist() == approx([20, 20**0.5], rel=0.05)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"holidays": "XX"}, "no file or country 'XX'.*DE-BY"),
        ({"holidays": "DE-ZZ"}, "DE has no region 'ZZ'.*BY"),
        ({"holidays": [{"date": "soon", "name": "fair"}]}, "row 1: 'soon' is not a date"),
        ({"drivers": ["Heat"]}, "no column 'Heat' to use as a driver"),
        ({"plans": "absent.csv"}, "absent.csv: There is no such file"),
        ({"plans": [{"date": "2024-03-01", "heat": 3}]}, "No column is a driver.*--driver"),
        (
            {"plans": [{"date": "2024-03-01", "price": 2}, {"date": "2024-03-02", "price": "ask"}]},
            "row 2: price must be",
        ),
        ({"plans": [{"from": "2024-03-09", "to": "2024-03-01", "promo": 1}]}, "not before the first"),
        ({"periods": 0}, "periods must be a whole number"),
        ({"start": "2023-01-01"}, "no sales before 2023-01-01"),
    ],
)
def test_what_cannot_be_used_names_its_remedy(keywords, message):
    with pytest.raises(tw.InputError, match=message):
        tw.forecast(history([20] * 60), **keywords)


@pytest.mark.parametrize(
    ("columns", "keywords", "warning"),
    [
        ({"price": [2, None, 3] * 20}, {}, "'price' is blank in 20 periods with sales.*fill them in"),
        ({"rain": range(60)}, {"drivers": "rain"}, "no plan for the driver 'rain'.*--plans"),
        ({"promo": 0}, {"plans": [{"date": DATES[61], "promo": 1}]}, "'promotion' never changed"),
        ({"promo": [0, 1] * 30}, {"plans": [{"name": "mlk", "date": DATES[61], "promo": 1}]}, "match no item: 'mlk'"),
    ],
)
def test_what_a_driver_lacks_is_named(columns, keywords, warning):
    with pytest.warns(tw.PlanWarning, match=warning):
        tw.forecast(history([20] * 60, **columns), **keywords)


@pytest.mark.parametrize("days", [364, 730])
@pytest.mark.parametrize("odd", [0, 200])
def test_one_odd_day_of_one_item_does_not_come_back(days, odd):
    table = history([40] * days)
    table.loc[[days - 355, days - 2], "sales"] = odd
    assert demand(table, 30) == approx([40] * 30, rel=0.2)


def priced(prices):
    return history(40 * (np.array(prices) / 2) ** -3, price=prices)


OFFERS = ([2.0] * 21 + [1.5] * 7) * 5 + [2.0] * 21


def test_a_price_rise_lasts_and_a_cut_is_asked_about():
    assert demand(priced(OFFERS + [2.6] * 10)) == approx([40 * 1.3**-3], rel=0.15)
    with pytest.warns(tw.PlanWarning, match="go back from 1.5 to 2"):
        assert demand(priced(OFFERS + [1.5] * 3)) == approx([40], rel=0.15)


def test_a_short_plan_outranks_a_long_one_and_a_new_price_has_no_end():
    first, second, third = DATES[len(OFFERS) : len(OFFERS) + 3]
    plans = pd.DataFrame({"from": [second, first], "to": [second, third], "price": [1.5, 2]})
    assert demand(priced(OFFERS), 3, plans=plans) == approx([40, 95, 40], rel=0.15)
    plans = pd.DataFrame({"Valid from": [second], "price": [1.5]})
    assert demand(priced(OFFERS), 3, plans=plans) == approx([40, 95, 95], rel=0.15)


@pytest.mark.parametrize(
    ("prices", "plan", "options", "said"),
    [
        (OFFERS, 150, {}, "far from any past value"),
        (OFFERS, 0, {}, "far from any past value"),
        (None, 1.5, {}, "never changed in the history"),
        (OFFERS, 1.5, {"period": "week"}, "part of a period"),
    ],
)
def test_a_plan_that_cannot_be_trusted_is_warned_of(prices, plan, options, said):
    table = priced(prices) if prices else history([40] * len(OFFERS))
    with pytest.warns(tw.PlanWarning, match=said):
        demand(table, 7, plans=pd.DataFrame({"date": [DATES[len(OFFERS) + 2]], "price": [plan]}), **options)


def test_a_dash_is_no_promotion():
    is_on = np.array(OFFERS) < 2
    table = history(40 + 60 * is_on, promotion=np.where(is_on, "yes", "-"))
    plans = pd.DataFrame({"date": DATES[len(table) : len(table) + 3], "promotion": ["yes", "-", "cancelled"]})
    assert demand(table, 3, plans=plans) == approx([100, 40, 40], rel=0.15)


@pytest.mark.parametrize(
    ("columns", "said"), [({"closed": True, "Store": "north"}, "every item"), ({"closed": "half day"}, "yes or no")]
)
def test_a_closure_that_holds_only_in_part_is_refused(columns, said):
    table = pd.concat([history([20] * 60, Store=store) for store in ("north", "south")])
    with pytest.raises(tw.InputError, match=said):
        demand(table, holidays=pd.DataFrame({"date": [DATES[60]], "name": "Refit"} | columns))


@pytest.mark.parametrize("options", [{"forecaster": lambda history: history}, {"censored": "sold_out"}])
def test_a_back_test_refuses_a_wrong_option(options):
    with pytest.raises(tw.InputError, match=f"{next(iter(options))} must be"):
        tw.backtest(None, history([20] * 60), DATES[50], overrides=BREAD, **options)


def test_a_plan_without_a_value_is_warned_of():
    plans = pd.DataFrame({"date": DATES[len(OFFERS) : len(OFFERS) + 2], "price": [1.5, None]})
    with pytest.warns(tw.PlanWarning, match="no value for any driver"):
        demand(priced(OFFERS), plans=plans)
