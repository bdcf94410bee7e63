"""Nothing is lost: not to a bad row, a dead worker or an interruption."""

import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from baseline_scipy import best_profit, draw
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.cycles.batch import chunks
from pyomo_twowh.files.writing import result_files as writing
from pyomo_twowh.runtime import journal

posix = pytest.mark.skipif(os.name == "nt", reason="sends signals")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK", 20)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_fast_path_matches_the_closed_form_and_scipy():
    items = draw(300).set_axis(range(600, 0, -2))
    frame = tw.solve_batch(items)
    assert frame["objective_value"].tolist() == approx([best_profit(item) for item in items.itertuples()], rel=1e-6)
    assert frame.index.equals(items.index)
    assert set(frame["solver"]) == {"newton"}


def test_each_row_has_its_own_status(twowh):
    Path("items.csv").write_text(
        "name,demand,owned_holding_cost,min_order_quantity,max_order_quantity\n"
        "good,100,1,,\nbad,lots,1,,\nfree,100,0,,\ntight,100,1,9,5\nabsurd,1e300,1e300,,\n"
    )
    ran = twowh("batch", "items.csv", "--set", "Order Cost=50")
    frame = pd.read_csv(io.StringIO(ran.out))
    assert frame["status"].tolist() == ["optimal", "invalid", "no_finite_optimum", "infeasible", "failed"]
    assert frame["order_quantity"][0] == approx(100)
    assert frame["message"][1].startswith("items.csv, row 3: demand must be a number")
    assert (ran.code, ran.err.splitlines()[-1].split(":")[0]) == (1, "5 rows")


def test_a_row_that_raises_costs_only_itself(dye):
    rows = [dye, dye.replace(impatience=None, backlog_curve=lambda w: 1 if w < 1 else 0), dye]
    assert tw.solve_batch(rows)["status"].tolist() == ["optimal", "invalid", "optimal"]


def test_a_row_that_kills_its_worker_costs_only_itself(dye):
    parent = os.getpid()
    deadly = dye.replace(impatience=None, backlog_curve=lambda w: 1.0 if os.getpid() == parent else os._exit(1))
    frame = tw.solve_batch([dye, deadly, dye], jobs=2)
    assert frame["status"].tolist() == ["optimal", "failed", "optimal"]
    assert "item 2: The worker process died" in frame["message"][1]


@posix
def test_a_callers_pool_that_breaks_loses_nothing(small_chunks):
    items = draw(100)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pd.testing.assert_frame_equal(tw.solve_batch(items, executor=pool), expected := tw.solve_batch(items))
        pool.submit(os._exit, 1)
        pd.testing.assert_frame_equal(tw.solve_batch(items, executor=pool), expected)
    with ThreadPoolExecutor() as threads, pytest.raises(ValueError, match="thread"):
        tw.solve_batch(items, executor=threads)


@posix
def test_a_dask_cluster_that_loses_a_worker(twowh, small_chunks):
    from distributed import Client, LocalCluster

    draw(1000).to_csv("items.csv", index=False)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster) as client:
        victim, killed_with = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for(lambda: list(Path("cluster.csv.partial").glob("*.arrow")))
            os.kill(victim, signal.SIGKILL)
            killed_with.append(len(list(Path("cluster.csv.partial").glob("*.arrow"))))

        (killer := threading.Thread(target=kill)).start()
        ran = twowh("batch", "items.csv", "-o", "cluster.csv", "--scheduler", cluster.scheduler_address)
        killer.join()
    assert ran.code == 0
    assert 0 < killed_with[0] < 50
    assert Path("cluster.csv").read_text() == twowh("batch", "items.csv").out


@posix
@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)])
def test_resuming_ends_with_the_output_of_an_unbroken_run(twowh, stop, jobs):
    draw(20_000).to_csv("items.csv", index=False)
    (output := Path("out.csv")).write_text("an earlier result")
    arguments = ["batch", "items.csv", "-o", "out.csv", "--jobs", str(jobs)]
    command = [sys.executable, "-m", "pyomo_twowh", *arguments]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A shell's background jobs ignore it.
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True, "preexec_fn": heed_ctrl_c}
    with subprocess.Popen(command, **options) as process:
        wait_for(lambda: list(Path("out.csv.partial").glob("*.arrow")))
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        said = process.stderr.read()  # It ends only once no worker is left.
    if stop == signal.SIGINT:
        assert (process.returncode, said.strip()) == (130, "Stopped. Run the same command with --resume to go on.")
    assert output.read_text() == "an earlier result"

    refused = twowh(*arguments, "--resume", "--set", "price=9")
    assert (refused.code, "have changed" in refused.err) == (2, True)
    assert twowh(*arguments[:-2], "--resume").code == 0
    assert output.read_text() == twowh("batch", "items.csv").out
    assert sorted(path.name for path in Path().iterdir()) == ["items.csv", "out.csv"]


def test_resuming_solves_only_the_rest_and_refuses_a_changed_input(twowh, small_chunks, monkeypatch):
    draw(60).to_csv("items.csv", index=False)
    saved, save = [], journal.Journal.save

    def save_then_stop(self, positions, *contents):
        save(self, positions, *contents)
        saved.append(positions[0])
        if len(saved) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(journal.Journal, "save", save_then_stop)
    assert twowh("batch", "items.csv", "-o", "out.csv").code == 130
    original = Path("items.csv").read_text()
    Path("items.csv").write_text(original.replace("item-59", "item-60"))
    assert twowh("batch", "items.csv", "-o", "out.csv", "--resume").code == 2
    Path("items.csv").write_text(original)
    assert twowh("batch", "items.csv", "-o", "out.csv", "--resume").code == 0
    assert saved == [0, 20, 40]


def test_outputs_are_whole_and_inputs_are_safe(twowh, monkeypatch):
    draw(3).to_csv("items.csv", index=False)
    before = Path("items.csv").read_text()
    for output in ("items.csv", Path.cwd() / "items.csv", "nowhere/out.csv", "out.doc"):
        assert twowh("batch", ".", "-o", output).code == 2
    assert Path("items.csv").read_text() == before

    def disk_full(frame, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    Path("out.jsonl").write_text("an earlier result")
    monkeypatch.setitem(writing._WRITERS, ".jsonl", disk_full)
    assert "No space left" in twowh("batch", "items.csv", "-o", "out.jsonl").err
    assert Path("out.jsonl").read_text() == "an earlier result"
