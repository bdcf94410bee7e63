"""A sales history, and tables that are long enough to be read by columns."""

from math import nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pyomo_twowh as tw

from .planner import MONDAY, days, read_history, reorder, schedule

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


@pytest.mark.parametrize(
    ("history", "demand"),
    [
        (f"SKU,{days(5)}\nmilk,0,3,,0,4\n", [0, 3, nan, 0, 4]),
        ("date,milk\n2027-01-05,3\n2027-01-06,NA\n2027-01-08,4\n", [3, nan, 0, 4]),
        (
            "InvoiceNo,StockCode,Quantity,InvoiceDate,UnitPrice\n1,milk,2,13/1/2027 8:26,9\n"
            "2,MILK,5,13/1/2027 5:10 PM,9\n"
            "3,milk,-1,13/1/2027 18:00,9\n4,milk,-2,14/1/2027 9:00,9\n5,milk,1,16/1/2027 9:00,9\n",
            [6, 0, 0, 1],
        ),
        ("Day,Sold At,SKU,Qty (kg)\nMon,2027-01-04T08:00:01Z,milk,0.25\nMon,2027-01-04T23:59:00Z,milk,0.5\n", [0.75]),
        ("SKU,date,sales,Out of Stock\nmilk,2027-01-04,3,no\nmilk,2027-01-05,1,yes\n", [3, nan]),
        ("SKU,dt,sales,stockout_hours_6_22\nmilk,2027-01-04,3,0\nmilk,2027-01-05,1,4\n", [3, nan]),
        ("SKU,date,Forecast,Actual,in_stock\nmilk,2027-01-04,9,3,True\nmilk,2027-01-05,9,0,False\n", [3, nan]),
        ("SKU,Week,Qty\nmilk,2027-01-04,3\nmilk,2027-01-18,1\nmilk,2027-01-25,2\n", [3, 0, 1, 2]),
        ("SKU,Month,Qty\nmilk,2027-01,3\nmilk,2027-02,1\nmilk,2027-04,2\n", [3, 1, 0, 2]),
        ("SKU,Day,Qty\nmilk,1,9\nmilk,1,(2)\nmilk,1,3-\n", [4]),
        ("item_id,d_1,d_2,d_3\nmilk,0,1,0\n", [0, 1, 0]),
        ({"milk": [1, None, 2] * 500}, [1, nan, 2] * 500),
    ],
)
def test_the_demand_in_a_history(history, demand):
    read = read_history(history)
    assert set(read["name"]) == {"milk"}
    assert_array_equal(read["sales"].mask(read["sold_out"]), demand)


def test_the_marks_and_the_recorded_sales_are_kept():
    read = read_history("SKU,date,sales,Hours Out of Stock\nmilk,2027-01-04,3,0\nmilk,2027-01-05,1,4\n")
    assert (read["sales"].tolist(), read["sold_out"].tolist()) == ([3, 1], [False, True])


def test_the_items_share_one_calendar_that_goes_on():
    stamps = pd.to_datetime(["2027-01-04 09:00", "2027-01-06 10:00", "2027-01-07 11:30"]).tz_localize("Asia/Tokyo")
    history = pd.DataFrame({"SKU": ["milk", "eggs", "milk"], "timestamp": stamps, "qty": [1, 2, 3]})
    assert read_history(history)["sales"].tolist() == [1, 0, 0, 3, 0, 0, 2, 0]
    assert set(reorder(history=history).orders["order_date"]) == {pd.Timestamp("2027-01-08")}


def test_a_start_within_the_history_hides_the_later_sales():
    orders = reorder(history=f"SKU,{days(4)}\nmilk,3,3,90,90\n", start="2027-01-06").orders
    assert orders["expected_demand"][0] == pytest.approx(3, rel=0.1)


def test_weeks_are_counted_back_from_the_start():
    read = read_history(f"SKU,{days(16)}\nmilk,9,9{',1' * 7}{',2' * 7}\n", period="week")
    assert_array_equal(read["sales"], [nan, 7, 14])


def test_a_shop_is_closed_on_a_weekday_that_never_has_a_row():
    dates = pd.date_range(MONDAY, periods=27)
    north = pd.DataFrame({"store": "north", "date": dates[dates.day_of_week < 6], "milk": 5})
    history = pd.concat([north, pd.DataFrame({"store": "south", "date": dates, "milk": 5})])
    orders = reorder(history=history).orders  # Today is a Sunday.
    assert (orders.groupby("store")["order_quantity"].first() > 0).tolist() == [False, True]


def test_a_forecast_beside_a_history_begins_after_it_and_may_have_gaps():
    forecast = f"SKU,{days(4)}\nmilk,9,9,20,\n"
    orders = reorder(history=f"SKU,{days(2)}\nmilk,1,2\neggs,4,4\n", forecast=forecast).orders
    assert orders["expected_demand"].tolist() == pytest.approx([20, 4], rel=0.1)


def test_a_stray_date_is_named():
    with pytest.warns(UserWarning, match="2029-01-06"):
        read_history(f"SKU,{days(2)},2029-01-06\nmilk,1,2,3\n")


DATES = pd.date_range(MONDAY, periods=40).strftime("%Y-%m-%d")
UNITS = np.random.default_rng(0).integers(1, 9999, (300, 40)) / 4
WIDE = pd.DataFrame(UNITS, pd.Index([f"crème {at}" for at in range(300)], name="SKU"), DATES)
LONG = WIDE.rename_axis(columns="Date").stack(future_stack=True).rename("Qty").to_frame()


def in_the_middle(text, line):
    lines = text.splitlines()
    return "\n".join([*lines[:150], line or lines[0], *lines[150:]])


@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize(
    "written",
    [
        lambda table: table,
        lambda table: table.to_csv(),
        lambda table: table.to_csv(sep=";", decimal=",", lineterminator="\r\n"),
        lambda table: "Sales\n\n" + table.to_csv(quoting=1) + "\n# end\n",
        lambda table: in_the_middle(table.to_csv(), "# a comment"),
        lambda table: in_the_middle(table.to_csv(), None),
    ],
)
def test_a_long_table_is_read_as_a_short_one_is(
    table,
    written,
):
    read = read_history(written(table))
    assert read["name"].unique().tolist() == WIDE.index.tolist()
    assert_array_equal(read["sales"], UNITS.ravel())


def test_a_long_parquet_file_and_a_total_below_it():
    LONG.to_parquet("long.parquet")
    with_total = pd.concat([WIDE, WIDE.sum().to_frame("Total").T]).rename_axis("SKU").to_csv()
    for history in ("long.parquet", with_total):
        assert_array_equal(read_history(history)["sales"], UNITS.ravel())


def test_a_fault_deep_in_a_long_table_names_its_row():
    lines = LONG.to_csv().splitlines()
    lines[5000] = lines[5000].rpartition(",")[0] + ",lots"
    with pytest.raises(tw.InputError, match=r"history\.csv: row 5001: In 2027-02-12, demand must be a number"):
        read_history("\n".join(lines))


def test_there_must_be_items_or_a_series():
    with pytest.raises(tw.InputError, match="There are no items"):
        schedule(periods=3)
