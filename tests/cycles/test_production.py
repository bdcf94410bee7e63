"""A finite production rate. The known answers in `data/production.csv` are met in `test_cases.py`."""

import pickle
from math import exp, log
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import identify_variables
from pytest import approx
from random_instances import draw_catalogue
from stress import check

import pyomo_twowh as tw
from pyomo_twowh.cycles.checks.simulation import simulate_plan
from pyomo_twowh.files.options import Reading
from pyomo_twowh.runtime.journal import Journal
from tests.cycles.cases import TABLE_1, assert_as_printed, instance

EPQ = tw.Instance(demand=1300, order_cost=8, owned_holding_cost=0.225, production_rate=2000)
BACKORDERS = tw.Instance(demand=500, order_cost=600, owned_holding_cost=9.6, backlog_cost=100, production_rate=600)
# A run that goes on settles at (P − D)/θ = 10 units, and then costs 2·110 + 1·10 per unit time.
ENDLESS = tw.Instance(
    demand=100, production_rate=110, order_cost=500, unit_cost=2, owned_holding_cost=1, owned_decay_rate=1
)
ROW = {"demand": 1300, "order_cost": 8, "owned_holding_cost": 0.225}


@pytest.fixture
def made(dye):
    return dye.replace(production_rate=2500)


@pytest.mark.parametrize(("item", "order", "cost"), [(EPQ, 513.93286, 40.47221), (BACKORDERS, 641.0928, 935.9019)])
def test_the_textbook_figures_of_stockpyl(item, order, cost):
    plan = tw.solve(item).summary
    assert [plan["order_quantity"], plan["objective_value"]] == approx([order, cost], rel=2e-7)
    assert plan["production_time"] == approx(order / item.production_rate)


@pytest.mark.parametrize("rate", [1e10, 1e15, 1e30])
def test_a_very_high_rate_gives_table_1_of_dye_ouyang_and_hsieh(dye, rate):
    changes = TABLE_1[["owned_capacity", "impatience"]].to_dict("records")
    frame = tw.solve_batch([dye.replace(production_rate=rate, **change) for change in changes])
    for result, printed in zip(frame.to_dict("records"), TABLE_1.to_dict("records"), strict=True):
        assert_as_printed(result, printed)


@pytest.mark.parametrize("item", draw_catalogue(3, 10, 1, ["production"]), ids=lambda item: item.name)
def test_as_the_rate_grows_every_feature_tends_to_its_plan_with_deliveries(item):
    frame = tw.solve_batch([item.replace(production_rate=rate) for rate in (None, 1e12 * item.demand)])
    delivered, produced = frame.to_dict("records")
    assert produced["status"] == delivered["status"]
    assert produced["objective_value"] == approx(delivered["objective_value"], rel=1e-7, nan_ok=True)
    for name in ("order_quantity", "peak_stock", "reorder_point"):
        assert produced[name] == approx(delivered[name], abs=1e-4 * delivered["order_quantity"], nan_ok=True)


@pytest.mark.parametrize("item", draw_catalogue(8, 3, 1, ["production", "lead_time"]), ids=lambda item: item.name)
def test_a_search_on_the_simulation_does_not_beat_the_plan(item):
    assert max(check(item, tw.solve(item).summary.to_dict(), 0)) < 1e-7


def test_decay_in_one_warehouse_has_its_closed_form():
    item = EPQ.replace(owned_decay_rate=0.8, unit_cost=3)
    plan = tw.evaluate(item, cycle_time=0.5).summary
    run = log(1 + 1300 / 2000 * (exp(0.8 * 0.5) - 1)) / 0.8
    decayed = 2000 * run - 1300 * 0.5
    assert [plan["production_time"], plan["units_decayed"]] == approx([run, decayed])
    assert plan["objective_value"] == approx((8 + 3 * 2000 * run + 0.225 * decayed / 0.8) / 0.5)


def test_a_run_that_should_never_stop_has_no_finite_optimum():
    with pytest.raises(tw.SolveError, match=r"no_finite_optimum.*never stop.*production_rate"):
        tw.solve(ENDLESS)


@pytest.mark.parametrize("longest", [50, 1e4])
def test_a_limit_ends_such_a_run(longest):
    plan = tw.solve(ENDLESS.replace(max_cycle_time=longest)).summary
    run = longest - log(1.1)
    assert [plan["production_time"], plan["peak_stock"]] == approx([run, 10])
    assert plan["objective_value"] == approx((500 + 2 * 110 * run + 110 * run - 100 * longest) / longest)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"production_rate": 1300}, r"\(1300\) must exceed the demand \(1300\)"),
        ({"production_rate": 5}, "must exceed the demand"),
        ({"demand_trend": 5}, "with demand_trend"),
        ({"demand_curve": lambda time: time}, "with demand_curve"),
        ({"decay_shape": 2}, "with decay_shape"),
        ({"write_off": True}, "with write_off"),
        ({"owned_decay_rate": 2, "owned_fresh_time": 0.6}, "owned_fresh_time above 0.5"),
        ({"owned_decay_rate": 2, "safety_stock": 400}, "decay of the safety_stock"),
        ({"owned_decay_rate": 2, "safety_stock": 4, "stock_sensitivity": 1}, "stock_sensitivity"),
        (
            {"owned_decay_rate": 2, "safety_stock": 4, "dispatch": "owned_first"}
            | {"owned_capacity": 50, "rented_holding_cost": 1},
            "dispatch = owned_first",
        ),
    ],
)
def test_what_a_run_cannot_do_is_refused_by_name(changes, words):
    item = EPQ.replace(**changes)  # Schedules and policies may take it.
    for use in (tw.solve, tw.build_model, tw.sensitivity, lambda item: tw.evaluate(item, order_quantity=500)):
        with pytest.raises(tw.InputError, match=f"production_rate.*{words}"):
            use(item)
    assert tw.solve_batch([item, EPQ])["status"].tolist() == ["invalid", "optimal"]


def test_a_limit_that_only_a_write_off_could_meet_does_not_offer_one():
    with pytest.raises(tw.SolveError, match=r"infeasible.*Ease one of them\.$"):
        tw.solve(EPQ.replace(pack_size=5000, shelf_life=1))


def test_safety_stock_outlasts_the_rented_stock():
    item = EPQ.replace(owned_capacity=101, safety_stock=100, owned_decay_rate=0.3, rented_holding_cost=0.01)
    plan = tw.solve(item.replace(rented_decay_rate=0, order_cost=80, unit_cost=0.1))
    assert plan.summary["stock_time"] - plan.summary["production_time"] == approx(log(101 / 100) / 0.3)
    assert plan.trajectory()["owned_stock"].min() == approx(100)


@pytest.mark.parametrize("cycle_start", ["stock", "shortage"])
def test_the_reorder_point_is_right_in_every_phase(made, cycle_start):
    item = made.replace(cycle_start=cycle_start, backlog_cost=0.2, impatience=0.01, owned_capacity=100)
    leads = tw.solve(item).summary["cycle_time"] * np.linspace(0, 2.03, 30)
    for plan in tw.sweep(item, lead_time=leads).to_dict("records"):
        simulated = simulate_plan(item.replace(lead_time=plan["lead_time"]), plan).results
        assert plan["reorder_point"] == approx(simulated["reorder_point"], abs=1e-5)
    plain = tw.sweep(BACKORDERS, lead_time=[0, 0.01, 0.1, 0.7, 1.25, 3])
    assert plain["reorder_point"].tolist() == approx((500 * plain["lead_time"] - plain["peak_backlog"]).tolist())


@pytest.mark.parametrize("name", ["production-4-4", "production-4-16", "production-4-22", "production-4-41"])
@pytest.mark.parametrize(
    "figures",
    [
        ["order_quantity", "shortage_time"],
        ["peak_stock", "shortage_time"],
        ["peak_stock", "cycle_time"],
        ["cycle_time", "shortage_time"],
    ],
)
def test_evaluate_takes_the_best_plan_however_it_is_stated(name, figures):
    best = tw.solve(instance(name)).summary
    again = tw.evaluate(instance(name), **best[figures]).summary
    for column in ("objective_value", "production_time", "cycle_time", "rents"):
        assert again[column] == approx(best[column], rel=1e-6)


def test_evaluate_refuses_a_stock_that_the_run_never_reaches():
    with pytest.raises(tw.SolveError, match="settles at 10, and never reaches 11"):
        tw.evaluate(ENDLESS, peak_stock=11)


def test_the_plan_says_how_much_to_produce_and_for_how_long():
    monthly = EPQ.replace(time_unit="month", demand=1300 / 12, production_rate=2000 / 12, owned_holding_cost=0.225 / 12)
    assert "Produce 514 units for 3.1 months, every 4.7 months" in " ".join(str(tw.solve(monthly)).split())


def test_the_schedule_gives_each_run_from_its_start():
    plan = tw.solve(BACKORDERS.replace(horizon=4))
    runs, summary = plan.schedule(), plan.summary
    clearing = summary["peak_backlog"] / (600 - 500)
    assert runs["time"].tolist() == approx([0, 4 / 3 - clearing, 8 / 3 - clearing, 4 - clearing])
    assert runs["order_quantity"][1] == approx(summary["order_quantity"])
    assert runs["order_quantity"].sum() == approx(500 * 4)


def test_the_picture_shades_the_run(made):
    plan = tw.solve(made)
    shaded = sum(patch.get_width() for patch in tw.plot_stock(plan).patches)
    assert shaded == approx(plan.summary["production_time"])


def test_a_block_gives_the_same_plan_and_is_small_enough_for_pyomo_to_walk(made):
    model = pickle.loads(pickle.dumps(tw.build_model(made.replace(discount_rate=0.05)).clone()))
    assert len(list(identify_variables(model.objective.expr))) < 12
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_bonmin").solve(model))
    assert pyo.value(model.objective) == approx(tw.solve(model.item.instance).summary["objective_value"], rel=1e-7)
    assert tw.results(model)["status"].tolist() == ["optimal"]


def test_a_host_can_choose_the_rate():
    model = pyo.ConcreteModel()
    model.rate = pyo.Var(bounds=(0, 1e5), initialize=3000)
    model.item = tw.InventoryBlock(instance=EPQ.replace(production_rate=None), link={"production_rate": model.rate})
    model.total = pyo.Objective(expr=model.item.net_cost + 4e5 / model.rate + 0.02 * model.rate)
    pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(model))
    rates = np.linspace(2000, 8000, 60001)
    costs = np.sqrt(2 * 8 * 1300 * 0.225 * (1 - 1300 / rates)) + 4e5 / rates + 0.02 * rates
    assert model.rate.value == approx(rates[costs.argmin()], rel=1e-4)
    assert tw.results(model)["status"].tolist() == ["optimal"]


def test_an_idle_block_needs_no_rate():
    model = pyo.ConcreteModel()
    model.open = pyo.Var(within=pyo.Binary)
    model.open.fix(0)
    model.item = tw.InventoryBlock(instance=EPQ, link={"production_rate": 2000 * model.open}, active=model.open)
    assert pyo.value(model.item.net_cost) == 0


def test_runs_share_a_warehouse():
    """Each peak is Q·(1 − D/P), and two like items take half of the space each."""
    shared = tw.allocate([EPQ, EPQ], space=200)
    assert shared.items["order_quantity"].tolist() == approx([100 / 0.35] * 2, rel=1e-5)
    assert shared.space_price == approx(8 * 1300 * 0.35 / 100**2 - 0.225 / 2, rel=1e-3)


def test_a_run_shares_a_warehouse_with_a_delivered_item(dye, made):
    shared = tw.allocate([made, dye], space=400).items
    for item, plan in zip((made, dye), shared.to_dict("records"), strict=True):
        alone = tw.solve(item.replace(owned_capacity=plan["owned_stock"])).summary
        assert plan["objective_value"] == approx(alone["objective_value"], rel=1e-7)


@pytest.mark.parametrize("name", ["production-4-2", "production-4-3", "production-4-8"])
def test_a_plan_is_proved_and_a_poor_one_is_beaten(name):
    pytest.importorskip("maingopy")
    best = tw.solve(instance(name))
    poor = tw.evaluate(best.instance, order_quantity=2 * best.summary["order_quantity"])
    proof = tw.prove(poor, gap=1e-3)
    assert not proof.proved and not proof.obstacle
    assert proof.bound <= best.summary["objective_value"] <= proof.bound * (1 + 2e-3)


@pytest.mark.parametrize(
    ("label", "cell"),
    [
        ("Production Rate", 2000),
        ("production_rate", "2000 per year"),
        ("Production Rate (units/day)", 2000 / 365),
        ("Monthly Production Rate", 2000 / 12),
    ],
)
def test_a_column_of_rates_is_converted_and_still_carried(label, cell):
    frame = tw.solve_batch(pd.DataFrame([ROW | {"time_unit": "year", label: cell}]))
    assert frame.loc[0, ["order_quantity", label, "message"]].tolist() == [approx(513.93286), cell, ""]


@pytest.mark.parametrize(("cell", "words"), [("fast", "number"), (0, "above 0"), (40, "must exceed the demand")])
def test_a_column_of_rates_that_cannot_be_used_costs_only_a_warning(cell, words):
    table = pd.DataFrame([ROW | {"Production Rate": cell}])
    for plan in (tw.solve_batch(table).iloc[0], tw.allocate(table, 1000).items.iloc[0]):
        assert [plan["status"], plan["order_quantity"]] == ["optimal", approx(304.04678)]
        assert "'Production Rate' was not used" in plan["message"] and words in plan["message"]


@pytest.mark.parametrize("label", ["production_time", "Production Time", "Production Date", "Production Site"])
def test_other_columns_on_production_are_carried_without_a_word(label):
    plan = tw.solve_batch(pd.DataFrame([ROW | {label: 3}])).iloc[0]
    assert [plan["status"], plan["message"], plan[label]] == ["optimal", "", 3]


def test_a_journal_from_before_production_is_kept_but_for_the_rows_with_a_rate(twowh):
    pd.DataFrame([ROW, ROW | {"Production Rate": 2000}]).to_csv("items.csv", index=False)
    journal = Journal(Path("plans.csv"), [Path("items.csv")], Reading(), None, resume=False)
    assert not list(journal.open())
    saved = tw.solve_batch([ROW, ROW]).drop(columns=["production_time", "cycles", "packs"]).assign(solver="saved")
    journal.save([0, 1], {name: np.array(column.tolist()) for name, column in saved.items()}, b"2")
    assert twowh("batch", "items.csv", "-o", "plans.csv", "--resume").code == 0
    plans = pd.read_csv("plans.csv")
    assert plans["solver"].tolist() == ["saved", "newton"]
    assert plans["production_time"].tolist() == approx([0, 513.93286 / 2000])


def test_a_run_that_does_not_rent_has_no_trace_of_rented_stock(made):
    item = made.replace(rented_fixed_cost=1e4, owned_capacity=50)
    items = [item, item.replace(owned_fresh_time=0.01), item.replace(owned_fresh_time=0.3, rented_fresh_time=0.2)]
    assert not tw.solve_batch(items)[["rents", "rented_stock", "rented_time", "rented_holding"]].any(axis=None)
