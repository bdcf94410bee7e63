"""Which rows of a planner's tables belong to which item."""

import pandas as pd
import pytest

import pyomo_twowh as tw

from .planner import MILK, days, demands, ordered, said, saved, schedule

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

STORES = f"Store,SKU,{days(2)}\nnorth,bread,10,10\nsouth,bread,200,200\n"
BOTH = {"north/bread": [10, 10], "south/bread": [200, 200]}


def test_a_store_never_gets_the_forecast_of_another():
    with pytest.raises(tw.InputError, match=r"match no item: 'south/bread'.*north/bread.*--key"):
        schedule("SKU,Store\nbread,north\n", f"SKU,Store,{days(2)}\nbread,south,200,200\n")
    result = schedule("SKU,Store\nbread,north\nbread,east\n", STORES)
    assert (result.items["status"].tolist(), ordered(result)) == (["optimal", "invalid"], 20)


def test_two_stores_are_never_spliced():
    rows = "date,store,sku,qty\n2027-01-04,north,bread,10\n2027-01-05,south,bread,200\n2027-01-06,north,bread,10\n"
    result = schedule("SKU,Store\nbread,north\n", rows)
    assert result.ledger["demand"].tolist() == [10, 0, 10]
    assert "no row for 2027-01-05" in result.message


@pytest.mark.parametrize(
    "items",
    [
        None,
        "SKU\nbread\n",
        "SKU,Store\nbread,north\nbread,south\n",
        "Product,Shop No\nbread,north\nbread,south\n",
        "SKU,Location\nbread,north\nbread,south\n",
        "SKU,Store ID,Store Name\nbread,1,north\nbread,2,south\n",
    ],
)
@pytest.mark.parametrize(
    "forecast",
    [
        STORES,
        "date,store,bread\n2027-01-04,north,10\n2027-01-04,south,200\n2027-01-05,north,10\n2027-01-05,south,200\n",
        "Store,SKU,date,qty\nnorth,bread,2027-01-04,10\n,,2027-01-05,10\nnorth Total,,,20\n"
        "south,bread,2027-01-04,200\nSOUTH,Bread,2027-01-05,200\n",
    ],
)
def test_an_item_is_a_store_and_a_product(items, forecast):
    assert list(demands(schedule(items, forecast=forecast)).values()) == list(BOTH.values())


def test_an_item_master_applies_to_all_stores_and_each_frame_says_which():
    master = pd.DataFrame({"SKU": ["bread"], "Pack Size": [50]}, index=["x"])
    result = schedule(master, STORES, stock="Shop,SKU,Qty\nsouth,bread,300\n")
    assert result.orders.groupby("Store")["order_quantity"].sum().to_dict() == {"north": 50, "south": 100}
    assert result.items["Store"].tolist() == result.ledger["Store"].unique().tolist() == ["north", "south"]


def test_the_orders_of_one_file_say_which_store():
    orders = schedule(STORES).orders
    assert orders.groupby("Store")["order_quantity"].sum().to_dict() == {"north": 20, "south": 400}


def test_a_table_without_the_store_holds_for_each_with_a_warning():
    result = schedule("SKU,Store\nmilk,north\nmilk,south\n", MILK, stock="SKU,Qty\nmilk,20\n")
    assert ordered(result) == 200
    assert "forecast does not say which Store" in said(result)
    assert "stock does not say which Store" in said(result)


def test_other_columns_identify_if_they_tell_items_apart_or_the_user_says_so():
    markets = STORES.replace("Store", "Market")
    assert demands(schedule("SKU,Market\nbread,north\nbread,south\n", forecast=markets)) == BOTH
    assert demands(schedule(forecast=markets.replace("SKU", "Ware"), key=["Market", "Ware"])) == BOTH
    assert demands(schedule("SKU,Market\nbread,north\n", forecast=markets, key="Market,SKU")) == {
        "north/bread": [10, 10]
    }
    with pytest.raises(tw.InputError, match="--key"):
        schedule("SKU\nbread\n", forecast=markets)
    with pytest.raises(tw.InputError, match="no column 'Markt' to use as a key"):
        schedule("SKU\nbread\n", forecast=markets, key=["Markt", "SKU"])


def test_a_key_can_leave_a_column_out():
    result = schedule("SKU,Location\nmilk,aisle 3\n", f"SKU,Location,{days(2)}\nmilk,Leeds,1,2\n", key="SKU")
    assert ordered(result) == 3


def test_the_spellings_of_a_name_are_one_item():
    rows = "name,period,demand\nmilk,1,10\nMILK,2,20\nmilk ,3,30\n"
    assert (
        demands(schedule("name\nmilk\n", forecast=rows)) == demands(schedule(forecast=rows)) == {"milk": [10, 20, 30]}
    )


@pytest.mark.parametrize("periods", [3, None])
@pytest.mark.parametrize("label", ["demand", "Qty"])
def test_a_long_table_as_the_items_is_one_item(periods, label):
    rows = f"name,date,{label},On Hand\nbread,2027-01-04,0,5\nbread,2027-01-05,30,5\nbread,2027-01-06,90,5\n"
    result = schedule(rows, periods=periods)
    assert (len(result.items), ordered(result)) == (1, 115)


def test_several_forecasts_are_joined():
    files = saved({"a": MILK, "b": "SKU,Date,Qty\nmilk,2027-01-10,7\n", "c": f"SKU,{days(2)}\neggs,1,2\n"})
    assert demands(schedule(forecast=list(files.values()))) == {"milk": [*[20] * 6, 7], "eggs": [1, 2]}


def test_one_item_in_two_forecasts_is_an_error_that_offers_on_order(twowh):
    saved({"a": MILK, "b": "SKU,Date,Qty\nmilk,2027-01-06,60\n"})
    costs = ("--set", "order_cost=5", "--set", "owned_holding_cost=0.02")
    ran = twowh("schedule", "--forecast", "a.csv", "--forecast", "b.csv", *costs)
    assert (ran.code, "row 2 of b.csv: 2027-01-06 is given twice" in ran.err, "--on-order" in ran.err) == (
        2,
        True,
        True,
    )
    ran = twowh(
        "schedule", "--forecast", "a.csv", "--on-order", "b.csv", "--start", "2027-01-05", *costs, "-o", "o.csv"
    )
    assert (ran.code, pd.read_csv("o.csv")["order_quantity"].sum()) == (0, 40)
    assert "never overwritten" in twowh("schedule", "--forecast", "a.csv", "--stock", "b.csv", "-o", "b.csv").err


@pytest.mark.parametrize(
    "rows",
    [
        "name,date,demand\nmilk,2027-01-04,1\nSubtotal,2027-01-04,1\nmilk,2027-01-05,2\nSubtotal,,3\n",
        "name,date,demand\nmilk,2027-01-04,1,check this\nmilk,2027-01-05,2\n",
        "name,date,demand\n# from the till, 3 January\nmilk,2027-01-04,1\nmilk,2027-01-05,2\n",
        "name,date,demand\n,,-\nmilk,2027-01-04,1\nmilk,2027-01-05,2\n",
        "date,demand\n2027-01-04,1\n2027-01-05,2\nSource: the till\n",
        f"name,{days(2)}\n# from the till, by day\nmilk,1,2\nSubtotal,1,2\n",
    ],
)
def test_totals_notes_and_comments_break_no_forecast(rows):
    result = schedule("name\nmilk\n", rows)
    assert (result.ledger["demand"].tolist(), result.message) == ([1, 2], "")


def test_the_minimum_order_value_is_a_column_or_else_the_option():
    rows = f"SKU,Supplier,Min Order Value,{days(2)}\nmilk,dairy,€100,20,20\nrye,baker,,5,5\n"
    result = schedule(rows, by="Supplier", min_order_value=30)
    assert result.orders.groupby("Supplier")["order_quantity"].sum().to_dict() == {"dairy": 200, "baker": 60}
    assert result.items["Min Order Value"].tolist() == ["€100", ""]
    assert "min_order_value was not used" in said(schedule(rows.replace("€100", "ask")))


def test_too_many_items_times_periods_are_refused_before_any_item_is_schedule():
    items = pd.DataFrame({"name": range(2_000), "price": "never read"})
    for keywords in (
        {"periods": 600},
        {"forecast": pd.DataFrame(1.0, range(2_000), range(1, 601)).rename_axis("name")},
    ):
        with pytest.raises(tw.InputError, match="2,000 items times 600 periods"):
            schedule(items, **keywords)
