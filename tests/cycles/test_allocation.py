import json
from itertools import product
from math import log

import pandas as pd
import pytest
from allocation_trial import verdict
from baseline_scipy import draw
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.allocation import dividing

BOOK = pd.DataFrame(
    {
        "name": list("ABCD"),
        "order_cost": [200, 250, 200, 180],
        "demand": [1300, 700, 500, 2000],
        "owned_holding_cost": [1, 2.8, 1.2, 0.8],
        "unit_space": [3, 8, 5, 3],
    }
)


def test_the_example_of_the_pyomo_mo_book(twowh):
    BOOK.assign(rented_capacity=0).to_csv("items.csv", index=False)
    result = json.loads(twowh("allocate", "items.csv", "--space", 4000, "--json").out)
    assert [item["order_quantity"] for item in result["items"]] == approx([306.2, 153.2, 151.0, 367.0], abs=0.05)
    assert result["objective_value"] == approx(4239.7254, abs=1e-4)
    assert sum(item["share"] for item in result["items"]) == approx(1)
    assert "Objective 4,239.73" in twowh("allocate", "items.csv", "--space", 4000).out


@pytest.mark.parametrize(("items", "space", "sign"), [(BOOK, 4000, -1), (draw(8), 2000, 1)])
def test_the_value_of_space_is_the_objectives_derivative(items, space, sign):
    less, at, more = (tw.allocate(items, space + step) for step in (-1, 0, 1))
    assert at.space_price == approx(sign * (more.objective_value - less.objective_value) / 2, rel=1e-4)
    assert at.items["space_used"].sum() == approx(space)
    assert at.message == ""


@pytest.mark.parametrize(("space", "profit", "rents"), [(300, 4694.25, True), (5000, 4727.36, False), (0, None, True)])
def test_one_item_gets_the_whole_space(dye, space, profit, rents):
    result = tw.allocate([dye], space)
    alone = profit or tw.solve(dye.replace(owned_capacity=0)).summary["objective_value"]
    assert result.objective_value == approx(alone, abs=0.01)
    assert result.items["rents"].item() == rents == (result.space_price > 0)


def test_fixed_rents_against_every_choice_of_who_rents(dye):
    items = [dye.replace(demand=demand, rented_fixed_cost=30) for demand in (600, 1000, 1500)]
    splits = [(a, b, 700 - a - b) for a, b in product(range(0, 701, 25), repeat=2) if a + b <= 700]
    sizes = sorted({size for split in splits for size in split})
    profit = [dict(zip(sizes, tw.sweep(item, owned_capacity=sizes)["objective_value"], strict=True)) for item in items]
    best = max(sum(table[size] for table, size in zip(profit, split, strict=True)) for split in splits)
    assert best - 1e-6 <= tw.allocate(items, 700).objective_value < best + 1


def test_whole_counts_in_a_shared_horizon():
    result = tw.allocate(BOOK[:2].assign(horizon=2), 2000)
    plans = [
        (200 * a + 1300 * 2 / a + 250 * b + 2.8 * 700 * 2 / b, a, b)
        for a, b in product(range(1, 60), repeat=2)
        if 3 * 2600 / a + 8 * 1400 / b <= 2000
    ]
    assert (result.objective_value, *result.items["cycles"]) == approx(min(plans))


def test_what_cannot_be_allocated_is_refused(eoq):
    with pytest.raises(ValueError, match=r"row 2.*different horizons"):
        tw.allocate(BOOK.assign(horizon=[2, 3, 2, 2]), 4000)
    with pytest.raises(ValueError, match="row 3: demand"):
        tw.allocate(BOOK.assign(demand=[1, 1, -1, 1]), 4000)
    with pytest.raises(tw.SolveError, match=r"infeasible.*at least 1900"):
        tw.allocate(BOOK.assign(min_order_quantity=100), 1000)
    with pytest.raises(tw.SolveError, match="no_finite_optimum: patient"):
        tw.allocate([eoq, eoq.replace(name="patient", backlog_cost=0)], 100)


def test_space_alone_bounds_an_item_that_is_free_to_hold(eoq):
    assert tw.allocate([eoq.replace(owned_holding_cost=0)], 500).items["order_quantity"].item() == approx(500)


COARSE_AND_FINE = [
    tw.Instance(demand=2000, order_cost=200, owned_holding_cost=1, pack_size=240),
    tw.Instance(demand=1000, order_cost=100, owned_holding_cost=1, pack_size=6),
]
THEIR_LEAST_COST = 200 * 2000 / 480 + 480 / 2 + 100 * 1000 / 120 + 120 / 2


@pytest.mark.parametrize("solver", [None, "twowh_ipopt"])
def test_a_count_far_from_that_at_the_price_of_space(solver):
    result = tw.allocate(COARSE_AND_FINE, 600, solver=solver)
    assert [*result.items["order_quantity"], result.objective_value, result.gap] == approx(
        [480, 120, THEIR_LEAST_COST, 0]
    )
    counted = pd.DataFrame({"demand": [1000, 2000], "order_cost": [500, 20], "owned_holding_cost": 1, "horizon": 1})
    result = tw.allocate(counted, 300, solver=solver)
    assert [*result.items["cycles"], result.objective_value] == approx([4, 40, 2950])


def test_a_search_that_stops_short_states_its_gap(monkeypatch):
    monkeypatch.setattr(dividing, "_PER_ROUND", 10**6)
    with pytest.warns(tw.PlanWarning, match="No other allocation can gain more than"):
        result = tw.allocate(COARSE_AND_FINE, 600)
    assert result.objective_value - result.gap <= THEIR_LEAST_COST < result.objective_value
    assert result.items["status"].tolist() == ["feasible"] * 2


def test_space_alone_bounds_an_item_whose_stock_draws_demand():
    item = tw.Instance(objective="profit", demand=1000, stock_sensitivity=0.4, order_cost=100, owned_holding_cost=1)
    item = item.replace(unit_cost=5, price=12)

    def profit(order):
        cycle = log(1 + 0.4 * order / 1000) / 0.4
        return (7 * order - 100 - (order - 1000 * cycle) / 0.4) / cycle

    alone = tw.allocate([item], 300)
    assert [alone.objective_value, alone.space_price] == approx([profit(300), profit(300.5) - profit(299.5)], rel=1e-4)
    best = max(profit(share) + profit(3000 - share) for share in range(1, 3000))
    assert tw.allocate([item, item], 3000).objective_value == approx(best)


@pytest.mark.parametrize("seed", range(12))
def test_full_enumeration_agrees(seed):
    assert verdict(seed) in ("optimal", "infeasible")
