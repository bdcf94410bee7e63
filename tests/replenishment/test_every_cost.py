"""Orders where renting, discounts, backorders or sparse deliveries matter, and the fairness of a back-test."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw

from .shop import day, item, sales

KEEPS = {"unit_cost": 2, "owned_holding_cost": 0.02, "lost_sale_cost": 6}


@pytest.mark.parametrize(
    ("mean", "terms", "point", "level"),
    [
        (5, KEEPS | {"order_cost": 30, "owned_capacity": 20, "rented_holding_cost": 0.3, "transfer_cost": 0.2}, 4, 39),
        (
            5,
            KEEPS | {"order_cost": 10, "owned_capacity": 15, "rented_holding_cost": 0.03, "rented_fixed_cost": 80},
            5,
            15,
        ),
        (2, KEEPS | {"order_cost": 100, "owned_holding_cost": 0.002, "lost_sale_cost": 4}, 3, 450),
        (2, {"unit_cost": 2, "order_cost": 100, "owned_holding_cost": 0.5, "backlog_cost": 0.1}, -57, 11),
    ],
    ids=["dear rented space", "a fixed rent", "a long cycle", "planned backorders"],
)
def test_it_is_as_good_as_the_best_simple_rule(mean, terms, point, level):
    def plain(now):
        position = now.stock.sum() + now.on_order.sum()
        return level - position if position <= point else 0

    test = tw.backtest([item("a", terms)], sales(540, a=mean), day(120), rules={"plain": plain}, what_if=False)
    cost = test.comparison.set_index("rule")["avoidable_cost"]
    assert cost["reorder"] < 1.1 * cost["plain"]


def test_a_weekly_delivery_of_goods_that_keep_two_days_covers_those_days():
    fish = item("fish", shelf_life=2, price=2, delivery_days="Sat")
    assert tw.reorder([fish], sales(88, fish=20)).orders["order_quantity"].item() == approx(40, abs=5)


def test_a_slow_lifo_seller_gets_a_pack_every_other_day():
    terms = {"demand": 1.35, "unit_cost": 1.39, "order_cost": 0.7245, "lead_time": 2, "shelf_life": 2, "pack_size": 2}
    terms |= {"owned_holding_cost": 0.03864, "lost_sale_cost": 3.308, "decay_cost": 0.1849, "freshest_share": 1}
    slow = tw.Instance(**item("a", terms, owned_capacity=1, rented_holding_cost=0.2848))
    best = tw.policy(slow)
    for coming in (0, 2):
        orders = pd.DataFrame({"name": ["a"], "date": [day(1)], "quantity": [coming]})
        today = tw.reorder(slow, on_order=orders, start=day(0))
        assert today.orders["order_quantity"].item() == best.order([0, 0], [coming])


def test_stock_that_cannot_sell_after_a_back_test_is_waste():
    history = pd.DataFrame({"a": 10.0}, pd.date_range(day(0), periods=81))
    terms = item("a", shelf_life=21, unit_cost=2, owned_holding_cost=0)
    stock = pd.DataFrame({"name": ["a"], "quantity": [1000], "age": [0]})
    test = tw.backtest([terms], history, day(61), stock=stock, rules={"none": lambda now: 0}, what_if=False)
    assert test.comparison.set_index("rule")["avoidable_cost"]["none"] == approx(2 * (1000 - 21 * 10), rel=0.001)


def test_a_shared_space_is_never_exceeded():
    terms = KEEPS | {"order_cost": 20, "rented_capacity": 0}
    items = [item(name, terms, lead_time=lead) for name, lead in zip("abc", (1, 3, 5), strict=True)]
    ledger = tw.backtest(items, sales(100, a=10, b=10, c=10), day(60), space=150, what_if=False).ledger
    assert ledger.groupby("period")["owned_stock"].sum().max() <= 150 + 1e-6
    assert np.allclose(ledger["rented_stock"], 0)
