"""A result or an instance is stored whole, or the command says that it was not."""

import math
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.files.writing import splitting as sheets
from tests import DATA

resource = pytest.importorskip("resource")

NOBODY_WAITS = {"backlog_cost": 2, "lost_sale_cost": 7, "impatience": math.inf}
HOLDER = """
import os, sys, time
from pathlib import Path
from pyomo_twowh.files.writing.outputs import reserved
with reserved(Path("out.csv")):
    os.fork()  # a worker
    print(flush=True)
    time.sleep(120)
"""


def write_items(count):
    rows = "".join(f"s{at},{100 + at},50,1\n" for at in range(count))
    Path("items.csv").write_text("name,demand,order_cost,owned_holding_cost\n" + rows)


def test_a_second_run_is_refused_and_a_killed_one_blocks_nothing(twowh):
    write_items(1)
    Path("link.csv").symlink_to("out.csv")
    with subprocess.Popen([sys.executable, "-c", HOLDER], stdout=subprocess.PIPE, start_new_session=True) as first:
        try:
            first.stdout.readline()
            for command, output in (("batch", "out.csv"), ("batch", "link.csv"), ("solve", "out.csv")):
                ran = twowh(command, "items.csv", "-o", output)
                assert (ran.code, "Another run is writing this file" in ran.err) == (2, True)
            assert sorted(os.listdir()) == [".out.csv.lock", "items.csv", "link.csv"]  # noqa: PTH208
            first.kill()
            first.wait()
            assert twowh("batch", "items.csv", "-o", "out.csv", "--resume").code == 0
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    assert pd.read_csv("out.csv")["order_quantity"].tolist() == approx([100])
    assert not Path(".out.csv.lock").exists()


@pytest.mark.parametrize(
    ("arguments", "unbuffered", "room"),
    [
        (["batch", "items.csv"], "1", 10_000),
        (["solve", "dye_ouyang_hsieh"], "", 100),
        (["batch", "items.csv", "-o", "out.xlsx"], "", 250_000),
    ],
)
def test_a_short_write_is_one_line_of_error(twowh, arguments, unbuffered, room):
    write_items(400)
    with Path("printed").open("wb") as printed:
        ran = subprocess.run(
            [sys.executable, "-B", "-m", "pyomo_twowh", *arguments],
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        )
    assert (ran.returncode, ran.stderr.count("\n"), "File too large" in ran.stderr) == (2, 1, True)
    assert not Path("out.xlsx").exists()


def test_an_output_keeps_its_link_and_its_permissions(twowh):
    write_items(1)
    target, link = Path("target.csv"), Path("link.csv")
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    assert twowh("batch", "items.csv", "-o", link).code == 0
    assert (link.is_symlink(), target.stat().st_mode & 0o777, len(pd.read_csv(target))) == (True, 0o600, 1)


def test_a_named_pipe_is_written_to_and_not_replaced(twowh):
    write_items(1)
    os.mkfifo("pipe.csv")
    with os.fdopen(os.open("pipe.csv", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        assert twowh("batch", "items.csv", "-o", "pipe.csv").code == 0
        assert pd.read_csv(pipe)["name"].tolist() == ["s0"]


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(twowh, monkeypatch):
    monkeypatch.setattr(sheets, "_MOST_ROWS", 2)
    write_items(5)
    assert "go on in 'results (2)'" in twowh("batch", "items.csv", "-o", "out.xlsx").err
    book = pd.read_excel("out.xlsx", sheet_name=None)
    assert [sheet["name"].tolist() for sheet in book.values()] == [["s0", "s1"], ["s2", "s3"], ["s4"]]


def test_a_text_too_long_for_a_cell_is_not_cut(twowh):
    Path("items.csv").write_text(f"demand,order_cost,owned_holding_cost,note\n1,1,1,{'x' * 40_000}\n")
    ran = twowh("batch", "items.csv", "-o", "out.xlsx")
    assert (ran.code, "a text in 'note' has more" in ran.err) == (2, True)


def test_each_row_of_several_files_names_its_own(twowh):
    for stem in ("north", "south"):
        Path(f"{stem}.toml").write_text('name = "milk"\ndemand = 1\norder_cost = 1\nowned_holding_cost = 1\n')
    Path("west.csv").write_text("")
    assert tw.solve_batch(".")["source_file"].tolist() == ["north.toml", "south.toml", "west.csv"]
    assert "south.toml" in twowh("batch", "*.toml", "--brief").out
    assert "source_file" not in tw.solve_batch("north.toml")


@pytest.mark.parametrize(
    "more", [{}, NOBODY_WAITS, {"shelf_life": math.inf, "unit_cost": 2, "unit_cost_breaks": {9: 1}}]
)
def test_an_instance_survives_json_and_pickle(eoq, tmp_path, more):
    item = eoq.replace(name="milk", **more)
    (tmp_path / "item.json").write_text(text := item.model_dump_json())
    copies = (
        tw.read_instance(tmp_path / "item.json"),
        tw.Instance.model_validate_json(text),
        pickle.loads(pickle.dumps(item)),
    )
    assert [(copy, copy.given()) for copy in copies] == [(item, item.given())] * 3


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_an_instance_pickled_by_an_earlier_release_opens(release):
    item = pickle.loads((DATA / "pickles" / f"instance_{release}.pickle").read_bytes())
    assert item == tw.Instance(demand=1000, order_cost=100, owned_holding_cost=0.5, **NOBODY_WAITS)
    assert tw.solve(item).summary["objective_value"] == approx(math.sqrt(2 * 100 * 1000 * 0.5))
