import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hatchling.builders.wheel import WheelBuilder
from pytest import approx

import pyomo_twowh as tw
from tests import ROOT
from tests.cycles.cases import PAPERS


def test_json_has_the_result_columns(twowh, dye):
    ran = twowh("solve", "dye_ouyang_hsieh", "--set", "owned_capacity=700", "--set", "impatience=inf", "--json")
    result = json.loads(ran.out)
    assert list(result) == list(tw.solve(dye).summary.index)
    assert (result["objective_value"], result["rents"], result["cycles"]) == (
        approx(4716.48, abs=0.01),
        True,
        None,
    )
    assert (ran.code, ran.err) == (0, "")


def test_warnings_and_failures_go_to_standard_error(twowh):
    assert twowh("solve", "yadav_swami", "--json").err.startswith("Warning: With averaging")
    ran = twowh(
        "solve",
        "dye_ouyang_hsieh",
        "--set",
        "min_order_quantity=9",
        "--set",
        "max_order_quantity=5",
        "--json",
    )
    assert (ran.code, json.loads(ran.out)["status"]) == (1, "infeasible")
    assert ran.err.startswith("No plan (infeasible)")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve dye_ouyang_hsie", "Did you mean dye_ouyang_hsieh?"),
        ("solve missing.toml", "missing.toml: There is no such file"),
        ("solve . ", "not a file"),
        ("solve dye_ouyang_hsieh --set demnd=1", "Did you mean demand?"),
        ("solve dye_ouyang_hsieh --set demand", "NAME=VALUE"),
        ("solve dye_ouyang_hsieh --set demand=-1 --set price=nan", "2 problems"),
        ("solve dye_ouyang_hsieh --plot a.bmp", ".png"),
        ("solve dye_ouyang_hsieh --show candidates --plot a.png", "needs a horizon"),
        ("solve dye_ouyang_hsieh --encoding klingon", "no encoding"),
        ("evaluate dye_ouyang_hsieh", "peak_stock or order_quantity"),
        ("evaluate dye_ouyang_hsieh --order-quantity many", "must be a number"),
        ("batch missing.csv", "no such file"),
        ("batch dye_ouyang_hsieh --resume", "needs the -o"),
        ("allocate dye_ouyang_hsieh --space -1", "at least 0"),
        ("examples kumar", "no example"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(twowh, arguments, message):
    ran = twowh(*arguments.split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_examples_are_listed_and_print_as_templates(twowh):
    listed = twowh("examples").out.splitlines()
    assert sorted(line.split()[0] for line in listed) == sorted(
        [*PAPERS, "carbon_cap", "maximum_lifetime", "pricing_and_adverts"]
    )
    assert max(map(len, listed)) <= 80
    Path("mine.toml").write_text(text := twowh("examples", "kumar_kumar").out, encoding="utf-8")
    assert tw.read_instance("mine.toml") == tw.read_instance("kumar_kumar")
    assert "# min_fill_rate =" in text


@pytest.mark.parametrize(("table", "rows"), [("costs", 12), ("schedule", 18), ("special-cases", 4)])
def test_every_table_can_be_shown_and_written(twowh, table, rows):
    assert len(twowh("solve", "kumar_kumar", "--show", table).out.splitlines()) > rows
    twowh("solve", "kumar_kumar", "--show", table, "--method", "minlp", "-o", "table.xlsx")
    assert len(pd.read_excel("table.xlsx", engine="openpyxl")) == rows


def test_evaluate_says_what_the_best_plan_would_save(twowh):
    Path("item.json").write_text('{"demand": 100, "order_cost": 50, "owned_holding_cost": 1}')
    arguments = ["evaluate", "item.json", "--order-quantity", "200", "--cycle-time"]
    assert "The best plan would save 25.00 per unit time." in twowh(*arguments, "24/12").out
    assert json.loads(twowh(*arguments, 2, "--json").out)["saving"] == approx(125 - 100)
    ran = twowh(*arguments, 1)
    assert (ran.code, "pile up" in ran.err) == (1, True)


def test_the_wheel_holds_the_examples(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        assert {"pyomo_twowh/py.typed", *(f"pyomo_twowh/instances/{name}.toml" for name in PAPERS)} <= {
            *archive.namelist()
        }
