"""The back-test, against an independent ledger, `reorder` itself and the optimal policy."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pyomo_twowh as tw

from .shop import BREAD, day, item, replay, sales

ITEMS = [
    item("milk"),
    item("bread", BREAD),
    item("cream", shelf_life=6, lead_time=2, pack_size=4, delivery_days="Mon Thu"),
]
HISTORY = sales(84, milk=[8, 8, 8, 8, 12, 16, 5], bread=20, cream=3)
FIRST = 56


def run(items=ITEMS, history=HISTORY, first=FIRST, **keywords):
    return tw.backtest(items, history, day(first), **{"what_if": False} | keywords)


@pytest.fixture(scope="module")
def test():
    return run(what_if=True)


def arrivals(test, name, days):
    by_date = test.orders.query("name == @name").groupby("date")["order_quantity"].sum()
    return by_date.reindex(HISTORY.index[FIRST:days], fill_value=0)


def costs(test):
    return test.comparison.set_index("rule")["avoidable_cost"]


def test_an_independent_ledger_gives_the_same_cost(test):
    expected = [replay(row, HISTORY[row["name"]][FIRST:], arrivals(test, row["name"], 84))[0] for row in ITEMS]
    assert test.items["avoidable_cost"].tolist() == approx(expected)
    assert test.avoidable_cost == approx(sum(expected)) == test.ledger["avoidable_cost"].sum()
    assert test.avoidable_cost == approx(costs(test)["reorder"], rel=1e-12)


@pytest.mark.parametrize("today", [56, 61, 66, 71, 82])
def test_reorder_gives_the_same_orders_on_any_day(test, today):
    stock = [("milk", 0, day(today))]
    for row in ITEMS:
        name = row["name"]
        _, lots = replay(row, HISTORY[name][FIRST:today], arrivals(test, name, today))
        stock += [(name, units, day(today + left - 1)) for units, left in lots]
    stock = pd.DataFrame(stock, columns=["name", "quantity", "expiry"])
    is_open = (test.orders["order_date"] < day(today)) & (test.orders["date"] >= day(today))
    due = test.orders.loc[is_open, ["name", "date", "order_quantity"]]
    orders = tw.reorder(ITEMS, HISTORY[:today], stock=stock, on_order=due if len(due) else None).orders
    columns = ["name", "date", "order_quantity"]
    placed = test.orders[test.orders["order_date"] == day(today)]
    assert orders.query("order_quantity > 0")[columns].to_numpy().tolist() == placed[columns].to_numpy().tolist()


@pytest.mark.parametrize(
    "change", [lambda later: 5 * later + 0.5, lambda later: 0 * later, lambda later: later * np.nan]
)
def test_later_sales_never_change_an_earlier_order(test, change):
    history = HISTORY.copy()
    history.iloc[70:-1] = change(history.iloc[70:-1])
    before, after = (each.orders[each.orders["order_date"] <= day(70)] for each in (test, run(history=history)))
    pd.testing.assert_frame_equal(before.reset_index(drop=True), after.reset_index(drop=True))


def test_a_later_opening_on_a_sunday_changes_no_earlier_order():
    weekdays = HISTORY[HISTORY.index.day_of_week < 6]
    before, after = (run(history=history).orders for history in (weekdays, pd.concat([weekdays, HISTORY[-1:]])))
    before, after = (orders[orders["order_date"] < day(80)].reset_index(drop=True) for orders in (before, after))
    pd.testing.assert_frame_equal(before, after)


@pytest.mark.parametrize(
    ("changes", "demand"),
    [
        ({"shelf_life": 2}, stats.poisson(2.2)),
        ({"shelf_life": 3, "lead_time": 2, "pack_size": 2}, stats.nbinom(4, 0.5)),
    ],
)
def test_after_a_long_history_the_cost_is_within_5_percent_of_the_best_policys(changes, demand):
    row = item("milk", **changes)
    history = sales(1300, milk=0).assign(milk=demand.rvs(1300, random_state=1))
    best = tw.policy(tw.Instance(demand=1, **row), demand)
    rules = {"best": lambda now: best.order(now.stock, now.on_order[: now.lead - 1])}
    found = costs(run([row], history, 600, rules=rules))
    assert found["reorder"] < 1.05 * found["best"]


FEATURES = [
    {"order_cost": 6, "shelf_life": None},
    {"owned_decay_rate": 0.05, "freshest_share": 0.5},
    {"owned_capacity": 12, "rented_holding_cost": 0.1, "rented_fixed_cost": 1, "rented_capacity": 5},
    {"objective": None, "price": None, "backlog_cost": 1},
    {"objective": None, "price": None, "min_fill_rate": 0.9},
    {"backlog_cost": 0.3, "impatience": 0.5, "min_order_quantity": 15},
    {"unit_cost_breaks": [(500, 0.7)], "shelf_life": None, "owned_holding_cost": 0.001},
    {"unit_cost_breaks": [(20, 0.9)], "credit_period": 3, "interest_earned": 0.01},
]


@pytest.mark.parametrize("changes", FEATURES)
def test_foresight_is_a_bound_and_the_stock_adds_up(changes):
    found = run([item("milk", **changes)], HISTORY[["milk"]], 70)
    assert costs(found)["perfect foresight"] <= costs(found).min() + 1e-9
    total = found.ledger.select_dtypes("number").sum()
    gone = total[["units_sold", "units_decayed", "units_expired", "units_written_off"]].sum()
    served_late = total["order_quantity"] - gone - found.ledger["closing_stock"].iloc[-1]
    assert -1e-6 <= served_late <= total["units_backlogged"] + 1e-6


@pytest.mark.parametrize(("mean", "order_cost", "target"), [(100, 20, 0.95), (1000, 0, 0.9), (4, 1, 0.98)])
def test_a_fill_rate_target_is_about_met(mean, order_cost, target):
    row = item("rice", objective=None, price=None, shelf_life=None, order_cost=order_cost, min_fill_rate=target)
    assert run([row], sales(200, rice=mean), 100).items["fill_rate"][0] > target - 0.025


def test_a_period_shorter_than_the_historys_is_refused():
    with pytest.raises(tw.InputError, match="would see later sales"):
        run(history=HISTORY[::7], period="day")


def test_with_foresight_a_newsvendor_loses_nothing(test):
    bread = test.item_comparison.query("name == 'bread' and rule == 'perfect foresight'").iloc[0]
    assert (bread["avoidable_cost"], bread["fill_rate"], bread["waste"]) == approx((0, 1, 0))


def test_the_textbook_rule_has_its_service_level():
    history = sales(400, bread=50)
    found = run([item("bread", BREAD)], history, 250).item_comparison.set_index("rule")
    level = round(stats.norm.ppf(0.95, 50, np.sqrt(50)))
    left = np.maximum(level - history["bread"][250:], 0).mean()
    assert found.loc["safety stock", "waste"] == approx(left / level, rel=0.15)


def test_actual_orders_and_a_users_rule_go_through_the_same_ledger():
    seen = []

    def standing_order(now):
        seen.append(now.sales.index[-1] < now.date)
        return 9

    past = pd.DataFrame({"name": "milk", "date": HISTORY.index[FIRST + 1 :], "quantity": 9})
    found = costs(run(ITEMS[:1], HISTORY[["milk"]], actual_orders=past, rules={"standing": standing_order}))
    expected, _ = replay(ITEMS[0], HISTORY["milk"][FIRST:], [0] + [9] * 27)
    assert (found["actual orders"], found["standing"]) == approx((expected, expected))
    assert len(seen) == 28 and all(seen)


def test_actual_orders_that_were_on_their_way_at_the_start_come_under_every_rule():
    past = pd.DataFrame({"name": "milk", "date": HISTORY.index[80:], "quantity": HISTORY["milk"][80:]})
    found = run(ITEMS[:1], HISTORY[["milk"]], 80, actual_orders=past)
    assert found.ledger["arrivals"].tolist() == [HISTORY["milk"].iloc[80], 0, 0, 0]
    assert costs(found)[["actual orders", "perfect foresight"]].tolist() == approx([0, 0])


def test_what_other_terms_would_have_been_worth():
    row = item("milk", shelf_life=2, owned_capacity=8, rented_holding_cost=0.1, transfer_cost=0.2)
    found = run([row], HISTORY[["milk"]], what_if=True)
    changed = [run([row | change], HISTORY[["milk"]]) for change in ({"owned_capacity": 10}, {"shelf_life": 3})]
    savings = [found.avoidable_cost - each.avoidable_cost for each in changed]
    assert found.what_if["saving"].tolist() == approx(savings)
    assert found.items[["more_space_saves", "longer_life_saves"]].iloc[0].tolist() == approx(savings)
    assert found.items["renting"][0] == (found.ledger["rented_stock"] > 0).mean() > 0


def test_a_second_day_of_life_saves_most_of_the_cost_of_bread(test):
    bread = test.items.iloc[1]
    assert bread["longer_life_saves"] > bread["avoidable_cost"] / 2


def test_every_days_orders_meet_the_suppliers_minimum():
    items = [item("milk"), item("cream")]
    values = run(items, HISTORY[["milk", "cream"]], 70, min_order_value=30).orders.groupby("order_date")["order_value"]
    assert values.sum().min() >= 30


def test_the_owned_stock_keeps_within_a_shared_space():
    items = [item("milk", rented_holding_cost=0.1), item("cream")]
    ledger = run(items, HISTORY[["milk", "cream"]], 70, space=14).ledger
    assert ledger.groupby("date")["owned_stock"].sum().max() <= 14 + 1e-9


def test_a_bad_item_or_rule_costs_only_its_own_row():
    rules = {"mine": lambda now: "many" if now.name == "bread" else 1}
    items = run([*ITEMS[:2], item("ghost", demand=1)], first=80, rules=rules).items
    assert items["status"].tolist() == ["planned", "invalid", "invalid"]
    assert "number of units" in items["message"][1] and "nothing for this item" in items["message"][2]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"start": None}, "start is missing"),
        ({"start": day(84)}, "must lie within the history"),
        ({"start": day(-30)}, "must lie within the history"),
        ({"history": None}, "needs a sales history"),
        ({"rules": {"reorder": len}}, "another name"),
        ({"rules": [len]}, "map names to functions"),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(tw.InputError, match=words):
        tw.backtest(**{"items": ITEMS, "history": HISTORY, "start": day(80)} | keywords)


def test_the_command_writes_its_tables(twowh):
    arguments = ("shop_items", "--history", "shop_sales", "--start", "2026-12-28", "--no-what-if", "--jobs", 2)
    ran = twowh("backtest", *arguments, "--json", "--ledger", "ledger.csv", "--totals", "items.csv")
    assert ran.code == 0
    ledger, items = pd.read_csv("ledger.csv"), pd.read_csv("items.csv")
    assert len(ledger) == 12 * 7 and "Supplier" in items
    assert json.loads(ran.out)["avoidable_cost"] == approx(ledger["avoidable_cost"].sum())
