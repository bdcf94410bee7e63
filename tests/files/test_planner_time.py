"""The plan's calendar, the days of delivery, and other tools' output."""

import pandas as pd
import pytest

import pyomo_twowh as tw

from .planner import COSTS, MILK, MONDAY, days, demands, ordered, reorder, schedule

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

NO_UNIT = {"order_cost": 5, "owned_holding_cost": 0.02}
DAILY = COSTS | {"shelf_life": 1}  # Each day that can have a delivery has one.


def weekdays(dates):
    return " ".join(dates.dt.strftime("%a"))


def long(figures, dates):
    return "date,demand\n" + "".join(f"{day},{figure}\n" for day, figure in zip(dates, figures, strict=True))


@pytest.mark.parametrize("start", ["2027-01-08", pd.Timestamp("2027-01-08 09:30"), "8 Jan 2027", "08.01.2027"])
def test_the_start_chooses_the_first_period(start):
    assert weekdays(schedule(MILK, start=start).ledger["date"]) == "Fri Sat"


def test_a_start_by_label_and_one_that_dates_the_periods():
    assert schedule("SKU,W51,W52,W1\nmilk,1,2,3\n", start="W52").ledger["label"].tolist() == ["W52", "W1"]
    assert weekdays(schedule("SKU\nmilk\n", [1, 2], start=MONDAY).ledger["date"]) == "Mon Tue"
    ledger = schedule("SKU,demand\nmilk,3\n", periods=2, period="month", start="2027-01-01").ledger
    assert ledger["date"].dt.strftime("%d %b").tolist() == ["01 Jan", "01 Feb"]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("2027-02-01", "ends with 2027-01-09, before"),
        ("2027-01-02", "missing for 2027-01-02, 2027-01-03"),
        ("soon", "start must be a date"),
        ("05/01/2027", "start: The dates are ambiguous"),
        (3, "the forecast has dates"),
    ],
)
def test_a_start_that_cannot_be_used(start, message):
    with pytest.raises(tw.InputError, match=message):
        schedule(MILK, start=start)


@pytest.mark.parametrize(("step", "life"), [(7, 2), (14, 1), (1, 14)])
def test_the_dates_give_the_unit_of_time(step, life):
    result = schedule(f"SKU,Shelf Life (days),{days(28, step)}\nyoghurt,14{',1' * 28}\n", overrides=NO_UNIT)
    assert (len(result.orders), result.message) == (28 / life, "")


@pytest.mark.parametrize(
    ("forecast", "keywords", "demand"),
    [
        (f"SKU,{days(2, 7)}\nmilk,70,140\n", {"period": "day"}, [10] * 7 + [20] * 7),
        (f"SKU,{days(2, 7)}\nmilk,70,140\n", {"period": 1, "periods": 8}, [10] * 7 + [20]),
        (f"SKU,{days(2, 7)}\nmilk,70,140\n", {"period": "day", "start": "2027-01-10"}, [10] + [20] * 7),
        (f"SKU,{days(2, 7)}\nmilk,70,140\n", {"start": "2027-01-06"}, [50 + 40, 100]),
        ("SKU,W1,W2\nmilk,70,140\n", {"period": "day"}, [10] * 7 + [20] * 7),
        ("SKU,Jan 2027,Feb 2027\nmilk,31,56\n", {"period": "day"}, [1] * 31 + [2] * 28),
        (f"SKU,{days(14)}\nmilk{',1' * 7}{',2' * 7}\n", {"period": "week"}, [7, 14]),
        (f"SKU,{days(9)}\nmilk{',1' * 9}\n", {"period": "week"}, [7, 2]),
    ],
)
def test_a_finer_period_spreads_and_a_coarser_one_adds_up(forecast, keywords, demand):
    assert demands(schedule(forecast=forecast, **keywords)) == {"milk": demand}


def chance_to_run_out(forecast, stock, **keywords):
    """Of a day on which no order can arrive."""
    overrides = COSTS | {"price": 2, "opening_stock": stock, "max_order_quantity": 1e-3}
    return reorder("name\nbread\n", forecast=forecast, overrides=overrides, **keywords).orders.iloc[0][
        "stockout_chance"
    ]


ONE_SD = pytest.approx(0.159, abs=0.02)  # the chance of a demand more than one standard deviation above its mean


def test_what_else_a_new_period_does_to_the_figures():
    weeks = "date,demand,arrivals,unit_cost\n2027-01-04,70,30,2\n2027-01-11,70,40,4\n"
    assert schedule("SKU\nmilk\n", weeks, period="day").ledger["arrivals"].tolist() == [30, *[0] * 6, 40, *[0] * 6]
    result = schedule("SKU\nmilk\n", weeks, period="fortnight")
    assert (result.ledger["arrivals"].tolist(), result.orders["unit_cost"].tolist()) == ([70], [3])
    assert "only a part of the last week" in schedule(MILK, period="week").message
    spread = "date,demand,demand_sd\n2027-01-04,7000,265\n2027-01-11,7000,265\n"  # 265 is 100 times the root of 7.
    assert chance_to_run_out(spread, 1100, period="day") == ONE_SD


def test_a_weekday_that_is_always_missing_is_closed():
    open_days = [day.date() for day in pd.date_range(MONDAY, periods=13) if day.day_name() != "Sunday"]
    result = schedule("SKU,Lead Time\nbread,1\n", long([20] * 12, open_days), DAILY)
    assert result.ledger["demand"].tolist() == [20] * 6 + [0] + [20] * 6
    monday = result.orders[result.orders["date"] == "2027-01-11"]
    assert weekdays(monday["order_date"]) == "Sat"
    with pytest.raises(tw.InputError, match="gap: demand is missing for 2027-01-06"):
        schedule("SKU\nbread\n", long([20] * 11, open_days[:2] + open_days[3:]))


def test_deliveries_come_only_on_their_days():
    rows = f"SKU,Delivery Days,Shelf Life,{days(8)}\nbread,Mon Thu,3 days{',20' * 8}\n"
    assert weekdays(schedule(rows).orders["date"]) == "Mon Thu Mon"
    assert weekdays(schedule(MILK, overrides=DAILY | {"delivery_days": "Tue-Wed"}).orders["date"]) == "Tue Wed"
    assert "give --start" in schedule("SKU,Delivery Days\nmilk,Mon\n", [1, 2]).message
    assert ordered(schedule("SKU,Delivery Days\nmilk,3\n", MILK)) == 120


@pytest.mark.parametrize(("label", "cell"), [("Lead Time", "2 working days"), ("Lead Time (business days)", 2)])
def test_a_lead_time_in_working_days(label, cell):
    rows = f"SKU,{label},{days(10)}\nmilk,{cell}{',20' * 10}\n"
    orders = schedule(rows, overrides=DAILY).orders
    assert weekdays(orders["date"]) == "Wed Thu Fri Mon Tue Wed"
    assert weekdays(orders["order_date"]) == "Mon Tue Wed Thu Fri Mon"
    assert weekdays(schedule(rows, overrides=DAILY, start="2027-01-08").orders["date"]) == "Tue Wed"


def test_without_daily_dates_five_working_days_are_a_week():
    orders = schedule(f"SKU,Lead Time,{days(2, 7)}\nmilk,5 working days,0,1\n", overrides=NO_UNIT).orders
    assert (orders["date"] - orders["order_date"]).tolist() == [pd.Timedelta(days=7)]


def test_the_order_of_day_and_month():
    rows = "SKU,04/01/2027,05/01/2027,06/01/2027\nmilk,10,20,30\n"
    for keywords in ({"period": "day"}, {"date_order": "day-first"}):
        assert weekdays(schedule(rows, **keywords).ledger["date"]) == "Mon Tue Wed"
    assert schedule(rows, date_order="month-first").ledger["date"].dt.month.tolist() == [4, 5, 6]
    with pytest.raises(tw.InputError, match="--date-order day-first or month-first"):
        schedule(rows)


@pytest.mark.parametrize(
    ("forecast", "demand"),
    [
        ("SKU,Date,Qty Sold,Sales\nbread,2027-01-04,20,90.00\nbread,2027-01-05,20,90.00\n", [20, 20]),
        ("SKU,Date,Value,Net Qty\nbread,2027-01-04,90,20\n", [20]),
        ("ds,y,yhat\n2025-01-06,10,11\n2025-01-07,12,11\n2025-01-08,,50\n2025-01-09,,50\n", [50, 50]),
        ("SKU,figure,W1,W2,W3\nbread,Actual,9,,\nbread,Forecast,,5,6\n", [5, 6]),
        ("ds,yhat\n2027-01-04,1234.5678901234\n2027-01-05,1250.25\n", [1234.5678901234, 1250.25]),
        ("unique_id,ds,AutoETS\nbread,2027-01-04,20.5\nbread,2027-01-05,-0.3\n", [20.5, 0]),
        ("unique_id,ds,Mine,Mine-lo-80,Mine-hi-80\nbread,2027-01-04,5,3,7\n", [5]),
        ("id,F1,F2,F3\nbread,2,3,1\n", [2, 3, 1]),
        ("id,item_id,dept_id,store_id,d_1,d_2\nbread_CA_1,bread,FOODS,CA_1,2,3\n", [2, 3]),
        ('SKU,"Mon 4 Jan 2027","Tuesday, January 5th, 2027"\nbread,2,3\n', [2, 3]),
    ],
)
def test_the_output_of_other_tools(forecast, demand):
    assert schedule("name\nbread\n", forecast).ledger["demand"].tolist() == demand


def test_a_negative_forecast_counts_as_none():
    result = schedule(f"SKU,{days(3)}\nbread,20,-2,20\n")
    assert (ordered(result), "negative in 2027-01-05 (-2), and counts as 0" in result.message) == (40, True)


def test_of_several_models_the_user_chooses_one():
    rows = (
        "unique_id,ds,Naive,AutoETS,Naive-lo-80,Naive-hi-80,AutoETS-lo-80,AutoETS-lo-95,AutoETS-hi-95,AutoETS-hi-80\n"
    )
    rows += "bread,2027-01-04,9,1000,8,10,990,804,1196,1010\n"
    with pytest.raises(tw.InputError, match=r"several models.*'Naive'.*'AutoETS'.*--column demand="):
        schedule(forecast=rows)
    assert chance_to_run_out(rows, 1100, columns={"demand": "AutoETS"}) == ONE_SD


def test_prophets_interval_and_past_are_kept():
    rows = ",ds,trend,yhat_lower,yhat_upper,trend_lower,trend_upper,weekly,yhat,y\n"
    rows += "0,2027-01-04,1,8,12,1,1,0,10,11\n1,2027-01-05,1,872,1128,1,1,0,1000,\n"
    assert chance_to_run_out(rows, 1100) == ONE_SD


@pytest.mark.parametrize(
    "labels",
    [
        ["enero 2027", "febrero 2027", "marzo 2027"],
        ["Ene-2027", "Feb-2027", "Mar-2027"],
        ["1 de janeiro de 2027", "1 de fevereiro de 2027", "1 de março de 2027"],
        ["janv. 2027", "févr. 2027", "mars 2027"],
        ["1. Januar 2027", "1. Februar 2027", "1. März 2027"],
    ],
)
def test_months_in_other_languages(labels):
    read = tw.read_history(pd.DataFrame({"date": labels, "name": "tea", "sales": [4, 5, 6]}))
    assert read["date"].tolist() == list(pd.date_range("2027-01-01", periods=3, freq="MS"))


def test_items_that_begin_as_a_foreign_month_does_are_no_periods():
    sales = pd.DataFrame({"date": ["2027-01-04", "2027-01-05"], "Set 1": [1, 2], "Set 2": [3, 4], "Gen 3": [5, 6]})
    assert tw.read_history(sales).groupby("name")["sales"].sum().to_dict() == {"Gen 3": 11, "Set 1": 3, "Set 2": 7}
