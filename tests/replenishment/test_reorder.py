"""Today's orders, against closed forms, value iteration and enumeration."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pyomo_twowh as tw

from .shop import BREAD, MILK, day, item, sales


def one(row, **keywords):
    return tw.reorder([row], **keywords).orders.iloc[0]


def lots(name, *pairs):
    return pd.DataFrame([(name, units, day(last)) for units, last in pairs], columns=["name", "quantity", "expiry"])


@pytest.mark.parametrize("mean", [2, 9, 25])
def test_the_newsvendors_order_and_its_explanation(mean):
    today = one(item("bread", BREAD, demand=mean))
    demand = stats.poisson(mean)
    order = demand.ppf(3 / 4)
    assert today["order_quantity"] == order
    assert today["expected_demand"] == mean
    assert today["stockout_chance"] == approx(demand.sf(order), abs=0.005)
    assert today["expected_waste"] == approx(demand.expect(lambda units: np.maximum(order - units, 0)), rel=0.01)


@pytest.mark.parametrize("stock", [(0, 0), (5, 3), (0, 9), (12, 0)])
def test_the_order_is_that_of_the_optimal_policy(stock):
    row = item("milk", demand=5, shelf_life=3)
    today = one(row, start=day(0), stock=lots("milk", (stock[0], 2), (stock[1], 1)))
    assert today["order_quantity"] == approx(tw.policy(tw.Instance(**row)).order(stock), abs=1)


def test_stock_that_expires_before_the_delivery_does_not_count():
    row = item("milk", demand=10)
    old, fresh = (one(row, start=day(0), stock=lots("milk", (40, last))) for last in (0, 3))
    assert (old["stock_at_arrival"], fresh["stock_at_arrival"]) == approx((0, 30), abs=0.1)
    assert old["order_quantity"] > 10 and fresh["order_quantity"] == 0
    assert old["expected_waste"] == approx(30, abs=0.5)


def test_open_orders_count():
    row = item("milk", demand=10, lead_time=2)
    due = pd.DataFrame({"name": ["milk"], "date": [day(1)], "quantity": [35]})
    today = one(row, start=day(0), on_order=due)
    assert today["stock_at_arrival"] == approx(25, abs=0.1)
    assert today["order_quantity"] == 0


def test_an_order_lasts_until_the_next_delivery_day():
    row = item("milk", demand=10, shelf_life=9, delivery_days="Tue Sat")
    monday, tuesday = (one(row, start=day(today)) for today in (0, 1))
    assert (monday["date"], monday["expected_demand"]) == (day(1), 40)
    assert monday["order_quantity"] > 40
    assert (tuesday["date"], tuesday["order_quantity"]) == (day(5), 0)
    assert "2026-01-09" in tuesday["message"]


def test_a_row_without_an_order_today_is_about_the_next_delivery():
    row = item("milk", demand=10, shelf_life=9, delivery_days="Tue Sat")
    today = one(row, start=day(1), stock=lots("milk", (70, 9)))
    assert (today["expected_demand"], today["stock_at_arrival"]) == approx((30, 30), abs=0.1)
    assert today["stockout_chance"] < 0.1


def test_a_closed_day_that_is_taken_for_today_is_told():
    history = sales(55, milk=9)
    with pytest.warns(tw.PlanWarning, match="Sunday, 2026-03-01.*--start"):
        tw.reorder([item("milk")], history[history.index.day_of_week < 6])


def test_terms_that_no_item_has_are_told_if_a_column_might_hold_them(caplog):
    tw.reorder([item("milk", BREAD, demand=3) | {"Takes": 4}])
    assert "No item has a lead_time" in caplog.text and "No item has a shelf_life" not in caplog.text


@pytest.mark.parametrize(
    ("changes", "allowed"),
    [
        ({"pack_size": 12}, {12, 24}),
        ({"min_order_quantity": 27}, {27}),
        ({"max_order_quantity": 7}, {7}),
        ({"production_rate": 6}, {6}),
        ({"owned_capacity": 8, "rented_capacity": 0}, {8}),
        ({"unit_cost_breaks": [(30, 0.5)]}, set(range(30, 41))),
    ],
)
def test_the_items_terms_are_respected(changes, allowed):
    assert one(item("milk", demand=10, **changes))["order_quantity"] in allowed


def test_an_order_cost_gives_about_the_economic_order_quantity():
    row = item("rice", demand=20, shelf_life=None, order_cost=40, lead_time=0, owned_holding_cost=0.04)
    assert one(row)["order_quantity"] == approx(np.sqrt(2 * 40 * 20 / 0.04), rel=0.15)


@pytest.mark.parametrize(("transfer_cost", "rents"), [(0.05, True), (5, False)])
def test_space_is_rented_if_that_pays(transfer_cost, rents):
    today = one(item("milk", demand=20, owned_capacity=10, rented_holding_cost=0.03, transfer_cost=transfer_cost))
    assert today["rents"] == rents
    assert today["units_rented"] == max(today["order_quantity"] - 10, 0)


@pytest.mark.parametrize("pack", [0.454, 0.33, 2.5])
def test_a_fractional_pack_beside_whole_sales(pack):
    today, loose = (one(item("milk", pack_size=size), history=sales(milk=10)) for size in (pack, None))
    assert today["order_quantity"] == approx(today["packs"] * pack)
    assert today["order_quantity"] == approx(loose["order_quantity"], abs=max(pack, 1.5))


def test_a_small_demand_with_little_spread_is_not_in_whole_units():
    assert one(item("saffron", BREAD, demand=0.4, demand_sd=0.1))["order_quantity"] == approx(0.46, abs=0.03)


def test_nothing_is_ordered_a_week_before_the_demand_begins():
    row = item("rice", shelf_life=None, order_cost=20, lead_time=0)
    assert one(row, forecast={"rice": [0] * 7 + [100] * 21})["order_quantity"] == 0


def test_doubtful_lots_and_a_long_silence_are_told():
    with pytest.warns(tw.PlanWarning, match="beyond the item's shelf life"):
        one(item("milk", demand=3), start=day(0), stock=lots("milk", (9, 30)))
    history = sales(a=[30] * 56 + [0] * 28, b=[30] * 56 + [0] * 28, c=[30] * 56 + [0] * 28)
    with pytest.warns(tw.PlanWarning, match="not sold in the last 28 periods"):
        tw.reorder([item(name) for name in history], history)


def cheapest(options, is_allowed):
    choices = itertools.product(*(own.to_dict("records") for _, own in options.groupby("name")))
    return min(sum(each["expected_cost"] for each in choice) for choice in choices if is_allowed(choice))


@pytest.mark.parametrize("minimum", [10, 45, 70, 400])
def test_a_minimum_order_value_is_met_as_cheaply_as_enumeration_can(minimum):
    items = [item(name, demand=demand, Supplier="dairy") for name, demand in zip("abc", (4, 6, 9), strict=True)]
    today = tw.reorder(items, by="Supplier", min_order_value=minimum)
    best = cheapest(today.options, lambda choice: not 0 < sum(each["order_value"] for each in choice) < minimum)
    assert today.options.query("chosen")["expected_cost"].sum() == approx(best, rel=1e-4)
    assert not 0 < today.orders["order_value"].sum() < minimum


@pytest.mark.parametrize("space", [0, 20, 45])
def test_a_shared_space_is_filled_as_cheaply_as_enumeration_can(space):
    items = [item("a", demand=10), item("b", demand=10, price=6), item("c", demand=6, unit_space=2)]
    today = tw.reorder(items, space=space)
    best = cheapest(today.options, lambda choice: sum(each["space"] for each in choice) <= space)
    assert today.options.query("chosen")["expected_cost"].sum() == approx(best, rel=1e-4)
    assert today.orders["order_quantity"] @ [1, 1, 2] <= space
    assert "Without the shared space" in " ".join(today.orders["message"])


def test_an_item_rents_where_the_shared_space_is_full():
    today = tw.reorder([item("a", demand=10), item("b", demand=10, rented_holding_cost=0.03)], space=20).orders
    assert today["rents"].tolist() == [False, True]
    assert (today["order_quantity"] - today["units_rented"]).sum() == approx(20)


def test_a_bad_item_costs_only_its_own_row():
    items = [item("a"), item("b", unit_cost=-1), item("c", stock_sensitivity=0.1), item("d")]
    with pytest.warns(tw.PlanWarning, match="no result for 2 of the 4"):
        orders = tw.reorder(items, sales(a=5, b=5, c=5, d=5)).orders
    assert orders["status"].tolist() == ["planned", "invalid", "invalid", "planned"]
    assert "unit_cost" in orders["message"][1] and "stock_sensitivity" in orders["message"][2]


def test_neither_the_workers_nor_the_order_of_the_rows_change_an_order():
    history = sales(a=5, b=12, c=30, d=1)
    items = [item(name) for name in history]
    alone = tw.reorder(items, history).orders
    pd.testing.assert_frame_equal(tw.reorder(items, history, jobs=2).orders, alone)
    backwards = tw.reorder(items[::-1], history.iloc[:, ::-1]).orders
    pd.testing.assert_frame_equal(backwards[::-1].reset_index(drop=True), alone)


def test_ctrl_c_keeps_the_orders_that_are_done(monkeypatch):
    from pyomo_twowh.replenishment import reorder as entry

    def interrupted(shelves, space, work=entry.lines_of_today):
        if shelves[0].name == "b":
            raise KeyboardInterrupt
        return work(shelves, space)

    monkeypatch.setattr(entry, "lines_of_today", interrupted)
    orders = tw.reorder([item(name, demand=3) for name in "abc"]).orders
    assert orders["status"].tolist() == ["planned", "interrupted", "interrupted"]


def test_progress_ends_with_every_item():
    told = []
    tw.reorder([item(name, demand=3) for name in "abc"], progress=told.append)
    assert (told[-1].done, told[-1].total) == (3, 3)


def test_an_assumed_goal_is_told():
    with pytest.warns(tw.PlanWarning, match="fill rate of 95%"):
        tw.reorder([item("a", demand=3, price=None, objective=None)])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({}, "nothing to order for"), ({"items": [item("a", MILK, demand=1)], "space": -1}, "space must be")],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(tw.InputError, match=words):
        tw.reorder(**keywords)


SHOP = (
    "shop_items",
    "--history",
    "shop_sales",
    "--stock",
    "shop_stock",
    "--on-order",
    "shop_orders",
    "--by",
    "Supplier",
)


def test_the_command_writes_a_sheet_for_each_supplier(twowh):
    assert twowh("reorder", *SHOP, "-o", "orders.xlsx", "--options", "options.csv").code == 0
    sheets = pd.read_excel("orders.xlsx", sheet_name=None, engine="openpyxl")
    orders = sheets.pop("results")
    assert len(orders) == 12
    assert {*sheets} == {*orders.query("order_quantity > 0")["Supplier"]}
    assert all((sheet["order_quantity"] > 0).all() for sheet in sheets.values())
    assert pd.read_csv("options.csv").query("chosen")["order_quantity"].tolist() == orders["order_quantity"].tolist()


def test_the_command_prints_json_and_tells_of_a_bad_item(twowh):
    pd.DataFrame([item("a", demand=3), item("b", demand=3, unit_cost=-2)]).to_csv("items.csv", index=False)
    ran = twowh("reorder", "items.csv", "--json")
    assert ran.code == 1 and "row 3" in ran.err
    assert [row["status"] for row in json.loads(ran.out)["orders"]] == ["planned", "invalid"]


def test_no_figure_is_cut_short_in_a_narrow_terminal(twowh):
    assert "1001  Whole milk 1 l      2027-01-05" in twowh("reorder", *SHOP).out


def test_no_output_overwrites_an_input(twowh):
    sales(a=3).to_csv("sales.csv")
    ran = twowh("reorder", "--history", "sales.csv", "-o", "sales.csv")
    assert ran.code == 2 and "never overwritten" in ran.err


def test_an_item_with_several_deliveries_leaves_the_others_their_space():
    """On a Friday, a shop that is closed at weekends orders bread for three days, and rice only for Monday."""
    history = sales(53, bread=20, rice=10)
    items = [item("bread", lead_time=3), item("rice", delivery_days="Mon", lead_time=3, shelf_life=9, price=9)]
    orders = tw.reorder(items, history[history.index.day_of_week < 5], start=day(53), space=55).orders
    monday, tuesday, *_ = orders.query("name == 'bread'").itertuples()
    rice = orders.query("name == 'rice'").iloc[0]
    rice_on_tuesday = rice["order_quantity"] - 12  # A day's sales are less.
    assert monday.order_quantity + rice["order_quantity"] <= 55
    assert tuesday.stock_at_arrival + tuesday.order_quantity + rice_on_tuesday <= 55
