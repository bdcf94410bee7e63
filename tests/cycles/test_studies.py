import itertools
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import pyomo_twowh as tw
from tests.cycles.cases import TABLE_1, assert_as_printed


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_a_sweep_gives_table_1(twowh):
    grid = ["--vary", "owned_capacity=300,500,700", "--vary", "impatience=0,0.25,0.5,1,2.5,5,inf"]
    assert twowh("sweep", "dye_ouyang_hsieh", *grid, "-o", "table.csv").code == 0
    table = pd.read_csv("table.csv")
    assert table[["owned_capacity", "impatience"]].equals(TABLE_1[["owned_capacity", "impatience"]])
    for row, printed in zip(table.to_dict("records"), TABLE_1.to_dict("records"), strict=True):
        assert_as_printed(row, printed)


def test_a_sweep_over_choices_and_bad_values(dye):
    table = tw.sweep(tw.read_instance("yadav_swami"), cycle_start=["stock", "shortage"])
    assert table["objective_value"].tolist() == approx([226.4791533, 226.1171262])
    table = tw.sweep(dye, interest_charged=[-1, 0.1], price=20)
    assert table["status"].tolist() == ["invalid", "optimal"]
    assert table["interest_charged"][1] == 0.1 < table["interest_charged_result"][1]
    with pytest.raises(ValueError, match="Did you mean impatience"):
        tw.sweep(dye, impatiense=[1])


@pytest.mark.parametrize("name", ["dye_ouyang_hsieh", "kumar_kumar"])
def test_each_sensitivity_row_equals_a_separate_solve(name):
    item = tw.read_instance(name)
    base, table = tw.solve(item).summary, tw.sensitivity(item, [-50, 50])
    assert set(table["parameter"]) == set(item.given()) - {"name", "model"}
    for row in table.itertuples():
        value = getattr(item, row.parameter) * (1 + row.change_percent / 100)
        plan = tw.solve(item.replace(**{row.parameter: value})).summary
        assert (row.objective_value, row.order_quantity) == approx((plan["objective_value"], plan["order_quantity"]))
        assert row.objective_change == approx(plan["objective_value"] - base["objective_value"], abs=1e-5)
        assert (row.rent_flips, row.count_flips) == (
            plan["rents"] != base["rents"],
            plan["cycles"] != base["cycles"],
        )
    assert table.groupby("rank")["objective_change"].agg(lambda gaps: gaps.abs().max()).is_monotonic_decreasing


def test_a_step_out_of_range_is_reported(twowh):
    ran = twowh("sensitivity", "kumar_sharma_gupta", "--parameter", "backlog_fraction", "--steps", "-10,50%")
    assert ran.code == 0
    assert "out of range" in ran.out.splitlines()[-1]
    assert "at most 1, not 1.2" in ran.err


def test_the_stock_picture_shows_the_trajectory(ax):
    item = tw.read_instance("kumar_kumar_7_cycles").replace(credit_period=0.2, demand_trend=5, ramp_time=2)
    plan = tw.solve(item)
    assert tw.plot_stock(plan, ax) is ax
    lines, path = {line.get_label(): line for line in ax.lines}, plan.trajectory()
    for column in ("owned_stock", "rented_stock", "backlog"):
        assert lines[column.replace("_", " ")].get_xydata().tolist() == path[["time", column]].to_numpy().tolist()
    marks = {text.get_text(): text.xy[0] for text in ax.texts}
    assert marks == approx({"credit ends": 0.2, "owned fresh time": 5 / 12, "rented fresh time": 2 / 3, "ramp ends": 2})
    assert lines["owned capacity"].get_ydata()[0] == 50
    assert ax.get_xlabel() and ax.get_ylabel()


def test_the_other_pictures_show_their_tables(dye):
    plan = tw.solve(tw.read_instance("kumar_kumar"))
    assert tw.plot_counts(plan, Figure().add_subplot()).lines[-1].get_xydata()[0] == approx([17, 3168.440473])
    table = tw.sensitivity(dye, parameters=["price"])
    bars = tw.plot_sensitivity(table, Figure().add_subplot()).patches
    assert [bar.get_width() for bar in bars] == table["objective_change_percent"][[0, 3]].tolist()
    table = tw.sweep(dye, owned_capacity=[300, 500], impatience=[0, 1, float("inf")])
    curves = tw.plot_sweep(table, Figure().add_subplot()).lines
    assert [y for curve in curves for y in curve.get_ydata()] == table["objective_value"].tolist()


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (["solve", "kumar_kumar"], "a.png", b"\x89PNG"),
        (["solve", "kumar_kumar", "--show", "candidates"], "a.svg", b"<?xml"),
        (["sensitivity", "harit_sharma_singh_preservation"], "a.pdf", b"%PDF"),
        (
            ["sweep", "yadav_swami", "--vary", "cycle_start=stock,shortage", "--vary", "demand=300,400"],
            "a.png",
            b"\x89PNG",
        ),
        (["evaluate", "dye_ouyang_hsieh", "--peak-stock", "450"], "a.png", b"\x89PNG"),
    ],
)
def test_commands_draw_without_a_screen_and_fit_a_terminal(twowh, arguments, name, start):
    ran = twowh(*arguments, "--plot", name)
    assert (ran.code, Path(name).read_bytes().startswith(start)) == (0, True)
    assert max(map(len, ran.out.splitlines())) <= 80
    assert "…" not in ran.out


@pytest.mark.parametrize(
    "study",
    [
        lambda item: tw.sweep(item, demand=range(1, 10**30)),
        lambda item: tw.sweep(item, demand=itertools.count(1)),
        lambda item: tw.sweep(item, demand=range(1, 10**4), order_cost=range(1, 10**4)),
        lambda item: tw.sensitivity(item, itertools.count(1)),
        lambda item: tw.sensitivity(item, parameters=itertools.repeat("demand")),
        lambda item: tw.sensitivity(item, range(10**4), parameters=["demand"] * 10**4),
    ],
)
def test_a_study_beyond_the_limit_is_refused_before_it_is_built(study):
    with pytest.raises(tw.InputError, match="which is the limit"):
        study(tw.Instance(demand=100, order_cost=50, owned_holding_cost=0.1))
