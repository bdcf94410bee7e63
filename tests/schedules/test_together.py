"""Many items: apart in other processes, and together in one warehouse."""

import os
import signal
from math import exp

import numpy as np
import pandas as pd
import pytest
from schedule_speed import draw, plain_model, run_highs

import pyomo_twowh as tw
from pyomo_twowh.schedules import passes
from pyomo_twowh.schedules.search.milp import joint, solver_plan

TWINS = pd.DataFrame({"name": ["a", "b"], "demand": 10, "order_cost": 30, "owned_holding_cost": 1}, index=[7, 8])
RENTING = TWINS.assign(rented_holding_cost=9, transfer_cost=5)


def catalogue(count, periods):
    rng = np.random.default_rng(3)
    items, demands = map(list, zip(*(draw(rng, periods) for _ in range(count)), strict=True))
    space = 0.7 * sum(item.pop("owned_capacity") * item["unit_space"] for item in items)
    items = [item | {"name": f"sku{at}", "supplier": at % 2} for at, item in enumerate(items)]
    return items, {item["name"]: demand for item, demand in zip(items, demands, strict=True)}, space


def test_deliveries_are_staggered_to_share_the_space():
    items = RENTING.assign(order_cost=15)
    result = tw.schedule(items, periods=4, space=30)
    # Alone, each takes 20 in periods 1 and 3. Together, one of them takes 10, 20 and 10.
    assert (result.objective_value, result.gain) == pytest.approx((50 + 55, 100 + 2 * 5 * 10 - 105))
    assert result.periods["space_used"].tolist() == [30, 30, 30, 20]
    assert result.items.index.tolist() == [7, 8]


def test_the_result_says_when_and_how_much_to_rent():
    result = tw.schedule(RENTING.assign(unit_space=2), {"a": [10, 30, 10], "b": [10, 10, 10]}, space=40)
    assert result.periods[["share_used", "space_rented"]].to_numpy().tolist() == [[1, 0], [1, 40], [1, 0]]
    assert "Rent up to 40.00 more, in 1 of 3 periods." in repr(result)
    from matplotlib.figure import Figure

    assert [bar.get_height() for bar in tw.plot_space(result, Figure().add_subplot()).containers[1]] == [0, 40, 0]


def test_one_item_may_have_the_space_to_itself():
    assert tw.schedule(TWINS[:1], periods=4, space=19).objective_value == pytest.approx(120)


def test_each_supplier_pays_its_own_joint_order_cost():
    items = pd.concat([TWINS, TWINS.assign(name=["c", "d"])]).assign(order_cost=1, Supplier=["x", "x", "x", "y"])
    result = tw.schedule(items.assign(discount_rate=0.1), periods=2, joint_order_cost=20, by="supplier")
    # Three items share a truck in each period. The fourth would rather hold its stock.
    assert result.periods["joint_order_cost"].tolist() == pytest.approx([40, 20 * exp(-0.1)])
    assert result.objective_value == pytest.approx(23 * (1 + exp(-0.1)) + 21 + 10)


def test_opening_stock_that_overfills_the_space_is_rented():
    items = RENTING.assign(opening_stock=20, rented_capacity=[0, 99])
    result = tw.schedule(items, periods=2, space=25)
    assert result.ledger.query("period == 1")[["owned_stock", "rented_stock"]].to_numpy().tolist() == [[20, 0], [5, 15]]


def test_items_that_would_not_fit_apart_have_no_gain():
    with pytest.warns(tw.PlanWarning, match="no gain to state"):
        result = tw.schedule(TWINS, periods=2, space=30)
    assert (result.objective_value, np.isnan(result.gain)) == (100, True)


@pytest.mark.parametrize(
    ("items", "keywords", "error", "message"),
    [
        (TWINS, {"space": 19}, tw.SolveError, "together they do not fit"),
        (TWINS.assign(max_order_quantity=[99, 9]), {"space": 99}, tw.SolveError, "b: No schedule.*max_order_quantity"),
        (TWINS.assign(order_cost=[1, -1]), {"space": 99}, tw.InputError, "row 2: order_cost"),
        (TWINS.assign(time_unit=["day", "week"]), {"space": 99}, tw.InputError, "periods differ"),
        (TWINS.assign(vendor=["x", None]), {"joint_order_cost": 1, "by": "vendor"}, tw.InputError, "vendor is empty"),
        (TWINS.assign(vendor="x"), {"joint_order_cost": 1, "by": "vender"}, tw.InputError, "Did you mean vendor"),
        (TWINS, {"space": 99, "forecast": {"a": [1, 1], "b": [1]}, "periods": None}, tw.InputError, "same periods"),
    ],
)
def test_items_that_share_stand_or_fall_together(items, keywords, error, message):
    with pytest.raises(error, match=message):
        tw.schedule(items, **{"periods": 2} | keywords)


@pytest.mark.parametrize("can_rent", [True, False])
def test_the_decomposition_brackets_the_plain_models_optimum(can_rent, monkeypatch):
    items, forecast, space = catalogue(4, 5)
    items, space = (items, space) if can_rent else ([item | {"rented_capacity": 0} for item in items], 1.6 * space)
    model = plain_model(items, list(forecast.values()), space, 200)
    least, _ = run_highs(model, 1e-7, threads=None)  # Other tests have set them.
    monkeypatch.setattr(joint, "FEW_INTEGERS", 0)
    monkeypatch.setattr(solver_plan, "close_gap", lambda program, best, clock, gap: best)
    result = tw.schedule(items, forecast, 1, space, 200, "supplier", jobs=2)
    assert 0.98 * least < result.bound <= least * (1 + 1e-7)
    assert least * (1 - 1e-7) <= result.objective_value < 1.002 * least


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_keeps_the_best_plan():
    items, forecast, space = catalogue(8, 10)
    seen = []

    def press(progress):
        if progress.gap < 1 and not seen:
            seen.append(progress.gap)
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(tw.PlanWarning, match="Ctrl-C ended the search"):
        result = tw.schedule(items, forecast, 1, space, 200, "supplier", progress=press)
    assert (result.status, 0 < result.gap <= seen[0] + 1e-9) == ("feasible", True)
    assert result.periods["share_used"].max() == pytest.approx(1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(("most", "last"), [(1, "optimal"), (0, "interrupted")])
def test_ctrl_c_keeps_the_items_that_are_done_and_finishes_a_few(most, last, monkeypatch):
    presses = iter([True])

    def press(progress):
        if progress.done and next(presses, False):
            raise KeyboardInterrupt

    monkeypatch.setattr(passes, "_MOST_AFTER_CTRL_C", most)
    assert tw.schedule(TWINS, periods=2, progress=press).items["status"].tolist() == ["optimal", last]


def test_other_processes_give_the_same_and_a_bad_item_costs_only_itself():
    items = [*TWINS.to_dict("records"), {"name": "c"}, {**TWINS.iloc[0], "name": "d", "max_order_quantity": 1}]
    here = tw.schedule(items, periods=3)
    there = tw.schedule(items, periods=3, jobs=2)
    assert there.items["status"].tolist() == ["optimal", "optimal", "invalid", "infeasible"]
    pd.testing.assert_frame_equal(here.ledger, there.ledger)


def test_a_dask_cluster(twowh):
    from distributed import LocalCluster

    TWINS.to_csv("items.csv", index=False)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, processes=False, protocol="tcp://", silence_logs=50) as cluster:
        ran = twowh("schedule", "items.csv", "--periods", 4, "--scheduler", cluster.scheduler_address)
    assert ran == twowh("schedule", "items.csv", "--periods", 4)
