"""Forecasts as planners keep them, and the command."""

import itertools
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pyomo_twowh as tw

ITEM = tw.Instance(demand=1, order_cost=30, owned_holding_cost=1)
ITEMS = [{"name": name, "order_cost": 30, "owned_holding_cost": 1} for name in ("milk", "eggs")]
ITEMS_CSV = "name,order_cost,owned_holding_cost\nmilk,30,1\neggs,30,1\n"
DEMAND = {"milk": [10, 20, 30], "eggs": [5, 0, 7.5]}
WEEKS = pd.date_range("2027-01-04", periods=3, freq="7D")
LONG = pd.DataFrame(
    [(n, w, d) for n in DEMAND for w, d in zip(WEEKS, DEMAND[n], strict=True)], None, ["name", "date", "demand"]
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="forecast.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def demand_of(result):
    return {name: rows.tolist() for name, rows in result.ledger.groupby("name")["demand"]}


@pytest.mark.parametrize(
    "text",
    [
        "name,period,demand\nmilk,1,10\nmilk,2,20\nmilk,3,30\neggs,3,7.5\neggs,1,5\neggs,2,0\n",
        "Plan for spring\n\nSKU;Week;Forecast;Note\nMILK;52;10;\nMILK;1;20;x\nMILK;2;30;\n"
        "eggs;52;5;\neggs;1;-;\neggs;2;7,5;\n",
        "name,demand\nmilk,10\nmilk,20\nmilk,30\neggs,5\neggs,0\neggs,7.5\n",
        "name,1,2,3,Total\nmilk,10,20,30,60\neggs,5,0,7.5,12.5\n",
        "Product\tNov\tDec\tJan\nmilk\t10\t20\t30\neggs\t5\t0\t7.5\n",
        ",Week 10,Week 8,Week 9\nmilk,30,10,20\neggs,7.5,5,0\n",
        "name,202611,202612,202701\nmilk,10,20,30\neggs,5,0,7.5\n",
        "name,W1,W2,W3\nmilk,10,20,30\n\nname,W3,W2,W1\neggs,7.5,0,5\n",
        "name,period,qty\nmilk,1,10\nmilk,2,20\nmilk,3,30\nName,Qty,Period\neggs,5,1\neggs,0,2\neggs,7.5,3\n",
        "name,Unit,1,2,3,Total\nmilk,Unit,10,20,30,60\nTotal,,3,2,1,6\neggs,each,5,0,7.5,12.5\n",
        "name,period,demand\nmilk,1,10\n,2,20\n,3,30\neggs,1,5\n,2,0\n,3,7.5\n",
        "name,year,week,demand\nmilk,2028,1,20\nmilk,2028,2,30\nmilk,2027,52,10\n"
        "eggs,2028,1,0\neggs,2028,2,7.5\neggs,2027,52,5\n",
        "year,month,milk,eggs\n2027,Jan,30,7.5\n2026,Nov,10,5\n2026,Dec,20,0\n",
        "SKU,Forecast,,\n,Jan-27,Feb-27,Mar-27\nmilk,10,20,30\neggs,5,0,7.5\n",
        "SKU,Forecast,Forecast,Forecast\nSKU,1,2,3\nmilk,10,20,30\neggs,5,0,7.5\n",
        ",W1,W2,W3\nSKU,Qty,Qty,Qty\nmilk,10,20,30\neggs,5,0,7.5\n",
        "SKU,2026,,2027\n,Nov,Dec,Jan\nmilk,10,20,30\neggs,5,0,7.5\n",
        "SKU,Jan Fcst,Feb Fcst,Mar Fcst\nmilk,10,20,30\neggs,5,0,7.5\n",
        "period,milk,eggs\n1,10,5\n2,20,0\n3,30,7.5\nTotal,60,12.5\n",
        "date,milk,eggs\n2027-01-04,10,5\n2027-01-05,20,0\n2027-01-06,30,7.5\n",
    ],
)
def test_the_layouts_of_a_file(text):
    assert demand_of(tw.schedule(ITEMS, saved(text))) == DEMAND


@pytest.mark.parametrize(
    "forecast",
    [
        DEMAND,
        {name: pd.Series(figures, WEEKS)[::-1] for name, figures in DEMAND.items()},
        {name: {"demand": np.array(figures)} for name, figures in DEMAND.items()},
        LONG,
        LONG.to_dict("records"),
        LONG.set_index(["name", "date"])["demand"],
        LONG.pivot(index="name", columns="date", values="demand"),
        pd.DataFrame(DEMAND, WEEKS),
        pd.DataFrame(DEMAND, WEEKS).T,
    ],
)
def test_the_forms_in_python(forecast):
    assert demand_of(tw.schedule(ITEMS, forecast)) == DEMAND


def test_other_types_of_file():
    LONG.to_parquet("forecast.parquet")
    book = openpyxl.Workbook()
    for row in (list(ITEMS[0]), *(list(item.values()) for item in ITEMS)):
        book.active.append(row)
    sheet = book.create_sheet("Next quarter")
    for row in (["name", *WEEKS], *([name, *figures] for name, figures in DEMAND.items())):
        sheet.append(row)
    book.save("both.xlsx")
    for forecast in ("forecast.parquet", "both.xlsx", saved(json.dumps(DEMAND), "forecast.json")):
        assert demand_of(tw.schedule("both.xlsx", forecast, sheets=["Sheet"])) == DEMAND


@pytest.mark.parametrize("labels", [["W1", "W2", "W3"], [1, 2, 3], ["demand_1", "demand_2", "demand_3"], list(WEEKS)])
def test_columns_within_the_item_file(labels):
    table = pd.DataFrame(ITEMS).join(pd.DataFrame(DEMAND.values(), columns=labels)).assign(shelf="A")
    table.to_excel("items.xlsx", index=False)
    table.to_csv("items.csv", index=False)
    for source in (table, "items.xlsx", "items.csv"):
        result = tw.schedule(source)
        assert (demand_of(result), result.items.columns[-2:].tolist()) == (DEMAND, ["solver", "shelf"])


@pytest.mark.parametrize(
    ("labels", "last", "days"),
    [
        (["04/01/2027", "11/01/2027", "18/01/2027"], "2027-01-18", 7),
        (["1/4/27", "1/11/27", "1/18/27"], "2027-01-18", 7),
        (["01.02.2027", "02.02.2027", "03.02.2027"], "2027-02-03", 1),
        ([46391, 46398, 46405], "2027-01-18", 7),
        (["2026-W52", "2026-W53", "2027-W01"], "2027-01-04", 7),
        (["Dec 2026", "Jan 2027", "February 2027"], "2027-02-01", 365 / 12),
        (["Dec-26", "Jan-27", "Feb-27"], "2027-02-01", 365 / 12),
        (["2027-01", "2027-02", "2027-03"], "2027-03-01", 365 / 12),
        (["2027-02-28", "2027-03-31", "2027-04-30"], "2027-04-30", 365 / 12),
        (["2027-01-04", "2027-02-01", "2027-03-01"], "2027-03-01", 28),
        (["2027-02-01", "2027-03-01", "2027-03-29"], "2027-03-29", 28),
        (["Q4 2026", "2027Q1", "2027-Q2"], "2027-04-01", 365 / 4),
        (["28 Dec 2026", "Jan 11, 2027", "20270125"], "2027-01-25", 14),
        (pd.period_range("2027-01", periods=3, freq="M"), "2027-03-01", 365 / 12),
        (pd.date_range("2027-03-21", periods=3, freq="7D", tz="Europe/Berlin"), "2027-04-04", 7),
    ],
)
def test_dates_carry_through_and_give_the_length_of_a_period(labels, last, days):
    result = tw.schedule(ITEM.replace(time_unit="day", opening_stock=1), pd.Series([0, 0, 9], labels))
    assert result.orders["date"].tolist() == [pd.Timestamp(last)]
    assert result.objective_value == pytest.approx(30 + 2 * days)


def test_an_order_is_dated_a_lead_time_before_its_delivery():
    item = ITEM.replace(time_unit="day", lead_time=10)
    orders = tw.schedule(item, pd.Series([0, 0, 9], WEEKS)).orders
    assert orders[["order_date", "date"]].iloc[0].tolist() == [datetime(2027, 1, 4), datetime(2027, 1, 18)]


def test_a_number_as_the_period_is_warned_of_where_it_means_different_lengths():
    items = [ITEMS[0] | {"time_unit": "day"}, ITEMS[1] | {"time_unit": "week"}]
    with pytest.warns(tw.PlanWarning, match="milk: .*goes by the week, which is 7"):
        tw.schedule(items, LONG, period=1)


def test_without_a_forecast_the_demand_is_flat():
    result = tw.schedule(ITEM.replace(time_unit="day", demand=3), periods=2, period="week")
    assert result.ledger["demand"].tolist() == [21, 21]


def test_figures_by_period_and_their_blank_cells():
    text = "period,demand,arrivals,can_deliver,Order Cost\n1,10,10,,\n2,0,,yes,5\n3,30,,no,\n"
    result = tw.schedule(ITEM, saved(text))
    assert (result.orders["period"].tolist(), result.objective_value) == ([2], 35)


def test_the_mean_of_the_forecast_gives_the_safety_stock():
    item = ITEMS[0] | {"lead_time_sd": 0.5, "service_level": 0.975}
    assert tw.schedule(item, [10, 30], 2).ledger["closing_stock"].min() == pytest.approx(1.959964 * 10 * 0.5)


@pytest.mark.parametrize(
    ("text", "keywords", "demand"),
    [
        ("date,Avg Daily Demand\n2027-01-04,10\n2027-01-11,20\n", {}, [70, 140]),
        ("date,demand\n2027-01-04,10/day\n2027-01-11,20\n", {}, [70, 20]),
        ("period,Weekly Demand\n1,14\n2,21\n", {}, [14, 21]),
        ("period,Weekly Demand\n1,14\n2,21\n", {"period": "day"}, [2, 3]),
        ("period,Forecast (cases)\n1,2\n2,3\n", {}, [24, 36]),
        ("period,Forecast\n1,2\n2,3\n", {"units": {"Forecast": "cases"}}, [24, 36]),
        ("period,demand,UOM\n1,2,CS\n2,3,EA\n", {}, [24, 3]),
        ("name,W1,W2\n,cases,cases\nmilk,2,3\n", {}, [24, 36]),
        ("period,demand\n1,2\n2,3\n", {"units": {"demand": "year"}}, [2, 3]),
    ],
)
def test_a_unit_that_the_forecast_states_is_converted(text, keywords, demand):
    item = ITEMS[0] | {"time_unit": "day", "pack_size": 12}
    assert tw.schedule(item, saved(text), **keywords).ledger["demand"].tolist() == pytest.approx(demand)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("name,period,demand,Open PO\nmilk,1,10,\nmilk,2,20,30\n", {}),
        ("name,When,demand,Coming\nmilk,1,10,\nmilk,2,20,30\n", {"arrivals": "Coming", "period": "When"}),
        ("SKU,Key Figure,W1,W2\nmilk,Forecast,10,20\n,Stock,5,5\n,On Order,,30\n", {}),
    ],
)
def test_orders_that_are_already_placed(text, columns):
    ledger = tw.schedule(ITEMS[0], saved(text), columns=columns).ledger
    assert ledger[["demand", "arrivals", "order_quantity"]].to_numpy().tolist() == [[10, 0, 10], [20, 30, 0]]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"On Order": 200, "W1": 5, "W2": 5}, "'On Order' was not used, as it has no date"),
        ({"Annual Demand": 3000, "1": 50, "2": 60}, "Each period was taken as one year"),
        ({"Jan (part)": 9, "Feb": 5, "Mar": 5}, "may be a period"),
    ],
)
def test_what_an_item_file_leaves_open_is_warned_of(cells, warning):
    with pytest.warns(tw.PlanWarning, match=warning):
        tw.schedule(pd.DataFrame([ITEMS[0] | cells]))


def test_a_trend_from_no_demand_is_refused_by_name():
    with pytest.raises(tw.InputError, match="demand_trend has no place"):
        tw.schedule(ITEM.replace(time_unit="week", demand=0, demand_trend=5), [1, 2])


def test_arrivals_and_costs_may_go_by_the_case():
    item = ITEMS[0] | {"pack_size": 12, "holding_rate": 0.1}
    result = tw.schedule(item, saved("period,demand,Arrivals (cases),Cost per Case\n1,24,2,60\n2,12,,60\n"))
    assert result.ledger[["arrivals", "cost"]].to_numpy().tolist() == [[24, 0], [0, 30 + 60]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("period\tdemand\n1\t1.300\n2\t900\n", "row 2: demand is '1.300' and was read as 1.3"),
        ("period,demand,UOM\n1,2,pallet\n", "is measured in pallet"),
        ("Forecast in thousands\nperiod,demand\n1,2\n", "title says 'Forecast in thousands'"),
        ("Week Ending,demand\n2027-01-10,2\n2027-01-17,2\n", "last days of their periods"),
        ("date,demand\n2027-01-31,2\n2027-02-28,2\n", "last days of their periods"),
        ("name,W1,W2,W3 (promo)\nmilk,1,2,9\n", "'W3 .promo.' may be a period"),
        ("period,demand,order_cost\n1,2,5\n", "gives order_cost by period"),
    ],
)
def test_what_may_be_misread_is_warned_of(text, warning):
    with pytest.warns(tw.PlanWarning, match=warning):
        tw.schedule(ITEM, saved(text), overrides={"order_cost": 9})


def test_what_a_sheet_hides_or_merges_or_holds_beyond_the_limit():
    book = openpyxl.Workbook()
    for row in (["name", "W1", "W2"], ["milk", 90], ["eggs", 1, 2]):
        book.active.append(row)
    book.active.merge_cells("B2:C2")
    book.active.row_dimensions[3].hidden = True
    book.save("forecast.xlsx")
    milk, eggs = tw.schedule(ITEMS, "forecast.xlsx").items["message"]
    assert ("merged cells" in milk, "Row 3 of the forecast is hidden" in eggs) == (True, True)
    pd.DataFrame([[1] * 1095], ["milk"], range(1, 1096)).to_excel("long.xlsx")
    with pytest.raises(tw.InputError, match="1,000"):
        tw.schedule(ITEM, "long.xlsx")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.csv", "period,Demand (000s)\n1,2\n", "f.csv: The unit of 'Demand .000s.' is unknown"),
        ("f.csv", "period,Sales (EUR)\n1,2\n", "seems to be money, as it has a currency"),
        ("f.csv", "period,demand\n1,2/week\n", "no known length"),
        ("f.csv", "year,week,demand\n2026,1,1\n2026,2,1\n2027,3,1\n", "has a gap"),
        ("f.csv", "SKU,janv,févr,mars\nA,40,60,80\nB,1,5,3\n", "This is not a forecast"),
        ("f.csv", ",Jan,,Feb,\nSKU,Actual,Fcst,Actual,Fcst\nA,1,2,3,4\n", "several columns for a period"),
        ("f.json", '{"milk": [1], "milk": [2]}', "milk is given twice"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(name, text, message):
    with pytest.raises(tw.InputError, match=message):
        tw.schedule(ITEM, saved(text, name))


@pytest.mark.parametrize("arrivals", [pd.Series([30, 0, 10], WEEKS[::-1]), {"2027-01-18": 30, "2027-01-04": 10}])
def test_labelled_figures_go_by_their_labels(arrivals):
    result = tw.schedule(ITEM, {"demand": pd.Series([10, 20, 30], WEEKS), "arrivals": arrivals})
    assert result.ledger["arrivals"].tolist() == [10, 0, 30]


def test_a_column_of_the_forecast_can_be_named():
    result = tw.schedule(ITEMS, LONG.rename(columns={"demand": "Plan"}), columns={"demand": "Plan"}, periods=2)
    assert demand_of(result) == {name: figures[:2] for name, figures in DEMAND.items()}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2027-01-04,1\n2027-01-11,1\n2027-01-25,1", "gap: demand is missing for 2027-01-18"),
        ("2027-01-04,1\n2027-01-11,1\n2027-01-11,2", "row 4: 2027-01-11 is given twice, as in row 3"),
        ("2027-01-04,1\n2027-01-11,inf\n2027-01-18,1", "row 3: demand must be finite in 2027-01-11"),
        ("2027-01-04,1\n2027-01-11,\n2027-01-18,1", "row 3: demand is missing in 2027-01-11"),
        ("2027-01-04,1\n2027-01-11,lots\n2027-01-18,1", "row 3: In 2027-01-11, demand must be a number"),
        ("2027-01-04,1\n2027-01-11,1,200\n2027-01-18,1", "row 3: The row has 4 cells"),
        ("2027-01-04,1\n2027-01-11,1\n2027-01-20,1", "not evenly spaced: 2027-01-20"),
        ("2027-01-04,1\n2027-01-11,1\n2027-02-30,1", "'2027-02-30' is not a period or a date"),
    ],
)
def test_a_fault_in_one_forecast_costs_only_that_item(rows, message):
    eggs = "".join(f"eggs,{row}\n" for row in rows.split("\n"))
    text = "name,date,demand\n" + eggs + LONG[:3].to_csv(header=False, index=False)
    with pytest.warns(tw.PlanWarning, match=f"1 of the 2 items.*forecast.csv: .*{message}"):
        result = tw.schedule(ITEMS, saved(text))
    assert (result.status, result.items["status"].tolist()) == ("incomplete", ["optimal", "invalid"])
    assert (demand_of(result), result.objective_value) == ({"milk": DEMAND["milk"]}, 80)


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        (pd.Series([1, 2], ["01/02/2027", "01/03/2027"]), "ambiguous: '01/02/2027'"),
        (pd.Series([1, 2], ["Jan 4", "Jan 11"]), "ambiguous: 'Jan 4'"),
        (pd.Series([1, 2], [1, 10**9]), "missing for period 2, period 3, .* and more"),
        ([1, float("nan")], "demand is missing in period 2"),
        ([1, float("inf")], "finite"),
        ([1, True], "must be a number"),
        ([], "no periods"),
        (5, "forecast must be"),
        (None, "There is no forecast"),
        ([1] * 1001, "1,001 periods, and the limit is 1,000"),
        (range(10**9), "the limit is 1,000"),
        (itertools.count(), "the limit is 1,000"),
        ({"demand": [1, 2], "arrival": [0, 0]}, "Did you mean arrivals"),
        ({"demand": {1: 5, 2: 5}, "arrivals": {2: 5, 3: 5}}, "one that the demand lacks"),
        ({"demand": [1, 2], "price": [0]}, "price has 1 figures for 2 periods"),
        (pd.DataFrame({"a": ["x"], "b": [2]}), "not a forecast.* seen are: a, b"),
        ("absent.csv", "no such file"),
    ],
)
def test_a_forecast_that_cannot_be_used(forecast, message):
    with pytest.raises(tw.InputError, match=message):
        tw.schedule(ITEM, forecast)


def test_names_that_match_no_item():
    with pytest.warns(tw.PlanWarning, match="match no item: 'egs'. Did you mean eggs"):
        result = tw.schedule([item | {"demand": 9} for item in ITEMS], {"milk": [1], "egs": [2]})
    assert result.items["status"].tolist() == ["optimal", "invalid"]
    with pytest.raises(tw.InputError, match=r"match no item: 'tea'\. The items are: milk, eggs"):
        tw.schedule(ITEMS, {"tea": [1]})
    with pytest.raises(tw.InputError, match="names no item, and there are 2"):
        tw.schedule(ITEMS, [1, 2])


def test_names_match_across_programs():
    items = [ITEMS[0] | {"name": name} for name in ("cr\u00e8me", "0141", "007", "7")]
    result = tw.schedule(items, {"CRE\u0300ME": [1], 141: [2], "007": [3], "7": [4]})
    assert result.items["units_sold"].tolist() == [1, 2, 3, 4]


def test_an_item_that_the_forecast_lacks_keeps_its_own_demand():
    with pytest.warns(tw.PlanWarning, match="eggs: The forecast has nothing for this item"):
        result = tw.schedule([ITEMS[0], ITEMS[1] | {"demand": 4}], {"milk": [1, 2]})
    assert demand_of(result) == {"milk": [1, 2], "eggs": [4, 4]}


def test_the_command_writes_its_tables_and_draws(twowh):
    LONG.to_csv("forecast.csv", index=False)
    files = ("-o", "orders.csv", "--ledger", "ledger.xlsx", "--totals", "totals.csv", "--space-use", "space.csv")
    ran = twowh("schedule", saved(ITEMS_CSV, "items.csv"), "--forecast", "forecast.csv", *files, "--plot", "space.png")
    assert (ran.code, ran.out) == (0, "Cost 125.00; optimal, with a proved gap of 0.0000%.\n")
    assert pd.read_csv("orders.csv")["date"].tolist() == ["2027-01-04", "2027-01-04", "2027-01-18"]
    assert pd.read_excel("ledger.xlsx", engine="openpyxl")["cost"].sum() == 125
    assert pd.read_csv("totals.csv")["objective_value"].tolist() == [80, 45]
    assert pd.read_csv("space.csv")["space_used"].tolist() == [42.5, 27.5, 37.5]
    assert Path("space.png").stat().st_size


def test_the_command_reports_a_bad_item_and_bad_input(twowh):
    items = saved("name,demand,order_cost,owned_holding_cost\nmilk,10,30,1\neggs,-1,30,1\n", "items.csv")
    ran = twowh("schedule", items, "--periods", 2, "--json", "--gap", "0.1%")
    assert (ran.code, json.loads(ran.out)["objective_value"]) == (1, 40)
    assert ran.err.count("items.csv, row 3: demand must be") == 1
    for arguments, message in [
        (["--periods", 5000], "the limit is 1,000"),
        (["--periods", 2, "--period", "week", "--space", 9], "time_unit is not stated"),
        (["--forecast", saved("x"), "--ledger", "forecast.csv"], "never overwritten"),
        (["--periods", 2, "-o", "a.csv", "--ledger", "a.csv"], "same name"),
    ]:
        ran = twowh("schedule", items, *arguments)
        assert (ran.code, message in ran.err) == (2, True)


def test_the_picture_shows_the_ledger():
    from matplotlib.figure import Figure

    item = ITEM.replace(owned_capacity=40, rented_holding_cost=2, pack_size=70, shelf_life=2, name="milk")
    result = tw.schedule(item, pd.Series([10, 20, 30], WEEKS))
    ax = tw.plot_schedule(result, Figure().add_subplot())
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels == {
        "owned stock",
        "rented stock",
        "owned capacity",
        "forecast",
        "delivery",
        "expired or\nwritten off",
    }
    assert [bar.get_height() for bar in ax.containers[1]] == result.ledger["rented_stock"].tolist()
    assert ax.get_xticklabels()[0].get_text() == "2027-01-04"
    with pytest.raises(tw.InputError, match="Did you mean milk"):
        tw.plot_schedule(result, ax, name="mlk")
