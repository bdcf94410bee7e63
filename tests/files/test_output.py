"""The order sheet, the workbook, the command's own flags, and what the first release left on disk."""

import datetime
import io
import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from math import sqrt
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles import solve_batch as running
from tests import DATA

RELEASE = DATA / "release"
BASE = {"name": "milk", "demand": 100, "order_cost": 120, "owned_holding_cost": 0.01}
EXPIRY = datetime.datetime(2026, 12, 31)


@pytest.mark.parametrize("source", ["a.xlsx", "a.csv"])
def test_a_workbook_is_ready_to_read(twowh, source):
    items = pd.DataFrame([BASE | {"Expiry": EXPIRY, "Pack": 12, "Bin": "007"}, BASE | {"demand": 400}])
    (items.to_excel if source == "a.xlsx" else items.to_csv)(source, index=False)
    twowh("batch", source, "-o", "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    first, second = ({label.value: cell for label, cell in zip(sheet[1], sheet[n], strict=True)} for n in (2, 3))
    assert [first[label].value for label in ("Expiry", "Pack", "Bin")] == [EXPIRY, 12, "007"]
    assert [row["order_quantity"].value for row in (first, second)] == approx([sqrt(2.4e6), sqrt(9.6e6)])
    assert (first["order_quantity"].number_format, first["fill_rate"].number_format) == ("#,##0.00", "0.0%")
    assert sheet.auto_filter.ref == sheet.dimensions
    assert all(sheet.column_dimensions[cell.column_letter].width > len(cell.value) for cell in sheet[1])


def test_carried_dates_and_numbers_keep_their_type(twowh):
    items = pd.DataFrame([BASE | {"Expiry": EXPIRY.date(), "Barcode": 4006381333931}, BASE])
    items.astype({"Barcode": "Int64"}).to_parquet("a.parquet")
    assert twowh("batch", "a.parquet").out.splitlines()[1].endswith(",2026-12-31,4006381333931")
    twowh("batch", "a.parquet", "-o", "out.parquet")
    assert pd.read_parquet("out.parquet").loc[0, ["Expiry", "Barcode"]].tolist() == [EXPIRY.date(), 4006381333931]
    items.to_excel("a.xlsx", index=False)
    assert twowh("batch", "a.xlsx").out.splitlines()[1].endswith(",2026-12-31,4006381333931")


@pytest.mark.parametrize(
    ("decimal", "cells", "written"),
    [
        (".", ["42.184", "2.572"], [42.184, 2.572]),
        (".", ["1.300", "2.500"], ["1.300", "2.500"]),
        (",", ["42.184", "2.572"], ["42.184", "2.572"]),
        (".", ["0042", "17"], ["0042", "17"]),
        (".", ["4006381333931", "17"], ["4006381333931", "17"]),
    ],
)
def test_carried_numbers_are_numbers_and_codes_stay_whole(twowh, decimal, cells, written):
    pd.DataFrame([BASE | {"Figure": cell} for cell in cells]).to_csv("a.csv", sep=";", decimal=decimal, index=False)
    for command in (["batch"], ["batch", "--brief"], ["schedule", "--periods", 1]):
        twowh(*command, "a.csv", "-o", "out.xlsx")
        columns = {
            column[0]: list(column[1:])
            for column in zip(*openpyxl.load_workbook("out.xlsx").active.values, strict=True)
        }
        assert columns["Figure"] == written


def test_a_code_too_long_for_a_spreadsheet_is_written_as_text(twowh):
    pd.DataFrame([BASE | {"Pallet": 340063813339310017}]).to_parquet("a.parquet")
    twowh("batch", "a.parquet", "-o", "out.xlsx")
    assert list(openpyxl.load_workbook("out.xlsx").active.values)[1][-1] == "340063813339310017"


def test_the_brief_order_sheet(twowh):
    pd.DataFrame([BASE | {"Supplier": "Farm", "status": "active"}]).to_csv("a.csv", index=False)
    (row,) = pd.read_csv(io.StringIO(twowh("batch", "a.csv", "--brief", "--set", "time_unit=day").out)).to_dict(
        "records"
    )
    assert list(row)[:6] == ["name", "Supplier", "input_status", "order_quantity", "cycle_time", "time_unit"]
    assert list(row)[6:] == ["owned_stock", "rented_stock", "cost", "status", "message"]
    assert (row["order_quantity"], row["time_unit"], row["cost"]) == (approx(sqrt(2.4e6)), "day", approx(sqrt(240)))


def test_version_and_short_help(twowh):
    assert twowh("--version") == (0, f"twowh {tw.__version__}\n", "")
    assert twowh("-h") == twowh("--help")
    assert "--column" in twowh("batch", "-h").out


def test_a_folder_that_cannot_be_written_is_called_that(twowh, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", refuse)  # No permission binds a test that runs as root.
    ran = twowh("batch", "dye_ouyang_hsieh", "-o", "out.csv")
    assert (ran.code, f"The folder {Path.cwd()} cannot be written to (Permission denied)" in ran.err) == (2, True)


@pytest.mark.skipif(os.name == "nt", reason="sends signals")
@pytest.mark.parametrize("start", [["-m", "pyomo_twowh"], ["twowh"]])
def test_ctrl_c_during_start_up_prints_no_traceback(tmp_path, start):
    (tmp_path / "twowh").write_text("from pyomo_twowh.cli import main\nmain()")
    command = [sys.executable, "-X", "importtime", *start, "examples"]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A shell's background jobs ignore it.
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Traceback" in said) == (130, False)


def test_an_instance_file_of_the_first_release_opens():
    item = tw.read_instance(RELEASE / "item.toml")
    assert (item.unit_cost_breaks, item.owned_decay_rate) == (((2000, 0.75), (4000, 0.7)), 0.03)
    assert (item.name, item.demand, item.owned_fresh_time) == ("yoghurt", 900, 5 / 7)


def test_a_journal_of_the_first_release_keeps_the_rows_that_read_the_same(twowh, monkeypatch):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    unbroken = pd.read_csv(io.StringIO(twowh("batch", "items.csv").out))
    solved, solve_chunk = [], running.solve_chunk

    def recorded(rows, **options):
        solved.extend(row.name for row in rows)
        return solve_chunk(rows, **options)

    monkeypatch.setattr(running, "solve_chunk", recorded)
    assert twowh("batch", "items.csv", "-o", "plans.csv", "--resume").code == 0
    assert solved == ["least", "late"]
    plans = pd.read_csv("plans.csv")
    assert plans["order_quantity"].tolist() == approx([100, 100 * sqrt(4 / 3), 400, 100])
    pd.testing.assert_frame_equal(plans, unbroken, rtol=1e-6)
    assert list(plans)[-3:] == ["Supplier", "MOQ", "lead_time"]


def test_a_journal_with_chunks_of_edition_2_is_kept_whole(twowh, monkeypatch):
    shutil.copytree(DATA / "release_2", ".", dirs_exist_ok=True)
    monkeypatch.setattr(running, "solve_chunk", lambda rows, **options: pytest.fail("A row was solved again."))
    assert twowh("batch", "items.csv", "-o", "plans.csv", "--set", "time_unit=week", "--resume").code == 1
    plans = pd.read_csv("plans.csv")
    assert plans["status"].tolist() == ["optimal"] * 3 + ["invalid"]
    assert plans["order_quantity"].tolist()[:3] == approx([100, 400, 200])
    assert plans["Supplier"].tolist() == ["North Farm", "Orchard", "Orchard", "Orchard"]


def test_a_journal_with_chunks_of_edition_3_is_kept_but_for_rows_with_formulas(twowh, monkeypatch):
    shutil.copytree(DATA / "release_3", ".", dirs_exist_ok=True)
    solved, solve = [], running.solve_chunk
    monkeypatch.setattr(
        running,
        "solve_chunk",
        lambda rows, **options: solved.extend(row.name for row in rows) or solve(rows, **options),
    )
    assert twowh("batch", "items.csv", "-o", "plans.csv", "--resume").code == 0
    assert solved == ["taxed"]
    assert pd.read_csv("plans.csv")["order_quantity"].tolist() == approx([100, 200, 200])


@pytest.mark.parametrize(
    ("label", "cells", "carried", "result"),
    [
        ("safety_stock", ["20", ""], [20, 0], None),
        ("safety_stock", ["20", "some"], ["20", "some"], [20, 0]),
        ("reorder_point", ["75", "80"], ["75", "80"], [100, 100]),
    ],
)
def test_a_column_that_is_also_a_result_keeps_its_label(label, cells, carried, result):
    frame = tw.solve_batch([BASE | {"lead_time": 1, label: cell} for cell in cells])
    assert frame[label].tolist() == carried
    assert (frame[f"{label}_result"].tolist() == approx(result)) if result else f"{label}_result" not in frame


def test_the_shops_export_gives_an_order_sheet(twowh):
    ran = twowh("batch", "shop_export", "--column", "demand=Weekly Sales", "--brief")
    sheet = pd.read_csv(io.StringIO(ran.out), dtype={"name": str}).set_index("name")
    assert (ran.code, len(sheet), sheet["message"].count(), set(sheet["time_unit"])) == (0, 6, 0, {"week"})
    assert sheet["order_quantity"].tolist() == approx((sheet["packs"] * sheet["Case Pack"]).tolist())
    # Rice does not spoil, so it gets the best whole number of cases by the textbook's cost.
    best = min(range(20, 2000, 20), key=lambda order: 35 * 80 / order + 1.75 * 0.18 * 7 / 365 * order / 2)
    assert sheet.loc["0733", ["order_quantity", "reorder_point"]].tolist() == approx([best, 3 * 80])
    # The 21 days of the Greek yoghurt allow 180 units, which is 7 cases and a half.
    assert sheet.loc["0310", "packs"] == 7


def test_a_minimum_order_that_outlasts_the_shelf_life(twowh):
    pd.DataFrame([BASE | {"Shelf Life": 1, "MOQ": 2000, "Case Pack": 12, "Lead Time": 1}]).to_csv("a.csv", index=False)
    (plan,) = tw.solve_batch("a.csv").itertuples()
    assert (plan.status, "shelf_life" in plan.message, "write_off" in plan.message) == ("infeasible", True, True)
    printed = twowh("solve", "a.csv", "--set", "write_off=yes", "--set", "time_unit=day").out
    assert "167 packs of 12 every day, when stock falls to 100" in printed
    assert "Write off  1,904 units" in printed


def test_the_plan_and_its_picture_in_a_buyers_words():
    terms = {"time_unit": "week", "pack_size": 144, "safety_stock": 250, "lead_time": 1, "shelf_life": 4}
    plan = tw.solve(tw.Instance(demand=900, order_cost=120, owned_holding_cost=0.053, **terms))
    assert "Order      14 packs of 144 every 2.2 weeks, when stock falls to 1,150\n" in repr(plan)
    assert "Safety     250 units" in repr(plan)
    ax = tw.plot_stock(plan, Figure().add_subplot())
    marks = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert marks["reorder point: 1,150.00"].get_xydata()[0] == approx([2016 / 900 - 1, 1150])
    assert marks["safety stock"].get_height() == 250
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [("shelf life", 4)]
    assert ax.get_xlabel() == "weeks in the cycle"


def test_allocate_says_when_time_units_differ():
    items = [BASE | {"time_unit": unit} for unit in ("day", "week")]
    assert "per day and per week" in tw.allocate(items, 100).items["message"][0]
