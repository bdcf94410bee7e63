"""A buyer's own words and units."""

import datetime
import io
import json
import warnings
from math import sqrt
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw

BASE = {"demand": 100, "order_cost": 50, "owned_holding_cost": 1, "unit_cost": 2}
WEEKS = 365 / 7


def read(cells, replacing=(), **options):
    """The instance and the warnings of one row, in weeks unless the options say otherwise."""
    base = {name: value for name, value in BASE.items() if name not in replacing}
    with warnings.catch_warnings(record=True, action="always") as caught:
        (item,) = tw.read_instances(pd.DataFrame([base | cells]), **{"overrides": {"time_unit": "week"}} | options)
    lines = [line for warning in caught for line in str(warning.message).splitlines()]
    return item, " ".join(line.removeprefix("row 1: ") for line in lines if line.startswith("row 1: "))


@pytest.mark.parametrize(
    ("label", "cell", "name", "value"),
    [
        ("SKU", "007", "name", "007"),
        ("MOQ", "2 000", "min_order_quantity", 2000),
        ("Min. Order Qty", 5, "min_order_quantity", 5),
        ("Ordering Cost", "€ 8", "order_cost", 8),
        ("Order Cost (EUR)", 8, "order_cost", 8),
        ("Case Pack", "12/case", "pack_size", 12),
        ("Units per Case", "12 pcs", "pack_size", 12),
        ("shelf_life_days", 14, "shelf_life", 2),
        ("Shelf Life", "5 days", "shelf_life", 5 / 7),
        ("Shelf Life (days)", "3 months", "shelf_life", WEEKS / 4),
        ("Shelf Life", datetime.timedelta(days=21), "shelf_life", 3),
        ("Shelf Life", "-", "shelf_life", float("inf")),
        ("LeadTimeDays", "3.5", "lead_time", 0.5),
        ("Lead Time Std Dev [h]", 84, "lead_time_sd", 0.5),
        ("Demand (per year)", 3650, "demand", 70),
        ("Avg Daily Demand", 10, "demand", 70),
        ("Annual Usage", 365, "demand", 7),
        ("demand", "400 per 4 weeks", "demand", 100),
        ("demand_trend", "1/day²", "demand_trend", 49),
        ("Daily Demand Std Dev", 10, "demand_sd", 10 * sqrt(7)),
        ("Holding Rate (% per year)", 25, "holding_rate", 0.25 / WEEKS),
        ("Holding Rate (% per year)", "25%", "holding_rate", 0.25 / WEEKS),
        ("Carrying Cost % p.a.", 25, "holding_rate", 0.25 / WEEKS),
        ("holding_cost_per_unit_per_day", 0.01, "owned_holding_cost", 0.07),
        ("owned_holding_cost", "$0.01/unit/day", "owned_holding_cost", 0.07),
        ("Spoilage Rate", "3%/week", "owned_decay_rate", 0.03),
        ("discount rate (%)", 5, "discount_rate", 0.05),
        ("Credit Days", 28, "credit_period", 4),
        ("credit_period", "1/12 year", "credit_period", WEEKS / 12),
        ("preservation_effect", "7 days", "preservation_effect", 1),
        ("Service Level", 98, "service_level", 0.98),
        ("On Hand", 40, "opening_stock", 40),
    ],
)
def test_words_and_units(label, cell, name, value):
    item, warnings = read({label: cell}, [name])
    assert (getattr(item, name), warnings) == (approx(value), "")


def test_a_weibull_rate_converts_with_its_shape():
    item, _ = read({"owned_decay_rate": "1%/day", "decay_shape": 2})
    assert item.owned_decay_rate * 1**2 == approx(0.01 * 7**2)  # the decay up to the age of a week


def test_cases_convert_by_the_pack_size():
    item, warnings = read({"Case Pack": 12, "MOQ (cases)": 10, "Cost per Case": 30}, ["unit_cost"])
    assert (item.min_order_quantity, item.unit_cost, warnings) == (120, 2.5, "")


def test_a_column_of_units():
    assert read({"Shelf Life": 21, "Shelf Life Unit": "Days"})[0].shelf_life == 3
    item, warnings = read({"credit_period": 21, "Credit Period Unit": "days"}, overrides={})
    assert (item.credit_period, "no time_unit" in warnings) == (21, True)


def test_the_plan_is_the_same_in_any_time_unit():
    cells = {"Demand (per year)": 1300, "order_cost": 8, "Holding Cost (per month)": 0.225 / 12}
    for unit, count in {"day": 365, "week": WEEKS, "year": 1, None: 1}.items():
        (plan,) = tw.solve_batch([cells], overrides={"time_unit": unit}).itertuples()
        assert (plan.order_quantity, plan.cycle_time / count) == approx((303.9, 0.2338), rel=1e-3)
        assert plan.message == ""


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"shelf_life_days": 5}, "no time_unit"),
        ({"Retail Price": "n/a"}, "not 'n/a'"),
        ({"Shelf Life": "see label"}, "not 'see label'"),
        ({"Lead Time": "2-3 days"}, "'Lead Time' was not used"),
        ({"Lead Time (shifts)": 3}, "unit is unknown"),
        ({"pack_size": 0}, "above 0"),
        ({"Pack Size": "500 g"}, "is measured in g"),
        ({"MOQ (cases)": 5}, "give a pack_size"),
        ({"MOQ": datetime.date(2026, 1, 2)}, "holds the date"),
        ({"time_unit": "season"}, "one of hour"),
        ({"Annual Demand": 7}, "'Annual Demand' was not used"),
        ({"safety_stock": 5, "shortages": True, "backlog_cost": 1}, "no shortage is planned"),
        ({"shelf_lfe": 5}, "Did you mean shelf_life"),
    ],
)
def test_an_extra_column_that_cannot_be_used_costs_only_a_warning(cells, cause):
    (label, cell), *others = cells.items()
    frame = tw.solve_batch([BASE | cells, BASE | dict(others)])
    assert frame["status"].tolist() == ["optimal"] * 2
    assert frame["order_quantity"][0] == approx(frame["order_quantity"][1])
    assert (cause in frame["message"][0], frame[label][0]) == (True, cell)


@pytest.mark.parametrize(
    ("cells", "name", "value", "warning"),
    [
        ({"min_order_quantity": 5, "MOQ": 5}, "min_order_quantity", 5, ""),
        ({"min_order_quantity": None, "MOQ": 7}, "min_order_quantity", 7, ""),
        ({"MOQ": 7, "min_order_quantity": 5}, "min_order_quantity", 5, "'MOQ' was not used"),
        ({"Product": "milk", "SKU": "A1"}, "name", "A1", ""),
        ({"SKU": "A1", "Name": "milk"}, "name", "milk", ""),
        ({"Holding Rate": 25}, "holding_rate", 25, "add the % sign"),
        ({"order_cost": "8 EUR", "unit_cost": "$2"}, "order_cost", 8, "mixes $ and EUR"),
        ({"order_cost": "8 EUR", "unit_cost": "2 €"}, "order_cost", 8, ""),
        ({"time_unit": "Days"}, "time_unit", "week", "no number was converted"),
    ],
)
def test_columns_that_may_disagree(cells, name, value, warning):
    item, warnings = read(cells)
    assert (getattr(item, name), warning in warnings, bool(warnings)) == (value, True, bool(warning))


def test_a_named_column_whose_unit_is_unknown():
    cells, columns = {"LT (shifts)": 14}, {"lead_time": "LT (shifts)"}
    item, warnings = read(cells, columns=columns)
    assert (item.lead_time, "hold no known unit" in warnings) == (14, True)
    item, warnings = read(cells, columns=columns, units={"lead_time": "day"})
    assert (item.lead_time, warnings) == (2, "")


def test_a_label_with_a_unit_but_no_time_unit():
    item, warnings = read({"Credit Period (days)": 30}, overrides={})
    assert (item.credit_period, "no time_unit" in warnings) == (0, True)


def test_without_a_time_unit_that_of_the_demand_is_taken_with_a_warning():
    item, warnings = read({"Weekly Demand": 100, "shelf_life_days": 14}, ["demand"], overrides={})
    assert (item.time_unit, item.shelf_life) == ("week", 2)
    assert "the week, was also taken for owned_holding_cost" in warnings


@pytest.mark.parametrize(
    "label",
    ["Unit Price", "Price per unit", "Order Code", "Unit Count", "Mode", "Capacity", "Price 2", "Order Qty", "Cost"],
)
def test_an_ordinary_or_vague_column_is_only_carried(label):
    assert read({label: 7}) == (tw.Instance(**BASE, time_unit="week"), "")


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ({"owned_fresh_time": "5 days"}, {"overrides": {}}, "no time_unit"),
        ({"demand": "5 days"}, {}, "must be a rate"),
        ({"order_cost": "5/week"}, {}, "must be in money"),
        ({"owned_capacity": "-"}, {}, "0 or none"),
        ({"Model": "X200"}, {}, '--ignore "Model"'),
        ({"owned_capcity": 5}, {}, "Did you mean owned_capacity.*--column.*--ignore"),
        ({}, {"columns": {"price": "Sell"}}, "no column 'Sell'.*demand, order_cost"),
        ({}, {"columns": {"Sales": "demand"}}, "parameter first"),
        ({}, {"columns": ["demand"]}, "must map"),
        ({}, {"units": {"demand": "moon"}}, "unit 'moon'"),
        ({}, {"units": {"demnd": "day"}}, "Did you mean demand"),
        ({}, {"units": {"order_cost": "day"}}, "does not fit"),
    ],
)
def test_what_must_be_corrected(cells, options, message):
    with pytest.raises(tw.InputError, match=message):
        read(cells, **options)


def test_options_name_columns_and_units_wherever_a_file_is_read(twowh):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame([BASE]).to_excel(book, sheet_name="Old", index=False)
        cells = {"Code": "x", "Sales_Volume": 3650, "demand": 1, "order_cost": 20, "Holding Cost": 1, "prce": 1}
        pd.DataFrame([cells]).to_excel(book, sheet_name="Items", index=False)
    flags = "--column demand=Sales_Volume --column name=Code --unit demand=year --ignore prce --sheet items"
    flags = ["a.xlsx", *flags.split(), "--set", "time_unit=day"]
    ran = twowh("batch", *flags)
    (plan,) = pd.read_csv(io.StringIO(ran.out)).to_dict("records")
    assert (plan["name"], plan["order_quantity"], plan["Sales_Volume"], "prce" in plan) == (
        "x",
        approx(20),
        3650,
        False,
    )
    assert "Read Code as name, Sales_Volume as demand per year, Holding Cost as owned_holding_cost." in ran.err
    assert "20.00 units every 2 days" in twowh("solve", *flags).out
    assert "per day" in twowh("solve", *flags).out
    assert json.loads(twowh("allocate", *flags, "--space", "3,000", "--json").out)["objective_value"] == approx(20)
    limited = twowh("solve", *flags, "--set", "max_cycle_time=24 hours", "--json")
    assert json.loads(limited.out)["order_quantity"] == approx(10)
    assert "10.00" in twowh("sweep", *flags, "--vary", "max_cycle_time=24 h,1 week").out

    keywords = {"columns": {"demand": "Sales_Volume"}, "units": {"demand": "year"}, "ignore": "prce", "sheets": "Items"}
    keywords["overrides"] = {"time_unit": "day"}
    assert tw.solve_batch("a.xlsx", **keywords)["order_quantity"][0] == approx(20)
    assert tw.allocate("a.xlsx", 15, **keywords).items["order_quantity"][0] == approx(15)
    with pytest.warns(UserWarning, match="not used: Code, demand"):
        assert tw.read_instance("a.xlsx", **keywords).demand == approx(10)
    assert "The sheets are: Old, Items" in twowh("batch", "a.xlsx", "--sheet", "New").err


def test_a_typed_number_with_a_comma(twowh):
    Path("a.json").write_text(json.dumps(BASE | {"demand": 1e6}))
    for flags, space in {("3,000",): 3000, ("2,500",): 2500, ("2,500", "--decimal", ","): 2.5, ("2,5",): 2.5}.items():
        ran = twowh("allocate", "a.json", "--json", "--space", *flags)
        assert json.loads(ran.out)["items"][0]["space_used"] == approx(space)
        assert ("Read 2,500 as 2500" in ran.err) == (space == 2500)
    assert "Read 2.500 as 2.5" in twowh("allocate", "a.json", "--space", "2.500", "--decimal", ",").err


def test_a_file_without_a_header_lists_what_it_has_and_lacks(twowh):
    Path("a.csv").write_text("Product_ID;Sales_Volume;Unit_Price;Ordering Cost\n1;5;2;9\n")
    ran = twowh("batch", "a.csv")
    assert (ran.code, ran.out) == (2, "")
    assert "Product_ID, Sales_Volume, Unit_Price, Ordering Cost. Still needed: demand, owned_holding_cost or" in ran.err


def test_a_list_of_instances_carries_nothing(eoq):
    assert "lead_time" not in tw.solve_batch([eoq.replace(lead_time=1)])
