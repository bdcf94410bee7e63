"""A column's role rests on its label and its values together, and where that is not enough there is one question."""

import re
import shlex
from ast import literal_eval
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import pyomo_twowh as tw

from .planner import COSTS, MILK, MONDAY, days, demands, ordered, read_history, reorder, said, schedule

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

DATES = pd.date_range(MONDAY, periods=21)
NAMES = ["bread", "eggs", "milk"]
TILL = pd.DataFrame(
    {"date": DATES.repeat(3), "name": NAMES * 21, "units": np.random.default_rng(0).integers(1, 40, 63)}
)
SOLD = TILL.groupby("name")["units"].sum().to_dict()
PRICES = TILL["name"].map({"bread": 3, "eggs": 4, "milk": 2})
REFERENCES = [f"#{1001 + at}" for at in range(63)]
CUSTOMERS = np.resize(["Ann", "Bo", "Cy", "Di"], 63)


def till(date="Date", name="SKU", units="Qty", **others):
    """Under other labels, after some other columns."""
    return pd.DataFrame(others, TILL.index).join(TILL.set_axis([date, name, units], axis=1))


def sold(history, **keywords):
    return read_history(history, **keywords).groupby("name")["sales"].sum().to_dict()


@pytest.mark.parametrize(
    "history",
    [
        till("Created at", "Lineitem sku", "Lineitem quantity", Name=REFERENCES),
        till("Due", "Item", Name=REFERENCES),
        till(name="Item", id=range(63)),
        till(name="Product line", Branch="A"),
        till(name="product_detail", product_category=["bakery", "dairy", "dairy"] * 21),
        till("Datum", "Artikel", "Menge (Stk)"),
        till(units="QUANTITYORDERED", Each=PRICES, Sales=TILL["units"] * PRICES),
        till(units="Order Quantity", Sales=TILL["units"] * PRICES),
        till(units="Order Quantity", Sales=(TILL["units"] * np.linspace(2, 3, 63)).round(2)),
        till(units="Sales", Price=PRICES, Revenue=TILL["units"] * PRICES),
        till("Sold At", Hour=np.resize(range(8, 18), 63), Month=1, Exported="2027-03-01"),
        till(Status="Completed", Customer=CUSTOMERS),
        till("Day", Year=2027, Month=1).assign(Day=TILL["date"].dt.day),
        till("OrderDate").assign(OrderDate=TILL["date"].dt.strftime("%Y%m%d")),
    ],
    ids=lambda history: ",".join(history),
)
@pytest.mark.parametrize("form", ["frame", "csv", "semicolons", "xlsx", "parquet"])
def test_an_export_is_read_unedited_in_any_form(history, form):
    saving = {
        "csv": lambda: history.to_csv(index=False),
        "semicolons": lambda: (
            "Sales report\n\n" + history.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
        ),
        "xlsx": lambda: history.to_excel("a.xlsx", index=False) or "a.xlsx",
        "parquet": lambda: history.to_parquet("a.parquet") or "a.parquet",
    }
    read = read_history(saving.get(form, lambda: history)())
    assert read.groupby("name")["sales"].sum().to_dict() == SOLD
    assert read["date"].unique().tolist() == DATES.tolist()


@pytest.mark.parametrize(
    "history",
    [
        till("Wann", "Sorte", "Zahl"),
        till(name="Flavour"),
        till(name="Dept").assign(Dept=[11, 12, 14] * 21),
        till(name="Flavour", Name=REFERENCES),
        till(name="barang", cabang=CUSTOMERS, harga=PRICES + 0.5),
        till("Fecha", "Tipo", Talla="65D"),
        till(name="Item", Name=CUSTOMERS),
        till(units="Zahl", Receipt=range(5001, 5064), Slot=[101, 102, 103] * 21),
        till(units="Zahl", Each=PRICES, Sales=TILL["units"] * PRICES),
    ],
    ids=lambda history: ",".join(history),
)
def test_following_the_one_question_gives_the_right_reading(history, twowh):
    with pytest.raises(tw.InputError, match=r"history\.csv: Which column.* It may be '\w+' \(\w") as asked:
        read_history(history.to_csv(index=False))
    columns = literal_eval(re.search(r"columns=(\{.*?\})", str(asked.value))[1])
    assert sorted(sold("history.csv", columns=columns).values()) == sorted(SOLD.values())
    flags = shlex.split(re.search(r"give (--column .*?) \(in Python", str(asked.value))[1])
    ran = twowh("reorder", "--history", "history.csv", *flags, *(f"--set={name}={COSTS[name]}" for name in COSTS))
    assert (ran.code, "of 3 items" in ran.out) == (0, True)


def test_rows_without_a_quantity_are_counted_if_the_user_says_so(twowh):
    history = till(Receipt=range(5001, 5064), Price=PRICES + 0.5).drop(columns="Qty").to_csv(index=False)
    with pytest.raises(tw.InputError, match=r"None seems to\. If each row is one unit sold, give --count-rows"):
        read_history(history)
    assert sold(history, count_rows=True) == dict.fromkeys(NAMES, 21)
    with pytest.warns(UserWarning, match="'Receipt' .* never falls.*--count-rows"):
        read_history(history, columns={"demand": "Receipt"})
    costs = (f"--set={name}={COSTS[name]}" for name in COSTS)
    assert twowh("reorder", "--history", "history.csv", "--count-rows", *costs, "-o", "o.csv").code == 0
    assert pd.read_csv("o.csv")["expected_demand"].tolist() == pytest.approx([1, 1, 1], rel=0.05)


def test_the_items_show_which_column_names_them():
    orders = reorder("SKU\neggs\nmilk\nbread\n", till(name="Flavour", Name=CUSTOMERS)).orders
    assert orders["status"].tolist() == ["planned"] * 3


EXTRA = TILL.iloc[:12].set_axis(["Date", "SKU", "Qty"], axis=1)


@pytest.mark.parametrize(
    ("history", "warning"),
    [
        (pd.concat([till(Status="Paid"), EXTRA.assign(Status="Cancelled")]), "Status is 'Cancelled' were left out"),
        (pd.concat([till(Kind="Sale"), EXTRA.assign(Kind="Void")]), "Kind is 'Void' were left out"),
        (pd.concat([till(Status="Paid"), EXTRA.assign(Status="Cancelled - no stock")]), "were left out"),
        (pd.concat([till(Status="Sale"), EXTRA.assign(Status="Void", Qty=[-1, 40] * 6)]), "'Void' were left out"),
        (till(Ticket=["Return", "Single", "Single"] * 21), "Ticket is 'Return' were counted"),
        (till(Status="Q7"), "'Q7' were counted"),
        (pd.concat([till(), EXTRA.assign(SKU=None)]).sort_values("Date", kind="stable"), "name no item"),
        (pd.concat([till().sort_values("SKU"), EXTRA.assign(SKU=None)]), "name no item"),
        *((pd.concat([till().astype(str), EXTRA[:1].assign(Date=day)]), day) for day in ("2026-01-05", "2028-01-05")),
        *((pd.concat([till().astype(str), EXTRA[:1].assign(Date=day)]), day) for day in ("0202-12-01", "9999-12-31")),
        (till(Returns=1), "'Returns' may call off"),
        (till(**{"Case Pack": 6}), "beside 'Case Pack' were taken as single units"),
        (till(**{"ID Loja": CUSTOMERS}), "differ in 'ID Loja'"),
        (till("Order Date").assign(Shipped=TILL["date"] + pd.Timedelta(days=2)), "date=Shipped"),
    ],
)
def test_what_would_change_the_answer_is_used_or_named(history, warning):
    with pytest.warns(UserWarning, match=warning):
        read = read_history(history.to_csv(index=False))
    assert (read.groupby("name")["sales"].sum().to_dict(), len(read)) == (SOLD, 63)


def test_a_return_with_its_own_sign_is_taken_off():
    history = pd.concat([till(Status="Sale"), EXTRA[:1].assign(Qty=-1, Status="Return")])
    assert sold(history) == SOLD | {"bread": SOLD["bread"] - 1}


def test_an_export_that_is_appended_twice_is_warned_of_but_a_tills_repeats_are_not():
    with pytest.warns(UserWarning, match="from row 66 on repeat those from row 2 on"):
        read_history(till().to_csv(index=False) * 2)
    units = (
        till().loc[TILL.index.repeat(TILL["units"])].sample(frac=1, random_state=0).sort_values("Date").assign(Qty=1)
    )
    assert sold(units) == SOLD


def test_sales_with_cents_may_be_money():
    with pytest.warns(UserWarning, match="'Sales' .* may be money"):
        read_history(till(units="Sales").assign(Sales=TILL["units"] * 1.25))


def test_the_calendar_is_no_item():
    table = TILL.pivot(index="date", columns="name", values="units")
    with pytest.warns(UserWarning, match="not taken as items: Tag, Temperature"):
        assert sold(table.assign(Tag=DATES.day_of_week + 1, Weekday=DATES.day_name(), Year=2027, Temperature=4)) == SOLD


def test_a_history_has_a_longest_span():
    dates = [*pd.date_range("1901-01-01", periods=9), *DATES]
    with pytest.raises(tw.InputError, match=r"between 1901-01-09 and 2027-01-04.*the limit is 20,000"):
        read_history(pd.DataFrame({"date": dates, "milk": 1}))


@pytest.mark.parametrize(
    ("last", "first", "between"), [((2025, 52), (2026, 2), 1), ((2026, 53), (2027, 1), 0), ((2025, 50), (2026, 1), 2)]
)
def test_weeks_without_a_row_across_the_new_year(last, first, between):
    history = pd.DataFrame([last, first], columns=["year", "week"]).assign(name="a", demand=5)
    assert read_history(history)["sales"].tolist() == [5, *[0] * between, 5]


def test_the_first_days_of_many_months_need_no_date_order():
    months = pd.date_range("2025-01-01", periods=24, freq="MS")
    assert read_history(pd.Series(1, months.strftime("%d/%m/%Y")))["date"].tolist() == months.tolist()


def test_long_codes_keep_their_digits():
    codes = pa.array([2**53 + 1, 2**53] * 9 + [None])
    parquet.write_table(pa.table({"date": DATES[:10].repeat(2)[:19], "sku": codes, "demand": [1] * 19}), "a.parquet")
    with pytest.warns(UserWarning, match="name no item"):
        assert sold("a.parquet") == {str(2**53 + 1): 9, str(2**53): 9}


def test_what_was_read_reads_the_same_again():
    history = till(
        Store="north", Price=PRICES, Promo=["", "2 for 1", ""] * 21, Rain=0.5, **{"Sold Out": ["no", "no", "yes"] * 21}
    )
    read = read_history(history, drivers="Rain")
    assert list(read) == ["name", "Store", "date", "sales", "sold_out", "price", "promotion", "Rain"]
    assert read.groupby("name")[["sold_out", "price", "promotion"]].mean().to_numpy().tolist() == [
        [0, 3, 0],
        [0, 4, 1],
        [1, 2, 0],
    ]
    pd.testing.assert_frame_equal(read_history(read, drivers="Rain"), read)


@pytest.mark.parametrize(
    "forecast",
    [
        *(
            f"name,period,{labels}\nmilk,1,10,2\nmilk,2,20,2\n"
            for labels in ("Qty,Units Sold", "Qty,Window", "Volume,LY Units", "Sales,Last Year Qty")
        ),
        "name,figure,W1,W2\nmilk,Forecast,10,20\nmilk,Last Year Qty,9,9\nmilk,Units Sold,9,\n",
        "date,milk,Actual\n2027-01-04,10,\n2027-01-05,20,\n",
        "name,Variant,period,demand\nmilk,base,1,10\nmilk,promo,2,20\n",
        "name,period,Units,Historic,Predicted\nmilk,1,10,1,1\nmilk,2,20,1,1\n",
        *(
            f"unique_id,ds,{model}\nmilk,2027-01-04,10\nmilk,2027-01-05,20\n"
            for model in ("CrostonSBA", "SeasWA", "Ours")
        ),
        "ds,price,price_lower,price_upper,yhat\n2027-01-04,-1,-1,-1,10\n2027-01-05,1,1,1,20\n",
    ],
)
def test_a_side_column_does_not_take_a_forecast_over(forecast):
    assert demands(schedule("name\nmilk\n", forecast)) == {"milk": [10, 20]}


@pytest.mark.parametrize("day", ["2026-10-25", "2027-03-28"])
@pytest.mark.parametrize(
    "written", [lambda series: series, lambda series: series.rename_axis("ds").rename("yhat").to_csv()]
)
def test_hours_go_on_when_the_clocks_change(day, written):
    hours = pd.Series(range(1, 7), pd.date_range(day, periods=6, freq="h", tz="Europe/Berlin"))
    assert schedule("name\nmilk\n", written(hours)).ledger["demand"].tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("status", "is_coming", "is_named"),
    [
        *(
            (status, False, False)
            for status in (
                "Received in full",
                "Closed - short",
                "Void by buyer",
                "Cancelled - no stock",
                "Closed - not invoiced",
            )
        ),
        *((status, True, False) for status in ("Not cancelled", "Partially received", "Awaiting delivery")),
        *((status, True, True) for status in ("Z9", "Order received", "Cancellation requested", "Delivery failed")),
    ],
)
def test_the_status_of_an_order(status, is_coming, is_named):
    result = schedule(MILK, on_order=f"SKU,Due,Qty,Status\nmilk,2027-01-04,30,{status}\n")
    assert (ordered(result), status in said(result)) == (120 - 30 * is_coming, is_named)


@pytest.mark.parametrize(("measure", "units"), [("Box of 6", 60), ("6-pack", 60), ("Case (4)", 40), ("case", 20)])
def test_a_pack_that_states_its_size(measure, units):
    orders = f"SKU,Due,Qty,UOM\nmilk,2027-01-04,10,{measure}\n"
    assert ordered(schedule("SKU,Case Pack\nmilk,2\n", MILK, on_order=orders)) == 120 - units


def test_a_lot_without_a_name_among_others_is_left_out():
    stock = "SKU,Lot,Qty\nmilk,A,5\neggs,B,5\nmilk,C,5\n,D,50\n"
    result = schedule(f"SKU,{days(2)}\nmilk,20,0\neggs,5,0\n", stock=stock)
    assert (ordered(result), "name no item" in result.message) == (10, True)


def test_our_own_order_sheet_is_read_by_its_dates():
    items = "SKU,Lead Time,Case Pack,Open Qty,Delivery Date\nmilk,2,5,99,2020-01-01\n"
    sheet = reorder(items, MILK).orders
    result = schedule("SKU\nmilk\n", [0, 0, 0], start="2027-01-11", on_order=sheet)
    assert (result.ledger["arrivals"].tolist(), result.message) == ([0, sheet["order_quantity"][0], 0], "")


def test_a_blank_cost_among_others_is_named():
    costs = {"order_cost": 0, "owned_holding_cost": 0.01, "price": 2}
    orders = reorder("SKU,Cost Price\nbread,1\neggs,\nmilk,1\n", till(), costs).orders
    assert ["'Cost Price' is blank" in message for message in orders["message"]] == [False, True, False]


ROW = {"Annual Demand": 4000, "Unit Cost": 50, "Ordering Cost": 50}


def test_a_rate_has_a_plausible_size(twowh):
    pd.DataFrame([ROW | {"Holding_Cost_Percent": rate} for rate in (0.2, 0.12)]).to_csv("items.csv", index=False)
    with pytest.raises(
        tw.InputError, match=r"'Holding_Cost_Percent' \(0.2, 0.12\) hold fractions.*--unit holding_rate=fr"
    ):
        tw.solve_batch("items.csv")
    for unit, order in (("fraction", 200), ("%", 2000)):
        assert tw.solve_batch("items.csv", units={"holding_rate": unit})["order_quantity"][0] == pytest.approx(order)
    Path("items.csv").write_text("Annual Demand,Ordering Cost,Unit Cost,Holding Rate (%/week)\n4000,50,50,0.4\n")
    assert tw.read_instance("items.csv").holding_rate == pytest.approx(0.004 * 365 / 7)


def test_a_period_within_a_label():
    row = ROW | {"Holding Cost (per year)": 2, "Std_Dev_Daily_Demand": 20}
    (item,) = tw.read_instances([row | {"Lead Time (days)": 16}], columns={"demand_sd": "Std_Dev_Daily_Demand"})
    assert item.demand_sd == pytest.approx(20 * 365**0.5)


@pytest.mark.parametrize("cells", [{"Production Rate (hours/unit)": 4}, {"production_rate": "4 hours per unit"}])
def test_a_time_for_each_unit_is_no_rate(cells):
    (item,) = tw.read_instances([{"Demand (per day)": 4, "order_cost": 250, "Holding Cost (per day)": 2} | cells])
    assert item.production_rate == pytest.approx(6)


D1, D2, D3 = days(3).split(",")


@pytest.mark.parametrize(
    ("rows", "units"),
    [
        (
            f"Date,Bread,Special Offer,Value Pack/{D1},3,4,1/{D2},1,2,1",
            {"Bread": 4, "Special Offer": 6, "Value Pack": 2},
        ),
        (f"Date,Item,SKU,Qty/{D1},milk,,3/{D1},eggs,,4/{D2},milk,,5", {"milk": 8, "eggs": 4}),
        (f"Datum,Artikel,Menge,Umsatz/{D1},Milch,3,4.5/{D2},Milch,4,6", {"Milch": 7}),
        (f"ID,Date,Description,Qty/1,{D1},milk,2/2,{D1},eggs,3/3,{D2},eggs,4/4,{D2},milk,1", {"milk": 3, "eggs": 7}),
        (f"Date,Item,Qty,Notes/{D1},milk,5,/{D2},milk,5,fridge failed", {"milk": 10}),
        (f"Date,Item,Qty/{D1},milk,1/{D1},,2/{D2},,3/{D1},eggs,3/{D2},,4", {"milk": 6, "eggs": 7}),
        (f"Date,Item,Sales,Price/{D1},milk,7,0.50/{D2},milk,13,0.25", {"milk": 20}),
    ],
)
def test_small_tables(rows, units):
    assert sold(rows.replace("/", "\n")) == units


@pytest.mark.parametrize(
    ("rows", "warning", "units"),
    [
        (f"Date,Item,SKU,Qty/{D1},Milk,M1,1/{D2},Scone,,2/{D3},Bun,,4", "name no item", {"M1": 1}),
        (f"Date,Product 1,Product 2/{D1},3,4/{D1},1,1/{D2},1,2", "read as an item", {"Product 1": 5, "Product 2": 7}),
        (f"Date,Item,Sales,Pcs/{D1},milk,12,4/{D2},milk,6,2", "may be money", {"milk": 18}),
        (
            "Year,Month,Week,Item,Qty/2027,1,1,milk,1/2027,1,2,milk,2/2027,2,1,milk,3/2027,2,2,milk,3",
            "differ in 'Month'",
            {"milk": 9},
        ),
        (
            f"Name,Created at,Financial Status,Lineitem quantity,Lineitem name/#1,{D1},paid,1,Milk/#1,{D1},,1,Eggs/"
            f"#2,{D2},refunded,3,Milk/#2,{D2},,7,Eggs",
            "'refunded' were left out",
            {"Milk": 1, "Eggs": 1},
        ),
    ],
)
def test_small_tables_with_a_warning(rows, warning, units):
    with pytest.warns(UserWarning, match=warning):
        assert sold(rows.replace("/", "\n")) == units


@pytest.mark.parametrize(
    "rows",
    [
        "Year,Period,Item,Qty/2026,11,milk,1/2026,12,milk,2/2027,1,milk,3",
        "Yr,Wk,Item,Qty/27,1,milk,3/26,51,milk,1/26,52,milk,2",
        "Yr,Wk,Item,Qty/26,25,milk,1/26,26,milk,2/26,27,milk,3",
        "Year,Month,Day,Item,Qty/26,3,25,milk,1/26,3,26,milk,2/26,3,27,milk,3",
        "Fiscal Year,Month,Item,Qty/2026,Nov,milk,1/2026,Dec,milk,2/2027,Jan,milk,3",
    ],
)
def test_a_year_in_a_column_of_its_own(rows):
    assert read_history(rows.replace("/", "\n"))["sales"].tolist() == [1, 2, 3]


def test_quantiles_are_no_periods():
    with pytest.raises(tw.InputError, match="Which column holds the demand"):
        schedule("SKU\nmilk\n", f"SKU,Date,P10,P50,P90\nmilk,{D1},1,5,9\nmilk,{D2},1,5,9\n")


@pytest.mark.parametrize(
    ("tables", "units"),
    [
        ({"on_order": f"SKU,Qty,ETA,Terms,Payment Status\nmilk,7,{D3},Sale or return,Completed\n"}, 7),
        ({"stock": "SKU,Qty,Status\nmilk,7,Expired - not for sale\nmilk,2,Not available\nmilk,1,Not blocked\n"}, 1),
        ({"stock": "SKU,Lot,Qty\nmilk,A,5\nmilk,B,7\nmilk,Total,12\n"}, 12),
    ],
)
def test_which_lots_and_orders_count(tables, units):
    assert ordered(schedule(MILK, **tables)) == 120 - units


def test_codes_that_name_an_item_only_together_are_asked_about():
    rows = pd.MultiIndex.from_product([DATES, [1, 2], [1, 2, 3]], names=["Date", "prod_cat_code", "prod_subcat_code"])
    history = pd.DataFrame({"Qty": 1}, rows).reset_index()
    with pytest.raises(tw.InputError, match="If it takes both, give --key prod_cat_code,prod_subcat_code"):
        read_history(history)
    assert len(read_history(history, key="prod_cat_code,prod_subcat_code")) == len(history)


def test_months_show_a_header_of_unknown_labels():
    with pytest.raises(tw.InputError, match=r"Which column names the items\? It may be '種類'"):
        read_history("年月,種類,個数\n2023-07,洗剤,2\n2023-08,牛乳,3\n2023-09,洗剤,1\n")


def test_empty_rows_at_the_end_do_not_cut_a_long_file_short():
    history = pd.concat([till()] * 5).assign(Date=pd.date_range(MONDAY, periods=105).repeat(3)).to_csv(index=False)
    assert sold(history + ",,\n" * 100) == {name: 5 * units for name, units in SOLD.items()}


def test_a_history_goes_on_in_sheets_with_the_same_header():
    with pd.ExcelWriter("a.xlsx") as book:
        for title, rows in (("first", till()[:30]), ("second", till()[30:])):
            rows.to_excel(book, sheet_name=title, index=False)
    assert sold("a.xlsx") == SOLD


def test_rows_are_not_taken_for_periods_in_silence():
    with pytest.raises(tw.InputError, match=r"'tahun' .* seems to be a year"):
        read_history("tahun,bulan,item,qty\n2026,1,milk,3\n2026,2,milk,4\n")
    with pytest.warns(UserWarning, match="no column of dates"):
        read_history("bulan,item,qty\n1,milk,3\n2,milk,4\n")


def test_a_column_for_each_item_beside_its_promotions_and_with_blank_lines_of_an_order():
    with pytest.warns(UserWarning, match="not taken as items: PROMO_1"):
        read = read_history(f"Date,tea,PROMO_1,jam\n{D1},2,0,\n{D1},,1,1\n{D2},3,0,\n")
    assert read["sales"].tolist() == [2, 3, 1, 0]


def test_of_two_columns_of_dates_that_without_words_is_read():
    history = till("shipped", ship_on=np.where(TILL.index % 4, TILL["date"].astype(str), "ASAP"))
    with pytest.warns(UserWarning, match=r"'shipped' .* was read as the date"):
        assert sold(history) == SOLD


def test_numbers_that_every_date_has_once_are_codes_and_no_items_sales():
    rows = [(day, code, code % 7 + day.day) for code in (1001, 1002, 1003) for day in DATES]
    table = pd.DataFrame(rows, columns=["Date", "Flavour", "Menge"])
    with pytest.raises(tw.InputError, match="--column name=Flavour --column demand=Menge"):
        tw.read_history(table)
    read = tw.read_history(table, columns={"name": "Flavour", "demand": "Menge"})
    assert read["sales"].tolist() == table["Menge"].tolist()


@pytest.mark.parametrize(
    "others",
    [
        {"pack": 6},
        {"vendor_no": np.resize([3, 7], 63)},
        {"each": PRICES - 0.05, "takings": (PRICES - 0.05) * TILL["units"]},
        {"takings": 3.17 * TILL["units"]},
        {"line": range(63)},
    ],
    ids=["a constant", "a code", "a product", "a multiple", "a row's number"],
)
def test_facts_about_one_sale_are_not_taken_for_items(others):
    history = till("date", units="bottles", **others).drop(columns="SKU")
    with pytest.raises(tw.InputError, match=r"Which column holds the units sold\? It may be .*'bottles'"):
        read_history(history)
    assert sum(sold(history, columns={"demand": "bottles"}).values()) == sum(SOLD.values())


def test_a_column_for_each_item_beside_a_code_is_read_once_that_is_ignored():
    history = f"Date,Order ID,Cod Fillet,Key Lime Pie\n{D1},71,3,4\n{D2},72,1,2\n"
    with pytest.raises(tw.InputError, match='If each of the others is an item, give --ignore "Order ID"'):
        read_history(history)
    assert sold(history, ignore=["Order ID"]) == {"Cod Fillet": 4, "Key Lime Pie": 6}


def test_letters_tell_items_apart():
    assert sold("Year,Month,Item A,Item B\n2026,12,3,4\n2027,1,1,2\n2027,12,1,1\n") == {"Item A": 5, "Item B": 7}


def test_codes_name_the_items_where_each_row_is_a_unit():
    codes = TILL["name"].map({"bread": 45, "eggs": 35, "milk": 18})
    history = pd.DataFrame({"id_cliente": np.resize([7, 3, 9, 4], 63), "id_produto": codes, "data": TILL["date"]})
    assert sold(history, count_rows=True) == {"45": 21, "35": 21, "18": 21}


@pytest.mark.parametrize("label", ["Locations", "sales_outlet_id"])
def test_stores_that_are_added_up_are_named(label):
    with pytest.warns(UserWarning, match=f"differ in '{label}'"):
        assert sold(till(**{label: np.resize([3, 5], 63)})) == SOLD


def test_round_sales_may_be_money():
    with pytest.warns(UserWarning, match="may be money"):
        read_history(till(units="Sales").assign(Sales=TILL["units"] * 1500))


def test_the_question_of_the_sheet_is_settled_by_its_flag():
    with pd.ExcelWriter("a.xlsx") as book:
        till(Supplier="Acme").assign(Qty=1).to_excel(book, sheet_name="Bought", index=False)
        till().to_excel(book, sheet_name="Sold", index=False)
    with pytest.raises(tw.InputError, match='give --sheet "Bought"'):
        read_history("a.xlsx")
    assert sold("a.xlsx", sheets=["Sold"]) == SOLD
    pd.DataFrame({"name": NAMES, "order_cost": 1, "holding cost": 0.1}).to_excel("items.xlsx", index=False)
    assert len(tw.reorder("items.xlsx", "a.xlsx", sheets=["Sold"]).orders) == len(NAMES)


def test_with_one_row_for_each_date_a_multiple_is_only_warned_of():
    history = pd.DataFrame(
        {"date": pd.date_range(MONDAY, periods=63), "tea": TILL["units"], "jam": 1.5 * TILL["units"]}
    )
    with pytest.warns(UserWarning, match="seem to be money or row numbers: jam"):
        assert sold(history)["jam"] == 1.5 * sum(SOLD.values())
