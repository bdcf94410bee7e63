"""What the planner is told, and what the order sheet understands of an item."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.calendars import calendar

from .shop import day, item, sales

HISTORY = sales(milk=20, eggs=10)
ITEMS = [item("milk"), item("eggs", unit_cost=30, price=75)]


def lots(milk=30, eggs=15, **columns):
    return pd.DataFrame({"name": ["milk", "eggs"], "quantity": [milk, eggs], "age": 0} | columns)


def alerts(items=ITEMS, history=HISTORY, **keywords):
    found = tw.reorder(items, history, **{"stock": lots()} | keywords).alerts
    assert list(found) == ["name", "kind", "message"]
    return list(zip(found["name"], found["kind"], strict=True))


def ordered(items, **keywords):
    return tw.reorder(items, HISTORY, **keywords).orders.set_index("name")["order_quantity"]


def test_an_ordinary_morning_has_none():
    assert alerts() == alerts(stock=None) == []


def test_items_that_run_out_before_an_order_can_arrive_come_by_their_cost():
    assert alerts(stock=lots(0, 0)) == [("eggs", "runs_out"), ("milk", "runs_out")]
    found = tw.reorder([item("milk", lead_time=45, shelf_life=99)], HISTORY[["milk"]], stock=lots(100)[:1]).alerts
    assert int(re.search(r"about (\d+) units", found["message"].item())[1]) == approx(45 * 20 - 100, rel=0.1)


def test_lots_that_will_expire():
    found = tw.reorder(ITEMS, HISTORY, stock=lots(200)).alerts
    assert found[["name", "kind"]].to_numpy().tolist() == [["milk", "expiring"]]
    assert int(re.search(r"About (\d+) units", found["message"].item())[1]) == approx(200 - 4 * 20, rel=0.1)


def test_a_quiet_item_and_an_overdue_order():
    quiet = HISTORY.assign(eggs=HISTORY["eggs"].mask(HISTORY.index > day(78), 0))
    late = pd.DataFrame({"name": ["milk"], "date": [day(82)], "quantity": [5]})
    assert alerts(history=quiet, on_order=late, stock=None) == [("eggs", "quiet"), ("milk", "overdue")]


def test_a_stale_history(monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: day(84) + pd.Timedelta(hours=23))
    assert alerts() == []
    monkeypatch.setattr(calendar, "now", lambda: day(85))
    assert alerts() == alerts(start=day(95)) == [("", "stale_history")]
    assert alerts(start=day(85)) == []


def test_a_partial_last_day():
    partial = HISTORY.copy()
    partial.iloc[-1] = 1
    assert alerts(history=partial) == [("", "partial_history")]
    assert alerts(history=partial, start=day(83)) == []


@pytest.mark.parametrize(
    ("label", "ended", "going"),
    [
        ("Status", "Discontinued", "Active"),
        ("Item Status", "Delisted by supplier", "Not delisted"),
        ("Discontinued", "ja", "nein"),
        ("Discontinued", 1.0, 0.0),
        *(("Discontinued", "x", going) for going in ("N/A", "-", "NULL", "falsch")),
        ("End of life", "2020-01-31", "2061-12-31"),
        ("Is Active", False, True),
    ],
)
def test_a_discontinued_item_is_not_ordered(label, ended, going):
    found = ordered([item("milk") | {label: ended}, item("eggs") | {label: going}])
    assert found["milk"] == 0 < found["eggs"]


@pytest.mark.parametrize("label", ["Minimum Stock", "Safety Stock"])
def test_a_minimum_stock_is_kept(label):
    today = tw.reorder([item("milk", shelf_life=99) | {label: 200}], HISTORY[["milk"]])
    assert today.orders["order_quantity"].item() == approx(200 + 20, abs=3)
    assert (today.message, today.orders[label].item()) == ("", 200)


def test_reserved_stock_is_taken_off_once():
    right = ordered(ITEMS, stock=lots(10)).tolist()
    assert ordered(ITEMS, stock=lots(100, Committed=[90, 0])).tolist() == right
    net = lots(10, Reserved=[90, 0]).rename(columns={"quantity": "Available"})
    assert ordered(ITEMS, stock=net).tolist() == right
    own = [ITEMS[0] | {"On Hand": 100, "Allocated": 90}, ITEMS[1] | {"On Hand": 15, "Allocated": 0}]
    assert ordered(own).tolist() == right


def test_a_suppliers_minimum_counts_no_other_suppliers_orders():
    items = [ITEMS[0] | {"Supplier": "Dairy", "Min Order Value": 150}, ITEMS[1] | {"Supplier": "Farm"}]
    found = ordered(items)
    assert found["eggs"] > 5
    assert found["milk"] == 0 or found["milk"] >= 150


def test_the_command_groups_by_several_columns_and_sends_no_secrets(twowh):
    rows = HISTORY.melt(ignore_index=False, var_name="name", value_name="sales")
    pd.concat([rows.assign(Store=store) for store in ("north", "south")]).to_csv("sales.csv")
    own = {"Product Name": "Fresh", "Shelf Life (days)": 4, "Notes": "unreliable"}
    table = pd.DataFrame([ITEMS[0] | own | {"Supplier": "Dairy"}, ITEMS[1] | own | {"Supplier": "Farm"}])
    table.drop(columns="shelf_life").to_csv("items.csv", index=False)
    flags = "--history sales.csv --by Supplier --by Store --min-order-value 40 -o out.xlsx"
    assert twowh("reorder", "items.csv", *flags.split()).code == 0
    sheets = pd.read_excel("out.xlsx", None)
    assert list(sheets) == ["results", "Dairy, north", "Dairy, south", "Farm, north", "Farm, south"]
    assert sheets["results"]["order_value"].min() >= 40
    sent = {"name", "order_date", "date", "order_quantity", "unit_cost", "order_value"}
    assert set(sheets["Dairy, north"]) == sent | {"Product Name", "Supplier", "Store"}


def test_the_terminal_the_workbook_and_the_report_lead_with_them(twowh):
    pd.DataFrame(ITEMS).to_csv("items.csv", index=False)
    HISTORY.to_csv("sales.csv")
    lots(0).to_csv("stock.csv", index=False)
    flags = "--history sales.csv --stock stock.csv -o out.xlsx --report out.html"
    assert twowh("reorder", "items.csv", *flags.split()).out.startswith("Alert: milk: It will probably run out")
    book = openpyxl.load_workbook("out.xlsx")
    assert (book.sheetnames[0], book.active.title, book.active["B2"].value) == ("results", "alerts", "runs_out")
    page = Path("out.html").read_text(encoding="utf-8")
    assert page.index("probably run out") < page.index("<table") < page.index("On hand") < page.index("On order")


def test_a_minimum_stock_gives_way_to_the_room_and_to_real_demand():
    keeps = {"shelf_life": 999, "rented_capacity": 0, "safety_stock": 100}
    row = tw.reorder([item("milk", owned_capacity=50, **keeps)], HISTORY[["milk"]]).orders.iloc[0]
    assert (row["order_quantity"], "no room" in row["message"]) == (50, True)
    shared = tw.reorder(
        [item(name, pack_size=12, **keeps) for name in "abc"], sales(a=10, b=10, c=10), space=150
    ).orders
    assert shared["order_quantity"].min() >= 12
    assert shared["order_quantity"].sum() == 144


def test_a_minimum_stock_does_not_buy_a_suppliers_minimum_for_the_bin():
    assert ordered([item("milk", safety_stock=15)], min_order_value=900).item() == 0


def test_more_committed_than_there_is_gets_a_warning():
    with pytest.warns(tw.PlanWarning, match="more than the stock"):
        ordered(ITEMS, stock=lots(Reserved=[90, 0]))


def test_yesterdays_sheets_are_todays_open_orders(twowh):
    flags = ["reorder", "shop_items", "--history", "shop_sales", "--by", "Supplier"]
    for name in ("a.xlsx", "a.csv"):
        assert twowh(*flags, "--start", "2026-12-28", "-o", name).code == 0
    sent = pd.read_csv("a.csv", parse_dates=["date"])
    for start in ("2026-12-29", "2026-12-30"):
        still_open = sent.loc[sent["date"] >= start, ["name", "date", "order_quantity"]]
        right, *others = (
            tw.reorder("shop_items", "shop_sales", on_order=each, start=start).orders["order_quantity"].tolist()
            for each in (still_open, "a.xlsx", ["a.xlsx", "a.csv"])
        )
        assert others == [right, right]
