"""Sheets whose layout or formats, if they were overlooked, would give a wrong plan."""

import io
import re
import warnings
import zipfile
from math import sqrt
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw
from tests import DATA

HEADER = "name,demand,order_cost,owned_holding_cost"
LABELS, MILK = HEADER.split(","), ["milk", 100, 120, 0.01]
MILK_ORDER = sqrt(2 * 100 * 120 / 0.01)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(content, name="a.csv"):
    Path(name).write_text(content, encoding="utf-8")
    return name


def workbook(*rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("a.xlsx")
    return "a.xlsx"


def rewritten(path, part, change):
    with zipfile.ZipFile(io.BytesIO(Path(path).read_bytes())) as old, zipfile.ZipFile(Path(path).name, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == part else old.read(name))
    return Path(path).name


def items(source, **options):
    with warnings.catch_warnings(action="ignore"):
        return tw.read_instances(source, **options)


def test_a_shops_limits_are_read():
    (milk,) = items(text(f"{HEADER},Shelf Life,MOQ,Case Pack,Lead Time\nmilk,100,120,0.01,1,2000,12,1"))
    assert (milk.shelf_life, milk.min_order_quantity, milk.pack_size, milk.lead_time) == (1, 2000, 12, 1)


@pytest.mark.parametrize(
    "second",
    [
        "\nname,demand,owned_holding_cost,order_cost\njuice,500,0.01,60",
        "\nDrinks\nname,demand,owned_holding_cost,order_cost,price,Note\njuice,500,0.01,60,2,new",
        ",,Holding Cost,Ordering Cost,SKU,Demand\n,,0.01,60,juice,500",
        "\nOrder Cost:,60\nname,demand,owned_holding_cost\njuice,500,0.01",
        f"{HEADER}\njuice,500,60,0.01\nTotal,600,,",
    ],
)
def test_a_second_table_has_its_own_header(second):
    frame = tw.solve_batch(text(f"{HEADER}\nmilk,100,120,0.01\n{second}"))
    assert frame["name"].tolist() == ["milk", "juice"]
    assert frame["order_quantity"].tolist() == approx([MILK_ORDER, 2449.49])


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("Dairy Total,150,240,0.02|Grand Total,150,240,0.02", ""),
        ("Subtotal,150,,|tea,7,1,1|Subtotal,7,,|TOTAL:,157,,", "tea"),
        ("Total Dairy,150,240,0.02|tea,7,1,1|Total Drinks,7,1,1", "tea"),
        (",150,240,0.02", ""),
        ("Average,75,120,0.01|Sum,150,240,0.02", ""),
        ("Total Greek 0%,60,120,0.01|Colgate Total,75,120,0.01", "Total Greek 0%|Colgate Total"),
        ("Total Greek 0%,150,120,0.01", "Total Greek 0%"),
        ("Total Greek 0%,50,120,0.01", "Total Greek 0%"),
        ("Total,70,120,0.01", "Total"),
    ],
)
def test_totals_get_no_order_and_items_keep_theirs(rows, kept):
    path = text(f"{HEADER}\nmilk,100,120,0.01\ncream,50,120,0.01\n" + rows.replace("|", "\n"))
    assert [item.name for item in items(path)] == ["milk", "cream", *filter(None, kept.split("|"))]


def test_totals_by_group_above_their_rows_and_in_a_frame():
    rows = "Dairy Total,150,120,0.01,\nmilk,100,120,0.01,Dairy\ncream,50,120,0.01,Dairy\noil,50,120,0.01,Total"
    path = text(f"{HEADER},Group\n{rows}")
    assert [item.name for item in items(path)] == ["milk", "cream", "oil"]
    assert ["may be a total" in message for message in tw.solve_batch(pd.read_csv(path))["message"]] == [1, 0, 0, 0]


@pytest.mark.parametrize(
    "above",
    ["Owned Decay Rate,20%\n", "Stock list\nSpoilage rate: 20%", "Decay Rate,Price\n20%,3\n", "Decay Rate (%),,20"],
)
def test_a_setting_above_the_header_fills_the_gaps(above, caplog):
    path = text(f"{above}\n{HEADER},unit_cost,owned_decay_rate\nmilk,100,120,0.01,1,\ntea,100,120,0.01,1,0")
    assert [item.owned_decay_rate for item in items(path)] == [0.2, 0]
    tw.solve_batch(path)
    assert "from above the header" in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "Name,Demand,Order,Owned,Owned,Rented\n,,Cost,Holding Cost,Capacity,Holding Cost",
        ",,,Owned,,Rented\nName,Demand,Order Cost,Holding Cost,Capacity,Holding Cost",
        f"{HEADER},owned_capacity,rented_holding_cost\ntext,units/week,EUR,EUR/unit/week,units,€ per week",
    ],
)
def test_a_header_on_two_lines(header):
    (milk,) = items(text(f"{header}\nmilk,100,120,0.01,50,0.02"), overrides={"time_unit": "week"})
    assert (milk.order_cost, milk.owned_holding_cost, milk.owned_capacity) == (120, 0.01, 50)
    assert milk.rented_holding_cost == 0.02


def test_a_row_of_units_is_converted():
    (milk,) = items(text(f"{HEADER}\n,per day,$,$/week\nmilk,100,120,0.01"), overrides={"time_unit": "week"})
    assert (milk.demand, milk.owned_holding_cost) == (700, 0.01)


def test_a_point_that_may_separate_thousands():
    path = text(HEADER.replace(",", "\t") + "\nmilk\t1.300\t120\t2", "a.tsv")
    assert "was read as 1.3" in tw.solve_batch(path)["message"][0]
    (plan,) = tw.solve_batch(path, decimal=",").itertuples()
    assert (plan.order_quantity, plan.message) == (approx(sqrt(1300 * 120)), "")


def test_an_extra_column_does_not_unsettle_the_decimal_mark():
    (milk,) = items(text(f"{HEADER.replace(',', ';')};Lead Time\nmilk;1.300;120;0,5;1.5"))
    assert (milk.demand, milk.lead_time) == (1300, 0)


def test_money_as_people_write_it():
    costs = ["120,00 zł", "120,00 kr", "R$ 120,00", "120,00 €", "CHF 120,-", "Rs. 120", "120 Kč"]
    path = text(HEADER.replace(",", ";") + "".join(f"\na;100;{cost};0,01" for cost in costs))
    assert {item.order_cost for item in items(path)} == {120}
    (milk,) = items(text(f"{HEADER},unit_cost,decay_cost,price\nmilk,100,120,0.01, $1.00 , $-   ,–"))
    assert (milk.unit_cost, milk.decay_cost, milk.price) == (1, 0, 0)


def test_breaks_as_people_write_them():
    one = ["2,000=0.75", "2 000=0.75", "2000:0.75", "2000=$0.75", "2000+ @ 0.75"]
    two = ["2000=0.75,4000=0.70", "2,000=0.75, 4,000=0.70", "2 000: 0.75 €; 4 000: 0.70 €", "2000=0.75\n4000=0.7"]
    path = text(f"{HEADER},unit_cost,unit_cost_breaks" + "".join(f'\na,900,120,0.01,0.8,"{c}"' for c in one + two))
    assert [item.unit_cost_breaks for item in items(path)] == [((2000, 0.75),)] * 5 + [((2000, 0.75), (4000, 0.7))] * 4


def test_repeated_and_unlabelled_columns_are_carried():
    frame = tw.solve_batch(text(f"{HEADER},Notes,Notes\na,100,120,0.01,x,y,,z"))
    assert frame.loc[0, ["status", "Notes", "Notes_2", "column_8"]].tolist() == ["optimal", "x", "y", "z"]
    frame = tw.solve_batch(workbook(LABELS, [*MILK, None, "check price"]))
    assert (frame["order_quantity"][0], frame["column_6"][0]) == (approx(MILK_ORDER), "check price")


def test_a_setting_that_is_not_used_is_reported(caplog):
    tw.solve_batch(text(f"{HEADER},,,\nmilk,100,120,0.01,,Decay rate,20%"))
    assert "a note beside the table names owned_decay_rate" in caplog.text
    for above in ("Decay rate,high", "Lead time (shifts),3"):
        assert "was not used" in tw.solve_batch(text(f"{above}\n{HEADER}\nmilk,100,120,0.01"))["message"][0]


def test_a_folder_names_the_files_that_it_passes_over(caplog):
    text(f"{HEADER}\nmilk,100,120,0.01")
    text("x", "more.numbers")
    assert len(tw.solve_batch(".")) == 1
    assert "were not read: more.numbers" in caplog.text


def test_formats_that_show_a_unit():
    def formats(sheet):
        sheet["D2"].number_format, sheet["F2"].number_format = "0%", '0 "days"'

    path = workbook([*LABELS, "unit_cost", "credit_period"], ["milk", 1000, 200, 0.2, 500, 73], change=formats)
    assert re.search("owned_holding_cost is '20%'.*holding_rate", tw.solve_batch(path)["message"][0])
    (milk,) = items(path, columns={"holding_rate": "owned_holding_cost"}, overrides={"time_unit": "year"})
    assert (milk.holding_rate, milk.owned_holding_cost, milk.credit_period) == (0.2, 0, 0.2)
    path = workbook([*LABELS[:3], "Holding Rate (%)", "unit_cost"], ["milk", 1000, 200, 0.2, 500], change=formats)
    assert items(path)[0].holding_rate == 0.2


def test_a_formula_that_was_never_calculated():
    path = workbook([*LABELS, "owned_decay_rate", "Margin"], [*MILK, "=-LN(0.8)"], [*MILK, None, "=1+1"])
    rewritten(path, "xl/worksheets/sheet1.xml", lambda xml: re.sub("<v ?/>|<v></v>", "<v>0</v>", xml))
    frame = tw.solve_batch(path)
    assert frame["status"].tolist() == ["invalid", "optimal"]
    assert "The formula in E2 has no saved value" in frame["message"][0]
    rewritten(path, "xl/workbook.xml", lambda xml: xml.replace('fullCalcOnLoad="1"', ""))  # as a spreadsheet saves it
    assert tw.solve_batch(path)["status"].tolist() == ["optimal"] * 2


def test_cells_merged_across_columns():
    def merge(sheet):
        for cells in ("A2:F2", "E3:F3", "G1:H1"):
            sheet.merge_cells(cells)

    labels = [*LABELS, "rented_decay_rate", "owned_decay_rate", "price"]
    (milk,) = items(workbook(labels, ["Dairy"], [*MILK, 0.2, None, 3], change=merge))
    assert (milk.owned_decay_rate, milk.rented_decay_rate, milk.price) == (0.2, 0.2, 3)


def test_a_hidden_row_says_so():
    path = workbook(LABELS, MILK, MILK, change=lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert ["hidden" in message for message in tw.solve_batch(path)["message"]] == [False, True]


@pytest.mark.parametrize(
    "labels", [["Name", "Unit Cost", "Order Code"], ["SKU", "Week", "Demand"], ["SKU", "Usage/day", "Setup Cost"]]
)
def test_a_lookup_sheet_is_passed_over(labels):
    def add(sheet):
        other = sheet.parent.create_sheet("Suppliers", 0)
        other.append(labels)
        other.append(["milk", 2, 3])

    assert tw.solve_batch(workbook(LABELS, MILK, change=add))["order_quantity"].tolist() == approx([MILK_ORDER])


@pytest.mark.parametrize("name", ["items.xls", "items.ods"])
def test_other_workbooks(name):
    found = [(item.name, item.demand, item.owned_decay_rate, item.fill_owned) for item in items(DATA / name)]
    assert found == [("yoghurt", 1900, 0.0305, True), ("cheese", 150, 0.005, False), ("juice", 12500, 0.002, True)]


def test_percentages_hidden_rows_errors_and_merges_in_xls():
    frame = tw.solve_batch(DATA / "formats.xls")
    for message, cause in zip(frame["message"], ["is '20%'", "is hidden", "#REF!", ""], strict=True):
        assert cause in message
    assert frame["Expiry"][3] == pd.Timestamp("2026-12-31")
    with pytest.warns(UserWarning, match="Expiry"):
        assert tw.read_instance(DATA / "formats.xls", name="merged").rented_decay_rate == 0.1


def test_percentages_and_hidden_rows_in_ods():
    def change(xml):
        xml = xml.replace('"float" office:value="0.06"', '"percentage" office:value="0.06"')
        first, second, *others = xml.split("<table:table-row ")
        return "<table:table-row ".join([first, second, f'table:visibility="collapse" {others[0]}', *others[1:]])

    yoghurt, cheese, juice = tw.solve_batch(rewritten(DATA / "items.ods", "content.xml", change))["message"]
    assert ("hidden" in yoghurt, "rented_holding_cost is '6%'" in cheese, juice) == (True, True, "")


def test_parquets_own_types():
    cells = {"SKU": [b"007"], "unit_cost": [1], "unit_cost_breaks": [[[9e3, 0.9999]]], "Tags": [["a", "b"]]}
    pd.DataFrame(dict(zip(LABELS[1:], MILK[1:], strict=True)) | cells).to_parquet("a.parquet")
    (plan,) = tw.solve_batch("a.parquet").itertuples()
    assert (plan.name, plan.order_quantity, plan.Tags) == ("007", approx(MILK_ORDER), ["a", "b"])


def test_the_delimiter_needs_no_known_label():
    with pytest.raises(tw.InputError, match=r"The columns seen are: a, b\."):
        items(text("a;b\n1,5;2\n3;4"))
