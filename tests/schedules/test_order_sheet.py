"""The orders as a buyer gets them: the frames, the workbook and the picture."""

import io
import warnings
from datetime import date

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.display.fonts import lettering
from pyomo_twowh.files.writing.splitting import sheet_for_each
from pyomo_twowh.schedules import schedule as entry

COSTS = {"order_cost": 5, "owned_holding_cost": 0.02, "unit_cost": 0.5}
DAYS = ["2027-01-04", "2027-01-05", "2027-01-06"]
STORES = pd.DataFrame({"name": "bread", "Store": ["north", "south"], "time_unit": "day"} | COSTS)
STORES = STORES.assign(**{day: [10, 300] for day in DAYS})


def drawn(result, **keywords):
    ax = tw.plot_schedule(result, Figure().add_subplot(), **keywords)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ax.figure.savefig(io.BytesIO(), format="png")
    return ax


def test_every_frame_carries_the_items_own_columns():
    result = tw.schedule(STORES.assign(packs=["six", "ten"]))
    assert result.orders[["Store", "order_quantity"]].to_numpy().tolist() == [["north", 30], *[["south", 300]] * 3]
    assert result.ledger["Store"].tolist() == ["north"] * 3 + ["south"] * 3
    assert result.items["Store"].tolist() == ["north", "south"]
    assert (result.orders["input_packs"][0], result.orders["packs"].isna().all()) == ("six", True)
    assert "bread north 2027-01-04" in repr(result)


def test_an_item_without_a_plan_does_not_shift_the_others_columns():
    result = tw.schedule(STORES.assign(order_cost=[-1, 5]))
    assert set(result.orders["Store"]) == set(result.ledger["Store"]) == {"south"}


def test_an_order_has_its_price_its_value_and_any_warning():
    item = tw.Instance(demand=10, lead_time=1, discount_rate=0.1, unit_cost_breaks={15: 0.4}, **COSTS)
    (order,) = tw.schedule(item, periods=3).orders.itertuples()
    assert (order.order_quantity, order.unit_cost, order.order_value) == (approx(20), 0.4, 8)
    assert "10.00 units of demand in period 1" in order.message


def test_an_items_own_order_dates_are_used(monkeypatch):
    def with_dates(*arguments, read=entry.read_catalogue, **keywords):
        catalogue = read(*arguments, **keywords)
        catalogue.items[1].order_dates = [date(2027, 1, day) for day in (1, 4, 5)]
        return catalogue

    monkeypatch.setattr(entry, "read_catalogue", with_dates)
    orders = tw.schedule(STORES).orders
    assert list(zip(orders["Store"], orders["order_date"].dt.day, strict=True)) == [
        *[("south", 1), ("north", 4), ("south", 4), ("south", 5)]
    ]


def test_a_workbook_has_a_sheet_for_each_supplier(twowh):
    STORES.assign(Supplier=["Mill", "Baker & Co: A/B"]).to_csv("items.csv", index=False)
    assert twowh("schedule", "items.csv", "--by", "supplier", "-o", "orders.xlsx").code == 0
    book = openpyxl.load_workbook("orders.xlsx")
    assert book.sheetnames == ["results", "Baker & Co- A-B", "Mill"]
    header, *rows = book["Baker & Co- A-B"].values
    assert header[:7] == ("name", "order_date", "date", "order_quantity", "unit_cost", "order_value", "Store")
    assert [(row[1].day, *row[3:7]) for row in rows] == [(day, 300, 0.5, 150, "south") for day in (4, 5, 6)]
    assert "only one sheet" in twowh("schedule", "items.csv", "--by", "vendor", "-o", "orders.xlsx").err


def test_sheet_names_are_allowed_and_distinct():
    labels = ["a/b", "a?b", "x" * 40, "x" * 41, "'quoted'", "History", "Results", "", "Mill", "mill"]
    sheets = sheet_for_each(pd.DataFrame({"Supplier": labels}), "Supplier")
    assert list(sheets) == [
        *("no Supplier", "quoted", "a-b", "a-b (2)", "History (2)", "Mill", "Results (2)"),
        *("x" * 31, "x" * 27 + " (2)"),
    ]
    assert len(sheets["Mill"]) == 2


def test_the_picture_of_several_items_shows_their_orders():
    result = tw.schedule(STORES)
    ax = drawn(result)
    assert [text.get_text() for text in ax.get_yticklabels()] == ["bread, south", "bread, north", "Value of all orders"]
    assert [text.get_text() for text in ax.texts] == ["300", "300", "300", "30", "165", "150", "150"]
    assert drawn(result, name="bread, north").containers[0][0].get_height() == 30
    with pytest.raises(tw.InputError, match="such as bread, north; bread, south"):
        drawn(result, name="bread")


def test_the_picture_of_many_items_names_the_most_valuable():
    items = pd.DataFrame({"name": [f"sku{k}" for k in range(1, 41)], "demand": range(1, 41)} | COSTS)
    labels = [text.get_text() for text in drawn(tw.schedule(items, periods=2)).get_yticklabels()]
    assert (labels[0], labels[-3], labels[-2]) == ("sku40", "sku17", "Orders of 16 other items")


def test_names_in_any_script_are_drawn_without_warnings():
    result = tw.schedule(STORES.assign(name=["牛奶", "\U0010fffd"]))
    assert drawn(result).get_yticklabels()[0].get_text() == "? (item 2)"
    assert drawn(result, name="牛奶").get_title() in ("牛奶", "??")


def test_a_character_that_the_usual_font_lacks_is_taken_from_another():
    letters = lettering(["\u24b6"])  # One of Matplotlib's own fonts has this circled A.
    assert (len(letters.families), letters.missing) == (2, set())
