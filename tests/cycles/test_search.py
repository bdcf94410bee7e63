"""The search for the best cycle, through `solve` and `solve_batch`, on items with closed forms."""

import numpy as np
import pytest
from catalogues import draw_mixed
from pytest import approx

import pyomo_twowh as tw

PLAIN = tw.Instance(demand=100, order_cost=50, owned_holding_cost=1)  # orders 100 every 1, at a cost of 100
BOTH_WAYS = pytest.mark.parametrize(
    "solve", [lambda item: tw.solve(item).summary, lambda item: tw.solve_batch([item]).iloc[0]], ids=["alone", "batch"]
)


def test_each_branch_is_solved_to_its_own_minimum():
    breaks = {"unit_cost": 2, "unit_cost_breaks": {250: 1.9, 400: 1}, "max_order_quantity": 300}
    table = tw.solve(PLAIN.replace(owned_capacity=40, rented_holding_cost=1, **breaks)).candidates
    orders = table.dropna(subset="order_quantity").set_index(["rents", "discount_from"])["order_quantity"]
    assert orders.to_dict() == approx({(False, 0): 40, (True, 0): 100, (True, 250): 250})
    assert set(table.query("discount_from == 400")["status"]) == {"infeasible"}


@BOTH_WAYS
@pytest.mark.parametrize("order", [1e-3, 1e6])
def test_a_limit_far_from_the_natural_order_is_reached(solve, order):
    limit = "max_order_quantity" if order < 100 else "min_order_quantity"
    assert solve(PLAIN.replace(**{limit: order}))["order_quantity"] == approx(order)


@BOTH_WAYS
def test_a_full_warehouse_gives_way_to_renting_at_the_same_cost(solve):
    plan = solve(PLAIN.replace(owned_capacity=40, rented_holding_cost=1))
    assert (plan["order_quantity"], plan["rent_saving"]) == approx((100, 50 * 100 / 40 + 40 / 2 - 100))


def test_free_stock_has_no_best_cycle():
    assert tw.solve_batch([PLAIN, PLAIN.replace(owned_holding_cost=0)])["status"][1] == "no_finite_optimum"


@BOTH_WAYS
def test_a_shallow_minimum_on_the_way_to_an_endless_shortage_is_found(solve):
    """To lose every sale costs 1.7559 · 10750 = 18,876.0, and an order in every 55 units of time does a little
    better."""
    stock = {"owned_capacity": 0.2194, "rented_holding_cost": 903.1, "rented_fixed_cost": 155.5, "pack_size": 149.4}
    short = {"backlog_cost": 0.000898, "lost_sale_cost": 1.7559, "impatience": 1098.58}
    item = tw.Instance(demand=10750, order_cost=0.7895, owned_holding_cost=0.01855, shelf_life=0.1, **stock, **short)
    plan = solve(item)
    assert plan["status"] == "optimal" and plan["objective_value"] < 1.7559 * 10750
    assert tw.evaluate(item, order_quantity=plan["order_quantity"], cycle_time=plan["cycle_time"]).summary[
        "objective_value"
    ] == approx(plan["objective_value"], rel=1e-6)


def least_cost_in_packs(item, *, may_rent=True):
    """Every count of cycles is tried, with the fewest packs that suffice and with those that reach each break."""
    breaks = [(0, item.unit_cost), *item.unit_cost_breaks]
    costs = []
    for cycles in range(1, 3000):
        length = item.horizon / cycles
        stock = item.demand * length
        rented = max(stock - item.owned_capacity, 0)
        dearer = (item.rented_holding_cost - item.owned_holding_cost) * rented**2
        holding = (item.owned_holding_cost * stock**2 + dearer) / item.demand / 2
        bill = min(cost * item.pack_size * np.ceil(max(stock, least) / item.pack_size - 1e-9) for least, cost in breaks)
        costs += [cycles * (item.order_cost + holding + bill)] * (may_rent or not rented)
    return min(costs)


def items_in_packs(count, breaks):
    rng = np.random.default_rng(breaks)
    for _ in range(count):
        demand, order_cost, cost, holding = 10 ** rng.uniform([0, -1, -2, -2], [4, 3, 2, 1])
        order = (2 * order_cost * demand / holding) ** 0.5
        steps = np.arange(1, breaks + 1)
        yield tw.Instance(
            demand=demand,
            order_cost=order_cost,
            unit_cost=cost,
            owned_holding_cost=holding,
            rented_holding_cost=holding * rng.uniform(1, 4),
            owned_capacity=order * rng.uniform(0.3, 1.5),
            horizon=order / demand * rng.uniform(2, 40),
            pack_size=order * 10 ** rng.uniform(-2.5, 0),
            write_off=True,
            unit_cost_breaks=list(zip(order * steps / 5, cost * (1 - steps / 200), strict=True)),
        )


def test_cycles_and_packs_together_match_a_full_enumeration():
    items = [*items_in_packs(60, breaks=0), *items_in_packs(10, breaks=8)]
    plans = tw.solve_batch(items)
    assert plans["objective_value"].tolist() == approx([least_cost_in_packs(item) for item in items], rel=1e-8)
    without_renting = plans["objective_value"] + plans["rent_saving"]
    assert without_renting.tolist() == approx([least_cost_in_packs(item, may_rent=False) for item in items], rel=1e-8)


def test_thirty_price_breaks_beside_cycles_and_packs():
    (item,) = items_in_packs(1, breaks=30)
    plan = tw.solve(item)
    assert plan.summary["objective_value"] == approx(least_cost_in_packs(item), rel=1e-8)
    assert plan.candidates["discount_from"].nunique() == 31


def test_a_mixed_catalogue_needs_no_ipopt():
    plans = tw.solve_batch(draw_mixed(300))
    assert set(zip(plans["status"], plans["solver"], strict=True)) == {("optimal", "newton")}


def test_an_answer_does_not_depend_on_its_neighbours():
    items = draw_mixed(200, buyers_terms=0.5)
    together = tw.solve_batch(items).select_dtypes(float)
    for row in range(0, 200, 10):
        alone = tw.solve_batch(items[row : row + 1])[together.columns].astype(float)
        assert alone.iloc[0].tolist() == approx(together.iloc[row].tolist(), rel=1e-9, abs=1e-8, nan_ok=True)


@BOTH_WAYS
@pytest.mark.parametrize(
    ("cost", "constraint", "best"),
    [("x", "x >= 6.5", 7), ("x", "x >= 7.5", 8), ("x", "x >= 30.5", 31), ("100 - x", "3*x <= 100", 33)],
)
def test_a_whole_decision_is_rounded_to_the_side_that_a_constraint_allows(solve, cost, constraint, best):
    item = PLAIN.replace(decide={"x": {"whole": [0, 100]}}, extra_costs={"fee": cost}, constraints={"c": constraint})
    assert solve(item)["x"] == best


@BOTH_WAYS
def test_a_narrow_window_of_a_constraint_is_found(solve):
    """The orders from 95.6 to 104.8 hold no whole number of packs, and those from 205.2 to 214.4 hold one."""
    windows = {"c": "(order_quantity - 100)**2 * (order_quantity - 210)**2 <= 250000"}
    assert solve(PLAIN.replace(pack_size=30, constraints=windows))["order_quantity"] == approx(210)


@BOTH_WAYS
def test_a_count_that_fits_only_with_another_split_of_the_stock_is_found(solve):
    """One pack lasts an eleventh of the horizon only if it is rented, where it stays fresh."""
    item = tw.Instance(
        demand=330.576,
        horizon=173.188,
        pack_size=5231,
        write_off=True,
        order_cost=27.65,
        unit_cost=0.0602,
        decay_cost=0.0304,
        owned_capacity=8142,
        fill_owned=False,
        owned_holding_cost=3.93e-5,
        rented_holding_cost=1.19e-4,
        owned_holding_growth=3.48e-8,
        rented_holding_growth=2.18e-7,
        owned_decay_rate=0.01993,
        rented_decay_rate=0.00409,
        owned_fresh_time=4.71,
        rented_fresh_time=101.4,
    )
    cycle = item.horizon / 11
    sold = item.demand * cycle
    holding = sold * cycle * (item.rented_holding_cost / 2 + item.rented_holding_growth * cycle / 6)
    all_rented = item.order_cost + item.unit_cost * 5231 + item.decay_cost * (5231 - sold) + holding
    plan = solve(item)
    assert (plan["cycles"], plan["packs"]) == (11, 1)
    assert plan["objective_value"] <= 11 * all_rented
