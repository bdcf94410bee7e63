"""Stock by lot, and open orders."""

import openpyxl
import pandas as pd
import pytest

import pyomo_twowh as tw

from .planner import COSTS, MILK, days, ordered, said, saved, schedule

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

ITEM = "SKU,Shelf Life,Pack Size,Lead Time\nmilk,7 days,10,2\n"


def test_expired_milk_is_not_sold():
    rows = f"SKU,Expiry Date,On Hand,Shelf Life,Lead Time,{days(6)}\nmilk,2027-01-05,120,7 days,1 day{',20' * 6}\n"
    result = schedule(rows)
    assert (ordered(result), result.ledger["units_expired"].tolist()[:2]) == (80, [0, 80])
    assert result.items["Expiry Date"].tolist() == ["2027-01-05"]


@pytest.mark.parametrize(
    "label", ["Qty in Stock", "Stock", "Inventory", "Available", "Actual Qty", "Closing Stock", "Stock_Quantity"]
)
def test_the_words_for_stock_on_hand(label):
    result = schedule(f"SKU,{label},{days(2)}\nmilk,40,20,20\n")
    assert (ordered(result), label in result.items) == (0, True)


@pytest.mark.parametrize(
    ("label", "cell", "warning"),
    [
        ("In Stock", "yes", "'In Stock' may be the stock on hand"),
        ("Shop Floor Stock", 40, "'Shop Floor Stock' may be the stock on hand"),
        ("On Order", 40, "'On Order' was not used, as it has no date"),
        ("Inbound", 40, "'Inbound' was not used"),
        ("On Hand", -15, "not -15"),
    ],
)
def test_stock_that_is_not_read_is_named(label, cell, warning):
    result = schedule(f"SKU,{label},{days(2)}\nmilk,{cell},20,20\n")
    assert (ordered(result), warning in result.message) == (40, True)


@pytest.mark.parametrize(
    "rows",
    [
        "SKU,Lot,Expiry Date,On Hand,Shelf Life\nmilk,A,2027-01-05,60,7 days\nmilk,B,2027-01-10,30,7 days\n",
        "SKU,Best Before,Stock,Shelf Life,Location\nmilk,5 Jan 2027,60,7,A1\n,10 Jan 2027,30,,\n",
        "SKU,Lot,Age,On Hand,Shelf Life\nmilk,A,5,60,7 days\nmilk,B,0,30,7\xa0days\nTotal,,,90,\n",
        "SKU,Age (days),On Hand,Shelf Life\nmilk,5,60,7\nMilk,0,30,\n",
    ],
)
def test_repeated_rows_are_the_lots_of_one_item(rows):
    result = schedule(rows, MILK)
    assert (len(result.items), ordered(result), result.ledger["units_expired"].sum()) == (1, 50, 20)


def test_lots_beside_a_forecast_in_the_item_file():
    rows = f"SKU,Lot,Expiry,On Hand,{days(6)}\nmilk,A,2027-01-05,60{',20' * 6}\nmilk,B,2027-01-10,30{',' * 6}\n"
    assert ordered(schedule(rows)) == 50


def test_repeated_rows_that_differ_are_no_lots():
    result = schedule("SKU,On Hand,Lead Time\nmilk,60,1\nmilk,30,2\n", MILK)
    assert result.items["status"].tolist() == ["optimal", "invalid"]


@pytest.mark.parametrize(
    "stock",
    [
        "name,quantity,expiry\nmilk,60,2027-01-05\nmilk,30,2027-01-10\n",
        "name,quantity,age\nmilk,60,5\nmilk,30,0\n",
        "Stock on 4 January\n\nItem Code;Batch;Qty (cases);Use By\nMILK;A;6,0;05.01.2027\n;B;3;10.01.2027\nTotal;;9;\n",
        "Material,On Hand,UOM,Days to Expiry,Bin\nmilk,6,CS,2,A\nmilk,30,EA,7,B\nmilk,0,EA,1,C\n",
        "Qty,Date Received\n60,2026-12-30 08:15\n30,2027-01-04 06:00\n",
        pd.DataFrame({"SKU": "milk", "Qty": [60, 30], "Expiry": pd.to_datetime(["2027-01-05", "2027-01-10"])}),
        [{"name": "milk", "quantity": 60, "age": "120 hours"}, {"name": "milk", "quantity": 30, "age": 0}],
    ],
)
def test_a_table_of_stock(stock):
    """The lot of 60 has two days left, and that of 30 has seven."""
    result = schedule(ITEM, [0] * 8, start="2027-01-04", stock=stock)
    assert (result.ledger["units_expired"].tolist(), result.message) == ([0, 60, 0, 0, 0, 0, 30, 0], "")


def test_the_table_of_stock_replaces_the_items_own_and_says_what_it_leaves_out():
    stock = "SKU,Qty,Status\nmilk,50,OK\nmilk,9,Blocked\nmilk,-4,OK\nmlk,1,OK\n"
    result = schedule("SKU,On Hand\nmilk,70\n", MILK, stock=stock)
    assert ordered(result) == 120 - 50
    text = said(result)
    assert [part for part in ("own 70", "'Blocked'", "negative (-4)", "no item: 'mlk'") if part not in text] == []


def test_a_row_without_a_quantity_is_named():
    result = schedule(ITEM, MILK, on_order="SKU,Due,Qty\nmilk,2027-01-06,n/a\n")
    assert "on_order.csv, row 2: The row has no quantity" in result.message


def test_a_month_as_the_expiry_is_its_last_day():
    ledger = schedule(ITEM, [0] * 30, start="2027-01-04", stock="SKU,Qty,Expiry\nmilk,5,01/2027\n").ledger
    assert ledger.loc[ledger["units_expired"] > 0, "date"].tolist() == [pd.Timestamp("2027-01-31")]


def test_a_bad_row_costs_only_its_item():
    stock = "SKU,Qty,Expiry\nmilk,5,soon\neggs,many,2027-01-09\ntea,5,\n"
    result = schedule(forecast={"milk": [1], "eggs": [1], "tea": [1]}, start="2027-01-04", stock=stock)
    milk, eggs, tea = result.items["message"]
    assert "stock.csv, row 2: expiry must be a date" in milk
    assert "stock.csv, row 3: quantity must be a number" in eggs
    assert tea == ""


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stock": "SKU,Qty,Expiry\nmilk,5,05/01/2027\n"}, "stock.csv: The dates are ambiguous.*--date-order"),
        ({"stock": "SKU,Expiry\nmilk,2027-01-05\n"}, "--column quantity=LABEL"),
        ({"stock": "SKU,Qty,Expiry\nmilk,5,2027-01-05\n", "forecast": [1, 2]}, "give --start"),
        ({"on_order": "SKU,Qty,ETA\nmilk,5,2027-01-05\n", "forecast": [1, 2]}, "give --start"),
        ({"on_order": "a,b\n1,2\n"}, "This is not a table of orders"),
        ({"on_order": 5}, "Expected a file"),
    ],
)
def test_what_cannot_be_used_names_its_remedy(keywords, message):
    with pytest.raises(tw.InputError, match=message):
        schedule(ITEM, **{"forecast": MILK} | keywords)


@pytest.mark.parametrize(("cell", "units", "warning"), [("05/01/2027", 80, "--date-order"), ("see pack", 0, "date")])
def test_an_expiry_column_never_costs_an_item_of_the_item_file(cell, units, warning):
    result = schedule(f"SKU,On Hand,Expiry\nmilk,120,{cell}\n", MILK)
    assert (ordered(result), warning in result.message) == (units, True)


@pytest.mark.parametrize(
    "orders",
    [
        "PO,SKU,Due Date,Open Qty\nP1,milk,2027-01-06,60\n",
        "SKU,Date,Qty\nmilk,2027-01-06,25\nmilk,2027-01-06 14:30,35\n",
        "SKU,Order Date,ETA,Qty Ordered,Qty Received\nmilk,2027-01-01,2027-01-06,100,40\n",
        "SKU,Delivery Date,Qty (cases),Status\nmilk,2027-01-06,6,Open\nmilk,2027-01-05,9,Cancelled\n"
        "milk,2026-12-05,9,Received\n",
        "SKU,PO Date,Qty\nmilk,2027-01-04,60\n",
        "SKU,Period,Qty\nmilk,3,60\n",
    ],
)
def test_a_table_of_open_orders(orders):
    assert schedule(ITEM, MILK, on_order=orders).ledger["arrivals"].tolist() == [0, 0, 60, 0, 0, 0]


def test_open_orders_are_not_bought_again():
    item = "SKU,On Hand,Lead Time\nmilk,40,1\n"
    assert ordered(schedule(item, MILK, on_order="SKU,Due Date,Open Qty\nmilk,2027-01-06,60\n")) == 20
    assert ordered(schedule(item, MILK, on_order="SKU,Due Date,Open Qty\nmilk,2027-03-06,60\n")) == 80
    assert ordered(schedule(item, MILK, on_order="SKU,Due Date,Open Qty\n")) == 80
    assert ordered(schedule("SKU,On Hand,On Order,ETA\nmilk,40,60,2027-01-06\n", MILK)) == 20


PAST_DUE = f"SKU,figure,Past Due,{days(3)}\nmilk,Forecast,,20,20,20\nmilk,On Order,60,,,\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"items": PAST_DUE},
        {"items": ITEM, "forecast": PAST_DUE},
        {"items": ITEM, "forecast": MILK, "periods": 3, "on_order": "SKU,Due,Qty\nmilk,2026-12-30,60\n"},
    ],
)
def test_late_orders_arrive_in_the_first_period(tables):
    result = schedule(**tables)
    assert (result.ledger["arrivals"].tolist(), ordered(result)) == ([60, 0, 0], 0)
    assert "60 on order are past due" in said(result)


def test_past_orders_keep_their_periods():
    orders = "SKU,Date,Qty,Status\nmilk,2027-01-06,50,Received\nmilk,2027-01-07,9,Cancelled\nmilk,2027-01-09,20,Open\n"
    tables = saved({"history": MILK, "actual_orders": orders})
    test = tw.backtest(start="2027-01-06", what_if=False, overrides=COSTS | {"price": 2}, **tables)
    assert test.comparison.set_index("rule").loc["actual orders", "fill_rate"] == pytest.approx(70 / 80)


def test_one_workbook_holds_all_tables_and_its_hidden_columns_are_named(caplog):
    book = openpyxl.Workbook()
    sheets = {
        "Forecast": MILK,
        "Lots": "SKU,Qty,Expiry\nmilk,60,2027-01-05",
        "Open orders": "SKU,Qty,Due\nmilk,30,2027-01-06",
    }
    for title, text in {"Items": "SKU,Lead Time\nmilk,1", **sheets}.items():
        sheet = book.create_sheet(title)
        for line in text.split("\n"):
            sheet.append(line.split(","))
        sheet.column_dimensions["B"].hidden = True
    book.save("shop.xlsx")
    result = tw.schedule(
        "shop.xlsx", "shop.xlsx", stock="shop.xlsx", on_order="shop.xlsx", sheets="Items", overrides=COSTS
    )
    assert ordered(result) == 50
    assert result.message.count("these columns are hidden") == 3
    assert "hidden, and were read: 'Lead Time'" in caplog.text
