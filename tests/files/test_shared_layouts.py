"""A layout that works for an item file works for a forecast."""

from pathlib import Path

import openpyxl
import pytest

import pyomo_twowh as tw

COSTS = {"order_cost": 30, "owned_holding_cost": 1, "time_unit": "week", "pack_size": 2}
DEMAND = {"milk": 10, "eggs": 20, "tea": 5}
# Each kind has a name, two columns of which the second holds the demand, and the same in other words.
KINDS = {
    "items": {"a": "price", "b": "demand", "A": "Selling Price", "B": "Demand Rate", "x": "1"},
    "long": {"a": "period", "b": "demand", "A": "Week", "B": "Forecast", "x": "1"},
    "wide": {"a": "W1", "b": "W2", "A": "Week 1", "B": "Week 2", "x": "0"},
}
HEADER, MILK, EGGS, TEA = "name,{a},{b}", "milk,{x},10", "eggs,{x},20", "tea,{x},5"
LAYOUTS = {
    "plain": [HEADER, MILK, EGGS, TEA],
    "titles": ["Forecast", "Printed,2027-01-04", "", HEADER, MILK, "", EGGS, TEA],
    "comments": ["# from the till", HEADER, "# dairy", MILK, EGGS, "# drinks", TEA, "# end"],
    "note beside a row": [HEADER, MILK + ",check this", EGGS + ",,new", TEA],
    "row of units": [HEADER, "text,,cases", "milk,{x},5", "eggs,{x},10", "tea,{x},2.5"],
    "header repeated": [HEADER, MILK, HEADER, EGGS, TEA],
    "later table in another order": [HEADER, MILK, EGGS, "", "Drinks", "{b},{a},name", "5,{x},tea"],
    "later table in other words": [HEADER, MILK, EGGS, "", "SKU,{A},{B}", TEA],
    "later table with units": [HEADER, MILK, EGGS, "", HEADER, ",,cases", "tea,{x},2.5"],
    "fuller table later": [HEADER, MILK, EGGS, "", HEADER + ",unit_cost", TEA + ","],
    "total": [HEADER, MILK, EGGS, TEA, "Total,,35"],
    "subtotals": [HEADER, MILK, EGGS, "Subtotal,,30", TEA, "Subtotal,,5", "Grand Total,,35"],
    "total of a group": [HEADER, MILK, EGGS, "Dairy Total,,30", TEA],
    "total above its rows": [HEADER, "Total,,35", MILK, EGGS, TEA],
    "total without a label": [HEADER, MILK, EGGS, TEA, ",,35"],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(lines, kind, suffix=".csv", merged=()):
    lines = [line.format(**KINDS[kind]) for line in lines]
    path = Path(f"table{suffix}")
    if suffix == ".csv":
        path.write_text("\n".join(lines), encoding="utf-8")
        return path
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([float(cell) if cell.isdecimal() else cell or None for cell in line.split(",")])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def assert_read(path, kind, demand=DEMAND):
    if kind == "items":
        result = tw.schedule(path, periods=1, overrides=COSTS)
    else:
        result = tw.schedule([{"name": name} for name in demand], path, overrides=COSTS)
    assert result.ledger.groupby("name")["demand"].sum().to_dict() == demand
    assert (result.status, result.message) == ("optimal", "")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout(layout, kind):
    for suffix in (".csv", ".xlsx"):
        assert_read(saved(LAYOUTS[layout], kind, suffix), kind)


@pytest.mark.parametrize("kind", ["items", "long"])
@pytest.mark.parametrize("header", [["Part,{a},{b}", "No,,"], [",,Demand", "name,{a},Rate"]])
def test_words_on_two_lines(header, kind):
    assert_read(saved([*header, MILK, EGGS, TEA], kind), kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_heading_merged_across_the_table(kind):
    assert_read(saved([HEADER, "Dairy", MILK, EGGS, "Drinks", TEA], kind, ".xlsx", ["A2:C2", "A5:C5"]), kind)


@pytest.mark.parametrize("kind", KINDS)
def test_an_item_may_have_total_in_its_name(kind):
    lines = [HEADER, MILK, EGGS, "Colgate Total,{x},7", "Total,{x},8"]
    assert_read(saved(lines, kind), kind, {"milk": 10, "eggs": 20, "Colgate Total": 7, "Total": 8})


@pytest.mark.parametrize(
    ("lines", "demand"),
    [
        (["name,period,demand", "Total,1,10", ",2,20", ",3,30"], {"Total": 60}),
        (["name,period,demand", "Sum 41,1,10", "Sum 41,2,20", "Sum 41,3,30"], {"Sum 41": 60}),
        (["name,period,demand,note", "milk,1,10", ",2,20", ",3,30,total", ",Subtotal,60"], {"milk": 60}),
        (["period,milk,eggs,Total", "1,1,2,3", "2,3,4,7", ",4,6,10"], {"milk": 4, "eggs": 6}),
        (["date,milk,eggs", ",cases,units", "1,1,2"], {"milk": 2, "eggs": 2}),
        (["Forecast", ",period,milk", "0,1,7"], {"milk": 7}),
        (["Forecast", ",W1,W2", "", ",cases,cases", "milk,1,2"], {"milk": 6}),
        (["name,W1,W2", "milk,1/day,1/day"], {"milk": 14}),
    ],
)
def test_a_period_is_never_taken_for_a_total_or_a_unit(lines, demand):
    assert_read(saved(lines, "long"), "long", demand)


def test_an_unknown_unit_below_a_period_is_refused():
    with pytest.raises(tw.InputError, match="The unit 'dozens' of 'W2' is unknown"):
        assert_read(saved([HEADER, ",cases,dozens", MILK], "wide"), "wide")


@pytest.mark.parametrize("figure", ["order_cost", "unit_cost", "price", "owned_capacity", "rented_capacity"])
def test_the_reader_knows_each_figure_of_a_schedule(figure):
    with pytest.warns(tw.PlanWarning, match=f"gives {figure} by period"):
        tw.schedule(forecast={"demand": [2], figure: [9]}, overrides=COSTS | {"rented_holding_cost": 2, figure: 8})
